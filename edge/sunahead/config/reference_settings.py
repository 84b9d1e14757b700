"""The plant's own measurement: where it is read, and what it stands for."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sunahead.config.connection_settings import (
    BrokerSettings,
    Host,
    SerialSettings,
    Topic,
    lower_case,
)
from sunahead.config.devices import device_name, table_settings, with_table_settings
from sunahead.config.section import Section

_PLACES = ("host", "serial", "topic")


def _as_values(given: object) -> list[str]:
    """Takes `1, 2` as well as `[1, 2]`, but leaves text with a comma in it whole."""
    items = [str(item).strip() for item in (given if isinstance(given, list | tuple) else [given])]
    is_numbers = re.compile(r"\d[\da-fx, ]*", re.IGNORECASE).fullmatch
    words = (item.replace(",", " ").split() if is_numbers(item) else [item] for item in items)
    return [word for each in words for word in each]


def _as_decimals(given: object) -> list[str]:
    is_hexadecimal = re.compile(r"0x[\da-f]{1,16}", re.IGNORECASE).fullmatch
    return [str(int(word, 16)) if is_hexadecimal(word) else word for word in _as_values(given)]


Kind = Literal["ac_power", "ghi", "poa", "dni"]
WordType = Literal["uint16", "int16", "uint32", "int32", "float32"]
Values = Annotated[tuple[str, ...], BeforeValidator(_as_values)]
Codes = Annotated[tuple[int, ...], BeforeValidator(_as_decimals)]


class DeviceSettings(Section):
    device: Annotated[str, AfterValidator(device_name)] | None = Field(
        default=None,
        description="A name from the table of devices, such as huawei-sun2000. It gives the keys "
        "below their values, unless you set them",
    )
    host: Host | None = Field(default=None, description="The device's address, for Modbus TCP")
    port: int = Field(default=502, ge=1, le=65535, description="Its TCP port")
    serial: SerialSettings | None = Field(
        default=None, description="Instead of a host: an RS-485 bus with no other master"
    )
    unit: int = Field(default=1, ge=0, le=255, description="Its Modbus unit id")
    timeout_s: float = Field(default=5, ge=0.1, le=60, description="How long to wait for an answer")
    keep_connection: bool = Field(
        default=True,
        description="Stay connected between polls. Set it to false if the device takes only one "
        "client at a time",
    )
    connect_pause_s: float = Field(
        default=0, ge=0, le=10, description="How long the device is deaf after each connection"
    )


class ValueSettings(Section):
    """A register or a topic."""

    address: int | None = Field(
        default=None, ge=0, le=65534, description="The register, counted from 0"
    )
    table: Annotated[Literal["holding", "input"], BeforeValidator(lower_case)] = Field(
        default="holding", description="Whether that is a holding (FC3) or input (FC4) register"
    )
    type: Annotated[WordType, BeforeValidator(lower_case)] = Field(
        default="int16", description="How the number is stored"
    )
    low_word_first: bool = Field(
        default=False, description="Set this if a 32-bit number has its low word first"
    )
    no_value: Codes = Field(
        default=(),
        description='The codes that mean "no value". If empty, the usual ones of the type',
    )
    topic: Topic | None = Field(default=None, description="Instead of a register: an MQTT topic")
    field: str | None = Field(
        default=None, description="If the topic holds JSON: the value's name, such as pv.power"
    )

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        if self.topic and self.address is not None:
            raise ValueError("has both an address and a topic. Keep only one")
        if self.field and not self.topic:
            raise ValueError("has a field, which is part of an MQTT message. Add the topic")
        return self


class LimitedSettings(ValueSettings):
    host: Host | None = Field(default=None, description="If the register is on another device")
    port: int | None = Field(default=None, ge=1, le=65535, description="If it has another port")
    unit: int | None = Field(default=None, ge=0, le=255, description="If it has another unit id")
    when: Values = Field(default=(), description="The values that mean limited")
    unless: Values = Field(default=(), description="Or: the only values that mean not limited")
    below: float | None = Field(default=None, description="Or: a value below this means limited")
    bit: int | None = Field(
        default=None, ge=0, le=31, description="Or: the bit that means limited, counted from 0"
    )

    @model_validator(mode="after")
    def _has_a_value_and_one_rule(self) -> Self:
        if self.address is None and not self.topic:
            raise ValueError("needs the address or the topic that tells of a limit")
        rules = self.when, self.unless, self.below, self.bit
        if sum(rule not in (None, ()) for rule in rules) > 1:
            raise ValueError("takes only one of when, unless, below and bit")
        return self


class BatterySettings(ValueSettings):
    address: int = Field(ge=0, le=65534, description="The register, counted from 0")
    scale: float = Field(default=1, description="Its number times this is W, positive if charging")


class StateSettings(ValueSettings):
    address: int = Field(ge=0, le=65534, description="The register, counted from 0")
    type: Annotated[WordType, BeforeValidator(lower_case)] = Field(
        default="uint16", description="How the number is stored"
    )
    limited: Codes = Field(default=(), description="The values that mean curtailed or derated")
    fault: Codes = Field(default=(), description="The values that mean tripped or switched off")
    asleep: Codes = Field(default=(), description="The values that mean waiting for light")


class MeterSettings(ValueSettings, DeviceSettings):
    """With neither an address nor a topic, it is a SunSpec inverter."""

    scale: float = Field(
        default=1,
        description="The register's or topic's number times this is W or W/m². It is 1000 for kW, "
        "and negative if generation counts as negative",
    )
    plus: Annotated[tuple[str, ...], BeforeValidator(_as_decimals)] = Field(
        default=(),
        max_length=16,
        description="More registers or topics of the same form, which are added to the first",
    )
    max_age_s: float = Field(
        default=45,
        ge=1,
        le=600,
        description="A topic that is silent for longer counts as lost. Unless you set this, a "
        "source that is always slow gets longer",
    )
    hybrid: bool = Field(
        default=False, description="Read a SunSpec inverter's PV power on its DC side"
    )
    pv_inputs: Codes = Field(
        default=(),
        description="Which of a hybrid's DC inputs have panels, counted from 1. If empty, their "
        "names tell",
    )
    skip_blank_frames: bool = Field(
        default=False, description="Ignore a SunSpec fault whose other values are all zero"
    )
    battery: BatterySettings | None = Field(
        default=None,
        description="The register of a battery's power, which is added. A SunSpec inverter is "
        "then read on its DC side",
    )
    state: StateSettings | None = Field(
        default=None, description="The register that tells the inverter's state"
    )
    limited: LimitedSettings | None = Field(
        default=None, description="A second register or topic, which says that power is limited"
    )

    @property
    def is_sunspec(self) -> bool:
        return self.address is None and not self.topic

    @property
    def parts(self) -> list[ValueSettings]:
        """The registers or topics that are added up."""
        if self.topic:
            return [self.model_copy(update={"topic": each}) for each in (self.topic, *self.plus)]
        addresses = [] if self.address is None else [self.address, *map(int, self.plus)]
        return [self.model_copy(update={"address": each}) for each in addresses]

    @model_validator(mode="before")
    @classmethod
    def _apply_the_table(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("meters"):
            return given
        settings = with_table_settings(given).items()
        return {key: value for key, value in settings if key in given or key in cls.model_fields}

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        if getattr(self, "meters", None):
            return self  # Its keys are only what its meters have in common.
        if self.topic and self.host:
            raise ValueError("has a topic, so its host belongs under reference.broker")
        if sum(getattr(self, key) is not None for key in _PLACES) != 1:
            raise ValueError("needs either a host or a serial section or a topic, and only one")
        if self.scale == 0:
            raise ValueError("has a scale of 0. Give the W or W/m² that one count stands for")
        if (self.hybrid or self.pv_inputs) and not self.is_sunspec:
            raise ValueError("is not read through SunSpec, so remove hybrid and pv_inputs")
        if self.topic and self.limited and not (self.limited.topic or self.limited.host):
            raise ValueError("has no Modbus device for limited.address. Add limited.host")
        return self

    @model_validator(mode="after")
    def _has_parts_that_add_up(self) -> Self:
        if getattr(self, "meters", None):
            return self
        if self.topic and (self.battery or self.state):
            raise ValueError("has a topic, so remove battery and state, which are registers")
        if self.battery and (self.hybrid or self.pv_inputs):
            raise ValueError("has a battery register, so remove hybrid and pv_inputs")
        if self.plus and self.is_sunspec:
            raise ValueError("has plus, but no address or topic to add to")
        if self.topic and any(set(each) & set("+#") or not each for each in self.plus):
            raise ValueError("has a wildcard in plus. List whole topics there")
        if not (self.topic or all(each.isdecimal() and int(each) < 65535 for each in self.plus)):
            raise ValueError("has an address, so plus must list registers, such as [11, 292]")
        return self


class ReferenceSettings(MeterSettings):
    kind: Annotated[Kind, BeforeValidator(lower_case)] = Field(
        default="ac_power", description="The plant's power, or what a sensor measures"
    )
    interval_s: float = Field(default=2, ge=0.1, le=30, description="Time between polls")
    share: float = Field(
        default=1, ge=0.0001, le=1, description="The share of the plant's power that is measured"
    )
    meters: tuple[MeterSettings, ...] = Field(
        default=(),
        max_length=32,
        description="Several meters, added up. Each takes the keys from device to limited. A key "
        "that stands directly under reference holds for all of them",
    )
    broker: BrokerSettings | None = Field(
        default=None, description="The broker of the topics. If empty, it is the one under mqtt"
    )

    @property
    def all_meters(self) -> tuple[MeterSettings, ...]:
        return self.meters or (self,)

    @property
    def topics(self) -> set[str]:
        values = (value for meter in self.all_meters for value in (*meter.parts, meter.limited))
        return {value.topic for value in values if value and value.topic}

    @model_validator(mode="before")
    @classmethod
    def _copy_common_keys_to_meters(cls, given: Any) -> Any:
        if not (isinstance(given, dict) and isinstance(given.get("meters"), list | tuple)):
            return given

        def with_common_keys(meter: dict[str, Any]) -> dict[str, Any]:
            own = _PLACES if any(meter.get(key) for key in _PLACES) else ()
            keys = given.keys() & MeterSettings.model_fields.keys() - {*own}
            return {key: given[key] for key in keys} | meter

        meters = [with_common_keys(m) if isinstance(m, dict) else m for m in given["meters"]]
        intervals_s = [
            table_settings(m).get("interval_s", 0) for m in meters if isinstance(m, dict)
        ]
        slowest = {"interval_s": max(intervals_s)} if any(intervals_s) else {}
        return slowest | given | {"meters": meters}

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if len(set(self.meters)) < len(self.meters):
            raise ValueError("reference.meters has the same meter twice. Check host and unit")
        if self.kind == "ac_power":
            return self
        if self.meters or self.limited or self.share != 1:
            raise ValueError(f"reference.kind is {self.kind}, so remove meters, limited and share")
        if self.device or self.battery or self.state:
            raise ValueError(f"reference.kind is {self.kind}, so remove device, battery and state")
        if self.is_sunspec:
            raise ValueError(
                f"reference.address is missing. Add the register that holds {self.kind}"
            )
        return self
