"""A wall clock that is checked against the monotonic one."""

from __future__ import annotations

from typing import NamedTuple

# A wall clock that jumps by more is doubted for so many steps. One that stays there was wrong before, and is believed.
LEAST_JUMP_SECONDS, DOUBTED_STEPS = 60, 3


class Moment(NamedTuple):
    time: float  # Believed, in seconds since 1970.
    monotonic: float
    jump: float = 0.0  # How far the wall clock is ahead of `time`.
    doubted_steps: int = 0


def next_moment(last: Moment | None, wall: float, monotonic: float, step_seconds: float) -> Moment:
    # The monotonic clock stands still while a machine sleeps, so it says nothing unless it shows most of a step.
    if last is None or monotonic - last.monotonic < step_seconds / 2:
        return Moment(wall, monotonic)
    steady = last.time + monotonic - last.monotonic
    if abs(wall - steady) <= LEAST_JUMP_SECONDS or last.doubted_steps >= DOUBTED_STEPS:
        return Moment(wall, monotonic)
    return Moment(steady, monotonic, wall - steady, last.doubted_steps + 1)
