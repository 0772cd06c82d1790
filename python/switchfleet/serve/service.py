"""One step of the service: readings and a schedule in; commands, status, the journal and metrics out."""

from __future__ import annotations

import math
import re
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace as changed
from datetime import datetime
from typing import Any

from .. import Command, InputError, LiveResult, MachineError
from .clock import Moment, next_moment
from .config import Config
from .decision import Call, decide, read_tables, state_at
from .evidence import Decided, has_passed_cap, may_pass_cap, used_kw
from .files import log, replace, rows_by_id, table
from .inbox import COLUMNS, Batch, Inbox
from .journal import Journal
from .metrics import prometheus_text
from .schedule import RollingSchedule, asks_nothing, current_row, refuse_numbered_limits, stamp
from .utility import Utility
from .vtn import VtnError
from .watch import Rows, Watch

Send = Callable[[Iterable[Command], Mapping[str, Any]], bool]


def _readings_table(rows: Rows) -> str:
    return table([("id", *COLUMNS), *((name, *(row.get(column) for column in COLUMNS)) for name, row in rows.items())])


class Service:
    """All that a decision needs is kept in memory. The state folder is a record, and a start for the next process."""

    def __init__(self, config: Config, inbox: Inbox, send: Send, clock: Callable[[], float] = time.time) -> None:
        tables = read_tables(config.case)
        refuse_numbered_limits(config.case, tables)
        self._config, self._inbox, self._send, self._clock = config, inbox, send, clock
        self._schedule, self._journal, self._watch = RollingSchedule(config), Journal(config), Watch(config)
        self._utility = Utility(config.openadr, config.state) if config.openadr else None
        state_file, self._marker = config.state / "state.csv", config.state / "unconfirmed"
        self._state = state_file.read_text(errors="replace") if state_file.exists() else ""
        self._is_unconfirmed = self._marker.exists()
        self._good_tables = self._journal.last_tables() or tables
        counts = ("steps_total", "failed_steps_total", "missed_steps_total", "bad_messages_total")
        self._metrics: dict[str, float] = dict.fromkeys(counts, 0.0) | {"shadow": config.shadow}
        self._moment: Moment | None = None
        self._last: Decided | None = None
        self._has_meter, self._metered_until = False, 0.0
        self._logged: set[str] = set()  # The last step's warnings, without their figures.
        self._is_recording = True
        self.latest: LiveResult | None = None

    def poll(self) -> None:
        """Talks to the utility. It may run on a thread of its own."""
        if self._utility is None:
            return
        try:
            self._utility.poll(self._clock() - (self._moment.jump if self._moment else 0))
            if not self._config.shadow and self._metered_until:
                self._utility.report(self._metered_until, self._journal.energy)
        except (InputError, OSError, VtnError) as error:
            log.warning("OpenADR: %s. The events that were known still hold", error)

    def step(self) -> bool:
        """Returns whether there was a decision. Without one, the commands that stand run out by themselves."""
        moment = next_moment(self._moment, self._clock(), time.monotonic(), 60 * self._config.step_minutes)
        self._moment, batch = moment, self._inbox.take()
        self._metrics["steps_total"] += 1
        self._metrics["bad_messages_total"] += batch.bad_messages
        with self._logging_once():
            try:
                self._decide_and_send(moment, batch)
                has_decided = True
            except (InputError, MachineError, OSError) as error:
                when = stamp(self._config, moment.time)
                log.error("there is no decision for %s: %s", when, error)
                self._metrics["failed_steps_total"] += 1
                self._last, has_decided = None, False
                self._send((), {"time": when, "status": "failed", "power_kw": None, "doubt_count": None})
            self._metrics["step_seconds"] = time.monotonic() - moment.monotonic
            self.write_metrics(broker_is_up=True)
        return has_decided

    @contextmanager
    def _logging_once(self) -> Iterator[None]:
        """A warning that holds from step to step is logged once, though its line or its reading changes."""
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always")
            yield
        texts = (str(warning.message) for warning in heard)
        holding = {re.sub(r"(line|step) \S+|(?<= )-?[\d.]+(?= )", "", text): text for text in texts}
        for key, text in holding.items():
            if key not in self._logged:
                log.warning("%s", text)
        self._logged = set(holding)

    @contextmanager
    def _recording(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._is_recording = False
            warnings.warn(
                f"{self._config.state}: cannot be written ({error.strerror}); control goes on, but nothing is recorded",
                stacklevel=1,
            )

    def _decide_and_send(self, moment: Moment, batch: Batch) -> None:
        config, now = self._config, moment.time
        rows = self._with_safe_timers(self._watch.hear(batch.rows))
        schedule = self._schedule.around(now, self._utility.events if self._utility else ())
        call, found = self._decide(
            Call(stamp(config, now), self._state, _readings_table(rows), schedule, batch.site_kw)
        )
        self._state = self._state_in_shadow(call, batch) if config.shadow else found.state_text
        was_recording, self._is_recording, self._is_unconfirmed = self._is_recording, True, not config.shadow
        with self._recording():
            if self._is_unconfirmed:
                replace(self._marker, "")
            replace(config.state / "state.csv", self._state)

        step = _decided(found, schedule)
        self._has_meter = self._has_meter or batch.site_kw is not None or found._start["other_error_kw"] != 0
        meter_is_silent = self._has_meter and batch.site_kw is None
        commands = [] if config.shadow else self._commands(moment, call, found, step)
        self.latest = found if config.shadow else changed(found, commands=commands)
        status = self._status(moment, batch, found, step, meter_is_silent)
        self._inbox.note_commands(self._clock())
        facts = {"time": found.time, "status": status, "power_kw": step.power_kw, "doubt_count": len(found.doubts)}
        if self._send(commands, facts | {"shadow": config.shadow, "recording": was_recording and self._is_recording}):
            self._is_unconfirmed = False
            with self._recording():
                self._marker.unlink(missing_ok=True)
        log.info(
            "%s: %s, %.1f kW, %d ON, %d doubts", found.time, status, step.power_kw, len(step.on), len(found.doubts)
        )
        self._metrics["missed_steps_total"] += status not in ("ok", "unverified")
        self._metrics |= {
            "last_decision_timestamp_seconds": now,
            "power_kw": step.power_kw,
            "missed_kw": found.result.missed_kw,
            "doubts": len(found.doubts),
            "units_heard": len(batch.rows),
            "units_on": len(step.on),
            "units_silent": len(self._watch.silent),
            "units_wrong_way": len(self._watch.wrong_way),
            "site_meter_silent": meter_is_silent,
            "clock_jump_seconds": moment.jump,
        }
        last, self._last, self._metered_until = self._last, step, now
        unheard = step.rated_kw.keys() - batch.rows.keys()
        kw, quality = used_kw(batch, last or step, unheard & self._watch.reporting, meter_is_silent)
        with self._recording():
            if quality == "OK" or (quality == "ESTIMATED" and last):
                self._journal.record_power(now, kw, quality)
            self._journal.record(now, call, found)

    def _decide(self, call: Call) -> tuple[Call, LiveResult]:
        """On the case as it is now, or else as it last gave a decision."""
        try:
            tables = read_tables(self._config.case)
            refuse_numbered_limits(self._config.case, tables)
            call, found = self._decide_on(call, tables)
        except (InputError, OSError) as error:
            warnings.warn(f"{error}. The case as it last gave a decision still holds", stacklevel=1)
            self._metrics["case_is_stale"] = True
            return self._decide_on(call, self._good_tables)
        self._good_tables, self._metrics["case_is_stale"] = tables, False
        return call, found

    def _decide_on(self, call: Call, tables: Mapping[str, bytes]) -> tuple[Call, LiveResult]:
        config = self._config
        is_idle = not config.control_when_idle and not tables.get("limits.csv") and asks_nothing(call.schedule)
        options = changed(config.options, method="thermostat") if is_idle else config.options
        call = changed(call, tables=tables, options=options, timezone=config.timezone, is_idle=is_idle)
        found = decide(call, config.case, config.state)
        if not found.out_of_order:
            return call, found
        warnings.warn("the clock has gone back, so the state is taken as that of now", stacklevel=1)
        call = changed(call, state=state_at(call.state, call.time))
        return call, decide(call, config.case, config.state)

    def _state_in_shadow(self, call: Call, batch: Batch) -> str:
        """The state follows the units' own thermostats, and not the decision."""
        left_alone = _readings_table({name: row | {"available": 0} for name, row in batch.rows.items()})
        call = changed(call, readings=left_alone, options=changed(call.options, method="thermostat"))
        return decide(call, self._config.case, self._config.state).state_text

    def _with_safe_timers(self, rows: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """If the last commands may not have gone out, a unit that does not show its switch may change only now."""
        if not self._is_unconfirmed or self._config.shadow:
            return rows
        told = {name: row["on"] for name, row in rows_by_id(self._state).items() if row.get("on") in ("0", "1")}
        silent = {name: on for name, on in told.items() if rows.get(name, {}).get("on") is None}
        return rows | {name: rows.get(name, {}) | {"on": int(on), "minutes_in_state": 0} for name, on in silent.items()}

    def _commands(self, moment: Moment, call: Call, found: LiveResult, step: Decided) -> list[Command]:
        missed = {doubt.id for doubt in found.doubts if doubt.kind == "missing"}
        released = {doubt.id for doubt in found.doubts if doubt.column in ("mode", "setpoint_c") and doubt.used}
        released |= {command.id for command in found.commands if call.is_idle}
        commands = self._watch.tell(found.commands, moment.time, step.rated_kw, missed, released)
        if moment.jump >= 0:
            return commands
        # We cannot tell which of our clocks is right, so a command ends by the earlier one.
        ends = (datetime.fromisoformat(command.until).timestamp() + moment.jump for command in commands)
        return [command._replace(until=stamp(self._config, end)) for command, end in zip(commands, ends, strict=True)]

    def _status(self, moment: Moment, batch: Batch, found: LiveResult, step: Decided, meter_is_silent: bool) -> str:
        """`ok` needs evidence as well as a decision that keeps the cap."""
        if moment.jump:
            warnings.warn(
                f"the clock has jumped by {moment.jump:.0f} seconds; it is believed only if it stays so", stacklevel=1
            )
        if meter_is_silent:
            warnings.warn(
                "the site's meter is silent, so the other load is taken to be as it last showed", stacklevel=1
            )
        for name in sorted(self._watch.wrong_way):
            warnings.warn(
                f"{name!r} answers its commands the wrong way, and is left to its thermostat; check its mode",
                stacklevel=1,
            )
        if found.result.status != "ok" or self._config.shadow:
            return str(found.result.status)
        # A metering period may pass its cap in one step, and the decision keeps that account.
        if self._last and not self._config.options.metering_period_min and has_passed_cap(batch, self._last):
            return "over_cap"
        is_blind = meter_is_silent or moment.jump < 0 or (not batch.rows and batch.site_kw is None)
        is_unsure = batch.site_kw is None and may_pass_cap(step, self._watch.silent)
        return "unverified" if is_unsure or (is_blind and math.isfinite(step.max_kw)) else "ok"

    def write_metrics(self, broker_is_up: bool) -> None:
        values = self._metrics | {"broker_up": broker_is_up, "recording": self._is_recording}
        if self._utility:
            values |= {"last_poll_timestamp_seconds": self._utility.last_poll, "events": len(self._utility.events)}
        with self._recording():
            replace(self._config.state / "metrics.prom", prometheus_text(values))


def _decided(found: LiveResult, schedule: str) -> Decided:
    row = current_row(schedule)
    rated_kw = {name: float(kw) for name, kw in zip(found.ids, found._rated_kw, strict=True) if not math.isnan(kw)}
    other_kw = float(row["other_kw"] or 0) + found._start["other_error_kw"]
    return Decided(rated_kw, frozenset(found.on), found.result.power_kw, float(row["max_kw"] or "inf"), other_kw)
