"""Averaging points into bins that are narrow at sharp bands and wide between them.

The work of a dense covariance then depends on the number of bands, and not on the number of points.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....core.arrays import Floats, Integers

_BINS_A_WIDTH = 7.0  # enough to show the shape of a band
_FEWEST_BINS = 70  # enough to show the background where there are no bands
_FEWEST_BINS_A_WIDTH = 3.5  # where the noise is correlated, bins may be twice as wide


def local_scale(x: Floats, positions: Floats, widths: Floats) -> Floats:
    """The size of the finest detail to expect at each point: a band's width on it, and more beside it."""
    scale = np.full(len(x), np.inf)
    for position, width in zip(positions, widths, strict=True):
        near = slice(*np.searchsorted(x, position + np.array([-100, 100]) * width))
        beside = np.maximum(np.abs(x[near] - position) - width, 0)
        np.minimum(scale[near], width + beside, out=scale[near])
    return scale


@dataclass(frozen=True)
class Bins:
    """Adaptive binning by inverse-variance weighted means.

    ``points`` are the places on the axis that are used; ``firsts`` says where in them each bin starts.
    """

    axis: Floats
    points: Integers
    weights: Floats
    firsts: Integers

    @staticmethod
    def of(x: Floats, weights: Floats, scale: Floats, alike: float = 1.0) -> "Bins":
        """``weights`` are one over each point's noise, up to a factor; points of weight 0 are left out.

        The noise is much the same over ``alike`` points, so narrower bins would gain nothing.
        """
        points = np.flatnonzero(weights > 0)
        widest = np.ptp(x[points]) / _FEWEST_BINS
        steps = np.gradient(x)
        sizes = np.minimum(scale / _BINS_A_WIDTH, widest) / steps
        sizes = np.maximum(
            sizes, np.minimum(alike, np.minimum(scale / _FEWEST_BINS_A_WIDTH, 2 * widest) / steps)
        )
        # Whole numbers of points, so that bins do not alternate in size.
        share = 1 / np.maximum(np.floor(sizes[points]), 1)
        number = np.floor(np.cumsum(share) - share + 1e-9)
        is_first = (np.diff(number, prepend=-1) > 0) | (np.diff(points, prepend=-2) > 1)
        return Bins(x, points, weights[points] ** 2, np.flatnonzero(is_first))

    def __len__(self) -> int:
        return len(self.firsts)

    @cached_property
    def weight(self) -> Floats:
        """One over each bin's variance, for white noise."""
        return np.add.reduceat(self.weights, self.firsts)

    @cached_property
    def counts(self) -> Integers:
        return np.diff(self.firsts, append=len(self.points))

    @cached_property
    def shares(self) -> Floats:
        """Each used point's part in its bin's mean."""
        return self.weights / np.repeat(self.weight, self.counts)

    def mean(self, values: Floats) -> Floats:
        """Along the last axis."""
        return np.add.reduceat(values[..., self.points] * self.shares, self.firsts, axis=-1)

    @cached_property
    def x(self) -> Floats:
        return self.mean(self.axis)

    @cached_property
    def x_variance(self) -> Floats:
        offsets = self.axis[self.points] - np.repeat(self.x, self.counts)
        return np.add.reduceat(offsets**2 * self.shares, self.firsts)

    @cached_property
    def step(self) -> Floats:
        """The spacing of the points at each bin."""
        return self.mean(np.gradient(self.axis))

    def part(self, chosen: slice) -> slice:
        """The points of the axis from one bin up to another."""
        edges = np.r_[0, self.points[self.firsts[1:]], len(self.axis)]
        return slice(int(edges[chosen.start]), int(edges[chosen.stop]))

    @property
    def span(self) -> float:
        return float(self.axis[self.points[-1]] - self.axis[self.points[0]])
