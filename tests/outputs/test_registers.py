"""The map, against the contract. Addresses are spelt out here so that none can move unnoticed."""

from dataclasses import fields, replace

import numpy as np
import pytest

from sunahead.outputs.registers import BLOCKS, Values, decode, encode
from sunahead.outputs.registers.bank import RegisterBank
from sunahead.outputs.registers.layout import Block
from sunahead.outputs.registers.manual import generated_files
from sunahead.outputs.snapshot import RelayState, Snapshot
from sunahead.report import Wind
from sunahead.status import Flag, Status
from support.fieldbus import Sky, cloudy_report, flat_report

NONE = 65535
WITHOUT_FORECAST = [status for status in Status if not status.usable]


def words_of(report, sequence=1):
    sky = Sky()
    sky.publish(report, sequence)
    return encode(sky.store.read())


def test_the_overview_is_version_1(sky):
    sky.now_s += 1.26
    words = encode(sky.store.read())
    assert [words[at] for at in range(41)] == [
        *(1, 1, 32, 1, 13, 0x69FA, 0x2212, 10, 340, 980, 133, 65, 870, 90, 210, 1),
        *(310, 120, 270, 225, 42, 3, 4, 5, 999, 1250, NONE, 700),
        *(786, 800, 0, 7860, 0, 8000, 1385, 0, 1929, 0, 1453, 0, 980),
    ]


def test_each_trajectory_is_at_its_address():
    words = words_of(cloudy_report(), sequence=77)
    at_150_s = {200: 20, 300: 180, 400: 900, 500: 170, 600: 114, 700: 226, 800: 800}
    assert words[40 + 15] == 100
    assert {start: words[start + 1 + 15] for start in at_150_s} == at_150_s
    watts = {1000: 1700, 1200: 1140, 1400: 2260, 1600: 8000}
    assert {start: words[start + 1 + 31] for start in watts} == watts
    assert {words[start] for start in at_150_s | watts} == {77}


def test_blocks_fit_one_read_and_nothing_overlaps():
    addresses = [at for block in BLOCKS for r in block.registers for at in r.addresses]
    assert addresses == sorted(set(addresses))
    assert max(len(block.addresses) for block in BLOCKS) <= 125


def test_decoding_gives_back_the_report():
    report = cloudy_report()
    values = decode(words_of(report))
    names = {register.name for block in BLOCKS for register in block.registers}
    assert {field.name for field in fields(Values)} == names - {"more_flags"}
    assert (values.status, values.flags, values.warning) == (Status.OK, Flag.LEARNING, True)
    assert (values.skill_60_s, values.skill_300_s) == (-0.001, None)
    assert (values.frame_unix_s, values.sun_elevation_deg) == (1_778_000_402, 48.5)
    for name in ("csi", "p10", "p90", "p_shade"):
        np.testing.assert_allclose(getattr(values, name), getattr(report.forecast, name), atol=5e-4)


@pytest.mark.parametrize("rating_w", [1_000, 65_535 / 0.8, 100_000_000])
def test_watts_are_exact_for_any_plant(rating_w):
    report = cloudy_report(rating_w)
    values = decode(words_of(report))
    np.testing.assert_allclose(values.ac_p10_w, report.power.ac_w.p10, atol=0.5)
    assert values.clear_ac_now_w == round(0.8 * rating_w)


