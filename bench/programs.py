"""Times whole commands with default flags, beside those of release 1.0.0: programs.py PROGRAM RELEASED_PROGRAM."""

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


def show(name: str, ours: float, theirs: float) -> None:
    print(f"{name:58} {ours:12.6g} {theirs:12.6g} {theirs / ours:8.3f}x", flush=True)


def time_demo(programs: list[str]) -> None:
    ours, theirs = (call(program, "demo", "--units", MILLION, *ON_CPU) for program in programs)
    show("1,000,000 units: a warm decision, s", ours.warm, theirs.warm)
    show("  the first, s", ours.first, theirs.first)
    show("  the day's penalty", *(one.output["totals"]["penalty"] for one in (ours, theirs)))
    show("  peak MB", ours.peak_mb, theirs.peak_mb)
    larger = call(programs[0], "demo", "--units", 10 * MILLION, *ON_CPU)
    show("Ours at 1,000,000 and 10,000,000 units: warm us for each", ours.warm, larger.warm / 10)
    show("  peak MB", ours.peak_mb, larger.peak_mb)


def time_houses(programs: list[str], folder: Path) -> None:
    write_houses(folder, HOUSES)
    days = [call(program, "run", folder, *ON_CPU) for program in programs]
    show("100,000 houses: run, s", days[0].seconds, days[1].seconds)
    show("  missed steps, plus one", *(1 + day.output["totals"]["missed_steps"] for day in days))
    steps = []
    for k, program in enumerate(programs):
        step, state = [program, "step", folder, *ON_CPU], folder / f"state-{k}.csv"
        call(*step, "--time", "2026-07-15T12:00", "--state-out", state)
        times = [f"2026-07-15T12:{minute}" for minute in (15, 30, 45)]
        steps.append(
            statistics.median(call(*step, "--time", at, "--state", state, "--state-out", state).seconds for at in times)
        )
    show("  a live step, s", *steps)
    offer = call(programs[0], "offer", folder, "--from", "14:00", "--to", "17:00", *ON_CPU)
    show("Ours on those houses: run and offer, s", days[0].seconds, offer.seconds)
    write_houses(folder, HOUSES, start_cost=1)
    show("  run, without and with start costs, s", days[0].seconds, call(programs[0], "run", folder, *ON_CPU).seconds)


def time_fit(programs: list[str], log: Path) -> None:
    write_log(log, 30)
    show("fit, for a week of 30 houses, s", *(call(program, "fit", log).seconds for program in programs))


def time_ranks(program: str) -> None:
    demo = [program, "demo", "--units", MILLION, "--backend", "cpu", "--threads", 1]
    two, one = (call("mpirun", "--oversubscribe", "-n", ranks, *demo).warm for ranks in (2, 1))
    show("Ours on two ranks and on one: a warm decision, s", two, one)


def main(programs: list[str]) -> None:
    print(f"{'':58} {'ours':>12} {'1.0.0':>12}")
    time_demo(programs)
    with tempfile.TemporaryDirectory() as folder:
        time_houses(programs, Path(folder))
        time_fit(programs, Path(folder) / "log.csv")
    if shutil.which("mpirun"):
        time_ranks(programs[0])


if __name__ == "__main__":
    main(sys.argv[1:3])
