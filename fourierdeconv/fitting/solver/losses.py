"""Fits that minimize Huber's loss or the Poisson deviance, in place of the sum of squares.

The solver needs only a gradient, a value and a curvature, which iteratively reweighted least squares
(IRLS) provides. At its solution either fit equals one by least squares, from which the errors then follow.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage, special

from ...core.arrays import Floats, Integers, Mask
from .inversion import gram_of
from .levenberg_marquardt import Solver
from .operator import Operator
from .problem import Problem

LOSSES = ("squares", "huber", "poisson")
HUBER_BEND = 1.345  # standard deviations; it keeps 95 % of the efficiency under normal noise
OUTLIER_LIMIT = 3.0  # likewise, from a point's neighbours
_MEDIAN_DEVIATION = 0.6745  # the median absolute deviation of a standard normal variable
_NEIGHBOURHOOD = 31  # points; enough for a local median that a few outliers do not move
# Of the mean count, or of one count if that is less.
_LEAST_RATE = 1e-3  # keeps the deviance finite where the curve reaches zero
_LEAST_RATE_FOR_WEIGHTS = 0.05  # keeps nearly empty points from getting all the weight
_EMPTY_SHARE, _SINGLE_SHARE = 0.1, 0.005  # of the points; few counts leave so many with none, and with one
_ROUGH = Solver(max_iterations=60, tolerance=1e-4)
_LEAST_INLIER_SHARE = 0.2  # bounds the pseudo-observations within a run of outliers


class LossProblem(Problem):
    """For the spectrum as measured."""

    def _choose_projection(self) -> None:
        self._projection = None  # a loss needs every point

    def _loss(self, curve: Floats, which: Integers) -> tuple[Floats, Floats]:
        """For each point, the weight that gives the loss's gradient; and the loss, in units of squares."""
        raise NotImplementedError

    def as_least_squares(self, curve: Floats, which: Integers) -> Problem:
        """A problem of just these spectra, whose solutions are these curves and whose errors are theirs."""
        raise NotImplementedError

    def gram(self, free: Floats, which: Integers) -> Floats:
        gram = np.empty((len(free), free.shape[1] + 1, free.shape[1] + 1))
        for start in range(0, len(free), self.chunk):
            part = slice(start, start + self.chunk)
            rows = self.recorded.rows(self.layout.expand(free[part]))
            weights, loss = self._loss(rows[:, -1], which[part])
            rows[:, -1] -= self.measured[which[part]]
            rows *= weights[:, None]
            gram[part] = self._reduction @ gram_of(rows) @ self._reduction.T
            gram[part, -1, -1] = loss.sum(axis=1)
        return gram


class HuberProblem(LossProblem):
    """Huber's M-estimator (Ann. Math. Stat. 35, 73, 1964).

    Beyond each spectrum's ``bend``, the loss grows with the residual and no longer with its square.
    """

    bend: Floats

    def with_estimated_bend(self, noise: float | None) -> "HuberProblem":
        """The scale is the median absolute residual, first of least squares and then of robust refits."""
        self.bend = np.full((len(self.measured), 1), np.inf if noise is None else HUBER_BEND * noise)
        free, fitted = self.starts(), self.operator.fitted
        for _ in range(3 if noise is None else 0):
            free, curves = _rough_fit(self, free)
            deviations = np.abs((self.measured - curves) * self.weights)[:, fitted]
            # A fit can pass through as many points as it has parameters.
            kept = np.sort(deviations, axis=1)[:, min(free.shape[1], deviations.shape[1] - 1) :]
            least = 1e-9 * np.ptp((self.measured * self.weights)[:, fitted], axis=1)
            self.bend = HUBER_BEND / _MEDIAN_DEVIATION * np.maximum(np.median(kept, axis=1), least)[:, None]
            self.bend = np.maximum(
                self.bend, _scatter_of_few_counts(self.measured, fitted, curves) * self.weights
            )
        return self

    def _loss(self, curve: Floats, which: Integers) -> tuple[Floats, Floats]:
        size = np.abs((curve - self.measured[which]) * self.weights[which])
        clipped = np.minimum(size, self.bend[which])
        share = np.divide(clipped, size, out=np.ones(size.shape), where=size > 0)
        return self.weights[which] * np.sqrt(share), clipped * (2 * size - clipped)

    def as_least_squares(self, curve: Floats, which: Integers) -> Problem:
        """Huber's pseudo-observations: clipped residuals over the local share of points within the bend."""
        fitted = self.operator.fitted
        weights = np.where(fitted, self.weights[which], 1.0)
        residual, bend = (self.measured[which] - curve) * weights, self.bend[which]
        inside = np.ones(residual.shape)
        inside[:, fitted] = ndimage.uniform_filter1d(
            1.0 * (np.abs(residual) <= bend)[:, fitted], _NEIGHBOURHOOD
        )
        inside = np.maximum(inside, _LEAST_INLIER_SHARE)
        pseudo = curve + np.clip(residual, -bend, bend) / inside / weights
        return Problem(self.layout, self.operator, self.instrument, pseudo, weights * np.sqrt(inside))


