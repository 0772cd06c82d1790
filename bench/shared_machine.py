"""Times the demo while other work keeps every core busy, with all threads and with one: shared_machine.py PROGRAM."""

import os
import statistics
import subprocess
import sys

from programs import call, show

ROUNDS = 9


def main(program: str) -> None:
    busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in os.sched_getaffinity(0)]
    try:
        for units in (1000, 20_000):
            demo = [program, "demo", "--units", units, "--backend", "cpu"]
            pairs = [(call(*demo).seconds, call(*demo, "--threads", 1).seconds) for _ in range(ROUNDS)]
            alone = statistics.median(one for _, one in pairs)
            ratios = [threaded / alone for threaded, _ in pairs]
            name = f"{units:,} units, busy cores: one thread, s; all, as median and worst ratio"
            show(name, alone, statistics.median(ratios), max(ratios))
    finally:
        for process in busy:
            process.kill()
            process.wait()


if __name__ == "__main__":
    main(sys.argv[1])
