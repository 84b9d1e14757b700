"""From sunlight to a plant's watts: the panels' pose, transposition, reflection and PVWatts.

Every result has two rows, for a clear sun and for full shade, and a column for each time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sunahead.arrays import Array
from sunahead.config.site_settings import ArraySettings, PlantSettings, TrackerSettings

ALBEDO = 0.2
SHADE_SCATTER = 0.15
"""The share of the blocked beam that a cloud passes on as diffuse light, until it is learned from a
reference. It leaves about a quarter of the clear-sky GHI in full shade."""
_LOWEST_SUN = 0.01745  # the sine of 1°, at which pvlib too stops the aureole from growing


class Pose(NamedTuple):
    """Which way an array's panels face, and how much of them the next row shades."""

    normal: Array
    """(time, 3): the direction that the panels face."""
    shaded_share: Array | float = 0.0


def _pose(array: ArraySettings, sun: Array, latitude: float, turned_deg: float) -> Pose:
    if array.tracker:
        return tracker_pose(array.tracker, sun, turned_deg)
    equator_deg = 180.0 if latitude >= 0 else 0.0
    azimuth_deg = equator_deg if array.azimuth_deg is None else array.azimuth_deg
    tilt = np.full(len(sun), np.radians(array.tilt_deg or 0.0))
    return Pose(_tilted(tilt, azimuth_deg + turned_deg))


def tracker_pose(tracker: TrackerSettings, sun: Array, turned_deg: float = 0) -> Pose:
    """Long rows on level ground, each turning about a level axis (Anderson and Mikofski 2020)."""
    across_deg = tracker.axis_azimuth_deg + turned_deg + 90
    # Both angles are from the zenith, as seen along the axis.
    sun_angle = np.arctan2(sun @ _level(across_deg), np.maximum(sun[:, 2], 1e-9))
    # Seen from the sun, the distance from one row to the next, in widths of a row.
    pitch = np.cos(sun_angle) / tracker.gcr
    angle = sun_angle
    if tracker.backtrack:
        angle = sun_angle - np.sign(sun_angle) * np.arccos(np.minimum(pitch, 1))
    stop = np.radians(tracker.max_angle_deg)
    angle = np.clip(angle, -stop, stop)
    shaded_share = 1 - np.minimum(pitch / np.cos(sun_angle - angle), 1)
    return Pose(_tilted(angle, across_deg), shaded_share)


def _level(azimuth_deg: float) -> Array:
    azimuth = np.radians(azimuth_deg)
    return np.array([np.sin(azimuth), np.cos(azimuth), 0])


def _tilted(tilt: Array, toward_deg: float) -> Array:
    level, up = np.outer(np.sin(tilt), _level(toward_deg)), np.outer(np.cos(tilt), [0, 0, 1])
    return np.asarray(level + up)


@dataclass(frozen=True)
class ClearSkyLight:
    """A clear sky at several times, in W/m²."""

    direction: Array
    dni: Array
    dhi: Array
    dni_extra: float

    @property
    def ghi(self) -> Array:
        beam = self.dni * np.maximum(self.direction[:, 2], 0)
        return np.stack([beam + self.dhi, SHADE_SCATTER * beam + self.dhi])


def plant_output(
    plant: PlantSettings,
    latitude: float,
    light: ClearSkyLight,
    tables: dict[str, Array],
    turned_deg: float = 0,
) -> tuple[Array, Array]:
    """Mean irradiance on the panels, and AC power before the limit."""
    kwp = np.array([array.kwp for array in plant.all_arrays])
    poses = (_pose(array, light.direction, latitude, turned_deg) for array in plant.all_arrays)
    poa, absorbed = np.stack([_on_panels(light, pose, tables) for pose in poses], axis=-1)
    w_per_kwp = np.interp(absorbed, tables["absorbed_w_m2"], tables["ac_w_per_kwp"])
    return poa @ kwp / kwp.sum(), w_per_kwp @ kwp


def _on_panels(light: ClearSkyLight, pose: Pose, tables: dict[str, Array]) -> Array:
    """What a sensor in the panels' plane reads, and what reaches the cells."""
    sun, (ghi, shade_ghi) = light.direction, light.ghi
    facing = np.clip((sun * pose.normal).sum(axis=1), 0, 1)
    sky_view = (1 + pose.normal[:, 2]) / 2
    from_ground = ALBEDO * (1 - sky_view)

    # Hay and Davies (1980): the share DNI / extraterrestrial DNI of the diffuse light is
    # circumsolar, and is transposed like the beam. The rest is isotropic.
    aureole = light.dhi * light.dni / light.dni_extra
    direct = facing * (light.dni + aureole / np.maximum(sun[:, 2], _LOWEST_SUN))
    diffuse = (light.dhi - aureole) * sky_view + ghi * from_ground
    shade = shade_ghi * (sky_view + from_ground)

    incidence_deg = np.degrees(np.arccos(facing))
    glass = np.interp(incidence_deg, tables["incidence_deg"], tables["beam_absorbed"])
    on_cells = direct * glass * (1 - pose.shaded_share) + diffuse
    return np.array([[direct + diffuse, shade], [on_cells, shade]])
