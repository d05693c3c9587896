"""Whether a candidate is shown to be a spike. To leave a spike does less harm than to take a band.

A band is light that has passed the spectrometer. So it has flanks, it is not much narrower than the
spectrum's other lines or the stated resolution, and spectra of the same matter have it too. A candidate goes
only if it clearly breaks one of these rules.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from .runs import FLANK, Spikes, replacements

NoiseAt: TypeAlias = Callable[[Integers, Integers], Floats]
"""The standard deviation of the noise at given rows and points."""

# Widths are full widths at half maximum, in points unless they are said to be in pixels.
_CLIFF = 0.7  # no Gaussian wider than 1.4 points has such an edge, and no Lorentzian wider than 0.6
_FOOT_WEIGHT = 3.0  # a line falls to no less than a third from one point to the next, if it is 2.5 wide
_FOOT_SIGMAS = 0.5  # so much of a foot is put down to noise
_COMPACT_POINTS = 3
_LINE_LIKE = 1.8  # from this width on, a compact peak could be the only line of its spectrum
_SKIRT = 0.12  # of the height; measured lines of 2.2 points have 0.3 or more outside their top three points
_WELL_SAMPLED = 3.5  # where no line is narrower, a compact peak is not a line
_WIDEST_SMOOTH = 2.5  # pixels
_WIDEST_POSSIBLE = 3.5  # pixels
_WIDEST_SHARE = 0.0035  # of the points: as many pixels of a thousand, however they are resampled
_WIDTH_SLACK = 1.25  # on a width that the caller gives
_WINGS = 0.02  # of the height, from 1.3 to 3 widths out; a Lorentzian falls by 0.1 there, a Gaussian by 0.01
_PEDESTAL = 0.15  # the same fall; above it, a run of several points may be the top or shoulder of a band
_CLEARANCE = 8.0  # times the second differences nearby; less may be the shape of a sharp band
_BEND_SIGMAS = 6.0  # noise alone gives second differences up to this
_STEEPNESS = 2.0  # times the steps nearby; several points that stand lower may be the skew of a band
_STRONG = 20.0  # times the noise: above this, a peak's want of wings is well seen
_MUCH_NARROWER = 4.0  # than the other lines, for a smooth peak in one spectrum
_NARROWER = 2.0  # than the other lines, for a peak that like spectra lack
_AS_NARROW = 1.5  # another line within this factor shows that the spectrometer gives such lines
_MINOR = 1 / 3  # of the tallest band: a smooth peak above this is too much to lose
_MOST_SMOOTH = 5  # more smooth spikes in one spectrum are the lines of a gas or a lamp
_FINEST_LINE = 0.6  # of the stated resolution: the line of an interferometer without apodization
_UNDERSAMPLED = 1.9  # with fewer points to the stated resolution, a true line can be abrupt
_LINE_SIGMAS, _LINE_SHARE, _NARROWEST_LINE = 8.0, 0.02, 1.7  # what counts as another line


@dataclass(frozen=True)
class Criteria:
    """The caller's settings. ``steps`` is the spacing of the axis at each point."""

    threshold: float
    steps: Floats
    pixel: int | None = None
    width: float | None = None
    resolution: float | None = None
    is_from_array: bool = True
    """Whether it may come from an array detector, where cosmic rays strike and resampling widens them."""


