"""How far a fleet's power can be held from its baseline."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._case import Case, step_fields
from ._dispatch import Miss, Options, miss_from
from ._scenarios import ScenarioOptions, Start, start_fields
from ._values import Floats, Time, number, time_text, whole, word


class OfferPoint(NamedTuple):
    hours: float
    offer_kw: float
    ceiling_kw: float | None


class OfferMiss(NamedTuple):
    step: int
    miss: Miss
    cause: str
    unavoidable: bool


class FirmOffer(NamedTuple):
    """What the dispatcher holds in that share of the scenarios. It is a statistic, and no proof."""

    firm_kw: float
    level_kw: float
    confidence: float
    scenarios: int
    units: int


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
    firm: FirmOffer | None = None

    @property
    def firm_kw(self) -> float | None:
        return self.firm.firm_kw if self.firm else None

    @property
    def max_kw(self) -> float | None:
        return self.level_kw if self.direction == "down" else None

    @property
    def min_kw(self) -> float | None:
        return self.level_kw if self.direction == "up" else None


def offer(
    case: Case,
    start: Time | int,
    end: Time | int,
    direction: Literal["down", "up"] = "down",
    options: Options | None = None,
    state: Start = None,
    *,
    timezone: str = "",
    curve_points: int = 0,
    confidence: float = math.nan,
    scenarios: ScenarioOptions | None = None,
) -> Offer:
    """For the steps from `start` to before `end`, which are both times or both places in the schedule.

    `state` is at the schedule's start. A Dispatcher or a LiveResult also brings its estimate.
    A `confidence` asks for a firm offer.
    """
    options, fleet = options or Options(), case.fleet
    given: dict[str, Any] = {"direction": word(direction, "direction"), "timezone": word(timezone, "timezone")}
    given |= {"curve_points": whole(curve_points, "curve_points"), "confidence": number(confidence, "confidence")}
    given["scenarios"] = (scenarios or ScenarioOptions())._fields()
    if isinstance(start, numbers.Real):
        given |= {"first_step": whole(start, "start", 0), "end_step": whole(end, "end", 0)}
    else:
        given |= {"start": time_text(start, "start"), "end": time_text(end, "end")}
    found = _core.offer(
        fleet._native, step_fields(fleet, case.schedule), given, start_fields(case, options, state), options._for(fleet)
    )
    found["steps"] = range(found.pop("first_step"), found.pop("end_step"))
    found["on"] = np.array(found["on"], np.bool_)
    found["curve"] = [OfferPoint(**point) for point in found["curve"]]
    found["firm"] = found["firm"] and FirmOffer(**found["firm"])
    found["missed"] = [
        OfferMiss(
            own["step"],
            miss_from(own["miss"], fleet.ids, fleet.rule_names),
            own["miss"]["cause"],
            own["miss"]["unavoidable"],
        )
        for own in found["missed"]
    ]
    return Offer(direction, **found)
