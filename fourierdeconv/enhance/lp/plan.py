"""Choosing from the data whatever a request leaves open."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.instrument import max_opd
from ...core.noise import without_end_line
from ...core.voigt import voigt_width
from ...core.windows import window_width
from ..survey import Survey
from .record import Record
from .request import LARGEST_ORDER, Request, width_parts

LARGEST_CHOSEN_ORDER = 160
_LARGEST_CHOSEN_K = 5.0
_LONGEST_CHOSEN_EXTENSION = 3.0  # times the cutoff
# Found by trial on synthetic bands and protein replicates. Weighted equations still gain from samples a
# little past the signal's end, but the prediction must start well above the noise.
_FIT_PAST_SIGNAL = 1.15
_CUTOFF_OF_FIT = 0.38
_ORDER_OF_FIT = 1 / 3
_CUTOFF_OF_CLEAN_DATA = 0.85
_FIRST_BEAT = 1.9  # over the width
_FOURIER_OF_FIT = 0.75
_FEWEST_FITTED = 6


@dataclass(frozen=True)
class Plan:
    """Every setting of one prediction. Lengths count samples of the interferogram, after sample 0."""

    request: Request
    width: float
    gaussian_width: float
    k: float
    removed_width: float
    kept: int
    fitted: int
    order: int

    @property
    def prediction_length(self) -> float:
        """l_PL, as a path difference."""
        return window_width(self.request.filter) * self.k / self.removed_width

    def fourier_k(self, spacing: float) -> float:
        """The k that the fitted samples bear without any prediction."""
        reach = max(self.kept, _FOURIER_OF_FIT * self.fitted) * spacing
        return self.k * min(reach / self.prediction_length, 1)


def make_plan(record: Record, request: Request) -> Plan:
    width, gaussian_width = _widths(record, request)
    kept, fitted, order = _lengths(record, request, width, gaussian_width)
    removed = voigt_width(width, gaussian_width) or _instrument_width(record, kept)
    per_k = window_width(request.filter) / removed
    most = math.floor(100 * 0.5 / record.step / per_k + 1e-9) / 100
    k = request.k
    if k is None:
        longest = _LONGEST_CHOSEN_EXTENSION * kept * record.spacing
        k = min(_LARGEST_CHOSEN_K, max(math.floor(10 * longest / per_k) / 10, 1.0), most)
    if not 0 < k * per_k <= 0.5 / record.step * (1 + 1e-9):
        asked: dict[str, Any] = {"k": k, "width": removed / k, "filter": request.filter}
        raise InputError(
            Diagnostic("k_out_of_reach", cause="spacing", limit=record.step, largest_k=most, **asked)
        )
    return Plan(request, width, gaussian_width, k, removed, kept, fitted, order)


def settle(record: Record, request: Request) -> Request:
    """The request with the widths and k that this record gives."""
    plan = make_plan(record, request)
    return replace(request, width=plan.width, gaussian_width=plan.gaussian_width, k=plan.k)


def _widths(record: Record, request: Request) -> tuple[float, float]:
    width, gaussian = request.width, request.gaussian_width
    if request.bands:
        lorentzians, gaussians = zip(*map(width_parts, request.bands), strict=True)
        if gaussian is None:
            gaussian = 0.0 if width == 0 else min(gaussians)
        return min(lorentzians) if width is None else width, gaussian
    if gaussian is None:
        found = None if width == 0 else record.voigt_widths
        # A given width that covers the whole band already has no room for a Gaussian part beside it.
        if found and (width is None or width < 1.1 * found.lorentzian):
            return _rounded(found.lorentzian) if width is None else width, _rounded(found.gaussian)
        gaussian = 0.0
    if width is None:
        width = Survey(record.x, record.y[None], record.attrs).whole_width(gaussian)
    return width, gaussian


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _instrument_width(record: Record, kept: int) -> float:
    """The width of the line shape that limits a spectrum from which nothing is removed."""
    apodization = record.instrument.apodization if record.instrument else "boxcar"
    return window_width(apodization) / (max_opd(record.attrs) or kept * record.spacing)


def _signal_length(record: Record, width: float, gaussian_width: float) -> float:
    """How many samples are worth fitting."""
    detected = record.last_signal * _FIT_PAST_SIGNAL
    # In a noisy spectrum the first beat between two bands can pass for their end.
    past_beat = min(_FIRST_BEAT / (width * record.spacing), 2 * detected) if width else 0
    # Narrower features outlast the bands, but once deapodized their noise would exceed the whole signal.
    noise = record.sample_noise * record.gain(width, gaussian_width, record.opd)
    drowned = np.append(noise > record.step * np.abs(without_end_line(record.y)).sum(), True).argmax()
    return max(min(max(detected, past_beat), drowned * _FIT_PAST_SIGNAL), _FEWEST_FITTED)


def _lengths(record: Record, request: Request, width: float, gaussian_width: float) -> tuple[int, int, int]:
    """How many samples are kept, fitted and read by the predictor."""
    usable, spacing = record.last_usable, record.spacing
    if usable < _FEWEST_FITTED:
        raise InputError(
            f"The spectrum spans too few resolved points for a prediction: its interferogram has {usable} "
            f"samples, and {_FEWEST_FITTED} are needed. Use a wider range."
        )
    kept, fitted, order = (
        _in_samples(name, getattr(request, name), record)
        for name in ("cutoff", "fit_length", "predictor_length")
    )
    order = order or request.order or 0
    fewest = len(request.bands)
    if request.method == "exact":
        fitted = max(fitted, kept, 2) if fitted or kept else 0
    elif request.method != "weighted":  # without weights, the noisy samples past the cutoff would rule
        fitted = fitted or (kept and max(kept, 2 * order))
    if not (kept and fitted):
        signal = _signal_length(record, width, gaussian_width)
        ends_early = signal > usable and max_opd(record.attrs)
        clean = round(usable * _CUTOFF_OF_CLEAN_DATA if ends_early else min(signal, usable) * _CUTOFF_OF_FIT)
        wanted = round(signal) if request.method == "weighted" else max(clean, _FEWEST_FITTED)
        fitted = fitted or min(max(wanted, kept, 2 * order, 2 * fewest), usable)
        kept = kept or min(max(clean, order, fewest), fitted)
    longest = min(kept, kept if request.method == "exact" else fitted // 2, LARGEST_ORDER)
    share = 1 / 2 if request.method == "exact" or fitted == kept else _ORDER_OF_FIT
    order = order or min(max(min(round(fitted * share), LARGEST_CHOSEN_ORDER), fewest), longest)
    if kept > fitted:
        raise InputError(Diagnostic("cutoff_past_fit", cutoff=kept * spacing, fit_length=fitted * spacing))
    if order > longest:
        lengths: dict[str, Any] = {"length": order * spacing, "longest_length": longest * spacing}
        raise InputError(
            Diagnostic("predictor_too_long", order=order, longest=longest, most=LARGEST_ORDER, **lengths)
        )
    if order < max(fewest, 1):
        raise InputError(
            f"A predictor of order {order} cannot hold {max(fewest, 1)} band(s). Raise the cutoff and the "
            "predictor's length, or use a wider range."
        )
    return kept, fitted, order


def _in_samples(name: str, length: float | None, record: Record) -> int:
    """0 where no length is given."""
    if length is None:
        return 0
    end = min(max_opd(record.attrs) or math.inf, 0.5 / record.step)
    if not record.spacing / 2 < length <= end * (1 + 1e-9):
        raise InputError(
            Diagnostic(
                "length_outside_interferogram", name=name, length=length, least=record.spacing, most=end
            )
        )
    return min(round(length / record.spacing), record.last_usable)
