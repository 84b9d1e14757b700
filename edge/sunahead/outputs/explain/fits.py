"""The insets and their DMD, in one form for both ways in which the pipeline fits them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sunahead.arrays import Array, Field, Stack
from sunahead.clouds.cloud_state import CloudState, bracket
from sunahead.clouds.insets import CORE, Insets
from sunahead.clouds.paper import FixedInsetDmd
from sunahead.clouds.wind import WindField
from sunahead.maths.sampling import pixel_grid, sample
from sunahead.outputs.explain.replay import Replay
from sunahead.report import LEADS_S

_USUAL_LEAD_S = 60.0


@dataclass(frozen=True)
class InsetFits:
    insets: Insets
    grid: Array
    """(row, column, 2): where each pixel of the insets' frame lies on the plane."""
    leading: Array
    """(inset,): the eigenvalue of an order-1 fit. NaN for the paper, which makes none."""
    step_s: float
    arrivals_s: Array
    """(inset,): when it reaches the sun. NaN if it does not."""
    leads_s: Array
    """(inset,): the lead at which `future` shows it."""
    future: Field

    @classmethod
    def moving(cls, cloud_state: CloudState) -> Self | None:
        """Of the methods `dmd` and `blend`. None if no cloud was fitted."""
        moving_dmd = cloud_state.moving_dmd
        if (insets := moving_dmd.insets) is None:
            return None
        arrivals_s = _arrivals_s(cloud_state, insets)
        leads_s = np.where(arrivals_s > 0, arrivals_s, _USUAL_LEAD_S)
        future = np.zeros_like(moving_dmd.clouds[0])
        for label, (knot, onward) in enumerate(zip(*bracket(leads_s), strict=True), 1):
            cloud = (1 - onward) * moving_dmd.clouds[knot] + onward * moving_dmd.clouds[knot + 1]
            np.copyto(future, cloud, where=insets.labels == label)
        grid = 2 * pixel_grid(*insets.labels.shape) + 0.5
        step_s = cloud_state.window.step_s
        return cls(insets, grid, moving_dmd.leading, step_s, arrivals_s, leads_s, future)

    @classmethod
    def fixed(cls, fixed_dmd: FixedInsetDmd | None) -> Self | None:
        """Of the method `dmd-fixed`."""
        if fixed_dmd is None or fixed_dmd.insets is None:
            return None
        grid = fixed_dmd.crop.to_plane(pixel_grid(*fixed_dmd.insets.labels.shape))
        leads_s = fixed_dmd.arrivals_s
        return cls(
            fixed_dmd.insets,
            grid,
            np.full(len(leads_s), np.nan, complex),
            fixed_dmd.step_s,
            leads_s,
            leads_s,
            fixed_dmd.future,
        )

    @property
    def snapshots(self) -> Stack:
        return self.insets.paint(self.insets.values)

    def came(self, replay: Replay, wind: WindField) -> Field:
        """What became of each inset's air by its lead, moved back to where it is now."""
        came = np.full(self.future.shape, np.nan, np.float32)
        for label, lead_s in enumerate(self.leads_s.tolist(), 1):
            if later := replay.later(lead_s):
                downwind = wind.upwind(self.grid, np.array([-later.lead_s]))[0]
                cloud = sample(later.cloud, downwind, outside=np.nan)
                np.copyto(came, cloud, where=self.insets.labels == label)
        return came


def _arrivals_s(cloud_state: CloudState, insets: Insets) -> Array:
    """The first lead at which the air that reaches the sun holds each inset's cloud."""
    arrivals_s = np.full(len(insets.spans), np.nan)
    if sun := cloud_state.sky.sun:
        paths = cloud_state.trace_back(sun.position[None], LEADS_S, sun.drift_px_s[None])
        cores = insets.labels * (insets.paint(insets.values[-1]) > CORE)
        labels = sample(cores, np.rint(paths.upwind / 2 - 0.25), outside=0)[:, 0]
        for label in np.unique(labels[labels > 0]):
            arrivals_s[label - 1] = LEADS_S[labels == label][0]
    return arrivals_s
