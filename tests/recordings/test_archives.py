"""Archives as camera software lays them out: read as a recording, and followed live."""

import os
import shutil
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from PIL import ExifTags, Image

from sunahead.camera.sources import files, make_source, source_fault
from sunahead.camera.sources.base import CameraFault, EndOfRecording, Idle
from sunahead.camera.sources.inotify import Inotify
from sunahead.config.camera_settings import CameraSettings
from sunahead.errors import UserError
from sunahead.recordings import listing
from sunahead.recordings.recording import iso_time, open_recording
from support.camera import encode, jpeg, number_of, picture
from support.memory import run_capped

START = datetime(2023, 11, 17, 12, 59, 20)


def moments(count=8, step_s=10, start=START):
    return [start + timedelta(seconds=step_s * n) for n in range(count)]


def write(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return path


def lay_out(folder, layout, times=None, first=0):
    """`{n}` is a counter and `{h}` some hundredths of a second."""
    for n, moment in enumerate(times or moments(), first):
        write(folder / moment.strftime(layout).format(n=n, h=n * 37 % 100), jpeg(n))
    return folder


def read(path):
    recording = open_recording(path)
    entries = list(recording)
    assert [number_of(entry.frame.pixels) for entry in entries] == list(range(len(entries)))
    return [datetime.fromisoformat(iso_time(entry)) for entry in entries], recording.warnings


@pytest.mark.parametrize(
    "layout",
    [
        "roof-%Y-%m-%d@%H%M%S.jpg",
        "image%y-%m-%d_%H-%M-%S-{h:02d}.jpg",
        "%y%m%d_%H%M%S.jpg",
        "A%y%m%d%H%M%S.jpg",
        "192.168.1.64_01_%Y%m%d%H%M%S000_TIMING.jpg",
        "{n}-%Y%m%d%H%M%S-00.jpg",
        "%d.%m.%Y %H.%M.%S.jpg",
        "%d-%m-%Y_%H-%M-%S.jpg",
        "%m-%d-%Y %I-%M-%S %p.jpg",
        "%d%m%Y_%H%M%S.jpg",
        "%d%b%Y_%H%M%S.jpg",
        "%B %d, %Y %H.%M.%S.jpg",
        "%Y-%b-%d %Hh%Mm%Ss.jpg",
        "%Y年%m月%d日%H時%M分%S秒.jpg",
        "site_%Y_%j_%H%M%S.jpg",
        "%H-%M-%S_%Y-%m-%d.jpg",
        "%H%M%S_%Y%m%d.jpg",
        "%Y%m%d/day/%d_%H/ccd1_%Y%m%d_%H%M%S.jpg",
        "ccd_49e2/exposures/%Y%m%d/day/%d_%H/ccd1_%Y%m%d_%H%M%S.jpg",
        "%Y-%m-%d/%H-%M-%S.jpg",
        "%Y-%m-%d/%H-%M-%S-{h:02d}.jpg",
        "%Y/%m/%d/%H%M%S.jpg",
        "%Y/%m/%d/%H/%M%S.jpg",
        "%Y/%Y-%m/%Y-%m-%d/%H/sky_%H%M%S.jpg",
        "%Y%m/%d/%H_%M_%S.jpg",
        "%Y/%j/%H%M%S.jpg",
        "%Y%m%d%H/%M-%S.jpg",
        "%d.%m.%Y/%H.%M.%S.jpg",
        "%Y-%m-%d/001/jpg/%H/%M/%S[R][0@0][0].jpg",
        "%Y-%m-%d/%m%d%H%M%S.jpg",
        "%Y/%m-%b/%d/%H%M%S.jpg",
        "cam1/%b %d %Y/%I-%M-%S %p.jpg",
        "year=%Y/month=%m/day=%d/%H%M%S.jpg",
        "%Y-%m-%d_%H%%3A%M%%3A%S.jpg",
        "%Y-%m-%d/%H\uf022%M\uf022%S.jpg",
    ],
)
@pytest.mark.parametrize("start", [START, datetime(2023, 11, 17, 13, 0, 10)], ids=["12", "13"])
def test_every_layout_gives_the_same_times(tmp_path, layout, start):
    times = moments(start=start)
    found, warnings = read(lay_out(tmp_path, layout, times))
    assert found == times
    assert not warnings or (layout.count("%y") and "can be read as 2023-11-17" in warnings[0])


@pytest.mark.parametrize("layout", ["%Y/%m/%d/%H%M.jpg", "%Y%m%d/%H/%M.jpg", "%Y%m%d/%H/%H%M.jpg"])
def test_names_that_stop_at_the_minute(tmp_path, layout):
    times = moments(step_s=60, start=datetime(2023, 11, 17, 12, 56))
    assert read(lay_out(tmp_path, layout, times)) == (times, [])


@pytest.mark.parametrize("inside", ["2023", "2023/11", "2023/11/17", "2023/11/17/12"])
def test_any_level_of_an_archive_can_be_given(tmp_path, inside):
    lay_out(tmp_path, "%Y/%m/%d/%H/%M%S.jpg", moments(4))
    assert read(tmp_path / inside) == (moments(4), [])


@pytest.mark.parametrize("layout", ["%d-%m-%Y_%H%M%S.jpg", "%m-%d-%y/%H-%M-%S.jpg"])
def test_a_second_day_settles_the_order_of_a_date(tmp_path, layout):
    times = [*moments(3, start=datetime(2023, 4, 5, 9)), *moments(3, start=datetime(2023, 4, 6, 9))]
    assert read(lay_out(tmp_path, layout, times)) == (times, [])


def test_a_date_that_reads_two_ways_is_left_out_until_something_settles_it(tmp_path):
    times = moments(start=datetime(2023, 4, 5, 9))
    found, (warning,) = read(lay_out(tmp_path / "sky", "%m-%d-%Y_%H%M%S.jpg", times))
    assert found == moments(start=datetime(1970, 1, 1, 9))
    assert "2023-05-04 (day-month-year) or 2023-04-05 (month-day-year)" in warning
    dated = shutil.copytree(tmp_path / "sky", tmp_path / "2023-04-05")
    assert read(dated) == (times, [])
    for path in (tmp_path / "sky").iterdir():
        os.utime(path, (times[0].timestamp(),) * 2)
    assert read(tmp_path / "sky") == (times, [])


@pytest.mark.parametrize("start", [START, datetime(2023, 3, 17, 9), datetime(2024, 2, 29, 9)])
def test_the_pi_tools_names_are_not_unix_time_and_exif_gives_their_year(tmp_path, start):
    times = moments(start=start)
    found, (warning,) = read(lay_out(tmp_path, "%m%d%H%M%S.jpg", times))
    assert found == [moment.replace(year=1972) for moment in times]
    assert "holds no year" in warning
    for number, moment in enumerate(times):
        exif = Image.Exif()
        exif[ExifTags.IFD.Exif] = {ExifTags.Base.DateTimeOriginal: f"{moment:%Y:%m:%d %H:%M:%S}"}
        Image.fromarray(picture(number)).save(tmp_path / f"{moment:%m%d%H%M%S}.jpg", exif=exif)
    assert read(tmp_path) == (times, [])


def test_a_12_hour_clock_without_am_or_pm_is_named(tmp_path):
    (warning,) = open_recording(lay_out(tmp_path, "%Y%m%d_%I%M%S.jpg")).warnings
    assert "no AM or PM" in warning


def test_names_without_a_year_run_over_new_year(tmp_path):
    times = moments(start=datetime(2023, 12, 31, 23, 59, 30))
    assert read(lay_out(tmp_path / "2023-12-31", "%m%d%H%M%S.jpg", times)) == (times, [])


def test_a_short_pause_in_a_whole_day_is_not_midnight(tmp_path):
    day = [datetime(2023, 11, 17) + timedelta(minutes=20 * n) for n in range(72) if n % 40 < 37]
    assert read(lay_out(tmp_path, "%Y-%m-%d/%H-%M-%S.jpg", day)) == (day, [])


@pytest.mark.parametrize(
    "names",
    [
        [f"2023-11-17/{n:06d}.jpg" for n in range(1, 30)],
        [f"2023-11-17/IMG_{n}.jpg" for n in range(1201, 1230)],
        [f"2023-11-17/frame{n:06d}.jpg" for n in range(0, 3000, 100)],
        [f"20231117_{n:04d}.jpg" for n in range(1, 30)],
        [f"{n}.jpg" for n in range(100_000, 100_120)],
        [f"{day}/{n}.jpg" for day in ("2023-11-17", "2023-11-18") for n in range(9)],
    ],
    ids=lambda names: names[0],
)
def test_a_counter_is_never_read_as_a_time(tmp_path, names):
    for name in names:
        write(tmp_path / name, b"")
    with pytest.raises(UserError, match="no time in their names"):
        open_recording(tmp_path)


SHOTS = {
    "exposures": ["%Y%m%d%H%M%S_11.jpg", "%Y%m%d%H%M%S_12.jpg", "%Y%m%d%H%M%S_11_NE.jpg"],
    "products": ["%Y%m%d%H%M%S_raw_sky.jpg", "%Y%m%d%H%M%S.png"],
    "folders": ["cam1/%Y%m%d/%H-%M-%S.jpg", "cam2/%Y%m%d/%H-%M-%S.jpg"],
    "folders above": ["east/%Y/%m/%d/%H%M%S.jpg", "west/%Y/%m/%d/%H%M%S.jpg"],
    "cameras": ["cam1_%Y%m%d_%H%M%S.jpg", "cam2_%Y%m%d_%H%M%S.jpg"],
    "bracket": ["%Y%m%d_%H%M%S_01.jpg", "%Y%m%d_%H%M%S_02.jpg"],
}


@pytest.mark.parametrize("kind", SHOTS)
@pytest.mark.parametrize("late_s", [0, 1])
def test_of_several_series_one_is_used_and_named(tmp_path, kind, late_s):
    best, *others = SHOTS[kind]
    lay_out(tmp_path, best)
    for layout in others:
        lay_out(tmp_path, layout, moments(9, start=START + timedelta(seconds=late_s)), first=100)
    found, (warning,) = read(tmp_path)
    assert found == moments()
    assert f"Using that of {START.strftime(best)}" in warning


def test_a_label_that_equals_the_month_still_tells_series_apart(tmp_path):
    lay_out(tmp_path, "%Y%m%d%H%M%S_12.jpg", moments(100), first=200)
    assert read(lay_out(tmp_path, "%Y%m%d%H%M%S_11.jpg", moments(100)))[0] == moments(100)


def test_a_burst_is_not_spread_over_invented_times(tmp_path):
    lay_out(tmp_path, "%Y%m%d_%H%M%S_{n}us.jpg", first=200)
    found, (warning,) = read(lay_out(tmp_path, "%Y%m%d_%H%M%S_{n}us.jpg"))
    assert found == moments()
    assert "Ignored 8" in warning


def test_a_pattern_picks_another_series(tmp_path):
    lay_out(tmp_path, "%Y%m%d/%Y%m%d%H%M%S_11.jpg", first=100)
    lay_out(tmp_path, "%Y%m%d/%Y%m%d%H%M%S_12.jpg")
    assert "'FOLDER/*_12.jpg'" in open_recording(tmp_path).warnings[0]
    assert read(tmp_path / "*_12.jpg") == (moments(), [])
    with pytest.raises(UserError, match=r"no pictures named \*_13"):
        open_recording(tmp_path / "*_13.jpg")


def test_thumbnails_links_and_time_lapses_are_left_out(tmp_path):
    day = lay_out(tmp_path, "%Y%m%d/full/image-%Y%m%d%H%M%S.jpg") / "20231117"
    lay_out(day, "thumbnails/image-%Y%m%d%H%M%S.jpg", first=100)
    for moment in moments():
        write(day / f"s/image-{moment:%Y%m%d%H%M%S}.jpg", encode(picture()[:40, :40]))
    write(day / "allsky-20231117.mp4", b"")
    (tmp_path / "today").symlink_to(day)
    (day / "up").symlink_to(tmp_path)
    assert read(tmp_path)[0] == moments()


def test_day_and_night_folders_are_one_recording(tmp_path):
    lay_out(tmp_path, "%Y%m%d/night/%Y%m%d_%H%M%S.jpg", moments()[4:], first=4)
    assert read(lay_out(tmp_path, "%Y%m%d/day/%Y%m%d_%H%M%S.jpg", moments(4)))[0] == moments()


def test_an_archive_too_large_to_list_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "MAX_PICTURES", 7)
    with pytest.raises(UserError, match=r"more than 7 pictures\. Give the folder of one day"):
        open_recording(lay_out(tmp_path, "%Y%m%d/%H/%M%S.jpg"))


