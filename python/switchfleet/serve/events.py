"""From OpenADR 3 events to caps, prices and the reports that are due. Every function here is pure.

Times are seconds since 1970. Section numbers are those of the OpenADR 3.1.0 User Guide.
"""

from __future__ import annotations

import hashlib
import math
import re
from calendar import monthrange
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count, pairwise
from typing import Any, NamedTuple

LIMIT, SUBSCRIPTION, PRICE, SIMPLE = "IMPORT_CAPACITY_LIMIT", "IMPORT_CAPACITY_SUBSCRIPTION", "PRICE", "SIMPLE"
_IN_KW = {None: 1, "KW": 1, "W": 1e-3, "MW": 1e3}
_SCALES: Mapping[str, Mapping[str | None, float]] = {
    LIMIT: _IN_KW, SUBSCRIPTION: _IN_KW, PRICE: {None: 1, "KWH": 1, "MWH": 1e-3}, SIMPLE: {},
}  # fmt: skip
_PARTS = {"Y": 365 * 86400, "M": 30 * 86400, "W": 7 * 86400, "D": 86400, "TH": 3600, "TM": 60, "TS": 1}
_SHORTEST_LOOP = 60


class Interval(NamedTuple):
    id: int
    start: float
    end: float
    values: Mapping[str, Sequence[float]]


class Request(NamedTuple):
    """Report k ends with interval `last` + k `every`, and covers `length` intervals."""

    payload: str
    last: int
    length: int
    every: int
    repeats: float


@dataclass(frozen=True)
class Event:
    id: str
    priority: float
    intervals: Sequence[Interval]
    period: float  # After which the intervals come again.
    end: float
    requests: Sequence[Request] = ()
    remarks: Sequence[str] = ()  # What it holds that we do not act on.

    def interval(self, number: int) -> Interval:
        """Counted on through the loops, and cut at the event's end."""
        loop, place = divmod(number, len(self.intervals))
        own, shift = self.intervals[place], loop * self.period if loop else 0
        return own._replace(start=own.start + shift, end=min(own.end + shift, self.end))

    def numbers_in(self, start: float, end: float) -> Iterator[int]:
        origin, size = min(own.start for own in self.intervals), len(self.intervals)
        for loop in count(max(0, math.floor((start - origin) / self.period))):
            if origin + (loop * self.period if loop else 0) >= min(end, self.end):
                return
            for number in range(loop * size, (loop + 1) * size):
                own = self.interval(number)
                if max(own.start, start) < min(own.end, end):
                    yield number


class Terms(NamedTuple):
    """What the events ask of one step. `price` is the mean over the share of it that is `priced`."""

    max_kw: float = math.inf
    price: float = 0.0
    priced: float = 0.0


def duration(text: str, start: float | None = None) -> float:
    """From a `start`, whole months and years count by the calendar."""
    number = r"(?:(\d+(?:[.,]\d+)?){})?"
    date, clock = ("".join(number.format(letter) for letter in letters) for letters in ("YMWD", "HMS"))
    found = re.fullmatch(f"-?P{date}(?:T{clock})?", text)
    if not found or not any(found.groups()):
        raise ValueError(f"{text[:40]!r} is not a duration")
    parts = [float((part or "0").replace(",", ".")) for part in found.groups()]
    seconds = [part * size for part, size in zip(parts, _PARTS.values(), strict=True)]
    months = 12 * parts[0] + parts[1]
    if parts[0] >= 9999:
        return math.inf
    if start is None or not math.isfinite(start) or not months.is_integer() or not 0 < months < 12_000:
        return sum(seconds)
    first = datetime.fromtimestamp(start, UTC)
    year, month = divmod(12 * first.year + first.month - 1 + int(months), 12)
    last = first.replace(year=year, month=month + 1, day=min(first.day, monthrange(year, month + 1)[1]))
    return last.timestamp() - start + sum(seconds[2:])


def _start(period: Mapping[str, Any]) -> float | None:
    """None for "now" or "follows on" (7.3)."""
    text = period.get("start")
    if text is None or text == "0" or text.startswith(("0001-01-01", "0000-00-00")):
        return None
    moment = datetime.fromisoformat(text.upper())
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _made_at(given: Mapping[str, Any], first_seen: float) -> float:
    """What "now" means in an event, which may have begun long before we saw it (7.3)."""
    try:
        return min(_start({"start": given.get("modificationDateTime")}) or first_seen, first_seen)
    except (AttributeError, ValueError):
        return first_seen


