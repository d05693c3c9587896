"""Which peaks of a prediction survive new noise and other settings."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arrays import Floats, Mask
from ...core.band import Band
from ...core.each import over_stacks
from ...core.errors import InputError
from ...core.model import Model
from ...core.progress import Monitor, Progress
from ...core.threads import serial_blas
from ...core.voigt import lorentzian_part, share_of, voigt_width
from ...core.windows import FOUR_LN2
from ..peaks import maxima
from . import predictor
from .diagnostics import examine
from .excerpt import Excerpt
from .lines import Peaks, original_widths, peaks_of
from .long_names import with_long_names
from .plan import Plan
from .prediction import OVERSAMPLING, Prediction, PredictionProblem, predict
from .request import Request

DRAWS, _MOST_DRAWS = 40, 10_000
TRUSTED = 0.8
_CUTOFF_CHANGE = 0.2
_ORDER_CHANGE = 0.25
_NOISE_PROBES = 24
_CLEAR_OF_NOISE = 4.0  # deviations of the noise, which a peak's prominence must pass
_KEPT_PROMINENCE = 0.2
_START_WIDTHS = (0.5, 2.5)  # as parts of the removed width
_SMALLEST_AREA = 0.01  # of the largest


@over_stacks
def find_lp_peaks(
    spectrum: xr.DataArray,
    width: float | None = None,
    k: float | None = None,
    filter: str = "bessel",
    *,
    draws: int = DRAWS,
    seed: int | None = 0,
    progress: Progress = False,
    cancel: threading.Event | None = None,
    **settings: Any,
) -> xr.Dataset:
    """List the peaks that ``deconvolve_lp`` gives for a spectrum, and say how far each can be trusted.

    The prediction is repeated with new noise on the spectrum, another cutoff and another predictor length.
    A peak's trust is the share of those draws in which it returns to its place and stands clear of the noise.

    Parameters
    ----------
    spectrum
        As measured, not the narrowed one.
    width, k, filter, **settings
        As for ``deconvolve_lp``.
    draws
        From 5 to 10,000. Raising it steadies the scores, and takes longer in proportion.

    Returns
    -------
    Over ``peak``: ``position``, ``position_spread`` (its standard deviation over the draws), ``height``,
    ``prominence``, ``trust`` from 0 to 1, ``side_lobe``, ``at_end``, ``trusted`` (a trust of 0.8 or more,
    and neither of those two), and rough values of the original band's ``width`` and, if trusted, ``area``.
    Over the spectral axis: ``narrowed``, and the ``lower`` and ``upper`` limits of 90 % of the draws.

    Examples
    --------
    >>> peaks = fd.find_lp_peaks(fd.examples.lorentzian(snr=1000), width=20, k=5)
    >>> peaks.position[peaks.trusted].values.round()
    array([2000.])
    """
    draws = checks.whole("draws", draws, 5, _MOST_DRAWS)
    seed = None if seed is None else checks.whole("seed", seed, 0)
    subject, prediction = examine("find_lp_peaks", spectrum, Request(width, k, filter, **settings))
    return with_long_names(score_peaks(subject, prediction, draws, seed, progress, cancel), subject.data)


@serial_blas()
def score_peaks(
    subject: Excerpt,
    prediction: Prediction,
    draws: int = DRAWS,
    seed: int | None = 0,
    progress: Progress = False,
    cancel: threading.Event | None = None,
) -> xr.Dataset:
    problem, plan, record = prediction.problem, prediction.problem.plan, prediction.problem.record
    rng, peaks = np.random.default_rng(seed), peaks_of(prediction)
    curves, found = np.empty((draws, len(record.x))), np.empty((draws, len(peaks.position)))
    with Monitor(draws, progress, cancel) as monitor:
        noise = np.interp(peaks.position, record.x, _noise_of_result(prediction, rng))
        least = np.maximum(_CLEAR_OF_NOISE * noise, _KEPT_PROMINENCE * peaks.prominence)
        for draw in range(draws):
            y = record.y + problem.excess_noise * record.new_noise(rng)
            x, values = predict(record, _varied(plan, rng), y).fine
            curves[draw], found[draw] = values[::OVERSAMPLING], _found_again(peaks, problem, x, values, least)
            monitor.advance()
    shifts = found - peaks.position
    returned = np.abs(shifts) <= _tolerance(problem)
    trust = returned.mean(axis=0) * ~peaks.ripple * bool(record.last_signal)
    at_end = problem.at_an_end(peaks.position)
    trusted = (trust >= TRUSTED) & ~peaks.side_lobe & ~at_end
    widths = _widths(prediction, peaks)
    columns = {
        "position": peaks.position,
        "position_spread": np.ma.masked_invalid(shifts).std(axis=0, ddof=1).filled(np.nan),
        "height": peaks.height,
        "prominence": peaks.prominence,
        "trust": trust,
        "side_lobe": peaks.side_lobe,
        "at_end": at_end,
        "trusted": trusted,
        "width": widths,
        "area": _areas(problem, peaks.position, widths, trusted),
    }
    lower, upper = np.quantile(curves, [0.05, 0.95], axis=0)
    inside = subject.inside(peaks.position)
    return xr.Dataset(
        {name: ("peak", column[inside]) for name, column in columns.items()}
        | subject.curves(narrowed=prediction.narrowed(), lower=lower, upper=upper),
        attrs={"draws": draws, "gaussian_width": plan.gaussian_width},
    )


def _varied(plan: Plan, rng: np.random.Generator) -> Plan:
    fewest = max(len(plan.request.bands), 1)
    kept = round(plan.kept * (1 + _CUTOFF_CHANGE * rng.uniform(-1, 1)))
    kept = min(max(kept, fewest), plan.fitted)
    order = round(plan.order * (1 + _ORDER_CHANGE * rng.uniform(-1, 1)))
    return replace(plan, kept=kept, order=max(min(order, kept, plan.fitted // 2), fewest))


def _noise_of_result(prediction: Prediction, rng: np.random.Generator) -> Floats:
    """The deviation, along the axis, of noise that this very predictor has extended."""
    problem, record = prediction.problem, prediction.problem.record
    probes = []
    for _ in range(_NOISE_PROBES):
        samples = PredictionProblem(record, problem.plan, record.new_noise(rng)).samples[
            : problem.plan.kept + 1
        ]
        probes.append(predictor.extend(samples, prediction.coefficients, len(problem.filter)))
    deviation = np.sqrt(np.mean(record.spectrum(np.array(probes) * problem.filter) ** 2, axis=0))
    return problem.excess_noise * deviation


def _tolerance(problem: PredictionProblem) -> float:
    """How far a peak may move and still be the same peak."""
    plan = problem.plan
    return max(
        0.5 * plan.removed_width / plan.k,
        min(0.12 * plan.removed_width, 0.2 / (plan.kept * problem.record.spacing)),
    )


def _found_again(
    peaks: Peaks, problem: PredictionProblem, x: Floats, values: Floats, least: Floats
) -> Floats:
    """Where each peak lies in a draw, if it is as prominent as ``least`` there; else NaN."""
    position, _, prominence = maxima(x, values, float(least.min(initial=np.inf)))
    if not len(position):
        return np.full(len(peaks.position), np.nan)
    distance = np.abs(position - peaks.position[:, None])
    distance[(prominence < least[:, None]) | (distance > 2 * _tolerance(problem))] = np.inf
    distance[distance > distance.min(axis=0)] = np.inf  # one maximum cannot vouch for two peaks
    return np.where(np.isfinite(distance.min(axis=1)), position[distance.argmin(axis=1)], np.nan)


def _widths(prediction: Prediction, peaks: Peaks) -> Floats:
    plan = prediction.problem.plan
    lorentzian = np.where(peaks.root >= 0, original_widths(prediction, peaks.root), plan.width)
    widths = np.array([voigt_width(float(each), plan.gaussian_width) for each in lorentzian])
    low, high = np.multiply(_START_WIDTHS, plan.removed_width)
    return np.clip(widths, low, high if plan.width or plan.gaussian_width else None)


def _areas(problem: PredictionProblem, positions: Floats, widths: Floats, trusted: Mask) -> Floats:
    """The areas with which the trusted bands, on a constant, come closest to the spectrum."""
    from scipy.optimize import nnls  # slow to import
    from scipy.special import voigt_profile

    record, areas = problem.record, np.full(len(positions), np.nan)
    if trusted.any():
        gaussian = problem.plan.gaussian_width
        lorentzian = _lorentzian_widths(widths[trusted], gaussian)
        shapes = voigt_profile(
            record.x[:, None] - positions[trusted], gaussian / np.sqrt(2 * FOUR_LN2), lorentzian / 2
        )
        found = nnls(shapes - shapes.mean(axis=0), record.y - record.y.mean())[0]
        areas[trusted] = np.maximum(found, _SMALLEST_AREA * (found.max() or np.ptp(record.y) * record.step))
    return areas


def _lorentzian_widths(widths: Floats, gaussian: float) -> Floats:
    return widths * lorentzian_part(np.minimum(gaussian / widths, 1) ** 2)[0]


def model_from_lp_peaks(peaks: xr.Dataset) -> Model:
    """The trusted peaks of ``find_lp_peaks`` as starting bands for a fit of the measured spectrum.

    Examples
    --------
    >>> peaks = fd.find_lp_peaks(fd.examples.lorentzian(snr=1000), width=20, k=5)
    >>> [(round(band.position), round(band.width)) for band in fd.model_from_lp_peaks(peaks).bands]
    [(2000, 20)]
    """
    names = ("position", "width", "area")
    if not isinstance(peaks, xr.Dataset) or not {"trusted", *names} <= set(peaks):
        raise InputError("Expected the Dataset that find_lp_peaks returns.")
    gaussian, bands = peaks.attrs.get("gaussian_width", 0.0), []
    for position, width, area in zip(
        *(peaks[name].values[peaks.trusted.values] for name in names), strict=True
    ):
        share = float(share_of((gaussian / width) ** 2)) if gaussian else None
        bands.append(Band(position, width, area, "voigt" if gaussian else "lorentzian", gaussian_share=share))
    return Model(bands)
