"""From a spectrum of any length to its bands: search window by window, then refit segment by segment."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.progress import Monitor
from ...core.shapes.record import Shape
from ..solver.discrepancy.process import Assumptions, ripple_of
from ..solver.discrepancy.segments import (
    InitialEstimates,
    WeightedData,
    band_overlap,
    cut,
    split_into_segments,
)
from . import moves
from .bands import (
    LOG_HEIGHT,
    LOG_WIDTH,
    POSITION,
    SIGN,
    derivatives,
    from_estimates,
    partners,
    scaled,
    to_estimates,
)
from .confidence import (
    confidence_after_joint_refit,
    confidence_if_dropped,
    confidence_if_possible,
    confidence_in_window,
)
from .features import Features
from .search import Search
from .window import FAINTEST_OVER_RIPPLE, WIDEST, Candidate, Window

_ONE_WINDOW = (330, 12)  # the bins and features that one search handles in reasonable time
_A_WINDOW = (170, 7)  # the same for each window of a longer spectrum, which leaves room for margins
_MARGIN_BINS = (14, 36)  # the least and the most; a margin of some widths holds the neighbouring bands
_MOST_IN_A_WINDOW = 22  # bands, which bounds the work
_WORTH_A_TRY = 14.0  # the gain that a matched filter must promise; a band costs about ten
_PLAIN_MISFIT = 0.03  # of the height; more than model discrepancy may explain, so a split is tried
_FAINTEST_START = 0.01  # of the height; a fainter feature must earn its band in the search
_BINS_A_BAND = 5  # a band has up to five parameters
_FEWEST_BINS_A_WIDTH = 2.5  # a band with fewer calls for finer bins
_DISTINCT = 0.5  # in widths; a possible band that lies nearer to a known one is not listed
_OUT_OF_REACH = 8  # a fall of the log evidence that a REML update would not make up
_MOST_BIRTH_ROUNDS = 8  # of a refinement; this and the next bound its work
_MOST_SPLITS = 3  # in one segment
_WELL_DETERMINED = 0.35  # a band with smaller errors of log height and log width is not tried for removal
_MOST_FAILED_REMOVALS = 3  # the vaguest go first, so after these the rest would stay too


@dataclass(frozen=True)
class SearchTask:
    data: WeightedData
    features: Features
    shape: Shape
    assumed: Assumptions
    signs: tuple[int, ...]
    fewest: int
    most: int
    start: Floats | None

    def window(
        self,
        part: slice,
        estimates: InitialEstimates,
        watch: Callable[[int], None],
        others: Floats | None = None,
    ) -> Window:
        """``others`` are the bands beyond it, where those are known."""
        data, open_ends = self.data[part], (True, True)
        if others is not None:
            nodes = data.bins(estimates).x
            wings = derivatives(self.shape, nodes, others[:, :SIGN].T[None], others[None, :, SIGN])[0, -1]
            data = data.less(np.interp(data.x, nodes, wings))
            open_ends = (part.start == 0, part.stop == len(self.data.x))
        seen = self.features.within(data.x[0], data.x[-1])
        return Window(data, estimates, seen, self.shape, self.assumed, watch, open_ends)


@dataclass(frozen=True)
class RatedBands:
    """Bands in the data's own units, each with the confidence in it."""

    bands: Floats
    confidence: Floats

    def __getitem__(self, chosen: object) -> "RatedBands":
        return RatedBands(self.bands[chosen], self.confidence[chosen])  # type: ignore[call-overload]

    @staticmethod
    def joined(parts: list["RatedBands"]) -> "RatedBands":
        return RatedBands(
            np.vstack([each.bands for each in parts]), np.concatenate([each.confidence for each in parts])
        )


@dataclass(frozen=True)
class Finding:
    """``fits`` cover the spectrum once. ``search`` is given where one search covered all of it."""

    fits: list[tuple[Window, Candidate]]
    rated: RatedBands
    possible: RatedBands
    search: Search | None = None


