"""The real daemon in a child process, on loopback ports."""

import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from sunahead.errors import UserError
from sunahead.outputs.client import Poller, PollError
from sunahead_hil.clip import Clip

HOST = "127.0.0.1"

_START_S = 90.0
_STOP_S = 10.0


@dataclass(frozen=True)
class RunningDaemon:
    process: "subprocess.Popen[bytes]"
    modbus_port: int
    page_url: str
    log: Path
    config: Path

    def poller(self) -> Poller:
        return Poller(HOST, self.modbus_port, timeout_s=10)

    def check_alive(self) -> None:
        if self.process.poll() is not None:
            last_words = self.log.read_text(errors="replace").strip()[-2000:]
            raise UserError(f"The daemon ended with status {self.process.returncode}: {last_words}")


def running_daemon(
    clip: Clip, period_s: float, **sections: object
) -> AbstractContextManager[RunningDaemon]:
    """Play it a picture every `period_s`, with more config `sections`."""
    interval_s = min(max(clip.interval_s, 0.01), 120)
    camera = {"source": str(clip.folder), "interval_s": interval_s, "speed": interval_s / period_s}
    return daemon_with({"camera": camera, **sections})


@contextmanager
def daemon_with(
    sections: Mapping[str, object], program: Sequence[str] = ("sunahead",)
) -> Iterator[RunningDaemon]:
    """Start it with these config sections and free ports, and wait until Modbus answers.

    `program` is the module that stands for the `sunahead` command, with any arguments of its own.
    """
    modbus_port, web_port = _free_ports()
    ports = {"modbus": {"port": modbus_port}, "web": {"port": web_port}}
    with TemporaryDirectory(prefix="sunahead-") as folder:
        config, log = Path(folder, "sunahead.yaml"), Path(folder, "daemon.log")
        config.write_text(yaml.safe_dump({**ports, **sections}))
        command = [sys.executable, "-m", *program, "run", "--config", str(config)]
        with log.open("wb") as output:
            process = subprocess.Popen(command, stdout=output, stderr=output, cwd=folder)
        try:
            daemon = RunningDaemon(process, modbus_port, f"http://{HOST}:{web_port}/", log, config)
            _await_modbus(daemon)
            yield daemon
        finally:
            process.terminate()
            try:
                process.wait(_STOP_S)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _await_modbus(daemon: RunningDaemon) -> None:
    deadline_s = time.monotonic() + _START_S
    with daemon.poller() as poller:
        while True:
            daemon.check_alive()
            try:
                poller.poll(bands=False)
                return
            except PollError:
                if time.monotonic() > deadline_s:
                    raise
                time.sleep(0.05)


def _free_ports() -> tuple[int, int]:
    with socket.create_server((HOST, 0)) as first, socket.create_server((HOST, 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]
