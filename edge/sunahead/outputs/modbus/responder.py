"""What to answer to a request, whichever wire it came by."""

import logging
from collections.abc import Callable

from pymodbus.constants import ExcCodes
from pymodbus.pdu import ExceptionResponse, ModbusPDU
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    ReadHoldingRegistersResponse,
    ReadInputRegistersRequest,
    ReadInputRegistersResponse,
)

from sunahead.outputs.registers.bank import RegisterBank

log = logging.getLogger(__name__)

READS: dict[int, tuple[type[ModbusPDU], type[ModbusPDU]]] = {
    3: (ReadHoldingRegistersRequest, ReadHoldingRegistersResponse),
    4: (ReadInputRegistersRequest, ReadInputRegistersResponse),
}
READ_REQUEST_BYTES = 5


class Responder:
    """Serves the two register reads and refuses all else.

    pymodbus's own dispatch is not used: it answers diagnostics, identification and file records
    by itself, and even acknowledges a write to a file.
    """

    def __init__(self, bank: RegisterBank, note_poll: Callable[[str], None]) -> None:
        self._bank = bank
        self._note_poll = note_poll

    def respond(self, pdu: bytes, client: str, unit: int, transaction: int = 0) -> ModbusPDU:
        function = pdu[0]
        words = self._read(pdu) if function in READS else ExcCodes.ILLEGAL_FUNCTION
        if isinstance(words, ExcCodes):
            return ExceptionResponse(function, words, unit, transaction)
        self._note_poll(client)
        _, response_type = READS[function]
        return response_type(dev_id=unit, transaction_id=transaction, registers=words)

    def _read(self, pdu: bytes) -> list[int] | ExcCodes:
        if len(pdu) != READ_REQUEST_BYTES:
            return ExcCodes.ILLEGAL_VALUE
        request_type, _ = READS[pdu[0]]
        request = request_type()
        request.x_decode(pdu[1:])
        if not 1 <= request.count <= ReadHoldingRegistersRequest.MAX_COUNT:
            return ExcCodes.ILLEGAL_VALUE
        try:
            return self._bank.read(request.address, request.count) or ExcCodes.ILLEGAL_ADDRESS
        except Exception:
            log.exception("The registers could not be encoded")
            return ExcCodes.DEVICE_FAILURE
