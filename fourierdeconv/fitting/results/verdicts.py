"""Flagging the bands that are absent, and the fits and errors that are not to be trusted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.flags import (
    AT_BOUND,
    CONCERNED,
    NOT_DETERMINED,
    OF_SINGLE_BANDS,
    BandFlag,
    StatusFlag,
    any_of,
    flags_where,
)
from ..errors.covariance import Covariance, Linearization
from ..model.layout import AREA, POSITION, SHAPE, WIDTH, Layout

_SURE_AREA = 3.5  # z-score of an area that noise seldom reaches
_SURE_IN_PLACE = 4.5  # the same at a known position and width; a roaming band reaches about 4 in noise alone
_SURE_SHARE = 15.0  # z-score above which a band's area is its own, however close a neighbour lies
_SUM_KNOWN = 0.25  # the error of two bands' sum over that of one, below which they trade area
_SUBSTANTIAL = (
    20.0  # z-score, were all else known; the data then hold something there, whichever band owns it
)
_PLAIN_AREA = 10.0  # z-score; a band of this area should have been placed
_LIKE_WIDTH = 2.0  # a ratio of widths; bands that differ by more show as two even at one position
_UNEXPLAINED = 2.0  # reduced chi-square


def spread_to_tied(layout: Layout, flags: Mask) -> Mask:
    """Flags on free parameters, as flags on all parameters."""
    return flags @ (layout.expansion != 0)


@dataclass
class FittedBands:
    """``values`` and their covariance ``matrix`` are of all parameters; ``held`` marks absent bands.

    ``smooth`` and ``visible`` are as ``stand_out`` gives them. ``alone`` is each area over the error that
    it would have if every other parameter were known.
    """

    layout: Layout
    values: Floats
    matrix: Floats
    covariance: Covariance
    held: Mask
    smooth: Mask
    visible: Mask
    alone: Floats
    x: Floats

    def of(self, kind: int) -> Floats:
        return self.values[:, self.layout.index[:, kind]]

    @cached_property
    def area_error(self) -> Floats:
        areas = self.layout.index[:, AREA]
        return np.sqrt(np.maximum(self.matrix[:, areas, areas], 0))

    @cached_property
    def vanished(self) -> Mask:
        """Without noise, a band that is not needed ends at rounding error."""
        area = np.abs(self.of(AREA))
        is_free = self.layout.expansion[:, self.layout.index[:, AREA]].any(axis=0)
        return is_free & (area <= 1e-9 * area.sum(axis=1, keepdims=True))

    @cached_property
    def faint(self) -> Mask:
        """Bands that noise could have made. A large error that only overlap causes does not count."""
        index, area = self.layout.index, np.abs(self.of(AREA))
        faint = (area < _SURE_AREA * self.area_error) & ~self.visible
        rows, bands = np.nonzero(faint)
        has = index[bands] >= 0
        own = self.matrix[rows[:, None, None], index[bands, :, None], index[bands, None, :]]
        errors = np.sqrt(np.maximum(np.einsum("bii->bi", own), 0))
        scale = np.divide(has, errors, out=np.zeros(errors.shape), where=errors > 0)
        correlation = np.nan_to_num(own * scale[:, :, None] * scale[:, None, :])
        np.einsum("bii->bi", correlation)[...] = 1 + 1e-9
        in_place = errors[:, AREA] / np.sqrt(np.abs(np.linalg.inv(correlation)[:, AREA, AREA]))
        least = np.maximum(_SURE_IN_PLACE * in_place, errors[:, AREA])
        # Misfit has widened the errors already.
        faint[rows, bands] = area[rows, bands] < np.where(self.smooth[rows], 3 * in_place, least)
        return faint | self.vanished | self.held

    @cached_property
    def twin(self) -> Integers:
        """For each band, one that it overlaps so much that little but their sum is known; else -1.

        The valley of the sum of squares is then curved, and the errors at its ends far too small.
        """
        area, error, areas = np.abs(self.of(AREA)), self.area_error, self.layout.index[:, AREA]
        twin = np.full(area.shape, -1)
        rows, bands = np.nonzero((area < _SURE_SHARE * error) & ~self.held)
        own, each = (rows, bands), np.arange(len(rows))
        position, width = self.of(POSITION), self.of(WIDTH)
        apart = 2 * np.abs(position[rows] - position[own][:, None]) / (width[rows] + width[own][:, None])
        together = error[own][:, None] ** 2 + error[rows] ** 2
        together += 2 * self.matrix[rows[:, None], areas[bands, None], areas]
        sum_known = together < (_SUM_KNOWN * error[own][:, None]) ** 2
        # Misfit widens errors without bending the valley.
        strength = (area[own] / error[own] * np.where(self.visible[own], 4, 1))[:, None]
        close = sum_known & (apart < 1) & (strength < np.interp(apart, [0.3, 0.6, 1], [_SURE_SHARE, 7, 3]))
        close |= (apart < 0.25) & (strength < 3)
        close &= ~self.held[rows] & ~self.vanished[rows]
        close[each, bands] = False
        found = close.any(axis=1)
        other = np.where(close, apart, np.inf).argmin(axis=1)[found] if found.any() else each[:0]
        twin[rows[found], other], twin[rows[found], bands[found]] = bands[found], other
        return twin

    @cached_property
    def missing(self) -> Mask:
        """The bands that were not found. A faint one that overlap alone may hide is in doubt instead."""
        is_entangled = (self.twin >= 0) | (self.alone > _SUBSTANTIAL)
        is_entangled |= self._by_parameter(self.covariance.undetermined).any(axis=-1)
        return self.held | self.vanished | (self.of(AREA) == 0) | (self.faint & ~is_entangled)

    def hidden(self, missing: Mask) -> Mask:
        """The ``missing`` bands that were expected within the half width of a found band of like width.

        Two such bands merge into one, so the fit cannot show that one of them is absent.
        """
        rows, bands = np.nonzero(missing)
        position, width = self.of(POSITION)[rows], self.of(WIDTH)[rows]
        started = np.array([(band.position, band.width) for band in self.layout.bands])[bands].T
        ended = self.of(POSITION)[missing], self.of(WIDTH)[missing]
        hidden = np.zeros(missing.shape, dtype=bool)
        for own_position, own_width in (started, ended):
            covers = ~missing[rows] & (np.abs(position - own_position[:, None]) < width / 2)
            covers &= np.abs(np.log(width / own_width[:, None])) < np.log(_LIKE_WIDTH)
            hidden[rows, bands] |= covers.any(axis=1)
        return hidden

    def _by_parameter(self, flags: Mask) -> Mask:
        """Flags on free parameters, over (problems, bands, parameter of the band)."""
        return spread_to_tied(self.layout, flags)[:, self.layout.index] & (self.layout.index >= 0)

    def band_flags(self, *, singly: bool) -> Integers:
        """Unless bands count ``singly``, only those without any area are absent."""
        layout, position, area = self.layout, self.of(POSITION), np.abs(self.of(AREA))
        missing = self.missing if singly else self.held | self.vanished | (area == 0)
        at_bound = self._by_parameter(self.covariance.at_bound) & ~missing[..., None]
        undetermined = self._by_parameter(self.covariance.undetermined) & ~missing[..., None]
        is_determined = ~missing & ~undetermined.any(axis=-1)
        is_seen = (
            self.held & (area > _SURE_IN_PLACE * self.area_error) & (self.area_error > 0) & ~self.vanished
        )
        is_plain = is_seen & (area > _PLAIN_AREA * self.area_error)
        is_single = is_determined & (self.twin < 0)
        is_hidden = self.hidden(missing) & ~is_plain & singly
        masks = {
            BandFlag.ABSENT: missing & ~is_seen & ~is_hidden,
            BandFlag.FAINT: is_seen & ~is_plain & ~is_hidden,
            BandFlag.NOT_PLACED: is_plain,
            BandFlag.HIDDEN: is_hidden,
            BandFlag.VANISHED: self.vanished & ~self.held & ~is_hidden,
            BandFlag.HELD: self.held,
            BandFlag.TOO_CLOSE: is_determined & (self.twin >= 0),
            BandFlag.NOT_RESOLVED: is_single & self.faint,
            BandFlag.AREA_UNCERTAIN: is_single & ~self.faint & (area < 2 * self.area_error),
            BandFlag.OUTSIDE_RANGE: ~missing & ((position < self.x[0]) | (position > self.x[-1])),
        }
        for kinds, own in ((AT_BOUND, at_bound), (NOT_DETERMINED, undetermined)):
            parts = [*(own[..., kind] for kind in (POSITION, WIDTH, AREA)), own[..., SHAPE:].any(axis=-1)]
            masks |= dict(zip(kinds, parts, strict=True))
        flags = flags_where(masks)
        for row, band in zip(*np.nonzero(at_bound.any(axis=-1)), strict=True):
            flags[row, band] |= int(self._why_stopped(row, layout.index[band, at_bound[row, band].argmax()]))
        return flags

    def _why_stopped(self, row: int, place: int) -> BandFlag:
        layout, x, value = self.layout, self.x, self.values[row, place]
        step = np.median(np.diff(x))
        if layout.kind[place] == POSITION and not x[0] + step < value < x[-1] - step:
            return BandFlag.STOPPED_BY_REGION_END
        if layout.kind[place] == WIDTH and value < 2 * step:
            return BandFlag.STOPPED_BY_POINT_SPACING
        if layout.kind[place] == WIDTH and value > 0.5 * np.ptp(x):
            return BandFlag.STOPPED_BY_REGION_WIDTH
        if layout.name(place) in layout.bands[layout.owner[place]].bounds:
            return BandFlag.STOPPED_BY_GIVEN_BOUND
        return BandFlag.STOPPED_BY_SHAPE_LIMIT

    def status_flags(
        self, band_flags: Integers, converged: Mask, noise: Floats, chi_square: Floats, *, singly: bool
    ) -> Integers:
        """Unless bands count ``singly``, close and unresolved ones raise no doubt."""
        layout = self.layout
        gone = np.pad(self.vanished | self.held, ((0, 0), (0, 1)))
        undetermined = self.covariance.undetermined & ~gone[:, layout.owner[layout.free]]
        is_empty = (self.vanished & ~self.held).all(axis=1)
        masks = {
            StatusFlag.NOT_CONVERGED: ~converged,
            StatusFlag.NOT_DETERMINED: undetermined.any(axis=1),
            StatusFlag.EVERY_BAND_VANISHED: is_empty & ~(singly & (chi_square < _UNEXPLAINED)),
            StatusFlag.NOISE_UNKNOWN: np.isnan(noise),
        }
        for flag in OF_SINGLE_BANDS if singly else ():
            masks[flag] = any_of(band_flags, CONCERNED[flag]).any(axis=1)
        return flags_where(masks)


def z_scores_alone(layout: Layout, values: Floats, linear: Linearization) -> Floats:
    """For ``FittedBands.alone``. A tied area has that of the one it follows, and a fixed one has none."""
    curvature, scatter = (np.einsum("bii->bi", each) for each in (linear.hessian, linear.gradient_covariance))
    own = np.abs(values[:, layout.free]) * curvature / np.sqrt(np.maximum(scatter, np.finfo(float).tiny))
    return np.nan_to_num(own) @ (layout.expansion[:, layout.index[:, AREA]] != 0)
