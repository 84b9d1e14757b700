"""The plant's own measurement, read over Modbus or MQTT. Nothing here can write to a device.

The `poller` adds up the `sample`s of its `member`s. Each is a SunSpec `inverter`, or a `gauge` on
registers or topics, and may have a state register or a `limit_signal`. They share their `channels`
to the devices and the broker. What a named device needs is data, in config/devices.yaml.
"""

from sunahead.meter.poller import ReferencePoller

__all__ = ["ReferencePoller"]
