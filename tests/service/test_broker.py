import json
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from rig import ENVIRONMENT, IDS, event, fake_vtn, free_port, make_certificate, mosquitto, running, wait_for, write_site

FLEET = Path(__file__).parents[2] / "examples/service/simulated_fleet.py"
SERVE = (sys.executable, "-m", "switchfleet.serve")


@contextmanager
def listening(port):
    """Gives the messages, by topic."""
    heard, client = defaultdict(list), Client(CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe("fleet/#")
    client.on_message = lambda _, __, message: heard[message.topic].append(json.loads(message.payload))
    client.reconnect_delay_set(1, 1)
    client.connect_async("127.0.0.1", port)
    client.loop_start()
    try:
        yield heard
    finally:
        client.loop_stop()


def test_an_event_lowers_the_metered_power_and_the_loop_outlives_the_broker_and_a_kill(tmp_path):
    port, levels = free_port(), ["a", "=b%2F%2B%23", "c d", "ü"]

    def metered_kw():
        return sum(
            heard[f"fleet/readings/{level}"][-1]["power_kw"] for level in levels if heard[f"fleet/readings/{level}"]
        )

    def status():
        return (heard["fleet/status"] or [{}])[-1]

    def hears_every_unit():
        return f"switchfleet_units_heard {len(IDS)}.0" in metrics.read_text() if metrics.exists() else False

    with fake_vtn(tmp_path) as vtn, listening(port) as heard:
        settings = f"shadow = false\nstep_minutes = {1 / 30}\nlisten_seconds = 0.5\n"
        settings += f"[options]\nhorizon = 6\n[mqtt]\nport = {port}\n"
        config, metrics = write_site(tmp_path, settings + vtn.settings, temp_c=15), tmp_path / "var/metrics.prom"
        fleet = running(sys.executable, FLEET, config, "--seconds", 0.2, env=ENVIRONMENT, stdout=subprocess.DEVNULL)
        with fleet, running(*SERVE, config, env=ENVIRONMENT) as service:
            with mosquitto(tmp_path, port):
                wait_for(lambda: metered_kw() == 8 and status().get("power_kw") == 8)
                vtn.events = [event("cap", time.time(), "PT1H", [5])]
                wait_for(lambda: metered_kw() == 4)
                assert heard["fleet/commands/=b%2F%2B%23"][-1]["id"] == IDS[1]
                second = subprocess.run([*SERVE, config, "--once"], env=ENVIRONMENT, capture_output=True, text=True)
                assert second.returncode == 1 and "another service" in second.stderr
            vtn.events = [event("cap", time.time(), "PT1H", [3])]
            metrics.unlink()
            with mosquitto(tmp_path, port):
                wait_for(lambda: metered_kw() == 2 and hears_every_unit())
                service.kill()
                wait_for(lambda: status()["online"] is False)
                metrics.unlink()
                with running(*SERVE, config, env=ENVIRONMENT) as service:
                    wait_for(lambda: status()["online"] and hears_every_unit())
                    service.terminate()
                    assert service.wait(30) == 0
                wait_for(lambda: status()["online"] is False)
    assert len({heard[f"fleet/commands/{level}"][-1]["until"][:16] for level in levels}) == len(IDS)


def test_one_step_goes_over_tls_with_a_password_that_is_never_logged(tmp_path):
    port, (certificate, key) = free_port(), make_certificate(tmp_path)
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "passwords", "us", "hunter2"], check=True)
    (tmp_path / "password.txt").write_text("hunter2\n")
    login = f'port = {port}\nca_file = "server.pem"\nusername = "us"\npassword_file = "password.txt"'
    config = write_site(tmp_path, f"listen_seconds = 0\n[mqtt]\n{login}", temp_c=15)
    with mosquitto(tmp_path, port, f"certfile {certificate}\nkeyfile {key}\npassword_file {tmp_path}/passwords"):
        done = subprocess.run([*SERVE, config, "--once"], env=ENVIRONMENT, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0 and "8.0 kW" in done.stderr and "hunter2" not in done.stderr
