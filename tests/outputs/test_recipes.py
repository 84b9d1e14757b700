"""The manual's recipes, as printed, against the daemon and its own pipeline as a cloud passes."""

import shlex
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import jinja2
import numpy as np
import pytest
import yaml
from typer.testing import CliRunner

from sunahead.camera.capture import Captured
from sunahead.daemon import engine
from sunahead.outputs.mqtt import service
from sunahead_hil import controller
from sunahead_hil.cli import build_app
from sunahead_hil.simulator import lone_cloud_sky
from support.fieldbus import eventually, manual_blocks
from support.runtime import HandCamera, Harness

STEP_S = 10
LOAD_W = 5000
PLANT = "site: {latitude: 48, longitude: 11}\nplant: {kwp: 10, tilt_deg: 30}\n"
TEMPLATES = jinja2.Environment(undefined=jinja2.StrictUndefined)
compiled = cache(TEMPLATES.from_string)


class StagedCamera(HandCamera):
    def show(self, frame):
        self._ring.put(Captured(frame, self._clock()))


@pytest.fixture(scope="module")
def passing_cloud():
    """The frames, and when the one shadow begins and ends."""
    frames, csi = zip(*lone_cloud_sky("steady").frames(720, STEP_S), strict=True)
    shaded_s = STEP_S * np.flatnonzero(np.array(csi) < 0.5)
    return [replace(frame, dated=True) for frame in frames], shaded_s[0], shaded_s[-1]


@pytest.fixture
def daemon(tmp_path, monkeypatch):
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.setattr(engine, "Capture", StagedCamera)
    monkeypatch.setattr(service, "LOOK_PERIOD_S", 0.002)
    harness = Harness(tmp_path)
    yield harness
    harness.stop()


def play(daemon, frames):
    """Yields each frame's time, once the daemon serves its forecast."""
    for sequence, frame in enumerate(frames, 1):
        daemon.clock.now_s += STEP_S
        daemon.parts.capture.show(frame)
        eventually(lambda sequence=sequence: daemon.read().sequence == sequence)
        yield frame.time_s


def python_recipes(port):
    names = {}
    for code in manual_blocks("integrate.md", "Recipes", "python"):
        exec(code.replace("5020", str(port)).replace("timeout=1", "timeout=30"), names)
    return SimpleNamespace(**names)


def fastest_change_per_min(values):
    return np.abs(np.subtract(values[6:], values[:-6])).max()


def test_the_ramp_recipes_are_the_rules_that_the_studies_measure():
    recipes, rng = python_recipes(5020), np.random.default_rng(0)
    for _ in range(50):
        output_w, panels_w, stored_wh = rng.uniform([0, 0, -100], [9000, 9000, 100])
        step_s = rng.choice([1, 300])
        for ahead_w in (None, np.abs(panels_w + np.cumsum(rng.normal(0, 500, 61)))):
            listed = None if ahead_w is None else ahead_w.tolist()
            assert recipes.next_limit(output_w, step_s, listed) == pytest.approx(
                controller.next_limit(output_w, step_s, ahead_w, 1000)
            )
            bounds = [np.nan] * 2 if ahead_w is None else controller.battery_bounds(ahead_w, 1000)
            assert recipes.next_output(
                output_w, step_s, panels_w, stored_wh, listed
            ) == pytest.approx(
                controller.step_output(output_w, step_s, panels_w, *bounds, 3600 * stored_wh, 1000)
            )


