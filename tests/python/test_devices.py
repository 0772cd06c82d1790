"""The live controller against devices that have thermostats, break, or share a meter."""

import copy
import pickle
from datetime import datetime, timedelta

import numpy as np
import pytest
import switchfleet as sf
from conftest import call, result, rows

START = datetime(2026, 1, 12)
HEATER = {
    "power_kw": 2,
    "temp_c": 20,
    "ambient_c": 2,
    "low_c": 19,
    "high_c": 21,
    "leak_per_h": 0.1,
    "cooling_c_per_h": -4,
}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def at(minute):
    return START + timedelta(minutes=minute)


def heaters(count, minutes=15, steps=60, units=None, **step):
    fleet = sf.Fleet(HEATER | {"id": [f"h{i}" for i in range(count)]} | (units or {}))
    return sf.Case(fleet, [sf.Step(at(minutes * k), minutes / 60, **step) for k in range(steps)])


def heat(temp_c, on, minutes=15):
    rest = 2 + 40 * np.asarray(on, float)
    return rest + (temp_c - rest) * np.exp(-minutes / 600)


def kinds(found):
    return {(doubt.id, doubt.kind) for doubt in found.doubts}


def test_commands_shift_thermostats_and_expire_spread_out_nearest_limit_first():
    units = {"shed_c": [np.nan, 2, 2, 2, 2], "boost_c": [np.nan, 0, 3, 3, 3], "limit_low_c": [5, 5, 5, 5, 19.9]}
    found = sf.Controller(heaters(5, units=units)).step(sf.Readings([18, 18, 18, 21, 21]), START)
    assert [command[1:3] for command in found.commands] == [
        ("boost", None),
        ("normal", 0),
        ("boost", 3),
        ("shed", -2),
        ("shed", -2),
    ]
    minutes = [(datetime.fromisoformat(command.until) - at(15)).total_seconds() / 60 for command in found.commands]
    assert 2 <= min(minutes) == minutes[4] and max(minutes) <= 37 and len(set(minutes)) == 5


def test_a_narrow_reach_is_reported_as_a_miss_in_step_run_and_offer():
    case = heaters(4, steps=16, units={"shed_c": 0.5, "boost_c": 0.5, "deadband_c": 1}, max_kw=0)
    day = sf.run(case)
    assert day.temp_c.min() > 18.4 and "band_missed" in day.table["status"]
    assert sf.Controller(case).step(sf.Readings([18.9] * 4), START).result.missed_kw == 8
    free = heaters(4, steps=16, units={"limit_low_c": 5})
    held = heaters(4, steps=16, units={"limit_low_c": 5, "shed_c": 0.5, "boost_c": 0.5, "deadband_c": 1})
    assert sf.offer(held, 4, 16).level_kw > sf.offer(free, 4, 16).level_kw == 0


def test_other_load_and_the_sites_meter_count_against_the_cap():
    case = heaters(6, max_kw=13, other_kw=4)
    cold = sf.Readings([15] * 6, [0] * 6)
    assert sf.Controller(case).step(cold, START).result.power_kw == 8
    assert sf.Controller(case).step(cold, START, site_kw=8).result.power_kw == 4


def test_later_steps_of_a_metering_period_make_up_for_earlier_ones():
    case = heaters(3, 5, 12, {"temp_c": 12}, max_kw=3)
    assert sf.run(case).table["power_kw"].tolist() == [2] * 12
    day = sf.run(case, sf.Options(metering_period_min=20)).table
    assert day["power_kw"].reshape(3, 4).mean(1).tolist() == [3] * 3 and set(day["status"]) == {"ok"}
    # A second heater ran against its command, so the period has less left.
    controller = sf.Controller(heaters(3, 5, 12, max_kw=4), sf.Options(metering_period_min=10, margin=0))
    controller.step(sf.Readings([12] * 3), START)
    assert controller.step(sf.Readings([12.2] * 3, [2] * 3), at(5)).result.power_kw == 2


def test_power_at_rest_counts_in_the_metering_period():
    def second_step_kw(resting_kw):
        controller = sf.Controller(heaters(8, 5, 12, max_kw=4), sf.Options(metering_period_min=10, margin=0))
        on = controller.step(sf.Readings([12] * 8), START).result.on
        readings = sf.Readings(heat(12, on, 5), np.where(on, 2, resting_kw))
        return controller.step(readings, at(5)).result.power_kw

    assert (second_step_kw(0), second_step_kw(0.1)) == (4, 2)


