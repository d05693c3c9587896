"""Following each band through a series or map.

Every spectrum is first fitted from the model, as one batch. The fits are then settled in waves, outwards from
the spectrum that the model describes best. One that agrees with its settled neighbour stands as it is. Any
other is fitted again from where the bands are expected, with the absent ones held in place.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ..model.identity import by_band, dissimilarity, matched
from ..model.layout import AREA, POSITION, WIDTH
from ..solver.levenberg_marquardt import Solver
from .spectra import Fits, StackBlock
from .tracks import Tracks

_FIRST_ITERATIONS = 60  # a fit that needs more has usually lost its way
_WAVE_ITERATIONS = 40
_FIRST_SHARE = 0.7  # of the progress
_PRESENT = 7.0  # errors from zero, with all forms known; a fainter band cannot be placed
_PLAIN = 20.0  # the same by the rough measure, which spares a closer look
_UNSEEN = 2.0  # likewise, for a band of fixed form, which needs no placing
_CLEAR, _PRECISE = 4.0, 15.0  # errors from zero, with all else fitted
_NEAR, _CROWDED = 0.3**2, 0.8**2  # as unlikeness
_SUSPECT_RSS = 2.0  # times a neighbour's
_DECISIVE = 40.0  # the gain in chi-square for which a band may leave its track
_MOST_WAVES = 400
_FIRST_LEAP, _MOST_LEAP_WITH_CARE = 0.06, 16  # in spectra
_SMOOTH, _FEW = 0.9, 100  # the likeness of neighbours below which they jump; spectra too few to tell
_ALIKE = 0.6  # one less the correlation of two spectra whose bands lie within about a width of each other
_MOST_DONORS = 256  # in one round of recovering lost bands, which keeps its cost linear
_ALWAYS_ORDERED = 16  # fewer spectra cannot show that they are not


def follow(
    spectra: StackBlock, shape: tuple[int, ...], solver: Solver, report: Callable[[float], None]
) -> Fits:
    """Fit a block of this shape. ``report`` hears each further part of the work done, and may raise."""
    rows = np.flatnonzero(spectra.exist)
    first = replace(
        solver,
        max_iterations=min(solver.max_iterations, _FIRST_ITERATIONS),
        watch=lambda finished: report(_FIRST_SHARE * finished / len(rows)),
    )
    fits = spectra.solve_first(first)
    fits.free = matched(spectra.layout, fits.free)
    fits = fits[np.maximum(np.cumsum(spectra.exist) - 1, 0)]
    solver = replace(solver, watch=lambda _: report(0))
    # Waves are small, so each step costs much. They only decide, and one batch finishes all their fits.
    rough = replace(solver, max_iterations=min(solver.max_iterations, _WAVE_ITERATIONS), tolerance=1e-5)
    follower = _Follower(spectra, fits, rough)
    follower.run(shape, lambda settled: report((1 - _FIRST_SHARE) * settled / len(rows)))
    follower.recover_lost_bands()
    fits, rows = follower.fits, np.flatnonzero(follower.is_rough)
    finished = spectra.solve(replace(solver, first_damping=1e-5), rows, fits.free[rows], fits.held[rows])
    finished.iterations += fits.iterations[rows]
    fits[rows] = finished
    if (is_rigid := follower.has_free_area & ~follower.can_fade).any():
        rows = np.flatnonzero(spectra.exist)
        fits.held[rows] |= is_rigid & (spectra.rough_z_scores(rows, fits[rows]) < _UNSEEN)
    return fits


class _Follower:
    def __init__(self, spectra: StackBlock, fits: Fits, solver: Solver) -> None:
        self.spectra, self.layout, self.fits, self.solver = spectra, spectra.layout, fits, solver
        self.tracks = Tracks.at(self.layout, self.layout.expand(spectra.starts).copy())
        self.usual_rss = np.full(len(fits.rss), np.inf)
        # Where spectra keep defying their neighbours, small steps gain nothing and cost much.
        self.leap = _FIRST_LEAP
        self.usual_size = spectra.exact_rss + 1e-300
        self.is_rough = np.zeros(len(fits.rss), bool)
        is_free = np.append(self.layout.expansion.any(axis=0), False)[self.layout.index]
        self.has_free_area = is_free[:, AREA]
        # A band of fixed form cannot wander where it is absent.
        self.can_fade = self.has_free_area & np.delete(is_free, AREA, axis=1).any(axis=1)

    def run(self, shape: tuple[int, ...], report: Callable[[int], None]) -> None:
        from scipy import ndimage  # slow to import

        exist = self.spectra.exist
        autocorrelation = 1.0 if exist.sum() <= _ALWAYS_ORDERED else self.spectra.autocorrelation(shape)
        is_ordered = autocorrelation > min(0.4, 5 / np.sqrt(exist.sum()))
        anchor = self._anchor(is_ordered)
        self._settle(anchor, anchor, np.zeros(1), lambda calm, _: np.ones_like(calm))
        if autocorrelation < _SMOOTH and exist.sum() > _FEW:
            self.leap = 2.0 * _MOST_LEAP_WITH_CARE
        report(1)
        waiting = exist.copy()
        waiting[anchor] = False
        stride, reach = (max(shape) / _MOST_WAVES, 2.0) if is_ordered else (np.inf, np.inf)
        while waiting.any():
            settled = exist & ~waiting
            distance, nearest = ndimage.distance_transform_edt(~settled.reshape(shape), return_indices=True)
            distance, nearest = distance.ravel(), np.ravel_multi_index(tuple(nearest), shape).ravel()
            closest = distance[waiting].min()
            rows = np.flatnonzero(waiting & (distance < closest + max(reach, stride, self.leap)))

            def chosen(
                calm: Mask, sound: Mask, rows: Integers = rows, far: Floats = distance - closest
            ) -> Mask:
                """Those next in line, and those that calm fits join to them: no bands crossed on the way."""
                next_in_line = (far[rows] < max(0.5, self.leap)) | (
                    (far[rows] < stride) & (sound | (not is_ordered))
                )
                joined = ~waiting
                joined[rows] = calm | next_in_line
                groups = ndimage.label(joined.reshape(shape))[0].ravel()[rows]
                return np.isin(groups, groups[next_in_line])

            done = self._settle(rows, nearest[rows], distance[rows] * is_ordered, chosen)
            waiting[done] = False
            report(len(done))
            reach = (
                4 * reach
                if len(done) > 0.8 * len(rows)
                else max(1.0, np.median(distance[done]) - closest + 1)
            )

    def recover_lost_bands(self) -> None:
        """A fit that lacks a band, and is far worse than that of the likest spectrum, starts from there."""
        spectra, fits, layout = self.spectra, self.fits, self.layout
        lacks = (fits.held | (layout.expand(fits.free)[:, layout.index[:, AREA]] == 0)).any(axis=1)
        lost, donors = np.flatnonzero(spectra.exist & lacks), np.flatnonzero(spectra.exist & ~lacks)
        if not (len(lost) and len(donors) and self.can_fade.any()):
            return
        bins, nearest_so_far = spectra.binned, np.full(len(lost), np.inf)
        bins = bins - np.median(bins, axis=1, keepdims=True)
        bins /= np.linalg.norm(bins, axis=1, keepdims=True) + 1e-300
        while len(lost) and len(donors):
            donors = donors[:: 1 + len(donors) // _MOST_DONORS]
            likeness = bins[lost] @ bins[donors].T
            donor, distance = donors[likeness.argmax(axis=1)], 1 - likeness.max(axis=1)
            brighter = np.maximum(self.usual_size[lost] / self.usual_size[donor], 1)
            is_tried = fits.rss[lost] > _SUSPECT_RSS * brighter * (fits.rss + 1e6 * spectra.exact_rss)[donor]
            is_tried &= distance < np.minimum(_ALIKE, nearest_so_far / 2)
            rows, nearest_so_far = lost[is_tried], np.where(is_tried, distance, nearest_so_far)
            if not len(rows):
                return
            expected = layout.expand(fits.free[donor[is_tried]])
            other, _ = self._refit(rows, fits[rows], expected, np.zeros_like(fits.held[rows]))
            is_better = other.rss < fits.rss[rows] / _SUSPECT_RSS
            donors = rows[is_better]
            fits[donors], self.is_rough[donors] = other[is_better], True
            lost, nearest_so_far = (each[~np.isin(lost, donors)] for each in (lost, nearest_so_far))

    def _anchor(self, is_ordered: bool) -> Integers:
        """The first spectrum that is about as like the model as any; without an order, a typical one."""
        layout, rows = self.layout, np.flatnonzero(self.spectra.exist)
        fits = self.fits[rows]
        found, strong = (
            by_band(layout, layout.expand(fits.free)),
            self.spectra.rough_z_scores(rows, fits) > _PRESENT,
        )
        wanted = by_band(layout, layout.values[None]) if is_ordered else np.median(found, axis=0)
        cost = np.where(strong, np.minimum(dissimilarity(found, wanted), 0.5), 0.5).mean(axis=1)
        return rows[[np.argmax(cost <= cost.min() + 0.02 * is_ordered)]]

    def _settle(
        self, rows: Integers, parents: Integers, steps: Floats, choose: Callable[[Mask, Mask], Mask]
    ) -> Integers:
        """Fit ``rows`` in the light of their ``parents``, and keep and return what ``choose`` picks."""
        layout, tracks, fits = self.layout, self.tracks[parents], self.fits[rows]
        expected = tracks.expected(layout, steps)
        fits.free = matched(layout, fits.free, expected)
        strong = (self.spectra.rough_z_scores(rows, fits) > _PLAIN) | ~self.can_fade
        clear, vague = np.ones_like(strong), np.zeros_like(strong)
        drifting = np.asarray(tracks.drifting(layout).any(axis=1, keepdims=True))
        as_it_is = fits.converged & strong.all(axis=1) & ~tracks.absent.any(axis=1)
        as_it_is &= ~(drifting & self._crowded(fits)).any(axis=1) | (self.leap > _MOST_LEAP_WITH_CARE)
        calm, sound = self._is_calm(fits, expected), self._is_sound(rows, parents, fits)
        as_it_is &= calm | sound if self.leap > 2 else calm & sound
        if len(again := np.flatnonzero(~as_it_is)):
            own, z_scores = self._refit(rows[again], fits[again], expected[again], tracks.absent[again])
            # In a crossing, a fit that is not precise would lead the tracks astray.
            crossing = drifting[again] & self._crowded(own) & ~tracks.absent[again]
            vague[again] = crossing & (crossing & (own.held | (z_scores < _PRECISE))).any(
                axis=1, keepdims=True
            )
            fits[again], clear[again] = (
                own,
                (~own.held & ~vague[again] & (z_scores > _CLEAR)) | ~self.can_fade,
            )
        sound = self._is_sound(rows, parents, fits)
        calm = self._is_calm(fits, tracks.values) & sound & (fits.held == tracks.absent).all(axis=1)
        calm &= ~(vague & (tracks.age == 0)).any(axis=1)  # learn all that there is before a crossing
        kept = choose(calm, sound)
        foreseen = (sound & self._is_calm(fits, expected)) | vague.any(axis=1)
        taught = np.asarray((clear | (fits.held & ~vague)).all(axis=1))
        growth = 2.0 if foreseen[kept].mean() < 0.9 else 1.3 if taught[kept].mean() < 0.9 else 0.9
        self.leap = float(np.clip(growth * self.leap, _FIRST_LEAP, 1e6))
        done, parents = rows[kept], parents[kept]
        self.fits[done] = fits = fits[kept]
        self.is_rough[done] = ~as_it_is[kept]
        self.tracks[done] = tracks[kept].after(
            layout, steps[kept], layout.expand(fits.free), clear[kept], fits.held & ~vague[kept]
        )
        # One bad spectrum must not excuse the next.
        self.usual_rss[done] = np.minimum(
            fits.rss + 1e6 * self.spectra.exact_rss[done], 1.5 * self.usual_rss[parents]
        )
        return done

    def _is_sound(self, rows: Integers, parents: Integers, fits: Fits) -> Mask:
        brighter = np.maximum(self.usual_size[rows] / self.usual_size[parents], 1)
        return fits.rss <= _SUSPECT_RSS * brighter * self.usual_rss[parents]

    def _is_calm(self, fits: Fits, reference: Floats) -> Mask:
        """Whether no band moved far enough to be taken for another."""
        found, before = by_band(self.layout, self.layout.expand(fits.free)), by_band(self.layout, reference)
        allowed = np.clip(_room(before) / 9, _NEAR, 1.0)
        return np.asarray(((dissimilarity(found, before) < allowed) | fits.held).all(axis=1))

    def _crowded(self, fits: Fits) -> Mask:
        bands = by_band(self.layout, self.layout.expand(fits.free))
        return _room(bands) < _CROWDED

    def _refit(self, rows: Integers, first: Fits, expected: Floats, absent: Mask) -> tuple[Fits, Floats]:
        """The fits from the ``expected`` bands, or the ``first`` where much better; and their strengths."""
        spectra, layout = self.spectra, self.layout
        starts = spectra.with_areas_fitted(self.solver, rows, expected[:, layout.free])
        fits, z_scores, variance = self._with_absent_held(rows, starts, expected, absent, absent)
        gain = fits.rss - first.rss
        # Where a band is absent, using it to mend a neighbour's shape gains something too.
        needed = np.where(fits.held.any(axis=1), 0.3 * fits.rss, 0.0)
        better = np.flatnonzero(
            gain > np.maximum(_DECISIVE * variance, needed) + 1e6 * spectra.exact_rss[rows]
        )
        if len(better):
            weak = (spectra.judge(rows[better], first[better])[0] < _PRESENT) & self.can_fade
            starts = np.where(
                layout.nonlinear_parameters_of(weak), expected[better][:, layout.free], first.free[better]
            )
            other, its_z_scores, _ = self._with_absent_held(
                rows[better], starts, expected[better], weak, absent[better]
            )
            wins = other.rss < fits.rss[better]
            fits[better[wins]], z_scores[better[wins]] = other[wins], its_z_scores[wins]
        return fits, z_scores

    def _with_absent_held(
        self, rows: Integers, starts: Floats, expected: Floats, absent: Mask, was_absent: Mask
    ) -> tuple[Fits, Floats, Floats]:
        """Fit, set free the bands that have appeared, and hold those that have faded."""
        spectra, layout = self.spectra, self.layout
        starts = np.clip(starts, layout.low, layout.high)
        absent = absent | (self.can_fade & (layout.expand(starts)[:, layout.index[:, AREA]] == 0))
        fits = self._solve(rows, starts, absent, expected)
        alone, z_scores, variance = spectra.judge(rows, fits)
        for may_appear in (True, False, False):
            found, wanted = by_band(layout, layout.expand(fits.free)), by_band(layout, expected)
            strayed = (z_scores < _CLEAR) & _has_strayed(found, wanted)
            lacking = (alone < _PRESENT) | (strayed & np.isfinite(alone))
            lacking |= _is_impostor(found, wanted, was_absent)
            stays_away = ((z_scores < _PRESENT) & np.isfinite(alone)) | (not may_appear)
            held = np.where(fits.held, stays_away, lacking)
            held &= self.can_fade
            changed = np.flatnonzero((held != fits.held).any(axis=1))
            if not len(changed):
                break
            starts = np.where(layout.nonlinear_parameters_of(held), expected[:, layout.free], fits.free)[
                changed
            ]
            starts = spectra.with_areas_fitted(self.solver, rows[changed], starts)
            fits[changed] = self._solve(rows[changed], starts, held[changed], expected[changed])
            alone[changed], z_scores[changed], variance[changed] = spectra.judge(rows[changed], fits[changed])
        return fits, z_scores, variance

    def _solve(self, rows: Integers, starts: Floats, held: Mask, expected: Floats) -> Fits:
        fits = self.spectra.solve(self.solver, rows, starts, held)
        swapped = matched(self.layout, fits.free, expected)
        keeps_held = ~((swapped != fits.free) & self.layout.nonlinear_parameters_of(held)).any(axis=1)
        fits.free[keeps_held] = swapped[keeps_held]
        return fits


def _room(bands: Floats) -> Floats:
    """For each of (problems, bands, parameter), how unlike it is to the likelier of its two neighbours."""
    order = np.argsort(bands[..., POSITION], axis=1)
    ordered = np.take_along_axis(bands, order[..., None], axis=1)
    gaps = np.pad(dissimilarity(ordered[:, 1:], ordered[:, :-1]), ((0, 0), (1, 1)), constant_values=np.inf)
    return np.take_along_axis(np.minimum(gaps[:, 1:], gaps[:, :-1]), np.argsort(order, axis=1), axis=1)


def _is_impostor(found: Floats, wanted: Floats, was_absent: Mask) -> Mask:
    """Bands that left their place to be something else: background, or a patch on a larger band's shape."""
    position, width, area = (found[..., kind] for kind in (POSITION, WIDTH, AREA))
    has_left = np.abs(position - wanted[..., POSITION]) > wanted[..., WIDTH]
    is_under = np.abs(position[:, :, None] - position[:, None]) < 0.6 * width[:, None]
    is_under &= np.abs(area[:, :, None]) < 0.5 * np.abs(area[:, None])
    return has_left & ((was_absent & is_under.any(axis=2)) | (width > 2 * wanted[..., WIDTH]))


def _has_strayed(found: Floats, wanted: Floats) -> Mask:
    shift = np.abs(found[..., POSITION] - wanted[..., POSITION]) / wanted[..., WIDTH]
    return (shift > 0.75) | (np.abs(np.log(found[..., WIDTH] / wanted[..., WIDTH])) > np.log(2.5))
