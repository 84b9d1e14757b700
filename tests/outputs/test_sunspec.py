"""pysunspec2 discovers and decodes the device, with the model file that we ship."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from sunspec2 import device, mdef
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

from sunahead import __version__
from sunahead.outputs.registers import OVERVIEW, decode, encode
from sunahead.status import Flag, Status
from support.fieldbus import cloudy_report


@pytest.fixture
def scan(port, pytestconfig):
    usual = device.get_model_defs_path()
    camera = SunSpecModbusClientDeviceTCP(slave_id=1, ipaddr="127.0.0.1", ipport=port, timeout=20)

    def discover(definitions=pytestconfig.rootpath / "config" / "sunspec"):
        device.set_model_defs_path([str(definitions), *usual])
        camera.scan()
        return camera

    yield discover
    camera.close()
    device.set_model_defs_path(usual)


def test_the_model_file_is_valid(pytestconfig):
    text = (pytestconfig.rootpath / "config/sunspec/model_64900.json").read_text()
    assert mdef.validate_model_def(json.loads(text)) == ""


def test_the_chain_is_discovered(scan):
    camera = scan()
    found = [(model.model_id, model.model_addr, model.error_info) for model in camera.model_list]
    assert found == [(1, 40002, ""), (302, 40070, ""), (64900, 40077, "")]
    common = camera.common[0]
    assert (common.Mn.value, common.Vr.value, len(common.SN.value)) == ("sunahead", __version__, 12)
    light = camera.models[302][0].repeating[0]
    points = [light.GHI, light.POAI, light.DFI, light.DNI, light.OTI]
    assert [point.value for point in points] == [786, 905, 110, 850, None]


@pytest.mark.parametrize("status", [Status.OK, Status.STARTING, Status.NIGHT, Status.STALE])
def test_the_vendor_model_agrees_with_the_registers(scan, sky, status):
    if not status.usable:
        sky.enter(status)
    values, camera = decode(encode(sky.store.read())), scan()
    model = camera.sunahead_forecast[0]
    for register in OVERVIEW.registers[:-2]:
        point, value = (
            model.points[register.name.title().replace("_", "")],
            getattr(values, register.name),
        )
        assert point.cvalue == (None if value is None else pytest.approx(float(value))), (
            register.name
        )
    csi = [lead.Csi.cvalue for lead in model.Lead]
    assert csi == (pytest.approx(list(values.csi)) if status.usable else [None] * 61)
    assert camera.models[302][0].repeating[0].GHI.value == (786 if status.usable else None)


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        (Flag.LEARNING | Flag.SUN_OUT_OF_VIEW, {"LEARNING", "SUN_OUT_OF_VIEW"}),
        (Flag.REFERENCE_DISAGREES, {"REFERENCE_DISAGREES"}),
        (~Flag(0), set(Flag.__members__)),
    ],
)
def test_every_flag_is_served_and_no_bitfield_has_its_top_bit_set(scan, sky, flags, names):
    sky.publish(replace(cloudy_report(), flags=flags))
    model = scan().sunahead_forecast[0]
    points = model.Flags, model.MoreFlags
    assert max(point.value for point in points) <= 0x7FFF
    bits = [(point.value, symbol) for point in points for symbol in point.pdef["symbols"]]
    assert {symbol["name"] for word, symbol in bits if word >> symbol["value"] & 1} == names


def test_a_client_with_the_first_definition_reads_the_same_values(scan):
    def values(camera):
        (model,) = camera.sunahead_forecast
        assert model.error_info == ""
        points = {name: p.cvalue for name, p in model.points.items() if "Spare" not in name}
        return points | {"csi": [lead.Csi.cvalue for lead in model.Lead]}

    first = values(scan(Path(__file__).with_name("sunspec-v1")))
    assert values(scan()) == first | {"WindowMinAcW": 1929, "WindowMinAcP10W": 1453, "MoreFlags": 0}
