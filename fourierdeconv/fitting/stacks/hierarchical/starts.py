"""Starting values for bands that move too far to be found from where the model has them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ....core.arrays import Floats, Integers
from ....core.model import Baseline, Model
from ...model.layout import AREA, POSITION
from ...solver.levenberg_marquardt import Solver
from ...solver.operator import Operator
from ...solver.problem import Problem
from ...solver.request import FitRequest
from ..following import follow
from ..spectra import StackBlock
from .design import Design
from .sampling import Pool

_FAR_MISFIT = 0.2  # of a spectrum's height; a shift of a fifth of a width gives so much
FADED = 0.25  # of a band's greatest share of its spectrum; a fainter one is easily led astray
_BEYOND_NOISE = 5.0  # deviations of the smoothed residual
_SOME = 0.08  # of the sample; fewer misfits are spikes, or bands of their own
_APART = 1.7  # in widths; such neighbours have a deep dip between them
_BACKGROUND_DEGREE = 3  # of the polynomial that stands in for a smooth baseline
_FOLLOWING_WORK = 8000  # spectra times bands squared; following them takes about a second
_ROUGH = Solver(max_iterations=30, tolerance=1e-4)


def held_basis(design: Design, coefficients: Floats) -> Floats:
    """(spectra, terms, points): the bands' curves as they are, and a background."""
    slopes = design.evaluate(coefficients).slopes[:, : design.knots.start][
        :, design.is_linear[: design.knots.start]
    ]
    if not design.layout.has_marginalized_baseline:
        return slopes
    powers = np.polynomial.legendre.legvander(
        np.interp(design.x, design.x[[0, -1]], [-1, 1]), _BACKGROUND_DEGREE
    ).T
    return np.concatenate([slopes, np.broadcast_to(powers, (len(slopes), *powers.shape))], axis=1)


def shifted(design: Design, shifts: Floats) -> Floats:
    """The model's coefficients, with each band moved by the ``shifts``, (spectra, bands)."""
    moves = np.where(design.kind == POSITION, shifts[:, design.owner], 0.0)
    return np.clip(design.start + moves, design.low, design.high)


def shifts_of_bands(request: FitRequest, pool: Pool, places: Integers, check: Callable[[], None]) -> Floats:
    """How far each band lies from the model's in the spectra at these ``places``; 0 if none lies far."""
    layout = request.layout
    design = Design(layout, request.x, request.instrument)
    if not (design.kind == POSITION).any() or not _misses_many(
        design, pool.filled[places], pool.spectra.heights[places]
    ):
        return np.zeros((len(places), len(layout.bands)))
    most = max(_FOLLOWING_WORK // len(layout.bands) ** 2, 2)
    rows = np.union1d(places, np.linspace(0, len(pool.spectra) - 1, most).astype(int))
    request = request.with_model(_movable(layout.model, layout.has_marginalized_baseline))
    rigid = request.layout
    operator = Operator(design.x, slice(None), (pool.spectra.weights[rows] > 0).any(axis=0), None)
    problem = Problem(rigid, operator, design.instrument, pool.filled[rows])
    block = StackBlock(request, [(np.arange(len(rows)), problem)], len(rows))
    fits = follow(block, (len(rows),), _ROUGH, lambda _: check())
    values = rigid.expand(fits.free)
    shifts = (values - rigid.values)[:, rigid.index[:, POSITION]]
    sizes = np.abs(values[:, rigid.index[:, AREA]]) / pool.spectra.heights[rows, None]
    is_placed = sizes >= FADED * np.quantile(sizes, 0.9, axis=0)
    return np.column_stack(
        [np.interp(places, rows[own], each[own]) for each, own in zip(shifts.T, is_placed.T, strict=True)]
    )


def _misses_many(design: Design, rows: Floats, heights: Floats) -> bool:
    (basis,) = held_basis(design, design.start[None])
    basis = basis / (np.abs(basis).max(axis=1, keepdims=True) + np.finfo(float).tiny)
    residual = rows - rows @ np.linalg.pinv(basis, 1e-6) @ basis
    smooth = ndimage.median_filter(residual, (1, 3))
    noise = 1.48 * np.median(np.abs(residual - ndimage.uniform_filter1d(residual, 9)), axis=1)
    misfit = np.abs(smooth).max(axis=1)
    return bool((misfit > np.maximum(_FAR_MISFIT * heights, _BEYOND_NOISE * noise)).mean() > _SOME)


def _movable(model: Model, is_smooth: bool) -> Model:
    """Crowded bands keep their widths, lest they trade places. Free widths help others to cross."""
    position, width = np.array(sorted((band.position, band.width) for band in model.bands if band.enabled)).T
    is_crowded = (2 * np.diff(position) < _APART * (width[1:] + width[:-1])).any()
    free = ("position", "area") if is_crowded else ("position", "area", "width")
    bands = tuple(
        replace(band, fixed=band.fixed or tuple(name for name in band.parameters if name not in free))
        for band in model.bands
    )
    baseline = Baseline("polynomial", degree=_BACKGROUND_DEGREE) if is_smooth else model.baseline
    ties = tuple(tie for tie in model.ties if tie.parameter in free)
    return replace(model, bands=bands, baseline=baseline, ties=ties, shape_doubt=0.0)
