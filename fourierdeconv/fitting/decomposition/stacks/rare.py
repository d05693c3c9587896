"""Bands that only a few spectra have, and that their mean hides.

What the known bands and a background can do is projected out of each spectrum. Where a few then curve far
more than the others do at that place, their own mean is asked whether it needs another band.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ....core.arrays import Floats, Integers, Mask
from ....core.band import Band
from ....core.errors import InputError
from ....core.flags import AT_BOUND, NOT_DETERMINED, any_of
from ....core.model import Baseline, Model
from ...model.curves import Curves
from ...model.from_result import fitted_model
from ...model.layout import Layout
from ...solver.operator import outside_ranges
from .sample import Sample

_FEWEST_SPECTRA, _FEWEST_POINTS = 8, 40
_SCALES = (1.5, 3.0, 6.0, 12.0, 24.0, 48.0)  # of the filters, in points
_STANDS_OUT = 6.0  # deviations among the spectra; noise gives that once in a thousand million
_MOST_TRIES, _MOST_REFUSALS = 30, 6
_SURE = 5.0  # errors from zero, with the doubt about shape and background
_WIDER_THAN_A_RAY = 6.0  # points
_UNPLACED = sum(AT_BOUND[:2] + NOT_DETERMINED[:2])  # of the position and the width


@dataclass(frozen=True)
class RareBand:
    """``band`` is as in the mean of the spectra that show it, which are ``share`` of all."""

    band: Band
    share: float


def rare_bands(
    sample: Sample, model: Model, signs: tuple[int, ...], check: Callable[[], None]
) -> list[RareBand]:
    """Those that ``model`` lacks, the plainest first. ``check`` may raise to stop the search."""
    request = sample.request
    x, rows = request.x, sample.loaded.values[:, request.extent.span]
    usable = outside_ranges(x, (*request.options.exclude, *model.exclude)) & np.isfinite(rows).any(axis=0)
    if len(rows) < _FEWEST_SPECTRA or usable.sum() < _FEWEST_POINTS:
        return []
    x, found, refusals = x[usable], [], 0
    rest = _unexplained(model, x, rows[:, usable])
    for members, point, scale, sign in _suspects(rest, signs):
        check()
        around = slice(max(point - int(4 * scale), 0), point + int(4 * scale) + 1)
        members, step = members[_alike(rest[members, around])], np.gradient(x)[point]
        height = sign * abs(rest[members, max(point - 1, 0) : point + 2].mean()) + 1e-300
        start = Band(x[point], 2.2 * scale * step, height=height, shape=_shape_of(model))
        band = _needed(sample, model, start, members)
        if band is not None and band.width > step * (1.5 if len(members) > 2 else _WIDER_THAN_A_RAY):
            found.append(RareBand(band, len(members) / len(rows)))
            model = replace(model, bands=(*model.bands, band))
        elif (refusals := refusals + 1) == _MOST_REFUSALS:
            break
    return found


def _alike(rows: Floats) -> Mask:
    """The rows that resemble most others, as what is left of a cosmic ray does not."""
    rows = rows - rows.mean(axis=1, keepdims=True)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300
    similarity = rows @ np.median(rows, axis=0)
    return similarity >= min(0.8 * np.median(similarity), similarity.max())


def _shape_of(model: Model) -> str:
    return model.bands[0].shape if model.bands else "voigt"


def _unexplained(model: Model, x: Floats, rows: Floats) -> Floats:
    """Each row less the mean, a polynomial, and small changes of the model's bands."""
    rest = np.nan_to_num(rows - np.nanmean(rows, axis=0))
    terms = np.polynomial.legendre.legvander(np.interp(x, x[[0, -1]], [-1, 1]), 4).T
    if model.bands:
        layout = Layout(Model(model.bands, None), x)
        slopes = Curves(layout, x, None).rows(layout.values[None])[0, :-1]
        terms = np.vstack([terms, slopes / (np.abs(slopes).max(axis=1, keepdims=True) + 1e-300)])
    return rest - rest @ np.linalg.pinv(terms, 1e-6) @ terms


