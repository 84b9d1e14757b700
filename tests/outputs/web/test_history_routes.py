import re
import socket
import urllib.request
from dataclasses import replace
from pathlib import Path

import pytest

from sunahead.commands.history import history
from sunahead.outputs.web.history_routes import HistoryRoutes
from support.history import DAY_S, new_writer, report_at, store

MANUAL = Path(__file__).parents[3] / "docs" / "formats.md"


def two_hours(day):
    """An hour of sun at 6 kW, of which the last 90 s are a warning, and an hour of shade."""
    for time_s in range(0, 7201, 30):
        yield report_at(day * DAY_S + time_s, time_s < 3600, time_s >= 3510, clear_w=6000)


@pytest.fixture
def site(site, tmp_path):
    site.history = store(tmp_path, (report for day in (0, 4, 31) for report in two_hours(day)))
    return site


def test_a_day_has_its_rows_its_events_and_their_sum(site):
    day = site.json("/api/history?day=2026-06-05")
    assert (day["from"], day["to"]) == ("2026-06-05T00:00:00+02:00", "2026-06-06T00:00:00+02:00")
    assert (day["earlier"], day["later"], day["saved"]) == ("2026-06-01", "2026-07-02", True)
    assert day["verdict"] == "1 of 1 shading was warned of, 90 s ahead; no false alarms."
    assert day["minutes"]["time"][60] == day["events"][1]["time"] == "2026-06-05T13:00:00+02:00"
    assert day["minutes"]["csi"] == [1] * 60 + [0] * 61
    assert day["summary"]["sunshine_s"] == pytest.approx(3600, abs=30)
    assert day["summary"]["modelled_wh"] == pytest.approx(6000 + 1200, rel=0.01)
    assert day["summary"]["metered_wh"] is None


def test_a_day_has_its_findings_and_each_shading_its_picture(site):
    day = site.json("/api/history?day=2026-06-05")
    assert "on for 3% of the sunny time" in " ".join(day["findings"])
    assert (day["summary"]["f1"], day["summary"]["lost_wh"]) == (0.857, 4800)
    assert day["events"][0]["picture"] is None
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"{site.url}/{day['events'][1]['picture']}") as reply:
        assert (reply.headers["Content-Type"], reply.read(2)) == ("image/jpeg", b"\xff\xd8")
    codes = [site.request(f"/api/history.jpg?at={at}")[0] for at in ("1", "nan", "1e999", "x")]
    assert codes == [404, 404, 404, 400]


def test_a_month_has_its_days(site):
    month = site.json("/api/history?month=2026-06")
    assert [day["shadings"] for day in month["days"]] == [1, 0, 0, 0, 1] + [0] * 25
    assert month["days"][0]["csi"][47:58] == [None, 1, 1, 1, 1, 0, 0, 0, 0, 0, None]
    assert (month["summary"]["shadings"], month["summary"]["minutes"]) == (2, 242)


def test_with_no_date_it_gives_the_newest(site):
    assert site.json("/api/history")["from"].startswith("2026-07-02")
    assert site.json("/api/history?month=")["from"].startswith("2026-07-01")


@pytest.mark.parametrize(
    ("query", "rows"),
    [("from=2026-06-01T12:30:00+02:00&to=2026-06-05T12:10", 101), ("from=2026-07-01", 121)],
)
def test_from_and_to_give_the_same_rows_as_json_and_as_csv(site, query, rows):
    minutes = site.json(f"/api/history?{query}")["minutes"]
    header, *lines = site.request(f"/api/history.csv?{query}")[1].splitlines()
    assert header.split(",") == list(minutes)
    assert [line.partition(",")[0] for line in lines] == minutes["time"]
    assert len(lines) == rows


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("day=1';DROP+TABLE+minutes", "Put the year first"),
        ("day=9999-12-31", "Put the year first"),
        ("date=2026-06-01", "Give day, or month"),
        ("from=2026-06-01&to=2026-06-08", "at most 7 days"),
    ],
)
def test_a_bad_question_is_told_what_to_ask(site, query, words):
    code, text = site.request(f"/api/history?{query}")
    assert code == 400
    assert words in text


@pytest.mark.parametrize("table", ["minutes", "events", "gaps"])
def test_the_command_gives_the_pages_verdict_and_its_csv(site, tmp_path, capsys, table):
    config, out = tmp_path / "sunahead.yaml", tmp_path / "out.csv"
    config.write_text(
        "site: {latitude: 48, longitude: 11, timezone: Europe/Berlin}\ndaemon: {state_dir: .}"
    )
    history(config, out, "2026-06", "2026-06", table == "events", table == "gaps")
    month, said = site.json("/api/history?month=2026-06"), capsys.readouterr().err.splitlines()
    assert said[1:] == [f"{month['verdict']} {month['judged_by']}", *month["findings"]]
    assert "could not be judged" in month["verdict"]
    assert site.request(f"/api/history.csv?month=2026-06&rows={table}") == (200, out.read_text())
    assert site.request("/api/history.csv?rows=all")[0] == 400


def test_a_download_that_stalls_holds_no_more_than_it_has_sent(site, monkeypatch):
    """Each day is made as large as all the buffers of a socket."""
    asked = []

    def lines(self, reader, table, span):
        asked.append(span)
        return bytes(8_000_000)

    monkeypatch.setattr(HistoryRoutes, "_csv_lines", lines)
    with socket.socket() as client:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        client.connect(("127.0.0.1", site.port))
        client.sendall(b"GET /api/history.csv?month=2026-06 HTTP/1.1\r\nHost: here\r\n\r\n")
        assert client.recv(12) == b"HTTP/1.1 200"
        for _ in range(5):  # These share the download's thread, which could have run ahead.
            site.json("/api/history?day=2026-06-02")
    assert [span.end_s - span.start_s for span in asked] == [DAY_S]


def test_an_empty_a_damaged_and_a_disabled_history_each_say_so(site):
    site.history.path.write_text("damaged" * 100)
    code, text = site.request("/api/history")
    assert (code, "rename it" in text) == (503, True)
    site.history = new_writer(None)
    empty = site.json("/api/history")
    assert (empty["minutes"]["time"], empty["saved"]) == ([], False)
    site.history = None
    assert site.request("/api/history")[0] == 404


def test_faults_of_the_disk_and_of_a_reload_are_on_the_page_and_in_the_metrics(site):
    assert "sunahead_reload_refused 0" in site.request("/metrics")[1]
    snapshot = site.store.snapshot
    health = replace(snapshot.health, storage_fault="Read-only.", reload_fault="Line 3.")
    site.store.snapshot = replace(snapshot, health=health)
    storage, reload = site.json("/page/view")["notes"]
    assert (storage["todo"][:10], reload["todo"]) == ("Read-only.", "Line 3.")
    for name in "reload_refused", "state_unwritable":
        assert f"sunahead_{name} 1" in site.request("/metrics")[1]


def test_the_manual_names_every_key(site):
    day, month = site.json("/api/history"), site.json("/api/history?month=")
    names = {*day, *day["summary"], *month, *month["days"][0]}
    assert names <= set(re.findall(r"`(\w+)`", MANUAL.read_text()))
