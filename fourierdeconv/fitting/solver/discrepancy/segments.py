"""Cutting a long spectrum into segments between its bands, and what is known of each before any fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage

from ....core.arrays import Floats, Integers, Mask
from ....core.grid import even_grid
from ....core.instrument import Instrument
from ....core.noise import Noise, estimate_noise
from .bins import Bins, local_scale

_QUIETEST = 1e-6  # of the height; below it the covariance's own rounding would show
AREA_PER_BOX = 1.3  # area over height times width, between a Gaussian's and a Lorentzian's
_RELATIVE_NOISE_POINTS = 81  # long enough that one sharp band does not pass for loud noise
_DRIFT = 4.0  # times the scatter of neighbouring points; slow noise beyond that is drift
_SHORT = 250  # points; fewer cannot tell smoothed noise from bands
_SURROUNDINGS = 300  # the points on either side that a short segment borrows for its noise
_NEIGHBOURS = np.array([1.0, 2, 3, 4, 0, 4, 3, 2, 1])  # a triangular mean that leaves the bin itself out
_MOST_SCATTER = 8.0  # standard deviations; a bin farther from its neighbours holds a sharp band
_JAGGED = 0.4  # the noise by fourth differences over that by first; smoothed noise has less
_NOTABLE_DRIFT = 1.2  # drift counts once it raises the noise level by this factor
_LEAST_RELATIVE_NOISE = 0.2  # so that a clipped or padded range does not get all the weight
_NEARLY_WHITE = 1.25  # noise is white if its strongest frequencies exceed its mean by less
_COVERED = 0.1  # of the height; a bin that stands higher lies under a band
_CROWDED = 0.55  # with more of a segment covered, too little is left to show the background
_OPENING_BINS = 151  # some twenty band widths, so that the opening removes whole clusters
_OFF_CENTRE = 0.3  # of the load; a cut may lie this far from the middle, to find a gap between bands
_MOST_BINS = 480  # in a segment; the work of a dense covariance grows with the cube of this
_MOST_BANDS = 24  # in a segment, which bounds the size of its Jacobian


@dataclass(frozen=True)
class InitialEstimates:
    """Roughly where the bands are. Heights carry their sign."""

    positions: Floats
    widths: Floats
    heights: Floats

    def __getitem__(self, chosen: Integers | Mask) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))

    def joined(self, other: "InitialEstimates") -> "InitialEstimates":
        names = ("positions", "widths", "heights")
        return InitialEstimates(*(np.append(getattr(self, name), getattr(other, name)) for name in names))


@dataclass(frozen=True)
class WeightedData:
    """Values over an ascending axis. ``weights`` are one over their noise, up to a factor, or 0 to skip."""

    x: Floats
    y: Floats
    weights: Floats
    instrument: Instrument | None
    surroundings: Floats | None = None
    known_noise: float | None = None

    def __getitem__(self, part: slice) -> "WeightedData":
        if part.indices(len(self.x)) == (0, len(self.x), 1):
            return self
        wider = slice(max(part.start - _SURROUNDINGS, 0), part.stop + _SURROUNDINGS)
        surroundings = self.y[wider][self.weights[wider] > 0]
        return WeightedData(
            self.x[part], self.y[part], self.weights[part], self.instrument, surroundings, self.known_noise
        )

    def less(self, values: Floats) -> "WeightedData":
        return replace(self, y=self.y - values) if values.any() else self

    def evenly(self) -> tuple[Floats, Floats]:
        """On an even grid, with straight lines across what is skipped."""
        used = self.weights > 0
        grid = even_grid(self.x)
        return grid, np.interp(grid, self.x[used], self.y[used])

    @cached_property
    def whole_noise(self) -> Noise:
        """Of the used points as they follow each other, since interpolation would smooth it."""
        y, step = self.y[self.weights > 0], float(np.median(np.diff(self.x)))
        own = estimate_noise(y, step, self.instrument)
        if self.known_noise is not None:
            noise_spectrum = own.deviation / own.sigma if own.sigma else np.ones(len(own.opd))
            return replace(
                own, deviation=noise_spectrum * self.known_noise / np.median(self.weights[self.weights > 0])
            )
        if self.surroundings is None or not len(y) < min(_SHORT, len(self.surroundings) / 1.5):
            return own
        # In a short segment the bands themselves can pass for smoothed noise.
        wider = estimate_noise(self.surroundings, step, self.instrument)
        return replace(wider, deviation=2 * wider.deviation) if own.level > 3 * wider.level else own

    @cached_property
    def noise(self) -> Noise:
        """The noise without any slow drift far above the scatter of neighbours. Drift looks like bands."""
        y, whole = self.y[self.weights > 0], self.whole_noise
        if self.is_smoothed:  # that is why neighbours agree
            return whole
        first, fourth = (np.median(np.abs(np.diff(y, n) - np.median(np.diff(y, n)))) * 1.48 for n in (1, 4))
        scatter, is_jagged = first / np.sqrt(2), fourth / np.sqrt(70) > _JAGGED * first / np.sqrt(2) > 0
        return replace(whole, deviation=np.minimum(whole.deviation, _DRIFT * scatter)) if is_jagged else whole

    @property
    def is_smoothed(self) -> bool:
        return bool(self.instrument and self.instrument.smoothing(np.zeros(1)))

    @property
    def has_drift(self) -> bool:
        return self.whole_noise.level > _NOTABLE_DRIFT * self.noise.level

    @cached_property
    def relative_noise(self) -> Floats:
        """The noise at each point over the typical noise, from the finest detail."""
        used = self.weights > 0
        if used.sum() < 2 * _RELATIVE_NOISE_POINTS:
            return np.ones(len(self.x))
        detail = np.pad(np.abs(np.diff(self.y[used], 4)), 2, "reflect")
        local = ndimage.uniform_filter1d(ndimage.percentile_filter(detail, 60, _RELATIVE_NOISE_POINTS), 41)
        if (typical := np.median(local)) < 1e-12 * np.abs(self.y[used]).max():
            return np.ones(len(self.x))
        return np.interp(self.x, self.x[used], np.maximum(local / typical, _LEAST_RELATIVE_NOISE))

    def bins(self, estimates: InitialEstimates) -> Bins:
        weights = self.weights / np.median(self.weights[self.weights > 0])
        alike = 0.2 + 1 / np.mean(self.noise.deviation >= 0.15 * self.noise.level)
        return Bins.of(self.x, weights, local_scale(self.x, estimates.positions, estimates.widths), alike)


@dataclass(frozen=True)
class BinnedSegment:
    """Binned data over their ``height``, with a straight ``line`` where the background is expected.

    An end is open where bands that are not in the model may lie beyond it.
    """

    bins: Bins
    height: float
    y: Floats
    line: Floats
    noise: float
    relative_noise: Floats
    typical_width: float
    open_ends: tuple[bool, bool]
    is_upward: bool
    is_noise_known: bool
    has_drift: bool
    is_white: bool
    is_smoothed: bool

    @staticmethod
    def of(
        data: WeightedData, estimates: InitialEstimates, open_ends: tuple[bool, bool] = (True, True)
    ) -> "BinnedSegment":
        bins = data.bins(estimates)
        y, noise = bins.mean(data.y), data.noise.level
        is_upward = not (estimates.heights < 0).any()
        floor = lower_hull(bins.x, y) if is_upward else y
        t = (bins.x - bins.x[0]) / bins.span
        line = np.polyval(np.polyfit(t, floor, 1, w=np.sqrt(np.gradient(t))), t)
        height = float(
            np.max([np.ptp(y - line), 3 * noise, 1e-4 * np.ptp(y), 1e-9 * np.abs(y).max(), 1e-300])
        )
        inside = (
            (estimates.positions >= data.x[0])
            & (estimates.positions <= data.x[-1])
            & (estimates.heights != 0)
        )
        width = bins.span / 10
        if inside.any():
            width = np.exp(
                np.average(np.log(estimates.widths[inside]), weights=np.abs(estimates.heights[inside]))
            )
        noise = max(noise / height, _QUIETEST)
        return BinnedSegment(
            bins,
            height,
            y / height,
            line / height,
            noise,
            bins.mean(data.relative_noise),
            width,
            open_ends,
            is_upward,
            data.known_noise is not None,
            data.has_drift,
            data.noise.level < _NEARLY_WHITE * data.noise.sigma,
            data.is_smoothed,
        )

    @cached_property
    def is_crowded(self) -> bool:
        """Whether bands cover most of it."""
        return bool(
            np.average(np.abs(self.y - self.line) > _COVERED, weights=np.gradient(self.bins.x)) > _CROWDED
        )

    @cached_property
    def shot_signal(self) -> Floats:
        """The signal that shot noise follows, above its least, and free of each bin's own noise.

        Otherwise the bins that fell low would count for more, and faint bands would shrink or vanish.
        """
        weight = self.bins.weight
        sums, weights = ndimage.convolve1d(np.stack([self.y * weight, weight]), _NEIGHBOURS)
        reach = _MOST_SCATTER * self.noise * self.relative_noise / np.sqrt(weight)
        level = np.clip(sums / weights, self.y - reach, self.y + reach)
        return level - level.min()


def lower_hull(x: Floats, y: Floats) -> Floats:
    """The lower convex hull of the values (a rubber-band baseline), by isotonic regression of the slopes."""
    from scipy.optimize import isotonic_regression  # slow to import

    steps = np.diff(x)
    slopes = isotonic_regression(np.diff(y) / steps, weights=steps).x
    return y[0] + np.append(0, np.cumsum(slopes * steps))


def band_overlap(x: Floats, y: Floats, estimates: InitialEstimates) -> Floats:
    """How bad a place each point is for a cut: about the number of bands that reach it."""
    count = np.zeros(len(x))
    for position, width in zip(estimates.positions, estimates.widths, strict=True):
        near = slice(*np.searchsorted(x, position + np.array([-30, 30]) * width))
        count[near] += 1 / (1 + (2 * (x[near] - position) / width) ** 2)
    if (estimates.heights < 0).any():
        return count
    above = y - ndimage.grey_opening(y, _OPENING_BINS)
    return count + 2 * above / np.maximum(ndimage.maximum_filter1d(above, 101), 1e-300)


def cut(x: Floats, overlap: Floats, positions: Floats, most_points: int, most_bands: int) -> list[slice]:
    """Recursive bisection, each time at the least overlap near the middle, until no part holds too much."""
    bands = np.searchsorted(np.sort(positions), x)
    load = np.maximum.accumulate(np.arange(len(x)) / most_points + bands / most_bands)

    def parts(first: int, last: int) -> list[slice]:
        if last - first <= most_points and (
            bands[last - 1] - bands[first] <= most_bands or last - first < 40
        ):
            return [slice(first, last)]
        share = (load[first:last] - load[first]) / (load[last - 1] - load[first])
        cost = np.where(
            np.abs(share - 0.5) < _OFF_CENTRE, overlap[first:last] + 0.3 * (share - 0.5) ** 2, np.inf
        )
        middle = first + 12 + int(cost[12:-12].argmin())
        return parts(first, middle) + parts(middle, last)

    return parts(0, len(x))


def split_into_segments(
    data: WeightedData,
    estimates: InitialEstimates,
    most_bins: int = _MOST_BINS,
    most_bands: int = _MOST_BANDS,
) -> list[slice]:
    """Parts of the axis that are nearly independent, and small enough for a dense covariance."""
    bins = data.bins(estimates)
    overlap = band_overlap(bins.x, bins.mean(data.y), estimates)
    return [bins.part(each) for each in cut(bins.x, overlap, estimates.positions, most_bins, most_bands)]
