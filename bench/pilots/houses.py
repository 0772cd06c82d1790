"""Houses with air conditioners or heat pumps, as GridLAB-D simulates them with its own sun, appliances and curves."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import gridlabd
import numpy as np

from .loop import DAY, Bools, Floats, Outcome, Site, time_at
from .weather import DESERT_SUMMER, SOUTHERN_WINTER, write_tmy3

HOUSES = 30
SQUARE_FEET_PER_M2 = 10.764
SECOND = 1 / 60


def _glm_object(kind: str, properties: Mapping[str, object]) -> str:
    return f"object {kind} {{ {' '.join(f'{name} {value};' for name, value in properties.items())} }}"


def by_house(simulator: Any, name: str) -> Floats:
    values = simulator.get_properties_by_class("house", name)
    return np.array([values[f"house{place}"] for place in range(HOUSES)], float)


class _Houses:
    """GridLAB-D stops only at events, and a switch acts from the next one. So it waits a second before each minute."""

    def __init__(self, simulator: Any, mode: str) -> None:
        self._simulator, self._mode, self._on = simulator, mode, np.zeros(HOUSES, bool)

    def sensor_c(self) -> Floats:
        return ((by_house(self._simulator, "air_temperature") - 32) / 1.8).round(2)

    def advance(self, minute: int, on: Bools) -> Outcome:
        for place in np.flatnonzero(on != self._on):
            self._simulator.set_property(f"house{place}", "system_mode", self._mode if on[place] else "OFF")
        self._on = on
        self._simulator.step_to(str(time_at(minute + 1 - SECOND)))
        outside_f, sun = (self._simulator.get_property("site", name)[1] for name in ("temperature", "solar_global"))
        return Outcome(
            by_house(self._simulator, "hvac_load"), self.sensor_c(), (outside_f - 32) / 1.8, sun * SQUARE_FEET_PER_M2
        )


def _drawn(seed: int, heats: bool) -> dict[str, Any]:
    """GridLAB-D's properties, with a value for each house."""
    random = np.random.default_rng(seed)
    setpoint_f = random.integers(73, 79, HOUSES) - (6 if heats else 0)
    drawn = {
        "cooling_setpoint": np.full(HOUSES, 85) if heats else setpoint_f,
        "heating_setpoint": setpoint_f if heats else np.full(HOUSES, 55),
        "air_temperature": setpoint_f,
        "mass_temperature": setpoint_f,
        "floor_area": random.integers(1100, 3100, HOUSES),
        "thermal_integrity_level": random.choice(["NORMAL", "ABOVE_NORMAL", "GOOD", "VERY_GOOD"], HOUSES),
        "total_thermal_mass_per_floor_area": random.uniform(2.2, 4.2, HOUSES).round(2),
        "cooling_COP": random.uniform(2.9, 4.3, HOUSES).round(2),
        "over_sizing_factor": random.uniform(0.05, 0.35, HOUSES).round(2),
    }
    if heats:  # In Btu/h. Left alone, a heat pump is sized for the summer, which this climate lacks.
        drawn["design_heating_capacity"] = (drawn["floor_area"] * random.uniform(22, 30, HOUSES)).round()
    return drawn


@contextmanager
def gridlabd_houses(seed: int, minutes: range, thermostat_control: str, heats: bool = False) -> Iterator[Any]:
    """With "NONE" the caller switches them, a second before each minute. With "FULL" their thermostats do."""
    alike = {"cooling_system_type": "ELECTRIC", "heating_system_type": "GAS", "thermostat_control": thermostat_control}
    if heats:
        alike |= {"heating_system_type": "HEAT_PUMP", "auxiliary_system_type": "NONE", "auxiliary_strategy": "NONE"}
    objects = [_glm_object("climate", {"name": "site", "tmyfile": "site.tmy3", "interpolate": "LINEAR"})]
    for place in range(HOUSES):
        own = {name: values[place] for name, values in _drawn(seed, heats).items()}
        objects.append(_glm_object("house", {"name": f"house{place}", **own, **alike}))
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_tmy3(folder / "site.tmy3", SOUTHERN_WINTER if heats else DESERT_SUMMER, np.random.default_rng(seed))
        if thermostat_control == "NONE":
            # The player only makes events: a house without direct load control ignores this property.
            objects.append(_glm_object("player", {"parent": "house0", "property": "dlc_offset", "file": "events.csv"}))
            events = [time_at(minute + 1 - early) for minute in minutes for early in (SECOND, 0)]
            (folder / "events.csv").write_text("".join(f"{time} MST,{k % 2}\n" for k, time in enumerate(events)))
        clock = f"timezone MST7; starttime '{time_at(minutes.start)}'; stoptime '{time_at(minutes.stop + 1)}';"
        modules = [f"module {module};" for module in ("climate", "residential", "tape")]
        lines = [f"#set randomseed={seed}", f"clock {{ {clock} }}", *modules, *objects]
        (folder / "houses.glm").write_text("\n".join(lines) + "\n")
        simulator = gridlabd.GridLabD()
        try:
            simulator.set_working_directory(name)
            if simulator.load("houses.glm") != 0 or simulator.setup_after_load() != 0:
                raise RuntimeError(f"GridLAB-D cannot load the houses: {simulator.get_messages()}")
            yield simulator
        finally:
            simulator.exit_gld()


def houses(seed: int) -> Site:
    @contextmanager
    def plant(minutes: range) -> Iterator[_Houses]:
        with gridlabd_houses(seed, minutes, "NONE") as simulator:
            yield _Houses(simulator, "COOL")

    set_point_c = (_drawn(seed, heats=False)["cooling_setpoint"] - 32) / 1.8
    return Site(plant, set_point_c, deadband_c=1.1, comfort_c=1, step_min=5, log_days=10, lockout_min=5)


def winter_houses(seed: int) -> Site:
    """Each house is set back by 2 to 4 C from an hour of the late evening to one of the early morning."""

    @contextmanager
    def plant(minutes: range) -> Iterator[_Houses]:
        with gridlabd_houses(seed, minutes, "NONE", heats=True) as simulator:
            yield _Houses(simulator, "HEAT")

    random = np.random.default_rng([seed, 1])
    depth_c, bedtime, waking = (random.integers(*ends, HOUSES) for ends in ((2, 5), (22, 24), (5, 8)))

    def setback_c(minute: int) -> Floats:
        hour = minute % DAY // 60
        return np.where((hour >= bedtime) | (hour < waking), depth_c, 0.0)

    set_point_c = (_drawn(seed, heats=True)["heating_setpoint"] - 32) / 1.8
    return Site(
        plant,
        set_point_c,
        deadband_c=1.1,
        comfort_c=1,
        step_min=5,
        log_days=10,
        lockout_min=5,
        heats=True,
        setback_c=setback_c,
    )
