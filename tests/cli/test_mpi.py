import os
import shutil

import pytest
from conftest import PROGRAM, ROOT, call, result, rows

BUILT = "SWITCHFLEET_MPI:BOOL=ON" in (ROOT / "build/CMakeCache.txt").read_text()
pytestmark = pytest.mark.skipif(not (BUILT and shutil.which("mpirun")), reason="built without MPI")

ENVIRONMENT = os.environ | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMP_NUM_THREADS": "1",
}
MPIRUN = {"program": "mpirun", "env": ENVIRONMENT}


def on_ranks(count):
    return [
        "--oversubscribe",
        "--quiet",
        "--mca",
        "btl",
        "self,vader",
        "--mca",
        "oob_tcp_if_include",
        "lo",
        "-n",
        count,
        PROGRAM,
    ]


@pytest.mark.parametrize("ranks", [1, 2, 4])
@pytest.mark.parametrize(
    "source", [["demo", "--units", 5000], ["demo", "--units", 15], ["run", ROOT / "examples/houses"]]
)
def test_ranks_agree_with_one_process_within_the_proved_gap(ranks, source):
    alone = result(*source, "--horizon", 1)
    shared = result(*on_ranks(ranks), *source, "--horizon", 1, **MPIRUN)
    assert (shared["ranks"], shared["units"], shared["totals"]["missed_steps"]) == (ranks, alone["units"], 0)
    assert shared["totals"]["worst_gap"] <= 1e-4
    ours, theirs = shared["steps"][0], alone["steps"][0]
    assert ours["payoff"] <= theirs["upper_bound"] + 1e-9
    assert theirs["payoff"] <= ours["upper_bound"] + 1e-9


def test_ranks_look_ahead_and_each_write_their_own_clusters(tmp_path):
    houses = ROOT / "examples/houses"
    shared = result(*on_ranks(2), "run", houses, "--out", tmp_path, **MPIRUN)
    assert shared["totals"]["penalty"] == pytest.approx(result("run", houses)["totals"]["penalty"], rel=0.05)
    first, second = ({row["id"] for row in rows(tmp_path / f"trace-{rank}.csv")} for rank in (0, 1))
    assert (len(first | second), first & second) == (80, set())
    assert all(f"{name}-mass" in first for name in first if not name.endswith("-mass"))


def test_a_miss_names_the_units_of_every_rank(case):
    (case / "schedule.csv").write_text("time,min_kw\n10:00,400\n")
    (case / "units.csv").write_text(
        (case / "units.csv").read_text().replace("\n", ",-9\n").replace("-9", "limit_high_c", 1)
    )
    missed = result(*on_ranks(3), "run", case, code=3, **MPIRUN)["steps"][0]["missed"]
    assert [(miss["kind"], len(set(miss["units"]))) for miss in missed] == [("limit_high", 30), ("band", 0)]


def test_an_error_on_one_rank_ends_all_with_one_message(case):
    with open(case / "units.csv", "a") as file:
        file.write("late,oops\n")
    done = call(*on_ranks(4), "run", case, code=2, **MPIRUN)
    assert done.stderr.count("error:") == 1
    assert "line 32" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "name"), [(["demo", "custom"], "rule 'u1-or-u2'"), (["demo", "--method", "greedy"], "greedy")]
)
def test_what_cannot_be_distributed_is_refused_by_name(arguments, name):
    message = call(*on_ranks(2), *arguments, code=2, **MPIRUN).stderr
    assert name in message
    assert message.count("cannot be distributed") == 1
