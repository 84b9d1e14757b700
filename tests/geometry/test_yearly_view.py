import numpy as np
import pandas as pd
import pvlib
import pytest

from sunahead.config.site_settings import PlantSettings
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.geometry.yearly_view import SunYear
from support.solar import PLANT, SITE, Lens, direction, fisheye


def year_of(plant=PLANT):
    return SunYear(ClearSkyModel(SITE, plant))


def test_the_share_is_that_of_pvlibs_own_year():
    times = pd.date_range("2026-01-01", "2027-01-01", freq="97min", tz="UTC")
    place = pvlib.location.Location(SITE.latitude, SITE.longitude)
    sun = place.get_solarposition(times)
    ghi = place.get_clearsky(times, solar_position=sun)["ghi"].to_numpy()
    suns = direction(sun["apparent_elevation"].to_numpy(), sun["azimuth"].to_numpy())
    for lens in Lens(), Lens(elevation_deg=75, focal=0.7):
        in_view = (np.abs(lens.position(suns) - 0.5) <= 0.5).all(axis=1)
        share = year_of(None).view_through(lens.position).energy_share
        assert share == pytest.approx(ghi[in_view].sum() / ghi.sum(), abs=0.03)


@pytest.mark.parametrize(("elevation_deg", "azimuth_deg"), [(80, 180), (45, 130), (15, 230)])
def test_the_best_aim_is_near_the_noon_sun_and_keeps_its_promise(elevation_deg, azimuth_deg):
    year, lens = year_of(), Lens(elevation_deg=elevation_deg, azimuth_deg=azimuth_deg, roll_deg=0)
    view = year.view_through(lens.position)
    assert view.best_aim == pytest.approx(lens.position(direction(45, 180)), abs=0.15)
    well_aimed = year.share_in_view(Lens(elevation_deg=45, roll_deg=0).position)
    assert view.energy_share + 0.1 < view.best_energy_share < well_aimed + 0.02


def test_a_plant_that_faces_west_draws_the_aim_west():
    lens = Lens(elevation_deg=45, roll_deg=0, focal=0.7)
    west = year_of(PlantSettings(kwp=10, tilt_deg=60, azimuth_deg=270)).view_through(lens.position)
    assert (west.best_aim[0] - 0.5) * (lens.position(direction(40, 220))[0] - 0.5) > 0.05


def test_a_fisheye_covers_it_all_and_stays_as_it_is():
    view = year_of().view_through(fisheye().position)
    assert view.energy_share > 0.99
    assert view.best_aim == (0.5, 0.5)
