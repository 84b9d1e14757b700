"""`sunahead-hil simulate`: write a seeded sky and its truth."""

import math
import re
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import typer

from sunahead.errors import UserError
from sunahead.files.jpeg import to_jpeg
from sunahead.maths.threads import use_one_thread
from sunahead.report import LEADS_S, SHADE_CSI
from sunahead_hil.clip import time_name
from sunahead_hil.simulator import Camera, Fate, Sky, TrueSun, cumulus_sky, lone_cloud_sky
from sunahead_hil.simulator.scenes import CLOUD_BASE_M
from sunahead_hil.simulator.sky import START_UNIX_S
from sunahead_hil.terminal import say, with_progress
from sunahead_hil.video import writing_video

_SIDES_PX = (64, 4096)
_MAGENTA = (1.15, 0.75, 1.3)


def simulate(
    out: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same sky.")] = 0,
    minutes: Annotated[float, typer.Option(min=0.1, max=1440)] = 30,
    interval: Annotated[float, typer.Option(min=0.1, max=120, help="Seconds a frame.")] = 2,
    video: Annotated[bool, typer.Option("--video", help="One video instead of JPEGs.")] = False,
    cover: Annotated[float, typer.Option(min=0, max=1, help="0 is clear, 1 overcast.")] = 0.35,
    layers: Annotated[int, typer.Option(min=1, max=2)] = 1,
    wind: Annotated[
        float | None, typer.Option(min=0, max=40, help="m/s at a cloud base of 1500 m.")
    ] = None,
    heading: Annotated[
        float | None, typer.Option(min=-360, max=360, help="Where clouds go: 0 right, 90 down.")
    ] = None,
    lone_cloud: Annotated[
        Fate | None, typer.Option(help="The paper's experiment: one cloud, due at 370 s.")
    ] = None,
    size: Annotated[str, typer.Option(metavar="WxH")] = "320x240",
    lens: Literal["plain", "fisheye"] = "plain",
    exposure: Annotated[float, typer.Option(min=0.01, max=10, help="0.2 is dim.")] = 1,
    hunting: Annotated[bool, typer.Option("--hunting", help="Exposure jumps by 20%.")] = False,
    mono: Annotated[bool, typer.Option("--mono", help="No colour.")] = False,
    cast: Annotated[bool, typer.Option("--cast", help="A magenta cast.")] = False,
    obstacles: Annotated[bool, typer.Option("--obstacles", help="A wall, trees, a clock.")] = False,
    depth: Annotated[
        float, typer.Option(min=0, max=1000, help="Metres from the clouds' base to their top.")
    ] = 0,
    site: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="The true sun of this place: 52.5,13.4.")
    ] = None,
    date: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="With --site, the first frame's time: 2026-12-21T09:00+01:00. UTC by default.",
        ),
    ] = None,
    aim: Annotated[bool, typer.Option("--aim", help="Tilt the camera toward the sun.")] = False,
) -> None:
    """Render a sky, with its exact CSI in reference.csv."""
    if math.isnan(minutes + interval + cover + exposure + depth + (wind or 0) + (heading or 0)):
        raise UserError("An option is NaN. Give a number.")
    if lone_cloud and (wind is not None or layers > 1):
        raise UserError("--lone-cloud sets its own wind speed and has one layer. Leave those out.")
    if lone_cloud and (site or depth):
        raise UserError(
            "--lone-cloud has its own sun and a flat cloud. Leave out --site and --depth."
        )
    if date and not site:
        raise UserError("--date needs a place. Add --site, such as --site 52.5,13.4.")
    true_sun = TrueSun(*_parse_site(site), _parse_date(date)) if site else None
    if video and not math.isclose(100 / interval, round(100 / interval)):
        # OpenCV rounds a frame rate, and the frames would drift from their truth.
        raise UserError(
            f"A video's clock cannot hold {interval:g} s a frame exactly. "
            "Give an --interval of 1, 2, 4, 5, 10 or 20, or leave out --video."
        )
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise UserError(f"{out} is already in use. Give a new or empty folder.")
    use_one_thread()
    camera = Camera(
        _parse_size(size),
        lens,
        exposure,
        hunting=0.2 * hunting,
        cast=_MAGENTA if cast else (1, 1, 1),
        mono=mono,
        obstacles=obstacles,
        jpeg_quality=None,  # Writing the files compresses them.
    )
    if lone_cloud:
        sky = lone_cloud_sky(lone_cloud, heading or 0, seed, camera)
    else:
        sky = cumulus_sky(
            seed,
            camera,
            cover=cover,
            layers=layers,
            speed_m_s=wind,
            heading_deg=heading,
            rise=depth / CLOUD_BASE_M,
            true_sun=true_sun,
        )
    if aim:
        sky = replace(sky, camera=replace(camera, aim=sky.sun_point(60 * minutes / 2)))
    out.mkdir(parents=True, exist_ok=True)
    true_csi = _write_pictures(sky, out, 60 * minutes, interval, video)
    _write_reference(sky, out / "reference.csv", true_csi, interval)
    shaded = np.mean(np.array(true_csi) < SHADE_CSI)
    say(f"Wrote {len(true_csi)} frames to {out}; the sun is shaded in {shaded:.0%} of them.")
    if true_sun:
        first_deg, last_deg = (true_sun.elevation_deg(time_s) for time_s in (0, 60 * minutes))
        say(f"The sun's elevation is {first_deg:.0f}° at the start and {last_deg:.0f}° at the end.")


