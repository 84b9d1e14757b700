"""What the sun will do, in a headline that says no more than is known.

The page, `sunahead read`, the page of a run and the demo all use these words.
"""

from sunahead.outputs.registers import Values
from sunahead.outputs.wording import Note, Tone, duration, note, watts
from sunahead.report import LEADS_S, Forecast
from sunahead.status import Flag

NOTABLE_CHANCE = 0.25
"""From here on, a chance of shade is named even if it raises no warning."""
NEGLIGIBLE_CHANCE = 0.05
"""At every lead. It is low because the chances add up: under broken cloud, with no lead over
25%, shade still comes within ten minutes more often than not."""


def outlook(
    forecast: Forecast | Values,
    flags: Flag,
    window_s: int | None = None,
    elapsed_s: float = 0,
    *,
    below_w: float | None = None,
) -> Note:
    """`elapsed_s` have passed since the frame, so a countdown runs on between two frames.

    The registers do not hold `window_s`, so a Modbus client leaves it out. `below_w` is the power
    that the warning is about, if it is not about shade.
    """
    if below_w is None and Flag.SUN_OUT_OF_VIEW not in flags:
        return _shade(forecast, flags, window_s, elapsed_s)
    event = "shade" if below_w is None else f"less than {watts(below_w)}"
    chance = forecast.window_p_shade or 0
    is_notable = forecast.warning or chance >= NOTABLE_CHANCE
    risk = f"{chance:.0%}" if is_notable else "Little"
    tone: Tone = "warn" if forecast.warning else "quiet" if is_notable else "good"
    what = f"{risk} risk of {event} within {_window(window_s)}"
    return note(tone, what, _sky(forecast, flags, elapsed_s))


def _sky(forecast: Forecast | Values, flags: Flag, elapsed_s: float) -> str:
    """What the camera sees, to stand below a headline that is not about that."""
    if Flag.SUN_OUT_OF_VIEW in flags:
        return "The camera cannot read the sun, so this rests on the cloud cover and any meter."
    is_timed = forecast.shade_begins_s is not None and Flag.ONSET_GUESSED not in flags
    if not (is_timed or Flag.SUN_UNLOCATED in flags):
        return _view(forecast)
    shade = _shade(forecast, flags, None, elapsed_s)
    return f"{shade['what']}. {shade['todo']}"


def _view(forecast: Forecast | Values) -> str:
    return f"The camera sees {duration(forecast.horizon_s or 0)} ahead."


def _shade(
    forecast: Forecast | Values, flags: Flag, window_s: int | None, elapsed_s: float
) -> Note:
    begins_s, ends_s = forecast.shade_begins_s, forecast.shade_ends_s
    if Flag.SUN_UNLOCATED in flags:
        return note("warn", "Overcast", "No sun is in sight.")
    if begins_s is None or Flag.ONSET_GUESSED in flags:
        return _risk(forecast, window_s)
    if ends_s is not None and ends_s > (forecast.horizon_s or 0):
        ends_s = None  # Beyond the camera's view, a forecast only drifts back to the mean.
    if begins_s == 0:
        return note("warn", "In shade", _return_of_sun(ends_s, elapsed_s))
    lasts = "Its end is not in sight."
    if ends_s is not None:
        lasts = f"It should last about {duration(ends_s - begins_s)}."
    what = f"Shade in {duration(begins_s - elapsed_s)}"
    return note("warn" if forecast.warning else "quiet", what, lasts)


def _return_of_sun(ends_s: float | None, elapsed_s: float) -> str:
    if ends_s is None:
        return "No gap in the clouds is in sight."
    return f"The sun should be back in {duration(ends_s - elapsed_s)}."


def _risk(forecast: Forecast | Values, window_s: int | None) -> Note:
    """For a forecast that gives shade no time of its own."""
    seen = _view(forecast)
    chance, p_shade = forecast.window_p_shade or 0, forecast.p_shade
    if forecast.warning or chance >= NOTABLE_CHANCE or p_shade is None:
        what = f"{chance:.0%} risk of shade within {_window(window_s)}"
        tone: Tone = "warn" if forecast.warning else "quiet"
        return note(tone, what, f"When it might come is not known. {seen}")
    if p_shade.max() < NEGLIGIBLE_CHANCE:
        return note("good", "Sun, and no shade in sight", seen)
    what, likeliest = f"Little risk of shade within {_window(window_s)}", int(p_shade.argmax())
    if p_shade[likeliest] > chance:
        later = f"Shade may come later: its chance is {p_shade[likeliest]:.0%}"
        return note("good", what, f"{later} in {duration(LEADS_S[likeliest])}.")
    return note("good", what, seen)


def _window(window_s: int | None) -> str:
    if window_s is None:
        return "the warning window"
    minutes, rest = divmod(window_s, 60)
    return f"{window_s} s" if rest else f"{minutes} minute{'s' * (minutes > 1)}"
