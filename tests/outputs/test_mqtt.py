"""Against a real mosquitto."""

import json
import socket
import ssl
import subprocess
from dataclasses import replace

import pytest

from sunahead.config.connection_settings import MqttSettings
from sunahead.errors import UserError
from sunahead.outputs.mqtt import MqttService, service
from sunahead.outputs.mqtt.discovery import ENTITIES, announcement
from sunahead.outputs.snapshot import RelayState
from sunahead.status import Flag, Status
from support.fieldbus import cloudy_report, eventually, flat_report
from support.mosquitto import PASSWORD


@pytest.fixture
def publish(services, sky, broker, monkeypatch):
    monkeypatch.setattr(service, "LOOK_PERIOD_S", 0.01)

    def start(**settings):
        settings = MqttSettings(**{"host": "127.0.0.1", "port": broker.port} | settings)
        return services.start(MqttService(settings, sky.store))

    return start


@pytest.fixture
def home(broker):
    broker.start()
    return broker.subscribe()


@pytest.fixture
def certificate(broker, tool, tmp_path):
    """Starts the broker with TLS and a password, and gives its authority's certificate.

    As in Mosquitto's own recipe, the authority lists no key usage.
    """

    def issue(name, *options):
        request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
        files = f"-config empty.cnf -subj /CN={name} -out {name}.pem -keyout {name}.key"
        command = [tool("openssl"), *request.split(), *files.split(), *options]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    (tmp_path / "empty.cnf").write_text("[req]\ndistinguished_name=name\n[name]\n")
    issue("ca", "-addext", "basicConstraints=critical,CA:TRUE")
    issue("broker", "-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "subjectAltName=IP:127.0.0.1")
    logins = tmp_path / "logins"
    subprocess.run([tool("mosquitto_passwd"), "-c", "-b", logins, "roof", PASSWORD], check=True)
    broker.start(
        f"certfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.key\npassword_file {logins}"
    )
    return tmp_path / "ca.pem"


@pytest.fixture
def strict_tls(monkeypatch):
    """Python 3.13's defaults, on any Python."""
    create = ssl.create_default_context

    def create_strict(**options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    monkeypatch.setattr(ssl, "create_default_context", create_strict)


def test_home_assistant_discovers_the_forecast(home, publish):
    publish()
    assert home.sensors_at("ok") == {
        "status": "ok",
        "warning": "ON",
        "csi_now": "98.0",
        "cloud_cover": "31.0",
        "window_min_csi": "13.3",
        "window_min_p10": "6.5",
        "window_p_shade": "87.0",
        "shade_begins_s": "90",
        "shade_ends_s": "210",
        "skill_120_s": "25.0",
        "flags": "learning",
        "problems": "OFF",
        "ghi_now_w_m2": "786",
        "clear_ghi_now_w_m2": "800",
        "ac_now_w": "7860",
        "clear_ac_now_w": "8000",
        "window_min_ac_w": "1929",
        "window_min_ac_p10_w": "1453",
        "ac_in_60_s_w": "7574",
        "ac_in_120_s_w": "1929",
        "ac_in_300_s_w": "7860",
        "ac_in_600_s_w": "7860",
    }
    forecast = home.json("forecast")
    assert (len(forecast["csi"]), forecast["p90"][15], forecast["ac_w"][15]) == (61, 0.18, 1700)
    assert home.json("state")["flags"] == ["learning"]


def test_no_value_never_shows_as_a_number(home, publish, sky):
    publish()
    home.sensors_at("ok")
    for status in (Status.STARTING, Status.NIGHT, Status.NO_SUN, Status.STALE):
        sky.enter(status)
        shown = home.sensors_at(status.label)
        still_true = {"status", "flags", "skill_120_s", "clear_ghi_now_w_m2", "clear_ac_now_w"}
        assert shown.pop("problems") == ("ON" if status >= Status.NO_SUN else "OFF")
        assert {shown[key] for key in shown.keys() - still_true} == {"unavailable"}
        assert shown["status"] == status.label
        assert home.json("forecast")["csi"] is None


def test_a_clear_sky_with_no_site_lists_no_watts(home, publish, sky):
    sky.publish(flat_report(1.0))
    publish()
    shown = home.sensors_at("ok")
    assert (shown["warning"], shown["shade_begins_s"]) == ("OFF", "unknown")
    assert "ac_now_w" not in shown


def test_the_ids_are_those_of_earlier_releases_though_the_device_has_an_area(home, publish):
    publish()
    home.sensors_at("ok")
    names = """status direct_sunlight lowest_sunlight_ahead lowest_sunlight_ahead_cautious
        chance_of_shade shade_begins_in shade_ends_in cloud_cover skill_at_two_minutes irradiance
        clear_sky_irradiance available_power clear_sky_power lowest_power_ahead
        lowest_power_ahead_cautious power_in_1_min power_in_2_min power_in_5_min power_in_10_min"""
    ids = {"binary_sensor.sunahead_ramp_warning", *(f"sensor.sunahead_{n}" for n in names.split())}
    assert ids <= home.entities().keys()
    _, other = announcement(ENTITIES[0], MqttSettings(host="broker", topic="PV/Dach Süd_2"))
    assert other["default_entity_id"] == "sensor.pv_dach_süd_2_status"


def test_a_warning_about_power_renames_the_chance_and_keeps_its_id(home, publish, sky):
    def name():
        topic = "homeassistant/sensor/sunahead/window_p_shade/config"
        return json.loads(home.messages[topic])["name"]

    publish()
    home.sensors_at("ok")
    assert name() == "Chance of shade"
    flags = Flag.REFERENCE_DISAGREES | Flag.SUN_OUT_OF_VIEW
    sky.publish(replace(cloudy_report(), warning_below_w=2500.0, flags=flags))
    shown = home.sensors_at("degraded")
    assert (name(), shown["warning_below_w"]) == ("Chance of low power", "2500")
    assert shown["flags"] == "reference_disagrees, sun_out_of_view"
    assert home.entities()["sensor.sunahead_chance_of_shade"] == "87.0"


def test_the_relay_is_published_as_it_switches(home, publish, sky):
    publish()
    assert "relay_on" not in home.sensors_at("ok")
    for relay, shown in (
        (RelayState(True, "forecast"), "ON"),
        (RelayState(False, "least_time", 30), "OFF"),
        (RelayState(False, "fault", fault="No line."), "unavailable"),
    ):
        sky.store.relay = relay
        eventually(lambda shown=shown: home.sensors_at("ok").get("relay_on") == shown)


def test_it_repeats_itself_only_as_a_heartbeat(home, publish, sky):
    sky.enter(Status.STALE)
    publish(discovery=False)
    assert home.sensors_at("stale") == {}
    sky.now_s += 10
    eventually(lambda: home.json("state")["age_s"] == 16)
    assert home.states == 2


def test_everything_returns_after_a_broker_restart(home, publish, broker, sky, caplog):
    publish()
    before = home.sensors_at("ok")
    broker.stop()
    eventually(lambda: "is gone" in caplog.text)
    broker.start()
    home = broker.subscribe()
    eventually(lambda: sky.publish(cloudy_report()) or home.json("state"))
    assert home.sensors_at("ok") == before


def test_a_broker_that_comes_late_is_found(publish, broker, sky, caplog):
    publish()
    eventually(lambda: "Connection refused" in caplog.text)
    broker.start()
    home = broker.subscribe()
    assert eventually(lambda: sky.publish(cloudy_report()) or home.json("state"))["csi_now"] == 0.98


@pytest.mark.parametrize("is_clean", [True, False])
def test_going_away_leaves_offline_and_no_values(home, publish, broker, services, is_clean):
    publisher = publish()
    home.sensors_at("ok")
    if is_clean:
        services.stop(publisher)
    else:
        client = publisher._broker._client
        client.reconnect_delay_set(3600, 3600)
        client.socket().shutdown(socket.SHUT_RDWR)
    eventually(lambda: home.messages["sunahead/availability"] == "offline")
    assert set(home.sensors_at("ok").values()) == {"unavailable"}
    latecomer = broker.subscribe()
    eventually(lambda: len(latecomer.retained) > len(home.entities()))
    assert {t for t in latecomer.retained if t.startswith("sunahead")} == {"sunahead/availability"}


def test_tls_and_a_password(certificate, strict_tls, publish, broker):
    with (
        socket.create_connection(("127.0.0.1", broker.port)) as line,
        pytest.raises(ssl.SSLCertVerificationError),
    ):
        ssl.create_default_context(cafile=certificate).wrap_socket(
            line, server_hostname="127.0.0.1"
        )
    home = broker.subscribe(ca_file=certificate)
    publish(tls=True, ca_file=certificate, username="roof", password=PASSWORD)
    assert home.sensors_at("ok")["csi_now"] == "98.0"


@pytest.mark.parametrize(
    ("mistake", "cure"),
    [
        ({"password": "hunter2"}, "Check mqtt.username and mqtt.password"),
        ({"ca_file": None}, "certificate that we cannot trust"),
        ({"host": "localhost"}, "Hostname mismatch"),
        ({"ca_file": None, "tls": False}, "mqtt.tls"),
    ],
)
def test_a_mistake_is_logged_without_the_password(certificate, publish, caplog, mistake, cure):
    right = {"tls": True, "ca_file": certificate, "username": "roof", "password": PASSWORD}
    publish(**right | mistake)
    eventually(lambda: cure in caplog.text)
    assert PASSWORD not in caplog.text and "hunter2" not in caplog.text


def test_a_ca_file_that_is_no_certificate(publish, tmp_path):
    (tmp_path / "ca.pem").write_text("not PEM")
    with pytest.raises(UserError, match="holds no certificate"):
        publish(tls=True, ca_file=tmp_path / "ca.pem")


def test_ids_suit_home_assistant_and_differ_between_cameras():
    roots = ["sunahead", "sunahead/roof", "sunahead/Dach Süd", "sunahead/Dach Sød"]
    settings = [MqttSettings(host="broker", topic=root) for root in roots]
    topics = [announcement(entity, each)[0] for each in settings for entity in ENTITIES]
    assert len(set(topics)) == len(topics)
    assert all(t.isascii() and " " not in t and t.count("/") == 4 for t in topics)