def _suspects(rest: Floats, signs: tuple[int, ...]) -> Iterator[tuple[Integers, int, float, int]]:
    """The rows that stand out together, the point, the scale and the sign; the plainest first."""
    count = rest.shape[1]
    transform, phase = fft.dct((rest / (np.abs(rest).max() + 1e-300)).astype(np.float32)), np.arange(count)
    kinds, scores, standing = [], [], []
    for scale in (each for each in _SCALES if each < count / 12):
        square = (np.pi * scale / count * phase) ** 2
        curvature = fft.idct(
            transform * (square * np.exp(-np.minimum(square / 2, 50))).astype(transform.dtype)
        )
        deviations = _standardized(curvature)
        for sign in signs:
            kinds.append((scale, sign))
            standing.append(sign * deviations > _STANDS_OUT)
            scores.append((np.sqrt(np.abs(deviations)) * standing[-1]).sum(axis=0))
            scores[-1][: int(scale) + 1] = scores[-1][-int(scale) - 1 :] = 0  # mirroring bends any slope
    score = np.array(scores)
    for _ in range(_MOST_TRIES):
        if not score.any():
            return
        kind, point = np.unravel_index(score.argmax(), score.shape)
        scale, sign = kinds[kind]
        yield np.flatnonzero(standing[kind][:, point]), int(point), scale, sign
        for own, (other, _) in zip(score, kinds, strict=True):
            own[np.abs(phase - point) < 2.5 * max(scale, other)] = 0


def _standardized(curvature: Floats) -> Floats:
    """In deviations of each row's own noise, and then of what the rows do at each point."""
    some = slice(None, None, max(len(curvature) // 256, 1))
    curvature = curvature - np.median(curvature[some], axis=0)
    own = np.median(np.abs(curvature[:, :: max(curvature.shape[1] // 128, 1)]), axis=1, keepdims=True)
    curvature /= np.maximum(own, 0.5 * np.median(own)) + 1e-30
    usual = 1.48 * np.median(np.abs(curvature[some]), axis=0)
    return curvature / (np.maximum(usual, np.median(usual)) + 1e-30)


def _needed(sample: Sample, model: Model, start: Band, members: Integers) -> Band | None:
    """The band as fitted to the mean of the ``members``, unless known bands can move to explain it."""
    x = sample.request.shown_x
    reach = max(5 * start.width, 20 * float(x[-1] - x[0]) / len(x))
    near = [band for band in model.bands if abs(band.position - start.position) < reach + 2 * band.width]
    ends = [start.position + side * reach for side in (-1, 1)]
    ends += [band.position + side * 2 * band.width for band in near for side in (-1, 1)]
    region = max(min(ends), x[0]), min(max(ends), x[-1])
    own = sample.loaded.values[members]
    mean = np.nansum(own, axis=0) / np.where(count := np.isfinite(own).sum(axis=0), count, np.nan)
    local = Model([], Baseline("smooth"), shape_doubt=model.shape_doubt, exclude=model.exclude)
    known = tuple(_kept_near(band) for band in near)
    try:
        after = sample.fitted(replace(local, bands=(*known, _kept_near(start))), mean, region=region)
        band = replace(fitted_model(after).bands[-1], bounds={})
        is_sure = abs(band.area) > _SURE * after["area_error"].values[-1]
        if not is_sure or any_of(after["band_flags"].values[-1], _UNPLACED):
            return None
        if not known:
            return band
        before = sample.fitted(replace(local, bands=known), mean, region=region)
    except InputError:  # too few points are left here
        return None
    gain = float(before["rss"] - after["rss"])
    return band if gain > max(50 * float(after["noise"]) ** 2, 0.15 * float(after["rss"])) else None


def _kept_near(band: Band) -> Band:
    reach = 1.5 * band.width
    bounds = {"position": (band.position - reach, band.position + reach), "width": (None, 4 * band.width)}
    return replace(band, bounds=bounds | dict(band.bounds))