def is_for(given: Mapping[str, Any], names: set[str]) -> bool:
    """An event with no targets is for everyone. In 3.0.1 a target is a type with values, which we name TYPE=VALUE."""
    targets = given.get("targets")
    for own in targets if isinstance(targets, list) else ():
        values = own.get("values") if isinstance(own, dict) else None
        if names & ({f"{own.get('type')}={value}" for value in values} if isinstance(values, list) else {str(own)}):
            return True
    return not targets


def _values(
    payloads: Sequence[Mapping[str, Any]], units: Mapping[str, Any], remarks: set[str]
) -> dict[str, list[float]]:
    found = {}
    for payload in payloads:
        kind = str(payload["type"])
        unit = units.get(kind) and str(units[kind]).upper()
        scale = 1 if kind == SIMPLE else _SCALES.get(kind, {}).get(unit or None)
        if scale is None:
            remarks.add(
                f"the payload {kind[:60]!r}{f' in {unit[:20]!r}' if unit and kind in _SCALES else ''} is not acted on"
            )
            continue
        values = found[kind] = [scale * value for value in payload["values"]]
        is_level = kind != SIMPLE or set(values) <= {0, 1, 2, 3}
        if (
            not values
            or not is_level
            or not all(abs(value) < 1e12 and (value >= 0 or kind == PRICE) for value in values)
        ):
            raise ValueError(f"the values of {kind} cannot be right")
    return found


def _requests(descriptors: Sequence[Mapping[str, Any]], size: int, remarks: set[str]) -> Iterator[Request]:
    for given in descriptors:
        kind = str(given.get("payloadType") or given.get("payLoadType"))
        last, length, every, repeats = (
            usual if given.get(key) is None else int(given[key])
            for key, usual in (("startInterval", -1), ("numIntervals", -1), ("frequency", -1), ("repeat", 1))
        )
        if kind not in ("USAGE", "DEMAND") or given.get("historical") is False:
            remarks.add(f"the report {kind[:60]!r} is not sent, as only past USAGE and DEMAND are")
        elif kind == "DEMAND" and given.get("readingType") == "PEAK":
            remarks.add("the report of PEAK demand is not sent, as only the mean is metered")
        else:
            length = length if length > 0 else size
            last = last if last >= 0 else (size if repeats == 1 else length) - 1
            yield Request(kind, last, length, every if every > 0 else length, repeats if repeats > 0 else math.inf)


def parse_event(
    given: Mapping[str, Any],
    first_seen: float,
    client_id: str = "",
    descriptors: Sequence[Any] = (),
    is_3_1: bool = True,
) -> Event:
    """Raises ValueError if it cannot be understood. `descriptors` are the program's."""
    try:
        return _parse(given, first_seen, client_id, descriptors, is_3_1)
    except (AttributeError, KeyError, OverflowError, TypeError) as error:
        raise ValueError(f"a field is missing or of the wrong type ({error!r:.80})") from None


def _parse(
    given: Mapping[str, Any], first_seen: float, client_id: str, descriptors: Sequence[Any], is_3_1: bool
) -> Event:
    name, usual = str(given["id"]), given.get("intervalPeriod") or {}
    units = {
        own.get("payloadType"): own.get("units") for own in (*descriptors, *(given.get("payloadDescriptors") or ()))
    }
    # The same on every poll, and after a restart.
    luck = int.from_bytes(hashlib.sha256(f"{client_id}\0{name}".encode()).digest()[:6]) / 2**47 - 1
    shift, start = luck * duration(usual.get("randomizeStart") or "PT0S"), _start(usual)
    is_cancelled = start is None and duration(usual.get("duration") or "PT1S") == 0
    clock, intervals, remarks = _made_at(given, first_seen) if start is None else start, [], set[str]()
    for own in given.get("intervals") or [{"id": 0}]:
        period = own.get("intervalPeriod") or {}
        if own_shift := duration(period.get("randomizeStart") or "PT0S"):
            shift = luck * own_shift
        clock = clock if (start := _start(period)) is None else start
        text = period.get("duration") or usual.get("duration")
        # A server may fill in the schema's default of PT0S where an interval gives only its start.
        length = (
            (duration(text, clock) or (duration(usual.get("duration") or text, clock) if start is not None else 0))
            if text
            else None
        )
        if not length and own.get("payloads") and not is_cancelled:
            # In 3.0.1 no length means an instant or for ever, by the payload. A cap cannot hold for an instant.
            if not is_3_1 and any(payload["type"] in (LIMIT, SUBSCRIPTION, SIMPLE) for payload in own["payloads"]):
                length = math.inf
            elif length is None:
                raise ValueError("an interval has no duration")
            else:
                remarks.add("an interval that has no length is not acted on")
        if length and math.isfinite(clock + shift) and not is_cancelled:
            values = _values(own.get("payloads") or (), units, remarks)
            intervals.append(Interval(int(own.get("id", 0)), clock + shift, clock + shift + length, values))
        clock += length or 0
    first, last = min((own.start for own in intervals), default=0), max((own.end for own in intervals), default=0)
    lasts = duration(given["duration"], first) if given.get("duration") else 0
    requests = list(_requests(given.get("reportDescriptors") or (), len(intervals), remarks)) if intervals else []
    end = first + lasts if lasts else math.inf if requests and not given.get("intervals") else last
    if given.get("reportDescriptors") and not is_cancelled and (not intervals or min(last, end) == math.inf):
        remarks.add("its report is not sent, as it gives no intervals that end")
    if end > last and intervals and last - first < _SHORTEST_LOOP:
        raise ValueError("it loops in under a minute")
    priority = math.inf if given.get("priority") is None else float(given["priority"])
    return Event(name, priority, intervals, last - first, end, requests, sorted(remarks))


