"""Each device of the table, by its name and a host, against a mock that follows its source."""

import pytest

from sunahead.config.device_manual import with_devices
from sunahead.config.devices import known_devices
from sunahead.errors import UserError
from sunahead.meter import modbus_unit
from support.families import FAMILIES, Huawei, send_blank_frame, words
from support.inverter import FAULT, SLEEPING, THROTTLED, TRACKING, Device, Gateway
from support.meter_fixtures import watts

SUNSPEC_STATES = (TRACKING, THROTTLED, FAULT, SLEEPING)


@pytest.fixture
def family(services, connect, modbus_port):
    def start(name, **more):
        return services.start(FAMILIES[name](modbus_port)), connect(
            {"device": name, "host": ""} | more
        )

    return start


def test_every_device_has_a_mock_and_is_in_the_manual(pytestconfig):
    assert FAMILIES.keys() == known_devices().keys()
    page = (pytestconfig.rootpath / "docs/config.md").read_text("utf-8")
    assert with_devices(page) == page, "run make docs"
    assert all(f"| `{name}` |" in page for name in FAMILIES)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_name_and_a_host_give_the_power_and_the_state(family, name, caplog):
    device, meter = family(name)
    meter.is_dark = True
    expected = {
        TRACKING: watts(8400),
        THROTTLED: watts(8400, limited=True),
        FAULT: watts(0, faulted=True),
        SLEEPING: watts(0),
    }
    for state in getattr(device, "states", SUNSPEC_STATES) or [TRACKING]:
        device.run(int(expected[state].value), state=state)
        assert meter.sample(60) == expected[state], state
    assert device.functions <= {3, 4}
    assert not getattr(device, "lost_requests", 0)
    assert not caplog.text


def test_the_table_gives_the_port_the_line_and_the_pace_unless_a_key_overrules_it(load):
    def reference(text):
        return load(f"reference: {text}").reference

    assert reference("{device: SolarEdge Hybrid, host: a}").port == 1502
    assert reference("{device: solaredge, host: a, port: 502}").port == 502
    line = reference("{device: eastron-sdm, serial: {device: /dev/ttyUSB0}}").serial
    assert (line.baud, line.parity) == (9600, "none")
    line = reference("{device: solis, serial: {device: /dev/ttyUSB0, baud: 4800}}").serial
    assert (line.baud, line.parity) == (4800, "none")
    assert reference("{device: sma, host: a}").interval_s == 10
    mixed = reference("{meters: [{device: sma, host: a}, {device: fox-h3, host: b}]}")
    assert (mixed.interval_s, [meter.unit for meter in mixed.meters]) == (10, [3, 247])
    common = reference("{device: sma, interval_s: 5, meters: [{host: a}, {host: b, unit: 4}]}")
    assert (common.interval_s, [meter.unit for meter in common.meters]) == (5, [3, 4])
    own = reference("{device: goodwe-hybrid, host: a, address: 30127, state: null}")
    assert ([part.address for part in own.parts], own.state) == ([30127], None)
    more = reference("{device: solax-hybrid, host: a, plus: [11, 0x124]}")
    assert [part.address for part in more.parts] == [10, 11, 292]


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        (
            "{device: huawei, host: a}",
            "3: reference.device is not a .* Use huawei-sun2000",
        ),
        ("{device: sungro-sh, host: a}", "Use sungrow-sh"),
        ("{device: x, host: a}", "The names are huawei-sun2000, "),
        ("{device: sma}", "needs either a host"),
        ("{device: sma, host: a, kind: ghi}", "remove device"),
        ("{device: solaredge-hybrid, host: a, hybrid: true}", "remove hybrid"),
        ("{host: a, address: 1, plus: [pv]}", "plus must list registers"),
        ("{host: a, plus: [2]}", "no address or topic"),
    ],
)
def test_a_wrong_name_or_key_has_a_cure(load, text, cure):
    with pytest.raises(UserError, match=cure):
        load(f"reference: {text}")


