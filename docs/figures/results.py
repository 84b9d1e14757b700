"""Measure the figures of docs/results.md again: python docs/figures/results.py SKIES [SECTION...]

A section's tables replace what stands between its two marks. The prose round them is kept.
"""

import argparse
import re
from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path

import camera_tables
import cost_tables
import field_of_view
import plant_tables
import simulated

from sunahead import __version__
from sunahead.maths.threads import use_one_thread
from sunahead_hil.terminal import Figures

PAGE = Path(__file__).parents[1] / "results.md"
SECTIONS: dict[str, Callable[[Path], Iterable[Figures | str]]] = {
    "seeing": camera_tables.seeing,
    "real-sky": camera_tables.real_sky,
    "left-out": camera_tables.left_out,
    "dmd": camera_tables.dmd,
    "orders": camera_tables.orders,
    "cumuli": simulated.cumulus_fields,
    "lone-cloud": simulated.lone_clouds,
    "watts": plant_tables.watts,
    "meter-days": plant_tables.meter_alone,
    "worth": plant_tables.worth,
    "year": plant_tables.year,
    "speed": cost_tables.speed,
    "soak": cost_tables.soak,
    "lenses": field_of_view.lenses,
}
"""Each takes the folder of recordings, and yields tables or paragraphs of Markdown."""


def as_markdown(part: Figures | str) -> str:
    if isinstance(part, str):
        return part
    width = len(part.headings)
    lines = [part.headings, ["---", *["--:"] * (width - 1)], *part.rows]
    padded = ([*line, *[""] * (width - len(line))] for line in lines)
    table = "\n".join(f"| {' | '.join(' '.join(c.split()) for c in line)} |" for line in padded)
    notes = "\n".join(f"- {line}" for line in part.note.splitlines())
    return "\n\n".join(filter(None, (f"**{part.title}**", table, notes)))


def with_section(page: str, name: str, text: str) -> str:
    marks = re.compile(rf"(<!-- measured: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    page, found = marks.subn(lambda match: f"{match[1]}\n{text}\n\n{match[2]}", page)
    if found != 1:
        raise SystemExit(f"{PAGE} needs one `<!-- measured: {name} -->` and its `<!-- end -->`.")
    return page


def measure(name: str, skies: Path) -> None:
    with_section(PAGE.read_text("utf-8"), name, "")  # A missing mark must not waste a long run.
    parts = []
    for part in map(as_markdown, SECTIONS[name](skies)):
        print(part, end="\n\n", flush=True)
        parts.append(part)
    parts.append(f"*Section `{name}`, from sunahead {__version__} on {date.today()}.*")
    PAGE.write_text(with_section(PAGE.read_text("utf-8"), name, "\n\n".join(parts)), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("skies", type=Path, help="shadows and meter-days lie beside this folder")
    parser.add_argument("sections", nargs="*", help=f"{', '.join(SECTIONS)}; by default, all")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"there is no section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    if not arguments.skies.is_dir():
        parser.error(f"{arguments.skies} is no folder; docs/architecture.md lists the recordings")
    use_one_thread()
    for name in arguments.sections or SECTIONS:
        measure(name, arguments.skies)


if __name__ == "__main__":
    main()
