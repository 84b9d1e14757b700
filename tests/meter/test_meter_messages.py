"""What a message from a meter says of the power and of a limit."""

import pytest

from sunahead.config.reference_settings import LimitedSettings
from sunahead.meter.polled_meter import _means_limited
from sunahead.meter.sample import NoSample
from sunahead.meter.topic_value import _parse_payload


@pytest.mark.parametrize(
    ("payload", "field", "value"),
    [
        (b"\xef\xbb\xbf 812.5\n", None, 812.5),
        (b"+0812", None, 812),
        (b'{"ENERGY": {"Power": "45"}}', "ENERGY.Power", 45),
        (b'{"inverters": [{"w": 1}, {"w": 2}]}', "inverters.1.w", 2),
        (b'{"obis": {"2.7.0": 3e3}}', "obis.2.7.0", 3000),
        (b'{"curtailed": true}', "curtailed", "true"),
        (b"ON", None, "on"),
    ],
)
def test_the_value_in_a_message(payload, field, value):
    assert _parse_payload(payload, "t", field) == value


@pytest.mark.parametrize(
    ("payload", "field", "cure"),
    [
        (b"", "value", "no value"),
        (b"NaN", None, "no value"),
        (b'{"power": 1, "volts": 2}', None, "'power', 'volts'. Name one"),
        (b'{"power": 1}', "Power", "has no Power, but 'power'"),
        (b'{"power": 1}', "power.w", "but nothing"),
        pytest.param(b"1" * 100_001, None, "over 100 kB", id="long"),
    ],
)
def test_a_message_with_no_value_says_why(payload, field, cure):
    with pytest.raises(NoSample, match=cure):
        _parse_payload(payload, "t", field)


@pytest.mark.parametrize(
    ("rule", "limited", "free"),
    [
        ({}, [1.0, "on", "true"], [0.0, "off", "false"]),
        ({"when": "513, 0x202"}, [513.0, 514.0], [512.0, "on"]),
        ({"when": ["On-grid, power limited"]}, ["on-grid, power limited"], ["on-grid"]),
        ({"unless": True}, [0.0, "off"], [1.0, "on"]),
        ({"bit": 0}, [1.0, -1.0], [2.0]),
        ({"below": 0}, [-1.0], [0.0]),
    ],
)
def test_what_a_value_says_of_a_limit(rule, limited, free):
    settings = LimitedSettings(topic="t", **rule)
    assert all(_means_limited(value, settings) for value in limited)
    assert not any(_means_limited(value, settings) for value in free)
