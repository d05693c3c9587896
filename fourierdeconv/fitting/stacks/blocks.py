"""Fitting every spectrum of a block of data."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Integers
from ...core.diagnostics import Diagnostic
from ...core.progress import Monitor, watched
from ...core.threads import map_on_cores, serial_blas
from ..model.identity import matched
from ..results.labelling import Columns, blank_columns, describe, measured_column, schema
from ..results.remarks import mark_failed
from ..solver.discrepancy.problem import GlsProblem
from ..solver.levenberg_marquardt import Solver
from ..solver.problem import Problem
from ..solver.request import FitRequest
from .following import follow
from .global_fit import fit_globally
from .hierarchical.columns import describe_spectra
from .hierarchical.population import Population
from .hierarchical.sampling import spectra_of
from .spectra import Fits, StackBlock

_GLOBAL_STEPS = 100
_BATCH_NUMBERS = 2_500_000  # of the derivatives of a batch; a smaller one spends its time in Python
_MANY = 1000  # spectra, which keep every core busy even in large batches


def work_in(count: int, shared: Sequence[str]) -> int:
    """The total that progress counts to. A global fit of few spectra can take long, and needs more."""
    return max(count, _GLOBAL_STEPS) if shared else count


class _Parts:
    """Turns parts of the whole into a monitor's steps. The last step is left for ``finish``."""

    def __init__(self, monitor: Monitor, total: int) -> None:
        self._monitor, self._total = monitor, total
        self._done, self._counted, self._lock = 0.0, 0, threading.Lock()

    def add(self, part: float) -> None:
        with self._lock:
            self._done += part * self._total
            steps = min(int(self._done), self._total - 1) - self._counted
            self._counted += steps
        self._monitor.advance(steps)

    def finish(self) -> None:
        self._monitor.advance(self._total - self._counted)


@serial_blas()
def fit_block(
    request: FitRequest, block: Any, weights: Any, shared: Sequence[str], curves: bool, monitor: Monitor
) -> Columns:
    """Fit a block whose last axis is the spectral one. Each column has the block's leading shape."""
    rows = _Rows(request, block, weights, schema(request, curves=curves, is_joint=bool(shared)))
    sets, progress = rows.sets(), _Parts(monitor, work_in(len(rows.values), shared))
    if sets:
        _fit_into(rows, StackBlock(request, sets, len(rows.values)), shared, progress)
    progress.finish()
    return rows.in_shape()


@serial_blas()
def predict_block(
    request: FitRequest, block: Any, weights: Any, population: Population, curves: bool, monitor: Monitor
) -> Columns:
    """Like ``fit_block``, for spectra of this population. None depends on the others in its block."""
    rows = _Rows(request, block, weights, schema(request, curves=curves, is_joint=True))
    design = population.design
    size = int(np.clip(_BATCH_NUMBERS // ((design.size + design.correction_count) * len(design.x)), 1, 256))

    def fill(task: tuple[Integers, Problem, Integers]) -> None:
        monitor.check()
        members, problem, which = task
        spectra = spectra_of(
            request, rows.values[members], None if rows.weights is None else rows.weights[members]
        )
        rows.fill(members, describe_spectra(request, population, problem, which, spectra))
        monitor.advance(len(members))

    sets = rows.sets(linear_only=True)
    monitor.advance(len(rows.values) - sum(len(members) for members, _ in sets))
    map_on_cores(
        fill,
        [
            (members[at], problem, at)
            for members, problem in sets
            for at in problem.batches(len(members), size)
        ],
    )
    return rows.in_shape()


class _Rows:
    """A block as rows, and the columns of its result."""

    def __init__(
        self, request: FitRequest, block: Any, weights: Any, variables: Mapping[str, tuple[str, ...]]
    ) -> None:
        self._request, self.shape, self.values = request, block.shape[:-1], request.data.as_rows(block)
        self.weights = (
            None if weights is None else request.data.as_rows(np.broadcast_to(weights, block.shape))
        )
        self.columns = blank_columns(request, variables, len(self.values))
        if "measured" in variables:
            self.columns["measured"] = measured_column(request, self.values).copy()

    def sets(self, *, linear_only: bool = False) -> list[tuple[Integers, Problem]]:
        """The spectra that cannot be fitted are marked as failed, and left out."""
        sets = []
        for members, problem in self._request.problems(self.values, self.weights, linear_only=linear_only):
            if isinstance(problem, Diagnostic):
                mark_failed(self.columns, members, problem)
            else:
                sets.append((members, problem))
        return sets

    def fill(self, members: Integers, found: Columns) -> None:
        for name in found.keys() & self.columns.keys():
            self.columns[name][members] = found[name]

    def in_shape(self) -> Columns:
        return {
            name: column.reshape((*self.shape, *column.shape[1:])) for name, column in self.columns.items()
        }


def _fit_alone(spectra: StackBlock, solver: Solver) -> Fits:
    """A count of spectra says nothing here, so whoever is watching hears how near the fit is to its end."""
    problem, monitor = spectra.sets[0][1], watched(100)
    if isinstance(problem, GlsProblem):
        problem.on_progress = monitor.reach
    fits = spectra.solve(replace(solver, on_progress=monitor.reach), np.zeros(1, int), spectra.starts)
    fits.free = matched(spectra.layout, fits.free)
    return fits


def _fit_into(block: _Rows, spectra: StackBlock, shared: Sequence[str], progress: _Parts) -> None:
    request, shape, together = spectra.request, block.shape or (1,), None
    among_fitted = np.cumsum(spectra.exist) - 1
    solver = request.solver(watch=lambda _: progress.add(0))
    if shared:
        together = fit_globally(spectra, shape, shared, lambda part: progress.add(0.9 * part))
        fits = together.fits
    elif len(spectra.exist) == 1:
        fits = _fit_alone(spectra, solver)
    else:
        fits = follow(spectra, shape, solver, lambda part: progress.add(0.9 * part))

    def fill(task: tuple[Integers, Problem, Integers]) -> None:
        rows, problem, which = task
        at = rows if together is None else among_fitted[rows]
        own, covariance = fits[at], None if together is None else together.covariance.part(at)
        flags = 0 if together is None else together.status_flags[at]
        block.fill(rows, describe(request, problem, own, which, covariance, own.held, flags))
        progress.add(0.1 * len(rows) / len(spectra.exist))

    tasks = [
        (members[which], problem, which)
        for members, problem in spectra.sets
        for which in problem.batches(len(members), (5 if len(members) > _MANY else 2) * problem.chunk)
    ]
    map_on_cores(fill, tasks)
