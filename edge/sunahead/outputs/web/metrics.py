"""Prometheus metrics, worked out at each scrape. A value that is not known has no sample."""

from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from sunahead import __version__
from sunahead.arrays import Series
from sunahead.outputs.problems import Problem, problems_of
from sunahead.outputs.snapshot import Reading, SnapshotStore, lowest_power
from sunahead.report import LEAD_STEP_S, SKILL_LEADS_S, Forecast, Learned, Power, Report
from sunahead.status import Flag, Status

PREFIX = "sunahead"


def registry_for(store: SnapshotStore) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_SnapshotCollector(store))
    for namespace in (PREFIX, ""):  # Stock dashboards look for the bare names.
        ProcessCollector(namespace=namespace, registry=registry)
    return registry


class _SnapshotCollector(Collector):
    def __init__(self, store: SnapshotStore) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        reading = self._store.read()
        yield from _daemon(reading)
        if report := reading.report:
            yield from _sky(report)
            if report.forecast:
                yield from _forecast(report.forecast)
            if report.power:
                yield from _power(report.power, reading.warning_window_s)
            if report.power and report.power.learned:
                yield from _learned(report.power.learned)
            if reading.status is not Status.STALE:
                yield from _reference(report)


def _daemon(reading: Reading) -> Iterator[Metric]:
    health = reading.health
    statuses = {status.label: status is reading.status for status in Status}
    flags = {str(flag.name).lower(): flag in reading.flags for flag in Flag}
    found = problems_of(reading)
    problems = {str(problem.name).lower(): problem in found for problem in Problem}
    yield _labelled("build_info", "The release.", "version", {__version__: 1})
    yield _labelled("status", "1 for the present status.", "status", statuses)
    yield _labelled("flag", "1 while a warning flag is raised.", "flag", flags)
    yield _gauge("healthy", "1 while nothing needs a person.", not found)
    yield _labelled("problem", "1 for each thing that needs a person.", "problem", problems)
    yield _gauge("frame_age_seconds", "Since the newest frame was taken.", reading.age_s)
    yield _gauge("cycle_seconds", "Time spent on the newest frame.", health.cycle_s)
    yield _gauge("budget_seconds", "Time allowed for a frame.", health.budget_s)
    yield _gauge("reload_refused", "1 if the last reload was refused.", bool(health.reload_fault))
    yield _gauge("state_unwritable", "1 while state cannot be saved.", bool(health.storage_fault))
    if relay := reading.relay:
        is_on = None if relay.fault else relay.on
        yield _gauge("relay_on", "1 while the relay's load is on.", is_on)
        yield _gauge("relay_fault", "1 while the relay cannot be switched.", bool(relay.fault))
    for name, words, count in (
        ("frames", "Frames processed.", reading.sequence),
        ("missed_deadlines", "Frames that overran the budget.", health.missed_deadlines),
        ("dropped_frames", "Frames passed over to keep up.", health.dropped_frames),
        ("bad_frames", "Frames skipped as unusable.", health.bad_frames),
        ("camera_reconnects", "Times that the camera was reopened.", health.reconnects),
    ):
        yield CounterMetricFamily(f"{PREFIX}_{name}", words, value=count)


def _sky(report: Report) -> Iterator[Metric]:
    yield _gauge("cloud_cover_ratio", "Share of the visible sky under cloud.", report.cloud_cover)
    yield _gauge("too_bright", "1 while the picture is too bright to read.", report.too_bright)
    if view := report.yearly_view:
        yield _gauge("view_energy_ratio", "Yearly energy with the sun in view.", view.energy_share)
    yield _gauge("warning_below_watts", "The power that is warned of.", report.warning_below_w)
    for name, words, skill in (
        ("skill_ratio", "Live RMSE skill over persistence.", report.skill),
        ("reference_skill_ratio", "The same against the reference.", report.reference_skill),
    ):
        yield _labelled(name, words, "lead_s", {str(lead): skill[lead] for lead in skill})


def _forecast(forecast: Forecast) -> Iterator[Metric]:
    yield _by_lead("csi", "Share of direct sunlight expected to pass.", forecast.csi)
    yield _gauge("warning", "1 while shade or low power is warned of.", forecast.warning)
    yield _gauge("shade_chance_ratio", "Its chance in the warning window.", forecast.window_p_shade)
    yield _gauge("horizon_seconds", "How far ahead the camera sees.", forecast.horizon_s)


def _power(power: Power, window_s: int) -> Iterator[Metric]:
    yield _gauge("sun_elevation_degrees", "Above the horizon.", power.sun_elevation_deg)
    if power.ghi_w_m2:
        yield _by_lead("ghi_watts_per_square_meter", "Expected GHI.", power.ghi_w_m2.expected)
    if power.ac_w:
        yield _by_lead("ac_power_watts", "Expected AC power.", power.ac_w.expected)
        expected_w, cautious_w = lowest_power(power, window_s)
        yield _gauge("window_min_power_watts", "Lowest expected in the window.", expected_w)
        yield _gauge("window_cautious_power_watts", "10th percentile of the lowest.", cautious_w)
        yield _gauge("held_back", "1 while the plant is at a limit.", power.held_back)
        yield _gauge("headroom_watts", "How much more it should then give.", power.headroom_w)


def _reference(report: Report) -> Iterator[Metric]:
    if sample := report.reference:
        is_power = sample.kind == "ac_power"
        name = "reference_power_watts" if is_power else "reference_watts_per_square_meter"
        yield _gauge(name, "The meter's newest reading.", sample.value)
    if report.power:
        words = "The meter over what the config and the sky suggest."
        yield _gauge("reference_ratio", words, report.power.reference_ratio)


def _learned(learned: Learned) -> Iterator[Metric]:
    for name, words, value in (
        ("clear_ratio", "The meter under a clear sun, over the config.", learned.clear_ratio),
        ("shade_ratio", "The meter in full shade, over a clear sun.", learned.shade_share),
        ("lag_seconds", "How long after the camera the meter sees shade.", learned.lag_s),
        ("footprint_meters", "The side of the ground that it covers.", learned.footprint_m),
        ("camera_ratio", "The served share of a change in view.", learned.camera_share),
    ):
        yield _gauge(f"learned_{name}", words, value)


def _gauge(name: str, words: str, value: float | None) -> Metric:
    return GaugeMetricFamily(f"{PREFIX}_{name}", words, None if value is None else float(value))


def _labelled(name: str, words: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"{PREFIX}_{name}", words, labels=[label])
    for key, value in values.items():
        family.add_metric([key], float(value))
    return family


def _by_lead(name: str, words: str, series: Series) -> Metric:
    values = {str(lead_s): series[lead_s // LEAD_STEP_S] for lead_s in (0, *SKILL_LEADS_S)}
    return _labelled(name, words, "lead_s", values)
