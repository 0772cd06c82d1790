"""How far a fleet's power can be held from its baseline."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._dispatch import Dispatcher, Miss, Options, State, named_miss
from ._fleet import Case, Floats


class OfferPoint(NamedTuple):
    hours: float
    offer_kw: float
    ceiling_kw: float | None


class OfferMiss(NamedTuple):
    step: int
    miss: Miss
    cause: str
    unavoidable: bool


@dataclass(frozen=True)
class Offer:
    """The keys of `offer --json`. `steps` is the window, and `on` has a row for each step of the schedule."""

    direction: str
    steps: range
    baseline_kw: float
    level_kw: float
    offer_kw: float
    ceiling_kw: float | None
    rebound_kw: float | None
    baseline_rebound_kw: float | None
    extra: dict[str, float]
    units_held_by_band: int
    missed: list[OfferMiss]
    curve: list[OfferPoint]
    on: NDArray[np.bool_]
    power_kw: Floats
    baseline_power_kw: Floats

    @property
    def max_kw(self) -> float | None:
        return self.level_kw if self.direction == "down" else None

    @property
    def min_kw(self) -> float | None:
        return self.level_kw if self.direction == "up" else None


def offer(
    case: Case,
    start: str | int,
    end: str | int,
    direction: Literal["down", "up"] = "down",
    options: Options | None = None,
    state: State | Dispatcher | None = None,
    *,
    timezone: str = "",
    curve_points: int = 0,
) -> Offer:
    """For the steps from `start` to before `end`, which are times or places in the schedule.

    A Dispatcher as `state` also brings its estimate, and the units that are away.
    """
    options = options or Options()
    source = state if isinstance(state, Dispatcher) else Dispatcher(case.fleet, replace(options, method="thermostat"))
    if isinstance(state, State):
        source.state = state
    given: dict[str, Any] = {"direction": direction, "timezone": timezone, "curve_points": curve_points}
    if isinstance(start, str) and isinstance(end, str):
        given |= {"start": start, "end": end}
    else:
        given["steps"] = (max(int(start), 0), max(int(end), 0))
    found = _core.offer(
        case.fleet._native, case.fleet._rows(case.schedule), given, source._native, options._for(case.fleet)
    )
    found["power_kw"], found["baseline_power_kw"] = np.array(found.pop("powers")).T
    found["steps"] = range(*found["steps"])
    found["on"] = np.array(found["on"], np.bool_)
    found["curve"] = [OfferPoint(*point) for point in found["curve"]]
    found["missed"] = [
        OfferMiss(step, named_miss(case.fleet, miss), miss[4], miss[5]) for step, miss in found["missed"]
    ]
    return Offer(direction, **found)
