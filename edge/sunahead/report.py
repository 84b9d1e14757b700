"""What the pipeline concludes from one frame.

Positions are fractions of the picture: x from 0 (left) to 1 (right), y from 0 (top) to 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Literal, Protocol, TypeAlias

import numpy as np

from sunahead.arrays import Array, Field, Mask, Picture, Series
from sunahead.frame import Frame
from sunahead.status import NO_FLAGS, Flag, Status

LEAD_STEP_S = 10
LEADS_S = np.arange(0, 601, LEAD_STEP_S)
SKILL_LEADS_S = (60, 120, 300)
SHADE_CSI = 0.5

Method: TypeAlias = Literal["persistence", "frozen", "dmd-fixed", "dmd", "blend"]
Point: TypeAlias = tuple[float, float]


class CameraCondition(StrEnum):
    """The camera's health: whether its picture shows the sky well, and if not, why not.

    A camera that sends no new pictures gives no reports at all, so the status turns `stale`.
    """

    GOOD = "good"
    DARK = "dark"
    """The picture is black. By day, the lens is covered or the exposure is far too short."""
    DIM = "dim"
    """There is no sun, and too little light for a cloud to show. That is normal at dusk."""
    TOO_BRIGHT = "too_bright"
    """So much is clipped that the sun cannot be told from cloud."""
    COVERED = "covered"
    """Something on the dome, such as a bird or a leaf, hides the sun."""
    FOGGED = "fogged"
    """An even film of dew smears the whole picture."""
    WET = "wet"
    """Drops or condensation are on the dome. The sky still shows between them."""

    @property
    def is_blind(self) -> bool:
        """Neither the sun nor the clouds can be made out."""
        return self in (self.DARK, self.TOO_BRIGHT, self.FOGGED)


@dataclass(frozen=True)
class Forecast:
    """CSI at the sun, for each of `LEADS_S`."""

    csi: Series
    p10: Series
    p90: Series
    p_shade: Series
    horizon_s: float
    """How far ahead the camera sees, at most the last lead."""
    window_min_csi: float
    window_min_p10: float
    window_p_shade: float
    shade_begins_s: float | None
    """0 while in shade; None if no shade is forecast."""
    shade_ends_s: float | None
    """None if no shade is forecast, or if it outlasts the last lead."""
    warning: bool
    onset_guessed: bool = False
    """`shade_begins_s` is only the likeliest time of a risk, not a countdown to a cloud in view."""


@dataclass(frozen=True)
class Sun:
    position: Point
    glare_radius: float
    """Of the clipped disk, as a fraction of the picture's width."""
    seen: bool
    """True if found in the newest frames; False if coasting, predicted or configured."""


@dataclass(frozen=True)
class Wind:
    """Cloud motion at the sun, or at the centre of the picture if there is no sun."""

    origin: Point
    velocity_per_s: Point
    """In picture fractions a second."""
    from_deg: float | None = None
    """The compass direction that clouds come from, once the orientation is known."""


@dataclass(frozen=True)
class Reference:
    """One sample from the plant's own pyranometer or inverter."""

    kind: Literal["ghi", "poa", "dni", "ac_power"]
    value: float
    """W/m², or W for `ac_power`."""
    limited: bool = False
    """The inverter says that it is curtailed or clipping now."""
    faulted: bool = False
    """An inverter says that it has tripped or is switched off. `value` is still what is given."""
    limit_w: float | None = None
    """A power limit that is set for the whole plant, whether or not it binds now."""
    poll: int | None = None
    """Changes with each new poll or message. With None, every sample counts as a new one."""


class ReadingState(StrEnum):
    """What the reference's sample is worth."""

    GOOD = auto()
    REPEATED = auto()
    """The same poll as before, or a value that the device has not refreshed."""
    LATE = auto()
    """True, but of a time long before the frame."""
    LIMITED = auto()
    """The plant could give more than this."""
    FAULTED = auto()
    """An inverter has tripped. The value is what the plant gives."""
    IMPLAUSIBLE = auto()
    """Set aside."""
    LOST = auto()
    """There is no sample, or no reference."""

    @property
    def is_available_power(self) -> bool:
        """The value is all that the plant could give at about this time."""
        return self in (ReadingState.GOOD, ReadingState.REPEATED, ReadingState.FAULTED)


class ReadingCause(StrEnum):
    """Why a reading is limited, implausible, or at odds with the config and the picture."""

    AC_LIMIT = auto()
    ANNOUNCED_LIMIT = auto()
    DECLARED_LIMIT = auto()
    """Less than the picture shows, with `plant.held_back`."""
    LEARNED_LIMIT = auto()
    """A flat top, of which the config says nothing."""
    OUT_OF_RANGE = auto()
    SPIKE = auto()
    WRAPPED = auto()
    """A 16-bit register has overflowed."""
    FROZEN = auto()
    ENERGY_COUNTER = auto()
    IN_KILOWATTS = auto()
    TOO_LOW = auto()
    TOO_HIGH = auto()
    """Both are under a clear sun."""
    BRIGHT_IN_SHADE = auto()
    """Full power while the picture shows deep shade."""


@dataclass(frozen=True)
class Band:
    expected: Series
    p10: Series
    p90: Series


@dataclass(frozen=True)
class LearnedDay:
    """Today under a clear sky, from sunrise to sunset."""

    unix_s: Series
    configured_ac_w: Series
    learned_ac_w: Series
    size_error: float | None = None
    """The plant's real size over the configured one, once that clearly looks wrong."""
    azimuth_error_deg: float | None = None
    """How far clockwise of the configured azimuth the panels seem to face, on the same terms."""


