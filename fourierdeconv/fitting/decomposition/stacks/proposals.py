"""Other sets of bands that a stack might prefer, each with how promising it looks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Integers, Mask
from ....core.band import Band
from ....core.model import Model
from ...stacks.hierarchical.design import CORRECTION_TERMS
from ...stacks.hierarchical.evidence import area_z_scores
from ...stacks.hierarchical.learning import Learner
from ...stacks.hierarchical.sharing import moves_alone, variation

_SPLIT_APART, _SPLIT_WIDTH = 0.28, 0.72  # in widths; two such bands together look much like the one
_TRIED_WIDTHS = (0.5, 1.0, 2.0)  # of a new band, over the typical one
_MOST_PLACES = 400  # for each of these widths
_NOTICED = 2.5  # errors from zero; what stands out less in a spectrum adds nothing to a new band's promise
_WORTH_ADDING = 8.0  # about the gain in log evidence that a new band must promise
_CHANGED_FORM = 0.04  # in widths; a band that varies or departs from its formula by so much may be two
_CORRECTION_WEIGHT = 5.0  # a correction of 1 % of the height counts as a change of 0.05 widths
_CLOSE = 0.8  # in widths; bands that are nearer may be one that moves
_PLAINLY_THERE = 6.0  # whole errors from zero


@dataclass(frozen=True)
class Proposal:
    """``sources`` gives for each band the place of the one that it comes from, or -1.

    ``about`` is the band that it adds, splits or removes, by which a repeated proposal is known.
    """

    model: Model
    sources: Integers
    about: Band
    promise: float


def _proposal(
    model: Model, gone: list[int], new: list[tuple[Band, int]], about: Band, promise: float
) -> Proposal:
    kept = [(band, place) for place, band in enumerate(model.bands) if place not in gone]
    bands, sources = zip(*sorted([*kept, *new], key=lambda each: each[0].position), strict=True)
    return Proposal(replace(model, bands=bands), np.array(sources), about, promise)


def births(learner: Learner, model: Model, signs: tuple[int, ...]) -> Iterator[Proposal]:
    """Where score tests find a band in the residuals."""
    x, equations, weights = learner.design.x, learner.final.equations, learner.weights
    step, residual = np.ptp(x) / len(x), learner.final.residual()
    widths = np.maximum(np.array(_TRIED_WIDTHS) * learner.coverage.width, 2.5 * step)
    grids = [
        np.linspace(x[0], x[-1], min(int(2 * np.ptp(x) / width) + 3, _MOST_PLACES))[1:-1] for width in widths
    ]
    position, width = np.concatenate(grids), np.repeat(widths, [len(grid) for grid in grids])
    profiles = (
        1 + 1.66 * ((x - position[:, None]) / width[:, None]) ** 2
    ) ** -2  # between the two pure shapes
    taken = (equations.fitted_directions() * weights[:, None]) @ profiles.T
    alone = weights**2 @ (profiles**2).T
    information = np.maximum(alone - (taken**2).sum(axis=1), 1e-2 * alone) + np.finfo(float).tiny
    scores = (residual * weights) @ profiles.T
    for sign in signs:
        z_scores = sign * scores / np.sqrt(information)
        promise = (np.maximum(z_scores, _NOTICED) ** 2 - _NOTICED**2).sum(axis=0) / 2
        pooled = np.maximum(sign * scores.sum(axis=0), 0) ** 2 / information.sum(axis=0) / 2
        promise = np.maximum(promise, pooled) / learner.design_effect
        while promise[best := promise.argmax()] > _WORTH_ADDING:
            height = sign * np.abs(scores[:, best] / information[:, best]).mean()
            band = _like(model.bands, float(position[best]), float(width[best]), float(height))
            yield _proposal(model, [], [(band, -1)], band, float(promise[best]))
            promise[np.abs(position - position[best]) < np.maximum(width, width[best])] = 0


def _like(bands: tuple[Band, ...], position: float, width: float, height: float) -> Band:
    nearest = min(bands, key=lambda band: abs(band.position - position))
    shapes = {name: getattr(nearest, name) for name in nearest.parameters[3:]}
    return Band(position, width, shape=nearest.shape, height=height, **shapes)


def splits(learner: Learner, model: Model) -> Iterator[Proposal]:
    """Of the bands that seem to change their form, as two do whose ratio changes, or that fit badly."""
    design, change = learner.design, np.zeros(len(model.bands))
    np.maximum.at(change, design.owner, variation(learner) / design.usual_scales * moves_alone(learner))
    corrections = learner.vector[learner.parts.corrections].reshape(-1, CORRECTION_TERMS)
    change[design.corrected] += _CORRECTION_WEIGHT * np.linalg.norm(corrections, axis=1)
    for place in np.flatnonzero(change > _CHANGED_FORM).tolist():
        band = model.bands[place]
        if not (band.name or band.fixed):
            half = replace(band, width=_SPLIT_WIDTH * band.width, area=band.area / 2, bounds={})
            halves = [
                (replace(half, position=band.position + side * _SPLIT_APART * band.width), place)
                for side in (-1, 1)
            ]
            yield _proposal(model, [place], halves, band, _WORTH_ADDING * change[place] / _CHANGED_FORM)


def removals(learner: Learner, model: Model, is_sure: Mask) -> Iterator[Proposal]:
    """Of bands that are not sure, and that are faint or close to another. The nearest takes their area."""
    bands, z_scores = model.bands, area_z_scores(learner)
    for place, band in enumerate(bands if len(bands) > 1 else ()):
        others = [at for at in range(len(bands)) if at != place]
        apart, nearest = min((apart_in_widths(band, bands[at]), at) for at in others)
        other = bands[nearest]
        if (
            band.name
            or is_sure[place]
            or (z_scores[place] > _PLAINLY_THERE and (apart > _CLOSE or abs(band.area) > abs(other.area)))
        ):
            continue
        if apart < _CLOSE and band.area * other.area > 0 and not (other.fixed or other.bounds):
            share, distance = band.area / (band.area + other.area), band.position - other.position
            width = np.hypot(
                other.width + share * (band.width - other.width),
                2 * abs(distance) * np.sqrt(share * (1 - share)),
            )
            other = replace(
                other, position=other.position + share * distance, width=width, area=band.area + other.area
            )
        yield _proposal(
            model,
            [place, nearest],
            [(other, nearest)],
            band,
            _WORTH_ADDING * (1 / max(apart, 0.1) + _PLAINLY_THERE / max(z_scores[place], 1)),
        )


def apart_in_widths(one: Band, other: Band) -> float:
    return 2 * abs(one.position - other.position) / (one.width + other.width)
