"""The real daemon in this process, with a clock, a camera and a pipeline that a test drives."""

import asyncio
import socket
import threading
import time

import numpy as np

from sunahead.camera.capture import CameraHealth
from sunahead.camera.ring import Captured, Ring
from sunahead.config.loader import load_config
from sunahead.daemon import Daemon
from sunahead.frame import Frame
from sunahead.outputs.client import Poller
from sunahead.report import LEADS_S, Forecast, Report
from sunahead.status import Status

FULL_SUN = np.ones(len(LEADS_S))
CLEAR = Forecast(FULL_SUN, FULL_SUN, FULL_SUN, 0 * FULL_SUN, 600, 1, 1, 0, None, None, False)


def eventually(condition, timeout_s=60):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.002)
    return result


def unused_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Clock:
    def __init__(self):
        self.now_s = 1000.0

    def __call__(self):
        return self.now_s


class HandCamera:
    """Stands in for `Capture`: frames come when the test says so."""

    def __init__(self, settings, clock, zone=None):
        self.period_s = settings.period_s
        self.state = CameraHealth()
        self.running = False
        self._clock = clock
        self._ring = Ring()

    def start(self):
        self.running = True

    def stop(self):
        self.running = False
        return True

    def health(self):
        return self.state

    def take(self, timeout_s):
        return self._ring.take(0.002)

    def shoot(self, count=1):
        """`count` frames arrive at once, the newest taken just now."""
        with self._ring._changed:
            for age in reversed(range(count)):
                at_s = self._clock() - age * self.period_s
                frame = Frame(np.zeros((4, 4), np.uint8), at_s, 1.7e9 + at_s)
                self._ring.put(Captured(frame, at_s))


class ScriptedPipeline:
    """Always forecasts sun. It learns by counting frames, which take time on the fake clock."""

    def __init__(self, script, config):
        self.script = script
        self.config = config
        self.learned = self.learned_of_plant = 0

    def process(self, frame, *, shed_dmd=False, reference=None):
        script = self.script
        script.calls.append((frame.time_s, shed_dmd))
        script.gate.wait()
        if script.error:
            raise script.error
        script.clock.now_s += script.lean_cost_s if shed_dmd else script.full_cost_s
        self.learned += 1
        self.learned_of_plant += 1
        return Report(frame, Status.OK, forecast=CLEAR)

    def state(self):
        return {"learned": np.array(self.learned), "plant.gain": np.array(self.learned_of_plant)}

    def restore(self, state):
        self.learned = int(state["learned"])
        self.learned_of_plant = int(state.get("plant.gain", 0))

    def forget_plant(self):
        self.learned_of_plant = 0


class Harness:
    """Runs `Daemon` on a thread. It is also the script that `ScriptedPipeline` follows."""

    def __init__(self, folder):
        self.path = folder / "sunahead.yaml"
        self.port = unused_port()
        self.clock = Clock()
        self.calls = []
        self.full_cost_s = self.lean_cost_s = 0.0
        self.error = None
        self.gate = threading.Event()
        self.gate.set()
        self.exit_status = self.thread = None
        self.poller = Poller("127.0.0.1", self.port, timeout_s=30)

    def configure(self, text="", port=None):
        self.path.write_text(f"modbus: {{port: {port or self.port}}}\nweb: {{enabled: no}}\n{text}")

    def start(self, text=""):
        self.configure(text)
        self.daemon = Daemon(load_config(self.path), lambda: load_config(self.path), self.clock)

        def run():
            self.exit_status = self.loop.run_until_complete(self.daemon.run())

        self.loop = asyncio.new_event_loop()
        self.thread = threading.Thread(target=run, daemon=True)
        self.thread.start()
        eventually(lambda: self.engine or not self.thread.is_alive())

    def stop(self):
        self.gate.set()
        self.poller.close()
        if self.thread and not self.loop.is_closed():
            self.loop.call_soon_threadsafe(self.daemon.ask_to_stop)
            self.thread.join(60)
            self.loop.close()

    @property
    def engine(self):
        return self.daemon._engine

    @property
    def parts(self):
        return self.engine.worker.parts

    def reload(self, systemd):
        eventually(lambda: "READY=1" in systemd.lines)
        done = systemd.lines.count("READY=1")
        self.loop.call_soon_threadsafe(self.daemon.ask_to_reload)
        eventually(lambda: systemd.lines.count("READY=1") > done)

    def settle(self):
        steps = self.engine.worker.steps
        eventually(lambda: self.engine.worker.steps >= steps + 2)

    def frame(self, count=1):
        """Let `count` intervals pass, deliver their frames, and read the registers."""
        self.clock.now_s += count * self.parts.capture.period_s
        self.parts.capture.shoot(count)
        self.settle()
        return self.read()

    def read(self):
        return self.poller.poll(bands=False)


class Systemd:
    """The listening end of sd_notify."""

    def __init__(self, address):
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(address)
        self.lines = []
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self):
        while message := self.socket.recv(4096):
            self.lines += message.decode().splitlines()

    def status(self):
        return next((line for line in reversed(self.lines) if line.startswith("STATUS=")), "")

    def close(self):
        self.socket.shutdown(socket.SHUT_RDWR)
        self._listener.join()
        self.socket.close()
