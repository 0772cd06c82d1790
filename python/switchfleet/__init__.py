"""Decides which thermal loads run, so that a fleet keeps its power band and every room its temperature."""

try:
    from . import _core
except ImportError as error:
    from ._libraries import explain

    raise ImportError(explain(error)) from error

from ._core import InputError, MachineError
from ._dispatch import (
    Derivatives,
    DeviceCounts,
    Dispatcher,
    Doubt,
    Estimate,
    Miss,
    Options,
    Readings,
    RunResult,
    State,
    StepResult,
    derivative,
    run,
    step,
)
from ._fit import Fit, FleetFit, Log, fit, fit_logs, fitted_fleet, load_logs
from ._fleet import Case, Fleet, Profile, ReadOptions, Rule, Setting, Step, generate, load_case, save_case
from ._offer import Offer, OfferMiss, OfferPoint, offer

__version__ = _core.VERSION
__all__ = [
    "Case",
    "Derivatives",
    "DeviceCounts",
    "Dispatcher",
    "Doubt",
    "Estimate",
    "Fit",
    "Fleet",
    "FleetFit",
    "InputError",
    "Log",
    "MachineError",
    "Miss",
    "Offer",
    "OfferMiss",
    "OfferPoint",
    "Options",
    "Profile",
    "ReadOptions",
    "Readings",
    "Rule",
    "RunResult",
    "Setting",
    "State",
    "Step",
    "StepResult",
    "derivative",
    "fit",
    "fit_logs",
    "fitted_fleet",
    "generate",
    "load_case",
    "load_logs",
    "offer",
    "run",
    "save_case",
    "step",
]
