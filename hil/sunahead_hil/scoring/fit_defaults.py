"""Print edge/sunahead/forecast/default_weights.py. Run it after a change to the cloud maps.

python -m sunahead_hil.scoring.fit_defaults SKIES/pi-wide-10s
"""

import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from sunahead.clouds.scene import FrameScene
from sunahead.config import Config
from sunahead.forecast.approach import Approach
from sunahead.forecast.sun_watch import SunWatch
from sunahead.frame import Frame
from sunahead.maths.threads import use_one_thread
from sunahead.pipeline import Pipeline
from sunahead.report import LEADS_S
from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.alterations import alter
from sunahead_hil.scoring.fitting import ForecastExamples, as_source, fit
from sunahead_hil.scoring.trace import Period
from sunahead_hil.simulator import SHADE_DUE_S, Camera, Sky, cumulus_sky, lone_cloud_sky
from sunahead_hil.simulator.sky import START_UNIX_S
from sunahead_hil.terminal import with_progress
from sunahead_hil.trial import Logger, Timing, open_trial

_REAL_WEIGHT = 8.0  # a real frame against a simulated one
_ALTERATIONS = ((), ("mono",))  # without colour, a map cannot tell thin cloud from thick
_LONGEST_STEP_S = 60.0


def simulated_skies() -> list[tuple[Sky, float, float, float]]:
    """Each with its duration, interval and warm-up in seconds. No test or figure uses them."""
    hunting, fisheye = Camera(hunting=0.2), Camera((480, 480), "fisheye")
    fields = [
        *(cumulus_sky(seed, cover=cover) for seed, cover in ((51, 0.2), (52, 0.35), (53, 0.55))),
        *(cumulus_sky(seed, hunting) for seed in (54, 55, 56)),
        cumulus_sky(57, fisheye),
        cumulus_sky(62, fisheye, elevation_deg=25),
        cumulus_sky(63, fisheye, elevation_deg=35, rise=0.3),
        *(cumulus_sky(seed, layers=2) for seed in (58, 59, 60)),
    ]
    lone = [
        *(lone_cloud_sky("steady", heading_deg, heading_deg) for heading_deg in (61, 181, 301)),
        lone_cloud_sky("dissolve", 121, 121),
        lone_cloud_sky("grow", 241, 241),
        lone_cloud_sky("pass-by", 331, 331),
    ]
    return [(sky, 2400, 6, 300) for sky in fields] + [(sky, SHADE_DUE_S, 3, 60) for sky in lone]


def simulated_examples(
    sky: Sky, duration_s: float, step_s: float, warm_up_s: float
) -> ForecastExamples:
    times_s = np.arange(0, duration_s + LEADS_S[-1], step_s / 2)
    truth = Truth.of(START_UNIX_S + times_s, [sky.csi(time_s) for time_s in times_s])
    frames = (frame for frame, _ in sky.frames(duration_s, step_s))
    return ForecastExamples.of(_approaches(frames, Period(START_UNIX_S + warm_up_s)), truth)


def real_examples(folder: Path, alterations: Sequence[str]) -> ForecastExamples:
    timing = Timing(begin="13:00", end="14:57")
    trial = open_trial(folder, None, timing, Logger(folder / "reference.csv"))
    assert trial.truth
    approaches = _approaches(alter(trial.frames(), alterations), trial.period)
    return ForecastExamples.of(approaches, trial.truth, _REAL_WEIGHT)


def _approaches(frames: Iterable[Frame], period: Period) -> Iterator[tuple[float, Approach]]:
    pipeline, watch, before_s = Pipeline(Config()), SunWatch(), -math.inf
    for frame in frames:
        if frame.unix_s > period.end_s:
            return
        scene = pipeline.process(frame).scene
        step_s, before_s = min(frame.time_s - before_s, _LONGEST_STEP_S), frame.time_s
        if isinstance(scene, FrameScene):
            approach = watch.approach(scene.situation, step_s)
            if approach and frame.unix_s >= period.start_s:
                yield frame.unix_s, approach


if __name__ == "__main__":
    use_one_thread()
    examples = [real_examples(Path(f), each) for f in sys.argv[1:] for each in _ALTERATIONS]
    examples += [simulated_examples(*each) for each in with_progress(simulated_skies(), "Fitting")]
    print(as_source(fit(examples)), end="")
