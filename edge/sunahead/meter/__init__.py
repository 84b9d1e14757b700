"""The plant's own measurement, read over Modbus or MQTT. Nothing here can write to a device.

The `poller` adds up its `member`s. Each is a SunSpec `inverter`, or a `gauge` on a register or a
topic, and may have a `limit_signal`. They share their `channels` to the devices and the broker.
"""

from sunahead.meter.poller import ReferencePoller

__all__ = ["ReferencePoller"]
