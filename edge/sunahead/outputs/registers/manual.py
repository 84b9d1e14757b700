"""Writes the manual's tables and the SunSpec model file. Run it at the root of the checkout."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

from sunahead.outputs.problems import PROBLEM_MEANINGS
from sunahead.outputs.registers.layout import Format, Register
from sunahead.outputs.registers.meanings import FLAG_MEANINGS, STATUS_MEANINGS
from sunahead.outputs.registers.register_map import MONITORING, OVERVIEW, SWITCHING, TRAJECTORIES
from sunahead.outputs.registers.sunspec import VENDOR_MODEL_ID, model_definition
from sunahead.status import DEGRADING, Flag, Status

_GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n)(?:\|.*\n)*")


def generated_files(root: Path) -> dict[Path, str]:
    """What each derived file should hold."""
    page = root / "docs" / "registers.md"
    model = root / "config" / "sunspec" / f"model_{VENDOR_MODEL_ID}.json"
    tables = _tables()
    return {
        page: _GENERATED.sub(lambda m: m[1] + tables[m[2]], page.read_text("utf-8")),
        model: json.dumps(model_definition(), indent=2, ensure_ascii=False) + "\n",
    }


def _tables() -> dict[str, str]:
    heading = ("Address", "Name", "Unit", "Holds")
    trajectories = (block.registers for block in TRAJECTORIES)
    statuses = ((f"{s.value}", f"`{s.label}`", STATUS_MEANINGS[s]) for s in Status)
    problems = (
        (f"{problem.bit_length() - 1}", f"`{problem.name}`".lower(), meaning)
        for problem, meaning in PROBLEM_MEANINGS.items()
    )
    return {
        "overview": _table(heading, map(_row, OVERVIEW.registers)),
        "trajectories": _table(
            ("Sequence", *heading),
            ((str(sequence.address), *_row(series)) for sequence, series in trajectories),
        ),
        "switching": _table(heading, map(_row, SWITCHING.registers + MONITORING.registers)),
        "problems": _table(("Bit", "Name", "Meaning"), problems),
        "status": _table(("Value", "Name", "Meaning"), statuses),
        "flags": _table(("Bit", "Name", "Degrades", "Meaning"), map(_flag_row, Flag)),
    }


def _row(register: Register) -> tuple[str, ...]:
    first, last = register.addresses[0], register.addresses[-1]
    span = str(first) if first == last else f"{first}–{last}"
    return span, f"`{register.name}`", _unit(register.format), register.meaning


def _flag_row(flag: Flag) -> tuple[str, ...]:
    degrades = "yes" if flag in DEGRADING else ""
    return str(flag.bit_length() - 1), f"`{flag.name}`".lower(), degrades, FLAG_MEANINGS[flag]


def _unit(form: Format) -> str:
    step = f"{10**-form.decimals:g} {form.unit}".strip() if form.decimals else form.unit
    zero = f", zero at {form.zero}" if form.zero else ""
    return step.replace(" °", "°") + zero + (", 32 bit" if form.size == 2 else "")


def _table(heading: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = (heading, ("---",) * len(heading), *rows)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


if __name__ == "__main__":
    for path, text in generated_files(Path()).items():
        path.write_text(text, "utf-8")
