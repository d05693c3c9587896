"""Fitting a series whose spectra share some parameters, at a cost linear in its length.

For given shared parameters the spectra are independent, so the batched solver fits their own parameters.
Eliminating those (a Schur complement) leaves one small problem in the shared ones, for the same solver.
Separate fits come first: they follow the bands, tell each spectrum's noise, and show what sharing costs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.flags import StatusFlag, flags_where
from ...core.threads import map_on_cores
from ..errors.covariance import Covariance, linearize, stopped
from ..model.layout import AREA
from ..solver.inversion import inverse_root
from ..solver.levenberg_marquardt import Solution, Solver
from ..solver.problem import Problem
from ..solver.request import FitRequest
from .following import follow
from .shared_names import shared_mask
from .spectra import Fits, StackBlock

_SEPARATE_ITERATIONS, _INNER_ITERATIONS = 40, 12
_FAR_WORSE = 2.0  # times the sum of squares of a separate fit
# Separate fits also mend errors of shape, which are up to about this share of the bands. A width that is 5 %
# off costs as much.
_VISIBLE = 0.025
_SEPARATE_SHARE, _ROUND_SHARE = 0.3, 0.06  # of the progress; of what is left of it
_Batches = list[tuple[Problem, Integers, Integers]]  # as StackBlock gives them


@dataclass
class GlobalFit:
    """Over the spectra that could be fitted."""

    fits: Fits
    covariance: Covariance
    status_flags: Integers


class _SharedObjective:
    """The weighted sum of squares of the whole series, as a function of the shared parameters."""

    def __init__(
        self, solver: Solver, batches: _Batches, shared: Mask, held: Mask, weights: Floats, starts: Floats
    ) -> None:
        self._batches, self._shared, self._held, self._weights = batches, shared, held | shared, weights
        self._problem = batches[0][0]  # for the limits of a step, which all have in common
        # Each round goes on from the best so far, so none needs to finish.
        self._solver = replace(solver, max_iterations=_INNER_ITERATIONS, tolerance=1e-9, first_damping=1e-5)
        self.best, self._least = starts, np.inf
        self._response = np.zeros((len(starts), shared.sum(), len(shared)))

    def gram(self, free: Floats, which: Integers) -> Floats:
        shared = self._shared
        moved = (free[0] - self.best[0, shared]) @ self._response
        starts = np.clip(self.best + moved, *self._problem.step_limits(self.best, 0.5))
        starts[:, shared] = free

        def eliminate(problem: Problem, rows: Integers, own: Integers) -> tuple[Floats, Floats, Floats]:
            solution = self._solver.solve(problem, starts[rows], own, self._held[rows])
            gram = problem.gram(solution.free, own)
            np.einsum("bii->bi", gram)[:, :-1] *= 1 + 1e-10
            root, _ = inverse_root(gram[:, :-1, :-1], self._held[rows] | _stopped(problem, solution.free))
            kept = np.append(shared, True)
            explained = gram[:, kept, :-1] @ root
            reduced = gram[:, kept][:, :, kept] - explained @ explained.swapaxes(1, 2)
            reduced[:, -1, -1] = solution.rss
            response = -explained[:, :-1] @ root.swapaxes(1, 2)
            return solution.free, response, self._weights[rows, None, None] * reduced

        ends, responses, grams = _gathered(eliminate, self._batches)
        total = grams.sum(axis=0)
        if total[-1, -1] < self._least:
            self.best, self._response, self._least = ends, responses, total[-1, -1]
        return total[None]

    def step_limits(self, free: Floats, change: float) -> tuple[Floats, Floats]:
        low, high = (ends[:, self._shared] for ends in self._problem.step_limits(self.best, change))
        return np.minimum(low.max(axis=0), free), np.maximum(high.min(axis=0), free)

    def exact_rss(self, which: Integers) -> Floats:
        return np.array(
            [sum(problem.exact_rss(own) @ self._weights[rows] for problem, rows, own in self._batches)]
        )


def _gathered(work: Callable[[Problem, Integers, Integers], tuple[Any, ...]], batches: _Batches) -> list[Any]:
    """Each of the arrays that ``work`` gives for a batch, over all spectra in their order."""
    order = np.argsort(np.concatenate([rows for _, rows, _ in batches]))
    parts = map_on_cores(lambda batch: work(*batch), batches)
    return [np.concatenate(column)[order] for column in zip(*parts, strict=True)]


def _stopped(problem: Problem, free: Floats) -> Mask:
    return (free <= problem.layout.low) | (free >= problem.layout.high)


def fit_globally(
    spectra: StackBlock, shape: tuple[int, ...], names: Sequence[str], report: Callable[[float], None]
) -> GlobalFit:
    """``report`` hears each further part of the work done, and may raise."""
    request, layout, rows = spectra.request, spectra.layout, np.flatnonzero(spectra.exist)
    batches = spectra.batches(rows)
    shared, solver = shared_mask(layout, names), request.solver(watch=lambda _: report(0))
    brief = replace(solver, max_iterations=min(solver.max_iterations, _SEPARATE_ITERATIONS), tolerance=1e-6)
    apart = follow(spectra, shape, brief, lambda part: report(_SEPARATE_SHARE * part))[rows]
    floor = 1e6 * spectra.exact_rss[rows]
    freedom = np.maximum(spectra.points[rows] - len(layout.free), 1)
    is_given = isinstance(request.options.noise, float)
    weights = np.ones(len(rows)) if is_given else _weights(apart.rss + floor, freedom)
    # A band whose whole form is shared is in no danger of wandering.
    absent = apart.held & np.array(
        [
            (layout.nonlinear_parameters_of(one[None]) & ~shared).any()
            for one in np.eye(len(layout.bands), dtype=bool)
        ]
    )
    is_area_shared = np.isin(layout.index[:, AREA], layout.free[shared])
    absent &= ~is_area_shared
    held, left = layout.nonlinear_parameters_of(absent) & ~shared, 1 - _SEPARATE_SHARE

    def count_round(_: int) -> None:
        nonlocal left
        report(_ROUND_SHARE * left)
        left *= 1 - _ROUND_SHARE

    def descend(starts: Floats) -> Solution:
        objective = _SharedObjective(solver, batches, shared, held, weights, starts)
        outer = replace(solver, tolerance=1e-7, watch=count_round)
        ended = outer.solve(objective, starts[:1, shared], np.zeros(1, int))

        def finish(problem: Problem, at: Integers, own: Integers) -> tuple[Any, ...]:
            return tuple(vars(solver.solve(problem, objective.best[at], own, held[at] | shared)).values())

        own = Solution(*_gathered(finish, batches))
        own.converged &= ended.converged
        own.iterations[:] = ended.iterations
        return own

    def starting_from(free: Floats, present: Mask) -> Floats:
        starts = free.copy()
        for column in np.flatnonzero(shared):
            known = present[:, column] if present[:, column].any() else slice(None)
            starts[:, column] = np.quantile(
                free[known, column], 0.5, weights=weights[known], method="inverted_cdf"
            )
        return np.where(shared, starts, spectra.with_areas_fitted(solver, rows, starts))

    best = descend(starting_from(apart.free, ~layout.nonlinear_parameters_of(apart.held)))
    # Sharing costs the noise about one unit of chi-square for each parameter.
    allowed = apart.rss * (1 + (3 * shared.sum() + 30) / freedom) + floor
    if weights @ (best.rss - apart.rss - floor) > 1.5 * shared.sum() * (weights @ (apart.rss / freedom)) or (
        not best.converged.all() or apart.held.any()
    ):
        # Separate fits of crowded bands can be a worse start than the model.
        starts = np.where(held, apart.free, spectra.starts[rows])
        other = descend(starting_from(starts, np.ones(starts.shape, bool)))
        best = other if weights @ other.rss < (1 - 1e-6) * (weights @ best.rss) else best
    vanished = (layout.expand(best.free)[:, layout.index[:, AREA]] == 0) & ~is_area_shared
    fits = Fits(**vars(best), held=absent | vanished)
    ratios = best.rss / (apart.rss + floor + 1e-300)
    (of_bands,) = _gathered(
        lambda problem, at, own: (_squares_of_bands(problem, best.free[at], own),), batches
    )
    worse = (ratios > _FAR_WORSE) & (best.rss > allowed) & (best.rss - apart.rss > _VISIBLE**2 * of_bands)
    # Where many differ, the shared values are a compromise for all.
    flags = flags_where({StatusFlag.NOT_SHARED: worse | (worse.mean() > 0.25)})
    return GlobalFit(fits, _covariance(request, batches, fits, shared, weights), flags)


def _squares_of_bands(problem: Problem, free: Floats, which: Integers) -> Floats:
    """The sum of squares of the bands themselves, weighted as the residual is."""
    areas = free * (problem.layout.kind[problem.layout.free] == AREA)
    return np.vecdot(areas, np.matvec(problem.gram(free, which)[:, :-1, :-1], areas))


def _weights(rss: Floats, freedom: Floats) -> Floats:
    """One over each spectrum's variance; all 1 where the variances differ no more than chance makes them."""
    levels = np.log(np.maximum(rss, 1e-12 * rss.max() + 1e-300) / freedom)
    if np.ptp(levels) < 8 * np.sqrt(2 / freedom.min()):
        return np.ones(len(rss))
    return np.exp(np.median(levels) - levels)


