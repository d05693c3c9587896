"""What the numbers of an axis suggest: its unit where none is stated, or that it has no calibration."""

import numpy as np

from ..core.arrays import Floats
from ..core.diagnostics import Diagnostic
from ..core.errors import warn
from .limits import NoTable

_HELIUM_NEON = 15799.0
_FEWEST_PIXELS = 16
_LATEST_FIRST_PIXEL = 10  # a few may be left out, or the count may include columns of names
_LATEST_DOUBTFUL_START = 40  # Raman filters open at about 50 cm-1
_SHORTEST_WAVELENGTH = 100  # nm: where the axis of a spectrograph may begin, even if it sees no light there
FEWEST_COUNTS = 150  # above any ratio, even in per cent


def counts_points(x: Floats, latest_start: int = _LATEST_FIRST_PIXEL) -> bool:
    """Whether these are the numbers of pixels or columns, in either direction."""
    steps = np.diff(x)
    return bool(
        len(steps) and x.min() in range(latest_start + 1) and abs(steps[0]) == 1 and not np.ptp(steps)
    )


def check_calibrated(x: Floats, y: Floats, unit: str | None) -> None:
    """Refuse what are surely a detector's pixels, and warn of what may be."""
    if len(x) < _FEWEST_PIXELS or not counts_points(np.floor(x), _LATEST_DOUBTFUL_START) or np.ptp(x % 1):
        return
    is_counts = np.fmax.reduce(y[:100], axis=None) > FEWEST_COUNTS
    if unit is None and counts_points(x) and (x.min() == 0 or is_counts):
        raise NoTable(Diagnostic("uncalibrated_axis"))
    # Shifts may be interpolated to 0, 1, 2 cm-1, but hardly to just as many points as a detector has.
    if unit in (None, "nm") or (unit == "cm-1" and counts_points(x) and len(x) % 64 == 0):
        warn(Diagnostic("axis_counts_points"))


def guess_unit(x: Floats, y: Floats, likely: str | None, quantity: str | None, unread: str = "") -> str:
    """The likeliest unit, with a warning if it could well be another, or if the file's words were ``unread``.

    ``likely`` is what the make of instrument suggests.
    """
    units, span = _plausible_units(x, y, likely, quantity), (x.min(), x.max())
    if len(units) > 1:
        warn(Diagnostic("doubtful_unit", span=span, text=unread, readings=[("unit", unit) for unit in units]))
    elif unread:
        warn(Diagnostic("axis_not_understood", text=unread, span=span, unit=units[0]))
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
    if _SHORTEST_WAVELENGTH <= low < 250 and 300 <= high <= 1350:  # the range of a silicon detector
        return ["nm", "cm-1"] if quantity and _is_uv_visible(high, y, quantity) else ["cm-1", "nm"]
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


def is_even(x: Floats) -> bool:
    even = np.linspace(x.min(), x.max(), len(x))
    return bool(np.abs(np.sort(x) - even).max() < 0.2 * (even[1] - even[0]))


def has_fourier_spacing(x: Floats) -> bool:
    """Whether the step is the wavenumber of the reference laser over a power of two."""
    return is_even(x) and bool(abs(np.log2(_HELIUM_NEON * (len(x) - 1) / np.ptp(x)) % 1 - 0.5) > 0.495)


def _fits_near_infrared(x: Floats, y: Floats) -> bool:
    """Whether visible or near-infrared instruments have such a range in nm, and such steps."""
    low, high = x.min(), x.max()
    if low < 175 or high > 3400 or high < 600 or (low >= 1400 and high <= 1900):  # the last: amide bands
        return False
    step = (high - low) / (len(x) - 1)
    if has_fourier_spacing(x):
        return False
    # A scanning instrument takes round steps, and gives ratios rather than counts.
    is_counts = np.fmax.reduce(y[:100], axis=None) > FEWEST_COUNTS
    is_scanned = is_even(x) and round(step * 20, 3) % 1 == 0 and not is_counts
    if high > 2700:
        return bool(is_scanned and low < 350)
    return bool(low >= 750 or high <= 1150 or (high >= 2450 and low >= 330) or is_scanned)
