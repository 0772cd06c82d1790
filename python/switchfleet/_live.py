"""The live controller."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

from . import _core
from ._case import Case, Path, ReadOptions, Step, Where, case_files, step_fields
from ._core import InputError
from ._dispatch import Options, StepResult, result_from
from ._fleet import Fleet, Table
from ._state import Doubt, Readings, doubts_from, reading_fields
from ._values import Floats, Time, number, time_text, warn_of


class Command(NamedTuple):
    """Shifts a unit's own thermostat until it expires. `offset_c` is None where the reach is unlimited."""

    id: str
    mode: Literal["shed", "normal", "boost"]
    offset_c: float | None
    until: str


@dataclass(frozen=True)
class LiveResult:
    """The keys of `step --json`. `result.on` and `temp_c`, the estimate that was decided from, follow `ids`."""

    time: str
    result: StepResult
    commands: list[Command]
    doubts: list[Doubt]
    out_of_order: bool
    ids: list[str]
    temp_c: Floats
    ambient_c: float | None
    _start: dict[str, Any] = field(repr=False, compare=False)
    state_text: str = field(default="", repr=False)  # Where ReadOptions.contents stands in for the state file.
    _rated_kw: Sequence[float] = field(default=(), repr=False, compare=False)

    @property
    def on(self) -> list[str]:
        return [name for name, on in zip(self.ids, self.result.on, strict=True) if on]


class Controller:
    """Readings and a time in, commands out. A new one on the same state file goes on exactly as the old one would.

    Given a folder in place of a Case, it reads that again in each call, with the keywords of load_case. With no
    `state_file`, the state is kept in memory.
    """

    def __init__(
        self,
        case: Case | Path,
        options: Options | None = None,
        state_file: Path = "",
        *,
        reading: ReadOptions | None = None,
        **flags: Path | Where,
    ) -> None:
        options, state = options or Options(), {"state_file": os.fspath(state_file)}
        self._fleet: Fleet | None = case.fleet if isinstance(case, Case) else None
        if not isinstance(case, Case):
            self._native = _core.Controller(case_files(case, reading, flags) | state, options._for(None))
        elif flags:
            raise InputError(f"{next(iter(flags))} is for a case's folder; give it to load_case")
        else:
            steps = step_fields(case.fleet, case.schedule)
            self._native = _core.Controller(
                case.fleet._native, steps, asdict(reading or ReadOptions()) | state, options._for(case.fleet)
            )

    def set_schedule(self, schedule: Sequence[Step]) -> None:
        """For a controller that was given a Case."""
        self._native.set_schedule(step_fields(self._fleet, schedule) if self._fleet else [])

    def step(self, readings: Readings | Table | Path, time: Time = "", *, site_kw: float | None = None) -> LiveResult:
        """Decides from `time` to the end of its step. `readings` may be a file, as for `step --state`."""
        call: dict[str, Any] = {"time": time_text(time), "readings_file": "", "wants_names": self._fleet is None}
        if isinstance(readings, str | os.PathLike):
            call["readings_file"], readings = os.fspath(readings), Readings()
        elif self._fleet is None:
            raise InputError(
                "a controller that reads its fleet from a folder takes its readings from a file; give one, or a Case"
            )
        call["readings"] = reading_fields(readings, self._fleet.ids if self._fleet else [])
        if site_kw is not None:
            call["readings"]["site_kw"] = number(site_kw, "site_kw")
        found = self._native.step(call | {"ids": self._fleet.ids if self._fleet else [], "command_type": Command})
        warn_of(found["warnings"])
        ids, rule_names = (
            (found["ids"], found["rule_names"]) if self._fleet is None else (self._fleet.ids, self._fleet.rule_names)
        )
        strangers = [Doubt(name, "not_in_fleet", "id", float("nan"), False) for name in found["strangers"]]
        return LiveResult(
            found["time"],
            result_from(found["result"], ids, rule_names),
            found["commands"],
            doubts_from(found["doubts"], ids) + strangers,
            found["out_of_order"],
            list(ids),
            found["start"]["temp_c"],
            found["ambient_c"],
            found["start"],
            found["state_text"],
            found["power_kw"],
        )
