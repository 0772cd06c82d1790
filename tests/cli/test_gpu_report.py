"""The GPU kit's report, with the emulator as its GPU and scripts as the tools that only a GPU machine has."""

import os
import re
from pathlib import Path

import pytest
from conftest import ROOT, call

from bench import jax_peer

BUILD = ROOT / "build"
NCU = """
case "$*" in *--csv*) ;; *) exit 0;; esac
echo '==PROF== Connected to process 7'
echo '"ID","Kernel Name","Metric Name","Metric Unit","Metric Value"'
echo '"0","void <unnamed>::sweep<4, float>(int, int)","gpu__time_duration.sum","ns","2,000"'
echo '"1","sum(int)","gpu__time_duration.sum","ns","2,000"'
echo '"2","void <unnamed>::sweep<4, float>(int, int)","gpu__time_duration.sum","ns","4,000"'
"""


def write_script(file, body):
    file.write_text(f"#!/bin/sh\n{body}\n")
    file.chmod(0o755)


def make_kit(folder, fault="", bench="echo a GPU"):
    """Its tests are the two quick ones that name a core or a miss. `fault` strikes only the first."""
    (folder / "report").symlink_to(BUILD / "report")
    (folder / "switchfleet").symlink_to(BUILD / "switchfleet-emulated")
    write_script(folder / "switchfleet-bench", bench)
    write_script(folder / "ncu", NCU)
    write_script(
        folder / "gpu-tests",
        f'case "$*" in *TheCore*) export SWITCHFLEET_EMULATED_FAULT={fault};; esac\n'
        f'{BUILD}/emulated-plain-tests "$@" >$0.out; status=$?\n'
        'case "$1" in --gtest_list_tests) grep -E "^On|TheCore|AMissThat" $0.out;; *) cat $0.out;; esac\n'
        "exit $status",
    )


def report(folder, *arguments, code=0):
    path = {"PATH": f"{folder}:{os.environ['PATH']}"}
    done = call(folder / "out", *arguments, program=folder / "report", code=code, env=os.environ | path)
    return done.stdout + done.stderr


def verdicts(summary):
    return dict(line.split()[:2] for line in summary.split("\n\n")[1].splitlines() if not line.startswith(" "))


def test_a_device_fault_in_one_part_loses_no_other_result(tmp_path):
    make_kit(tmp_path, "lost-after-0")
    summary = report(tmp_path, "selftest", "tests", "profile", code=1)
    assert summary == (tmp_path / "out/summary.txt").read_text()
    assert verdicts(summary) == {"selftest": "passed", "tests": "FAILED", "profile": "passed"}
    assert "1 passed, 1 failed" in summary and "the GPU failed" in summary
    assert "75.0%    2 x     3.0 us  void <unnamed>::sweep" in summary
    assert "--kernel-name sweep " in (tmp_path / "out/profile.txt").read_text()
    assert sorted(os.listdir(tmp_path / "out")) == ["profile.txt", "selftest.txt", "summary.txt", "tests.txt"]


def test_a_gpu_test_that_would_skip_fails_with_the_reason(tmp_path):
    make_kit(tmp_path, "no-driver")
    assert "a GPU is required, but there is no driver" in report(tmp_path, "tests", code=1)


def test_a_rehearsal_needs_no_gpu_and_the_report_itself_does(tmp_path):
    make_kit(tmp_path, bench="echo no device; exit 1")
    assert "there is no GPU to report on: no device" in report(tmp_path, code=1)
    assert not (tmp_path / "out").exists()
    summary = report(tmp_path, "selftest", "tests", "sanitizer", "profile", "--rehearse")
    assert set(verdicts(summary).values()) == {"passed"} and "rehearsal" in summary
    assert not [file for file in (tmp_path / "out").iterdir() if "cuda" in file.read_text()]


@pytest.mark.parametrize("arguments", [[], ["out", "bench"], ["--help"]])
def test_bad_usage_lists_the_parts(arguments):
    assert "selftest, tests, agreement" in call(*arguments, program=BUILD / "report", code=2).stderr


def test_the_jax_peer_finds_each_column_that_it_reads():
    columns, derivative = jax_peer.read_fleet(str(ROOT / "build/switchfleet"), 20)
    assert set(re.findall(r'unit\["(\w+)"\]', Path(jax_peer.__file__).read_text())) <= columns.keys()
    assert len(derivative) == 20
