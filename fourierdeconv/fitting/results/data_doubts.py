"""What the data themselves say against a fit: saturation, gaps under bands, a baseline far from them."""

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.saturation import saturated_points
from ..model.layout import POSITION, WIDTH
from ..solver.operator import outside_ranges
from ..solver.problem import Problem
from ..solver.request import FitRequest
from .verdicts import FittedBands

_GAP_STEPS = 3.5
_FAR = 0.5  # of the data's height


def saturation(problem: Problem, which: Integers, bands: FittedBands) -> tuple[Mask, Mask]:
    """The spectra with saturated points, and the bands that have some within their half width."""
    x = problem.operator.x[problem.operator.chosen]
    clipped = saturated_points(x, problem.measured[which][:, problem.operator.chosen])
    position, width = bands.of(POSITION), bands.of(WIDTH)
    touched = np.zeros(position.shape, dtype=bool)
    for row in np.flatnonzero(clipped.any(axis=1)):
        touched[row] = (np.abs(x[clipped[row], None] - position[row]) < width[row] / 2).any(axis=0)
    return np.asarray(clipped.any(axis=1)), touched


def gaps(request: FitRequest, problem: Problem, bands: FittedBands) -> Mask:
    """The bands whose top was not measured. What the user left out needs no mention."""
    x = request.shown_x
    steps = np.pad(np.diff(x), 1, mode="reflect")
    known = np.flatnonzero(problem.operator.fitted | ~outside_ranges(x, request.excluded))
    usual = np.minimum(steps[known[:-1]], steps[known[1:] + 1])
    position, width = bands.of(POSITION), bands.of(WIDTH)
    hidden: Mask = np.zeros(position.shape, dtype=bool)
    for at in np.flatnonzero(np.diff(x[known]) > _GAP_STEPS * usual):
        low, high = x[known[at : at + 2]]
        hidden |= (position > low) & (position < high) & (high - low > 0.75 * width)
    return hidden


def runaway_baseline(problem: Problem, which: Integers, bands: FittedBands, recorded: Floats) -> Mask:
    """The spectra whose baseline lies far from them. ``recorded`` is the model before the operator."""
    layout, operator = problem.layout, problem.operator
    is_far: Mask = np.zeros(len(which), dtype=bool)
    if layout.baseline.fixed or not layout.baseline.size:
        return is_far
    rows, data = layout.baseline_rows, problem.measured[which][:, operator.chosen]
    slopes = recorded[:, rows][..., operator.chosen]
    baseline = np.einsum("bi,bin->bn", (bands.values * layout.is_linear)[:, rows], slopes)
    low, high = data.min(axis=1), data.max(axis=1)
    height = np.maximum(high - low, np.finfo(float).tiny)
    farthest = np.maximum(low - baseline.min(axis=1), baseline.max(axis=1) - high)
    for row in np.flatnonzero(farthest > _FAR * height).tolist():
        beyond = np.maximum(low[row] - baseline[row], baseline[row] - high[row])
        slope, distance = slopes[row, :, beyond.argmax()], farthest[row] / height[row]
        # Under the wings of bands in a narrow region it does lie low, and exact data can show that.
        is_known = slope @ bands.matrix[row, rows, rows] @ slope < (0.01 * height[row]) ** 2
        is_far[row] = distance > 2 or not is_known
    return is_far
