import math
import random
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from rig import NOON, event, iso
from switchfleet.serve.events import LIMIT, PRICE, SIMPLE, SUBSCRIPTION, duration, parse_event, reports_due, timeline

SIMPLE_KW = [60, 40, 20]


def minutes(given, count, start=NOON):
    return timeline([parse_event(own, NOON) for own in given], [start + 60 * k for k in range(count + 1)], SIMPLE_KW)


def test_several_values_split_an_interval_and_an_intervals_own_duration_wins():
    """The figures of the User Guide's examples 7.3-1 and 7.4-1."""
    period = {"start": iso(NOON), "duration": "PT3H"}
    payloads = [{"type": PRICE, "values": [0.17, 0.03, 0.11]}]
    packed = {"id": "1", "intervals": [{"id": 0, "intervalPeriod": period, "payloads": payloads}]}
    assert [step.price for step in minutes([packed], 181)] == pytest.approx(
        [0.17] * 60 + [0.03] * 60 + [0.11] * 60 + [0]
    )
    uneven = event("2", NOON, "PT1H", [0.17, 0.22], PRICE)
    uneven["intervals"][1]["intervalPeriod"] = {"duration": "PT2H"}
    assert [step.price for step in minutes([uneven], 181)] == pytest.approx([0.17] * 60 + [0.22] * 120 + [0])


def test_do_it_now_lasts_for_ever_and_a_cancelled_event_asks_nothing():
    given = event("1", NOON, "P9999Y", [2], SIMPLE)
    given["intervalPeriod"]["start"] = "0001-01-01"
    assert minutes([given], 1, NOON + 1e8)[0].max_kw == 40
    given["intervalPeriod"]["duration"] = "PT0S"
    assert minutes([given], 1)[0].max_kw == math.inf


