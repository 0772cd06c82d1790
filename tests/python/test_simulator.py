"""The Simulator and its Gymnasium environment."""

import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import switchfleet as sf
from gymnasium.utils.env_checker import check_env
from switchfleet.gym import FleetEnv

ROOMS = {"id": ["a", "b"], "power_kw": 2, "temp_c": 23, "ambient_c": 32, "low_c": 22, "high_c": 23, "leak_per_h": 0.25}
ROOMS |= {"cooling_c_per_h": 7, "min_off_min": 20, "starts_on": 1, "group": ["north", "south"]}


def rooms(steps=4, **more):
    return sf.Case(sf.Fleet(ROOMS), [sf.Step(**more) for _ in range(steps)])


def test_stepping_gives_what_the_whole_run_gives_and_a_reset_repeats_it():
    case = sf.generate("houses", 40, groups=2, step_minutes=60)
    day, simulator = sf.simulate(case, noise=True, seed=3), sf.Simulator(case, noise=True, seed=3)
    for _ in range(2):
        assert [simulator.step().power_kw for _ in case.schedule] == day.table["power_kw"].tolist()
        assert np.array_equal(simulator.state.temp_c, day.temp_c[-1])
        assert simulator.groups["feeder-2"]["power_kw"] == day.groups["feeder-2"]["power_kw"][-1]
        simulator.reset()
    bare = sf.simulate(case, noise=True, seed=3, trace=False)
    assert bare.on.shape == (24, 0) and bare.totals["groups"] == day.totals["groups"]


def test_switches_and_shifts_go_by_node_or_by_label():
    simulator = sf.Simulator(rooms())
    assert simulator.step(offset_c={"b": -3}).on.tolist() == [False, True]
    stopped = simulator.state
    assert simulator.step(on=[1, 1], keep_lockouts=True).on.tolist() == [False, True]
    assert simulator.groups["south"]["power_kw"] == 2
    simulator.state = stopped
    assert simulator.step(on={"a": 1}).missed == [sf.Miss("lockout", 1, ["a"], None)]
    for given, said in [
        ({"on": [0.5, 1]}, "0.5 for 'a'"),
        ({"on": [1]}, "each of the 2"),
        ({"on": [1, 1], "offset_c": 1}, "give one"),
    ]:
        with pytest.raises(sf.InputError, match=said):
            simulator.step(**given)
    assert simulator.step(offset_c=9).power_kw == 0


def test_a_runs_own_plan_replays_to_the_same_day():
    day = sf.run(rooms(12))
    for plan in (day.on, {"b": day.on[:, 1], "a": day.on[:, 0]}):
        assert np.allclose(sf.simulate(rooms(12), plan=plan).temp_c, day.temp_c)


def test_groups_and_events_outlast_files_and_pickles(tmp_path):
    times = ["2026-07-15T10:00", "2026-07-15T10:15"]
    case = sf.Case(sf.Fleet(ROOMS), {"time": times, "offset_c": [0, 1.5], "outage": [1, 0], "target_kw": [math.nan, 2]})
    sf.save_case(pickle.loads(pickle.dumps(case)), tmp_path)
    loaded = sf.load_case(tmp_path)
    assert [(s.offset_c, s.outage, s.target_kw) for s in loaded.schedule] == [(0, True, None), (1.5, False, 2)]
    assert loaded.fleet.group_names == ["north", "south"] and loaded.fleet.units["starts_on"].tolist() == [1, 1]


@pytest.mark.parametrize("value", [0.01, -1, 7, math.inf])
def test_a_states_switch_is_one_or_zero(value):
    for call in (sf.run, sf.simulate, sf.step, sf.Simulator):
        with pytest.raises(sf.InputError, match=f"on is {value} for 'b'"):
            call(rooms(), state=sf.State([23, 23], [1, value], [9, 9]))


def test_a_run_converts_each_step_once():
    class Counted(sf.Step):
        reads = 0

        def __getattribute__(self, name):
            Counted.reads += name == "max_kw"
            return super().__getattribute__(name)

    sf.run(sf.Case(sf.Fleet(ROOMS), [Counted(hours=4 / 3600) for _ in range(300)]), sf.Options(method="thermostat"))
    assert Counted.reads == 300


def test_a_child_that_is_forked_after_a_solve_can_solve():
    script = """
import os, signal, switchfleet as sf
case, options = sf.generate("target", 20000), sf.Options(threads=2, horizon=1, backend="cpu")
first = sf.step(case, options).payoff
if os.fork() == 0:
    signal.alarm(60)
    os._exit(int(sf.step(case, options).payoff != first))
assert os.wait()[1] == 0 and sf.step(case, options).payoff == first
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(sf.__file__).parent.parent)


@pytest.mark.parametrize("control", ["switches", "offsets"])
def test_the_environment_passes_gymnasiums_checker(control):
    check_env(FleetEnv(sf.generate("houses", 5), control=control, noise=True), skip_render_check=True)


def test_an_episode_is_the_schedule_and_its_reward_charges_for_misses():
    env = FleetEnv(rooms(2, max_kw=3, price_per_kwh=0.5))
    env.reset(seed=1)
    seen, reward, terminated, truncated, info = env.step(np.ones(2, np.int8))
    assert reward == pytest.approx(-info["penalty"] - 0.5 - 10 * 0.25) and not terminated and not truncated
    assert seen["on"].tolist() == [1, 1] and seen["step"][[0, 4]].tolist() == [0.25, 3]
    assert env.step(np.zeros(2, np.int8))[3]
