"""The priors on bands: neighbours have similar widths, heights and shapes, and seldom coincide."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ....core.arrays import Floats, Mask
from ....core.shapes.record import ShapeParameter

Hyperparameters = tuple[float, float, float, float]  # the fields of a HierarchicalPrior, in order
LOG_HEIGHT_PRIOR = (-1.2, 1.0, 1.2, 4.0)  # about 0.3 of the data's height; bands may differ severalfold
REPULSION_RANGE = 0.42  # in widths of the wider band; a closer pair looks like one band of another shape
_REPULSION_RATIOS = np.log([2.5, 6.0])  # between these ratios of widths, a pair becomes plausible
_REPULSION_COSTS = np.array([30.0, 5.0])  # the log-prior penalty of coinciding, at those two ratios
_WIDTHS_A_SEGMENT = 15  # the prior's typical band is this many times narrower than its segment
_MEAN_LOG_WIDTH_ERROR = 1.5  # so vague that the data decide the typical width
_CROWDED_WIDTHS = (0.3, 10.0)  # the deviation between log widths and its degrees of freedom: tight
_SEPARATE_WIDTHS = (0.4, 4.0)  # the same where bands are apart: wider, with heavier tails
_SHAPE_DEGREES_OF_FREEDOM = 25.0  # nearly normal, since the bands of one spectrum have much the same shape


def log_width_prior(span: float, *, is_crowded: bool) -> Hyperparameters:
    """Widths are tied more tightly where bands overlap, since unlike widths could then make any contour."""
    return (
        np.log(span / _WIDTHS_A_SEGMENT),
        _MEAN_LOG_WIDTH_ERROR,
        *(_CROWDED_WIDTHS if is_crowded else _SEPARATE_WIDTHS),
    )


def shape_prior(parameter: ShapeParameter) -> Hyperparameters:
    return *parameter.usual, _SHAPE_DEGREES_OF_FREEDOM


@dataclass(frozen=True)
class HierarchicalPrior:
    """A hierarchical normal prior, with the variance between bands integrated out.

    For each kind of parameter, the bands' mean is ``centre`` within ``common``, and they differ from it by
    about ``between``. That deviation is itself uncertain, which makes the differences a multivariate Student
    t with ``degrees_of_freedom`` (Gelman and others, Bayesian Data Analysis, chapter 5).
    """

    centre: Floats
    common: Floats
    between: Floats
    degrees_of_freedom: Floats

    @staticmethod
    def of(usual: Sequence[Hyperparameters]) -> "HierarchicalPrior":
        return HierarchicalPrior(*np.array(usual).T)

    def at(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """For (problems, kinds, bands): twice the cost, its gradient by half, and each kind's precision."""
        count = values.shape[2]
        mean = values.sum(axis=2) / count
        apart, off = values - mean[..., None], mean - self.centre
        usual, of_mean = (
            self.degrees_of_freedom * self.between**2,
            1 / (self.common**2 + self.between**2 / count),
        )
        scatter = usual + (apart * apart).sum(axis=2)
        among = (self.degrees_of_freedom + count - 1) / scatter
        cost = of_mean * off * off + (self.degrees_of_freedom + count - 1) * np.log(scatter / usual)
        precision = among[..., None, None] * (np.eye(count) - 1 / count) + (of_mean / count**2)[:, None, None]
        return cost.sum(axis=1), among[..., None] * apart + (of_mean * off / count)[..., None], precision

    def log_norm(self, count: int) -> float:
        """The logarithm of the density at no cost, times √(2π) for each value."""
        rest = (count - 1) / 2
        t = (
            gammaln(self.degrees_of_freedom / 2 + rest)
            - gammaln(self.degrees_of_freedom / 2)
            - rest * np.log(self.degrees_of_freedom / 2 * self.between**2)
        )
        return float((t - np.log(count * self.common**2 + self.between**2) / 2).sum())


def repulsive_prior(
    positions: Floats, log_widths: Floats, pairs: Mask | bool = True
) -> tuple[Floats, Floats, Floats]:
    """A soft-core repulsive prior. Bands on top of each other more often imitate one shape than are real.

    The penalty is mild where their widths differ severalfold. For (problems, bands) it gives twice the cost,
    half its gradient, and the precision, over the positions and then the log widths.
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
