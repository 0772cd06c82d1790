"""A plant, its units' own thermostats, and a policy that shifts their set-points, a minute at a time."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import inf
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
DAY = 1440
MINUTE_ZERO = datetime(2026, 7, 15)  # The log ends here, and the trial begins.
WARM_UP_MIN = 720


def time_at(minute: float) -> datetime:
    return MINUTE_ZERO + timedelta(seconds=round(60 * minute))


def period_means(by_minute: Floats | Bools, minutes: int) -> Floats:
    return np.asarray(by_minute.reshape(len(by_minute) // minutes, minutes, *by_minute.shape[1:]).mean(axis=1))


class Outcome(NamedTuple):
    """One minute of a plant. `served_c` is what people care about: a room's air, the goods, or a tank's sensor."""

    kw: Floats
    served_c: Floats
    ambient_c: float
    solar_w_per_m2: float = 0.0
    cold_litres: float = 0.0


class Plant(Protocol):
    def sensor_c(self) -> Floats: ...
    def advance(self, minute: int, on: Bools) -> Outcome: ...


@dataclass(frozen=True)
class Site:
    """`plant` starts the same plant afresh for a range of minutes. `defrosting` holds units OFF."""

    plant: Callable[[range], AbstractContextManager[Plant]]
    setpoint_c: Floats
    deadband_c: float
    comfort_c: float  # From the set-point to either edge of the comfort band.
    step_min: int
    log_days: int
    lockout_min: int = 0
    heats: bool = False
    defrosting: Callable[[int], Bools] | None = None
    setback_c: Callable[[int], Floats] | None = None  # How far below `setpoint_c` each thermostat is set in a minute.

    @property
    def ids(self) -> list[str]:
        return [f"unit-{place}" for place in range(len(self.setpoint_c))]

    def setpoint_at(self, minute: int) -> Floats:
        return self.setpoint_c - self.setback_c(minute) if self.setback_c else self.setpoint_c

    def need_c(self, minute: int, sensor_c: Floats) -> Floats:
        """How far each unit is past its set-point, on the side that calls for running."""
        return (sensor_c - self.setpoint_at(minute)) * (-1 if self.heats else 1)


class Devices(NamedTuple):
    """How far a command can shift a thermostat, and how it gets there. The defaults are direct control."""

    shed_c: float = inf
    boost_c: float = inf
    late_min: int = 0
    lost_share: float = 0.0


DIRECT = Devices()


class Seen(NamedTuple):
    sensor_c: Floats
    kw: Floats
    on: Bools
    defrosting: Bools


class Orders(NamedTuple):
    """A shift above 0 sheds, and one below 0 boosts. Each ends at its minute."""

    shift_c: Floats
    until: Floats


Policy = Callable[[int, Seen], Orders | None]


class Record(NamedTuple):
    """Each has a row for each minute."""

    sensor_c: Floats
    on: Bools
    defrosting: Bools
    kw: Floats
    served_c: Floats
    ambient_c: Floats
    solar_w_per_m2: Floats
    cold_litres: Floats


def run(site: Site, minutes: range, policy: Policy | None = None, devices: Devices = DIRECT) -> Record:
    """The thermostats run alone for half a day before the first minute, and throughout if there is no policy."""
    count, losses = len(site.setpoint_c), np.random.default_rng(0)
    on, calling, kw = np.zeros(count, bool), np.zeros(count, bool), np.zeros(count)
    minutes_in_state = np.full(count, site.lockout_min)
    obeyed = Orders(np.zeros(count), np.full(count, -inf))
    arriving: dict[int, Orders | None] = {}
    rows = []
    whole = range(minutes.start - WARM_UP_MIN, minutes.stop)
    with site.plant(whole) as plant:
        for minute in whole:
            sensor_c = plant.sensor_c()
            defrosting = site.defrosting(minute) if site.defrosting else np.zeros(count, bool)
            if policy and minute in minutes and minute % site.step_min == 0:
                arriving[minute + devices.late_min] = policy(minute, Seen(sensor_c, kw, on, defrosting))
            if (orders := arriving.pop(minute, None)) is not None:
                obeyed = Orders(*np.where(losses.random(count) < devices.lost_share, obeyed, orders))
            shift_c = np.where(minute < obeyed.until, np.clip(obeyed.shift_c, -devices.boost_c, devices.shed_c), 0)
            calling = site.need_c(minute, sensor_c) - shift_c > np.where(calling, -0.5, 0.5) * site.deadband_c
            was_on, on = on, np.where(minutes_in_state < site.lockout_min, on, calling) & ~defrosting
            minutes_in_state = np.where(on == was_on, minutes_in_state, 0) + 1
            outcome = plant.advance(minute, on)
            kw = outcome.kw
            rows.append((sensor_c, on, defrosting, *outcome))
    return Record(*map(np.array, zip(*rows[WARM_UP_MIN:], strict=True)))
