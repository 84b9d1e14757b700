"""Made-up weather and forecasts for the history, far cheaper than pictures and a pipeline."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from sunahead.frame import Frame
from sunahead.history.writer import HistoryWriter
from sunahead.report import LEADS_S, Band, Forecast, Power, ReadingState, Reference, Report
from sunahead.status import Status

BERLIN = ZoneInfo("Europe/Berlin")
JUNE = datetime(2026, 6, 1, tzinfo=BERLIN).timestamp()
NOON = JUNE + 12 * 3600
DAY_S = 86_400
WINDOW_S = 120
PIXELS = np.zeros((4, 4), np.uint8)


def report_at(time_s, csi, warning=False, *, unix_s=None, clear_w=None, **fields):
    """`csi` is one number or a trajectory. None gives no forecast."""
    frame = Frame(PIXELS, time_s, NOON + time_s if unix_s is None else unix_s)
    if reference := fields.get("reference"):
        state = ReadingState.LIMITED if reference.limited else ReadingState.GOOD
        fields.setdefault("reading_state", state)
    if csi is None:
        return Report(frame, **{"status": Status.NO_SUN} | fields)
    csi = np.full(len(LEADS_S), csi, float)
    forecast = Forecast(csi, csi, csi, 1 - csi, 600, csi[0], csi[0], 0, None, None, warning)
    if clear_w is not None:
        watts = clear_w * (0.2 + 0.8 * csi)
        ghi, ac = Band(*[watts / 100] * 3), Band(*[watts] * 3)
        clear = np.full(len(LEADS_S), clear_w)
        fields["power"] = Power(40, 180, ghi.expected, ghi_w_m2=ghi, clear_ac_w=clear, ac_w=ac)
    return Report(frame, Status.OK, forecast=forecast, **fields)


def made_up_day(day, step_s=30, metered=False, start_s=JUNE):
    """A 100 kW plant from midnight on. The forecast sees most clouds, and some that never come."""
    chance = np.random.default_rng(day)
    times_s = day * DAY_S + np.arange(0, DAY_S, step_s)

    def wander(period_s):
        knots_s = np.arange(-period_s, DAY_S + 2 * period_s + 600, period_s) + day * DAY_S
        knots = chance.normal(size=len(knots_s))
        return np.interp(times_s[:, None] + LEADS_S, knots_s, knots)

    sky = chance.uniform(-1.5, 4) + 1.2 * wander(7000) + 0.7 * wander(290)
    believed = sky + 0.5 * wander(230) * np.sqrt(LEADS_S / WINDOW_S)
    csi = 1 / (1 + np.exp(-believed * 8 / (1 + LEADS_S / 100)))
    warnings = csi[:, LEADS_S <= WINDOW_S].min(axis=1) < 0.5
    clear_w = 85_000 * np.sin(np.pi * ((times_s % DAY_S) / 3600 - 5.5) / 15.5)
    for time_s, trajectory, warning, clear in zip(times_s, csi, warnings, clear_w, strict=True):
        unix_s, fields = start_s + time_s, {}
        if clear <= 0:
            yield report_at(time_s, None, unix_s=unix_s, status=Status.NIGHT)
            continue
        if metered:
            reference = Reference("ac_power", 0.96 * clear * (0.2 + 0.8 * trajectory[0]))
            fields = {"reference": reference, "reference_csi": float(trajectory[0])}
        yield report_at(time_s, trajectory, bool(warning), unix_s=unix_s, clear_w=clear, **fields)


def new_writer(folder, quota_mb=100):
    return HistoryWriter(folder, quota_mb, WINDOW_S, BERLIN)


def store(folder, reports):
    writer = new_writer(folder)
    for report in reports:
        writer.add(report)
    writer.close(60)
    return writer
