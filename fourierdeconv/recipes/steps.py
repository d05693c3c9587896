"""The steps that a recipe may name, and running one of them on data that it was not made for."""

import inspect
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..chemometrics.conditions.assign import assign_conditions
from ..chemometrics.conditions.patterns import is_pattern
from ..chemometrics.conditions.replicates import average_replicates
from ..chemometrics.correlation import correlate_2d
from ..chemometrics.quantification.quantify import quantify
from ..chemometrics.trends.fit_trend import fit_trend
from ..chemometrics.unmixing.unmix import unmix
from ..core import checks
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import admit
from ..core.progress import Progress
from ..enhance.derivative import deconvolve_derivative, second_derivative
from ..enhance.fourier import deconvolve
from ..enhance.lp.deconvolve import deconvolve_lp
from ..enhance.maxent.deconvolve import deconvolve_maxent
from ..fitting.combinations import ratio, spacing, total
from ..fitting.comparison import compare_bands
from ..fitting.decomposition.decompose import decompose, guess_model
from ..fitting.evaluate import evaluate
from ..fitting.fit import fit
from ..fitting.monte_carlo import monte_carlo
from ..fitting.scan import scan_deconvolution
from ..fitting.search.multistart import multistart
from ..fitting.solver.request import FitOptions
from ..identification.identify import identify
from ..identification.library import names_no_file
from ..prepare.catalogue import preparation_steps
from ..protein.structure import secondary_structure

_TRANSFORMS: tuple[Callable[..., Any], ...] = (
    *(entry.function for entry in preparation_steps().values() if not entry.is_final),
    *(deconvolve, deconvolve_lp, deconvolve_derivative, deconvolve_maxent, second_derivative),
    *(assign_conditions, average_replicates),
)
_ANALYSES: tuple[Callable[..., Any], ...] = (
    *(entry.function for entry in preparation_steps().values() if entry.is_final),
    fit,
    decompose,
    secondary_structure,
    evaluate,
    multistart,
    monte_carlo,
    scan_deconvolution,
    identify,
)
_OF_FITS: tuple[Callable[..., Any], ...] = (ratio, total, spacing, compare_bands)
_OF_ANY_RESULT: tuple[Callable[..., Any], ...] = (assign_conditions, average_replicates, fit_trend, quantify)
_ANSWERS: tuple[Callable[..., Any], ...] = (fit_trend, unmix, quantify, correlate_2d)

# Recipes come from other people: nothing that takes a path, a function or code may join this list.
STEPS = {function.__name__: function for function in (*_TRANSFORMS, *_ANALYSES, *_OF_FITS, *_ANSWERS)}
FINAL_STEPS = {function.__name__ for function in (*_ANALYSES, *_OF_FITS, *_ANSWERS)}

_OF_THE_RUN = ("progress", "cancel")
_TOLERATED_SHORTFALL = 0.05  # of a region


def check_call(name: str, arguments: Mapping[str, Any]) -> None:
    """Refuse a step that is not ours, and arguments that it lacks or does not take."""
    if name not in STEPS:
        raise InputError(f"A recipe can name only these steps: {', '.join(sorted(STEPS))}.")
    data, *parameters = inspect.signature(STEPS[name]).parameters.values()
    named = [each for each in parameters if each.kind is not each.VAR_KEYWORD]
    known = [each.name for each in named if each.name not in _OF_THE_RUN]
    is_open = len(named) < len(parameters)
    if is_open and name in FINAL_STEPS:
        known, is_open = [*known, *FitOptions.__annotations__], False
    for given in arguments:
        if given in (data.name, *_OF_THE_RUN) or not (is_open or given in known):
            raise InputError(f"It takes no argument {given!r}. It takes: {', '.join(known) or 'none'}.")
    for each in named:
        if each.default is each.empty and each.name not in arguments:
            raise InputError(f"The argument {each.name!r} is missing.")
    conditions = arguments.get("conditions", {})
    if not (isinstance(conditions, Mapping) or is_pattern(conditions)):
        raise InputError("A recipe holds a pattern or the sample sheet's columns, and cannot name a file.")
    if not names_no_file(arguments.get("library")):
        raise InputError("A recipe holds its library, and cannot name a file. Give it Library.load(path).")


def check_order(before: str | None, name: str) -> None:
    """Refuse a step that cannot take what the one ``before`` it gives."""
    if STEPS.get(name) in _OF_FITS:
        if before is None or STEPS[before] not in _ANALYSES or before == "identify":
            raise InputError("It combines fitted bands, so it must follow a fit.")
    elif before in FINAL_STEPS and not takes_results(name):
        raise InputError(f"Nothing can follow {before} that needs a spectrum, since its result is none.")


def takes_results(name: str) -> bool:
    return STEPS.get(name) in _OF_ANY_RESULT


def shares_parameters(steps: Sequence[tuple[str, Mapping[str, Any]]]) -> bool:
    return any(arguments.get("shared") for _, arguments in steps)


def needs_series(steps: Sequence[tuple[str, Mapping[str, Any]]]) -> bool:
    """Whether a step compares the spectra with each other."""
    return shares_parameters(steps) or any(
        STEPS[name] in (assign_conditions, average_replicates, *_ANSWERS)
        and not (arguments.get("references") or arguments.get("standards"))
        for name, arguments in steps
    )


def run_step(
    name: str, data: Any, arguments: Mapping[str, Any], progress: Progress, cancel: threading.Event | None
) -> Any:
    function, arguments = STEPS[name], dict(arguments)
    if name != "to_spectrum" and isinstance(data, xr.DataArray) and arguments.get("region") is not None:
        _warn_if_short(name, data, arguments["region"])
    if function in _ANALYSES and arguments.get("model", ...) is None:
        arguments["model"] = guess_model(data, arguments.get("region"), cancel=cancel)
    watched = "cancel" in inspect.signature(function).parameters
    return function(data, **arguments, **({"progress": progress, "cancel": cancel} if watched else {}))


def _warn_if_short(name: str, spectrum: xr.DataArray, region: Any) -> None:
    """A step quietly makes do with part of its region, which is then not the analysis that was saved."""
    data, (low, high) = admit(spectrum, min_points=2), checks.interval("region", region)
    covered = min(high, data.x[-1]) - max(low, data.x[0])
    if 0 < covered < (1 - _TOLERATED_SHORTFALL) * (high - low) < np.inf:
        ends = {"first": data.x[0], "last": data.x[-1], "unit": data.unit}
        warn(Diagnostic("recipe_region_not_covered", span=(low, high), step=name, **ends))
