"""Henderson's mixed-model equations for one Gauss-Newton step, with each spectrum's own part eliminated."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ...solver.inversion import gram_of, inverse_root
from .components import Components
from .design import Design, Evaluated
from .effects import CommonVector
from .spectra import Spectra

_STIFFNESS = 1e4  # of the spring that holds a coefficient at its bound, over the data's hold on it
MOST_ACTIVE_SETS = 5  # rounds of finding which coefficients a bound stops; few fits need more
_LEAST_RELAXATION = 0.15  # of a step, so that a fit still arrives
_RIDGE = 1e-10  # so that coinciding bands have huge errors, and no singular matrix


@dataclass(frozen=True)
class Prior:
    """The columns of ``basis`` are first ``flat``, then of unit variance, and from ``scaled`` on have a
    spectrum's height for their standard deviation.
    """

    basis: Floats
    flat: int
    scaled: int

    @staticmethod
    def of(components: Components, more: Floats | None = None) -> "Prior":
        """``more`` are further directions of unit variance."""
        of_bands, others = components.roots
        if more is not None:
            of_bands = np.hstack([more[:, more.any(axis=0)], of_bands])
        flat = components.flat.shape[1]
        return Prior(np.hstack([components.flat, of_bands, others]), flat, flat + of_bands.shape[1])

    def precision(self, heights: Floats) -> Floats:
        out = np.ones((len(heights), self.basis.shape[1]))
        out[:, : self.flat], out[:, self.scaled :] = 0, heights[:, None] ** -2
        return out

    def posterior(self, gram: Floats, heights: Floats) -> tuple[Floats, Floats]:
        """For the likelihood's curvature, a root of the covariance, and the logarithm of the Occam factor."""
        precision = self.precision(heights)
        root = inverse_root(with_diagonal(self.basis.T @ gram @ self.basis, precision))[0]
        volume = np.linalg.slogdet(root + np.eye(root.shape[1]) * ~np.asarray(root.any(axis=1))[:, None])[1]
        return self.basis @ root, volume + np.log(precision[:, self.flat :]).sum(axis=1) / 2


def with_diagonal(curvature: Floats, precision: Floats) -> Floats:
    diagonal = np.einsum("bii->bi", curvature)
    diagonal += precision
    diagonal *= 1 + _RIDGE
    return curvature


def springs(design: Design, coefficients: Floats, curvature: Floats) -> tuple[Floats, Floats]:
    """For each coefficient, the stiffness of a spring that pulls it back to its bounds, and the way there."""
    is_stopped = (coefficients <= design.low) | (coefficients >= design.high)
    stiffness = _STIFFNESS * (curvature + design.longest_steps(coefficients) ** -2)
    return np.where(is_stopped, stiffness, 0.0), design.inside(coefficients) - coefficients


def shortened(steps: Floats, longest: Floats) -> Floats:
    """The part of each step that may be taken."""
    return 1 / np.maximum((np.abs(steps) / longest).max(axis=-1, initial=0), 1.0)


def relaxed(relaxation: Floats, has_turned: Any) -> Floats:
    """Steps that turn back are shortened, since the weights and the variances move as well."""
    return np.clip(relaxation * np.where(has_turned, 0.5, 1.4), _LEAST_RELAXATION, 1.0)


def with_linear_fitted(design: Design, spectra: Spectra, starts: Floats) -> Floats:
    """With the areas and a plain baseline that suit each spectrum."""
    evaluated, free = design.evaluate(starts), slice(design.knots.start)
    flat = np.hstack([np.eye(design.size)[:, free][:, design.is_linear[free]], design.straight_backgrounds()])
    rows = np.concatenate([evaluated.slopes, (spectra.values - evaluated.curve)[:, None]], axis=1)
    gram, prior, found = gram_of(rows * spectra.weights[:, None]), Prior.of(Components.of(flat, [])), starts
    for _ in range(MOST_ACTIVE_SETS):
        stiffness, way = springs(design, found, np.einsum("bii->bi", gram)[:, :-1])
        root, _ = prior.posterior(
            gram[:, :-1, :-1] + stiffness[:, None] * np.eye(design.size), spectra.heights
        )
        pull = gram[:, :-1, -1] + stiffness * (way + found - starts)
        found = starts + np.matvec(root, np.vecmat(pull, root))
    return design.inside(found)


