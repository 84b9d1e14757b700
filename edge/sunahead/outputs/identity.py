"""How this device introduces itself to other equipment."""

import hashlib
import socket
from functools import cache
from pathlib import Path

MANUFACTURER = "sunahead"
MODEL = "Sky camera forecaster"


@cache
def serial_number() -> str:
    """Stable for one installed system. It is a hash because the machine id is confidential."""
    try:
        machine = Path("/etc/machine-id").read_bytes().strip()
    except OSError:
        machine = b""
    return hashlib.sha256(b"sunahead" + (machine or socket.gethostname().encode())).hexdigest()[:12]
