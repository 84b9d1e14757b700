"""Every way in which a recording can say when its frames were taken."""

from datetime import datetime

import pytest
from PIL import ExifTags, Image

from sunahead.errors import UserError
from sunahead.recordings.recording import iso_time, open_recording
from sunahead.recordings.stamps import stamp_in_name
from support.camera import number_of, picture, write_pictures, write_video


def times(recording):
    return [iso_time(entry) for entry in recording]


def order(recording):
    return [number_of(entry.frame.pixels) for entry in recording]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("20260505_170002", "2026-05-05T17:00:02"),
        ("2026-05-05_17_00", "2026-05-05T17:00:00"),
        ("202605051700", "2026-05-05T17:00:00"),
        ("17_00_02", "1970-01-01T17:00:02"),
        ("cam1_17-00-02", "1970-01-01T17:00:02"),
        ("cam20260505170002001", "2026-05-05T17:00:02.001"),
        ("ccd1_20260505_170002_0042", "2026-05-05T17:00:02"),
        ("2026.05.05 17.00.02.250", "2026-05-05T17:00:02.250"),
        ("Sky 2026-05-05 at 5.00.02 PM", "2026-05-05T17:00:02"),
        ("1778000402", "2026-05-05T17:00:02+00:00"),
        ("sky_1778000402500", "2026-05-05T17:00:02.500+00:00"),
        ("1778000402.5", "2026-05-05T17:00:02.500+00:00"),
        ("20260505T170002Z", "2026-05-05T17:00:02+00:00"),
        ("20260505_170002_UTC", "2026-05-05T17:00:02+00:00"),
        ("FE3_Image_20260505_170002_UTCp1", "2026-05-05T17:00:02+01:00"),
        ("20260505_170002_UTCm5", "2026-05-05T17:00:02-05:00"),
        ("2026-05-05T17:00:02+05:30", "2026-05-05T17:00:02+05:30"),
        ("20260505_170002-0700", "2026-05-05T17:00:02-07:00"),
        ("sky_2026-05-05T17-00-02-006146+02-00", "2026-05-05T17:00:02+02:00"),
        ("20260505_170002_zenith", "2026-05-05T17:00:02"),
    ],
)
def test_a_name_gives_its_time(tmp_path, name, expected):
    (entry,) = open_recording(write_pictures(tmp_path / "sky", [f"{name}.JPG"]))
    moment = datetime.fromisoformat(expected)
    assert iso_time(entry) == expected
    assert entry.frame.dated == (moment.tzinfo is not None)
    assert not entry.frame.dated or entry.frame.unix_s == moment.timestamp()


@pytest.mark.parametrize("name", ["000123", "frame_170002", "20261345_250000", "99_99_99", "sky"])
def test_a_counter_or_an_impossible_time_is_no_time(name):
    assert stamp_in_name(name) is None


def test_times_of_day_run_over_midnight_and_take_the_folders_date(tmp_path):
    names = ["23_59_50.jpg", "23_59_58.jpg", "00_00_06.jpg"]
    recording = open_recording(write_pictures(tmp_path / "2026-06-20", names))
    assert times(recording) == ["2026-06-20T23:59:50", "2026-06-20T23:59:58", "2026-06-21T00:00:06"]
    assert order(recording) == [0, 1, 2]


def test_a_long_pause_at_noon_is_not_midnight(tmp_path):
    names = ["05_00_00.jpg", "05_00_10.jpg", "19_00_00.jpg"]
    assert order(open_recording(write_pictures(tmp_path, names))) == [0, 1, 2]


def test_a_change_of_zone_does_not_reorder_frames(tmp_path):
    names = ["20261025_025950+0200.jpg", "20261025_020000+0100.jpg"]
    assert [e.time_s for e in open_recording(write_pictures(tmp_path, names))] == [0, 10]


def test_frames_within_one_named_minute_are_spread_over_it(tmp_path):
    names = [f"2026-05-05_17_0{minute} ({n}).jpg" for minute in (0, 1) for n in (1, 2)]
    assert [e.time_s for e in open_recording(write_pictures(tmp_path, names))] == [0, 30, 60, 90]


def test_numbered_pictures_need_an_interval_and_are_in_natural_order(tmp_path):
    folder = write_pictures(tmp_path, ["f2.jpg", "F9.JPEG", "f10.jpg", "f100.jpg"])
    with pytest.raises(UserError, match="--interval"):
        open_recording(folder)
    recording = open_recording(folder, 2.5)
    assert order(recording) == [0, 1, 2, 3]
    assert [entry.frame.time_s for entry in recording] == [0, 2.5, 5, 7.5]


def test_a_counter_after_a_date_is_not_taken_for_hours_and_minutes(tmp_path):
    folder = write_pictures(tmp_path, [f"20260505_{n:04d}.jpg" for n in range(40, 70)])
    with pytest.raises(UserError, match="--interval"):
        open_recording(folder)
    assert len(open_recording(folder, 2)) == 30


def test_an_interval_overrules_the_names(tmp_path):
    folder = write_pictures(tmp_path, ["20260505_170000.jpg", "20260505_170010.jpg"])
    recording = open_recording(folder, 3)
    assert recording.time_source == "the given interval"
    assert times(recording) == ["2026-05-05T17:00:00", "2026-05-05T17:00:03"]


@pytest.mark.parametrize("interval_s", [0, -1, float("nan"), float("inf")])
def test_an_impossible_interval_is_refused(tmp_path, interval_s):
    with pytest.raises(UserError, match="interval must be"):
        open_recording(write_pictures(tmp_path, ["1.jpg"]), interval_s)


def test_exif_times_and_orders_pictures_whose_counter_has_wrapped(tmp_path):
    for number, name in enumerate(["IMG_9999", "IMG_0001"]):
        exif = Image.Exif()
        exif[ExifTags.IFD.Exif] = {
            ExifTags.Base.DateTimeOriginal: f"2026:05:05 17:00:0{2 * number}",
            ExifTags.Base.SubsecTimeOriginal: "25",
            ExifTags.Base.OffsetTimeOriginal: "+02:00",
        }
        Image.fromarray(picture(number)).save(tmp_path / f"{name}.jpg", exif=exif)
    recording = open_recording(tmp_path)
    assert recording.time_source == "EXIF"
    assert times(recording) == [f"2026-05-05T17:00:0{s}.250+02:00" for s in (0, 2)]
    assert order(recording) == [0, 1]


def test_a_videos_own_clock_comes_with_a_warning(tmp_path):
    video = write_video(tmp_path / "20260505_170000.avi", [picture(n) for n in range(3)], 10)
    recording = open_recording(video)
    assert [entry.time_s for entry in recording] == pytest.approx([0, 0.1, 0.2])
    assert "--interval" in recording.warnings[0]

    recording = open_recording(video, 2)
    assert times(recording) == [f"2026-05-05T17:00:0{s}" for s in (0, 2, 4)]
    assert not recording.warnings
