"""Times a warm Controller.step from Python, with no state file, beside a step of `run` for the same houses."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import switchfleet as sf
from houses import write_houses


def main(houses: int = 100_000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_houses(Path(folder), houses)
        case = sf.load_case(folder)
    options = sf.Options(backend="cpu")
    day = sf.run(case, options)
    controller, seconds = sf.Controller(case, options), []
    is_unit = ~np.isnan(case.fleet.units["power_kw"])
    temp_c = case.fleet.units["temp_c"]
    for step, end_c in zip(case.schedule, day.temp_c, strict=True):
        readings = sf.Readings(temp_c=np.where(is_unit, temp_c, np.nan))
        start = time.perf_counter()
        controller.step(readings, step.time)
        seconds.append(time.perf_counter() - start)
        temp_c = end_c
    live, of_run = statistics.median(seconds[1:]), statistics.median(step.seconds for step in day.steps[1:])
    print(f"{houses:,} houses: Controller.step {live:.3f} s, a step of run {of_run:.3f} s, {live / of_run:.2f} times")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
