"""Folders and videos as people really have them."""

import subprocess
import zlib
from datetime import datetime

import cv2
import numpy as np
import pytest
from PIL import Image

from sunahead.errors import UserError
from sunahead.pictures.decode import BadPicture, decode
from sunahead.pictures.mask_file import load_mask
from sunahead.recordings.recording import open_recording
from support.camera import encode, jpeg, number_of, picture, write_pictures, write_video
from support.memory import run_capped

NAMES = [f"12_00_{2 * n:02d}.jpg" for n in range(5)]


def png_claiming(width, height, depth=np.uint8):
    data = encode(picture().astype(depth), ".png")
    header = b"IHDR" + width.to_bytes(4) + height.to_bytes(4) + data[24:29]
    return data[:12] + header + zlib.crc32(header).to_bytes(4) + data[33:]


def with_size(data, width, height, marker=b"\xff\xc0"):
    at = data.index(marker) + 5
    return data[:at] + height.to_bytes(2) + width.to_bytes(2) + data[at + 4 :]


def with_thumbnail(data):
    thumbnail = b"Exif\0\0" + jpeg(9)
    return data[:2] + b"\xff\xe2" + (len(thumbnail) + 2).to_bytes(2) + thumbnail + data[2:]


def entries_of(folder, pictures, step_s=2):
    for number, pixels in enumerate(pictures):
        (folder / f"{number}.png").write_bytes(encode(pixels, ".png"))
    return list(open_recording(folder, step_s))


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"", "empty"),
        (jpeg(2)[:-400], "cut off"),
        (jpeg(2)[:100], "cut off"),
        (jpeg(2)[:-900] + b"\xff\xd9", "cut off"),
        (jpeg(2)[:-400] + bytes(400), "cut off"),
        (with_thumbnail(jpeg(2))[:-400], "cut off"),
        (encode(picture(2), ".png")[:-400], "cut off"),
        (b"<html>404</html>", "not a JPEG"),
        (with_size(jpeg(2), 9000, 9000), "too many pixels"),
        (with_size(jpeg(2), 60000, 60000), "too many pixels"),
        (encode(picture(2)[:8, :8]), "too small"),
        (encode(picture(2, (400, 300))), "differs in size"),
        (encode(np.zeros_like(picture())), "black"),
        (encode(np.full_like(picture(), 128)), "blank"),
        (encode(np.full_like(picture(), 255)), "blank"),
        (encode(np.full_like(picture(), (0, 135, 0))), "blank"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_picture_is_skipped_and_counted_and_costs_no_other(tmp_path, data, reason):
    (write_pictures(tmp_path, NAMES) / NAMES[2]).write_bytes(data)
    recording = open_recording(tmp_path)
    entries = list(recording)
    assert [e.frame and number_of(e.frame.pixels) for e in entries] == [0, 1, None, 3, 4]
    assert reason in entries[2].fault
    assert recording.skipped.total() == 1


@pytest.mark.parametrize(
    "data", [jpeg(5) + b"trailer", with_thumbnail(jpeg(5))], ids=["end", "head"]
)
def test_a_cameras_extras_do_not_spoil_a_jpeg(data):
    assert np.array_equal(decode(data), decode(jpeg(5)))


@pytest.mark.filterwarnings("ignore:::PIL.Image", "ignore:::PIL.TiffImagePlugin")
def test_damaged_bytes_give_a_picture_or_a_reason_and_nothing_else():
    rng = np.random.default_rng(0)
    refused = 0
    for suffix in (".jpg", ".png", ".bmp", ".tif", ".webp", ".ppm"):
        for _ in range(40):
            data = np.frombuffer(encode(picture(), suffix), np.uint8).copy()
            data[rng.integers(0, 200, 3)] = rng.integers(0, 256, 3)
            try:
                assert decode(data.tobytes()).dtype == np.uint8
            except BadPicture:
                refused += 1
    assert 0 < refused < 240


def test_deep_mono_and_transparent_pictures_read_like_plain_ones():
    colour = picture()
    grey = cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY)
    for plain, saved, suffix in [
        (colour, colour.astype(np.uint16) * 257, ".png"),
        (colour, colour.astype(np.uint16) * 257, ".tif"),
        (colour, cv2.cvtColor(colour, cv2.COLOR_BGR2BGRA), ".png"),
        (grey, grey, ".png"),
        (grey, grey.astype(np.uint16) * 257, ".png"),
    ]:
        assert np.array_equal(decode(encode(saved, suffix)), plain)


