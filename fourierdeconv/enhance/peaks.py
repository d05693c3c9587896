"""The maxima of a spectrum."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..core import checks
from ..core.arrays import Floats, Region
from ..core.described import described
from ..core.each import over_stacks
from ..core.gate import admit
from ..core.grid import bridge_gaps, mean_step
from ..core.instrument import Instrument
from ..core.noise import estimate_noise

_LEAST_PROMINENCE = 0.002
_NEARBY = 20  # points on each side
_ROUGHEST = 10.0


@over_stacks
def find_peaks(
    spectrum: xr.DataArray, *, region: Region | None = None, prominence: float | None = None
) -> xr.Dataset:
    """List the maxima of a spectrum, located between its points by a parabola.

    Parameters
    ----------
    region
        Look only here.
    prominence
        How far a maximum must rise above the valley that parts it from a taller one. Raising it drops the
        weaker maxima. By default, what the spectrum's noise cannot reach, and at least 0.2 % of its range.

    Returns
    -------
    ``position``, ``height`` and ``prominence`` over ``peak``, in ascending order of position; for a
    stack, padded with NaN.

    Examples
    --------
    >>> fd.find_peaks(fd.examples.lorentzian()).position.values.round(2)
    array([2000.])
    """
    data = admit(spectrum, min_points=3)
    inside = data.inside(region, 3)
    x, y = data.x[inside], data.rows()[0, inside]
    y = bridge_gaps(x, y) if np.isfinite(y).any() else np.zeros_like(y)
    if prominence is None:
        columns = _maxima_above_noise(x, y, spectrum.attrs)
    else:
        columns = maxima(x, y, checks.non_negative("prominence", prominence))
    names = ("position", "height", "prominence")
    result = xr.Dataset({name: ("peak", column) for name, column in zip(names, columns, strict=True)})
    result["position"].attrs["units"] = data.unit
    return described(result, data.unit, spectrum.attrs.get("units"))


def _maxima_above_noise(x: Floats, y: Floats, attrs: Mapping[Any, Any]) -> tuple[Floats, Floats, Floats]:
    least = _LEAST_PROMINENCE * float(np.ptp(y))
    if "expected_snr" in attrs:  # narrowing makes bands and noise alike, so its own account is the better
        return maxima(x, y, max(least, 5 * float(np.ptp(y)) / max(attrs["expected_snr"], 1.0)))
    sigma = estimate_noise(y, mean_step(x), Instrument.of(attrs)).sigma
    # Prominence runs from a crest of the noise to a trough, and both grow with the number of points.
    reach = 2 * np.sqrt(2 * np.log(len(y))) + 1
    position, height, prominence = maxima(x, y, max(least, reach * sigma))
    clear = prominence >= reach * _local_sigma(y, np.searchsorted(x, position), sigma)
    return position[clear], height[clear], prominence[clear]


def _local_sigma(y: Floats, places: np.ndarray, sigma: float) -> Floats:
    """``sigma`` where the spectrum is rougher than elsewhere, as with shot noise on a tall band."""
    if len(y) < 4 * _NEARBY:
        return np.full(len(places), sigma)
    roughness = np.abs(np.diff(y, 4))
    typical = np.median(roughness)
    nearby = [np.median(roughness[max(place - _NEARBY, 0) : place + _NEARBY]) for place in places]
    return sigma * np.clip(np.array(nearby) / (typical or np.inf), 1, _ROUGHEST)


def maxima(x: Floats, y: Floats, prominence: float) -> tuple[Floats, Floats, Floats]:
    """Positions, heights and prominences of the maxima of gap-free values on an ascending axis."""
    from scipy import signal  # slow to import

    at, found = signal.find_peaks(y, prominence=prominence)
    before, after = x[at] - x[at - 1], x[at + 1] - x[at]
    rise, fall = (y[at] - y[at - 1]) / before, (y[at + 1] - y[at]) / after
    curvature = (fall - rise) / (before + after)
    slope = rise + curvature * before
    shift = np.divide(-slope, 2 * curvature, out=np.zeros(len(at)), where=curvature < 0)
    return x[at] + shift, y[at] + slope * shift / 2, found["prominences"]
