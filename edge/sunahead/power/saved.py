"""The plant's part of the learned state, and the calibration that earlier releases saved.

A calibration belongs to one site, one set of panels and one kind of reference. When any of these
changes, the old calibration is put aside, so that it comes back if the change was a slip.
"""

from contextlib import suppress

import numpy as np

from sunahead.arrays import State
from sunahead.config import Config
from sunahead.maths.state import fits, nest, part_of
from sunahead.power.model import PlantModel
from sunahead.power.quantities import KINDS

_VERSION = 2
_KEPT_ASIDE = 3
_SAME_SITE_DEG = 0.1  # about 10 km
_MODELLED_SHADE = 0.3  # of the clear-sky value, under a high sun
_CURVE_NAMES = (
    *("site", "panels", "lag_covariances"),
    *("reference_kind", "reference_weights", "reference_learned_s"),
)
"""All that release 0.1 saved of the plant."""


class CalibrationStore:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._aside: list[State] = []
        """The newest first."""

    def state(self, model: PlantModel | None) -> State:
        aside = nest(**{f"aside{place}": each for place, each in enumerate(self._aside)})
        return nest(plant=(self._state_of(model) if model else {}) | aside)

    def restore(self, state: State) -> None:
        saved = part_of(state, "plant")
        newest = {name: array for name, array in saved.items() if "." not in name}
        curve = part_of(state, "solar") | part_of(state, self._config.forecast.method)
        curve = {name: curve[name] for name in _CURVE_NAMES if name in curve}
        found = [newest, *(part_of(saved, f"aside{n}") for n in range(_KEPT_ASIDE + 1))]
        self._aside = [each for each in found if each] or [curve] * ("reference_weights" in curve)

    def put_aside(self, model: PlantModel) -> None:
        if model.calibration.learned_s:
            self._aside.insert(0, self._state_of(model))

    def take(self, kind: str | None = None) -> PlantModel | None:
        """The newest calibration for this config, and for `kind` if that is given."""
        model = None
        for place, saved in enumerate(self._aside):
            with suppress(LookupError, TypeError, ValueError):
                saved_kind = KINDS[int(saved["kind" if "kind" in saved else "reference_kind"])]
                if self._is_for_config(saved) and kind in (None, saved_kind):
                    model = _restored(PlantModel(self._config, saved_kind), saved)
                    del self._aside[place]
                    break
        # One that has learned nothing must not push the others out.
        calibrated = [each for each in self._aside if np.any(each.get("learned_s", 1))]
        self._aside = calibrated[:_KEPT_ASIDE]
        return model

    def _state_of(self, model: PlantModel) -> State:
        identity = {"version": np.array(_VERSION), "kind": np.array(KINDS.index(model.kind))}
        return model.state() | identity | self._setting()

    def _setting(self) -> State:
        site, plant = self._config.site, self._config.plant
        return {
            "site": np.array([site.latitude, site.longitude] if site else []),
            "panels": np.array(plant.fingerprint if plant else [], float),
        }

    def _is_for_config(self, saved: State) -> bool:
        setting = self._setting()
        return (
            fits(saved, setting)
            and np.allclose(saved["site"], setting["site"], rtol=0, atol=_SAME_SITE_DEG)
            and np.array_equal(saved["panels"], setting["panels"])
        )


def _restored(model: PlantModel, saved: State) -> PlantModel:
    calibration, version = model.calibration, int(saved.get("version", 0))
    if version > _VERSION:
        raise ValueError("from a later release")
    model.restore(saved)
    if version == 1 and fits(saved, {"levels": np.zeros(6)}):
        ratio, _, shade_ratio, _, learned_unix_s, learned_s = saved["levels"].tolist()
        if fits(saved, {"usual_shade": np.zeros(2)}):
            shade_ratio = float(saved["usual_shade"][0])
        calibration.adopt(shade_ratio, learned_s)
        calibration.adopt_performance_ratio(ratio, learned_unix_s)
    elif version == 0:
        # A curve corrected the readings in shade and in sun by shares of the clear-sky value.
        shade, clear, _ = saved["reference_weights"].reshape(3).tolist()
        calibration.shading_map.adopt_scale(1 + clear)
        is_sound = calibration.shading_map.scale == 1 + clear
        shade_ratio = (1 + shade / _MODELLED_SHADE) / (1 + clear) if is_sound else 1.0
        calibration.adopt(shade_ratio, float(np.nan_to_num(saved["reference_learned_s"])))
    return model
