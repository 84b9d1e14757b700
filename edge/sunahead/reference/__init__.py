"""The plant's own measurement, polled over Modbus. Nothing here can write to a device."""

from sunahead.reference.poller import ReferencePoller

__all__ = ["ReferencePoller"]
