"""Prints the ratios of one run of scripts/bench, and draws its chart."""

import json
import math
import sys
from collections import defaultdict
from pathlib import Path

import matplotlib.pyplot as plt

MILLION = 1_000_000
Figures = dict[str, dict[str, float]]


def load(benchmarks: Path, peers: Path) -> Figures:
    """Each benchmark's median, and NaN for whatever was not run."""
    figures: Figures = defaultdict(lambda: defaultdict(lambda: math.nan))
    for run in json.loads(benchmarks.read_text())["benchmarks"]:
        if run.get("aggregate_name", "median") == "median" and not run.get("error_occurred"):
            figures[run["run_name"].split("/repeats")[0]] |= run | {"seconds": run["real_time"] / 1000}
    for name, seconds in json.loads(peers.read_text()).items():
        figures[name]["seconds"] = seconds
    return figures


def pairs() -> list[tuple[str, str]]:
    """What is held against what: the product first."""
    listed = [("derivative-rk4/10/1000/cpu1", "odeint/10/1000/cpu1")]
    for shape in ("10", "1", "2", "40", "mixed", "grid"):
        listed += [(f"derivative-rk4/{shape}/{MILLION}/cpu2", f"odeint/{shape}/{MILLION}/cpu{n}") for n in (1, 2)]
    for job, units in (("derivative-exact", MILLION), ("certified", MILLION), ("default", MILLION)):
        listed += [(f"{job}/10/{units}/cpu2", f"odeint/10/{units}/cpu{n}") for n in (1, 2)]
    for units in (1000, MILLION):
        listed += [
            (f"derivative-rk4/10/{units}/cpu1", f"cvodes/10/{units}/cpu1"),
            (f"derivative-rk4/10/{units}/cpu2", f"jax/10/{units}/cpu"),
            (f"derivative-rk4/10/{units}/cuda", f"jax/10/{units}/gpu"),
        ]
    listed += [(f"certified/{p}/{n}", f"highs/{p}/{n}") for p in ("equal", "unequal") for n in (1000, 10_000)]
    listed += [("one-shot/10/20/cpu1", f"{method}/10/20/cpu1") for method in ("greedy", "exhaustive")]
    return listed + [(f"plan/houses/{houses}", f"osqp/houses/{houses}") for houses in (100, 1000)]


def report(figures: Figures) -> None:
    for ours, theirs in pairs():
        own, other = figures[ours]["seconds"], figures[theirs]["seconds"]
        if not math.isnan(own / other):
            print(f"{ours:38} {own * 1e3:10.3f} ms  {theirs:28} {other * 1e3:11.3f} ms  {other / own:9.2f}x")
    for ours, limit, counter in (
        ("derivative-rk4/10/1000/cpu1", "peak-fma/none/0/cpu1", "flops"),
        (f"derivative-rk4/10/{MILLION}/cpu2", "peak-fma/none/0/cpu2", "flops"),
        (f"derivative-exact/10/{MILLION}/cpu2", "bandwidth/none/0/cpu2", "bytes_per_second"),
    ):
        own, most = figures[ours][counter], figures[limit][counter]
        print(f"{ours:38} {own / 1e9:7.1f} of {most / 1e9:.1f} G {counter}: {own / most:.0%}")
    for job, sizes in (
        ("default/10", (1000, MILLION)),
        ("certified/10", (10_000, MILLION, 10 * MILLION)),
        ("system/none", (1000, 10_000, 100_000)),
    ):
        for units in sizes:
            run = figures[f"{job}/{units}/cpu2"]
            print(f"{job}/{units}/cpu2: {run['seconds'] / units * 1e9:.0f} ns for each, peak {run['peak_MB']:.0f} MB")


def draw(figures: Figures, picture: Path) -> None:
    sizes = [10**power for power in range(3, 8)]
    figure, panels = plt.subplots(1, 2, figsize=(11, 4), sharey=True, layout="constrained")
    lines = (
        (
            "One derivative",
            ("derivative-exact/cpu2", "derivative-rk4/cpu2", "derivative-rk4/cuda", "odeint/cpu2", "cvodes/cpu1"),
        ),
        ("One decision", ("sort/cpu2", "one-shot/cpu2", "certified/cpu2", "certified/cuda", "default/cpu2")),
    )
    for panel, (title, names) in zip(panels, lines, strict=True):
        for name in names:
            rates = [figures[name.replace("/", f"/10/{units}/")]["unit_steps"] for units in sizes]
            if not all(map(math.isnan, rates)):
                panel.loglog(sizes, rates, marker="o", label=name)
        panel.set(title=title, xlabel="units")
        panel.grid(alpha=0.3)
        panel.legend()
    panels[0].set_ylabel("unit-steps a second")
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    measured = load(Path(sys.argv[1]), Path(sys.argv[2]))
    report(measured)
    draw(measured, Path(sys.argv[3]))
