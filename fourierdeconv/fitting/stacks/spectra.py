"""The spectra of a block as one batch, whatever points each lacks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.threads import by_rows, map_on_cores
from ..errors.covariance import linearize, noise_per_parameter
from ..errors.misfit import stand_out
from ..model.identity import matched
from ..model.layout import AREA, POSITION, WIDTH
from ..solver.condensed import Condensed, condensed
from ..solver.inversion import inverse_root
from ..solver.levenberg_marquardt import Solution, Solver
from ..solver.problem import Problem
from ..solver.request import FitRequest
from .shared_noise import with_shared_noise
from .warm_start import WarmStart

_SAMPLE = 64  # spectra that stand for a set
_LARGE = 4 * _SAMPLE
_BATCH_NUMBERS = 150_000  # of the normal matrices solved together


@dataclass
class Fits(Solution):
    """Solutions with, for each band, whether its position and shape were ``held`` because it is absent."""

    held: Mask

    def __getitem__(self, rows: Integers | Mask) -> "Fits":
        return Fits(*(column[rows] for column in vars(self).values()))

    def __setitem__(self, rows: Integers | Mask, other: "Fits") -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(other, name)


class StackBlock:
    """``sets`` pairs each problem with the numbers of its spectra, which methods take as ``rows``."""

    def __init__(self, request: FitRequest, sets: list[tuple[Integers, Problem]], count: int) -> None:
        self.request, self.layout, self.sets = request, request.layout, sets
        self._set, self._which = np.full(count, -1), np.zeros(count, int)
        self.starts = np.zeros((count, len(self.layout.free)))
        self.exact_rss, self.points = np.zeros(count), np.ones(count)
        for number, (members, problem) in enumerate(sets):
            self._set[members], self._which[members] = number, np.arange(len(members))
            self.starts[members] = problem.starts()
            self.exact_rss[members] = problem.exact_rss(self._which[members])
            self.points[members] = problem.operator.fitted.sum()
        self.exist: Mask = self._set >= 0

    def _parts(self, rows: Integers) -> Iterator[tuple[Problem, Integers]]:
        for number in np.unique(self._set[rows]):
            at, problem = np.flatnonzero(self._set[rows] == number), self.sets[number][1]
            yield from ((problem, at[batch]) for batch in _batches(problem, len(at)))

    def _each(self, rows: Integers, work: Callable[[Problem, Integers, Integers], None]) -> None:
        map_on_cores(lambda batch: work(*batch), self.batches(rows))

    def batches(self, rows: Integers) -> list[tuple[Problem, Integers, Integers]]:
        """Each has a problem, places among the ``rows``, and the numbers of those spectra in that problem."""
        return [(problem, at, self._which[rows[at]]) for problem, at in self._parts(rows)]

    def solve(self, solver: Solver, rows: Integers, starts: Floats, held: Mask | None = None) -> Fits:
        """``held`` marks the bands of which only the area is fitted."""
        layout, count = self.layout, len(rows)
        held = np.zeros((count, len(layout.bands)), bool) if held is None else held.copy()
        fits = self._unsolved(starts, held)
        starts, pinned = np.clip(starts, layout.low, layout.high), layout.nonlinear_parameters_of(held)

        def work(problem: Problem, at: Integers, which: Integers) -> None:
            fits[at] = Fits(**vars(solver.solve(problem, starts[at], which, pinned[at])), held=held[at])

        self._each(rows, work)
        return fits

    def solve_first(self, solver: Solver) -> Fits:
        """Fit all that exist from the model. A sample tells a large set's noise and its bands' reach."""
        rows = np.flatnonzero(self.exist)
        fits = self._unsolved(self.starts, np.zeros((len(self.starts), len(self.layout.bands)), bool))
        starts, left = np.clip(self.starts, self.layout.low, self.layout.high), self.exist.copy()
        for number, (members, problem) in enumerate(self.sets):
            if len(members) < _LARGE or type(problem) is not Problem:
                continue
            # Irrational steps do not fall in with the rows of an image.
            sample = np.unique((np.arange(_SAMPLE) * (5**0.5 - 1) / 2 % 1 * len(members)).astype(int))
            pilot = self.solve(solver, members[sample], starts[members[sample]])
            fits[members[sample]], left[members[sample]] = pilot, False
            typical = matched(self.layout, pilot.free)
            short, rest = condensed(problem, typical), np.flatnonzero(left[members])
            jobs: list[Callable[[], Any]] = [
                partial(with_shared_noise, self.request, problem, pilot.free, sample)
            ]
            if short:
                solve = partial(_solve_condensed, solver, short, WarmStart(problem, typical))
                batches = [rest[batch] for batch in _batches(short.problem, len(rest))]
                jobs += [partial(solve, starts[members[at]], at) for at in batches]
            shared, *solutions = map_on_cores(lambda job: job(), jobs)
            self.sets[number] = members, shared
            if short:
                fits[members[rest]] = Fits(**vars(Solution.joined(solutions)), held=fits.held[members[rest]])
                left[members[rest]] = ~short.holds_for(fits.free[members[rest]])
        fits[left] = self.solve(solver, np.flatnonzero(left), starts[left])
        return fits[rows]

    @staticmethod
    def _unsolved(starts: Floats, held: Mask) -> Fits:
        count = len(starts)
        return Fits(starts.copy(), np.zeros(count), np.zeros(count, int), np.zeros(count, bool), held)

    def with_areas_fitted(self, solver: Solver, rows: Integers, starts: Floats) -> Floats:
        """Starts whose areas and baseline suit the spectra, however much those have grown."""
        everything = np.ones((len(rows), len(self.layout.bands)), bool)
        at_once = replace(solver, change=1e6, max_iterations=2, first_damping=1e-5)
        return self.solve(at_once, rows, starts, everything).free

    def rough_z_scores(self, rows: Integers, fits: Fits) -> Floats:
        """About how many errors each area would be from zero, were nothing else fitted."""
        layout, x = self.layout, self.request.shown_x
        values = layout.expand(fits.free)
        position, width, area = (values[:, layout.index[:, kind]] for kind in (POSITION, WIDTH, AREA))
        step = np.ptp(x) / len(x)
        noise = np.sqrt((fits.rss + self.exact_rss[rows]) / self.points[rows]) + 1e-150
        for members, problem in self.sets:
            if problem.noise_weights is not None:
                own = np.isin(rows, members)
                noise[own] /= problem.weights[self._which[rows[own]]].mean(axis=1)
        seen = (position > x[0] - width) & (position < x[-1] + width)
        return seen * np.abs(area) / np.sqrt(np.pi * np.maximum(width, step) * step) / noise[:, None]

    def judge(self, rows: Integers, fits: Fits) -> tuple[Floats, Floats, Floats]:
        """Each area over its error, with the forms of all bands known, and as fitted; and the noise's σ².

        The first is infinite for a band that towers over the misfit around it.
        """
        layout = self.layout
        areas = layout.index[:, AREA]
        z_scores, variance = np.zeros((2, len(rows), len(areas))), np.zeros(len(rows))

        def work(problem: Problem, at: Integers, which: Integers) -> None:
            linear = linearize(self.request, problem, fits.free[at], which)
            variance[at] = np.nan_to_num(noise_per_parameter(linear))
            size = np.abs(layout.expand(fits.free[at])[:, areas])
            np.einsum("bii->bi", linear.hessian)[...] *= 1 + 1e-10  # so that twins have huge errors
            for out, held in zip(z_scores, (np.ones_like(fits.held[at]), fits.held[at]), strict=True):
                root, _ = inverse_root(linear.hessian, layout.nonlinear_parameters_of(held))
                influence = layout.expansion.T[areas] @ root @ root.swapaxes(1, 2)
                squares = np.nan_to_num((influence @ linear.gradient_covariance * influence).sum(axis=2))
                out[at] = size / (np.sqrt(np.maximum(squares, 0)) + 1e-9 * size.sum(axis=1)[:, None] + 1e-300)
            z_scores[0, at] = np.where(
                stand_out(problem, layout.expand(fits.free[at]), which, linear.shown)[1],
                np.inf,
                z_scores[0, at],
            )

        self._each(rows, work)
        return z_scores[0], z_scores[1], variance

    @cached_property
    def binned(self) -> Floats:
        """The spectra, summed over half the narrowest band's width."""
        x = self.request.x
        size = max(1, int(self.layout.values[self.layout.index[:, WIDTH]].min() / np.ptp(x) * len(x) / 2))
        edges = np.arange(0, len(x), size)
        bins = np.zeros((len(self.exist), len(edges)))
        for members, problem in self.sets:
            bins[members] = by_rows(lambda rows: np.add.reduceat(rows, edges, axis=1), problem.measured)
        return bins

    def autocorrelation(self, shape: tuple[int, ...]) -> float:
        """The correlation of neighbours, where in the spectrum and along whichever axis it is highest."""
        bins = (self.binned - self.binned[self.exist].mean(axis=0)) * self.exist[:, None]
        bins /= np.sqrt((bins**2).sum(axis=0)) + 1e-300
        highest = -1.0
        for axis in range(len(shape)):
            along = np.moveaxis(bins.reshape(*shape, -1), axis, 0)
            products = (along[1:] * along[:-1]).reshape(-1, bins.shape[1]).sum(axis=0)
            highest = max(highest, products.max())
        return highest


def _solve_condensed(
    solver: Solver, short: Condensed, warm_start: WarmStart, starts: Floats, which: Integers
) -> Solution:
    solution = short.solve(
        replace(solver, watch=lambda _: solver.watch(0)), warm_start.improved(starts, which), which
    )
    solver.watch(int(short.holds_for(solution.free).sum()))  # the others are fitted again
    return solution


def _batches(problem: Problem, count: int) -> list[Integers]:
    """Many spectra go in larger batches, since a thread holds the others up between NumPy's calls."""
    usual = problem.batches(count)
    if len(usual) <= 8 or len(usual[0]) < 16:
        return usual
    size = int(np.clip(_BATCH_NUMBERS // (problem.layout.size + 1) ** 2, len(usual[0]), 1024))
    return np.array_split(np.arange(count), max(2 * -(-count // (2 * size)), 8))
