"""Write the default weights of `blend`, and score each real recording with itself left out.

Run it after a change to the cloud maps: python -m sunahead_hil.scoring.fit_defaults SKIES
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sunahead.arrays import Array
from sunahead.clouds import default_weights as map_defaults
from sunahead.clouds.methods import FITTED_LEADS_S
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.forecast import default_weights as sun_defaults
from sunahead.forecast.issuer import ExpectedCsi, ForecastIssuer
from sunahead.forecast.regression import Regression
from sunahead.forecast.upwind import Nowcast
from sunahead.maths.threads import use_one_thread
from sunahead.report import LEADS_S
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scorecard.recordings import frames_in, wide_lens_frames
from sunahead_hil.scorecard.table import AFTERNOON
from sunahead_hil.scoring.examples import Watched, map_products, own_readings, sun_examples, watch
from sunahead_hil.scoring.fitting import SunExamples, fit_maps, fit_sun, map_source, sun_source
from sunahead_hil.scoring.sun import score_sun
from sunahead_hil.scoring.trace import Forecasts
from sunahead_hil.simulator import SHADE_DUE_S, Camera, Sky, cumulus_sky, lone_cloud_sky, varied_sky
from sunahead_hil.simulator.scenes import Fate
from sunahead_hil.simulator.sky import START_UNIX_S
from sunahead_hil.terminal import with_progress

_WIDE_LENS_WEIGHT, _FISHEYE_WEIGHT, _DISSOLVING_WEIGHT = 50.0, 3.0, 4.0  # against a simulated sky
_LONE_CLOUDS: list[tuple[Fate, int]] = [
    *(("steady", heading_deg) for heading_deg in (61, 181, 301)),
    *(("dissolve", heading_deg) for heading_deg in (1, 62, 121, 242, 302)),
    ("grow", 241),
]


@dataclass(frozen=True)
class RealSky:
    watched: Sequence[Watched]
    truth: Truth
    from_unix_s: float
    sun: SunExamples
    map_products: Array

    @classmethod
    def of(cls, watched: list[Watched], truth: Truth, from_s: float, weight: float) -> "RealSky":
        sun = sun_examples(watched, truth, from_s, weight)
        return cls(watched, truth, from_s, sun, map_products(watched))


def real_skies(skies: Path) -> dict[str, RealSky]:
    frames, truth, from_s = wide_lens_frames(skies, AFTERNOON)
    fisheye = watch(frames_in(skies / "fisheye-3s", 2.9))
    return {
        "pi-wide-10s": RealSky.of(watch(frames), truth, from_s, _WIDE_LENS_WEIGHT),
        "fisheye-3s": RealSky.of(fisheye, own_readings(fisheye), 0.0, _FISHEYE_WEIGHT),
    }


def simulated_skies() -> list[tuple[Sky, float, float, float, float]]:
    """Each with its duration, interval and warm-up in seconds, and its weight.

    No test or figure uses them.
    """
    fisheye = Camera((480, 480), "fisheye")
    fields = [
        *(cumulus_sky(51 + n, cover=cover) for n, cover in enumerate((0.2, 0.35, 0.55, 0.3))),
        *(cumulus_sky(seed, Camera(hunting=0.2)) for seed in (55, 56)),
        cumulus_sky(57, fisheye),
        cumulus_sky(63, fisheye, elevation_deg=35, rise=0.3),
        *(cumulus_sky(seed, layers=2) for seed in (58, 59)),
        *map(varied_sky, range(3000, 3008)),
    ]
    skies = [(sky, 1500.0, 8.0, 120.0, 1.0) for sky in fields]
    for fate, heading_deg in _LONE_CLOUDS:
        weight = _DISSOLVING_WEIGHT if fate == "dissolve" else 1.0
        skies.append((lone_cloud_sky(fate, heading_deg, heading_deg), SHADE_DUE_S, 4, 30, weight))
    return skies


def simulated_examples(
    sky: Sky, duration_s: float, step_s: float, warm_up_s: float, weight: float
) -> SunExamples:
    times_s = np.arange(0, duration_s + LEADS_S[-1], step_s / 2)
    truth = Truth.of(START_UNIX_S + times_s, [sky.csi(time_s) for time_s in times_s])
    watched = watch(frame for frame, _ in sky.frames(duration_s, step_s))
    return sun_examples(watched, truth, START_UNIX_S + warm_up_s, weight)


def fit(real: Sequence[RealSky], simulated: Sequence[SunExamples]) -> tuple[Array, Array]:
    """The weights for the maps, and those for the sun."""
    map_weights = fit_maps([sky.map_products for sky in real])
    return map_weights, fit_sun([*simulated, *(sky.sun for sky in real)], map_weights)


def summary(sky: RealSky, map_weights: Array, sun_weights: Array) -> str:
    """The sky is forecast again as the daemon would, learning as it goes from these defaults."""
    nowcast, regression, issuer = (
        Nowcast(),
        Regression(sun_weights),
        ForecastIssuer(ForecastSettings()),
    )
    issued = {}
    for unix_s, step_s, _, features in sky.watched:
        now = nowcast.update(unix_s, 1 - float(features.paths.now[0]))
        regression.learn(features, now, step_s)
        csi = ExpectedCsi(
            regression.forecast(features, now), features.horizon_s, features.sample_weight
        )
        forecast = issuer.issue(unix_s, step_s, csi, issuer.band(unix_s, step_s, csi))
        if unix_s >= sky.from_unix_s:
            issued[unix_s] = forecast
    forecasts = Forecasts.stack(list(issued.values()))
    score = score_sun(np.array(list(issued)), forecasts, sky.truth, 120)
    leads = [score.leads[lead_s] for lead_s in FITTED_LEADS_S]
    errors = np.column_stack([map_weights, -np.ones(len(map_weights))])
    rows = {
        "lead, s": FITTED_LEADS_S,
        "RMSE at the sun, %": [100 * lead.rmse for lead in leads],
        "skill, %": [100 * lead.skill for lead in leads],
        "over damped, %": [100 * lead.damped_skill for lead in leads],
        "RMSE of maps, %": 100 * np.einsum("li,lij,lj->l", errors, sky.map_products, errors) ** 0.5,
    }
    lines = (f"  {name:20}" + "".join(f"{each:7.1f}" for each in row) for name, row in rows.items())
    warned = f"  warning: F1 {score.warning.f1:.2f}, on in {forecasts.warning.mean():.0%} of frames"
    return "\n".join([*lines, warned])


def main(skies: Path) -> None:
    use_one_thread()
    real = real_skies(skies)
    simulated = [simulated_examples(*each) for each in with_progress(simulated_skies(), "Fitting")]
    map_weights, sun_weights = fit(list(real.values()), simulated)
    Path(map_defaults.__file__).write_text(map_source(map_weights))
    Path(sun_defaults.__file__).write_text(sun_source(sun_weights))
    for name, sky in real.items():
        others = [each for each in real.values() if each is not sky]
        print(f"{name}, fitted to:\n{summary(sky, map_weights, sun_weights)}")
        print(f"{name}, left out:\n{summary(sky, *fit(others, simulated))}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
