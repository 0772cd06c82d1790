"""The two policies that are compared: a priority stack, and switchfleet with nothing but a log to go on."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime, timedelta
from math import inf
from pathlib import Path

import numpy as np
import pandas as pd
import switchfleet as sf

from .loop import MINUTE_ZERO, Devices, Floats, Orders, Policy, Record, Seen, Site, period_means, time_at


def priority_stack(site: Site, log: Record, cap_kw: Floats, hysteresis_c: float) -> Policy:
    """Runs the neediest units for which the cap has power left. One that is ON counts as needier by the hysteresis."""
    unit_kw = log.kw.sum(axis=0) / log.on.sum(axis=0)

    def decide(minute: int, seen: Seen) -> Orders:
        if site.step_min > 1:  # A minute's reading on a rack is a spike, and no guide.
            unit_kw[seen.on] = seen.kw[seen.on]
        priority = site.need_c(minute, seen.sensor_c) + hysteresis_c * np.where(seen.on, 0.5, -0.5)
        shift_c, left_kw = np.full(len(priority), inf), cap_kw[minute]
        for unit in np.argsort(-priority):
            if priority[unit] > 0 and not seen.defrosting[unit] and unit_kw[unit] <= left_kw:
                shift_c[unit] = -inf
                left_kw -= unit_kw[unit]
        return Orders(shift_c, np.full(len(priority), minute + 15.0))

    return decide


def write_log(site: Site, log: Record, file: Path) -> None:
    """As a logger would, with a row for each step and unit."""
    step, count = site.step_min, len(site.ids)
    columns = {
        "time": np.repeat(np.array([time_at(minute) for minute in range(-len(log.kw), 0, step)]), count),
        "id": np.tile(site.ids, len(log.kw) // step),
        "temp_c": log.sensor_c[::step].ravel(),
        "on": period_means(log.on, step).ravel(),
        "power_kw": period_means(log.kw, step).ravel().round(3),
        "ambient_c": period_means(log.ambient_c, step).repeat(count).round(1),
    }
    if log.solar_w_per_m2.any():
        columns["solar_w_per_m2"] = period_means(log.solar_w_per_m2, step).repeat(count).round()
    if site.defrosting:
        columns["forced"] = np.where(log.defrosting[::step].ravel(), "0", "")
    if site.setback_c:
        columns["setpoint_c"] = np.ravel([site.setpoint_at(minute) for minute in range(-len(log.kw), 0, step)]).round(2)
    pd.DataFrame(columns).to_csv(file, index=False)


def fit(site: Site, log: Record, folder: Path) -> None:
    """Fits a case to the log, and gives it what no log shows."""
    write_log(site, log, folder / "log.csv")
    fleet = sf.fit_logs(folder / "log.csv", mode="heat" if site.heats else "cool")
    if fleet.left_out:
        raise RuntimeError(f"the fit leaves units out: {fleet.left_out}")
    sf.save_fits(fleet.fits, folder)
    bands = {"low_c": site.setpoint_c - site.comfort_c, "high_c": site.setpoint_c + site.comfort_c}
    set_columns(site, folder, bands | {"min_on_min": site.lockout_min, "min_off_min": site.lockout_min})


def set_columns(site: Site, folder: Path, columns: Mapping[str, Floats | float]) -> None:
    units = pd.read_csv(folder / "units.csv", index_col="id")
    for name, values in columns.items():
        units.loc[site.ids, name] = values
    units.to_csv(folder / "units.csv")


def set_reach(site: Site, folder: Path, devices: Devices) -> None:
    shed_c = np.nan if devices.shed_c == inf else devices.shed_c
    set_columns(site, folder, {"shed_c": shed_c, "boost_c": devices.boost_c, "deadband_c": site.deadband_c})


def case_for(site: Site, folder: Path, forecast: Record, cap_kw: Floats) -> sf.Case:
    """The fitted fleet, with that weather and cap from minute zero."""
    step = site.step_min
    columns = {"max_kw": np.where(cap_kw == inf, np.nan, cap_kw), "ambient_c": forecast.ambient_c}
    if forecast.solar_w_per_m2.any():
        columns["solar_w_per_m2"] = forecast.solar_w_per_m2
    schedule = pd.DataFrame({name: period_means(values, step) for name, values in columns.items()})
    schedule.assign(time=[time_at(k * step) for k in range(len(schedule))]).to_csv(folder / "schedule.csv", index=False)
    return sf.load_case(folder)


class Switchfleet:
    """The live controller as a policy. It keeps each call's result."""

    def __init__(self, site: Site, case: sf.Case, metering_period_min: float = 0) -> None:
        self.controller = sf.Controller(case, sf.Options(metering_period_min=metering_period_min))
        self.results: list[sf.LiveResult] = []
        self._ids = site.ids

    def __call__(self, minute: int, seen: Seen) -> Orders:
        readings = {"id": self._ids, "temp_c": seen.sensor_c, "power_kw": seen.kw, "on": seen.on * 1.0}
        readings["forced"] = np.where(seen.defrosting, 0, np.nan)
        self.results.append(self.controller.step(readings, time_at(minute)))
        orders = Orders(np.zeros(len(self._ids)), np.zeros(len(self._ids)))
        for command in self.results[-1].commands:
            unit, size_c = self._ids.index(command.id), inf if command.offset_c is None else abs(command.offset_c)
            orders.shift_c[unit] = -size_c if command.mode == "boost" else size_c
            orders.until[unit] = (datetime.fromisoformat(command.until) - MINUTE_ZERO) / timedelta(minutes=1)
        return orders