def test_an_unnamed_dongle_that_is_deaf_at_first_gets_its_pause_too(
    services, connect, modbus_port, monkeypatch
):
    monkeypatch.setattr(modbus_unit, "TRIAL_PAUSE_S", 0.9)
    dongle = services.start(Huawei(modbus_port, deaf_s=0.4))
    dongle.takes_one_client = False
    dongle.run(98_500)
    meter = connect(
        {"host": "", "address": 32064, "type": "int32", "timeout_s": 0.5, "keep_connection": False}
    )
    assert [meter.sample(60), meter.sample(60)] == [watts(98_500)] * 2
    assert dongle.lost_requests == 1


@pytest.mark.parametrize(
    "more", [{"device": "huawei-sun2000"}, {"address": 32064, "type": "int32"}]
)
def test_huaweis_no_value_in_sunshine_is_lost(services, connect, modbus_port, more):
    dongle = services.start(Huawei(modbus_port, deaf_s=0))
    meter = connect({"host": "", "connect_pause_s": 0} | more)
    dongle.run(7800)
    assert meter.sample() == watts(7800)
    dongle.run(2**31 - 1)
    assert meter.sample(2) is None
    assert "holds no value" in meter.poller.fault


@pytest.mark.parametrize("charging_w", [3000, 0, -2500])
def test_a_solaredges_battery_is_added_with_its_sign(family, charging_w):
    inverter, meter = family("solaredge-hybrid")
    inverter.charging_w = charging_w
    inverter.run(1200)
    assert meter.sample() == watts(1200)


def test_a_solaredge_whose_battery_has_no_value_gives_its_dc_power(family):
    inverter, meter = family("solaredge-hybrid")
    inverter.has_battery = False
    inverter.run(1200)
    assert meter.sample() == watts(1200)


def test_a_sum_keeps_the_sign_of_each_part(services, connect, modbus_port):
    services.start(Device(modbus_port, {1: 3700, 2: words("h", -2500)[0]}))
    assert connect({"host": "", "meters": [{"address": 1}, {"address": 2}]}).sample() == watts(1200)


@pytest.mark.parametrize("form", [{"device": "sma"}, {"address": 30775, "type": "int32"}])
def test_no_value_is_sleep_only_in_low_light(services, connect, modbus_port, caplog, form):
    east, west = FAMILIES["sma"](None), FAMILIES["sma"](None)
    west.unit = 4
    services.start(Gateway(modbus_port, {3: east, 4: west})).takes_one_client = False
    meter = connect({"host": "", "meters": [{"unit": 3}, {"unit": 4}]} | form)
    west.run(3000)
    east.run(12)
    assert meter.sample() == watts(3012)
    east.run(0, SLEEPING)
    assert meter.sample(60) == watts(3000)
    assert not caplog.text
    west.run(0, SLEEPING)
    assert meter.sample(60) is None, "3000 W do not fade to nothing in one poll"
    meter.is_dark = True
    assert meter.sample(60) == watts(0)


def test_no_value_is_no_fault_before_it_is_known_whether_it_is_night(family, caplog):
    inverter, meter = family("sma")
    inverter.run(0, SLEEPING)
    meter.is_dark = None
    assert (meter.sample(), meter.poller.fault) == (None, None)
    meter.is_dark = True
    assert meter.sample(10) == watts(0)
    assert not caplog.text


def test_a_blank_frame_from_a_fronius_is_no_trip_but_a_lasting_one_is_a_loss(family):
    inverter, meter = family("fronius")
    inverter.run(5000)
    assert meter.sample() == watts(5000)
    send_blank_frame(inverter)
    assert meter.sample(2) == watts(5000)
    assert meter.sample(10) is None
    assert "answers with zeros" in meter.poller.fault


def test_a_model_without_the_state_register_still_gives_its_power(family, caplog):
    inverter, meter = family("solis")
    inverter.run(5000)
    inverter.unreadable = {3043}
    assert [meter.sample(), meter.sample(2)] == [watts(5000)] * 2
    assert caplog.text.count("does not tell its state") == 1


def test_a_device_that_is_not_found_gives_its_hint(connect):
    meter = connect({"device": "huawei-sun2000", "host": ""})
    assert meter.sample() is None
    assert "own Wi-Fi, set port 6607" in meter.poller.fault
