"""Fitting spectra one by one in the light of their population: best linear unbiased prediction, iterated."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ...model.layout import AREA
from ...solver.inversion import gram_of, inverse_root
from .design import Evaluated
from .equations import MOST_ACTIVE_SETS, Prior, relaxed, shortened, springs, with_diagonal
from .noise import CAUTION, probe_scores
from .population import Population
from .sampling import filled
from .spectra import Spectra
from .starts import FADED

_MOST_ITERATIONS = 40
_SETTLED = 2.0  # the gain in χ² of a step after which the next would be a small part of an error
_TINY_STEP = 1e-3  # of the longest; what is not linear in it is below any noise
_UNLIKE = 6.0  # a probe's score that noise gives once in a thousand million
_PLAIN_MISFIT = 0.05  # of a spectrum's height, which a person would see in a plot
_WORTH_DEVIATING = 0.5  # the share of its misfit that a spectrum must lose to be set free


@dataclass
class Predictions:
    """For each spectrum. The covariance of its coefficients is the ``independent`` plus the ``common`` one.

    ``curvature`` is the diagonal of the likelihood's, and ``noise`` the standard deviation in one point.
    """

    coefficients: Floats
    independent: Floats
    common: Floats
    curvature: Floats
    undetermined: Mask
    noise: Floats
    iterations: Integers
    converged: Mask
    chi_square: Floats
    is_unlike: Mask
    is_misfit: Mask

    def __getitem__(self, rows: Any) -> "Predictions":
        return Predictions(*(column[rows] for column in vars(self).values()))

    def __setitem__(self, rows: Any, other: "Predictions") -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(other, name)

    @staticmethod
    def empty(count: int, size: int) -> "Predictions":
        kinds: list[Any] = [((size,), float), *[((size, size), float)] * 2, ((size,), float), ((size,), bool)]
        kinds += [((), kind) for kind in (float, int, bool, float, bool, bool)]
        columns: list[Any] = [np.zeros((count, *shape), kind) for shape, kind in kinds]
        return Predictions(*columns)


def predict(population: Population, spectra: Spectra) -> Predictions:
    """A spectrum that the prior cannot fit is fitted again with its bands free, so that an outlier shows."""
    found = _iterated(population, population.prior, spectra, _starts(population, spectra))
    if len(rows := np.flatnonzero(found.is_unlike)):
        free = _iterated(population, population.wide_prior, spectra[rows], found.coefficients[rows])
        is_better = free.converged & (free.chi_square < _WORTH_DEVIATING * found.chi_square[rows])
        is_better &= ~_has_strayed(
            population, spectra.heights[rows], found.coefficients[rows], free.coefficients
        )
        found[rows[is_better]] = free[is_better]
    return found


def _has_strayed(population: Population, heights: Floats, before: Floats, after: Floats) -> Mask:
    """Whether a band that has faded left its place, to mend the background or another band."""
    design = population.design
    sizes = np.abs(design.values(after)[:, design.layout.index[:, AREA]])
    has_faded = (sizes < FADED * population.greatest * heights[:, None])[:, design.owner]
    return np.asarray(
        (has_faded & design.is_nonlinear & (np.abs(after - before) > design.longest_steps(before))).any(
            axis=1
        )
    )


def _starts(population: Population, spectra: Spectra) -> Floats:
    """The exemplar whose bands explain most of each spectrum, with the areas that do so."""
    design, bases = population.design, population.bases
    along = (filled(design.x, spectra) @ bases.reshape(-1, len(design.x)).T).reshape(
        len(spectra), *bases.shape[:2]
    )
    best = np.vecdot(along, along).argmax(axis=1)
    linear = np.matvec(population.to_linear[best], along[np.arange(len(best)), best])
    starts, places = population.exemplars[best], np.flatnonzero(design.is_linear[: design.knots.start])
    starts[:, places] = linear[:, : len(places)]
    if design.layout.has_marginalized_baseline:
        knots = np.interp(np.array(design.layout.baseline.knots), design.x[[0, -1]], [-1, 1])
        starts[:, design.knots] = np.polynomial.legendre.legval(knots, linear[:, len(places) :].T)
    return design.inside(starts)


def _iterated(population: Population, prior: Prior, spectra: Spectra, coefficients: Floats) -> Predictions:
    design, parts, noise = population.design, population.parts, population.noise
    found, rows = Predictions.empty(*coefficients.shape), np.arange(len(spectra))
    centres = parts.centres(population.vector, design, spectra)
    flat = prior.basis[:, : prior.flat]
    relaxation: Floats = np.ones(len(rows))
    last: Floats = np.zeros(coefficients.shape)
    for iteration in range(1, _MOST_ITERATIONS + 1):
        evaluated = design.evaluate(coefficients, population.vector[parts.corrections])
        residual = spectra.values - evaluated.curve
        if iteration == 1:  # the second time without the points where the bands' noise and misfit prevail
            rough = noise.terms(design.x, spectra, evaluated, noise.levels(spectra, residual))
            levels = noise.levels(spectra, residual, rough)
        terms = noise.terms(design.x, spectra, evaluated, levels)
        weights = noise.weights(spectra, residual, terms)
        deviations = coefficients - centres
        deviations -= deviations @ flat @ flat.T
        step = _Step(population, prior, spectra, evaluated, terms, weights, coefficients, deviations)
        longest = design.longest_steps(coefficients)
        part = np.abs(step.move / longest).max(axis=1)
        done = (step.gain < _SETTLED) | ((part < _TINY_STEP) & (iteration > 1))
        ended = done | (iteration == _MOST_ITERATIONS)
        if ended.any():
            found[rows[ended]] = step.predictions(
                slice(None) if ended.all() else ended, levels, iteration, done
            )
        if ended.all():
            break
        turned = np.vecdot(step.move / longest, last / longest) < 0
        relaxation = relaxed(relaxation, turned & (iteration > 2))
        last = step.move * (shortened(step.move, longest) * relaxation)[:, None]
        coefficients = design.inside(coefficients + last)
        rows, spectra, coefficients, centres = (
            rows[~ended],
            spectra[~ended],
            coefficients[~ended],
            centres[~ended],
        )
        levels, relaxation, last = levels[~ended], relaxation[~ended], last[~ended]
    return found


class _Step:
    """One Gauss-Newton step in the basis of the prior, with an active set for the bounds."""

    def __init__(
        self,
        population: Population,
        prior: Prior,
        spectra: Spectra,
        evaluated: Evaluated,
        terms: Floats,
        weights: Floats,
        coefficients: Floats,
        deviations: Floats,
    ) -> None:
        design, basis = population.design, prior.basis
        self._population, self._basis, self._spectra, self._evaluated = population, basis, spectra, evaluated
        self._terms, self._weights, self._start = terms, weights, coefficients
        rows = np.empty((len(spectra), basis.shape[1] + 1, len(design.x)))
        np.matmul(basis.T, evaluated.slopes, out=rows[:, :-1])
        residual = spectra.values - evaluated.curve
        rows[:, -1] = residual + np.vecmat(deviations, evaluated.slopes)
        rows *= weights[:, None]
        gram = gram_of(rows)
        self._rows, self._curvature = rows, with_diagonal(gram[:, :-1, :-1], prior.precision(spectra.heights))
        self._hold = np.matvec(evaluated.slopes**2, weights**2)
        self._solution = _solved(self._curvature, gram[:, :-1, -1])
        origin = coefficients - deviations
        target = origin + self._solution @ basis.T
        active = np.zeros(target.shape, bool)
        for _ in range(MOST_ACTIVE_SETS):
            beyond = (target < design.low) | (target > design.high)
            if not len(at := np.flatnonzero((beyond != active).any(axis=1))):
                break
            active = beyond
            stiffness, way = springs(design, target[at], self._hold[at])
            curvature = self._curvature[at] + basis.T * stiffness[:, None] @ basis
            pull = gram[at, :-1, -1] + (stiffness * (target[at] + way - origin[at])) @ basis
            self._solution[at] = _solved(curvature, pull)
            target[at] = origin[at] + self._solution[at] @ basis.T
        self.move = design.inside(target) - coefficients
        self._left = rows[:, -1] - np.vecmat(self._solution, rows[:, :-1])
        # Steps of the linear coefficients are exact. They matter only as they change the weights.
        change = np.vecmat(self.move * ~design.is_linear, evaluated.slopes) * weights
        whole = residual * weights - self._left
        self.gain = np.minimum(
            np.vecdot(whole, whole), np.vecdot(change, change) + 0.01 * np.vecdot(whole, whole)
        )

    def predictions(self, at: Any, levels: Floats, iteration: int, converged: Mask) -> Predictions:
        population, basis, weights = self._population, self._basis, self._weights[at]
        root, undetermined = inverse_root(self._curvature[at])
        covariance, terms = root @ root.swapaxes(1, 2), self._terms[:, at]
        influence = covariance @ self._rows[at, :-1]
        chi_square, is_unlike, is_misfit, excess = _misfit(
            population.probes, self._left[at], weights, self._spectra.heights[at]
        )
        # The sandwich: caution was in the weights, but is not in the data.
        own = covariance - gram_of(influence * np.sqrt(terms[CAUTION] / terms.sum(axis=0))[:, None])
        own, share = basis @ (own * excess[:, None, None]) @ basis.T, population.independent_share
        response = self._response(at, influence * weights[:, None])
        return Predictions(
            self._start[at] + self.move[at],
            share * own,
            (1 - share) * own + response @ response.swapaxes(1, 2),
            self._hold[at],
            undetermined @ (basis.T != 0),
            np.sqrt(levels[at]),
            np.full(len(weights), iteration),
            converged[at],
            chi_square,
            is_unlike,
            is_misfit,
        )

    def _response(self, at: Any, influence: Floats) -> Floats:
        """How the errors of the common vector move the coefficients: directly, and through the residual."""
        population, heights = self._population, self._spectra.heights[at]
        parts, root = population.parts, population.root
        evaluated = Evaluated(*(each[at] for each in vars(self._evaluated).values()))
        has_factor = population.vector[parts.loadings].any()  # its score then follows the flat directions
        factors = parts.factors(
            heights, self._solution[at, population.prior.flat] if has_factor else 0 * heights
        )
        slopes = (evaluated.slopes, evaluated.correction_slopes())
        reach = parts.widened(
            np.concatenate([influence @ each.swapaxes(1, 2) for each in slopes], 2), factors
        )
        response = -self._basis @ (reach.reshape(-1, parts.size) @ root).reshape(*reach.shape[:2], -1)
        response += root[parts.mean]
        response[:, parts.targets] += factors[..., None] * root[parts.scaled]
        return response


def _misfit(
    probes: Floats, whitened: Floats, weights: Floats, heights: Floats
) -> tuple[Floats, Mask, Mask, Floats]:
    """The probes' reduced χ², whether that is unlike the sample's, whether plainly so, and by what factor."""
    scores, norms = probe_scores(probes, whitened, weights)
    chi_square = np.vecdot(scores, scores) / np.maximum((norms > 0.5).sum(axis=1), 1)
    excess = np.maximum(chi_square / (1 + 4 * np.sqrt(2 / len(probes))), 1)  # beyond four deviations
    stands_out = np.abs(scores) > _UNLIKE
    smoothed = (whitened / np.where(weights > 0, weights, 1.0)) @ probes.T / probes.sum(axis=1)
    is_plain = stands_out & (np.abs(smoothed) > _PLAIN_MISFIT * heights[:, None])
    return chi_square, stands_out.any(axis=1) | (excess > 2), np.asarray(is_plain.any(axis=1)), excess


def _solved(curvature: Floats, pull: Floats) -> Floats:
    """A direction on which the data have no hold at all stays where it is."""
    diagonal = np.einsum("bii->bi", curvature)
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    scaled = curvature * scale[:, :, None] * scale[:, None]
    np.einsum("bii->bi", scaled)[...] = 1 + 1e-12
    return scale * np.linalg.solve(scaled, (pull * scale)[..., None])[..., 0]
