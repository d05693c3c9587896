"""Sorting the end points of many fits into distinct minima."""

from typing import Any

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.diagnostics import Diagnostic
from ..model.layout import AREA, POSITION, WIDTH
from ..solver.levenberg_marquardt import Solution
from ..solver.problem import Problem

_SAME_PICTURE = 0.004
_SAME_RSS = 0.01
# A spike is narrower than so many points, and than this part of the narrowest start.
_SPIKE_POINTS, _SPIKE_PART = 2.0, 0.4


def group_minima(problem: Problem, ends: Solution) -> tuple[Integers, Integers]:
    """The best start of each distinct minimum, lowest first, and the minimum that each start reached."""
    layout = problem.layout
    values = layout.expand(ends.free)
    x = problem.operator.x
    grid = np.linspace(x[0], x[-1], int(np.clip(len(x), 64, 400)))
    pictures, step = np.zeros((len(values), len(grid)), dtype=np.float32), grid[1] - grid[0]
    # Every band narrowed threefold: blind to band order, to vanished bands and to how twins share an area.
    for places in layout.index:
        position, width, area = (values[:, places[kind], None] for kind in (POSITION, WIDTH, AREA))
        spread = np.maximum(width / 7 / step, 1).astype(np.float32)
        offset = np.arange(len(grid), dtype=np.float32) - ((position - x[0]) / step).astype(np.float32)
        height = _relative(area, values[:, layout.index[:, AREA]]).astype(np.float32) / spread
        pictures += height * np.exp(np.maximum(offset * offset * (-0.5 / spread**2), -50))
    rss = ends.rss + 1e6 * problem.exact_rss(np.zeros(1, int))
    minimum_of = np.full(len(values), -1)
    leaders: list[int] = []
    for start in np.argsort(ends.rss, kind="stable"):
        if minimum_of[start] < 0:
            near = np.flatnonzero((minimum_of < 0) & (rss <= rss[start] * (1 + _SAME_RSS)))
            distance = np.abs(pictures[near] - pictures[start]).max(axis=1)
            minimum_of[near[distance <= _SAME_PICTURE * np.abs(pictures[start]).max()]] = len(leaders)
            leaders.append(start)
    return np.array(leaders), minimum_of


def has_spike(problem: Problem, free: Floats) -> Mask:
    """The solutions in which a band has shrunk onto a point or two: a cosmic ray, or noise."""
    layout, x = problem.layout, problem.operator.x
    values, widths = layout.expand(free), layout.index[:, WIDTH]
    step = np.interp(values[:, layout.index[:, POSITION]], x, np.gradient(x))
    narrow = values[:, widths] < np.minimum(_SPIKE_POINTS * step, _SPIKE_PART * layout.values[widths].min())
    return (narrow & (values[:, layout.index[:, AREA]] != 0)).any(axis=1)


def _relative(area: Floats, all_areas: Floats) -> Floats:
    return area / max(float(np.abs(all_areas).max()), np.finfo(float).tiny)


def partners(position: Floats, width: Floats, area: Floats) -> Integers:
    """For each band of the solution in row 0, the band in row 1 that overlaps it most."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    apart = (position[0][:, None] - position[1]) / (width[0][:, None] + width[1])
    shared = np.minimum(np.abs(area[0][:, None]), np.abs(area[1])) + 1e-6 * np.abs(area).max()
    return linear_sum_assignment(shared / (1 + (8 * apart) ** 2), maximize=True)[1]


def distances(quantities: dict[str, Floats]) -> Floats:
    """For each solution, the root mean square difference of its fractions from the first one's."""
    fractions = quantities["fraction"]
    paired = [
        own[partners(*(quantities[name][[0, index]] for name in ("position", "width", "area")))]
        for index, own in enumerate(fractions)
    ]
    return np.sqrt(((paired - fractions[0]) ** 2).mean(axis=1))


def verdict(counts: Integers, equally_good: Mask, of_model: int, spiked: int) -> list[Diagnostic]:
    """How clear the best minimum is.

    The model itself led to minimum ``of_model``, and ``spiked`` starts were passed over for fitting a spike.
    """
    numbers = starts_by_minimum(counts)
    if equally_good.sum() > 1:
        clarity = Diagnostic("equally_good_minima", equally_good=equally_good.sum(), **numbers)
    elif counts[0] == 1 and counts.sum() > 1:
        clarity = Diagnostic("best_reached_once", **numbers)
    elif of_model:
        clarity = Diagnostic("model_in_worse_minimum", of_model=of_model, **numbers)
    else:
        clarity = Diagnostic("one_clear_minimum", **numbers)
    return [clarity, *[Diagnostic("starts_on_spikes", count=spiked)] * bool(spiked)]


def starts_by_minimum(counts: Integers) -> dict[str, Any]:
    return {"best": counts[0], "starts": counts.sum(), "minima": len(counts)}
