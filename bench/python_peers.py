"""Times JAX, HiGHS and OSQP beside the product, on the same fleets, and prints seconds by name as JSON.

python_peers.py PROGRAM
"""

import json
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import osqp
import scipy.sparse as sparse
import switchfleet as sf
from houses import MIDDLE_C, house_values, write_houses
from jax_peer import jax_seconds, median_seconds
from numpy.typing import NDArray
from scipy.linalg import expm
from scipy.optimize import Bounds, LinearConstraint, milp

Floats = NDArray[np.float64]
ROOMS = 10
GAP = 1e-4
HIGHS_SECONDS = 60


def read_links(case: sf.Case) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats]:
    with tempfile.TemporaryDirectory() as folder:
        sf.save_case(case, folder)
        lines = (Path(folder) / "links.csv").read_text().replace("u", "").splitlines()[1:]
    start, end, rate = np.loadtxt(lines, delimiter=",").T
    return start.astype(np.int64) - 1, end.astype(np.int64) - 1, rate


def unequal(case: sf.Case) -> sf.Case:
    random = np.random.default_rng(7)
    start, end, rate = read_links(case)
    changes = {
        "power_kw": random.uniform(2, 18, len(case.fleet)).round(2),
        "weight": random.uniform(0.5, 2, len(case.fleet)),
    }
    return sf.Case(sf.Fleet(case.fleet.units | changes, {"from": start, "to": end, "rate_per_h": rate}), case.schedule)


def highs_seconds(case: sf.Case) -> dict[str, float]:
    """The same quadratic, with y >= a + b - 1 for each product, to the same gap. Building the model is not timed."""
    size, step = len(case.fleet), case.schedule[0]
    dispatcher = sf.Dispatcher(case.fleet, sf.Options(horizon=1, gap=GAP, backend="cpu"))
    setup = time.perf_counter()
    ours = dispatcher.decide(step)
    setup = time.perf_counter() - setup - ours.seconds
    gain = dispatcher.derivatives(step).nonstandard
    room = np.arange(size) % ROOMS
    curvature = np.array([gain - dispatcher.derivatives(step, room == k).nonstandard for k in range(ROOMS)])
    lower, second = np.nonzero(np.arange(ROOMS)[:, None] < room)
    kept = curvature[lower, second] > 1e-9
    lower, second = lower[kept], second[kept]
    first, pairs, one = second - room[second] + lower, len(second), sparse.identity(size, format="csr")
    constraints = [
        LinearConstraint(sparse.hstack([one[first] + one[second], -sparse.identity(pairs)]), ub=1),
        LinearConstraint(np.r_[case.fleet.units["power_kw"], np.zeros(pairs)], ub=step.max_kw),
    ]
    cost = np.r_[curvature[room, np.arange(size)] / 2 - gain, curvature[lower, second]]
    start = time.perf_counter()
    found = milp(
        cost,
        constraints=constraints,
        integrality=np.arange(size + pairs) < size,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": GAP, "time_limit": HIGHS_SECONDS},
    )
    seconds = time.perf_counter() - start
    if found.success:
        np.testing.assert_allclose(-found.fun, ours.payoff - ours.payoff_all_off, rtol=2 * GAP)
    return {"highs": seconds, "certified": median_seconds(lambda: dispatcher.decide(step)), "setup": setup}


