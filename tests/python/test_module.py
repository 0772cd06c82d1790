import os
import signal
import threading

import numpy as np
import pandas as pd
import pytest
import switchfleet as sf
from conftest import ROOT, result, rows
from switchfleet._libraries import explain


@pytest.mark.parametrize("name", ["supermarket", "houses"])
def test_python_and_the_command_line_decide_alike(name, tmp_path):
    printed = result("run", ROOT / "examples" / name, "--out", tmp_path)
    ours = sf.run(sf.load_case(ROOT / "examples" / name))
    assert ours.on.ravel().tolist() == [row["on"] == "1" for row in rows(tmp_path / "trace.csv")]
    assert ours.table["payoff"].tolist() == [step["payoff"] for step in printed["steps"]]


def test_a_fleet_from_pandas_is_the_fleet_from_its_files(case):
    tables = [pd.read_csv(case / name) for name in ("units.csv", "links.csv")]
    loaded = sf.load_case(case)
    built = sf.Case(sf.Fleet(*tables), loaded.schedule)
    assert sf.step(built).payoff == sf.step(loaded).payoff
    found = sf.derivative(built, sf.Options(at=["u2"]))
    assert (
        dict(zip(built.fleet.ids, found.standard, strict=True)) == result("derivative", case, "--at", "u2")["standard"]
    )


def test_rules_limits_state_and_saving(tmp_path):
    units = {
        "id": ["a", "b"],
        "power_kw": 1,
        "temp_c": [6, 7],
        "low_c": 0,
        "high_c": 4,
        "cooling_c_per_h": 5,
        "min_on_min": 30,
    }
    fleet = sf.Fleet(units, rules=[sf.Rule("pair", {"a": 1, "b": 1}, max=1)])
    sf.save_case(sf.Case(fleet, [sf.Step("10:00"), sf.Step("10:15", limits={"pair": (0, 0)})]), tmp_path)
    case = sf.load_case(tmp_path)
    dispatcher = sf.Dispatcher(case.fleet)
    assert dispatcher.decide(case.schedule[0]).on.tolist() == [False, True]
    dispatcher.advance()
    dispatcher.set_temperatures([9, 0])
    assert dispatcher.state.minutes_in_state.tolist() == [15, 15]
    assert dispatcher.decide(case.schedule[1]).missed == [sf.Miss("rule", 1, ["b"], "pair")]


def test_fit_from_a_file_and_from_arrays():
    columns = {"time": "timestamp", "temp_c": "indoor_c", "ambient_c": "outdoor_c", "on": "state"}
    (log,) = sf.load_logs(ROOT / "examples/thermostat-log.csv", columns=columns, on_values=["cool"])
    assert sf.fit(log).cooling_c_per_h == pytest.approx(5.7, rel=0.05)
    with pytest.warns(UserWarning) as heard:
        sf.fit(log._replace(on=np.zeros(432)))
    assert any("cannot identify cooling" in str(warning.message) for warning in heard)


def test_a_fitted_fleet_runs_live_and_goes_on_after_a_restart():
    columns = {"on": "state"}
    fits, left_out = sf.fit_logs(ROOT / "examples/thermostat-log.csv", columns=columns, on_values=["cool"])
    assert not left_out
    fleet, now = sf.fitted_fleet(fits, 4), [sf.Step(ambient_c=35, solar_w_per_m2=500)] * 4
    first, second = sf.Dispatcher(fleet), sf.Dispatcher(fleet)
    for temp_c in (27, 27.5, 27.9):
        assert first.observe(sf.Readings([temp_c, np.nan], [5, np.nan]), now) == []
        assert first.decide(now).power_kw == pytest.approx(5)
        first.advance()
    assert first.estimate.bias_c_per_h[0] > 0
    second.state, second.estimate = first.state, first.estimate
    for dispatcher in (first, second):
        dispatcher.coast(now[0])
        assert dispatcher.observe(sf.Readings([-127, np.nan]), now)[0][:2] == ("unit", "implausible")
    assert second.state.temp_c.tolist() == first.state.temp_c.tolist()


def test_a_state_takes_nan_for_an_unknown_timer():
    fleet = sf.Fleet({"power_kw": [1], "temp_c": 9, "low_c": 0, "high_c": 4, "cooling_c_per_h": 5, "min_off_min": 30})
    state = sf.State(np.array([9.0]), np.zeros(1), np.full(1, np.nan))
    assert sf.step(sf.Case(fleet, [sf.Step()]), state=state).on.all()


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: sf.Fleet({"power_kw": [1], "temp_c": [2], "wieght": [3]}), "call it weight"),
        (lambda: sf.Fleet({"power_kw": [1, 2, 3], "temp_c": [2, 3]}), "each of the 3 rows"),
        (lambda: sf.Fleet({"power_kw": [1], "temp_c": [2]}, {"from": [0], "to": [5], "rate_per_h": 1}), "no unit '5'"),
        (lambda: sf.Dispatcher(sf.Fleet({"power_kw": [-1], "temp_c": [2]})), "negative"),
        (lambda: sf.run(sf.generate(units=10), sf.Options(method="best")), "one-shot"),
        (lambda: sf.load_case("nowhere"), "not a folder"),
    ],
)
def test_bad_input_raises_a_value_error_with_the_remedy(attempt, words):
    with pytest.raises(sf.InputError, match=words) as raised:
        attempt()
    assert isinstance(raised.value, ValueError)


def test_another_thread_runs_during_a_solve_and_its_ctrl_c_is_honoured():
    case = sf.generate(units=500_000)
    dispatcher = sf.Dispatcher(case.fleet, sf.Options(horizon=32, threads=1, backend="cpu"))
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        dispatcher.decide(case.schedule)
    with pytest.raises(sf.InputError, match="no decision"):  # It was stopped, not finished.
        dispatcher.advance()


def test_a_missing_library_names_its_package():
    assert "coinor-libcbc3" in explain(ImportError("libCbc.so.3: cannot open shared object file"))


def test_verbose_writes_to_pythons_standard_error(capsys):
    case = sf.generate(units=30)
    step = sf.Dispatcher(case.fleet, sf.Options(verbose=True)).decide(case.schedule)
    assert "quadratic search" in capsys.readouterr().err
    assert not step.bound_was_lost
