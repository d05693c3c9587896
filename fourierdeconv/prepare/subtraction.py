"""Subtracting the spectrum of a solvent or of water vapour."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..core import checks
from ..core.arrays import Floats, Mask, Region
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import OK, Admitted, Outcome, admit
from ..core.wording import RecordedStep, in_figures
from .catalogue import preparation_step
from .reference import Reference

_WATER_WINDOW = (1750.0, 2300.0)  # liquid water's combination band, between carbonyl bands and CO2
_VAPOUR_BAND = (1300.0, 2000.0)
_VAPOUR_LAG = 3.0  # cm-1: about half the spacing of the rotational lines
_MIN_POINTS = 16


def _in_words(step: RecordedStep) -> str:
    what = "the solvent" if step.name == "subtract_solvent" else "water vapour"
    factor = f"fitted{step.over}" if step["factor"] is None else f"of {in_figures(step['factor'])}"
    return f"A spectrum of {what} was subtracted, with a factor {factor}."


@preparation_step(_in_words)
def subtract_solvent(
    spectrum: xr.DataArray,
    reference: xr.DataArray,
    factor: float | None = None,
    *,
    region: Region | None = None,
) -> xr.DataArray:
    """Subtract a multiple of the solvent's spectrum. The coordinate ``factor`` holds each multiple.

    Parameters
    ----------
    spectrum
        One spectrum or a stack, in absorbance or Raman intensity.
    reference
        The solvent or buffer alone. It may be on another grid.
    factor
        Raising it subtracts more. Left out, it is fitted to each spectrum so that what is left in ``region``
        is as straight as can be.
    region
        Where the solvent has a band and the solute has none. Left out, it is 1750 to 2300 cm-1 if the
        reference has a band there, as water does, and otherwise the whole spectrum.

    Examples
    --------
    >>> x = np.arange(1500.0, 2400)
    >>> water = np.exp(-(((x - 1645) / 50) ** 2)) + 0.2 * np.exp(-(((x - 2130) / 130) ** 2))
    >>> solution = fd.spectrum(x, 0.97 * water + 0.02 * np.exp(-(((x - 1655) / 25) ** 2)))
    >>> round(float(fd.subtract_solvent(solution, fd.spectrum(x, water)).factor), 4)
    0.97
    """
    data = admit(spectrum, min_points=_MIN_POINTS, needs_absorbance=True)
    solvent = Reference.of("solvent reference", reference, data)
    if factor is not None:
        return _subtract("subtract_solvent", data, solvent, solvent.values, factor, region)
    if region is None and _covers(data, solvent, _WATER_WINDOW) and _has_band(data, solvent, _WATER_WINDOW):
        region = _WATER_WINDOW
    inside = _fitted_points(data, solvent, region)
    # Across the whole spectrum, only local slopes can tell the solvent's bands from the solute's.
    lag = max(inside.sum() // (200 if region is None else 8), 1)
    fit = _FactorFit(inside, solvent.values, lambda rows: rows[:, lag:] - rows[:, :-lag], 0.8, "weak_solvent")
    return _subtract("subtract_solvent", data, solvent, solvent.values, fit, region)


@preparation_step(_in_words)
def subtract_vapour(
    spectrum: xr.DataArray,
    reference: xr.DataArray,
    factor: float | None = None,
    *,
    region: Region | None = None,
) -> xr.DataArray:
    """Subtract the lines of water vapour. The coordinate ``factor`` holds each multiple of the reference.

    Parameters
    ----------
    spectrum
        One infrared spectrum or a stack, in absorbance.
    reference
        The atmosphere, from the same instrument at the same resolution. Its lines may point either way, and
        it may be on another grid.
    factor
        Raising it subtracts more. Left out, it is fitted to each spectrum so that what is left in ``region``
        is as smooth as can be.
    region
        Left out, it is the bending band, 1300 to 2000 cm-1, or the whole spectrum if that lies elsewhere.

    Examples
    --------
    >>> s = fd.examples.amide()
    >>> lines = s.copy(data=np.cos(s.wavenumber.values / 3) ** 8)
    >>> round(float(fd.subtract_vapour(s - 0.3 * lines, lines).factor), 3)
    -0.3
    """
    data = admit(spectrum, min_points=_MIN_POINTS, needs_absorbance=True)
    vapour = Reference.of("vapour reference", reference, data, keeps_uncovered=True)
    lines = np.nan_to_num(vapour.values)
    if factor is not None:
        return _subtract("subtract_vapour", data, vapour, lines, factor, region)
    if region is None and _covers(data, vapour, _VAPOUR_BAND):
        region = _VAPOUR_BAND
    inside = _fitted_points(data, vapour, region)
    step = np.median(np.diff(data.x[inside]))
    lag = int(np.clip(round(_VAPOUR_LAG / step) if data.dim == "wavenumber" else 1, 1, inside.sum() // 8))

    def fine_structure(rows: Floats) -> Floats:
        for _ in range(4):
            rows = rows[:, lag:] - rows[:, :-lag]
        return rows

    fit = _FactorFit(inside, vapour.values, fine_structure, 0.6, "poor_vapour")
    return _subtract("subtract_vapour", data, vapour, lines, fit, region)


def _covers(data: Admitted, reference: Reference, region: Region) -> bool:
    x = data.x[data.inside(region, 0) & np.isfinite(reference.values)]
    return data.dim == "wavenumber" and len(x) >= _MIN_POINTS and float(np.ptp(x)) >= 190


def _has_band(data: Admitted, reference: Reference, region: Region) -> bool:
    """Whether the reference bends there by far more than its noise, and by a fair part of its height."""
    inside = data.inside(region) & np.isfinite(reference.values)
    x, y = data.x[inside], reference.values[inside]
    bend = np.std(y - np.polynomial.Polynomial.fit(x, y, 1)(x))
    return bool(bend > 7 * np.median(np.abs(np.diff(y, 2))) and bend > 1e-3 * np.nanstd(reference.values))


def _fitted_points(data: Admitted, reference: Reference, region: Region | None) -> Mask:
    inside = data.inside(region, _MIN_POINTS) & np.isfinite(reference.values)
    if inside.sum() < _MIN_POINTS:
        raise InputError(f"The reference has fewer than {_MIN_POINTS} points in the region. Choose another.")
    return inside


@dataclass(frozen=True)
class _FactorFit:
    """Regresses a filtered spectrum on the filtered reference, plus a constant.

    It minimizes absolute deviations, so that a band of the solute or a spike does not pull the factor. It
    warns with the code ``doubt`` where more than the part ``tolerated`` of the filtered spectrum is left.
    """

    inside: Mask
    reference: Floats
    filter: Callable[[Floats], Floats]
    tolerated: float
    doubt: str

    def __post_init__(self) -> None:
        values = self.reference[None, self.inside]
        if np.ptp(self.filter(values)) <= 1e-12 * np.abs(values).max():
            raise InputError("The reference has no band in the region. Choose another, or give the factor.")

    def __call__(self, rows: Floats) -> Floats:
        pattern, observed = self.filter(self.reference[None, self.inside]), self.filter(rows[:, self.inside])
        present = np.isfinite(observed)
        usable = present.sum(axis=1) >= 4
        present, whole = present[usable], observed[usable]
        observed = np.where(present, whole, 0)
        weights = present.astype(float)
        before = np.nansum(np.abs(whole - np.nanmedian(whole, axis=1, keepdims=True)), axis=1)
        for _ in range(20):
            weights /= weights.sum(axis=1, keepdims=True)
            u, v = (values - (weights * values).sum(axis=1, keepdims=True) for values in (pattern, observed))
            slope = (weights * u * v).sum(axis=1) / np.maximum((weights * u * u).sum(axis=1), 1e-300)
            misfit = np.abs(v - slope[:, None] * u) * present
            weights = present / np.maximum(misfit, 0.05 * misfit.mean(axis=1, keepdims=True) + 1e-150)
        if (misfit.sum(axis=1) > self.tolerated * before).any():
            warn(Diagnostic(self.doubt))
        factors = np.full(len(rows), np.nan)
        factors[usable] = slope
        return factors


def _subtract(
    step: str,
    data: Admitted,
    reference: Reference,
    values: Floats,
    factor: float | _FactorFit,
    region: Region | None,
) -> xr.DataArray:
    given = None if isinstance(factor, _FactorFit) else checks.number("factor", factor)

    def kernel(_: Floats, rows: Floats) -> Outcome:
        rows = np.where(np.isfinite(rows), rows, np.nan)
        factors = factor(rows) if isinstance(factor, _FactorFit) else np.full(len(rows), given)
        failed = np.isnan(factors) | np.isnan(rows).all(axis=1)
        status = np.where(failed, "Too many points of the region are missing.", OK)
        return Outcome(rows - factors[:, None] * values, {"factor": factors}, status)

    quantities = [each.attrs.get("long_name") for each in (data.source, reference.record)]
    if None not in quantities and str(quantities[0]).lower() != str(quantities[1]).lower():
        warn(Diagnostic("reference_of_other_quantity", own=quantities[0], other=quantities[1]))
    region = None if region is None else checks.interval("region", region)
    arguments = {"reference": reference.record, "factor": given, "region": region}
    return data.apply(kernel, step, arguments, gaps="keep", diagnostics=("factor",))
