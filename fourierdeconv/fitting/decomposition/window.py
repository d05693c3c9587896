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

# Costs in the logarithm of the evidence: of any band; of one at an end, or far broader than the rest; of each
# halving of its height below the faintest of interest; of a feature that has no band.
_A_BAND, _AT_AN_END, _BROAD, _HALVED, _OVERLOOKED = 5.0, 4.0, 6.0, 7.0, 4.0
_ENOUGH, _TRIAL_STEPS = 0.1, 5


@dataclass(frozen=True, eq=False)
class Candidate:
    """``evidence`` is the logarithm of the bands' probability, by Laplace's approximation."""

    bands: Floats
    covariance: VarianceComponents
    evidence: float
    hessian: Floats

    @property
    def errors(self) -> Floats:
        """Of (parameter, band)."""
        return np.sqrt(np.abs(np.diag(np.linalg.inv(self.hessian)))).reshape(self.bands.shape[1] - 1, -1)


class Window:
    """Heights are in units of ``height``. ``estimates`` sets the bins; ``features`` are what the eye sees."""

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
        clearest = features.widths[np.argsort(features.scores)[-1:]]
        is_hump = features.widths > max([0.15 * self.span, *(2.2 * clearest)])
        self.features = features[~is_hump | (np.abs(features.heights) > 0.4 * self.height)]
        self.process = ResidualProcess(self.segment, assumed)
        self._faintest = max(1.2 * assumed.least_discrepancy, 6 * assumed.ripple / self.height, 1e-9)
        self._take(shape)

    def _take(self, shape: Shape) -> None:
        self.shape, bins = shape, self.segment.bins
        usual = [log_width_prior(self.segment), LOG_HEIGHT_PRIOR]
        self.hierarchical_prior = HierarchicalPrior.of([*usual, *map(shape_prior, shape.parameters)])
        limits = [each.to_held(np.array(each.limits)) for each in shape.parameters]
        widths = np.log([self._narrowest, max(0.6 * self.span, 2 * self._narrowest)])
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
        """Fit (problems, bands, columns) under one covariance. The likeliest comes first."""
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
        """What it costs to believe in bands, more so where they could be background, and to overlook one."""
        position, width, seen = bands[..., POSITION], np.exp(bands[..., LOG_WIDTH]), self.features.clear
        from_end = np.minimum(position - self.low[POSITION], self.high[POSITION] - position) / width
        cost = _A_BAND + _AT_AN_END * np.clip(2 - 4 * from_end, 0, 2)
        cost += _HALVED * np.maximum(np.log2(self._faintest) - bands[..., LOG_HEIGHT] / np.log(2), 0)
        if bands.shape[1]:
            is_broad = np.clip(width / self.span / 0.15 - 1, 0, 1)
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
        """Fit with a covariance of the bands' own, starting from these sizes."""
        residual, jacobian, band_curves = self.linearized(bands)
        prior = self.prior(bands[:, :SIGN].T[None])[0]
        covariance = self.process.covariance(band_curves, variances).reml_updated(
            residual, jacobian, prior, steps
        )
        return self.fitted(bands[None], covariance)[0]

    def warm_started(self, bands: Floats) -> Candidate:
        """Fit from a rough start, trusting the shapes little at first."""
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
        self._reach = np.repeat([0.4, 0.35, 0.7, *[0.3] * (len(window.low) - 3)], self._count)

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
