"""Where along the axis a model misses the data, so that only the bands there pay for it."""

import numpy as np
from scipy import fft

from ...core.arrays import Floats, Integers, Mask
from ..model.layout import AREA
from ..solver.problem import Problem

_DETAIL = 0.1  # in band widths; finer misfit hardly moves a band's parameters
_EXTENT = 0.5  # in band widths; how far a misfit counts
_SMOOTH = 0.35  # neighbouring residuals that correlate more than this hold misfit
_TOWERING = 5.0  # times the residual; a taller band is there whatever the misfit
_QUIET_PART = 0.3  # the quantile of the local power that stands for noise alone
_RAISED = 4.0  # times that power; points below it count as quiet
_LOCAL = 25.0  # times that power, which noise that is the same everywhere seldom passes


def locate_misfit(residual: Floats, width: float) -> tuple[Integers, Mask, Floats]:
    """The rows whose misfit is local, their quiet points, and the misfit's variance over its mean.

    ``width`` is that of a typical band, in points.
    """
    smooth = _blurred(residual, max(_DETAIL * width, 0.5))
    power = _blurred(smooth**2, max(_EXTENT * width, 5.0))
    usual = np.quantile(power, _QUIET_PART, axis=1, keepdims=True)
    usual = np.maximum(usual, 1e-12 * power.max(axis=1, keepdims=True))
    rows = np.flatnonzero(power.max(axis=1) > _LOCAL * usual[:, 0])
    excess = np.maximum(power[rows] - usual[rows], 0)
    return rows, power[rows] < _RAISED * usual[rows], excess / excess.mean(axis=1, keepdims=True)


def stand_out(problem: Problem, values: Floats, which: Integers, shown: Floats) -> tuple[Mask, Mask]:
    """The fits whose residual is smooth, and their bands that tower over it.

    Misfit widens the errors of such bands, but they are plainly there.
    """
    operator, areas, weights = problem.operator, problem.layout.index[:, AREA], problem.weights[which]
    residual = (operator.apply(problem.measured[which]) - shown[:, -1]) * weights
    smooth = np.vecdot(residual[:, 1:], residual[:, :-1]) > _SMOOTH * np.vecdot(residual, residual)
    found = np.zeros((len(which), len(areas)), dtype=bool)
    if len(rows := np.flatnonzero(smooth)):
        squares, profiles = residual[rows] ** 2, np.abs(shown[rows[:, None], areas]) * weights[rows, None]
        around = (profiles @ squares[..., None])[..., 0] / (profiles.sum(axis=2) + 1e-300)
        around = np.maximum(around, 2 * np.median(squares[:, operator.fitted], axis=1, keepdims=True))
        found[rows] = np.abs(values[rows][:, areas]) * profiles.max(axis=2) > _TOWERING * np.sqrt(around)
    return smooth, found


def _blurred(rows: Floats, deviation: float) -> Floats:
    phase = np.pi * np.arange(rows.shape[1]) / rows.shape[1]
    return fft.idct(fft.dct(rows) * np.exp(-np.minimum((phase * deviation) ** 2 / 2, 200)))
