"""Showing what the methods gave: curves, peak labels and the table that compares them."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ...core.diagnostics import Voice
from ...core.history import history
from ...enhance.peaks import find_peaks
from ..parts import SpectrumPlot, Table
from .methods import METHODS, Attempt

_LISTED_MAXIMA = 8


def draw_curves(
    plot: SpectrumPlot, measured: xr.DataArray, curves: Mapping[str, xr.DataArray], by_method: bool, verb: str
) -> dict[str, xr.Dataset]:
    """Draw each method's curve, and return its maxima. ``verb`` says what a lone method has done."""
    plot.hide(*METHODS.keys() - curves.keys())
    peaks = {}
    for method, values in curves.items():
        label = METHODS[method].title if by_method else f"{verb} ({_figures(values)})"
        if method == "second-derivative":
            values, label = _upright(values, measured), "Second derivative, inverted and scaled"
        plot.curve(method, values, label, METHODS[method].color)
        peaks[method] = find_peaks(values)
    return peaks


def label_peaks(plot: SpectrumPlot, peaks: xr.Dataset | None) -> None:
    if peaks is None:
        plot.hide("peak labels")
    else:
        plot.label_peaks(*(peaks.variables[name].values for name in ("position", "height", "prominence")))


def show_comparison(
    table: Table, attempts: Mapping[str, Attempt | None], peaks: Mapping[str, xr.Dataset], unit: str
) -> None:
    """A method that is still running has None for its attempt."""
    rows, say = [], Voice("deconvolution").say
    for method, attempt in attempts.items():
        if attempt is None or attempt.values is None:
            why = say(attempt.error) if attempt and attempt.error else "not yet computed"
            rows.append([METHODS[method].title, why, ""])
            continue
        foot = 0.0 if method == "second-derivative" else float(attempt.values.min())
        heights = peaks[method].height.values - foot
        count = min(_LISTED_MAXIMA, (heights >= 0.1 * heights.max(initial=0)).sum())
        tallest = np.sort(peaks[method].position.values[np.argsort(-heights)[:count]])
        outcome = ". ".join([_figures(attempt.values), *map(say, attempt.warnings)])
        x = attempt.values[attempt.values.dims[0]].values
        decimals = max(1, int(np.ceil(-np.log10(np.ptp(x) / len(x)))))  # enough to tell points apart
        rows.append([METHODS[method].title, outcome, ", ".join(f"{at:.{decimals}f}" for at in tallest)])
    table.show(["Method", "Outcome", f"Tallest maxima ({unit})"], rows)


def _upright(derivative: xr.DataArray, measured: xr.DataArray) -> xr.DataArray:
    """A second derivative turned over and stretched across the measured spectrum's range."""
    beside = measured.sel({derivative.dims[0]: derivative[derivative.dims[0]]})
    stretch = float(beside.max() - beside.min()) / (float(derivative.max() - derivative.min()) or 1)
    return derivative.copy(data=float(beside.max()) - stretch * (derivative.values - float(derivative.min())))


def _figures(narrowed: xr.DataArray) -> str:
    """What a method reports of its result, in one line."""
    known = {**narrowed.attrs, **narrowed.coords}
    step = history(narrowed)[-1]["step"]
    if step == "deconvolve_maxent":
        outcome = "converged" if known["converged"] else "not converged"
        return f"χ² {float(known['reduced_chi2']):.2f} a point, {outcome}"
    parts = []
    if step == "deconvolve":
        parts.append(f"noise gain {known['noise_gain']:.3g}")
    if step == "deconvolve_derivative":
        parts.append(f"narrowed {known['narrowing']:.1f} times")
    if (snr := known.get("expected_snr")) is not None:
        parts.append("S/N over 1,000,000" if snr > 1e6 else f"S/N about {float(f'{snr:.2g}'):,g}")
    return ", ".join(parts)
