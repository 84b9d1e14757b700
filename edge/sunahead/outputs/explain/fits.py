"""The insets and their DMD, in one form for both ways in which the pipeline fits them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sunahead.arrays import Array, Field, Stack
from sunahead.clouds.insets import CORE, Insets
from sunahead.clouds.paper import Strip
from sunahead.clouds.situation import Situation, bracket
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
    def moving(cls, situation: Situation) -> Self | None:
        """Of the methods `dmd` and `blend`. None if no cloud was fitted."""
        evolution = situation.evolution
        if (insets := evolution.insets) is None:
            return None
        arrivals_s = _arrivals_s(situation, insets)
        leads_s = np.where(arrivals_s > 0, arrivals_s, _USUAL_LEAD_S)
        future = np.zeros_like(evolution.clouds[0])
        for label, (knot, onward) in enumerate(zip(*bracket(leads_s), strict=True), 1):
            cloud = (1 - onward) * evolution.clouds[knot] + onward * evolution.clouds[knot + 1]
            np.copyto(future, cloud, where=insets.labels == label)
        grid = 2 * pixel_grid(*insets.labels.shape) + 0.5
        step_s = situation.window.step_s
        return cls(insets, grid, evolution.leading, step_s, arrivals_s, leads_s, future)

    @classmethod
    def fixed(cls, strip: Strip | None) -> Self | None:
        """Of the method `dmd-fixed`."""
        if strip is None or strip.insets is None:
            return None
        grid = strip.crop.to_plane(pixel_grid(*strip.insets.labels.shape))
        leads_s = strip.arrivals_s
        return cls(
            strip.insets,
            grid,
            np.full(len(leads_s), np.nan, complex),
            strip.step_s,
            leads_s,
            leads_s,
            strip.future,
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


def _arrivals_s(situation: Situation, insets: Insets) -> Array:
    """The first lead at which the air that reaches the sun holds each inset's cloud."""
    arrivals_s = np.full(len(insets.spans), np.nan)
    if sun := situation.sky.sun:
        query = situation.ask(sun.position[None], LEADS_S, sun.drift_px_s[None])
        cores = insets.labels * (insets.paint(insets.values[-1]) > CORE)
        labels = sample(cores, np.rint(query.upwind / 2 - 0.25), outside=0)[:, 0]
        for label in np.unique(labels[labels > 0]):
            arrivals_s[label - 1] = LEADS_S[labels == label][0]
    return arrivals_s
