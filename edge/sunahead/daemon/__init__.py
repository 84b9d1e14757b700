"""The long-running process: camera in, registers out, for years."""

from sunahead.daemon.supervisor import Daemon

__all__ = ["Daemon"]
