"""The live controller yields to residents, and distrusts what hubs make up."""

import pytest
import switchfleet as sf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROOM = {"id": ["room"], "power_kw": 2, "temp_c": 20, "ambient_c": 2, "low_c": 19, "high_c": 21}
ROOM |= {"leak_per_h": 0.1, "cooling_c_per_h": -4}


def controller(**more):
    return sf.Controller(sf.Case(sf.Fleet(ROOM | more), [sf.Step(hours=1 / 12)] * 40))


def test_a_set_point_moves_the_band_for_that_call_alone():
    live = controller()
    assert live.step(sf.Readings([20.9], setpoint_c=[23])).on == ["room"]
    assert live.step(sf.Readings([21.0])).on == []


def test_a_unit_in_the_other_mode_gets_no_command():
    found = controller().step(sf.Readings([20], cools=[1]))
    assert found.commands == [] and [doubt.column for doubt in found.doubts] == ["mode"]


def test_a_timer_that_keeps_restarting_does_not_hold_a_lockout_for_ever():
    live, temp_c, on, warmest = controller(min_on_min=30, min_off_min=30), 19, 1, 0
    for k in range(60):
        on = live.step(sf.Readings([temp_c], on=[on], minutes_in_state=[k % 3 * 5 + 1])).result.on[0]
        temp_c += (0.1 * (2 - temp_c) + 4 * on) / 12
        warmest = max(warmest, temp_c)
    assert warmest < 24


@pytest.mark.parametrize(("word", "commands"), [("offline", 0), ("unavailable", 0), ("online", 1)])
def test_a_hubs_words_for_availability_are_read(tmp_path, word, commands):
    (tmp_path / "readings.csv").write_text(f"id,temp_c,available\nroom,20,{word}\n")
    found = controller().step(tmp_path / "readings.csv")
    assert len(found.commands) == commands and not found.doubts


def test_a_run_proves_a_bound_on_its_day():
    case = sf.Case(sf.Fleet(ROOM), [sf.Step()] * 24)
    totals = sf.run(case, sf.Options(day_bound=True)).totals
    assert 0.9 * totals["penalty"] < totals["day_bound"] <= totals["penalty"]


def test_a_frozen_sensor_does_not_hold_a_room_past_its_hard_limit():
    live, temp_c = controller(limit_low_c=17.5), 20.4
    for _ in range(39):
        temp_c += (0.1 * (2 - temp_c) + 4 * live.step(sf.Readings([20.4])).result.on[0]) / 12
        assert temp_c > 17.5
