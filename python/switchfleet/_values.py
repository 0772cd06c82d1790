"""Takes values as a user of pandas or NumPy has them, and refuses any other by the field's name."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._core import InputError

Floats = NDArray[np.float64]
Time = str | datetime | date | time | np.datetime64

_SECONDS_IN = {"_min": 60, "minutes_in_state": 60, "hours": 3600, "_h": 3600, "time_limit": 1}


def warn_of(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)


def is_blank(value: Any) -> bool:
    """None, NaN, and pandas' NA and NaT."""
    try:
        return value is None or bool(value != value)
    except TypeError:
        return True
    except ValueError:
        return False


def _duration(seconds: Any, name: str) -> Any:
    """In the unit that the field's name ends with."""
    for ending, unit in _SECONDS_IN.items():
        if name.endswith(ending) and not name.endswith("_per_h"):
            return seconds / unit
    raise InputError(f"{name} is a duration; give a number")


def number(value: Any, name: str, blank: float = math.nan) -> float:
    if isinstance(value, float):
        return blank if math.isnan(value) else value
    if is_blank(value):
        return blank
    if isinstance(value, timedelta):
        return float(_duration(value.total_seconds(), name))
    if isinstance(value, np.timedelta64):
        return float(_duration(value / np.timedelta64(1, "s"), name))
    try:
        if not isinstance(value, np.datetime64 | complex) and np.ndim(value) == 0:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} is {value!r}; give a number")


def whole(value: Any, name: str, least: int = -(2**31), most: int = 2**31 - 1) -> int:
    found = value if isinstance(value, numbers.Integral) else number(value, name)
    if not least <= float(found) <= most or found != int(found):
        raise InputError(f"{name} is {value!r}; give a whole number{f' of {least} or more' if least >= 0 else ''}")
    return int(found)


def word(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} is {value!r}; give a string")
    return value


def label(value: Any) -> str:
    """pandas reads a column of whole ids as floats once one cell is empty."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def time_text(value: Any, name: str = "time") -> str:
    """In ISO 8601."""
    if isinstance(value, str):
        return value
    if is_blank(value):
        return ""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[s]").item()
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="seconds" if value.second else "minutes")
    if isinstance(value, date):
        return f"{value.isoformat()}T00:00"
    raise InputError(f"{name} is {value!r}; give a time as text, a datetime or a Timestamp")


def array(values: Any, name: str) -> Floats:
    try:
        given = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} is ragged; give one number for each row") from error
    if given.dtype.kind in "fiub":
        return given.astype(np.float64, copy=False)
    if given.dtype.kind == "m":
        return np.asarray(_duration(given / np.timedelta64(1, "s"), name))
    if given.dtype.kind == "M":
        raise InputError(f"{name} holds times; give numbers")
    return np.array([number(value, name) for value in given.ravel().tolist()]).reshape(given.shape)


def labels_of(values: Any) -> list[str] | None:
    """The keys of a dict, or the index of a Series unless that only counts its rows."""
    if isinstance(values, Mapping):
        return [label(key) for key in values]
    index = getattr(values, "index", None)
    if index is None or callable(index):
        return None
    counts_rows = index.name != "id" and index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))
    return None if counts_rows else [label(key) for key in index]


def by_node(values: Any, name: str, ids: Sequence[str], blank: float | None = math.nan) -> Floats:
    """Labels are matched to the ids. With no `blank`, every id must have one."""
    labels = labels_of(values)
    found = array(list(values.values()) if isinstance(values, Mapping) else values, name)
    if found.ndim > 1:
        raise InputError(f"{name} has {found.ndim} dimensions; give one number for each node")
    if labels is None:
        return found
    places = {key: place for place, key in enumerate(ids)}
    strangers = [key for key in labels if key not in places]
    if strangers and len(labels) == len(ids) and not isinstance(values, Mapping) and _only_numbers_rows(values):
        return found
    if strangers:
        raise InputError(f"{name} has the label '{strangers[0]}', which is no unit's id; correct it, or give an array")
    if len(set(labels)) != len(labels) or (blank is None and len(labels) != len(ids)):
        raise InputError(f"{name} repeats or lacks an id; give each of the {len(ids)} nodes one value")
    matched = np.full(len(ids), blank, np.float64)
    matched[[places[key] for key in labels]] = found
    return matched


def _only_numbers_rows(series: Any) -> bool:
    """As the index of a table that was filtered or sorted does."""
    return bool(series.index.name is None and series.index.dtype.kind in "iu")


def hours_between(first: str, second: str) -> float | None:
    """None if either is no time in ISO 8601. A time of day that is earlier is on the next day."""
    try:
        if "-" in first[:5]:
            start, end = (datetime.fromisoformat(text.replace("Z", "+00:00")) for text in (first, second))
            return (end - start).total_seconds() / 3600
        start, end = (datetime.strptime(text, "%H:%M:%S" if len(text) > 5 else "%H:%M") for text in (first, second))
        return (end - start).total_seconds() / 3600 % 24
    except (TypeError, ValueError):
        return None
