"""What the spectra may have in common, and how one may differ from the others."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ...model.layout import AREA, POSITION, SHAPE, WIDTH
from ...solver.discrepancy.backgrounds import (
    BARE,
    FINE_WAVE,
    MOST_WING,
    bell,
    wave_lengths,
    wave_limit,
    wings,
)
from .components import Component, Components
from .design import CORRECTION_TERMS, Design, Evaluated, centred_corrections
from .spectra import Spectra

# Standard deviations at the start and at most: in widths, and for shapes in their own units. Shapes start
# out common, since a change of shape can imitate an exchange of area.
_DEVIATIONS = {POSITION: (0.05, 100.0), WIDTH: (0.03, 1.0), SHAPE: (0.0, 0.5)}
_FREE = {POSITION: 1.0, WIDTH: 0.5, SHAPE: 0.5}  # of what is not shared; it keeps an absent band in place
_LEAST = 1e-7  # above zero, from which a variance could not grow again
# Each term of a shape correction, in shares of a band's height; a larger misfit calls for a band.
_FIRST_CORRECTION, _MOST_CORRECTION = 0.005, 0.01

_LEAST_OWN, _LEAST_ALIKE = 0.2, 0.3  # over the model's shape_doubt; set on synthetic series
# How far a background may lie from the line under the data, in shares of the height. Without a limit, broad
# bands would take its place.
_OWN_OFFSET, _COMMON_OFFSET = 0.1, 0.05
_CROWDED = 0.45  # where a smaller share of the axis is bare, bands cover most of it
_FAINTEST_WAVE = 1e-5  # a wave's variance over the greatest; finer ones are left out


@dataclass(frozen=True)
class Coverage:
    """The share of the axis that is ``bare`` of bands, and the ``width`` of a typical band."""

    bare: float
    width: float

    @staticmethod
    def of(design: Design, spectra: Spectra, evaluated: Evaluated) -> "Coverage":
        bands = (evaluated.bands / spectra.heights[:, None, None]).mean(axis=0)
        cover, heights = bands.sum(axis=0), bands.max(axis=1) + np.finfo(float).tiny
        bare = np.average(cover <= BARE * cover.max(), weights=np.gradient(design.x))
        log_width = np.average(np.log(evaluated.widths).mean(axis=0), weights=heights)
        return Coverage(float(bare), float(np.exp(log_width)))

    @property
    def is_crowded(self) -> bool:
        return self.bare < _CROWDED


class CommonVector:
    """The parts of the vector of all that the spectra share.

    First come the ``mean`` of the coefficients and the bands' shape ``corrections``. The other parts add to
    a spectrum's coefficients too: a ``background`` times its height, and ``loadings`` times its score on a
    latent factor. That lets all bands follow one condition, such as a temperature, each in its own way.
    """

    def __init__(self, design: Design) -> None:
        knots = np.arange(design.size)[design.knots]
        self.loaded: Integers = np.flatnonzero(design.is_outline)
        ends = np.cumsum([0, design.size, design.correction_count, len(knots), len(self.loaded)]).tolist()
        self.mean, self.corrections, self.background, self.loadings = map(slice, ends, ends[1:])
        self.scaled, self.size = slice(ends[2], ends[-1]), ends[-1]
        self.targets: Integers = np.r_[knots, self.loaded]  # of the scaled parts, among the coefficients
        self._knot_count = len(knots)

    def factors(self, heights: Floats, scores: Floats) -> Floats:
        """For each spectrum, what the scaled parts are multiplied by."""
        return np.repeat(np.column_stack([heights, scores]), [self._knot_count, len(self.loaded)], axis=1)

    def centres(self, vector: Floats, design: Design, spectra: Spectra) -> Floats:
        """What each spectrum's coefficients are expected to be, before its score is known."""
        out = self.coefficients(vector, self.factors(spectra.heights, 0 * spectra.heights))
        return out + spectra.floors @ design.straight_backgrounds().T

    def coefficients(self, vector: Floats, factors: Floats) -> Floats:
        out = np.tile(vector[self.mean], (len(factors), 1))
        out[:, self.targets] += factors * vector[self.scaled]
        return out

    def widened(self, rows: Floats, factors: Floats) -> Floats:
        """Derivatives by the whole vector, from (spectra, any, coefficients and corrections)."""
        return np.concatenate([rows, rows[..., self.targets] * factors[:, None]], axis=-1)

    def loadings_of(self, vector: Floats) -> Floats:
        """Over the coefficients."""
        out = np.zeros(self.mean.stop)
        out[self.loaded] = vector[self.loadings]
        return out


