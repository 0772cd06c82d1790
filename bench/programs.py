"""Times whole commands with default flags: programs.py PROGRAM."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from houses import write_houses, write_log

MILLION = 1_000_000
HOUSES = 100_000
ON_CPU = ("--backend", "cpu", "--threads", 2)


@dataclass
class Call:
    seconds: float
    peak_mb: float
    output: Any

    @property
    def first(self) -> float:
        return float(self.output["steps"][0]["seconds"])

    @property
    def warm(self) -> float:
        return float(statistics.median(step["seconds"] for step in self.output["steps"][1:]))


def call(*command: object) -> Call:
    allowed = os.environ | {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen([*map(str, command), "--json"], stdout=output, env=allowed)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 3):  # 3 is a miss, which still has a time.
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        return Call(seconds, usage.ru_maxrss / 1024, json.load(output))


def show(name: str, *figures: float) -> None:
    print(f"{name:66}", *(f"{figure:12.6g}" for figure in figures), flush=True)


def time_demo(program: str) -> None:
    for units in (MILLION, 10 * MILLION):
        day = call(program, "demo", "--units", units, *ON_CPU)
        show(f"{units:,} units: a warm and the first decision, s; peak MB", day.warm, day.first, day.peak_mb)


def time_houses(program: str, folder: Path) -> None:
    write_houses(folder, HOUSES)
    show("100,000 houses: run, s", call(program, "run", folder, *ON_CPU).seconds)
    step, state = [program, "step", folder, *ON_CPU], folder / "state.csv"
    call(*step, "--time", "2026-07-15T12:00", "--state-out", state)
    times = [f"2026-07-15T12:{minute}" for minute in (15, 30, 45)]
    show(
        "  a live step, s",
        statistics.median(call(*step, "--time", at, "--state", state, "--state-out", state).seconds for at in times),
    )
    show("  offer, s", call(program, "offer", folder, "--from", "14:00", "--to", "17:00", *ON_CPU).seconds)
    thermostats = [program, "run", folder, "--method", "thermostat", *ON_CPU]
    traced = (call(*thermostats, "--out", folder / kind, "--trace", kind).seconds for kind in ("npy", "csv"))
    show("  thermostats with no output, with npy and with CSV, s", call(*thermostats).seconds, *traced)
    write_houses(folder, HOUSES, start_cost=1)
    show("  run with start costs, s", call(program, "run", folder, *ON_CPU).seconds)


def time_ranks(program: str) -> None:
    demo = [program, "demo", "--units", MILLION, "--backend", "cpu", "--threads", 1]
    one, two = (call("mpirun", "--oversubscribe", "-n", ranks, *demo).warm for ranks in (1, 2))
    show("A warm decision on one rank and on two, s; the ratio", one, two, one / two)


def main(program: str) -> None:
    time_demo(program)
    with tempfile.TemporaryDirectory() as folder:
        time_houses(program, Path(folder))
        write_log(Path(folder) / "log.csv", 300)
        show("fit, for a week of 300 houses, s", call(program, "fit", Path(folder) / "log.csv").seconds)
    if shutil.which("mpirun"):
        time_ranks(program)


if __name__ == "__main__":
    main(sys.argv[1])
