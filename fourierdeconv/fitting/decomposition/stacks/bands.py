"""From the bands of a stack's mean to those of its spectra.

The mean smears a band that moves into several, hides one that few spectra have, and shows some that no single
spectrum can place.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ....core.arrays import Floats, Mask
from ....core.band import Band
from ....core.band_names import place_of
from ....core.diagnostics import Diagnostic
from ....core.flags import BandFlag, any_of
from ....core.model import Baseline, Model
from ...model.from_result import fitted_model, with_assumed_forms
from ...model.layout import with_values
from ..confidence import RARE_BAND_CONFIDENCE, confidence_after_merging
from ..options import SearchOptions
from ..outcome import Decomposition
from .rare import rare_bands
from .sample import Sample

_MOST_GLS_SPECTRA = 100  # spectra; doubting each one's shapes takes a tenth of a second
_HIGHEST_DEGREE = 10
_TRIAL_SPECTRA, _TRIAL_ITERATIONS, _MOST_FREE_SHAPES = 32, 40, 10
_FEWEST_TO_MERGE, _MOST_MERGES, _MERGING_WORK = 4, 12, 400
_MOVES = 0.1  # the deviation of a position among the spectra, in widths
_PLACEABLE, _SELDOM = 4.0, 0.15  # errors from zero; a part of the spectra
_TALL = 12.0  # times the noise


@dataclass(frozen=True)
class StackBands:
    """The ``model`` to fit to every spectrum. ``outcome`` and its ``typical`` fit have the same bands."""

    model: Model
    outcome: Decomposition
    typical: xr.Dataset
    remarks: list[Diagnostic]


def for_stack(
    sample: Sample,
    search_options: SearchOptions,
    outcome: Decomposition,
    typical: xr.Dataset,
    check: Callable[[], None],
) -> StackBands:
    """``typical`` is the fit of the ``outcome`` to the mean. ``check`` may raise to stop the work."""
    request = sample.request
    is_large = request.data.source.size > _MOST_GLS_SPECTRA * len(request.data.x)
    found = _without_coefficients(fitted_model(typical) if outcome.model.bands else outcome.model)
    some = sample.rows[np.unique(np.linspace(0, len(sample.rows) - 1, _TRIAL_SPECTRA).astype(int))]
    plain = replace(
        found, shape_doubt=0.0, baseline=_polynomial(sample, found.baseline, typical, some, search_options)
    )

    def trial_of(bands: tuple[Band, ...]) -> xr.Dataset:
        check()
        if len(found.bands) > _MOST_FREE_SHAPES:
            bands = tuple(map(_of_one_shape, bands))
        return with_assumed_forms(
            sample.fitted(replace(plain, bands=bands), some, max_iterations=_TRIAL_ITERATIONS)
        )

    bands, confidence, faint = found.bands, outcome.confidence, np.zeros(len(found.bands), bool)
    may_change, has_moved = search_options.count is None, False
    if bands and len(some) >= _FEWEST_TO_MERGE:
        trial = trial_of(bands)
        if may_change and search_options.start is None:
            bands, confidence, trial = _merged(bands, confidence, trial, trial_of)
        faint, moves = _faint(trial), _moves(trial)
        has_moved = bool(moves.any()) or len(bands) < len(found.bands)
        bands = tuple(_as_usual(band, trial, at) if moves[at] else band for at, band in enumerate(bands))

    rows = [(band, chance, bool(flag)) for band, chance, flag in zip(bands, confidence, faint, strict=True)]
    remarks = []
    if may_change:
        known = replace(found, bands=tuple(band for band, _, is_faint in rows if not is_faint))
        for rare in rare_bands(sample, known, (1, -1) if search_options.negative else (1,), check):
            band = rare.band
            same = [row for row in rows if row[2] and _apart(row[0], band) < 0.7]
            if len(rows) - len(same) >= search_options.max_bands or (
                same and search_options.start is not None
            ):
                continue
            rows = [row for row in rows if row not in same]
            rows.append((band, RARE_BAND_CONFIDENCE, rare.share < _SELDOM))
            remarks.append(Diagnostic("rare_band", place=place_of(band), percent=100 * rare.share))
    if not rows:
        return StackBands(found, outcome, typical, [])
    if remarks or has_moved:
        rows.sort(key=lambda row: row[0].position)
        bands, confidence = tuple(row[0] for row in rows), np.array([row[1] for row in rows])
        possible = [each for each in outcome.possible if min(_apart(each[0], b) for b in bands) > 1]
        outcome = replace(
            outcome,
            model=replace(found, bands=bands),
            confidence=confidence,
            alternatives=[],
            possible=possible,
        )
        # No mean has these bands, so the verdict is passed on one spectrum.
        ordinary = some[np.nansum((some - np.ma.median(np.ma.masked_invalid(some), axis=0)) ** 2, 1).argmin()]
        held = tuple(_rigid(band) if is_faint else band for band, _, is_faint in rows)
        typical = sample.fitted(replace(found, bands=held), ordinary)
    model = replace(found, bands=tuple(row[0] for row in rows))
    if is_large:
        model = replace(
            plain, bands=tuple(_rigid(row[0]) if row[2] else _of_one_shape(row[0]) for row in rows)
        )
        remarks.extend(_what_is_held(model, found, [band for band, _, is_faint in rows if is_faint]))
    if sample.spiked:
        remarks.append(Diagnostic("spikes_in_fits", count=sample.spiked, total=len(sample.rows)))
    return StackBands(model, outcome, typical, remarks)


def _without_coefficients(model: Model) -> Model:
    if model.baseline.fixed:
        return model
    return replace(model, baseline=replace(model.baseline, coefficients=None, origin=None, knots=None))


def _rigid(band: Band) -> Band:
    return replace(band, fixed=(*band.fixed, *(name for name in band.parameters if name != "area")))


def _of_one_shape(band: Band) -> Band:
    return replace(band, fixed=(*band.fixed, *band.parameters[3:]))


def _apart(one: Band, other: Band) -> float:
    return 2 * abs(one.position - other.position) / (one.width + other.width)


def _what_is_held(model: Model, found: Model, faint: list[Band]) -> Iterator[Diagnostic]:
    if model.baseline != found.baseline:
        yield Diagnostic("polynomial_background", degree=model.baseline.size - 1)
    if faint:
        yield Diagnostic("only_areas_fitted", places=[place_of(band) for band in faint])


def _polynomial(
    sample: Sample, found: Baseline, typical: xr.Dataset, some: Floats, search_options: SearchOptions
) -> Baseline:
    """The lowest that follows the mean's background within one spectrum's noise, and the spectra's tilts."""
    if found.fixed or (search_options.baseline is not None and found.kind != "smooth"):
        return found
    request = sample.request
    ascending = with_assumed_forms(typical).sortby(request.data.dim)
    used = np.isfinite(ascending["residual"].values)
    x, background = request.shown_x[used], ascending["baseline"].values[used]
    components, rows = ascending["components"].values[:, used], some[:, request.extent.span][:, used]
    rows = np.nan_to_num(rows - ascending["measured"].values[used])
    noise = np.median(np.abs(np.diff(rows, axis=1))) * 1.05
    powers = np.polynomial.legendre.legvander(np.interp(x, x[[0, -1]], [-1, 1]), _HIGHEST_DEGREE).T

    def left(values: Floats, terms: Floats) -> Floats:
        return values - values @ np.linalg.pinv(terms) @ terms

    allowed = max(0.3 * noise, 0.004 * np.abs(components).max(initial=0))
    degree = 2 if found.kind == "smooth" else found.size - 1
    most = int(np.clip(len(x) / 30, 2, _HIGHEST_DEGREE))
    while degree < most and left(background, powers[: degree + 1]).std() > allowed:
        degree += 1
    slopes = np.gradient(components, x, axis=1)
    changes = np.vstack([components, slopes, slopes * (x - ascending["position"].values[:, None])])
    changes /= np.abs(changes).max(axis=1, keepdims=True, initial=0) + 1e-300
    rss = np.array([(left(rows, np.vstack([powers[: n + 1], changes])) ** 2).sum(axis=1) for n in range(3)])
    for lower in range(degree, 2):
        if np.mean(rss[lower] > rss[2] * max(1.1, 1 + 20 / len(x))) > 0.25:
            degree = lower + 1
    return (
        found
        if found.kind != "smooth" and degree == found.size - 1
        else Baseline("polynomial", degree=degree)
    )


