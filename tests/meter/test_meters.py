"""Every kind of meter, through real sockets, starting from the examples in the manual."""

import json
import subprocess
import sys
import tracemalloc

import pytest
from paho.mqtt import publish

from sunahead.report import Reference
from sunahead.status import Flag
from support.families import words
from support.fieldbus import eventually
from support.inverter import THROTTLED, Device, Gateway, Hybrid, Inverter
from support.meter_fixtures import watts
from support.mosquitto import PASSWORD
from support.power import SitePower
from support.solar import unix

NOON = unix("2026-06-21 11:15")


def test_an_eastron_meter_that_counts_generation_as_export(services, connect, modbus_port, caplog):
    device, meter = services.start(Device(modbus_port)), connect("Eastron", scale=-1)
    for reading_w, sample in [
        (3000, None),
        (-7250.5, watts(7250.5)),
        (12, watts(0)),
        (300, watts(0)),
    ]:
        device.registers = dict(enumerate(words("f", reading_w), 0x34))
        assert meter.sample() == sample
    assert device.functions == {4}
    assert caplog.text.count("change the sign") == 1


def test_a_second_register_tells_of_a_limit(services, connect, modbus_port):
    device = services.start(Device(modbus_port, dict(enumerate(words("i", 98_500), 100))))
    meter = connect("A PLC")
    assert meter.sample() is None, "whether it is limited is unknown"
    for status, after_s, limited in [(0, 2, 0), (3, 2, 1), (0, 20, 1), (0, 20, 0)]:
        device.registers[110] = status
        assert meter.sample(after_s) == watts(98_500, bool(limited))
    assert device.functions == {3}


