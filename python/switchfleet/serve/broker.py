"""The connection to the MQTT broker."""

from __future__ import annotations

import json
import re
import ssl
import threading
import time
import uuid
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from urllib.parse import quote, unquote

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from .. import Command
from .config import Mqtt, read_secret
from .files import log
from .inbox import Inbox

PATIENCE_SECONDS = 20
# Mosquitto, as it comes, drops what a subscriber is 1,000 messages behind, so commands go in bursts of half that.
BURST = 500
ECHO_SECONDS = 1


def topic_level(name: str) -> str:
    """An id as one level of a topic. What MQTT would take for a separator or a wildcard is percent-encoded."""
    return re.sub(r"[%/+#\x00-\x1f\x7f-\x9f]", lambda found: quote(found[0], safe=""), name)


class Broker:
    """It connects in the background, and again whenever the connection is lost."""

    def __init__(self, settings: Mqtt, inbox: Inbox) -> None:
        self._prefix, self._inbox = settings.prefix, inbox
        self._status: dict[str, Any] = {
            "online": True,
            "time": None,
            "status": None,
            "power_kw": None,
            "doubt_count": None,
        }
        self.is_up, self._has_echo = threading.Event(), threading.Event()
        self._seconds_per_burst = BURST / settings.commands_per_second
        self._topics, self._echo_topic = [f"{self._prefix}/readings/#", f"{self._prefix}/site"], ""
        self._trouble = ""
        client = self._client = Client(CallbackAPIVersion.VERSION2, f"switchfleet-{uuid.uuid4().hex[:10]}")
        if settings.username:
            client.username_pw_set(
                settings.username, read_secret(settings.password_file) if settings.password_file else None
            )
        if settings.tls or settings.ca_file:
            client.tls_set_context(ssl.create_default_context(cafile=settings.ca_file))
        client.on_connect, client.on_message = self._connected, self._heard
        client.on_subscribe, client.on_disconnect = self._subscribed, self._disconnected
        client.on_connect_fail = lambda *_: self._name(
            f"at {settings.host}:{settings.port} cannot be reached or verified"
        )
        client.will_set(f"{self._prefix}/status", json.dumps(self._status | {"online": False}), qos=1, retain=True)
        client.reconnect_delay_set(1, 10)
        client.connect_async(settings.host, settings.port, keepalive=30)
        client.loop_start()

    def _name(self, trouble: str) -> None:
        """Once, for as long as it lasts."""
        if trouble != self._trouble:
            log.warning("the broker %s", trouble)
        self._trouble = trouble

    def _subscribed(self, _client: Client, _data: Any, _request: int, reasons: Sequence[Any], _properties: Any) -> None:
        if len(reasons) != len(self._topics):
            return
        refused = [topic for topic, reason in zip(self._topics, reasons, strict=True) if reason.is_failure]
        if refused:
            self._name(f"refuses the subscription to {' and '.join(refused)}; give this user the right to read it")
        if self._topics[0] not in refused:
            self.is_up.set()

    def _disconnected(self, _client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        self.is_up.clear()
        if reason.is_failure and not self._trouble.startswith("refuses us"):
            self._name("has closed the connection; if it wants TLS, set tls")

    def _connected(self, client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            return self._name(f"refuses us: {reason}; check username and password_file")
        self._trouble = self._echo_topic = ""
        client.subscribe([(topic, 0) for topic in self._topics])
        client.publish(f"{self._prefix}/status", json.dumps(self._status), qos=1, retain=True)

    def _heard(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        if message.topic.startswith(f"{self._prefix}/commands/"):
            return self._has_echo.set()
        rest = message.topic.removeprefix(f"{self._prefix}/")
        name = None if rest == "site" else unquote(rest.partition("/")[2])
        if message.payload:
            self._inbox.add(name, bytes(message.payload), time.time(), message.retain)

    def send(self, commands: Iterable[Command], status: Mapping[str, Any]) -> bool:
        """Returns whether the broker has them all.

        Commands go at QoS 0, since one that was queued through an outage could break a lockout by coming late. The
        status follows on the same connection at QoS 1, so its receipt covers them.
        """
        messages = [(f"{self._prefix}/commands/{topic_level(own.id)}", json.dumps(own._asdict())) for own in commands]
        if messages:
            self._listen_for(messages[0][0])
        results, began = set(), time.monotonic()
        for place, message in enumerate(messages):
            if place % BURST == 0:
                time.sleep(max(began + place // BURST * self._seconds_per_burst - time.monotonic(), 0))
            results.add(self._client.publish(*message).rc)
        self._status = self._status | dict(status)
        if not self.is_up.is_set():
            return False
        receipt = self._client.publish(f"{self._prefix}/status", json.dumps(self._status), qos=1, retain=True)
        try:
            receipt.wait_for_publish(PATIENCE_SECONDS)
            # MQTT 3.1.1 acknowledges a message that it refuses, so only its echo shows that one went out.
            if messages and not self._has_echo.wait(ECHO_SECONDS):
                self._name(
                    f"does not pass on {self._prefix}/commands/#; give this user the rights to write and to read it"
                )
            return receipt.is_published() and not any(results)
        except (RuntimeError, ValueError):
            return False

    def _listen_for(self, topic: str) -> None:
        self._has_echo.clear()
        if topic == self._echo_topic:
            return
        if self._echo_topic:
            self._client.unsubscribe(self._echo_topic)
        self._client.subscribe(topic)
        self._echo_topic = topic

    def close(self, commands: Iterable[Command] = ()) -> None:
        self.send(commands, {"online": False})
        self._client.disconnect()
        self._client.loop_stop()
