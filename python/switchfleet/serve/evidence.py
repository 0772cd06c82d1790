"""What the meters and the readings show of the site's power, as against what was decided."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from .inbox import Batch

# A meter's own error, as a share of the cap.
METER_TOLERANCE = 0.02
# Where silent units have more of the fleet's rating than this, the model's guess is no estimate worth reporting.
MOST_UNHEARD_SHARE = 0.2


class Decided(NamedTuple):
    """A step, with the rating of each switched unit and the ids that were expected to run."""

    rated_kw: Mapping[str, float]
    on: frozenset[str]
    power_kw: float
    max_kw: float
    other_kw: float  # From the schedule, and from the site's meter when it last spoke.


def used_kw(batch: Batch, step: Decided, unheard: set[str], meter_is_silent: bool) -> tuple[float, str]:
    """The mean over the step in which the batch was heard, with its DATA_QUALITY."""
    if (site_kw := batch.mean_kw(None)) is not None:
        return site_kw, "OK"
    total, guessed = step.other_kw if meter_is_silent else 0.0, set[str]()
    for name, rated_kw in step.rated_kw.items():
        if (own_kw := batch.mean_kw(name)) is None:
            on = batch.rows.get(name, {}).get("on")
            own_kw = rated_kw * (on if on in (0, 1) else name in step.on)
            guessed.add(name)
        total += own_kw
    if sum(step.rated_kw[name] for name in guessed & unheard) > MOST_UNHEARD_SHARE * sum(step.rated_kw.values()):
        return total, "MISSING"
    return total, "ESTIMATED" if guessed or meter_is_silent else "OK"


def has_passed_cap(batch: Batch, step: Decided) -> bool:
    metered_kw = batch.mean_kw(None)
    if metered_kw is None:
        metered_kw = step.other_kw + sum(batch.mean_kw(name) or 0 for name in step.rated_kw)
    # What units draw on standby is no breach of a cap of zero.
    return metered_kw > step.max_kw + METER_TOLERANCE * max(step.max_kw, sum(step.rated_kw.values()) / 2)


def may_pass_cap(step: Decided, silent: set[str]) -> bool:
    """If every silent unit were to run."""
    unknown_kw = sum(step.rated_kw[name] for name in (silent & step.rated_kw.keys()) - step.on)
    return bool(silent) and math.isfinite(step.max_kw) and step.power_kw + step.other_kw + unknown_kw > step.max_kw
