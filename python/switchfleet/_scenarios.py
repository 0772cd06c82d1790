"""Many possible days, in closed loop against plants with random errors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import _core
from ._case import Case, step_fields
from ._dispatch import Dispatcher, Options
from ._live import LiveResult
from ._state import State
from ._values import Floats, number, whole


@dataclass(frozen=True, kw_only=True)
class ScenarioOptions:
    """The flags --scenarios, --seed, --forecast-sd, --opt-outs, --lost-commands and --most-units."""

    count: int = 0
    seed: int = 1
    forecast_sd_c: float = 1.0
    opt_outs_per_day: float = 0.0
    lost_command_share: float = 0.0
    most_units: int = 2000

    def _fields(self) -> dict[str, Any]:
        counts = ("count", "seed", "most_units")
        return {
            name: whole(value, name, 0) if name in counts else number(value, name) for name, value in vars(self).items()
        }


@dataclass(frozen=True)
class Scenarios:
    """Statistics about the model and its errors, and no proof. `table` and `power_kw` have a row for each day."""

    table: dict[str, Floats]
    power_kw: Floats
    units: int
    kept_share: float


Start = State | Dispatcher | LiveResult | None


def start_fields(case: Case, options: Options, state: Start) -> dict[str, Any]:
    """A Dispatcher or a LiveResult also brings its estimate."""
    if state is None:
        return {}
    if isinstance(state, LiveResult):
        return state._start
    if isinstance(state, Dispatcher):
        return state._native.state()
    checker = Dispatcher(case.fleet, replace(options, method="thermostat"))
    checker.state = state
    return checker._native.state()


def run_scenarios(
    case: Case,
    scenarios: ScenarioOptions | None = None,
    options: Options | None = None,
    state: Start = None,
) -> Scenarios:
    options, steps = options or Options(), step_fields(case.fleet, case.schedule)
    errors, start = (scenarios or ScenarioOptions())._fields(), start_fields(case, options, state)
    found = _core.run_scenarios(case.fleet._native, steps, errors, start, options._for(case.fleet))
    found["power_kw"] = np.array(found["power_kw"])
    return Scenarios(**found)
