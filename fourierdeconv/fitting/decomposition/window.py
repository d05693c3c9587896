"""One window of a spectrum: fitting sets of bands to it, and the evidence for each."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaln

from ...core.arrays import Floats, Integers
from ...core.shapes.record import Shape
from ..solver.discrepancy.priors import (
    LOG_HEIGHT_PRIOR,
    HierarchicalPrior,
    log_width_prior,
    repulsive_prior,
    shape_prior,
)
from ..solver.discrepancy.process import (
    LOCAL_DISCREPANCY,
    WHITE,
    Assumptions,
    BandCurves,
    ResidualProcess,
    VarianceComponents,
)
from ..solver.discrepancy.segments import BinnedSegment, InitialEstimates, WeightedData
from ..solver.inversion import gram_of
from ..solver.levenberg_marquardt import Solver
from .bands import LOG_HEIGHT, LOG_WIDTH, POSITION, SIGN, derivatives
from .features import Features
from .sampling import sampling

# Log-prior penalties, in units of the log evidence.
_A_BAND = 5.0  # for any band, since a further band can always imitate an error of shape
_AT_AN_END = 4.0  # for one at an end, which may be the wing of a band beyond it
_BROAD = 6.0  # for one far broader than the rest, which may be background
_HALVED = 7.0  # for each halving of its height below the faintest of interest
_OVERLOOKED = 4.0  # for a clear feature that has no band
_ENOUGH = 0.1  # a gain in χ² below this cannot change the ranking of models
_TRIAL_STEPS = 5  # enough to show which starts lead nowhere
_BROAD_SPAN = 0.15  # of the window; what is wider may be background
_HUMP_RATIO = 2.2  # a broad feature this many times wider than the clearest is a hump
_TALL_HUMP = 0.4  # of the height; a taller hump counts as a feature all the same
_FAINTEST_OVER_DISCREPANCY = 1.2  # a fainter band cannot be told from an error of shape
FAINTEST_OVER_RIPPLE = 6  # or from the ripples of a long spectrum
WIDEST = 0.6  # of the window; a wider band cannot be told from the background
# The longest steps of the solver. They are short, so that a band stays with the feature that it started on.
_POSITION_STEP = 0.4  # in widths
_LOG_WIDTH_STEP = 0.35
_LOG_HEIGHT_STEP = 0.7
_SHAPE_STEP = 0.3


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fitted set of bands. ``evidence`` is the logarithm of its marginal likelihood times its prior.

    The integral over the parameters is Laplace's approximation (Kass and Raftery, J. Am. Stat. Assoc. 90,
    773, 1995).
    """

    bands: Floats
    covariance: VarianceComponents
    evidence: float
    hessian: Floats

    @property
    def errors(self) -> Floats:
        """Of (parameter, band)."""
        return np.sqrt(np.abs(np.diag(np.linalg.inv(self.hessian)))).reshape(self.bands.shape[1] - 1, -1)


