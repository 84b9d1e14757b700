"""The rows of single pictures, each held before a daemon that has just started."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from sunahead.arrays import Array, Picture
from sunahead.config import Config
from sunahead.frame import Frame
from sunahead.pipeline import Pipeline
from sunahead.report import SHADE_CSI, Report
from sunahead_hil.scorecard.cloud_masks import UNSEEN_HALF, cloud_mask_paths, read_true_mask
from sunahead_hil.scorecard.measured import CLEAR_DAYS, Measured, with_weights
from sunahead_hil.scorecard.row import Row, csi_now, row_now, warnings
from sunahead_hil.scoring.alterations import brightened
from sunahead_hil.scoring.averages import mean
from sunahead_hil.simulator.processing import Processing

_WIDTH_PX = 640
_FRAMES = 16
_INTERVAL_S = 2.0
_CLEAR_CSI = 0.8
_NEAR = 0.02  # in picture widths
_CLEAR_SUN_SIDE_PX, _MEASURED_SIDE_PX = 1920, 210
_OVERCAST_DAYS = ("2017-08-19", "2017-11-04", "2018-01-07")


def hold(path: Path, config: Config, change: Callable[[Picture], Picture] = np.asarray) -> Report:
    """The last report on a picture that is played with fresh noise of one grey level."""
    picture = cv2.imread(str(path))
    assert picture is not None, path
    scale = _WIDTH_PX / picture.shape[1]
    filtering = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
    picture = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=filtering)
    picture = change(picture)
    rng, pipeline = np.random.default_rng(0), Pipeline(config)
    noise = np.rint(rng.standard_normal(2 * picture.size, np.float32)).astype(np.int16)
    for time_s in np.arange(_FRAMES) * _INTERVAL_S:
        fresh = noise[rng.integers(picture.size) :][: picture.size].reshape(picture.shape)
        pixels = cv2.add(picture, fresh, dtype=cv2.CV_8U)
        report = pipeline.process(Frame(pixels, time_s, time_s, dated=False))
    return report


def clear_sun(skies: Path, config: Config, every: int) -> Row:
    paths = sorted((skies / "stills" / "clear-sun").glob("*.jpg"))[::every]
    suns_px = [re.findall(r"sunrow(\d+)_suncol(\d+)", path.name)[0][::-1] for path in paths]
    suns = (np.array(suns_px, float) + 0.5) / _CLEAR_SUN_SIDE_PX
    return _clear_row([hold(path, config) for path in paths], suns)


def street_exposed(skies: Path, config: Config, every: int, gain: float) -> Row:
    """The clear suns, exposed `gain` times as long. Each should be sun, or else too bright."""
    paths = sorted((skies / "stills" / "clear-sun").glob("*.jpg"))[::every]
    reports = [hold(path, config, partial(brightened, gain)) for path in paths]
    forecasts = [report.forecast for report in reports]
    others = {
        "too bright": mean([report.too_bright for report in reports]),
        "shade": mean(csi_now(forecasts) < SHADE_CSI),
    }
    return replace(row_now(forecasts, np.ones(len(paths))), others=others)


def measured_clear(
    measured: Measured, weights_by_day: Mapping[str, Path | None], every: int
) -> Row:
    columns = measured.columns
    rows = np.flatnonzero(measured.on(CLEAR_DAYS) & (columns["csi"] >= _CLEAR_CSI))[::every]
    suns_px = np.column_stack([columns["sun_x_px"], columns["sun_y_px"]])[rows]
    return _clear_row(_held(measured, rows, weights_by_day), (suns_px + 0.5) / _MEASURED_SIDE_PX)


def measured_overcast(
    measured: Measured, weights_by_day: Mapping[str, Path | None], every: int
) -> Row:
    rows = np.flatnonzero(measured.on(_OVERCAST_DAYS) & (measured.columns["csi"] == 0))[::every]
    reports = _held(measured, rows, weights_by_day)
    return row_now([report.forecast for report in reports], np.zeros(len(rows)))


def cloud_masks(skies: Path, config: Config, every: int, cast: Processing | None = None) -> Row:
    """Of the half that the network was not trained on."""
    paths = cloud_mask_paths(skies)[UNSEEN_HALF][::every]
    reports = [hold(path, config, cast.apply if cast else np.asarray) for path in paths]
    answered, rights, errors = [], [], []
    for report, true in zip(reports, map(read_true_mask, paths), strict=True):
        chance = report.scene.cloud_mask() if report.scene else np.full_like(true, np.nan)
        chance = cv2.resize(chance, true.shape[::-1], interpolation=cv2.INTER_NEAREST)
        misses = np.abs(chance - true)[np.isfinite(chance + true)]
        answered.append(len(misses) / np.isfinite(true).sum())
        rights.append(mean(misses < 0.5))
        cover = report.cloud_cover
        errors.append(1.0 if cover is None else abs(cover - np.nanmean(true)))
    others = {
        "of the mask's sky, answered": mean(answered),
        "pixels right": mean(rights),
        "in nine pictures of ten": float(np.quantile(rights, 0.1)),
        "cover is off by": mean(errors),
    }
    row = row_now([report.forecast for report in reports], np.full(len(paths), np.nan))
    return replace(row, others=others)


def odd_skies(skies: Path, config: Config) -> Row:
    reports = [
        hold(path, config) for path in sorted((skies / "stills" / "odd-skies").glob("*.jpg"))
    ]
    return row_now([report.forecast for report in reports], np.full(len(reports), np.nan))


def _held(measured: Measured, rows: Array, weights: Mapping[str, Path | None]) -> list[Report]:
    paths = sorted((measured.folder / "frames").glob("*.jpg"))
    return [hold(paths[row], with_weights(Config(), weights[measured.days[row]])) for row in rows]


def _clear_row(reports: Sequence[Report], suns: Array) -> Row:
    """The pictures are square, so fractions are widths."""
    forecasts = [report.forecast for report in reports]
    misses = [
        math.dist(report.sun.position, sun) if report.sun else math.inf
        for report, sun in zip(reports, suns, strict=True)
    ]
    right = (csi_now(forecasts) >= _CLEAR_CSI) & ~warnings(forecasts) & (np.array(misses) <= _NEAR)
    return replace(
        row_now(forecasts, np.ones(len(reports))),
        false_warnings=mean(warnings(forecasts)),
        others={"all right": mean(right)},
    )
