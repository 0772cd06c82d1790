"""A case, a utility's server and a broker for the service's tests. Everything listens on 127.0.0.1."""

import json
import os
import shutil
import socket
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import switchfleet
from switchfleet.serve.config import load_config
from switchfleet.serve.inbox import Inbox
from switchfleet.serve.service import Service

NOON = datetime(2026, 7, 15, 12, tzinfo=UTC).timestamp()
SECRET = "a secret & more"
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(switchfleet.__file__).parent.parent)}
IDS = ["a", "=b/+#", "c d", "ü"]


def iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat().replace("+00:00", "Z")


def event(name, start, duration, values, kind="IMPORT_CAPACITY_LIMIT", **more):
    intervals = [{"id": k, "payloads": [{"type": kind, "values": [value]}]} for k, value in enumerate(values)]
    period = {"start": iso(start), "duration": duration}
    return {"id": name, "programID": "7", "intervalPeriod": period, "intervals": intervals, **more}


def write_site(folder, settings="shadow = false", lockout_min=0, temp_c=20):
    """Four heaters of 2 kW. Returns the config's path."""
    (folder / "case").mkdir(parents=True, exist_ok=True)
    header = "id,power_kw,temp_c,ambient_c,low_c,high_c,leak_per_h,cooling_c_per_h,min_on_min,min_off_min\n"
    rows = "".join(f"{name},2,{temp_c},5,19,21,0.1,-4,{lockout_min},{lockout_min}\n" for name in IDS)
    (folder / "case/units.csv").write_text(header + rows)
    (folder / "secret.txt").write_text(SECRET + "\n")
    (folder / "config.toml").write_text(f'case = "case"\nstate = "var"\n{settings}\n')
    return folder / "config.toml"


class Bench:
    """The service on a clock that the test moves, with no broker."""

    def __init__(self, config, now=NOON):
        self.now, self.inbox, self.sent, self.status = now, Inbox(), [], {}
        self.config = load_config(config)
        self.service = Service(self.config, self.inbox, self.send, lambda: self.now)

    def send(self, commands, status):
        self.sent, self.status = list(commands), status
        return True

    def step(self, temp_c=15, **more):
        """Returns the kW that were decided."""
        for name in IDS:
            self.inbox.add(name, json.dumps({"temp_c": temp_c, **more}).encode(), self.now)
        assert self.service.step()
        self.now += 60 * self.config.step_minutes
        return self.status["power_kw"]


def make_certificate(folder, name="server"):
    key, certificate = folder / f"{name}.key", folder / f"{name}.pem"
    folder.mkdir(exist_ok=True)
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    where = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *where], check=True, capture_output=True)
    return certificate, key


class VtnHandler(BaseHTTPRequestHandler):
    """Like the reference server, it ignores the filters, and stores a report twice if it is posted twice."""

    def log_message(self, *_):
        pass

    def answer(self, status, body=None):
        text = json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text)

    def is_known(self):
        return self.headers["Authorization"] == f"Bearer token-{self.server.tokens}"

    def do_GET(self):
        vtn, url = self.server, urlsplit(self.path)
        if url.path == "/auth/server":
            return self.answer(200, {"tokenURL": f"{vtn.url}/auth/token"}) if vtn.is_3_1 else self.answer(404)
        if not self.is_known():
            return self.answer(401)
        query = dict(parse_qsl(url.query))
        skip, limit = int(query["skip"]), min(int(query["limit"]), 50)
        programs = [{"id": "6", "programName": "other"}, {"id": "7", "programName": "peak"}]
        found = {"/programs": programs, "/events": vtn.events, "/reports": vtn.reports}[url.path]
        return self.answer(500) if skip and vtn.fails_second_page else self.answer(200, found[skip : skip + limit])

    def do_POST(self):
        vtn, body = self.server, self.rfile.read(int(self.headers["Content-Length"])).decode()
        if self.path == "/auth/token":
            if dict(parse_qsl(body)).get("client_secret") != SECRET:
                return self.answer(400)
            vtn.tokens += 1
            return self.answer(200, {"access_token": f"token-{vtn.tokens}", "scope": ["read_all"]})
        if not self.is_known():
            return self.answer(401)
        vtn.reports.append(json.loads(body))
        return self.answer(201, {})


@contextmanager
def fake_vtn(folder, is_3_1=True):
    """Its `settings` are the config's table for it."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*make_certificate(folder))
    with ThreadingHTTPServer(("127.0.0.1", 0), VtnHandler) as vtn:
        vtn.socket = context.wrap_socket(vtn.socket, server_side=True)
        vtn.url, vtn.is_3_1 = f"https://127.0.0.1:{vtn.server_port}", is_3_1
        vtn.events, vtn.reports, vtn.tokens, vtn.fails_second_page = [], [], 0, False
        vtn.settings = (
            f'[openadr]\nurl = "{vtn.url}"\nclient_id = "us"\nclient_secret_file = "secret.txt"\nprogram = "peak"\n'
            'ca_file = "server.pem"\npoll_seconds = 0.5\nsimple_kw = [6, 4, 0]\n'
        )
        threading.Thread(target=vtn.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield vtn
        finally:
            vtn.shutdown()


def wait_for(condition, seconds=40):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def running(*command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def mosquitto(folder, port, settings="allow_anonymous true"):
    user = "user root\n" if os.getuid() == 0 else ""  # Else it drops to one that cannot read the folder.
    (folder / "mosquitto.conf").write_text(f"{user}listener {port} 127.0.0.1\n{settings}\nlog_type error\n")

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with running(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", folder / "mosquitto.conf"):
        wait_for(listens)
        yield
