"""The settings of a plant and its meter, and the manual's examples of them."""

import pytest
import yaml

from sunahead.config.loader import load_config
from sunahead.errors import UserError
from support.fieldbus import manual_blocks
from support.meter_fixtures import SITE


@pytest.mark.parametrize(
    ("reference", "cure"),
    [
        ("{topic: a}", "needs a broker"),
        ("{topic: a, host: b}", "belongs under reference.broker"),
        ("{topic: a/#, broker: {host: b}}", "without wildcards"),
        ("{topic: a, broker: {host: b, password: c}}", "Add reference.broker.username"),
        ("{host: a, field: power}", "Add the topic"),
        ("{host: a, share: 50}", "It is a share"),
        ("{host: a, kind: ac_power, address: 1, hybrid: true}", "remove hybrid"),
        ("{host: a, kind: ac_power, address: 1, scale: 0}", "scale of 0"),
        ("{host: a, kind: ghi, address: 1, share: 0.5}", "remove meters, limited and share"),
        ("{host: a, limited: {when: 1}}", "needs the address or the topic"),
        ("{host: a, limited: {address: 1, when: 1, bit: 0}}", "only one of"),
        ("{topic: a, broker: {host: b}, limited: {address: 1}}", "Add limited.host"),
        ("[{host: a}, {host: b}]", "under reference.meters"),
        ("{host: a, meters: [{unit: 1}, {port: 502}]}", "same meter twice"),
        ("{meters: [{host: a}, {unit: 2}]}", "reference.meters needs either a host"),
        ("{meters: [{host: a, share: 0.5}]}", "Did you mean reference.share"),
    ],
)
def test_a_reference_that_cannot_work_is_refused(load, reference, cure):
    with pytest.raises(UserError, match=cure):
        load(f"reference: {reference}")


@pytest.mark.parametrize("example", ["Two inverters", "Huawei", "OpenDTU", "A hybrid"])
def test_the_effective_settings_can_be_read_again(configure, tmp_path, example):
    config = configure(example)
    (tmp_path / "again.yaml").write_text(yaml.safe_dump(config.model_dump(mode="json")))
    assert load_config(tmp_path / "again.yaml") == config


def test_the_plants_in_the_manual_load(tmp_path):
    blocks = manual_blocks("config.md", "The plant", "yaml")
    for block in blocks:
        (tmp_path / "c.yaml").write_text(
            block if "site:" in block else SITE.split("plant")[0] + block
        )
        assert load_config(tmp_path / "c.yaml").plant.ac_limit_kw
    assert len(blocks) == 3
