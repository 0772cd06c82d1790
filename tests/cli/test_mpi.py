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


@pytest.mark.parametrize("ranks", [2, 4])
@pytest.mark.parametrize(
    "source",
    [
        ["demo", "--units", 5000],
        ["demo", "--units", 15],
        ["demo", "custom", "--units", 30],
        ["run", ROOT / "examples/houses"],
    ],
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


def test_what_cannot_be_distributed_is_refused_by_name():
    message = call(*on_ranks(2), "demo", "--method", "greedy", code=2, **MPIRUN).stderr
    assert "greedy" in message
    assert message.count("cannot be distributed") == 1


def cap_groups(case, limits):
    """Three caps over a third of the units each, and so over several ranks, and one short rule."""
    ids = [row["id"] for row in rows(case / "units.csv")]
    terms = [f"cap-{k % 3},{name},{1 + k % 7 / 10}" for k, name in enumerate(ids)]
    terms += [f"pair,{ids[0]},1", f"pair,{ids[-1]},1"]
    (case / "rules.csv").write_text("\n".join(["rule,unit,coefficient", *terms]))
    (case / "limits.csv").write_text("\n".join(["rule,min,max", "pair,,1", *(f"cap-{k},{limits}" for k in range(3))]))


@pytest.mark.parametrize("flags", [["--horizon", 1], ["--start-cost", 1]])
def test_rules_that_span_ranks_are_kept_and_bounded(tmp_path, flags):
    call("generate", "--units", 120, "--out", tmp_path)
    cap_groups(tmp_path, "18,20.5")
    schedule = (tmp_path / "schedule.csv").read_text().splitlines()
    (tmp_path / "schedule.csv").write_text("\n".join(schedule[:5]))
    alone = result("run", tmp_path, *flags)
    shared = result(*on_ranks(3), "run", tmp_path, *flags, **MPIRUN)
    assert shared["totals"]["missed_steps"] == 0
    assert shared["totals"]["penalty"] == pytest.approx(alone["totals"]["penalty"], rel=0.02)
    ours, theirs = shared["steps"][0], alone["steps"][0]
    if "--horizon" in flags:
        assert ours["payoff"] <= theirs["upper_bound"] + 1e-9
        assert theirs["payoff"] <= ours["upper_bound"] + 1e-9


def test_a_band_under_spanning_rules_is_missed_as_in_one_process(tmp_path):
    call("generate", "--units", 60, "--out", tmp_path)
    cap_groups(tmp_path, ",4")
    (tmp_path / "schedule.csv").write_text("time,min_kw\n10:00,500\n")
    alone = result("run", tmp_path, code=3)["steps"][0]
    shared = result(*on_ranks(2), "run", tmp_path, code=3, **MPIRUN)["steps"][0]
    assert [miss["kind"] for miss in shared["missed"]] == ["band"]
    assert shared["missed_kw"] == alone["missed_kw"]


@pytest.mark.parametrize("example", ["supermarket", "water-heaters"])
def test_profiles_run_on_ranks_and_the_report_covers_the_whole_fleet(tmp_path, example):
    case = ROOT / "examples" / example
    alone = result("run", case)
    shared = result(*on_ranks(2), "run", case, "--out", tmp_path, **MPIRUN)
    assert shared["totals"]["penalty"] == pytest.approx(alone["totals"]["penalty"], rel=0.05)
    assert f"{alone['units']} switched units" in (tmp_path / "report.html").read_text()


def test_copies_that_mpi_has_not_joined_write_nothing(tmp_path):
    done = call("demo", "--out", tmp_path / "out", code=2, env=ENVIRONMENT | {"SLURM_STEP_NUM_TASKS": "4"})
    assert "srun --mpi=pmix" in done.stderr and not (tmp_path / "out").exists()


def test_a_seed_gives_the_same_scenarios_on_any_number_of_ranks():
    days = ["run", ROOT / "examples/houses", "--horizon", 1, "--scenarios", 5, "--lost-commands", 0.05]
    assert result(*on_ranks(2), *days, **MPIRUN)["scenarios"] == result(*days)["scenarios"]
