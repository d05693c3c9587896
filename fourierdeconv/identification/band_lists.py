"""A profile as a short list of bands, and the profile that such a list stands for."""

import numpy as np
from scipy import ndimage

from ..core.arrays import Floats, Integers
from .profiles import GRID, SMOOTHING, index_of, step_at, wavenumber_at

MOST_BANDS = 30
_LEAST_PROMINENCE = 2.5  # in standard deviations of the noise
_LEAST_SHARE = 0.004  # of the highest band
_SHOULDER_SMOOTHING = 1.2  # grid points
_SHOULDER_CURVATURE = 0.6  # in standard deviations of the noise, per squared grid point
_ROUNDS = 12
_WIDEST_GROWTH = 2.0
_HALF_WIDTH = np.sqrt(3 * (np.sqrt(2) - 1))  # of Student's t with three degrees of freedom
_POINTS = np.arange(len(GRID), dtype=np.float32)


def band_list(profile: Floats, noise: Floats) -> Floats:
    """Rows of position, full width (both in cm-1) and relative height, by rising position.

    The bands are the maxima and shoulders. Their widths and heights are those of a mixture of Student's t
    distributions, which lie between Gaussian and Lorentzian, fitted by expectation maximization.
    """
    if not (top := profile.max()) > 0:
        return np.empty((0, 3))
    centre, scale, height = _maxima_and_shoulders(profile / top, noise / top)
    if not len(centre):
        return np.empty((0, 3))
    used = np.flatnonzero(noise > 0)
    values = (profile[used] / top).astype(np.float32)
    squares = (_POINTS[used] - centre[:, None].astype(np.float32)) ** 2
    widest = _WIDEST_GROWTH * scale
    for _ in range(_ROUNDS):
        weights = 1 / (1 + squares / (3 * scale[:, None] ** 2).astype(np.float32))
        shapes = weights**2
        # The constant takes what lies far from every band.
        shares = shapes * (values / (height.astype(np.float32) @ shapes + np.float32(_LEAST_SHARE)))
        total = shares.sum(axis=1) + 1e-12
        height = height * total / shapes.sum(axis=1)
        spread = np.sqrt(np.einsum("bp,bp,bp->b", shares, weights, squares) * 4 / 3 / total)
        height, scale = height * scale, np.clip(spread, SMOOTHING, widest)
        height /= scale
    position = wavenumber_at(centre)
    bands = np.column_stack([position, 2 * _HALF_WIDTH * scale * step_at(position), height / height.max()])
    bands = bands[bands[:, 2] >= _LEAST_SHARE]
    return bands[np.argsort(bands[:, 0])]


def _maxima_and_shoulders(profile: Floats, noise: Floats) -> tuple[Floats, Floats, Floats]:
    from scipy import signal  # slow to import

    least = np.maximum(_LEAST_PROMINENCE * noise, _LEAST_SHARE)
    tops, found = signal.find_peaks(profile, prominence=least, width=0)
    curvature = np.r_[0, -np.diff(ndimage.gaussian_filter1d(profile, _SHOULDER_SMOOTHING), 2), 0]
    bends, bent = signal.find_peaks(
        curvature.clip(0), prominence=np.maximum(_SHOULDER_CURVATURE * noise, _LEAST_SHARE / 4), width=0
    )
    reach = np.maximum(2.0, found["widths"] / 4)
    apart = (np.abs(bends[:, None] - tops) > reach).all(axis=1) & (profile[bends] > least[bends])
    bends = bends[apart]
    centre = np.r_[_vertex(profile, tops), _vertex(curvature, bends)]
    width = np.r_[found["widths"], 2 * bent["widths"][apart]]
    strength = np.r_[found["prominences"], bent["prominences"][apart] * bent["widths"][apart]]
    kept = np.argsort(-strength)[:MOST_BANDS]
    scale = np.maximum(width / (2 * _HALF_WIDTH), SMOOTHING)
    return centre[kept], scale[kept], profile[np.r_[tops, bends]][kept]


def _vertex(values: Floats, at: Integers) -> Floats:
    before, here, after = values[at - 1], values[at], values[at + 1]
    return at + (after - before) / np.maximum(4 * here - 2 * before - 2 * after, 1e-12)


def drawn(bands: Floats) -> Floats:
    """The profile of a band list, over the grid."""
    position, width, height = bands.T
    scale = np.maximum(width / step_at(position) / (2 * _HALF_WIDTH), SMOOTHING).astype(np.float32)
    distance = (_POINTS - index_of(position).astype(np.float32)[:, None]) / scale[:, None]
    profile = height.astype(np.float32) @ (1 / (1 + distance**2 / 3) ** 2)
    # A measured profile has lost its far wings with the noise.
    return (profile - np.float32(_LEAST_SHARE / 2) * profile.max()).clip(0)