def random_event(dice, name, origin):
    """Returns the event, and by minute the value that it gives, written out in full."""
    kind, usual, start = (
        dice.choice([LIMIT, SUBSCRIPTION, PRICE, SIMPLE]),
        6 * dice.randint(1, 8),
        dice.randint(-200, 300),
    )
    local = datetime.fromtimestamp(origin + 60 * start, ZoneInfo(dice.choice(["UTC", "Europe/Berlin"])))
    given = {"id": name, "priority": dice.choice([None, 0, 1, 2]), "intervals": []}
    given["intervalPeriod"], cycle = {"start": local.isoformat(), "duration": f"P0Y0M0DT0H{usual}M0S"}, []
    for number in range(dice.randint(1, 4)):
        values = [dice.randint(0, 3) if kind == SIMPLE else dice.randint(1, 99) for _ in range(dice.randint(1, 3))]
        length, period = usual, {}
        if dice.random() < 0.3:
            length = 6 * dice.randint(1, 8)
            period["duration"] = f"PT{length}M"
        if number and dice.random() < 0.3:
            cycle += [None] * dice.randint(0, 20)
            period["start"] = iso(origin + 60 * (start + len(cycle)))
        given["intervals"].append(
            {"id": number, "intervalPeriod": period, "payloads": [{"type": kind, "values": values}]}
        )
        cycle += [value for value in values for _ in range(length // len(values))]
    lasts = dice.choice([len(cycle), dice.randint(1, 600), 1000])
    if lasts != len(cycle):
        given["duration"] = "P9999Y" if lasts == 1000 else f"PT{lasts}M"
    if dice.random() < 0.1:
        given["intervalPeriod"], lasts = {"start": "0001-01-01T00:00:00Z", "duration": "PT0S"}, 0
    return given, kind, {start + k: cycle[k % len(cycle)] for k in range(lasts)}


def reference(events, minute):
    def winner(kind, tie):
        holding = [
            (9 if own["priority"] is None else own["priority"], by[minute])
            for own, of, by in events
            if of == kind and by.get(minute) is not None
        ]
        return tie(value for priority, value in holding if priority == min(holding)[0]) if holding else None

    caps = [cap for cap in (winner(LIMIT, min), winner(SUBSCRIPTION, min), math.inf) if cap is not None]
    return min(caps[0], [math.inf, *SIMPLE_KW][winner(SIMPLE, max) or 0]), winner(PRICE, max)


@pytest.mark.parametrize("night", ["2026-03-29T00:00+01:00", "2026-10-25T00:00+02:00"])
def test_random_events_give_the_timeline_of_a_reference_that_goes_minute_by_minute(night):
    origin = datetime.fromisoformat(night).timestamp()
    for seed in range(150):
        dice = random.Random(seed)
        events, step = [random_event(dice, str(k), origin) for k in range(dice.randint(1, 8))], dice.choice([1, 5, 15])
        edges = [origin + 60 * minute for minute in range(0, 361, step)]
        for k, terms in enumerate(timeline([parse_event(own[0], origin) for own in events], edges, SIMPLE_KW)):
            caps, prices = zip(*(reference(events, minute) for minute in range(k * step, (k + 1) * step)), strict=True)
            prices = [price for price in prices if price is not None]
            assert terms == pytest.approx((min(caps), sum(prices) / max(len(prices), 1), len(prices) / step)), seed


def test_a_random_start_is_one_shift_that_depends_only_on_the_ids():
    given = event("1", NOON, "PT1H", [5, 6])
    given["intervalPeriod"]["randomizeStart"] = "PT10M"
    shifts = [
        parse_event(given, seen, client).intervals[1].start - NOON - 3600 for client in "abcdefgh" for seen in (0, 9)
    ]
    assert shifts[::2] == shifts[1::2] and len(set(shifts)) == 8 and max(map(abs, shifts)) <= 600


def test_units_are_converted_and_other_payloads_are_named():
    watts = event("1", NOON, "PT1H", [5000], payloadDescriptors=[{"payloadType": LIMIT, "units": "W"}])
    assert minutes([watts], 1)[0].max_kw == 5
    assert "GHG" in parse_event(event("2", NOON, "PT1H", [1], "GHG"), NOON).remarks[0]
    assert duration("P1DT0,5H") == 88200


@pytest.mark.parametrize(
    "fault",
    [
        {"intervals": [7]},
        {"intervalPeriod": {"start": "soon"}},
        {"duration": "long"},
        event("1", NOON, "PT1H", [-5]),
        event("1", NOON, "PT1H", ["x"]),
        event("1", NOON, "PT1S", [1]) | {"duration": "P1Y"},
    ],
)
def test_an_event_that_cannot_be_right_is_refused(fault):
    with pytest.raises(ValueError):
        parse_event(event("1", NOON, "PT1H", [5]) | fault, NOON)


def test_reports_fall_due_at_the_end_or_as_often_as_asked():
    requests = [{"payloadType": "USAGE"}, {"payloadType": "DEMAND", "numIntervals": 2, "repeat": -1}]
    given = parse_event(event("e", NOON, "PT1H", [5] * 4, reportDescriptors=requests), NOON)

    def due(hours):
        return [
            (name, [own.id for own in covered]) for name, _, covered in reports_due(given, NOON, NOON + 3600 * hours)
        ]

    assert due(1.9) == []
    assert due(5) == [("e-1-0", [0, 1]), ("e-0-0", [0, 1, 2, 3]), ("e-1-1", [2, 3])]


def test_months_count_by_the_calendar():
    first = datetime.fromisoformat("2026-07-01T00:00Z").timestamp()
    assert parse_event(event("1", first, "P1M", [2]), NOON).end == first + 31 * 86400


def test_now_is_when_the_event_was_last_changed():
    given = event("1", NOON, "PT1H", [2], modificationDateTime=iso(NOON - 86400))
    given["intervalPeriod"]["start"] = "0001-01-01"
    assert parse_event(given, NOON).end == NOON - 23 * 3600


def test_a_cap_with_no_length_holds_for_ever_in_3_0_1_and_is_named_in_3_1():
    given = event("1", NOON, "PT0S", [2])
    assert parse_event(given, NOON, is_3_1=False).end == math.inf
    assert "no length" in parse_event(given, NOON).remarks[0]
