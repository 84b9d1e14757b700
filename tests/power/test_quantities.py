import numpy as np
import pandas as pd
import pvlib
import pytest

from sunahead.config import Config
from sunahead.config.site_settings import PlantSettings, SiteSettings
from sunahead.errors import UserError
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.pipeline import Pipeline
from sunahead.report import LEADS_S
from support.power import SitePower
from support.solar import DAY, PLANT, SITE, frame_at, sun_directions, unix

NOON = unix("2026-06-21 11:15")
SYDNEY = SiteSettings(latitude=-33.9, longitude=151.2)


def power_at(unix_s, plant=PLANT, site=SITE, **sky):
    return SitePower(site, plant).see(unix_s, **sky).power


@pytest.mark.parametrize("site", [SITE, SYDNEY])
def test_the_sun_is_where_pvlib_puts_it_all_century(site):
    times = np.random.default_rng(0).uniform(unix("2000-01-02"), unix("2099-12-01"), 300)
    clear_sky_model = ClearSkyModel(site, PLANT)
    ours = np.array([clear_sky_model.at(time_s).direction for time_s in times])
    theirs = sun_directions(times, site)
    up = theirs[:, 2] > 0.03
    assert up.sum() > 100
    assert np.degrees(np.linalg.norm(ours - theirs, axis=1))[up].max() < 0.05


@pytest.mark.parametrize(
    "utc", ["2026-06-21 05:00:07", "2031-12-02 10:57:33", "2027-03-30 14:59:59"]
)
@pytest.mark.filterwarnings("ignore:DatetimeIndex.dayofyear")  # Raised inside pvlib.
def test_clear_sky_light_and_power_match_pvlib_at_every_lead(utc):
    times = pd.to_datetime(unix(utc) + LEADS_S, unit="s", utc=True)
    place = pvlib.location.Location(SITE.latitude, SITE.longitude)
    clear, sun = place.get_clearsky(times), place.get_solarposition(times)
    angles = PLANT.tilt_deg, 180, sun["apparent_zenith"], sun["azimuth"]
    poa = pvlib.irradiance.get_total_irradiance(
        *angles,
        *(clear[name] for name in ("dni", "ghi", "dhi")),
        dni_extra=pvlib.irradiance.get_extra_radiation(times),
        albedo=0.2,
        model="haydavies",
    )
    power = power_at(unix(utc))
    assert power.clear_ghi_w_m2 == pytest.approx(clear["ghi"].to_numpy(), rel=0.005)
    assert power.ghi_w_m2.expected == pytest.approx(power.clear_ghi_w_m2)
    assert power.dni_now_w_m2 == pytest.approx(clear["dni"].iloc[0], rel=0.005)
    assert power.dhi_now_w_m2 == pytest.approx(clear["dhi"].iloc[0], rel=0.01)
    assert power.poa_now_w_m2 == pytest.approx(poa["poa_global"].iloc[0], rel=0.005)
    assert 0.55 < power.ac_w.expected[0] / (PLANT.kwp * power.poa_now_w_m2) < 0.88


def test_shade_leaves_the_diffuse_light():
    shade = power_at(NOON, csi=0)
    assert shade.dni_now_w_m2 == 0
    assert shade.dhi_now_w_m2 == pytest.approx(shade.ghi_w_m2.expected[0])
    assert 0.15 < shade.ghi_w_m2.expected[0] / shade.clear_ghi_w_m2[0] < 0.4
    assert 0.15 < shade.ac_w.expected[0] / shade.clear_ac_w[0] < 0.4


def test_the_inverter_limit_hides_thin_cloud_but_not_thick():
    small_inverter = PlantSettings(kwp=10, tilt_deg=30, ac_limit_kw=5)
    band = power_at(NOON, small_inverter, csi=0.8).ac_w
    assert band.expected.tolist() == band.p90.tolist() == [5000] * 61
    assert band.p10[12:].max() < 4000


def test_bands_stay_in_order_with_the_sun_behind_the_panels():
    power = power_at(unix("2026-06-21 04:30"), csi=0.5)
    assert power.ac_w.expected[0] > power.clear_ac_w[0]
    for band in (power.ac_w, power.ghi_w_m2):
        assert (band.p10 < band.expected).all()
        assert (band.expected < band.p90).all()


def test_panels_face_the_equator_unless_told_otherwise():
    def winter_noon_w(azimuth_deg):
        plant = PlantSettings(kwp=10, tilt_deg=30, azimuth_deg=azimuth_deg)
        return power_at(unix("2026-06-21 02:00"), plant, SYDNEY).clear_ac_w[0]

    assert winter_noon_w(None) == winter_noon_w(0) > 4 * winter_noon_w(180)


def test_night_has_no_forecast_of_power():
    midnight = frame_at(NOON + DAY / 2)
    power = Pipeline(Config(site=SITE, plant=PLANT)).process(midnight).power
    assert power.ghi_w_m2 is power.ac_w is None
    assert not power.clear_ghi_w_m2.any()
    assert not power.clear_ac_w.any()


def test_a_broken_pvlib_is_named(tmp_path, monkeypatch):
    (tmp_path / "pandas.py").write_text("raise ValueError('numpy.dtype size changed')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(UserError, match=r"site needs pvlib.*dtype size changed.*Reinstall"):
        SitePower(SiteSettings(latitude=1, longitude=2), None)