class Equations:
    """The sample, linearized about coefficients that differ by ``deviations`` from what is expected of them.

    ``rows`` are whitened: the slopes by the coefficients, those by the corrections, and the residual that
    would be left without the deviations. ``reduced`` has the first rows of their Gram matrix, after all that
    a spectrum's own deviations can explain is taken out. Bounds act only if the coefficients are given as
    ``held``.
    """

    def __init__(
        self,
        design: Design,
        spectra: Spectra,
        evaluated: Evaluated,
        weights: Floats,
        deviations: Floats,
        prior: Prior,
        held: Floats | None,
    ) -> None:
        size, self.deviations, self.heights = design.size, deviations, spectra.heights
        self._store = np.empty((size + design.correction_count + 1, *weights.shape))
        self.rows = rows = self._store.swapaxes(0, 1)
        self.slopes = np.multiply(evaluated.slopes, weights[:, None], out=rows[:, :size])
        evaluated.correction_slopes(weights, out=rows[:, size:-1])
        rows[:, -1] = (spectra.values - evaluated.curve) * weights + np.vecmat(deviations, self.slopes)
        self.gram = gram = self.slopes @ rows.swapaxes(1, 2)
        others = self._store[size:].reshape(len(self._store) - size, -1)
        corner = others @ others.T
        if held is not None:
            stiffness, _ = springs(design, held, np.einsum("bii->bi", gram[:, :, :size]))
            np.einsum("bii->bi", gram[:, :, :size])[...] += stiffness
            gram[:, :, -1] += stiffness * deviations
            corner[-1, -1] += (stiffness * deviations**2).sum()
        self.root, self.log_occam = prior.posterior(gram[:, :, :size], self.heights)
        self._explained = explained = self.root.swapaxes(1, 2) @ gram
        self.reduced = gram - explained[:, :, :size].swapaxes(1, 2) @ explained
        others = explained[:, :, size:].reshape(-1, len(corner))
        self._corner = corner - others.T @ others

    def pooled(self, parts: CommonVector, factors: Floats) -> tuple[Floats, Floats, float]:
        """Of the common vector's marginal χ²: half the curvature, half the downhill slope, and the value."""
        size, base = parts.mean.stop, parts.scaled.start
        top = parts.widened(self.reduced[:, :, :-1], factors)
        curvature, pull = np.empty((parts.size, parts.size)), np.empty(parts.size)
        curvature[:size] = top.sum(axis=0)
        curvature[base:] = np.einsum("bi,bij->ij", factors, top[:, parts.targets])
        curvature[size:base] = curvature[:, size:base].T
        curvature[size:base, size:base] = self._corner[:-1, :-1]
        pull[:size], pull[size:base] = self.reduced[:, :, -1].sum(axis=0), self._corner[:-1, -1]
        pull[base:] = (factors * self.reduced[:, parts.targets, -1]).sum(axis=0)
        return curvature, pull, float(self._corner[-1, -1])

    def fitted_directions(self) -> Floats:
        """(spectra, directions, points): what each spectrum's own fit takes from its whitened residual."""
        return self.root.swapaxes(1, 2) @ self.slopes

    def own_steps(self, common: Floats) -> Floats:
        """Each spectrum's own step, where the ``common`` one changes its coefficients and corrections so."""
        wanted = self._explained[:, :, -1] - np.matvec(self._explained[:, :, :-1], common)
        return np.matvec(self.root, wanted) - self.deviations

    def residual_after(self, common: Floats) -> Floats:
        """Whitened, were the ``common`` step taken and each spectrum's own too."""
        steps = common.copy()
        steps[:, : self.root.shape[1]] += self.own_steps(common) + self.deviations
        return self.rows[:, -1] - (steps[:, None] @ self.rows[:, :-1])[:, 0]
