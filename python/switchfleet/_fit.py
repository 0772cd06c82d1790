"""Thermal parameters from logs."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from . import _core
from ._fleet import Fleet, Path, ReadOptions, Where, warn_of, weather_choices


class Log(NamedTuple):
    """One unit's history. `hours` rises from any origin, `on` is from 0 to 1, and NaN is a blank."""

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
    **weather_format: Where,
) -> list[Log]:
    """One log for each id. `columns` maps our names to the file's headers. `weather`, `ambient_c` or `ambient_id`
    replaces its ambient, and the other keywords are those of load_case for a weather file.
    """
    source = _source(file, columns, weather, reading, on_values=on_values, ambient_c=ambient_c, ambient_id=ambient_id)
    source |= weather_choices(weather_format) | {"off_values": off_values}
    logs, messages = _core.load_logs(source)
    warn_of(messages)
    return [Log(**log) for log in logs]


def fit(log: Log, nodes: int = 0, mode: str = "") -> Fit:
    """Fits 1 or 2 nodes; with 0, two only where they are physical and predict clearly better.

    `mode` is "heat" or "cool", if the sign is known.
    """
    found = Fit(**_core.fit(log._asdict(), nodes, mode))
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
    **weather_format: Where,
) -> FleetFit:
    """Fits every unit of a file on all cores, as the command does, with one warning for them all."""
    source = _source(file, columns, weather, reading, on_values=on_values, ambient_c=ambient_c, ambient_id=ambient_id)
    source |= weather_choices(weather_format) | {"off_values": off_values}
    fits, left_out, messages = _core.fit_logs(source, nodes, threads, mode)
    warn_of(messages)
    return FleetFit([Fit(**found) for found in fits], left_out)


def fitted_fleet(fits: Sequence[Fit], power_kw: float = math.nan) -> Fleet:
    """Each unit gets `power_kw`, or without it the power that its log shows, or else 1 kW."""
    return Fleet._wrap(_core.fitted_fleet([asdict(found) for found in fits], power_kw))
