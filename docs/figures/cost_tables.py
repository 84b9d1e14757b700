"""The results on time and memory. Each comes from a fresh process, which holds nothing else."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sunahead_hil.terminal import Figures

_BENCH = ("--from", "13:50", "--scaling", "--daemon", "--throttle")


def speed(skies: Path) -> Iterator[Figures]:
    found = _report_of("bench", str(skies / "pi-wide-10s"), *_BENCH, "--json")
    cases = found["metered"] | {"`pi-wide-10s`": found["frame"]}
    stages = dict.fromkeys(name for case in cases.values() for name in case["stages"])
    columns = [
        [case["stages"].get(name, {}).get("mean_ms", 0) for name in stages]
        + [case["whole"]["mean_ms"], case["whole"]["p99_ms"], case["farneback_ms"]]
        for case in cases.values()
    ]
    labels = [*(f"`{name}`" for name in stages), "The whole frame", "The same at p99", "One flow"]
    rows = [
        [label, *(f"{ms:.1f}" for ms in row)] for label, *row in zip(labels, *columns, strict=True)
    ]
    yield Figures("Mean milliseconds on one core", ["", *cases], rows, found["machine"])
    others = {each["name"]: each["measured"] for each in found["targets"]}
    others["From the start to the first forecast, s"] = found["start_up"]["first_forecast_s"]
    others["The same with a site, s"] = found["start_up"]["first_forecast_with_site_s"]
    rows = [[name, f"{value:.3g}"] for name, value in others.items()]
    yield Figures("Peers, scaling, memory and load", ["", "measured"], rows)


def soak(_skies: Path) -> Iterator[Figures]:
    (run,) = _report_of("soak", "--report")["runs"]
    rows = [[check["name"], f"{round(check['value'], 1):g}"] for check in run["checks"]]
    rows.append(["faults that it did not recover from", str(len(run["steps"]))])
    yield Figures("The soak", ["", "measured"], rows)


def _report_of(*arguments: str) -> Any:
    """The last argument is the flag that names the JSON. A failed check is a result too."""
    with TemporaryDirectory(prefix="sunahead-") as folder:
        path = Path(folder, "report.json")
        subprocess.run([sys.executable, "-m", "sunahead_hil", *arguments, path], check=False)
        return json.loads(path.read_text("utf-8"))
