"""Learning from a sample what the spectra have in common, how they differ, and how noisy they are.

Each step is one of Gauss-Newton for the coefficients, and one of REML for the variances and the noise.
"""

import copy
from collections.abc import Callable
from enum import IntEnum

import numpy as np

from ....core.arrays import Floats, Mask
from ...model.layout import AREA
from .design import Design, Evaluated
from .effects import CommonVector, Coverage, common_effects, individual_effects
from .equations import Equations, Prior, relaxed, shortened, with_linear_fitted
from .noise import NoiseModel, design_effect, probes_for, renewed
from .pooling import BandPrior, Pooled
from .selection import with_needed_deviations, with_needed_loadings
from .spectra import Spectra

# The steps at most, and the gain in χ² that ends them: for a result, and for a comparison of models.
_MOST_STEPS, _SETTLED = 40, 0.5
_ROUGH_STEPS, _ROUGHLY_SETTLED = 25, 2.0
_WARMING_STEPS = (3, 6)  # in each of the first two phases: where the gain has fallen below the next, and else
_WARM = 20.0
_FEWEST_FOR_FACTOR = 4  # spectra; with fewer, a latent factor is no simpler than their own deviations
_FIRST_LOADING = 0.01  # in widths, at least, so that its variance can grow
_VAGUE = 8.0  # longest steps; the error of a common parameter that the data leave open


class _Phase(IntEnum):
    """The latent factor starts from deviations that have roughly settled. Then components are chosen.

    Meanwhile the noise stays that of the full model, or each loss would excuse the next.
    """

    WARMING, FACTORING, CHOOSING, SETTLING = range(4)


