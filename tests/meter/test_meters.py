"""Every kind of meter, through real sockets, starting from the examples in the manual."""

import json
import struct
import subprocess

import pytest

from sunahead.config import Config
from sunahead.meter import ReferencePoller
from sunahead.report import Reference
from sunahead.status import Flag
from support.fieldbus import eventually
from support.inverter import THROTTLED, Device, Gateway, Hybrid, Inverter
from support.mosquitto import PASSWORD
from support.power import SitePower
from support.solar import unix

NOON = unix("2026-06-21 11:15")


def watts(power_w, limited=False):
    return Reference("ac_power", power_w, limited)


def words(code, value):
    data = struct.pack(code, value)
    return struct.unpack(f">{len(data) // 2}H", data)


class Stepped:
    """A poller that the test steps by hand, on a clock of its own."""

    def __init__(self, services, settings):
        self.now_s, self._services = 0.0, services
        self.poller = ReferencePoller(settings, lambda: self.now_s)

    def sample(self, after_s=0):
        self.now_s += after_s
        self._services.run(self.poller.poll())
        return self.poller.latest()

    def comes_to(self, expected, publish=lambda: None):
        """`publish` is repeated, since the subscription may not be there yet."""
        return eventually(lambda: publish() or self.sample() == expected)


@pytest.fixture
def connect(services, configure):
    made = []

    def connect(reference, **more):
        config = reference if isinstance(reference, Config) else configure(reference, **more)
        made.append(Stepped(services, config.reference))
        return made[-1]

    yield connect
    for each in made:
        services.run(each.poller.stop())


def test_an_eastron_meter_that_counts_generation_as_export(services, connect, modbus_port, caplog):
    device, meter = services.start(Device(modbus_port)), connect("Eastron")
    for reading_w, sample in [
        (3000, None),
        (-7250.5, watts(7250.5)),
        (12, watts(0)),
        (300, watts(0)),
    ]:
        device.registers = dict(enumerate(words(">f", reading_w), 0x34))
        assert meter.sample() == sample
    assert device.functions == {4}
    assert caplog.text.count("change the sign") == 1


def test_a_huawei_inverter_tells_of_its_limit(services, connect, modbus_port):
    device = services.start(Device(modbus_port, dict(enumerate(words(">i", 98_500), 32064))))
    meter = connect("Huawei")
    assert meter.sample() is None, "whether it is limited is unknown"
    for status, after_s, limited in [(0x200, 2, 0), (0x201, 2, 1), (0x200, 20, 1), (0x200, 20, 0)]:
        device.registers[32089] = status
        assert meter.sample(after_s) == watts(98_500, bool(limited))
    assert device.functions == {3}


def test_a_sungrow_hybrid(services, connect, modbus_port):
    device = services.start(Device(modbus_port, {5016: 8123, 5017: 0}))
    assert connect("Sungrow").sample() == watts(8123)
    assert device.functions == {4}


def test_a_hybrids_battery_is_left_out(services, connect, modbus_port):
    hybrid = services.start(Hybrid(modbus_port, ["MPPT 1", "MPPT 2", "StCha 3", "StDisCha 4"]))
    meter = connect("Fronius")
    for flows_w, sample in [
        ((6000, 4000, 2200, 0, 0), watts(6200)),
        ((0, 4000, 2200, 6200, 0), watts(6200)),
        ((5000, 700, 300, 0, 4200), watts(1000)),
        ((4000, 4000, None, 0, 0), watts(4000, limited=True)),
        ((3000, 0, 0, 0, 3100), watts(0, limited=True)),
    ]:
        hybrid.flow(*flows_w)
        assert meter.sample(60) == sample
    hybrid.flow(500, 300, 200, 0, 0, throttled_input=2)
    assert meter.sample(60) == watts(500, limited=True)
    assert hybrid.functions == {3}


def test_a_battery_that_is_not_named_is_not_guessed(services, connect, modbus_port, caplog):
    hybrid = services.start(Hybrid(modbus_port, ["DC1", "DC2", "DC3"], storage_model=802))
    hybrid.flow(5000, 1000, 1500, 2700)
    assert connect({"host": "", "hybrid": True}).sample() is None
    assert "1 ('DC1'), 2 ('DC2'), 3 ('DC3'). Give the numbers" in caplog.text
    assert connect("Kostal").sample() == watts(2500)
    assert connect("Kostal", pv_inputs="1, 4").sample() is None
    assert connect({"host": ""}).sample() == watts(5000)
    assert "includes its battery" in caplog.text


def test_more_dc_inputs_than_one_request_holds(services, connect, modbus_port):
    hybrid = services.start(Hybrid(modbus_port, [*(f"PV{n}" for n in range(12)), "BAT1"]))
    hybrid.flow(5000, *range(100, 1200, 100), None, 900)
    assert connect("Fronius").sample() == watts(6600)


def test_an_inverter_without_dc_inputs_is_no_hybrid(services, connect, modbus_port, caplog):
    services.start(Inverter(modbus_port))
    assert connect("Fronius").sample() is None
    assert "lacks SunSpec model 160" in caplog.text


def test_one_of_two_inverters_stands_for_both(services, connect, modbus_port):
    services.start(Inverter(modbus_port)).run(4100)
    assert connect("One of two").sample() == watts(8200)


