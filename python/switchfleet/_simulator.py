"""Fleets under their own thermostats, or under a user's own switches."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._case import Case, step_fields
from ._core import InputError
from ._dispatch import Options, RunResult, StepResult, result_from, run_result_from
from ._state import State, state_fields
from ._values import Floats, by_node, number, whole


def _simulation(warm_up_h: float, noise: bool, seed: int, trace: bool = True) -> dict[str, Any]:
    checked_seed = whole(seed, "seed", 0, 2**64 - 1)
    return {
        "warm_up_h": number(warm_up_h, "warm_up_h"),
        "noise": bool(noise),
        "seed": checked_seed,
        "trace": bool(trace),
    }


def _switches(on: Any, name: str, ids: list[str]) -> Floats:
    """A label that is left out, like a passive node's NaN, is OFF."""
    values = np.nan_to_num(by_node(on, name, ids, 0), posinf=np.inf, neginf=-np.inf)
    if values.shape != (len(ids),):
        raise InputError(f"{name} has {values.size} entries; give one for each of the {len(ids)} nodes")
    for place in np.flatnonzero((values != 0) & (values != 1))[:1]:
        raise InputError(f"{name} is {values[place]:g} for '{ids[place]}'; give 1 or 0")
    return values


class Simulator:
    """Takes a case through its schedule a step at a time. `warm_up_h`, `noise` and `seed` are as for `simulate`."""

    def __init__(
        self,
        case: Case,
        options: Options | None = None,
        state: State | None = None,
        *,
        warm_up_h: float = 0.0,
        noise: bool = False,
        seed: int = 1,
    ) -> None:
        self._fleet = case.fleet
        self._native = _core.Simulator(
            case.fleet._native,
            step_fields(case.fleet, case.schedule),
            state_fields(state, case.fleet.ids),
            (options or Options())._for(case.fleet),
            _simulation(warm_up_h, noise, seed),
        )
        self.backend: str = self._native.backend()

    def step(
        self, on: ArrayLike | None = None, offset_c: ArrayLike | None = None, *, keep_lockouts: bool = False
    ) -> StepResult:
        """One step under the thermostats, whose set-points `offset_c` shifts by one value or by one for each node.

        Or under `on`, a 1 or 0 for each node. A broken lockout is then a miss, unless `keep_lockouts` leaves locked
        units as they are. The result's `on` is the switches at the step's end.
        """
        ids = self._fleet.ids
        if on is not None and offset_c is not None:
            raise InputError("both on and offset_c are given, but switches leave no thermostat to shift; give one")
        if on is None:
            result = self._native.step(by_node(() if offset_c is None else offset_c, "offset_c", ids, 0))
        else:
            result = self._native.impose(_switches(on, "on", ids), bool(keep_lockouts))
        return result_from(result, ids, self._fleet.rule_names)

    @property
    def steps_done(self) -> int:
        return self._native.steps_done()

    @property
    def groups(self) -> dict[str, dict[str, float]]:
        """Each group's `power_kw`, `units_on` and `temp_c`, as means over the latest step."""
        return dict(zip(self._fleet.group_names, self._native.groups(), strict=False))

    @property
    def state(self) -> State:
        return State._from(self._native.state())

    @state.setter
    def state(self, state: State) -> None:
        self._native.set_state(state_fields(state, self._fleet.ids))

    def reset(self, seed: int | None = None) -> None:
        """Back to the first step, and to the state after any warm-up. A seed replaces that of the noise."""
        self._native.reset(None if seed is None else whole(seed, "seed", 0, 2**64 - 1))


def simulate(
    case: Case,
    options: Options | None = None,
    state: State | None = None,
    *,
    plan: ArrayLike | Mapping[str, ArrayLike] | None = None,
    warm_up_h: float = 0.0,
    noise: bool = False,
    seed: int = 1,
    trace: bool = True,
) -> RunResult:
    """The whole schedule under the thermostats, which switch at their true times, or under a plan.

    A plan has a row for each step and a column for each node, as `RunResult.on` does, or a column for each id.
    `warm_up_h` first runs the thermostats under the schedule's first day. `noise` adds each node's wander_sd_k.
    Without `trace`, the result has no `on` or `temp_c` by node, which is far faster for a large fleet.
    """
    fleet = case.fleet
    if isinstance(plan, Mapping) or hasattr(plan, "columns"):
        columns: Any = plan
        rows: Any = [dict(zip(columns, row, strict=True)) for row in zip(*(columns[id] for id in columns), strict=True)]
    else:
        rows = plan
    found = _core.simulate(
        fleet._native,
        step_fields(fleet, case.schedule),
        state_fields(state, fleet.ids),
        (options or Options())._for(fleet),
        _simulation(warm_up_h, noise, seed, trace),
        None if rows is None else [_switches(row, f"plan[{k}]", fleet.ids) for k, row in enumerate(rows)],
    )
    return run_result_from(found, fleet)
