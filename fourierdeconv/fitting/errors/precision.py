"""The precision that noise allows, in closed form (Lórenz-Fonfría's thesis, equations 4.3 and 4.35)."""

import math

import numpy as np

from ...core import checks

_ALONE = {
    "position": math.sqrt(2 * math.pi) / 2,
    "width": math.sqrt(math.pi) / 4,
    "area": math.sqrt(2 * math.pi) / 4,
}


def expected_precision(
    snr: float, width: float, resolution: float, *, separation: float | None = None
) -> dict[str, float]:
    """The precision of a fitted Lorentzian's ``position``, ``width`` and ``area``.

    The errors are those of linearized least squares, in closed form. Precision is the width over the standard
    error for the first two, and the area over its standard error for the last: a precision of 100 is an error
    of 1 %. No baseline is fitted, and the band is taken to be at least twice as wide as the resolution.

    Parameters
    ----------
    snr
        The band's height over the noise's standard deviation, before any apodization.
    width
        The band's full width at half maximum.
    resolution
        One over the largest path difference; for points with independent noise, twice their spacing.
    separation
        Put a band of the same width at this distance on each side. Lowering it below two widths costs
        precision very fast.

    Examples
    --------
    >>> round(fd.expected_precision(1000, width=20, resolution=2)["area"])
    2802
    """
    width = checks.positive("width", width)
    scale = checks.positive("snr", snr) * math.sqrt(2 * width / checks.positive("resolution", resolution))
    constants = (
        _ALONE if separation is None else _between_two(checks.positive("separation", separation) / width)
    )
    return {name: scale * constant for name, constant in constants.items()}


def required_snr(
    precision: float, width: float, resolution: float, *, separation: float | None = None
) -> dict[str, float]:
    """The signal-to-noise ratio at which each parameter reaches ``precision``; see ``expected_precision``.

    Examples
    --------
    For an area good to 5 %, between neighbours 8 cm-1 away:

    >>> round(fd.required_snr(20, width=20, resolution=2, separation=8)["area"])
    690
    """
    at_unit_snr = expected_precision(1, width, resolution, separation=separation)
    return {name: checks.positive("precision", precision) / value for name, value in at_unit_snr.items()}


def _between_two(distance: float) -> dict[str, float]:
    s = min(distance, 1e6) ** 2
    common = math.pi * np.polyval([16, 160, 138, -15, -24, 9], s)
    of_width = np.polyval([16, 96, 74, 17], s)
    of_area = np.polyval([32, 256, 820, 1978, 1488, 579, 114, 9], s)
    return {
        "position": s**2 * math.sqrt(2 * math.pi * (s**2 + 6 * s + 15)) / (2 * (s + 1) ** 3),
        "width": s * math.sqrt(common / of_width) / (4 * (s + 1) ** 2),
        "area": s**2 * math.sqrt(common / of_area) / (2 * (s + 1)),
    }
