"""A daemon that is up but useless, as each output tells it."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from sunahead.config import Config
from sunahead.frame import Frame
from sunahead.outputs.problems import names_of, problems_of
from sunahead.outputs.snapshot import Peers, RelayState
from sunahead.outputs.web.advice import notes
from sunahead.pipeline import Pipeline
from sunahead.report import CameraCondition, Reference, Report
from sunahead.status import Flag, Status
from support.commands import sunahead
from support.fieldbus import FRAME, cloudy_report
from support.runtime import unused_port
from support.solar import unix
from support.web import FakeScene, Site

NOON = unix("2026-06-21 11:15")
CONFIG = Config(site={"latitude": 48.1, "longitude": 11.6}, plant={"kwp": 10})


@pytest.fixture
def site(services, port):
    site = Site(unused_port())
    services.start(site.service())
    return site


def last_report(picture, unix_s, power_w):
    pipeline, random = Pipeline(CONFIG), np.random.default_rng(0)
    for step in range(16):
        pixels = np.clip(picture + random.normal(0, 2, picture.shape), 0, 255).astype(np.uint8)
        frame = Frame(pixels, 10.0 * step, unix_s + 10 * step)
        report = pipeline.process(frame, reference=Reference("ac_power", power_w + step))
    return report


def foliage():
    leaves = cv2.GaussianBlur(np.random.default_rng(1).random((120, 160)), (0, 0), 1.5)
    leaves = (leaves - leaves.min()) / np.ptp(leaves)
    return np.dstack([20 + 60 * leaves, 50 + 130 * leaves, 30 + 80 * leaves])


@pytest.mark.parametrize(
    ("picture", "unix_s", "power_w", "problem", "cure"),
    [
        (np.zeros((120, 160, 3)), NOON, 7800, "dark_by_day", "Uncover the lens"),
        (foliage(), NOON, 7800, "sun_not_found", "Turn the camera to the open sky"),
        (np.zeros((120, 160, 3)), NOON + 43_200, 0, "healthy", ""),
    ],
    ids=["black at noon", "trees", "midnight"],
)
def test_a_monitor_and_the_page_can_tell(sky, port, site, picture, unix_s, power_w, problem, cure):
    report, is_healthy = last_report(picture, unix_s, power_w), problem == "healthy"
    sky.publish(report), site.publish(report)
    code, text = site.request("/readyz")
    assert (site.request("/healthz")[0], code) == (200, 200 if is_healthy else 503)
    done = sunahead("read", f":{port}", "--require", "healthy")
    assert done.exit_code == (0 if is_healthy else 1)
    assert problem in text and (is_healthy or problem in done.stderr)
    bad = [note["todo"] for note in notes(site.store.read(), CONFIG, ()) if note["tone"] == "bad"]
    assert not bad if is_healthy else any(cure in todo for todo in bad)


def without_the_sun(cover=1.0, azimuth_deg=180.0, oriented=False, **changes):
    report = cloudy_report()
    power = replace(
        report.power, sun_elevation_deg=30.0, sun_azimuth_deg=azimuth_deg, oriented=oriented
    )
    defaults = {"flags": Flag.SUN_OUT_OF_VIEW, "scene": FakeScene(), "cloud_cover": cover}
    return replace(report, power=power, **defaults | changes)


def at_dusk(**changes):
    report = cloudy_report()
    return replace(report, power=replace(report.power, sun_elevation_deg=4.0), **changes)


@pytest.mark.parametrize(
    ("report", "problems"),
    [
        (replace(cloudy_report(), flags=Flag.REPLAY | Flag.SUN_COASTING), []),
        (Report(FRAME, Status.STARTING), []),
        (Report(FRAME, Status.NIGHT, Flag.REFERENCE_LOST), []),
        (at_dusk(flags=Flag.REFERENCE_LOST, camera_condition=CameraCondition.DARK), []),
        (replace(cloudy_report(), flags=Flag.REFERENCE_LOST), ["meter_lost"]),
        (replace(cloudy_report(), flags=Flag.WRITE_FAILED), ["write_failed"]),
        (replace(cloudy_report(), flags=Flag.CLOCK_SUSPECT, power=None), ["clock_suspect"]),
        (replace(cloudy_report(), camera_condition=CameraCondition.FOGGED), ["camera_blind"]),
        (Report(FRAME, Status.NO_SUN), ["sun_not_found"]),
        (Report(FRAME, Status.NO_SUN, camera_condition=CameraCondition.DIM), []),
        (without_the_sun(), []),
        (without_the_sun(cover=0.1), ["sun_not_found"]),
        (without_the_sun(cover=0.1, azimuth_deg=10.0), ["sun_not_found"]),
        (without_the_sun(cover=0.1, azimuth_deg=100.0), []),
        (without_the_sun(cover=0.1, oriented=True), []),
    ],
)
def test_night_overcast_and_a_low_sun_are_no_problems(sky, report, problems):
    sky.publish(report)
    assert names_of(problems_of(sky.store.read())) == problems


def test_a_lost_broker_and_a_failed_relay_are_flags_on_every_output(sky, port, site, mbpoll):
    for each in (sky, site):
        each.publish(cloudy_report())
    assert mbpoll("-r", 39, "-p", port, "127.0.0.1") == {39: 0}
    for store in (sky.store, site.store):
        store.peers = Peers(mqtt_fault="The MQTT broker is gone.")
        store.relay = RelayState(False, "fault", fault="No such line.")
    served = [mbpoll("-r", at, "-p", port, "127.0.0.1")[at] for at in (1, 39, 40079 + 39, 1901)]
    assert served == [Status.OK, 0b1100, 0b11000, 0b1_1000_0000]
    document, metrics = site.json("/api/forecast"), site.request("/metrics")[1]
    assert document["flags"][-2:] == document["health"]["problems"] == ["mqtt_lost", "relay_fault"]
    assert 'sunahead_flag{flag="mqtt_lost"} 1' in metrics and "\nsunahead_healthy 0" in metrics
    assert (site.request("/healthz")[0], site.request("/readyz")[0]) == (200, 503)
    assert "broker is gone" in str(site.json("/page/view")["notes"])
