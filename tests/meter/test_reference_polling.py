import socket
import struct

import pytest
from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

from sunahead.config.reference_settings import ReferenceSettings
from sunahead.meter import ReferencePoller, modbus_unit
from sunahead.report import Reference
from support.fieldbus import eventually
from support.inverter import FAULT, SLEEPING, THROTTLED, Device, Inverter
from support.meter_fixtures import Stepped

LAYOUTS = [(1, 103, 120, 121, 123), (1, 113, 120, 123), (1, 701, 702, 704)]
SMA = (1, 103, 120, 121, 122, 123)


class Plant(Stepped):
    def __init__(self, services, **settings):
        super().__init__(services, ReferenceSettings(**settings))

    def sample(self, after_s=60):
        return super().sample(after_s)


@pytest.fixture
def connect(services, free_port):
    plants = []

    def build(**settings):
        place = {} if "serial" in settings else {"host": "127.0.0.1", "port": free_port}
        plants.append(Plant(services, **place, **settings))
        return plants[-1]

    yield build
    for plant in plants:
        services.run(plant.poller.stop())


@pytest.fixture
def inverter(services, free_port):
    inverter = services.start(Inverter(free_port))
    yield inverter
    assert inverter.functions <= {3}, "the poller may only read"


@pytest.mark.parametrize(
    ("models", "sma_refusal_code"), [*((each, None) for each in LAYOUTS), (SMA, 2), (SMA, 4)]
)
def test_an_inverter_through_curtailment(inverter, connect, models, sma_refusal_code):
    inverter.install(models)
    if sma_refusal_code:
        inverter.refusal_code = sma_refusal_code
        inverter.refuse(123, 16)
    plant = connect()
    for condition, power_w, limited in [
        ({"available_w": 15_000}, 15_000, False),
        ({"available_w": 15_000, "limit_percent": 100}, 15_000, False),
        ({"available_w": 15_000, "limit_percent": 40}, 8_000, True),
        ({"available_w": 3_000, "limit_percent": 40}, 3_000, False),
        ({"available_w": 3_000, "state": THROTTLED}, 3_000, True),
        ({"available_w": 25_000}, 20_000, True),
        ({"available_w": 0}, 0, False),
        ({"available_w": 0, "state": SLEEPING}, 0, False),
        ({"available_w": 15_000}, 15_000, False),
    ]:
        inverter.run(**condition)
        limit_w = 8_000 if condition.get("limit_percent") == 40 else None
        assert plant.sample() == Reference("ac_power", power_w, limited, limit_w=limit_w), condition


def test_the_climb_back_from_a_limit_is_not_taken_for_shade(inverter, connect):
    plant = connect()
    inverter.run(15_000, limit_percent=10)
    plant.sample()
    inverter.run(6_000)
    assert [plant.sample(after_s=12).limited for _ in range(3)] == [True, True, False]


def test_with_no_rating_a_limit_is_a_share_of_the_plant(inverter, connect):
    inverter.install((1, 101, 123))
    inverter.run(1_000, limit_percent=70)
    assert connect().sample() == Reference("ac_power", 1_000, limit_w=7_000)


@pytest.mark.parametrize("base", [0, 50000])
def test_other_bases_and_a_chain_with_no_end(inverter, connect, base):
    inverter.install((1, 102), base)
    inverter.run(5_000)
    del inverter.registers[max(inverter.registers)]
    assert connect().sample() == Reference("ac_power", 5_000)


def test_models_that_move_are_found_again(inverter, connect):
    plant = connect()
    inverter.run(5_000)
    assert plant.sample().value == 5_000
    inverter.install(LAYOUTS[1])
    inverter.run(7_000)
    assert [plant.sample(), plant.sample()] == [None, Reference("ac_power", 7_000)]


def test_it_polls_by_itself_through_a_loss(services, free_port, caplog):
    inverter = Inverter(free_port)
    inverter.run(5_000)
    settings = ReferenceSettings(host="127.0.0.1", port=free_port, interval_s=0.1)
    poller = services.start(ReferencePoller(settings))
    eventually(lambda: "Check reference.host" in caplog.text)
    for _ in range(2):
        assert poller.latest() is None
        services.start(inverter)
        assert eventually(poller.latest).value == 5_000
        services.stop(inverter)
        eventually(lambda: poller.latest() is None)


def test_an_old_sample_is_withheld(inverter, connect):
    plant = connect()
    assert plant.sample()
    plant.now_s += 7.1
    assert plant.poller.latest() is None


def test_a_mute_device_is_lost_and_logged_once(inverter, connect, caplog, monkeypatch):
    monkeypatch.setattr(modbus_unit, "TRIAL_PAUSE_S", 0.01)
    inverter.is_mute = True
    plant = connect(timeout_s=0.1)
    assert [plant.sample(), plant.sample()] == [None, None]
    assert caplog.text.count("does not answer") == 1


def test_a_write_only_limit_counts_until_the_inverter_shows_that_it_reports_throttling(
    inverter, connect, caplog
):
    inverter.refuse(123, 5, 16)
    plant = connect()
    for condition, limited in [
        ({}, False),
        ({"limit_percent": 100}, True),
        ({"limit_percent": 100}, True),
        ({"limit_percent": 25, "state": THROTTLED}, True),
        ({"limit_percent": 100}, False),
    ]:
        inverter.run(5_000, **condition)
        assert plant.sample() == Reference("ac_power", 5_000, limited), condition
    assert caplog.text.count("limit that cannot be read") == 1


