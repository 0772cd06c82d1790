"""Times `simulate` from start to exit, with default flags: simulate.py PROGRAM [--year]."""

import subprocess
import sys
import tempfile
from pathlib import Path

from programs import HOUSES, MILLION, call, show

WEEK = 7


def generated(program: str, folder: Path, houses: int, days: int, step_minutes: int = 15) -> Path:
    flags = ["--units", houses, "--groups", 20, "--days", days, "--step-minutes", step_minutes, "--out", folder]
    subprocess.run([program, "generate", "houses", *map(str, flags)], check=True, stdout=subprocess.DEVNULL)
    return folder


def main(program: str, with_year: bool) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        week = generated(program, folder, HOUSES, WEEK)
        ours = min(call(program, "simulate", week).seconds for _ in range(3))
        # With no group column, as summing groups on the host would slow the sampled method.
        units = generated(program, folder, HOUSES, WEEK, 1) / "units.csv"
        units.write_text("".join(line.rpartition(",")[0] + "\n" for line in units.read_text().splitlines()))
        sampled = call(program, "run", folder, "--method", "thermostat").seconds
        show("100,000 houses for a week: simulate, s; house-days a second", ours, HOUSES * WEEK / ours)
        show("  run --method thermostat in minutes, s; the ratio", sampled, sampled / ours)
        for days in (WEEK, 365) if with_year else (WEEK,):
            found = call(program, "simulate", generated(program, folder, MILLION, days), "--out", folder / "out")
            show(f"A million houses for {days} days, with --out: s; peak MB", found.seconds, found.peak_mb)


if __name__ == "__main__":
    main(sys.argv[1], "--year" in sys.argv)
