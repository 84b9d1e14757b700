"""What import-linter cannot see."""

import ast
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import sunahead

FILE_CALLS = {"open", "print", "imread", "imwrite", "load", "save", "savez", "fromfile", "tofile"}

PUBLIC_NAMES = [
    "sunahead:__version__",
    "sunahead.arrays:Array",
    "sunahead.arrays:Series",
    "sunahead.config:Config",
    "sunahead.frame:Frame",
    "sunahead.outputs.client:PollError",
    "sunahead.outputs.client:Poller",
    "sunahead.pipeline:Pipeline.process",
    "sunahead.report:Forecast",
    "sunahead.report:LEADS_S",
    "sunahead.report:LEAD_STEP_S",
    "sunahead.report:Report",
    "sunahead.status:Flag",
    "sunahead.status:Status",
]


@pytest.mark.parametrize("name", PUBLIC_NAMES)
def test_a_public_name_is_where_it_was_released(name):
    assert pkgutil.resolve_name(name) is not None


@pytest.mark.parametrize("package", ["sky", "forecast"])
def test_the_maths_opens_no_file(package):
    called = {
        ast.unparse(node.func).rpartition(".")[2]
        for path in Path(sunahead.__file__).with_name(package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call)
    }
    assert called
    assert not called & FILE_CALLS


def test_the_daemon_loads_nothing_heavy_and_starts_no_thread_pool():
    code = """
import sys
import sunahead.cli, sunahead.maths.threads
sunahead.cli.build_app()
import cv2, threadpoolctl, sunahead.daemon, sunahead.config, sunahead.pipeline
sunahead.pipeline.Pipeline(sunahead.config.Config())
sunahead.maths.threads.use_one_thread()
heavy = {"matplotlib", "paho", "pandas", "pvlib", "requests", "rich", "scipy", "torch"}
print(*heavy & sys.modules.keys())
print(*{cv2.getNumThreads(), *(pool["num_threads"] for pool in threadpoolctl.threadpool_info())})
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "\n1\n", done.stderr
