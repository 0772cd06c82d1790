"""Times the RK4 derivative of the paper's refrigerators in JAX: jax_peer.py PROGRAM [cpu|cuda].

It needs only JAX, and the program, which writes the fleet and checks the answer.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

SUBSTEPS = 5
STEP_HOURS = 0.25


def median_seconds(work: Callable[[], object]) -> float:
    work()
    times: list[float] = []
    while len(times) < 5 or sum(times) < 1:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def read_fleet(program: str, count: int) -> tuple[dict[str, Any], Any]:
    """The units' columns with the rates of their links along and across, and the program's own derivative."""
    import numpy as np

    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([program, "generate", "--units", str(count), "--out", folder], check=True, capture_output=True)
        found = json.loads(subprocess.check_output([program, "derivative", folder, "--backend", "cpu", "--json"]))
        header, *units = (Path(folder) / "units.csv").read_text().splitlines()
        links = (Path(folder) / "links.csv").read_text().replace("u", "").splitlines()[1:]
    names = header.split(",")[1:]
    columns = dict(zip(names, np.loadtxt(units, delimiter=",", usecols=range(1, len(names) + 1)).T, strict=True))
    columns.setdefault("weight", np.ones(count))  # A column of defaults is not written.
    start, end, rate = np.loadtxt(links, delimiter=",").T
    for name, distance in (("along", 1), ("across", 5)):
        columns[name] = np.bincount(start.astype(int) - 1, rate * (end - start == distance), count)
    return columns, np.array(list(found["standard"].values()))


def jax_seconds(program: str, count: int) -> tuple[str, float]:
    """jit(grad(scan(RK4))). Each cluster is a 2 x 5 grid, so the links are a stencil, with clusters side by side."""
    import jax
    import jax.numpy as jnp
    import numpy as np

    jax.config.update("jax_enable_x64", True)

    def as_grid(values: Any) -> Any:
        return jnp.asarray(values.reshape(-1, 2, 5).transpose(1, 2, 0))

    columns, exact = read_fleet(program, count)
    units = {name: as_grid(values) for name, values in columns.items()}
    h = STEP_HOURS / SUBSTEPS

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
    np.testing.assert_allclose(gradient(off, units), as_grid(exact), atol=1e-6 * abs(exact).max())
    return jax.default_backend(), median_seconds(lambda: gradient(off, units).block_until_ready())


def main(program: str, platform: str = "") -> None:
    if find_spec("jax") is None:
        sys.exit("JAX is not installed")
    if platform == "cuda" and not any(find_spec(f"jax_cuda{major}_plugin") for major in (12, 13)):
        sys.exit("JAX is not installed for CUDA")
    os.environ["JAX_PLATFORMS"] = platform
    for count in (1000, 1_000_000):
        device, seconds = jax_seconds(program, count)
        print(f"JAX's RK4 derivative on the {device}, {count} units: {count / seconds / 1e6:.1f} million unit-steps/s")


if __name__ == "__main__":
    main(*sys.argv[1:])
