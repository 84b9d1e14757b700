import math
import struct
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

from sunahead.config.connections import ReferenceSettings
from sunahead.config.site import PlantSettings, SiteSettings
from sunahead.reference import ReferencePoller, link
from sunahead.report import Reference
from support.fieldbus import FRAME, eventually, flat_report
from support.inverter import SLEEPING, THROTTLED, Device, Inverter
from support.power import SitePower

LAYOUTS = [(1, 103, 120, 121, 123), (1, 113, 120, 123), (1, 701, 702, 704)]


class Plant:
    """A poller that the test steps by hand, on a clock of its own."""

    def __init__(self, services, **settings):
        self.now_s = 0.0
        self._services = services
        self.poller = ReferencePoller(ReferenceSettings(**settings), lambda: self.now_s)

    def sample(self, after_s=60):
        self.now_s += after_s
        self._services.run(self.poller.poll())
        return self.poller.latest()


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


@pytest.mark.parametrize("models", LAYOUTS)
def test_an_inverter_through_curtailment(inverter, connect, models):
    inverter.install(models)
    plant = connect()
    for condition, power_w, limited in [
        ({"available_w": 15_000}, 15_000, False),
        ({"available_w": 15_000, "limit_percent": 100}, 15_000, False),
        ({"available_w": 15_000, "limit_percent": 40}, 8_000, True),
        ({"available_w": 3_000, "limit_percent": 40}, 3_000, False),
        ({"available_w": 3_000, "state": THROTTLED}, 3_000, True),
        ({"available_w": 25_000}, 20_000, True),
        ({"available_w": 0}, 0, True),
        ({"available_w": 0, "state": SLEEPING}, 0, True),
        ({"available_w": 15_000}, 15_000, False),
    ]:
        inverter.run(**condition)
        assert plant.sample() == Reference("ac_power", power_w, limited), condition


def test_the_climb_back_from_a_limit_is_not_taken_for_shade(inverter, connect):
    plant = connect()
    inverter.run(15_000, limit_percent=10)
    plant.sample()
    inverter.run(6_000)
    assert [plant.sample(after_s=12).limited for _ in range(3)] == [True, True, False]


def test_with_no_rating_any_limit_counts(inverter, connect):
    inverter.install((1, 101, 123))
    inverter.run(1_000, limit_percent=70)
    assert connect().sample() == Reference("ac_power", 1_000, limited=True)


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
        assert eventually(poller.latest) == Reference("ac_power", 5_000)
        services.stop(inverter)
        eventually(lambda: poller.latest() is None)


def test_an_old_sample_is_withheld(inverter, connect):
    plant = connect()
    assert plant.sample()
    plant.now_s += 6.1
    assert plant.poller.latest() is None


def test_a_mute_device_is_lost_and_logged_once(inverter, connect, monkeypatch, caplog):
    monkeypatch.setattr(link, "TIMEOUT_S", 0.3)
    inverter.is_mute = True
    plant = connect()
    assert [plant.sample(), plant.sample()] == [None, None]
    assert caplog.text.count("does not answer") == 1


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


def test_nothing_is_learned_from_a_curtailed_inverter(inverter, connect):
    """The limit wanders, as under zero export, so only the inverter's registers give it away."""
    site, panels = SiteSettings(latitude=48, longitude=11), PlantSettings(kwp=20)
    model, untaught, plant = SitePower(site, panels), SitePower(site, panels), connect()
    morning_s = datetime(2026, 6, 1, 9, tzinfo=UTC).timestamp()

    def learned_after_half_an_hour(is_curtailed):
        for _ in range(120):
            time_s = plant.now_s
            frame = replace(FRAME, time_s=time_s, unix_s=morning_s + time_s)
            report = replace(flat_report(0.7 + 0.3 * math.sin(time_s / 50)), frame=frame)
            default_w = untaught.annotate(report, None).power.ac_w.expected[0]
            limit_percent = 15 + 8 * math.sin(time_s / 23) if is_curtailed else None
            inverter.run(0.8 * default_w, limit_percent)
            taught = model.annotate(report, plant.sample(after_s=15))
        return taught.power.ac_w.expected[0] / default_w

    assert learned_after_half_an_hour(is_curtailed=True) == 1
    assert np.isclose(learned_after_half_an_hour(is_curtailed=False), 0.8, atol=0.04)