@dataclass(frozen=True)
class Learned:
    """What the reference has taught. `sunahead reset` forgets all of it."""

    kind: str
    """Of the reference."""
    clear_ratio: float
    """What it gives under a clear sun at this time of day, over what the config says."""
    shade_share: float
    """What it gives in full shade, as a share of that."""
    lag_s: float
    """How long after the camera it sees a shadow; negative if it stands upwind."""
    footprint_m: float
    """The side of the ground that it seems to cover, if clouds are at their usual height."""
    camera_share: float
    """How much of a change that the camera sees a minute ahead is served."""
    day: LearnedDay | None = None
    """Needs a plant."""
    limit_w: float | None = None
    """A flat top of the power, of which the config says nothing."""


@dataclass(frozen=True)
class Power:
    """The forecast in physical units, for each of `LEADS_S`. Needs a site."""

    sun_elevation_deg: float
    sun_azimuth_deg: float
    clear_ghi_w_m2: Series
    ghi_w_m2: Band | None = None
    dni_now_w_m2: float | None = None
    dhi_now_w_m2: float | None = None
    poa_now_w_m2: float | None = None
    clear_ac_w: Series | None = None
    ac_w: Band | None = None
    oriented: bool = False
    """The camera's orientation has been fitted from the sun's track."""
    calibrated_s: float = 0.0
    """How much of the plant's reference has been learned from."""
    window_min_ac_p10_w: float | None = None
    """The 10th percentile of the lowest power within the warning window."""
    meter_alone_ac_w: Series | None = None
    """The best forecast without the camera. Present while `ac_w` starts from a reading."""
    reference_ratio: float | None = None
    """The recent reference, over what the config and the picture lead one to expect."""
    held_back: bool = False
    """The plant is at a limit other than its configured AC limit."""
    learned: Learned | None = None
    headroom_w: float | None = None
    """While `held_back`, how far the cautious power is above the reading."""


@dataclass(frozen=True)
class YearlyView:
    """How well the camera is aimed at the sun's path over a whole year."""

    energy_share: float
    """Of the yearly clear-sky energy, the share that comes while the sun is in the picture."""
    best_energy_share: float
    """The same, if the camera were turned to `best_aim`."""
    best_aim: Point
    """The position, which may lie outside the picture, that should be at its centre."""


class Scene(Protocol):
    """The workings behind a report, for people to look at.

    Each method computes its answer when called, from immutable data, and is safe on any thread.
    """

    def sky_mask(self) -> Mask:
        """True where the picture shows usable sky; it spans the picture, at a smaller size."""

    def cloud_mask(self) -> Field:
        """The chance that each pixel is cloud, NaN where it is not sky; shaped as `sky_mask`."""

    def eigenvalues(self) -> Array:
        """(inset, order) complex eigenvalues of this frame's DMD, for one step of its window.

        A mode that is no stronger than the noise has 0. There are no rows without a fit.
        """

    def inset_outlines(self) -> list[Array]:
        """One (corner, 2) polygon of picture positions for each modelled cloud."""

    def upwind_path(self) -> Array:
        """(lead, 2) picture positions of the air that will reach the sun, while it is in view."""

    def reach_s(self) -> list[tuple[Point, float]]:
        """For eight directions from the sun: where the view ends, and the seconds of warning
        that this gives at the present wind speed. Empty without a sun or a wind."""

    def cloud_map(self) -> Field:
        """Cloudiness now, 0 to 1, on the cloud plane; NaN where the sky is not seen."""

    def forecast_map(self, lead_s: float, method: Method) -> Field:
        """What `cloud_map` is expected to be after `lead_s`; NaN where it will not be seen."""

    def forecast_picture(self, lead_s: float) -> Picture:
        """The composite forecast as a colour picture that lines up with the camera's."""


@dataclass(frozen=True)
class Report:
    frame: Frame
    status: Status
    flags: Flag = NO_FLAGS
    forecast: Forecast | None = None
    """Present exactly when the status is usable."""
    sun: Sun | None = None
    wind: Wind | None = None
    cloud_cover: float | None = None
    fisheye: tuple[Point, float] | None = None
    """The horizon circle of a fisheye: its centre, and radius as a fraction of the width."""
    skill: Mapping[int, float] = field(default_factory=dict)
    """Live RMSE skill over persistence (1 is perfect) for those `SKILL_LEADS_S` known so far."""
    reference_skill: Mapping[int, float] = field(default_factory=dict)
    """The same, against the plant's reference."""
    reference_csi: float | None = None
    """CSI now by the plant's reference, while that is fresh and neither curtailed nor clipped."""
    reference: Reference | None = None
    """The sample that came with this frame, unless it is implausible."""
    sun_path: tuple[Point, ...] = ()
    """Where the sun passes today, in order of time, as far as that is known."""
    power: Power | None = None
    scene: Scene | None = None
    by_method: Mapping[Method, Forecast] = field(default_factory=dict)
    """Every method's forecast from the camera alone, if the pipeline was asked to compare them."""
    warning_below_w: float | None = None
    """If set, the forecast's `warning` and `window_p_shade` are about power below this."""
    too_bright: bool = False
    """Whether `camera_condition` is `TOO_BRIGHT`."""
    yearly_view: YearlyView | None = None
    """Known once the orientation is."""
    camera_condition: CameraCondition = CameraCondition.GOOD
    reading_state: ReadingState = ReadingState.LOST
    reading_cause: ReadingCause | None = None
