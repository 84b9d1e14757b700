"""The second half of the pipeline, beside a camera whose forecast is given and a right clock."""

import numpy as np

from sunahead.config import Config
from sunahead.forecast.cover import from_cloud_cover
from sunahead.forecast.issuer import ExpectedCsi
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.pipeline import Pipeline
from sunahead.power.footprint import UpwindMap
from sunahead.power.quantities import modelled
from sunahead.report import LEADS_S, Reference, Report
from sunahead.stages.forecasting import CameraForecast
from sunahead.status import Status
from support.solar import PLANT, SITE, frame_at

PATH_PX = np.column_stack([np.arange(len(LEADS_S)), np.zeros(len(LEADS_S))])


class SitePower:
    def __init__(self, site=SITE, plant=PLANT, state=None, **forecast):
        self.clear_sky_model = ClearSkyModel(site, plant)
        self.pipeline = Pipeline(Config(site=site, plant=plant, forecast=forecast))
        self.pipeline.restore(state or {})
        self.clock_is_right, self.clock_error_s = True, 0.0
        self._last_s = None

    def modelled(self, kind, unix_s, csi=1.0):
        """What the config says that such a reference reads."""
        return float(modelled(kind, self.clear_sky_model.at(unix_s)).at(csi)[0])

    def see(self, unix_s, csi=1.0, value=None, kind="ac_power", seen=None, **sample):
        """`csi` is the camera's: one value, one for each lead, or None with no sun to read.

        `seen` holds fields of the report, such as the cloud cover.
        """
        report = Report(frame_at(unix_s, self.clock_error_s), Status.STARTING, **seen or {})
        expected, upwind = from_cloud_cover(report, 0.0), None
        if csi is not None:
            csi = np.broadcast_to(csi, LEADS_S.shape).astype(float)
            expected = ExpectedCsi(csi, 600.0, float(np.ptp(csi) > 0.1))
            cloud = np.tile(1 - csi, (2, 1))
            upwind = UpwindMap(cloud, np.zeros_like(cloud), PATH_PX, np.ones_like(csi), 1e-4, 0.0)
        clear_sky = self.clear_sky_model.at(report.frame.unix_s) if self.clock_is_right else None
        step_s, self._last_s = abs(unix_s - (self._last_s or unix_s)) or 2.0, unix_s
        camera = CameraForecast(report, clear_sky, Status.NO_SUN, step_s, expected, upwind, True)
        reference = None if value is None else Reference(kind, value, **sample)
        return self.pipeline.serve(camera, reference)
