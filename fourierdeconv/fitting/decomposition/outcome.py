"""From a spectrum and the user's wishes to a model, with all that the search learnt on the way."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...core.arrays import Floats, Integers, Region
from ...core.band import Band
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, warn
from ...core.model import Baseline, Model
from ...core.progress import Monitor
from ...core.shapes import SHAPE_OF
from ..model.curves import baseline_curves
from ..solver.discrepancy.process import Assumptions
from ..solver.discrepancy.segments import WeightedData
from ..solver.operator import outside_ranges
from ..solver.request import FitRequest
from .alternatives import alternative_models
from .bands import (
    LOG_WIDTH,
    POSITION,
    in_order,
    reshaped,
    scaled,
    to_bands,
)
from .confidence import confidence_given_artefacts, is_fringe
from .features import find_features
from .finding import Finding, SearchTask, find_bands, plan_windows
from .options import SearchOptions, as_rows, with_start_constraints
from .unusable import unusable_parts
from .variants import simplified

_SEARCH_SHAPE = SHAPE_OF["skewed"]


@dataclass(frozen=True)
class Decomposition:
    """``alternatives`` are other models' bands, each with the logarithm of its odds against the best's."""

    model: Model
    confidence: Floats
    alternatives: list[tuple[list[Band], float]]
    possible: list[tuple[Band, float]]
    left_out: list[tuple[Region, str]]
    unneeded: list[Band]
    is_cut_short: bool
    background: tuple[Floats, Floats]
    fringes: list[float]

    def without(self, gone: Integers) -> "Decomposition":
        """These bands become possible ones, and the model that had them a runner-up."""
        bands = list(self.model.bands)
        alternatives = [
            each for each in self.alternatives if len(each[0]) not in (len(bands), len(bands) - len(gone))
        ]
        return replace(
            self,
            model=self.model.without(*gone),
            confidence=np.delete(self.confidence, gone),
            alternatives=sorted([*alternatives, (bands, 0.0)], key=lambda each: len(each[0])),
            possible=[*((bands[at], float(self.confidence[at])) for at in gone), *self.possible],
        )


def weighted_data_of(request: FitRequest, y: Floats, weights: Floats | None) -> WeightedData:
    """``y`` and ``weights`` lie over the spectrum's whole axis."""
    x, noise = request.data.x, request.options.noise
    weights = np.ones(len(x)) if weights is None else np.nan_to_num(weights)
    weights = weights * (np.isfinite(y) & outside_ranges(x, request.options.exclude))
    whole = WeightedData(
        x,
        np.nan_to_num(y, posinf=0, neginf=0),
        weights,
        request.instrument,
        None,
        noise if isinstance(noise, float) else None,
    )
    data = whole[request.extent.span]
    if (used := int((data.weights > 0).sum())) < 12:
        raise InputError(Diagnostic("too_few_points_to_search", points=used))
    if not np.ptp(data.y[data.weights > 0]):
        raise InputError(Diagnostic("flat_spectrum"))
    return data


def search_bands(
    request: FitRequest,
    data: WeightedData,
    search_options: SearchOptions,
    monitor_of: Callable[[int], Monitor],
    simplify: Literal["always", "never", "for more bands"] = "always",
) -> Decomposition:
    """``monitor_of`` is told the steps of the search, once they are known.

    A stack's shapes and baseline are chosen later with all its spectra. Its mean needs to ``simplify`` them
    only where exact shapes tell more bands apart.
    """
    if (
        "reflectance" in str(request.data.source.attrs.get("long_name", "")).lower()
        and not search_options.negative
    ):
        warn(Diagnostic("reflectance_points_down"))
    left_out = unusable_parts(
        data,
        is_whole=request.options.region is None,
        is_wavenumber=request.data.dim == "wavenumber",
        is_upward=not search_options.negative,
    )
    weights = data.weights * outside_ranges(data.x, [ends for ends, _ in left_out])
    if (weights > 0).sum() < 12:
        raise InputError(Diagnostic("nothing_left_to_fit", reason=left_out[0][1]))
    if left_out:
        data = replace(data, weights=weights)
    baseline = search_options.baseline or Baseline("smooth")
    if baseline.fixed:
        layout = request.layout
        data = data.less(
            baseline_curves(layout, request.shown_x, data.x).rows(layout.values[None, layout.baseline_rows])[
                0, -1
            ]
        )
    powers = 0 if baseline.fixed else {"smooth": 2, "exponential": 4}.get(baseline.kind, baseline.size)
    assumed = Assumptions(
        search_options.shape_doubt,
        baseline.kind == "smooth" and not baseline.fixed,
        powers,
    )
    shape, signs = search_options.shape or _SEARCH_SHAPE, search_options.signs
    used = np.flatnonzero(data.weights)
    data = data[slice(int(used[0]), int(used[-1]) + 1)]
    if search_options.count and search_options.count * (3 + len(shape.parameters)) + powers >= len(used):
        raise InputError(
            f"{len(used)} points are too few for {search_options.count} bands. "
            "Widen the region, or ask for fewer."
        )
    start = None if search_options.start is None else as_rows(search_options.start, shape)
    task = SearchTask(
        data,
        find_features(data, signs),
        shape,
        assumed,
        signs,
        search_options.count or 0,
        search_options.count or search_options.max_bands,
        start,
    )
    windows = plan_windows(task)
    finding = find_bands(task, windows, monitor_of(2 * len(windows)))
    if simplify != "never":
        choices = {
            "choose_shape": search_options.shape is None,
            "choose_baseline": search_options.baseline is None,
        }
        simple = simplified(finding, task, **choices)
        finding = (
            simple if simplify == "always" or len(simple.rated.bands) > len(finding.rated.bands) else finding
        )
    return _outcome(finding, task, search_options, left_out)


