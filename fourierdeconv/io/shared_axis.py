"""Putting spectra with axes of their own on one axis: the union of them, or a common one."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.diagnostics import Diagnostic
from ..core.errors import warn
from ..core.resampling import carry_over
from .limits import Unreadable, check_values

CURED_BY_COMMON_AXIS = {"axes_differ", "too_many_axes"}

# Axes that differ by less than this share of a step are the same axis, printed differently.
_SAME_AXIS = 0.01
_MOST_PADDING = 50_000_000
_NOTABLY_MISSING = 0.2
_SAME_STEP = 1.02  # a new calibration changes the step by less


def are_alike(axes: Sequence[Floats]) -> bool:
    tolerance = _tolerance(axes)
    return all(len(x) == len(axes[0]) and np.abs(x - axes[0]).max() <= tolerance for x in axes)


def _tolerance(axes: Sequence[Floats]) -> float:
    return _SAME_AXIS * min(np.diff(x).min() for x in axes)


def on_union(axes: Sequence[Floats], blocks: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Every point of every ascending axis, with NaN where a spectrum has none."""
    every, tolerance = np.unique(np.concatenate(axes)), _tolerance(axes)
    # Only the first point of each cell of this size is kept, so no point moves by more than that.
    apart = np.diff(every, prepend=-np.inf) > tolerance
    since = every - every[apart][np.cumsum(apart) - 1]
    x = every[apart | (np.diff(since // tolerance, prepend=0) != 0)]
    count, measured = sum(map(len, blocks)), sum(block.size for block in blocks)
    if count * len(x) > max(_MOST_PADDING, 10 * measured):
        raise Unreadable(Diagnostic("too_many_axes", count=count))
    check_values(count * len(x))
    y, row, is_interleaved = np.full((count, len(x)), np.nan), 0, False
    for own, block in zip(axes, blocks, strict=True):
        columns = np.searchsorted(x, own, "right") - 1
        y[row : row + len(block), columns] = block
        row += len(block)
        is_interleaved |= bool(np.count_nonzero(np.diff(columns) > 1) > 0.1 * len(own))
    missing = 1 - measured / y.size
    if is_interleaved and len(_common_points(axes)) > 1:
        warn(Diagnostic("axes_differ", missing=missing))
    elif missing > _NOTABLY_MISSING:
        warn(Diagnostic("ranges_differ", missing=missing))
    return x, y


def on_common_axis(axes: Sequence[Floats], blocks: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Cubic splines carry the spectra to the finest of the axes, within the range that all of them cover."""
    x = _common_points(axes)
    if len(x) < 2:
        raise Unreadable(Diagnostic("no_common_range"))
    check_values(sum(map(len, blocks)) * len(x))
    return x, np.concatenate([_carried(own, block, x) for own, block in zip(axes, blocks, strict=True)])


def _common_points(axes: Sequence[Floats]) -> Floats:
    tolerance = _tolerance(axes)
    low, high = max(x[0] for x in axes) - tolerance, min(x[-1] for x in axes) + tolerance
    steps = np.array([np.median(np.diff(x)) for x in axes])
    finest = axes[int(np.argmax(steps <= _SAME_STEP * steps.min()))]
    return finest[(finest >= low) & (finest <= high)]


def _carried(own: Floats, block: Floats, x: Floats) -> Floats:
    """Spectra that were measured at these very points keep their values."""
    start = int(np.abs(own - x[0]).argmin())
    span = slice(start, start + len(x))
    return (
        block[:, span]
        if len(own[span]) == len(x) and are_alike([x, own[span]])
        else carry_over(own, block, x)
    )
