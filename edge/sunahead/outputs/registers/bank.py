"""The registers as a server reads them: each block encoded once a snapshot, and only if asked."""

from collections.abc import Callable
from functools import partial

from sunahead.outputs.registers import sunspec
from sunahead.outputs.registers.register_map import AGE, BLOCKS
from sunahead.outputs.snapshot import Reading, Snapshot, SnapshotStore

_AGE_ADDRESSES = (AGE.address, sunspec.AGE_ADDRESS)


class RegisterBank:
    """For one thread. A read looks at one snapshot, so it cannot mix two forecasts."""

    def __init__(self, store: SnapshotStore, unit: int = 1) -> None:
        self._store = store
        self._encoders: dict[range, Callable[[Reading], list[int]]] = {
            **{block.addresses: block.encode for block in BLOCKS},
            sunspec.ADDRESSES: partial(sunspec.encode, unit=unit),
        }
        self._snapshot: Snapshot | None = None
        self._state: object = None
        self._encoded: dict[range, list[int]] = {}

    def read(self, address: int, count: int) -> list[int] | None:
        """The words from `address` on, or None unless one block holds them all."""
        asked = range(address, address + count)
        block = next((b for b in self._encoders if asked[0] in b and asked[-1] in b), None)
        if block is None:
            return None

        snapshot = self._store.snapshot
        reading = self._store.read()
        # Only these and the age change within the life of a snapshot.
        state = reading.sequence, reading.status, reading.flags, reading.relay
        if snapshot is not self._snapshot or state != self._state:
            self._snapshot, self._state, self._encoded = snapshot, state, {}
        if block not in self._encoded:
            self._encoded[block] = self._encoders[block](reading)

        words = self._encoded[block][asked.start - block.start : asked.stop - block.start]
        for age_address in _AGE_ADDRESSES:
            if age_address in asked:
                (words[age_address - address],) = AGE.encode(reading)
        return words
