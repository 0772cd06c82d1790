"""The rules at the top of docs/service.md."""

import re
import shutil
from itertools import groupby

import numpy as np
import pytest
from soak import KW, SET_C, START, UNITS, Site, soak
from switchfleet.serve.journal import Journal


@pytest.mark.parametrize("seed", [0, 1])
def test_they_hold_through_a_day_of_random_mishaps(tmp_path, seed):
    soak(tmp_path, 1, seed)


@pytest.mark.parametrize("lost", [1, 4, UNITS])
def test_silent_units_count_as_on_their_thermostats_and_come_back(tmp_path, caplog, lost):
    site = Site(tmp_path, 4, "max_kw = 9")
    site.run(30)
    site.mishaps["offline"] = lost
    site.run(60)
    caplog.clear()
    kw = site.run(60)
    assert site.metric("units_silent") == lost and not caplog.text.count("has no row")
    assert {command.mode for command in site.commands if int(command.id[1:]) < lost} == {"normal"}
    if lost == UNITS:
        assert "ok" not in site.statuses[-12:]
        assert Journal(site.config).energy(START + 90 * 60, START + 140 * 60)[1] == "MISSING"
    else:
        assert kw < 9 + KW / 2
    site.mishaps = {}
    assert site.run(60) > 5.5


def test_a_silent_meter_keeps_its_last_other_load(tmp_path, caplog):
    site = Site(tmp_path, 4, "max_kw = 49", other_kw=40)
    site.run(30)
    site.mishaps["silent-meter"] = 1
    site.run(60)
    site.restart()
    assert site.run(90) <= 49.1 and site.metric("site_meter_silent") == 1
    assert "ok" not in site.statuses[-12:] and caplog.text.count("meter is silent") == 2


@pytest.mark.parametrize("settings", ["", "max_kw = 30"])
def test_the_residents_set_point_wins(tmp_path, settings):
    site = Site(tmp_path, 4, settings)
    site.mishaps["set-point"] = 4
    site.run(120)
    temp_c = np.mean([site.run(5) >= 0 and site.plant.state.temp_c for _ in range(12)], axis=0)
    assert temp_c == pytest.approx([SET_C - 2] * 4 + [SET_C] * (UNITS - 4), abs=0.5)
    assert ({command.mode for command in site.commands} == {"normal"}) == (not settings)


def test_a_unit_in_the_other_mode_is_left_alone(tmp_path, caplog):
    site = Site(tmp_path, 2, "max_kw = 6", heats=True)
    site.more = {"mode": "heat"}
    site.run(90)
    assert {command.mode for command in site.commands} == {"normal"} and "not in the mode" in caplog.text
    assert site.plant.state.temp_c.max() < SET_C + 1


def test_a_unit_that_answers_the_wrong_way_is_left_alone_though_it_gives_no_mode(tmp_path, caplog):
    site = Site(tmp_path, 8, "max_kw = 6", heats=True)
    site.run(240)
    assert site.metric("units_wrong_way") > 0 and "the wrong way" in caplog.text
    assert site.plant.state.temp_c.max() < SET_C + 2


def test_a_sensor_that_drops_to_zero_is_set_aside(tmp_path):
    site = Site(tmp_path, 3, "max_kw = 30")
    site.run(30)
    site.mishaps["reads-zero"] = 3
    site.run(120)
    assert site.plant.state.temp_c == pytest.approx([SET_C] * UNITS, abs=1)


def test_a_relay_is_released_after_its_longest_block(tmp_path):
    site = Site(tmp_path, 4, "max_kw = 0\nlongest_block_minutes = 60")
    site.units = site.units.replace(",4,2\n", ",,0\n")
    site.send = lambda commands, status: modes.append(next(own.mode for own in commands if own.id == "r0")) or True
    site.restart()
    modes, site.status = [], {"status": ""}
    site.run(200)
    assert max(len(list(run)) for mode, run in groupby(modes) if mode == "shed") == 12 and "normal" in modes


def test_the_lowest_cap_holds_all_day(tmp_path):
    site = Site(tmp_path, 3, "max_kw = 9", "01:00,500\n02:00,3\n")
    assert [site.run(60) <= cap + 0.1 for cap in (3, 9, 3)] == [True] * 3


@pytest.mark.parametrize(
    ("kind", "size"), [("bad-row", 1), ("full-disk", 1), ("clock-step", 40 * 86400), ("clock-step", -86400)]
)
def test_control_and_the_journal_outlive_a_mishap(tmp_path, kind, size):
    site = Site(tmp_path, 4, "max_kw = 9")
    site.run(30)
    site.mishaps[kind] = size
    kw = site.run(40)
    assert kind == "clock-step" or kw <= 9.1
    assert site.status["recording"] == (kind != "full-disk")
    site.mishaps = {}
    site.run(40)
    assert 5.5 < site.run(60) <= 9.1 and not site.service.latest.out_of_order
    assert Journal(site.config).energy(START + 300, START + 1500)[1] == "OK"


def test_a_restart_on_a_broken_case_takes_the_journals(tmp_path):
    site = Site(tmp_path, 2, "max_kw = 9")
    site.run(10)
    site.mishaps["bad-row"] = 1
    site.run(5)
    site.restart()
    assert site.run(30) <= 9.1 and site.metric("case_is_stale") == 1
    shutil.rmtree(tmp_path / "case")
    assert site.service.step()


def test_the_report_and_the_utility_get_what_was_metered(tmp_path):
    site = Site(tmp_path, 2, "max_kw = 30", other_kw=50)
    site.run(65)
    journal = Journal(site.config)
    assert journal.energy(START, START + 3600) == (pytest.approx(np.mean(site.kw[:60]), rel=0.02), "OK")
    journal.write_report("2026-07-15", tmp_path / "day.html")
    page = (tmp_path / "day.html").read_text()
    assert int(re.search(r"Missed steps<b>(\d+)", page)[1]) >= 12 and int(re.search(r"Peak, kW<b>(\d+)", page)[1]) >= 50
