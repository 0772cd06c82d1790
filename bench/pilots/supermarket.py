"""Display cases in line-ups, with the constants of Larsen et al., "Supermarket refrigeration system - benchmark for
hybrid system control" (ECC 2007). Each has goods, air, an evaporator wall, and liquid refrigerant that boils off.
"""

from __future__ import annotations

from contextlib import nullcontext

import numpy as np

from .loop import DAY, Bools, Floats, Outcome, Site

LINE_UPS, CASES_IN_LINE = 4, 5
CASES = LINE_UPS * CASES_IN_LINE
SHOP_C, OPEN_HOURS = 21.0, range(8, 22)
DEFROST_EVERY_MIN, DEFROST_MIN = 360, 18
TICKS_PER_MIN = 6

# The last line-up holds frozen food.
IS_FROZEN = np.arange(CASES) // CASES_IN_LINE == LINE_UPS - 1
SETPOINT_C, BOILING_C, COP = (np.where(IS_FROZEN, *pair) for pair in ((-21.0, 3.5), (-36.0, -17.0), (1.7, 3.1)))

AIR_KJ_PER_K, WALL_KJ_PER_K = 50, 100
GOODS_KW_PER_K, WALL_KW_PER_K, FLOODED_KW_PER_K, SIDE_KW_PER_K = 0.3, 0.5, 4.0, 0.03
FLOODED_KJ, FILLING_S = 210, 40


def defrosting(minute: int) -> Bools:
    """One case at a time, from each line-up in turn."""
    turn = np.arange(CASES) % CASES_IN_LINE * LINE_UPS + np.arange(CASES) // CASES_IN_LINE
    return np.asarray((minute - turn * DEFROST_MIN) % DEFROST_EVERY_MIN < DEFROST_MIN)


class _Cases:
    """On a rack, the compressors draw for what boils, so power comes in spikes. Otherwise it is steady while ON."""

    def __init__(self, seed: int, on_rack: bool) -> None:
        random = np.random.default_rng(seed)
        self._seed, self._on_rack = seed, on_rack
        self._goods_kj_per_k = random.uniform(250, 900, CASES)
        self._shop_kw_per_k = random.uniform(0.8, 1.15, CASES) * np.where(IS_FROZEN, 1.8, 3) / (SHOP_C - SETPOINT_C)
        self._air_c = SETPOINT_C + random.uniform(-1, 1, CASES)
        self._goods_c, self._wall_c, self._liquid_kj = SETPOINT_C.copy(), SETPOINT_C - 4, np.zeros(CASES)

    def sensor_c(self) -> Floats:
        return self._air_c.round(1)

    def _from_neighbours_kw(self) -> Floats:
        lines = np.pad(self._air_c.reshape(LINE_UPS, CASES_IN_LINE), ((0, 0), (1, 1)), "edge")
        return SIDE_KW_PER_K * np.diff(lines, 2).ravel()

    def advance(self, minute: int, on: Bools) -> Outcome:
        # Chance depends on the minute alone, so that every policy meets the same customers.
        chance = np.random.default_rng([self._seed, minute % (1000 * DAY)])
        exposure: Floats = np.full(CASES, 0.6)
        if minute % DAY // 60 in OPEN_HOURS:
            exposure = 1 + (chance.random(CASES) < 0.1) * chance.exponential(0.5, CASES)
            is_restocked = chance.random(CASES) < 1 / 800
            self._goods_c += is_restocked * 0.2 * (SETPOINT_C + 7 - self._goods_c)
        tick_s, cooling_kw = 60 / TICKS_PER_MIN, np.zeros(CASES)
        valve_kw = np.inf if self._on_rack else 0.5 * (SETPOINT_C - BOILING_C)
        for _ in range(TICKS_PER_MIN):
            wetted = self._liquid_kj / FLOODED_KJ
            boiling_kw = np.clip(FLOODED_KW_PER_K * wetted * (self._wall_c - BOILING_C), 0, self._liquid_kj / tick_s)
            inflow_kw = on * np.minimum(boiling_kw + FLOODED_KJ * (1 - wetted) / FILLING_S, valve_kw)
            goods_kw = GOODS_KW_PER_K * (self._goods_c - self._air_c)
            wall_kw = WALL_KW_PER_K * (self._air_c - self._wall_c)
            shop_kw = exposure * self._shop_kw_per_k * (SHOP_C - self._air_c)
            heater_kw = 1.0 * (IS_FROZEN & defrosting(minute))
            self._air_c += tick_s * (goods_kw + shop_kw + self._from_neighbours_kw() - wall_kw) / AIR_KJ_PER_K
            self._wall_c += tick_s * (wall_kw + heater_kw - boiling_kw) / WALL_KJ_PER_K
            self._goods_c -= tick_s * goods_kw / self._goods_kj_per_k
            self._liquid_kj += tick_s * (inflow_kw - boiling_kw)
            cooling_kw += (boiling_kw if self._on_rack else inflow_kw) / TICKS_PER_MIN
        return Outcome(cooling_kw / COP, self._goods_c.copy(), SHOP_C)


def supermarket(seed: int, on_rack: bool) -> Site:
    return Site(
        lambda _: nullcontext(_Cases(seed, on_rack)),
        SETPOINT_C,
        deadband_c=2.5,
        comfort_c=1.5,
        step_min=1,
        log_days=4,
        defrosting=defrosting,
    )
