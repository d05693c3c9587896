"""What bands are like before the data speak: neighbours have similar widths, heights and shapes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ....core.arrays import Floats, Mask
from ....core.shapes.record import ShapeParameter
from .segments import BinnedSegment

Hyperparameters = tuple[float, float, float, float]
LOG_HEIGHT_PRIOR = (-1.2, 1.0, 1.2, 4.0)
REPULSION_RANGE = 0.42  # in widths of the wider band
_REPULSION_RATIOS, _REPULSION_COSTS = np.log([2.5, 6.0]), np.array([30.0, 5.0])


def log_width_prior(segment: BinnedSegment) -> Hyperparameters:
    """Under one contour, unlike widths could make any shape. Apart, the data tell each band's own."""
    return np.log(segment.bins.span / 15), 1.5, *((0.3, 10.0) if segment.is_crowded else (0.4, 4.0))


def shape_prior(parameter: ShapeParameter) -> Hyperparameters:
    return *parameter.usual, 25.0


@dataclass(frozen=True)
class HierarchicalPrior:
    """For each kind of parameter: the bands' mean is ``centre`` within ``common``, and they differ from it by
    about ``between``. That last spread is itself uncertain, which makes the differences a Student t of this
    ``freedom``.
    """

    centre: Floats
    common: Floats
    between: Floats
    freedom: Floats

    @staticmethod
    def of(usual: Sequence[Hyperparameters]) -> "HierarchicalPrior":
        return HierarchicalPrior(*np.array(usual).T)

    def at(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """For (problems, kinds, bands): twice the cost, its gradient by half, and each kind's precision."""
        count = values.shape[2]
        mean = values.sum(axis=2) / count
        apart, off = values - mean[..., None], mean - self.centre
        usual, of_mean = self.freedom * self.between**2, 1 / (self.common**2 + self.between**2 / count)
        scatter = usual + (apart * apart).sum(axis=2)
        among = (self.freedom + count - 1) / scatter
        cost = of_mean * off * off + (self.freedom + count - 1) * np.log(scatter / usual)
        precision = among[..., None, None] * (np.eye(count) - 1 / count) + (of_mean / count**2)[:, None, None]
        return cost.sum(axis=1), among[..., None] * apart + (of_mean * off / count)[..., None], precision

    def log_norm(self, count: int) -> float:
        """The logarithm of the density at no cost, times √(2π) for each value."""
        rest = (count - 1) / 2
        t = (
            gammaln(self.freedom / 2 + rest)
            - gammaln(self.freedom / 2)
            - rest * np.log(self.freedom / 2 * self.between**2)
        )
        return float((t - np.log(count * self.common**2 + self.between**2) / 2).sum())


def repulsive_prior(
    positions: Floats, log_widths: Floats, pairs: Mask | bool = True
) -> tuple[Floats, Floats, Floats]:
    """The cost of bands that lie on top of each other, which mend a shape more often than they are real.

    It is mild where their widths differ severalfold. For (problems, bands): twice the cost, its gradient by
    half, and the precision, over the positions and then the log widths.
    """
    problems, count = positions.shape
    offset = positions[:, :, None] - positions[:, None]
    lead = log_widths[:, :, None] - log_widths[:, None]
    reach = REPULSION_RANGE * np.exp(log_widths)[:, :, None]
    problem, wide, narrow = np.nonzero(pairs & (lead > 0) & (np.abs(offset) < reach))
    if not len(problem):
        return np.zeros(problems), np.zeros((problems, 2 * count)), np.zeros((problems, 2 * count, 2 * count))
    offset, lead, reach = offset[problem, wide, narrow], lead[problem, wide, narrow], reach[problem, wide, 0]
    ratios, strengths = _REPULSION_RATIOS, np.sqrt(2 * _REPULSION_COSTS)
    strength = np.interp(lead, ratios, strengths)
    slope = np.where((lead > ratios[0]) & (lead < ratios[1]), np.diff(strengths) / np.diff(ratios), 0)
    depth = 1 - (offset / reach) ** 2
    by_position, by_lead = -2 * strength * offset / reach**2, slope * depth
    pair = np.arange(len(problem))
    rows = np.zeros((problems, len(pair), 2 * count + 1))
    rows[problem, pair, wide], rows[problem, pair, narrow] = by_position, -by_position
    rows[problem, pair, count + wide] = by_lead - by_position * offset
    rows[problem, pair, count + narrow], rows[problem, pair, -1] = -by_lead, strength * depth
    gram = rows.swapaxes(1, 2) @ rows
    return gram[:, -1, -1], gram[:, :-1, -1], gram[:, :-1, :-1]
