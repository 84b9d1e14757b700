"""A real broker, and a subscriber that reads its messages as Home Assistant does."""

import getpass
import json
import re
import socket
import subprocess
import threading
from contextlib import suppress
from functools import cache

from jinja2 import StrictUndefined, Template
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from support.fieldbus import eventually

PASSWORD = "sésame ouvre-toi"


@cache
def compiled(template):
    return Template(template, undefined=StrictUndefined)


class Mosquitto:
    def __init__(self, program, folder, port):
        self.port, self._program, self._folder = port, program, folder
        self._process, self._subscribers = None, []

    def start(self, options="allow_anonymous true"):
        config = self._folder / "mosquitto.conf"
        config.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{options}\n")
        self._process = subprocess.Popen([self._program, "-c", config], stderr=subprocess.DEVNULL)
        eventually(self._is_listening)

    def stop(self):
        while self._subscribers:
            self._subscribers.pop().close()
        if self._process:
            self._process.kill()
            self._process.wait()

    def subscribe(self, **login):
        self._subscribers.append(Home(self.port, **login))
        return self._subscribers[-1]

    def _is_listening(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True


class Home:
    def __init__(self, port, ca_file=None, login=("roof", PASSWORD)):
        self.messages, self.retained, self.states = {}, set(), 0
        subscribed = threading.Event()
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_message = self._note
        self._client.on_subscribe = lambda *_: subscribed.set()
        if ca_file:
            self._client.tls_set(ca_file)
            self._client.tls_insecure_set(True)
            self._client.username_pw_set(*login)
        self._client.connect("127.0.0.1", port)
        self._client.subscribe("#")
        self._client.loop_start()
        assert subscribed.wait(30)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic, payload, retain=False):
        """Returns once the broker has it."""
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(30)

    def answer(self, topic, respond):
        self._client.message_callback_add(topic, lambda client, _, m: client.publish(*respond(m)))

    def _note(self, client, _, message):
        self.messages = self.messages | {message.topic: message.payload.decode()}
        self.states += message.topic == "sunahead/state"
        if message.retain:
            self.retained.add(message.topic)

    def json(self, leaf):
        return json.loads(self.messages.get(f"sunahead/{leaf}", "{}"))

    def sensors_at(self, status):
        eventually(lambda: {self.json(t).get("status") for t in ("state", "forecast")} == {status})
        return {topic[3]: self._state(sensor) for topic, sensor in self._discovered()}

    def entities(self):
        """States by entity id, for a device that has been given an area."""

        def entity_id(topic, sensor):
            names = f"Roof {sensor['device']['name']} {sensor['name']}"
            name = sensor.get("default_entity_id", "").partition(".")[2] or names
            return f"{topic[1]}.{re.sub('[^a-z0-9]+', '_', name.lower())}"

        return {entity_id(t, sensor): self._state(sensor) for t, sensor in self._discovered()}

    def _discovered(self):
        for topic, payload in self.messages.items():
            if topic.startswith("homeassistant/"):
                yield topic.split("/"), json.loads(payload)

    def _state(self, sensor):
        if any(self._text(a["topic"], a) != "online" for a in sensor["availability"]):
            return "unavailable"
        text = self._text(sensor["state_topic"], sensor)
        return "unknown" if text == "None" else text

    def _text(self, topic, entry):
        if "value_template" not in entry:
            return self.messages[topic]
        template = compiled(entry["value_template"])
        return template.render(value_json=json.loads(self.messages[topic]))
