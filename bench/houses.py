"""Two-node houses on a hot afternoon, as a case and as their thermostats' logs."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

MIDDLE_C = 23.0
STEPS = 24
RANGES = {
    "power_kw": (2.5, 4.5),
    "temp_c": (22.0, 24.0),
    "leak_per_h": (0.15, 0.25),
    "cooling_c_per_h": (3.5, 5.5),
    "rate_per_h": (0.8, 2.0),
    "rate_back_per_h": (0.15, 0.4),
}


def house_values(houses: int) -> dict[str, NDArray[np.float64]]:
    random = np.random.default_rng(1)
    return {name: random.uniform(*ends, houses).round(2) for name, ends in RANGES.items()}


def ambient_c(hour: float) -> float:
    return round(30 + 6 * float(np.cos((hour - 16) * np.pi / 12)), 2)


def write_houses(folder: Path, houses: int, controls: bool = True, start_cost: float = 0) -> None:
    """From noon, under a cap that tightens from 15:00 to 16:30. `controls` adds lockouts and hard limits."""
    unit = house_values(houses)
    extra = {"min_on_min": 10, "min_off_min": 20, "limit_low_c": 19, "limit_high_c": 27} if controls else {}
    extra_cells = [*extra.values(), start_cost][: len(extra) + (start_cost > 0)]
    own = ("power_kw", "temp_c", "leak_per_h", "cooling_c_per_h")
    header = ["id", *own, "low_c", "high_c", *[*extra, "start_cost"][: len(extra_cells)]]
    units, links = [",".join(header)], ["from,to,rate_per_h,rate_back_per_h"]
    for i in range(houses):
        cells = [f"house-{i}", *(unit[name][i] for name in own), MIDDLE_C - 1, MIDDLE_C + 1, *extra_cells]
        units += [",".join(map(str, cells)), f"mass-{i},,{unit['temp_c'][i]}"]
        links.append(f"house-{i},mass-{i},{unit['rate_per_h'][i]},{unit['rate_back_per_h'][i]}")
    schedule = ["time,max_kw,ambient_c"]
    for k in range(STEPS):
        cap = unit["power_kw"].sum() * (0.35 if 12 <= k < 18 else 0.65)
        schedule.append(f"2026-07-15T{12 + k // 4}:{15 * (k % 4):02},{cap:.2f},{ambient_c(12 + k / 4)}")
    folder.mkdir(exist_ok=True)
    for name, lines in (("units", units), ("links", links), ("schedule", schedule)):
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")


def write_log(file: Path, houses: int) -> None:
    """A week of five-minute rows, with sensors that read to a tenth of a degree."""
    unit = house_values(houses)
    air, mass, on = unit["temp_c"].copy(), unit["temp_c"].copy(), np.zeros(houses, bool)
    with file.open("w") as log:
        log.write("id,time,temp_c,on,ambient_c\n")
        for minute in range(0, 7 * 1440, 5):
            outside = ambient_c(minute / 60)
            on = (air > MIDDLE_C + 1) | (on & (air > MIDDLE_C - 1))
            stamp = f"2026-07-{1 + minute // 1440:02}T{minute // 60 % 24:02}:{minute % 60:02}"
            log.writelines(f"house-{i},{stamp},{air[i]:.1f},{int(on[i])},{outside}\n" for i in range(houses))
            for _ in range(10):
                gain = unit["leak_per_h"] * (outside - air) - unit["cooling_c_per_h"] * on
                air, mass = (
                    air + (gain + unit["rate_per_h"] * (mass - air)) / 120,
                    mass + unit["rate_back_per_h"] * (air - mass) / 120,
                )
