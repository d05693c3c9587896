"""What the residuals of a fit along a condition say about its errors, and about the law.

Errors come from the scatter that is seen. Where the residuals are not independent, their parts that resemble
the fitted terms are what matters: the means of replicates, or slow wander along the condition. The latter is
the orthogonal-series estimate of a long-run variance (Phillips, 2005).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtrit

from ..core.arrays import Floats

SIGNIFICANT = 0.01
"""The chance with which a test here speaks against a true law."""

_SMOOTH_TERMS = (1, 2, 4, 8)
_NORMAL_95 = 1.959964


def widening(freedom: float) -> float:
    """The factor on a standard error, by Student's t, after which 1.96 errors cover 95 %."""
    return float(stdtrit(freedom, 0.975)) / _NORMAL_95


def interval_of(value: Floats, error: Floats) -> Floats:
    """The 95 % interval, along a new last axis."""
    return np.stack([value - _NORMAL_95 * error, value + _NORMAL_95 * error], axis=-1)


def chance(explained: float, terms: int, rest: float, freedom: int) -> float:
    """Fisher's F test: how often noise lets ``terms`` more terms take so much from a sum of squares."""
    if terms < 1 or freedom < 1 or explained <= 0:
        return 1.0
    return float(fdtrc(terms, freedom, explained / terms / (rest / freedom))) if rest > 0 else 0.0


@dataclass(frozen=True)
class Scatter:
    """Residuals as independent ``draws`` (rows) of the noise that disturbs a fit.

    They are ``systematic`` if they are only the part of the residuals that was too large for chance.
    """

    draws: Floats
    freedom: int
    systematic: bool = False


def scatter_of(x: Floats, weight: Floats, tangents: Floats, residual: Floats, tested: int = 1) -> Scatter:
    """Judge weighted residuals (points, columns), of a fit whose curve can move along ``tangents``.

    The first ``tested`` columns are tested for structure.
    """
    freedom = len(x) - tangents.shape[1]
    levels, level = np.unique(x, return_inverse=True)
    spare = len(levels) - tangents.shape[1]
    rank = np.linspace(-1, 1, len(levels))[level]
    candidates = [Scatter(residual, freedom)]
    if 0 < spare < freedom:  # lack of fit against the pure error of replicates
        sums = np.zeros((len(levels), residual.shape[1]))
        np.add.at(sums, level, weight[:, None] * residual)
        means = sums / np.sqrt(np.bincount(level, weight**2))[:, None]
        if _chance_of(means, spare, residual, freedom, tested) < SIGNIFICANT:
            candidates.append(Scatter(means, spare, systematic=True))
    # Once replicates are known to be closer than samples, only the means can show a pattern.
    whole = candidates[-1]
    fitted = np.linalg.qr(tangents)[0]
    parts = []
    for count in (count for count in _SMOOTH_TERMS if count <= min(spare, (whole.freedom + 1) // 2)):
        smooth = np.polynomial.legendre.legvander(rank, tangents.shape[1] + count - 1) * weight[:, None]
        smooth = np.linalg.qr(smooth)[0]
        directions = np.linalg.svd(smooth - fitted @ (fitted.T @ smooth), full_matrices=False)[0]
        parts.append(directions[:, :count].T @ residual)
    chances = [_chance_of(part, len(part), whole.draws, whole.freedom, tested) for part in parts]
    if parts and min(chances) * len(parts) < SIGNIFICANT:
        return Scatter(parts[-1], len(parts[-1]), systematic=True)
    return whole


def _chance_of(part: Floats, terms: int, whole: Floats, freedom: int, tested: int) -> float:
    explained, total = np.sum(part[:, :tested] ** 2, axis=0), np.sum(whole[:, :tested] ** 2, axis=0)
    return len(total) * min(
        chance(a, terms, b - a, freedom - terms) for a, b in zip(explained, total, strict=True)
    )


def outlier_of(tangents: Floats, residual: Floats) -> int | None:
    """The one point that lies too far off for the others' scatter, by Bonferroni's test of its residual."""
    leverage = np.sum(np.linalg.qr(tangents)[0] ** 2, axis=1)
    gains = residual**2 / np.maximum(1 - leverage, 1e-6)
    worst, freedom = int(gains.argmax()), len(residual) - tangents.shape[1] - 1
    rest = float(residual @ residual - gains[worst])
    return (
        worst
        if rest > 0 and len(residual) * chance(gains[worst], 1, rest, freedom) < SIGNIFICANT / 10
        else None
    )