class Learner:
    """The state of the iteration. ``check`` may raise to stop it.

    ``shared`` marks the coefficients that are common, if the user has decided.
    """

    final: Pooled  # about the end of the last run, without the bounds
    chi_square: float

    def __init__(
        self,
        design: Design,
        spectra: Spectra,
        noise: NoiseModel,
        starts: Floats,
        shared: Mask | None,
        check: Callable[[], None],
    ) -> None:
        self.design, self.spectra, self.shared, self._check = design, spectra, shared, check
        self.parts = CommonVector(design)
        self.coefficients: Floats = with_linear_fitted(design, spectra, starts)
        evaluated = design.evaluate(self.coefficients)
        self.coverage = Coverage.of(design, spectra, evaluated)
        self.common = common_effects(design, self.coverage, shared, float(np.median(spectra.heights)))
        self._is_common = self.common.flat[self.parts.mean].any(axis=1)
        self.vector = np.zeros(self.parts.size)
        self.vector[self.parts.mean] = self._is_common * np.median(self.coefficients, axis=0)
        # Starts that lie far apart must not be pulled together at once.
        effects = individual_effects(design, self.coverage, shared)
        seen = effects.variances_in(self.coefficients - self.vector[self.parts.mean])
        self.individual = effects.with_variances(np.maximum(effects.variances, seen * effects.is_optional))
        self.levels = noise.levels(spectra, spectra.values - evaluated.curve)
        self.noise, self.weights, self.design_effect = (
            noise.started(spectra, self.levels),
            spectra.weights,
            1.0,
        )
        self.scores: Floats = np.zeros((len(spectra), 1))  # of the residuals' probes
        self.steps, self._phase, self._steps_in_phase = 0, _Phase.WARMING, 0
        self._band_prior = BandPrior(design, self.coverage)
        self._last: Floats = np.zeros(self.parts.size)
        self._own_last: Floats = np.zeros(starts.shape)
        self._relaxation: Floats = np.ones(1)
        self._own_relaxation: Floats = np.ones(len(spectra))

    def run(self, *, roughly: bool = False, reweigh: bool = True) -> "Learner":
        for _ in range(_ROUGH_STEPS if roughly else _MOST_STEPS):
            self._check()
            active, gain = self._active(), self._step(reweigh=reweigh)
            self.steps, self._steps_in_phase = self.steps + 1, self._steps_in_phase + 1
            if self._phase == _Phase.SETTLING:
                if gain < (_ROUGHLY_SETTLED if roughly else _SETTLED):
                    break
            elif self._phase == _Phase.CHOOSING:
                if (active == self._active()).all():
                    self._advance()
            elif self._steps_in_phase >= _WARMING_STEPS[gain > _WARM]:
                self._advance()
        self.final = self._pooled(self.evaluated(), final=True)
        return self

    def weighted_as(self, other: "Learner") -> "Learner":
        """A copy to go on with. No step changes an array in place, so it may share those."""
        own = copy.copy(self)
        own.weights, own.design_effect = other.weights, other.design_effect
        return own

    @property
    def prior(self) -> Prior:
        """Of one spectrum's coefficients."""
        return Prior.of(self.individual, self.parts.loadings_of(self.vector)[:, None])

    def sizes(self) -> Floats:
        """(spectra, bands): the areas, or the heights where a layout holds those."""
        return self.design.values(self.coefficients)[:, self.design.layout.index[:, AREA]]

    def evaluated(self) -> Evaluated:
        return self.design.evaluate(self.coefficients, self.vector[self.parts.corrections])

    def probes(self) -> Floats:
        position, width, _ = self.design.outlines(self.design.values(self.coefficients))
        some = np.quantile(position, [0.1, 0.5, 0.9], axis=0)
        return probes_for(self.design.x, some.ravel(), np.tile(np.median(width, axis=0), len(some)))

    def _active(self) -> Mask:
        return np.r_[self.individual.variances, self.common.variances] > 0

    def _advance(self) -> None:
        self._phase, self._steps_in_phase = _Phase(self._phase + 1), 0
        has_factor = (
            self.shared is None and len(self.parts.loaded) and len(self.spectra) >= _FEWEST_FOR_FACTOR
        )
        if self._phase == _Phase.FACTORING:
            self.noise = self.noise.with_seen_shot(self.spectra, self.evaluated(), self.levels)
            if has_factor:
                self._start_latent_factor()

    def _step(self, *, reweigh: bool) -> float:
        """Returns the gain in χ² of the common vector, or of a typical spectrum if that is more."""
        x, spectra, noise, evaluated = self.design.x, self.spectra, self.noise, self.evaluated()
        if reweigh:
            residual = spectra.values - evaluated.curve
            self.levels = noise.levels(spectra, residual, noise.terms(x, spectra, evaluated, self.levels))
            terms = noise.terms(x, spectra, evaluated, self.levels)
            self.weights = noise.weights(spectra, residual, terms)
        pooled = self._pooled(evaluated)
        self._renew_variances(pooled)
        if reweigh and self._phase != _Phase.CHOOSING:
            fitted = pooled.equations.fitted_directions()
            self.noise, self.scores = renewed(
                noise, self.probes(), terms, self.weights, pooled.residual(), fitted
            )
            self.design_effect = design_effect(self.scores)
        self.chi_square = pooled.chi_square
        moves, hold = self._move(pooled), pooled.equations.gram[:, :, self.parts.mean]
        return float(
            max(
                np.median(np.vecdot(moves, np.matvec(hold, moves))),
                pooled.step @ pooled.curvature @ pooled.step,
            )
        )

    def _move(self, pooled: Pooled) -> Floats:
        """Take as much of the step as is safe. Returns how far each spectrum's coefficients wanted to go."""
        design, parts, longest = self.design, self.parts, self.design.longest_steps(self.coefficients)
        self._relaxation = relaxed(self._relaxation, pooled.step @ pooled.curvature @ self._last < 0)
        part = shortened(parts.coefficients(pooled.step, pooled.factors), longest).min()
        self._last = pooled.step * part * self._relaxation
        common = pooled.for_each(self._last)
        own, last = pooled.equations.own_steps(common), self._own_last / longest
        self._own_relaxation = relaxed(self._own_relaxation, np.vecdot(4 * own / longest + last, last) < 0)
        self._own_last = own * (shortened(own, longest) * self._own_relaxation)[:, None]
        self.coefficients = design.inside(self.coefficients + self._own_last + common[:, parts.mean])
        vector = self.vector = self.vector + self._last
        vector[parts.mean] = np.where(self._is_common, design.inside(vector[parts.mean]), vector[parts.mean])
        vector[parts.loadings] *= self.common.roots[0][parts.loadings].any(axis=1)
        return own + common[:, parts.mean]

    def _deviations(self) -> Floats:
        centres = self.parts.centres(self.vector, self.design, self.spectra)
        return self.individual.less_flat(self.coefficients - centres)

    def _pooled(self, evaluated: Evaluated, *, final: bool = False) -> Pooled:
        design, parts, held = self.design, self.parts, None if final else self.coefficients
        equations = Equations(
            design, self.spectra, evaluated, self.weights, self._deviations(), self.prior, held
        )
        longest = design.longest_steps(self.vector[None, parts.mean])[0] * (_VAGUE if final else 1)
        return Pooled.of(
            equations, parts, self.vector, self.common, self._band_prior, self.design_effect, longest
        )

    def _renew_variances(self, pooled: Pooled) -> None:
        common, individual, is_choosing = self.common, self.individual, self._phase == _Phase.CHOOSING
        scores, information = pooled.common_scores(common)
        self.common = common.updated(scores**2, np.diag(information))
        if is_choosing:
            self.common = with_needed_loadings(self.common, common, scores, information)
        scores, information, taken = pooled.individual_scores(individual)
        expected = np.maximum(information - taken / self.design_effect, 0)
        scale = np.where(individual.is_of_bands, 1.0, self.spectra.heights[:, None] ** 2)
        self.individual = individual.updated((scores**2 * scale).sum(axis=0), (expected * scale).sum(axis=0))
        if is_choosing:
            self.individual = with_needed_deviations(
                self.individual, individual, scores, information, self.design_effect
            )

    def _start_latent_factor(self) -> None:
        """From the first principal component of the deviations, each weighted by its band's height."""
        design, parts, common = self.design, self.parts, self.common
        heights = np.abs(design.outlines(design.values(self.coefficients))[2] * self.sizes()).mean(axis=0)
        deviations = self._deviations()[:, parts.loaded]
        weighted = deviations * (heights[design.owner] / design.usual_scales)[parts.loaded]
        scores = np.linalg.svd(weighted - weighted.mean(axis=0), full_matrices=False)[0][:, 0]
        self.vector[parts.loadings] = scores @ deviations / np.sqrt(len(scores))
        seen = common.variances_in(self.vector[None]) + _FIRST_LOADING**2
        self.common = common.with_variances(np.where(common.is_optional, seen, common.variances))
