import logging
import random
import struct

import pytest
import serial

from sunahead.outputs.modbus import rtu
from sunahead.outputs.modbus.bus import BusListener
from sunahead.outputs.registers import encode
from support.fieldbus import eventually, read_pdu, rtu_frame

UNIT = 42
CSI_NOW = rtu_frame(UNIT, read_pdu(9, 1))
ITS_REPLY = rtu_frame(UNIT, struct.pack(">BBH", 3, 2, 980))
OTHERS = {
    "request": rtu_frame(7, read_pdu(9, 1)),
    "invalid request": rtu_frame(7, read_pdu(0, 0)),
    "unknown function": rtu_frame(7, b"\x55\1\2"),
    "short reply": rtu_frame(7, b"\3\2\0\1"),
    "long reply": rtu_frame(7, b"\3\xfa" + bytes([UNIT, 3]) * 125),
    "reply that quotes our request": rtu_frame(7, b"\3\x08" + CSI_NOW),
    "exception": rtu_frame(7, b"\x83\2"),
    "write": rtu_frame(7, b"\x10\0\1\0\2\4\0\1\0\2"),
    "write acknowledged": rtu_frame(7, b"\x10\0\1\0\2"),
    "broadcast read": rtu_frame(0, read_pdu(9, 1)),
    "broadcast write": rtu_frame(0, b"\6\0\x09\0\1"),
    "noise": b"\xff\0\x13",
    "half our request": CSI_NOW[:5],
    "our request, corrupted": CSI_NOW[:-1] + b"\x55",
    "our reply, echoed late": ITS_REPLY,
    "our exception, echoed late": rtu_frame(UNIT, b"\x83\2"),
}


def requests_in(*bursts):
    bus, requests = BusListener(UNIT), []
    for burst in bursts:
        bus.receive(burst)
        requests.append(bus.request_before_silence())
    return requests


@pytest.fixture
def port(serve, cable, monkeypatch):
    monkeypatch.setattr(rtu, "REOPEN_S", 0.02)
    return serve(rtu={"device": cable.ours, "unit": UNIT, "parity": "none"})


@pytest.fixture
def poll(mbpoll, cable):
    return lambda *more: mbpoll("-m", "rtu", "-P", "none", "-a", UNIT, cable.theirs, *more)


@pytest.mark.parametrize("table", [3, 4])
def test_mbpoll_reads_the_same_over_rtu_and_tcp(poll, mbpoll, port, sky, table):
    over_rtu = poll("-t", table, "-r", 0, "-c", 101)
    assert over_rtu == mbpoll("-t", table, "-r", 0, "-c", 101, "-p", port, "127.0.0.1")
    assert over_rtu == {at: word for at, word in encode(sky.store.read()).items() if at <= 100}


def test_mbpoll_cannot_write_and_sunspec_gives_our_unit(poll, port):
    assert "Illegal function" in poll("-r", 9, 1)
    assert "Illegal function" in poll("-r", 9, 1, 2)
    assert poll("-r", 40068) == {40068: UNIT}


def test_on_a_shared_bus_we_speak_only_when_asked(port, cable):
    with serial.Serial(str(cable.theirs), timeout=20) as line:
        for name, traffic in OTHERS.items():
            line.write(traffic)
            line.timeout = 0.03
            assert line.read(1) == b"", name
            line.timeout = 20
            line.write(CSI_NOW)
            assert line.read(len(ITS_REPLY)) == ITS_REPLY, name


def test_a_replugged_adapter_works_with_no_restart(poll, mbpoll, port, cable, caplog):
    caplog.set_level(logging.INFO, "sunahead")
    for _ in range(3):
        assert poll("-r", 9) == {9: 980}
        caplog.clear()
        cable.pull_out()
        eventually(lambda: "Plug the adapter in" in caplog.text)
        assert mbpoll("-r", 9, "-p", port, "127.0.0.1") == {9: 980}
        cable.plug_in()
        eventually(lambda: "Serving Modbus RTU" in caplog.text)
        assert caplog.text.count("Plug the adapter in") == 1
    assert poll("-r", 9) == {9: 980}


def test_a_missing_adapter_does_not_stop_tcp(serve, mbpoll, tmp_path, caplog):
    port = serve(rtu={"device": tmp_path / "absent", "unit": UNIT})
    assert mbpoll("-r", 9, "-p", port, "127.0.0.1") == {9: 980}
    assert "absent: No such file or directory" in caplog.text


@pytest.mark.parametrize("name", OTHERS)
def test_no_traffic_costs_us_the_next_request(name):
    assert requests_in(OTHERS[name], CSI_NOW) == [None, read_pdu(9, 1)]
    assert requests_in(OTHERS[name] + CSI_NOW) == [read_pdu(9, 1)]


def test_a_request_may_come_in_pieces_or_with_a_stray_byte():
    assert requests_in(*(bytes([byte]) for byte in CSI_NOW)) == [None] * 7 + [read_pdu(9, 1)]
    for stray in (b"\0", b"\xff"):
        assert requests_in(CSI_NOW + stray, stray + CSI_NOW) == [read_pdu(9, 1)] * 2


def test_a_request_is_dropped_once_the_master_has_moved_on():
    assert requests_in(CSI_NOW + OTHERS["request"]) == [None]


def test_an_echo_is_never_taken_for_a_request():
    """A two-register reply that ends in a zero looks like a request and a stray byte."""
    for value in range(600):
        reply, bus = rtu_frame(UNIT, struct.pack(">BBI", 3, 4, value)), BusListener(UNIT)
        bus.expect_echo(reply)
        bus.receive(reply)
        assert bus.request_before_silence() is None


def test_a_busy_bus_with_a_usb_adapter_yields_exactly_our_requests():
    chance, bus = random.Random(1), BusListener(UNIT)
    for turn in range(1500):
        data = bytes(chance.choices([0, 3, UNIT, chance.randrange(256)], k=chance.randrange(2, 80)))
        is_ours = turn % 10 == 0
        frame = rtu_frame(UNIT, read_pdu(turn, 1)) if is_ours else rtu_frame(7, b"\3" + data)
        cut, buffer = chance.randrange(1, len(frame) - 1), []
        for piece in (frame[:cut], frame[cut:]):
            bus.receive(piece)
            buffer.append(bus.request_before_silence())
        assert buffer == [None, read_pdu(turn, 1) if is_ours else None]
