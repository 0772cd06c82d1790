"""What a dispatcher knows of its fleet, and what it is told."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._core import InputError
from ._fleet import Table, columns_of
from ._values import Floats, by_node, label, labels_of, number

_MORE_COLUMNS = {"available": 1.0, "last_run_min": 0.0, "forced_min": 0.0, "outside_h": 0.0}
_MORE_FIELDS = (*_MORE_COLUMNS, "metering", "unplanned_kw", "other_error_kw")


class _Switches(NamedTuple):
    temp_c: Floats
    on: Floats
    minutes_in_state: Floats


class State(_Switches):
    """By node. `on` is 1, 0, or NaN where it is not known. A timer that is NaN holds no lockout.

    It unpacks as those three. The other fields of the C++ State are attributes and keywords, and one that is None
    leaves a dispatcher's own as it is.
    """

    available: ArrayLike | None = None
    last_run_min: ArrayLike | None = None
    forced_min: ArrayLike | None = None
    outside_h: ArrayLike | None = None
    metering: Mapping[str, float] | None = None
    unplanned_kw: float | None = None
    other_error_kw: float | None = None

    def __new__(cls, temp_c: Any, on: Any, minutes_in_state: Any, **more: Any) -> State:
        for name in more.keys() - set(_MORE_FIELDS):
            raise TypeError(f"unexpected keyword argument '{name}'")
        state = super().__new__(cls, temp_c, on, minutes_in_state)
        vars(state).update(more)
        return state

    def _replace(self, **changes: Any) -> State:
        # A last run belongs to the switch and the timer that it came with.
        kept = vars(self) | ({"last_run_min": None} if changes.keys() & {"on", "minutes_in_state"} else {})
        return State(**self._asdict() | kept | changes)

    @classmethod
    def _from(cls, fields: Mapping[str, Any]) -> State:
        return cls(**{name: fields[name] for name in (*cls._fields, *_MORE_FIELDS)})

    def _for(self, ids: Sequence[str]) -> dict[str, Any]:
        fields = {
            name: by_node(values, name, ids, None if name == "temp_c" else math.nan)
            for name, values in self._asdict().items()
        }
        for place in np.flatnonzero((fields["on"] != 0) & (fields["on"] != 1) & ~np.isnan(fields["on"]))[:1]:
            unit = f"'{ids[place]}'" if place < len(ids) else f"node {place}"
            raise InputError(f"on is {fields['on'].flat[place]:g} for {unit}; give 1, 0, or NaN where it is not known")
        for name, value in vars(self).items():
            fields[name] = (
                by_node(value, name, ids, _MORE_COLUMNS[name]) if name in _MORE_COLUMNS and value is not None else value
            )
        return fields


def state_fields(state: State | None, ids: Sequence[str]) -> dict[str, Any]:
    """As the compiled module takes them. A plain tuple will do for a State."""
    return {} if state is None else (state if isinstance(state, State) else State(*state))._for(ids)


class Estimate(NamedTuple):
    """What readings have shown beyond temperatures. Store it beside a State to go on after a restart."""

    nodes: Floats
    hours_since_readings: float
    shared_scatter: float

    @property
    def bias_c_per_h(self) -> Floats:
        return self.nodes[:, 0]

    @property
    def power_scale(self) -> Floats:
        return self.nodes[:, 1]


class Readings(NamedTuple):
    """What the sensors and meters show now, by node or by label. NaN is no reading, and each may be empty."""

    temp_c: Any = ()
    power_kw: Any = ()
    available: Any = ()
    forced: Any = ()
    on: Any = ()
    minutes_in_state: Any = ()
    site_kw: float = math.nan
    setpoint_c: Any = ()
    cools: Any = ()


_READING_COLUMNS = [name for name in Readings._fields if name != "site_kw"]


def reading_fields(readings: Readings | Table, ids: Sequence[str]) -> dict[str, Any]:
    """A table has those columns, and its ids in a column or as its index."""
    if not isinstance(readings, Readings):
        columns = columns_of(readings, "readings", ["id", *_READING_COLUMNS], [])
        labels = (
            columns.pop("id") if "id" in columns else None if isinstance(readings, Mapping) else labels_of(readings)
        )
        if labels is not None:
            columns = {name: dict(zip(map(label, labels), values, strict=True)) for name, values in columns.items()}
        readings = Readings(**columns)
    fields: dict[str, Any] = {name: by_node(getattr(readings, name), name, ids) for name in _READING_COLUMNS}
    return fields | {"site_kw": number(readings.site_kw, "site_kw")}


class Doubt(NamedTuple):
    """A reading that was missing, set aside or odd, as in `step --json`."""

    id: str
    kind: str
    column: str
    reading: float
    used: bool


def doubts_from(rows: Sequence[Mapping[str, Any]], ids: Sequence[str]) -> list[Doubt]:
    return [Doubt(ids[row["unit"]], row["kind"], row["column"], row["reading"], row["used"]) for row in rows]
