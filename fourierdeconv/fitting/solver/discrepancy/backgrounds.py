"""What a smooth background may look like before the data speak, in shares of the data's height."""

import numpy as np

from ....core.arrays import Floats

FINE_WAVE = 0.1  # the most of a short wave, which could otherwise pass for a band
MOST_WING = 0.3  # the most that a band beyond the end may add
BARE = 0.1  # where the bands are lower than this, the background shows
_CROWDED_BACKGROUND = 0.02  # the share of their limits that waves keep where bands cover everything
_BARE_BACKGROUND = 0.3  # and what they gain where there are no bands
_SHORTEST_WAVE = 2.5  # in band widths; a shorter wave would compete with the bands
_RISE_LENGTHS = [[0.04], [0.1], [0.25]]  # of the span; from the steep edge of scattering to fluorescence
_RISE_HEIGHTS = [[0.3], [1], [2]]  # a steep rise is kept low, since it resembles a band at the end


def bell(squares: Floats) -> Floats:
    """The squared-exponential kernel."""
    return np.exp(-0.5 * np.minimum(squares, 120))


def wave_lengths(span: float, width: float) -> Floats:
    """Correlation lengths: a third of the span, and finer ones while bands of this width are far narrower."""
    lengths = span / 3.0 ** np.arange(1, 5)
    return lengths[: max(1, (lengths > _SHORTEST_WAVE * width).sum())]


def wave_limit(bare: float) -> float:
    """Only on the ``bare`` share of the axis can the data tell a background. Elsewhere it must keep still."""
    return _CROWDED_BACKGROUND + _BARE_BACKGROUND * bare**2.5


def wings(distance: Floats, span: float, width: float, *, is_crowded: bool) -> Floats:
    """Curves that rise towards an end, such as the wings of bands that lie beyond it."""
    v = distance / min(width, span / 6)
    curves = np.stack([1 / (1 + 2 * v) ** 2, bell(4 * v) / 2, bell(4 * v * v) / 2])
    if is_crowded:
        return curves
    # Scattering and fluorescence rise steeply towards an end.
    return np.vstack([curves / 2, np.exp(-distance / span / _RISE_LENGTHS) * _RISE_HEIGHTS])
