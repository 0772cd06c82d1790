"""The connection to the MQTT broker."""

from __future__ import annotations

import json
import re
import ssl
import threading
import time
import uuid
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import quote, unquote

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from .. import Command
from .config import Mqtt, read_secret
from .files import log
from .inbox import Inbox

PATIENCE_SECONDS = 20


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
        self.is_up = threading.Event()
        client = self._client = Client(CallbackAPIVersion.VERSION2, f"switchfleet-{uuid.uuid4().hex[:10]}")
        if settings.username:
            client.username_pw_set(
                settings.username, read_secret(settings.password_file) if settings.password_file else None
            )
        if settings.tls or settings.ca_file:
            client.tls_set_context(ssl.create_default_context(cafile=settings.ca_file))
        client.on_connect, client.on_message = self._connected, self._heard
        client.on_subscribe = lambda *_: self.is_up.set()
        client.on_disconnect = lambda *_: self.is_up.clear()
        client.on_connect_fail = lambda *_: log.warning(
            "the broker at %s:%s cannot be reached or verified", settings.host, settings.port
        )
        client.will_set(f"{self._prefix}/status", json.dumps(self._status | {"online": False}), qos=1, retain=True)
        client.reconnect_delay_set(1, 10)
        client.connect_async(settings.host, settings.port, keepalive=30)
        client.loop_start()

    def _connected(self, client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            return log.warning("the broker refuses us: %s; check username and password_file", reason)
        client.subscribe([(f"{self._prefix}/readings/#", 0), (f"{self._prefix}/site", 0)])
        client.publish(f"{self._prefix}/status", json.dumps(self._status), qos=1, retain=True)

    def _heard(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        rest = message.topic.removeprefix(f"{self._prefix}/")
        name = None if rest == "site" else unquote(rest.partition("/")[2])
        if message.payload:
            self._inbox.add(name, bytes(message.payload), time.time(), message.retain)

    def send(self, commands: Iterable[Command], status: Mapping[str, Any]) -> bool:
        """Returns whether the broker has them all.

        Commands go at QoS 0, since one that was queued through an outage could break a lockout by coming late. The
        status follows on the same connection at QoS 1, so its receipt covers them.
        """
        results = {
            self._client.publish(f"{self._prefix}/commands/{topic_level(own.id)}", json.dumps(own._asdict())).rc
            for own in commands
        }
        self._status = self._status | dict(status)
        if not self.is_up.is_set():
            return False
        receipt = self._client.publish(f"{self._prefix}/status", json.dumps(self._status), qos=1, retain=True)
        try:
            receipt.wait_for_publish(PATIENCE_SECONDS)
            return receipt.is_published() and not any(results)
        except (RuntimeError, ValueError):
            return False

    def close(self, commands: Iterable[Command] = ()) -> None:
        self.send(commands, {"online": False})
        self._client.disconnect()
        self._client.loop_stop()
