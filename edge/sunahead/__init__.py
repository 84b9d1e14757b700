"""Ten-minute sunshine forecasts from a sky camera, served over Modbus.

docs/architecture.md lists what is public: the commands, config keys, CSV columns, registers,
routes, topics and a few Python names. Every other name is private and may change in any release.
"""

__all__ = ["__version__"]
__version__ = "0.3.0"
