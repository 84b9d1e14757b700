import logging
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from sunahead.outputs.snapshot import RelayState
from sunahead.outputs.web import service
from sunahead.report import YearlyView
from sunahead.status import Status
from support.fieldbus import cloudy_report, eventually
from support.web import Site, metered_report, pictured_report

MANUAL = Path(__file__).parents[3] / "docs" / "formats.md"
WITHOUT_FORECAST = [status for status in Status if not status.usable]


def metrics(site):
    families = text_string_to_metric_families(site.request("/metrics")[1])
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_the_json_holds_the_forecast(site):
    report = cloudy_report()
    site.publish(report)
    site.now_s += 1.5
    document = site.json("/api/forecast")
    assert document["csi"] == pytest.approx(report.forecast.csi, abs=5e-4)
    assert document["p10"] == pytest.approx(report.forecast.p10, abs=5e-4)
    assert document["ac_w"]["p90"] == pytest.approx(report.power.ac_w.p90, abs=0.5)
    assert document["ghi_w_m2"]["clear"] == [800] * 61
    expected = {
        "version": 1,
        "status": "ok",
        "flags": ["learning"],
        "time": "2026-05-05T17:00:02+00:00",
        "age_s": 1.5,
        "lead_s": list(range(0, 601, 10)),
        "shade_begins_s": 90,
        "warning": True,
        "onset_guessed": False,
        "window_min_ac_w": round(report.power.ac_w.expected[12]),
        "window_min_ac_p10_w": round(report.power.ac_w.p10[12]),
        "wind_from_deg": 225,
        "skill": {"60": -0.001, "120": 0.25, "300": None},
    }
    assert {key: document[key] for key in expected} == expected


@pytest.mark.parametrize("status", WITHOUT_FORECAST)
def test_no_data_never_passes_for_a_forecast(site, status):
    site.publish(cloudy_report())
    keys = site.json("/api/forecast").keys()
    site.enter(status)
    document = site.json("/api/forecast")
    assert document.keys() == keys
    assert document["status"] == status.label
    assert document["csi"] == document["p_shade"] == document["ac_w"]["expected"] == []
    assert document["warning"] is document["window_min_csi"] is None
    samples = metrics(site)
    assert samples["sunahead_status", status.label] == 1
    assert not {"sunahead_csi", "sunahead_warning"} & {name for name, *_ in samples}
    code = 503 if status is Status.STALE else 200
    assert site.request("/healthz") == (code, f"{status.label}\n")


def test_every_route_answers_before_the_first_frame(site):
    assert site.json("/api/forecast")["status"] == "starting"
    assert site.json("/page/view")["drawing"] is None
    assert metrics(site)[("sunahead_frames_total",)] == 0
    assert site.request("/")[0] == 200


def test_odd_values_still_make_valid_json(site):
    report = pictured_report(cloud_cover=np.float32("nan"))
    site.publish(replace(report, frame=replace(report.frame, unix_s=1e18)))
    document = site.json("/page/view")["forecast"]
    assert document["cloud_cover"] is document["time"] is None


def test_metrics(site):
    site.publish(cloudy_report())
    samples = metrics(site)
    assert all(name.startswith(("sunahead_", "process_")) for name, *_ in samples)
    assert samples["sunahead_csi", "120"] == cloudy_report().forecast.csi[12]
    assert samples["sunahead_flag", "learning"] == samples[("sunahead_warning",)] == 1
    assert samples["sunahead_flag", "over_budget"] == samples["sunahead_status", "stale"] == 0
    assert samples[("sunahead_missed_deadlines_total",)] == 3
    assert samples["sunahead_reference_skill_ratio", "120"] == -0.3
    assert samples[("sunahead_process_resident_memory_bytes",)] > 1e7
    assert samples[("process_resident_memory_bytes",)] > 1e7


def test_the_meter_and_what_it_taught_are_served_until_the_pictures_stop(site):
    site.publish(metered_report(warning_below_w=4500, yearly_view=YearlyView(0.5, 0.8, (0, 0))))
    document, samples = site.json("/api/forecast"), metrics(site)
    assert document["warning_below_w"] == samples[("sunahead_warning_below_watts",)] == 4500
    assert document["reference"]["value"] == samples[("sunahead_reference_power_watts",)] == 7800
    assert document["reference"]["ratio"] == samples[("sunahead_reference_ratio",)] == 0.98
    assert document["learned"]["lag_s"] == samples[("sunahead_learned_lag_seconds",)] == -4
    assert document["view"]["energy_share"] == samples[("sunahead_view_energy_ratio",)] == 0.5
    assert max(document["learned"]["day"]["configured_ac_w"]) == 8000
    site.now_s += 60
    stale = site.json("/api/forecast")
    assert stale["learned"].keys() == document["learned"].keys()
    assert stale["reference"]["value"] is None
    assert ("sunahead_reference_power_watts",) not in metrics(site)


