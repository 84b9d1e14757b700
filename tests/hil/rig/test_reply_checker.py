"""The checker must catch each kind of lie, or a pass from the rig would mean nothing."""

import pytest

from sunahead.errors import UserError
from sunahead.status import Flag, Status
from sunahead_hil.rig.checks import checks_of
from sunahead_hil.rig.reply_checker import Poll, ReplyChecker, Sent
from sunahead_hil.rig.scenario import find_scenarios

NONE = 65535


def reply(at_s, sequence, *, frame=None, status=Status.OK, **changes):
    """An honest reply about the picture sent at second `frame`, with changes such as r9=500."""
    frame = sequence if frame is None else frame
    value = 900 if status.usable else NONE
    words = [1, status, 0, sequence, 1, 0, frame, 10, *[value] * 8, *[0] * 24, *[value] * 61]
    for name, word in changes.items():
        words[int(name[1:])] = word
    return Poll(at_s, at_s + 0.01, words)


def checked(*polls):
    checker = ReplyChecker(period_s=1)
    for second in range(1, 8):
        checker.note_sent(second, Sent(second, second, spoiled=False))
    checker.note_sent(8, Sent(8, 8, spoiled=True))
    checker.note_sent(9, Sent(9, 2, spoiled=False))
    for poll in (reply(0.5, 0, status=Status.STARTING), *polls):
        checker.check(poll)
    return checker


def failed(checker, keep_up=False):
    return {check.name for check in checks_of(checker, keep_up=keep_up) if not check.passed}


def test_an_honest_daemon_passes_and_its_latency_is_measured():
    polls = [reply(n + delay_s, n) for n in range(1, 8) for delay_s in (0.19, 0.6)]
    checker = checked(*polls, reply(7.1, 6), reply(20, 7, status=Status.STALE))
    assert failed(checker, keep_up=True) == set()
    assert checker.processed == 7
    assert checker.latencies_s == pytest.approx([0.2] * 7)


@pytest.mark.parametrize(
    ("lie", "kind"),
    [
        (reply(1.3, 1, r100=1), "torn reads"),
        (reply(1.3, 1, frame=2), "torn reads"),
        (reply(2.1, 2, r9=1), "torn reads"),
        (reply(4.6, 1), "stale values marked usable"),
        (reply(1.3, 1, r4=40), "stale values marked usable"),
        (reply(9.1, 9), "stale values marked usable"),
        (reply(2.1, 2, frame=77), "stale values marked usable"),
        (reply(8.1, 8), "forecasts from bad pictures"),
        (reply(2.1, 2, r70=NONE), "malformed replies"),
        (reply(2.1, 2, status=Status.NIGHT, r70=0), "malformed replies"),
        (reply(2.1, 2, r1=6), "malformed replies"),
    ],
)
def test_each_lie_is_caught(lie, kind):
    assert failed(checked(reply(1.2, 1), lie)) == {kind}


def test_a_daemon_that_falls_behind_fails_only_where_it_must_keep_up():
    checker = checked(reply(2.5, 1, r21=5))
    assert failed(checker) == set()
    assert failed(checker, keep_up=True) == {
        "good pictures not processed",
        "missed deadlines",
        "latency, p95, ms",
    }


def test_the_sequence_may_wrap():
    checker = ReplyChecker(period_s=1)
    for sequence in (65533, 65534, 0, 1):
        checker.check(reply(0, sequence, status=Status.NIGHT))
    assert checker.processed == 3


def test_a_version_1_scenario_opens_as_do_those_built_in(tmp_path):
    path = tmp_path / "mine.yaml"
    text = (
        "version: 1\r\nsteps:\r\n- {frames: '3', fault: blank, expect: Stale, flags: [bad_frames]}"
    )
    path.write_text(text, encoding="utf-16")
    (step,) = find_scenarios(str(path))["mine"].steps
    assert (step.frames, step.expect, step.flags) == (3, (Status.STALE,), (Flag.BAD_FRAMES,))
    assert len(find_scenarios("all")) == 6


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version: 1\nsteps: [{frames: 1, expect: fine}]", "step 1 expect: fine is not one of"),
        ("version: 1\nsteps: [{frames: 1}, {frames: 1, fault: fog}]", "step 2 fault"),
        ("version: 2\nsteps: [{frames: 1}]", "version"),
        ("steps: [", "not YAML"),
        ("", "the file"),
    ],
)
def test_a_wrong_scenario_is_refused_with_its_place(tmp_path, text, words):
    (tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(UserError, match=words):
        find_scenarios(str(tmp_path / "bad.yaml"))
