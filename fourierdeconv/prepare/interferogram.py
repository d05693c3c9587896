"""From a spectrum to its interferogram, and from any interferogram to a spectrum."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft

from ..core import checks
from ..core.arrays import Floats, Region
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import admit
from ..core.grid import bridge_gaps, even_grid, fill_gaps, interpolate, is_even, mean_step
from ..core.history import attrs_with_step
from ..core.instrument import max_opd
from ..core.spectra import dim_of_unit
from ..core.units import NM_PER_CM, find_unit, reciprocal
from ..core.windows import window_name
from ..core.wording import RecordedStep, in_figures, window_words
from ..io.scans import centre_burst
from .catalogue import preparation_step
from .intensity import absorbance
from .mertz import Mertz
from .new_axis import onto_axis, require_values, spectral_axis, without

_QUANTITIES = ("absorbance", "transmittance", "reflectance")
_SCAN_ATTRS = (
    "folding_limit",
    "phase_resolution",
    "zero_filling",
    "spectral_step",
    "spectral_range",
    "units",
)
_LONGEST_TRANSFORM, _MOST_ZERO_FILLING = 2**26, 256


def _transform_in_words(step: RecordedStep) -> str:
    if not step.arguments:
        return "The interferograms were transformed back into spectra."
    resolution = step["resolution"] or step.result.attrs.get("resolution")
    return (
        "Interferograms were Fourier-transformed with Mertz "
        f"phase correction and {window_words(step['apodization'])} "
        + (f"apodization at a resolution of {in_figures(resolution)} cm⁻¹" if resolution else "apodization")
        + (
            "."
            if step["background"] is None
            else f", and ratioed against a background to give {step['quantity']}."
        )
    )


@preparation_step(lambda _: "The spectra were Fourier-transformed into interferograms.")
def to_interferogram(spectrum: xr.DataArray) -> xr.DataArray:
    """The Fourier transform of a spectrum, ∫ S(ν) exp(2πi ν x) dν, over path differences x from zero up.

    It is complex. A Lorentzian band of area A and width γ has the magnitude A exp(-π γ x), which is a
    straight line on a logarithmic scale. ``to_spectrum`` is the inverse: exact on an even axis, and through a
    spline on an uneven one. For a spectrum in nm, ``opd`` is in 1/nm.

    Examples
    --------
    >>> s = fd.examples.amide()
    >>> bool(np.allclose(fd.to_spectrum(fd.to_interferogram(s)), s))
    True
    """
    data = admit(spectrum)
    require_values(data, 8)
    data.warn_of_gaps()
    axis, grid = data.axis_only(), even_grid(data.x)
    opd = fft.rfftfreq(len(grid), data.step)
    phase = _phase(grid, opd)

    def kernel(block: Any) -> Any:
        rows = np.array(axis.as_rows(block))
        usable = np.isfinite(rows).sum(axis=1) >= 8
        for row in np.flatnonzero(usable & ~np.isfinite(rows).all(axis=1)):
            warn(Diagnostic("missing_points_bridged"))
            rows[row] = bridge_gaps(axis.x, rows[row])
        rows[~usable] = 0
        if not axis.is_even:
            filled, rows, _ = fill_gaps(axis.x, rows)
            rows = interpolate(filled, np.array([bridge_gaps(filled, row) for row in rows]), grid)
        values = fft.rfft(rows).conj() * phase
        return np.where(usable[:, None], values, np.nan)

    # What the inverse needs rides on the coordinate, where it outlasts arithmetic.
    x = spectrum[data.dim].values.astype(float)
    is_plain = np.array_equal(x, np.linspace(x[0], x[-1], len(x)))
    described = {
        "units": reciprocal(data.unit),
        "long_name": "optical path difference",
        "spectral_axis": x[[0, -1]] if is_plain else x,
        "spectral_points": len(x),
    }
    result = onto_axis(data.source, data.dim, xr.Variable("opd", opd, described), kernel, complex)
    notes = None if data.is_even else {"resampled": True, "even_step": data.step}
    attrs = attrs_with_step(spectrum, "to_interferogram", {}, notes)
    held = {f"spectral_{name}": attrs.pop(name) for name in ("long_name", "units") if name in attrs}
    return result.assign_attrs(attrs | held, long_name="interferogram")


def _phase(grid: Floats, opd: Floats) -> Any:
    """What turns the sum over a grid's points into the integral over its positions."""
    return mean_step(grid) * np.exp(2j * np.pi * (grid[0] * opd % 1))