def plan_windows(task: SearchTask) -> list[tuple[slice, slice]]:
    """For each window: the points whose bands it decides, and those with a margin."""
    data, everything = task.data, slice(0, len(task.data.x))
    bins = data.bins(task.features)
    estimates = task.features.clear if task.start is None else to_estimates(task.start)
    count = max(min(len(estimates.positions), task.most), task.fewest)
    if len(bins) <= _ONE_WINDOW[0] and count <= _ONE_WINDOW[1]:
        return [(everything, everything)]
    overlap = band_overlap(bins.x, bins.mean(data.y), task.features)
    windows = []
    for core in cut(bins.x, overlap, estimates.positions, *_A_WINDOW):
        before = np.clip(core.start - np.arange(*_MARGIN_BINS), 0, None)
        after = np.clip(core.stop + np.arange(*_MARGIN_BINS), None, len(bins) - 1)
        ends = (int(each[overlap[each].argmin()]) for each in (before, after))
        windows.append((bins.part(core), bins.part(slice(next(ends), next(ends) + 1))))
    return windows


def search_window(
    task: SearchTask, part: slice, watch: Callable[[int], None], counts: tuple[int, int]
) -> Search:
    """The stepwise search, started from the clear features or from the user's bands."""
    x = task.data.x[part]
    estimates: InitialEstimates = task.features.within(x[0], x[-1])
    if task.start is None:
        clear = task.features.clear.within(x[0], x[-1])
        clear = clear[clear.widths < WIDEST * np.ptp(x)]
        start = from_estimates(clear, task.shape)[np.argsort(-clear.z_scores)[: counts[1]]]
    else:
        start = task.start[(task.start[:, POSITION] >= x[0]) & (task.start[:, POSITION] <= x[-1])]
        estimates = estimates.joined(to_estimates(start))
    for _ in range(2):
        window = task.window(part, estimates, watch)
        most = min(counts[1], max(len(window.segment.bins) // _BINS_A_BAND, 1))
        start = scaled(start, 1 / window.height)
        if task.start is None:
            start = start[
                start[:, LOG_HEIGHT]
                > np.log(max(_FAINTEST_START, FAINTEST_OVER_RIPPLE * task.assumed.ripple / window.height))
            ][:most]
        search = Search(window, task.signs, counts[0], max(most, counts[0])).run(start)
        start, bins = scaled(search.best.bands, window.height), window.segment.bins
        found = to_estimates(start)
        at = np.abs(bins.x - found.positions[:, None]).argmin(axis=1)
        if not (
            (bins.counts[at] > 1) & (found.widths < _FEWEST_BINS_A_WIDTH * np.gradient(bins.x)[at])
        ).any():
            break
        estimates = estimates.joined(found)  # a band turned up that the bins were too wide for
    search.refit_removals()
    return search


def rate(search: Search) -> tuple[RatedBands, RatedBands]:
    """The best bands, and those that only other likely models have."""
    best, height = search.best, search.window.height
    possible = RatedBands(best.bands[:0], np.zeros(0))
    for other in sorted(search.tried, key=lambda each: -each.evidence):
        if len(other.bands) > len(best.bands):
            known = np.vstack([best.bands, possible.bands])
            is_new = partners(other.bands, known, _DISTINCT) < 0
            chances = confidence_if_possible(other, best, search.tried, search.window)
            possible = RatedBands.joined([possible, RatedBands(other.bands, chances)[is_new]])
    rated = RatedBands(scaled(best.bands, height), confidence_in_window(best, search.tried, search.window))
    return rated, replace(possible, bands=scaled(possible.bands, height))


def find_bands(task: SearchTask, windows: list[tuple[slice, slice]], monitor: Monitor) -> Finding:
    """Advances the monitor by two for each window."""
    watch = monitor.check
    if len(windows) == 1:
        search = search_window(task, windows[0][1], watch, (task.fewest, min(task.most, _MOST_IN_A_WINDOW)))
        monitor.advance(2)
        return Finding([(search.window, search.best)], *rate(search), search)
    task = replace(
        task, assumed=replace(task.assumed, ripple=ripple_of(task.data, task.assumed.least_discrepancy))
    )
    x, found = np.append(task.data.x, np.inf), []
    for core, part in windows:
        both = rate(search_window(task, part, watch, (0, _MOST_IN_A_WINDOW)))
        found.append(
            [
                each[(each.bands[:, POSITION] >= x[core.start]) & (each.bands[:, POSITION] < x[core.stop])]
                for each in both
            ]
        )
        monitor.advance()
    rated, possible = (RatedBands.joined(list(column)) for column in zip(*found, strict=True))
    rated, possible = _brought_to_count(rated, possible, task)
    bands, fits = rated.bands, []
    parts = split_into_segments(task.data, to_estimates(bands))
    for number, part in enumerate(parts):
        is_own = (bands[:, POSITION] >= x[part.start]) & (bands[:, POSITION] < x[part.stop])
        window = task.window(part, to_estimates(bands[is_own]), watch, bands[~is_own])
        room = np.array([task.fewest, task.most]) - (~is_own).sum()
        refitted = _refined(
            window, window.warm_started(scaled(bands[is_own], 1 / window.height)), task.signs, *room
        )
        bands = np.vstack([bands[~is_own], scaled(refitted.bands, window.height)])
        fits.append((window, refitted))
        monitor.advance(len(windows) * (number + 1) // len(parts) - len(windows) * number // len(parts))
    # Each list on its own, since a band has only one partner.
    possible, dropped = (each[partners(each.bands, bands, _DISTINCT) < 0] for each in (possible, rated))
    dropped = replace(dropped, confidence=confidence_if_dropped(dropped.confidence))
    return Finding(fits, _rated_again(fits, rated), RatedBands.joined([possible, dropped]))


def _brought_to_count(
    rated: RatedBands, possible: RatedBands, task: SearchTask
) -> tuple[RatedBands, RatedBands]:
    def by_merit(each: RatedBands) -> RatedBands:
        return each[np.lexsort([-each.bands[:, LOG_HEIGHT], -each.confidence.round(1)])]

    pool = RatedBands.joined([by_merit(rated), by_merit(possible)])
    count = int(np.clip(len(rated.bands), task.fewest, task.most))
    return pool[:count], pool[count:]


def _refined(window: Window, now: Candidate, signs: tuple[int, ...], fewest: int, most: int) -> Candidate:
    """Add what windows could not see, such as a band wider than they, and drop what they saw twice."""

    def better(bands: Floats) -> Candidate | None:
        rough = window.fitted(bands[None], now.covariance, 15)[0]
        if rough.evidence < now.evidence - _OUT_OF_REACH:
            return None
        found = window.refitted(rough.bands, now.covariance.variances)
        return found if found.evidence > now.evidence else None

    for _ in range(_MOST_BIRTH_ROUNDS):
        born = [band for gain, band in moves.births(window, now, signs, 3) if gain > _WORTH_A_TRY][
            : max(most - len(now.bands), 0)
        ]
        tries = [born, born[:1]] if len(born) > 1 else [born] * len(born)
        if not (found := next(filter(None, (better(np.vstack([now.bands, *new])) for new in tries)), None)):
            break
        now = found
    for _ in range(_MOST_SPLITS):
        residual, _, drawn = window.linearized(now.bands)
        missed = np.abs(
            now.covariance.discrepancy @ (now.covariance.whitener @ (residual @ now.covariance.whitener))
        )
        if len(now.bands) >= most or missed.max() < _PLAIN_MISFIT:
            break
        if not (
            found := better(moves.split(now.bands, int(np.abs(drawn.curves[:, missed.argmax()]).argmax())))
        ):
            break
        now = found
    kept = now.bands[:0]
    while len(now.bands) > max(fewest, 0):
        errors = now.errors
        vagueness = np.where(
            partners(now.bands, kept) < 0, np.hypot(errors[LOG_HEIGHT], errors[LOG_WIDTH]), 0
        )
        if vagueness.max() < _WELL_DETERMINED or len(kept) > _MOST_FAILED_REMOVALS:
            break
        gone = int(vagueness.argmax())
        if found := better(moves.without(now.bands, gone)):
            now = found
        else:
            kept = np.vstack([kept, now.bands[gone]])
    return now


def _rated_again(fits: list[tuple[Window, Candidate]], earlier: RatedBands) -> RatedBands:
    """The refitted bands of all segments, with the confidence that they inherit from ``earlier``."""
    bands = np.vstack([scaled(found.bands, window.height) for window, found in fits])
    errors = np.concatenate([found.errors[LOG_HEIGHT] for _, found in fits])
    places = partners(bands, earlier.bands)
    return RatedBands(bands, confidence_after_joint_refit(earlier.confidence, places, errors))