def test_auxiliary_heat_counts_at_once_and_leaves_nothing_behind():
    controller, temp_c, on, drawn = sf.Controller(heaters(5, max_kw=10.5)), np.full(5, 10.0), np.zeros(5), []
    for k in range(8):
        kw = np.array([7 if 2 <= k < 5 else 2, 2, 2, 2, 2])
        found = controller.step(sf.Readings(temp_c, kw * on), at(15 * k))
        on = found.result.on
        drawn.append(kw @ on)
        temp_c = heat(temp_c, on) - [1, 0.3, 0.3, 0.3, 0.3]
    assert max(drawn) <= 10.5 and drawn[-1] == 10


@pytest.mark.parametrize("odd_kw", [0.8, 9])
def test_one_odd_meter_reading_rescales_nothing_for_long(odd_kw):
    controller, temp_c = sf.Controller(heaters(3)), np.full(3, 10.0)
    for k, kw in enumerate([0, 2, odd_kw, 2]):
        found = controller.step(sf.Readings(temp_c, [kw, *[2 * bool(k)] * 2]), at(15 * k))
        temp_c = heat(temp_c, found.result.on)
        assert found.result.power_kw >= 6 and bool(found.doubts) == (k == 2)
    assert found.result.power_kw == pytest.approx(6)


@pytest.mark.parametrize("fault", ["dead", "deaf", "dead meter", "stuck on"])
def test_a_broken_unit_is_named_and_a_sound_one_keeps_its_room_warm(fault):
    controller, temp_c = (
        sf.Controller(heaters(2, max_kw=4.5 if fault in ("stuck on", "dead meter") else 2.5), sf.Options(margin=0)),
        np.full(2, 20.0),
    )
    told, named = np.zeros(2, bool), set()
    for k in range(48):
        runs = np.array([{"dead": False, "deaf": False, "dead meter": told[0], "stuck on": True}[fault], told[1]])
        temp_c = heat(temp_c, runs) if k else temp_c
        shown = [told[0] if fault == "dead" else runs[0], runs[1]]
        found = controller.step(sf.Readings(temp_c, runs * [2 * (fault != "dead meter"), 2], on=shown), at(15 * k))
        told, named = found.result.on, named | kinds(found)
    assert named == {"dead meter": set(), "stuck on": {("h0", "disobedient")}}.get(fault, {("h0", "dead")})
    assert 19 < temp_c[1] < 21
    if fault == "stuck on":
        assert found.commands[0].mode == "shed" and found.result.power_kw >= 2 and "h0" not in found.on


def test_a_device_that_is_one_step_behind_is_not_driven_in_opposite_phase():
    case = heaters(1, 5, 100, {"min_on_min": 5, "min_off_min": 5, "cooling_c_per_h": -20})
    controller, temp_c, told, runs = sf.Controller(case), np.array([19.0]), [False], False
    for k in range(60):
        told.append(bool(controller.step(sf.Readings(temp_c, [2 * runs], on=[runs]), at(5 * k)).result.on[0]))
        runs = told[-2]
        temp_c = heat(temp_c, [5 * runs], 5)
        assert 17 < temp_c[0] < 24


@pytest.mark.parametrize("stuck_c", [19, 20.5])
def test_a_frozen_sensor_is_doubted_until_it_moves(stuck_c):
    controller, temp_c = sf.Controller(heaters(1)), np.array([float(stuck_c)])
    for k in range(40):
        found = controller.step(sf.Readings([stuck_c]), at(15 * k))
        temp_c = heat(temp_c, found.result.on)
        assert 15 < temp_c[0] < 25
    assert kinds(found) == {("h0", "frozen")}
    found = controller.step(sf.Readings([16.3]), at(600))
    assert (found.temp_c[0], found.doubts) == (16.3, [])


@pytest.mark.parametrize("hours", [8, 72])
def test_over_a_gap_units_follow_their_own_thermostats(hours):
    controller = sf.Controller(heaters(2, steps=400))
    assert controller.step(sf.Readings([15, 15]), START).on == ["h0", "h1"]
    found = controller.step(sf.Readings([17, np.nan]), at(60 * hours))
    assert found.temp_c[0] == 17 and 18.5 < found.temp_c[1] < 21.5 and "h0" in found.on


def test_a_reading_that_keeps_coming_outranks_the_prediction():
    controller = sf.Controller(heaters(1, units={"temp_c": 110, "low_c": 100, "high_c": 120}))
    assert [controller.step(sf.Readings([20 + k]), at(15 * k)).temp_c[0] < 30 for k in range(2)] == [False, True]


def test_a_defrost_in_the_readings_holds_the_unit_off_and_teaches_no_bias():
    case = heaters(1)
    dispatcher = sf.Dispatcher(case.fleet)
    for k in range(4):
        dispatcher.observe(sf.Readings([18 - 2 * k], forced=[0 if k < 3 else np.nan]), case.schedule[k])
        assert dispatcher.decide(case.schedule[k:]).on[0] == (k == 3)
        dispatcher.advance()
    assert dispatcher.estimate.bias_c_per_h[0] == 0


