"""Savitzky-Golay and Whittaker smoothing."""

from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft

from ..core import checks
from ..core.arrays import Floats
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import Outcome, admit
from ..core.grid import mean_step
from ..core.history import attrs_with_step, history
from ..core.instrument import Instrument
from ..core.wording import RecordedStep, in_figures
from .catalogue import preparation_step
from .point_noise import noise_power

SMOOTHING_METHODS = {"savitzky-golay": "Savitzky–Golay filter", "whittaker": "Whittaker smoother"}
_MOST_POINTS, _MOST_ORDER = 1001, 6
_STIFFEST = 1e13  # beyond it the banded solver loses the data in rounding
# The window that restores single points best already blunts bands by as much as a fit can detect.
_CAUTION = 0.6
_TOLERATED = 1.4  # times the gentle window


def _in_words(step: RecordedStep) -> str:
    kind = f"polynomials of degree {step['order']}"
    if step["method"] == "whittaker":
        kind = f"differences of order {step['order'] // 2 + 1}"
    if step["points"] or step["width"]:
        window = f"of {step['points']} points" if step["points"] else f"of {step.length('width')}"
    else:
        used = step.notes.get("points")
        window = f"of {' to '.join(map(in_figures, used))} points, " if used else ""
        window += "chosen from the noise"
    return f"The spectra were smoothed with a {SMOOTHING_METHODS[step['method']]} ({kind}, window {window})."


@preparation_step(_in_words)
def smooth(
    spectrum: xr.DataArray,
    method: str = "savitzky-golay",
    *,
    width: float | None = None,
    points: int | None = None,
    order: int = 4,
) -> xr.DataArray:
    """Smooth each spectrum. The coordinate ``points`` holds the window that was used.

    Smoothing is for the eye: it adds no information, and a later fit is no more precise for it. Later fits
    read the window from the history, and smooth their model alike.

    Parameters
    ----------
    spectrum
        One spectrum or a stack. Remove spikes first.
    method
        ``"savitzky-golay"`` fits a polynomial in a moving window. ``"whittaker"`` penalizes roughness; it is
        set to pass the same detail, and leaves less fine ripple.
    width, points
        The window, in the axis' unit or as an odd number of points up to 1,001. Raising it lowers the noise,
        and flattens bands; you are warned once a fit would notice. With neither, it is chosen for each
        spectrum from its noise, so that bands keep their shapes; all but noiseless data stay as they are.
    order
        The degree of the polynomial, up to 6. Raising it keeps sharper bands, and more noise. Whittaker's
        differences are of order ``order // 2 + 1``, which leaves the same polynomials untouched.

    Examples
    --------
    >>> noisy, truth = fd.examples.amide(snr=100), fd.examples.amide()
    >>> bool((fd.smooth(noisy) - truth).std() < 0.8 * (noisy - truth).std())
    True
    """
    data = admit(spectrum)
    method = checks.choice("method", method, SMOOTHING_METHODS)
    order = checks.whole("order", order, 0, _MOST_ORDER)
    if width is not None and points is not None:
        raise InputError("Give either width or points, not both.")
    window = None if points is None else checks.whole("points", points, 3, _MOST_POINTS)
    if width is not None:
        window = 2 * round(min(checks.positive("width", width) / data.step, 1e9) / 2 - 0.5 + 1e-6) + 1
    if window is not None:
        _check_window(window, order, min(len(data.x), _MOST_POINTS), data.step, data.unit)
    instrument = Instrument.of(spectrum.attrs)

    def kernel(x: Floats, rows: Floats) -> Outcome:
        if window is None:
            windows = np.array([_gentle_window(row, mean_step(x), order, instrument) for row in rows])
        else:
            windows = np.full(len(rows), min(window, len(x) - 1 + len(x) % 2))
        values = np.array(rows)
        for each in np.unique(windows[windows > order + 1]):
            run = _whittaker if method == "whittaker" else _savitzky_golay
            values[windows == each] = run(rows[windows == each], int(each), order)
        if window is not None:
            at = np.ptp(rows, axis=1).argmax()
            _warn_if_blunting(
                rows[at], values[at], window, _gentle_window(rows[at], mean_step(x), order, instrument)
            )
        return Outcome(values, {"points": windows})

    arguments = {"method": method, "width": width, "points": points, "order": order}
    result = data.apply(kernel, "smooth", arguments, even=True, diagnostics=("points",))
    notes = {**history(result)[-1].get("notes", {}), "step": data.step}  # later fits apply the same filter
    if window is None and not data.is_lazy and np.isfinite(used := result["points"].values).any():
        notes["points"] = np.unique([np.nanmin(used), np.nanmax(used)])
    result.attrs = attrs_with_step(spectrum, "smooth", arguments, notes)
    return result


