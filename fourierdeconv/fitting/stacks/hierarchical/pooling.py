"""The equations of the common vector, pooled over the sample and solved."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ....core.arrays import Floats
from ...model.layout import WIDTH
from ...solver.discrepancy.fit_priors import FitPriors
from ...solver.discrepancy.priors import log_width_prior
from .components import Components
from .design import Design
from .effects import CommonVector, Coverage
from .equations import Equations, Prior


class BandPrior:
    """The prior of the band search, on the common bands."""

    def __init__(self, design: Design, coverage: Coverage) -> None:
        self._design, self._priors, self._span = design, FitPriors(design.layout), float(np.ptp(design.x))
        of_widths = log_width_prior(self._span, is_crowded=coverage.is_crowded)
        self._bands = np.arange(len(design.layout.bands)), of_widths
        self._reduction = np.pad(design.expansion, (0, 1))
        self._reduction[-1, -1] = 1

    def at(self, coefficients: Floats) -> tuple[Floats, float]:
        """Its Gram matrix over the coefficients, and the logarithm of its density."""
        values, layout = self._design.values(coefficients[None]), self._design.layout
        (gram,), count = self._priors.gram_of_sets(values, [self._bands]), len(layout.bands)
        # Positions are uniform and come in any order. Widths are held as they are, not as logarithms.
        log_density = gammaln(count + 1) - count * np.log(self._span / np.sqrt(2 * np.pi))
        log_density += self._priors.log_norm(*self._bands) - np.log(values[0, layout.index[:, WIDTH]]).sum()
        return self._reduction @ gram @ self._reduction.T, log_density - gram[-1, -1] / 2


@dataclass(frozen=True)
class Pooled:
    """The ``step`` of the common vector, a ``root`` of its covariance, and the χ² that the step would leave.

    ``curvature`` and ``pull`` are those of χ², halved, without the prior of the variance components. The
    ``prior_curvature`` is the part of the first that the bands' prior gives.
    """

    equations: Equations
    parts: CommonVector
    factors: Floats
    curvature: Floats
    prior_curvature: Floats
    pull: Floats
    root: Floats
    step: Floats
    chi_square: float
    log_occam: float

    @staticmethod
    def of(
        equations: Equations,
        parts: CommonVector,
        vector: Floats,
        effects: Components,
        band_prior: BandPrior,
        design_effect: float,
        longest_steps: Floats,
    ) -> "Pooled":
        loadings = parts.loadings_of(vector)
        factors = parts.factors(equations.heights, equations.reduced[:, :, -1] @ loadings)
        curvature, pull, chi_square = equations.pooled(parts, factors)
        if loadings.any():
            # The loadings are also a root of the deviations' covariance, whose determinant resists growth.
            resistance = (equations.reduced[:, parts.loaded, parts.mean] @ loadings).sum(axis=0)
            strength = max(resistance @ vector[parts.loadings], 1e-9)
            pull[parts.loadings] -= resistance
            curvature[parts.loadings, parts.loadings] += np.outer(resistance, resistance) / strength
        curvature, pull = curvature / design_effect, pull / design_effect
        of_bands, log_prior = band_prior.at(vector[parts.mean])
        of_bands[:-1, :-1] += np.diag(longest_steps**-2.0)
        curvature[parts.mean, parts.mean] += of_bands[:-1, :-1]
        pull[parts.mean] -= of_bands[:-1, -1]
        (root,), (log_occam,) = Prior.of(effects).posterior(curvature[None], np.ones(1))
        shrunk = effects.less_flat(vector)
        wanted = pull + curvature @ shrunk
        target = root @ (root.T @ wanted)
        chi_square = chi_square / design_effect + shrunk @ (pull + wanted) - target @ wanted - 2 * log_prior
        return Pooled(
            equations,
            parts,
            factors,
            curvature,
            of_bands[:-1, :-1],
            pull,
            root,
            target - shrunk,
            chi_square,
            log_occam,
        )

    def root_with_priors_scaled(self, factor: float) -> Floats:
        """A root of the covariance, with the errors that the priors cause scaled by the ``factor``."""
        of_mean = self.root[self.parts.mean]
        of_noise = self.root.T @ self.curvature @ self.root - of_mean.T @ self.prior_curvature @ of_mean
        shares, vectors = np.linalg.eigh(of_noise)
        return self.root @ vectors * np.sqrt(factor**2 + (1 - factor**2) * np.clip(shares, 0, 1))

    def for_each(self, step: Floats) -> Floats:
        """What a step of the common vector does to each spectrum's coefficients and corrections."""
        corrections = np.tile(step[self.parts.corrections], (len(self.factors), 1))
        return np.hstack([self.parts.coefficients(step, self.factors), corrections])

    def residual(self) -> Floats:
        """Whitened, as it would be after the step."""
        return self.equations.residual_after(self.for_each(self.step))

    def common_scores(self, effects: Components) -> tuple[Floats, Floats]:
        """Along the directions of the common effects: the marginal likelihood's gradient and information."""
        reach = self.curvature @ effects.directions
        explained = self.root.T @ reach
        scores = (self.pull - self.curvature @ self.step) @ effects.directions
        return scores, effects.directions.T @ reach - explained.T @ explained

    def individual_scores(self, effects: Components) -> tuple[Floats, Floats, Floats]:
        """Likewise, over spectra and directions; and the information that the common vector takes."""
        along = effects.directions.T @ self.equations.reduced
        by_common = self.parts.widened(along[:, :, :-1], self.factors)
        information = np.maximum(np.vecdot(along[:, :, self.parts.mean], effects.directions.T), 0)
        taken = by_common.reshape(-1, self.parts.size) @ self.root
        scores = along[:, :, -1] - by_common @ self.step
        return scores, information, np.vecdot(taken, taken).reshape(scores.shape)
