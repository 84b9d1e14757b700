"""Wires the rig's camera to a daemon: a child process, or one on a board across the network."""

import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from sunahead.errors import UserError
from sunahead.outputs.client import Poller
from sunahead_hil.daemon_process import HOST, RunningDaemon, daemon_with
from sunahead_hil.rig.mjpeg_server import Stream
from sunahead_hil.terminal import say

_VIEWER_S = 120
_TIMEOUT_PERIODS = 25
_SHORTEST_TIMEOUT_S = 0.5


@dataclass(frozen=True)
class Setup:
    stream: Stream
    connect: Callable[[], Poller]
    daemon: RunningDaemon | None = None

    def check_alive(self) -> None:
        if self.daemon:
            self.daemon.check_alive()


@contextmanager
def local_setup(interval_s: float, speed: float, sections: Mapping[str, object]) -> Iterator[Setup]:
    timeout_s = min(max(_TIMEOUT_PERIODS * interval_s / speed, _SHORTEST_TIMEOUT_S), 600)
    with Stream(HOST) as stream:
        camera = {
            "source": stream.url,
            "interval_s": interval_s,
            "speed": speed,
            "timeout_s": timeout_s,
        }
        with daemon_with({**sections, "camera": camera}) as daemon:
            _await_viewer(stream)
            yield Setup(stream, daemon.poller, daemon)


@contextmanager
def remote_setup(
    target: tuple[str, int], stream_port: int, interval_s: float, speed: float
) -> Iterator[Setup]:
    """The stream is offered only on the interface that faces the target, and only to it."""
    with Poller(*target) as poller:
        poller.poll(bands=False)
    with socket.create_connection(target, timeout=10) as probe:
        ours, theirs = probe.getsockname()[0], probe.getpeername()[0]
    with Stream(ours, stream_port, allowed=theirs) as stream:
        say(
            f"Waiting for {target[0]} to connect. Put this in its config, and reload it:\n\n"
            f"camera:\n  source: {stream.url}\n  interval_s: {interval_s:g}\n  speed: {speed:g}\n"
        )
        _await_viewer(stream)
        yield Setup(stream, lambda: Poller(*target, timeout_s=10))


def _await_viewer(stream: Stream) -> None:
    if not stream.watched.wait(_VIEWER_S):
        raise UserError(
            f"The daemon did not connect to {stream.url} within {_VIEWER_S} s. Check its "
            "camera.source, and that no firewall on this machine blocks the port."
        )
