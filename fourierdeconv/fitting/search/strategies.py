"""Strategies that take random starts down to their minima."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Integers
from ..model.layout import AREA, POSITION, WIDTH
from ..solver.condensed import condensed
from ..solver.inversion import inverse_root
from ..solver.levenberg_marquardt import Solution, Solver
from ..solver.problem import Problem
from .minima import group_minima, has_spike

_RESEEDS = 4  # each costs a further fit
_ROUGH = 1e-3  # of a band's height; far from a minimum, the condensed problem may be this inexact
_MANY_STARTS = 100  # fewer starts do not repay the condensing
_RESEEDED_WIDTH = 0.7  # of the median width; a narrow start disturbs its neighbours less


def draw_starts(problem: Problem, centre: Floats, count: int, position_range: float, seed: int) -> Floats:
    """``centre`` itself, then random starts about it. More starts with the same seed extend the list."""
    layout = problem.layout
    kind = layout.kind[layout.free]
    low, high = centre.copy(), centre.copy()
    is_scaled = (kind == WIDTH) | (kind == AREA)
    low[is_scaled], high[is_scaled] = np.sort([centre[is_scaled] / 2, centre[is_scaled] * 2], axis=0)
    low[kind == POSITION] -= position_range
    high[kind == POSITION] += position_range
    low, high = np.maximum(low, layout.low), np.minimum(high, layout.high)
    chance = np.random.default_rng(seed).random((count, len(centre)))
    starts = low + (high - low) * chance
    for column, place in enumerate(layout.free):
        if parameter := layout.shape_parameter(place):
            first, last = parameter.starts(float(parameter.from_held(centre[column])))
            if parameter.is_reciprocal:
                starts[:, column] = 1 / first + (1 / last - 1 / first) * chance[:, column]
            else:
                starts[:, column] = parameter.to_held(first + (last - first) * chance[:, column])
    starts[0] = centre
    return np.clip(starts, layout.low, layout.high)


def _silent(solver: Solver) -> Solver:
    """The solver for a further pass: it can be cancelled, but its problems were counted already."""
    return replace(solver, watch=lambda _: solver.watch(0))


def rough_problem(problem: Problem, fits: Floats, count: int) -> Problem:
    """The problem in fewer points, for the many steps far from a minimum. The last of ``fits`` is one."""
    short = condensed(problem, fits, _ROUGH) if count >= _MANY_STARTS else None
    return problem if short is None else short.about(fits[-1:])


def _direct(solver: Solver, problem: Problem, starts: Floats, which: Integers, rough: Problem) -> Solution:
    """Multistart Levenberg-Marquardt. Only one start for each minimum is refined on all points."""
    if rough is problem:
        return solver.solve(problem, starts, which)
    ends = replace(solver, is_bold=True, tolerance=1e-6).solve(rough, starts, which)
    leaders, reached = group_minima(problem, ends)
    close = replace(_silent(solver), first_damping=1e-6)
    finished = close.solve(problem, ends.free[leaders], 0 * leaders).part(reached)
    finished.iterations += ends.iterations
    return finished


def _staged(solver: Solver, problem: Problem, starts: Floats, which: Integers, rough: Problem) -> Solution:
    """A first fit with the positions held, and then a free one."""
    positions = problem.layout.kind[problem.layout.free] == POSITION
    first = replace(_silent(solver), tolerance=1e-3).solve(rough, starts, which, positions)
    second = _direct(solver, problem, first.free, which, rough)
    second.iterations += first.iterations
    return second


def _reseed(solver: Solver, problem: Problem, starts: Floats, which: Integers, rough: Problem) -> Solution:
    ends = _direct(solver, problem, starts, which, rough)
    # Starts that ended in one minimum would all go on alike, so one goes on for them.
    level = np.round(np.log(ends.rss + problem.exact_rss(which) + np.finfo(float).tiny), 5)
    _, leaders, leader_of = np.unique(level, return_index=True, return_inverse=True)
    moved = reseed(_silent(solver), problem, ends.part(leaders), which[leaders])
    moved.iterations -= ends.iterations[leaders]
    ends.replace_where_better(np.arange(len(starts)), moved.part(leader_of), margin=1e-4)
    return ends


def reseed(solver: Solver, problem: Problem, solution: Solution, which: Integers) -> Solution:
    """Move the band that matters least to the largest residual and refit; after a failure, try the next."""
    layout = problem.layout
    is_free = np.isin(layout.index[:, [POSITION, AREA]], layout.free).all(axis=1)
    movable = np.flatnonzero(is_free)
    slot = {place: index for index, place in enumerate(layout.free)}
    everyone, failures = np.arange(len(which)), np.zeros(len(which), int)
    for _ in range(_RESEEDS if len(movable) else 0):
        values = problem.values(solution.free, which)
        importance = area_importance(problem, solution.free, which)[:, movable]
        bands = movable[np.argsort(importance, axis=1)[everyone, failures % len(movable)]]
        widths = np.median(layout.values[layout.index[:, WIDTH]]) * _RESEEDED_WIDTH
        starts = solution.free.copy()
        for row, band in enumerate(bands):
            places = layout.index[band]
            sign = 1 if layout.bands[band].area >= 0 else -1
            ends = layout.low[slot[places[POSITION]]], layout.high[slot[places[POSITION]]]
            position, area = residual_peaks(problem, values[row], which[row], widths, sign, ends)[0]
            for place, value in zip(places, (position, widths, area), strict=False):
                if place in slot:
                    starts[row, slot[place]] = value
        again = solver.solve(problem, np.clip(starts, layout.low, layout.high), which)
        again.rss[has_spike(problem, again.free)] = np.inf  # a real band is not given up for one
        better = solution.replace_where_better(everyone, again, margin=1e-4)
        failures = np.where(better, 0, failures + 1)
    return solution


def area_importance(problem: Problem, free: Floats, which: Integers) -> Floats:
    """The Wald statistic of each area: about what the RSS gains if that band goes and the others adapt."""
    layout = problem.layout
    hessian = problem.gram(free, which)[:, :-1, :-1].copy()
    np.einsum("bii->bi", hessian)[...] *= 1 + 1e-9  # so that twin bands count as spare, not as unknown
    root, _ = inverse_root(hessian)
    areas = layout.index[:, AREA]
    variance = ((layout.expansion.T[areas] @ root) ** 2).sum(axis=2)
    return layout.expand(free)[:, areas] ** 2 / np.maximum(variance, np.finfo(float).tiny ** 0.5)


def residual_peaks(
    problem: Problem, values: Floats, spectrum: int, width: float, sign: int, ends: tuple[float, float]
) -> list[tuple[float, float]]:
    """Positions and areas for a new band of this width and sign, the largest first."""
    operator = problem.operator
    x = operator.x[operator.shown][operator.fitted]
    left = problem.measured[spectrum] - problem.curve_rows(values[None])[0, -1]
    residual = sign * operator.apply(left)[operator.fitted]
    # A running mean over half a width, so that a lone noisy point does not draw the band.
    total = np.concatenate([[0], np.cumsum(residual)])
    first, last = np.searchsorted(x, x - width / 4), np.searchsorted(x, x + width / 4, "right")
    smooth = (total[last] - total[first]) / (last - first)
    allowed = np.where((x >= ends[0]) & (x <= ends[1]), smooth, -np.inf)
    padded = np.pad(allowed, 1, constant_values=-np.inf)
    tops = np.flatnonzero((allowed >= padded[:-2]) & (allowed >= padded[2:]))
    tops = tops[np.argsort(-allowed[tops], kind="stable")]
    return [(float(x[top]), sign * 2 * width * abs(float(smooth[top]))) for top in tops]


STRATEGIES: dict[str, Callable[..., Solution]] = {
    "direct": _direct,
    "staged": _staged,
    "reseed": _reseed,
}
