"""Runs switchfleet in closed loop against plants that are not its model, and prints a table for each."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from .loop import DAY, Site
from .studies import ACTUATORS, Row, Trial, against_stack, firm_offers
from .supermarket import supermarket
from .tanks import tanks


def _houses(seed: int, in_winter: bool = False) -> Site:
    from .houses import houses, winter_houses  # The other pilots run without GridLAB-D.

    return winter_houses(seed) if in_winter else houses(seed)


def _open_loop(seed: int, folder: Path) -> Iterator[Row]:
    from .open_loop import open_loop

    return open_loop(seed)


SHOP = Trial(range(14 * 60, 22 * 60), range(17, 18), 0.7)
PILOTS: dict[str, Callable[[int, Path], Iterator[Row]]] = {
    "houses": lambda seed, folder: against_stack(_houses(seed), Trial(range(2 * DAY), range(15, 18), 0.7), folder),
    "winter": lambda seed, folder: against_stack(
        _houses(seed, in_winter=True), Trial(range(2 * DAY), range(6, 9), 0.7), folder
    ),
    "supermarket": lambda seed, folder: against_stack(supermarket(seed, on_rack=False), SHOP, folder),
    "rack": lambda seed, folder: against_stack(supermarket(seed, on_rack=True), SHOP, folder),
    "tanks": lambda seed, folder: against_stack(tanks(seed), Trial(range(3 * DAY), range(17, 21), 0.4), folder),
    "actuators": lambda seed, folder: against_stack(
        _houses(seed), Trial(range(9 * 60, 22 * 60), range(15, 18), 0.7, metering_period_min=15), folder, ACTUATORS
    ),
    "offers": lambda seed, folder: firm_offers(_houses(seed), folder),
    "open-loop": _open_loop,
}


def _print_table(rows: Iterator[Row]) -> None:
    for place, row in enumerate(rows):
        if place == 0:
            print("|", " | ".join(row), "|\n|" + " --- |" * len(row))
        cells = (value if isinstance(value, str) else f"{value:.{2 if value < 10 else 1}f}" for value in row.values())
        print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/pilot", description=__doc__)
    parser.add_argument("pilots", nargs="*", help=f"any of {', '.join(PILOTS)}; by default all")
    parser.add_argument("--seed", type=int, default=1, help="draws the plants, their users and the weather")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave each pilot's log and fitted case")
    parser.add_argument("--warnings", action="store_true", help="show the warnings of the fit and of each call")
    given = parser.parse_args()
    for name in set(given.pilots) - PILOTS.keys():
        parser.error(f"there is no pilot called {name}; give any of {', '.join(PILOTS)}")
    if not given.warnings:
        warnings.simplefilter("ignore", UserWarning)
    with TemporaryDirectory() as scratch:
        for name in given.pilots or PILOTS:
            print(f"\n{name}, seed {given.seed}\n", flush=True)
            folder = (given.keep or Path(scratch)) / name
            folder.mkdir(parents=True, exist_ok=True)
            _print_table(PILOTS[name](given.seed, folder))


if __name__ == "__main__":
    main()