def test_nodes_that_stay_far_outside_their_bands_are_warned_of():
    with pytest.warns(UserWarning, match="2 nodes have been far outside"):
        day = sf.run(heaters(2, steps=8, units={"temp_c": 14}, max_kw=0))
    assert [step.far_outside_count for step in day.steps] == [0] * 3 + [2] * 5


def test_the_command_line_and_python_decide_alike_across_restarts(tmp_path):
    case = heaters(
        6, 5, 30, {"min_on_min": 10, "start_cost": 0.2, "shed_c": 3, "power_scatter": 0.02}, max_kw=7, other_kw=1
    )
    sf.save_case(case, tmp_path)
    options, draw, temp_c = sf.Options(metering_period_min=15), np.random.default_rng(1), np.linspace(18, 21, 6)
    lasting, on = sf.Controller(case, options), np.zeros(6)
    for k in range(12):
        readings = sf.Readings(temp_c.round(2), (on * draw.uniform(1.9, 2.1, 6)).round(2), site_kw=2 * on.sum() + 1.2)
        table = "".join(f"h{i},{readings.temp_c[i]},{readings.power_kw[i]}\n" for i in range(6))
        (tmp_path / "readings.csv").write_text("id,temp_c,power_kw\n" + table)
        files = ("--state", tmp_path / "readings.csv", "--state-out", tmp_path / "state.csv")
        printed = result(
            "step", tmp_path, "--time", at(5 * k), *files, "--metering-period", 15, "--site-kw", readings.site_kw
        )
        for controller in (lasting, sf.Controller(case, options, tmp_path / "python.csv")):
            found = controller.step(readings, at(5 * k))
            assert (found.on, [c._asdict() for c in found.commands]) == (printed["on"], printed["commands"])
        on = found.result.on
        temp_c = heat(temp_c, on, 5) + draw.normal(0, 0.05, 6)


def test_a_state_and_a_case_carry_everything_through_pickle():
    case = heaters(2, units={"min_start_gap_min": 60})
    old = sf.Dispatcher(case.fleet)
    old.observe(sf.Readings([15, 15], available=[0, 1]), sf.Step())
    for kw in (4, 4, 4, 2):
        old.decide(sf.Step(min_kw=kw, max_kw=kw))
        old.advance()
    twin, state, estimate = pickle.loads(pickle.dumps((copy.deepcopy(case), old.state, old.estimate)))
    new = sf.Dispatcher(twin.fleet)
    new.state, new.estimate = state, estimate
    assert len(state) == 3 and state.available.tolist() == [0, 1]
    for step in (sf.Step(max_kw=0), sf.Step(min_kw=4)):
        assert new.decide(step).power_kw == old.decide(step).power_kw > 0


def test_a_live_call_needs_prices_only_as_far_as_it_looks(tmp_path):
    sf.save_case(heaters(1, 60, 48), tmp_path)
    (tmp_path / "prices.csv").write_text(
        "time,price_per_kwh\n" + "".join(f"{at(60 * k)},0.{k + 10}\n" for k in range(5, 24))
    )
    step = ("step", tmp_path, "--prices", tmp_path / "prices.csv", "--time")
    assert "warning" not in call(*step, at(540)).stderr
    assert "nearest value is held" in call(*step, at(1200)).stderr
    assert [result(*step, at(60 * hour))["price_per_kwh"] for hour in (9, 30)] == [0.19, 0.33]


def test_nul_bytes_spoil_only_their_own_rows(tmp_path):
    sf.save_case(heaters(3), tmp_path)
    (tmp_path / "readings.csv").write_bytes(b"id,temp_c\nh0,15\nh1," + bytes(70_000) + b"\nh2,15\n" + bytes(9))
    found = result("step", tmp_path, "--state", tmp_path / "readings.csv")
    assert {"h0", "h2"} <= set(found["on"]) and (found["doubts"][0]["id"], found["doubts"][0]["kind"]) == (
        "h1",
        "unreadable",
    )


def test_the_trace_shows_what_an_away_units_thermostat_did(tmp_path):
    fleet = sf.Fleet(HEATER | {"id": ["h"], "temp_c": 15}, profiles=[sf.Profile("away", ["h"])])
    case = sf.Case(fleet, [sf.Step(at(15 * k), settings=[sf.Setting("away", available=0)]) for k in range(4)])
    sf.save_case(case, tmp_path)
    call("run", tmp_path, "--out", tmp_path / "out")
    assert [row["on"] for row in rows(tmp_path / "out/trace.csv")] == ["1"] * 4
    assert sf.run(case).on.all() and not sf.step(case).on.any()
