"""Every link between the project's own files leads somewhere."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCE_FOLDERS = ("edge", "hil", "config", "deploy", "docs/figures", ".ci")


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(link, source, folder):
    name, _, anchor = link.partition("#")
    target = folder / name if name else source
    return target.exists() and (not anchor or anchor in anchors(target))


def test_every_link_in_the_manual_resolves():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((.+?)\)", prose(page))]
    local = [(page, link) for page, link in links if "://" not in link]
    assert len(local) > 100
    assert [(p.name, link) for p, link in local if not resolves(link, p, p.parent)] == []


def test_every_named_link_is_defined():
    for page in PAGES:
        used = set(re.findall(r"\]\[([a-z-]+)\]", prose(page)))
        assert used == set(re.findall(r"^\[([a-z-]+)\]: ", prose(page), re.M)), page.name


def test_the_readme_leads_to_every_page():
    readme = prose(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_page_that_the_source_names_exists():
    paths = [path for folder in SOURCE_FOLDERS for path in (ROOT / folder).rglob("*")]
    sources = [path for path in paths if path.is_file() and path.suffix != ".pyc"]
    named = [
        (source, link)
        for source in [*sources, ROOT / "Makefile", ROOT / "pyproject.toml"]
        for link in re.findall(
            r"(?<![\w/])docs/[\w/-]+\.\w+(?:#[\w-]+)?", source.read_text("utf-8", "ignore")
        )
    ]
    assert len(named) > 10
    assert [(s.name, link) for s, link in named if not resolves(link, s, ROOT)] == []
