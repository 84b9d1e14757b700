"""docs/python.md, run as it is printed."""

import importlib
import re
import shlex
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from sunahead import report
from sunahead.errors import UserError
from sunahead.recordings.frames import read_frames
from sunahead_hil.cli import build_app

PAGE = (Path(__file__).parents[1] / "docs" / "python.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def rows_under(heading):
    """The names in each cell of that section's table."""
    section = PAGE.partition(f"# {heading}\n")[2].partition("\n#")[0]
    rows = [line.split("|")[1:3] for line in section.splitlines() if line.startswith("| `")]
    assert rows
    return [[re.findall(r"`([\w.]+)", cell) for cell in row] for row in rows]


def test_the_examples_run_and_show_what_they_say(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (command,) = blocks("sh")
    assert CliRunner().invoke(build_app(), shlex.split(command)[1:]).exit_code == 0
    names, after = {}, []
    for example in blocks("python"):
        exec(example, names)
        after.append(dict(names))
    forecast, stages, paper, watts = after
    assert forecast["csi"] > 0.9
    assert 0.005 < np.nanmean(stages["chance"]) < 0.05
    assert stages["scene"].eigenvalues().shape == (1, 3)
    assert np.nansum(stages["by_dmd"]) < 0.7 * np.nansum(stages["frozen"])
    scene = paper["report"].scene
    assert scene.eigenvalues().shape == (len(scene.inset_outlines()), 2)
    assert paper["lowest"]["frozen"] < 0.5 < paper["lowest"]["dmd"]
    assert watts["power"].ac_w.expected[0] == pytest.approx(8200, rel=0.05)


def test_every_listed_name_exists():
    for (module,), names in rows_under("The public names"):
        missing = [name for name in names if not hasattr(importlib.import_module(module), name)]
        assert missing == (["process"] if module == "sunahead.pipeline" else [])


@pytest.mark.parametrize("name", ["Frame", "Report", "Forecast", "Scene", "Reference", "Power"])
def test_every_listed_field_exists(name):
    kind = getattr(report, name)
    members = {each.name for each in fields(kind)} if is_dataclass(kind) else set(dir(kind))
    assert {member for listed, _ in rows_under(name) for member in listed} <= members


def test_a_recording_that_cannot_be_read_fails_at_once(tmp_path):
    with pytest.raises(UserError, match="does not exist"):
        read_frames(tmp_path / "sky.mp4")
