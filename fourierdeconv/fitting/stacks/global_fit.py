"""Fitting a series whose spectra share some parameters, at a cost linear in its length.

For given shared parameters the spectra are independent, so the batched solver fits their own parameters.
Eliminating those (a Schur complement) leaves one small problem in the shared ones, for the same solver.
Separate fits come first: they follow the bands, tell each spectrum's noise, and show what sharing costs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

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
from .spectra import Fits, StackBlock

_SEPARATE_ITERATIONS, _INNER_ITERATIONS = 40, 12
_FAR_WORSE = 2.0  # times the sum of squares of a separate fit
_SEPARATE_SHARE, _ROUND_SHARE = 0.3, 0.06  # of the progress; of what is left of it


@dataclass
class GlobalFit:
    """Over the spectra that could be fitted."""

    fits: Fits
    covariance: Covariance
    status_flags: Integers


def shared_mask(request: FitRequest, shared: Sequence[str]) -> Mask:
    """Which free parameters are named: ``width``, ``width of band 2``, or ``width of`` a band's name."""
    layout = request.layout

    def is_named(place: int) -> bool:
        kind, name = layout.name(place), layout.bands[layout.owner[place]].name
        names = {kind, layout.label(place)}
        if name and layout.owner[place] >= 0:
            names |= {f"{kind} of {name}", f"{kind} of band {name}"}
        return bool(names & {*shared})

    # A tied parameter stands for the one that it follows.
    return (layout.expansion != 0) @ np.array([is_named(place) for place in range(layout.size)], bool)


class _SharedObjective:
    """The weighted sum of squares of the whole series, as a function of the shared parameters."""

    def __init__(
        self, solver: Solver, problem: Problem, shared: Mask, held: Mask, weights: Floats, starts: Floats
    ) -> None:
        self._problem, self._shared, self._held, self._weights = problem, shared, held | shared, weights
        # Each round goes on from the best so far, so none needs to finish.
        self._solver = replace(solver, max_iterations=_INNER_ITERATIONS, tolerance=1e-9, first_damping=1e-5)
        self.best, self._least = starts, np.inf
        self._response = np.zeros((len(starts), shared.sum(), len(shared)))

    def gram(self, free: Floats, which: Integers) -> Floats:
        problem, shared = self._problem, self._shared
        moved = (free[0] - self.best[0, shared]) @ self._response
        starts = np.clip(self.best + moved, *problem.step_limits(self.best, 0.5))
        starts[:, shared] = free

        def eliminate(rows: Integers) -> tuple[Floats, Floats, Floats]:
            solution = self._solver.solve(problem, starts[rows], rows, self._held[rows])
            gram = problem.gram(solution.free, rows)
            np.einsum("bii->bi", gram)[:, :-1] *= 1 + 1e-10
            root, _ = inverse_root(gram[:, :-1, :-1], self._held[rows] | _stopped(problem, solution.free))
            kept = np.append(shared, True)
            explained = gram[:, kept, :-1] @ root
            reduced = gram[:, kept][:, :, kept] - explained @ explained.swapaxes(1, 2)
            reduced[:, -1, -1] = solution.rss
            response = -explained[:, :-1] @ root.swapaxes(1, 2)
            return solution.free, response, np.tensordot(self._weights[rows], reduced, 1)

        ends, responses, grams = zip(*map_on_cores(eliminate, problem.batches(len(starts))), strict=True)
        total = np.sum(grams, axis=0)
        if total[-1, -1] < self._least:
            self.best, self._response, self._least = (
                np.concatenate(ends),
                np.concatenate(responses),
                total[-1, -1],
            )
        return total[None]

    def step_limits(self, free: Floats, change: float) -> tuple[Floats, Floats]:
        low, high = (ends[:, self._shared] for ends in self._problem.step_limits(self.best, change))
        return np.minimum(low.max(axis=0), free), np.maximum(high.min(axis=0), free)

    def exact_rss(self, which: Integers) -> Floats:
        return (self._problem.exact_rss(np.arange(len(self.best))) * self._weights).sum(keepdims=True)


