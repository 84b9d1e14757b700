"""One day on a roof: what the camera sees, what the meter reads, and what is true."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, time

import cv2
import numpy as np
import pandas as pd
import pvlib

from sunahead.arrays import Array, Picture
from sunahead.geometry.night_lights import moon_at
from sunahead.report import Reference
from sunahead.units import DAY_S, HOUR_S
from sunahead_hil.simulator import Sky, TrueSun, cumulus_sky
from sunahead_hil.year.plan import AC_LIMIT_KW, KNOCK, KWP, PLANS, Roof

_CLOUD_RISE = 0.3
_KNOCK_TILT = 0.08 + 0.07j  # about 6°
_DIRT_A_MONTH, _SOILING_A_MONTH = 0.05, 0.006
_SYSTEM_EFFICIENCY = 0.86
_THROUGH_SNOW = 0.1
_SCATTERED_BY_CLOUD = 0.25  # the share of the beam that cloud stops and still sends down
_METER_NOISE = 0.005


@dataclass(frozen=True)
class Instant:
    pixels: Picture
    reference: Reference | None
    csi: float
    ac_w: float


class RoofDay:
    """Times are seconds from mean solar midnight."""

    def __init__(self, roof: Roof, month: int, seed: int) -> None:
        self.month, self.plan, self.date = month, PLANS[month], roof.date_in(month)
        self._roof = roof
        midnight_s = datetime.combine(self.date, time(), UTC).timestamp()
        start_s = midnight_s - 60 * round(4 * roof.longitude)
        self.sun = TrueSun(roof.latitude, roof.longitude, start_s)
        optics = replace(roof.camera.optics, dirt=_DIRT_A_MONTH * (month - 1))
        camera = replace(roof.camera, optics=optics)
        self._sky = cumulus_sky(
            seed, camera, cover=self.plan.cover, rise=_CLOUD_RISE, true_sun=self.sun
        )
        self._knocked = replace(self._sky, camera=replace(camera, aim=camera.aim + _KNOCK_TILT))
        self._rng = np.random.default_rng(seed)
        self._times_s = np.arange(0, DAY_S + 1, 60)
        self._beam_w, self._diffuse_w = self._plant_output()

    def at(self, time_s: float) -> Instant:
        hour, plan = time_s / HOUR_S, self.plan
        sky = self._knocked if (self.month, hour) >= KNOCK else self._sky
        frame, csi = sky.render(time_s)
        pixels = self._by_moonlight(sky, time_s) if plan.moonlit.hold(hour) else frame.pixels
        if plan.dew.hold(hour):
            pixels = _fogged(pixels, sky, blur_widths=0.03, veil=0.5)
        if self._roof.has_snow and plan.snow_on_dome.hold(hour):
            pixels = _fogged(pixels, sky, blur_widths=0.2, veil=0.9)

        beam_w, diffuse_w = (
            float(np.interp(time_s, self._times_s, each))
            for each in (self._beam_w, self._diffuse_w)
        )
        ac_w = csi * beam_w + diffuse_w
        if self._roof.has_snow and plan.snow_on_panels.hold(hour):
            ac_w *= _THROUGH_SNOW
        ac_w = min(ac_w, 1000 * AC_LIMIT_KW)
        reading = Reference("ac_power", ac_w * self._rng.normal(1, _METER_NOISE))
        return Instant(pixels, None if plan.meter_silent.hold(hour) else reading, csi, ac_w)

    def _by_moonlight(self, sky: Sky, time_s: float) -> Picture:
        """A long exposure of a clear night, in which the moon looks just like the sun."""
        site = self._roof.config.site
        assert site
        (east, north, up), _ = moon_at(self.sun.start_unix_s + time_s, site)
        moon = complex(east, north) / up * self.sun.east
        frame, _ = replace(sky, layers=(), sun_start=moon, true_sun=None).render(0)
        return frame.pixels

    def _plant_output(self) -> tuple[Array, Array]:
        """From the clear beam and from the rest of the sky. This is not the daemon's model."""
        roof, cover = self._roof, self.plan.cover
        times = pd.to_datetime(self.sun.start_unix_s + self._times_s, unit="s", utc=True)
        sun = pvlib.solarposition.get_solarposition(times, roof.latitude, roof.longitude)
        clear = pvlib.clearsky.simplified_solis(sun["apparent_elevation"]).fillna(0)
        dhi = clear["dhi"] + _SCATTERED_BY_CLOUD * cover * (clear["ghi"] - clear["dhi"])
        on_panels = pvlib.irradiance.get_total_irradiance(
            roof.tilt_deg,
            roof.azimuth_deg,
            sun["apparent_zenith"],
            sun["azimuth"],
            clear["dni"],
            clear["ghi"],
            dhi,
        )
        w_per_w_m2 = KWP * _SYSTEM_EFFICIENCY * (1 - _SOILING_A_MONTH * (self.month - 1))
        beam_w, diffuse_w = w_per_w_m2 * on_panels[["poa_direct", "poa_diffuse"]].to_numpy().T
        return beam_w, diffuse_w


def _fogged(pixels: Picture, sky: Sky, blur_widths: float, veil: float) -> Picture:
    """Water on the dome scatters the light, and spreads a share of it evenly."""
    lit = sky.camera.image_circle
    size = round(3 * blur_widths * pixels.shape[1]) | 1
    blurred = cv2.blur(cv2.blur(pixels, (size, size)), (size, size))
    milky = (1 - veil) * blurred + veil * pixels[lit].max(axis=-1).mean()
    return np.where(lit[..., None], milky.astype(np.uint8), pixels)
