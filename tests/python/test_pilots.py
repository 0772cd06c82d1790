"""The pilots' plants, and what `fit` and the live loop make of them."""

from dataclasses import replace

import numpy as np
import pytest
import switchfleet as sf

from bench.pilots.loop import DAY, Devices, Orders, run
from bench.pilots.studies import Trial, against_stack
from bench.pilots.supermarket import supermarket
from bench.pilots.tanks import tanks

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_command_is_bounded_by_the_reach_and_expires():
    site = tanks(1)

    def boost(minute, seen):
        return Orders(np.full(len(seen.on), -np.inf), np.full(len(seen.on), 240))

    record = run(site, range(DAY), boost, Devices(boost_c=10))
    assert 68 <= record.sensor_c.max() < 69 and np.median(record.sensor_c[-1]) < 58


def test_a_cases_lag_is_not_taken_for_disturbances_that_cool():
    log = run(supermarket(1, on_rack=False), range(-4 * DAY, 0))
    hours, ambient_c, forced = np.arange(4 * DAY) / 60, log.ambient_c, np.where(log.defrosting, 0, np.nan)
    for unit in (0, 3, 4):
        found = sf.fit(sf.Log(hours, log.sensor_c[:, unit], ambient_c, log.on[:, unit], forced=forced[:, unit]))
        assert found.disturbance_c_per_h >= 0
        # The swing is about 4 C in 10 minutes, so the cost is about 4 ** 2 / 6 / 3.
        assert 0.6 < found.start_cost < 2.5


def test_tanks_fitted_from_a_log_keep_the_cap(tmp_path):
    site, trial = replace(tanks(2), log_days=4), Trial(range(16 * 60, 19 * 60), range(17, 19), 0.5)
    thermostats, stack, ours = against_stack(site, trial, tmp_path)
    assert thermostats["Most over the cap, %"] > 50 and ours["Most over the cap, %"] == 0
    # So short an event hardly cools the tanks, and here the stack is a little better.
    assert ours["In the event, °C"] < 1.1 * stack["In the event, °C"]


def test_tanks_stay_warmer_than_under_the_stack_in_the_documented_event(tmp_path):
    site, trial = replace(tanks(2), log_days=4), Trial(range(13 * 60, 21 * 60), range(17, 21), 0.4)
    _, stack, ours = against_stack(site, trial, tmp_path)
    assert ours["Most over the cap, %"] == 0 and ours["In the event, °C"] < stack["In the event, °C"]
