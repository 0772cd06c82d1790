"""Thermal parameters from logs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

from numpy.typing import ArrayLike

from . import _core
from ._fleet import Path, ReadOptions, warn_of


class Log(NamedTuple):
    """One unit's history. `hours` rises from any origin, `on` is from 0 to 1, and NaN is a blank."""

    hours: ArrayLike
    temp_c: ArrayLike
    ambient_c: ArrayLike
    on: ArrayLike
    id: str = "unit"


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


def load_logs(
    file: Path,
    *,
    columns: Mapping[str, str] | None = None,
    on_values: Sequence[str] = (),
    reading: ReadOptions | None = None,
) -> list[Log]:
    """One log for each id. `columns` maps our names to the file's headers."""
    logs, messages = _core.load_logs(file, dict(columns or {}), on_values, asdict(reading or ReadOptions()))
    warn_of(messages)
    return [Log(*log) for log in logs]


def fit(log: Log, nodes: int = 0) -> Fit:
    """Fits 1 or 2 nodes; with 0, two only where they predict clearly better."""
    found = Fit(**_core.fit(log.id, log.hours, log.temp_c, log.ambient_c, log.on, nodes))
    warn_of(found.warnings)
    return found