def test_refused_ratings_and_limits_are_taken_as_not_offered(inverter, connect):
    inverter.refuse(121, 2)
    inverter.refuse(123, *range(2, 26))
    plant = connect()
    inverter.run(15_000)
    assert plant.sample() == Reference("ac_power", 15_000)
    inverter.run(25_000)
    assert plant.sample().limited, "the nameplate gives the rating instead"


def test_an_answer_after_over_3_s_is_waited_for(services, connect, free_port):
    services.start(Device(free_port, {5: 812})).delay_s = 3.1
    assert connect(kind="ghi", address=5).sample() == Reference("ghi", 812)


def test_a_slow_inverter_has_a_sample_all_through_its_next_poll(inverter, connect):
    inverter.install((1, 103, 123, 704))
    plant = connect()
    plant.sample()
    held = []

    def take_4_s():
        plant.now_s += 4
        held.append(plant.poller.latest())

    inverter.on_request = take_4_s
    plant.sample(after_s=2)
    held.clear()
    plant.sample(after_s=2)
    assert len(held) == 3 and all(held)


def test_the_models_are_looked_for_again_only_after_a_long_outage(inverter, connect):
    plant = connect()

    def requests_after_an_outage_of(outage_s):
        inverter.unreadable, inverter.refusal_code = set(inverter.registers), 0x0B  # no answer
        assert plant.sample(after_s=outage_s) is None
        inverter.unreadable, inverter.requests = set(), 0
        assert plant.sample(after_s=2)
        return inverter.requests

    assert plant.sample()
    assert requests_after_an_outage_of(2) == 2
    assert requests_after_an_outage_of(600) > 8


def test_an_inverter_that_takes_one_client_is_shared_with_the_ems(
    inverter, connect, caplog, monkeypatch
):
    monkeypatch.setattr(modbus_unit, "TRIAL_PAUSE_S", 0.01)
    inverter.takes_one_client = True
    inverter.run(5_000)
    plant = connect(keep_connection=False, timeout_s=1)
    assert eventually(plant.sample).value == 5_000
    eventually(lambda: inverter.clients == 0)
    caplog.clear()
    with socket.create_connection(("127.0.0.1", inverter.port)):
        eventually(lambda: inverter.clients == 1)
        assert plant.sample(after_s=2).value == 5_000, "one missed turn loses nothing"
        assert "lost" not in caplog.text
        assert plant.sample(after_s=2) is None
    inverter.run(7_000)
    assert eventually(plant.sample).value == 7_000


def test_a_wrong_unit_is_told_of_the_names(inverter, connect, caplog):
    inverter.unit = 126
    assert connect().sample() is None
    assert "reference.device sets the usual port and unit" in caplog.text
    assert connect(device="sma-sunspec").sample()


def test_each_poll_of_a_register_is_a_new_one(inverter, connect):
    plant = connect()
    assert len({plant.sample() and plant.poller.latest().poll for _ in range(3)}) == 3


def test_a_trip_is_no_limit_and_the_climb_back_is_no_shade(inverter, connect):
    plant = connect()
    inverter.run(0, state=FAULT)
    assert plant.sample() == Reference("ac_power", 0, faulted=True)
    inverter.run(6_000)
    assert [plant.sample(after_s=12).faulted for _ in range(3)] == [True, True, False]


def test_a_device_that_is_no_inverter(inverter, connect, caplog):
    plant = connect()
    inverter.install((1, 302))
    assert plant.sample() is None and "not an inverter" in caplog.text
    inverter.registers = {}
    assert plant.sample() is None and "no SunSpec marker" in caplog.text


@pytest.mark.parametrize(
    ("settings", "words", "value"),
    [
        ({}, [812], 812),
        ({"scale": 0.1, "table": "input"}, [8125], 812.5),
        ({}, [0xFFFD], 0),
        ({"type": "int32", "scale": 0.01}, [1, 15714], 812.5),
        ({"type": "uint32", "scale": 0.01, "low_word_first": True}, [15714, 1], 812.5),
        ({"type": "float32"}, struct.unpack(">2H", struct.pack(">f", 812.5)), 812.5),
        ({"type": "float32"}, [0x7FC0, 0], None),
        ({"type": "uint16", "scale": 0.01}, [0xFFFF], None),
        ({"scale": 0.001}, [0x8000], None),
        ({}, [8125], None),
        ({}, [], None),
    ],
)
def test_a_pyranometer(services, connect, free_port, settings, words, value):
    device = services.start(Device(free_port, dict(enumerate(words, 5))))
    sample = connect(kind="ghi", address=5, **settings).sample()
    assert sample == (None if value is None else Reference("ghi", value))
    assert device.functions == {4 if settings.get("table") == "input" else 3}


def test_a_pyranometer_on_a_serial_line_that_is_replugged(services, connect, cable):
    plant = connect(kind="poa", address=5, unit=9, serial={"device": cable.ours, "parity": "N"})

    async def switch_on():
        registers = [SimData(5, values=[640], datatype=DataType.REGISTERS)]
        sensor = ModbusSerialServer(SimDevice(9, registers), port=str(cable.theirs))
        await sensor.serve_forever(background=True)
        return sensor

    for _ in range(2):
        sensor = services.run(switch_on())
        assert eventually(plant.sample) == Reference("poa", 640)
        services.run(sensor.shutdown())
        cable.pull_out()
        assert plant.sample() is None
        cable.plug_in()
