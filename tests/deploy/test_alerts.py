"""The alert rules that we ship, in Prometheus's own tester."""

import re
import subprocess
from pathlib import Path

from prometheus_client import generate_latest

from sunahead.outputs.web.metrics import registry_for

RULES = Path(__file__).parents[2] / "deploy" / "prometheus-alerts.yml"


def test_the_rules_fire_when_they_should(tool):
    cases = Path(__file__).with_name("prometheus-alerts-test.yml")
    done = subprocess.run([tool("promtool"), "test", "rules", cases], capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()


def test_the_rules_name_only_what_is_served(sky):
    served, rules = generate_latest(registry_for(sky.store)).decode(), RULES.read_text()
    names = set(re.findall(r"sunahead_\w+", rules))
    matchers = re.findall(r'(problem|flag|status)[=!]~?"([^"]+)"', rules)
    labels = {f'{label}="{value}"' for label, values in matchers for value in values.split("|")}
    assert len(names) > 4 and len(labels) > 8
    assert {name for name in names if not re.search(rf"^{name}\b", served, re.M)} == set()
    assert {label for label in labels if label not in served} == set()
