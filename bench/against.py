"""Times this build beside an earlier one, in turns and with default flags: against.py EARLIER_PROGRAM PROGRAM."""

import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from houses import write_houses
from programs import HOUSES, MILLION, ON_CPU, Call, call, show

Figures = dict[str, Callable[[Call], float]]


def compare(programs: list[str], words: list[object], rounds: int, figures: Figures) -> None:
    calls = [[call(program, *words, *ON_CPU) for program in programs] for _ in range(rounds)]
    for name, figure in figures.items():
        earlier, now = (statistics.median(map(figure, own)) for own in zip(*calls, strict=True))
        show(name, earlier, now, earlier / now)


def main(programs: list[str]) -> None:
    print(f"{'':66}{'earlier':>13}{'now':>13}{'ratio':>13}")
    demo: Figures = {
        "A million units: a warm decision, s": lambda day: day.warm,
        "  the first, s": lambda day: day.first,
        "  set-up, s": lambda day: day.output["setup_seconds"],
        "  the day's penalty": lambda day: day.output["totals"]["penalty"],
        "  peak memory, MB": lambda day: day.peak_mb,
    }
    compare(programs, ["demo", "--units", MILLION], 5, demo)
    with tempfile.TemporaryDirectory() as folder:
        write_houses(Path(folder), HOUSES)
        offer: Figures = {
            "100,000 houses: offer, s": lambda found: found.seconds,
            "  offer_kw": lambda found: found.output["offer_kw"],
            "  peak memory, MB": lambda found: found.peak_mb,
        }
        compare(programs, ["offer", folder, "--from", "14:00", "--to", "17:00"], 1, offer)
        run: Figures = {
            "  run, s": lambda day: day.seconds,
            "  the day's penalty": lambda day: day.output["totals"]["penalty"],
        }
        compare(programs, ["run", folder], 1, run)


if __name__ == "__main__":
    main(sys.argv[1:3])
