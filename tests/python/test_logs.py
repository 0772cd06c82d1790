"""One log in many layouts."""

import numpy as np
import pandas as pd
import pytest
import switchfleet as sf

ON = np.arange(40) // 5 % 2
LOG = pd.DataFrame({"time": pd.date_range("2026-02-02", periods=40, freq="10min").astype(str)})
LOG = LOG.assign(temp_c=20 + np.arange(40) % 7 / 4, ambient_c=4.5, on=ON)
WATTS = 6 + 1500 * ON + np.arange(40) % 3 * (1 + 20 * ON)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def load(folder, text, **flags):
    (folder / "log").write_text(text if isinstance(text, str) else text.to_csv(index=False))
    return sf.load_logs(folder / "log", **flags)


def history(**entities):
    """A switch has a row only where it changes."""
    parts = [
        pd.DataFrame({"entity_id": name.replace("_", ".", 1), "state": states, "last_changed": LOG.time})
        for name, states in entities.items()
    ]
    return pd.concat(part if "temp" in part.entity_id[0] else part[part.state != part.state.shift()] for part in parts)


SWITCH = np.where(ON, "on", "off")
LAYOUTS = {
    "json": (LOG.to_json(orient="records"), {}),
    "json lines": (
        LOG.assign(temp_c=[{"temp": x} for x in LOG.temp_c])
        .rename(columns={"temp_c": "indoor"})
        .to_json(orient="records", lines=True),
        {},
    ),
    "no header": (LOG.to_csv(index=False, header=False, sep=";"), {"temp_c": "2", "ambient_c": "3", "on": "4"}),
    "elapsed": (LOG.assign(time=np.arange(40) * 600).rename(columns={"time": "Elapsed (s)"}), {}),
    "elapsed, no header": (
        LOG.assign(time=np.arange(40) * 10).to_csv(index=False, header=False),
        {"time_min": "1", "temp_c": "2", "ambient_c": "3", "on": "4"},
    ),
    "watts": (LOG.drop(columns="on").assign(power_w=WATTS), {}),
    "named watts": (LOG.drop(columns="on").assign(plug=WATTS), {"power_w": "plug"}),
    "a room's columns": (LOG.rename(columns={"temp_c": "Temperature Den (°C)", "on": "Den relay"}), {}),
    "history": (history(sensor_den_temperature=LOG.temp_c, switch_radiator=SWITCH, sensor_outside_temp=4.5), {}),
    "history with a plug": (
        history(sensor_den_temp=LOG.temp_c, sensor_den_power=WATTS, sensor_outside_temp=4.5),
        {"power_w": "sensor.*_power"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_log(tmp_path, layout):
    (log,) = load(tmp_path, LAYOUTS[layout][0], columns=LAYOUTS[layout][1])
    assert log.hours == pytest.approx(np.arange(40) / 6) and log.ambient_c == pytest.approx([4.5] * 40)
    assert list(log.temp_c) == list(LOG.temp_c) and list(log.on) == list(ON)
    if "watts" in layout or "plug" in layout:
        assert log.power_kw == pytest.approx(WATTS / 1000)


def test_rooms_are_paired_by_their_names_or_by_patterns(tmp_path):
    wide = LOG[["time", "ambient_c"]].assign(T_a=LOG.temp_c, T_b=3, R_b=1 - ON, R_a=ON)
    hub = history(
        sensor_a_temp=LOG.temp_c, sensor_b_temp=3, switch_b_heater=SWITCH[::-1], switch_a=SWITCH, light_c=SWITCH
    )
    for logs in (load(tmp_path, wide, columns={"temp_c": "T_*", "on": "R_*"}), load(tmp_path, hub, ambient_c=4)):
        assert [(log.id, log.temp_c[0], log.on[0]) for log in logs] == [("a", 20, 0), ("b", 3, 1)]
    with pytest.raises(sf.InputError, match=r"one of time, ambient_c, T_a, T_b"):
        load(tmp_path, wide)
    with pytest.raises(sf.InputError, match=r"which entities.*sensor.a_temp, switch.x, switch.y"):
        load(tmp_path, history(sensor_a_temp=3, switch_x=SWITCH, switch_y=SWITCH), ambient_c=4)


def test_a_switch_that_changes_between_readings_gives_a_share(tmp_path):
    hub = history(sensor_temp=LOG.temp_c, switch_a="off")
    hub.loc[99] = ["switch.a", "on", "2026-02-02 00:17:30"]
    assert list(load(tmp_path, hub, ambient_c=4)[0].on[:3]) == [0, 0.25, 1]


@pytest.mark.parametrize(
    ("log", "columns", "message"),
    [
        (LOG.assign(temp_c=68).rename(columns={"temp_c": "room"}), {"temp_c": "room"}, "may be Fahrenheit"),
        (LOG.assign(ambient_c=72), {}, "may be Fahrenheit"),
        (LOG.assign(power_kw=WATTS), {}, "may be in watts"),
        (
            LOG.assign(on=ON * 600),
            {"on_minutes": "on"},
            r"line 7, column 4 \(on\): the run time is longer than its row",
        ),
    ],
)
def test_a_value_that_cannot_be_right_is_warned_of(tmp_path, log, columns, message):
    with pytest.warns(UserWarning, match=message):
        load(tmp_path, log, columns=columns)


def test_a_gap_in_the_first_record_of_json_is_only_a_gap(tmp_path):
    (log,) = load(tmp_path, LOG.assign(temp_c=["n/a", *LOG.temp_c[1:]]).to_json(orient="records"))
    assert log.id == "unit" and np.isnan(log.temp_c[0]) and log.temp_c[1] == LOG.temp_c[1]


def test_the_flags_of_a_log_are_keywords(tmp_path):
    both = pd.concat([LOG.assign(site="a", temp_c=0), LOG.assign(site="b")]).rename(columns={"temp_c": "Probe 1"})
    (log,) = load(tmp_path, both, log_column="probe", log_where={"site": "b"})
    assert np.array_equal(log.temp_c, LOG.temp_c)
