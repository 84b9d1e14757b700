"""The camera's forecast: from what a frame showed to the wind, the DMD, and the CSI at the sun."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import get_args

from sunahead.arrays import State
from sunahead.clouds.cloud_state import CloudState
from sunahead.clouds.scene import FrameScene
from sunahead.clouds.tracker import CloudTracker
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.forecast.cover import from_cloud_cover
from sunahead.forecast.issuer import ExpectedCsi
from sunahead.forecast.predictor import CsiModel, Predictor
from sunahead.forecast.upwind import UpwindSampler
from sunahead.geometry.clear_sky_model import ClearSkyValues
from sunahead.maths.stopwatch import Lap
from sunahead.power.blueness import BluenessMap
from sunahead.power.footprint import UpwindMap
from sunahead.report import Forecast, Method, Report, Scene, Wind
from sunahead.sky.cloud_map import Observation
from sunahead.sky.lens import Lens
from sunahead.stages.analysis import SkyAnalysis
from sunahead.status import NO_FLAGS, Flag, Status

_FRAMES_TO_FORECAST = 4
_FRAMES_TO_MISS_SUN = 10


@dataclass(frozen=True)
class CameraForecast:
    """All that the camera alone says of one frame."""

    report: Report
    """As `SkyAnalyser` left it."""
    clear_sky: ClearSkyValues | None
    status: Status
    """If no forecast comes of it."""
    step_s: float = 0.0
    expected: ExpectedCsi | None = None
    """None by night. With no sun to read, it is a guess from the cloud cover."""
    upwind: UpwindMap | None = None
    """Present while the sun is read."""
    is_settled: bool = False
    """Enough frames have been seen for a forecast."""
    flags: Flag = NO_FLAGS
    wind: Wind | None = None
    scene: Scene | None = None
    by_method: Mapping[Method, Forecast] = field(default_factory=dict)


class CameraForecaster:
    def __init__(self, settings: ForecastSettings, *, compare: bool = False) -> None:
        """`compare` also runs every method, for `Report.by_method`."""
        self._settings = settings
        self._compared: tuple[Method, ...] = get_args(Method) if compare else ()
        self._frames = 0
        self.forget_camera()

    def forget_camera(self) -> None:
        self._model = CsiModel(self._settings.method)
        self._rivals = {name: Predictor(CsiModel(name), self._settings) for name in self._compared}
        self.forget_view()

    def forget_view(self) -> None:
        """The mount has moved. The forecast's record belongs to the camera and the climate."""
        self._plane: tuple[Lens, CloudTracker] | None = None
        self._sampler = UpwindSampler()

    def track_clouds(self, seen: Observation, lap: Lap, *, shed_dmd: bool) -> CloudState:
        """The wind, and each cloud's DMD."""
        needs_dmd = bool(self._compared) or self._settings.method in ("dmd", "blend")
        tracker = self._tracker_for(seen.lens)
        return tracker.update(seen.cloud_map, seen.step_s, lap, with_dmd=needs_dmd and not shed_dmd)

    def forecast_csi(
        self, analysis: SkyAnalysis, seen: Observation, cloud_state: CloudState, *, shed_dmd: bool
    ) -> CameraForecast:
        self._frames += 1
        method, step_s = self._settings.method, seen.step_s
        blueness = self._blueness.update(seen, cloud_state.wind)
        scene = FrameScene(seen.lens, seen.sky, seen.cloud_chance, cloud_state, method)
        upwind, flags, by_method = None, NO_FLAGS, {}
        if features := self._sampler.sample(cloud_state, step_s):
            expected = self._model.expect(features, step_s)
            upwind = UpwindMap.of(features, seen.lens, blueness)
            flags |= Flag.OVER_BUDGET if shed_dmd else NO_FLAGS
            flags |= Flag.FIT_FAILED if cloud_state.moving_dmd.failed else NO_FLAGS
            by_method = {name: it.forecast(features, step_s) for name, it in self._rivals.items()}
        else:
            self._drop_pending()
            expected = from_cloud_cover(analysis.report, analysis.sunshine)
            time_s = seen.frame.time_s
            by_method = {
                name: it.issue(time_s, step_s, expected) for name, it in self._rivals.items()
            }
        return CameraForecast(
            analysis.report,
            analysis.clear_sky,
            Status.NO_SUN if self._frames >= _FRAMES_TO_MISS_SUN else Status.STARTING,
            step_s,
            expected,
            upwind,
            self._frames >= _FRAMES_TO_FORECAST,
            flags,
            scene.wind(),
            scene,
            by_method,
        )

    def state(self) -> State:
        return self._model.state()

    def restore(self, state: State) -> None:
        self._model.restore(state)

    def _tracker_for(self, lens: Lens) -> CloudTracker:
        if self._plane and self._plane[0].horizon == lens.horizon:
            before, tracker = self._plane
            if lens is not before:
                tracker.move_plane(before, lens)
        else:
            order, window = self._settings.dmd_order, self._settings.dmd_window
            tracker, self._sampler = CloudTracker(lens.plane_shape, order, window), UpwindSampler()
            self._blueness = BluenessMap(lens.plane_shape)
            self._drop_pending()
        self._plane = lens, tracker
        return tracker

    def _drop_pending(self) -> None:
        self._model.drop_pending()
        for rival in self._rivals.values():
            rival.drop_pending()
