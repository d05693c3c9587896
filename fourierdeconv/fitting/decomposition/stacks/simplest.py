"""The simplest shape and baseline that describe a stack as well as the search's general ones."""

from dataclasses import replace

import numpy as np

from ....core.arrays import Floats
from ....core.model import Baseline, Model
from ...model.from_result import height_per_area
from ...stacks.hierarchical.learning import Learner
from ...stacks.hierarchical.spectra import less_line
from ..options import SearchOptions

_MINOR = 0.2  # of the tallest band's height; a lower band has no say
_NO_SKEW, _PURE = 0.01, 0.04  # such a skew, or share of the other shape, changes a band by about 0.3 %
_APART = 0.02  # the others' height at a band's top, over its own
_SLIGHT_SKEW = 0.15  # a symmetric shape misses it by about 3 % of the height
_WITHIN_NOISE = 0.3  # of the noise in one point


def simplest(model: Model, learner: Learner, options: SearchOptions) -> Model:
    """``model`` is the ``learner``'s. What the user has chosen stays."""
    if options.shape is None:
        shape = _shape_for(model, learner)
        model = replace(model, bands=tuple(band.with_shape(shape) for band in model.bands))
    if options.baseline is None and _is_straight(learner, options.tolerance):
        model = replace(model, baseline=Baseline("linear"))
    return model


def _shape_for(model: Model, learner: Learner) -> str:
    """A slight skew matters only to a neighbour's area, and without it positions are twice as precise."""
    position, width, height = np.array(
        [(band.position, band.width, band.area * height_per_area(band)) for band in model.bands]
    ).T
    height = np.abs(height)
    is_tall = height > _MINOR * height.max()
    from_others = (1 / (1 + (2 * (position[:, None] - position) / width) ** 2) - np.eye(len(width))) @ height
    values = learner.design.values(learner.coefficients)
    shares, skews = (values[:, learner.design.layout.index[is_tall, column]] for column in (3, 4))
    allowed = np.where(from_others < _APART * height, _SLIGHT_SKEW, _NO_SKEW)[is_tall]
    if (_rms(skews) > allowed).any():
        return "skewed"
    return (
        "lorentzian"
        if _rms(shares).max() < _PURE
        else "gaussian"
        if _rms(1 - shares).max() < _PURE
        else "voigt"
    )


def _is_straight(learner: Learner, tolerance: float) -> bool:
    design = learner.design
    knots = np.array(design.layout.baseline.knots)
    bends = less_line(knots, learner.coefficients[:, design.knots], np.ones((1, len(knots)), bool))
    allowed = np.maximum(tolerance * learner.spectra.heights, _WITHIN_NOISE * np.sqrt(learner.levels))
    return bool((_rms(bends.T) < allowed).all())


def _rms(values: Floats) -> Floats:
    return np.sqrt((values**2).mean(axis=0))
