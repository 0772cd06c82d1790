"""`fit` on display cases, tanks and line-ups, whose logs come from plants that are not its model."""

import numpy as np
import pandas as pd
import pytest
import switchfleet as sf
from conftest import call, result, rows

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def times(count, minutes):
    return pd.date_range("2026-03-02", periods=count, freq=f"{minutes}min")


def display_case(coil_heater_kw=0.5):
    """Air of 60 kJ/K between goods and an evaporator's wall, busier by day, with a defrost at 03:00 and 15:00."""
    draw, air, goods, wall, on, table = np.random.default_rng(1), 3.0, 3.0, 1.0, False, []
    for minute, time in enumerate(times(4 * 1440, 1)):
        defrost, duty = minute % 720 // 30 == 6, 0
        shown, leak = round(air, 1), (0.1 if 8 <= time.hour < 20 else 0.06) * draw.uniform(0.9, 1.1)
        for _ in range(6):
            on = not defrost and air > (2 if on else 4)
            to_wall, to_goods = 0.6 * (air - wall), 0.25 * (air - goods)
            air += 10 * (leak * (21 - air) - to_wall - to_goods) / 60
            wall += 10 * (to_wall - 6 * on + coil_heater_kw * defrost * draw.uniform(0, 2)) / 120
            goods, duty = goods + 10 * to_goods / 500, duty + on / 6
        table.append((time, shown, round(duty, 3), 0 if defrost else None))
    return pd.DataFrame(table, columns=["time", "temp_c", "on", "forced"])


def test_a_display_case_gets_its_capacity_lag_and_daily_pattern(tmp_path):
    display_case().to_csv(tmp_path / "log.csv", index=False)
    found = result("fit", tmp_path / "log.csv", "--ambient", 21, "--out", tmp_path)["parameters"]["unit"]
    assert found["cooling_c_per_h"] == pytest.approx(6 * 3600 / 180, rel=0.35)
    assert 0.6 < found["lag_min"] < 2 and found["balance"] == pytest.approx(1, abs=0.05)
    assert found["off_temp_c"] == pytest.approx(21, abs=4)
    profile = {row["time"]: row for row in rows(tmp_path / "profiles.csv")}
    assert [time for time, row in profile.items() if row["forced"] == "0"] == ["03:00", "15:00"]
    assert (
        profile["03:30"]["forced"] == ""
        and float(profile["12:00"]["drift_c_per_h"]) > float(profile["23:00"]["drift_c_per_h"]) + 5
    )
    (tmp_path / "schedule.csv").write_text(
        "time\n" + "".join(f"02:{k}\n" for k in range(50, 60)) + "03:00\n03:01\n03:02\n"
    )
    assert [step["power_kw"] for step in result("run", tmp_path)["steps"][-3:]] == [0, 0, 0]


