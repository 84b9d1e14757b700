"""A local socket, on which `sunahead check --live` and `sunahead rehearse` reach the daemon.

It is in Linux's abstract namespace, so it needs no folder and ends with the process. The network
cannot reach it, and it serves only root and the daemon's own user. One line of JSON goes each way.
"""

import asyncio
import hashlib
import json
import logging
import os
import socket
import struct
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import BaseModel, SecretStr, ValidationError

from sunahead.config import Config
from sunahead.daemon.logs import ALWAYS
from sunahead.daemon.state_folder import state_folder
from sunahead.errors import UserError
from sunahead.frame import Frame
from sunahead.outputs.problems import problems_of
from sunahead.outputs.rehearsal import RehearsalOrder, RehearsedSky, made_up_report
from sunahead.outputs.snapshot import Peers, Rehearsal, RelayState, SnapshotStore
from sunahead.report import Reference
from sunahead.status import Status

log = logging.getLogger(__name__)

_TIMEOUT_S = 15.0
_CREDENTIALS = struct.Struct("iII")  # process, user, group


class ControlRequest(BaseModel):
    rehearse: RehearsalOrder | None = None


class ServedNow(BaseModel):
    """What the outputs carry now, be it real or rehearsed."""

    is_rehearsal: bool
    status: Status
    warning: bool | None
    power_w: float | None
    relay: RelayState | None
    polls: dict[str, int]
    """By client, since the rehearsal began."""


class DaemonState(BaseModel):
    digests: dict[str, str]
    """Of each section of the config in use."""
    served: ServedNow
    status: Status
    """This and what follows are real, even in a rehearsal."""
    problems: int
    picture_size: tuple[int, int] | None
    camera_fault: str | None
    state_folder: Path | None
    storage_fault: str | None
    reference: Reference | None
    peers: Peers

    @classmethod
    def of(cls, config: Config, store: SnapshotStore, reference: Reference | None) -> Self:
        served = store.read()
        real, report = served.actual or served, served.report
        forecast, power = (report.forecast, report.power) if report else (None, None)
        return cls(
            digests=section_digests(config),
            served=ServedNow(
                is_rehearsal=served.actual is not None,
                status=served.status,
                warning=bool(forecast.warning) if forecast else None,
                power_w=float(power.ac_w.expected[0]) if power and power.ac_w else None,
                relay=served.relay,
                polls=store.polls,
            ),
            status=real.status,
            problems=problems_of(real),
            picture_size=real.report.frame.pixels.shape[1::-1] if real.report else None,
            camera_fault=real.health.camera_fault,
            state_folder=state_folder(config),
            storage_fault=real.health.storage_fault,
            reference=reference,
            peers=real.peers,
        )


def section_digests(config: Config) -> dict[str, str]:
    def as_text(value: object) -> str:
        return value.get_secret_value() if isinstance(value, SecretStr) else str(value)

    return {
        name: hashlib.sha256(json.dumps(section, default=as_text).encode()).hexdigest()
        for name, section in config.model_dump().items()
    }


def ask_daemon(config: Config, rehearse: RehearsalOrder | None = None) -> DaemonState | None:
    """Of the daemon that serves this config's Modbus port. None if there is none."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(_TIMEOUT_S)
        try:
            connection.connect(_address(config))
        except (ConnectionRefusedError, FileNotFoundError):
            return None
        if os.geteuid() not in (0, _peer_user(connection)):
            raise UserError("The daemon runs as another user. Run this with sudo.")
        try:
            connection.sendall(ControlRequest(rehearse=rehearse).model_dump_json().encode() + b"\n")
            with connection.makefile("rb") as reply:
                return DaemonState.model_validate_json(reply.readline())
        except (OSError, ValidationError):
            raise UserError("The daemon does not answer. See its log, or restart it.") from None


class ControlService:
    def __init__(
        self, config: Config, store: SnapshotStore, reference: Callable[[], Reference | None]
    ) -> None:
        self._config = config
        self._store = store
        self._reference = reference
        self._server: asyncio.Server | None = None
        self._order: RehearsalOrder | None = None

    async def start(self) -> None:
        try:
            self._server = await asyncio.start_unix_server(self._serve, _address(self._config))
        except OSError as error:
            log.warning("`sunahead rehearse` cannot reach this daemon: %s", error)

    async def stop(self) -> None:
        if self._server:
            self._server.close()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError, ValueError):
            if _peer_user(writer.get_extra_info("socket")) not in (0, os.geteuid()):
                return
            line = await asyncio.wait_for(reader.readline(), _TIMEOUT_S)
            if order := ControlRequest.model_validate_json(line).rehearse:
                self._rehearse(order)
            state = DaemonState.of(self._config, self._store, self._reference())
            writer.write(state.model_dump_json().encode() + b"\n")

    def _rehearse(self, order: RehearsalOrder) -> None:
        store, last = self._store, self._order
        now_s, running, self._order = store.clock(), store.running_rehearsal(), order
        is_same = last and (last.sky, last.power_w) == (order.sky, order.power_w)
        if running and (is_same or not order.seconds):
            store.rehearsal = replace(running, ends_s=now_s + order.seconds)
        elif order.seconds:
            log.info("Rehearsing %s, as asked. The forecast is made up", order.sky, extra=ALWAYS)
            if not running:
                store.polls.clear()
            frame = Frame(np.zeros((1, 1), np.uint8), 0.0, time.time())
            store.rehearsal = Rehearsal(
                made_up_report(order, self._config, frame),
                is_stale=order.sky is RehearsedSky.STALE,
                began_s=now_s,
                ends_s=now_s + order.seconds,
                first_sequence=store.read().sequence + 1,
                period_s=self._config.camera.period_s,
                warning_window_s=self._config.forecast.warning_window_s,
            )


def _address(config: Config) -> str:
    """A long host name would not fit, and two hosts may share a port."""
    host = hashlib.sha256(config.modbus.host.encode()).hexdigest()[:8]
    return f"\0sunahead/{host}/{config.modbus.port}"


def _peer_user(connection: socket.socket) -> int:
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    return int(_CREDENTIALS.unpack(credentials)[1])