def _spread(values: Floats) -> Floats:
    """A standard deviation along the first axis that a few failed fits do not sway."""
    low, high = np.quantile(np.nan_to_num(values), [0.1, 0.9], axis=0)
    return (high - low) / 2.56


def _median(values: xr.DataArray) -> Floats:
    return np.median(np.nan_to_num(values.values), axis=0)


def _faint(trial: xr.Dataset) -> Mask:
    """The bands that few spectra can place. Misfit widens the errors of a tall band, but does not hide it."""
    is_plain = abs(trial["area"]) > _PLACEABLE * trial["area_error"]
    is_plain |= abs(trial["height"]) > _TALL * trial["noise"]
    return is_plain.values.mean(axis=0) < _SELDOM


def _moves(trial: xr.Dataset) -> Mask:
    """The well-known bands whose position differs among the spectra, by more than noise explains."""
    is_astray = (
        ~trial["found"]
        & trial["rss"].notnull()
        & ~any_of(trial["band_flags"], BandFlag.HELD | BandFlag.VANISHED)
    )
    error = trial["position_error"].where(~is_astray, trial["width"])
    least = np.maximum(_MOVES * _median(trial["width"]), 3 * _median(error))
    is_known = (abs(trial["area"]) > 2 * _PLACEABLE * trial["area_error"]).values.mean(axis=0) > 0.5
    return is_known & (_spread(trial["position"].values) > least)


