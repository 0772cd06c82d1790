"""Fleets, schedules and cases."""

from __future__ import annotations

import difflib
import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._core import InputError

Floats = NDArray[np.float64]
Path = str | os.PathLike[str]
Where = str | Sequence[str] | Mapping[str, str]  # "COLUMN=VALUE", several such, or a dict.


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


@dataclass(frozen=True)
class Setting:
    """A row of profiles.csv, for a share of one step. NaN leaves a node's own value."""

    profile: str
    low_c: float = math.nan
    high_c: float = math.nan
    weight: float = math.nan
    limit_low_c: float = math.nan
    limit_high_c: float = math.nan
    ambient_c: float = math.nan
    gain_kw: float = math.nan
    drift_c_per_h: float = math.nan
    available: float = math.nan
    share: float = 1.0


@dataclass
class Step:
    """One interval. `limits` replaces the (min, max) of the rules that it names."""

    time: str = ""
    hours: float = 0.25
    min_kw: float = -math.inf
    max_kw: float = math.inf
    ambient_c: float | None = None
    price_per_kwh: float = 0.0
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    solar_w_per_m2: float | None = None
    settings: list[Setting] = field(default_factory=list)


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file leaves ambiguous, as the command line's flags of these names do."""

    encoding: str = ""
    decimal: str = ""
    date_order: str = ""
    timezone: str = ""


def _check_columns(table: Table, name: str, known: Sequence[str], required: Sequence[str]) -> None:
    present = [str(column) for column in table]
    for column in present:
        if column not in known:
            hint = " or ".join(difflib.get_close_matches(column, known)) or "one of " + ", ".join(known)
            raise InputError(f"{name} has the unknown column '{column}'; drop it, or call it {hint}")
    for column in required:
        if column not in present:
            raise InputError(f"{name} lacks the column '{column}'; add it")


def _numbers(table: Table, column: str, rows: int) -> Floats:
    try:
        return np.broadcast_to(np.asarray(table[column], dtype=np.float64), (rows,))
    except (TypeError, ValueError) as error:
        raise InputError(f"column '{column}' must hold one number, or one for each of the {rows} rows") from error


class Fleet:
    """Units in the rate form of units.csv, with links as in links.csv. NaN is an empty cell.

    A column may be one number for all rows. Without an `id` column, the units are "0", "1" and so on.
    """

    def __init__(
        self, units: Table, links: Table | None = None, rules: Iterable[Rule] = (), profiles: Iterable[Profile] = ()
    ) -> None:
        _check_columns(units, "units", ["id", *_core.UNIT_COLUMNS], ["power_kw", "temp_c"])
        names = list(units)
        rows = max(np.size(units[column]) for column in names)
        self.ids: list[str] = [str(name) for name in (units["id"] if "id" in names else range(rows))]
        if len(set(self.ids)) != rows:
            raise InputError(f"the {rows} units have {len(set(self.ids))} different ids; give each its own")
        columns = {column: _numbers(units, column, rows) for column in names if column != "id"}
        places = self._places()
        terms = [
            (rule.name, list(zip(_find(places, rule.terms), rule.terms.values(), strict=True)), rule.min, rule.max)
            for rule in rules
        ]
        self._native = _core.Fleet(
            self.ids, columns, _link_rows(links, places), terms, [_profile_row(profile, places) for profile in profiles]
        )
        self.profile_names: list[str] = self._native.profile_names()
        self.rule_names: list[str] = self._native.rule_names()

    @classmethod
    def _wrap(cls, native: _core.Fleet) -> Fleet:
        fleet = cls.__new__(cls)
        fleet._native, fleet.ids, fleet.rule_names = native, native.ids(), native.rule_names()
        fleet.profile_names = native.profile_names()
        return fleet

    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.ids)}

    def _find(self, ids: Sequence[str]) -> list[int]:
        return _find(self._places(), ids) if len(ids) else []

    def _rows(self, steps: Sequence[Step]) -> list[_core.StepRow]:
        rules = {name: place for place, name in enumerate(self.rule_names)} if any(s.limits for s in steps) else {}
        profiles = {name: place for place, name in enumerate(self.profile_names)}
        return [
            (
                s.time,
                s.hours,
                s.min_kw,
                s.max_kw,
                s.ambient_c,
                s.price_per_kwh,
                [(rule, *ends) for rule, ends in zip(_find(rules, s.limits, "rule"), s.limits.values(), strict=True)],
                s.solar_w_per_m2,
                [
                    (_find(profiles, [own.profile], "profile")[0], list(astuple(own)[1:-1]), own.share)
                    for own in s.settings
                ],
            )
            for s in steps
        ]

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def units(self) -> dict[str, Floats]:
        """A copy of the units' numbers, by column."""
        return {column: self._native.column(place) for place, column in enumerate(_core.UNIT_COLUMNS)}


