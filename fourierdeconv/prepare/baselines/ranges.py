"""Baselines that are fitted to ranges that the user chose, as under the broad bands of a glass."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core import checks
from ...core.arrays import Floats, Region
from ...core.errors import InputError
from ...core.gate import Admitted

RANGE_METHODS = ("ranges", "range-spline")
_MOST_RANGES, _MOST_DEGREE, _MOST_CHOSEN_DEGREE = 1000, 10, 3
_FEWEST_POINTS = 5  # that a smoothing spline needs
_WIDTH_OVER_BANDWIDTH = 3.0  # a spline's equivalent kernel is about so much wider than its bandwidth


def checked_ranges(ranges: Any, data: Admitted) -> list[Region]:
    """In ascending order. Each must hold a point."""
    checked = sorted(checks.ranges("each range", ranges))
    if not 1 <= len(checked) <= _MOST_RANGES or not np.isfinite(checked).all():
        raise InputError(
            f"ranges must be a list of 1 to {_MOST_RANGES:,} pairs, such as [(200, 260), (1250, 1400)]."
        )
    for each in checked:
        data.inside(each)
    return checked


def checked_degree(degree: Any, ranges: list[Region]) -> int:
    if degree is None:
        return min(max(len(ranges) - 1, 1), _MOST_CHOSEN_DEGREE)
    return checks.whole("degree", degree, 0, _MOST_DEGREE)


def through_ranges(
    x: Floats, ranges: list[Region], method: str, degree: int, width: float
) -> Callable[[Floats], Floats]:
    """A least-squares polynomial, or a cubic smoothing spline that goes on straight beyond the ranges."""
    from scipy.interpolate import make_smoothing_spline

    inside = np.any([(x >= low) & (x <= high) for low, high in ranges], axis=0)
    least = degree + 1 if method == "ranges" else _FEWEST_POINTS

    def find(y: Floats) -> Floats:
        if inside.sum() < least:
            raise InputError(f"The ranges hold {inside.sum()} points; this baseline needs at least {least}.")
        if method == "ranges":
            return np.polynomial.Legendre.fit(x[inside], y[inside], degree, domain=x[[0, -1]])(x)
        # Means over stretches well within the bandwidth give the same curve, and keep the equations sound.
        u = (x - x[0]) * _WIDTH_OVER_BANDWIDTH / min(width, 10 * np.ptp(x))
        size = min(0.1, np.gradient(u)[inside].sum() / 50)
        _, group = np.unique(u[inside] // size, return_inverse=True)
        weights = np.bincount(group, np.gradient(u)[inside])
        at, means = (np.bincount(group, each[inside]) / np.bincount(group) for each in (u, y))
        curve, within = make_smoothing_spline(at, means, weights, lam=1.0), np.clip(u, at[0], at[-1])
        return curve(within) + curve(within, 1) * (u - within)

    return find
