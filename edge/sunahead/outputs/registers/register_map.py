"""The register map. Addresses are public and never change meaning; new values go in the spares.

After a change, run `python -m sunahead.outputs.registers.manual` at the root of the checkout.
"""

from dataclasses import replace

from sunahead.outputs.problems import problems_of
from sunahead.outputs.registers import sources
from sunahead.outputs.registers.layout import COUNTER_MODULUS, Block, Format, Register, Source
from sunahead.outputs.registers.sources import clear_sky, forecast, now, power, report, skill
from sunahead.outputs.snapshot import Reading
from sunahead.report import LEAD_STEP_S, LEADS_S

MAP_VERSION = 1

CODE = Format()
COUNTER = Format(modulus=COUNTER_MODULUS)
SHARE = Format(decimals=3)
SKILL = Format(decimals=3, zero=1000)
SECONDS = Format("s")
TENTHS = Format("s", decimals=1)
MILLISECONDS = Format("s", decimals=3)
UNIX_TIME = Format("s", size=2)
SPEED = Format("widths/min", decimals=3)
BEARING = Format("°", modulus=360)
ELEVATION = Format("°", decimals=1, zero=900)
IRRADIANCE = Format("W/m²")
WATTS = Format("W", size=2)
"""32 bits hold every plant from a balcony to 4 GW, with no scale factor to get wrong."""

_ghi = power(lambda p: p.ghi_w_m2.expected if p.ghi_w_m2 else None)
_clear_ghi = clear_sky(lambda p: p.clear_ghi_w_m2)
_ac = power(lambda p: p.ac_w.expected if p.ac_w else None)
_clear_ac = clear_sky(lambda p: p.clear_ac_w)

SEQUENCE = Register(3, "sequence", COUNTER, "Rises by 1 with each frame", lambda r: r.sequence)
AGE = Register(4, "age_s", TENTHS, "Age of the frame when you read it", lambda r: r.age_s)


def _trajectory(address: int, name: str, form: Format, meaning: str, source: Source) -> Block:
    series = Register(address + 1, name, form, meaning, source, len(LEADS_S))
    return Block((replace(SEQUENCE, address=address), series))


