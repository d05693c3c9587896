"""Carrying spectra from one axis to another by splines."""

from typing import Any

import numpy as np

from .arrays import Floats
from .grid import find_gaps


def carry_over(x: Floats, rows: Floats, new_x: Floats, method: str = "cubic") -> Floats:
    """Rows over an ascending ``x`` at new positions. Nothing is made up past their ends or in their gaps."""
    result = np.full((len(rows), len(new_x)), np.nan)
    alike: dict[bytes, list[int]] = {}
    for index, present in enumerate(np.isfinite(rows)):
        alike.setdefault(present.tobytes(), []).append(index)
    for indices in map(np.array, alike.values()):
        known = np.flatnonzero(np.isfinite(rows[indices[0]]))
        if len(known) < 2:
            continue
        # On the union of several axes a spectrum lacks the others' points, and that is no gap.
        steps = np.diff(x[known])
        gaps = np.flatnonzero((np.diff(known) > 1) & (steps > 1.75 * np.median(steps)))
        gaps = np.union1d(gaps, find_gaps(x[known])[0])
        for piece in np.split(known, gaps + 1):
            if len(piece) > 1:
                slack = 0.11 * np.median(steps)  # for axes that differ by rounding
                within = np.flatnonzero((new_x >= x[piece[0]] - slack) & (new_x <= x[piece[-1]] + slack))
                values = rows[np.ix_(indices, piece)]
                result[np.ix_(indices, within)] = _evaluate(x[piece], values, new_x, within, method)
    return result


def _evaluate(x: Floats, rows: Floats, new_x: Floats, which: Any, method: str) -> Floats:
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(x, rows, k=1 if method == "linear" else min(3, len(x) - 1), axis=-1)
    if method != "average":
        return spline(new_x[which])
    ordered = np.sort(new_x)
    edges = np.interp(np.arange(len(ordered) + 1) - 0.5, np.arange(len(ordered)), ordered)
    rank = np.searchsorted(ordered, new_x[which])
    low, high = np.clip(edges[rank], x[0], x[-1]), np.clip(edges[rank + 1], x[0], x[-1])
    integral, is_cell = spline.antiderivative(), high > low
    return np.where(is_cell, (integral(high) - integral(low)) / np.where(is_cell, high - low, 1), spline(low))
