"""From a spectrum alone to a fit."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from ...core.arrays import Region
from ...core.band import Band
from ...core.deconvolution import Deconvolution
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, warn
from ...core.flags import NOT_FOUND, BandFlag, any_of
from ...core.model import Baseline, Model
from ...core.progress import Monitor, Progress
from ...core.threads import serial_blas
from ...prepare.steps import without_steps
from ..model.from_result import fitted_model, with_assumed_forms
from ..results.remarks import warn_of_doubts
from ..solver.request import FitOptions, FitRequest, Options
from ..stacks.hierarchical.evidence import shape_misfit
from ..stacks.hierarchical.population import typical_model
from ..stacks.running import fit_classically, fit_population
from .confidence import confidence_after_final_fit
from .options import AUTO, SearchOptions
from .outcome import Decomposition, search_bands, weighted_data_of
from .result import Typical, labelled, without_bands
from .stacks.bands import for_stack
from .stacks.sample import Sample
from .starts import checked_start, starting_bands
from .verdict import SURE

_TOLERANCE = 1e-3


class _Steps(ExitStack):
    """A monitor that begins once the search knows its steps. One more is left for the last fit."""

    def __init__(self, progress: Progress, cancel: threading.Event | None) -> None:
        super().__init__()
        self._progress, self._cancel = progress, cancel

    def begin(self, steps: int) -> Monitor:
        self.monitor = self.enter_context(Monitor(steps + 1, self._progress, self._cancel))
        return self.monitor


@serial_blas()
def decompose(
    spectrum: xr.DataArray,
    region: Region | None = None,
    *,
    count: int | None = None,
    shape: str = AUTO,
    baseline: str | Baseline | None = AUTO,
    start: Model | Sequence[Band | float] | None = None,
    negative: bool = False,
    max_bands: int | None = None,
    tolerance: float = _TOLERANCE,
    shared: Sequence[str] | None = None,
    curves: bool = True,
    progress: Progress = False,
    cancel: threading.Event | None = None,
    **options: Unpack[FitOptions],
) -> xr.Dataset:
    """Find the bands of a spectrum and fit them, with no model given.

    This is a stepwise search, in which models are compared by their Bayesian evidence and a Gaussian process
    describes the background and the model discrepancy. It chooses the number of bands and their shape, and
    the errors include the uncertainty of shape and background. The spectra of a stack all get one set of
    bands, which includes those that only a few have. Arguments not listed here are those of ``fit``.

    Parameters
    ----------
    region
        The range to work on. Without one, the laser line and stretches of mere noise are left out.
        Saturated points always are.
    count, shape, baseline
        Fix what would be chosen. The choice is among Lorentzian, Gaussian, Voigt and skewed bands, on a
        constant, linear or smooth baseline.
    start
        Bands to start from, or just their positions, as in ``[1285, 1388]``. The search may add others, and
        drop those that the data do not need; give ``count`` too to prevent that. Names, bounds and fixed
        values are kept.
    negative
        Also look for bands that point down, as in a difference spectrum.
    max_bands
        Keep no more than these.
    tolerance
        A misfit below this part of the height calls for no band. At the default, bands are taken to differ
        from any formula by 0.5 % or more, and one below 0.6 % of the tallest needs strong evidence. Raising
        it gives fewer bands.
    shared
        For a stack, what all spectra have in common, named as for ``fit``; all else is then free. By
        default the data decide how far the spectra share each position, width and shape.

    Returns
    -------
    The result of ``fit``, with each band's ``confidence`` from 0 to 1 and a ``verdict`` in words. Over
    ``alternative`` lie the runner-up models: ``alternative_count``, ``alternative_log_odds`` against the
    chosen one, and their starting values, for ``fitted_model``. Where there is no band, ``band`` is empty.
    Bands that the data only hint at lie over ``possible``, as ``possible_position``, ``possible_width``,
    ``possible_area`` and ``possible_confidence``. Ranges that were not fitted lie over ``left_out``, as
    ``left_out_low``, ``left_out_high`` and ``left_out_reason``. ``verdict_flags`` has the verdict's codes.

    Examples
    --------
    >>> result = fd.decompose(fd.examples.doublet(separation=14, snr=1000))
    >>> result.position.values.round()
    array([1643., 1657.])
    >>> result.verdict.item()
    'Two Lorentzian bands on a level background, both sure.'
    """
    start, fit_options = checked_start(start), Options.checked(region, None, **options)
    spectrum = without_steps(spectrum)
    bands = starting_bands(start, spectrum, fit_options, negative)
    search_options = SearchOptions.checked(shape, baseline, count, max_bands, bands, negative, tolerance)
    request = FitRequest(spectrum, Model([], search_options.baseline), fit_options)
    is_stack = bool(request.data.stack_sizes)
    with _Steps(not is_stack and progress, cancel) as steps:
        sample, remarks = Sample.of(request), list[Diagnostic]()
        outcome, typical = _found(sample, search_options, steps.begin, cancel)
        result, seen = typical, Typical.of(typical)
        if is_stack:
            names = None if shared is None or shared == AUTO else shared
            stack = for_stack(
                sample, search_options, _as_fitted(outcome, typical), names, steps.monitor.check
            )
            outcome, remarks, joint = stack.outcome, stack.remarks, request.with_model(stack.outcome.model)
            if stack.learner is not None:
                result = fit_population(
                    joint, stack.learner, AUTO if names is None else names, curves, progress, cancel
                )
                seen = Typical(typical_model(stack.learner)[0].bands, shape_misfit(stack.learner))
            elif outcome.model.bands:
                result = fit_classically(joint, [], curves, progress, cancel)
        steps.monitor.advance()
    given = {"count": count, "shape": shape, "baseline": baseline, "start": start, "max_bands": max_bands}
    arguments: dict[str, Any] = {name: value for name, value in given.items() if value != _DEFAULTS[name]}
    arguments |= {} if shared is None else {"shared": shared}
    arguments |= {} if curves else {"curves": False}
    arguments |= {"negative": True} if negative else {}
    arguments |= {"tolerance": tolerance} if tolerance != _TOLERANCE else {}
    result = labelled(request, result, seen, outcome, arguments, remarks)
    if outcome.model.bands and not request.data.is_lazy:
        warn_of_doubts(result)
    return result


_DEFAULTS = {"count": None, "shape": AUTO, "baseline": AUTO, "start": None, "max_bands": None}


@serial_blas()
def guess_model(
    spectrum: xr.DataArray,
    region: Region | None = None,
    deconvolution: Deconvolution | None = None,
    *,
    shape: str = AUTO,
    baseline: str | Baseline | None = AUTO,
    max_bands: int | None = None,
    tolerance: float = _TOLERANCE,
    negative: bool = False,
    progress: Progress = False,
    cancel: threading.Event | None = None,
    **options: Unpack[FitOptions],
) -> Model:
    """The model that ``decompose`` finds, to edit or to fit otherwise. The arguments are the same.

    Parameters
    ----------
    deconvolution
        The one that you will fit with. The bands are found in the spectrum as measured, and adjusted to it.

    Examples
    --------
    >>> model = fd.guess_model(fd.examples.doublet(separation=14, snr=1000))
    >>> [round(band.position) for band in model.bands]
    [1643, 1657]
    """
    search_options = SearchOptions.checked(shape, baseline, None, max_bands, None, negative, tolerance)
    request = FitRequest(
        spectrum, Model([], search_options.baseline), Options.checked(region, deconvolution, **options)
    )
    as_measured = request.with_options(replace(request.options, deconvolution=None))
    sample = Sample.of(as_measured)
    with _Steps(progress, cancel) as steps:
        outcome, typical = _found(sample, search_options, steps.begin, cancel)
        if outcome.model.bands and deconvolution is not None:
            narrowed = sample.fitted(fitted_model(typical), deconvolution=deconvolution, cancel=cancel)
            before, after = with_assumed_forms(typical), with_assumed_forms(narrowed)
            moved = np.abs(after["position"] - before["position"]) / before["width"]
            if (moved < 0.5).all() and (narrowed["area"] / typical["area"] > 0.1).all():
                typical = narrowed
        if request.data.stack_sizes:
            stack = for_stack(sample, search_options, _as_fitted(outcome, typical), None, steps.monitor.check)
            model = stack.outcome.model if stack.learner is None else typical_model(stack.learner)[0]
        else:
            model = fitted_model(typical) if outcome.model.bands else outcome.model
        steps.monitor.advance()
    if not model.bands:
        raise InputError(Diagnostic("no_band_to_model" if negative else "no_upward_band_to_model"))
    return model


def _as_fitted(outcome: Decomposition, mean: xr.Dataset) -> Decomposition:
    """With the bands of the ``mean``'s fit. Each spectrum will have a baseline of its own."""
    return replace(outcome, model=replace(outcome.model, bands=fitted_model(mean).bands))


