"""The sets of bands worth trying next: one band more, or one fewer."""

import numpy as np

from ...core.arrays import Floats, Integers
from ..solver.inversion import inverse_root
from .bands import LOG_HEIGHT, LOG_WIDTH, POSITION, SIGN
from .window import Candidate, Window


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
    for width in np.exp(np.arange(window.high[LOG_WIDTH] - 0.3, window.low[LOG_WIDTH], -0.55)):
        resolved = x[spacing < width / 1.8]
        chosen = resolved[np.unique(np.round(resolved / (width / 3)), return_index=True)[1]]
        places.append(chosen)
        widths.append(np.full(len(chosen), width))
    position, width = np.concatenate([[], *places]), np.concatenate([[], *widths])
    w = parent.covariance.penalized_whitener
    templates = (1 + 1.66 * ((window.nodes - position[:, None]) / width[:, None]) ** 2) ** -2 @ (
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
            np.log(min(abs(height[best]), 0.3)),
            np.sign(height[best]),
        )
        found.append((float(gain[best]), band))
        is_alike = np.abs(np.log(width / width[best])) < 1.2
        gain[is_alike & (np.abs(position - position[best]) < 0.7 * np.maximum(width, width[best]))] = -np.inf
    return found


def split(bands: Floats, which: int) -> Floats:
    halves = np.tile(bands[which], (2, 1))
    halves[:, POSITION] += np.array([-0.22, 0.22]) * np.exp(halves[:, LOG_WIDTH])
    halves[:, LOG_WIDTH] -= 0.3
    halves[:, LOG_HEIGHT] -= 0.38
    return np.vstack([np.delete(bands, which, axis=0), halves])


def worth_splitting(bands: Floats, most: int) -> Integers:
    """Wide and strong bands hide most."""
    return np.argsort(-(3 * bands[:, LOG_WIDTH] + bands[:, LOG_HEIGHT]))[:most]


def without_broad(window: Window, bands: Floats) -> list[Floats]:
    """The bands less those that may be background: all of them, and the widest alone."""
    widths = np.exp(bands[:, LOG_WIDTH])
    is_broad = (widths > 0.1 * window.span) & (widths > 2.2 * widths[bands[:, LOG_HEIGHT].argmax()])
    is_broad |= (widths > 0.2 * window.span) & (widths > 3 * widths.min())
    return [bands[~is_broad], np.delete(bands, widths.argmax(), axis=0)][: is_broad.sum()]


def without(bands: Floats, gone: int) -> Floats:
    """The bands less one, whose area goes to a close neighbour of its sign and about its width."""
    lost, rest = bands[gone], np.delete(bands, gone, axis=0)
    widths = np.exp(rest[:, LOG_WIDTH])
    apart = 2 * np.abs(rest[:, POSITION] - lost[POSITION]) / (widths + np.exp(lost[LOG_WIDTH]))
    apart[(rest[:, SIGN] != lost[SIGN]) | (np.abs(rest[:, LOG_WIDTH] - lost[LOG_WIDTH]) > 1)] = np.inf
    if len(rest) and apart.min() < 0.8:
        pair = np.stack([rest[apart.argmin()], lost])
        areas = np.exp(pair[:, LOG_WIDTH] + pair[:, LOG_HEIGHT])
        shares = areas / areas.sum()
        merged = shares @ pair
        merged[LOG_WIDTH] += np.log1p(2 * shares.prod() * apart.min())
        merged[[LOG_HEIGHT, SIGN]] = np.log(areas.sum()) - merged[LOG_WIDTH], lost[SIGN]
        rest[apart.argmin()] = merged
    return rest
