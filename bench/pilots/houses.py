"""Air-conditioned houses, simulated by GridLAB-D with its own sizing, sun, appliances and compressor curves."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import gridlabd
import numpy as np

from .loop import Bools, Floats, Outcome, Site, time_at
from .weather import write_tmy3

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

    def __init__(self, simulator: Any) -> None:
        self._simulator, self._on = simulator, np.zeros(HOUSES, bool)

    def sensor_c(self) -> Floats:
        return ((by_house(self._simulator, "air_temperature") - 32) / 1.8).round(2)

    def advance(self, minute: int, on: Bools) -> Outcome:
        for place in np.flatnonzero(on != self._on):
            self._simulator.set_property(f"house{place}", "system_mode", "COOL" if on[place] else "OFF")
        self._on = on
        self._simulator.step_to(str(time_at(minute + 1 - SECOND)))
        outside_f, sun = (self._simulator.get_property("site", name)[1] for name in ("temperature", "solar_global"))
        return Outcome(
            by_house(self._simulator, "hvac_load"), self.sensor_c(), (outside_f - 32) / 1.8, sun * SQUARE_FEET_PER_M2
        )


def _drawn(seed: int) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    setpoint_f = random.integers(73, 79, HOUSES)
    return {
        "cooling_setpoint": setpoint_f,
        "air_temperature": setpoint_f,
        "mass_temperature": setpoint_f,
        "floor_area": random.integers(1100, 3100, HOUSES),
        "thermal_integrity_level": random.choice(["NORMAL", "ABOVE_NORMAL", "GOOD", "VERY_GOOD"], HOUSES),
        "total_thermal_mass_per_floor_area": random.uniform(2.2, 4.2, HOUSES).round(2),
        "cooling_COP": random.uniform(2.9, 4.3, HOUSES).round(2),
        "over_sizing_factor": random.uniform(0.05, 0.35, HOUSES).round(2),
    }


@contextmanager
def gridlabd_houses(seed: int, minutes: range, thermostat_control: str) -> Iterator[Any]:
    """With "NONE" the caller switches them, a second before each minute. With "FULL" their thermostats do."""
    alike = {"cooling_system_type": "ELECTRIC", "heating_system_type": "GAS", "heating_setpoint": 55}
    alike |= {"thermostat_control": thermostat_control}
    objects = [_glm_object("climate", {"name": "site", "tmyfile": "summer.tmy3", "interpolate": "LINEAR"})]
    for place in range(HOUSES):
        own = {name: values[place] for name, values in _drawn(seed).items()}
        objects.append(_glm_object("house", {"name": f"house{place}", **own, **alike}))
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_tmy3(folder / "summer.tmy3", np.random.default_rng(seed))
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
            yield _Houses(simulator)

    set_point_c = (_drawn(seed)["cooling_setpoint"] - 32) / 1.8
    return Site(plant, set_point_c, deadband_c=1.1, comfort_c=1, step_min=5, log_days=10, lockout_min=5)
