"""Derivative self-deconvolution (Fang and Wang) and the smoothed second derivative."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft

from ..core import checks
from ..core.arrays import Floats, Region
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import Admitted, Kernel, admit
from ..core.grid import mean_step
from .spline_operator import SplineOperator
from .survey import Survey

DERIVATIVE_SHAPES = ("lorentzian", "lorentzian-full", "gaussian")

_SECOND_DERIVATIVE = (0.0, 0.0, -1.0)
_HIGHEST_ORDER, _HIGHEST_SUGGESTED_ORDER = 60, 4
_MOST_POINTS = 10_001
_SUGGESTED_SNR = 100.0
_DROWNED_SNR = 10.0
# Side lobes over the band's height: what smoothing may add at a suggested order, and what is warned of.
_SUGGESTED_RINGING, _MISLEADING_RINGING = 0.01, 0.1
_LARGEST_GAIN = 1e14


def deconvolve_derivative(
    spectrum: xr.DataArray,
    width: float | None = None,
    order: int | None = None,
    shape: str = "lorentzian",
    *,
    smoothing: float | None = None,
    region: Region | None = None,
) -> xr.DataArray:
    """Narrow bands by adding weighted derivatives of a smoothing spline. Positions and areas are kept.

    This is derivative self-deconvolution (Fang and Wang). Settings that are left out are chosen from the
    data, once for a whole stack.

    Parameters
    ----------
    spectrum
        As measured, on an even or an uneven axis.
    width
        The full width to remove. Bands narrower than this grow negative side lobes.
    order
        The number of derivatives added, at most 60. Raising it narrows further and needs far less noise.
        By default the highest, up to 4, that the noise allows.
    shape
        ``"lorentzian"`` and ``"gaussian"`` add the even derivatives up to ``2 * order``.
        ``"lorentzian-full"`` is the complete series, with its odd terms, up to the power ``order``.
    smoothing
        The full width to which the spline blurs one point, in the unit of the axis. Raising it lowers the
        noise and the narrowing; 0 does not smooth.
    region
        Return only this range. Data beside it serve as a margin, which keeps edge errors out of it.

    Returns
    -------
    The narrowed spectrum. Its history gives the settings used. Its attrs give ``narrowing``, the factor
    reached on a band of the removed width, and ``expected_snr`` (absent for lazy data with given settings).

    Examples
    --------
    >>> narrowed = fd.deconvolve_derivative(fd.examples.lorentzian(), width=20, order=2, smoothing=3)
    >>> round(narrowed.attrs["narrowing"], 1)
    3.2
    """
    data = admit(spectrum, needs_absorbance=True)
    shape = checks.choice("shape", shape, DERIVATIVE_SHAPES)
    order = None if order is None else checks.whole("order", order, 1, _HIGHEST_ORDER)
    all_given = all(value is not None for value in (width, order, smoothing))
    survey = Survey.if_at_hand(data, region) if all_given else Survey.of(data, region)
    if width is None and survey is not None:
        width = survey.suggest().width
    band = _Band(shape, checks.positive("width", width))
    tried = cache(lambda n: _smoothed(band.terms(n), smoothing, data, survey))
    if order is None:
        order = 1
        while order < _HIGHEST_SUGGESTED_ORDER and _is_safe(band, *tried(order + 1)):
            order += 1
    operator, snr = tried(order)
    _check_gain(operator)
    narrowing, ringing = band.after(operator)
    if snr < _DROWNED_SNR:
        warn(Diagnostic("derivatives_drown", snr=snr))
    elif ringing > _MISLEADING_RINGING and operator.smoothing:
        warn(Diagnostic("derivatives_ring", smoothing=operator.smoothing, order=order, lobes=ringing))
    arguments = {"width": band.width, "order": order, "shape": shape, "smoothing": operator.smoothing}
    report = {"narrowing": narrowing} | ({} if survey is None else {"expected_snr": snr})
    return _run(data, _kernel(operator), "deconvolve_derivative", arguments, region, report)


def second_derivative(
    spectrum: xr.DataArray,
    smoothing: float | None = None,
    *,
    points: int | None = None,
    region: Region | None = None,
) -> xr.DataArray:
    """The smoothed second derivative along the axis. Bands show as minima.

    Parameters
    ----------
    smoothing
        The full width to which a quintic smoothing spline blurs one point, in the unit of the axis. Raising
        it lowers the noise and merges close bands. By default chosen from the noise, once for a whole stack.
    points
        Use a cubic Savitzky-Golay filter of this odd length instead of the spline, as instrument software
        does. Raising it smooths more; at most 10,001.
    region
        Return only this range. Data beside it serve as a margin.

    Examples
    --------
    >>> float(fd.second_derivative(fd.examples.lorentzian(snr=1000)).idxmin())
    2000.0
    """
    data = admit(spectrum)
    quantity, unit = spectrum.attrs.get("long_name"), spectrum.attrs.get("units", "1")
    per_axis = "cm2" if data.dim == "wavenumber" else f"{data.unit}-2"
    report: dict[str, Any] = {
        "long_name": f"second derivative of {quantity}" if quantity else "second derivative",
        "units": per_axis if unit in ("1", "") else f"{unit} {per_axis}",
    }
    if points is not None:
        if smoothing is not None:
            raise InputError("Give either smoothing (a spline) or points (Savitzky-Golay), not both.")
        return _run(data, _savitzky_golay(points), "second_derivative", {"points": points}, region, report)
    survey = Survey.of(data, region) if smoothing is None else Survey.if_at_hand(data, region)
    operator, snr = _smoothed(_SECOND_DERIVATIVE, smoothing, data, survey)
    if snr < _DROWNED_SNR / 2:
        warn(Diagnostic("second_derivative_drowns", snr=snr))
    if survey is not None:
        report["expected_snr"] = snr
    arguments = {"smoothing": operator.smoothing}
    return _run(data, _kernel(operator), "second_derivative", arguments, region, report)


@dataclass(frozen=True)
class _Band:
    """The line shape to be removed."""

    shape: str
    width: float

    @property
    def omega(self) -> float:
        return self.width / (4 * math.sqrt(math.log(2)) if self.shape == "gaussian" else 2)

    def terms(self, order: int) -> tuple[float, ...]:
        """The weights of the powers of 𝒟: equations 18, 24 and 27 of Fang and Wang."""
        stride = 1 if self.shape == "lorentzian-full" else 2
        terms = [0.0] * (stride * order + 1)
        for power in range(0, len(terms), stride):
            factorial = power // 2 if self.shape == "gaussian" else power
            terms[power] = math.exp(min(power * math.log(self.omega) - math.lgamma(factorial + 1), 700))
        return tuple(terms)

    def after(self, operator: SplineOperator) -> tuple[float, float]:
        """How many times narrower this band gets, and its tallest side lobe as a part of its height."""
        fine = replace(operator, step=max(self.width, operator.smoothing) / 128)
        opd = fft.rfftfreq(2048, fine.step)
        exponent = (2 * np.pi * opd * self.omega) ** (2 if self.shape == "gaussian" else 1)
        with np.errstate(all="ignore"):
            transform = np.nan_to_num(fine.multiplier(opd) * np.exp(-exponent), posinf=0)
            line = fft.irfft(transform * (opd <= 0.5 / operator.step))[:1024]
            line /= line[0]
        below = max(int(np.argmax(line < 0.5)), 1)
        half_width = np.interp(0.5, line[[below, below - 1]], [below, below - 1]) * fine.step
        lobes = line - np.maximum(np.minimum.accumulate(line), 0)
        return float(self.width / 2 / half_width), float(lobes.max())


def _is_safe(band: _Band, operator: SplineOperator, snr: float) -> bool:
    if snr < 3 * _SUGGESTED_SNR:
        return False
    ideal = SplineOperator(operator.terms, 0.0, band.width / 128)
    return band.after(operator)[1] - band.after(ideal)[1] <= _SUGGESTED_RINGING


def _smoothed(
    terms: tuple[float, ...], smoothing: float | None, data: Admitted, survey: Survey | None
) -> tuple[SplineOperator, float]:
    """The operator with the given smoothing, or the least that the noise allows; and the S/N to expect."""

    def tried(width: float) -> tuple[SplineOperator, float]:
        operator = SplineOperator(terms, width, data.step)
        if survey is None:
            return operator, np.inf
        return operator, survey.expected_snr(operator) if _gain(operator) <= _LARGEST_GAIN else 0.0

    if smoothing is not None or survey is None:
        return tried(checks.non_negative("smoothing", smoothing))
    widest = float(np.ptp(survey.x)) / 8
    # Past the end of the signal there is only noise to be gained.
    reach = max(survey.signal_end, 1 / widest)
    least = max(SplineOperator(terms, 1.0, data.step).cutoff / reach, data.step)
    widths = [float(f"{width:.3g}") for width in least * 1.06 ** np.arange(25)]
    # Noisy spectra never reach the target; there, give up at most two thirds of what smoothing gives.
    best = tried(widths[-1])
    target = min(_SUGGESTED_SNR, best[1] / 3)
    low, high = 0, len(widths) - 1
    while low < high:
        middle = (low + high) // 2
        trial = tried(widths[middle])
        if trial[1] >= target:
            best, high = trial, middle
        else:
            low = middle + 1
    return best


def _gain(operator: SplineOperator) -> float:
    """The most that any path difference is amplified, relative to the first term; infinite on overflow."""
    with np.errstate(all="ignore"):
        largest = np.abs(operator.multiplier(np.geomspace(1e-4, 0.5, 96) / operator.step)).max()
    return float(np.nan_to_num(largest * operator.terms[0], nan=np.inf))


def _check_gain(operator: SplineOperator) -> None:
    if _gain(operator) > _LARGEST_GAIN:
        raise InputError(
            "These settings would amplify even rounding errors past the signal. "
            "Lower order or width, or raise smoothing."
        )


def _kernel(operator: SplineOperator) -> Kernel:
    return lambda x, rows: replace(operator, step=mean_step(x))(rows)


def _savitzky_golay(points: int) -> Kernel:
    if checks.whole("points", points, 5, _MOST_POINTS) % 2 == 0:
        raise InputError(f"points must be odd, not {points}.")

    def kernel(x: Floats, rows: Floats) -> Floats:
        from scipy.signal import savgol_filter  # slow to import

        if points > len(x):
            raise InputError(f"points is {points}, but the spectrum has only {len(x)} points. Lower it.")
        return savgol_filter(rows, points, 3, deriv=2, delta=mean_step(x))

    return kernel


def _run(
    data: Admitted,
    kernel: Kernel,
    step: str,
    arguments: dict[str, Any],
    region: Region | None,
    report: Mapping[str, Any],
) -> xr.DataArray:
    inside = data.inside(region, 8)
    if region is not None:
        arguments["region"] = checks.interval("region", region)
    result = data.apply(kernel, step, arguments, even=True, attrs=report)
    return result if region is None else result.isel({data.dim: data.restore_order(inside)})
