"""An owner's export of the plant's power gives watts at the times of its real samples."""

from datetime import UTC, datetime, timedelta

import pytest

from sunahead.config.site_settings import PlantSettings
from sunahead.errors import UserError
from sunahead.recordings.recording import Entry
from sunahead_hil.reference.alignment import Timeline
from sunahead_hil.reference.logger import read_log, read_parts

START = datetime(2026, 5, 17, 13, 0, 2, tzinfo=UTC)
WATTS = [5230, 850, 7100]
KILOWATTS = ["5.23", "0.85", "7.1"]


@pytest.fixture
def load(tmp_path):
    def load(text, column=None, kwp=10):
        (tmp_path / "log.csv").write_text(text)
        log = read_log(tmp_path / "log.csv", column)
        timeline = Timeline.of(Entry(0, START.timestamp(), None, utc_offset_s=0), None, None, log)
        return timeline.watts(log, kwp and PlantSettings(kwp=kwp))

    return load


def export(header, row, cells=WATTS):
    rows = (row.format(START + timedelta(seconds=10 * n), cell) for n, cell in enumerate(cells))
    return "\n".join([header, *rows]) + "\n"


PLAIN, SEMICOLONS = "{0:%F %T},{1}", "{0:%d.%m.%Y %T};{1}"
INFLUX = (
    "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string\n"
    ",result,table,_start,_stop,_time,_value,_field,_measurement,entity_id"
)
INFLUX_ROW = ",,0,2026-05-17T00:00:00Z,2026-05-18T00:00:00Z,{0:%FT%TZ},{1},value,kW,roof"
EXPORTS = {
    "watts": export("time,ac_w", PLAIN),
    "bare unit": export("time,kW", PLAIN, KILOWATTS),
    "megawatts": export("time,Active power (MW)", PLAIN, [0.00523, 0.00085, 0.0071]),
    "german": export("Zeit;Wirkleistung [kW]", SEMICOLONS, ["5,23", "0,85", "7,1"]),
    "row of units": export("Date and time,PV production\n,[kW]", PLAIN, KILOWATTS),
    "thousands": export("Time,System Production (W)", '{0:%F %T},"{1:,}"'),
    "german thousands": export("Zeit;Leistung (W)", SEMICOLONS, ["5.230", "850", "7.100"]),
    "some decimals": export("time;ac_w", SEMICOLONS, ["5,230.0", "850.00", "7,100"]),
    "units and decimals": export("time,power", PLAIN, ["5.230 kW", "850 W", "7.100 kW"]),
    "three decimals": export("time,Power (kW)", PLAIN, ["5.230", "0.850", "7.100"]),
    "portal": export(
        "Time,Direct consumption (W),Grid power (W),DC power (W),Yield (kWh),AC power (W)",
        "{0:%F %T},1,2,3,4,{1}",
    ),
    "meter": export("time,power_w", PLAIN, [-watts for watts in WATTS]),
    "grafana": export('sep=,\n"Time","Solar power"', PLAIN, ["5.23 kW", "850 W", "7.10 kW"]),
    "home assistant": export(
        "entity_id,state,last_changed", "sensor.solar_power,{1},{0:%FT%T}.000Z", KILOWATTS
    ),
    "influx 1": export("name,time,mean", "W,{0:%FT%TZ},{1}"),
    "influx 2": export(INFLUX, INFLUX_ROW, KILOWATTS),
    "sma, with each phase": export(
        "sep=,\n\n,roof,roof,roof,roof\n"
        ",Metering.TotWhOut,GridMs.W.phsA (Avg),GridMs.TotW (Avg),GridMs.W.phsB (Avg)\n"
        ",Counter,Analog,Analog,Analog\nDD.MM.YYYY hh:mm:ss,[Wh],[W],[W],[W]",
        "{0:%d.%m.%Y %T},5000000,7,{1},7",
    ),
    "strings first": export("time,PV1 power (W),PV2 power (W),PV power (W)", "{0:%F %T},7,7,{1}"),
    "chargers first": export("time,Charger 1 (W),Charger 2 (W),Total", "{0:%F %T},7,7,{1}"),
    "energy first": export("time,Production,Power\n,sum,mean\n,kWh,W", "{0:%F %T},7,{1}"),
    "gaps and faults": export("time,pac", PLAIN, [*WATTS, "", "unavailable", -9999, 2**32 - 1]),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_give_watts(load, name):
    power = load(EXPORTS[name])
    assert (power.unix_s - START.timestamp()).tolist() == [0, 10, 20]
    assert power.ac_w.tolist() == pytest.approx(WATTS)


def test_a_unit_that_is_not_stated_comes_from_the_plant_or_the_option(load, capsys):
    text = export("time,Inverter 1", PLAIN, KILOWATTS)
    assert load(text, "power=Inverter 1", kwp=10_000).ac_w[0] == pytest.approx(5_230_000)
    assert "taken to peak at 7,0" in capsys.readouterr().err
    assert load(text, "kW=Inverter 1", kwp=None).ac_w[0] == pytest.approx(5230)
    with pytest.raises(UserError, match="whether its numbers are W, kW or MW"):
        load(text, "power=Inverter 1", kwp=None)


@pytest.mark.parametrize(("kwp", "first_w"), [(10, 5230), (10_000, 5_230_000)])
def test_the_plant_settles_whether_a_mark_groups_thousands(load, kwp, first_w):
    text = export("Zeit;Leistung (kW)", SEMICOLONS, ["5,230", "4,850", "7,100"])
    assert load(text, kwp=kwp).ac_w[0] == pytest.approx(first_w)


@pytest.mark.parametrize("zeros", [160, 3_000_000])
def test_a_power_cut_costs_only_the_rows_that_it_tore(load, zeros):
    rows = export("time,ac_w", PLAIN, [5230, 4444, 5555, 850, 7100]).splitlines(keepends=True)
    torn = "".join(rows[:3]).removesuffix("44\n") + "\0" * zeros + "".join(rows[3:]) + "\0" * 9
    assert load(torn).ac_w.tolist() == WATTS


def test_inverters_with_no_total_are_named_as_parts(tmp_path, capsys):
    path = tmp_path / "log.csv"
    path.write_text(export("time,inverter_1_w,inverter_2_w", "{0:%F %T},{1},100"))
    assert read_log(path).values.tolist() == WATTS
    assert "'inverter_1_w', which is only a part of the plant" in capsys.readouterr().err
    assert [log.values.tolist() for log in read_parts(path, [])] == [WATTS, [100] * 3]


def test_standby_is_zero_and_a_spike_is_left_out(load):
    power = load(export("time,ac_w", PLAIN, [-12, 49_130, *[5000] * 99]))
    assert power.ac_w.tolist() == [0, *[5000] * 99]


def test_the_latest_sample_is_never_a_later_one_nor_a_stale_one(load):
    power = load(EXPORTS["watts"])
    held = [power.latest(START.timestamp() + s) for s in (-1, 0, 9, 10, 55, 56)]
    assert held == [None, 5230, 5230, 850, 7100, None]


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (export("time,PV production\n,[Wh]", PLAIN), None, "is energy, not power"),
        (export("time,pv_w\n,Counter\n,[Wh]", PLAIN), None, "is energy, not power"),
        (export("time,Yield\n,Counter\n,kWh", PLAIN), None, "holds energy, not power"),
        ("PK\x03\x04\x14\0\0\0", None, "spreadsheet .* save it as CSV"),
        ("\x89PNG\0\0\0IHDR", None, "not a text file"),
        (export("time,Yield (kWh)", PLAIN), "power=Yield (kWh)", "is energy, not power"),
        (export("time,Power (kW)", PLAIN), None, "does not fit a plant of 10 kWp"),
        (export("time,Power (W)", PLAIN, KILOWATTS), None, "does not fit a plant of 10 kWp"),
        (export("time,power", PLAIN, [0, 0, 0]), None, "shows no power"),
        (export("time,Solar (W/m²)", PLAIN), None, "no column headed"),
        (export("time,Solar (W/m²)", PLAIN), "Solar (W/m²)", "Say what"),
    ],
)
def test_what_is_not_the_plants_power_is_refused(load, text, column, message):
    with pytest.raises(UserError, match=message):
        load(text, column)


def test_irradiance_is_preferred_unless_power_is_asked_for(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(export("time,Power,GHI\n,W,W/m2", "{0:%F %T},{1},800"))
    assert [read_log(path, column).quantity for column in (None, "Power")] == ["ghi", "ac_power"]