# fmt: off
OVERVIEW = Block((
    Register(0, "map_version", CODE, "Version of this map, which is 1", lambda _: MAP_VERSION),
    Register(1, "status", CODE, "Status; only 1 and 2 carry a forecast", lambda r: r.status),
    Register(2, "flags", CODE, "Flags 0 to 15, one in each bit", lambda r: r.flags & 0xFFFF),
    SEQUENCE,
    AGE,
    Register(5, "frame_unix_s", UNIX_TIME, "Time of the frame, in Unix seconds",
             report(lambda r: r.frame.unix_s // 1)),
    Register(7, "lead_step_s", SECONDS, "Time between two leads, which is 10",
             lambda _: LEAD_STEP_S),
    Register(8, "horizon_s", SECONDS,
             "How far ahead the camera sees; beyond it, the forecast tends to the recent mean",
             forecast(lambda f: f.horizon_s)),
    Register(9, "csi_now", SHARE,
             "CSI now, 0 to 1. It is of the direct beam, and not GHI over clear-sky GHI; for "
             "irradiance and watts, read registers 28 to 33",
             now(forecast(lambda f: f.csi))),
    Register(10, "window_min_csi", SHARE, "Lowest CSI within the warning window, expected",
             forecast(lambda f: f.window_min_csi)),
    Register(11, "window_min_p10", SHARE, "Lowest CSI within the window, 10th percentile",
             forecast(lambda f: f.window_min_p10)),
    Register(12, "window_p_shade", SHARE,
             "Chance of shade within the window, or of power below the limit in 1801 if one is set",
             forecast(lambda f: f.window_p_shade)),
    Register(13, "shade_begins_s", SECONDS,
             "Time until shade begins, or 0 in shade. With status 1 or 2, 65535 means that no "
             "shade is forecast; with any other, that there is no data. Flag 10 marks a guess",
             forecast(lambda f: f.shade_begins_s)),
    Register(14, "shade_ends_s", SECONDS,
             "Time until that shade ends; no value if there is none or it outlasts the forecast",
             forecast(lambda f: f.shade_ends_s)),
    Register(15, "warning", CODE,
             "Ramp warning: 1 while the chance in register 12 is high enough, else 0. It may be on "
             "when that chance is below one half",
             forecast(lambda f: f.warning)),
    Register(16, "cloud_cover", SHARE, "Share of the visible sky that is cloud",
             report(lambda r: r.cloud_cover)),
    Register(17, "cloud_speed_per_min", SPEED, "Cloud speed, in widths of the picture",
             report(sources.cloud_speed_per_min)),
    Register(18, "cloud_from_picture_deg", BEARING,
             "Where clouds come from, clockwise from the top of the picture",
             report(sources.cloud_from_picture_deg)),
    Register(19, "cloud_from_deg", BEARING,
             "Where clouds come from, clockwise from north, once the orientation is learned",
             report(lambda r: r.wind.from_deg if r.wind else None)),
    Register(20, "cycle_s", MILLISECONDS, "Time spent on the last frame",
             lambda r: r.health.cycle_s),
    Register(21, "missed_deadlines", COUNTER, "Frames that overran their time budget",
             lambda r: r.health.missed_deadlines),
    Register(22, "dropped_frames", COUNTER, "Frames left out so that the daemon could keep up",
             lambda r: r.health.dropped_frames),
    Register(23, "bad_frames", COUNTER, "Frames skipped as unusable",
             lambda r: r.health.bad_frames),
    Register(24, "skill_60_s", SKILL,
             "Live RMSE skill of the served CSI over persistence at 60 s: 1 is perfect, 0 no "
             "better", skill(60)),
    Register(25, "skill_120_s", SKILL, "Live skill at 120 s", skill(120)),
    Register(26, "skill_300_s", SKILL, "Live skill at 300 s", skill(300)),
    Register(27, "reference_skill_120_s", SKILL,
             "Live skill of the served forecast at 120 s, against the plant's reference",
             report(lambda r: r.reference_skill.get(120))),
    Register(28, "ghi_now_w_m2", IRRADIANCE, "Global horizontal irradiance (GHI) now", now(_ghi)),
    Register(29, "clear_ghi_now_w_m2", IRRADIANCE, "Clear-sky GHI now", now(_clear_ghi)),
    Register(30, "ac_now_w", WATTS, "AC power available now", now(_ac)),
    Register(32, "clear_ac_now_w", WATTS, "Clear-sky AC power now", now(_clear_ac)),
    Register(34, "sun_elevation_deg", ELEVATION, "Height of the sun above the horizon",
             clear_sky(lambda p: p.sun_elevation_deg)),
    Register(35, "window_min_ac_w", WATTS, "Lowest AC power within the warning window, expected",
             sources.lowest(lambda p: p.window_min_ac_w)),
    Register(37, "window_min_ac_p10_w", WATTS,
             "Lowest AC power within the window, 10th percentile",
             sources.lowest(lambda p: p.window_min_ac_p10_w)),
    Register(39, "more_flags", CODE, "Flags 16 to 30, from bit 0. Bit 15 is always 0",
             lambda r: r.flags >> 16),
    Register(40, "csi", SHARE, "CSI at leads 0, 10, … 600 s",
             forecast(lambda f: f.csi), len(LEADS_S)),
))

CSI_BLOCKS = (
    _trajectory(200, "p10", SHARE, "CSI, 10th percentile", forecast(lambda f: f.p10)),
    _trajectory(300, "p90", SHARE, "CSI, 90th percentile", forecast(lambda f: f.p90)),
    _trajectory(400, "p_shade", SHARE, "Chance of shade", forecast(lambda f: f.p_shade)),
)

GHI_BLOCKS = (
    _trajectory(500, "ghi_w_m2", IRRADIANCE, "GHI, expected", _ghi),
    _trajectory(600, "ghi_p10_w_m2", IRRADIANCE, "GHI, 10th percentile",
                power(lambda p: p.ghi_w_m2.p10 if p.ghi_w_m2 else None)),
    _trajectory(700, "ghi_p90_w_m2", IRRADIANCE, "GHI, 90th percentile",
                power(lambda p: p.ghi_w_m2.p90 if p.ghi_w_m2 else None)),
    _trajectory(800, "clear_ghi_w_m2", IRRADIANCE, "Clear-sky GHI", _clear_ghi),
)

AC_BLOCKS = (
    _trajectory(1000, "ac_w", WATTS, "AC power, expected", _ac),
    _trajectory(1200, "ac_p10_w", WATTS, "AC power, 10th percentile",
                power(lambda p: p.ac_w.p10 if p.ac_w else None)),
    _trajectory(1400, "ac_p90_w", WATTS, "AC power, 90th percentile",
                power(lambda p: p.ac_w.p90 if p.ac_w else None)),
    _trajectory(1600, "clear_ac_w", WATTS, "Clear-sky AC power", _clear_ac),
)

SWITCHING = Block((
    replace(SEQUENCE, address=1800),
    Register(1801, "warning_below_w", WATTS,
             "The power that registers 12 and 15 are about; no value while they are about shade",
             report(lambda r: r.warning_below_w)),
    Register(1803, "relay_on", CODE,
             "1 while the relay has its load on, else 0; no value with no relay, or a faulty one",
             lambda r: r.relay.on if r.relay and not r.relay.fault else None),
))

MONITORING = Block((
    replace(SEQUENCE, address=1900),
    Register(1901, "problems", CODE, "What needs a person, one in each bit; 0 while healthy",
             problems_of),
    Register(1902, "headroom_w", WATTS,
             "While the plant is held back: how much more it should give throughout the window",
             power(lambda p: p.headroom_w)),
))
# fmt: on

TRAJECTORIES = (*CSI_BLOCKS, *GHI_BLOCKS, *AC_BLOCKS)
BLOCKS = (OVERVIEW, *TRAJECTORIES, SWITCHING, MONITORING)


def encode(reading: Reading) -> dict[int, int]:
    """Every register outside SunSpec, by address."""
    words: dict[int, int] = {}
    for block in BLOCKS:
        words.update(zip(block.addresses, block.encode(reading), strict=True))
    return words
