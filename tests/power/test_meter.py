"""CSI and watts now from the plant's reference, beside a camera that sees the true CSI."""

import numpy as np
import pytest

from sunahead.config.site_settings import PlantSettings
from sunahead.power.light import limits_measured_by
from sunahead.power.meter import ReferenceMeter, SunInPicture
from sunahead.report import Reference
from support.power import SitePower
from support.solar import PLANT, SITE, daylight, frame_at, unix

MORNING = unix("2026-06-01 07:30")
TIMES_S = np.arange(0, 2400, 5)
CLEAR = np.ones(len(TIMES_S))
BROKEN = np.clip(0.7 + 2 * np.cos(TIMES_S / 47) + 1.5 * np.sin(TIMES_S / 83), 0, 1)
AFTER_FIRST_SHADE = TIMES_S[np.argmax(BROKEN == 0)] + 20 < TIMES_S
FREE = np.full(len(TIMES_S), np.inf)


def during(start_s, end_s):
    return (start_s <= TIMES_S) & (end_s > TIMES_S)


def value_of(site, kind, time_s, csi, scale):
    clear = limits_measured_by(kind, site.almanac.outlook(time_s)).clear[0]
    light = scale * clear * (csi if kind == "dni" else 0.15 + 0.85 * csi)
    return float(site.model.plant.ac_w(light)) if kind == "ac_power" else light


def metered(kind, csi, *, scale=0.85, most=FREE, seen=None, site_known=True, limited=False):
    """The CSI of each reading; NaN where it was not used. `most` caps the readings."""
    site, seen = SitePower(SITE, PLANT), csi if seen is None else seen
    meter = ReferenceMeter(site.model.plant if site_known else None)
    results = []
    for step, time_s in enumerate(MORNING + TIMES_S):
        value = value_of(site, kind, time_s, csi[step], scale)
        reference = Reference(kind, min(value, most[step]), limited and value > most[step])
        picture = SunInPicture(seen[step], open_sky=seen[max(step - 6, 0) : step + 6].min() > 0.99)
        outlook = site.almanac.outlook(time_s) if site_known else None
        reading = meter.read(time_s, reference, picture, outlook, site.model.calibration)
        results.append(reading.csi if reading else np.nan)
    return np.array(results)


@pytest.mark.parametrize("scale", [0.6, 1.2])
@pytest.mark.parametrize("kind", ["dni", "ghi", "poa", "ac_power"])
def test_the_scale_is_learned_from_the_first_sun_and_shade(kind, scale):
    errors = metered(kind, BROKEN, scale=scale) - BROKEN
    assert np.abs(errors[AFTER_FIRST_SHADE]).max() < 0.03


@pytest.mark.parametrize("kind", ["dni", "ac_power"])
def test_with_no_site_or_no_clock_the_reference_still_serves(kind):
    errors = (metered(kind, BROKEN, site_known=False) - BROKEN)[AFTER_FIRST_SHADE]
    assert np.abs(errors).max() < 0.1


def test_a_thin_cloud_that_the_camera_misses_is_measured():
    csi = np.where(during(600, 900), 0.6, 1)
    np.testing.assert_allclose(metered("dni", csi, seen=CLEAR)[10:], csi[10:], atol=0.01)


@pytest.mark.parametrize("announced", [True, False])
@pytest.mark.parametrize("ripple_w", [0, 600])
def test_a_limit_under_an_open_sky_is_dropped_in_its_first_frame(announced, ripple_w):
    spell = during(600, 1500)
    most = np.where(spell, 2500 + ripple_w * np.sin(TIMES_S / 31), np.inf)
    csi = metered("ac_power", CLEAR, most=most, limited=announced)
    assert np.isnan(csi[spell]).all()
    assert (csi[~spell] > 0.95).all()


def test_under_broken_cloud_an_unannounced_limit_is_soon_known_and_shade_still_counts():
    csi = metered("ac_power", BROKEN, most=np.where(during(600, 2400), 2500, np.inf))
    later = during(700, 2400)
    assert np.isnan(csi[later & (BROKEN > 0.7)]).all()
    np.testing.assert_allclose(csi[later & (BROKEN == 0)], 0, atol=0.03)


def test_a_limit_is_known_though_the_picture_never_shows_a_wholly_clear_sun():
    limited = during(600, 2400)
    seen = np.where(limited, 0.7 * BROKEN, BROKEN)
    csi = metered("ac_power", BROKEN, most=np.where(limited, 2200, np.inf), seen=seen)
    assert np.isnan(csi[during(700, 2400) & (BROKEN == 1)]).all()


def test_a_limit_that_was_there_from_the_start_shows_as_the_sun_climbs():
    csi = metered("ac_power", CLEAR, most=np.full(len(TIMES_S), 3500))
    assert not (csi[3:] < 0.85).any()
    assert np.isnan(csi[during(1800, 2400)]).all()


@pytest.mark.parametrize("value", [412.0, 0.0, -5.0, 65535.0, np.nan, np.inf])
@pytest.mark.parametrize("kind", ["dni", "ghi", "ac_power"])
def test_a_frozen_or_senseless_register_is_given_up(kind, value):
    site = SitePower(SITE, PLANT)
    meter = ReferenceMeter(site.model.plant)
    readings = [
        meter.read(
            time_s,
            Reference(kind, value),
            SunInPicture(csi, open_sky=False),
            site.almanac.outlook(time_s),
            site.model.calibration,
        )
        for time_s, csi in zip(MORNING + TIMES_S[:120], BROKEN, strict=False)
    ]
    assert not any(readings[60:])


def test_a_covered_sensor_is_given_up_after_a_minute_of_open_sky():
    csi = metered("dni", CLEAR, most=np.where(during(300, 2400), 20 + TIMES_S % 3, np.inf))
    assert np.isnan(csi[during(360, 2400)]).all()


def test_a_sensor_in_the_wrong_unit_is_not_taken_for_shade():
    assert np.isnan(metered("ghi", BROKEN, scale=0.1)[during(20, 2400)]).all()


def test_clipping_is_not_used():
    site = SitePower(SITE, PlantSettings(kwp=10, tilt_deg=30, ac_limit_kw=4))
    meter, outlook = ReferenceMeter(site.model.plant), site.almanac.outlook(MORNING)
    clipped, free = (
        meter.read(0, Reference("ac_power", value), None, outlook, site.model.calibration)
        for value in (3990, 3000)
    )
    assert clipped is None and 0 < free.csi < 1


@pytest.mark.parametrize(("kind", "now"), [("ac_power", "ac_w"), ("ghi", "ghi_w_m2")])
def test_the_watts_start_at_the_reading_and_run_between_its_levels(kind, now):
    site = SitePower(SITE, PLANT)
    meter = ReferenceMeter(site.model.plant)
    for step, csi in enumerate([*[1] * 10, *[0] * 10, 1.2]):
        time_s = MORNING + 5 * step
        reference = Reference(kind, value_of(site, kind, time_s, csi, 0.7))
        outlook = site.almanac.outlook(time_s)
        picture = SunInPicture(min(csi, 1), open_sky=False)
        reading = meter.read(time_s, reference, picture, outlook, site.model.calibration)
    for csi in (0, 1):
        report = daylight(frame_at(time_s), csi=csi)
        band = getattr(site.model.annotate(report, outlook, reference, reading).power, now)
        assert band.expected[0] == pytest.approx(reference.value)
        later = value_of(site, kind, time_s + 600, csi, 0.7)
        assert band.expected[-1] == pytest.approx(later, rel=0.03)