class Window:
    """A range that is searched as a whole. Heights are in units of ``height``; ``estimates`` set the bins."""

    def __init__(
        self,
        data: WeightedData,
        estimates: InitialEstimates,
        features: Features,
        shape: Shape,
        assumed: Assumptions,
        watch: Callable[[int], None],
        open_ends: tuple[bool, bool] = (True, True),
    ) -> None:
        self.segment = BinnedSegment.of(data, estimates, open_ends)
        self.height, self.span, self._watch = self.segment.height, self.segment.bins.span, watch
        self.nodes, self.to_bins, self._narrowest = sampling(self.segment.bins, estimates, data.instrument)
        # A low hump beside far narrower bands is as likely to be background.
        clearest = features.widths[np.argsort(features.z_scores)[-1:]]
        is_hump = features.widths > max([_BROAD_SPAN * self.span, *(_HUMP_RATIO * clearest)])
        self.features = features[~is_hump | (np.abs(features.heights) > _TALL_HUMP * self.height)]
        self.process = ResidualProcess(self.segment, assumed)
        self._faintest = max(
            _FAINTEST_OVER_DISCREPANCY * assumed.least_discrepancy,
            FAINTEST_OVER_RIPPLE * assumed.ripple / self.height,
            1e-9,
        )
        self._take(shape)

    def _take(self, shape: Shape) -> None:
        self.shape, bins = shape, self.segment.bins
        usual = [
            log_width_prior(self.segment.bins.span, is_crowded=self.segment.is_crowded),
            LOG_HEIGHT_PRIOR,
        ]
        self.hierarchical_prior = HierarchicalPrior.of([*usual, *map(shape_prior, shape.parameters)])
        limits = [each.to_held(np.array(each.limits)) for each in shape.parameters]
        widths = np.log([self._narrowest, max(WIDEST * self.span, 2 * self._narrowest)])
        self.low, self.high = np.array([bins.axis[bins.points[[0, -1]]], widths, (-14, 2), *limits]).T

    def varied(self, shape: Shape, assumed: Assumptions) -> "Window":
        """The same data under other assumptions, so that evidences can be compared."""
        other = copy.copy(self)
        other._take(shape)
        if assumed != self.process.assumed:
            other.process = ResidualProcess(self.segment, assumed)
        return other

    def prior(self, z: Floats) -> Floats:
        """The prior's part of the Gram matrix, for ``z`` of (problems, parameter, band)."""
        problems, size, count = z.shape
        gram = np.zeros((problems, size * count + 1, size * count + 1))
        if count:
            np.einsum("bii->bi", gram)[:, :count] = 2 * np.pi / self.span**2
            gram[:, -1, -1], gradient, precision = self.hierarchical_prior.at(z[:, 1:])
            gram[:, count:-1, -1] = gradient.reshape(problems, -1)
            for kind in range(1, size):
                own = slice(kind * count, (kind + 1) * count)
                gram[:, own, own] = precision[:, kind - 1]
            cost, gradient, precision = repulsive_prior(z[:, POSITION], z[:, LOG_WIDTH])
            gram[:, -1, -1] += cost
            gram[:, : 2 * count, -1] += gradient
            gram[:, : 2 * count, : 2 * count] += precision
        return gram

    def fitted(
        self, starts: Floats, covariance: VarianceComponents, iterations: int = 30, finalists: int = 99
    ) -> list[Candidate]:
        """Maximum a posteriori fits of (problems, bands, columns) under one covariance, likeliest first."""
        objective = _Objective(self, covariance, starts[..., SIGN])
        everyone, count = np.arange(len(starts)), starts.shape[1]
        free = np.clip(starts[..., :SIGN], self.low, self.high).swapaxes(1, 2).reshape(len(starts), -1)
        if count:
            solver = Solver(max_iterations=iterations, enough=_ENOUGH, first_damping=1e-4, watch=self._watch)
            if finalists < len(starts):  # a few steps show which starts lead nowhere
                trial = replace(solver, max_iterations=_TRIAL_STEPS).solve(objective, free, everyone)
                everyone = np.argsort(trial.rss)[:finalists]
                free, starts = trial.free[everyone], starts[everyone]
                objective.signs, everyone = starts[..., SIGN], np.arange(finalists)
            free = solver.solve(objective, free, everyone).free
        gram = objective.gram(free, everyone)
        ends = starts.copy()
        ends[..., :SIGN] = free.reshape(len(starts), len(self.low), count).swapaxes(1, 2)
        hessians = gram[:, :-1, :-1]
        evidence = -(gram[:, -1, -1] + np.linalg.slogdet(hessians)[1] + covariance.log_determinant) / 2
        if count:
            evidence += self.hierarchical_prior.log_norm(count) + gammaln(count + 1)
            evidence += count * np.log(np.sqrt(2 * np.pi) / self.span)
        evidence = np.nan_to_num(evidence - self._log_prior_penalty(ends), nan=-np.inf)
        return [
            Candidate(ends[at], covariance, float(evidence[at]), hessians[at]) for at in np.argsort(-evidence)
        ]

    def _log_prior_penalty(self, bands: Floats) -> Floats:
        """The penalty for each band, more where it could be background, and for each overlooked feature."""
        position, width, seen = bands[..., POSITION], np.exp(bands[..., LOG_WIDTH]), self.features.clear
        from_end = np.minimum(position - self.low[POSITION], self.high[POSITION] - position) / width
        cost = _A_BAND + _AT_AN_END * np.clip(2 - 4 * from_end, 0, 2)
        cost += _HALVED * np.maximum(np.log2(self._faintest) - bands[..., LOG_HEIGHT] / np.log(2), 0)
        if bands.shape[1]:
            is_broad = np.clip(width / self.span / _BROAD_SPAN - 1, 0, 1)
            cost += _BROAD * is_broad * np.clip(width / np.median(width, axis=1, keepdims=True) / 2 - 1, 0, 1)
        apart = np.abs(position[..., None] - seen.positions) / np.maximum(width[..., None], seen.widths)
        return cost.sum(axis=1) + _OVERLOOKED * np.clip(5 * apart.min(axis=1, initial=1) - 1, 0, 1).sum(
            axis=1
        )

    def linearized(self, bands: Floats) -> tuple[Floats, Floats, BandCurves]:
        """The residual, the Jacobian and the bands, over the bins."""
        rows = (
            derivatives(self.shape, self.nodes, bands[:, :SIGN].T[None], bands[None, :, SIGN])[0]
            @ self.to_bins
        )
        curves = rows[LOG_HEIGHT * len(bands) : (LOG_HEIGHT + 1) * len(bands)]
        band_curves = BandCurves(curves, bands[:, POSITION], np.exp(bands[:, LOG_WIDTH]))
        return self.process.target - rows[-1], rows[:-1], band_curves

    def refitted(self, bands: Floats, variances: Floats | None, steps: int = 3) -> Candidate:
        """Update the variance components by REML, starting from ``variances``, and fit under them."""
        residual, jacobian, band_curves = self.linearized(bands)
        prior = self.prior(bands[:, :SIGN].T[None])[0]
        covariance = self.process.covariance(band_curves, variances).reml_updated(
            residual, jacobian, prior, steps
        )
        return self.fitted(bands[None], covariance)[0]

    def warm_started(self, bands: Floats) -> Candidate:
        """Fit from a rough start, with a large model discrepancy at first."""
        bands = np.column_stack([np.clip(bands[:, :SIGN], self.low, self.high), bands[:, SIGN]])
        variances = self.process.start.copy()
        variances[[WHITE, LOCAL_DISCREPANCY]] = max(variances[WHITE], 1e-5), 1.0
        found = self.fitted(bands[None], self.process.covariance(self.linearized(bands)[2], variances), 15)[0]
        found = self.refitted(found.bands, None)
        return self.refitted(found.bands, found.covariance.variances)


