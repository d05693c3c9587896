"""All that a sample has taught about its stack."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats
from ....core.model import Model
from ...model.layout import AREA, POSITION, with_values
from ...results.quantities import band_quantities
from .design import Design
from .effects import CommonVector, free_deviations
from .equations import Prior
from .learning import Learner
from .noise import NoiseModel, independent_share
from .starts import held_basis

# Bands that follow their formula closely are also more alike than their priors suppose. These are sizes of
# the shape corrections, and the factors of the errors that the priors cause; set on synthetic series.
_CORRECTION_SIZES, _DOUBT_FACTORS = (0.003, 0.007), (0.4, 1.0)
_BLANK = 0.05  # of a typical spectrum's height
_NEAR = 0.15  # widths; an exemplar that lies so near another adds no start of its own


@dataclass(frozen=True)
class Population:
    """The common ``vector`` with a ``root`` of its covariance, and the ``prior`` of a spectrum's deviation.

    The ``wide_prior`` is for a spectrum that is unlike the sample. ``exemplars`` are coefficients to start
    from. Each has an orthonormal basis of its curves in ``bases``, and in ``to_linear`` the map from there
    to its linear coefficients. ``greatest`` is each band's greatest size over its spectrum's height.
    A spectrum below the ``least_height`` is a blank.
    """

    design: Design
    vector: Floats
    root: Floats
    prior: Prior
    wide_prior: Prior
    noise: NoiseModel
    probes: Floats
    exemplars: Floats
    bases: Floats
    to_linear: Floats
    greatest: Floats
    least_height: float
    independent_share: float

    @staticmethod
    def of(learner: Learner) -> "Population":
        design, loadings = learner.design, learner.parts.loadings_of(learner.vector)
        free = free_deviations(design) * (True if learner.shared is None else ~learner.shared)
        exemplars = _exemplars(learner)
        curves = held_basis(design, exemplars)
        scales = np.abs(curves).max(axis=2, keepdims=True) + np.finfo(float).tiny
        left, singular, bases = np.linalg.svd(curves / scales, full_matrices=False)
        inverse = np.where(singular > 1e-4 * singular[:, :1], 1 / (singular + 1e-300), 0.0)
        sizes = np.abs(design.values(learner.coefficients)[:, design.layout.index[:, AREA]])
        return Population(
            design,
            learner.vector,
            learner.final.root_with_priors_scaled(_doubt_factor(learner)),
            learner.prior,
            Prior.of(learner.individual, np.column_stack([loadings, np.diag(free)])),
            learner.noise,
            learner.probes(),
            exemplars,
            bases,
            left / scales * inverse[:, None],
            (sizes / learner.spectra.heights[:, None]).max(axis=0),
            _BLANK * float(np.median(learner.spectra.heights)),
            independent_share(learner.scores),
        )

    @property
    def parts(self) -> CommonVector:
        return CommonVector(self.design)


def _doubt_factor(learner: Learner) -> float:
    effects = learner.common
    of_corrections = [each.directions[learner.parts.corrections].any() for each in effects.members]
    size = np.sqrt(effects.variances[of_corrections].max(initial=0))
    return float(np.interp(size, _CORRECTION_SIZES, _DOUBT_FACTORS))


def _exemplars(learner: Learner) -> Floats:
    design = learner.design
    usual = np.where(design.is_linear, 0.0, np.median(learner.coefficients, axis=0))
    kept = [usual]
    for own in np.where(design.is_linear, 0.0, learner.coefficients):
        if (np.abs(own - kept) / design.usual_scales).max(axis=1).min() > _NEAR:
            kept.append(own)
    return np.array(kept)


def typical_model(learner: Learner) -> tuple[Model, Floats]:
    """The model with the bands' mean parameters, and each band's shift in each spectrum."""
    design, layout = learner.design, learner.design.layout
    values = design.values(learner.coefficients)
    inside = learner.coefficients.mean(axis=0) * (1 - 1e-12)  # rounding must not pass a shape's limit
    (usual,) = design.values(
        np.clip(inside, design.low * (1 - 1e-12), design.high * (1 - 1e-12))[None]
    ).copy()
    areas = layout.index[:, AREA]
    least = 1e-6 * np.abs(usual[areas]).max() + np.finfo(float).tiny  # a band keeps its sign
    usual[areas] = np.where(
        np.abs(usual[areas]) > least, usual[areas], np.copysign(least, layout.values[areas])
    )
    found, bands = band_quantities(layout, usual[None]), list(layout.model.bands)
    for place, number in enumerate(layout.numbers):
        names = [name for name in bands[number].parameters if name not in bands[number].fixed]
        bands[number] = with_values(bands[number], {name: float(found[name][0, place]) for name in names})
    positions = layout.index[:, POSITION]
    return replace(layout.model, bands=tuple(bands)), values[:, positions] - usual[positions]
