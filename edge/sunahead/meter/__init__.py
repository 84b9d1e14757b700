"""The plant's own measurement, read over Modbus or MQTT. Nothing here can write to a device.

The `poller` adds up one `sample` from each `polled_meter`. A meter is a SunSpec `inverter`, or a
sum of registers (`modbus_unit`) or of topics (`topic_value`). The meters share their `channels` to
the devices and the broker. The settings of each named device are in config/devices.yaml.
"""

from sunahead.meter.poller import ReferencePoller

__all__ = ["ReferencePoller"]
