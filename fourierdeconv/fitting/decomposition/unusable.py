"""The parts of a spectrum that hold nothing to fit: saturation, the laser line, mere noise."""

import numpy as np
from scipy import ndimage

from ...core.arrays import Floats, Mask, Region
from ...core.saturation import saturated_points
from ..solver.discrepancy.segments import WeightedData

SATURATED, LASER, NOISE, DIP = "saturated", "laser_line", "noise", "dip"
_LOUD, _AUDIBLE = 8.0, 3.0  # times the usual noise: where a noisy stretch is known, and where it ends


def unusable_parts(
    data: WeightedData, *, is_whole: bool, is_wavenumber: bool, is_upward: bool
) -> list[tuple[Region, str]]:
    """Where the user has chosen the region, only saturation and dips are left out."""
    x, y = data.x[data.weights > 0], data.y[data.weights > 0]
    found = {NOISE: np.zeros(len(x), dtype=bool), LASER: np.zeros(len(x), dtype=bool)}
    if is_whole and len(x) >= 200:
        found[NOISE] = _mere_noise(y, data.relative_noise[data.weights > 0], is_upward)
        if is_wavenumber and x[0] < 150 and 400 < x[-1] < 8000:
            found[LASER] = _laser_line(x, y, data.noise.level) & ~found[NOISE]
    rest = ~found[NOISE] & ~found[LASER]
    saturated = saturated_points(x, np.where(rest, y, np.nan))
    found[SATURATED] = (
        ndimage.binary_closing(ndimage.binary_dilation(saturated), iterations=3) & rest | saturated
    )
    if is_upward:
        rest &= ~found[SATURATED]
        found[DIP] = np.zeros(len(x), dtype=bool)
        found[DIP][rest] = _dips(y[rest], data.noise.level * data.relative_noise[data.weights > 0][rest])
    halves = np.r_[2 * x[0] - x[1], x, 2 * x[-1] - x[-2]]
    edges = (halves[1:] + halves[:-1]) / 2
    return sorted(
        ((float(edges[run.start]), float(edges[run.stop])), why)
        for why, mask in found.items()
        for run in _runs(mask)
    )


def _runs(mask: Mask) -> list[slice]:
    return [run for (run,) in ndimage.find_objects(ndimage.label(mask)[0])]


def _mere_noise(y: Floats, relative_noise: Floats, is_upward: bool) -> Mask:
    """Where the scatter is loud beside the bands elsewhere. Unlike gas lines, it points both ways."""
    found = np.zeros(len(y), dtype=bool)
    relative_noise = relative_noise / np.quantile(relative_noise, 0.3)
    quiet = relative_noise < _AUDIBLE
    height = np.ptp(y[quiet])
    for run in _runs(~quiet):
        own = y[run]
        excursion = own - ndimage.median_filter(own, 41)
        loud = ndimage.maximum_filter1d(
            (relative_noise[run] > _LOUD)
            & (ndimage.percentile_filter(np.abs(excursion), 68, 61) > 0.05 * height),
            31,
        )
        if loud.sum() < 60:
            continue
        low, high = np.quantile(excursion[loud], [0.1, 0.9])
        turns = np.mean(np.diff(np.sign(np.diff(own[loud]))) != 0)
        is_at_end = run.start == 0 or run.stop == len(y)  # where the light runs out, noise is lopsided
        if turns > 0.15 and high < -1.35 * low and ((is_at_end and is_upward) or -low < 1.35 * high):
            first, last = np.flatnonzero(loud)[[0, -1]] + run.start
            found[0 if run.start == 0 else first : len(y) if run.stop == len(y) else last + 1] = True
    return found


def _dips(y: Floats, noise: Floats) -> Mask:
    """Where the values sink below a level that they keep nearby. It would drag the baseline down."""
    found, count = np.zeros(len(y), dtype=bool), len(y)
    if count < 100:
        return found
    half = count // 2
    y = y - np.median(y[half : 2 * half] - y[:half]) / half * np.arange(count)
    smooth = ndimage.uniform_filter1d(y, 3)
    for size in (count // 25, count // 8):
        floor = ndimage.grey_opening(ndimage.grey_closing(smooth, size), 4 * size)
        below = floor - smooth
        for run in _runs(below > 0.01 * np.ptp(y)):
            deepest = run.start + int(below[run].argmax())
            depth, near = below[deepest], smooth[max(deepest - 3 * size, 0) : deepest + 3 * size]
            if depth < max(0.08 * np.ptp(y), 10 * noise[deepest]) or run.start == 0 or run.stop == count:
                continue
            level = np.quantile(near[near < floor[deepest] + 0.1 * depth], 0.6)
            if np.mean(np.abs(near - level) < 0.08 * depth) > 0.33 and level - smooth[deepest] > 0.6 * depth:
                low = np.flatnonzero(smooth[run] < level - 0.04 * depth) + run.start
                # Its wings reach on, unless a band begins there.
                is_low, reach = smooth < level + 0.1 * depth, (low[-1] - low[0]) // 2
                for side in (
                    np.arange(low[0], max(low[0] - reach, 0), -1),
                    np.arange(low[-1], min(low[-1] + reach, count)),
                ):
                    found[side[np.logical_and.accumulate(is_low[side])]] = True
                found[low[0] : low[-1] + 1] = True
    return ndimage.binary_closing(found, iterations=max(count // 200, 1)) | found


def _laser_line(x: Floats, y: Floats, noise: float) -> Mask:
    """A narrow band at zero shift; and the dark stretch behind a filter, up to where the light is back."""
    found, start = np.zeros(len(x), dtype=bool), 0
    near, around = np.abs(x) < 12, np.abs(x) < 60
    if x[0] < 5 and near.any():
        top, floor = int(np.flatnonzero(near)[y[near].argmax()]), np.quantile(y[around], 0.2)
        if y[top] > floor + 10 * noise and y[top] == y[np.abs(x) < 25].max():
            is_down = y < floor + max(0.005 * (y[top] - floor), 2 * noise)
            is_valley = (y < (floor + y[top]) / 2) & (y <= ndimage.minimum_filter1d(y, 3))
            ends = np.flatnonzero(is_down | is_valley | ~around)
            start = int(ends[ends > top].min())
            found[int(ends[ends < top].max(initial=0)) : start + 1] = True
    smooth = ndimage.median_filter(y, 5)
    dark = np.median(smooth[start : start + 7])
    # Unlike a band, light that a filter lets through stays up.
    reach = int(np.searchsorted(x, x[start] + (100 if x[0] < 5 else 300)) - start)
    lasting = ndimage.minimum_filter1d(smooth, max(reach, 3), origin=-(max(reach, 3) // 2)) - dark
    step = lasting[start : max(np.searchsorted(x, 450), start + 1)].max()
    if step > 8 * noise:
        foot, shoulder = (start + int(np.argmax(smooth[start:] > dark + part * step)) for part in (0.2, 0.8))
        beyond = np.flatnonzero(np.diff(smooth[shoulder:]) < 0)
        crest = shoulder + int(beyond[0]) if len(beyond) else shoulder
        is_edge = x[foot] - x[start] > 15 and x[shoulder] - x[foot] < 60 and x[crest] - x[foot] < 120
        if is_edge and step > (0.15 if x[0] < 5 else 0.4) * (smooth[crest] - dark):
            found[: crest + 1] = True
    if found.any() and x[found][0] > x[0] > -150:  # too little of the anti-Stokes side to hold bands
        found[: found.argmax()] = True
    return found
