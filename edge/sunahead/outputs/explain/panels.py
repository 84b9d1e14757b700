"""The page's pictures, each with the lines and labels that figures.html draws over it."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import cv2
import numpy as np

from sunahead.arrays import Array, Field, Mask, Picture
from sunahead.clouds.scene import FrameScene, paint_clouds
from sunahead.clouds.upwind_crop import HALF_HEIGHT_PX, UpwindCrop
from sunahead.maths.sampling import fit_within, pixel_grid, resize, rings, sample, to_pixels
from sunahead.outputs.explain.fits import InsetFits
from sunahead.outputs.explain.stages import Stages
from sunahead.report import Report

_PHOTO_SIDE_PX = 560
_ARROW_EVERY_PX = 24
_ARROW_TIMES_S = (300, 120, 60, 30, 10)
_ARROW_HEAD = np.array([-1 + 0.5j, 0, -1 - 0.5j]) * 2.5
_LEAST_CONTRAST = 0.15
_SUN_MARK_PX = 3.0
_ZERO_BGR, _BRIGHTER_BGR, _DARKER_BGR = np.array([(48, 32, 24), (255, 255, 255), (60, 150, 255)])


class PanelLabel(NamedTuple):
    x: float
    y: float
    text: str


@dataclass(frozen=True)
class Panel:
    """Points are x and y in pixels, whose centres are whole."""

    image: bytes
    kind: str
    width: int
    height: int
    lines: list[tuple[str, str]] = field(default_factory=list)
    """The class and the points of each."""
    labels: list[PanelLabel] = field(default_factory=list)

    @classmethod
    def of(cls, picture: Picture, kind: str = "png") -> Self:
        rows, columns = picture.shape[:2]
        return cls(cv2.imencode(f".{kind}", picture)[1].tobytes(), kind, columns, rows)

    @classmethod
    def of_clouds(cls, cloud: Field, seen: Array | None = None) -> Self:
        """NaN is not seen."""
        known = np.isfinite(cloud) * (1 if seen is None else seen)
        return cls.of(paint_clouds(np.nan_to_num(cloud).clip(0, 1), known))

    @classmethod
    def of_grey(cls, grey: Field) -> Self:
        return cls.of((255 * grey.clip(0, 1)).astype(np.uint8))

    def add_line(self, kind: str, points: Array) -> None:
        self.lines.append((kind, " ".join(f"{x:.1f},{y:.1f}" for x, y in points.tolist())))

    def add_ring(self, kind: str, centre: Array, radius_px: float) -> None:
        if np.isfinite(centre).all():
            self.add_line(kind, _closed(rings(centre, np.array([radius_px]), 40)[0]))


def photo(report: Report) -> Panel:
    pixels = report.frame.pixels
    shape = fit_within(pixels.shape, _PHOTO_SIDE_PX)
    panel = Panel.of(resize(pixels, shape), "jpeg")
    if sun := report.sun:
        centre = to_pixels(np.array(sun.position), shape)
        panel.add_ring("sun", centre, max(sun.glare_radius, 0.02) * panel.width)
    return panel


def pod_mode(stages: Stages) -> Panel | None:
    if not stages.pod_mode.size:
        return None
    panel = Panel.of_grey(stages.pod_mode)
    for outline in _outlines(stages.solar_disk):
        panel.add_line("sun", outline)
    return panel


def sun_removed(stages: Stages) -> Panel:
    if stages.method == "dmd-fixed" and stages.pod_mode.size:
        return Panel.of_grey(stages.sun_removed)
    excess = (stages.sun_removed * stages.in_view)[..., None]
    full = max(float(np.quantile(np.abs(excess), 0.995)), _LEAST_CONTRAST)
    towards = np.where(excess > 0, _BRIGHTER_BGR, _DARKER_BGR) - _ZERO_BGR
    panel = Panel.of((_ZERO_BGR + towards * np.minimum(np.abs(excess) / full, 1)).astype(np.uint8))
    panel.add_ring("sun", stages.sun_px, _SUN_MARK_PX)
    return panel


def cloud_map(stages: Stages, cloud: Field) -> Panel:
    panel = Panel.of_clouds(cloud, stages.in_view)
    panel.add_ring("sun", stages.sun_px, _SUN_MARK_PX)
    return panel


def arrow_s(scene: FrameScene) -> int:
    """An arrow is as long as the way that the wind goes in this time."""
    speed_px_s = scene.cloud_state.wind.speed_px_s
    return next((s for s in _ARROW_TIMES_S if s * speed_px_s < 0.8 * _ARROW_EVERY_PX), 2)


def wind(stages: Stages, scene: FrameScene) -> Panel | None:
    """Arrows on the cloud map, and the outline of the upwind crop."""
    if not scene.cloud_state.wind.known:
        return None
    panel = cloud_map(stages, stages.cloud_map)
    spaced = np.s_[_ARROW_EVERY_PX // 2 :: _ARROW_EVERY_PX]
    seen = stages.in_view[spaced, spaced]
    places = pixel_grid(*stages.in_view.shape)[spaced, spaced][seen] @ (1, 1j)
    moves = stages.wind_px_s[spaced, spaced][seen] @ (1, 1j) * arrow_s(scene)
    for place, move in zip(places, moves, strict=True):
        tip = place + move / 2
        head = tip + _ARROW_HEAD * np.exp(1j * np.angle(move))
        arrow = np.array([tip - move, tip, *head])
        panel.add_line("wind", np.c_[arrow.real, arrow.imag])
    if np.isfinite(stages.t_max_s) and (fixed_dmd := scene.cloud_state.fixed_dmd):
        right, bottom = np.array(fixed_dmd.crop.seen.shape[::-1]) - 1
        corners = np.array([(0, 0), (right, 0), (right, bottom), (0, bottom)])
        panel.add_line("crop", _closed(fixed_dmd.crop.to_plane(corners)))
    return panel


def upwind_crop(stages: Stages, scene: FrameScene, crop: UpwindCrop) -> Panel:
    panel = Panel.of_clouds(stages.upwind_crop, crop.seen)
    if stages.method != "dmd-fixed" and len(path := scene.upwind_path()):
        panel.add_line("path", crop.from_plane(scene.lens.picture_to_plane(path)))
    panel.add_ring("sun", np.array([0.0, HALF_HEIGHT_PX]), _SUN_MARK_PX)
    return panel


def insets(stages: Stages, fits: InsetFits) -> Panel:
    """Numbered, on the cloud map."""
    panel = cloud_map(stages, stages.cloud_map)
    for label in range(1, len(fits.leads_s) + 1):
        area = fits.insets.labels == label
        for outline in _outlines(area):
            panel.add_line("inset", sample(fits.grid, outline))
        depth = cv2.distanceTransform(np.pad(area, 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
        x, y = fits.grid.reshape(-1, 2)[depth.argmax()].tolist()
        panel.labels.append(PanelLabel(round(x, 1), round(y, 1), str(label)))
    return panel


def _outlines(area: Mask) -> list[Array]:
    contours = cv2.findContours(area.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
    return [_closed(cv2.approxPolyDP(each, 0.8, closed=True)[:, 0]) for each in contours]


def _closed(points: Array) -> Array:
    return np.vstack([points, points[:1]])