@dataclass(frozen=True)
class Profiles:
    """Candidates with their feet, as heights above the curve beyond, padded with zeros to one length."""

    rows: Floats
    runs: Spikes
    excess: Floats
    inside: Mask

    @staticmethod
    def of(rows: Floats, runs: Spikes) -> "Profiles":
        feet = runs.with_feet()
        run, point = feet.points()
        excess = np.zeros((len(runs), (feet.stop - feet.start).max(initial=_COMPACT_POINTS) + 2))
        inside = np.zeros(excess.shape, bool)
        measured = rows[runs.row[run], np.clip(point, 0, rows.shape[1] - 1)]
        place = run, point - feet.start[run] + 1
        inside[place] = (point >= 0) & (point < rows.shape[1])
        excess[place] = measured - replacements(rows, feet, Spikes.joined([runs]))
        return Profiles(rows, runs, excess * inside, inside)

    @cached_property
    def height(self) -> Floats:
        return np.maximum(self.excess.max(axis=1), 1e-30)

    @property
    def top(self) -> Integers:
        return self.runs.start - self.runs.pixel + self.excess.argmax(axis=1) - 1

    def width(self) -> Floats:
        """The number of points over which the profile, drawn with straight lines, is above half height."""
        above = self.excess - self.height[:, None] / 2
        high, low = np.maximum(above[:, 1:], above[:, :-1]), np.minimum(above[:, 1:], above[:, :-1])
        return np.clip(high / np.maximum(high - low, 1e-30), 0, 1).sum(axis=1)

    def cliff(self) -> Floats:
        """The largest fall to the ground between adjacent points, as a share of the height."""
        foot = _FOOT_WEIGHT * np.maximum(np.abs(self.excess) - _FOOT_SIGMAS * self.runs.noise[:, None], 0)
        falls = np.maximum(self.excess[:, 1:] - foot[:, :-1], self.excess[:, :-1] - foot[:, 1:])
        return (falls * (self.inside[:, 1:] & self.inside[:, :-1])).max(axis=1) / self.height

    def _values_at(self, points: Integers) -> Floats:
        return self.rows[self.runs.row[:, None], np.clip(points, 0, self.rows.shape[1] - 1)]

    def stand_clear(self) -> Mask:
        """Whether they are tall beside the bends and steps on either side, other candidates aside."""
        runs, outwards = self.runs, np.arange(FLANK) * self.runs.pixel[:, None]
        sides = np.hstack([runs.start[:, None] - 1 - outwards, runs.stop[:, None] + outwards])
        is_sound = Spikes.joined([runs]).holding(runs.row[:, None], sides) < 0
        is_sound &= (sides >= 0) & (sides < self.rows.shape[1])
        flanks = np.where(is_sound, self._values_at(sides), np.nan).reshape(-1, 2, FLANK)
        bend = np.nan_to_num(np.abs(np.diff(flanks, 2))).max(axis=(1, 2))
        step = np.nan_to_num(np.abs(np.diff(flanks))).max(axis=(1, 2)) * (runs.stop - runs.start > 1)
        is_smooth = self.height > _CLEARANCE * (bend - _BEND_SIGMAS * runs.noise)
        return is_smooth & (self.height > _STEEPNESS * (step - runs.noise))

    def lack_wings(self, share: float = _WINGS) -> Mask:
        """Whether they are whole peaks that end at their feet, rather than the tops of bands."""
        reaches = np.ceil(self.width()[:, None] * [1.3, 3]).astype(int)
        top = self.top[:, None]
        near, far = (self._values_at(top - reaches) + self._values_at(top + reaches)).T / 2
        return near - far < share * self.height + 1.5 * self.runs.noise

    def are_no_band_tops(self) -> Mask:
        return (self.runs.stop - self.runs.start < _COMPACT_POINTS) | self.lack_wings(_PEDESTAL)

    def are_compact(self) -> Mask:
        """Whether all but the noise lies in a few adjacent points."""
        core = np.lib.stride_tricks.sliding_window_view(self.excess, _COMPACT_POINTS, axis=1).sum(axis=2)
        skirt = self.excess.sum(axis=1) - core.max(axis=1)
        return (self.runs.pixel == 1) & (skirt < _SKIRT * self.height + 2 * self.runs.noise)

    def are_abrupt(self, criteria: Criteria) -> Mask:
        """Whether an edge is steeper than any line that the spectrometer gives."""
        abrupt = (self.cliff() > _CLIFF) & self.stand_clear()
        abrupt &= self.are_no_band_tops()
        if criteria.resolution is None:
            return abrupt
        is_sampled = criteria.resolution > _UNDERSAMPLED * criteria.steps[self.runs.start]
        return abrupt & (is_sampled | self.are_too_fine(criteria))

    def are_too_fine(self, criteria: Criteria) -> Mask:
        """Whether the stated resolution rules out so narrow a line."""
        return self.width() * criteria.steps[self.runs.start] < _FINEST_LINE * (criteria.resolution or 0)