def osqp_seconds(houses: int) -> dict[str, float]:
    """The relaxed plan for two-node houses under a cap, from cold. Ours is timed with the rest of its decision."""
    with tempfile.TemporaryDirectory() as folder:
        write_houses(Path(folder), houses, controls=False)
        case = sf.load_case(folder)
    unit = house_values(houses)
    steps, hours = len(case.schedule), case.schedule[0].hours
    rates = np.zeros((houses, 6, 6))
    rates[:, 0, 0], rates[:, 0, 1] = -unit["leak_per_h"] - unit["rate_per_h"], unit["rate_per_h"]
    rates[:, 1, 0], rates[:, 1, 1] = unit["rate_back_per_h"], -unit["rate_back_per_h"]
    rates[:, :4, 2:] += np.eye(4)
    flows = expm(rates * hours)
    # Each step's variables are the duties and then the end states, from mid-band. These act on a start and a duty.
    push = -unit["cooling_c_per_h"]

    def blocks(values: Floats) -> Any:
        return sparse.block_diag(list(values), format="csr")

    end, end_push = blocks(flows[:, :2, :2]), blocks(flows[:, :2, 2:3] * push[:, None, None])
    mean, mean_push = blocks(flows[:, :1, 2:4] / hours), sparse.diags(flows[:, 0, 4] / hours * push)
    now, before = sparse.identity(steps), sparse.eye(steps, k=-1)
    none, air = sparse.csr_matrix((houses, houses)), blocks(np.tile([[[1.0, 0.0]]], (houses, 1, 1)))

    def rows(on_duty: Any, on_end: Any, on_start: Any) -> Any:
        return sparse.kron(now, sparse.hstack([on_duty, on_end])) + sparse.kron(
            before, sparse.hstack([0 * on_duty, on_start])
        )

    start = np.repeat(unit["temp_c"] - MIDDLE_C, 2)
    first = np.eye(steps)[0]
    forcing = np.array([unit["leak_per_h"] * ((step.ambient_c or 0) - MIDDLE_C) for step in case.schedule])
    moved = (forcing[:, :, None] * flows[:, :2, 2]).ravel() + np.kron(first, end @ start)
    terms = sparse.vstack([rows(mean_push, 0 * air, mean), rows(none, air, -air) / 12**0.5])
    known = np.r_[
        (forcing * flows[:, 0, 4] / hours).ravel() + np.kron(first, mean @ start),
        -np.kron(first, air @ start) / 12**0.5,
    ]
    duties = rows(sparse.identity(houses), 0 * air, 0 * air)
    demands = [
        rows(-end_push, sparse.identity(2 * houses), -end),
        duties,
        sparse.kron(now, unit["power_kw"][None]) @ duties,
    ]
    solver = osqp.OSQP()
    began = time.perf_counter()
    solver.setup(
        sparse.csc_matrix(4 * hours * terms.T @ terms),
        4 * hours * terms.T @ known,
        sparse.csc_matrix(sparse.vstack(demands)),
        np.r_[moved, np.zeros(steps * houses + steps)],
        np.r_[moved, np.ones(steps * houses), [step.max_kw for step in case.schedule]],
        verbose=False,
    )
    found = solver.solve(raise_error=True)
    seconds = time.perf_counter() - began
    options = sf.Options(horizon=steps, backend="cpu", threads=1)
    relaxed = 2 * hours * np.sum((terms @ found.x + known) ** 2)
    switched = sum(step.penalty for step in sf.run(case, options).steps)
    print(f"OSQP's relaxed penalty is {relaxed:.0f}, and our ON/OFF day's {switched:.0f}")
    ours = statistics.median(sf.Dispatcher(case.fleet, options).decide(case.schedule).seconds for _ in range(5))
    return {"osqp": seconds, "plan": ours}


def main(program: str) -> None:
    results = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # HiGHS prints to standard output.
    seconds: dict[str, float] = {}
    for houses in (100, 1000):
        seconds |= {f"{name}/houses/{houses}": value for name, value in osqp_seconds(houses).items()}
    for units in (1000, 1_000_000):
        device, time_s = jax_seconds(program, units)
        seconds[f"jax/10/{units}/{device}"] = time_s
    for units in (1000, 10_000):
        for powers, case in (("equal", sf.generate(units=units)), ("unequal", unequal(sf.generate(units=units)))):
            seconds |= {f"{name}/{powers}/{units}": value for name, value in highs_seconds(case).items()}
    with results:
        json.dump(seconds, results, indent=1)


if __name__ == "__main__":
    main(sys.argv[1])
