"""One step and one poll, killed at a stage: killed_step.py CONFIG TIME TEMP_C STAGE. It prints each command."""

import os
import signal
import sys
from pathlib import Path

from rig import Bench
from switchfleet import Controller
from switchfleet.serve.vtn import Vtn

stages_left = int(sys.argv[4])


def stage():
    global stages_left
    stages_left -= 1
    if stages_left == 0:
        os.kill(os.getpid(), signal.SIGKILL)


def staged(function):
    def call(*arguments, **more):
        found = function(*arguments, **more)
        stage()
        return found

    return call


def send(bench, commands, status):
    for command in commands:
        print(command.mode, command.id, flush=True)
        stage()
    bench.status = status
    return True


def call_vtn(vtn, path, body=None, *, call=Vtn.call, **more):
    return (staged(call) if body else call)(vtn, path, body, **more)


Path.replace, Path.unlink, Controller.step = map(staged, (Path.replace, Path.unlink, Controller.step))
Bench.send, Vtn.call = send, call_vtn
bench = Bench(Path(sys.argv[1]), float(sys.argv[2]))
bench.inbox.add(None, b'{"power_kw": 4}', bench.now)
bench.step(float(sys.argv[3]))
bench.service.poll()
