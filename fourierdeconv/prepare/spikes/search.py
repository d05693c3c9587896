"""Finding spikes in rows of numbers: ``shape`` proposes them, and ``evidence`` decides which may go."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.grid import bridge_gaps
from ...core.progress import watched
from .detector_noise import DetectorNoise, pixel_sizes
from .evidence import Criteria, Profiles, among_sharp_lines, weigh
from .runs import FLANK, Spikes, replacements
from .shape import REACH, Verdict, heights, is_rough, judge, whole_peaks

_PASSES = 6
_POINTS_AT_ONCE = 500_000
_BAND_SCATTER = 0.06  # of a band's height: by so much its shape differs between neighbours, beyond the noise
_ALIKE = 0.6  # the correlation of slopes above which two spectra hold the same bands
_SLOPE_POINTS = 8
_OFFSETS = np.arange(-REACH, REACH + 1)


@dataclass(frozen=True)
class Findings:
    """Runs that are shown to be spikes, and ``possible`` ones that could as well be sharp bands."""

    sure: Spikes
    possible: Spikes

    @staticmethod
    def joined(parts: "list[Findings]") -> "Findings":
        sure = Spikes.joined([part.sure for part in parts])
        possible = Spikes.joined([part.possible for part in parts])
        return Findings(sure, possible[~possible.touching(sure)])


def search(rows: Floats, neighbours: Integers, criteria: Criteria, forced: Integers) -> Findings:
    """Find the spikes of all rows.

    ``neighbours`` holds, for each row, the numbers of the rows beside it, or -1. ``forced`` holds pairs of
    row and point that count as spikes whatever their shape.
    """
    parts, monitor = [], watched(len(rows))
    count = max(_POINTS_AT_ONCE // rows.shape[1], 1)
    for begin in range(0, len(rows), count):
        numbers = np.arange(begin, min(begin + count, len(rows)))
        values, scale = _normalized(rows[begin : begin + count])
        sizes = pixel_sizes(values) if criteria.pixel is None else np.full(len(values), criteria.pixel)
        for size in np.unique(sizes[scale > 0]):
            alike = (sizes == size) & (scale > 0)
            batch = _Batch(rows, numbers[alike], values[alike], scale[alike], int(size))
            parts.append(batch.find(neighbours, criteria, forced))
        monitor.advance(len(numbers))
    return Findings.joined(parts)


def _normalized(rows: Floats) -> tuple[Floats, Floats]:
    """Gap-free rows that run from 0 to 1, and the range that each had."""
    low, high = rows.min(axis=1), rows.max(axis=1)
    if not (complete := np.isfinite(low) & np.isfinite(high)).all():
        rows, points = rows.copy(), np.arange(rows.shape[1], dtype=float)
        for index in np.flatnonzero(~complete):
            rows[index] = (
                bridge_gaps(points, rows[index]) if np.isfinite(rows[index]).sum() > 2 * FLANK else 0
            )
        return _normalized(rows)
    values = rows - low[:, None]
    values *= 1 / np.where(high > low, high - low, 1)[:, None]
    return values.astype(np.float32), high - low  # precise enough to judge by, and twice as quick


class _Batch:
    """Spectra with one pixel size, from which spikes are peeled pass by pass."""

    def __init__(self, rows: Floats, numbers: Integers, values: Floats, scale: Floats, pixel: int) -> None:
        self.rows, self.numbers, self.scale, self.pixel = rows, numbers, scale, max(pixel, 1)
        self.size, self.margin = values.shape[1], REACH * self.pixel
        self.noise = DetectorNoise.of(values, pixel, -np.fmin.reduce(rows[numbers], axis=1) / scale)
        self.padded = np.concatenate(
            [self._lead_in(values), values, self._lead_in(values[:, ::-1])[:, ::-1]],
            axis=1,
            dtype=values.dtype,
        )
        self.values = self.padded[:, self.margin : -self.margin]

    def _lead_in(self, values: Floats) -> Floats:
        """A straight continuation before the first point, which a spike there does not tilt."""
        edge = values[:, : 9 * self.pixel]
        slope = np.median(np.diff(edge), axis=1, keepdims=True)
        start = np.median(edge - slope * np.arange(edge.shape[1]), axis=1, keepdims=True)
        return start + slope * np.arange(-self.margin, 0)

    def find(self, neighbours: Integers, criteria: Criteria, forced: Integers) -> Findings:
        """Single points are searched first: whatever the noise says, the data may not be resampled."""
        beside = neighbours[self.numbers] if neighbours.size else neighbours
        forced = forced[np.isin(forced[:, 0], self.numbers)]
        row, point = np.searchsorted(self.numbers, forced[:, 0]), forced[:, 1]
        by_hand = self._whole_peaks(row, point)
        may_be_gas = not criteria.is_from_array and criteria.resolution is None
        measured = self.values.copy() if may_be_gas else None
        resampled, self.pixel = self.pixel, 1
        sure, candidates = self._peel(beside, criteria)
        if resampled > 1 and criteria.is_from_array:
            self.pixel = resampled
            _, wider = self._peel(beside, criteria)
            candidates = [*candidates, *wider]
        left = Spikes.joined(candidates)
        left = left[~left.touching(sure)]
        is_spike, is_possible = weigh(
            self.values, left, criteria, self._noise_at, self._is_absent(left, beside)
        )
        chosen = left.holding(row, point)
        is_spike[chosen[chosen >= 0]] = True
        possible = left[is_possible & ~is_spike]
        if measured is not None:
            is_line = among_sharp_lines(measured, self.values, sure)
            sure, possible = sure[~is_line], Spikes.joined([possible, sure[is_line]])
        sure = Spikes.joined([sure, left[is_spike], by_hand[chosen < 0]])
        return Findings(self._in_callers_terms(sure), self._in_callers_terms(possible))

    def _peel(self, beside: Integers, criteria: Criteria) -> tuple[Spikes, list[Spikes]]:
        """Replace what its own shape proves to be a spike. Returns that, and the other candidates."""
        found, candidates = Spikes.joined([]), []
        row, point = self._suspects(criteria.threshold)
        for _ in range(_PASSES):
            windows, sigma = self._windows(row, point)
            rough = is_rough(windows, criteria.threshold)
            row, point, sigma = row[rough], point[rough], sigma[rough]
            verdict, on_shared_band = self._judge(
                row, point, windows[rough], sigma, beside, criteria.threshold
            )
            spikes = self._spikes(row, point, sigma, verdict)
            is_sure = verdict.is_spike & (self.pixel == 1)
            profiles = Profiles.of(self.values, spikes[is_sure])
            is_sure[is_sure] = profiles.are_abrupt(criteria) | on_shared_band[is_sure]
            # Only suspects that had a spike in their window can be judged otherwise once it is gone.
            place = row * self.padded.shape[1] + point
            done, reach = place[is_sure], REACH * self.pixel
            again = np.searchsorted(done, place + reach) > np.searchsorted(done, place - reach)
            candidates.append(spikes[verdict.is_spike & ~again])
            if not is_sure.any():
                break
            found = Spikes.joined([found, spikes[is_sure]])
            changed = found[np.isin(found.row, row[is_sure])]
            run, replaced = changed.points()
            self.values[changed.row[run], replaced] = replacements(self.values, changed)
            row, point = row[again & ~is_sure], point[again & ~is_sure]
        return found, candidates

    def _judge(
        self,
        row: Integers,
        point: Integers,
        windows: Floats,
        sigma: Floats,
        beside: Integers,
        threshold: float,
    ) -> tuple[Verdict, Mask]:
        """The verdict on suspects, and which of its spikes stand on a band that the neighbours show."""
        verdict = judge(windows, threshold)
        # A band cut by the end of the spectrum stands as abruptly as a spike, until it is mirrored.
        columns = self._mirrored_columns(point)
        mirrored = self.values[row[:, None], columns] / sigma[:, None]
        at_end = verdict.is_spike & (np.minimum(point, self.size - 1 - point) < 5 * self.pixel)
        if at_end.any():
            verdict.is_spike[at_end] = judge(mirrored[at_end], threshold).is_spike
        if not beside.size:
            return verdict, np.zeros(len(row), bool)
        others = self._beside(beside[row], columns) / (self.scale[row] * sigma)[:, None, None]
        return verdict, _consult(verdict, mirrored, others, threshold)

    def _is_absent(self, candidates: Spikes, beside: Integers) -> Mask:
        """Whether a neighbour that otherwise resembles the spectrum lacks each candidate.

        None of them is shared, but among unrelated spectra that says nothing.
        """
        if not beside.size or not len(candidates):
            return np.zeros(len(candidates), bool)
        hit, place = np.unique(candidates.row, return_inverse=True)
        own = self.values[hit]
        run, point = candidates.points()
        own[place[run], point] = replacements(self.values, candidates)
        own = _bands_of(own)
        is_alike = np.zeros(len(hit), bool)
        for others in beside[hit].T:
            asked = np.flatnonzero(~is_alike & (others >= 0))
            likeness = (own[asked] * _bands_of(self.rows[others[asked]])).sum(axis=1)
            is_alike[asked] = likeness > _ALIKE
        return is_alike[place]

    def _whole_peaks(self, row: Integers, point: Integers) -> Spikes:
        """The peaks at given points, whatever their shape."""
        near = np.clip(point[:, None] + np.arange(-self.pixel, self.pixel + 1), 0, self.size - 1)
        point = near[np.arange(len(row)), self.values[row[:, None], near].argmax(axis=1)]
        windows, sigma = self._windows(row, point)
        return self._spikes(row, point, sigma, whole_peaks(windows))

    def _noise_at(self, row: Integers, point: Integers) -> Floats:
        return self.noise.at(row, point, self.values[row, point])

    def _suspects(self, threshold: float) -> tuple[Integers, Integers]:
        """Points that rise above shifted copies of their spectrum by more than the noise allows."""

        def shifted(pixels: int) -> Floats:
            return self.padded[:, self.margin + pixels * self.pixel :][:, : self.size]

        bound = self.noise.least(self.size) * np.float32(0.8 * threshold)
        near = self.values - (shifted(-1) + shifted(1)) / 2
        far = self.values - (shifted(-3) + shifted(3) + shifted(-4) + shifted(4)) / 4
        row, point = np.divmod(
            np.flatnonzero((near > bound) | ((far > bound) & (3 * near > bound))), self.size
        )
        here = near[row, point]
        before, after = (near[row, np.clip(point + side, 0, self.size - 1)] for side in (-1, 1))
        is_top = (here >= before) & (here >= after)
        return row[is_top], point[is_top]

    def _windows(self, row: Integers, point: Integers) -> tuple[Floats, Floats]:
        """The pixels around points in units of the noise, and that noise."""
        windows = self.padded[row[:, None], point[:, None] + self.margin + _OFFSETS * self.pixel]
        level = np.sort(windows[:, REACH - 4 : REACH + 5])[:, 4]
        sigma = self.noise.at(row, point, level)
        return windows / sigma[:, None], sigma

    def _mirrored_columns(self, point: Integers) -> Integers:
        last = self.size - 1
        return last - np.abs(last - np.abs(point[:, None] + _OFFSETS * self.pixel))

    def _beside(self, others: Integers, columns: Integers) -> Floats:
        """The same pixels in neighbouring spectra; NaN for those that are absent, blank or have gaps."""
        windows = self.rows[others[:, :, None], columns[:, None, :]]
        with np.errstate(invalid="ignore"):
            swing = np.abs(windows - windows[..., :1]) @ np.ones(len(_OFFSETS))
        windows[(others < 0) | (swing == 0) | ~np.isfinite(swing)] = np.nan
        return windows

    def _spikes(self, row: Integers, point: Integers, sigma: Floats, verdict: Verdict) -> Spikes:
        start = np.maximum(point + (verdict.first - 1) * self.pixel + 1, 0)
        stop = np.minimum(point + (verdict.last + 1) * self.pixel, self.size)
        return Spikes(row, start, stop, sigma, np.full(len(row), self.pixel))

    def _in_callers_terms(self, spikes: Spikes) -> Spikes:
        noise = spikes.noise * self.scale[spikes.row]
        return Spikes(self.numbers[spikes.row], spikes.start, spikes.stop, noise, spikes.pixel)


def _consult(verdict: Verdict, windows: Floats, others: Floats, threshold: float) -> Mask:
    """Revise a verdict in the light of the same windows in neighbouring spectra. Returns what they share."""
    present = np.isfinite(others[..., 0])
    count = present.sum(axis=1)
    own = heights(windows[:, None], verdict)
    echoes = (heights(others, verdict) > np.maximum(0.25 * own, 2.5)).sum(axis=1)
    is_shared = echoes >= np.clip(count, 1, 2)
    verdict.is_spike &= ~is_shared

    # A spike on a sharp band shows once the band, as the neighbours have it, is taken away.
    doubtful = np.flatnonzero(is_shared & (count >= 2))
    ordered = np.sort(others[doubtful] - others[doubtful].min(axis=-1, keepdims=True), axis=1)
    each = np.arange(len(doubtful))
    band = (ordered[each, (count[doubtful] - 1) // 2] + ordered[each, count[doubtful] // 2]) / 2
    basis = np.stack([band, np.gradient(band, axis=1), 0 * band + 1, 0 * band + _OFFSETS], axis=-1)
    weights = np.ones(band.shape)
    for _ in range(3):  # reweighted, so that the spike does not pull the fit
        weighted = basis.transpose(0, 2, 1) * weights[:, None, :]
        factors = np.linalg.solve(weighted @ basis + 1e-9 * np.eye(4), weighted @ windows[doubtful, :, None])
        rest = windows[doubtful] - (basis @ factors)[..., 0]
        weights = 1 / (1 + (rest / 3) ** 2)
    spread = np.hypot(
        1.15, _BAND_SCATTER * np.abs(factors[:, 0, 0]) * band[:, REACH - 1 : REACH + 2].max(axis=1)
    )
    rest /= spread[:, None]
    rough = is_rough(rest, threshold)
    verdict.revise(doubtful[rough], judge(rest[rough], threshold))
    return is_shared


def _bands_of(rows: Floats) -> Floats:
    """Unit vectors of the slopes over a few points, in which bands show and backgrounds do not."""
    slopes = np.nan_to_num(rows[:, _SLOPE_POINTS:] - rows[:, :-_SLOPE_POINTS], posinf=0, neginf=0)
    slopes -= slopes.mean(axis=1, keepdims=True)
    return slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-30)
