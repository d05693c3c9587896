"""Calibration on whole spectra, and telling a spectrum that is unlike the standards."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Integers
from ..patterns import Patterns
from ..ridge import ridge
from ..scatter import widening
from .curve import GROWTH_COST

_RIDGES = np.logspace(-9, 0, 19)
_DIVISIONS = (1, 2, 4, 8)  # of the axis, into windows that overlap by half
_SHORTEST_WINDOW = 16  # points
_GROWTHS = (0.0, 3.0, 10.0)  # no more, for a regression misses its blanks too
_MOST_DIRECTIONS = 10


def levelled(x: Floats, rows: Floats) -> Floats:
    """Less a straight line, since baselines differ from day to day. A few points have none to spare."""
    if len(x) < _SHORTEST_WINDOW:
        return rows
    line = np.linalg.qr(np.c_[np.ones(len(x)), x - x.mean()])[0]
    return rows - rows @ line @ line.T


@dataclass(frozen=True)
class Regression:
    """An amount is ``offset`` plus the spectrum times the ``coefficients``. Its error grows as a Curve's."""

    coefficients: Floats
    offset: float
    low: float
    span: float
    deviation: float
    growth: float

    @staticmethod
    def of(x: Floats, rows: Floats, amounts: Floats, folds: Integers) -> tuple["Regression", Floats]:
        """It, and each standard's amount by a regression for which all was chosen without its fold."""
        groups, found = np.unique(amounts, return_inverse=True)[1], np.empty(len(amounts))
        for fold in np.unique(folds):
            out = folds == fold
            coefficients, offset = _stacked(x, rows[~out], amounts[~out], groups[~out])
            found[out] = offset + rows[out] @ coefficients
        # Replicates are missed alike, so each amount counts once.
        squares = np.bincount(groups, (found - amounts) ** 2) / np.bincount(groups) + 1e-300
        low, span = float(amounts.min()), float(np.ptp(amounts))
        shapes = {growth: 1 + (growth * (np.unique(amounts) - low) / span) ** 2 for growth in _GROWTHS}
        costs = {
            growth: len(squares) * np.log(np.mean(squares / shape))
            + np.log(shape).sum()
            + GROWTH_COST * bool(growth)
            for growth, shape in shapes.items()
        }
        growth = min(costs, key=costs.__getitem__)
        deviation = float(np.sqrt(np.mean(squares / shapes[growth]))) * widening(
            len(squares) / (1 + bool(growth))
        )
        return Regression(*_stacked(x, rows, amounts, groups), low, span, deviation, growth), found

    def error(self, amounts: Floats) -> Floats:
        return self.deviation * np.hypot(1, self.growth * np.maximum(amounts - self.low, 0) / self.span)

    def amount(self, rows: Floats) -> Floats:
        return self.offset + rows @ self.coefficients


def _stacked(x: Floats, rows: Floats, amounts: Floats, groups: Integers) -> tuple[Floats, float]:
    """The mean of ridge regressions on windows of the axis, as in stacked PLS (Ni, Brown and Man, 2009).

    Each weighs by the inverse square of its mean squared miss, so that a stretch with only noise or
    interference counts for nothing.
    """
    fits, misses = [], []
    for parts in (parts for parts in _DIVISIONS if parts == 1 or len(x) // parts >= _SHORTEST_WINDOW):
        for start in np.linspace(0, len(x) - len(x) // parts, 2 * parts - 1).astype(int):
            window = slice(start, start + len(x) // parts)
            own, missed = ridge(
                levelled(x[window], rows[:, window]), amounts[:, None], _RIDGES, groups=groups
            )
            fits.append(np.zeros(len(x)))
            fits[-1][window] = levelled(x[window], own[:, 0])
            misses.append(missed + 1e-20 * np.ptp(amounts) ** 2)
    coefficients = np.average(fits, axis=0, weights=(min(misses) / np.array(misses)) ** 2)
    return coefficients, float(amounts.mean() - rows.mean(axis=0) @ coefficients)


@dataclass(frozen=True)
class Cloud:
    """Where the standards' spectra lie: about ``mean``, by ``spreads`` along ``directions``.

    ``farthest`` has the largest distances of standards left out: from the directions (the Q residual), and
    along them (Hotelling's T).
    """

    mean: Floats
    directions: Floats
    spreads: Floats
    farthest: Floats

    @staticmethod
    def of(x: Floats, rows: Floats, folds: Integers) -> "Cloud":
        rows, count = levelled(x, rows), len(np.unique(folds))
        rank = min(Patterns.of(rows - rows.mean(axis=0)).detected, _MOST_DIRECTIONS, count // 2, len(x) // 2)
        distances = [
            Cloud(*_axes(rows[folds != fold], rank), np.ones(2))._distances(rows[folds == fold])
            for fold in np.unique(folds)
        ]
        least = [1e-6 * np.linalg.norm(rows.std(axis=0)), 1]  # for spectra without noise
        return Cloud(*_axes(rows, rank), np.maximum(np.concatenate(distances).max(axis=0), least))

    def _distances(self, rows: Floats) -> Floats:
        scores = (rows - self.mean) @ self.directions.T
        apart = np.linalg.norm(rows - self.mean - scores @ self.directions, axis=1)
        return np.c_[apart, np.linalg.norm(scores / self.spreads, axis=1)] / self.farthest

    def distance(self, x: Floats, rows: Floats) -> Floats:
        """One is as far as the farthest standard."""
        return self._distances(levelled(x, rows)).max(axis=1)


def _axes(rows: Floats, rank: int) -> tuple[Floats, Floats, Floats]:
    _, sizes, directions = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    spreads = np.maximum(sizes[:rank], 1e-6 * sizes[0] + 1e-100) / np.sqrt(len(rows))
    return rows.mean(axis=0), directions[:rank], spreads
