"""The numbers behind the page, as stages.npz holds them. A field's name is its key in the file."""

import math
from dataclasses import dataclass, fields
from typing import BinaryIO, Self

import numpy as np

from sunahead.arrays import Array, Field, Mask, Series, Stack
from sunahead.clouds.scene import FrameScene
from sunahead.outputs.explain.fits import InsetFits
from sunahead.outputs.explain.replay import LaterSky, Replay
from sunahead.report import LEADS_S, Forecast, Method

VERSION = 1
MAP_LEADS_S = (30, 60, 120, 300)

_NO_MAP = np.zeros((0, 0), np.float32)


@dataclass(frozen=True)
class Stages:
    """Maps are on the plane, unless said otherwise. What is not known is NaN, or empty."""

    at_s: float
    method: Method
    pod_mode: Field
    solar_disk: Mask
    sun_removed: Field
    cloud_mask: Field
    """Spans the picture."""
    cloud_map: Field
    in_view: Mask
    sun_px: Array
    wind_px_s: Array
    upwind_crop: Field
    t_max_s: float

    inset_labels: Array
    """This and the next three are on the plane at half size, or for `dmd-fixed` on the crop."""
    inset_snapshots: Stack
    future_cloud: Field
    future_came: Field
    future_leads_s: Array
    arrivals_s: Array
    eigenvalues: Array
    leading_eigenvalues: Array
    step_s: float

    map_leads_s: Array
    maps_dmd: Stack
    maps_frozen: Stack
    maps_came: Stack

    leads_s: Series
    csi_dmd: Series
    csi_frozen: Series
    csi_served: Series
    p10_served: Series
    p90_served: Series
    came_leads_s: Array
    csi_came: Array

    @classmethod
    def of(cls, replay: Replay, fits: InsetFits | None) -> Self:
        report, scene = replay.report, replay.scene
        cloud_state, fixed_dmd = scene.cloud_state, scene.cloud_state.fixed_dmd
        sky, wind = cloud_state.sky, cloud_state.wind
        dmd = dmd_method(scene.method)
        sun_removed, crop = _sunless_and_crop(scene)
        later = [replay.later(lead_s) or _unseen(lead_s, sky.cloud) for lead_s in MAP_LEADS_S]
        blank = np.zeros_like(crop if dmd == "dmd-fixed" else cloud_state.moving_dmd.clouds[0])
        return cls(
            at_s=round(report.frame.time_s - replay.first_s, 3),
            method=scene.method,
            pod_mode=fixed_dmd.mode if fixed_dmd else _NO_MAP,
            solar_disk=fixed_dmd.disk if fixed_dmd else _NO_MAP > 0,
            sun_removed=sun_removed,
            cloud_mask=scene.cloud_mask(),
            cloud_map=sky.cloud,
            in_view=sky.in_view,
            sun_px=sky.sun.position if sky.sun else np.full(2, np.nan),
            wind_px_s=wind.velocity_px_s + np.float32(0 if wind.known else np.nan),
            upwind_crop=crop,
            t_max_s=fixed_dmd.crop.t_max_s if fixed_dmd and wind.blows else math.nan,
            inset_labels=fits.insets.labels if fits else blank.astype(np.uint8),
            inset_snapshots=fits.snapshots if fits else blank[None][:0],
            future_cloud=fits.future if fits else blank,
            future_came=fits.came(replay, wind) if fits else blank + np.nan,
            future_leads_s=fits.leads_s if fits else np.zeros(0),
            arrivals_s=fits.arrivals_s if fits else np.zeros(0),
            eigenvalues=scene.eigenvalues(),
            leading_eigenvalues=fits.leading if fits else np.zeros(0, complex),
            step_s=fits.step_s if fits else math.nan,
            map_leads_s=np.array([each.lead_s for each in later], float),
            maps_dmd=np.array([scene.plane_forecast(each.lead_s, dmd) for each in later]),
            maps_frozen=np.array([scene.plane_forecast(each.lead_s, "frozen") for each in later]),
            maps_came=np.array([each.cloud for each in later]),
            leads_s=LEADS_S,
            csi_dmd=_series(report.by_method.get(dmd), "csi"),
            csi_frozen=_series(report.by_method.get("frozen"), "csi"),
            csi_served=_series(report.forecast, "csi"),
            p10_served=_series(report.forecast, "p10"),
            p90_served=_series(report.forecast, "p90"),
            came_leads_s=np.array([*replay.csi_came]),
            csi_came=np.array([*replay.csi_came.values()]),
        )

    def save(self, file: BinaryIO) -> None:
        arrays = {each.name: getattr(self, each.name) for each in fields(self)}
        np.savez_compressed(file, version=VERSION, **arrays)


def dmd_method(served: Method) -> Method:
    """The DMD that is shown beside a served method."""
    return "dmd-fixed" if served == "dmd-fixed" else "dmd"


def _sunless_and_crop(scene: FrameScene) -> tuple[Field, Field]:
    """The paper removes the disk from the whole picture, but the glare only from the crop."""
    cloud_state, fixed_dmd = scene.cloud_state, scene.cloud_state.fixed_dmd
    if fixed_dmd is None:
        return cloud_state.sky.relief, _NO_MAP
    if scene.method == "dmd-fixed":
        return cloud_state.pictures[-1].grey * ~fixed_dmd.disk, fixed_dmd.snapshots[-1]
    return cloud_state.sky.relief, np.nan_to_num(fixed_dmd.crop.cut(cloud_state.sky.cloud))


def _unseen(lead_s: float, like: Field) -> LaterSky:
    return LaterSky(lead_s, np.full_like(like, np.nan), np.zeros((0, 0), np.uint8))


def _series(forecast: Forecast | None, name: str) -> Series:
    return np.asarray(getattr(forecast, name)) if forecast else np.full(len(LEADS_S), np.nan)
