"""The register map, served read-only over Modbus TCP and RTU."""

from sunahead.outputs.modbus.service import ModbusService

__all__ = ["ModbusService"]
