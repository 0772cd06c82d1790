"""Times the service's step from the first reading sent to the last command heard, through Mosquitto on 127.0.0.1."""

import argparse
import json
import logging
import os
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from pathlib import Path

from houses import write_houses
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from switchfleet.serve.broker import Broker
from switchfleet.serve.config import Config, Mqtt
from switchfleet.serve.inbox import SETTLING_SECONDS, Inbox
from switchfleet.serve.service import Service


def time_steps(config: Config, units: int) -> None:
    inbox, fleet, commands = Inbox(), Client(CallbackAPIVersion.VERSION2), threading.Semaphore(0)
    broker = Broker(config.mqtt, inbox)
    broker.is_up.wait()
    fleet.on_message = lambda *_: commands.release()
    fleet.connect(config.mqtt.host, config.mqtt.port)
    fleet.subscribe("fleet/commands/#")
    fleet.loop_start()
    now = time.time()
    service = Service(config, inbox, broker.send, lambda: now)
    for step in range(3):
        start = time.perf_counter()
        for unit in range(units):
            fleet.publish(f"fleet/readings/house-{unit}", json.dumps({"temp_c": 22.5 + (unit + step) % 20 / 20}))
        while inbox.count() < units:
            time.sleep(0.01)
        service.step()
        heard = sum(commands.acquire(timeout=1) for _ in range(units))
        seconds = time.perf_counter() - start
        print(f"{heard} commands after {seconds:.1f} s, {seconds / 60 / config.step_minutes:.1%} of a step")
        now += 60 * config.step_minutes
        time.sleep(SETTLING_SECONDS)
    broker.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=10_000)
    units = parser.parse_args().units
    logging.basicConfig(level=logging.ERROR)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_houses(folder / "case", units)
        (folder / "broker.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nlog_type error\n")
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin") or "mosquitto"
        with subprocess.Popen([program, "-c", folder / "broker.conf"]) as broker:
            try:
                time_steps(
                    Config(
                        case=folder / "case",
                        state=folder / "var",
                        shadow=False,
                        max_kw=1.5 * units,
                        mqtt=Mqtt(port=port),
                    ),
                    units,
                )
            finally:
                broker.kill()


if __name__ == "__main__":
    main()