def _check_window(window: int, order: int, most: int, step: float, unit: str) -> None:
    least = order + 3 - order % 2
    if not least <= window <= most or window % 2 == 0:
        raise InputError(
            f"The smoothing window holds {window:,} points. It needs an odd number from {least} to {most:,}, "
            f"which is {least * step:.3g} to {most * step:.4g} {unit}."
        )


@lru_cache(256)
def _basis(window: int, order: int) -> Floats:
    """Orthonormal polynomials over a window. SciPy's filter loses its digits in long ones."""
    return np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, window), order))[0]


def _taps(window: int, order: int) -> Floats:
    return _basis(window, order) @ _basis(window, order)[window // 2]


def _savitzky_golay(rows: Floats, window: int, order: int) -> Floats:
    from scipy.ndimage import correlate1d

    basis, half = _basis(window, order), window // 2
    values = correlate1d(rows, _taps(window, order), axis=1)
    values[:, :half] = rows[:, :window] @ basis @ basis[:half].T
    values[:, -half:] = rows[:, -window:] @ basis @ basis[-half:].T
    return values


def _whittaker(rows: Floats, window: int, order: int) -> Floats:
    from scipy import sparse
    from scipy.linalg import solveh_banded

    count, differences = rows.shape[1], order // 2 + 1
    frequencies, response = _response(window, order, 64 * window)
    cutoff = frequencies[np.argmax(response < 0.5)]
    stiffness = (2 * np.sin(np.pi * cutoff)) ** (-2 * differences)
    if stiffness > _STIFFEST:
        raise InputError(Diagnostic("whittaker_too_stiff", order=order))
    stencil = np.diff(np.eye(differences + 1), differences)[:, 0]
    rough = sparse.diags(list(stencil), range(differences + 1), shape=(count - differences, count))
    penalty = stiffness * (rough.T @ rough)
    bands = np.array([np.pad(penalty.diagonal(k), (0, k)) for k in range(differences + 1)])
    bands[0] += 1
    mean = rows.mean(axis=1, keepdims=True)
    return mean + solveh_banded(bands, (rows - mean).T, lower=True).T


def _response(window: int, order: int, count: int) -> tuple[Floats, Floats]:
    """A Savitzky-Golay filter's gain at each frequency, per point, of a transform of ``count`` points."""
    taps = np.roll(np.pad(_taps(window, order), (0, 2 * count - window)), -(window // 2))
    return fft.rfftfreq(2 * count)[:count], fft.rfft(taps).real[:count]


def _gentle_window(y: Floats, step: float, order: int, instrument: Instrument | None) -> int:
    """A share of the window with the least estimated squared error (Mallows' Cp), or 1 for none."""
    count, least = len(y), order + 3 - order % 2
    most, scale = min(count // 3, _MOST_POINTS), np.ptp(y)
    if not scale or most < least:
        return 1
    power, noise = noise_power(y / scale, step, instrument)
    windows, gains = _candidates(least, most, order, count)
    risks = (1 - gains) ** 2 @ (power - noise) + gains**2 @ noise
    if risks.min() >= noise.sum():
        return 1
    return max(int(_CAUTION * windows[risks.argmin()]) // 2 * 2 + 1, least)


@lru_cache(4)
def _candidates(least: int, most: int, order: int, count: int) -> tuple[Any, Floats]:
    windows = np.unique(np.geomspace(least, most, 30).astype(int) // 2 * 2 + 1)
    return windows, np.array([_response(int(window), order, count)[1] for window in windows])


def _warn_if_blunting(y: Floats, smoothed: Floats, window: int, gentle: int) -> None:
    if window > _TOLERATED * gentle and np.abs(y - smoothed).max() > 1e-3 * np.ptp(y):
        warn(Diagnostic("smoothing_blunts", points=window, gentle=gentle))
