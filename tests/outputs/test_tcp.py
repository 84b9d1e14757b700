import errno
import logging
import random
import socket
import struct
import sys
import threading
from contextlib import ExitStack, suppress

import pytest

from sunahead.config.connection_settings import ModbusSettings
from sunahead.errors import UserError
from sunahead.outputs.modbus import ModbusService
from sunahead.outputs.modbus.responder import Responder
from sunahead.outputs.modbus.tcp import TcpServer
from sunahead.outputs.registers import encode
from sunahead.outputs.registers.bank import RegisterBank
from support.fieldbus import eventually, flat_report, read_pdu, tcp_frame

CSI_NOW, ITS_REPLY = read_pdu(9, 1), struct.pack(">BBH", 3, 2, 980)


class Client(socket.socket):
    def __init__(self, port, source="127.0.0.1"):
        super().__init__()
        self.settimeout(20)
        self.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.bind((source, 0))
        self.connect(("127.0.0.1", port))

    def reply(self):
        transaction, _, length, unit = struct.unpack(">HHHB", self._exactly(7))
        return transaction, unit, self._exactly(length - 1)

    def ask(self, pdu):
        self.sendall(tcp_frame(pdu))
        return self.reply()[2]

    def is_hung_up_on(self):
        with suppress(ConnectionError):
            self.ask(CSI_NOW)
            return False
        return True

    def _exactly(self, size):
        data = b""
        while len(data) < size:
            if not (more := self.recv(size - len(data))):
                raise ConnectionResetError
            data += more
        return data


@pytest.fixture
def client(port):
    with Client(port) as client:
        yield client


@pytest.fixture
def server(services, sky, free_port):
    async def build():
        responder = Responder(RegisterBank(sky.store), sky.store.note_poll)
        return TcpServer(ModbusSettings(port=free_port), responder)

    return services.start(services.run(build()))


def let_the_server_catch_up(port):
    with Client(port) as other:
        assert other.ask(CSI_NOW) == other.ask(CSI_NOW) == ITS_REPLY


@pytest.mark.parametrize("table", [3, 4])
def test_mbpoll_reads_the_map(mbpoll, port, sky, table):
    words = encode(sky.store.read())
    for start, count in ((0, 101), (200, 62), (1000, 123)):
        polled = mbpoll("-t", table, "-r", start, "-c", count, "-p", port, "127.0.0.1")
        assert polled == {at: words[at] for at in range(start, start + count)}
    assert mbpoll("-t", f"{table}:int", "-B", "-r", 5, "-p", port, "127.0.0.1") == {5: 1778000402}


@pytest.mark.parametrize("values", [[1], [1, 2]])
def test_mbpoll_cannot_write(mbpoll, port, values):
    assert "Illegal function" in mbpoll("-r", 9, "-p", port, "127.0.0.1", *values)
    assert mbpoll("-r", 9, "-p", port, "127.0.0.1") == {9: 980}


def test_every_other_function_code_is_refused(client):
    for function in set(range(256)) - {3, 4}:
        for data in (b"", b"\0\0\0\1", b"\x0e\x01\0", b"\0\x09\0\1\2\0\0"):
            assert client.ask(bytes([function]) + data) == bytes([function | 0x80, 1])


@pytest.mark.parametrize(
    ("pdu", "code"),
    [
        *((read_pdu(0, count), 3) for count in (0, 126, 65535)),
        *((pdu, 3) for pdu in (b"\3", CSI_NOW[:-1], CSI_NOW + b"\0")),
        *((read_pdu(*span), 2) for span in ((0, 102), (100, 101), (199, 2), (65535, 125))),
        (read_pdu(40181, 2), 2),
    ],
)
def test_a_bad_read_gets_the_right_exception(client, pdu, code):
    assert client.ask(pdu) == bytes([0x83, code])


def test_several_requests_in_one_segment_get_replies_with_matching_ids(client):
    asked = [(7, 0), (65535, 1), (0, 255)]
    client.sendall(b"".join(tcp_frame(CSI_NOW, *ids) for ids in asked))
    assert [client.reply() for _ in asked] == [(*ids, ITS_REPLY) for ids in asked]


def test_a_request_may_be_split_anywhere(client, port):
    frame = tcp_frame(CSI_NOW)
    for cut in range(1, len(frame)):
        client.sendall(frame[:cut])
        let_the_server_catch_up(port)
        client.sendall(frame[cut:])
        assert client.reply()[2] == ITS_REPLY


def test_a_client_that_stops_sending_still_gets_its_reply(client):
    client.sendall(tcp_frame(CSI_NOW))
    client.shutdown(socket.SHUT_WR)
    assert client.reply()[2] == ITS_REPLY