@pytest.mark.parametrize("suffix", [".jpg", ".bmp"])
def test_a_large_picture_is_shrunk_but_keeps_its_view(suffix):
    large = picture(1, (2600, 1952))
    small = decode(encode(large, suffix))
    assert small.shape == (488, 650, 3)
    assert (
        cv2.absdiff(small, cv2.resize(large, (650, 488), interpolation=cv2.INTER_AREA)).mean() < 2
    )


def test_a_repeated_picture_is_not_a_new_frame(tmp_path):
    entries = entries_of(tmp_path, [picture(0), picture(0), picture(1)])
    assert [(e.frame is None, e.fault) for e in entries] == [
        (False, None),
        (True, None),
        (False, None),
    ]


def test_a_night_that_repeats_exactly_is_passed_on(tmp_path):
    dusk = [picture(n) // scale for n, scale in enumerate([1, 3, 6, 12])]
    night = np.zeros_like(dusk[0])
    moon = night.copy()
    moon[:8, :8] = 90
    assert all(e.frame for e in entries_of(tmp_path, [*dusk, night, night, night, moon, moon]))


def test_sudden_darkness_is_night_once_it_lasts(tmp_path):
    entries = entries_of(tmp_path, [picture(), *[np.zeros_like(picture())] * 12])
    assert [e.index for e in entries if e.frame] == [0, 11, 12]


def test_a_new_size_that_stays_is_accepted(tmp_path):
    entries = entries_of(tmp_path, [picture(0), *(picture(n, (128, 96)) for n in (1, 2, 3))])
    assert [e.index for e in entries if e.frame] == [0, 2, 3]


def test_a_still_sky_in_a_video_may_repeat_for_a_while(tmp_path):
    video = write_video(tmp_path / "a.avi", [picture(), *[picture() + 2] * 20])
    assert [e.time_s for e in open_recording(video, 120) if e.frame] == list(range(0, 1801, 120))


@pytest.mark.parametrize(
    ("name", "tags", "offset_s", "is_doubted"),
    [
        ("PXL_20260610_100000123.mp4", [], 0, False),
        ("VID_20260610_100000.mp4", ["-metadata", "com.android.version=14"], 0, False),
        ("VID_20260610_120000.mp4", ["-metadata", "com.android.version=14"], None, False),
        ("cam_20260610_100000.mp4", [], None, True),
    ],
)
def test_a_phones_video_that_is_named_in_utc_is_read_so(
    tmp_path, tool, name, tags, offset_s, is_doubted
):
    """The file's own time is that of the end, ten minutes on."""
    source = write_video(tmp_path / "a.avi", [picture(number) for number in range(3)])
    tags = [*tags, "-metadata", "creation_time=2026-06-10T10:10:00Z"]
    command = [tool("ffmpeg"), "-v", "error", "-i", source, "-c", "copy", *tags]
    subprocess.run([*command, "-movflags", "use_metadata_tags", tmp_path / name], check=True)
    recording = open_recording(tmp_path / name, 300)
    assert next(iter(recording)).utc_offset_s == offset_s
    assert any("--zone UTC" in warning for warning in recording.warnings) == is_doubted


def test_stray_files_are_ignored(tmp_path):
    write_pictures(tmp_path, [*NAMES, "mask.png", "._12_00_03.jpg", "thumb_12_00_02.jpg"])
    (tmp_path / "12_00_05.txt").write_text("notes")
    (tmp_path / "12_00_07.jpg").mkdir()
    recording = open_recording(tmp_path)
    assert [number_of(entry.frame.pixels) for entry in recording] == [0, 1, 2, 3, 4]
    assert "Ignored 2" in recording.warnings[0]


def test_a_recording_with_no_usable_picture_gives_the_true_cause(tmp_path):
    for name in ("12_00_00.png", "12_00_02.png"):
        (tmp_path / name).write_bytes(png_claiming(20_000, 20_000))
    with pytest.raises(UserError, match=r"has too many pixels\. .*save smaller pictures"):
        list(open_recording(tmp_path))


def test_pictures_are_refused_from_the_header_or_decoded_within_the_limit(tmp_path):
    def saved(name, size, **options):
        Image.new("RGB", size, (90, 140, 200)).save(tmp_path / name, **options)
        return (tmp_path / name).read_bytes()

    progressive = saved("fits.jpg", (5200, 3900), progressive=True, subsampling=0)
    one_channel_first = bytearray(with_size(saved("small.jpg", (64, 64)), 9600, 7200))
    one_channel_first[one_channel_first.index(b"\xff\xda") + 4] = 1
    (tmp_path / "scans.jpg").write_bytes(one_channel_first)
    (tmp_path / "huge.jpg").write_bytes(with_size(progressive, 9600, 7200, b"\xff\xc2"))
    (tmp_path / "deep.png").write_bytes(png_claiming(5200, 3900, np.uint16))
    (tmp_path / "vast.png").write_bytes(png_claiming(20_000, 20_000))
    saved("fits.png", (5200, 3900), compress_level=1)
    script = """
for name in "fits.jpg fits.png huge.jpg scans.jpg deep.png vast.png".split():
    try:
        print(read_picture(Path(name)).shape)
    except BadPicture as error:
        print(error)
"""
    imports = "from sunahead.pictures.decode import BadPicture, Path, read_picture"
    assert run_capped(imports, script, tmp_path, spare_mb=135) == [
        "(488, 650, 3)",
        "(487, 650, 3)",
        "has too many pixels for a progressive JPEG (9600×7200)",
        "has too many pixels for a progressive JPEG (9600×7200)",
        "has too many pixels for its format (5200×3900)",
        "has too many pixels",
    ]


@pytest.mark.parametrize(
    ("times", "time_s_of"),
    [
        ("2*N+0.3*mod(N,3)", lambda n: 2 * n + 0.3 * (n % 3)),
        ("N/2+gte(N,30)*(N-30)*4", lambda n: n / 2 + 4 * max(n - 30, 0)),
    ],
    ids=["jitter", "slows down"],
)
def test_a_variable_frame_rate_gives_true_times_and_no_warning(tmp_path, tool, times, time_s_of):
    source = write_video(tmp_path / "a.avi", [picture(n) for n in range(40)])
    video = tmp_path / "a.mkv"
    retimed = ["-vf", f"settb=1/1000,setpts='({times})/TB'", "-fps_mode", "passthrough"]
    command = [tool("ffmpeg"), "-i", source, *retimed, "-enc_time_base", "1/1000", video]
    subprocess.run(command, check=True, capture_output=True)
    recording = open_recording(video)
    assert len(recording) == 40
    expected_s = [time_s_of(n) for n in range(40)]
    if cv2.__version__.startswith("4.6."):  # it loses the times of the last two frames
        step_s = expected_s[-3] - expected_s[-4]
        expected_s[-2:] = expected_s[-3] + step_s, expected_s[-3] + 2 * step_s
    assert recording.duration_s == pytest.approx(expected_s[-1], abs=0.01)
    assert [entry.time_s for entry in recording] == pytest.approx(expected_s, abs=0.01)
    assert recording.warnings == []

    video.write_bytes(video.read_bytes()[: video.stat().st_size * 3 // 4])
    recording = open_recording(video)
    assert len(list(recording)) < 40
    assert "ends after" in recording.warnings[-1]


def test_between_keeps_indices_and_reads_nothing_else(tmp_path):
    (write_pictures(tmp_path, NAMES) / NAMES[0]).write_bytes(b"")
    recording = open_recording(tmp_path)
    assert [entry.index for entry in recording.between(43202, 43206)] == [1, 2, 3]
    assert [entry.index for entry in recording.between(43202, 43208, every_s=4)] == [1, 3]
    assert not recording.skipped


def test_a_cut_off_video_gives_what_it_has_and_says_so(tmp_path):
    video = write_video(tmp_path / "a.avi", [picture(n) for n in range(40)])
    video.write_bytes(video.read_bytes()[: video.stat().st_size // 2])
    recording = open_recording(video, 2)
    assert 10 < sum(1 for _ in recording) < 25
    assert "of its 40 frames" in recording.warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("gone.mp4", None, "does not exist"),
        ("empty.mp4", b"", "not a video"),
        ("notes.txt", b"sky\n" * 2000, "not a video"),
        ("one.jpg", jpeg(0), "folder that holds"),
        (".", None, "no pictures"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_recording_is_refused_in_words(tmp_path, capfd, name, content, words):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(UserError, match=words):
        open_recording(tmp_path / name)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("name", "inside", "length"),
    [
        ("pi-wide-10s", "frames", 4036),
        ("fisheye-layers-60s", "frames", 61),
        ("fisheye-3s", "test3sec.mp4", 424),
        ("shadow-band-30s", "MovieOn20191121.mp4", 203),
        ("cumulus-no-sun", "clouds.mp4", 330),
    ],
)
def test_real_recordings_open_from_outside_or_inside(skies, name, inside, length):
    for path in (skies / name, skies / name / inside):
        recording = open_recording(path)
        assert len(recording) == length
        assert next(iter(recording)).frame is not None


def test_pictures_named_in_utc_over_separate_days_are_dated_frames(skies):
    recording = open_recording(skies / "fisheye-measured")
    stills = [still for still, _ in recording.unread()]
    named = [datetime.fromisoformat(still.path.stem).timestamp() for still in stills]
    assert [still.unix_s for still in stills] == sorted(named)
    assert (len(stills), recording.warnings) == (1488, [])
    assert next(iter(recording)).frame.dated


def test_repeats_are_found_through_a_real_codecs_noise(skies):
    entries = open_recording(skies / "cumulus-no-sun", 1).between(0, 29)
    assert [entry.index for entry in entries if not (entry.frame or entry.fault)] == [
        3,
        8,
        13,
        18,
        23,
        28,
    ]


def test_masks_read_alike_however_they_were_painted(tmp_path):
    sky = np.zeros((48, 64), np.uint8)
    sky[:32] = 255
    black, white = np.zeros_like(sky), np.full_like(sky, 255)
    for number, image in enumerate(
        [
            Image.fromarray(sky),
            Image.fromarray(sky // 255),
            Image.fromarray(sky).convert("1"),
            Image.fromarray(sky).convert("P"),
            Image.fromarray(np.dstack([sky, sky, sky, white])),
            Image.fromarray(np.dstack([black, black, black, ~sky])),
            Image.fromarray(np.dstack([white, white, white, sky])),
        ]
    ):
        image.save(tmp_path / "mask.png")
        assert np.array_equal(load_mask(tmp_path / "mask.png"), sky), number


def test_a_missing_or_all_black_mask_is_refused(tmp_path):
    with pytest.raises(UserError, match="cannot be read"):
        load_mask(tmp_path / "mask.png")
    Image.new("L", (64, 48)).save(tmp_path / "mask.png")
    with pytest.raises(UserError, match="hides the whole sky"):
        load_mask(tmp_path / "mask.png")