def test_an_archive_too_large_to_play_is_followed(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(files, "MAX_PLAYED", 7)
    age(lay_out(tmp_path, "%Y%m%d/%H/%M%S.jpg"))
    assert source_fault(CameraSettings(source=str(tmp_path))) is None
    source = opened(tmp_path, follow=False)
    assert shown(source) is None
    assert "too many pictures to play" in caplog.text
    lay_out(tmp_path, "%Y%m%d/%H/%M%S.jpg", moments(9)[8:], first=8)
    assert shown(source) == 8


@pytest.fixture(params=["local disk", "network share"])
def follow(request, monkeypatch):
    if request.param == "network share":
        monkeypatch.setattr(Inotify, "add", lambda *_: None)
    return opened


def opened(path, follow=True):
    source = make_source(CameraSettings(source=str(path), interval_s=60, follow=follow))
    source.open()
    return source


def shown(source):
    return number_of(source.shot().pixels) if source.advance() else None


def age(folder):
    for path in folder.rglob("*"):
        os.utime(path, (1e9, 1e9))


@pytest.mark.parametrize(
    "layout", ["cam/%Y%m%d/day/%d_%H/ccd1_%Y%m%d_%H%M%S.jpg", "%Y/%m/%d/%H%M%S.jpg", "%j/{n}.jpg"]
)
def test_new_hour_day_and_year_folders_are_followed(tmp_path, follow, layout):
    age(lay_out(tmp_path, layout, moments(6, 86_400), first=100))
    source = follow(tmp_path)
    assert shown(source) is None
    for number, moment in enumerate(moments(8, 1500, datetime(2023, 12, 31, 22, 30))):
        path = lay_out(tmp_path, layout, [moment], number)
        assert shown(source) == number
        lay_out(path, layout.replace("/", "/thumbnails/", 1), [moment], 200)
        assert shown(source) is None


def test_deleting_old_days_brings_no_old_picture_back(tmp_path, follow):
    age(lay_out(tmp_path, "%Y%m%d/%H%M%S.jpg", moments(16, 43_200)))
    source = follow(tmp_path)
    for day in sorted(tmp_path.iterdir())[1:6]:
        min(day.iterdir()).unlink()
        write(tmp_path / f"notes{day.name}" / "a.txt", b"")
        assert shown(source) is None


@pytest.mark.parametrize(("pattern", "ending"), [("", 11), ("*_12.jpg", 12)])
def test_one_exposure_is_followed(tmp_path, follow, pattern, ending):
    source, seen = follow(tmp_path / pattern), []
    for number, moment in enumerate(moments()):
        for each in (11, 12):
            write(tmp_path / f"{moment:%Y%m%d%H%M%S}_{each}.jpg", jpeg(100 * each + number))
            seen.append(shown(source))
    assert list(filter(None, seen)) == [100 * ending + number for number in range(8)]


def test_a_vanished_folder_is_named_and_followed_again_when_it_returns(tmp_path, follow):
    folder = tmp_path / "sky"
    with pytest.raises(CameraFault, match="sky does not exist"):
        follow(folder)
    source = follow(lay_out(folder, "{n}.jpg", moments(1)))
    assert shown(source) == 0
    shutil.rmtree(folder)
    with pytest.raises(Idle, match=r"sky does not exist.*mounted"):
        source.advance()
    for number in (1, 2):
        lay_out(folder, "{n}.jpg", moments(1), number)
        assert shown(source) == number


def test_a_played_folder_tells_its_end_from_its_loss(tmp_path):
    source = opened(lay_out(tmp_path / "sky", "%Y%m%d/%H%M%S.jpg", moments(2)), follow=False)
    assert [shown(source), shown(source)] == [0, 1]
    with pytest.raises(EndOfRecording, match="recording has ended"):
        source.advance()
    shutil.rmtree(tmp_path / "sky")
    with pytest.raises(Idle, match="sky does not exist"):
        source.advance()


@pytest.fixture
def in_memory():
    """A folder in which files are made several times faster than on a disk."""
    with TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as name:
        yield Path(name)


def test_a_folder_of_200_000_pictures_is_listed_once_and_within_little_memory(in_memory):
    folder = in_memory / "sky"
    folder.mkdir()
    for number in range(200_000):
        if number % 50_000 == 0:  # a file can have only so many names
            original = str(write(in_memory / f"{number}.jpg", jpeg(0)))
        os.link(original, f"{folder}/{number}.jpg")
    script = """
source = make_source(CameraSettings(source="sky", interval_s=60, follow=True))
source.open()
os.scandir = None  # from here on, listing a folder is an error
for number in range(200_000, 200_020):
    shutil.copy("0.jpg", f"sky/{number}.jpg")
    print(source.advance(), source.advance())
"""
    imports = "import os, shutil; from sunahead.camera.sources import CameraSettings, make_source"
    assert run_capped(imports, script, in_memory, spare_mb=25) == ["True False"] * 20


def test_the_largest_archive_that_is_played_needs_under_100_mb(in_memory):
    """A fifth of it keeps the test short. Dates in the folders take the most memory."""
    count = files.MAX_PLAYED // 5
    for moment in moments(count):
        write(in_memory / f"{moment:%Y/%m/%d/%H%M%S}.jpg", b"")
    imports = "from sunahead.recordings.recording import Path, open_recording"
    script = "print(len(open_recording(Path('.'))))"
    assert run_capped(imports, script, in_memory, spare_mb=100 // 5) == [str(count)]