def _stopped(problem: Problem, free: Floats) -> Mask:
    return (free <= problem.layout.low) | (free >= problem.layout.high)


def fit_globally(
    spectra: StackBlock, shape: tuple[int, ...], names: Sequence[str], report: Callable[[float], None]
) -> GlobalFit:
    """``report`` hears each further part of the work done, and may raise."""
    request, layout, ((rows, problem),) = spectra.request, spectra.layout, spectra.sets
    shared, solver = shared_mask(request, names), request.solver(watch=lambda _: report(0))
    brief = replace(solver, max_iterations=min(solver.max_iterations, _SEPARATE_ITERATIONS), tolerance=1e-6)
    apart = follow(spectra, shape, brief, lambda part: report(_SEPARATE_SHARE * part))[rows]
    floor = 1e6 * spectra.exact_rss[rows]
    freedom = max(int(problem.operator.fitted.sum()) - len(layout.free), 1)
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
        objective = _SharedObjective(solver, problem, shared, held, weights, starts)
        outer = replace(solver, tolerance=1e-7, watch=count_round)
        ended = outer.solve(objective, starts[:1, shared], np.zeros(1, int))
        own = problem.solve_in_batches(
            lambda _, part, which: solver.solve(problem, part, which, held[which] | shared),
            objective.best,
            np.arange(len(rows)),
        )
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
    if weights @ (best.rss - apart.rss - floor) > 1.5 * shared.sum() / freedom * (weights @ apart.rss) or (
        not best.converged.all() or apart.held.any()
    ):
        # Separate fits of crowded bands can be a worse start than the model.
        starts = np.where(held, apart.free, spectra.starts[rows])
        other = descend(starting_from(starts, np.ones(starts.shape, bool)))
        best = other if weights @ other.rss < (1 - 1e-6) * (weights @ best.rss) else best
    vanished = (layout.expand(best.free)[:, layout.index[:, AREA]] == 0) & ~is_area_shared
    fits = Fits(**vars(best), held=absent | vanished)
    ratios = best.rss / (apart.rss + floor + 1e-300)
    worse = (ratios > _FAR_WORSE) & (best.rss > allowed)
    # Where many differ, the shared values are a compromise for all.
    flags = flags_where({StatusFlag.NOT_SHARED: worse | (worse.mean() > 0.25)})
    return GlobalFit(fits, _covariance(request, problem, fits, shared, weights), flags)


def _weights(rss: Floats, freedom: int) -> Floats:
    """One over each spectrum's variance; all 1 where the variances differ no more than chance makes them."""
    levels = np.log(np.maximum(rss, 1e-12 * rss.max() + 1e-300))
    if np.ptp(levels) < 8 * np.sqrt(2 / freedom):
        return np.ones(len(rss))
    return np.exp(np.median(levels) - levels)


def _covariance(
    request: FitRequest, problem: Problem, fits: Fits, shared: Mask, weights: Floats
) -> Covariance:
    """Each spectrum's parameters move with its own noise, and through the shared ones with everyone's."""

    def moments(rows: Integers) -> tuple[Floats, Floats]:
        linear = linearize(request, problem, fits.free[rows], rows)
        own = weights[rows, None, None]
        return linear.hessian * own, linear.gradient_covariance * own**2

    parts = map_on_cores(moments, problem.batches(len(weights), 2 * problem.chunk))
    hessian, middle = (np.concatenate(column) for column in zip(*parts, strict=True))
    at_bound, held = stopped(problem.layout, fits.free, fits.held)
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
    matrix = own @ middle @ own + mixed + mixed.swapaxes(1, 2) + transposed @ of_shared @ coupling
    return Covariance(matrix, at_bound, undetermined, held)
