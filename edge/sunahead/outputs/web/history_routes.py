"""/api/history, its CSV and its pictures. They read the disk, so they have their own thread."""

import asyncio
import json
import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import tzinfo
from typing import TypeAlias, TypeVar

from aiohttp import web

from sunahead.errors import UserError
from sunahead.history.export import COLUMNS, TableName, csv_line, rows
from sunahead.history.local_time import Span, days_span, local, month_days, parse_span
from sunahead.history.reader import HistoryReader
from sunahead.history.writer import HistoryWriter
from sunahead.outputs.web.history_document import month_document, span_document
from sunahead.units import DAY_S

MOST_JSON_DAYS = 7
MOST_CSV_DAYS = 31
"""`sunahead history` has no limit."""

_CHUNK_BYTES = 2**15
_Query: TypeAlias = Mapping[str, str]
_Answer = TypeVar("_Answer")
_PARAMETERS = ({"day"}, {"month"}, {"from"}, {"from", "to"}, set[str]())


class HistoryRoutes:
    def __init__(self, history: Callable[[], HistoryWriter | None], zone: tzinfo | None) -> None:
        self._history = history
        self._zone = zone
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="page-history")

    def add_to(self, app: web.Application) -> None:
        app.router.add_get("/api/history", self._json)
        app.router.add_get("/api/history.csv", self._csv)
        app.router.add_get("/api/history.jpg", self._picture)

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def _json(self, request: web.Request) -> web.StreamResponse:
        body = await self._read(self._json_body, request.query)
        response = web.StreamResponse(headers={"Content-Type": "application/json; charset=utf-8"})
        response.content_length = len(body)
        with suppress(ConnectionError):
            await _send(request, response, body)
        return response

    async def _csv(self, request: web.Request) -> web.StreamResponse:
        """Minutes are read a day at once, so a download that stalls holds only that much."""
        query = dict(request.query)
        asked = query.pop("rows", "minutes")
        table = next((name for name in COLUMNS if name == asked), None)
        if table is None:
            raise web.HTTPBadRequest(text=f"rows must be one of {', '.join(COLUMNS)}.\n")
        span = await self._read(self._span, query, MOST_CSV_DAYS)
        period = f"{local(span.start_s, self._zone):{'%Y-%m' if 'month' in query else '%Y-%m-%d'}}"
        name = f"sunahead-{period}{'' if table == 'minutes' else f'-{table}'}.csv"
        response = web.StreamResponse(
            headers={
                "Content-Type": "text/csv",
                "Content-Disposition": f'attachment; filename="{name}"',
            }
        )
        step_s = DAY_S if table == "minutes" else math.inf
        start_s = span.start_s
        try:
            await _send(request, response, csv_line(COLUMNS[table]))
            while start_s < span.end_s and request.method != "HEAD":
                part = Span(start_s, start_s := min(start_s + step_s, span.end_s))
                await _send(request, response, await self._read(self._csv_lines, table, part))
        except (ConnectionError, web.HTTPException):
            if request.transport:  # The client must not take a part for the whole.
                request.transport.abort()
        return response

    async def _picture(self, request: web.Request) -> web.Response:
        return await self._read(_picture_answer, request.query)

    async def _read(self, answer: Callable[..., _Answer], *arguments: object) -> _Answer:
        """Calls `answer` with a reader and the arguments."""
        history = self._history()
        if history is None:
            raise web.HTTPNotFound(
                text="There is no history: history.enabled is false, or the daemon is starting.\n"
            )

        def read() -> _Answer:
            with history.reading() as reader:
                return answer(reader, *arguments)

        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, read)
        except UserError as error:
            raise web.HTTPServiceUnavailable(text=f"{error}\n") from None

    def _json_body(self, reader: HistoryReader, query: _Query) -> bytes:
        span = self._span(reader, query, MOST_JSON_DAYS)
        build = month_document if "month" in query else span_document
        history = self._history()
        document = build(reader, span, self._zone) | {"saved": bool(history and history.path)}
        return json.dumps(document, separators=(",", ":")).encode()

    def _csv_lines(self, reader: HistoryReader, table: TableName, span: Span) -> bytes:
        return b"".join(map(csv_line, rows(reader, table, span, self._zone)))

    def _span(self, reader: HistoryReader, query: _Query, most_days: int) -> Span:
        """With no date, it is the day or the month of the newest row."""
        if set(query) not in _PARAMETERS:
            raise web.HTTPBadRequest(text="Give day, or month, or from and to.\n")
        newest_s = reader.newest_unix_s() or time.time()
        first, last = query.get("from") or query.get("day") or query.get("month"), query.get("to")
        try:
            span = parse_span(first, last, self._zone)
        except UserError as error:
            raise web.HTTPBadRequest(text=f"{error}\n") from None
        if "from" not in query or not first:
            day = local(span.start_s if first else newest_s, self._zone).date()
            days = month_days(day) if "month" in query else [day]
            return days_span(days[0], days[-1], self._zone)
        span = span if last else Span(span.start_s, max(span.start_s, newest_s + 60))
        if span.end_s - span.start_s > most_days * DAY_S + 3600:  # One day a year has 25 hours.
            raise web.HTTPBadRequest(
                text=f"Ask for at most {most_days} days at once, or use `sunahead history`.\n"
            )
        return span


async def _send(request: web.Request, response: web.StreamResponse, content: bytes) -> None:
    """In small pieces, each of which waits for the client, so that no copy piles up."""
    await response.prepare(request)
    for start in range(0, len(content) if request.method != "HEAD" else 0, _CHUNK_BYTES):
        await response.write(content[start : start + _CHUNK_BYTES])


def _picture_answer(reader: HistoryReader, query: _Query) -> web.Response:
    try:
        unix_s = float(query.get("at", ""))
    except ValueError:
        raise web.HTTPBadRequest(text="Use the address that an event gives as picture.\n") from None
    for event in reader.events(Span(unix_s, math.nextafter(unix_s, math.inf))):
        if event.picture:
            return web.Response(body=event.picture, content_type="image/jpeg")
    raise web.HTTPNotFound(text="No event at that time has a picture.\n")
