"""The moves of the search: the birth, split, death and merging of bands.

They are the moves of reversible-jump samplers for mixtures (Richardson and Green, J. R. Stat. Soc. B 59, 731,
1997), but here they are chosen greedily and nothing is random.
"""

import numpy as np

from ...core.arrays import Floats, Integers
from ..solver.inversion import inverse_root
from .bands import LOG_HEIGHT, LOG_WIDTH, POSITION, SIGN
from .window import Candidate, Window

_LOG_WIDTH_STEP = 0.55  # between the matched filter's templates; a fit bridges the rest
_BINS_A_TEMPLATE = 1.8  # a narrower template would fit the noise of one bin
_TEMPLATE_SCALE = 1.66  # gives the template, a squared Lorentzian, a full width of 1
_TALLEST_BIRTH = 0.3  # of the data's height; a taller start would upset its neighbours
_ALIKE_LOG_WIDTH = 1.2  # births that differ less in log width, ¦
_ALIKE_POSITION = 0.7  # and by fewer widths in position, would end in the same fit
_SPLIT_SHIFT = 0.22  # in widths; the two halves of a split lie just beyond the repulsive prior's range
_SPLIT_LOG_WIDTH = 0.3  # the halves are narrower, so that together they keep the band's width
_SPLIT_LOG_HEIGHT = 0.38  # and lower, so that they keep its area
_BROAD_SPAN = 0.1  # a band may be background if it covers this share of the window
_BROAD_RATIO = 2.2  # and is this many times wider than the tallest band
_VERY_BROAD_SPAN = 0.2  # or if it covers this share
_VERY_BROAD_RATIO = 3  # and is this many times wider than the narrowest
_MERGING_REACH = 0.8  # in widths; a neighbour farther away could not take over a band's area


def _typical(window: Window, bands: Floats) -> Floats:
    """A row to start a new band from."""
    if len(bands):
        return bands.mean(axis=0)
    return np.array([0.0, *window.hierarchical_prior.centre, 1.0])


def births(
    window: Window, parent: Candidate, signs: tuple[int, ...], most: int
) -> list[tuple[float, Floats]]:
    """New bands where a matched filter finds most in what the others cannot absorb, each with its gain."""
    x, bands = window.segment.bins.x, parent.bands
    residual, jacobian, _ = window.linearized(bands)
    spacing = np.gradient(x)
    places, widths = [], []
    for width in np.exp(np.arange(window.high[LOG_WIDTH] - 0.3, window.low[LOG_WIDTH], -_LOG_WIDTH_STEP)):
        resolved = x[spacing < width / _BINS_A_TEMPLATE]
        chosen = resolved[np.unique(np.round(resolved / (width / 3)), return_index=True)[1]]
        places.append(chosen)
        widths.append(np.full(len(chosen), width))
    position, width = np.concatenate([[], *places]), np.concatenate([[], *widths])
    w = parent.covariance.penalized_whitener
    templates = (1 + _TEMPLATE_SCALE * ((window.nodes - position[:, None]) / width[:, None]) ** 2) ** -2 @ (
        window.to_bins @ w
    )
    absorbed = templates @ ((jacobian @ w).T @ inverse_root(parent.hessian[None])[0][0])
    power = (templates**2).sum(axis=1)
    left = np.maximum(power - (absorbed**2).sum(axis=1), 1e-3 * power) + 1
    height = templates @ (residual @ w) / left
    gain = height**2 * left / 2 * np.isin(np.sign(height), signs)
    typical = _typical(window, bands)
    gain -= 2 * np.log1p((np.log(width) - typical[LOG_WIDTH]) ** 2) * bool(len(bands)) * (gain > 0)
    gain[~np.isin(np.sign(height), signs)] = -np.inf
    found: list[tuple[float, Floats]] = []
    while len(found) < most and np.isfinite(gain.max(initial=-np.inf)):
        best, band = gain.argmax(), typical.copy()
        band[[POSITION, LOG_WIDTH, LOG_HEIGHT, SIGN]] = (
            position[best],
            np.log(width[best]),
            np.log(min(abs(height[best]), _TALLEST_BIRTH)),
            np.sign(height[best]),
        )
        found.append((float(gain[best]), band))
        is_alike = np.abs(np.log(width / width[best])) < _ALIKE_LOG_WIDTH
        gain[
            is_alike & (np.abs(position - position[best]) < _ALIKE_POSITION * np.maximum(width, width[best]))
        ] = -np.inf
    return found


def split(bands: Floats, which: int) -> Floats:
    halves = np.tile(bands[which], (2, 1))
    halves[:, POSITION] += np.array([-_SPLIT_SHIFT, _SPLIT_SHIFT]) * np.exp(halves[:, LOG_WIDTH])
    halves[:, LOG_WIDTH] -= _SPLIT_LOG_WIDTH
    halves[:, LOG_HEIGHT] -= _SPLIT_LOG_HEIGHT
    return np.vstack([np.delete(bands, which, axis=0), halves])


def worth_splitting(bands: Floats, most: int) -> Integers:
    """Wide and strong bands hide most."""
    return np.argsort(-(3 * bands[:, LOG_WIDTH] + bands[:, LOG_HEIGHT]))[:most]


def without_broad(window: Window, bands: Floats) -> list[Floats]:
    """The bands less those that may be background: all of them, and the widest alone."""
    widths = np.exp(bands[:, LOG_WIDTH])
    is_broad = (widths > _BROAD_SPAN * window.span) & (
        widths > _BROAD_RATIO * widths[bands[:, LOG_HEIGHT].argmax()]
    )
    is_broad |= (widths > _VERY_BROAD_SPAN * window.span) & (widths > _VERY_BROAD_RATIO * widths.min())
    return [bands[~is_broad], np.delete(bands, widths.argmax(), axis=0)][: is_broad.sum()]


def without(bands: Floats, gone: int) -> Floats:
    """The bands less one, whose area goes to a close neighbour of its sign and about its width."""
    lost, rest = bands[gone], np.delete(bands, gone, axis=0)
    widths = np.exp(rest[:, LOG_WIDTH])
    apart = 2 * np.abs(rest[:, POSITION] - lost[POSITION]) / (widths + np.exp(lost[LOG_WIDTH]))
    apart[(rest[:, SIGN] != lost[SIGN]) | (np.abs(rest[:, LOG_WIDTH] - lost[LOG_WIDTH]) > 1)] = np.inf
    if len(rest) and apart.min() < _MERGING_REACH:
        pair = np.stack([rest[apart.argmin()], lost])
        areas = np.exp(pair[:, LOG_WIDTH] + pair[:, LOG_HEIGHT])
        shares = areas / areas.sum()
        merged = shares @ pair
        merged[LOG_WIDTH] += np.log1p(2 * shares.prod() * apart.min())
        merged[[LOG_HEIGHT, SIGN]] = np.log(areas.sum()) - merged[LOG_WIDTH], lost[SIGN]
        rest[apart.argmin()] = merged
    return rest
