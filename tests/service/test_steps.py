import csv
import gc
import io
import logging
import shutil
import tracemalloc
from datetime import datetime

import pytest
import switchfleet as sf
from conftest import ROOT, rows
from rig import IDS, NOON, Bench, write_site
from switchfleet.serve.config import load_config
from switchfleet.serve.journal import Journal
from switchfleet.serve.schedule import RollingSchedule


def test_shadow_mode_is_the_default_and_sends_no_command(tmp_path):
    bench = Bench(write_site(tmp_path, "max_kw = 4"))
    assert [bench.step(on=0), bench.step(on=0)] == [4, 4]
    assert bench.sent == [] and bench.status["shadow"]
    assert len(Journal(bench.config).entries()) == 2
    assert "\nswitchfleet_power_kw 4.0\n" in (tmp_path / "var/metrics.prom").read_text()


def test_bad_messages_and_files_are_named_and_never_stop_the_loop(tmp_path, caplog):
    bench = Bench(write_site(tmp_path))
    (tmp_path / "case/schedule.csv").write_text("time,max_kw\n2026-07-15T12:00,4\n2026-07-15T13:00,4\n")
    for payload in (b"\xff", b"[" * 4000, b"[1]", b'{"temp_c": {}}', b'{"on": "a\\nb", "power_kw": 1e999}'):
        bench.inbox.add("a", payload, bench.now)
    bench.inbox.add("stranger", b'{"temp_c": 3}', bench.now)
    assert bench.step() == 4
    assert caplog.text.count("a message about 'a' is set aside") == 4 and "stranger" in caplog.text
    assert [command.id for command in bench.sent] == IDS

    (tmp_path / "case/schedule.csv").write_text("time,max_kw\nsoon,0\n")
    assert bench.step() == 4 and "schedule.csv, line 2" in caplog.text
    (tmp_path / "case/units.csv").write_text("id\n")
    assert bench.step() == 4 and "units.csv, line 1" in caplog.text
    shutil.rmtree(tmp_path / "var")
    bench = Bench(tmp_path / "config.toml")
    assert not bench.service.step() and bench.status["status"] == "failed"


def test_a_warning_that_still_holds_is_logged_once(tmp_path, caplog):
    bench = Bench(write_site(tmp_path))
    units = tmp_path / "case/units.csv"
    units.write_text(units.read_text().replace("\n", ",colour\n"))
    assert [bench.step(), bench.step()] and caplog.text.count("colour") == 1


def test_the_schedule_rolls_on_through_a_clock_change_and_past_its_files(tmp_path):
    config = load_config(
        write_site(tmp_path, 'timezone = "Europe/Berlin"\nmax_kw = 9\nprices = "p.csv"\nstep_minutes = 60')
    )
    (tmp_path / "case/schedule.csv").write_text("time,max_kw,ambient_c\n2026-10-25T00:00,3,7\n2026-10-25T01:00,4,8\n")
    schedule = RollingSchedule(config)

    def column(name):
        text = schedule.around(datetime.fromisoformat("2026-10-25T01:10+02:00").timestamp(), [])
        return [row[name] for row in csv.DictReader(io.StringIO(text))][:5]

    for price in ("0.2", "0.35"):
        (tmp_path / "p.csv").write_text(f"time,price_per_kwh\n2026-10-25T00:00,0.1\n2026-10-25T01:00,{price}\n")
        assert column("price_per_kwh") == ["0.1", *[price] * 4]
    assert [time[11:] for time in column("time")[2:]] == ["02:00:00+02:00", "02:00:00+01:00", "03:00:00+01:00"]
    assert list(map(float, column("max_kw"))) == [3, 4, 9, 9, 9]
    assert list(map(float, column("ambient_c"))) == [7, 8, 8, 8, 8]


def run_rooms(bench, steps, temp_c):
    for _ in range(steps):
        on = [command.mode == "boost" for command in bench.sent] or [False] * len(IDS)
        for k, name in enumerate(IDS):
            steady = 45 if on[k] else 5
            temp_c[k] = steady + (temp_c[k] - steady) * 0.904837 ** (bench.config.step_minutes / 60)
            bench.inbox.add(
                name, b'{"temp_c": %.3f, "on": %d, "power_kw": %d}' % (temp_c[k], on[k], 2 * on[k]), bench.now
            )
        assert bench.service.step()
        bench.now += 60 * bench.config.step_minutes


def test_the_journal_replays_each_decision_refits_the_fleet_and_draws_a_day(tmp_path):
    bench = Bench(write_site(tmp_path, "shadow = false\nmax_kw = 4\nstep_minutes = 15", lockout_min=20))
    run_rooms(bench, 150, [18, 19, 20, 22])
    (tmp_path / "case/units.csv").unlink()
    journal = Journal(bench.config)
    for entry in journal.entries()[::10]:
        assert [command._asdict() for command in entry.replay().commands] == entry.facts["commands"]
    (tmp_path / "log.csv").write_text("".join(journal.log_rows()))
    logs = sf.load_logs(tmp_path / "log.csv", ambient_c=5)
    assert [log.id for log in logs] == IDS
    assert sf.fit(logs[1]).cooling_c_per_h == pytest.approx(-4, rel=0.05)
    journal.write_report("2026-07-16", tmp_path / "day.html")
    assert "=b/+#" in (tmp_path / "day.html").read_text()


def test_the_state_folder_and_journal_of_release_1_1_open_whole(tmp_path):
    site = shutil.copytree(ROOT / "tests/formats/service-v3", tmp_path / "site")
    bench = Bench(site / "config.toml", NOON + 45 * 60)
    journal = Journal(bench.config)
    assert len(journal.entries()) == 3
    for entry in journal.entries():
        assert [command._asdict() for command in entry.replay().commands] == entry.facts["commands"]
    assert len("".join(journal.log_rows()).splitlines()) == 1 + 2 * len(IDS)  # The last step has no end yet.
    stored = [float(row["predicted_c"]) for row in rows(site / "var/state.csv")]
    assert bench.service.step()
    assert list(bench.service.latest.temp_c) == pytest.approx(stored)


def test_thirty_days_keep_neither_old_days_nor_memory(tmp_path, caplog):
    caplog.set_level(logging.ERROR)
    bench, temp_c = Bench(write_site(tmp_path, "shadow = false\nstep_minutes = 60\nkeep_days = 3")), [20] * 4
    tracemalloc.start()
    used = []
    for days in (5, 25):
        run_rooms(bench, 24 * days, temp_c)
        gc.collect()
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert bench.now == NOON + 30 * 86400 and used[1] < used[0] + 100_000
    assert len(list((tmp_path / "var/journal").iterdir())) == 4


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("shadw = false", "line 3, column 1: shadw is not a setting; use shadow"),
        ('shadow = "no"', "line 3, column 1: shadow must be true or false"),
        ("step_minutes = 7", "must divide an hour"),
        ('timezone = "Mars"', "timezone is not known"),
        ('[mqtt]\npassword = "hunter2"', "line 4, column 1: password is not a setting; use password_file"),
        ('[openadr]\nurl = "http://vtn.example"\nclient_id = "a"\nclient_secret_file = "s"\nprogram = "p"', "https://"),
    ],
)
def test_a_bad_setting_is_refused_by_its_place_and_never_by_its_value(tmp_path, settings, message):
    with pytest.raises(sf.InputError, match=message) as refusal:
        load_config(write_site(tmp_path, settings))
    assert "hunter2" not in str(refusal.value)
