"""Attenuated total reflection."""

import xarray as xr

from ..core import checks
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import admit
from ..core.history import history
from ..core.spectra import unit_of
from ..core.wording import RecordedStep
from .catalogue import preparation_step
from .intensity import is_ratio
from .new_axis import require_values


def _in_words(step: RecordedStep) -> str:
    return (
        "The spectra were corrected for the penetration depth of attenuated total reflection, taken as "
        f"proportional to the wavelength, relative to that at {step['at_wavenumber']:.6g} cm⁻¹; anomalous "
        "dispersion was not corrected."
    )


@preparation_step(_in_words)
def correct_atr(spectrum: xr.DataArray, at_wavenumber: float = 1000.0) -> xr.DataArray:
    """Undo the growth of an ATR spectrum's penetration depth with wavelength: multiply it by ν / ν₀.

    Relative heights then resemble those in transmission. It does not correct anomalous dispersion, which
    skews strong bands and moves them to lower wavenumbers, nor poor contact. It is wrong for a film thinner
    than the penetration depth, whose spectrum needs no such correction.

    Parameters
    ----------
    spectrum
        One spectrum or a stack, in absorbance. An offset would become a slope, so subtract it first.
    at_wavenumber
        ν₀, where the spectrum stays as it is; in cm-1, whatever the axis. The crystal and the angle change
        only the overall scale, so they are not asked for.

    Examples
    --------
    >>> fd.correct_atr(fd.spectrum([500, 1000, 3000], [0.2, 0.2, 0.2])).values.round(9)
    array([0.1, 0.2, 0.6])
    """
    data = admit(spectrum, min_points=3)
    require_values(data, 1)
    unit, at_wavenumber = unit_of(spectrum, strict=True), checks.positive("at_wavenumber", at_wavenumber)
    if is_ratio(spectrum) or spectrum.attrs.get("long_name") == "single beam":
        raise InputError(Diagnostic("atr_needs_absorbance", quantity=spectrum.attrs["long_name"]))
    if data.x[0] < 0 or (data.x[0] == 0 and data.dim == "wavelength"):
        raise InputError(
            f"There is no penetration depth at {data.x[0]:g} {data.unit}. Crop those points off."
        )
    if any(entry["step"] == "correct_atr" for entry in history(spectrum)):
        warn(Diagnostic("atr_twice"))
    return data.apply(
        lambda x, rows: rows * unit.wavenumbers(x) / at_wavenumber,
        "correct_atr",
        {"at_wavenumber": at_wavenumber},
        gaps="keep",
    )