def test_garbage_and_half_requests_do_not_spoil_the_next(client, port, caplog):
    halves = [tcp_frame(CSI_NOW)[:cut] for cut in range(1, 12)]
    lengths = [struct.pack(">HHHB", 1, 0, length, 1) for length in (0, 1, 200, 255, 65535)]
    noise = [random.Random(seed).randbytes(5 * seed) for seed in range(1, 30)]
    for junk in (b"GET / HTTP/1.1\r\n\r\n", bytes(900), *halves, *lengths, *noise):
        client.sendall(junk)
        let_the_server_catch_up(port)
        assert client.ask(CSI_NOW) == ITS_REPLY
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_a_new_client_is_served_however_many_never_hang_up(serve):
    port = serve(max_clients=4)
    with ExitStack() as stack:
        ems, abandoned = stack.enter_context(Client(port)), []
        for _ in range(100):
            abandoned.append(stack.enter_context(Client(port)))
            assert abandoned[-1].ask(CSI_NOW) == ems.ask(CSI_NOW) == ITS_REPLY
        assert [client.is_hung_up_on() for client in abandoned] == [True] * 97 + [False] * 3


def test_connections_have_keepalive_and_are_forgotten_when_closed(server, free_port):
    with Client(free_port) as client:
        client.ask(CSI_NOW)
        (connection,) = server.clients
        ours = connection.transport.get_extra_info("socket")
        assert ours.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        assert ours.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) == 60
    eventually(lambda: not server.clients and not server.active_connections)


def test_a_client_that_never_reads_cannot_fill_our_memory(server, free_port):
    with Client(free_port) as deaf:
        deaf.ask(CSI_NOW)
        (connection,) = server.clients
        ours = connection.transport.get_extra_info("socket")
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        deaf.sendall(tcp_frame(read_pdu(0, 101)) * 4000)
        eventually(lambda: not connection.transport.is_reading())
        let_the_server_catch_up(free_port)
        assert connection.transport.get_write_buffer_size() < 100_000
        assert {len(deaf.reply()[2]) for _ in range(4000)} == {204}


def test_only_allowed_networks_are_served(serve, caplog):
    port = serve(allow=["127.0.0.2/31", "fd00::/8"], max_clients=1)
    with Client(port, "127.0.0.3") as friend:
        assert friend.ask(CSI_NOW) == ITS_REPLY
        for _ in range(3):
            with Client(port) as stranger:
                assert stranger.is_hung_up_on()
        assert friend.ask(CSI_NOW) == ITS_REPLY
    assert caplog.text.count("127.0.0.1, which modbus.allow leaves out") == 1


def test_no_read_mixes_two_forecasts(client, sky):
    reports = [flat_report(level / 1000) for level in range(1000)]
    done = threading.Event()

    def keep_publishing():
        while not done.is_set():
            sequence = (sky.store.snapshot.sequence + 1) % 1000
            sky.publish(reports[sequence], sequence)

    sky.publish(reports[0], 0)
    publisher, interval_s, seen = (
        threading.Thread(target=keep_publishing),
        sys.getswitchinterval(),
        set(),
    )
    sys.setswitchinterval(1e-5)
    publisher.start()
    try:
        for _ in range(200):
            for start in (0, 40079):
                words = struct.unpack(">101H", client.ask(read_pdu(start, 101))[2:])
                assert len({words[3], *words[9:13], *words[40:]}) == 1
                seen.add(words[3])
            assert len(set(struct.unpack(">62H", client.ask(read_pdu(300, 62))[2:]))) == 1
    finally:
        done.set()
        publisher.join()
        sys.setswitchinterval(interval_s)
    assert len(seen) > 10


def test_a_report_that_cannot_be_encoded_is_a_device_failure(client, sky):
    good = sky.store.snapshot.report
    sky.publish(type(good)(good.frame, good.status, cloud_cover=object()))
    assert client.ask(CSI_NOW) == b"\x83\4"
    sky.publish(good)
    assert client.ask(CSI_NOW) == ITS_REPLY


def test_stopping_hangs_up_and_frees_the_port(services, sky, free_port):
    for _ in range(2):
        service = services.start(ModbusService(ModbusSettings(port=free_port), sky.store))
        with Client(free_port) as client:
            assert client.ask(CSI_NOW) == ITS_REPLY
            services.stop(service)
            assert client.is_hung_up_on()


def test_a_busy_port_names_the_cure(serve, port):
    with pytest.raises(UserError, match=rf"port {port}: Address already in use.*modbus\.port"):
        serve()


@pytest.mark.parametrize(
    ("code", "cure"), [(errno.EACCES, "Below 1024"), (errno.EADDRNOTAVAIL, "modbus.host")]
)
def test_a_refused_bind_names_the_cure(serve, monkeypatch, code, cure):
    def refuse(*_):
        raise OSError(code, "refused")

    monkeypatch.setattr(socket.socket, "bind", refuse)
    with pytest.raises(UserError, match=cure):
        serve()