@pytest.mark.parametrize(("window_s", "last_lead"), [(10, 1), (95, 9), (100, 10), (600, 15)])
def test_the_lowest_power_follows_the_warning_window(window_s, last_lead):
    report = cloudy_report(1_000_000)
    values = decode(encode(Snapshot(1, report, warning_window_s=window_s).read_at(0)))
    assert values.window_min_ac_w == values.ac_w[last_lead]
    assert values.window_min_ac_p10_w == values.ac_p10_w[: window_s // 10 + 1].min()


def test_the_cautious_lowest_power_is_the_windows_own_percentile():
    report = cloudy_report()
    words = words_of(replace(report, power=replace(report.power, window_min_ac_p10_w=1200.0)))
    assert [words[at] for at in range(35, 39)] == [0, 1929, 0, 1200]


def test_no_real_value_reads_as_no_value():
    for block in BLOCKS:
        for form in {register.format for register in block.registers}:
            for value in (-1e12, -65535, -1, -0.001, 0, 65.535, 6553.5, 65535, 2**32 - 1, 1e12):
                assert form.decode(form.encode(value)) is not None
            for value in (None, np.nan, np.inf):
                assert form.decode(form.encode(value)) is None


def test_flags_14_and_15_and_even_all_flags_never_read_as_no_value():
    def served(flags):
        words = words_of(replace(cloudy_report(), flags=flags))
        return words[1], words[2], words[9]

    assert served(Flag.REFERENCE_DISAGREES) == (1, 0x4000, 980)
    assert served(Flag.SUN_OUT_OF_VIEW) == (2, 0x8000, 980)
    assert served(Flag(0xFFFF)) == (2, 0xFFFE, 980)


def test_the_later_flags_are_in_register_39_where_an_earlier_release_has_no_value():
    flags = Flag.LEARNING | Flag.REPLAY | Flag.RELAY_FAULT
    words = words_of(replace(cloudy_report(), flags=flags))
    assert (words[1], words[2], words[39]) == (1, 32, 0b1001)
    assert decode(words).flags == flags
    assert decode(words | {39: NONE}).flags == Flag.LEARNING


def test_the_limit_and_the_relay_have_a_block_of_their_own(sky):
    bank = RegisterBank(sky.store)
    assert bank.read(1800, 4) == [1, NONE, NONE, NONE]
    sky.publish(replace(cloudy_report(), warning_below_w=70_000.0))
    for on in (True, False):
        sky.store.relay = RelayState(on, "forecast")
        assert bank.read(1800, 4) == [2, 1, 70_000 - 65_536, on]
    sky.now_s += 6
    sky.store.relay = RelayState(False, "fault", fault="No line.")
    assert bank.read(1800, 4) == [2, 1, 70_000 - 65_536, NONE]


def test_the_sequence_wraps_short_of_no_value():
    assert [words_of(flat_report(1.0), n)[3] for n in (65534, 65535, 65536)] == [65534, 0, 1]


def test_numpy_scalars_encode_like_plain_numbers():
    plain = cloudy_report()
    forecast = replace(plain.forecast, warning=np.True_, horizon_s=np.float32(340))
    assert words_of(replace(plain, forecast=forecast)) == words_of(plain)


@pytest.mark.parametrize(
    ("velocity", "speed", "bearing"),
    [
        ((0, 0.004), 0.18, 0),
        ((-0.003, 0), 0.18, 90),
        ((0.003, -0.004), 0.255, 225),
        ((0, 0), 0, None),
    ],
)
def test_cloud_motion_allows_for_the_shape_of_the_picture(velocity, speed, bearing):
    values = decode(words_of(replace(cloudy_report(), wind=Wind((0.5, 0.5), velocity))))
    assert (values.cloud_speed_per_min, values.cloud_from_picture_deg) == (speed, bearing)


@pytest.mark.parametrize("status", WITHOUT_FORECAST)
def test_only_ok_and_degraded_carry_a_forecast(status):
    words = words_of(replace(cloudy_report(), status=status))
    series = [at for start in range(200, 800, 100) for at in range(start + 1, start + 62)]
    watts = [at for start in (1000, 1200, 1400) for at in range(start + 1, start + 123)]
    forecast = [*range(8, 16), 28, 30, 31, *range(35, 39), *range(40, 101), *series, *watts]
    assert {words[at] for at in forecast} == {NONE}


def test_before_the_first_frame_there_is_no_age_or_time():
    assert RegisterBank(Sky().store).read(0, 10) == [1, 0, 0, 0, NONE, NONE, NONE, 10, NONE, NONE]


def test_age_and_staleness_are_worked_out_on_reading(sky):
    bank = RegisterBank(sky.store)
    seen = []
    for wait_s in (0, 5.9, 0.2, 1e6):
        sky.now_s += wait_s
        words = bank.read(0, 101)
        seen.append((words[1], words[4], words[9], bank.read(201, 1)[0]))
        assert bank.read(40083, 1) == bank.read(4, 1) == [words[4]]
    assert seen == [
        (1, 0, 980, 960),
        (1, 59, 980, 960),
        (5, 61, NONE, NONE),
        (5, 65534, NONE, NONE),
    ]


def test_a_block_is_encoded_once_a_snapshot_and_only_if_read(sky, monkeypatch):
    encoded, real = [], Block.encode

    def spy(block, reading):
        encoded.append(block.addresses.start)
        return real(block, reading)

    monkeypatch.setattr(Block, "encode", spy)
    bank = RegisterBank(sky.store)
    for address in (0, 9, 300, 40):
        sky.now_s += 0.1
        bank.read(address, 5)
    sky.publish(flat_report(0.5))
    assert bank.read(9, 1) == [500]
    assert encoded == [0, 300, 0]


def test_the_manual_and_the_model_file_match_the_table(pytestconfig):
    for path, text in generated_files(pytestconfig.rootpath).items():
        assert path.read_text("utf-8") == text, "run python -m sunahead.outputs.registers.manual"
