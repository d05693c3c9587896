"""Changing the unit of the spectral axis."""

from typing import Any

import numpy as np
import xarray as xr

from ..core import checks
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import admit
from ..core.history import attrs_with_step
from ..core.instrument import INSTRUMENT_ATTRS
from ..core.spectra import spectral_dim, unit_of
from ..core.units import NM_PER_CM, UNIT_OF_DIM, WAVENUMBERS_PER_EV
from ..core.wording import RecordedStep
from .catalogue import preparation_step
from .new_axis import axis_notes, spectral_axis, without


def _in_words(step: RecordedStep) -> str:
    axis = step.name.removeprefix("to_")
    axis = "Raman shift" if step["laser"] and axis == "wavenumber" else axis
    axis = "photon energy" if axis == "energy" else axis
    laser = f" (excitation at {step['laser']:.6g} nm)" if step["laser"] else ""
    return f"The axis was converted to {axis}{laser}{', conserving band areas' * bool(step['density'])}."


@preparation_step(_in_words)
def to_wavenumber(
    spectrum: xr.DataArray, *, laser: float | None = None, density: bool = False
) -> xr.DataArray:
    """Turn an axis into cm-1, on which electronic bands are symmetric. From nm, it becomes uneven.

    Parameters
    ----------
    spectrum
        One spectrum or a stack, in the unit that its axis names, such as nm, µm, Å or eV. If it is in cm-1
        already, it stays as it is.
    laser
        The exciting wavelength in nm, to get Raman shifts.
    density
        True for intensities per unit of the axis, such as corrected emission: they are rescaled so that areas
        stay. Absorbance and counts per pixel need no rescaling.

    Examples
    --------
    >>> fd.to_wavenumber(fd.spectrum([400, 500], [1, 2], "nm")).wavenumber.values
    array([20000., 25000.])
    """
    return _with_laser(spectrum, "wavenumber", laser, density)


@preparation_step(_in_words)
def to_wavelength(
    spectrum: xr.DataArray, *, laser: float | None = None, density: bool = False
) -> xr.DataArray:
    """Turn an axis into nm; the inverse of ``to_wavenumber``, with the same arguments.

    Examples
    --------
    >>> fd.to_wavelength(fd.spectrum([0, 1000], [1, 2]), laser=500).wavelength.values.round(1)
    array([500. , 526.3])
    """
    return _with_laser(spectrum, "wavelength", laser, density)


@preparation_step(_in_words)
def to_energy(spectrum: xr.DataArray, *, density: bool = False) -> xr.DataArray:
    """Turn an axis into eV, as the dimension ``energy``. From nm, it becomes uneven.

    Parameters
    ----------
    spectrum
        One spectrum or a stack. If it is in eV already, it stays as it is.
    density
        True applies the Jacobian, λ²/hc from nm, so that areas stay. It is for intensities per unit of the
        axis, such as corrected emission, whose maxima it moves. Absorbance needs none.

    Examples
    --------
    >>> fd.to_energy(fd.spectrum([400, 500], [1, 2], "nm")).energy.values.round(4)
    array([2.4797, 3.0996])
    """
    result, notes = _convert(spectrum, "energy", None, density)
    return result.assign_attrs(attrs_with_step(result, "to_energy", {"density": bool(density)}, notes))


def _with_laser(spectrum: xr.DataArray, dim: str, laser: float | None, density: bool) -> xr.DataArray:
    result, notes = _convert(spectrum, dim, laser, density)
    arguments = {"laser": laser, "density": bool(density)}
    return result.assign_attrs(attrs_with_step(result, f"to_{dim}", arguments, notes))


def _convert(
    spectrum: xr.DataArray, dim: str, laser: float | None, density: bool
) -> tuple[xr.DataArray, dict[str, Any] | None]:
    """The converted spectrum, and the notes for its history."""
    if not isinstance(spectrum, xr.DataArray):
        admit(spectrum)
    unit, old_dim = unit_of(spectrum, strict=True), spectral_dim(spectrum)
    source = admit(spectrum.assign_coords({old_dim: spectrum[old_dim].values}), min_points=2).source
    if unit.name == UNIT_OF_DIM[dim]:
        return spectrum.copy(), {"unchanged": True}
    x = source[old_dim].values.astype(float)
    origin = None if laser is None or dim == old_dim else NM_PER_CM / checks.positive("laser", laser)
    is_reciprocal = (dim == "wavelength") != (old_dim == "wavelength")
    with np.errstate(divide="ignore"):
        plain = unit.wavenumbers(x)
    absolute = origin - plain if origin and old_dim == "wavenumber" else plain
    if is_reciprocal and (bad := ~np.isfinite(absolute) | (absolute <= 0)).any():
        place = {"position": x[bad][0], "unit": unit.name, "dim": dim}
        raise InputError(Diagnostic("no_such_position", has_laser=bool(origin), **place))
    if is_reciprocal and laser is None and (known := spectrum.attrs.get("laser_wavelength")):
        warn(Diagnostic("shift_taken_as_absolute" if dim == "energy" else "laser_not_given", laser=known))

    if dim == old_dim:
        converted = x * unit.size
    elif dim == "wavelength":
        converted = NM_PER_CM / absolute
    else:
        converted = absolute / (WAVENUMBERS_PER_EV if dim == "energy" else 1)
    new_x = origin - converted if origin and dim == "wavenumber" else converted
    # |d old / d new| is the ratio of the absolute positions, both for a proportion and for a reciprocal.
    before = absolute if origin and old_dim == "wavenumber" else x
    jacobian = before / converted if is_reciprocal else np.full(len(x), np.ptp(x) / np.ptp(converted))
    factor = xr.Variable(old_dim, jacobian if density else np.ones(len(x)))
    result = source.copy(data=(source.variable * factor).data)
    if dim != old_dim:
        if dim in result.coords:
            result = result.rename({dim: f"{dim}_label"})
        result = result.rename({old_dim: dim})
    result = result.assign_coords({dim: spectral_axis(dim, new_x)})
    # These are all figures on the old axis.
    result.attrs = without(spectrum.attrs, *INSTRUMENT_ATTRS, "cutoff", *(["units"] if density else []))
    result.encoding = {}
    if is_reciprocal and not origin:
        result = result.isel({dim: slice(None, None, -1)})
    notes = {} if unit.name == ("cm-1" if dim == "wavelength" else "nm") else {"from": unit.name}
    return result, notes | axis_notes(spectrum, x, new_x)
