"""Ten-minute sunshine forecasts from a sky camera, served over Modbus.

The commands, config keys, CSV columns, registers, routes and topics are the public interface.
Every module below this one is private and may change in any release.
"""

__all__ = ["__version__"]
__version__ = "0.1.0"
