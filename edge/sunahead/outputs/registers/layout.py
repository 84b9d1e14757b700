"""The parts that a register map is made of, and how numbers become 16-bit words."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from sunahead.arrays import Series
from sunahead.outputs.snapshot import Reading

NO_VALUE = 0xFFFF
COUNTER_MODULUS = NO_VALUE
"""Counters go from 65534 to 0, so that they never read as "no value"."""

Source: TypeAlias = Callable[[Reading], float | Series | None]


@dataclass(frozen=True)
class Format:
    """An unsigned count: value = (count - zero) / 10^decimals. All ones is "no value"."""

    unit: str = ""
    decimals: int = 0
    zero: int = 0
    """The count that stands for 0. A signed value is shifted, since -1 would be 65535."""
    size: int = 1
    """In registers, high word first."""
    modulus: int | None = None
    """Counters and angles wrap round; everything else saturates."""

    def encode(self, value: float | None) -> list[int]:
        if value is None or not math.isfinite(value):
            return [NO_VALUE] * self.size
        count = round(value * 10**self.decimals) + self.zero
        if self.modulus:
            count %= self.modulus
        count = min(max(count, 0), (1 << 16 * self.size) - 2)
        return [count] if self.size == 1 else [count >> 16, count & 0xFFFF]

    def encode_all(self, values: float | Series) -> list[int]:
        """The same for a whole series at once. No series wraps round."""
        nothing = (1 << 16 * self.size) - 1
        counts = np.rint(np.asarray(values, float) * 10**self.decimals) + self.zero
        saturated = np.minimum(np.maximum(counts, 0), nothing - 1)
        saturated[~np.isfinite(counts)] = nothing
        words: list[int] = saturated.astype(f">u{2 * self.size}").view(">u2").astype(int).tolist()
        return words

    def decode(self, words: Sequence[int]) -> float | None:
        if all(word == NO_VALUE for word in words):
            return None
        count = (words[0] if self.size == 1 else words[0] << 16 | words[1]) - self.zero
        return count / int(10**self.decimals) if self.decimals else count


@dataclass(frozen=True)
class Register:
    """One quantity in the map: a number, or a series with one number for each lead."""

    address: int
    name: str
    format: Format
    meaning: str
    source: Source
    count: int = 1

    @cached_property
    def addresses(self) -> range:
        return range(self.address, self.address + self.count * self.format.size)

    def encode(self, reading: Reading) -> list[int]:
        value = self.source(reading)
        if value is None:
            return [NO_VALUE] * len(self.addresses)
        return self.format.encode_all(value) if self.count > 1 else self.format.encode(float(value))


@dataclass(frozen=True)
class Block:
    """Registers that fit one read. A gap between them is spare, and reads as "no value"."""

    registers: tuple[Register, ...]

    @cached_property
    def addresses(self) -> range:
        return range(self.registers[0].address, self.registers[-1].addresses.stop)

    def encode(self, reading: Reading) -> list[int]:
        words: list[int] = []
        start = self.addresses.start
        for register in self.registers:
            words += [NO_VALUE] * (register.address - start - len(words))
            words += register.encode(reading)
        return words
