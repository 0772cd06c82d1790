"""The readings that have come since the last step."""

from __future__ import annotations

import json
import math
import threading
from dataclasses import dataclass, field
from typing import Any

from .files import log

COLUMNS = ("temp_c", "power_kw", "on", "minutes_in_state", "available", "forced", "time", "setpoint_c", "mode")
MOST_BYTES, MOST_IDS, MOST_NAMED = 4096, 2_000_000, 20
# A switch or a meter that is read this soon after a command may not yet show it.
SETTLING_SECONDS = 1
LONGEST_SAMPLE_SECONDS = 300


@dataclass
class Batch:
    rows: dict[str, dict[str, Any]] = field(default_factory=dict)
    site_kw: float | None = None
    bad_messages: int = 0
    # By meter: the kW s and the seconds that its messages stand for. The site's has no name.
    metered: dict[str | None, tuple[float, float]] = field(default_factory=dict)

    def mean_kw(self, name: str | None) -> float | None:
        energy, seconds = self.metered.get(name, (0, 0))
        return energy / seconds if seconds else None


def parse_reading(payload: bytes) -> dict[str, Any]:
    """Raises ValueError. A cell that is odd is passed on, for the controller to doubt."""
    try:
        given = json.loads(payload) if len(payload) <= MOST_BYTES else None
    except (RecursionError, ValueError):
        given = None
    if not isinstance(given, dict):
        raise ValueError(f"it is not a JSON object of up to {MOST_BYTES} bytes")
    for name in ("temp", "setpoint"):
        if isinstance(given.get(f"{name}_f"), int | float) and abs(given[f"{name}_f"]) < 1e6:
            given[f"{name}_c"] = (given[f"{name}_f"] - 32) / 1.8
    row = {name: given[name] for name in COLUMNS if name in given}
    if not row or any(isinstance(value, list | dict) for value in row.values()):
        raise ValueError(f"it must give a plain value for some of {', '.join(COLUMNS)}")
    return {name: _cell(value) for name, value in row.items()}


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return int(value) if isinstance(value, bool) else value
    try:
        return float(value)
    except ValueError:
        return "".join(letter if letter.isprintable() else "?" for letter in value[:60])


class Inbox:
    """One thread adds, and another takes."""

    def __init__(self) -> None:
        self._lock, self._batch = threading.Lock(), Batch()
        self._commanded_at = -math.inf
        self._takes_retained = True
        self._metered_at: dict[str | None, float] = {}

    def add(self, name: str | None, payload: bytes, now: float, is_retained: bool = False) -> None:
        """With no `name`, it is the site's meter. A retained reading has no age, so only a first step uses it."""
        with self._lock:
            batch = self._batch
            if is_retained and (not self._takes_retained or name in batch.rows):
                return
            try:
                row = parse_reading(payload)
                if name is None and not (isinstance(row.get("power_kw"), int | float) and abs(row["power_kw"]) < 1e12):
                    raise ValueError("it must give power_kw as a number")
                if name is not None and not (
                    name.strip() and name.isprintable() and len(name) < 1024 and len(batch.rows) < MOST_IDS
                ):
                    raise ValueError("its id cannot be a unit's")
            except ValueError as error:
                batch.bad_messages += 1
                if batch.bad_messages <= MOST_NAMED:
                    log.warning("a message about %.80r is set aside: %s", "the site" if name is None else name, error)
                return
            self._meter(name, row.get("power_kw"), now)
            if name is None:
                batch.site_kw = float(row["power_kw"])
                return
            if now < self._commanded_at + SETTLING_SECONDS:
                row = {key: value for key, value in row.items() if key not in ("on", "power_kw", "minutes_in_state")}
            batch.rows[name] = {key: value for key, value in batch.rows.get(name, {}).items() if key != "time"} | row

    def _meter(self, name: str | None, kw: Any, now: float) -> None:
        """A message stands for the time since that meter's last one."""
        if not (isinstance(kw, int | float) and (0 <= kw < 1e9 or name is None)):
            return
        seconds = min(max(now - self._metered_at.get(name, now), 1e-3), LONGEST_SAMPLE_SECONDS)
        energy, total = self._batch.metered.get(name, (0, 0))
        self._batch.metered[name], self._metered_at[name] = (energy + kw * seconds, total + seconds), now

    def count(self) -> int:
        """Of the ids that have been heard since the last step."""
        return len(self._batch.rows)

    def take(self) -> Batch:
        with self._lock:
            batch, self._batch, self._takes_retained = self._batch, Batch(), False
            self._metered_at = {name: self._metered_at[name] for name in batch.metered if name in self._metered_at}
            return batch

    def note_commands(self, now: float) -> None:
        """What the switches and meters showed while the decision was being made no longer holds."""
        with self._lock:
            self._commanded_at = now
            for row in self._batch.rows.values():
                for key in ("on", "power_kw", "minutes_in_state"):
                    row.pop(key, None)