def test_the_ramp_recipes_act_in_watts_before_the_shade(daemon, passing_cloud):
    frames, begins_s, _ = passing_cloud
    daemon.start(PLANT)
    recipes = python_recipes(daemon.port)
    panels_w, limited_w, smoothed_w, battery_w = [], [], [], []
    for time_s in play(daemon, frames[: begins_s // STEP_S + 6]):
        if (ahead_w := recipes.read_watts(recipes.EXPECTED)) is None:
            continue
        panels_w.append(now_w := ahead_w[0])
        limited_w.append(min(now_w, recipes.control_inverter((limited_w or [now_w])[-1], STEP_S)))
        stored_wh = -sum(battery_w) * STEP_S / 3600
        both = recipes.control_battery((smoothed_w or [now_w])[-1], STEP_S, now_w, stored_wh)
        smoothed_w.append(both[0])
        battery_w.append(both[1])
        if time_s == begins_s - 60:
            assert limited_w[-1] < now_w - 2000 and battery_w[-1] < -500, "both have begun"
    drop_w = fastest_change_per_min(panels_w)
    assert drop_w > 4000
    assert fastest_change_per_min(limited_w) < drop_w / 2
    assert fastest_change_per_min(smoothed_w) <= 1000.001
    assert max(np.abs(battery_w)) < 0.7 * drop_w

    daemon.clock.now_s += 60
    assert recipes.control_inverter(5000, 2) == pytest.approx(5030), "no forecast is not 0 W"
    assert recipes.control_battery(5000, 2, 5000, 0) == (5000, 0)


def test_the_reserve_is_ready_a_minute_before_the_shade(daemon, passing_cloud):
    frames, begins_s, ends_s = passing_cloud
    daemon.start(PLANT)
    reserve_w = python_recipes(daemon.port).reserve_w

    reserves_w = {time_s: reserve_w(LOAD_W) for time_s in play(daemon, frames)}
    assert reserves_w[0] == LOAD_W
    assert all(0 < reserves_w[s] < LOAD_W for s in range(begins_s - 60, ends_s, STEP_S))
    assert reserves_w[frames[-1].time_s] == 0
    daemon.clock.now_s += 60
    assert reserve_w(LOAD_W) == LOAD_W, "the camera has stopped"
    daemon.stop()
    assert [reserve_w(LOAD_W), reserve_w(LOAD_W)] == [LOAD_W] * 2


def is_true(condition, sensors, variables):
    """As Home Assistant renders a template. It gives `unknown` for an entity that is not there."""

    def state(entity_id):
        return sensors.get(entity_id, "unknown")

    TEMPLATES.filters |= {"states": state, "float": float}
    TEMPLATES.tests["has_value"] = lambda each: state(each) not in ("unknown", "unavailable")
    return compiled(condition["value_template"]).render(variables).strip() == "True"


def switchings(automation, timeline, state):
    """Home Assistant's `choose`, at each time of the timeline. The switch has long been `state`."""
    changes, changed_s = [], -np.inf

    def holds(condition, time_s, sensors):
        if condition["condition"] == "state":
            lasted = time_s - changed_s >= 60 * condition["for"]["minutes"]
            return condition["state"] == state and lasted
        return is_true(condition, sensors, automation["variables"])

    for time_s, sensors in timeline.items():
        for choice in automation["action"][1]["choose"]:
            if all(holds(condition, time_s, sensors) for condition in choice["conditions"]):
                state = choice["sequence"][0]["service"].removeprefix("switch.turn_")
                changes.append((state, changed_s := time_s))
                break
    return changes


def test_the_heat_pump_does_not_cycle_for_one_cloud(daemon, broker, passing_cloud):
    frames, begins_s, ends_s = passing_cloud
    broker.start()
    home = broker.subscribe()
    daemon.start(f"{PLANT}mqtt: {{host: 127.0.0.1, port: {broker.port}}}")
    timeline = {}
    for sequence, time_s in enumerate(play(daemon, frames), 1):
        eventually(lambda sequence=sequence: home.json("state").get("sequence") == sequence)
        if time_s >= begins_s - 60:
            timeline[time_s] = home.entities()
    (automation,) = map(yaml.safe_load, manual_blocks("integrate.md", "Recipes", "yaml"))

    now_w = [float(each["sensor.sunahead_available_power"]) for each in timeline.values()]
    assert min(now_w) < LOAD_W < min(now_w[0], now_w[-1]), "the present power alone would cycle it"
    assert switchings(automation, timeline, "on") == []
    ((state, started_s),) = switchings(automation, timeline, "off")
    assert state == "on" and started_s >= ends_s, "the last frame of shade has a CSI of 0.48"

    daemon.clock.now_s += 60
    home.sensors_at("stale")
    timeline |= dict.fromkeys(range(720, 2000, STEP_S), home.entities())
    assert switchings(automation, timeline, "off")[1:] == [("off", started_s + 600)]
    variables = automation["variables"]
    variables["stop_without_forecast"] = False
    assert switchings(automation, timeline, "off")[1:] == []

    (is_missing,) = automation["action"][0]["if"]
    assert not any(is_true(is_missing, sensors, variables) for sensors in timeline.values())
    renamed = {f"{name}_2": state for name, state in timeline[started_s].items()}
    assert is_true(is_missing, renamed, variables)


def test_the_controller_ramps_down_ahead_of_the_shade(daemon, passing_cloud, monkeypatch):
    frames, begins_s, _ = passing_cloud
    daemon.start()
    times_s = play(daemon, frames)

    def next_frame(_):
        if next(times_s) > begins_s + 30:
            raise KeyboardInterrupt

    monkeypatch.setattr(controller, "sleep", next_frame)
    (command,) = manual_blocks("integrate.md", "Recipes", "sh")
    arguments = shlex.split(command.replace("5020", str(daemon.port)))[1:]
    lines = CliRunner().invoke(build_app(), arguments, catch_exceptions=False).stdout.splitlines()
    rows = [line.replace("%", "").split() for line in lines if "output" in line]
    available, output = np.array([(row[2], row[4]) for row in rows], int).T

    def fastest_fall_per_min(percent):
        return (percent[:-6] - percent[6:]).max()

    assert 10 < fastest_fall_per_min(output) <= 20 < 50 < fastest_fall_per_min(available)
