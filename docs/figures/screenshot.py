"""Retake docs/page.png: the real pipeline and page, on a simulated sky and meter."""

import asyncio
import io
import shutil
import socket
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from PIL import Image
from playwright.async_api import async_playwright

from sunahead.config import Config
from sunahead.geometry.clear_sky_model import ClearSkyModel
from sunahead.outputs.snapshot import Snapshot, SnapshotStore
from sunahead.outputs.web import WebService
from sunahead.outputs.web.headline import headline
from sunahead.pipeline import Pipeline
from sunahead.report import Reference, Report
from sunahead_hil.simulator import Camera, TrueSun, cumulus_sky

PICTURE = Path(__file__).parents[1] / "page.png"
START = datetime(2026, 6, 21, 10, tzinfo=UTC)
INTERVAL_S = 5
SKY_S = 45 * 60
CHART_FULL_S = 33 * 60
WIDTH_PX = 1200
SITE = {"latitude": 48.1, "longitude": 11.6, "name": "Simulated sky and meter", "timezone": "UTC"}
SOILED = 0.94


def reports(config: Config) -> Iterator[Report]:
    """The meter is the configured plant under the sky's true CSI, with some dirt on it."""
    sun = TrueSun(config.site.latitude, config.site.longitude, START.timestamp())
    camera = Camera(size=(512, 288), obstacles=True, aim=0.4j)
    sky = cumulus_sky(1, camera, cover=0.3, speed_m_s=5, true_sun=sun)
    clear_sky_model, pipeline = ClearSkyModel(config.site, config.plant), Pipeline(config)
    for frame, csi in sky.frames(SKY_S, INTERVAL_S):
        watts = SOILED * float(clear_sky_model.at(frame.unix_s).ac_w.at(csi)[0])
        yield pipeline.process(frame, reference=Reference("ac_power", watts))


async def play_until_warning(config: Config, store: SnapshotStore) -> None:
    for report in reports(config):
        store.snapshot = Snapshot(stale_at_s=1, report=report, captured_s=0)
        await asyncio.sleep(0.03)  # The page's chart takes its samples meanwhile.
        is_timed = headline(store.read(), config)["what"].startswith("Shade in 1 min")
        if is_timed and report.frame.time_s > CHART_FULL_S:
            return
    sys.exit("This sky gave no warning that is worth showing. Try another seed.")


async def photograph(chromium: str, url: str) -> Image.Image:
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium)
        page = await browser.new_page(viewport={"width": WIDTH_PX, "height": 1400})
        await page.goto(url)
        await page.wait_for_selector("#ahead img")
        shot = Image.open(io.BytesIO(await page.screenshot()))
        chart = await page.locator("#trend").bounding_box()
        assert chart
        return shot.crop((0, 0, WIDTH_PX, round(chart["y"] + chart["height"]) + 10))


async def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("Install chromium first: apt install chromium")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = {"site": SITE, "plant": {"kwp": 100}, "web": {"port": port}}
    config = Config.model_validate(settings | {"camera": {"source": ".", "speed": 100}})
    store = SnapshotStore(Snapshot(stale_at_s=1), clock=lambda: 0)
    service = WebService(config, store, lambda: None)
    await service.start()
    await play_until_warning(config, store)
    picture = (await photograph(chromium, f"http://127.0.0.1:{port}/")).convert("RGB")
    await service.stop()
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3).save(PICTURE, optimize=True)
    print(f"Wrote {PICTURE}")


if __name__ == "__main__":
    asyncio.run(main())
