"""Hand-made reports, and a loop on which to run the services that publish them."""

import asyncio
import re
import struct
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from sunahead.frame import Frame
from sunahead.outputs.snapshot import Health, Snapshot, SnapshotStore
from sunahead.report import LEADS_S, Band, Forecast, Power, Report, Wind
from sunahead.status import Flag, Status

FRAME = Frame(np.zeros((48, 64, 3), np.uint8), time_s=0.0, unix_s=1_778_000_402.6)
HEALTH = Health(cycle_s=0.042, missed_deadlines=3, dropped_frames=4, bad_frames=5)


def cloudy_report(rating_w=10_000):
    """A cloud covers the sun from 90 s to 210 s. Every field has a value."""
    csi = 0.98 - 0.88 * np.exp(-(((LEADS_S - 150) / 68) ** 4))
    spread = 0.02 + LEADS_S / 2500
    p10, p90 = np.clip(csi - spread, 0, 1), np.clip(csi + spread, 0, 1)
    ghi = Band(*(100 + 700 * series for series in (csi, p10, p90)))
    ac = Band(*(rating_w * series / 1000 for series in (ghi.expected, ghi.p10, ghi.p90)))
    clear = np.full(len(LEADS_S), 800.0)
    return Report(
        FRAME,
        Status.OK,
        Flag.LEARNING,
        Forecast(csi, p10, p90, 1 - csi, 340.0, 0.133, 0.065, 0.87, 90.0, 210.0, warning=True),
        wind=Wind((0.5, 0.5), (0.002, 0.0), from_deg=225.0),
        cloud_cover=0.31,
        skill={60: -0.001, 120: 0.25},
        reference_skill={120: -0.3},
        power=Power(48.5, 170.0, clear, ghi, 850.0, 110.0, 905.0, clear * rating_w / 1000, ac),
    )


def flat_report(csi):
    """Every trajectory holds one number, so a mixture of two reports shows."""
    flat = np.full(len(LEADS_S), csi)
    forecast = Forecast(flat, flat, flat, flat, 600.0, csi, csi, csi, None, None, warning=False)
    return Report(FRAME, Status.OK, forecast=forecast)


class Sky:
    """A store whose clock and reports the test controls."""

    def __init__(self):
        self.now_s = 100.0
        self.store = SnapshotStore(Snapshot(stale_at_s=self.now_s + 6), lambda: self.now_s)

    def publish(self, report, sequence=None):
        sequence = self.store.snapshot.sequence + 1 if sequence is None else sequence
        self.store.snapshot = Snapshot(self.now_s + 6, report, sequence, self.now_s, HEALTH)

    def enter(self, status):
        """Go from a good forecast to a state that has none."""
        self.publish(cloudy_report())
        if status is Status.STALE:
            self.now_s += 6
        else:
            power = replace(cloudy_report().power, ghi_w_m2=None, ac_w=None)
            self.publish(Report(FRAME, status, power=power))


class Services:
    """An event loop on its own thread, as in the daemon. Its stray exceptions fail the test."""

    def __init__(self):
        self._loop = asyncio.new_event_loop()
        self._errors = []
        self._loop.set_exception_handler(lambda _, context: self._errors.append(context))
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._started = []

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(30)

    def start(self, service):
        self.run(service.start())
        self._started.append(service)
        return service

    def stop(self, service):
        self._started.remove(service)
        self.run(service.stop())

    def close(self):
        for service in self._started[::-1]:
            self.stop(service)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        assert not self._errors


def eventually(probe, timeout_s=30):
    """The first true result of `probe`."""
    deadline_s = time.monotonic() + timeout_s
    while not (result := probe()):
        assert time.monotonic() < deadline_s, "gave up waiting"
        time.sleep(0.01)
    return result


def manual_blocks(page, section, language):
    """The code in this language that a page of docs/ prints under this main heading."""
    text = (Path(__file__).parents[2] / "docs" / page).read_text("utf-8")
    text = text.split(f"\n## {section}\n")[1].partition("\n## ")[0]
    return re.findall(rf"```{language}\n(.*?)```", text, re.S)


def read_pdu(address, count, function=3):
    return struct.pack(">BHH", function, address, count)


def tcp_frame(pdu, transaction=1, unit=1):
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


def rtu_frame(unit, pdu):
    """With the checksum worked out bit by bit, independently of pymodbus."""
    body, crc = bytes([unit]) + pdu, 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return body + struct.pack("<H", crc)
