"""`sunahead check --poll`, against meters on real sockets."""

import pytest

from sunahead.commands.poll import show_reading
from sunahead.errors import UserError
from support.inverter import Gateway, Inverter
from support.solar import unix

NOON = unix("2026-06-21 11:15")


@pytest.mark.parametrize(
    ("power_w", "at_s", "words"),
    [
        (3700, NOON, "The reading is 9"),
        (19_000, NOON, "No sky gives so much"),
        (10, NOON, "Few skies give so little"),
        (10, NOON + 12 * 3600, "again when it is higher"),
    ],
)
def test_check_shows_a_reading_beside_a_clear_sky(
    services, configure, modbus_port, capsys, power_w, at_s, words
):
    services.start(Inverter(modbus_port)).run(power_w)
    show_reading(configure("One of two"), lambda: at_s)
    shown = capsys.readouterr().out
    assert f"unit 1: {power_w} W\nThe whole plant: {2 * power_w} W\nA clear sky would" in shown
    assert words in shown


def test_check_names_the_meter_that_cannot_be_read(services, configure, modbus_port, home, capsys):
    services.start(Gateway(modbus_port, {1: Inverter(None)}))
    with pytest.raises(UserError, match=r"unit 2 cannot be read(.|\n)*nothing has come on solar/"):
        show_reading(configure("Two inverters", max_age_s=1), lambda: NOON)
    assert "unit 1: 0 W" in capsys.readouterr().out
