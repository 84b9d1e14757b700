"""The plant's own measurement, polled over Modbus. Nothing here can write to a device."""

from sunahead.power.reference.poller import ReferencePoller

__all__ = ["ReferencePoller"]
