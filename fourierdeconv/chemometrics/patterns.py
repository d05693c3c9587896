"""The independent patterns in a table of spectra, and how many of them stand above the noise."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage

from ..core.arrays import Floats

MOST_PATTERNS = 24
# The edge of the noise is that of a large table of plain noise. Measured noise is neither.
_MARGIN = 1.5
_ROUNDING = 1e-13  # of the largest eigenvalue, below which the others are not computed reliably
_MOST_EXACT = 8  # patterns, that spectra without any noise are taken to have
_SMOOTHING = 9  # points over which the noise along the axis is averaged
_QUIETEST = 0.3  # of the mean noise: no spectrum or point is trusted to be quieter


@dataclass(frozen=True)
class Patterns:
    """The main singular vectors: ``rows`` is about ``scores @ directions``, whose rows have unit length.

    ``sizes`` are all the singular values, and ``detected`` of them are too large for noise.
    """

    scores: Floats
    directions: Floats
    sizes: Floats
    detected: int

    @staticmethod
    def of(rows: Floats) -> "Patterns":
        """A pattern must also show once the noise is made even throughout (Landa and others, 2022)."""
        variances, vectors = linalg.eigh(_gram(rows))
        sizes = np.sqrt(np.maximum(variances[::-1], _ROUNDING * variances[-1]))
        main = vectors[:, ::-1][:, :MOST_PATTERNS]
        directions = main.T if len(rows) >= rows.shape[1] else np.linalg.qr(rows.T @ main)[0].T
        scores = rows @ directions.T
        detected = max(_above_noise(sizes**2, max(rows.shape)), 1)
        if detected < len(sizes) - 1 and sizes[detected] ** 2 > 10 * _ROUNDING * sizes[0] ** 2:
            even = _with_even_noise(rows, rows - scores[:, :detected] @ directions[:detected])
            variances = linalg.eigvalsh(_gram(even))[::-1]
            confirmed = _above_noise(np.maximum(variances, _ROUNDING * variances[0]), max(rows.shape))
            detected = max(min(detected, confirmed), 1)
        return Patterns(scores, directions, sizes, detected)

    def main(self, count: int) -> Floats:
        """The rows as their first patterns give them."""
        return self.scores[:, :count] @ self.directions[:count]


def _gram(rows: Floats) -> Floats:
    return rows.T @ rows if len(rows) >= rows.shape[1] else rows @ rows.T


def _above_noise(variances: Floats, length: int) -> int:
    """The last of the descending eigenvalues that lies beyond the edge of those after it.

    The edge is that of Marchenko and Pastur (1967), with the width that those eigenvalues show. It thereby
    holds for noise that is correlated along the axis too.
    """
    # Centring, or a spectrum that comes twice, leaves an eigenvalue of zero that says nothing of the noise.
    if (rank := np.count_nonzero(variances > 10 * _ROUNDING * variances[0])) > max(
        len(variances) / 2, _MOST_EXACT
    ):
        variances = variances[:rank]
    for count in range(min(MOST_PATTERNS, len(variances) - 1), 0, -1):
        rest = variances[count:]
        width = max(rest.var() / rest.mean() ** 2, (len(rest) + 1) / length)
        # A few eigenvalues tell little of their own width.
        if variances[count - 1] > (_MARGIN + 2 / len(rest)) * rest.mean() * (1 + np.sqrt(width)) ** 2:
            return count
    return 0


def _with_even_noise(rows: Floats, residual: Floats) -> Floats:
    squares = residual**2
    of_points = ndimage.uniform_filter1d(squares.mean(axis=0), _SMOOTHING)
    of_points = np.maximum(of_points, _QUIETEST**2 * of_points.mean())
    of_rows = squares @ (1 / of_points)
    of_rows = np.maximum(of_rows, _QUIETEST**2 * of_rows.mean())
    return rows / np.sqrt(of_points) / np.sqrt(of_rows)[:, None]
