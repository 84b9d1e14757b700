"""The connection on which the forecast is published, what is published, and when."""

import asyncio
import json
import logging
import zlib
from typing import Any

from sunahead.broker import BrokerConnection
from sunahead.config.connection_settings import MqttSettings
from sunahead.outputs.identity import serial_number
from sunahead.outputs.mqtt.discovery import (
    ENTITIES,
    EXPIRY_S,
    POWER_AHEAD_KEYS,
    Topics,
    announcement,
)
from sunahead.outputs.registers import BLOCKS, decode, encode
from sunahead.outputs.snapshot import Reading, SnapshotStore
from sunahead.report import LEAD_STEP_S
from sunahead.status import Status

log = logging.getLogger(__name__)

LOOK_PERIOD_S = 0.25
"""How often we look for a new snapshot, and so the highest rate of messages."""
HEARTBEAT_S = EXPIRY_S / 3

_SERIES = [block.registers[-1].name for block in BLOCKS if block.registers[-1].count > 1]
_FORECAST_HEADER = ("status", "sequence", "frame_unix_s", "lead_step_s")


class Publisher(BrokerConnection):
    """Everything is sent at QoS 0: an old forecast is worse than none, so nothing is queued."""

    def __init__(self, settings: MqttSettings, availability_topic: str) -> None:
        # With a stable id, the broker ends our previous session before it starts this one, and
        # that session's will cannot arrive later and mark us offline.
        instance = zlib.crc32(f"{serial_number()}/{settings.topic}".encode())
        super().__init__(settings, client_id=f"sunahead{instance:08x}")
        self.session = 0
        """Rises with each connection. A restarted broker may have forgotten everything."""
        self._availability_topic = availability_topic
        self._client.will_set(availability_topic, "offline", retain=True)

    async def close(self) -> None:
        self.publish(self._availability_topic, "offline", retain=True)
        await super().close()

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        if self.is_connected:
            self._client.publish(topic, payload, retain=retain)

    def _begin_session(self) -> None:
        log.info("Publishing to the MQTT broker at %s", self.place)
        self._client.publish(self._availability_topic, "online", retain=True)
        self.session += 1

    def _note_fault(self) -> None:
        log.warning("The MQTT broker at %s %s", self.place, self.fault)


class MqttService:
    """Values are never retained: after a power cut, a kept forecast would pass for a fresh one."""

    def __init__(self, settings: MqttSettings, store: SnapshotStore) -> None:
        self._settings = settings
        self._store = store
        self._topics = Topics.under(settings.topic)
        self._broker = Publisher(settings, self._topics.availability)
        self._announced: dict[str, tuple[int, str]] = {}
        """The broker session in which each entity was last announced, and under what name."""
        self._published: object = None
        self._heartbeat_due_s = 0.0
        self._task: asyncio.Task[None] | None = None

    @property
    def fault(self) -> str | None:
        fault = self._broker.fault
        return fault and f"The MQTT broker at {self._broker.place} {fault}."

    async def start(self) -> None:
        self._broker.open()
        self._task = asyncio.create_task(self._keep_publishing(), name="mqtt")

    async def stop(self) -> None:
        if self._task:
            self._task.cancel()
            await self._broker.close()

    async def _keep_publishing(self) -> None:
        while True:
            await asyncio.sleep(LOOK_PERIOD_S)
            try:
                if self._broker.is_connected:
                    self._publish_if_due()
            except Exception:
                log.exception("The forecast could not be published over MQTT")

    def _publish_if_due(self) -> None:
        reading, now_s = self._store.read(), self._store.clock()
        relay = reading.relay and (reading.relay.on, reading.relay.fault)
        signature = (self._broker.session, reading.sequence, reading.status, reading.flags, relay)
        if signature == self._published and now_s < self._heartbeat_due_s:
            return
        self._published, self._heartbeat_due_s = signature, now_s + HEARTBEAT_S

        # By way of the registers, so that MQTT and Modbus cannot disagree.
        state = decode(encode(reading)).as_json()
        series = {name: state.pop(name) for name in _SERIES}
        state |= _power_ahead(series["ac_w"]) | _reference(reading)
        if self._settings.discovery:
            self._announce(state)
        self._send(self._topics.state, state)
        self._send(self._topics.forecast, {key: state[key] for key in _FORECAST_HEADER} | series)

    def _announce(self, state: dict[str, Any]) -> None:
        session = self._broker.session
        for entity in ENTITIES:
            has_existed = entity.key in self._announced or state[entity.key] is not None
            name = entity.name_in(state)
            is_due = self._announced.get(entity.key) != (session, name)
            if is_due and (has_existed or not entity.is_optional):
                self._send(*announcement(entity, self._settings, name), retain=True)
                self._announced[entity.key] = session, name

    def _send(self, topic: str, message: dict[str, Any], *, retain: bool = False) -> None:
        self._broker.publish(topic, json.dumps(message, separators=(",", ":")), retain=retain)


def _reference(reading: Reading) -> dict[str, str | None]:
    report = None if reading.status is Status.STALE else reading.report
    return {
        "reference_state": report.reading_state if report else None,
        "reference_cause": report.reading_cause if report else None,
    }


def _power_ahead(ac_w: list[float | None] | None) -> dict[str, int | None]:
    ahead = {key: ac_w[s // LEAD_STEP_S] if ac_w else None for s, key in POWER_AHEAD_KEYS.items()}
    return {key: None if watts is None else round(watts) for key, watts in ahead.items()}
