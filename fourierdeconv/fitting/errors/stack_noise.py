"""One noise model for a whole stack, scaled to each spectrum whose residual agrees with it."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...core.arrays import Floats, Integers, Mask
from ..solver.problem import Problem

_MOST_DEVIANCE = 16.0  # twice the log-likelihood; chance gives more in about one spectrum of 2,000
_LEAST_FLOOR = 1e-3  # of the mean variance; it keeps the darkest points from getting all the weight


@dataclass(frozen=True)
class ResidualStatistics:
    """For each residual, once the model has made it even: how its variance still ``rises`` with the signal,
    in standard deviations, and the ``shares`` of its power below a few frequencies.
    """

    rises: Floats
    shares: Floats


@dataclass(frozen=True)
class StackNoise:
    """The variance rises by ``gain`` for each unit of signal, from a floor that is each spectrum's own.

    ``noise_spectrum`` is the power, with a mean of 1. A residual keeps the variance of ``freedom`` points.
    """

    gain: float
    noise_spectrum: Floats
    freedom: float
    usual: ResidualStatistics

    def scaled_to(self, signal: Floats, residual: Floats) -> tuple[Floats, Floats, ResidualStatistics]:
        """Each spectrum's mean variance, its noise at each point over the root of that, and statistics.

        ``signal`` is the fitted curve above its lowest point.
        """
        variance = self.gain * signal + floor_of(signal, residual * residual, self.gain)
        variance /= variance.mean(axis=1, keepdims=True)
        profile = np.sqrt(variance)
        even = residual / profile
        squares = even * even
        total = squares.sum(axis=1) + 1e-300
        lever = signal / variance
        lever -= lever.mean(axis=1, keepdims=True)
        # Correlated points count for less.
        deviation = np.sqrt(2 * np.vecdot(lever, lever) * np.mean(self.noise_spectrum**2)) + 1e-300
        rises = np.vecdot(lever, squares) / total * squares.shape[1] / deviation
        below = np.add.reduceat(fft.dct(even, norm="ortho") ** 2, np.append(0, self._edges), axis=1)
        return (
            total / self.freedom,
            profile,
            ResidualStatistics(rises, below[:, :-1].cumsum(axis=1) / total[:, None]),
        )

    def suits(self, statistics: ResidualStatistics) -> Mask:
        """Which residuals have neither more nor less growth and correlation than the stack's."""
        ratio = np.maximum(statistics.shares / self.usual.shares, 1e-300)
        counts = np.cumsum(self.noise_spectrum) ** 2 / np.cumsum(self.noise_spectrum**2) - (
            len(self.noise_spectrum) - self.freedom
        )
        deviance = np.maximum(counts[self._edges - 1], 2) * (ratio - 1 - np.log(ratio))
        return (deviance.max(axis=1) < _MOST_DEVIANCE) & (
            (statistics.rises - self.usual.rises) ** 2 < _MOST_DEVIANCE
        )

    @property
    def _edges(self) -> Integers:
        count = len(self.noise_spectrum)
        return np.unique(np.maximum(count >> np.arange(1, 6), min(16, count // 2)))


def floor_of(signal: Floats, squares: Floats, gain: float) -> Floats:
    """The variance where the signal is lowest, (spectra, 1), by iteratively reweighted least squares."""
    mean = squares.mean(axis=1, keepdims=True) + 1e-100
    if not gain:
        return mean
    rise = gain * signal
    floor = np.maximum(mean - rise.mean(axis=1, keepdims=True), 0.1 * mean)
    excess = squares - rise
    for _ in range(2):
        weights = floor / (rise + floor)
        weights *= weights
        floor = np.maximum((np.vecdot(weights, excess) / weights.sum(axis=1))[:, None], _LEAST_FLOOR * mean)
    return floor


def signal_and_residual(problem: Problem, which: Integers, curve: Floats) -> tuple[Floats, Floats]:
    """At the fitted points: the ``curve`` above its lowest, and the weighted residual."""
    residual = problem.measured[which] - curve
    if problem.noise_weights is not None:
        residual *= problem.noise_weights[which]
    if not (fitted := problem.operator.fitted).all():
        curve, residual = curve[:, fitted], residual[:, fitted]
    return curve - curve.min(axis=1, keepdims=True), residual


class StackProblem(Problem):
    """A problem whose spectra are known to have much the same ``noise``."""

    def __init__(self, problem: Problem, noise: StackNoise) -> None:
        vars(self).update(vars(problem))
        self.noise = noise
