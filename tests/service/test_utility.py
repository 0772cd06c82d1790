import signal
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest
from rig import ENVIRONMENT, IDS, NOON, SECRET, Bench, event, fake_vtn, make_certificate, write_site

USAGE = [{"payloadType": "USAGE"}]


def test_every_page_is_read_and_only_our_programs_events_are_obeyed(tmp_path, caplog):
    with fake_vtn(tmp_path) as vtn:
        vtn.events = [event(str(k), NOON, "PT1H", [0], programID="6") for k in range(120)]
        vtn.events += [event("bad", NOON, "soon", [0]), "odd", event("cap", NOON, "PT1H", [4])]
        config = write_site(tmp_path, "shadow = false\n" + vtn.settings)
        bench = Bench(config)
        bench.service.poll()
        assert bench.step() == 4
        assert "event 'bad' is set aside" in caplog.text

        vtn.fails_second_page = True
        bench.service.poll()
        assert bench.step() == 4 and "answered 500" in caplog.text
        bench = Bench(config, bench.now)  # The cap outlasts a restart, too.
        assert bench.step() == 4

        vtn.fails_second_page, vtn.events[-1] = False, event("level", NOON, "PT1H", [1], "SIMPLE")
        bench.service.poll()
        assert bench.step() == 6
        vtn.tokens += 1  # Ours has expired.
        vtn.events.pop()
        bench.service.poll()
        assert bench.step() == 8
    assert SECRET not in caplog.text and "token-" not in caplog.text


def test_a_server_with_another_certificate_is_never_given_the_secret(tmp_path, caplog):
    with fake_vtn(tmp_path) as vtn:
        vtn.events = [event("cap", NOON, "PT1H", [0])]
        make_certificate(tmp_path, "other")
        bench = Bench(write_site(tmp_path, "max_kw = 6\n" + vtn.settings.replace("server.pem", "other.pem")))
        bench.service.poll()
        assert (bench.step(), vtn.tokens) == (6, 0)
    assert "CERTIFICATE_VERIFY_FAILED" in caplog.text


@pytest.mark.parametrize("is_3_1", [True, False])
def test_a_report_gives_the_metered_energy_of_each_interval_once(tmp_path, is_3_1):
    with fake_vtn(tmp_path, is_3_1) as vtn:
        vtn.events = [event("cap", NOON + 300, "PT10M", [4, 2], reportDescriptors=USAGE)]
        bench, kw = Bench(write_site(tmp_path, "shadow = false\n" + vtn.settings)), 0
        for _ in range(9):
            bench.service.poll()
            bench.inbox.add(None, b'{"power_kw": %f}' % kw, bench.now)
            kw = bench.step()
    (report,) = vtn.reports
    (resource,) = report["resources"]
    assert resource["resourceName"] == "AGGREGATED_REPORT" and ("programID" in report) != is_3_1
    found = [(own["id"], [payload["values"] for payload in own["payloads"]]) for own in resource["intervals"]]
    assert found == [(0, [[0.6667]]), (1, [[0.3333]])]


def test_a_kill_at_any_stage_breaks_no_lockout_and_repeats_no_report(tmp_path):
    """The heaters never show their switches, so the service alone must know when they may have moved."""
    lockout_min, told, switched_at, switches = 8, {}, {}, 0
    with fake_vtn(tmp_path) as vtn:
        config = write_site(tmp_path, "shadow = false\ncontrol_when_idle = true\n" + vtn.settings, lockout_min)

        def step(minute, stage):
            nonlocal switches
            temp_c = 21.2 if told.get(IDS[0]) == "boost" else 18.8
            command = [
                sys.executable,
                Path(__file__).with_name("killed_step.py"),
                config,
                NOON + 60 * minute,
                temp_c,
                stage,
            ]
            done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=ENVIRONMENT)
            assert done.returncode in (0, -signal.SIGKILL), done.stderr
            for mode, name in (line.split(" ", 1) for line in done.stdout.splitlines()):
                if told.get(name) != mode:
                    assert minute - switched_at.get(name, -99) >= lockout_min, (stage, name)
                    told[name], switched_at[name], switches = mode, minute, switches + 1
            return done

        for stage in count(1):
            minute = 15 * stage
            vtn.events = [event(f"e{stage}", NOON + 60 * minute - 300, "PT5M", [99], reportDescriptors=USAGE)]
            was_killed = step(minute, stage).returncode != 0
            assert all(len(step(minute + later, 0).stdout.splitlines()) == len(IDS) for later in (1, 10))
            if not was_killed:
                break
    names = [report["reportName"] for report in vtn.reports]
    assert stage > 12 and switches > 2 * stage and stage // 2 < len(names) == len(set(names))


@pytest.mark.parametrize("is_3_1", [True, False])
def test_events_for_us_and_for_everyone_are_obeyed_and_no_others(tmp_path, caplog, is_3_1):
    def targets(name):
        return [f"GROUP={name}"] if is_3_1 else [{"type": "GROUP", "values": [name]}]

    with fake_vtn(tmp_path, is_3_1) as vtn:
        bench = Bench(write_site(tmp_path, vtn.settings + 'targets = ["VEN_NAME=x", "GROUP=north"]'))
        vtn.events = [event("theirs", NOON, "PT1H", [0], targets=targets("south")), event("all", NOON, "PT1H", [6])]
        bench.service.poll()
        assert bench.step() == 6 and "'theirs' is set aside" in caplog.text
        vtn.events.append(event("ours", NOON, "PT1H", [2], targets=targets("north")))
        bench.service.poll()
        assert bench.step() == 2
