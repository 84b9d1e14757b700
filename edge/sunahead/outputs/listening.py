"""Why a TCP port cannot be had, in words."""

import errno
import os
import socket

_CURES = {
    errno.EADDRINUSE: "Stop the program that has it (another sunahead?) or change {key}.port.",
    errno.EACCES: "Below 1024 it needs privileges. Run as the service, or raise {key}.port.",
}
_HOST_CURE = "Set {key}.host to one of this machine's addresses, or to 0.0.0.0 for all of them."
_SERVERS = {"modbus": "Modbus", "web": "The page"}


def listen_fault(key: str, host: str, port: int, error: Exception) -> str:
    """`key` is the section of the config."""
    code = getattr(error, "errno", None) or errno.EADDRNOTAVAIL
    reason = error.strerror if isinstance(error, socket.gaierror) else os.strerror(code)
    cure = _CURES.get(code, _HOST_CURE).format(key=key)
    return f"{_SERVERS[key]} cannot listen on {host} port {port}: {reason}. {cure}"
