"""GridLAB-D's houses under their own thermostats, beside `simulate` with the same parameters, weather and gains."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import switchfleet as sf

from .houses import HOUSES, by_house, gridlabd_houses
from .loop import DAY, Floats, time_at
from .studies import Row

MINUTES = range(2 * DAY)
RATED_C = 35.0
PEAK_MINUTES = 15
RECORDED = ("hvac_load", "is_COOL_on", "Qh", "Qa", "Qm", "outdoor_temperature")  # In kW, Btu/h and F.


def _celsius(fahrenheit: Floats) -> Floats:
    return (fahrenheit - 32) / 1.8


@dataclass
class Events:
    """What GridLAB-D holds from each of its events to the next, by event and house."""

    minutes: Floats
    held: dict[str, Floats]

    def by_minute(self, values: Floats) -> Floats:
        sums = np.vstack([np.zeros(HOUSES), np.cumsum(values * np.diff(self.minutes)[:, None], axis=0)])
        edges = np.arange(len(MINUTES) + 1)
        return np.diff([np.interp(edges, self.minutes, column) for column in sums.T]).T


def _record(simulator: Any) -> Events:
    def now() -> float:
        return (datetime.fromisoformat(simulator.get_clock()[:19]) - time_at(0)).total_seconds() / 60

    simulator.step()
    minutes, rows = [now()], []
    while minutes[-1] < len(MINUTES):
        rows.append([by_house(simulator, name) for name in RECORDED])
        simulator.step()
        minutes.append(now())
    return Events(np.array(minutes), dict(zip(RECORDED, np.array(rows).transpose(1, 0, 2), strict=True)))


def _case(own: dict[str, Floats], events: Events) -> sf.Case:
    """Capacity is linear in the outdoor temperature and power quadratic, so their curves are read off exactly."""
    air, mass = own["air_heat_capacity"], own["mass_heat_capacity"]
    warmer, runs = _celsius(events.held["outdoor_temperature"]) - RATED_C, events.held["is_COOL_on"] == 1

    def curve(name: str, degree: int) -> Floats:
        return np.array([np.polyfit(warmer[on, i], events.held[name][on, i], degree) for i, on in enumerate(runs.T)]).T

    (cooling_slope, cooling), (power_bend, power_slope, power) = -curve("Qh", 1), curve("hvac_load", 2)
    set_point, half_band = _celsius(own["cooling_setpoint"]), own["thermostat_deadband"] / 3.6
    of_air = {
        "power_kw": power,
        "low_c": set_point - half_band,
        "high_c": set_point + half_band,
        "leak_per_h": own["UA"] / air,
        "cooling_c_per_h": cooling / air / 1.8,
        "rated_ambient_c": np.full(HOUSES, RATED_C),
        "cooling_per_k": cooling_slope / cooling,
        "power_per_k": power_slope / power,
        "power_per_k2": power_bend / power,
        "min_on_min": own["thermostat_cycle_time"] / 60,
        "min_off_min": own["thermostat_cycle_time"] / 60,
        "starts_on": np.zeros(HOUSES),
    }
    ids = [f"{node}{i}" for node in ("air", "mass") for i in range(HOUSES)]
    units = {name: np.append(values, np.full(HOUSES, np.nan)) for name, values in of_air.items()}
    rates = {"rate_per_h": own["mass_heat_coeff"] / air, "rate_back_per_h": own["mass_heat_coeff"] / mass}
    fleet = sf.Fleet(
        {"id": ids, "temp_c": np.tile(set_point, 2), **units},
        {"from": ids[:HOUSES], "to": ids[HOUSES:], **rates},
        profiles=[sf.Profile(name, [name], sets_limits=False, sets_weights=False) for name in ids],
    )
    gains = [events.by_minute(events.held["Qa"] - events.held["Qh"]) / air, events.by_minute(events.held["Qm"]) / mass]
    steps = [
        sf.Step(
            hours=1 / 60,
            ambient_c=ambient_c,
            settings=[sf.Setting(name, drift_c_per_h=x) for name, x in zip(ids, drifts, strict=True)],
        )
        for ambient_c, drifts in zip(events.by_minute(warmer)[:, 0] + RATED_C, np.hstack(gains) / 1.8, strict=True)
    ]
    return sf.Case(fleet, steps)


def _row(name: str, power_kw: Floats, starts: float, seconds: float) -> Row:
    return {
        "Simulator": name,
        "Energy, kWh": power_kw.sum() / 60,
        "Peak quarter hour, kW": power_kw.reshape(-1, PEAK_MINUTES).mean(axis=1).max(),
        "Starts": starts,
        "House-days a second": HOUSES * len(MINUTES) / DAY / seconds,
    }


def open_loop(seed: int) -> Iterator[Row]:
    names = ("air_heat_capacity", "mass_heat_capacity", "mass_heat_coeff", "UA", "cooling_setpoint")
    with gridlabd_houses(seed, MINUTES, "FULL") as simulator:
        events = _record(simulator)
        own = {name: by_house(simulator, name) for name in (*names, "thermostat_deadband", "thermostat_cycle_time")}
    with gridlabd_houses(seed, MINUTES, "FULL") as simulator:
        start = time.perf_counter()
        simulator.step_to(str(time_at(MINUTES.stop)))
        seconds = time.perf_counter() - start
    starts = np.count_nonzero(np.diff(events.held["is_COOL_on"], axis=0, prepend=0) == 1)
    yield _row("GridLAB-D", events.by_minute(events.held["hvac_load"]).sum(axis=1), float(starts), seconds)
    day = sf.simulate(_case(own, events), sf.Options(threads=1), trace=False)
    yield _row("switchfleet", day.table["power_kw"], day.totals["starts"], day.totals["seconds"])
