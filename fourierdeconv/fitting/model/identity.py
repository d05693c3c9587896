"""Which band is which. A fit is blind to the order of its bands, so they are matched by all parameters."""

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from .layout import AREA, POSITION, SHAPE, WIDTH, Layout

# Costs of a match, beside 1 for a shift of one width.
_WIDTH_WEIGHT = 0.5  # widths change more readily than positions
_AREA_WEIGHT = 0.15  # the most for unlike areas, so that they decide only between close bands
_SHAPE_WEIGHT = 0.02  # shapes are poorly determined, so they only break ties
_FAINT = 0.003  # of the total area; fainter bands count as equally faint
_NUMBERS = 500_000  # of the cost matrices held at once


def dissimilarity(own: Floats, other: Floats) -> Floats:
    """How far two bands (..., parameter) differ in position and width: 1 for a shift of one width."""
    widths = own[..., WIDTH], other[..., WIDTH]
    shift = 2 * (own[..., POSITION] - other[..., POSITION]) / (widths[0] + widths[1])
    return shift**2 + _WIDTH_WEIGHT * np.log(widths[0] / widths[1]) ** 2


def by_band(layout: Layout, values: Floats) -> Floats:
    """All parameters as (problems, bands, parameter)."""
    return np.where(layout.index >= 0, values[:, layout.index], 0.0)


def matched(layout: Layout, free: Floats, reference: Floats | None = None) -> Floats:
    """Solutions with each band in the place of the one that it is most like in ``reference``.

    That holds all parameters, in one row or one for each solution; by default the model's. A swap that would
    break a bound, a tie or a fixed value is not made.
    """
    values = layout.expand(free)
    target = np.broadcast_to(layout.values if reference is None else reference, values.shape)
    result = free.copy()
    rows = np.arange(len(free))
    for sets in (layout.interchangeable(strictly=False), layout.interchangeable()):
        swapped = values[rows]
        for members in sets:
            places = layout.index[members, : len(layout.bands[members[0]].parameters)]
            if len(members) > 1 and len(rows):
                order = _best_order(swapped[:, places], target[rows][:, places])
                moved = np.take_along_axis(swapped, places[order].reshape(len(rows), -1), 1)
                swapped[:, places.ravel()] = moved
        allowed = _obeys(layout, swapped, values[rows])
        result[rows[allowed]] = swapped[allowed][:, layout.free]
        rows = rows[~allowed]
    return result


def _obeys(layout: Layout, swapped: Floats, values: Floats) -> Mask:
    free = swapped[:, layout.free]
    constrained = np.array([bool(band.bounds) for band in layout.bands])[layout.owner[layout.free]]
    outside = ((free < layout.low) | (free > layout.high)) & constrained & (free != values[:, layout.free])
    return np.isclose(layout.expand(free), swapped, rtol=1e-12, atol=0).all(axis=1) & ~outside.any(axis=1)


def _best_order(found: Floats, target: Floats) -> Integers:
    """Linear assignment: for each target band of (problems, bands, parameter), which found one it is."""
    count = found.shape[1]
    order = np.tile(np.arange(count), (len(found), 1))
    size = max(1, _NUMBERS // count**2)
    for first in range(0, len(found), size):
        costs = _costs(found[first : first + size], target[first : first + size])
        own = np.einsum("bii->bi", costs)
        in_place = (own <= costs.min(axis=1)).all(axis=1) | (own <= costs.min(axis=2)).all(axis=1)
        for row in np.flatnonzero(~in_place):
            from scipy.optimize import linear_sum_assignment  # slow to import

            order[first + row] = linear_sum_assignment(costs[row])[1]
    return order


def _costs(found: Floats, target: Floats) -> Floats:
    """(problems, target, found)."""

    def log_share(bands: Floats) -> Floats:
        area = np.abs(bands[..., AREA])
        return np.log(area / np.maximum(area.sum(axis=1, keepdims=True), 1e-300) + _FAINT)

    costs = dissimilarity(target[:, :, None], found[:, None])
    # Shares change more readily than positions do, so they only decide between bands that lie close.
    costs += np.minimum((log_share(target)[:, :, None] - log_share(found)[:, None]) ** 2 / 2, _AREA_WEIGHT)
    # Of two close bands, a small difference in width tells more than one in position.
    costs += np.minimum(2 * np.log(target[:, :, None, WIDTH] / found[:, None, :, WIDTH]) ** 2, _AREA_WEIGHT)
    for column in range(SHAPE, found.shape[2]):
        costs += _SHAPE_WEIGHT * np.minimum((target[:, :, None, column] - found[:, None, :, column]) ** 2, 1)
    # A vanished band lies anywhere, so it takes the place that is left.
    return np.nan_to_num(costs * np.where(found[:, None, :, AREA] == 0, 1e-6, 1.0), nan=1e12, posinf=1e12)
