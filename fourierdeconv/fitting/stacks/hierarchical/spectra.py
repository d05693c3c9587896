"""Spectra as the hierarchical fit takes them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Floats, Integers

_FLOOR_ROUNDS, _ABOVE_THE_FLOOR = 5, 0.01  # the weight of a point above the line, which is likely a band's
_FLATTEST = 1e-9  # the least height, over the values; it keeps a straight line from dividing by zero


@dataclass(frozen=True)
class Spectra:
    """Rows over the fitted axis. ``weights`` are one over the noise up to a factor, and 0 at missing points.

    ``heights`` give the size of each spectrum's features, and ``floors`` the two ends of a line under them.
    """

    values: Floats
    weights: Floats
    heights: Floats
    floors: Floats

    @staticmethod
    def of(x: Floats, values: Floats, weights: Floats) -> "Spectra":
        used = weights > 0
        values = np.where(used, values, 0.0)
        heights = np.ptp(less_line(x, values, used), axis=1)
        heights = np.maximum(heights, _FLATTEST * np.abs(values).max(axis=1))
        return Spectra(values, weights, heights, _floors(x, values, used))

    def binned(self, firsts: Integers) -> "Spectra":
        """Weighted means of the points from each of the ``firsts`` up to the next."""
        precision = np.add.reduceat(self.weights**2, firsts, axis=1)
        sums = np.add.reduceat(self.values * self.weights**2, firsts, axis=1)
        return Spectra(
            sums / np.where(precision > 0, precision, 1), np.sqrt(precision), self.heights, self.floors
        )

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Spectra":
        return Spectra(*(column[rows] for column in vars(self).values()))


def _floors(x: Floats, values: Floats, used: Any) -> Floats:
    """By asymmetric least squares (Eilers, Anal. Chem. 76, 404, 2004)."""
    t = (x - x[0]) / np.ptp(x)
    basis, weights = np.stack([1 - t, t]), used * 1.0
    products = (basis[:, None] * basis).reshape(4, -1)
    for _ in range(_FLOOR_ROUNDS):
        gram = (weights @ products.T).reshape(-1, 2, 2) + 1e-12 * np.eye(2)
        ends = np.linalg.solve(gram, ((weights * values) @ basis.T)[..., None])[..., 0]
        weights = used * np.where(values > ends @ basis, _ABOVE_THE_FLOOR, 1.0)
    return ends


def less_line(x: Floats, values: Floats, used: Any) -> Floats:
    """Each row less its straight line of least squares. Points that are not ``used`` hold 0, and keep it."""
    count = used.sum(axis=1, keepdims=True)
    centred = (x - (used * x).sum(axis=1, keepdims=True) / count) * used
    slope = np.vecdot(values, centred) / np.maximum(np.vecdot(centred, centred), np.finfo(float).tiny)
    return (values - values.sum(axis=1, keepdims=True) / count - slope[:, None] * centred) * used
