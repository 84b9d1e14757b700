"""`sunahead explain`, on the paper's dissolving cloud and on skies that lack a stage."""

import csv
import math
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from sunahead.config import Config
from sunahead.errors import UserError
from sunahead.outputs.explain import Explanation, Replay
from sunahead.outputs.explain.cards import mode_in_words
from sunahead.pipeline import Pipeline
from sunahead_hil.simulator import SHADE_DUE_S, Camera, cumulus_sky, lone_cloud_sky
from support.commands import sunahead

NAME = "<img src=x onerror=alert(1)> Süd"
AT_S, INTERVAL_S = 80, 10


def record(folder, pictures):
    folder.mkdir()
    for index, pixels in enumerate(pictures):
        cv2.imwrite(str(folder / f"{index:03d}.png"), pixels)
    return folder


def explain(recording, out, *options, at_s=AT_S):
    done = sunahead(
        "explain", recording, "--interval", INTERVAL_S, "--at", at_s, "--out", out, *options
    )
    assert done.exit_code == 0
    return dict(np.load(out / "stages.npz")), done.output


def pictures_of(sky, duration_s):
    return [frame.pixels for frame, _ in sky.frames(duration_s, INTERVAL_S)]


@pytest.fixture(scope="module")
def dissolving(tmp_path_factory):
    sky = lone_cloud_sky("dissolve", 140, seed=140)
    return record(tmp_path_factory.mktemp("skies") / NAME, pictures_of(sky, 400))


@pytest.fixture(scope="module")
def explained(dissolving, tmp_path_factory):
    out = tmp_path_factory.mktemp("explained") / "new"
    return out, explain(dissolving, out)[0]


def test_the_stages_show_a_cloud_that_dissolves_before_it_arrives(explained):
    _, stages = explained
    x, y = np.rint(stages["sun_px"]).astype(int)
    assert stages["solar_disk"][y, x] and stages["pod_mode"][y, x] > 0.95
    assert np.abs(stages["sun_removed"][y - 12 : y + 12, x - 12 : x + 12]).max() < 0.1
    assert stages["sun_removed"][stages["cloud_map"] > 0.8].mean() > 0.1

    middle = stages["upwind_crop"][len(stages["upwind_crop"]) // 2]
    due_s = stages["t_max_s"] * np.argmax(middle > 0.5) / len(middle)
    assert [due_s, *stages["arrivals_s"]] == pytest.approx([SHADE_DUE_S - AT_S] * 2, abs=40)

    assert stages["eigenvalues"].shape == (stages["inset_labels"].max(), 3) == (1, 3)
    assert stages["step_s"] == INTERVAL_S and abs(stages["leading_eigenvalues"][0]) < 1
    now = stages["inset_snapshots"][-1].sum()
    assert max(stages["future_cloud"].sum(), np.nansum(stages["future_came"])) < 0.2 * now
    assert stages["csi_frozen"].min() < 0.3 and stages["csi_dmd"].min() > 0.8
    assert stages["csi_came"].min() > 0.9 and stages["came_leads_s"][-1] == 390 - AT_S


def test_what_came_is_moved_back_to_where_the_cloud_is_now(tmp_path):
    recording = record(tmp_path / "sky", pictures_of(lone_cloud_sky("pass-by", 200), 150))
    stages, _ = explain(recording, tmp_path)
    inset = stages["inset_labels"] == 1
    assert np.corrcoef(stages["future_came"][inset], stages["future_cloud"][inset])[0, 1] > 0.9


@pytest.mark.parametrize(("method", "key"), [("blend", "served"), ("dmd", "dmd")])
def test_its_numbers_are_those_of_a_run_that_ends_at_the_moment(
    dissolving, explained, tmp_path, method, key
):
    table, options = tmp_path / "a.csv", ("--interval", INTERVAL_S, "--to", "00:01:20")
    sunahead("forecast", dissolving, *options, "--method", method, "--out", table)
    rows = [*csv.DictReader(table.read_text().splitlines())][-61:]
    assert [float(row["csi"]) for row in rows] == pytest.approx(
        explained[1][f"csi_{key}"], abs=1e-3
    )


def test_it_still_writes_all_that_version_1_held(explained):
    kept = np.load(Path(__file__).with_name("stages-v1.npz"))
    assert kept["version"] == 1 and len(kept.files) > 30
    for name, array in kept.items():
        assert (explained[1][name].dtype.kind, explained[1][name].ndim) == (
            array.dtype.kind,
            array.ndim,
        ), name


def test_a_browser_shows_it_all_with_nothing_fetched(tool, explained):
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=tool("chromium")).new_page(offline=True)
        fetched = []
        tab.on("request", lambda request: fetched.append(request.url))
        tab.goto((explained[0] / "index.html").as_uri())
        assert [url for url in fetched if not url.startswith("data:")] == [tab.url]
        assert NAME in tab.inner_text("header") and "No shade came" in tab.inner_text("h1")
        assert "DMD expects that it d" in tab.inner_text("article h3")
        assert tab.locator(".film image").count() == 8
        assert tab.locator(".notes .good").count() == 3
        for kind in ("came", "frozen", "dmd", "said"):
            assert tab.locator(f".plot polyline.{kind}").count() == 1
        for width in (320, 1280):
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate("document.documentElement.scrollWidth") == width


