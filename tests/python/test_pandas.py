"""What a pandas user has."""

import numpy as np
import pandas as pd
import pytest
import switchfleet as sf
from conftest import ROOT

UNITS = pd.DataFrame({"id": ["a", "b"], "power_kw": 2, "temp_c": [1, 4], "ambient_c": 20, "low_c": 1, "high_c": 4})
UNITS = UNITS.assign(leak_per_h=0.2, cooling_c_per_h=7).set_index("id")


def test_an_id_index_is_kept_and_labels_are_matched():
    dispatcher = sf.Dispatcher(sf.Fleet(UNITS))
    dispatcher.set_temperatures(pd.Series({"b": 0.5, "a": 4.5}))
    assert list(dispatcher.decide([sf.Step(max_kw=2)]).on) == [True, False]
    with pytest.raises(sf.InputError, match="'z'"):
        dispatcher.set_temperatures(pd.Series({"z": 1, "a": 4}))


@pytest.mark.parametrize("name", ["houses", "water-heaters"])
def test_the_tables_that_pandas_reads_give_the_fleet_of_the_files(name, tmp_path):
    units = pd.read_csv(ROOT / "examples" / name / "units.csv").drop(columns="profile", errors="ignore")
    units.to_csv(tmp_path / "units.csv", index=False)
    (tmp_path / "schedule.csv").write_text("time,ambient_c\n12:00,30\n")
    ours, theirs = sf.Fleet(units).units, sf.load_case(tmp_path).fleet.units
    for column in ("leak_per_h", "cooling_c_per_h", "drift_c_per_h", "weight", "min_off_min"):
        np.testing.assert_allclose(ours[column], theirs[column], err_msg=column)


def test_times_and_durations_keep_their_meaning_and_nan_is_an_empty_cell():
    fleet = sf.Fleet(UNITS.assign(min_on_min=pd.Timedelta("10min"), temp_c=30))
    assert list(fleet.units["min_on_min"]) == [10, 10]
    schedule = pd.DataFrame({"time": pd.date_range("2026-01-01", periods=2, freq="h"), "max_kw": [np.nan, 2]})
    assert list(sf.run(sf.Case(fleet, schedule)).table["energy_kwh"]) == [4, 2]
    step = sf.Step(time=pd.Timestamp("2026-01-01 03:00"), hours=pd.Timedelta("30min"), max_kw=np.nan)
    assert sf.Dispatcher(fleet, sf.Options(horizon=2.0)).decide([step]).energy_kwh == 2
    with pytest.warns(UserWarning, match="times are 1 apart"):
        sf.run(sf.Case(fleet, [sf.Step("01:00"), sf.Step("02:00")]))


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda: sf.Fleet(UNITS.assign(temp_c="warm")), "temp_c"),
        (lambda: sf.Fleet(UNITS.assign(power_kw=pd.Timedelta("1h"))), "power_kw"),
        (lambda: sf.Dispatcher(sf.Fleet(UNITS), sf.Options(horizon=2.5)), "horizon"),
        (lambda: sf.Dispatcher(sf.Fleet(UNITS)).decide([sf.Step(max_kw="much")]), "max_kw"),
    ],
)
def test_anything_else_is_refused_by_its_field(call, field):
    with pytest.raises(sf.InputError, match=field):
        call()
