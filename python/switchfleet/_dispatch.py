"""Decisions, runs and derivatives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._fleet import Case, Fleet, Floats, Step


@dataclass(frozen=True, kw_only=True)
class Options:
    """The command line's flags of these names."""

    method: Literal["certified", "one-shot", "greedy", "exhaustive", "thermostat", "priority-stack"] = "certified"
    horizon: int = _core.USUAL_HORIZON
    gap: float = 1e-4
    time_limit: float = math.inf
    penalty_per_money: float = 1.0
    derivative: Literal["both", "standard", "nonstandard"] = "both"
    at: Sequence[str] = ()
    integrator: Literal["auto", "exact", "rk4", "euler"] = "auto"
    substeps: int = 0
    backend: Literal["auto", "cpu", "cuda"] = "auto"
    precision: Literal["double", "single"] = "double"
    threads: int = 0
    look_ahead_h: float = math.nan
    start_cost: float = 0.0
    verbose: bool = False
    margin: float = 3.5

    def _for(self, fleet: Fleet) -> dict[str, Any]:
        return vars(self) | {"at": fleet._find(self.at)}

    def _in_sight(self, upcoming: Sequence[Step]) -> Sequence[Step]:
        """No fewer steps than a decision looks at, so that the rest of a long schedule need not be converted."""
        most_hours = 6 if math.isnan(self.look_ahead_h) else self.look_ahead_h
        hours = 0.0
        for count, step in enumerate(upcoming):
            if count == self.horizon or (self.horizon == _core.USUAL_HORIZON and count >= 12 and hours > most_hours):
                return upcoming[:count]
            hours += step.hours
        return upcoming


class State(NamedTuple):
    """By node. `on` is 1, 0, or NaN where it is not known. A timer that is NaN holds no lockout."""

    temp_c: Floats
    on: Floats
    minutes_in_state: Floats


class Readings(NamedTuple):
    """What the sensors and meters show now, by node. NaN is no reading, and each may be empty."""

    temp_c: ArrayLike = ()
    power_kw: ArrayLike = ()
    available: ArrayLike = ()


class Doubt(NamedTuple):
    """A reading that was missing, set aside or odd, as in `step --json`."""

    id: str
    kind: str
    column: str
    reading: float
    used: bool


class Estimate(NamedTuple):
    """What readings have shown beyond temperatures. Store it beside a State to go on after a restart."""

    nodes: Floats
    hours_since_readings: float
    shared_scatter: float

    @property
    def bias_c_per_h(self) -> Floats:
        return self.nodes[:, 0]

    @property
    def power_scale(self) -> Floats:
        return self.nodes[:, 1]


class Derivatives(NamedTuple):
    payoff: float
    standard: Floats
    nonstandard: Floats


class Miss(NamedTuple):
    kind: str
    amount: float
    units: list[str]
    rule: str | None


class DeviceCounts(NamedTuple):
    launches: int
    syncs: int
    bytes_down: int


@dataclass(frozen=True)
class StepResult:
    """The keys of `step --json`, with `on` as an array by node. `unavoidable` has an entry for each miss."""

    on: NDArray[np.bool_]
    status: str
    missed_kw: float
    missed: list[Miss]
    power_kw: float
    energy_kwh: float
    cost: float
    penalty: float
    starts: int
    payoff: float
    payoff_all_off: float
    upper_bound: float | None
    gap: float | None
    solver: str
    seconds: float
    margin_kw: float = 0.0
    outside_band_c_h: float = 0.0
    plan_iterations: int = 0
    plan_converged: bool = True
    cause: str = ""
    unavoidable: tuple[bool, ...] = ()
    device: DeviceCounts | None = None
    bound_was_lost: bool = False


def named_miss(fleet: Fleet, native: Sequence[Any]) -> Miss:
    kind, amount, units, rule, *_ = native
    return Miss(kind, amount, [fleet.ids[unit] for unit in units], fleet.rule_names[rule] if kind == "rule" else None)


