"""The registers' values as JSON on an MQTT broker, announced to Home Assistant."""

from sunahead.outputs.mqtt.service import MqttService

__all__ = ["MqttService"]
