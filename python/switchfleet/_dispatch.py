"""Decisions, runs and derivatives."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._case import Case, Step, step_fields
from ._fleet import Fleet, Table
from ._state import Doubt, Estimate, Readings, State, doubts_from, reading_fields, state_fields
from ._values import Floats, by_node, number, whole, word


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
    metering_period_min: float = 0.0
    day_bound: bool = False

    def _for(self, fleet: Fleet | None) -> dict[str, Any]:
        checked: dict[str, Any] = {
            "at": fleet._find(self.at) if fleet else [],
            "verbose": bool(self.verbose),
            "day_bound": bool(self.day_bound),
        }
        for entry in fields(self):
            take = {str: word, int: whole, float: number}.get(type(entry.default))
            if take is not None:
                checked[entry.name] = take(getattr(self, entry.name), entry.name)  # type: ignore[operator]
        return checked

    def _in_sight(self, upcoming: Sequence[Step], usual_hours: float) -> Sequence[Step]:
        """More steps than a decision looks at, so that the rest of a long schedule need not be converted."""
        most_hours = number(self.look_ahead_h, "look_ahead_h", usual_hours)
        hours = 0.0
        if self.method != "certified" and self.metering_period_min == 0:
            return upcoming[:1]
        for count, step in enumerate(upcoming):
            if count > self.horizon or (self.horizon == _core.USUAL_HORIZON and count > 12 and hours > most_hours):
                return upcoming[: count + 1]
            hours += number(getattr(step, "hours", 0), "hours")
        return upcoming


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
    far_outside_count: int = 0
    off_target_kw: float | None = None
    horizon: int = 1
    look_ahead_h: float = 0.0


def miss_from(miss: Mapping[str, Any], ids: Sequence[str], rule_names: Sequence[str]) -> Miss:
    rule = rule_names[miss["rule"]] if miss["kind"] == "rule" else None
    return Miss(miss["kind"], miss["amount"], [ids[unit] for unit in miss["units"]], rule)


def result_from(result: dict[str, Any], ids: Sequence[str], rule_names: Sequence[str]) -> StepResult:
    missed = result["missed"]
    converted: dict[str, Any] = {
        "on": result["on"].astype(np.bool_),
        "missed": [miss_from(miss, ids, rule_names) for miss in missed],
        "cause": missed[0]["cause"] if missed else "",
        "unavoidable": tuple(miss["unavoidable"] for miss in missed),
        "device": result["device"] and DeviceCounts(**result["device"]),
    }
    return StepResult(**result | converted)


@dataclass(frozen=True)
class RunResult:
    """`on` and `temp_c` have a row for each step and a column for each node. Temperatures are at the step's end.

    `on` is what ran, units that are away included. `totals` is as in the program's JSON. `groups` has each group's
    `power_kw`, `units_on` and `temp_c`, as arrays by step.
    """

    steps: list[StepResult]
    on: NDArray[np.bool_]
    temp_c: Floats
    backend: str
    backend_reason: str
    totals: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, dict[str, Floats]] = field(default_factory=dict)

    @property
    def table(self) -> dict[str, NDArray[Any]]:
        """Each number and word of the steps as an array, with NaN where nothing is proved."""
        left_out = (
            "on",
            "missed",
            "cause",
            "unavoidable",
            "device",
            "bound_was_lost",
            "far_outside_count",
            "off_target_kw",
            "horizon",
            "look_ahead_h",
        )
        names = [entry.name for entry in fields(StepResult) if entry.name not in left_out]
        kinds = {"status": str, "solver": str, "starts": int, "plan_iterations": int, "plan_converged": bool}
        return {name: np.array([getattr(s, name) for s in self.steps], kinds.get(name, float)) for name in names}


def run_result_from(found: Mapping[str, Any], fleet: Fleet) -> RunResult:
    def by_step(values: NDArray[Any]) -> NDArray[Any]:
        return values.reshape(len(found["steps"]), -1 if found["steps"] else len(fleet))

    steps = [
        result_from(step | {"on": on}, fleet.ids, fleet.rule_names)
        for step, on in zip(found["steps"], by_step(found["decided"]), strict=True)
    ]
    groups = {
        group: {name: values[place :: len(fleet.group_names)] for name, values in found["groups"].items()}
        for place, group in enumerate(fleet.group_names)
    }
    on, temp_c = by_step(found["running"]).astype(np.bool_), by_step(found["temp_c"])
    return RunResult(steps, on, temp_c, found["backend"], found["backend_reason"], found["totals"], groups)


class Dispatcher:
    """Holds a fleet in a back end's memory: set it up once, then measure, decide and advance."""

    def __init__(self, fleet: Fleet, options: Options | None = None) -> None:
        self._fleet = fleet
        self._options = options or Options()
        self._native = _core.Dispatcher(fleet._native, self._options._for(fleet))
        setup = self._native.setup()
        self.backend: str = setup["backend"]
        self.backend_reason: str = setup["backend_reason"]
        self._usual_hours: float = setup["usual_look_ahead_h"]

    @property
    def state(self) -> State:
        return State._from(self._native.state())

    @state.setter
    def state(self, state: State) -> None:
        self._native.set_state(state_fields(state, self._fleet.ids))

    @property
    def estimate(self) -> Estimate:
        state = self._native.state()
        return Estimate(*(state[name] for name in Estimate._fields))

    @estimate.setter
    def estimate(self, estimate: Estimate) -> None:
        self._native.set_state(Estimate(*estimate)._asdict())

    def observe(self, readings: Readings | Table, upcoming: Step | Sequence[Step]) -> list[Doubt]:
        """Corrects the state, the biases and the powers from readings. `upcoming` starts now."""
        steps = step_fields(self._fleet, [upcoming] if isinstance(upcoming, Step) else upcoming[:2])
        return doubts_from(self._native.observe(reading_fields(readings, self._fleet.ids), steps), self._fleet.ids)

    def coast(self, step: Step) -> None:
        """Lets a step pass with every switch as it is, as when a call was missed."""
        self._native.coast(step_fields(self._fleet, [step]))

    def set_temperatures(self, temp_c: ArrayLike) -> None:
        """Takes measured temperatures, and keeps the lockout timers."""
        self._native.set_state({"temp_c": by_node(temp_c, "temp_c", self._fleet.ids, None)})

    def decide(self, upcoming: Step | Sequence[Step]) -> StepResult:
        """Decides the first step; the others are for look-ahead. The state does not move until advance()."""
        steps = [upcoming] if isinstance(upcoming, Step) else self._options._in_sight(upcoming, self._usual_hours)
        return result_from(
            self._native.decide(step_fields(self._fleet, steps)), self._fleet.ids, self._fleet.rule_names
        )

    def advance(self) -> None:
        self._native.advance()

    def derivatives(self, step: Step, at: ArrayLike = ()) -> Derivatives:
        """At a share from 0 to 1 for each node; by default at all OFF."""
        return Derivatives(
            **self._native.derivatives(step_fields(self._fleet, [step]), by_node(at, "at", self._fleet.ids, 0))
        )


def run(case: Case, options: Options | None = None, state: State | None = None) -> RunResult:
    """Decides and simulates every step of the schedule, from `state` or the case's own temperatures."""
    fleet = case.fleet
    steps, start = step_fields(fleet, case.schedule), state_fields(state, fleet.ids)
    return run_result_from(_core.run(fleet._native, steps, start, (options or Options())._for(fleet)), fleet)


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