@preparation_step(_transform_in_words)
def to_spectrum(
    interferogram: xr.DataArray,
    background: xr.DataArray | None = None,
    *,
    quantity: str = "absorbance",
    apodization: str | None = None,
    resolution: float | None = None,
    zero_filling: int | None = None,
    phase_resolution: float | None = None,
    region: Region | None = None,
) -> xr.DataArray:
    """Transform a measured interferogram, with Mertz phase correction, or invert ``to_interferogram``.

    Settings left out are the instrument's, as ``read_interferogram`` found them in the file. Forward and
    backward scans are transformed apart and averaged. The result of ``to_interferogram`` takes no settings.

    Parameters
    ----------
    interferogram
        Over ``opd`` in cm, in even steps; single-sided or double-sided. Other dimensions pass through.
    background
        The background's interferogram. Without it the result is a single beam.
    quantity
        What to make of sample and background: ``"absorbance"``, or their ratio, labelled ``"transmittance"``
        or ``"reflectance"``.
    apodization
        One of ``FILTERS``; Happ-Genzel if the file names none.
    resolution
        In cm-1. Raising it cuts the scan shorter: broader bands and less noise.
    zero_filling
        The length of the transform over that of the scan's long side, rounded up to a power of two. Raising
        it gives more points, but no more resolution. Below 2, information is lost. At most 256.
    phase_resolution
        In cm-1; 32 if the file gives none. Raising it makes the phase smoother.
    region
        The range to keep, in cm-1.

    Examples
    --------
    >>> import xarray as xr
    >>> opd = np.arange(-200, 2000) / 8000
    >>> scan = np.exp(-np.pi * 100 * abs(opd)) * np.cos(2 * np.pi * 1500 * opd + 0.3)
    >>> round(float(fd.to_spectrum(xr.DataArray(scan, {"opd": opd})).idxmax()))
    1500
    """
    if not isinstance(interferogram, xr.DataArray) or "opd" not in interferogram.indexes:
        raise InputError(
            "Expected an interferogram: a DataArray over 'opd'. Get one from read_interferogram(path) or "
            "to_interferogram(spectrum)."
        )
    settings = (background, apodization, resolution, zero_filling, phase_resolution, region)
    if interferogram.dtype.kind == "c":
        if any(setting is not None for setting in settings):
            raise InputError("The result of to_interferogram is inverted exactly, and takes no settings.")
        return _invert(interferogram)

    quantity = checks.choice("quantity", quantity, _QUANTITIES)
    sample, attrs = _Scans.of("interferogram", interferogram), interferogram.attrs
    blank = None if background is None else _Scans.of("background", background, like=sample)
    longest = min(scans.long_side for scans in (sample, blank) if scans) * sample.step
    reach, nominal = _reach(attrs, resolution, longest)
    apodization = window_name(apodization or attrs.get("apodization", "happ-genzel"), "apodization")
    if phase_resolution is None:
        phase_resolution = attrs.get("phase_resolution", 32)
    phase_reach = max(1 / checks.positive("phase_resolution", phase_resolution) / sample.step, 2)
    size = _transform_size(attrs, zero_filling, reach / sample.step, sample.step)
    x = fft.rfftfreq(size, sample.step)
    kept = _kept(x, region, attrs)

    def single_beam(scans: _Scans) -> xr.DataArray:
        mertz = Mertz(scans.centre, reach / sample.step, phase_reach, apodization, size)
        axis = spectral_axis("wavenumber", x[kept])
        beams = onto_axis(scans.data, "opd", axis, lambda rows: 2 * scans.step * mertz(rows)[:, kept])
        return beams.mean("scan", skipna=False) if "scan" in beams.dims else beams

    result = single_beam(sample)
    if blank is not None:
        full = single_beam(blank).values.ravel()
        ratio = absorbance if quantity == "absorbance" else _ratio
        result = onto_axis(result, "wavenumber", result.wavenumber.variable, lambda rows: ratio(rows, full))
    arguments = {
        "background": None if blank is None else blank.data.drop_attrs(deep=False),
        "quantity": quantity,
        "apodization": apodization,
        "resolution": resolution,
        "zero_filling": zero_filling,
        "phase_resolution": phase_resolution,
        "region": None if region is None else checks.interval("region", region),
    }
    return result.assign_attrs(
        without(attrs_with_step(interferogram, "to_spectrum", arguments), *_SCAN_ATTRS),
        long_name="single beam" if blank is None else quantity,
        resolution=nominal,
        max_opd=reach,
        apodization=apodization,
    )


def _ratio(sample: Floats, background: Floats) -> Floats:
    return sample / np.where(background == 0, np.nan, background)