def _find(places: Mapping[str, int], names: Iterable[Any], kind: str = "unit") -> list[int]:
    try:
        return [places[str(name)] for name in names]
    except KeyError as error:
        raise InputError(f"there is no {kind} {error}; correct the name") from None


def _profile_row(profile: Profile, places: Mapping[str, int]) -> _core.ProfileRow:
    units = _find(places, profile.units)
    values = [_numbers(vars(profile), column, len(units)).tolist() for column in ("capacitance_kwh_per_c", "gain_kw")]
    return profile.name, list(zip(units, values[0], values[1], strict=True)), profile.sets_limits, profile.sets_weights


def _link_rows(links: Table | None, places: Mapping[str, int]) -> Floats:
    if links is None:
        return np.empty((0, 4))
    required = ["from", "to", "rate_per_h"]
    _check_columns(links, "links", [*required, "rate_back_per_h"], required)
    starts, ends = _find(places, links["from"]), _find(places, links["to"])
    if len(starts) != len(ends):
        raise InputError("the links' from and to differ in length; give each link both ends")
    rate = _numbers(links, "rate_per_h", len(starts))
    back = _numbers(links, "rate_back_per_h", len(starts)) if "rate_back_per_h" in list(links) else rate
    return np.column_stack([starts, ends, rate, np.where(np.isnan(back), rate, back)])


@dataclass
class Case:
    fleet: Fleet
    schedule: list[Step]


def _case(native: _core.Fleet, rows: list[_core.StepRow]) -> Case:
    fleet = Fleet._wrap(native)
    names = fleet.rule_names
    steps = []
    for row in rows:
        settings = [Setting(fleet.profile_names[place], *[*values, share]) for place, values, share in row[8]]
        steps.append(Step(*row[:6], {names[rule]: (low, high) for rule, low, high in row[6]}, row[7], settings))
    return Case(fleet, steps)


def _pairs(where: Where) -> list[str]:
    if isinstance(where, Mapping):
        return [f"{column}={value}" for column, value in where.items()]
    return [pair for pair in ([where] if isinstance(where, str) else where) if pair]


def weather_choices(given: Mapping[str, Where]) -> dict[str, Where]:
    choices: dict[str, Where] = {
        f"weather_{name}": "" for name in ("column", "time_column", "timezone", "unit", "where")
    }
    for name in given.keys() - choices.keys():
        raise TypeError(f"unexpected keyword argument '{name}'")
    return {**choices, **given, "weather_where": _pairs(given.get("weather_where", ()))}


def warn_of(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)


def generate(kind: str = "target", units: int = 1000, seed: int = 1) -> Case:
    """One of the paper's fleets: "target", "custom" or "transient"."""
    return _case(*_core.generate(kind, max(units, 0), seed))


def load_case(
    folder: Path,
    *,
    weather: Path = "",
    prices: Path = "",
    price_column: str = "",
    price_unit: str = "",
    price_stamps: str = "",
    reading: ReadOptions | None = None,
    price_time_column: str = "",
    price_timezone: str = "",
    price_where: Where = (),
    **weather_format: Where,
) -> Case:
    """Reads a case folder as the command line does, and logs what it took from a price or weather file.

    The keywords are its flags, with weather_column, weather_time_column, weather_timezone, weather_unit, weather_where.
    """
    paths = {"folder": os.fspath(folder), "weather": os.fspath(weather), "prices": os.fspath(prices)}
    choices = {"price_column": price_column, "price_unit": price_unit, "price_stamps": price_stamps}
    more = {
        "price_time_column": price_time_column,
        "price_timezone": price_timezone,
        "price_where": _pairs(price_where),
    }
    given = {**paths, **choices, **more, **weather_choices(weather_format), **asdict(reading or ReadOptions())}
    loaded, messages = _core.load_case(given)
    warn_of(messages)
    return _case(*loaded)


def save_case(case: Case, folder: Path) -> None:
    """Writes a case folder. The steps' times must give them their lengths."""
    _core.save_case(case.fleet._native, case.fleet._rows(case.schedule), folder)
