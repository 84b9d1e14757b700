"""The history in the real daemon."""

from dataclasses import replace

from sunahead.history.local_time import Span
from sunahead.history.reader import read_history
from sunahead.status import Flag, Status

A_FRAME_A_MINUTE = "camera: {interval_s: 60}\ndaemon: {state_dir: state}\n"


def statuses(folder):
    with read_history(folder / "state/history.sqlite") as reader:
        return [row.status for row in reader.minutes(Span())]


def test_it_is_on_by_default_and_holds_what_was_served_and_the_outages(rig, tmp_path):
    rig.start(A_FRAME_A_MINUTE)
    rig.engine.worker.swap(replace(rig.parts, wall_clock=lambda: 1.7e9 + rig.clock()))
    rig.frame()
    rig.full_cost_s = 31
    rig.frame()
    for passed_s in 180, 60:
        rig.clock.now_s += passed_s
        rig.settle()
    rig.stop()
    assert statuses(tmp_path) == ["ok", "degraded", "stale", "stale"]


def test_it_can_be_turned_off(rig, tmp_path):
    rig.start(A_FRAME_A_MINUTE + "history: {enabled: no}")
    rig.frame()
    rig.stop()
    assert [path.name for path in (tmp_path / "state").iterdir()] == ["learned.npz"]


def test_a_reload_loses_no_row_and_a_new_name_keeps_the_pipeline(rig, systemd, tmp_path):
    rig.start(A_FRAME_A_MINUTE + "site: {latitude: 48, longitude: 11}")
    before = rig.parts
    for _ in range(3):
        rig.frame()
    rig.configure(A_FRAME_A_MINUTE + "site: {latitude: 48, longitude: 11, name: B, timezone: UTC}")
    rig.reload(systemd)
    assert rig.parts.pipeline is before.pipeline
    assert rig.parts.history is not before.history
    rig.frame()
    rig.stop()
    assert statuses(tmp_path) == ["ok"] * 4


def test_a_history_that_fails_costs_no_forecast(rig, tmp_path, monkeypatch):
    (tmp_path / "state/history.sqlite").mkdir(parents=True)
    rig.start(A_FRAME_A_MINUTE)
    rig.frame()
    rig.frame()
    rig.parts.history.wait(60)
    values = rig.frame()
    assert (values.status, values.flags) == (Status.OK, Flag.WRITE_FAILED)
    assert "history.sqlite" in rig.daemon.store.read().health.storage_fault
    monkeypatch.setattr(rig.parts.history, "add", lambda _: 1 / 0)
    assert rig.frame().status is Status.OK
