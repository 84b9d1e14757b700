"""The sky and its overlay, drawn only on request and never on the event loop."""

import asyncio
import base64
import logging
import secrets
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from sunahead.arrays import Array, Mask, Picture
from sunahead.files.jpeg import to_jpeg
from sunahead.frame import USEFUL_SIDE_PX
from sunahead.outputs.snapshot import SnapshotStore
from sunahead.outputs.web.aiming import better_aim
from sunahead.report import Point, Report

log = logging.getLogger(__name__)

JPEG_QUALITY = 75


@dataclass(frozen=True)
class Drawing:
    """Pictures and overlay of one and the same frame. The browser draws the overlay."""

    name: str
    content: dict[str, Any]
    reach: tuple[tuple[Point, float], ...]

    def for_page(self, held: str | None) -> dict[str, Any]:
        return {"name": self.name} | ({} if held == self.name else self.content)


class Renderer:
    """One thread, and each picture drawn once however many people are looking."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="page")
        self._turn = asyncio.Lock()
        self._report: Report | None = None
        self._by_lead: dict[int, Drawing] = {}
        self._failed = False

    async def drawing(self, store: SnapshotStore, lead_s: int) -> Drawing | None:
        async with self._turn:
            report = store.snapshot.report
            if report is None:
                return None
            if report is not self._report:
                self._report, self._by_lead = report, {}
            if lead_s not in self._by_lead:
                loop = asyncio.get_running_loop()
                try:
                    drawing = await loop.run_in_executor(self._thread, _draw, report, lead_s)
                except Exception:  # The status and the chart matter more than any picture.
                    if not self._failed:
                        log.exception("The page's pictures could not be drawn")
                    self._failed = True
                    return None
                self._by_lead[lead_s] = drawing
            return self._by_lead[lead_s]

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)


def _draw(report: Report, lead_s: int) -> Drawing:
    scene, sun, wind = report.scene, report.sun, report.wind
    height, width = report.frame.pixels.shape[:2]
    ahead = scene.forecast_picture(lead_s) if scene and report.forecast else None
    content = {
        "aspect": width / height,
        "lead_s": lead_s,
        "sky": _data_url(report.frame.pixels),
        "ahead": None if ahead is None else _data_url(ahead),
        "sun": sun and _sun(sun.position, sun.glare_radius, sun.seen),
        "sun_path": _points(np.array(report.sun_path)),
        "better_aim": _points(np.array(better_aim(report) or ())),
        "wind": wind and _points(np.array([wind.origin, np.multiply(wind.velocity_per_s, 60)])),
        "ignored": _outlines(~scene.sky_mask()) if scene else [],
        "insets": [_points(outline) for outline in scene.inset_outlines()] if scene else [],
        "upwind": _points(scene.upwind_path()) if scene else [],
    }
    return Drawing(secrets.token_hex(6), content, tuple(scene.reach_s()) if scene else ())


def _sun(position: Point, radius: float, seen: bool) -> dict[str, Any]:
    return {"at": _points(np.array([position]))[0], "radius": float(radius), "seen": bool(seen)}


def _data_url(picture: Picture) -> str:
    jpeg = to_jpeg(picture, JPEG_QUALITY, side_px=USEFUL_SIDE_PX)
    return "data:image/jpeg;base64," + base64.b64encode(jpeg).decode()


def _outlines(region: Mask) -> list[list[list[float]]]:
    """Outer edges and holes alike, for an even-odd fill."""
    contours, _ = cv2.findContours(region.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    last_pixel = np.maximum(np.array(region.shape[::-1]) - 1, 1)
    corners = (cv2.approxPolyDP(contour, 0.8, closed=True)[:, 0] for contour in contours)
    return [_points(outline / last_pixel) for outline in corners if len(outline) > 2]


def _points(points: Array) -> list[list[float]]:
    points = np.asarray(points, dtype=float).reshape(-1, 2)
    finite: list[list[float]] = points[np.isfinite(points).all(axis=1)].round(4).tolist()
    return finite
