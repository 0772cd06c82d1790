"""Fleets, from tables of units and links."""

from __future__ import annotations

import csv
import difflib
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from . import _core
from ._core import InputError
from ._values import Floats, array, by_node, is_blank, label, labels_of, number, warn_of

PHYSICAL_COLUMNS = ("resistance_c_per_kw", "capacitance_kwh_per_c", "cop", "mode", "gain_kw")


class Table(Protocol):
    """Columns by name: a dict of arrays, or a pandas DataFrame."""

    def __iter__(self) -> Iterator[Any]: ...
    def __getitem__(self, name: Any, /) -> Any: ...


@dataclass(frozen=True)
class Rule:
    """min <= the sum of coefficient * on <= max, with `terms` from unit id to coefficient."""

    name: str
    terms: Mapping[str, float]
    min: float = -math.inf
    max: float = math.inf


@dataclass(frozen=True)
class Profile:
    """Nodes, by id, whose needs change together, as each Step's settings say.

    A setting's gain_kw needs each node's capacitance, and replaces the node's own `gain_kw`, which its drift includes.
    Turning off `sets_limits` or `sets_weights` saves time where no setting gives those.
    """

    name: str
    units: Sequence[str]
    capacitance_kwh_per_c: float | Sequence[float] = math.nan
    gain_kw: float | Sequence[float] = 0.0
    sets_limits: bool = True
    sets_weights: bool = True


def columns_of(table: Table, name: str, known: Sequence[str], required: Sequence[str]) -> dict[str, Any]:
    """A DataFrame's index becomes columns if it has their names, and its rows are then taken by position."""
    if hasattr(table, "columns") and hasattr(table, "reset_index"):
        frame: Any = table
        frame = frame.reset_index(drop=not set(frame.index.names) <= set(known) - set(frame.columns))
        table = dict(frame.items())
    if not isinstance(table, Iterable) or isinstance(table, str | list):
        raise InputError(f"{name} is a {type(table).__name__}; give a dict of columns, or a DataFrame")
    columns = {str(column): table[column] for column in table}
    for column in columns.keys() - set(known):
        hint = " or ".join(difflib.get_close_matches(column, known, cutoff=0.75)) or "one of " + ", ".join(known)
        raise InputError(f"{name} has the unknown column '{column}'; drop it, or call it {hint}")
    for column in required:
        if column not in columns:
            raise InputError(f"{name} lacks the column '{column}'; add it")
    return columns


def find(places: Mapping[str, int], names: Iterable[Any], kind: str = "unit") -> list[int]:
    try:
        return [places[label(name)] for name in names]
    except KeyError as error:
        raise InputError(f"there is no {kind} {error}; correct the name") from None


def _filled(values: Any, column: str, rows: int) -> Any:
    try:
        return np.broadcast_to(values, (rows,))
    except ValueError as error:
        raise InputError(f"column '{column}' must hold one number, or one for each of the {rows} rows") from error


def _ids_of(units: Table, columns: Mapping[str, Any]) -> list[str]:
    """From the column `id`, or else from an index of names."""
    rows = max(len(values) if isinstance(values, Mapping) else np.size(values) for values in columns.values())
    indexed: list[Any] = [own for own in (units, *columns.values()) if hasattr(getattr(own, "index", None), "dtype")]
    named = (labels_of(own) for own in indexed if own.index.dtype.kind not in "iu" or own.index.name == "id")
    keyed = (labels_of(own) for own in columns.values() if isinstance(own, Mapping))
    given = np.atleast_1d(columns["id"]).tolist() if "id" in columns else next(named, None) or next(keyed, range(rows))
    if any(map(is_blank, given or ())):
        raise InputError("column 'id' has an empty cell; give each unit an id")
    ids = [label(name) for name in given or ()]
    if len(set(ids)) != rows:
        raise InputError(f"the {rows} units have {len(set(ids))} different ids; give each its own")
    return ids


def _texts(values: Any, column: str, ids: Sequence[str]) -> list[str]:
    if (labels := labels_of(values)) and set(labels) <= set(ids):
        known = dict(zip(labels, values.values() if isinstance(values, Mapping) else values, strict=True))
        values = [known.get(name) for name in ids]
    return ["" if is_blank(value) else label(value) for value in _filled(np.asarray(values, object), column, len(ids))]


def _as_csv(columns: Mapping[str, Any]) -> str:
    text = io.StringIO()
    rows = zip(*(np.asarray(values, object).tolist() for values in columns.values()), strict=True)
    blank = (math.inf, -math.inf)
    csv.writer(text).writerows([columns, *(["" if is_blank(x) or x in blank else x for x in row] for row in rows)])
    return text.getvalue()


