"""A smooth baseline as a natural cubic spline through its values at knots."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.band import Band
from ...core.model import MOST_KNOTS, Baseline

_FEWEST_INTERVALS = 10  # enough to follow a background where there are no bands
_NEAR_AN_END = np.array([0.15, 0.4, 0.8])  # in widths; the wing of a band beyond the end is steep there
_KNOT_SPACING = 1.5  # in widths, at a band; the background has no finer detail there
_SPACING_GROWTH = 0.15  # of the distance from a band, so that knots thin out gradually


def spline_at(knots: Sequence[float] | None, values: Floats, x: Floats) -> Floats:
    """Along the last axis of ``values``. Beyond the knots it is level."""
    from scipy.interpolate import CubicSpline  # slow to import

    assert knots is not None
    return CubicSpline(knots, values, -1, "natural")(np.clip(x, knots[0], knots[-1]))


def laid_over(baseline: Baseline, bands: Sequence[Band], x: Floats) -> Baseline:
    """The same curve on knots that suit these bands and points: dense near narrow bands, and at the ends."""
    span = float(x[-1] - x[0])
    spacing = np.full(len(x), span / _FEWEST_INTERVALS)
    for band in bands:
        np.minimum(
            spacing, _KNOT_SPACING * band.width + _SPACING_GROWTH * np.abs(x - band.position), out=spacing
        )
    count = np.append(0, np.cumsum(np.diff(x) / np.maximum(spacing[1:], 3 * np.diff(x))))
    inner = np.interp(np.linspace(0, count[-1], min(int(count[-1]) + 2, MOST_KNOTS - 6)), count, x)
    first, last = (
        np.minimum(inner[[1, -1]] - inner[[0, -2]], 1.5 * min((band.width for band in bands), default=span))
        / 1.5
    )[:, None] * _NEAR_AN_END
    knots = np.unique(np.r_[inner, x[0] + first, x[-1] - last])
    if baseline.coefficients is None or baseline.knots is None:
        return replace(baseline, knots=list(knots), coefficients=None)
    values = spline_at(baseline.knots, np.array(baseline.coefficients), knots)
    return replace(baseline, knots=list(knots), coefficients=list(values))
