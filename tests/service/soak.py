"""The service on a simulated clock, against a Simulator, under random mishaps: soak.py DAYS SEED..."""

import json
import logging
import resource
import sys
import tempfile
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import patch

import numpy as np
import switchfleet as sf
from switchfleet.serve.config import load_config
from switchfleet.serve.inbox import Inbox
from switchfleet.serve.journal import Journal
from switchfleet.serve.service import Service

START, UNITS, KW, SET_C = datetime(2026, 7, 15, tzinfo=UTC).timestamp(), 12, 3, 23
KINDS = ("offline", "mute", "reads-zero", "set-point", "silent-meter", "clock-step", "bad-row", "full-disk", "restart")
# These leave every device sound, so the cap must hold through them.
HARMLESS = {"silent-meter", "bad-row", "full-disk"}
HEADER = "id,power_kw,temp_c,ambient_c,low_c,high_c,leak_per_h,cooling_c_per_h,shed_c,boost_c\n"


@contextmanager
def full_disk(is_full=True):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0 if is_full else usual[0], usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


class Site:
    """Twelve air conditioners with thermostats, which a command shifts until it expires. `mishaps` is by kind."""

    def __init__(self, folder, hours, settings="", schedule="", other_kw=None, heats=False):
        self.folder, self.other_kw, self.minute, self.mishaps, self.more = folder, other_kw, 0, {}, {}
        self.units = HEADER + "".join(f"r{k},{KW},{22.5 + k / UNITS},32,22.5,23.5,0.18,6,4,2\n" for k in range(UNITS))
        (folder / "case").mkdir()
        (folder / "case/units.csv").write_text(self.units)
        (folder / "case/schedule.csv").write_text("time,max_kw\n" + (schedule or "00:00,\n"))
        text = f'case = "case"\nstate = "var"\nshadow = false\n{settings}\n[options]\nthreads = 1\nlook_ahead_h = 1\n'
        (folder / "config.toml").write_text(text)
        self.config = load_config(folder / "config.toml")
        units = sf.load_case(folder / "case").fleet.units | ({"cooling_c_per_h": -6, "ambient_c": 14} if heats else {})
        self.plant = sf.Simulator(sf.Case(sf.Fleet(units), [sf.Step(hours=1 / 60)] * 60 * hours), sf.Options(threads=1))
        self.offset_c, self.until, self.commands, self.status = np.zeros(UNITS), np.zeros(UNITS), [], {}
        self.kw, self.statuses = [], []
        self.restart()

    def restart(self):
        self.inbox = Inbox()
        self.service = Service(self.config, self.inbox, self.send, self.clock)

    def clock(self):
        return START + 60 * self.minute + self.mishaps.get("clock-step", 0)

    def hit(self, *kinds):
        return np.arange(UNITS) < max(self.mishaps.get(kind, 0) for kind in kinds)

    def send(self, commands, status):
        self.commands, self.status = list(commands), status
        for command in self.commands:
            unit, until = int(command.id[1:]), datetime.fromisoformat(command.until).timestamp()
            assert until <= self.clock() + 45 * 60
            if not self.hit("offline")[unit]:
                self.offset_c[unit], self.until[unit] = command.offset_c, until
        return True

    def live_a_minute(self):
        wish_c = -2.0 * self.hit("set-point")
        shift_c = wish_c + self.offset_c * (START + 60 * self.minute < self.until)
        self.kw.append(self.plant.step(offset_c=shift_c).power_kw + (self.other_kw or 0))
        self.minute += 1
        state = self.plant.state
        for k in np.flatnonzero(~self.hit("offline", "mute")):
            row = {"temp_c": 0 if self.hit("reads-zero")[k] else state.temp_c[k], "setpoint_c": SET_C + wish_c[k]}
            row |= {"on": state.on[k], "power_kw": KW * state.on[k], **self.more}
            self.inbox.add(f"r{k}", json.dumps(row).encode(), self.clock())
        if self.other_kw is not None and "silent-meter" not in self.mishaps:
            self.inbox.add(None, json.dumps({"power_kw": self.kw[-1]}).encode(), self.clock())

    def run(self, minutes):
        """Returns the true mean kW."""
        for _ in range(minutes // 5):
            (self.folder / "case/units.csv").write_text(self.units + "new,3,2" * ("bad-row" in self.mishaps))
            with patch("time.monotonic", lambda: 60.0 * self.minute), full_disk("full-disk" in self.mishaps):
                assert self.service.step()
            self.statuses.append(self.status["status"])
            for _ in range(5):
                self.live_a_minute()
        return np.mean(self.kw[-minutes:])

    def metric(self, name):
        lines = (self.folder / "var/metrics.prom").read_text().splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith(f"switchfleet_{name} "))


def soak(folder, days, seed):
    """Each hour may have a mishap. Raises AssertionError where a rule of docs/service.md breaks."""
    random, other_kw = np.random.default_rng(seed), 20 * (seed % 2)
    caps = [other_kw + (9 if hour in (11, 17) else 30) for hour in range(24)]
    site = Site(
        folder,
        24 * days,
        "keep_days = 40",
        "".join(f"{k:02}:00,{cap}\n" for k, cap in enumerate(caps)),
        other_kw=other_kw or None,
    )
    journal, recorded, kinds = Journal(site.config), [], ["restart"]
    for hour in range(24 * days):
        kind = random.choice(KINDS) if hour and random.random() < 0.4 else kinds[-1] if random.random() < 0.3 else ""
        size = random.choice([-3600, 3600, 40 * 86400] if kind == "clock-step" else [1, 4, UNITS])
        site.mishaps, where, cap = {kind: size}, (seed, hour, kinds[-2:], kind, size), caps[hour % 24]
        if kind == "restart":
            site.restart()
        site.run(10)
        site.mishaps.pop("clock-step", None)
        site.run(50)
        kinds.append(kind)
        steps = np.reshape(site.kw[-60:], (12, 5)).mean(axis=1)
        assert sum((steps > cap + KW / 2) & (np.array(site.statuses[-12:]) == "ok")) <= 6, where
        assert not set(kinds[-2:]) <= {"", *HARMLESS} or steps.mean() <= cap + KW / 2, where
        assert (abs(site.plant.state.temp_c - SET_C) < 5).all(), where
        kwh, quality = journal.energy(START + 3600 * hour - 600, START + 3600 * hour + 3000)
        if hour and quality != "MISSING":
            recorded.append(hour)
            true_kwh = np.mean(site.kw[-70:-10])
            assert abs(kwh - true_kwh) <= (0.1 if quality == "OK" else 0.25) * true_kwh + 1, where
    assert len(recorded) > 12 * days
    assert all(journal.energy(START + 3600 * k - 600, START + 3600 * k + 3000)[1] != "MISSING" for k in recorded)


if __name__ == "__main__":
    logging.disable()
    for number in sys.argv[2:]:
        with tempfile.TemporaryDirectory() as scratch:
            soak(Path(scratch), int(sys.argv[1]), int(number))
        print(f"seed {number}: every rule held for {sys.argv[1]} days")
