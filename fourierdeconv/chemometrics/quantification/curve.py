"""The classical calibration curve of one value against the amount, and amounts read back from it."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from ...core.arrays import Floats, Integers
from ..scatter import chance, scatter_of, widening

# How many times larger the scatter may be at the top of the range than at zero, roughly.
_GROWTHS = (0.0, 3.0, 10.0, 30.0, 100.0, 300.0)
GROWTH_COST = 3.84  # in twice the log-likelihood: the 5 % point of chi-square
_BEYOND = 0.5  # of the range, to which a curved calibration is followed at most
_GRID = 4001


@dataclass(frozen=True)
class Curve:
    """A polynomial in the amount, less ``low`` and over ``span``.

    A value scatters about it by ``deviation`` times the root of 1 + (``growth`` · that part of the span)².
    ``own_error`` is the standards' typical error by their own account, which that scatter includes.
    """

    coefficients: Floats
    covariance: Floats
    low: float
    span: float
    deviation: float
    growth: float
    freedom: float
    own_error: float

    @staticmethod
    def of(amounts: Floats, values: Floats, degree: int, own_error: float = 0.0) -> "Curve":
        """Whether the scatter grows with the amount is decided by restricted likelihood."""
        low, span = float(amounts.min()), float(np.ptp(amounts))
        at, freedom = (amounts - low) / span, len(amounts) - degree - 1
        fits = []
        for growth in _GROWTHS:
            weight = 1 / np.hypot(1, growth * at)
            design = polynomial.polyvander(at, degree) * weight[:, None]
            coefficients = np.linalg.lstsq(design, values * weight)[0]
            residual = values * weight - design @ coefficients
            cost = (
                freedom * np.log(residual @ residual + 1e-24 * np.ptp(values) ** 2) - 2 * np.log(weight).sum()
            )
            cost += np.linalg.slogdet(design.T @ design)[1] + GROWTH_COST * bool(growth)
            fits.append((cost, growth, weight, design, coefficients, residual))
        _, growth, weight, design, coefficients, residual = min(fits, key=lambda fit: fit[0])
        scatter = scatter_of(at, weight, design, residual[:, None])
        covariance = np.linalg.inv(design.T @ design) * np.sum(scatter.draws**2) / scatter.freedom
        deviation = float(np.sqrt(residual @ residual / freedom))
        # Where the scatter grows, that at either end is known from only half of the standards.
        known_from = max(scatter.freedom / (1 + bool(growth)), 1)
        return Curve(coefficients, covariance, low, span, deviation, growth, known_from, own_error)

    def value(self, amounts: Floats) -> Floats:
        return polynomial.polyval((amounts - self.low) / self.span, self.coefficients)

    def _slope(self, at: Floats) -> Floats:
        return polynomial.polyval(at, polynomial.polyder(self.coefficients))

    @property
    def is_monotonic(self) -> bool:
        slopes = self._slope(np.linspace(0, 1, 101))
        return bool((slopes > 0).all() or (slopes < 0).all())

    def amount(self, values: Floats) -> Floats:
        """NaN for a value that a curved calibration does not reach."""
        if len(self.coefficients) == 2:
            return self.low + self.span * (values - self.coefficients[0]) / self.coefficients[1]
        at = np.linspace(-_BEYOND, 1 + _BEYOND, _GRID)
        sign = np.sign(self._slope(np.array(0.5)))
        turns = at[sign * self._slope(at) <= 0]
        at = at[
            (at > turns[turns < 0.5].max(initial=-np.inf)) & (at < turns[turns >= 0.5].min(initial=np.inf))
        ]
        amounts = self.low + self.span * at
        return np.interp(sign * values, sign * self.value(amounts), amounts, np.nan, np.nan)

    def error(self, amounts: Floats, own_error: Floats | float = 0.0) -> Floats:
        """Of amounts that were read from one value each, widened by Student's t."""
        at = (amounts - self.low) / self.span
        powers = at[..., None] ** np.arange(len(self.coefficients))
        scatter = self.deviation**2 * (1 + (self.growth * np.maximum(at, 0)) ** 2)
        excess = np.nan_to_num(np.maximum(np.square(own_error) - np.maximum(self.own_error**2, scatter), 0))
        variance = scatter + excess + np.einsum("...i,ij,...j", powers, self.covariance, powers)
        return np.sqrt(variance) * self.span / np.abs(self._slope(at)) * widening(self.freedom)


def left_out(amounts: Floats, values: Floats, degree: int, folds: Integers) -> Floats:
    """Each standard's amount, by the curve of the other folds."""
    found = np.empty(len(amounts))
    for fold in np.unique(folds):
        out = folds == fold
        found[out] = Curve.of(amounts[~out], values[~out], degree).amount(values[out])
    return found


def chance_of_bend(amounts: Floats, values: Floats, curve: Curve) -> float:
    """How often noise alone would make one more degree fit the means of the replicates so much better."""
    levels, level, counts = np.unique(amounts, return_inverse=True, return_counts=True)
    at, size = (levels - curve.low) / curve.span, len(curve.coefficients)
    weight = np.sqrt(counts) / np.hypot(1, curve.growth * at)
    means = np.bincount(level, values) / counts * weight
    parts = np.linalg.qr(polynomial.polyvander(at, size) * weight[:, None])[0]
    along = parts.T @ means
    rest = float(np.sum((means - parts @ along) ** 2))
    gain = float(along[-1] ** 2) - 1e-20 * float(means @ means)
    return chance(gain, 1, rest, len(levels) - size - 1)
