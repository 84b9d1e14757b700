"""Modbus, MQTT and the plant's reference."""

from pydantic import Field

from sunahead.config.section import Section


class ModbusSettings(Section):
    host: str = Field(default="127.0.0.1", description="The address to listen on")
    port: int = Field(default=5020, ge=1, le=65535, description="The TCP port")


class MqttSettings(Section):
    host: str = Field(description="The broker")


class ReferenceSettings(Section):
    host: str = Field(description="The pyranometer's or inverter's address")