def _covariance(
    request: FitRequest, batches: _Batches, fits: Fits, shared: Mask, weights: Floats
) -> Covariance:
    """Each spectrum's parameters move with its own noise, and through the shared ones with everyone's."""

    def moments(problem: Problem, rows: Integers, which: Integers) -> tuple[Floats, Floats]:
        linear = linearize(request, problem, fits.free[rows], which)
        own = weights[rows, None, None]
        return linear.hessian * own, linear.gradient_covariance * own**2

    hessian, middle = _gathered(moments, batches)
    at_bound, held = stopped(request.layout, fits.free, fits.held)
    held &= ~shared
    root, undetermined = inverse_root(hessian, shared | at_bound | held)
    own = root @ root.swapaxes(1, 2)
    coupling = np.eye(len(shared))[shared] - hessian[:, shared] @ own
    transposed = coupling.swapaxes(1, 2)
    root, lost = inverse_root((coupling @ hessian @ transposed).sum(axis=0)[None], at_bound[:1, shared])
    inverse = root[0] @ root[0].T
    of_shared = inverse @ (coupling @ middle @ transposed).sum(axis=0) @ inverse
    mixed = own @ middle @ transposed @ inverse @ coupling
    undetermined[:, shared] = lost
    independent = own @ middle @ own
    matrix = independent + mixed + mixed.swapaxes(1, 2) + transposed @ of_shared @ coupling
    return Covariance(matrix, at_bound, undetermined, held, independent)
