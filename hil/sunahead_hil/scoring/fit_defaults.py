"""Write the default weights of `blend`.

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
from sunahead.forecast.predictor import CsiModel, Predictor
from sunahead.maths.threads import use_one_thread
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scorecard.recordings import frames_in, wide_lens_frames
from sunahead_hil.scorecard.table import AFTERNOON
from sunahead_hil.scoring.examples import (
    FrameFeatures,
    frame_features,
    map_products,
    own_readings,
    sun_examples,
)
from sunahead_hil.scoring.fitting import SunExamples, fit_maps, fit_sun, map_source, sun_source
from sunahead_hil.scoring.scores import true_csi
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
    seen: Sequence[FrameFeatures]
    truth: Truth
    from_unix_s: float
    sun: SunExamples
    map_products: Array

    @classmethod
    def of(cls, seen: list[FrameFeatures], truth: Truth, from_s: float, weight: float) -> "RealSky":
        sun = sun_examples(seen, truth, from_s, weight)
        return cls(seen, truth, from_s, sun, map_products(seen))


def real_skies(skies: Path) -> dict[str, RealSky]:
    frames, truth, from_s = wide_lens_frames(skies, AFTERNOON)
    fisheye = frame_features(frames_in(skies / "fisheye-3s", 2.9))
    return {
        "pi-wide-10s": RealSky.of(frame_features(frames), truth, from_s, _WIDE_LENS_WEIGHT),
        "fisheye-3s": RealSky.of(fisheye, own_readings(fisheye), 0.0, _FISHEYE_WEIGHT),
    }


def simulated_skies() -> list[SunExamples]:
    """No test or figure uses these skies."""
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
    return [simulated_examples(*each) for each in with_progress(skies, "Fitting")]


def simulated_examples(
    sky: Sky, duration_s: float, step_s: float, warm_up_s: float, weight: float
) -> SunExamples:
    seen = frame_features(frame for frame, _ in sky.frames(duration_s, step_s))
    truth = true_csi(sky, duration_s, step_s / 2)
    return sun_examples(seen, truth, START_UNIX_S + warm_up_s, weight)


def fit(real: Sequence[RealSky], simulated: Sequence[SunExamples]) -> tuple[Array, Array]:
    """The weights for the maps, and those for the sun."""
    map_weights = fit_maps([sky.map_products for sky in real])
    return map_weights, fit_sun([*simulated, *(sky.sun for sky in real)], map_weights)


def summary(sky: RealSky, map_weights: Array, sun_weights: Array) -> str:
    """The sky is forecast again as the daemon would, learning as it goes from these defaults."""
    predictor, issued = Predictor(CsiModel("blend", sun_weights), ForecastSettings()), {}
    for unix_s, step_s, _, features in sky.seen:
        forecast = predictor.forecast(features, step_s)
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


if __name__ == "__main__":
    use_one_thread()
    real = real_skies(Path(sys.argv[1]))
    of_maps, of_sun = fit(list(real.values()), simulated_skies())
    Path(map_defaults.__file__).write_text(map_source(of_maps))
    Path(sun_defaults.__file__).write_text(sun_source(of_sun))
    for name, sky in real.items():
        print(f"{name}, fitted to:\n{summary(sky, of_maps, of_sun)}")
