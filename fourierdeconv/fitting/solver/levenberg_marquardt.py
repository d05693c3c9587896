"""Levenberg-Marquardt with bounds, on a batch of independent problems at once.

The method is Marquardt's (J. Soc. Ind. Appl. Math. 11, 431, 1963). The damping follows the gain ratio, as in
Nielsen's Damping Parameter in Marquardt's Method (Technical University of Denmark, 1999).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...core.arrays import Floats, Integers, Mask

_LEAST_DAMPING = 1e-14  # less would be lost in rounding
_MOST_DAMPING = 1e10  # if a step this short gains nothing, no step will
_RSS_ROUNDING = 1e-11  # a relative change of the RSS that rounding alone can cause
_CURVATURE_MEMORY = 0.5  # the most by which a parameter's scale may fall in one step


class Objective(Protocol):
    def gram(self, free: Floats, which: Integers) -> Floats:
        """The products of [Jacobian, model - data] with itself, for problems ``which`` at these points."""

    def step_limits(self, free: Floats, change: float) -> tuple[Floats, Floats]:
        """The lowest and highest values that one step may reach."""

    def exact_rss(self, which: Integers) -> Floats:
        """The sum of squares that is rounding error only."""


@dataclass
class Solution:
    free: Floats
    rss: Floats
    iterations: Integers
    converged: Mask

    def replace_where_better(self, rows: Integers, other: "Solution", margin: float = 0.0) -> Mask:
        """Take over the solutions of ``other``, which stand for ``rows``, where they fit better."""
        better = other.rss < self.rss[rows] * (1 - margin)
        self.iterations[rows] += other.iterations
        for name in ("free", "rss", "converged"):
            getattr(self, name)[rows[better]] = getattr(other, name)[better]
        return better

    def part(self, rows: Integers) -> "Solution":
        return Solution(*(column[rows] for column in vars(self).values()))

    @staticmethod
    def joined(parts: "list[Solution]") -> "Solution":
        return Solution(
            *(np.concatenate(column) for column in zip(*(vars(part).values() for part in parts), strict=True))
        )


@dataclass(frozen=True)
class Solver:
    """``change`` is the largest relative change of a width or an area in one step.

    A problem is done when a nearly undamped step can gain less than ``tolerance`` of its RSS, or when
    any step promises and brings less than ``enough``.
    One that ``is_bold`` also takes steps uphill that keep their direction, which is quicker along a
    curved valley (Transtrum and Sethna, arXiv:1201.5885).
    ``watch`` hears how many problems finished in each iteration, and may raise to stop the run.
    ``on_progress`` hears how far the steps have shrunk, from 0 at the start to 1 at the tolerance.
    """

    change: float = 0.2
    max_iterations: int = 500
    tolerance: float = 1e-11
    enough: float = 0.0
    first_damping: float = 1e-2
    watch: Callable[[int], None] = lambda finished: None
    is_bold: bool = False
    on_progress: Callable[[float], None] | None = None

    def solve(
        self, objective: Objective, starts: Floats, which: Integers, held: Mask | None = None
    ) -> Solution:
        """Minimize from each row of ``starts``. ``held`` marks the parameters that stay as they are."""
        count = len(starts)
        result = Solution(starts.copy(), np.empty(count), np.zeros(count, int), np.zeros(count, bool))
        rows, free, gram = np.arange(count), starts.copy(), objective.gram(starts, which)
        held = np.broadcast_to(False if held is None else held, starts.shape)
        exact = objective.exact_rss(which)
        damping, growth = np.full(count, self.first_damping), np.full(count, 2.0)
        curvature, heading, lowest = np.zeros(starts.shape), np.zeros(starts.shape), gram[:, -1, -1].copy()
        for iteration in range(1, self.max_iterations + 1):
            hessian, gradient, rss = gram[:, :-1, :-1], gram[:, :-1, -1], gram[:, -1, -1].copy()
            # Remembering past curvature keeps a fading band's position and width from diverging.
            curvature = np.maximum(_CURVATURE_MEMORY * curvature, np.einsum("bii->bi", hessian))
            low, high = objective.step_limits(free, self.change)
            box = (low - free, high - free, held[rows])
            step = _bounded_step(hessian, gradient, curvature, damping, *box, 1 if self.is_bold else 2)
            expected = -np.einsum("bi,bi->b", step, 2 * gradient + (hessian @ step[..., None])[..., 0])
            trial = np.clip(free + step, low, high)
            trial_gram = objective.gram(trial, which[rows])
            gain = rss - trial_gram[:, -1, -1]
            # Heavy damping shortens any step, so it must not pass for convergence.
            negligible = np.abs(expected) <= (self.tolerance * rss + exact[rows]) / np.maximum(
                1, damping * 1e5
            )
            # Were rounding to judge the last step, a result would depend on its neighbours in the batch.
            accepted = downhill = gain > np.where(negligible, -_RSS_ROUNDING * rss, 0)
            if self.is_bold:
                accepted = downhill | (_turn(step, heading, curvature) ** 2 * trial_gram[:, -1, -1] < lowest)
                heading[accepted], lowest = step[accepted], np.fmin(lowest, trial_gram[:, -1, -1])
            free[accepted] = trial[accepted]
            trial_gram[~accepted] = gram[~accepted]
            gram = trial_gram

            if self.enough:  # a step that the limits bent can promise less than nothing
                negligible |= (np.abs(expected) < self.enough) & (gain < self.enough) & (damping < 0.1)
            quality = np.maximum(gain, 0) / np.maximum(np.maximum(expected, gain), 1e-300)
            damping *= np.where(
                downhill, np.maximum(0.1, 1 - (2 * quality - 1) ** 3), np.where(accepted, 1, growth)
            )
            damping, growth = np.maximum(damping, _LEAST_DAMPING), np.where(accepted, 2.0, 2 * growth)
            converged = negligible | (damping > _MOST_DAMPING) | (gram[:, -1, -1] <= exact[rows])
            done = converged | (iteration == self.max_iterations)
            self.watch(int(done.sum()))
            if self.on_progress and accepted.all():
                shrunk = np.log(np.abs(expected).sum() / rss.sum() + 1e-300) / np.log(self.tolerance)
                self.on_progress(float(np.clip(shrunk, 0, 1)))
            if done.any():
                finished = rows[done]
                result.free[finished], result.rss[finished] = free[done], gram[done, -1, -1]
                result.iterations[finished], result.converged[finished] = iteration, converged[done]
                state = (rows, free, gram, damping, growth, curvature, heading, lowest)
                rows, free, gram, damping, growth, curvature, heading, lowest = (
                    array[~done] for array in state
                )
                if not len(rows):
                    break
        return result


def _turn(step: Floats, heading: Floats, curvature: Floats) -> Floats:
    """0 for a step straight ahead, and 1 for one at a right angle or more."""
    weighted = step * curvature
    lengths = np.sqrt(np.vecdot(weighted, step)) * np.sqrt(np.vecdot(heading * curvature, heading))
    return 1 - np.maximum(np.vecdot(weighted, heading), 0) / (lengths + 1e-300)


def _bounded_step(
    hessian: Floats,
    gradient: Floats,
    curvature: Floats,
    damping: Floats,
    low: Floats,
    high: Floats,
    held: Mask,
    rounds: int,
) -> Floats:
    """The damped Gauss-Newton step inside a box, by an active set: those that hit it are held there."""
    pinned = held | (curvature <= 0) | ((low >= 0) & (gradient > 0)) | ((high <= 0) & (gradient < 0))
    scale = np.where(pinned, 0.0, 1 / np.sqrt(np.maximum(curvature, 1e-300)))
    matrix = hessian * np.einsum("bi,bj->bij", scale, scale)
    diagonal, pull = np.einsum("bii->bi", matrix), -gradient * scale
    diagonal += damping[:, None]
    step = _solved(matrix, pull) * scale
    for _ in range(rounds):
        outside = ((step < low) | (step > high)) & ~pinned
        again = np.flatnonzero(outside.any(axis=1))
        if not len(again):
            break
        pinned |= outside
        step = np.clip(step, low, high)
        matrix[outside] = 0  # its equation now only states the limit
        diagonal[outside], pull[outside] = 1, step[outside] / scale[outside]
        step[again] = np.where(pinned[again], step[again], _solved(matrix[again], pull[again]) * scale[again])
    return np.clip(step, low, high)


def _solved(matrix: Floats, right: Floats) -> Floats:
    try:
        return np.linalg.solve(matrix, right[..., None])[..., 0]
    except np.linalg.LinAlgError:  # rounding swallowed the damping in some problem of the batch
        return (np.linalg.pinv(matrix) @ right[..., None])[..., 0]
