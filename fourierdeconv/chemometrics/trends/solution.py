"""A law fitted to points: its parameters and coefficients, with errors from the scatter that is left."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from ...core.arrays import Floats
from ..scatter import Scatter, chance, scatter_of, widening
from .laws import CONSTANT, LAWS, Law
from .separable import Separable

_SPARE_PATTERNS = 8  # singular vectors of the spectra that are kept beyond the law's terms; the rest is noise
_REWEIGHINGS = 2
_TINY = 1e-300


@dataclass(frozen=True)
class Solution:
    """``rows`` are the data, a row for each point. The ``problem`` has only their main patterns."""

    problem: Separable
    rows: Floats

    @staticmethod
    def of(law: Law, x: Floats, rows: Floats, error: Floats) -> "Solution":
        """Each point weighs by its ``error`` and, where they scatter more, by a variance that all share.

        That variance is the estimate of Paule and Mandel (1982).
        """
        patterns = rows
        if rows.shape[1] > 1:  # every law has a constant among its terms, so the mean does not matter
            left, sizes, _ = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
            patterns = (left * sizes)[:, : len(law.terms) + _SPARE_PATTERNS]
        problem = Separable(law, x, patterns, 1 / error)
        for _ in range(_REWEIGHINGS if np.ptp(error) and rows.shape[1] == 1 else 0):
            misses = problem.residual(problem.best)[:, 0] / problem.weight
            if not (shared := _excess_variance(misses, error, len(x) - law.size)):
                break
            problem = Separable(law, x, patterns, 1 / np.sqrt(error**2 + shared))
        return Solution(problem, rows)

    @property
    def law(self) -> Law:
        return self.problem.law

    @cached_property
    def design(self) -> Floats:
        return self.problem.design(self.problem.best)

    @cached_property
    def _weighted_design(self) -> Floats:
        return self.design * self.problem.weight[:, None]

    @cached_property
    def _solver(self) -> Floats:
        """From weighted data to coefficients."""
        norms = np.linalg.norm(self._weighted_design, axis=0) + _TINY
        return np.linalg.pinv(self._weighted_design / norms) / norms[:, None]

    @cached_property
    def coefficients(self) -> Floats:
        """As (terms, columns)."""
        return self._solver @ (self.rows * self.problem.weight[:, None])

    @cached_property
    def residual(self) -> Floats:
        return self.rows - self.design @ self.coefficients

    @cached_property
    def _own_slopes(self) -> Floats:
        """The parts of the derivatives by the place that no change of the coefficients can make up for."""
        slopes = self.problem.slopes(self._solver @ self.problem.weighted)
        return slopes - self._weighted_design @ (self._solver @ slopes)

    @cached_property
    def _patterns(self) -> Floats:
        """For each parameter, the weights with which noise in the weighted patterns moves its place."""
        own = self._own_slopes
        flat = own.reshape(len(own), self.problem.y.size)
        return np.linalg.pinv(flat, rcond=1e-12).T.reshape(own.shape)

    @cached_property
    def tangents(self) -> Floats:
        """The directions among the points in which the weighted curve can move."""
        moves = [np.linalg.svd(each, full_matrices=False)[0][:, :1] for each in self._own_slopes]
        return np.linalg.qr(np.hstack([self._weighted_design, *moves]))[0]

    @cached_property
    def scatter(self) -> Scatter:
        """Of the weighted patterns, and then of the weighted rows."""
        both = np.hstack([self.problem.weighted, self.rows * self.problem.weight[:, None]])
        both = both - self.tangents @ (self.tangents.T @ both)
        return scatter_of(self.problem.x, self.problem.weight, self.tangents, both, self._tested)

    @property
    def _tested(self) -> int:
        """The number of patterns that the law is meant to explain."""
        return min(self.problem.y.shape[1], len(self.law.terms) - 1)

    @cached_property
    def _place_errors(self) -> Floats:
        """To first order, and widened by Student's t."""
        draws = self.scatter.draws[:, : self.problem.y.shape[1]]
        variances = [np.sum((pattern @ draws.T) ** 2) / self.scatter.freedom for pattern in self._patterns]
        return np.sqrt(variances) * widening(self.scatter.freedom)

    def parameter(self, index: int) -> tuple[float, Floats]:
        """Its value and the ends of its 95 % profile interval, as places. An open end is infinite."""
        noise = self._place_errors[index] / (np.linalg.norm(self._patterns[index]) + _TINY)
        return self.problem.best[index], np.array(self.problem.interval(index, (1.96 * noise) ** 2))

    def combination(self, columns: Floats, slopes: Floats | None = None) -> tuple[Floats, Floats]:
        """``columns @ coefficients``, and its error. ``slopes`` are those of the columns by the place."""
        count = self.problem.y.shape[1]
        draws, freedom = self.scatter.draws, self.scatter.freedom
        weights = columns @ self._solver
        moved = -weights @ self.problem.slopes(self.coefficients)
        if slopes is not None:
            moved = moved + slopes @ self.coefficients
        shifts = (self._patterns @ draws[:, :count].T).reshape(
            len(self._patterns), len(draws) * len(self.rows)
        )
        from_place = np.einsum("aij,ab,bij->ij", moved, shifts @ shifts.T, moved)
        direct = np.sum(weights**2, axis=1)[:, None] * np.sum(draws[:, count:] ** 2, axis=0)
        error = np.sqrt(np.maximum(direct + from_place, 0) / freedom) * widening(freedom)
        return columns @ self.coefficients, error

    def curve(self, x: Floats) -> tuple[Floats, Floats]:
        """The law at any points, and its error."""
        return self.combination(self.problem.design(self.problem.best, x), self.problem.design_slopes(x))

    def chance_of_simpler(self) -> float:
        """How often noise alone would make this law seem so much better than its simpler one."""
        law, own = self.law, self.problem
        simpler = Separable(LAWS.get(law.simpler, CONSTANT), own.x, own.y, own.weight)
        before, after = (
            float(np.sum(each.residual(each.best)[:, : self._tested] ** 2)) for each in (simpler, own)
        )
        return chance(before - after, law.size - simpler.law.size, after, len(own.x) - law.size)


def _excess_variance(misses: Floats, error: Floats, freedom: int) -> float:
    def excess(variance: float) -> float:
        return float(np.sum(misses**2 / (error**2 + variance))) - freedom

    most = 2 * float(misses @ misses) / freedom
    return float(optimize.brentq(excess, 0, most, xtol=1e-6 * most)) if excess(0) > 0 else 0.0
