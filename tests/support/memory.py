"""Runs code in a process whose memory is capped, as the service's is."""

import subprocess
import sys

import pytest

_CAP = """
import re, resource
with open("/proc/self/status") as status:
    used = 1024 * int(re.search(r"VmData:\\s*(\\d+)", status.read())[1])
resource.setrlimit(resource.RLIMIT_DATA, (used + {spare_mb} * 10**6,) * 2)
"""
_ONE_THREAD = "from sunahead.maths.threads import use_one_thread; use_one_thread()"


def run_capped(imports, script, folder, spare_mb):
    """The lines that `script` prints. It may take `spare_mb` more than its imports did."""
    if sys.platform != "linux":
        pytest.skip("memory is capped through Linux's /proc")
    code = "\n".join([imports, _ONE_THREAD, _CAP.format(spare_mb=spare_mb), script])
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()
