"""The rig's page stays true."""

import re
from pathlib import Path

from sunahead_hil.rig.scenario import find_scenarios

PAGE = (Path(__file__).parents[3] / "docs" / "formats.md").read_text(encoding="utf-8")


def test_its_scenario_loads_and_it_lists_those_built_in(tmp_path):
    (tmp_path / "example.yaml").write_text(re.search(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[1])
    assert len(find_scenarios(str(tmp_path / "example.yaml"))["example"].steps) == 4
    assert all(f"`{name}`" in PAGE for name in find_scenarios("all"))
