"""Which rows the scorecard has, and how they are shown."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from sunahead.config import Config
from sunahead_hil.scorecard import stills
from sunahead_hil.scorecard.measured import Measured, in_order, with_weights
from sunahead_hil.scorecard.recordings import unreferenced, wide_lens
from sunahead_hil.scorecard.row import SKILL_LEADS_S, Row
from sunahead_hil.scorecard.simulated_skies import simulated
from sunahead_hil.simulator import Camera, cumulus_sky, varied_sky
from sunahead_hil.simulator.processing import COLOUR_CASTS
from sunahead_hil.terminal import Figures, number

AFTERNOON = (13.0, 14.95)
CLEAR_HOURS = (10.5, 12.5)
_ALTERATIONS = ("mirror", "turn=90", "dim=0.5", "scale=0.75", "mono", "crop=0,0,1,0.5")
_SIMULATED_S = 1500.0


def scorecard_rows(
    skies: Path, weights: Path | None, unseen: Path | None, every: int
) -> dict[str, Callable[[], Row]]:
    """`unseen` is a folder with a file DAY.npz for each day: weights that did not see that day."""
    config, measured = with_weights(Config(), weights), Measured.read(skies)
    by_day = {day: unseen / f"{day}.npz" if unseen else weights for day in measured.days}
    name = "fisheye-measured" if unseen else "fisheye-measured (trained on)"
    fisheye = Camera((480, 480), "fisheye")

    def recording(folder: str, interval_s: float | None, sunny: bool = False) -> Callable[[], Row]:
        return partial(unreferenced, skies / folder, config, interval_s, sunny=sunny)

    def fields(camera: Camera, first_seed: int) -> Callable[[], Row]:
        made = (cumulus_sky(first_seed + n, camera) for n in range(3))
        return partial(simulated, made, config, _SIMULATED_S)

    def low_sun(rise: float) -> Callable[[], Row]:
        made = (cumulus_sky(2050 + n, fisheye, rise=rise, elevation_deg=25) for n in range(6))
        return partial(simulated, made, config, _SIMULATED_S)

    return {
        name: partial(in_order, measured, by_day),
        "pi-wide-10s, afternoon": partial(wide_lens, skies, config, AFTERNOON),
        **{
            f"pi-wide-10s, {each}": partial(wide_lens, skies, config, AFTERNOON, [each])
            for each in _ALTERATIONS
        },
        "pi-wide-10s, clear hours": partial(wide_lens, skies, config, CLEAR_HOURS),
        "fisheye-3s": recording("fisheye-3s", 2.9, sunny=True),
        "fisheye-layers-60s": recording("fisheye-layers-60s", None),
        "shadow-band-30s (no sun)": recording("shadow-band-30s", 30),
        "cumulus-no-sun (no sun)": recording("cumulus-no-sun", 5),
        "held: clear-sun": partial(stills.clear_sun, skies, config, every),
        **{
            f"held: clear-sun, {gain} times as bright": partial(
                stills.street_exposed, skies, config, every, gain
            )
            for gain in (3, 6)
        },
        f"held: {name}, clear": partial(stills.measured_clear, measured, by_day, 7 * every),
        f"held: {name}, overcast": partial(stills.measured_overcast, measured, by_day, 3 * every),
        "held: cloud-masks": partial(stills.cloud_masks, skies, config, every),
        **{
            f"held: cloud-masks, {kind}": partial(stills.cloud_masks, skies, config, 4 * every, it)
            for kind, it in COLOUR_CASTS.items()
        },
        "held: odd-skies": partial(stills.odd_skies, skies, config),
        "simulated: plain lens": fields(Camera(), 2000),
        "simulated: fisheye": fields(fisheye, 2010),
        "simulated: sun at 25°": low_sun(rise=0),
        "simulated: sun at 25°, deep clouds": low_sun(rise=0.3),
        "simulated: hunting exposure": fields(Camera(hunting=0.2), 2020),
        "simulated: 12 random cameras": partial(
            simulated, map(varied_sky, range(2030, 2042)), config, _SIMULATED_S / 2
        ),
    }


def figures(rows: Mapping[str, Row]) -> Figures:
    leads = "/".join(map(str, SKILL_LEADS_S))
    headings = ["", "frames", "answered", "sun or\nshade", "CSI\nRMSE", "false\nwarnings"]
    notes = [
        f"{name}: "
        + "; ".join(f"{what} {number(each, '.3g')}" for what, each in row.others.items())
        for name, row in rows.items()
        if row.others
    ]
    return Figures(
        "How well the sun is seen",
        [*headings, f"skill in % at\n{leads} s"],
        [[name, *_cells(row)] for name, row in rows.items()],
        "\n".join([*notes, "The references of the real recordings are proxies."]),
    )


def _cells(row: Row) -> list[str]:
    return [
        str(row.frames),
        number(row.answered, ".1%"),
        number(row.right_now, ".3f"),
        number(row.csi_rmse, ".3f"),
        number(row.false_warnings, ".1%"),
        "/".join(number(100 * skill, ".0f") for skill in row.skill.values()) or "-",
    ]