def _outcome(
    finding: Finding, task: SearchTask, search_options: SearchOptions, left_out: list[tuple[Region, str]]
) -> Decomposition:
    window = finding.fits[0][0]
    shape, assumed = window.shape, window.process.assumed
    rows = np.vstack([scaled(found.bands, each.height) for each, found in finding.fits])
    order = np.argsort(rows[:, POSITION], kind="stable")
    rows = rows[order]
    confidence = confidence_given_artefacts(finding.rated.confidence[order], rows, task.data)
    searched = finding.search.window.shape if finding.search else task.shape
    baseline = search_options.baseline or Baseline(
        "smooth" if assumed.is_smooth else ("constant", "linear")[assumed.powers - 1]
    )
    bands, unneeded = with_start_constraints(rows, shape, search_options)
    narrowest = float(min(np.exp(each.low[LOG_WIDTH]) for each, _ in finding.fits))
    bands = [_kept_in(band, float(task.data.x[0]), float(task.data.x[-1]), narrowest) for band in bands]
    possible = finding.possible[np.argsort(-finding.possible.confidence)]
    extra = to_bands(reshaped(possible.bands, searched, shape), shape)
    return Decomposition(
        Model(bands, baseline, shape_doubt=assumed.least_discrepancy, exclude=[ends for ends, _ in left_out]),
        confidence,
        [
            (to_bands(in_order(reshaped(each, searched, shape)), shape), odds)
            for each, odds in alternative_models(finding, possible)
        ],
        list(zip(extra, possible.confidence.tolist(), strict=True)),
        left_out,
        unneeded,
        search_options.count is None
        and len(rows) >= search_options.max_bands
        and bool((possible.confidence > 0.5).any()),
        _background(finding),
        rows[is_fringe(rows), POSITION].tolist(),
    )


def _background(finding: Finding) -> tuple[Floats, Floats]:
    """Places, and the background there."""
    parts = [
        (
            window.segment.bins.x,
            window.height * found.covariance.likeliest_background(window.linearized(found.bands)[0]),
        )
        for window, found in finding.fits
    ]
    x, y = (np.concatenate(column) for column in zip(*parts, strict=True))
    picks = np.unique(np.linspace(0, len(x) - 1, 30 * len(parts)).round().astype(int))
    ends = np.array([finding.fits[0][0].low[POSITION], finding.fits[-1][0].high[POSITION]])
    x, y = x[picks], y[picks]
    for end, (at, next_) in zip(ends, ((0, 1), (-1, -2)), strict=True):  # out to the first and the last point
        x[at], y[at] = end, y[at] + (y[at] - y[next_]) / (x[at] - x[next_]) * (end - x[at])
    return x, y


def _kept_in(band: Band, low: float, high: float, narrowest: float) -> Band:
    """With the bounds of the search where it is near them, lest a fit take it on from there."""
    bounds: dict[str, tuple[float | None, float | None]] = {}
    if min(band.position - low, high - band.position) < band.width:
        bounds["position"] = (low, high)
    if band.width < 2 * narrowest:
        bounds["width"] = (min(narrowest, band.width), None)
    return replace(band, bounds=bounds | dict(band.bounds)) if low <= band.position <= high else band