def _found(
    sample: Sample,
    search_options: SearchOptions,
    monitor_of: Callable[[int], Monitor],
    cancel: threading.Event | None,
) -> tuple[Decomposition, xr.Dataset]:
    request, spectrum, weights = sample.request, sample.mean, sample.weights
    rows = [None if each is None else request.data.as_rows(each.values)[0] for each in (spectrum, weights)]
    assert rows[0] is not None
    data, is_mean = weighted_data_of(request, rows[0], rows[1]), len(sample.loaded.values) > 1
    outcome = search_bands(
        request, data, search_options, monitor_of, "for more bands" if is_mean else "always"
    )
    if outcome.is_cut_short:
        warn(Diagnostic("search_cut_short", count=search_options.max_bands))
    for refits_left in (2, 1, 0):
        if not outcome.model.bands:
            return outcome, without_bands(request, spectrum, outcome)
        result = sample.fitted(outcome.model, cancel=cancel)
        # The fit's errors include more model discrepancy than the search's.
        is_faint = any_of(result["band_flags"].values, NOT_FOUND | BandFlag.NOT_RESOLVED)
        is_named = np.array([bool(band.name) for band in outcome.model.bands])
        gone = np.flatnonzero(is_faint & (outcome.confidence < SURE) & ~is_named)
        if search_options.count or not (len(gone) and refits_left):
            break
        outcome = outcome.without(gone)
    return replace(outcome, confidence=confidence_after_final_fit(outcome.confidence, is_faint)), result