class PoissonProblem(LossProblem):
    """Poisson maximum likelihood.

    The deviance, times the mean count. Below a least rate it goes on as a parabola.
    """

    def _rates(self, curve: Floats, which: Integers, least: float) -> tuple[Floats, Floats]:
        return _rates(self.measured[which], self.operator.fitted, curve, least)

    def _loss(self, curve: Floats, which: Integers) -> tuple[Floats, Floats]:
        counts, fitted = self.measured[which], self.operator.fitted
        rate, mean = self._rates(curve, which, _LEAST_RATE)
        deviance = 2 * special.kl_div(counts, rate) + ((curve - counts) ** 2 - (rate - counts) ** 2) / rate
        return np.where(fitted, np.sqrt(mean / rate), 0.0), fitted * mean * deviance

    def deviance(self, curve: Floats, which: Integers) -> Floats:
        return self._loss(curve, which)[1].sum(axis=1) / self._rates(curve, which, _LEAST_RATE)[1][:, 0]

    def as_least_squares(self, curve: Floats, which: Integers) -> Problem:
        rate, mean = self._rates(curve, which, _LEAST_RATE_FOR_WEIGHTS)
        return Problem(
            self.layout, self.operator, self.instrument, self.measured[which], np.sqrt(mean / rate)
        )

    def recounted(
        self, curve: Floats, variance: float, generator: np.random.Generator, draws: int
    ) -> Problem:
        """Fresh counts about a curve, of the size that gives this mean variance."""
        gain = max(variance / self.measured[0, self.operator.fitted].mean(), 1e-12 * curve.max())
        counts = gain * generator.poisson(np.maximum(curve, 0) / gain, (draws, len(curve)))
        return PoissonProblem(self.layout, self.operator, self.instrument, counts)


def _rates(counts: Floats, usable: Mask, curve: Floats, least: float) -> tuple[Floats, Floats]:
    """The curves, kept above zero; and the mean counts."""
    mean = np.maximum(counts[:, usable].mean(axis=1, keepdims=True), 1e-100)
    return np.maximum(curve, least * np.minimum(mean, 1)), mean


def _scatter_of_few_counts(measured: Floats, fitted: Mask, curves: Floats) -> Floats:
    """How far counts stray by chance where most points hold none, which the median residual cannot tell.

    It is 0 for other data. One count may have any size, and stand on any offset.
    """
    values = measured[:, fitted]
    above = values - (lowest := values.min(axis=1, keepdims=True))
    count = np.where(above > 0, above, np.ptp(values, axis=1, keepdims=True)).min(axis=1, keepdims=True)
    is_sparse = ((above == 0).mean(axis=1) > _EMPTY_SHARE) & ((above == count).mean(axis=1) > _SINGLE_SHARE)
    scatter = OUTLIER_LIMIT * np.sqrt(count * np.maximum(curves - lowest, count))
    return scatter * is_sparse[:, None]


def _rough_fit(problem: Problem, starts: Floats) -> tuple[Floats, Floats]:
    """The solutions and their curves."""
    which = np.arange(len(starts))
    free = problem.solve_in_batches(_ROUGH.solve, starts, which).free
    parts = problem.batches(len(free), problem.chunk)
    return free, np.vstack([problem.curve_rows(problem.values(free[at], at))[:, -1].copy() for at in parts])


Maker = Callable[[Operator, Floats, Floats | None], Problem]
"""Makes a least-squares problem of an operator, spectra and their weights."""


def with_loss(
    loss: str, make: Maker, operator: Operator, rows: Floats, weights: Floats | None, noise: float | None
) -> Problem:
    """The problem that ``make`` makes, under another loss.

    Deconvolution and whitening both combine neighbouring points, so a loss cannot be applied point by point
    after them. Such a fit is preceded by one of the spectrum as measured. That gives the weights of the
    counts, or shows the outliers, which are then winsorized: moved in to the limit of the usual scatter.
    """
    shown = operator.shown
    x = operator.x[shown]
    plain = Operator.cached(x, slice(0, len(x)), operator.fitted, None)
    first = make(plain, rows[:, shown], None if weights is None else weights[:, shown])
    if type(first) is Problem:
        given = (
            first.layout,
            plain,
            first.instrument,
            first.measured,
            first.noise_weights,
            first.tilt_weights,
        )
        first = (
            PoissonProblem(*given) if loss == "poisson" else HuberProblem(*given).with_estimated_bend(noise)
        )
        if operator.deconvolution is None:
            return first
    curves = _rough_fit(first, first.starts())[1]
    if loss == "poisson":
        rate, mean = _rates(first.measured, plain.fitted, curves, _LEAST_RATE_FOR_WEIGHTS)
        margins = (shown.start, len(operator.x) - shown.stop)
        return make(operator, rows, np.pad(np.sqrt(mean / rate), ((0, 0), margins), "edge"))
    residual = np.where(operator.usable, rows, 0.0)
    residual -= np.pad(curves, ((0, 0), (shown.start, len(operator.x) - shown.stop)), "edge")
    winsorized = rows.copy()
    winsorized[:, operator.usable] -= _outlying_part(residual[:, operator.usable])
    problem = make(operator, winsorized, weights)
    problem.original = np.where(operator.usable, rows, 0.0)
    return problem


def _outlying_part(residual: Floats) -> Floats:
    """A Hampel filter: how far each point lies beyond the scatter about the median of its neighbours."""
    neighbours = np.array([[1, 1, 1, 0, 1, 1, 1]])
    middle = sum(ndimage.rank_filter(residual, rank, footprint=neighbours, mode="mirror") for rank in (2, 3))
    rough = residual - middle / 2
    near = ndimage.median_filter(np.abs(rough), (1, _NEIGHBOURHOOD), mode="mirror")
    reach = (
        OUTLIER_LIMIT / _MEDIAN_DEVIATION * np.maximum(near, np.median(np.abs(rough), axis=1, keepdims=True))
    )
    return rough - np.clip(rough, -reach, reach)