def test_the_papers_steps_take_successive_frames_and_the_given_order(tmp_path):
    frames = lone_cloud_sky("steady").frames(90, 2)
    recording = record(tmp_path / "sky", (frame.pixels for frame, _ in frames))
    (config := tmp_path / "a.yaml").write_text("forecast: {dmd_order: 2, dmd_window: 6}")
    options = "--interval", 2, "--config", config
    paper, _ = explain(recording, tmp_path, *options, "--method", "dmd-fixed")
    assert paper["step_s"] == 2 and paper["eigenvalues"].shape[1] == 2
    assert paper["inset_snapshots"].shape == (6, *paper["upwind_crop"].shape)
    ours, _ = explain(recording, tmp_path, *options)
    assert ours["step_s"] == pytest.approx(11, abs=1) and ours["eigenvalues"].shape == (1, 2)


@pytest.mark.parametrize("method", ["blend", "dmd-fixed"])
def test_a_sky_with_no_sun_says_so(tmp_path, method):
    sky = replace(cumulus_sky(1), sun_start=3 + 0j)
    stages, said = explain(
        record(tmp_path / "sky", pictures_of(sky, 110)), tmp_path, "--method", method, at_s=100
    )
    assert "No sun has been found" in said
    assert "No sun has been found" in (tmp_path / "index.html").read_text()
    assert stages["cloud_map"].max() > 0.5 and math.isnan(stages["t_max_s"])


@pytest.mark.parametrize(
    ("at_s", "words"),
    [(80, "There is no cloud in view"), (0, "window of 8 frames, and has only 1")],
)
def test_a_moment_with_no_dmd_says_why(tmp_path, at_s, words):
    recording = record(tmp_path / "sky", pictures_of(cumulus_sky(1, cover=0), 90))
    stages, said = explain(recording, tmp_path, at_s=at_s)
    assert words in said and words in (tmp_path / "index.html").read_text()
    assert stages["eigenvalues"].shape == (0, 3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--at", 391), "runs from 0 to 390 s"),
        (("--at", -1), "runs from 0 to 390 s"),
        (("--at", "nan"), "runs from 0 to 390 s"),
        (("--from", "00:02:00"), "outside --from and --to, which are 120 and 390 s"),
        (("--out", __file__), "is a file"),
        (("--config", "short.yaml"), "too short for a dmd_order of 5. Make the window at least 7"),
    ],
)
def test_a_bad_option_names_its_cure(dissolving, tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    Path("short.yaml").write_text("forecast: {dmd_order: 5, dmd_window: 6}")
    with pytest.raises(UserError, match=words):
        explain(dissolving, tmp_path / "out", *options)
    assert not (tmp_path / "out").exists()


def test_the_night_has_no_stages(tmp_path):
    noise = np.random.default_rng(0).integers(0, 8, (3, 96, 128, 3), np.uint8)
    with pytest.raises(UserError, match="It is night"):
        explain(record(tmp_path / "sky", noise), tmp_path, at_s=10)


def shaken(frames):
    shifts = np.random.default_rng(0).integers(-4, 5, (100, 2))
    for frame, shift in zip(frames, shifts, strict=False):
        yield replace(frame, pixels=np.roll(frame.pixels, shift, (0, 1)))


@pytest.mark.parametrize(
    ("sky", "spoil", "problems"),
    [
        (cumulus_sky(1), iter, []),
        (cumulus_sky(1), shaken, ["The cloud maps flicker."]),
        (cumulus_sky(1, Camera(exposure=3), cover=0.1), iter, ["There is too much glare."]),
        (cumulus_sky(1, speed_m_s=25), iter, ["There is too little sky upwind."]),
    ],
)
def test_it_names_what_is_wrong_with_the_camera(sky, spoil, problems):
    pipeline, replay = Pipeline(Config()), Replay(0, math.inf)
    for frame in spoil(frame for frame, _ in sky.frames(100, 4)):
        replay.add(pipeline.process(frame))
    assert [each["what"] for each in Explanation.of(replay, Config().forecast).problems] == problems


@pytest.mark.parametrize(
    ("eigenvalue", "words"),
    [
        (1.0, "steady"),
        (0.5, "decays, halving in 10 s"),
        (2 ** (1 / 12), "grows, doubling in 2 min"),
        (1j, "steady; oscillates every 40 s"),
    ],
)
def test_an_eigenvalue_in_words(eigenvalue, words):
    assert mode_in_words(eigenvalue, step_s=10).split() == words.split()
