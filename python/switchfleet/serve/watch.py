"""Which units are left to their own thermostats, and why. Durations count steps, so that no clock can change them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from .. import Command
from .config import Config
from .schedule import stamp

Rows = Mapping[str, Mapping[str, Any]]
# Some devices report only this often.
LEAST_SILENCE_MINUTES = 15
REST_AFTER_BLOCK_MINUTES = 30
# A switch that moves against the command so often in a row is in another mode. It is tried again after so long.
MOST_WRONG_ANSWERS, WRONG_WAY_MINUTES = 2, 360
# What a device says only when it changes.
LASTING_COLUMNS = ("setpoint_c", "mode")


@dataclass
class _Unit:
    reports: bool = False  # A coil beside a room's sensor may never do so.
    unheard: int = 0  # Steps.
    covered: int = 0  # For so many steps of silence, the last command that it can have heard still holds.
    blocked: int = 0
    resting: int = 0
    wrong_answers: int = 0
    wrong_way: int = 0  # Steps left.
    modes: tuple[str, str] = ("", "")  # Of the last command but one, and of the last.
    on: Any = None


class Watch:
    def __init__(self, config: Config) -> None:
        self._config, self._units = config, dict[str, _Unit]()
        self._lasting: dict[str, dict[str, Any]] = {}

    def _steps(self, minutes: float) -> int:
        return math.ceil(minutes / self._config.step_minutes)

    @property
    def reporting(self) -> set[str]:
        return {name for name, own in self._units.items() if own.reports}

    @property
    def silent(self) -> set[str]:
        return {name for name, own in self._units.items() if own.reports and own.unheard > own.covered}

    @property
    def wrong_way(self) -> set[str]:
        return {name for name, own in self._units.items() if own.wrong_way}

    @property
    def left_alone(self) -> set[str]:
        return self.silent | self.wrong_way | {name for name, own in self._units.items() if own.resting}

    def hear(self, rows: Rows) -> dict[str, dict[str, Any]]:
        """Returns the readings, in which the units that are left alone are away."""
        for name, own in self._units.items():
            own.reports = own.reports or name in rows
            own.unheard = 0 if name in rows else own.unheard + 1
            own.resting, own.wrong_way = max(own.resting - 1, 0), max(own.wrong_way - 1, 0)
            self._judge_answer(own, rows.get(name, {}).get("on"))
            if own.blocked and (own.blocked + 1) * self._config.step_minutes > self._config.longest_block_minutes:
                own.blocked, own.resting = 0, self._steps(REST_AFTER_BLOCK_MINUTES)
        for name, row in rows.items():
            if given := {column: row[column] for column in LASTING_COLUMNS if column in row}:
                self._lasting[name] = self._lasting.get(name, {}) | given
        heard = {name: self._lasting.get(name, {}) | dict(row) for name, row in rows.items()}
        away = {name: self._lasting.get(name, {}) | heard.get(name, {}) | {"available": 0} for name in self.left_alone}
        return heard | dict(sorted(away.items()))

    def _judge_answer(self, own: _Unit, on: Any) -> None:
        if set(own.modes) == {"shed", "boost"} and {own.on, on} == {0, 1}:
            own.wrong_answers = own.wrong_answers + 1 if on == (own.modes[1] == "shed") else 0
        if own.wrong_answers >= MOST_WRONG_ANSWERS:
            own.wrong_answers, own.wrong_way = 0, self._steps(WRONG_WAY_MINUTES)
        own.on = on

    def tell(
        self, decided: Iterable[Command], now: float, switched: Iterable[str], missed: set[str], released: set[str]
    ) -> list[Command]:
        """The commands to send. `missed` should have reported, and `released` get `normal` besides those left alone."""
        config, seconds = self._config, 60 * self._config.step_minutes
        self._units = {name: self._units.get(name) or _Unit() for name in switched}
        self._lasting = {name: row for name, row in self._lasting.items() if name in self._units}
        commands = {command.id: command for command in decided}
        for name in sorted((self.left_alone | released) & self._units.keys()):
            commands[name] = Command(name, "normal", 0.0, stamp(config, now + 2 * seconds))
        for name, own in self._units.items():
            command = commands.get(name)
            own.reports = own.reports or name in missed
            own.modes = own.modes[1], command.mode if command else ""
            is_block = command is not None and command.mode == "shed" and command.offset_c is None
            lasts = datetime.fromisoformat(command.until).timestamp() - now if command else 0
            if command and is_block and lasts > (left := 60 * config.longest_block_minutes - own.blocked * seconds):
                commands[name] = command._replace(until=stamp(config, now + max(left, seconds)))
            own.blocked = own.blocked + 1 if is_block else 0
            if own.unheard == 0:
                own.covered = max(int(lasts // seconds), self._steps(LEAST_SILENCE_MINUTES))
        return list(commands.values())