def test_draws_are_not_taken_for_a_tanks_leak_or_its_sign():
    draw, temp, on, table = np.random.default_rng(2), 55.0, False, []
    for time in times(10 * 288, 5):
        on = temp < (58 if on else 52)
        table.append((round(temp, 1), on))
        share = draw.uniform(0.05, 0.35) * (draw.random() < (0.1 if time.hour in (7, 8, 19, 20) else 0.005))
        temp += share * (10 - temp) + (0.012 * (18 - temp) + 20 * on) / 12
    temp_c, duty = np.array(table).T
    found = sf.fit(sf.Log(times(len(table), 5), temp_c, np.full(len(table), 18), duty))
    assert (found.cooling_c_per_h, found.leak_per_h) == (pytest.approx(-20, rel=0.03), pytest.approx(0.012, rel=0.4))
    assert found.disturbance_c_per_h == pytest.approx(0.012 * 37 - 20 * duty.mean(), rel=0.15)
    drift = {row["minute"] // 60: row["drift_c_per_h"] for row in found.profile}
    assert max(drift[7], drift[20]) < min(drift[2], drift[13]) - 3


def test_a_gap_of_several_rows_does_not_freeze_the_filter():
    """Its gain once stayed at 1 from there on, so a noisy sensor was fitted as an exact one."""
    draw, temp, on, table = np.random.default_rng(3), 24.0, False, []
    for k in range(2000):
        on = temp > (23 if on else 25)
        table.append((temp + draw.normal(0, 0.2), np.nan if k % 200 < 3 else on))
        temp += (0.25 * (30 - temp) - 6 * on) / 12
    temp_c, duty = np.array(table).T
    found = sf.fit(sf.Log(np.arange(2000) / 12, temp_c, np.full(2000, 30), duty))
    assert found.sensor_sd_k == pytest.approx(0.2, rel=0.1) and found.rmse_c < 0.23


def test_a_set_back_becomes_a_profile():
    stamps, temp, on, table = times(4 * 144, 10), 20.0, False, []
    for time in stamps:
        setpoint = 20 if 6 <= time.hour < 22 else 17
        on = temp < setpoint + (0.5 if on else -0.5)
        table.append((temp, on, setpoint))
        temp += (0.1 * (3 - temp) + 4 * on) / 6
    temp_c, duty, setpoints = np.array(table).T
    found = sf.fit(sf.Log(stamps, temp_c, np.full(len(stamps), 3), duty, heat_setpoint_c=setpoints))
    middles = {row["minute"]: (row["low_c"] + row["high_c"]) / 2 for row in found.profile}
    assert middles == {0: pytest.approx(17), 360: pytest.approx(np.nan, nan_ok=True), 1320: pytest.approx(17)}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_links_are_found_and_absent_ones_are_not_invented(seed, tmp_path):
    draw, ids, rates = np.random.default_rng(seed), list("abcdef"), np.array([0.2, 1, 0, 0.5, 0])
    units = {
        "id": ids,
        "power_kw": 1,
        "temp_c": 3,
        "low_c": draw.uniform(1, 1.6, 6),  # Else one may run for both, and its neighbour never show its response.
        "high_c": draw.uniform(4.4, 5, 6),
        "ambient_c": 21,
    }
    units |= {"leak_per_h": draw.uniform(0.15, 0.3, 6), "cooling_c_per_h": draw.uniform(8, 12, 6)}
    fleet, stamps = sf.Fleet(units, {"from": ids[:-1], "to": ids[1:], "rate_per_h": rates}), times(7 * 288, 5)
    day = sf.run(sf.Case(fleet, [sf.Step(hours=1 / 12)] * len(stamps)), sf.Options(method="thermostat", horizon=1))
    temp_c = day.temp_c[:-1] + draw.normal(0, 0.1, (len(stamps) - 1, 6))
    log = {
        "id": ids * len(temp_c),
        "time": stamps[1:].repeat(6),
        "temp_c": temp_c.ravel(),
        "on": day.on[1:].ravel() * 1,
    }
    pd.DataFrame(log).to_csv(tmp_path / "log.csv", index=False)
    (tmp_path / "pairs.csv").write_text("from,to\na,b\nb,c\nc,d\nd,e\ne,f\na,f\n")
    call("fit", tmp_path / "log.csv", "--ambient", 21, "--neighbours", tmp_path / "pairs.csv", "--out", tmp_path)
    links = {
        row["from"] + row["to"]: [float(row["rate_per_h"]), float(row["rate_back_per_h"])]
        for row in rows(tmp_path / "links.csv")
    }
    assert links == {
        pair: pytest.approx([rate] * 2, rel=0.25) for pair, rate in {"ab": 0.2, "bc": 1, "de": 0.5}.items()
    }
    with pytest.raises(sf.InputError, match="no rows of 'z'"):
        sf.fit_logs(tmp_path / "log.csv", ambient_c=21, neighbours=[("a", "z")])


def test_a_refit_keeps_a_users_edits_and_says_so(tmp_path):
    fit = ("fit", "examples/fleet-log.csv", "--out", tmp_path)
    call(*fit)
    assert "kept as" not in call(*fit).stderr
    units = pd.read_csv(tmp_path / "units.csv").assign(min_off_min=7, low_c=lambda table: table.low_c - 1)
    units.to_csv(tmp_path / "units.csv", index=False)
    edited = (tmp_path / "units.csv").read_bytes()
    assert "kept as units-edited-1.csv; its min_off_min are carried over" in call(*fit).stderr
    assert (tmp_path / "units-edited-1.csv").read_bytes() == edited
    assert {row["min_off_min"] for row in rows(tmp_path / "units.csv")} == {"7"}


def test_a_daily_pattern_of_gains_is_not_all_taken_for_a_slow_mass():
    draw, air, mass, on, table = np.random.default_rng(1), 24.0, 24.0, False, []
    for time in times(8 * 288, 5):
        hour = time.hour + time.minute / 60
        outside, on = 35 - 6 * np.cos((hour - 4) * np.pi / 12), air > (23.5 if on else 24.5)
        table.append((time, air + draw.normal(0, 0.02), outside, float(on)))
        for _ in range(30):
            gain = 1 * (outside - air) + 4 * (time.hour in (7, 8, 9, 17, 18, 19)) - 30 * on
            air, mass = air + (gain + 8 * (mass - air)) / 360, mass + 1.3 * (air - mass) / 360
    stamps, temp_c, ambient_c, duty = zip(*table, strict=True)
    found, without_clock = (
        sf.fit(sf.Log(hours=hours, temp_c=temp_c, ambient_c=ambient_c, on=duty)).rate_back_per_h
        for hours in (pd.Series(stamps), np.arange(len(stamps)) / 12)
    )
    assert found == pytest.approx(1.3, rel=0.25) and found > 1.05 * without_clock


def heated_room(hours, leak=0.1, heat=4.0, lag_h=0.0, switch=None, noise=0.02, seed=1):
    """At five minutes, beside about 2 C: the readings, the ambient and the duty. By default under a thermostat."""
    draw, temp, arriving, on, table = np.random.default_rng(seed), 20.0, 0.0, False, []
    for k in range(12 * hours):
        ambient = 2 + 4 * np.sin(k / 46)
        on = switch(k) if switch else temp < (20.3 if on else 19.7)
        table.append((temp + draw.normal(0, noise), ambient, on))
        arriving += (heat * on - arriving) / (1 + 12 * lag_h)
        temp += (leak * (ambient - temp) + arriving + 0.2) / 12
    return np.array(table).T


def test_runs_that_are_stamped_late_are_moved_to_their_effect():
    temp_c, ambient_c, duty = heated_room(120, heat=9)
    with pytest.warns(UserWarning, match="only after its effect at 1 row"):
        found = sf.fit(sf.Log(times(len(duty), 5), temp_c, ambient_c, np.roll(duty, 1)))
    assert (found.cooling_c_per_h, found.leak_per_h) == pytest.approx((-9, 0.1), rel=0.1)
    assert not any(
        "after its effect" in text for text in sf.fit(sf.Log(times(len(duty), 5), temp_c, ambient_c, duty)).warnings
    )


def test_a_radiator_whose_heat_comes_most_of_an_hour_late_keeps_its_effect():
    temp_c, ambient_c, duty = heated_room(192, lag_h=0.75, switch=lambda k: k % 97 < 40)
    found = sf.fit(sf.Log(times(len(duty), 5), temp_c, ambient_c, duty))
    assert (found.cooling_c_per_h, found.lag_min) == pytest.approx((-4, 45), rel=0.15)


def test_a_draw_in_a_gap_does_not_outweigh_a_tanks_other_rows():
    draw, temp, on, table = np.random.default_rng(4), 55.0, False, []
    for _ in range(10 * 288):
        on = temp < (58 if on else 52)
        table.append((round(temp, 1), on))
        temp += draw.uniform(0.05, 0.5) * (draw.random() < 0.03) * (10 - temp) + (0.012 * (18 - temp) + 20 * on) / 12
    temp_c, duty = np.array(table).T
    temp_c[np.flatnonzero((np.diff(temp_c) < -8) & (duty[:-1] == 1))[:4]] = np.nan
    found = sf.fit(sf.Log(times(len(table), 5), temp_c, np.full(len(table), 18), duty))
    assert found.cooling_c_per_h == pytest.approx(-20, rel=0.05)


def test_a_unit_with_a_poor_log_leans_on_its_fleet(tmp_path):
    logs = {f"good-{seed}": heated_room(120, leak=0.09 + seed / 200, seed=seed) for seed in range(4)}
    logs["poor"] = heated_room(14, noise=0.6)
    frames = {
        name: pd.DataFrame({"id": name, "time": times(len(on), 5), "temp_c": temp_c, "ambient_c": ambient_c, "on": on})
        for name, (temp_c, ambient_c, on) in logs.items()
    }

    def fitted(*names):
        pd.concat(frames[name] for name in names).to_csv(tmp_path / "log.csv", index=False)
        return {found.id: found for found in sf.fit_logs(tmp_path / "log.csv").fits}

    alone, together = fitted("poor")["poor"], fitted(*logs)
    assert [name for name, found in together.items() if "leans on" in " ".join(found.warnings)] == ["poor"]
    assert together["poor"].leak_per_h == pytest.approx(0.1, rel=0.15)
    assert abs(together["poor"].leak_per_h - 0.1) < abs(alone.leak_per_h - 0.1)


def test_the_states_name_the_sign_of_a_room_that_is_cooled_in_winter(tmp_path):
    temp, on, lines = 23.0, False, ["time,temp_c,ambient_c,on"]
    for k, time in enumerate(times(864, 5)):
        on, ambient = temp > (22 if on else 24), 4 * np.sin(k / 46)
        lines.append(f"{time},{temp:.2f},{ambient:.1f},{'cooling' if on else 'idle'}")
        temp += (0.1 * (ambient - temp) + 5 - 6 * on) / 12
    (tmp_path / "log.csv").write_text("\n".join(lines))
    assert sf.fit_logs(tmp_path / "log.csv").fits[0].cooling_c_per_h == pytest.approx(6, rel=0.05)