def individual_effects(design: Design, coverage: Coverage, shared: Mask | None) -> Components:
    """The prior of one spectrum's deviation. The data decide it, unless ``shared`` marks what has none."""
    identity = np.eye(design.size)
    is_flat = ~design.is_nonlinear if shared is None else ~design.is_nonlinear & ~shared
    is_flat[design.knots] = False
    flat, members = identity[:, is_flat], []
    for name, own, together, each in _kinds(
        design, design.is_nonlinear if shared is None else design.is_nonlinear & ~shared
    ):
        start, most = _DEVIATIONS[design.kind[own[0]]]
        deviations = (start, _LEAST, most) if shared is None else (_FREE[design.kind[own[0]]],) * 3
        if len(own) > 1 and shared is None:
            members.append(Component(together, deviations, name, together=True))
        members += [Component(column[:, None], deviations, name) for column in each.T]
    if design.layout.has_marginalized_baseline:
        members.append(_straight_background(design, _OWN_OFFSET))
        members += _placed(_backgrounds(design, coverage), identity[:, design.knots])
    return Components.of(flat, members)


def common_effects(design: Design, coverage: Coverage, shared: Mask | None, height: float) -> Components:
    """The prior of the common vector. ``height`` is a typical spectrum's. Loadings are off at first."""
    parts, members = CommonVector(design), []
    identity = np.eye(parts.size)
    if design.layout.has_marginalized_baseline:
        backgrounds = _backgrounds(design, coverage)
        members += _placed(backgrounds, height * identity[:, design.knots])
        members += _placed(backgrounds, identity[:, parts.background])
        straight = _straight_background(design, _COMMON_OFFSET)
        members.append(
            replace(straight, directions=identity[:, parts.background] @ straight.directions[design.knots])
        )
    terms = identity[:, parts.corrections].reshape(parts.size, -1, CORRECTION_TERMS) @ centred_corrections()
    own, alike, doubt = terms.reshape(parts.size, -1), terms.sum(axis=1), design.layout.model.shape_doubt
    for directions, least in ((own, _LEAST_OWN * doubt), (alike, _LEAST_ALIKE * doubt)):
        limits = (max(_FIRST_CORRECTION, least), max(least, _LEAST), max(_MOST_CORRECTION, least))
        members.append(Component(directions, limits))
    for name, places, together, each in _kinds(design, design.is_outline) if shared is None else ():
        deviations = (0.0, _LEAST, _DEVIATIONS[design.kind[places[0]]][1])
        loadings = [Component(each[parts.loaded], deviations, name)]
        if len(places) > 1:
            loadings.append(Component(together[parts.loaded], deviations, name, together=True))
        members += _placed(loadings, identity[:, parts.loadings])
    is_common = design.is_nonlinear if shared is None else design.is_nonlinear | shared
    return Components.of(identity[:, np.flatnonzero(is_common)], members)


def free_deviations(design: Design) -> Floats:
    """For each coefficient, how far it may deviate in a spectrum that is unlike the others."""
    return np.array([_FREE.get(kind, 0.0) for kind in design.kind.tolist()]) * design.usual_scales


def _kinds(design: Design, wanted: Mask) -> list[tuple[str, Integers, Floats, Floats]]:
    """For each name of a parameter: its places, and directions that move them together and one by one."""
    identity, scales = np.eye(design.size), design.usual_scales
    kinds: list[tuple[str, Integers, Floats, Floats]] = []
    for name in dict.fromkeys(design.names[wanted].tolist()):
        own = np.flatnonzero(wanted & (design.names == name))
        each = identity[:, own] * scales[own]
        # An axis shifts by the same distance everywhere, while widths grow by the same factor.
        together = identity[:, own] * np.median(scales[own]) if design.kind[own[0]] == POSITION else each
        kinds.append((name, own, together.sum(axis=1, keepdims=True), each))
    return kinds


def _straight_background(design: Design, deviation: float) -> Component:
    """About the line under a spectrum. That says nothing where bands may point down."""
    deviation = deviation if (design.low[design.kind == AREA] >= 0).all() else 1.0
    return Component(design.straight_backgrounds(), (deviation,) * 3)


def _placed(members: list[Component], place: Floats) -> list[Component]:
    return [replace(each, directions=place @ each.directions) for each in members]


def _backgrounds(design: Design, coverage: Coverage) -> list[Component]:
    """Over the knots, in shares of a spectrum's height."""
    knots, span, members = np.array(design.layout.baseline.knots), float(np.ptp(design.x)), []
    for at, length in enumerate(wave_lengths(span, coverage.width)):
        variances, vectors = np.linalg.eigh(bell(((knots[:, None] - knots) / length) ** 2))
        kept = variances > _FAINTEST_WAVE * variances[-1]
        most = wave_limit(coverage.bare) * (FINE_WAVE if at else 1.0)
        members.append(Component(vectors[:, kept] * np.sqrt(variances[kept]), (most / 5, _LEAST, most)))
    for distance in (knots - knots[0], knots[-1] - knots):
        curves = wings(distance, span, coverage.width, is_crowded=coverage.is_crowded)
        members.append(Component(curves.T, (MOST_WING / 30, _LEAST, MOST_WING)))
    return members
