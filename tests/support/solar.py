"""A sun from pvlib itself, and cameras built without the product's own lens model."""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import pvlib
from scipy.spatial.transform import Rotation

from sunahead.config.site_settings import PlantSettings, SiteSettings
from sunahead.frame import Frame
from sunahead.geometry.alignment import Alignment, AlignmentStatus, SkyEvidence
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.geometry.sun_course import SunCourse
from sunahead.report import LEADS_S, Forecast, Report, Sun
from sunahead.status import Flag, Status

SITE = SiteSettings(latitude=48.1, longitude=11.6)
PLANT = PlantSettings(kwp=10, tilt_deg=30)
PIXELS = np.zeros((48, 64), np.uint8)
HEIGHT = 0.75
HOUR = 3600
DAY = 24 * HOUR


def unix(utc):
    return pd.Timestamp(utc, tz="UTC").timestamp()


def direction(elevation_deg, azimuth_deg):
    up, around = np.radians(elevation_deg), np.radians(azimuth_deg)
    return np.stack([np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up)], -1)


def sun_directions(unix_s, site=SITE):
    times = pd.to_datetime(np.atleast_1d(unix_s), unit="s", utc=True)
    sun = pvlib.solarposition.get_solarposition(times, site.latitude, site.longitude)
    return direction(sun["apparent_elevation"].to_numpy(), sun["azimuth"].to_numpy())


@dataclass(frozen=True)
class Lens:
    """A pinhole with barrel distortion, or a fisheye with a cubic term."""

    fisheye: bool = False
    mirrored: bool = False
    elevation_deg: float = 55
    azimuth_deg: float = 180
    roll_deg: float = 10
    focal: float = 0.42
    distortion: float = 0.06
    centre: tuple = (0.51, 0.36)

    @property
    def circle(self):
        return ((0.5, 0.5), self.focal * 1.4) if self.fisheye else None

    def position(self, towards):
        angles = [-self.azimuth_deg, self.elevation_deg - 90, self.roll_deg]
        x, y, z = Rotation.from_euler("ZXZ", angles, degrees=True).inv().apply(towards).T
        angle = np.arctan2(np.hypot(x, y), z)
        if self.fisheye:
            radius = angle - self.distortion * angle**3 / 2
        else:
            ideal = np.tan(np.minimum(angle, 1.5))
            radius = ideal / np.sqrt(1 + 2 * self.distortion * ideal**2 / (1 + ideal**2 / 20))
        scale = self.focal * radius / np.hypot(x, y)
        x = -x if self.mirrored else x
        return np.stack([self.centre[0] + scale * x, (self.centre[1] + scale * y) / HEIGHT], -1)

    def miss_deg(self, position, towards):
        """Measured at the scale of the picture's centre."""
        offset = (position - self.position(towards)) * (1, HEIGHT)
        return np.degrees(np.hypot(*offset) / self.focal)


def fisheye(**changes):
    upright = {"elevation_deg": 86, "focal": 0.25, "centre": (0.505, 0.37)}
    return Lens(fisheye=True, **upright | changes)


def forecast_of(csi, spread=0.0):
    csi = np.broadcast_to(np.asarray(csi, float), LEADS_S.shape)
    p10, p90 = np.clip(csi - spread, 0, 1), np.clip(csi + spread, 0, 1)
    return Forecast(csi, p10, p90, 1 - csi, 600, 1, 1, 0, None, None, False)


def frame_at(unix_s, clock_error_s=0.0, **changes):
    return Frame(PIXELS, unix_s, unix_s + clock_error_s, **changes)


def daylight(frame, position=None, csi=1.0, spread=0.0, **changes):
    sun = None if position is None else Sun(tuple(position), 0.03, seen=True)
    return Report(frame, Status.OK, forecast=forecast_of(csi, spread), sun=sun, **changes)


class Installation:
    """The site's geometry as `SkyAnalyser` drives it, but shown sightings in place of pictures."""

    def __init__(self, site=SITE):
        self.course = SunCourse(site, ClearSkyModel(site, None))
        self.alignment = Alignment(self.course)
        self.moves = []

    def restarted(self):
        other = Installation(self.course.site)
        other.alignment.restore(self.alignment.state())
        return other


def position_due(model, frame):
    due = model.alignment.begin(frame).from_orientation
    return due and (due.place[0], due.place[1] / model.course.orientation.aspect)


def show(model, report, skyline=None):
    """The report's sun is taken for a clear sighting."""
    alignment, frame = model.alignment, report.frame
    alignment.begin(frame)
    dark, sun = report.status is Status.NIGHT, report.sun and report.sun.position
    if alignment.is_night(frame, dark=dark):
        alignment.judge_night(frame)
        report = Report(frame, Status.NIGHT)
    else:
        evidence = SkyEvidence(dark, False, report.fisheye, bool(sun), sun, False, lambda: skyline)
        model.moves += filter(None, [alignment.judge(frame, evidence)])
    if alignment.status is AlignmentStatus.CLOCK_SUSPECT:
        return replace(report, flags=Flag.CLOCK_SUSPECT)
    return model.course.with_geometry(report)


def watch(model, lens, start_s, hours, *, clock_error_s=0.0, false_share=0.0, seed=0, site=SITE):
    """Show the model the sun once a minute, wherever it is in view. Returns the reports."""
    rng = np.random.default_rng(seed)
    times = start_s + np.arange(0, hours * HOUR, 60.0)
    suns = sun_directions(times, site)
    positions = lens.position(suns)
    in_view = (suns[:, 2] > 0) & (np.abs(positions - 0.5) < 0.5).all(axis=1)
    # A finder's error has a part that lasts, from glare and thin cloud, and a part that does not.
    positions += 0.002 * np.sin(times[:, None] / rng.uniform(300, 900, 2))
    positions += rng.normal(0, 0.002, positions.shape)
    false = np.repeat(rng.random(len(times)) < false_share, 4)[: len(times)]
    positions[false] = rng.random((false.sum(), 2))
    reports = []
    for time_s, position, visible in zip(times, positions, in_view, strict=True):
        frame = frame_at(time_s, clock_error_s)
        report = daylight(frame, position if visible else None, fisheye=lens.circle)
        reports.append(show(model, report))
    return reports


def trained(lens, start_s, hours=8, **options):
    """An installation that has watched the sun. Many tests begin alike, so each gets a copy."""
    return deepcopy(_trained(lens, start_s, hours, **options))


@cache
def _trained(lens, start_s, hours, **options):
    model = Installation()
    watch(model, lens, start_s, hours, **options)
    return model
