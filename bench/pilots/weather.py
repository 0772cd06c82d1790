"""A generated season, and the TMY3 file in which GridLAB-D takes it."""

from __future__ import annotations

from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

LONGITUDE, UTC_OFFSET = -105.0, -7
TMY3_COLUMNS = 71


class Season(NamedTuple):
    """A place's mid-July, with the standard deviation of its daily mean."""

    latitude: float
    mean_c: float
    swing_c: float
    scatter_c: float


DESERT_SUMMER = Season(33, 35, 6, 1.3)
SOUTHERN_WINTER = Season(-42, 1, 4, 2.5)


def write_tmy3(file: Path, season: Season, random: np.random.Generator) -> None:
    """Every day is like mid-July. Each has its own mean, swing and haze."""
    hours = np.arange(1, 8761)

    def drifting(spread: float) -> np.typing.NDArray[np.float64]:
        """A new random value each midnight, with straight lines between them."""
        return np.interp(hours, 24 * np.arange(366), random.normal(0, spread, 366))

    mean_c, swing_c = season.mean_c + drifting(season.scatter_c), season.swing_c + drifting(0.8)
    air_c = mean_c + swing_c * np.cos((hours - 16) * np.pi / 12)
    latitude, declination, hour_angle = np.radians(season.latitude), np.radians(21.5), (hours - 12.5) * np.pi / 12
    sine_of_height = np.maximum(
        np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle), 0
    )
    haze = 0.2 + abs(drifting(0.12))
    direct = np.where(sine_of_height > 0, 1100 * np.exp(-haze / np.maximum(sine_of_height, 0.02)), 0)
    diffuse = 550 * haze * np.sqrt(sine_of_height)
    by_place = {
        2: 1322 * sine_of_height,  # Outside the atmosphere, on the horizontal and towards the sun.
        3: 1322 * (sine_of_height > 0),
        4: direct * sine_of_height + diffuse,
        7: direct,
        10: diffuse,
        37: np.full(len(hours), 25),  # Relative humidity, in %.
        40: np.full(len(hours), 975),  # Pressure, in mbar.
    }
    lines = [f'1,"GENERATED",NM,{UTC_OFFSET},{season.latitude},{LONGITUDE},300', ",".join(["-"] * TMY3_COLUMNS)]
    for k in range(len(hours)):
        cells = [f"{by_place[place][k]:.0f}" if place in by_place else "0" for place in range(TMY3_COLUMNS)]
        cells[0] = f"{datetime(2026, 1, 1) + timedelta(hours=k):%m/%d/%Y}"
        cells[1], cells[31] = f"{k % 24 + 1:02}:00", f"{air_c[k]:.1f}"
        lines.append(",".join(cells))
    file.write_text("\n".join(lines) + "\n")
