"""Fails on an include that points up the layers, a crowded folder, or a header that does not say its job."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
MOST_MODULES = 16

# A folder may include itself and any folder in a later row.
LAYERS = [
    ["host/cli"],
    ["host/api"],
    ["host/fit", "host/live", "host/offer", "host/report", "host/selftest", "host/system"],
    ["host/scenario"],
    ["host/io/case", "host/io/logs", "host/loop"],
    ["host/io/feeds", "host/method"],
    ["host/io/table", "host/plan"],
    ["host/estimate", "host/population", "host/select"],
    ["host/search", "host/simulate"],
    ["host/resident"],
    ["host/model"],
    ["kernels/cpu", "kernels/cuda"],
    ["kernels"],
    ["kernels/common", "kernels/common/plan", "kernels/common/population", "kernels/common/select"],
    ["host", "host/support"],
    ["include/switchfleet"],
]
DEPTH = {folder: depth for depth, row in enumerate(LAYERS) for folder in row}
# Files know nothing of solvers, tables nothing of fleets, and the searches nothing of a resident fleet.
ONLY = {
    "host/search": ("host/search", "host/model", "host/support", "kernels", "include"),
    "host/io/case": ("host/io", "host/model", "host/support", "include"),
    "host/io/feeds": ("host/io", "host/model", "host/support", "include"),
    "host/io/logs": ("host/io", "host/model", "host/support", "include"),
    "host/io/table": ("host/io/table", "host/support", "include"),
}


def folder_of(file: Path) -> str:
    return "include/switchfleet" if file.parts[0] in ("include", "switchfleet") else file.parent.as_posix()


def may_include(folder: str, other: str) -> bool:
    if other not in DEPTH or not other.startswith(ONLY.get(folder, "")):
        return False
    # The back ends are reached through kernels/backend.hpp, and the files from the top three rows alone.
    is_hidden = other in ("kernels/cpu", "kernels/cuda") or (
        other.startswith("host/io") and not folder.startswith("host/io") and DEPTH[folder] > 2
    )
    return (
        DEPTH[other] == DEPTH[folder] == DEPTH["kernels/common"]
        or other == folder
        or (DEPTH[other] > DEPTH[folder] and not is_hidden)
    )


def faults() -> Iterator[str]:
    modules = defaultdict(set)
    for top in ("host", "kernels", "include"):
        for path in sorted(p for p in (ROOT / top).rglob("*") if p.suffix in (".hpp", ".cpp", ".cu", ".cuh")):
            file, text = path.relative_to(ROOT), path.read_text()
            folder = folder_of(file)
            if folder not in DEPTH:
                yield f"{file}: its folder has no layer; add it to LAYERS"
                continue
            for name in re.findall(r'^#include "(.+)"', text, re.MULTILINE):
                if not may_include(folder, folder_of(Path(name))):
                    yield f"{file}: includes {name}, which is not below it; see docs/architecture.md"
            if top != "include":
                modules[folder].add(file.stem)
                if file.suffix in (".hpp", ".cuh") and not text.startswith("// "):
                    yield f"{file}: does not open by saying what it is for"
    for folder, names in modules.items():
        if len(names) > MOST_MODULES:
            yield f"{folder}: has {len(names)} modules; split it"


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