def test_a_relay_that_cannot_be_switched_has_no_sample_of_its_state(site):
    assert site.json("/api/forecast")["relay"]["on"] is None
    site.store.relay = RelayState(True, "forecast")
    assert site.json("/api/forecast")["relay"]["on"] == metrics(site)[("sunahead_relay_on",)] == 1
    site.store.relay = RelayState(False, "fault", fault="No such line.")
    assert metrics(site)[("sunahead_relay_fault",)] == 1
    assert ("sunahead_relay_on",) not in metrics(site)


def test_the_manual_names_every_key_and_metric(site):
    site.store.relay = RelayState(True, "forecast")
    site.publish(metered_report(warning_below_w=4500, yearly_view=YearlyView(0.5, 0.8, (0, 0))))
    document = site.json("/api/forecast")
    names = {name for name, *_ in metrics(site) if "process_" not in name}
    names = {name.removeprefix("sunahead_") for name in names} | set(document)
    for part in "health", "reference", "learned", "view", "relay":
        names |= set(document[part])
    assert names <= set(re.findall(r"`(\w+)[`{]", MANUAL.read_text()))


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
def test_it_is_read_only(site, method):
    assert site.request("/api/forecast", method)[0] == site.request("/", method)[0] == 405


@pytest.mark.parametrize("lead", ["", "-10", "15", "610", "nan", "soon"])
def test_a_bad_lead_is_refused_with_the_good_ones(site, lead):
    assert site.request(f"/page/view?lead_s={lead}") == (
        400,
        "lead_s must be one of 0, 10, ... 600.\n",
    )


def test_nothing_is_drawn_until_somebody_looks_and_then_only_once(site):
    report = pictured_report()
    site.publish(report)
    for path in ("/", "/api/forecast", "/healthz", "/metrics"):
        site.request(path)
    assert report.scene.drawn == []
    first = site.json("/page/view?lead_s=60")["drawing"]
    assert site.json("/page/view?lead_s=60")["drawing"] == first
    assert site.json(f"/page/view?lead_s=60&have={first['name']}")["drawing"].keys() == {"name"}
    assert report.scene.drawn == [60]


def test_the_loop_answers_while_a_picture_is_being_drawn(site):
    report = pictured_report()
    report.scene.go.clear()
    site.publish(report)
    with ThreadPoolExecutor() as viewer:
        view = viewer.submit(site.json, "/page/view")
        eventually(lambda: report.scene.drawn)
        assert site.request("/healthz") == (200, "ok\n")
        assert not view.done()
        site.now_s += 60
        report.scene.go.set()
        assert view.result()["forecast"]["status"] == "stale"


def test_a_picture_that_fails_leaves_the_rest_of_the_page_and_one_log_line(site, caplog):
    site.publish(pictured_report(scene=object()))
    for _ in range(3):
        view = site.json("/page/view")
        assert view["drawing"] is None
        assert view["forecast"]["csi"]
    assert len([r for r in caplog.records if r.levelno >= logging.WARNING]) == 1


def test_a_busy_port_is_a_warning_and_is_taken_once_free(services, free_port, caplog, monkeypatch):
    monkeypatch.setattr(service, "RETRY_S", 0.01)
    caplog.set_level(logging.INFO)
    site = Site(free_port)
    with socket.create_server(("127.0.0.1", free_port)):
        services.start(site.service())
        [warning] = caplog.records
    assert warning.levelname == "WARNING"
    assert f"port {free_port}" in warning.message
    assert "web.port" in warning.message
    eventually(lambda: "The page is at" in caplog.text)
    assert site.request("/healthz")[0] == 200


def test_disabled_it_does_not_listen(services, free_port):
    services.start(Site(free_port).service(enabled=False))
    socket.create_server(("127.0.0.1", free_port)).close()


def test_forgotten_connections_make_way_for_new_ones(site):
    idle = []
    for _ in range(service.MOST_CONNECTIONS + 8):
        idle.append(socket.create_connection(("127.0.0.1", site.port), timeout=15))
    assert site.request("/healthz")[0] == 200
    assert idle[0].recv(1) == b""
    for connection in idle:
        connection.close()


def test_a_client_that_speaks_bad_http_is_refused_without_a_log_line(site, caplog):
    with socket.create_connection(("127.0.0.1", site.port), timeout=30) as client:
        client.sendall(b"GET / HTTP/1.1\r\nnot a header\r\n\r\n")
        assert b" 400 " in client.recv(100)
    assert not caplog.records
