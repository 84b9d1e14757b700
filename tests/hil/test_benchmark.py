"""The benchmark's cases are those that its targets name."""

from dataclasses import replace

from sunahead_hil.benchmark.frames import time_frames
from sunahead_hil.benchmark.plants import metered_clip
from sunahead_hil.benchmark.results import Results, targets
from sunahead_hil.simulator import Camera


def test_a_costly_frame_with_a_meter_misses_its_target_and_the_budget(tmp_path):
    clip, metering = metered_clip(Camera((160, 120)), 24, tmp_path / "sky")
    assert metering.config.site and metering.config.plant
    costs = time_frames(clip, metering=metering)
    assert costs.frames == len(metering.readings) == 24

    def taking(ms):
        return replace(
            costs, whole=replace(costs.whole, mean_ms=ms, p99_ms=ms), farneback_ms=1000.0
        )

    for ms, met in ((490, True), (1210, False)):
        results = Results(taking(100), metered={"fisheye": taking(ms)})
        assert [target.met for target in targets(results) if "fisheye" in target.name] == [met]
        assert results.holds_budget == met
