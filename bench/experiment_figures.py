"""Prints the figures of scripts/experiments, and draws their charts."""

import json
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

FLEETS = {"target": "Case I", "custom": "Case II", "transient": "Transient"}
TITLES = {
    "rho": "Proved ratio in each step, 1,000 units",
    "oracle": "Share of the oracle's gain in each step, 20 units",
    "starts": "One-shot's gain over greedy's, from every start",
    "points": "Gain from every point of linearisation",
}


def describe(experiment: str, values: NDArray[np.float64]) -> str:
    text = f"{len(values)} values, least {values.min():.4f}, mean {values.mean():.4f}, most {values.max():.4f}"
    if experiment == "starts":
        return f"{text}; within 1% of 1: {np.mean(abs(values - 1) <= 0.01):.2%}; above 1.1: {np.mean(values > 1.1):.2%}"
    if experiment == "points":
        return f"{text}; furthest from the mean: {abs(values / values.mean() - 1).max():.1%}"
    return f"{text}; below 0.9 in {np.sum(values < 0.9)} steps"


def main(results: Path, picture: Path) -> None:
    figure, grid = plt.subplots(2, 2, figsize=(11, 7), layout="constrained")
    panels = dict(zip(TITLES, grid.flat, strict=True))
    for line in results.read_text().splitlines():
        run = json.loads(line)
        experiment, values = run["experiment"], np.array(run["values"])
        label = f"{FLEETS[run['fleet']]}, {run['series']}"
        print(f"{experiment:7}{label:32}{describe(experiment, values)}")
        if experiment in ("rho", "oracle"):
            panels[experiment].plot(np.arange(1, len(values) + 1), values, marker=".", label=label)
        else:
            panels[experiment].hist(values, bins=60, log=True, histtype="step", label=label)
    for proved, name, colour in ((0.7, "Case I", "C0"), (0.64, "Case II", "C1")):
        panels["rho"].axhline(proved, color=colour, linestyle="--", label=f"{name}, the paper's least")
    for experiment, panel in panels.items():
        panel.set_title(TITLES[experiment])
        panel.legend(fontsize=8)
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