class _Objective:
    def __init__(self, window: Window, covariance: VarianceComponents, signs: Floats) -> None:
        self._window, self.signs, self._count = window, signs, signs.shape[1]
        self._whitener = window.to_bins @ covariance.penalized_whitener
        self._target = window.process.target @ covariance.penalized_whitener
        self._low, self._high = np.repeat(window.low, self._count), np.repeat(window.high, self._count)
        self._reach = np.repeat(
            [_POSITION_STEP, _LOG_WIDTH_STEP, _LOG_HEIGHT_STEP, *[_SHAPE_STEP] * (len(window.low) - 3)],
            self._count,
        )

    def gram(self, free: Floats, which: Integers) -> Floats:
        window = self._window
        z = free.reshape(len(free), len(window.low), self._count)
        rows = derivatives(window.shape, window.nodes, z, self.signs[which])
        rows = (rows.reshape(-1, rows.shape[-1]) @ self._whitener).reshape(len(free), rows.shape[1], -1)
        rows[:, -1] -= self._target
        return gram_of(rows) + window.prior(z)

    def step_limits(self, free: Floats, change: float) -> tuple[Floats, Floats]:
        reach = np.ones((len(free), 1)) * self._reach
        reach[:, : self._count] *= np.exp(free[:, self._count : 2 * self._count])
        return np.maximum(free - reach, self._low), np.minimum(free + reach, self._high)

    def exact_rss(self, which: Integers) -> Floats:
        return np.full(len(which), 0.01)