def _pieces(event: Event, start: float, end: float) -> Iterator[tuple[float, float, str, float]]:
    """Several values in a payload split their interval evenly."""
    for number in event.numbers_in(start, end) if event.intervals else ():
        own, whole = event.interval(number), event.intervals[number % len(event.intervals)]
        for kind, values in own.values.items():
            size = (whole.end - whole.start) / len(values)
            for k, value in enumerate(values):
                piece = max(own.start + (k * size if k else 0), start), min(own.start + (k + 1) * size, own.end, end)
                if piece[0] < piece[1]:
                    yield *piece, kind, value


def terms_at(pieces: Sequence[tuple[float, str, float]], simple_kw: Sequence[float]) -> tuple[float, float | None]:
    """The cap and the price, from each (priority, payload, value) that holds. Only like payloads compete (7.1), and a
    tie goes to the one that asks for less power.
    """
    won: dict[str, float] = {}
    for _, kind, value in sorted(pieces, key=lambda own: (own[0], own[2] * (-1 if own[1] in (PRICE, SIMPLE) else 1))):
        won.setdefault(kind, value)
    level = min(int(won.get(SIMPLE, 0)), len(simple_kw))
    return min(won.get(LIMIT, won.get(SUBSCRIPTION, math.inf)), simple_kw[level - 1] if level else math.inf), won.get(
        PRICE
    )


def timeline(events: Sequence[Event], edges: Sequence[float], simple_kw: Sequence[float] = ()) -> list[Terms]:
    """For the steps between these times. A step gets the lowest cap that holds in any part of it."""
    pieces = [(*piece, event.priority) for event in events for piece in _pieces(event, edges[0], edges[-1])]
    steps = []
    for start, end in pairwise(edges):
        inside = [piece for piece in pieces if piece[0] < end and piece[1] > start]
        cuts = sorted({start, end, *(time for piece in inside for time in piece[:2] if start < time < end)})
        cap, money, priced = math.inf, 0.0, 0.0
        for early, late in pairwise(cuts):
            own_cap, price = terms_at(
                [(own[4], own[2], own[3]) for own in inside if own[0] <= early < own[1]], simple_kw
            )
            cap = min(cap, own_cap)
            if price is not None:
                money, priced = money + price * (late - early), priced + late - early
        steps.append(Terms(cap, money / priced if priced else 0.0, priced / (end - start)))
    return steps


def reports_due(event: Event, since: float, now: float) -> Iterator[tuple[str, str, list[Interval]]]:
    """The name, payload and intervals of each report whose last interval has ended between these times (7.5)."""
    for number in event.numbers_in(since, now) if event.requests else ():
        last = event.interval(number)
        for place, request in enumerate(event.requests if last.end <= now else ()):
            turn, rest = divmod(number - request.last, request.every)
            # An event that is cut short is reported as far as it went.
            is_cut = last.end == event.end and number < request.last
            if is_cut or (rest == 0 and 0 <= turn < request.repeats):
                intervals = [event.interval(k) for k in range(max(number + 1 - request.length, 0), number + 1)]
                yield f"{event.id}-{place}-{max(turn, 0)}"[-128:], request.payload, intervals
