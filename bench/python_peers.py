"""Times JAX, HiGHS and MPI beside the product, on the same fleets, and prints seconds by name as JSON."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse as sparse
import switchfleet as sf
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp

Floats = NDArray[np.float64]
ROOMS = 10
SUBSTEPS = 5
GAP = 1e-4
HIGHS_SECONDS = 60


def median_seconds(work: Callable[[], object]) -> float:
    work()
    times: list[float] = []
    while len(times) < 5 or sum(times) < 1:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def read_links(case: sf.Case) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats]:
    with tempfile.TemporaryDirectory() as folder:
        sf.save_case(case, folder)
        lines = (Path(folder) / "links.csv").read_text().replace("u", "").splitlines()[1:]
    start, end, rate = np.loadtxt(lines, delimiter=",").T
    return start.astype(np.int64) - 1, end.astype(np.int64) - 1, rate


def jax_seconds(case: sf.Case) -> float:
    """jit(grad(scan(RK4))). Each cluster is a 2 x 5 grid, so the links are a stencil, with clusters side by side."""
    jax.config.update("jax_enable_x64", True)

    def as_grid(values: NDArray[Any]) -> Any:
        return jnp.asarray(values.reshape(-1, 2, 5).transpose(1, 2, 0))

    start, end, rate = read_links(case)
    units = {name: as_grid(values) for name, values in case.fleet.units.items()}
    for name, distance in (("along", 1), ("across", 5)):
        units[name] = as_grid(np.bincount(start, rate * (end - start == distance), len(case.fleet)))
    h = case.schedule[0].hours / SUBSTEPS

    def payoff(on: Any, unit: dict[str, Any]) -> Any:
        def field(x: Any) -> tuple[Any, Any]:
            along = unit["along"][:, :-1] * (x[:, 1:] - x[:, :-1])
            across = unit["across"][:1] * (x[1:] - x[:1])
            links = jnp.pad(along, ((0, 0), (0, 1), (0, 0))) - jnp.pad(along, ((0, 0), (1, 0), (0, 0)))
            own = unit["leak_per_h"] * (unit["ambient_c"] - x) - unit["cooling_c_per_h"] * on
            reward = -2 * unit["weight"] * (x - (unit["low_c"] + unit["high_c"]) / 2) ** 2
            return own + links + jnp.concatenate([across, -across]), reward

        def substep(x: Any, _: None) -> tuple[Any, Any]:
            k1, r1 = field(x)
            k2, r2 = field(x + h / 2 * k1)
            k3, r3 = field(x + h / 2 * k2)
            k4, r4 = field(x + h * k3)
            return x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4), h / 6 * jnp.sum(r1 + 2 * r2 + 2 * r3 + r4)

        return jax.lax.scan(substep, unit["temp_c"], length=SUBSTEPS)[1].sum()

    gradient = jax.jit(jax.grad(payoff))
    off = jnp.zeros_like(units["temp_c"])
    exact = sf.derivative(case).standard
    np.testing.assert_allclose(gradient(off, units), as_grid(exact), atol=1e-6 * abs(exact).max())
    return median_seconds(lambda: gradient(off, units).block_until_ready())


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


def mpi_seconds(program: str, ranks: int) -> float:
    demo = [program, "demo", "--units", "1000000", "--horizon", "1", "--threads", "1", "--backend", "cpu", "--json"]
    allowed = os.environ | {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    done = subprocess.run(
        ["mpirun", "--oversubscribe", "-n", str(ranks), *demo], check=True, capture_output=True, env=allowed
    )
    return float(statistics.median(step["seconds"] for step in json.loads(done.stdout)["steps"]))


def main(program: str) -> None:
    results = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # HiGHS prints to standard output.
    seconds = {}
    if shutil.which("mpirun"):
        rounds = [[mpi_seconds(program, ranks) for ranks in (1, 2)] for _ in range(5)]
        seconds["mpi/1"], seconds["mpi/2"] = np.median(rounds, axis=0)
    for units in (1000, 1_000_000):
        seconds[f"jax/10/{units}/{jax.default_backend()}"] = jax_seconds(sf.generate(units=units))
    for units in (1000, 10_000):
        for powers, case in (("equal", sf.generate(units=units)), ("unequal", unequal(sf.generate(units=units)))):
            seconds |= {f"{name}/{powers}/{units}": value for name, value in highs_seconds(case).items()}
    with results:
        json.dump(seconds, results, indent=1)


if __name__ == "__main__":
    main(sys.argv[1])