def _link_columns(links: Table | None) -> dict[str, Any]:
    rates = ["rate_per_h", "rate_back_per_h", "conductance_kw_per_c"]
    given = columns_of(
        {"from": [], "to": []} if links is None else links, "links", ["from", "to", *rates], ["from", "to"]
    )
    ends = {end: [label(name) for name in given[end]] for end in ("from", "to")}
    if len(ends["from"]) != len(ends["to"]):
        raise InputError("the links' from and to differ in length; give each link both ends")
    if ends["to"] and not given.keys() & {"rate_per_h", "conductance_kw_per_c"}:
        raise InputError("links lacks the column 'rate_per_h'; add it, or conductance_kw_per_c")
    return ends | {name: _filled(array(given.get(name, math.nan), name), name, len(ends["to"])) for name in rates}


def _profile_fields(profile: Profile, places: Mapping[str, int]) -> dict[str, Any]:
    names = [label(name) for name in profile.units]
    fields = vars(profile) | {"units": find(places, names)}
    for column in ("capacitance_kwh_per_c", "gain_kw"):
        fields[column] = _filled(by_node(fields[column], column, names), column, len(names))
    return fields


def _places_by_name(names: Iterable[str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        if name:
            places.setdefault(name, []).append(place)
    return places


def _named_profiles(ids: Sequence[str], columns: Mapping[str, Any]) -> list[Profile]:
    """Those that the column `profile` names."""
    capacitance, gain_kw = (
        columns.get(name, np.full(len(ids), math.nan)) for name in ("capacitance_kwh_per_c", "gain_kw")
    )
    return [
        Profile(name, [ids[i] for i in own], capacitance[own], np.nan_to_num(gain_kw[own]))
        for name, own in _places_by_name(columns.get("profile", ())).items()
    ]


class Fleet:
    """Units as in units.csv, in either form, with links as in links.csv. NaN is an empty cell.

    A column may be one value for all rows, and a Series or a dict is matched by its labels. Without an `id` column or
    index, the units are "0", "1" and so on.
    """

    def __init__(
        self, units: Table, links: Table | None = None, rules: Iterable[Rule] = (), profiles: Iterable[Profile] = ()
    ) -> None:
        given = columns_of(
            units, "units", ["id", *_core.UNIT_COLUMNS, *PHYSICAL_COLUMNS, "profile", "group"], ["power_kw", "temp_c"]
        )
        ids = _ids_of(units, given)
        places = {name: place for place, name in enumerate(ids)}
        columns = {
            name: _texts(values, name, ids)
            if name in ("mode", "profile", "group")
            else _filled(by_node(values, name, ids), name, len(ids))
            for name, values in given.items()
            if name != "id"
        }
        profiles = list(profiles)
        profiles += [own for own in _named_profiles(ids, columns) if all(own.name != other.name for other in profiles)]
        columns.pop("profile", None)
        groups = _places_by_name(columns.pop("group", ()))
        joined = _link_columns(links)
        numbered = {end: find(places, joined[end]) for end in ("from", "to")}
        if columns.keys() & set(PHYSICAL_COLUMNS) or not np.isnan(joined["conductance_kw_per_c"]).all():
            read = _core.read_fleet(_as_csv({"id": ids, **columns}), _as_csv(joined))
            warn_of(read["warnings"])
            parts = read["fleet"].parts()
            if len(parts["ids"]) != len(ids):
                raise InputError("units has a row of totals; drop it")
        else:
            back = np.where(np.isnan(joined["rate_back_per_h"]), joined["rate_per_h"], joined["rate_back_per_h"])
            parts = {"columns": columns, "links": joined | numbered | {"rate_back_per_h": back}}
        parts["rules"] = [
            {
                "name": str(rule.name),
                "terms": [(find(places, [name])[0], number(a, "terms")) for name, a in rule.terms.items()],
                "min": number(rule.min, "min", -math.inf),
                "max": number(rule.max, "max", math.inf),
            }
            for rule in rules
        ]
        parts["groups"] = groups
        self.__setstate__(parts | {"ids": ids, "profiles": [_profile_fields(profile, places) for profile in profiles]})

    def __getstate__(self) -> dict[str, Any]:
        return self._native.parts()

    def __setstate__(self, parts: dict[str, Any]) -> None:
        self._hold(_core.Fleet(parts))

    def _hold(self, native: _core.Fleet) -> Fleet:
        self._native = native
        self.ids: list[str] = native.ids()
        self.rule_names: list[str] = native.rule_names()
        self.profile_names: list[str] = native.profile_names()
        self.group_names: list[str] = native.group_names()
        return self

    @classmethod
    def _wrap(cls, native: _core.Fleet) -> Fleet:
        return cls.__new__(cls)._hold(native)

    def _find(self, ids: Sequence[str]) -> list[int]:
        return find({name: place for place, name in enumerate(self.ids)}, ids) if len(ids) else []

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def units(self) -> dict[str, Floats]:
        """A copy of the units' numbers, by column."""
        return dict(self._native.parts()["columns"])
