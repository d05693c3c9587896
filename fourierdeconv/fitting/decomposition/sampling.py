"""Few points at which to evaluate bands, and the matrix from there to the bins' means."""

import numpy as np
from scipy import fft

from ...core.arrays import Floats
from ...core.instrument import Instrument
from ..solver.discrepancy.bins import Bins, local_scale
from ..solver.discrepancy.segments import InitialEstimates

_BLURRED = 4.0  # resolutions; wider bands merely look a little wider, which the final fit corrects
_NODES_A_RESOLUTION = 8  # enough to draw a band well below the resolution
_NARROWEST = 1.2  # in points; a narrower band could hide between two of them


def sampling(
    bins: Bins, estimates: InitialEstimates, instrument: Instrument | None
) -> tuple[Floats, Floats, float]:
    """The nodes, the matrix, and the width of the narrowest band that they can carry."""
    step = float(np.median(bins.step))
    if (
        instrument is None
        or not (estimates.widths * instrument.max_opd < _BLURRED).any()
        or step * instrument.max_opd > 2
    ):
        return bins.x, _averaging(bins), _NARROWEST * step
    from scipy.interpolate import CubicSpline  # slow to import

    resolution = 1 / instrument.max_opd
    fine = resolution / _NODES_A_RESOLUTION
    x = np.arange(bins.axis[0] - 4 * resolution, bins.axis[-1] + 4 * resolution, fine)
    own_widths = np.maximum(estimates.widths - resolution, resolution)
    nodes = Bins.of(x, np.ones(len(x)), local_scale(x, estimates.positions, own_widths)).x
    size = fft.next_fast_len(len(x) + 400, real=True)
    blurred = fft.rfft(CubicSpline(nodes, np.eye(len(nodes)), axis=1)(x), size) * instrument.response(
        fft.rfftfreq(size, fine)
    )
    place, blurred = (bins.axis - x[0]) / fine, fft.irfft(blurred, size)
    left = place.astype(int)
    at_points = blurred[:, left] * (left + 1 - place) + blurred[:, left + 1] * (place - left)
    return nodes, bins.mean(at_points), 3 * fine


def _averaging(bins: Bins) -> Floats:
    """A bin's mean is the value at its centre, plus half its variance times the curvature there."""
    matrix, inner = np.eye(len(bins)), np.arange(1, len(bins) - 1)
    before, after, variance = np.diff(bins.x)[:-1], np.diff(bins.x)[1:], bins.x_variance[1:-1]
    matrix[inner - 1, inner] += variance / before / (before + after)
    matrix[inner + 1, inner] += variance / after / (before + after)
    matrix[inner, inner] -= variance / before / after
    return matrix
