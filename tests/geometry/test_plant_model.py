"""The plant's clear day, against pvlib and against real trackers."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from sunahead.config.site_settings import PlantSettings, SiteSettings, TrackerSettings
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.geometry.pv_system import tracker_pose
from support.power import SitePower
from support.solar import SITE, unix

JUNE = unix("2026-06-21 12:00")
EAST = {"kwp": 6, "tilt_deg": 40, "azimuth_deg": 90}
WEST = {"kwp": 4, "tilt_deg": 25, "azimuth_deg": 270}
TRACKER = {"kwp": 20, "tracker": {"max_angle_deg": 45, "gcr": 0.47, "backtrack": False}}


def clear_sky_model(site=SITE, **plant):
    return ClearSkyModel(site, PlantSettings(**plant))


@pytest.mark.parametrize("backtrack", [False, True])
@pytest.mark.parametrize(
    ("axis_deg", "max_deg", "gcr"), [(180, 45, 0.47), (0, 60, 0.3), (200, 90, 0.7), (90, 20, 1)]
)
def test_a_tracker_turns_and_shades_as_pvlib_says(axis_deg, max_deg, gcr, backtrack):
    zenith_deg, azimuth_deg = np.random.default_rng(0).uniform(0, [89, 360], (500, 2)).T

    def direction(zenith_deg, azimuth_deg):
        zenith, azimuth = np.radians(zenith_deg), np.radians(azimuth_deg)
        level = np.sin(zenith)
        return np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.cos(zenith)])

    theirs = pvlib.tracking.singleaxis(
        zenith_deg, azimuth_deg, 0, axis_deg, max_deg, backtrack, gcr
    )
    shaded = pvlib.shading.shaded_fraction1d(
        zenith_deg, azimuth_deg, axis_deg, theirs["tracker_theta"], collector_width=gcr, pitch=1
    )
    rows = {"axis_azimuth_deg": axis_deg, "max_angle_deg": max_deg, "gcr": gcr}
    ours = tracker_pose(
        TrackerSettings(**rows, backtrack=backtrack), direction(zenith_deg, azimuth_deg)
    )
    normal = direction(theirs["surface_tilt"], theirs["surface_azimuth"])
    assert ours.normal == pytest.approx(normal, abs=1e-6)
    assert ours.shaded_share == pytest.approx(shaded, abs=1e-6)
    assert (shaded.max() < 1e-6) == backtrack


@pytest.mark.filterwarnings("ignore:DatetimeIndex.dayofyear")  # Raised inside pvlib.
def test_the_light_on_a_tracker_is_pvlibs():
    times_s = JUNE + 3600 * np.arange(-7, 7)
    times = pd.to_datetime(times_s, unit="s", utc=True)
    place = pvlib.location.Location(SITE.latitude, SITE.longitude)
    clear, sun = place.get_clearsky(times), place.get_solarposition(times)
    mount = pvlib.pvsystem.SingleAxisTrackerMount(axis_azimuth=180, max_angle=60, gcr=0.35)
    theirs = pvlib.pvsystem.Array(mount, albedo=0.2).get_irradiance(
        sun["apparent_zenith"],
        sun["azimuth"],
        *(clear[name] for name in ("dni", "ghi", "dhi")),
        dni_extra=pvlib.irradiance.get_extra_radiation(times),
    )
    tracker = clear_sky_model(kwp=1, tracker={})
    ours = [tracker.at(time_s).poa.clear[0] for time_s in times_s]
    assert ours == pytest.approx(theirs["poa_global"].to_numpy(), rel=0.01)


@pytest.mark.parametrize("hour", [-7, -3, 0, 5, 11])
def test_arrays_give_the_sum_of_each_alone(hour):
    arrays = [EAST, WEST, TRACKER]
    whole = clear_sky_model(arrays=arrays).at(JUNE + 3600 * hour)
    parts = [clear_sky_model(**array).at(JUNE + 3600 * hour) for array in arrays]
    for csi in (0, 0.4, 1):
        assert whole.ac_w.at(csi) == pytest.approx(sum(part.ac_w.at(csi) for part in parts))
        mean_poa = np.average([part.poa.at(csi) for part in parts], axis=0, weights=[6, 4, 20])
        assert whole.poa.at(csi) == pytest.approx(mean_poa)
    assert whole.ac_w.clear.any() == (hour != 11)


def test_the_clear_day_is_the_outlook_from_sunrise_to_sunset():
    roofs = clear_sky_model(arrays=[EAST, WEST])
    day = roofs.clear_day(JUNE)
    assert len(day.unix_s) == pytest.approx(16 * 6, abs=2)
    outlooks = [roofs.at(time_s) for time_s in day.unix_s]
    assert day.ac_w == pytest.approx([each.ac_w.clear[0] for each in outlooks], abs=2)
    assert day.directions == pytest.approx(np.array([o.direction for o in outlooks]), abs=1e-4)
    assert ClearSkyModel(SITE, None).clear_day(JUNE).ac_w is None


def test_a_turned_plant_is_one_with_other_azimuths():
    turned = clear_sky_model(arrays=[EAST, {"kwp": 5, "tracker": {}}])
    built = clear_sky_model(
        arrays=[EAST | {"azimuth_deg": 120}, {"kwp": 5, "tracker": {"axis_azimuth_deg": 210}}]
    )
    day = built.clear_day(JUNE)
    assert turned.clear_ac_w(day.unix_s, turned_deg=30) == pytest.approx(day.ac_w)


def test_a_polar_night_has_no_clear_day():
    svalbard = clear_sky_model(SiteSettings(latitude=78, longitude=15), **TRACKER)
    day = svalbard.clear_day(unix("2026-12-21 12:00"))
    assert (day.ac_w.shape, day.directions.shape) == ((0,), (0, 3))


@pytest.mark.parametrize("name", ["tracker-dec", "tracker-jan"])
def test_a_real_trackers_day_has_the_shape_that_its_config_gives(skies, name):
    path = skies.parent / "clear-days" / f"{name}.csv"
    if not path.exists():
        pytest.skip(f"{path} is not there")
    log = pd.read_csv(path).dropna()
    times_s = np.array([unix(text) for text in log["UTC"]])
    plant = clear_sky_model(SiteSettings(latitude=32.5, longitude=-84.5), **TRACKER)
    is_up = np.array([plant.at(time_s).elevation_deg > 10 for time_s in times_s])
    measured = log["observed_power"].to_numpy()[is_up]
    model = np.minimum(plant.clear_ac_w(times_s[is_up]), 20_000 / 1.25)
    scaled = model * (model @ measured) / (model @ model)
    error = np.sqrt(np.mean((scaled - measured) ** 2)) / measured.mean()
    print(f"{name}: {error:.1%}")
    assert error < 0.06


@pytest.mark.parametrize("csi", [0.0, 1.0])
def test_east_and_west_roofs_are_forecast_as_the_sum_of_each(csi):
    def served_w(**plant):
        return SitePower(SITE, PlantSettings(**plant)).see(JUNE + 4 * 3600, csi).power.ac_w.expected

    both_w = served_w(arrays=[EAST, WEST])
    assert both_w == pytest.approx(served_w(**EAST) + served_w(**WEST))
    assert served_w(arrays=[EAST, WEST], ac_limit_kw=0.5) == pytest.approx(np.minimum(both_w, 500))
