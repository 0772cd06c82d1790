"""Files that are replaced only when they are whole, and cells that stay text."""

from __future__ import annotations

import csv
import io
import json
import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

log = logging.getLogger("switchfleet")


def replace(path: Path, contents: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.draft")
    with draft.open("wb") as file:
        file.write(contents.encode() if isinstance(contents, str) else contents)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def stored(path: Path) -> dict[str, Any]:
    """Empty if the file is missing or broken."""
    try:
        return dict(json.loads(path.read_bytes()))
    except FileNotFoundError:
        return {}
    except (OSError, TypeError, ValueError) as error:
        log.warning("%s: cannot be read (%s), and is passed over", path, error)
        return {}


def _needs_mark(text: str) -> bool:
    return text.lstrip("'")[:1] in tuple("=+-@\t\r")


def unmarked(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _needs_mark(cell) else cell


def table(rows: Iterable[Iterable[object]]) -> str:
    """As CSV. Text that a spreadsheet would take for a formula gets the mark that our readers drop."""
    text = io.StringIO()
    marked = (["'" + x if isinstance(x, str) and _needs_mark(x) else x for x in row] for row in rows)
    csv.writer(text).writerows(marked)
    return text.getvalue()


def rows_by_id(text: str) -> dict[str, dict[str, str]]:
    return {unmarked(row["id"]): row for row in csv.DictReader(io.StringIO(text))}