@dataclass(frozen=True)
class RunResult:
    """`on` and `temp_c` have a row for each step and a column for each node. Temperatures are at the step's end."""

    steps: list[StepResult]
    on: NDArray[np.bool_]
    temp_c: Floats
    backend: str
    backend_reason: str

    @property
    def table(self) -> dict[str, NDArray[Any]]:
        """Each number and word of the steps as an array, with NaN where nothing is proved."""
        names = [
            entry.name
            for entry in fields(StepResult)
            if entry.name not in ("on", "missed", "cause", "unavoidable", "device", "bound_was_lost")
        ]
        kinds = {"status": str, "solver": str, "starts": int, "plan_iterations": int, "plan_converged": bool}
        return {name: np.array([getattr(s, name) for s in self.steps], kinds.get(name, float)) for name in names}


class Dispatcher:
    """Holds a fleet in a back end's memory: set it up once, then measure, decide and advance."""

    def __init__(self, fleet: Fleet, options: Options | None = None) -> None:
        self._fleet = fleet
        self._options = options or Options()
        self._native = _core.Dispatcher(fleet._native, self._options._for(fleet))
        self.backend, self.backend_reason = self._native.backend()

    @property
    def state(self) -> State:
        return State(*self._native.state())

    @state.setter
    def state(self, state: State) -> None:
        self._native.set_state(*state)

    @property
    def estimate(self) -> Estimate:
        return Estimate(*self._native.estimate())

    @estimate.setter
    def estimate(self, estimate: Estimate) -> None:
        self._native.set_estimate(*estimate)

    def observe(self, readings: Readings, upcoming: Step | Sequence[Step]) -> list[Doubt]:
        """Corrects the state, the biases and the powers from readings. `upcoming` starts now."""
        rows = self._fleet._rows([upcoming] if isinstance(upcoming, Step) else upcoming[:2])
        return [Doubt(self._fleet.ids[doubt[0]], *doubt[1:]) for doubt in self._native.observe(*readings, rows)]

    def coast(self, step: Step) -> None:
        """Lets a step pass with every switch as it is, as when a call was missed."""
        self._native.coast(self._fleet._rows([step])[0])

    def set_temperatures(self, temp_c: ArrayLike) -> None:
        """Takes measured temperatures, and keeps the lockout timers."""
        self._native.set_state(temp_c, *self.state[1:])

    def decide(self, upcoming: Step | Sequence[Step]) -> StepResult:
        """Decides the first step; the others are for look-ahead. The state does not move until advance()."""
        steps = [upcoming] if isinstance(upcoming, Step) else self._options._in_sight(upcoming)
        result, on = self._native.decide(self._fleet._rows(steps))
        result["cause"] = next((miss[4] for miss in result["missed"]), "")
        result["device"] = result["device"] and DeviceCounts(*result["device"])
        result["unavoidable"] = tuple(miss[5] for miss in result["missed"])
        result["missed"] = [named_miss(self._fleet, miss) for miss in result["missed"]]
        return StepResult(on.astype(np.bool_), **result)

    def advance(self) -> None:
        self._native.advance()

    def derivatives(self, step: Step, at: ArrayLike = ()) -> Derivatives:
        """At a share from 0 to 1 for each node; by default at all OFF."""
        return Derivatives(*self._native.derivatives(self._fleet._rows([step])[0], at))


def run(case: Case, options: Options | None = None, state: State | None = None) -> RunResult:
    """Decides and simulates every step of the schedule, from `state` or the case's own temperatures."""
    dispatcher = Dispatcher(case.fleet, options)
    if state is not None:
        dispatcher.state = state
    steps = []
    on = np.empty((len(case.schedule), len(case.fleet)), np.bool_)
    temp_c = np.empty(on.shape)
    for k in range(len(case.schedule)):
        steps.append(dispatcher.decide(case.schedule[k:]))
        dispatcher.advance()
        on[k], temp_c[k] = steps[k].on, dispatcher.state.temp_c
    return RunResult(steps, on, temp_c, dispatcher.backend, dispatcher.backend_reason)


def step(case: Case, options: Options | None = None, state: State | None = None) -> StepResult:
    """Decides the schedule's first step, from `state` or the case's own temperatures."""
    dispatcher = Dispatcher(case.fleet, options)
    if state is not None:
        dispatcher.state = state
    return dispatcher.decide(case.schedule)


def derivative(case: Case, options: Options | None = None) -> Derivatives:
    """Both derivatives of the first step's payoff, where just the units of `options.at` are ON."""
    at = np.zeros(len(case.fleet))
    at[case.fleet._find(options.at if options else ())] = 1
    return Dispatcher(case.fleet, options).derivatives(case.schedule[0], at)
