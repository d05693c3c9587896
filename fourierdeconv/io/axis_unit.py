"""Guessing the unit of an axis that does not state one."""

import numpy as np

from ..core.arrays import Floats
from ..core.diagnostics import Diagnostic
from ..core.errors import warn

_HELIUM_NEON = 15799.0


def guess_unit(x: Floats, y: Floats, likely: str | None, quantity: str | None) -> str:
    """The likeliest unit, with a warning if it could well be another.

    ``likely`` is what the make of instrument suggests.
    """
    units = _plausible_units(x, y, likely, quantity)
    if len(units) > 1:
        warn(
            Diagnostic("doubtful_unit", span=(x.min(), x.max()), readings=[("unit", unit) for unit in units])
        )
    return units[0]


def _plausible_units(x: Floats, y: Floats, likely: str | None, quantity: str | None) -> list[str]:
    low, high = x.min(), x.max()
    if _fits_micrometres(x):
        return ["um", "eV" if high < 12 else "THz"]
    if likely == "nm" and high > 3400:
        return ["cm-1", "nm"] if low < 1000 and high < 8000 else ["nm", "angstrom", "cm-1"]
    if likely:
        return [likely]
    if 175 <= low < 600 and 300 <= high <= 1150:
        return ["nm"] if _is_uv_visible(high, y, quantity) else ["nm", "cm-1"]
    return ["cm-1", "nm"] if _fits_near_infrared(x, y) else ["cm-1"]


def usual_unit(x: Floats, technique: str | None) -> str | None:
    """That of the technique, for an axis that has a range to match."""
    if technique == "uv-vis":
        return "nm" if x.min() > 100 and x.max() < 3400 else None
    return "cm-1" if technique and x.max() > 30 else None


def wavelength_unit(x: Floats) -> str | None:
    """The unit of an axis called "wavelength". People call wavenumbers so too, and then it is None."""
    return "um" if _fits_micrometres(x) else None if x.max() > 3400 else "nm"


def _fits_micrometres(x: Floats) -> bool:
    return bool(x.min() >= 0.17 and x.max() <= 30 and (x % 1).any())


def _is_uv_visible(high: float, y: Floats, quantity: str | None) -> bool:
    """Raman spectra are in counts, or else scaled to a maximum of 1."""
    if quantity:
        return quantity.startswith(("absorb", "transmit", "reflect", "log", "Kubelka"))
    top = np.fmax.reduce(y[:100], axis=None)
    return bool(high <= 900 and top < 5 and top != 1)


def _fits_near_infrared(x: Floats, y: Floats) -> bool:
    """Whether visible or near-infrared instruments have such a range in nm, and such steps."""
    low, high = x.min(), x.max()
    if low < 175 or high > 3400 or high < 600 or (low >= 1400 and high <= 1900):  # the last: amide bands
        return False
    step = (high - low) / (len(x) - 1)
    is_even = np.abs(np.sort(x) - np.linspace(low, high, len(x))).max() < 0.2 * step
    if is_even and abs(np.log2(_HELIUM_NEON / step) % 1 - 0.5) > 0.495:  # a Fourier transform's spacing
        return False
    # A scanning instrument takes round steps, and gives ratios rather than counts.
    is_scanned = is_even and round(step * 20, 3) % 1 == 0 and not np.fmax.reduce(y[:100], axis=None) > 150
    if high > 2700:
        return bool(is_scanned and low < 350)
    return bool(low >= 750 or high <= 1150 or (high >= 2450 and low >= 330) or is_scanned)
