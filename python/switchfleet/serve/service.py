"""One step of the service: readings and a schedule in; commands, status, the journal and metrics out."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace as changed
from typing import Any

from .. import Command, InputError, LiveResult, MachineError
from .config import Config
from .files import log, replace, rows_by_id, table
from .inbox import COLUMNS, Batch, Inbox
from .journal import Call, Journal, decide
from .schedule import RollingSchedule, refuse_numbered_limits, stamp
from .utility import Utility
from .vtn import VtnError

Send = Callable[[Iterable[Command], Mapping[str, Any]], bool]


def _readings_table(rows: Mapping[str, Mapping[str, Any]]) -> str:
    return table([("id", *COLUMNS), *((name, *(row.get(column) for column in COLUMNS)) for name, row in rows.items())])


class Service:
    def __init__(self, config: Config, inbox: Inbox, send: Send, clock: Callable[[], float] = time.time) -> None:
        refuse_numbered_limits(config.case)
        self._config, self._inbox, self._send, self._clock = config, inbox, send, clock
        self._schedule, self._journal = RollingSchedule(config), Journal(config)
        self._utility = Utility(config.openadr, config.state) if config.openadr else None
        self._unconfirmed = config.state / "unconfirmed"
        self._counts = {"steps_total": 0, "failed_steps_total": 0, "missed_steps_total": 0, "bad_messages_total": 0}
        self._gauges: dict[str, float] = {"shadow": config.shadow}
        self._metered_until = 0.0
        self._warnings: dict[str, None] = {}  # Of the last step, in order.
        self.latest: LiveResult | None = None

    def poll(self) -> None:
        """Talks to the utility. It may run on a thread of its own."""
        if self._utility is None:
            return
        try:
            self._utility.poll(self._clock())
            if not self._config.shadow and self._metered_until:
                self._utility.report(self._metered_until, self._journal.energy)
        except (InputError, OSError, VtnError) as error:
            log.warning("OpenADR: %s. The events that were known still hold", error)

    def step(self) -> bool:
        """Returns whether there was a decision. Without one, the commands that stand run out by themselves."""
        now, began, batch = self._clock(), time.monotonic(), self._inbox.take()
        self._counts["steps_total"] += 1
        self._counts["bad_messages_total"] += batch.bad_messages
        try:
            self._decide_and_send(now, batch)
            has_decided = True
        except (InputError, MachineError, OSError) as error:
            log.error("there is no decision for %s: %s", stamp(self._config, now), error)
            self._counts["failed_steps_total"] += 1
            has_decided = False
            self._send(
                (), {"time": stamp(self._config, now), "status": "failed", "power_kw": None, "doubt_count": None}
            )
        self._gauges["step_seconds"] = time.monotonic() - began
        self._write_metrics()
        return has_decided

    def _decide_and_send(self, now: float, batch: Batch) -> None:
        config, state_file = self._config, self._config.state / "state.csv"
        state = state_file.read_text() if state_file.exists() else ""
        schedule = self._schedule.around(now, self._utility.events if self._utility else ())
        call = Call(
            stamp(config, now),
            state,
            _readings_table(self._with_safe_timers(batch.rows, state)),
            schedule,
            batch.site_kw,
        )
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always")
            found = self._shadow(call, batch) if config.shadow else self._command(call)
        logged, self._warnings = self._warnings, dict.fromkeys(str(warning.message) for warning in heard)
        for message in self._warnings:
            if message not in logged:
                log.warning("%s", message)
        result, last, self.latest = found.result, self.latest, found
        status = {
            "time": found.time,
            "status": result.status,
            "power_kw": result.power_kw,
            "doubt_count": len(found.doubts),
            "shadow": config.shadow,
        }
        self._inbox.note_commands(self._clock())
        if self._send(() if config.shadow else found.commands, status):
            self._unconfirmed.unlink(missing_ok=True)
        log.info(
            "%s: %s, %.1f kW, %d ON, %d doubts",
            found.time,
            result.status,
            result.power_kw,
            len(found.on),
            len(found.doubts),
        )
        self._counts["missed_steps_total"] += result.status != "ok"
        self._gauges |= {
            "last_decision_timestamp_seconds": now,
            "power_kw": result.power_kw,
            "missed_kw": result.missed_kw,
        }
        self._gauges |= {"doubts": len(found.doubts), "units_heard": len(batch.rows), "units_on": len(found.on)}
        self._journal.record(now, call, found)
        self._record_power(now, batch, found, last)

    def _command(self, call: Call) -> LiveResult:
        replace(self._unconfirmed, "")
        return decide(call, self._config.case, self._config.state, self._config.options, self._config.timezone)

    def _shadow(self, call: Call, batch: Batch) -> LiveResult:
        """The decision is made on a copy of the state. The state itself follows the units' own thermostats."""
        config, aside = self._config, self._config.state / "shadow"
        replace(aside / "state.csv", call.state)
        found = decide(call, config.case, aside, config.options, config.timezone)
        left_alone = _readings_table({name: row | {"available": 0} for name, row in batch.rows.items()})
        decide(
            changed(call, readings=left_alone),
            config.case,
            config.state,
            changed(config.options, method="thermostat"),
            config.timezone,
        )
        return found

    def _with_safe_timers(self, rows: dict[str, dict[str, Any]], state: str) -> dict[str, dict[str, Any]]:
        """If the last commands may not have gone out, a unit that does not show its switch may change only now."""
        if not self._unconfirmed.exists() or self._config.shadow:
            return rows
        told = {name: row["on"] for name, row in rows_by_id(state).items() if row.get("on")}
        silent = {name: on for name, on in told.items() if rows.get(name, {}).get("on") is None}
        return rows | {name: rows.get(name, {}) | {"on": int(on), "minutes_in_state": 0} for name, on in silent.items()}

    def _record_power(self, now: float, batch: Batch, found: LiveResult, last: LiveResult | None) -> None:
        """From the site's meter, or else from the units' own, or else as it was decided."""
        meters = [batch.rows.get(command.id, {}).get("power_kw") for command in found.commands]
        known = [kw for kw in meters if isinstance(kw, int | float) and 0 <= kw < 1e9]
        if batch.site_kw is not None or len(known) == len(meters):
            self._journal.record_power(now, sum(known) if batch.site_kw is None else batch.site_kw, "OK")
        elif last is not None:
            self._journal.record_power(now, last.result.power_kw, "ESTIMATED")
        self._metered_until = now

    def _write_metrics(self) -> None:
        gauges = self._gauges | (
            {"last_poll_timestamp_seconds": self._utility.last_poll, "events": len(self._utility.events)}
            if self._utility
            else {}
        )
        lines = [
            f"# TYPE switchfleet_{name} {kind}\nswitchfleet_{name} {float(value)}\n"
            for kind, values in (("counter", self._counts), ("gauge", gauges))
            for name, value in values.items()
        ]
        try:
            replace(self._config.state / "metrics.prom", "".join(lines))
        except OSError as error:
            log.error("the metrics cannot be written: %s", error)
