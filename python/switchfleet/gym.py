"""A Gymnasium environment on the Simulator. It needs the extra: pip install 'switchfleet[gym]'."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

try:
    import gymnasium
except ImportError as error:
    raise ImportError("switchfleet.gym needs Gymnasium: pip install 'switchfleet[gym]'") from error

from ._case import Case
from ._core import InputError
from ._dispatch import Options
from ._simulator import Simulator
from ._state import State

Observation = dict[str, NDArray[Any]]
_LARGEST = 1e12  # In place of infinity, which a declared space should not hold.


class FleetEnv(gymnasium.Env[Observation, NDArray[Any]]):
    """An episode is the case's schedule, and is truncated at its end.

    With `control="switches"`, an action is a 1 or 0 for each switched unit, and locked units stay as they are. With
    "offsets", it is from -1 to 1 for each, and shifts the unit's set-point by that share of `most_offset_c`.

    An observation has `temp_c` by node, `on` and `minutes_in_state` by switched unit, and as `step` the coming step's
    hours since the start, ambient_c, price_per_kwh, min_kw, max_kw and target_kw. One that is not given is 0, or
    +-1e12 for the power band.

    The reward is -penalty - penalty_per_money * cost - miss_weight * the kWh outside the power band or off the target.
    """

    def __init__(
        self,
        case: Case,
        options: Options | None = None,
        state: State | None = None,
        *,
        control: Literal["switches", "offsets"] = "switches",
        most_offset_c: float = 2.0,
        miss_weight: float = 10.0,
        warm_up_h: float = 0.0,
        noise: bool = False,
    ) -> None:
        if control not in ("switches", "offsets"):
            raise InputError(f"control is '{control}', but it must be switches or offsets")
        self.simulator = Simulator(case, options, state, warm_up_h=warm_up_h, noise=noise)
        self._schedule, self._nodes = list(case.schedule), len(case.fleet)
        self._hours = np.cumsum([0, *(step.hours for step in self._schedule)])
        self._switched = np.flatnonzero(~np.isnan(case.fleet.units["power_kw"]))
        self._control, self._most_offset_c, self._miss_weight = control, most_offset_c, miss_weight
        self._penalty_per_money = (options or Options()).penalty_per_money
        spaces, units = gymnasium.spaces, len(self._switched)
        self.action_space = spaces.MultiBinary(units) if control == "switches" else spaces.Box(-1, 1, (units,))
        self.observation_space: gymnasium.Space[Any] = spaces.Dict(
            temp_c=spaces.Box(-_LARGEST, _LARGEST, (self._nodes,)),
            on=spaces.MultiBinary(units),
            minutes_in_state=spaces.Box(0, 1440, (units,)),
            step=spaces.Box(-_LARGEST, _LARGEST, (6,)),
        )

    def _observe(self) -> Observation:
        state, done = self.simulator.state, self.simulator.steps_done
        step = self._schedule[min(done, len(self._schedule) - 1)]
        given = [self._hours[done], step.ambient_c, step.price_per_kwh, step.min_kw, step.max_kw, step.target_kw]
        return {
            "temp_c": state.temp_c.astype(np.float32),
            "on": (state.on[self._switched] == 1).astype(np.int8),
            "minutes_in_state": np.fmin(state.minutes_in_state[self._switched], 1440).astype(np.float32),
            "step": np.nan_to_num(np.array(given, float)).clip(-_LARGEST, _LARGEST).astype(np.float32),
        }

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self.simulator.reset(int(self.np_random.integers(2**63)))
        return self._observe(), {}

    def step(self, action: NDArray[Any]) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if np.shape(action) != self._switched.shape:
            raise InputError(f"the action's shape is {np.shape(action)}; give one value for each switched unit")
        by_node = np.zeros(self._nodes)
        by_node[self._switched] = action
        if self._control == "switches":
            result = self.simulator.step(on=by_node, keep_lockouts=True)
        else:
            result = self.simulator.step(offset_c=self._most_offset_c * by_node.clip(-1, 1))
        done = self.simulator.steps_done
        missed_kwh = (result.missed_kw + math.fabs(result.off_target_kw or 0)) * self._schedule[done - 1].hours
        reward = -result.penalty - self._penalty_per_money * result.cost - self._miss_weight * missed_kwh
        info = {name: getattr(result, name) for name in ("power_kw", "penalty", "cost", "starts", "missed_kw")}
        return self._observe(), reward, False, done == len(self._schedule), info
