"""Whether the noise of a spectrum grows with its signal, read from the spectrum alone."""

import numpy as np

from ..arrays import Floats

_CLIP, _CLIPPED_MEAN = 12.25, 0.99389  # squares beyond 3.5 sigma are left out, which lowers their mean
_MEDIAN_SQUARE = 0.45494
_EVIDENCE = 2.5  # the log-likelihood by which a model of the noise must beat a simpler one


def mean_square(squares: Floats) -> float:
    """The variance of the normal noise behind these squares, whatever a few sharp bands add to them."""
    squares = squares[squares > 1e-12 * squares.mean()]  # blanked and clipped stretches have no noise
    if not squares.size:
        return 0.0
    variance = np.median(squares) / _MEDIAN_SQUARE
    for _ in range(3):
        variance = squares[squares <= _CLIP * variance].mean() / _CLIPPED_MEAN
    return float(variance)


def level_without_noise(level: Floats, squares: Floats) -> float | None:
    """Where a variance that grows in line with the level would be zero; None if it does not grow.

    ``squares`` are those of differences, which bands hardly reach. A dark offset or a subtracted background
    moves that level away from 0.
    """
    if not np.ptp(level) or not squares.any():
        return None

    def misfit(pattern: Floats) -> float:
        relative = squares / pattern
        scale = mean_square(relative)
        # Student's distribution, lest sharp bands pass for noise; neighbouring squares overlap threefold.
        return float(np.log(scale * pattern).sum() / 2 + 3 * np.log1p(relative / scale / 4).sum()) / 3

    zeros = level.min() - np.ptp(level) * np.geomspace(0.003, 10, 12)
    misfits: dict[float | None, float] = {zero: misfit(level - zero) + _EVIDENCE for zero in zeros}
    misfits[None] = misfit(np.ones(len(level)))
    if level.min() > 0:
        misfits[0.0] = misfit(level) + _EVIDENCE / 2
    return min(misfits, key=misfits.__getitem__)
