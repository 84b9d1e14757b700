"""The second half of the pipeline: from what a frame showed to a forecast of CSI and watts."""

from dataclasses import replace
from typing import get_args

from sunahead.arrays import State
from sunahead.clouds.follower import CloudFollower
from sunahead.clouds.scene import FrameScene
from sunahead.config import Config
from sunahead.forecast.approach import Approach
from sunahead.forecast.cover import cover_forecast, is_overcast, overcast_forecast
from sunahead.forecast.predictor import Predictor
from sunahead.forecast.sun_watch import SunWatch
from sunahead.forecast.verification import Verification
from sunahead.geometry.almanac import Almanac
from sunahead.maths.state import nest, part_of
from sunahead.maths.stopwatch import Lap
from sunahead.report import Forecast, Method, Reference, Report
from sunahead.sky.lens import Lens
from sunahead.sky.observation import Observation
from sunahead.stages.seeing import Sight
from sunahead.stages.watts import AtPlant, AtSun, Watts
from sunahead.status import Flag, Status

_FRAMES_TO_FORECAST = 4
_FRAMES_TO_MISS_SUN = 10


class Forecasting:
    def __init__(self, config: Config, almanac: Almanac | None, *, compare: bool) -> None:
        """`compare` also runs every method on the camera alone, for `Report.by_method`."""
        self._settings = config.forecast
        self._compared: tuple[Method, ...] = get_args(Method) if compare else ()
        self.watts = Watts(config, almanac)
        self._frames = 0
        self.forget_camera()

    def forget_camera(self) -> None:
        """Start afresh, as for a new camera. What is known of the plant stays."""
        settings = self._settings
        self._predictor = Predictor(settings.method, settings)
        self._rivals = {name: Predictor(name, settings) for name in self._compared}
        self._verification = Verification()
        self.forget_view()

    def forget_view(self) -> None:
        """The mount has moved. The forecast's record belongs to the camera and the climate."""
        self._plane: tuple[Lens, CloudFollower] | None = None
        self._sun_watch = SunWatch()
        self.watts.forget_view()

    def forecast(
        self, sight: Sight, reference: Reference | None, lap: Lap, *, shed_dmd: bool
    ) -> Report:
        report, seen, at_sun = sight.report, sight.observation, None
        if seen:
            report, at_sun = self._at_sun(report, seen, lap, shed_dmd=shed_dmd)
        at_plant = self.watts.at_plant(report.frame, at_sun, sight.outlook, reference)
        lap("plant")
        if seen and at_sun:
            report = self._with_sun(report, at_sun, at_plant, shed_dmd=shed_dmd)
        elif seen:
            has_footing = sight.outlook is not None or reference is not None
            report = self._without_sun(report, sight, seen, at_plant, has_footing=has_footing)
        lap("verification")
        report = self.watts.annotate(report, at_plant, sight.outlook, seen.step_s if seen else 0.0)
        lap("watts")
        return replace(report, reference=None if at_plant.dropped else reference)

    def state(self) -> State:
        camera = self._verification.state() | self._predictor.state()
        return nest(**{self._settings.method: camera}) | self.watts.state()

    def restore(self, state: State) -> None:
        camera = part_of(state, self._settings.method)
        self._predictor.restore(camera)
        self._verification.restore(camera)
        self.watts.restore(state)

    def _at_sun(
        self, report: Report, seen: Observation, lap: Lap, *, shed_dmd: bool
    ) -> tuple[Report, AtSun | None]:
        scene, approach = self._follow(seen, lap, shed_dmd=shed_dmd)
        self._frames += 1
        report = replace(
            report,
            status=Status.NO_SUN if self._frames >= _FRAMES_TO_MISS_SUN else Status.STARTING,
            wind=scene.wind(),
            skill=self._verification.skill(),
            scene=scene,
        )
        if approach is None:
            self._drop_pending()
            return report, None
        at_sun = AtSun(seen, approach, self._predictor.expect(approach, seen.step_s))
        lap("blend")
        return report, at_sun

    def _follow(
        self, seen: Observation, lap: Lap, *, shed_dmd: bool
    ) -> tuple[FrameScene, Approach | None]:
        follower = self._follower_for(seen.lens)
        with_dmd = not shed_dmd and bool(
            self._compared or self._settings.method in ("dmd", "blend")
        )
        situation = follower.observe(seen.cloud_map, seen.step_s, lap, with_dmd=with_dmd)
        scene = FrameScene(seen.lens, seen.sky, situation, self._settings.method)
        approach = self._sun_watch.approach(situation, seen.step_s)
        return scene, approach

    def _with_sun(
        self, report: Report, at_sun: AtSun, at_plant: AtPlant, *, shed_dmd: bool
    ) -> Report:
        approach, step_s = at_sun.approach, at_sun.seen.step_s
        csi = at_sun.csi if at_plant.csi is None else at_plant.csi
        forecast = self._predictor.issue(
            report.frame.time_s, step_s, csi, approach, measured=at_plant.is_measured
        )
        rivals = {name: each.forecast(approach, step_s) for name, each in self._rivals.items()}
        self._verification.check(report.frame.time_s, step_s, csi, approach.variety)
        if self._frames < _FRAMES_TO_FORECAST:
            return report
        raised = {
            Flag.OVER_BUDGET: shed_dmd,
            Flag.FIT_FAILED: approach.situation.evolution.failed,
            Flag.SHORT_VIEW: forecast.horizon_s < self._settings.warning_window_s,
            Flag.LEARNING: self._verification.is_learning,
        }
        flags = Flag(sum(flag for flag, is_raised in raised.items() if is_raised))
        return replace(_serving(report, forecast, flags, at_plant), by_method=rivals)

    def _without_sun(
        self,
        report: Report,
        sight: Sight,
        seen: Observation,
        at_plant: AtPlant,
        *,
        has_footing: bool,
    ) -> Report:
        """Without the footing of a site or a reference, only an overcast sky is sure to be day."""
        time_s, cover = report.frame.time_s, report.cloud_cover
        if is_overcast(report, sight.sunshine):
            flag, forecast = Flag.SUN_UNLOCATED, overcast_forecast(cover or 1.0, sight.sunshine)
        elif has_footing and self._frames >= _FRAMES_TO_FORECAST:
            flag, forecast = (
                Flag.SUN_OUT_OF_VIEW,
                cover_forecast(cover, self._settings.warning_window_s),
            )
        else:
            return report
        by_method = dict.fromkeys(self._compared, forecast)
        if at_plant.csi is not None:
            forecast = self._predictor.issue(time_s, seen.step_s, at_plant.csi, None)
        elif flag is Flag.SUN_OUT_OF_VIEW:
            forecast = self._predictor.warn(time_s, seen.step_s, forecast)
        return replace(_serving(report, forecast, flag, at_plant), by_method=by_method)

    def _follower_for(self, lens: Lens) -> CloudFollower:
        if self._plane and self._plane[0].horizon == lens.horizon:
            before, follower = self._plane
            if lens is not before:
                follower.move_plane(before, lens)
        else:
            follower, self._sun_watch = CloudFollower(lens.plane_shape), SunWatch()
            self._drop_pending()
        self._plane = lens, follower
        return follower

    def _drop_pending(self) -> None:
        for predictor in (self._predictor, *self._rivals.values()):
            predictor.drop_pending()
        self._verification.pending.clear()


def _serving(report: Report, forecast: Forecast, flags: Flag, at_plant: AtPlant) -> Report:
    flags |= report.flags | (Flag.ONSET_GUESSED if forecast.onset_guessed else 0)
    if at_plant.is_measured:
        flags |= Flag.CSI_FROM_REFERENCE
        report = replace(report, reference_csi=float(forecast.csi[0]))
    return replace(report, status=Status.OK, flags=flags, forecast=forecast)