@dataclass(frozen=True)
class _Scans:
    """A checked, ascending interferogram, its step in cm and the point of its centre burst."""

    data: xr.DataArray
    step: float
    centre: int

    @property
    def long_side(self) -> int:
        return max(self.centre, self.data.sizes["opd"] - 1 - self.centre)

    @staticmethod
    def of(name: str, data: Any, like: "_Scans | None" = None) -> "_Scans":
        if not isinstance(data, xr.DataArray) or "opd" not in data.indexes or data.dtype.kind not in "fiu":
            raise InputError(
                f"The {name} must be a measured interferogram, from read_interferogram. To divide by a "
                "single beam, use to_absorbance."
            )
        data = data.sortby("opd").astype(float)
        length = find_unit(label := data.opd.attrs.get("units", "cm"))
        if length is None or length.dim != "wavelength":
            raise InputError(f"The {name}'s opd is in {label!r}, which is no length. Give it in cm.")
        if length.name != "cm":
            data = data.assign_coords(opd=data.opd.values * length.size / NM_PER_CM)
        opd = data.opd.values.astype(float)
        if len(opd) < 16 or not opd[-1] > opd[0] or not is_even(opd):
            raise InputError(f"The {name} needs at least 16 points in even steps of opd.")
        centre = int(np.abs(opd).argmin())
        if data.chunks is None:
            rows = data.transpose(..., "opd").values.reshape(-1, len(opd))
            rows = rows[np.isfinite(rows).all(axis=1)][:16]
            if not len(rows):
                raise InputError(f"The {name} has missing values, so it cannot be transformed.")
            if np.ptp(rows) and abs(centre_burst(rows) - centre) > 8:  # opd does not count from the burst
                centre = centre_burst(rows)
        if min(centre, len(opd) - 1 - centre) < 4:
            raise InputError(f"Phase correction needs points on both sides of the {name}'s centre burst.")
        if like and not math.isclose(mean_step(opd), like.step, rel_tol=1e-4):
            raise InputError(Diagnostic("scans_sampled_differently"))
        if like and data.size > len(opd) * data.sizes.get("scan", 1):
            raise InputError("The background must be one measurement, not a series. Pick one with isel.")
        return _Scans(data, mean_step(opd), centre)


def _reach(attrs: Any, resolution: float | None, longest: float) -> tuple[float, float]:
    """Where the apodization ends, and the resolution that the vendor would call that."""
    reach = max_opd(attrs) or longest
    product = reach * float(attrs.get("resolution", 1 / reach))  # 0.9 for Bruker, about 1 for others
    if resolution is not None:
        reach = product / checks.positive("resolution", resolution)
        if reach > 1.01 * longest:
            raise InputError(
                f"The scan is too short for that. The best resolution is {product / longest:.3g} cm-1."
            )
    reach = longest if reach > 1.01 * longest else reach
    return reach, float(f"{product / reach:.6g}")


def _transform_size(attrs: Any, zero_filling: int | None, points: float, step: float) -> int:
    if points < 4:
        raise InputError("That resolution leaves fewer than 4 points of the scan. Choose a smaller number.")
    if zero_filling is None and attrs.get("spectral_step"):
        size = round(
            1 / (step * checks.positive("The interferogram's spectral_step", attrs["spectral_step"]))
        )
    else:
        factor = attrs.get("zero_filling", 2) if zero_filling is None else zero_filling
        size = checks.whole("zero_filling", factor, maximum=_MOST_ZERO_FILLING) * 2 ** math.ceil(
            math.log2(points) - 1e-6
        )
    if not 4 <= size <= _LONGEST_TRANSFORM:
        raise InputError(f"A transform of {size:,} points is out of range. Choose another zero filling.")
    return size


def _kept(x: Floats, region: Region | None, attrs: Any) -> Any:
    if region is None:
        # Vendors keep the points on either side of the range's ends.
        low, high = checks.interval("spectral_range", attrs.get("spectral_range", (0, np.inf)))
        low, high = low - 0.95 * x[1], high + 0.95 * x[1]
    else:
        low, high = checks.interval("region", region)
    kept = (x >= low) & (x <= high)
    if kept.sum() < 2:
        raise InputError(f"The region holds fewer than 2 points. The spectrum runs from 0 to {x[-1]:g} cm-1.")
    return kept


def _invert(interferogram: xr.DataArray) -> xr.DataArray:
    described = interferogram.opd.attrs
    if not {"spectral_axis", "spectral_points"} <= described.keys():
        raise InputError(
            "A complex interferogram must come from to_interferogram, which notes the spectrum's axis in the "
            "attrs of opd. Give a measured one as real numbers."
        )
    x, count = np.asarray(described["spectral_axis"], float), int(described["spectral_points"])
    x = x if len(x) == count else np.linspace(x[0], x[-1], count)
    ascending, rank = np.sort(x), np.argsort(np.argsort(x))
    grid, opd = even_grid(ascending), interferogram.opd.values
    whole = fft.rfftfreq(len(grid), mean_step(grid))
    if len(opd) > len(whole) or not np.allclose(opd, whole[: len(opd)], rtol=1e-6, atol=0):
        raise InputError(
            "The opd axis was changed. It may be cut short, but must start at 0 and keep its step."
        )
    phase = _phase(grid, whole[: len(opd)])

    def kernel(rows: Any) -> Floats:
        values = fft.irfft((rows / phase).conj(), len(grid))
        if not is_even(ascending):
            values = interpolate(grid, np.nan_to_num(values), ascending) + 0 * values[:, :1]
        return values[:, rank]

    unit = str(described.get("units", "cm"))
    unit = unit.removeprefix("1/") if unit.startswith("1/") else "cm-1"
    attrs = without(attrs_with_step(interferogram, "to_spectrum", {}), "long_name")
    held = {
        name: attrs.pop(f"spectral_{name}") for name in ("long_name", "units") if f"spectral_{name}" in attrs
    }
    # Dask warns if it is told that complex input gives real output.
    result = onto_axis(interferogram, "opd", spectral_axis(dim_of_unit(unit), x, unit), kernel, complex).real
    return result.assign_attrs(attrs | held)
