"""Scenarios and firm offers."""

from dataclasses import replace

import numpy as np
import pytest
import switchfleet as sf
from conftest import ROOT, call, result

NOISE = {"sensor_sd_k": 0.05, "wander_sd_k": 0.15, "bias_sd_k_per_h": 0.3, "power_scatter": 0.01}
EXACT = dict.fromkeys(NOISE, 0)


def fridges(count=20, noise=NOISE):
    draw = np.random.default_rng(1)
    units = {"power_kw": draw.uniform(1, 2, count), "temp_c": draw.uniform(2, 4, count), "low_c": 2, "high_c": 4}
    units |= {"limit_low_c": 0, "limit_high_c": 6, "leak_per_h": 0.15, "cooling_c_per_h": draw.uniform(5, 7, count)}
    return sf.Case(
        sf.Fleet(units | noise), [sf.Step(f"{10 + k // 4}:{k % 4 * 15:02}", ambient_c=22) for k in range(12)]
    )


def capped(case, level_kw):
    return sf.Case(
        case.fleet, [replace(step, max_kw=level_kw) if k >= 4 else step for k, step in enumerate(case.schedule)]
    )


@pytest.mark.parametrize("name", ["houses", "supermarket", "water-heaters"])
def test_with_no_errors_a_scenario_is_the_run(name):
    found = result("run", ROOT / "examples" / name, "--scenarios", 1, "--forecast-sd", 0)
    for key in ("penalty", "energy_kwh", "starts", "missed_steps"):
        assert found["scenarios"]["days"][0][key] == pytest.approx(found["totals"][key], rel=1e-9)


def test_a_seed_gives_the_same_days_on_any_number_of_threads():
    case, errors = capped(fridges(), 9), sf.ScenarioOptions(count=6, lost_command_share=0.05, opt_outs_per_day=1)
    one, two = (sf.run_scenarios(case, errors, sf.Options(threads=threads)) for threads in (1, 2))
    assert (one.power_kw == two.power_kw).all() and len(set(one.table["penalty"])) == 6
    assert (sf.run_scenarios(case, replace(errors, seed=2)).power_kw != one.power_kw).any()


@pytest.mark.parametrize("errors", [{"lost_command_share": 0.2}, {"opt_outs_per_day": 8}])
def test_lost_commands_and_opt_outs_each_break_a_cap(errors):
    case, exact = capped(fridges(noise=EXACT), 8), sf.ScenarioOptions(count=4, forecast_sd_c=0)
    assert sf.run_scenarios(case, exact).kept_share == 1
    assert sf.run_scenarios(case, replace(exact, **errors)).kept_share < 1


def test_a_sample_keeps_the_weight_of_the_shared_errors():
    case = fridges(600)
    whole, part = (sf.run_scenarios(case, sf.ScenarioOptions(count=8, most_units=most)) for most in (600, 200))
    assert (whole.units, part.units) == (600, pytest.approx(100, abs=3))
    # A sample's own error is its units' scatter of 15% over the root of their number, and it may be three times that.
    assert part.table["energy_kwh"] == pytest.approx(whole.table["energy_kwh"], rel=0.045)
    assert part.table["energy_kwh"].std() == pytest.approx(whole.table["energy_kwh"].std(), rel=0.15)
    assert whole.table["energy_kwh"].std() > 0.04 * whole.table["energy_kwh"].mean()


def test_a_firm_offer_is_kept_about_as_often_as_it_says():
    case = fridges()
    found = sf.offer(case, 4, 12, confidence=0.9)
    assert 0 < found.firm_kw < found.offer_kw and found.firm.scenarios == 49
    fresh = sf.ScenarioOptions(count=200, seed=9)
    assert 0.84 <= sf.run_scenarios(capped(case, found.firm.level_kw), fresh).kept_share <= 0.97
    assert sf.offer(case, 4, 12, confidence=0.5).firm_kw > found.firm_kw


def test_with_no_errors_the_firm_offer_is_what_the_dispatcher_holds():
    case = fridges(noise=EXACT)
    found = sf.offer(case, 4, 12, confidence=0.9, scenarios=sf.ScenarioOptions(forecast_sd_c=0))
    assert found.firm_kw > 0.9 * found.offer_kw
    assert set(sf.run(capped(case, found.firm.level_kw)).table["status"]) == {"ok"}


def test_the_output_says_what_it_rests_on(tmp_path):
    sf.save_case(fridges(8), tmp_path)
    offer = ("offer", tmp_path, "--from", "11:00", "--to", "13:00", "--confidence")
    assert "from 19 scenarios: a statistic, and no proof" in call(*offer, 0.9, "--scenarios", 19).stdout
    assert "give at least 99" in call(*offer, 0.99, "--scenarios", 19, code=2).stderr
    assert "no proof" in call("run", tmp_path, "--scenarios", 5, "--out", tmp_path / "out").stdout
    assert "nine scenarios in ten" in (tmp_path / "out/report.html").read_text()
    with pytest.warns(UserWarning, match="follow the model exactly"):
        sf.run_scenarios(fridges(2, {}), sf.ScenarioOptions(count=1))


def test_a_live_plan_stores_more_than_its_model_needs_before_a_cap():
    case, errors = capped(fridges(), 7), sf.ScenarioOptions(count=12)
    careful, exact = (sf.run_scenarios(case, errors, sf.Options(margin=margin)) for margin in (3.5, 0))
    assert careful.power_kw[:, 1:4].sum() > exact.power_kw[:, 1:4].sum()
    assert careful.kept_share > exact.kept_share


def test_an_offer_starts_from_a_live_estimate():
    case = fridges()
    cold, warm = (sf.Controller(case).step({"temp_c": [temp_c] * 20}, "10:00") for temp_c in (1, 5.5))
    assert sf.offer(case, 0, 4, state=cold).level_kw == 0 < sf.offer(case, 0, 4, state=warm).level_kw
