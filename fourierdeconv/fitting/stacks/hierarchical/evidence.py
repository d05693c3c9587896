"""How well a learnt model, and each of its bands, is supported."""

import numpy as np

from ....core.arrays import Floats
from ...model.layout import AREA
from .learning import Learner
from .selection import WORTH_VARYING

_TINY = np.finfo(float).tiny


def log_evidence(learner: Learner) -> float:
    """By Laplace's approximation, up to a term that depends on the weights alone."""
    equations, areas = learner.final.equations, learner.design.kind == AREA
    own = _log_prior_of_areas(learner.coefficients[:, areas], equations.root[:, areas])
    own = (own + equations.log_occam.sum()) / learner.design_effect
    varying = sum(
        (each.variances[each.is_optional] > 0).sum() for each in (learner.individual, learner.common)
    )
    return float(learner.final.log_occam - learner.chi_square / 2 + own - WORTH_VARYING * varying)


def area_z_scores(learner: Learner) -> Floats:
    """Each band's size in the whole sample, over the error that the common vector and the noise give it."""
    design, final, sizes = learner.design, learner.final, learner.sizes()
    own = design.expansion[:, design.layout.index[:, AREA]].T @ final.equations.root
    reach = own @ final.equations.root.swapaxes(1, 2) @ final.equations.gram[:, :, :-1]
    variances = np.vecdot(own, own)
    weights = sizes / (variances + 1e-12 * sizes**2 + _TINY)  # of a matched filter over the spectra
    weights /= np.abs(weights).max(axis=0) + _TINY
    common = np.einsum("sb,sbk->bk", weights, learner.parts.widened(reach, final.factors)) @ final.root
    variance = (weights**2 * variances).sum(axis=0) + np.vecdot(common, common)
    return (weights * sizes).sum(axis=0) / np.sqrt(np.maximum(variance, 1e-200))


def shape_misfit(learner: Learner) -> float:
    """The greatest of the shape corrections in a typical spectrum, as a share of its height."""
    change = learner.evaluated().curve - learner.design.evaluate(learner.coefficients).curve
    return float(np.median(np.abs(change).max(axis=1) / learner.spectra.heights))


def _log_prior_of_areas(areas: Floats, roots: Floats) -> float:
    """What a normal prior, fitted to the areas, adds to the evidence under a flat one.

    Areas that keep their ratios then cost little. ``roots`` are those of each spectrum's covariance.
    """
    count, bands = areas.shape
    if not bands:
        return 0.0
    covariances = roots @ roots.swapaxes(1, 2)
    volumes = np.linalg.slogdet(covariances)[1] / 2
    volumes = np.where(np.isfinite(volumes), volumes, 0.0)
    scales = np.exp(volumes / bands)[:, None]
    variances, vectors = np.linalg.eigh((covariances / scales[..., None] ** 2).mean(axis=0))
    whitened = areas / scales @ vectors / np.sqrt(np.maximum(variances, 1e-14 * variances[-1]) + _TINY)
    spreads = np.linalg.svd(whitened, compute_uv=False) ** 2 / count
    cost = np.where(spreads > 1, np.log(np.maximum(spreads, 1)) + 1, spreads).sum() * count / 2
    return float(-volumes.sum() - cost - bands / 2 * np.log(count * max(spreads[0], 1)))
