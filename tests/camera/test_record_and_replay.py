"""A recording made by the daemon gives back the forecasts that the daemon served."""

import csv
import subprocess
import sys
from datetime import datetime

import numpy as np

from sunahead_hil.clip import clip_of_frames
from sunahead_hil.daemon_process import daemon_with
from sunahead_hil.simulator import Camera, cumulus_sky
from support.camera import wait_for

FRAMES = 30


def test_replaying_a_recording_gives_the_live_forecasts(tmp_path):
    sky = cumulus_sky(3, Camera(size=(320, 240)), cover=0.4)
    clip = clip_of_frames((f for f, _ in sky.frames(5 * FRAMES, 5)), tmp_path / "sky")
    sections = {
        "camera": {"source": str(clip.folder), "interval_s": 5, "speed": 30},
        "daemon": {"budget_s": 100},  # shed work would make the live run differ for good reason
        "recorder": {"folder": str(tmp_path / "kept")},
    }
    live = {}

    def finished():
        values = poller.poll(bands=False)
        if values.csi is not None:
            live[values.frame_unix_s] = values.csi
        return values.sequence + values.dropped_frames == FRAMES

    with daemon_with(sections) as daemon, daemon.poller() as poller:
        wait_for(finished)

    out = tmp_path / "replayed.csv"
    command = [sys.executable, "-m", "sunahead", "forecast", tmp_path / "kept", "--out", out]
    subprocess.run(command, check=True, capture_output=True)
    replayed = {}
    with out.open() as file:
        for row in csv.DictReader(file):
            unix_s = datetime.fromisoformat(row["time"]).timestamp()
            replayed.setdefault(unix_s, []).append(float(row["csi"] or "nan"))

    served = np.array(list(live.values()))
    differences = np.abs(served - [replayed[unix_s] for unix_s in live])
    assert len(live) >= 5 and served.std() > 0.05
    assert differences.mean() < 0.02
