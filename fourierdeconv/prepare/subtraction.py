"""Subtracting the spectrum of a solvent or of water vapour."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..core import checks
from ..core.arrays import Floats, Mask, Region
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import OK, Admitted, Outcome, admit
from ..core.history import attrs_with_step
from ..core.wording import RecordedStep, in_figures
from .baselines.subtract import line_through_ends
from .catalogue import preparation_step
from .reference import Reference

_WATER_WINDOW = (1750.0, 2300.0)  # liquid water's combination band, between carbonyl bands and CO2
_VAPOUR_BAND = (1300.0, 2000.0)
_VAPOUR_LAG = 3.0  # cm-1: about half the spacing of the rotational lines
_CO2_BANDS = ((2240.0, 2420.0), (640.0, 700.0))  # stretching and bending
_CO2_LAG = 6.0  # cm-1: its two branches bend within this, and the sample's bands there hardly do
_MIN_POINTS = 16
_SPECTRA_AT_ONCE = 1000


def _in_words(step: RecordedStep) -> str:
    what = "the solvent" if step.name == "subtract_solvent" else "water vapour"
    factor = f"fitted{step.over}" if step["factor"] is None else f"of {in_figures(step['factor'])}"
    co2 = " Carbon dioxide had a factor of its own." * bool(step.notes.get("co2"))
    if count := step.notes.get("references"):
        return f"A combination of {count} spectra of {what} was subtracted, with factors {factor}.{co2}"
    return f"A spectrum of {what} was subtracted, with a factor {factor}.{co2}"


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
        return _subtract(
            "subtract_solvent", data, solvent, [_Part("factor", solvent.values[None], factor)], region
        )
    if region is None and _covers(data, solvent, _WATER_WINDOW) and _has_band(data, solvent, _WATER_WINDOW):
        region = _WATER_WINDOW
    inside = _fitted_points(data, solvent, region)
    # Across the whole spectrum, only local slopes can tell the solvent's bands from the solute's.
    lag = max(inside.sum() // (200 if region is None else 8), 1)
    fit = _FactorFit(
        inside, solvent.values[None], lambda rows: rows[:, lag:] - rows[:, :-lag], 0.8, "weak_solvent"
    )
    return _subtract("subtract_solvent", data, solvent, [_Part("factor", solvent.values[None], fit)], region)


@preparation_step(_in_words)
def subtract_vapour(
    spectrum: xr.DataArray,
    reference: xr.DataArray | Sequence[xr.DataArray],
    factor: float | None = None,
    *,
    region: Region | None = None,
    co2_factor: float | None = None,
) -> xr.DataArray:
    """Subtract the lines of water vapour. The coordinate ``factor`` holds each multiple of the reference.

    If the reference has the bands of carbon dioxide, they get a multiple of their own, ``co2_factor``.

    Parameters
    ----------
    spectrum
        One infrared spectrum or a stack, in absorbance.
    reference
        The atmosphere, from the same instrument at the same resolution. Its lines may point either way, and
        it may be on another grid. Up to 20 references, as a stack or a list, are combined to suit each
        spectrum, which follows lines that shift or change with temperature. The factors are then the sums.
    factor
        Raising it subtracts more. Left out, it is fitted to each spectrum so that what is left in ``region``
        is as smooth as can be.
    region
        Left out, it is the bending band, 1300 to 2000 cm-1, or the whole spectrum if that lies elsewhere.
    co2_factor
        The multiple from 2240 to 2420 and from 640 to 700 cm-1. Left out, it is fitted as well, unless
        ``factor`` is given, which then holds throughout.

    Examples
    --------
    >>> s = fd.examples.amide()
    >>> lines = s.copy(data=np.cos(s.wavenumber.values / 3) ** 8)
    >>> round(float(fd.subtract_vapour(s - 0.3 * lines, lines).factor), 3)
    -0.3
    """
    data = admit(spectrum, min_points=_MIN_POINTS, needs_absorbance=True)
    vapour = Reference.several("vapour reference", reference, data)
    lines = np.nan_to_num(vapour.values)
    if len(lines) > 1 and (factor is not None or co2_factor is not None):
        raise InputError(
            "The factors of several references are always fitted. Leave them out, or give one reference."
        )
    parts = _carbon_dioxide(data, vapour, co2_factor) if factor is None or co2_factor is not None else []
    lines = lines - sum(part.values for part in parts)
    if factor is not None:
        return _subtract("subtract_vapour", data, vapour, [_Part("factor", lines, factor), *parts], region)
    if region is None and _covers(data, vapour, _VAPOUR_BAND):
        region = _VAPOUR_BAND
    inside = _fitted_points(data, vapour, region)
    if parts and (elsewhere := inside & ~parts[0].values.any(axis=0)).sum() >= _MIN_POINTS:
        inside = elsewhere
    step = np.median(np.diff(data.x[inside]))
    lag = int(np.clip(round(_VAPOUR_LAG / step) if data.dim == "wavenumber" else 1, 1, inside.sum() // 8))

    def fine_structure(rows: Floats) -> Floats:
        for _ in range(4):
            rows = rows[:, lag:] - rows[:, :-lag]
        return rows

    fit = _FactorFit(inside, vapour.values, fine_structure, 0.6, "poor_vapour")
    return _subtract("subtract_vapour", data, vapour, [_Part("factor", lines, fit), *parts], region)


def _carbon_dioxide(data: Admitted, vapour: Reference, factor: float | None) -> list["_Part"]:
    """The references' bands of CO2, above lines through their ends; nothing if they have none."""
    stretch, *others = (data.inside(band, 0) & vapour.covered for band in _CO2_BANDS)
    if data.dim != "wavenumber" or stretch.sum() < _MIN_POINTS:
        return []
    x, values = data.x, np.zeros(vapour.values.shape)
    for inside in (each for each in (stretch, *others) if each.sum() >= 4):
        values[:, inside] = [row - line_through_ends(x[inside], row) for row in vapour.values[:, inside]]
    if factor is not None:
        return [_Part("co2_factor", values, factor)]
    # Its flanks hold only noise.
    edges = np.abs(x - np.mean(_CO2_BANDS[0]))[stretch] > 0.4 * np.ptp(_CO2_BANDS[0])
    noise = np.abs(values[:, stretch][:, edges]).max(axis=1, initial=0) + 1e-9 * np.nanmax(
        np.abs(vapour.values)
    )
    if not (np.abs(values).max(axis=1) > 3 * noise).any():
        return []
    lag = int(np.clip(round(_CO2_LAG / np.median(np.diff(x[stretch]))), 1, stretch.sum() // 8))

    def bends(rows: Floats) -> Floats:
        return rows[:, 2 * lag :] - 2 * rows[:, lag:-lag] + rows[:, : -2 * lag]

    return [_Part("co2_factor", values, _FactorFit(stretch, values, bends, np.inf, "poor_vapour"))]


def _covers(data: Admitted, reference: Reference, region: Region) -> bool:
    x = data.x[data.inside(region, 0) & reference.covered]
    return data.dim == "wavenumber" and len(x) >= _MIN_POINTS and float(np.ptp(x)) >= 190


def _has_band(data: Admitted, reference: Reference, region: Region) -> bool:
    """Whether the reference bends there by far more than its noise, and by a fair part of its height."""
    inside = data.inside(region) & np.isfinite(reference.values)
    x, y = data.x[inside], reference.values[inside]
    bend = np.std(y - np.polynomial.Polynomial.fit(x, y, 1)(x))
    return bool(bend > 7 * np.median(np.abs(np.diff(y, 2))) and bend > 1e-3 * np.nanstd(reference.values))


def _fitted_points(data: Admitted, reference: Reference, region: Region | None) -> Mask:
    inside = data.inside(region, _MIN_POINTS) & reference.covered
    if inside.sum() < _MIN_POINTS:
        raise InputError(f"The reference has fewer than {_MIN_POINTS} points in the region. Choose another.")
    return inside


@dataclass(frozen=True)
class _FactorFit:
    """Regresses a filtered spectrum on the filtered rows of ``reference``, plus a constant.

    It minimizes absolute deviations, so that a band of the solute or a spike does not pull the factor. It
    warns with the code ``doubt`` where more than the part ``tolerated`` of the filtered spectrum is left.
    """

    inside: Mask
    reference: Floats
    filter: Callable[[Floats], Floats]
    tolerated: float
    doubt: str

    def __post_init__(self) -> None:
        values = self.reference[:, self.inside]
        if np.ptp(self.filter(values)) <= 1e-12 * np.abs(values).max():
            raise InputError("The reference has no band in the region. Choose another, or give the factor.")

    def __call__(self, rows: Floats) -> Floats:
        pattern, observed = self.filter(self.reference[:, self.inside]), self.filter(rows[:, self.inside])
        present = np.isfinite(observed)
        usable = present.sum(axis=1) >= 4
        present, whole = present[usable], observed[usable]
        observed = np.where(present, whole, 0)
        weights = present.astype(float)
        before = np.nansum(np.abs(whole - np.nanmedian(whole, axis=1, keepdims=True)), axis=1)
        for _ in range(20):
            weights /= weights.sum(axis=1, keepdims=True)
            u = pattern - (weights @ pattern.T)[..., None]
            v = observed - (weights * observed).sum(axis=1, keepdims=True)
            weighted = u * weights[:, None]
            normal = np.linalg.pinv(weighted @ u.swapaxes(1, 2), 1e-10, hermitian=True)
            slope = (normal @ (weighted @ v[..., None]))[..., 0]
            misfit = np.abs(v - (slope[:, None] @ u)[:, 0]) * present
            weights = present / np.maximum(misfit, 0.05 * misfit.mean(axis=1, keepdims=True) + 1e-150)
        if (misfit.sum(axis=1) / self.tolerated > before).any():
            warn(Diagnostic(self.doubt))
        factors = np.full((len(rows), len(pattern)), np.nan)
        factors[usable] = slope
        return factors


@dataclass(frozen=True)
class _Part:
    """Rows that are subtracted with a given or a fitted ``factor``, which the coordinate ``name`` reports."""

    name: str
    values: Floats
    factor: float | _FactorFit

    @property
    def given(self) -> float | None:
        return None if isinstance(self.factor, _FactorFit) else checks.number(self.name, self.factor)

    def factors(self, rows: Floats) -> Floats:
        if not isinstance(self.factor, _FactorFit):
            return np.full((len(rows), 1), self.given)
        blocks = np.array_split(rows, -(-len(rows) // _SPECTRA_AT_ONCE))
        return np.concatenate([self.factor(block) for block in blocks])


def _subtract(
    step: str, data: Admitted, reference: Reference, parts: list[_Part], region: Region | None
) -> xr.DataArray:
    def kernel(_: Floats, rows: Floats) -> Outcome:
        rows = np.where(np.isfinite(rows), rows, np.nan)
        own, *others = factors = [part.factors(rows) for part in parts]
        failed = np.isnan(own[:, 0]) | np.isnan(rows).all(axis=1)
        rows = rows - own @ parts[0].values
        for part, each in zip(parts[1:], others, strict=True):  # where its points are missing, it stays
            rows -= np.nan_to_num(each) @ part.values
        sums = {part.name: each.sum(axis=1) for part, each in zip(parts, factors, strict=True)}
        return Outcome(rows, sums, np.where(failed, "Too many points of the region are missing.", OK))

    quantities = [each.attrs.get("long_name") for each in (data.source, reference.record)]
    if None not in quantities and str(quantities[0]).lower() != str(quantities[1]).lower():
        warn(Diagnostic("reference_of_other_quantity", own=quantities[0], other=quantities[1]))
    region = None if region is None else checks.interval("region", region)
    arguments: dict[str, Any] = {"reference": reference.record, "factor": parts[0].given, "region": region}
    arguments |= {part.name: part.given for part in parts[1:] if part.given is not None}
    result = data.apply(kernel, step, arguments, gaps="keep", diagnostics=tuple(part.name for part in parts))
    notes = {"co2": len(parts) > 1, "references": len(parts[0].values) * (len(parts[0].values) > 1)}
    return result.assign_attrs(
        attrs_with_step(data.source, step, arguments, {n: v for n, v in notes.items() if v})
    )
