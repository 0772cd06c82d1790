"""The units of a service's case as devices that speak MQTT. Each keeps its own thermostat, and honours `until`."""

import argparse
import json
import math
import tempfile
import time
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import switchfleet as sf
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from switchfleet.serve.broker import topic_level
from switchfleet.serve.config import load_config


class Devices:
    """Links and profiles are left out, so these are not quite the model."""

    def __init__(self, fleet: sf.Fleet) -> None:
        switched = ~np.isnan(fleet.units["power_kw"])
        self.ids = [name for name, is_switched in zip(fleet.ids, switched, strict=True) if is_switched]
        self.places = {name: place for place, name in enumerate(self.ids)}
        self.units = {name: values[switched] for name, values in fleet.units.items()}
        self.temp_c, self.on = self.units["temp_c"], np.zeros(len(self.ids), bool)
        self.shift_c, self.until = np.zeros(len(self.ids)), np.zeros(len(self.ids))

    def obey(self, command: dict[str, Any]) -> None:
        place, offset_c = self.places[command["id"]], command["offset_c"]
        towards_power = {"shed": -1, "normal": 0, "boost": 1}[command["mode"]]
        self.shift_c[place] = towards_power * (1000 if offset_c is None else abs(offset_c))
        self.until[place] = datetime.fromisoformat(command["until"]).timestamp()

    def run(self, seconds: float, now: float) -> None:
        units, half = self.units, (self.units["high_c"] - self.units["low_c"]) / 2
        need = np.sign(units["cooling_c_per_h"]) * (self.temp_c - units["low_c"] - half)
        self.on = need + self.shift_c * (now < self.until) > np.where(self.on, -half, half)
        warming = (
            units["leak_per_h"] * (np.nan_to_num(units["ambient_c"], nan=20) - self.temp_c) + units["drift_c_per_h"]
        )
        self.temp_c = self.temp_c + (warming - units["cooling_c_per_h"] * self.on) * seconds / 3600

    def readings(self) -> dict[str, str]:
        rows = zip(
            self.ids,
            self.temp_c.round(3).tolist(),
            self.on.tolist(),
            (self.units["power_kw"] * self.on).tolist(),
            strict=True,
        )
        return {name: json.dumps({"temp_c": temp_c, "on": on, "power_kw": kw}) for name, temp_c, on, kw in rows}


def load_fleet(case: Path) -> sf.Fleet:
    """A service's case need have no schedule, so one step stands in."""
    with tempfile.NamedTemporaryFile("w") as schedule:
        print(f"time,ambient_c\n{datetime.now():%Y-%m-%dT%H:%M},20", file=schedule, flush=True)
        return sf.load_case(case, schedule_file=schedule.name).fleet


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("--seconds", type=float, default=1, help="between readings")
    arguments = parser.parse_args()
    config = load_config(arguments.config)
    devices, prefix, client = (
        Devices(load_fleet(config.case)),
        config.mqtt.prefix,
        Client(CallbackAPIVersion.VERSION2),
    )

    def hear(_client: Client, _data: Any, message: MQTTMessage) -> None:
        devices.obey(json.loads(message.payload))

    def subscribe(*_: Any) -> None:
        client.subscribe(f"{prefix}/commands/#")

    client.on_connect, client.on_message = subscribe, hear
    client.reconnect_delay_set(1, 1)
    client.connect_async(config.mqtt.host, config.mqtt.port)
    client.loop_start()
    shown = math.nan
    while True:
        devices.run(arguments.seconds, time.time())
        for name, reading in devices.readings().items():
            client.publish(f"{prefix}/readings/{topic_level(name)}", reading)
        if (kw := float(devices.units["power_kw"] @ devices.on)) != shown:
            print(f"the fleet draws {(shown := kw):.1f} kW", flush=True)
        time.sleep(arguments.seconds)


if __name__ == "__main__":
    main()