def _parse_site(text: str) -> tuple[float, float]:
    with suppress(ValueError):
        latitude, longitude = map(float, text.replace(",", " ").split())
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return latitude, longitude
    raise UserError(
        f"--site {text!r} is not a latitude and a longitude in degrees. South and west are "
        "negative, as in -20.2,57.5."
    )


def _parse_date(text: str | None) -> float:
    if text is None:
        return START_UNIX_S
    with suppress(ValueError):
        moment = datetime.fromisoformat(text.strip())
        if 2000 <= moment.year < 2100:
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    raise UserError(
        f"--date {text!r} is not a time from 2000 to 2099. Write it as 2026-12-21T09:00+01:00."
    )


def _parse_size(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d+) ?[x×] ?(\d+)", text.strip().lower())
    low, high = _SIDES_PX
    if not found or not all(low <= int(side) <= high for side in found.groups()):
        raise UserError(f"--size {text!r} is not a size such as 640x480, from {low} to {high}.")
    return int(found[1]), int(found[2])


def _write_pictures(
    sky: Sky, out: Path, duration_s: float, interval_s: float, video: bool
) -> list[float]:
    true_csi = []
    frames = sky.frames(duration_s, interval_s)
    with ExitStack() as stack:
        if video:
            path = out / f"{time_name(sky.start_unix_s, _zone(sky))}.mp4"
            add_to_video = stack.enter_context(writing_video(path, 1 / interval_s))
        else:
            (out / "frames").mkdir()
        for frame, csi in with_progress(frames, "Rendering", math.ceil(duration_s / interval_s)):
            true_csi.append(csi)
            if video:
                add_to_video(frame.pixels)
            else:
                path = out / "frames" / f"{time_name(frame.unix_s, _zone(sky))}.jpg"
                path.write_bytes(to_jpeg(frame.pixels, quality=85))
    return true_csi


def _write_reference(sky: Sky, path: Path, true_csi: list[float], interval_s: float) -> None:
    """It runs on past the last frame, so that the last forecast can be scored too."""
    rows = ["time,csi\n"]
    for index in range(len(true_csi) + math.ceil(LEADS_S[-1] / interval_s)):
        time_s = index * interval_s
        csi = true_csi[index] if index < len(true_csi) else sky.csi(time_s)
        moment = datetime.fromtimestamp(round(sky.start_unix_s + time_s, 3), UTC).replace(
            tzinfo=None
        )
        rows.append(f"{moment.isoformat(timespec='milliseconds')}{_zone(sky)},{csi:.4f}\n")
    path.write_text("".join(rows))


def _zone(sky: Sky) -> str:
    """Times with no zone keep the daemon from looking for a real sun."""
    return "Z" if sky.true_sun else ""
