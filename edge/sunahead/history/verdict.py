"""The verdict in words: the count of shadings, the gaps, and the scores of the baselines."""

from typing import NamedTuple, Self

from sunahead.history.coverage import Coverage
from sunahead.history.evidence import POWER_LEAD_S, Evidence
from sunahead.history.local_time import Span
from sunahead.history.moments import State
from sunahead.history.reader import HistoryReader
from sunahead.history.tally import Tally

_NEARLY_ALWAYS = 0.9
_CLEAR_GAIN = 0.05
"""In F1. A smaller one is within the luck of a day."""
_NOTABLE_GAPS = 0.05
"""Of the daylight. From here on, the headline itself tells of them."""
_CAUSES: dict[State, str] = {
    "not_running": "with sunahead not running",
    "no_pictures": "with no pictures from the camera",
    "no_forecast": "with no forecast",
    "sun_out_of_view": "with the sun out of view and no meter to judge",
    "rehearsal": "of rehearsal",
}


class Judgement(NamedTuple):
    tally: Tally
    evidence: Evidence
    forecast_share: float | None
    """Of the daylight."""
    coverage: Coverage | None = None
    """Only the history keeps it."""

    @classmethod
    def of(cls, reader: HistoryReader, span: Span) -> Self:
        tally, coverage = Tally.of(reader.events(span)), Coverage.of(reader, span)
        # The minutes overlook short gaps, and the intervals do not record forecasts. Use both.
        most_s = coverage.judged_s + coverage.seconds_by_cause()["sun_out_of_view"]
        forecast_s = min(reader.totals(span).forecast_s, most_s)
        share = forecast_s / coverage.daylight_s if coverage.daylight_s else None
        return cls(tally, reader.evidence(span), share, coverage)

    def headline(self) -> str:
        tally, coverage = self.tally, self.coverage
        has_events = tally.shadings or tally.shadings_unjudged or tally.false_warnings
        if not (has_events or (coverage.judged_s if coverage else self.evidence.sunny_s)):
            is_night = coverage and not coverage.gaps
            return "No daylight was recorded." if is_night else "Nothing could be judged."
        words = tally.sentence(has_gaps=bool(coverage and coverage.gaps))
        if self._is_stuck():
            words = f"The warning was nearly always on, so it told nothing. {words}"
        if coverage and coverage.unjudged_s > _NOTABLE_GAPS * coverage.daylight_s:
            share = coverage.unjudged_s / coverage.daylight_s
            words += f" {share:.0%} of the daylight could not be judged."
        return words

    def findings(self) -> list[str]:
        sentences = [
            self.tally.untimely(),
            _gaps(self.coverage),
            _shares(self.evidence.warned_share, self.forecast_share),
            _against_no_camera(self.evidence),
            _against_the_meter(self.evidence),
            _of_old_rows(self.tally),
        ]
        return [sentence for sentence in sentences if sentence]

    def _is_stuck(self) -> bool:
        """A warning that is always on can join a whole day into one shading, and count as a hit."""
        evidence = self.evidence
        is_always_on = (evidence.warned_share or 0) >= _NEARLY_ALWAYS and bool(evidence.false_s)
        return is_always_on and (evidence.f1 or 0) < (evidence.always_on_f1 or 0) + _CLEAR_GAIN


def watts_in_words(watts: float) -> str:
    if watts < 1000:
        return f"{watts:.0f} W"
    return f"{watts / 1000:,.{2 if watts < 10_000 else 1 if watts < 100_000 else 0}f} kW"


def time_in_words(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"


def _gaps(coverage: Coverage | None) -> str:
    if not (coverage and coverage.gaps):
        return ""
    causes = coverage.seconds_by_cause().most_common()
    parts = (f"{time_in_words(seconds)} {_CAUSES[cause]}" for cause, seconds in causes)
    return f"Not judged: {', '.join(parts)}."


def _shares(warned_share: float | None, forecast_share: float | None) -> str:
    sentences = []
    if warned_share is not None:
        sentences.append(f"The warning was on for {warned_share:.0%} of the sunny time.")
    if forecast_share is not None:
        sentences.append(f"There was a forecast for {forecast_share:.0%} of the daylight.")
    return " ".join(sentences)


def _against_no_camera(evidence: Evidence) -> str:
    f1, rule_f1 = evidence.f1, evidence.no_camera_f1
    if f1 is None or rule_f1 is None:
        return ""
    rule = "always warn" if rule_f1 == evidence.always_on_f1 else "warn after recent shade"
    opinion = "did better than" if f1 >= rule_f1 + _CLEAR_GAIN else "was no real gain over"
    if f1 <= rule_f1:
        opinion = "did no better than"
    return (
        f"The warning {opinion} a rule with no camera: it scored {f1:.2f} out of 1 (F1), "
        f'and "{rule}" scored {rule_f1:.2f}.'
    )


def _against_the_meter(evidence: Evidence) -> str:
    error_w, alone_w = evidence.rmse_w, evidence.meter_alone_rmse_w
    if error_w is None or alone_w is None:
        return ""
    opinion = "better" if error_w < alone_w else "no better"
    return (
        f"The power forecast for {POWER_LEAD_S} s ahead did {opinion} than the meter alone: it was "
        f"off by {watts_in_words(error_w)} (RMS), and the meter alone by {watts_in_words(alone_w)}."
    )


def _of_old_rows(tally: Tally) -> str:
    if not tally.by_version_1_rules:
        return ""
    return (
        f"An earlier release recorded {tally.by_version_1_rules} of these events. It counted every "
        "fall into shade, and a warning of any length, so its counts are too kind."
    )
