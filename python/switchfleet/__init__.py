"""Decides which thermal loads run, so that a fleet keeps its power band and every room its temperature."""

try:
    from . import _core
except ImportError as error:
    from ._libraries import explain

    raise ImportError(explain(error)) from error

from ._case import Case, ReadOptions, Setting, Step, generate, load_case, save_case
from ._core import InputError, MachineError
from ._dispatch import (
    Derivatives,
    DeviceCounts,
    Dispatcher,
    Miss,
    Options,
    RunResult,
    StepResult,
    derivative,
    run,
    step,
)
from ._fit import Fit, FleetFit, Log, fit, fit_logs, fitted_fleet, load_logs, save_fits
from ._fleet import Fleet, Profile, Rule
from ._live import Command, Controller, LiveResult
from ._offer import FirmOffer, Offer, OfferMiss, OfferPoint, offer
from ._scenarios import ScenarioOptions, Scenarios, run_scenarios
from ._simulator import Simulator, simulate
from ._state import Doubt, Estimate, Readings, State

__version__ = _core.VERSION
__all__ = [
    "Case",
    "Command",
    "Controller",
    "Derivatives",
    "DeviceCounts",
    "Dispatcher",
    "Doubt",
    "Estimate",
    "FirmOffer",
    "Fit",
    "Fleet",
    "FleetFit",
    "InputError",
    "LiveResult",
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
    "ScenarioOptions",
    "Scenarios",
    "Setting",
    "Simulator",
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
    "run_scenarios",
    "save_case",
    "save_fits",
    "simulate",
    "step",
]