def _as_usual(band: Band, trial: xr.Dataset, place: int) -> Band:
    names = [name for name in band.parameters if name not in band.fixed]
    return with_values(band, {name: _median(trial[name])[place] or getattr(band, name) for name in names})


def _merged(
    bands: tuple[Band, ...],
    confidence: Floats,
    trial: xr.Dataset,
    trial_of: Callable[[tuple[Band, ...]], xr.Dataset],
) -> tuple[tuple[Band, ...], Floats, xr.Dataset]:
    """Replace two neighbours by one band that moves, wherever single spectra are fitted as well by that."""
    place, tries, scale = 0, 0, 1 + 12 / trial["residual"].shape[1]
    most = min(_MOST_MERGES, _MERGING_WORK // len(bands) ** 2)  # each try fits all bands
    while place < len(bands) - 1 and tries < most:
        first, second = bands[place : place + 2]
        area, position = (
            np.nan_to_num(trial[name].values[:, place : place + 2]) for name in ("area", "position")
        )
        centre = (np.abs(area) * position).sum(axis=1) / (np.abs(area).sum(axis=1) + 1e-300)
        width = max(first.width, second.width)
        if first.area * second.area > 0 and _apart(first, second) < 1.5 and _spread(centre) > _MOVES * width:
            tries += 1
            middle = (first.area * first.position + second.area * second.position) / (
                first.area + second.area
            )
            one = replace(first, position=middle, width=width, area=first.area + second.area, bounds={})
            fewer = (*bands[:place], one, *bands[place + 2 :])
            other = trial_of(fewer)
            is_as_good = other["rss"].values < max(1.1, scale) * trial["rss"].values
            if is_as_good.mean() > 0.85:
                confidence = confidence_after_merging(confidence, place)
                bands, trial, place = fewer, other, max(place - 1, 0)
                continue
        place += 1
    return bands, confidence, trial
