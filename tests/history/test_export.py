"""`sunahead history`."""

import csv
import re
import shutil
from datetime import datetime
from pathlib import Path

import pytest

from sunahead.commands.history import history
from sunahead.config.loader import load_config
from sunahead.daemon import state_folder
from sunahead.errors import UserError
from sunahead.frame import Frame
from sunahead.history.local_time import frame_unix_s, iso, parse_span
from support.history import BERLIN, DAY_S, NOON, PIXELS, report_at, store

MANUAL = Path(__file__).parents[2] / "docs" / "formats.md"
SITE = "site: {latitude: 48, longitude: 11, timezone: europe/berlin}\n"


@pytest.fixture
def config(tmp_path, monkeypatch):
    """Three minutes on each of three days, with one shading a day."""
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    times_s = [day * DAY_S + time_s for day in range(3) for time_s in range(0, 180, 10)]
    reports = (report_at(s, s % DAY_S < 120, s % DAY_S >= 50, clear_w=5000) for s in times_s)
    store(tmp_path / "state", reports)
    path = tmp_path / "sunahead.yaml"
    path.write_text(SITE + "daemon: {state_dir: state}")
    return path


def exported(config, **options):
    history(config, config.with_name("out.csv"), **options)
    return list(csv.DictReader(config.with_name("out.csv").read_text().splitlines()))


def test_it_writes_a_row_a_minute_in_local_time_and_gives_the_verdict(config, capsys):
    rows = exported(config)
    assert len(rows) == 9
    expected = {
        "time": "2026-06-01T12:02:00+02:00",
        "status": "ok",
        "csi": "0",
        "ac_w": "1000",
        "reference": "",
        "forecast_60s_csi": "1",
        "forecast_120s_ac_w": "5000",
        "forecast_300s_csi": "",
    }
    assert {name: rows[2][name] for name in expected} == expected
    assert "3 of 3 shadings were warned of, typically 70 s ahead" in capsys.readouterr().err


def test_it_writes_the_events_with_the_old_columns_first(config):
    assert [",".join(row.values()) for row in exported(config, events=True, last="2026-06-01")] == [
        "2026-06-01T12:00:50+02:00,warning,true,70,camera,,70,,,,,",
        "2026-06-01T12:02:00+02:00,shading,warned,70,camera,,50,1,56,120,,1",
    ]


def test_with_no_file_to_write_it_prints_the_verdict(config, capsys):
    history(config)
    found, verdict, gaps, shares, *_ = capsys.readouterr().out.splitlines()
    assert found == "Found 9 minutes of history, 2026-06-01 12:00 to 2026-06-03 12:02."
    assert verdict.startswith("3 of 3 shadings were warned of")
    assert gaps == "Not judged: 20 s with sunahead not running."
    assert "on for 64% of the sunny time" in shares
    with pytest.raises(UserError, match="--out"):
        history(config, events=True)


@pytest.mark.parametrize(("version", "events"), [(1, 1), (2, 2), (3, 3)])
def test_a_file_of_each_version_is_exported_whole(config, capsys, version, events):
    kept = Path(__file__).with_name(f"history-v{version}.sqlite")
    shutil.copy(kept, config.with_name("state") / "history.sqlite")
    assert [row["status"] for row in exported(config)] == ["degraded", "stale"]
    rows = exported(config, events=True)
    assert (len(rows), rows[0]["warning_s"], rows[0]["depth"]) == (events, "70", "")
    assert "An earlier release recorded 1 of these" in capsys.readouterr().err


def test_a_damaged_file_is_exported_with_a_warning_and_left_as_it_is(config, capsys):
    path = config.with_name("state") / "history.sqlite"
    content = path.read_bytes()
    path.write_bytes(damaged := content[: 3 * 4096] + bytes(4096) + content[4 * 4096 :])
    assert len(exported(config)) == 9
    assert "is damaged" in capsys.readouterr().err
    assert path.read_bytes() == damaged


def test_the_manual_names_every_column(config):
    names = {*exported(config)[0], *exported(config, events=True)[0]}
    names |= {*exported(config, gaps=True)[0]}
    assert names <= set(re.findall(r"`(\w+)`", MANUAL.read_text()))


@pytest.mark.parametrize(
    ("first", "last", "count"),
    [
        ("2026-06-02", None, 6),
        (None, "2026/6/2", 6),
        ("20260602", "2026.06.02", 3),
        ("2026-06", "2026", 9),
        ("2026-06-01T12:01", "2026-06-02 12:01:00", 3),
        ("2026-06-01t10:01z", "2026-06-02 9:00", 2),
        ("2026-06-03T12:01:00+02:00", None, 2),
        ("2026-07", None, 0),
    ],
)
def test_from_and_to_narrow_it(config, first, last, count):
    assert len(exported(config, first=first, last=last)) == count


@pytest.mark.parametrize("text", ["01/02/2026", "2026-13", "2026-02-30", "0001", "soon", "25:00"])
def test_a_date_that_is_wrong_or_has_two_readings_is_refused(text):
    with pytest.raises(UserError, match="Put the year first"):
        parse_span(text, None, BERLIN)


def test_an_end_before_the_start_is_refused():
    with pytest.raises(UserError, match="must be later"):
        parse_span("today", "Yesterday", BERLIN)


def test_a_day_on_which_the_clocks_change_has_its_true_length():
    spans = (parse_span(day, day, BERLIN) for day in ("2026-03-29", "2026-10-25"))
    assert [(end_s - start_s) / 3600 for start_s, end_s in spans] == [23, 25]


def test_a_time_with_no_zone_keeps_its_reading():
    frame = Frame(PIXELS, 0, datetime.fromisoformat("2026-06-01T12:00Z").timestamp(), dated=False)
    assert frame_unix_s(frame, BERLIN) == NOON
    assert iso(frame_unix_s(frame, None), None).startswith("2026-06-01T12:00")


def test_it_finds_the_services_folder_from_a_shell(config, monkeypatch):
    config.write_text(SITE)
    monkeypatch.setattr(state_folder, "SERVICE_FOLDER", config.with_name("elsewhere"))
    with pytest.raises(UserError, match=r"no history at .*elsewhere.* set daemon.state_dir"):
        exported(config)
    monkeypatch.setattr(state_folder, "SERVICE_FOLDER", config.with_name("state"))
    files = set(config.with_name("state").iterdir())
    assert len(exported(config)) == 9
    assert set(config.with_name("state").iterdir()) == files, "root must leave no file of its own"


@pytest.mark.parametrize("out", ["sunahead.yaml", "state/history.sqlite", "missing/out.csv"])
def test_a_bad_place_for_the_csv_is_refused_and_nothing_is_lost(config, out):
    with pytest.raises(UserError, match=out):
        history(config, config.parent / out)
    assert len(exported(config)) == 9


@pytest.mark.parametrize("given", ["Asia/Kolkatta", "kolkata"])
def test_a_wrong_time_zone_gets_a_suggestion(config, given):
    config.write_text(SITE.replace("europe/berlin", given))
    with pytest.raises(UserError, match=r"site.timezone must be .* such as Asia/Kolkata"):
        load_config(config)