def weigh(
    rows: Floats, candidates: Spikes, criteria: Criteria, noise_at: NoiseAt, is_absent: Mask
) -> tuple[Mask, Mask]:
    """Of candidates that their edge alone does not decide: which are spikes, and which may be.

    ``is_absent`` tells those that a like spectrum next to theirs lacks.
    """
    profiles = Profiles.of(rows, candidates)
    width, steps = profiles.width(), criteria.steps[candidates.start]
    is_clear, pixels = profiles.stand_clear(), width / candidates.pixel
    is_whole = is_clear & profiles.lack_wings() & (profiles.height > criteria.threshold * candidates.noise)
    compact = is_clear & profiles.are_compact()
    widest = _WIDEST_SHARE * rows.shape[1]
    narrow = is_whole & (pixels < _WIDEST_POSSIBLE) & (width < max(widest, _WIDEST_POSSIBLE))
    # Near an end, the wings cannot be seen.
    narrow &= (candidates.start > FLANK) & (candidates.stop < rows.shape[1] - FLANK)
    smooth = narrow & ~compact & (pixels < _WIDEST_SMOOTH)

    spike = (compact & is_absent) | (is_whole & profiles.are_too_fine(criteria))
    if criteria.width is not None:
        spike |= is_clear & (width * steps < _WIDTH_SLACK * criteria.width)
    asked = ~spike & (narrow | compact)
    narrowest, is_minor = _other_lines(profiles, asked, compact, smooth, noise_at)
    by_lines = compact & (narrowest > _WELL_SAMPLED) & (np.isfinite(narrowest) | (width < _LINE_LIKE))
    by_lines &= profiles.are_no_band_tops()
    by_lines |= smooth & is_minor & (narrowest > _MUCH_NARROWER * width)
    by_lines &= criteria.is_from_array
    if criteria.resolution is not None:
        by_lines &= criteria.resolution > np.maximum(_WELL_SAMPLED, _AS_NARROW * width) * steps
    is_lone = is_absent & (smooth | (narrow & (profiles.height > _STRONG * candidates.noise)))
    spike |= by_lines | (is_lone & (narrowest > _NARROWER * width) & np.isfinite(narrowest))
    is_odd = narrow & (narrowest > _AS_NARROW * width)
    return spike, ~spike & (compact | is_odd | (profiles.cliff() > _CLIFF))


def among_sharp_lines(measured: Floats, cleaned: Floats, spikes: Spikes) -> Mask:
    """Whether lines of a few points and of like height remain without the ``spikes``, as in a gas."""
    from scipy import signal  # slow to import

    run, point = spikes.points()
    heights = np.zeros(len(spikes))
    np.maximum.at(heights, run, (measured - cleaned)[spikes.row[run], point])
    hit, place = np.unique(spikes.row, return_inverse=True)
    lines = (signal.find_peaks(cleaned[row], width=(0, _WELL_SAMPLED))[1] for row in hit)
    return np.array([each["prominences"].max(initial=0) for each in lines])[place] > heights


def _other_lines(
    profiles: Profiles, asked: Mask, compact: Mask, smooth: Mask, noise_at: NoiseAt
) -> tuple[Floats, Mask]:
    """For each candidate ``asked``, the width of the narrowest other line, and whether it is minor.

    Other candidates count as lines unless they are compact, or smooth, minor and few.
    """
    runs, height = profiles.runs, profiles.height
    narrowest, is_minor = np.full(len(runs), np.inf), np.zeros(len(runs), bool)
    for row in np.unique(runs.row[asked]):
        own = slice(*np.searchsorted(runs.row, [row, row + 1]))
        lines = _Lines.of(profiles.rows, row, noise_at)
        held = (lines.top >= runs.start[own, None]) & (lines.top < runs.stop[own, None])
        tallest = lines.height[~held[compact[own] | smooth[own]].any(axis=0)].max(initial=0)
        is_minor[own] = (height[own] < _MINOR * tallest) & (smooth[own].sum() <= _MOST_SMOOTH)
        counts = ~held[compact[own] | (smooth[own] & is_minor[own])].any(axis=0) & ~held
        narrowest[own] = np.where(counts, lines.width, np.inf).min(axis=1, initial=np.inf)
    return narrowest, is_minor


@dataclass(frozen=True)
class _Lines:
    """The clear maxima of one spectrum."""

    top: Integers
    height: Floats
    width: Floats

    @staticmethod
    def of(rows: Floats, row: int, noise_at: NoiseAt) -> "_Lines":
        from scipy import signal  # slow to import

        y = rows[row]
        top, found = signal.find_peaks(y, prominence=_LINE_SHARE * np.ptp(y), width=_NARROWEST_LINE)
        clear = found["prominences"] > _LINE_SIGMAS * noise_at(np.full(len(top), row), top)
        return _Lines(top[clear], found["prominences"][clear], found["widths"][clear])
