"""Each study logs a site under its thermostats, fits it, and runs it live through a shed event."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf
from pathlib import Path

import numpy as np
import switchfleet as sf

from .loop import DAY, DIRECT, Bools, Devices, Floats, Orders, Record, Seen, Site, period_means, run, time_at
from .policies import Switchfleet, case_for, fit, priority_stack, set_columns, set_reach

Row = dict[str, float | str]
ACTUATORS = {
    "Relays": Devices(boost_c=0),
    "Set-points ±6 °C, a minute late, 3% lost": Devices(6, 6, late_min=1, lost_share=0.03),
    "Set-points ±1 °C": Devices(1, 1),
}


@dataclass(frozen=True)
class Trial:
    """The cap is the thermostats' highest quarter hour. In the event it is a share of their mean power then."""

    minutes: range
    event_hours: range
    event_share: float
    metering_period_min: int = 5

    def in_event(self) -> Bools:
        """For each minute from zero."""
        return np.isin(np.arange(self.minutes.stop) % DAY // 60, self.event_hours)

    def cap_kw(self, usual: Record) -> Floats:
        fleet_kw, event = usual.kw.sum(axis=1), self.in_event()
        cap_kw = np.full(len(fleet_kw), period_means(fleet_kw, 15).max())
        cap_kw[event] = self.event_share * fleet_kw[event].mean()
        return cap_kw


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.square(values).mean()))


def _figures(site: Site, trial: Trial, record: Record, cap_kw: Floats) -> dict[str, float]:
    first, period = trial.minutes.start, trial.metering_period_min
    error_c = record.served_c - [site.setpoint_at(minute) for minute in trial.minutes]
    event, fleet_kw = trial.in_event()[first:], record.kw.sum(axis=1)
    figures = {
        "RMS, °C": _rms(error_c),
        "In the event, °C": _rms(error_c[event]),
        "Starts a day": DAY * float((record.on[1:] > record.on[:-1]).mean()),
        "Most over the cap, %": 100 * max(period_means(fleet_kw / cap_kw[first:], period).max() - 1, 0),
        "Event's cap used, %": 100 * float((fleet_kw / cap_kw[first:])[event].mean()),
    }
    return figures | ({"Cold litres": record.cold_litres.sum()} if site.heats and not site.setback_c else {})


def against_stack(site: Site, trial: Trial, folder: Path, fleets: Mapping[str, Devices] | None = None) -> Iterator[Row]:
    """The stack is the one with the lowest RMS, of five hystereses, that has at most a tenth more starts than ours."""
    log, usual = run(site, range(-site.log_days * DAY, 0)), run(site, range(trial.minutes.stop))
    cap_kw = trial.cap_kw(usual)
    fit(site, log, folder)
    if not fleets:
        yield {"Control": "Thermostats", **_figures(site, trial, run(site, trial.minutes), cap_kw)}
    for name, devices in (fleets or {"": DIRECT}).items():
        if devices != DIRECT:
            set_reach(site, folder, devices)
        period = trial.metering_period_min if trial.metering_period_min > site.step_min else 0
        policy = Switchfleet(site, case_for(site, folder, usual, cap_kw), period)
        ours = _figures(site, trial, run(site, trial.minutes, policy, devices), cap_kw)
        rivals = (priority_stack(site, log, cap_kw, share * site.deadband_c) for share in (0.4, 0.7, 1, 1.3, 1.7))
        stacks = [_figures(site, trial, run(site, trial.minutes, rival, devices), cap_kw) for rival in rivals]
        as_gentle = [stack for stack in stacks if stack["Starts a day"] <= 1.1 * ours["Starts a day"]] or stacks[-1:]
        label: Row = {"Devices": name} if name else {}
        yield label | {"Control": "Priority stack", **min(as_gentle, key=lambda stack: stack["RMS, °C"])}
        yield label | {"Control": "switchfleet", **ours}


def _keep_offer(site: Site, folder: Path, usual: Record, forecast_error_c: float) -> Row:
    """Takes control at 09:00, offers at 11:00 for 15:00 to 18:00, and then holds the firm level."""
    takes_over, offers_at, event = 9 * 60, 11 * 60, slice(15 * 60, 18 * 60)
    forecast, cap_kw = usual._replace(ambient_c=usual.ambient_c + forecast_error_c), np.full(DAY, inf)
    case = case_for(site, folder, forecast, cap_kw)
    live, offers = Switchfleet(site, case), []

    def policy(minute: int, seen: Seen) -> Orders:
        orders = live(minute, seen)
        if minute == offers_at:
            ahead = sf.Case(case.fleet, case.schedule[minute // site.step_min :])
            window = time_at(event.start), time_at(event.stop)
            offers.append(sf.offer(ahead, *window, state=live.results[-1], confidence=0.9))
            cap_kw[event] = offers[0].baseline_kw - (offers[0].firm_kw or 0)
            live.controller.set_schedule(case_for(site, folder, forecast, cap_kw).schedule)
        return orders

    record = run(site, range(takes_over, event.stop), policy)
    held = slice(event.start - takes_over, None)
    fleet_kw = record.kw[held].sum(axis=1)
    return {
        "Forecast's error, °C": f"{forecast_error_c:+g}",
        "offer_kw": offers[0].offer_kw,
        "firm_kw": offers[0].firm_kw or 0,
        "Shed against the thermostats, kW": usual.kw[event].sum(axis=1).mean() - fleet_kw.mean(),
        "Most over the firm level, %": 100 * max(period_means(fleet_kw, 5).max() / cap_kw.min() - 1, 0),
        "Farthest from the set-point, °C": abs(record.served_c[held] - site.setpoint_c).max(),
    }


def firm_offers(site: Site, folder: Path) -> Iterator[Row]:
    """The hard limits are 2 C from the set-points."""
    fit(site, run(site, range(-site.log_days * DAY, 0)), folder)
    set_columns(site, folder, {"limit_low_c": site.setpoint_c - 2, "limit_high_c": site.setpoint_c + 2})
    usual = run(site, range(DAY))
    return (_keep_offer(site, folder, usual, error_c) for error_c in (-1, 1))
