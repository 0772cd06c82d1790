"""The build's choices about CUDA, and the program that runs nvcc's output."""

import os
import shutil
import subprocess

import pytest
from conftest import ROOT, call, result

NVCC = shutil.which("nvcc") or "/usr/local/cuda/bin/nvcc"
PTX = ROOT / "build" / "switchfleet-ptx"
pytestmark = pytest.mark.skipif(not PTX.exists(), reason="there is no nvcc")


def configure(folder, *flags, **stubs):
    """Runs cmake/cuda.cmake alone, with these shell scripts first on the PATH."""
    for name, body in stubs.items():
        stub = folder / name.replace("_", "-")
        stub.write_text(f"#!/bin/sh\n{body}\n")
        stub.chmod(0o755)
    (folder / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.22)\nproject(trial NONE)\ninclude({ROOT}/cmake/cuda.cmake)\n"
        "message(STATUS has=${SWITCHFLEET_HAS_CUDA})\n"
    )
    path = {"PATH": f"{folder}:{os.environ['PATH']}"}
    command = ["cmake", "-S", folder, "-B", folder / "build", *flags]
    return subprocess.run(command, env=os.environ | path, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("stubs", "reason"),
    [
        ({"nvcc": '[ "$1" = --version ] && echo "release 13.0,"'}, "cannot compile"),
        ({"nvcc": '[ "$1" = --version ] && echo "release 13.0," || ! echo "cublas_v2.h: No such file"'}, "no cuBLAS"),
        ({"nvcc": f'case "$1" in --*) exec {NVCC} "$@";; esac', "nvidia_smi": "echo 3.0"}, "no longer supports"),
    ],
)
def test_auto_builds_for_the_cpu_where_cuda_cannot_work_and_on_refuses(tmp_path, stubs, reason):
    automatic = configure(tmp_path, "-DSWITCHFLEET_CUDA=AUTO", **stubs)
    assert automatic.returncode == 0 and reason in automatic.stderr and "has=OFF" in automatic.stdout
    assert configure(tmp_path, "-DSWITCHFLEET_CUDA=ON").returncode != 0


def test_a_model_that_is_not_marked_for_the_device_does_not_compile(tmp_path):
    model = (ROOT / "examples" / "swing_network.hpp").read_text()
    last = model.rindex("SWITCHFLEET_HD")
    (tmp_path / "model.cu").write_text(
        model[:last].replace("#pragma once", "")
        + model[last:].replace("SWITCHFLEET_HD", "")
        + '#include "switchfleet/system_cuda.cuh"\n'
        + "int main() { switchfleet::differentiate_on_cuda(SwingNetwork{3}, {1, 1}, {}, {}); }\n"
    )
    command = [NVCC, "-std=c++20", "-ptx", "-I", ROOT / "include", "model.cu"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode != 0 and "error" in done.stderr and "__host__ function" in done.stderr


def test_the_demo_takes_any_gpu_and_shows_the_cpu_beside_it():
    day = result("demo", "--units", 20, "--horizon", 2, "--compare", program=PTX)
    assert day["backend"] == "cuda-ptx"
    assert day["comparison"]["the same on the CPU"]["penalty"] == pytest.approx(day["totals"]["penalty"], rel=1e-3)
    assert all(step["device"]["launches"] > step["device"]["syncs"] > 0 for step in day["steps"])


def test_other_commands_leave_a_small_fleet_to_the_cpu(case):
    step = result("step", case, program=PTX)
    assert step["backend"] == "cpu" and "should win from" in step["backend_reason"] and "device" not in step


def test_selftest_passes_on_the_ptx():
    assert "cuda-ptx" in call("selftest", "--backend", "cuda", program=PTX).stdout


def test_the_demo_on_a_gpu_says_from_which_size_it_should_pay():
    text = call("demo", "--units", 20, "--horizon", 1, "--threads", 1, "--no-compare", program=PTX).stdout
    assert text.endswith("should pay from about 2000 units. Try: switchfleet demo --units 100000\n")
