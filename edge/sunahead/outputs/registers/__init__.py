"""The register map. `register_map` states it once; everything else here is derived from that."""

from sunahead.outputs.registers.decoder import Values, decode
from sunahead.outputs.registers.layout import COUNTER_MODULUS, NO_VALUE
from sunahead.outputs.registers.register_map import BLOCKS, MAP_VERSION, OVERVIEW, encode

__all__ = [
    "BLOCKS",
    "COUNTER_MODULUS",
    "MAP_VERSION",
    "NO_VALUE",
    "OVERVIEW",
    "Values",
    "decode",
    "encode",
]
