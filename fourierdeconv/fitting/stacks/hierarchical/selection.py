"""Switching off the variance components that the data do not need."""

import numpy as np

from ....core.arrays import Floats
from .components import Components

WORTH_VARYING = 4.0  # the log evidence that a way of varying must bring; chance gives that once in 400
_NEGLIGIBLE = 5e-4  # in widths; so small a deviation may come of the iteration's own tolerance
_INERT = 0.5  # a variance times its information; below it, a component can go without changing the others


def with_needed_deviations(
    now: Components, before: Components, scores: Floats, information: Floats, design_effect: float
) -> Components:
    """Drop the weakest and add the best, by their evidence (Tipping and Faul, AISTATS 2003).

    ``scores`` and ``information`` are over spectra and directions, under the variances of ``before``.
    """
    optional = np.flatnonzero(before.is_optional)
    if not len(optional):
        return now
    at, variance = np.searchsorted(before.member_of, optional), before.variances[optional]
    rest = np.maximum(1 - variance * information[:, at], 1e-12)  # which takes each one's own variance out
    squares, information = (scores[:, at] / rest) ** 2, information[:, at] / rest
    likeliest = (squares - information).sum(axis=0) / np.maximum((information**2).sum(axis=0), 1e-300)
    trial = np.where(variance > 0, variance, np.maximum(likeliest, 0))
    gains = (squares * trial / (1 + trial * information) - np.log1p(trial * information)).sum(axis=0) / 2
    gains = np.where(trial > _NEGLIGIBLE**2, gains / design_effect, 0.0)
    weak = (variance > 0) & (gains < WORTH_VARYING)
    dropped = weak & ((variance * information).mean(axis=0) < _INERT)
    # Components stand in for each other, so that all may seem weak. Only some go at a time.
    others = np.flatnonzero(weak & ~dropped)
    dropped[others[np.argsort(gains[others])[: 1 + len(others) // 3]]] = True
    variances = now.variances.copy()
    variances[optional[dropped]] = 0
    wanted = np.where(variance == 0, gains, 0)
    if wanted.max() > 2 * WORTH_VARYING:  # more than for staying, so that it cannot come and go for ever
        best = optional[wanted.argmax()]
        variances[best] = min(trial[wanted.argmax()], now.members[best].deviations[2] ** 2)
    return now.with_variances(variances)


def with_needed_loadings(
    now: Components, before: Components, scores: Floats, information: Floats
) -> Components:
    """Drop the weakest by the Savage-Dickey ratio. ``information`` is a matrix over the directions."""
    gains = {}
    for member in np.flatnonzero(before.is_optional & (before.variances > 0)).tolist():
        own, variance = np.flatnonzero(before.member_of == member), before.variances[member]
        learnt, vectors = np.linalg.eigh(variance * information[np.ix_(own, own)])
        left = np.maximum(1 - learnt, 1e-12)
        gains[member] = (variance * (scores[own] @ vectors) ** 2 / left + np.log(left)).sum() / 2
        gains[member] *= variance > _NEGLIGIBLE**2
    variances = now.variances.copy()
    weak = sorted((member for member in gains if gains[member] < WORTH_VARYING), key=gains.__getitem__)
    variances[weak[: 1 + len(weak) // 2]] = 0
    return now.with_variances(variances)
