"""The rows of fisheye-measured: ten days of a Stanford fisheye, with the power of a roof."""

import csv
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Self

import numpy as np

from sunahead.arrays import Array, Mask, State
from sunahead.config import Config
from sunahead.config.loader import load_config
from sunahead.pipeline import Pipeline
from sunahead.report import Forecast
from sunahead_hil.scorecard.recordings import frames_in
from sunahead_hil.scorecard.row import Row, csi_now, row_now, warnings
from sunahead_hil.scoring.averages import mean
from sunahead_hil.training.recorded import solar_day

CLEAR_DAYS = ("2017-05-20", "2017-07-06", "2017-11-01", "2018-01-20")
CLOUDY_DAYS = ("2017-07-05", "2017-09-06", "2017-11-04", "2018-01-07", "2018-02-01")
_LONGITUDE_DEG = -122.0
_POWER_IN_SHADE = 0.25


@dataclass(frozen=True)
class Measured:
    """The columns of reference.csv, a row for each picture."""

    folder: Path
    days: Array
    columns: Mapping[str, Array]

    @classmethod
    def read(cls, skies: Path) -> Self:
        folder = skies / "fisheye-measured"
        with (folder / "reference.csv").open(newline="") as file:
            rows = list(csv.DictReader(file))
        unix_s = [datetime.fromisoformat(row.pop("time")).timestamp() for row in rows]
        columns = {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0]}
        return cls(folder, np.array([local_day(each) for each in unix_s]), columns)

    def on(self, days: tuple[str, ...]) -> Mask:
        return np.isin(self.days, days)


def local_day(unix_s: float) -> str:
    return solar_day(unix_s, _LONGITUDE_DEG)


def with_weights(config: Config, weights: Path | None) -> Config:
    return config.model_copy(update={"sky": config.sky.model_copy(update={"weights": weights})})


def in_order(measured: Measured, weights_by_day: Mapping[str, Path | None]) -> Row:
    """With its site. The weights change overnight, and all that was learned carries over."""
    config = load_config(measured.folder / "site.yaml")
    forecasts: list[Forecast | None] = []
    learned: State = {}
    frames = frames_in(measured.folder)
    for weights, span in groupby(frames, lambda frame: weights_by_day[local_day(frame.unix_s)]):
        pipeline = Pipeline(with_weights(config, weights))
        pipeline.restore(learned)
        forecasts += [pipeline.process(frame).forecast for frame in span]
        learned = pipeline.state()

    true_csi = measured.columns["csi"]
    known = np.isfinite(true_csi)
    return replace(
        row_now(
            [each for each, kept in zip(forecasts, known, strict=True) if kept], true_csi[known]
        ),
        false_warnings=mean(warnings(forecasts)[measured.on(CLEAR_DAYS)]),
        others=_power_errors(measured, csi_now(forecasts)),
    )


def _power_errors(measured: Measured, csi: Array) -> dict[str, float]:
    """On the cloudy days, over the frames that have a reference and an answer."""
    columns = measured.columns
    judged = measured.on(CLOUDY_DAYS) & np.isfinite(columns["csi"] + csi)
    ours_w = columns["clear_ac_w"] * (_POWER_IN_SHADE + (1 - _POWER_IN_SHADE) * csi)
    return {
        name: math.sqrt(mean((estimate_w - columns["ac_w"])[judged] ** 2)) / 1000
        for name, estimate_w in (("RMSE, kW", ours_w), ("SUNSET's", columns["sunset_ac_w"]))
    }
