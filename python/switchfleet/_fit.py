"""Thermal parameters from logs."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._case import Path, ReadOptions, Where, feed_choices
from ._fleet import Fleet
from ._values import array, label, number, warn_of, whole


class Log(NamedTuple):
    """One unit's history. `hours` rises from any origin, or holds times. `on` is from 0 to 1, and NaN is a blank."""

    hours: ArrayLike
    temp_c: ArrayLike
    ambient_c: ArrayLike
    on: ArrayLike
    id: str = "unit"
    power_kw: ArrayLike = ()
    solar_w_per_m2: ArrayLike = ()
    cool_setpoint_c: ArrayLike = ()
    heat_setpoint_c: ArrayLike = ()
    forced: ArrayLike = ()
    clock_h: ArrayLike = ()

    def _for_fit(self) -> dict[str, Any]:
        hours: Any = self.hours
        clock_h = self.clock_h
        kind = getattr(getattr(hours, "dtype", None), "kind", "")
        if kind == "M" or (np.size(hours) and hasattr(np.ravel(hours)[0], "tzinfo")):
            times = (
                list(hours)
                if hasattr(hours, "to_numpy")
                else np.asarray(hours).astype("datetime64[us]" if kind == "M" else object).tolist()
            )
            hours = [
                (moment.timestamp() - times[0].timestamp() if moment.tzinfo else (moment - times[0]).total_seconds())
                / 3600
                for moment in times
            ]
            clock_h = [
                24 * moment.toordinal() + moment.hour + moment.minute / 60 + moment.second / 3600 for moment in times
            ]
        columns = self._replace(hours=hours, clock_h=clock_h)._asdict()
        return {name: label(values) if name == "id" else array(values, name) for name, values in columns.items()}


@dataclass(frozen=True)
class Fit:
    """The keys of one unit in `fit --json`."""

    id: str
    nodes: int
    leak_per_h: float
    cooling_c_per_h: float
    drift_c_per_h: float
    rate_per_h: float
    rate_back_per_h: float
    rmse_c: float
    persistence_rmse_c: float
    warnings: list[str]
    rmse_4h_c: float = math.nan
    temp_c: float = math.nan
    mass_temp_c: float = math.nan
    ambient_c: float = math.nan
    low_c: float = math.nan
    high_c: float = math.nan
    power_kw: float = math.nan
    rated_ambient_c: float = math.nan
    sensor_sd_k: float = math.nan
    wander_sd_k: float = math.nan
    bias_sd_k_per_h: float = math.nan
    cooling_per_k: float = 0.0
    power_per_k: float = 0.0
    power_per_k2: float = 0.0
    power_scatter: float = 0.0
    sun_c_per_h: float = 0.0
    mass_sun_c_per_h: float = 0.0
    usual_solar_w_per_m2: float = 0.0
    starts_per_day: float = math.nan
    start_cost: float = math.nan
    off_temp_c: float = math.nan
    balance: float = math.nan
    lag_min: float = 0.0
    disturbance_c_per_h: float = 0.0
    defrost_c_per_h: float = 0.0
    profile: list[dict[str, float]] = field(default_factory=list)
    links: dict[str, float] = field(default_factory=dict)
    draw_leak_per_h: float = 0.0


class FleetFit(NamedTuple):
    """`left_out` gives the reason for each id that could not be fitted."""

    fits: list[Fit]
    left_out: dict[str, str]


def _source(
    file: Path, columns: Mapping[str, str] | None, weather: Path, reading: ReadOptions | None, **rest: Any
) -> dict[str, Any]:
    paths = {"file": os.fspath(file), "weather": os.fspath(weather)}
    return {**paths, "columns": dict(columns or {}), **asdict(reading or ReadOptions()), **rest}


def load_logs(
    file: Path,
    *,
    columns: Mapping[str, str] | None = None,
    on_values: Sequence[str] = (),
    off_values: Sequence[str] = (),
    reading: ReadOptions | None = None,
    weather: Path = "",
    ambient_c: float = math.nan,
    ambient_id: str = "",
    **choices: Where,
) -> list[Log]:
    """One log for each id. `columns` maps our names to the file's headers. `weather`, `ambient_c` or `ambient_id`
    replaces its ambient, and the other keywords are the flags that begin with weather_ or log_.
    """
    source = _source(file, columns, weather, reading, on_values=on_values, ambient_c=ambient_c, ambient_id=ambient_id)
    source |= feed_choices(["weather", "log"], choices) | {"off_values": off_values}
    found = _core.load_logs(source)
    warn_of(found["warnings"])
    return [Log(**log) for log in found["logs"]]


def fit(log: Log, nodes: int = 0, mode: str = "") -> Fit:
    """Fits 1 or 2 nodes; with 0, two only where they are physical and predict clearly better.

    `mode` is "heat" or "cool", if the sign is known.
    """
    found = Fit(**_core.fit(log._for_fit(), whole(nodes, "nodes"), str(mode)))
    warn_of(found.warnings)
    return found


def fit_logs(
    file: Path,
    *,
    columns: Mapping[str, str] | None = None,
    on_values: Sequence[str] = (),
    off_values: Sequence[str] = (),
    reading: ReadOptions | None = None,
    weather: Path = "",
    ambient_c: float = math.nan,
    ambient_id: str = "",
    nodes: int = 0,
    threads: int = 0,
    mode: str = "",
    neighbours: Path | Sequence[tuple[str, str]] = (),
    **choices: Where,
) -> FleetFit:
    """Fits every unit of a file on all cores, as the command does, with one warning for them all.

    `neighbours` is a file, or the pairs of ids that may exchange heat.
    """
    source = _source(file, columns, weather, reading, on_values=on_values, ambient_c=ambient_c, ambient_id=ambient_id)
    source |= feed_choices(["weather", "log"], choices) | {"off_values": off_values}
    if isinstance(neighbours, str | os.PathLike):
        source["neighbours"] = os.fspath(neighbours)
    else:
        source["neighbours"] = [(label(one), label(other)) for one, other in neighbours]
    found = _core.fit_logs(source, whole(nodes, "nodes"), whole(threads, "threads"), str(mode))
    warn_of(found["warnings"])
    return FleetFit([Fit(**own) for own in found["fits"]], found["left_out"])


def fitted_fleet(fits: Sequence[Fit], power_kw: float = math.nan) -> Fleet:
    """Each unit gets `power_kw`, or without it the power that its log shows, or else 1 kW."""
    return Fleet._wrap(_core.fitted_fleet([asdict(found) for found in fits], number(power_kw, "power_kw")))


def save_fits(fits: Sequence[Fit], folder: Path, power_kw: float = math.nan) -> None:
    """Writes that fleet and its daily profiles as `fit --out` does, and keeps any table that was edited."""
    warn_of(_core.save_fits([asdict(found) for found in fits], folder, number(power_kw, "power_kw")))
