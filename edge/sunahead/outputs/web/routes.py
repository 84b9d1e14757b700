"""What each address answers. Everything is GET, and nothing changes the daemon."""

import socket
from datetime import timedelta, tzinfo
from importlib.resources import files

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client.exposition import choose_encoder

from sunahead import __version__
from sunahead.config import Config
from sunahead.history.local_time import frame_unix_s, local
from sunahead.outputs.problems import problem_lines, problems_of
from sunahead.outputs.snapshot import SnapshotStore
from sunahead.outputs.web.advice import notes
from sunahead.outputs.web.document import forecast_document
from sunahead.outputs.web.headline import SteadyHeadline
from sunahead.outputs.web.meter_advice import config_warnings
from sunahead.outputs.web.metrics import registry_for
from sunahead.outputs.web.pictures import Renderer
from sunahead.outputs.web.recent import RecentForecasts
from sunahead.outputs.wording import date_and_time
from sunahead.report import LEADS_S, Report
from sunahead.status import Status

CONTENT_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:",
    "X-Content-Type-Options": "nosniff",
}
_LEADS = {str(lead_s): int(lead_s) for lead_s in LEADS_S}


class Routes:
    def __init__(
        self, config: Config, store: SnapshotStore, recent: RecentForecasts, renderer: Renderer
    ) -> None:
        self._config = config
        self._store = store
        self._recent = recent
        self._renderer = renderer
        self._headline = SteadyHeadline(config)
        self._registry = registry_for(store)

    def application(self) -> web.Application:
        app = web.Application(client_max_size=1024)
        app.on_response_prepare.append(_add_headers)
        app.router.add_get("/api/forecast", self._forecast)
        app.router.add_get("/healthz", self._health)
        app.router.add_get("/readyz", self._problems)
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get("/page/view", self._view)
        for file in (files(__package__) / "static").iterdir():
            if content_type := CONTENT_TYPES.get(file.name.rpartition(".")[2]):
                path = "/" if file.name == "index.html" else f"/page/{file.name}"
                app.router.add_get(path, _constant(file.read_bytes(), content_type))
        return app

    async def _forecast(self, request: web.Request) -> web.Response:
        self._store.note_poll(f"{request.remote} (HTTP)")
        return web.json_response(forecast_document(self._store.read()))

    async def _health(self, _: web.Request) -> web.Response:
        status = self._store.read().status
        return web.Response(text=f"{status.label}\n", status=503 if status is Status.STALE else 200)

    async def _problems(self, _: web.Request) -> web.Response:
        problems = problems_of(self._store.read())
        text = "".join(f"{line}\n" for line in problem_lines(problems) or ["healthy"])
        return web.Response(text=text, status=503 if problems else 200)

    async def _metrics(self, request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=encode(self._registry), headers={"Content-Type": content_type})

    async def _view(self, request: web.Request) -> web.Response:
        """All that the page shows. `have` names the drawing that it holds, to spare sending it."""
        lead_s = _LEADS.get(request.query.get("lead_s", "120"))
        if lead_s is None:
            raise web.HTTPBadRequest(text="lead_s must be one of 0, 10, ... 600.\n")
        drawing = None
        if "no_pictures" not in request.query:
            drawing = await self._renderer.drawing(self._store, lead_s)
        reading = self._store.read()  # After the drawing, which may have been slow.
        self._recent.add(reading)
        site = self._config.site
        view = {
            "forecast": forecast_document(reading),
            "headline": self._headline.of(reading),
            "notes": notes(reading, self._config, drawing.reach if drawing else ()),
            "config_doubts": config_warnings(reading.report, self._config),
            "recent": self._recent.chart(lead_s),
            "drawing": drawing and drawing.for_page(request.query.get("have")),
            "site": (site and site.name) or socket.gethostname(),
            "clock": reading.report and date_and_time(reading.report.frame, self._config.zone),
            "utc_offset_s": _utc_offset_s(reading.report, self._config.zone),
            "method": self._config.forecast.method,
            "speed": self._config.camera.speed,
            "release": __version__,
        }
        return web.json_response(view)


def _utc_offset_s(report: Report | None, zone: tzinfo | None) -> float:
    unix_s = frame_unix_s(report.frame, zone) if report else None
    offset = None if unix_s is None else local(unix_s, zone).utcoffset()
    return (offset or timedelta()).total_seconds()


def _constant(body: bytes, content_type: str) -> Handler:
    async def handler(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=content_type, charset="utf-8")

    return handler


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
