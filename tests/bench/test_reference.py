"""Loggers' exports give the same truth as a clean file, or an error that names the cure."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from sunahead.camera.recording import Entry
from sunahead.config.site import SiteSettings
from sunahead.errors import UserError
from sunahead_hil.reference.logger import read_log
from sunahead_hil.reference.timeline import Timeline
from sunahead_hil.reference.times import parse_zone
from sunahead_hil.reference.truth import Truth

START = datetime(2026, 5, 17, 13, 0, 2, tzinfo=UTC)
MOMENTS = [START + timedelta(seconds=10 * step) for step in range(3)]
CSI = [1.0, 0.25, 0.5]
NAIVE = Entry(0, START.timestamp(), None)
ZONED = Entry(0, START.timestamp(), None, utc_offset_s=0)


@pytest.fixture
def load(tmp_path):
    def load(text, first=NAIVE, *, zone=None, start=None, site=None, encoding="utf-8", **reading):
        path = tmp_path / "log.csv"
        path.write_text(text, encoding)
        log = read_log(path, **reading)
        timeline = Timeline.of(first, zone and parse_zone(zone), start, log)
        truth = timeline.truth(log, site)
        return (truth.unix_s - timeline.start_s).tolist(), truth.csi.tolist()

    return load


def table(header, time_format, values=CSI, separator=","):
    rows = (f"{m:{time_format}}{separator}{v}" for m, v in zip(MOMENTS, values, strict=True))
    return "\n".join([header, *rows]) + "\n"


CLEAN = table("time,csi", "%Y-%m-%dT%H:%M:%S")
EXPORTS = {
    "clean": CLEAN,
    "german": table("Zeit;CSI", "%d.%m.%Y %H:%M:%S", ["1", "0,25", "0,5"], ";"),
    "finnish": table("Aika;CSI", "%d.%m.%Y %H.%M.%S", ["1", "0,25", "0,5"], ";"),
    "american": table("Date,Time,Csi", "%m/%d/%y,%I:%M:%S %p"),
    "british": table("Timestamp\tcsi", "%d/%m/%Y %H:%M:%S", separator="\t"),
    "month name": table("time,csi", '"%b %d, %Y %H:%M:%S"'),
    "compact": table("time,csi", "%Y%m%d%H%M%S"),
    "calendar": table("Year,Month,Day,Hour,Minute,Second,csi", "%Y,%m,%d,%H,%M,%S"),
    "time of day": table("time,csi", "%H:%M:%S"),
    "percent": table("time,csi", "%Y-%m-%d %H:%M:%S", ["100%", "25 %", "50%"]),
    "titles": "sep=,\nCSI export, roof 2\n\n" + CLEAN + "\nMean,0.58\n",
    "campbell": table(
        '"TOA5","x"\n"TIMESTAMP","CSI_Avg"\n"TS",""\n"","Avg"', '"%Y-%m-%d %H:%M:%S"'
    ),
    "newest first": "\n".join(["time,csi", *CLEAN.split()[:0:-1]]),
    "joined": CLEAN + CLEAN,
    "error codes": CLEAN + "2026-05-17T13:00:32,-9999\n2026-05-17T13:00:42,NAN\n2026-05-17T13",
    "spreadsheet days": "time,csi\n46159.54168981,1\n46159.54180556,0.25\n46159.5419213,0.5",
}


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_exports_read_like_the_clean_file(load, name, encoding):
    assert load(EXPORTS[name], encoding=encoding) == ([0, 10, 20], CSI)


@pytest.mark.parametrize(
    ("text", "first", "zone"),
    [
        (table("time,csi", "%Y-%m-%dT15:%M:%S+02:00"), ZONED, None),
        (table("Time (UTC+2),csi", "%Y-%m-%d 15:%M:%S"), ZONED, None),
        (table("time,csi", "%Y-%m-%d 15:%M:%S"), ZONED, "Europe/Berlin"),
        (table("time,csi", "%Y-%m-%dT11:%M:%SZ"), NAIVE, "Europe/Berlin"),
        (table("time,csi", "%Y-%m-%dT17:%M:%SZ"), NAIVE, "-04:00"),
        ("unix,csi\n1779022802000,1\n1779022812000,0.25\n1779022822000,0.5", ZONED, None),
        (CLEAN, Entry(0, START.timestamp() % 86_400, None), None),
        (CLEAN, Entry(0, START.timestamp() % 86_400, None), "Asia/Colombo"),
        ("time_s,csi\n0,1\n10,0.25\n20,0.5", Entry(0, 0, None), None),
    ],
)
def test_the_log_lands_on_the_recordings_clock(load, text, first, zone):
    assert load(text, first, zone=zone) == ([0, 10, 20], CSI)


def test_a_video_without_times_is_placed_by_its_start(load):
    with pytest.raises(UserError, match="--start"):
        load(CLEAN, Entry(0, 0, None))
    assert load(CLEAN, Entry(0, 0, None), start="2026-05-17 13:00")[0] == [2, 12, 22]


def test_an_ambiguous_date_is_settled_by_an_option_or_the_recording(load):
    text = table("time,csi", "06/05/2026 %H:%M:%S")
    with pytest.raises(UserError, match="--dates dmy"):
        load(text)
    assert load(text, order="dmy")[0][0] == -11 * 86_400
    assert load(text, order="mdy")[0][0] == 19 * 86_400
    assert load(text, near_unix_s=START.timestamp() - 11 * 86_400)[0][0] == -11 * 86_400


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column headed"),
        ("time,csi\n", "no column holds times|fewer than two"),
        (table("time,power", "%H:%M:%S"), "--column"),
        (table("time,csi", "%Y-%m-%dT%H:%M:%SZ"), "--zone"),
        (table("time,csi", "%Y-%m-%d %H:%M"), "drops the seconds"),
        (table("time,csi", "%H:%M:%S", ["1", "0,25", "0,5"]), ":3: .*decimal commas"),
        (table("time,csi", "%H:%M:%S", [100, 25, 50]), "percent"),
        (table("time,csi", "%H:%M:%S", [1, "O.2", 0.5]), ":3: 'O.2' is not a number"),
        (CLEAN.replace("05-17T13:00:12", "05-47T13:00:12"), ":3: .* is not a time"),
        (table("time,dni", "%Y-%m-%d %H:%M:%S"), "site.latitude"),
    ],
)
def test_faults_name_their_cure(load, text, message):
    with pytest.raises(UserError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("heading", "cells", "w_m2"),
    [
        ("GHI", ["1,023", "987", "1,100.5"], [1023, 987, 1100.5]),
        ("GHI", ["1.023,5", "987,25", "1 100"], [1023.5, 987.25, 1100]),
        ("GHI", ["1,023", "987,250", "2"], [1.023, 987.25, 2]),
        ("GHI [kW/m²]", ["1,023", "1", "1,1"], [1023, 1000, 1100]),
    ],
)
def test_irradiance_in_any_spelling(tmp_path, heading, cells, w_m2):
    path = tmp_path / "log.csv"
    path.write_text(table(f"time;Clearsky GHI;{heading}", "%H:%M:%S;1", cells, ";"), "cp1252")
    assert read_log(path).values.tolist() == pytest.approx(w_m2)


@pytest.mark.parametrize(("quantity", "w_m2"), [("dni", (850, 4, 850)), ("ghi", (830, 170, 830))])
def test_irradiance_becomes_the_share_of_direct_light(load, quantity, w_m2):
    text = table("time,Sensor 3", "%Y-%m-%dT%H:%M:%SZ", w_m2)
    site = SiteSettings(latitude=48, longitude=2)
    _, csi = load(text, ZONED, site=site, column=f"{quantity}=sensor 3")
    assert csi == pytest.approx([1, 0, 1], abs=0.02)


def test_truth_is_unknown_in_gaps_and_beyond_its_ends():
    truth = Truth.of([0, 10, 20, 30, 100, 110, 120], [1, 0, 0, 1, 0, 1, np.nan])
    expected = [np.nan, 1, 0.5, 1, np.nan, 0, 1, np.nan]
    np.testing.assert_equal(truth.at(np.array([-1, 0, 5, 30, 31, 100, 110, 111])), expected)
    assert truth.shade_onsets_s().tolist() == [10]
