"""A long axis in few points: away from its bands, a model is a polynomial over long intervals.

The sum of squares over such an interval is then that of the data's own best polynomial, at the nodes of the
Gaussian quadrature for the interval's points, plus a constant. So the fit is the same, tails and all.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ..model.layout import AREA, POSITION, WIDTH
from .levenberg_marquardt import Solution, Solver
from .operator import Operator
from .problem import Problem

_NODES = 8  # for each interval, so the polynomials are of degree 7
_TOLERANCE = 2e-5  # of a band's height; fitted values move by about this part of their errors
_SHIFT = 0.3  # in widths; the room for positions beyond those that the sample shows
_WIDENING = 1.4  # a factor; the same for widths
_PLACES = 9  # the positions at which each band is tried
_WORTHWHILE = 0.7  # of the points; keeping more would not repay the work of condensing


@dataclass(frozen=True)
class Condensed:
    """``intervals`` pair points with the matrix from their values to the nodes', or with None if they stay.

    It holds while positions and widths lie between ``low`` and ``high``, each of (bands, 2).
    """

    problem: Problem
    intervals: list[tuple[Integers, Floats | None]]
    operator: Operator
    weights: Floats
    low: Floats
    high: Floats

    def solve(self, solver: Solver, starts: Floats, which: Integers) -> Solution:
        return solver.solve(self._short(self.problem.measured[which]), starts, np.arange(len(which)))

    def about(self, free: Floats) -> Problem:
        """The one spectrum's problem. Only what this fit leaves is condensed, so at this fit it is exact."""
        values = self.problem.layout.expand(free)
        short = self._short(self.problem.measured - self.problem.recorded.rows(values)[:, -1])
        short.measured += short.recorded.rows(values)[:, -1]
        return short

    def _short(self, measured: Floats) -> "_Short":
        parts, rest = [], np.zeros(len(measured))
        for points, matrix in self.intervals:
            own = measured[:, points]
            if matrix is not None:
                weighted = own @ matrix
                own -= weighted @ matrix.T
                rest += np.vecdot(own, own)
                own = weighted
            parts.append(own)
        short = _Short(
            self.problem.layout, self.operator, None, np.hstack(parts) / self.weights, self.weights[None]
        )
        short.rest = rest
        return short

    def holds_for(self, free: Floats) -> Mask:
        """Bands may have changed places, so any band's room will do."""
        layout = self.problem.layout
        nonlinear = layout.expand(free)[:, layout.index[:, [POSITION, WIDTH]]][:, :, None]
        shapes = np.array([band.shape for band in layout.bands])
        inside = ((nonlinear >= self.low) & (nonlinear <= self.high)).all(axis=3) & (
            shapes[:, None] == shapes
        )
        return inside.any(axis=2).all(axis=1)


class _Short(Problem):
    rest: Floats

    def gram(self, free: Floats, which: Integers) -> Floats:
        gram = super().gram(free, which)
        gram[:, -1, -1] += self.rest[which]
        return gram


def condensed(problem: Problem, sample: Floats, tolerance: float = _TOLERANCE) -> Condensed | None:
    """For fits like the ``sample``; None where too little is gained, or more than the bands is at work."""
    layout, operator = problem.layout, problem.operator
    more = (operator.deconvolution, problem.instrument, problem.noise_weights, problem.tilt_weights)
    if any(each is not None for each in more) or layout.baseline.kind == "smooth":
        return None
    if type(problem) is not Problem or problem.restraint is not None:
        return None
    if any(group.recast for group in layout.groups):  # their widths are held in another form
        return None
    values = layout.expand(sample)
    low, high = np.quantile(values[:, layout.index[:, [POSITION, WIDTH]]], [0.05, 0.95], axis=0)
    low = np.stack([low[:, 0] - _SHIFT * low[:, 1], low[:, 1] / _WIDENING], axis=1)
    high = np.stack([high[:, 0] + _SHIFT * high[:, 1], high[:, 1] * _WIDENING], axis=1)
    points, x = np.flatnonzero(operator.fitted), operator.x
    curves = _extreme_curves(problem, values, low, high)
    # Between the places tried, a narrow band could slip through unseen.
    roams = (high[:, 0] - low[:, 0]) > (_PLACES - 1) * low[:, 1] / 2
    is_roamed = np.asarray(((x >= low[roams, :1]) & (x <= high[roams, :1])).any(axis=0))

    def is_polynomial(part: Integers) -> bool:
        if is_roamed[part].any():
            return False
        own, basis = curves[:, part], _polynomials(x[part])[1]
        return bool(np.abs(own - own @ basis @ basis.T).max() < tolerance)

    intervals: list[tuple[Integers, Floats | None]] = []
    nodes, weights, start = [], [], 0
    while start < len(points):
        size, trial = 0, 2 * _NODES
        while start + max(size, _NODES) < len(points) and is_polynomial(points[start : start + trial]):
            size, trial = trial, trial * 3 // 2
        part = points[start : start + (size or _NODES)]
        start += len(part)
        own, weight, matrix = _quadrature(x[part]) if size else (x[part], np.ones(len(part)), None)
        nodes.append(own)
        weights.append(weight)
        if matrix is None and intervals and intervals[-1][1] is None:
            part = np.append(intervals.pop()[0], part)
        intervals.append((part, matrix))
    short = np.concatenate(nodes)
    if len(short) > _WORTHWHILE * len(x):
        return None
    own_operator = Operator(short, slice(0, len(short)), np.ones(len(short), bool), None)
    return Condensed(problem, intervals, own_operator, np.concatenate(weights), low, high)


def _extreme_curves(problem: Problem, values: Floats, low: Floats, high: Floats) -> Floats:
    """Each band throughout its room, and the baseline's terms, with a height of 1."""
    layout = problem.layout
    trials = values[np.arange(2 * _PLACES) % len(values)]
    trials[:, layout.index[:, POSITION]] = np.tile(np.linspace(low[:, 0], high[:, 0], _PLACES), (2, 1))
    trials[:, layout.index[:, WIDTH]] = np.repeat([low[:, 1], high[:, 1]], _PLACES, axis=0)
    linear = np.append(layout.index[:, AREA], np.arange(layout.size)[layout.baseline_rows])
    curves = np.vstack([problem.recorded.rows(trial[None])[0, linear] for trial in trials])
    return curves / (np.abs(curves).max(axis=1, keepdims=True) + 1e-300)


def _polynomials(x: Floats) -> tuple[Floats, Floats]:
    """The points from -1 to 1, and orthonormal polynomials over them."""
    reduced = np.interp(x, x[[0, -1]], [-1, 1])
    return reduced, np.linalg.qr(np.vander(reduced, _NODES))[0]


def _quadrature(x: Floats) -> tuple[Floats, Floats, Floats]:
    """Gaussian quadrature for these points, from the Jacobi matrix (Golub and Welsch, 1969).

    It gives the nodes, the roots of their weights, and the orthonormal matrix from values to weighted nodes.
    """
    middle, half = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2
    reduced, basis = _polynomials(x)
    nodes, vectors = np.linalg.eigh(basis.T * reduced @ basis)
    matrix = basis @ vectors
    matrix *= np.sign(matrix.sum(axis=0))
    return middle + half * nodes, matrix.sum(axis=0), matrix
