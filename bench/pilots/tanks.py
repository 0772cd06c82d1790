"""Electric water heaters as stacks of layers. Mains water enters at the bottom, beside the element."""

from __future__ import annotations

from contextlib import nullcontext

import numpy as np

from .loop import DAY, Bools, Floats, Outcome, Site

TANKS, LAYERS, SENSOR_LAYER = 30, 12, 2
SETPOINT_C, ROOM_C, MAINS_C, WANTED_C, COLD_C = 55.0, 19.0, 13.0, 44.0, 40.0
ELEMENT_KW, LEAK_PER_MIN, WATER_KJ_PER_LITRE_K = 4.5, 1.6e-4, 4.18
LITRES_PER_MIN = 6


def _share_of_use(minute: int) -> float:
    """Of a day's hot water, in this minute: peaks at 07:30 and 19:30 on a low floor."""
    hours_from_peak = (minute % DAY / 60 - np.array([7.5, 19.5]) + 12) % 24 - 12
    spread_h = np.array([1.3, 2.0])
    peaks = np.exp(-((hours_from_peak / spread_h) ** 2) / 2) / (spread_h * np.sqrt(2 * np.pi))
    return float(0.25 / 24 + peaks @ [0.33, 0.42]) / 60


class _Tanks:
    def __init__(self, seed: int) -> None:
        random = np.random.default_rng(seed)
        self._seed = seed
        self._layer_litres = random.choice([160, 200, 270], TANKS) / LAYERS
        self._daily_litres = LAYERS * self._layer_litres * random.uniform(0.9, 1.7, TANKS)
        self._water_c = np.tile(random.uniform(52, 58, (TANKS, 1)), LAYERS)
        self._wanted_litres = np.zeros(TANKS)

    def sensor_c(self) -> Floats:
        return self._water_c[:, SENSOR_LAYER].round(1)

    def advance(self, minute: int, on: Bools) -> Outcome:
        # Chance depends on the minute alone, so that every policy meets the same draws.
        chance = np.random.default_rng([self._seed, minute % (1000 * DAY)])
        for mean_litres, share in ((50, 0.65), (4, 0.35)):  # Showers, and sinks.
            begins = chance.random(TANKS) < share * self._daily_litres * _share_of_use(minute) / mean_litres
            self._wanted_litres += begins * chance.gamma(8, mean_litres / 8, TANKS)
        tap_litres, top_c = np.minimum(self._wanted_litres, LITRES_PER_MIN), self._water_c[:, -1]
        self._wanted_litres -= tap_litres
        hot_litres = tap_litres * (WANTED_C - MAINS_C) / (np.maximum(top_c, WANTED_C) - MAINS_C)
        below_c = np.column_stack([np.full(TANKS, MAINS_C), self._water_c[:, :-1]])
        water_c = self._water_c + (hot_litres / self._layer_litres)[:, None] * (below_c - self._water_c)
        water_c += LEAK_PER_MIN * (ROOM_C - water_c)
        water_c[:, 0] += 60 * ELEMENT_KW * on / (WATER_KJ_PER_LITRE_K * self._layer_litres)
        # The heated water mixes upwards for as long as that lowers the mixture's temperature.
        mixed_c = water_c.cumsum(axis=1) / np.arange(1, LAYERS + 1)
        is_mixed = np.arange(LAYERS) <= mixed_c.argmin(axis=1, keepdims=True)
        self._water_c = np.where(is_mixed, mixed_c.min(axis=1, keepdims=True), water_c)
        return Outcome(
            np.where(on, ELEMENT_KW, 0), self.sensor_c(), ROOM_C, cold_litres=tap_litres[top_c < COLD_C].sum()
        )


def tanks(seed: int) -> Site:
    setpoint_c = np.full(TANKS, SETPOINT_C)
    return Site(
        lambda _: nullcontext(_Tanks(seed)), setpoint_c, deadband_c=6, comfort_c=3, step_min=5, log_days=14, heats=True
    )
