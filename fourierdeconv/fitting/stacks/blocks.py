"""Fitting every spectrum of a block of data."""

import threading
from collections.abc import Sequence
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
from .spectra import Fits, StackBlock

_GLOBAL_STEPS = 100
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
    shape, rows = block.shape[:-1], request.data.as_rows(block)
    if weights is not None:
        weights = request.data.as_rows(np.broadcast_to(weights, block.shape))
    columns = blank_columns(request, schema(request, curves=curves), len(rows))
    sets: list[tuple[Integers, Problem]] = []
    for members, problem in request.problems(rows, weights, common_points=bool(shared)):
        if isinstance(problem, Diagnostic):
            mark_failed(columns, members, problem)
        else:
            sets.append((members, problem))
    progress = _Parts(monitor, work_in(len(rows), shared))
    if sets:
        _fit_into(columns, StackBlock(request, sets, len(rows)), shape or (1,), shared, progress)
    if curves:
        columns["measured"] = measured_column(request, rows).copy()
    progress.finish()
    return {name: column.reshape((*shape, *column.shape[1:])) for name, column in columns.items()}


def _fit_alone(spectra: StackBlock, solver: Solver) -> Fits:
    """A count of spectra says nothing here, so whoever is watching hears how near the fit is to its end."""
    problem, monitor = spectra.sets[0][1], watched(100)
    if isinstance(problem, GlsProblem):
        problem.on_progress = monitor.reach
    fits = spectra.solve(replace(solver, on_progress=monitor.reach), np.zeros(1, int), spectra.starts)
    fits.free = matched(spectra.layout, fits.free)
    return fits


def _fit_into(
    columns: Columns, spectra: StackBlock, shape: tuple[int, ...], shared: Sequence[str], progress: _Parts
) -> None:
    request, together = spectra.request, None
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
        own = fits[rows if together is None else which]
        covariance = None if together is None else together.covariance.part(which)
        flags = 0 if together is None else together.status_flags[which]
        for name, values in describe(request, problem, own, which, covariance, own.held, flags).items():
            if name in columns:
                columns[name][rows] = values
        progress.add(0.1 * len(rows) / len(spectra.exist))

    tasks = [
        (members[which], problem, which)
        for members, problem in spectra.sets
        for which in problem.batches(len(members), (5 if len(members) > _MANY else 2) * problem.chunk)
    ]
    map_on_cores(fill, tasks)
