"""Bands as the search holds them: rows of position, log width, log height, shape parameters and sign."""

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.band import Band
from ...core.shapes.record import Shape
from ..solver.discrepancy.segments import AREA_PER_BOX, InitialEstimates

POSITION, LOG_WIDTH, LOG_HEIGHT, SIGN = 0, 1, 2, -1
SAME_POSITION = 0.3  # in widths; nearer bands of two models count as the same band
_SAME_LOG_WIDTH = 1.1  # bands whose widths differ more than threefold are not the same band
_WIDTH_WEIGHT = 0.2  # position decides a match, and width only breaks ties


def from_estimates(estimates: InitialEstimates, shape: Shape) -> Floats:
    usual = [np.full(len(estimates.widths), each.usual[0]) for each in shape.parameters]
    logs = np.log([estimates.widths, np.maximum(np.abs(estimates.heights), 1e-300)])
    return np.column_stack([estimates.positions, *logs, *usual, np.where(estimates.heights < 0, -1.0, 1.0)])


def to_estimates(bands: Floats) -> InitialEstimates:
    return InitialEstimates(
        bands[:, POSITION], np.exp(bands[:, LOG_WIDTH]), bands[:, SIGN] * np.exp(bands[:, LOG_HEIGHT])
    )


def reshaped(bands: Floats, old: Shape, new: Shape) -> Floats:
    known = {each.name: each.from_held(bands[:, 3 + at]) for at, each in enumerate(old.parameters)}
    result = from_estimates(to_estimates(bands), new)
    for at, each in enumerate(new.parameters):
        if each.name in known:
            result[:, 3 + at] = each.to_held(known[each.name])
    return result


def scaled(bands: Floats, factor: float) -> Floats:
    result = bands.copy()
    result[:, LOG_HEIGHT] += np.log(factor)
    return result


def in_order(bands: Floats) -> Floats:
    return bands[np.argsort(bands[:, POSITION], kind="stable")]


def derivatives(shape: Shape, x: Floats, z: Floats, signs: Floats) -> Floats:
    """(problems, parameters + 1, points) for ``z`` of (problems, parameter, band); the sum comes last."""
    problems, size, count = z.shape
    p = list(z.swapaxes(0, 1)[..., None])
    p[1] = np.exp(p[1])
    p[2] = AREA_PER_BOX * signs[..., None] * np.exp(p[2]) * p[1]
    rows = np.empty((problems, size * count + 1, len(x)))
    out = rows[:, :-1].reshape(problems, size, count, len(x)).swapaxes(0, 1)
    if count:
        shape.profile(x, p, out)
    out[2] *= p[2]
    out[1] *= p[1]
    out[1] += out[2]
    out[2].sum(axis=1, out=rows[:, -1])
    return rows


def partners(
    bands: Floats, others: Floats, reach: float = SAME_POSITION, log_ratio: float = _SAME_LOG_WIDTH
) -> Integers:
    """For each band, the one among ``others`` that is the same band, or -1, by linear assignment."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    own, their = to_estimates(bands), to_estimates(others)
    apart = np.abs(own.positions[:, None] - their.positions) / np.sqrt(own.widths[:, None] * their.widths)
    unlike = np.abs(bands[:, None, LOG_WIDTH] - others[:, LOG_WIDTH])
    is_same = (apart < reach) & (unlike < log_ratio) & (bands[:, None, SIGN] == others[:, SIGN])
    rows, columns = linear_sum_assignment(np.where(is_same, apart + _WIDTH_WEIGHT * unlike, 10))
    found = np.full(len(bands), -1)
    found[rows] = np.where(is_same[rows, columns], columns, -1)
    return found


def to_bands(bands: Floats, shape: Shape) -> list[Band]:
    estimates = to_estimates(bands)
    made = []
    for row, width, height in zip(bands, estimates.widths, estimates.heights, strict=True):
        own: dict = {
            each.name: np.clip(each.from_held(row[3 + at]), *each.limits)
            for at, each in enumerate(shape.parameters)
        }
        made.append(Band(row[POSITION], width, AREA_PER_BOX * height * width, shape.name, **own))
    return made
