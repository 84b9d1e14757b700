"""The messages by which Home Assistant finds our sensors."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sunahead import __version__
from sunahead.config.connection_settings import MqttSettings
from sunahead.outputs.identity import MANUFACTURER, MODEL
from sunahead.status import Status

EXPIRY_S = 30
"""Home Assistant drops a value this old, even if the broker has not yet noticed our absence."""


@dataclass(frozen=True)
class Topics:
    availability: str
    state: str
    forecast: str

    @classmethod
    def under(cls, root: str) -> "Topics":
        return cls(f"{root}/availability", f"{root}/state", f"{root}/forecast")


@dataclass(frozen=True)
class Entity:
    key: str
    """Its name in the state message."""
    name: str
    options: Mapping[str, object]
    value: str = "value"
    """A Jinja expression of `value`, which is never none here."""
    component: str = "sensor"
    available_with: str | None = field(default=None, kw_only=True)
    """The key whose absence makes it unavailable, if its own absence only means "unknown"."""
    is_optional: bool = field(default=False, kw_only=True)
    """Announced only once it has a value, so that a camera with no site lists no dead sensors."""
    name_with_limit: str | None = field(default=None, kw_only=True)
    """Its name while the warning is about power. Its ids stay the same."""

    def name_in(self, state: Mapping[str, Any]) -> str:
        return (state["warning_below_w"] is not None and self.name_with_limit) or self.name


def _measurement(unit: str, device_class: str | None = None, **more: str) -> dict[str, object]:
    kind = {"device_class": device_class} if device_class else {}
    return {"unit_of_measurement": unit, "state_class": "measurement", **kind, **more}


POWER_AHEAD_KEYS = {lead_s: f"ac_in_{lead_s}_s_w" for lead_s in (60, 120, 300, 600)}
"""The leads at which the state message repeats the expected power, since a sensor is one number."""

_AS_PERCENT = "(100 * value) | round(1)"
_SUNLIGHT = _measurement("%", icon="mdi:white-balance-sunny")
_CLOUD = _measurement("%", icon="mdi:weather-cloudy")
_DURATION = _measurement("s", "duration")
_IRRADIANCE = _measurement("W/m²", "irradiance")
_POWER = _measurement("W", "power")
# With no state class, Home Assistant does not offer a forecast as a source of energy.
_POWER_AHEAD = {"unit_of_measurement": "W", "device_class": "power"}
_ON_OFF = "'ON' if value else 'OFF'"
_SKILL = _measurement("%", entity_category="diagnostic")

ENTITIES = (
    Entity("status", "Status", {"device_class": "enum", "options": [s.label for s in Status]}),
    Entity(
        "warning",
        "Ramp warning",
        {"icon": "mdi:weather-cloudy-alert"},
        _ON_OFF,
        "binary_sensor",
    ),
    Entity("csi_now", "Direct sunlight", _SUNLIGHT, _AS_PERCENT),
    Entity("window_min_csi", "Lowest sunlight ahead", _SUNLIGHT, _AS_PERCENT),
    Entity("window_min_p10", "Lowest sunlight ahead, cautious", _SUNLIGHT, _AS_PERCENT),
    Entity(
        "window_p_shade",
        "Chance of shade",
        _CLOUD,
        _AS_PERCENT,
        name_with_limit="Chance of low power",
    ),
    Entity("shade_begins_s", "Shade begins in", _DURATION, available_with="csi_now"),
    Entity("shade_ends_s", "Shade ends in", _DURATION, available_with="csi_now"),
    Entity("cloud_cover", "Cloud cover", _CLOUD, _AS_PERCENT),
    Entity("skill_120_s", "Skill at two minutes", _SKILL, _AS_PERCENT),
    Entity(
        "flags",
        "Flags",
        {"icon": "mdi:flag", "entity_category": "diagnostic"},
        "value | join(', ') or 'no flags'",
    ),
    Entity(
        "problems",
        "Problem",
        {"device_class": "problem", "entity_category": "diagnostic"},
        _ON_OFF,
        "binary_sensor",
    ),
    Entity("ghi_now_w_m2", "Irradiance", _IRRADIANCE, is_optional=True),
    Entity("clear_ghi_now_w_m2", "Clear-sky irradiance", _IRRADIANCE, is_optional=True),
    Entity("ac_now_w", "Available power", _POWER, is_optional=True),
    Entity("clear_ac_now_w", "Clear-sky power", _POWER, is_optional=True),
    Entity("window_min_ac_w", "Lowest power ahead", _POWER_AHEAD, is_optional=True),
    Entity("window_min_ac_p10_w", "Lowest power ahead, cautious", _POWER_AHEAD, is_optional=True),
    Entity("headroom_w", "Headroom", _POWER_AHEAD, is_optional=True),
    Entity("warning_below_w", "Warning limit", _POWER_AHEAD, is_optional=True),
    Entity("relay_on", "Relay", {}, _ON_OFF, "binary_sensor", is_optional=True),
    *(
        Entity(key, f"Power in {lead_s // 60} min", _POWER_AHEAD, is_optional=True)
        for lead_s, key in POWER_AHEAD_KEYS.items()
    ),
)


def announcement(
    entity: Entity, settings: MqttSettings, name: str | None = None
) -> tuple[str, dict[str, Any]]:
    """The discovery topic and its payload.

    Ids come from the root topic, so a sensor keeps its history when the board is replaced.
    """
    topics = Topics.under(settings.topic)
    device_id = re.sub(r"[^A-Za-z0-9_/-]", lambda m: f"{ord(m[0]):x}", settings.topic)
    device_id = device_id.replace("/", "-")
    required_value = f"value_json.{entity.available_with or entity.key}"
    payload = {
        "name": name or entity.name,
        "default_entity_id": _entity_id(entity, settings.topic),
        "unique_id": f"{device_id}-{entity.key}",
        "state_topic": topics.state,
        # Home Assistant reads the text "None" as unknown.
        "value_template": f"{{% set value = value_json.{entity.key} %}}"
        f"{{{{ None if value is none else ({entity.value}) }}}}",
        "expire_after": EXPIRY_S,
        "availability_mode": "all",
        "availability": [
            {"topic": topics.availability},
            {
                "topic": topics.state,
                "value_template": f"{{{{ 'offline' if {required_value} is none else 'online' }}}}",
            },
        ],
        "device": {
            "identifiers": [f"sunahead-{device_id}"],
            "name": settings.topic.replace("/", " "),
            "manufacturer": MANUFACTURER,
            "model": MODEL,
            "sw_version": __version__,
        },
        **entity.options,
    }
    topic = f"{settings.discovery_prefix}/{entity.component}/{device_id}/{entity.key}/config"
    return topic, payload


def _entity_id(entity: Entity, root: str) -> str:
    """What Home Assistant makes of the two names, unless it adds the device's area to them.

    It spells any letter outside ASCII in this id just as it would in a name.
    """
    words = re.findall(r"(?:[a-z0-9]|[^\x00-\x7f])+", f"{root} {entity.name}".lower())
    return f"{entity.component}.{'_'.join(words)}"