def test_a_lost_member_loses_the_sum(services, connect, modbus_port, home, caplog):
    inverters = {1: Inverter(None), 2: Inverter(None)}
    gateway = services.start(Gateway(modbus_port, dict(inverters)))
    inverters[1].run(4000)
    inverters[2].run(3000)
    meter = connect("Two inverters")

    def balcony():
        home.publish("solar/116180000001/0/power", "600.0")

    assert meter.sample() is None
    assert meter.comes_to(watts(7600), balcony)
    del gateway.devices[2]
    assert meter.sample(2) is None
    assert "unit 2 is lost" in caplog.text
    gateway.devices = inverters
    assert eventually(meter.sample) == watts(7600)
    assert meter.sample(46) is None
    assert "silent for over 45 s" in caplog.text
    inverters[2].run(3000, state=THROTTLED)
    assert meter.comes_to(watts(7600, limited=True), balcony)


def test_an_inverter_that_runs_but_gives_no_reading_is_lost(services, connect, modbus_port):
    inverter = services.start(Inverter(modbus_port, models=(103,)))
    inverter.registers[40002 + 14] = 0x8000
    assert connect({"host": ""}).sample() is None


def test_a_limit_may_come_from_another_unit(services, connect, modbus_port):
    inverter, plc = Inverter(None), Device(None, {7: 0b0111})
    inverter.run(4000)
    services.start(Gateway(modbus_port, {1: inverter, 9: plc}))
    meter = connect({"host": "", "limited": {"unit": 9, "address": 7, "bit": 3}})
    assert meter.sample() == watts(4000)
    plc.registers[7] = 0b1000
    assert meter.sample() == watts(4000, limited=True)


def test_evcc_counts_only_while_it_is_heard(connect, broker, home, caplog):
    home.publish("evcc/site/pvPower", "9000", retain=True)
    meter = connect("evcc")
    assert meter.sample() is None and not caplog.text
    eventually(lambda: meter.sample(50) or "only a retained value" in caplog.text)
    assert meter.poller.latest() is None
    home.publish("evcc/site/pvPower", "5230.5", retain=True)
    assert meter.comes_to(watts(5230.5))
    assert [meter.sample(40), meter.sample(6)] == [watts(5230.5), None]

    home.publish("evcc/site/pvPower", "5000")
    assert meter.comes_to(watts(5000))
    broker.stop()
    assert meter.comes_to(None)
    broker.start()
    home = broker.subscribe()
    assert meter.comes_to(watts(4000), lambda: home.publish("evcc/site/pvPower", "4000"))


def test_home_assistant_in_kw(connect, home):
    meter, topic = connect("Home Assistant"), "homeassistant/sensor/pv_power/state"
    for state, sample in [("4.25", watts(4250)), ("unavailable", None), ('"3.5"', watts(3500))]:
        assert meter.comes_to(sample, lambda state=state: home.publish(topic, state, retain=True))


def test_opendtus_limit_may_be_retained(connect, home):
    limit = "solar/116180000001/status/limit_relative"
    home.publish(limit, "100.00", retain=True)
    meter = connect("OpenDTU")
    assert meter.comes_to(watts(612.3), lambda: home.publish("solar/116180000001/0/power", "612.3"))
    home.publish(limit, "40.00")
    assert meter.comes_to(watts(612.3, limited=True))


def test_a_victron_gx_speaks_only_when_asked(connect, home):
    dbus = {"system/0/Dc/Pv/Power": 936, "solarcharger/279/MppOperationMode": 2}

    def notify(request):
        path = request.topic.removeprefix("R/c0619ab00001/")
        return f"N/c0619ab00001/{path}", json.dumps({"value": dbus[path]})

    home.answer("R/#", notify)
    meter = connect("Victron")
    assert meter.comes_to(watts(936))
    dbus["solarcharger/279/MppOperationMode"] = 1
    assert meter.comes_to(watts(936, limited=True))
    dbus["system/0/Dc/Pv/Power"] = None
    assert meter.comes_to(None)
    assert all(topic.startswith("N/") for topic in home.messages)


def test_the_broker_and_its_login_come_from_the_mqtt_section(
    connect, load, broker, tool, tmp_path, caplog
):
    logins = tmp_path / "logins"
    subprocess.run([tool("mosquitto_passwd"), "-c", "-b", logins, "roof", PASSWORD], check=True)
    broker.start(f"allow_anonymous true\npassword_file {logins}")
    home = broker.subscribe()

    def sensor(password):
        mqtt = f"host: 127.0.0.1, port: {broker.port}, username: roof, password: {password}"
        return connect(load(f"mqtt: {{{mqtt}}}\nreference: {{kind: ghi, topic: sky}}"))

    assert sensor(PASSWORD).comes_to(Reference("ghi", 812), lambda: home.publish("sky", "812"))
    refused = sensor("hunter2")
    eventually(lambda: refused.sample() or "Check its username and password" in caplog.text)
    assert "hunter2" not in caplog.text


@pytest.mark.parametrize("both_are_polled", [True, False])
def test_a_plant_with_two_inverters_is_served_whole_and_a_lost_one_is_no_drop(
    services, configure, connect, modbus_port, both_are_polled
):
    first, second = Inverter(None), Inverter(None)
    gateway = services.start(Gateway(modbus_port, {1: first, 2: second}))
    how = {"meters": [{"unit": 1}, {"unit": 2}]} if both_are_polled else {"share": 0.5}
    config = configure({"host": ""} | how)
    meter, plant = connect(config), SitePower(config.site, config.plant)
    for step in range(40):
        if step == 30:
            del gateway.devices[1]
        whole_w = plant.modelled("ac_power", NOON + 2 * step) + 20 * (step % 3)
        first.run(whole_w / 2)
        second.run(whole_w / 2)
        sample = meter.sample(2)
        assert (sample is None) == (step >= 30)
        report = plant.see(NOON + 2 * step, value=sample and sample.value)
        assert report.power.ac_w.expected[:13] == pytest.approx(whole_w, rel=0.03)
        assert report.forecast.csi.min() > 0.9
        assert not report.flags & Flag.REFERENCE_DISAGREES
