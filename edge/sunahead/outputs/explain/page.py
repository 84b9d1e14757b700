"""The values that page.html shows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np

from sunahead.arrays import Array, Series
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.outputs.explain import panels
from sunahead.outputs.explain.cards import inset_cards
from sunahead.outputs.explain.diagnosis import check_camera, missing_stages
from sunahead.outputs.explain.fits import InsetFits
from sunahead.outputs.explain.panels import Panel
from sunahead.outputs.explain.replay import Replay
from sunahead.outputs.explain.stages import MAP_LEADS_S, Stages
from sunahead.outputs.outlook import outlook
from sunahead.outputs.pages import render
from sunahead.outputs.pages.chart import SUNLIGHT, Chart
from sunahead.outputs.wording import Note, duration
from sunahead.report import LEADS_S, SHADE_CSI

_TICK_S = 120
_CROP_TICKS_S = (10, 20, 30, 60, 120, 300, 600, 1200, 3600)
_MOST_CROP_TICKS = 5


class MapRow(NamedTuple):
    lead_s: float
    frozen: Panel
    dmd: Panel
    came: Panel | None
    picture: Panel | None
    frozen_rmse: float | None
    dmd_rmse: float | None


@dataclass(frozen=True)
class Explanation:
    replay: Replay
    settings: ForecastSettings
    fits: InsetFits | None
    stages: Stages
    missing: list[Note]
    checks: list[Note]

    @classmethod
    def of(cls, replay: Replay, settings: ForecastSettings) -> Self:
        cloud_state = replay.scene.cloud_state
        is_paper = settings.method == "dmd-fixed"
        fits = InsetFits.fixed(cloud_state.fixed_dmd) if is_paper else InsetFits.moving(cloud_state)
        missing, checks = [*missing_stages(replay, settings)], check_camera(replay, settings)
        return cls(replay, settings, fits, Stages.of(replay, fits), missing, checks)

    @property
    def problems(self) -> list[Note]:
        return [each for each in (*self.missing, *self.checks) if each["tone"] == "warn"]

    def page(self, name: str, notes: Iterable[str]) -> bytes:
        """`name` is the recording's, and `notes` are sentences about it."""
        stages, report, scene = self.stages, self.replay.report, self.replay.scene
        fixed_dmd = scene.cloud_state.fixed_dmd if np.isfinite(stages.t_max_s) else None
        return render(
            "explain/page.html",
            name=name,
            notes=notes,
            stages=stages,
            settings=self.settings,
            is_paper=stages.method == "dmd-fixed",
            is_fisheye=report.fisheye is not None,
            headline=self._headline(),
            outcome=_outcome(stages),
            missing=self.missing,
            checks=self.checks,
            duration=duration,
            photo=panels.photo(report),
            pod_mode=panels.pod_mode(stages),
            sun_removed=panels.sun_removed(stages),
            cloud_mask=Panel.of_clouds(stages.cloud_mask),
            cloud_map=panels.cloud_map(stages, stages.cloud_map),
            wind=panels.wind(stages, scene),
            arrow_s=panels.arrow_s(scene),
            crop=fixed_dmd and panels.upwind_crop(stages, scene, fixed_dmd.crop),
            crop_ticks_s=fixed_dmd and _crop_ticks_s(stages.t_max_s),
            insets=self.fits and panels.insets(stages, self.fits),
            cards=inset_cards(stages),
            map_rows=[*self._map_rows()],
            chart=report.forecast and _chart(stages, report.forecast.horizon_s),
            csi_rmse=_csi_errors(stages),
        )

    def _headline(self) -> str:
        report, window_s = self.replay.report, self.settings.warning_window_s
        if report.forecast is None:
            return "No forecast"
        said = outlook(report.forecast, report.flags, window_s, below_w=report.warning_below_w)
        return said["what"]

    def _map_rows(self) -> Iterator[MapRow]:
        stages = self.stages
        for index, lead_s in enumerate(MAP_LEADS_S):
            frozen, dmd = stages.maps_frozen[index], stages.maps_dmd[index]
            came, picture = stages.maps_came[index], None
            if later := self.replay.later(lead_s):
                picture = Panel.of(later.picture, "jpeg")
            yield MapRow(
                stages.map_leads_s[index],
                panels.cloud_map(stages, frozen),
                panels.cloud_map(stages, dmd),
                later and panels.cloud_map(stages, came),
                picture,
                _rmse(frozen - came),
                _rmse(dmd - came),
            )


def _outcome(stages: Stages) -> str:
    known = np.isfinite(stages.csi_came)
    leads_s, is_shade = stages.came_leads_s[known], stages.csi_came[known] < SHADE_CSI
    if len(leads_s) < 2:
        return "The recording does not show what came."
    changes_s = leads_s[is_shade != is_shade[0]]
    if len(changes_s):
        return f"{'The sun' if is_shade[0] else 'Shade'} came after {duration(changes_s[0])}."
    what = "The shade lasted for" if is_shade[0] else "No shade came in"
    return f"{what} the {duration(leads_s[-1])} that followed."


def _crop_ticks_s(t_max_s: float) -> range:
    tick_s = next((s for s in _CROP_TICKS_S if s * _MOST_CROP_TICKS >= t_max_s), int(t_max_s) + 1)
    return range(0, int(0.95 * t_max_s) + 1, tick_s)


def _chart(stages: Stages, horizon_s: float) -> Chart:
    def points(series: Series) -> list[tuple[float, float]]:
        return [*zip(LEADS_S.tolist(), series.tolist(), strict=True)]

    end_s = int(LEADS_S[-1])
    chart = Chart(SUNLIGHT, {s: f"{s} s" for s in range(0, end_s + 1, _TICK_S)})
    chart.add_bar("blank", horizon_s, end_s)
    chart.add_band("band", points(stages.p10_served), points(stages.p90_served))
    for kind, csi in _forecasts(stages).items():
        chart.add_line(kind, points(csi))
    came = zip(stages.came_leads_s.tolist(), stages.csi_came.tolist(), strict=True)
    for is_known, run in groupby(came, lambda point: np.isfinite(point[1])):
        if is_known:
            chart.add_line("came", run)
    return chart


def _forecasts(stages: Stages) -> dict[str, Series]:
    """By their classes in the style sheet."""
    each = {"frozen": stages.csi_frozen, "dmd": stages.csi_dmd, "said": stages.csi_served}
    return {kind: csi for kind, csi in each.items() if np.isfinite(csi).all()}


def _csi_errors(stages: Stages) -> dict[str, float | None]:
    leads_s, came = stages.came_leads_s[1:], stages.csi_came[1:]
    forecasts = _forecasts(stages)
    return {kind: _rmse(np.interp(leads_s, LEADS_S, csi) - came) for kind, csi in forecasts.items()}


def _rmse(errors: Array) -> float | None:
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(np.square(known).mean())) if known.size else None
