"""Picking our requests out of everything that is said on a shared RS-485 bus.

On the wire, silence separates frames. But a USB adapter delivers bytes in its own time, so a
frame may come in pieces or joined to the one before. A pause is therefore only a hint of where
a frame begins, and the checksum decides. pymodbus's framer takes other units' replies for
requests, and so loses the request that follows them.
"""

from pymodbus.framer import FramerRTU

from sunahead.outputs.modbus.responder import READ_REQUEST_BYTES, READS

_MAX_FRAME_BYTES = 256
_MAX_PIECES = 32
"""Bounds the work that a noisy line can cause."""
_READ_FRAME_BYTES = 1 + READ_REQUEST_BYTES + 2
_EXCEPTION_BIT = 0x80


class BusListener:
    def __init__(self, unit: int) -> None:
        self._unit = unit
        self._buffer = b""
        self._starts = [0]
        """Where in `_buffer` the line had been silent."""
        self._echo: bytes | None = None

    def receive(self, data: bytes) -> None:
        self._buffer += data
        if self._echo and self._echo in self._buffer:
            self._restart(self._buffer.partition(self._echo)[2])
        excess = len(self._buffer) - _MAX_FRAME_BYTES
        if excess > 0:
            self._buffer = self._buffer[excess:]
            self._starts = [start - excess for start in self._starts if start >= excess]

    def expect_echo(self, frame: bytes) -> None:
        """Some adapters hand back what they send."""
        self._echo = frame

    def request_before_silence(self) -> bytes | None:
        """Call when the line falls silent: the PDU that now awaits our answer, if there is one."""
        frames = (self._buffer[start:] for start in self._starts)
        frame = next(filter(_is_intact, frames), None)
        if frame is None or self._is_read_for_us(frame[:-1]):
            frame = self._read_at_the_end()
        if frame is None:
            self._starts = [*self._starts, len(self._buffer)][-_MAX_PIECES:]
            return None
        self._restart(b"")
        is_ours = frame[0] == self._unit and not frame[1] & _EXCEPTION_BIT
        is_reply = frame[1] in READS and len(frame) != _READ_FRAME_BYTES
        return frame[1:-2] if is_ours and not is_reply else None

    def _read_at_the_end(self) -> bytes | None:
        """With no pause to go by, a checksum alone would match by chance too often; but a read
        also has a known length, unit and function. A driver that lets go of an unbiased line
        can leave one stray byte behind it."""
        ends = (self._buffer[-_READ_FRAME_BYTES:], self._buffer[-_READ_FRAME_BYTES - 1 : -1])
        return next(filter(self._is_read_for_us, ends), None)

    def _is_read_for_us(self, frame: bytes) -> bool:
        fits = len(frame) == _READ_FRAME_BYTES and frame[0] == self._unit and frame[1] in READS
        return fits and _is_intact(frame)

    def _restart(self, buffer: bytes) -> None:
        self._buffer, self._starts, self._echo = buffer, [0], None


def _is_intact(frame: bytes) -> bool:
    return len(frame) >= FramerRTU.MIN_SIZE and FramerRTU.check_CRC(
        frame[:-2], int.from_bytes(frame[-2:], "big")
    )
