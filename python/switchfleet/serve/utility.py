"""Follows one OpenADR program: polls its events, keeps them across restarts, and sends each report once."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from .config import OpenAdr
from .events import SIMPLE, Event, Interval, is_for, parse_event, reports_due
from .files import log, replace, stored
from .vtn import Vtn, VtnError

# The site's kWh between two times, and its DATA_QUALITY.
Meter = Callable[[float, float], tuple[float, str]]
# A report that has been due for longer is given up.
REPORT_SECONDS = 2 * 86400


class Utility:
    """`events` is replaced whole, so another thread may read it at any time."""

    def __init__(self, settings: OpenAdr, folder: Path) -> None:
        self._settings, self._vtn = settings, Vtn(settings)
        self._poll_file, self._sent_file = folder / "events.json", folder / "reports.json"
        self._poll, self._sent = stored(self._poll_file), stored(self._sent_file)
        if self._poll.get("source") != self._source():
            self._poll = {}
        self._named: set[str] = set()
        self.events: Sequence[Event] = self._parse()

    def _source(self) -> list[str]:
        return [self._settings.url, self._settings.program]

    @property
    def last_poll(self) -> float:
        return float(self._poll.get("time", 0))

    def _parse(self) -> list[Event]:
        events, remarks, settings, is_3_1 = [], set(), self._settings, self._poll.get("is_3_1", True)
        names = {*settings.targets, f"VEN_NAME={settings.client_id}", f"PROGRAM_NAME={settings.program}"}
        for given, first_seen in self._poll.get("events", ()):
            name = f"event {str(given.get('id'))[:60]!r}"
            # A 3.1 server lists only the targets that this client has been granted.
            if (settings.targets or not is_3_1) and not is_for(given, names):
                remarks.add(f"{name} is set aside, as it has none of our targets")
                continue
            try:
                event = parse_event(given, first_seen, settings.client_id, self._poll["descriptors"], is_3_1)
            except ValueError as error:
                remarks.add(f"{name} is set aside: {error}")
                continue
            events.append(event)
            remarks |= {f"{name}: {remark}" for remark in event.remarks}
            if not self._settings.simple_kw and any(SIMPLE in own.values for own in event.intervals):
                remarks.add(f"{name}: its SIMPLE levels are not acted on; give simple_kw")
        for remark in sorted(remarks - self._named):
            log.warning("%s", remark)
        self._named = remarks
        return events

    def poll(self, now: float) -> None:
        """A poll that fails in any part changes nothing, so the caps that were known still hold."""
        wanted = self._settings.program
        programs = [own for own in self._vtn.every("/programs") if isinstance(own, dict)]
        program = next((own for key in ("programName", "id") for own in programs if str(own.get(key)) == wanted), None)
        if program is None:
            raise VtnError(f"the server lists no program {wanted!r}; give its name or its id")
        own_id = str(program.get("id"))
        seen = {str(given.get("id")): (given, time) for given, time in self._poll.get("events", ())}
        listed = {str(given.get("id")): given for given in self._vtn.events(own_id)}
        # An event that is put again with other contents is a new one.
        events = [seen[name] if seen.get(name, ({},))[0] == given else (given, now) for name, given in listed.items()]
        # A server need not list the events that are over, but they may still owe a report.
        owing = (own.id for own in self.events if own.requests and now - REPORT_SECONDS < own.end <= now)
        events += [seen[name] for name in owing if name not in listed]
        self._poll = {
            "source": self._source(),
            "time": now,
            "program_id": own_id,
            "descriptors": program.get("payloadDescriptors") or [],
            "events": events,
            "is_3_1": self._vtn.is_3_1,
        }
        self.events = self._parse()
        replace(self._poll_file, json.dumps(self._poll))

    def report(self, now: float, meter: Meter) -> None:
        """`now` is how far the meter has been recorded."""
        for event in self.events:
            for plain, payload, intervals in reports_due(event, now - REPORT_SECONDS, now):
                # Some servers keep names unique over all clients. Release 1.1 sent the plain name.
                name = plain if plain in self._sent else f"{self._settings.client_id[:48]}-{plain[-79:]}"
                if self._sent.get(name, {}).get("is_settled"):
                    continue
                measured = [(own, *meter(own.start, own.end)) for own in intervals]
                if any(quality != "MISSING" or kwh for _, kwh, quality in measured):
                    self._send_once(name, event, self._body(name, event, payload, measured), now)

    def _note(self, name: str, now: float, is_settled: bool) -> None:
        self._sent = {key: own for key, own in self._sent.items() if own["time"] > now - 2 * REPORT_SECONDS}
        self._sent[name] = {"time": now, "is_settled": is_settled}
        replace(self._sent_file, json.dumps(self._sent))

    def _send_once(self, name: str, event: Event, body: Mapping[str, Any], now: float) -> None:
        """The attempt is noted first. If its outcome is then lost, the server is asked before any second one."""
        query = {"eventID": event.id, "clientName": self._settings.client_id}
        held = self._vtn.every("/reports", query) if name in self._sent else []
        if not any(
            isinstance(own, dict) and (own.get("reportName"), own.get("clientName")) == (name, body["clientName"])
            for own in held
        ):
            self._note(name, now, False)
            try:
                self._vtn.call("/reports", body)
            except VtnError as error:
                if error.status not in (400, 404, 409, 422):
                    raise
                log.warning("the report %r is refused, and is not sent again: %s", name, error)
        self._note(name, now, True)

    def _body(
        self, name: str, event: Event, payload: str, measured: Sequence[tuple[Interval, float, str]]
    ) -> dict[str, Any]:
        intervals = []
        for own, kwh, quality in measured:
            start = datetime.fromtimestamp(round(own.start), UTC).isoformat().replace("+00:00", "Z")
            payloads = [
                {
                    "type": payload,
                    "values": [round(kwh if payload == "USAGE" else 3600 * kwh / (own.end - own.start), 4)],
                }
            ]
            payloads += [{"type": "DATA_QUALITY", "values": [quality]}] * (quality != "OK")
            period = {"start": start, "duration": f"PT{round(own.end - own.start)}S"}
            intervals.append({"id": own.id, "intervalPeriod": period, "payloads": payloads})
        descriptor = {
            "objectType": "REPORT_PAYLOAD_DESCRIPTOR",
            "payloadType": payload,
            "units": "KWH" if payload == "USAGE" else "KW",
        } | ({"readingType": "MEAN"} if payload == "DEMAND" else {})
        return ({} if self._vtn.is_3_1 else {"programID": self._poll["program_id"]}) | {
            "eventID": event.id,
            "clientName": self._settings.client_id,
            "reportName": name,
            "payloadDescriptors": [descriptor],
            "resources": [{"resourceName": "AGGREGATED_REPORT", "intervals": intervals}],
        }