def test_a_hybrids_battery_is_left_out(services, connect, modbus_port):
    hybrid = services.start(Hybrid(modbus_port, ["MPPT 1", "MPPT 2", "StCha 3", "StDisCha 4"]))
    meter = connect({"host": "", "hybrid": True})
    for flows_w, sample in [
        ((6000, 4000, 2200, 0, 0), watts(6200)),
        ((0, 4000, 2200, 6200, 0), watts(6200)),
        ((5000, 700, 300, 0, 4200), watts(1000)),
        ((4000, 4000, None, 0, 0), watts(4000, limited=True)),
        ((3000, 0, 0, 0, 3100), watts(0)),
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
    assert connect("A hybrid").sample() == watts(2500)
    assert connect("A hybrid", pv_inputs="1, 4").sample() is None
    assert connect({"host": ""}).sample() == watts(5000)
    assert "includes its battery" in caplog.text


def test_more_dc_inputs_than_one_request_holds(services, connect, modbus_port):
    hybrid = services.start(Hybrid(modbus_port, [*(f"PV{n}" for n in range(12)), "BAT1"]))
    hybrid.flow(5000, *range(100, 1200, 100), None, 900)
    assert connect({"host": "", "hybrid": True}).sample() == watts(6600)


def test_an_inverter_without_dc_inputs_is_no_hybrid(services, connect, modbus_port, caplog):
    services.start(Inverter(modbus_port))
    assert connect({"host": "", "hybrid": True}).sample() is None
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


def test_evccs_0_w_for_a_lost_inverter_raises_the_flag_under_a_clear_sun(configure, connect, home):
    config = configure("evcc")
    meter, plant = connect(config), SitePower(config.site, config.plant)
    assert meter.comes_to(watts(0), lambda: home.publish("evcc/site/pvPower", "0"))
    is_flagged = []
    for time_s in range(0, 900, 10):
        sunny_w = plant.modelled("ac_power", NOON + time_s) + time_s % 30
        report = plant.see(NOON + time_s, value=sunny_w if time_s < 300 else meter.sample().value)
        is_flagged.append(Flag.REFERENCE_DISAGREES in report.flags)
    assert not any(is_flagged[:30]) and is_flagged[-1]


def test_home_assistant_in_kw(connect, home):
    meter, topic = connect("Home Assistant"), "homeassistant/sensor/pv_power/state"
    for state, sample in [("4.25", watts(4250)), ("unavailable", None), ('"3.5"', watts(3500))]:
        assert meter.comes_to(sample, lambda state=state: home.publish(topic, state, retain=True))


def deliver(meter, home, topic, payload):
    """Returns once the poller has had the message."""
    (feed,) = meter.poller._channels.power_topics
    heard = feed._newest
    home.publish(topic, payload)
    eventually(lambda: feed._newest is not heard)


@pytest.mark.parametrize("more", [{}, {"max_age_s": None}])
def test_home_assistant_every_minute_is_steady_and_is_named_as_slow(connect, home, caplog, more):
    meter, topic = connect("Home Assistant", **more), "homeassistant/sensor/pv_power/state"
    assert meter.comes_to(watts(4000), lambda: home.publish(topic, "4"))
    for minute in range(8):
        meter.now_s += 2
        deliver(meter, home, topic, f"4.{minute}")
        samples, polls = [], set()
        for _ in range(2):
            samples.append(meter.sample(29))
            polls.add(meter.poller.latest() and meter.poller.latest().poll)
        if minute > 4 or not more:
            assert (samples, len(polls)) == ([watts(pytest.approx(4000 + 100 * minute))] * 2, 1)
    assert "only about every 60 s" in meter.poller.advice
    assert caplog.text.count("is slow") == 1
    assert meter.sample(600) is None


def test_a_shelly_sends_only_what_has_changed(connect, home, caplog):
    meter, topic = connect("Shelly"), "shellyplus1pm-a8032ab12345/events/rpc"

    def notice(**fields):
        return json.dumps({"method": "NotifyStatus", "params": {"switch:0": {"id": 0, **fields}}})

    assert meter.comes_to(watts(3000.5), lambda: home.publish(topic, notice(apower=3000.5)))
    for news in ({"current": 13.1}, {"aenergy": {"total": 80.0}}):
        deliver(meter, home, topic, notice(**news))
        assert meter.sample(30) == watts(3000.5)
    assert not caplog.text
    assert meter.sample(50) is None


def test_a_new_message_can_be_told_from_the_last_one(connect, home):
    meter = connect("evcc")
    assert meter.comes_to(watts(1), lambda: home.publish("evcc/site/pvPower", "1"))
    home.publish("evcc/site/pvPower", "500")
    assert meter.comes_to(watts(500))
    polls = [meter.sample(2) and meter.poller.latest().poll for _ in range(2)]
    deliver(meter, home, "evcc/site/pvPower", "500")
    assert meter.sample(2) == watts(500)
    assert polls[0] == polls[1] != meter.poller.latest().poll


def test_a_huge_message_is_refused_before_it_is_in_memory(connect, broker, home, caplog):
    def publish_power():
        publish.single(topic, "900", hostname="127.0.0.1", port=broker.port)

    meter, topic = connect("evcc"), "evcc/site/pvPower"
    home.close()  # It would take the message in.
    assert meter.comes_to(watts(900), publish_power)
    code = f"""from paho.mqtt.publish import single
single("{topic}", b"1" * 50_000_000, hostname="127.0.0.1", port={broker.port})"""
    tracemalloc.start()
    try:
        subprocess.run([sys.executable, "-c", code], check=True)
        assert meter.comes_to(None)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 2e6
    assert "sent a message of over 1 MB" in caplog.text
    assert meter.comes_to(watts(900), publish_power)


def test_opendtus_limit_may_be_retained(connect, home):
    limit = "solar/116180000001/status/limit_relative"
    home.publish(limit, "100.00", retain=True)
    meter = connect("OpenDTU")
    assert meter.comes_to(watts(612.3), lambda: home.publish("solar/116180000001/0/power", "612.3"))
    home.publish(limit, "40.00")
    assert meter.comes_to(watts(612.3, limit_w=4000)), "a limit that is set need not bind"


@pytest.fixture
def self_signed(broker, tool, tmp_path):
    """The broker as Victron's "secured" profile has it. Its certificate is for another name."""
    request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    files = "-subj /CN=venus.local -out gx.pem -keyout gx.key"
    for command in (
        [tool("openssl"), *request.split(), *files.split()],
        [tool("mosquitto_passwd"), "-c", "-b", "logins", "remoteconsole", "change-me"],
    ):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    broker.start(
        f"certfile {tmp_path}/gx.pem\nkeyfile {tmp_path}/gx.key\npassword_file {tmp_path}/logins"
    )
    return tmp_path / "gx.pem"


def test_a_secured_victron_gx_speaks_only_when_asked(connect, broker, self_signed):
    home = broker.subscribe(ca_file=self_signed, login=("remoteconsole", "change-me"))
    dbus = {"system/0/Dc/Pv/Power": 936, "solarcharger/279/MppOperationMode": 2}
    dbus |= {"system/0/Ac/PvOnGrid/L1/Power": None, "system/0/Ac/PvOnOutput/L1/Power": None}

    def notify(request):
        path = request.topic.removeprefix("R/c0619ab00001/")
        return f"N/c0619ab00001/{path}", json.dumps({"value": dbus[path]})

    home.answer("R/#", notify)
    meter = connect("Victron")
    assert meter.comes_to(watts(936))
    dbus["system/0/Ac/PvOnGrid/L1/Power"] = 2000
    assert meter.comes_to(watts(2936))
    dbus["system/0/Ac/PvOnGrid/L1/Power"] = None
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
    eventually(lambda: refused.sample() or "Check its username and its password" in caplog.text)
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
