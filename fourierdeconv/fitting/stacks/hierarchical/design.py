"""The coefficients of one spectrum, and the curves that they give."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ....core.instrument import Instrument
from ...model.curves import make_curves
from ...model.layout import AREA, BASELINE, POSITION, SHAPE, WIDTH, Layout

# A band departs from its formula by a Fourier series in 2 atan(_STRETCH v), at v widths from its top, under a
# Lorentzian envelope. No term has an area. The first orders count less, being much like a change of width.
_STRETCH = 0.9  # with more, the terms cannot follow wings that fall otherwise than the formula's
_HARMONICS = np.array([0.3, 0.7, 1, 1, 0.8, 0.6])
CORRECTION_TERMS = 2 * len(_HARMONICS)
_MOST_CORRECTED = 12  # the tallest bands; the others' shapes matter little, and each costs twelve unknowns
_HEIGHT_PER_BOX = 0.75  # a band's height over its area per width, between a Lorentzian's and a Gaussian's
_LONGEST_STEPS = {POSITION: 0.35, WIDTH: 0.25, SHAPE: 0.3, BASELINE: 0.5}  # over which a fit is nearly linear


@dataclass
class Evaluated:
    """For each spectrum: the ``slopes`` by each coefficient, the model's ``curve``, and its bands' parts.

    The ``bands`` are curves without their sign. ``heights`` and ``offsets``, which count from a band's top,
    are those of the bands with a shape correction.
    """

    slopes: Floats
    curve: Floats
    bands: Floats
    widths: Floats
    heights: Floats
    offsets: Floats

    def correction_slopes(self, weights: Floats | None = None, out: Floats | None = None) -> Floats:
        """(spectra, bands × terms, points): the derivatives by the corrections, times the ``weights``."""
        count, bands, points = self.offsets.shape
        out = np.empty((count, bands * CORRECTION_TERMS, points)) if out is None else out
        envelope = 1 / (1 + self.offsets**2)
        turn = (2 * envelope - 1) + 2j * self.offsets * envelope
        wave = envelope * self.heights[..., None] * (1 if weights is None else weights[:, None]) + 0j
        for order, weight in enumerate(_HARMONICS):
            wave *= turn
            np.multiply(wave.real, weight, out=out[:, 2 * order :: CORRECTION_TERMS])
            np.multiply(wave.imag, weight, out=out[:, 2 * order + 1 :: CORRECTION_TERMS])
        return out


class Design:
    """The coefficients are the layout's free parameters, and then the ``knots`` of a smooth baseline.

    ``is_nonlinear`` marks the bands' positions, widths and shapes, and ``is_outline`` the first two.
    """

    def __init__(self, layout: Layout, x: Floats, instrument: Instrument | None) -> None:
        self.layout, self.x, self.instrument = layout, x, instrument
        self.curves = make_curves(layout, x, instrument)
        knots = np.arange(layout.size)[layout.baseline_rows if layout.has_marginalized_baseline else slice(0)]
        self.places: Integers = np.r_[layout.free, knots].astype(int)
        self.size, self.knots = len(self.places), slice(len(layout.free), len(self.places))
        self.expansion = np.vstack([layout.expansion, np.eye(layout.size)[knots]])
        self._constant = layout.expand(np.zeros((1, len(layout.free))))[0].copy()
        self._constant[knots] = 0
        self.low = np.r_[layout.low, np.full(len(knots), -np.inf)]
        self.high = np.r_[layout.high, np.full(len(knots), np.inf)]
        self.kind, self.owner = layout.kind[self.places], layout.owner[self.places]
        self.names = np.array([layout.name(place) for place in self.places], dtype=str)
        self.is_linear: Mask = layout.is_linear[self.places]
        self.is_nonlinear: Mask = np.isin(self.kind, (POSITION, WIDTH, SHAPE))
        self.start: Floats = layout.values[self.places]
        self._blur = 1 / instrument.max_opd if instrument else 0.0
        self._longest = np.array([_LONGEST_STEPS.get(kind, np.inf) for kind in self.kind.tolist()])
        self.is_outline: Mask = np.isin(self.kind, (POSITION, WIDTH))
        self.usual_scales = self.scales(self.start[None])[0]
        position, width, height = (each[0] for each in self.outlines(layout.values[None]))
        # A band that the region cuts off could grow without limit, for the freedom that its correction gives.
        whole = np.flatnonzero(np.minimum(position - x[0], x[-1] - position) > width / 2)
        heights = np.abs(height * layout.values[layout.index[:, AREA]])[whole]
        self.corrected: Integers = np.sort(whole[np.argsort(-heights)[:_MOST_CORRECTED]])
        self.correction_count = len(self.corrected) * CORRECTION_TERMS

    def inside(self, coefficients: Floats) -> Floats:
        return np.clip(coefficients, self.low, self.high)

    def values(self, coefficients: Floats) -> Floats:
        """All of the layout's parameters, within their bounds."""
        inside = self.inside(coefficients)
        return inside if self.size == self.layout.size else inside @ self.expansion + self._constant

    def outlines(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Each band's position, its width as recorded, and about its height for a unit of its size."""
        layout = self.layout
        position, width = (values[:, layout.index[:, kind]] for kind in (POSITION, WIDTH))
        area = np.ones(width.shape)
        for group in layout.groups:
            if group.recast:
                members = layout.owner[group.rows][: group.count]
                unit = np.where(layout.kind == AREA, 1.0, values)
                usual = group.recast.usual(group.of(unit[..., None]))[0]
                width[:, members], area[:, members] = usual[WIDTH, ..., 0], usual[AREA, ..., 0]
        width = np.hypot(width, self._blur)
        return position, width, _HEIGHT_PER_BOX * area / width

    def scales(self, coefficients: Floats) -> Floats:
        """For positions and widths their band's width, and for other coefficients about 1."""
        widths = self.outlines(self.values(coefficients))[1][:, self.owner]
        return np.where(self.is_outline, widths, np.maximum(np.abs(coefficients), 1.0))

    def longest_steps(self, coefficients: Floats) -> Floats:
        return np.where(self.is_linear, np.inf, self._longest * self.scales(coefficients))

    def straight_backgrounds(self) -> Floats:
        """(coefficients, 2): a smooth baseline that falls straight from 1 to 0, and one that rises so."""
        out = np.zeros((self.size, 2))
        if self.layout.has_marginalized_baseline:
            knots = np.array(self.layout.baseline.knots)
            rise = (knots - knots[0]) / np.ptp(knots)
            out[self.knots] = np.column_stack([1 - rise, rise])
        return out

    def evaluate(self, coefficients: Floats, corrections: Floats | None = None) -> Evaluated:
        layout, values, own = self.layout, self.values(coefficients), self.corrected
        rows, areas = self.curves.rows(values), layout.index[:, AREA]
        position, width, height = self.outlines(values)
        offsets = (self.x - position[:, own, None]) * (_STRETCH / width[:, own, None])
        sizes, curve = values[:, areas], rows[:, -1]
        bands = np.abs(rows[:, areas] * sizes[..., None])
        if corrections is not None and corrections.any():
            change = _correction(offsets, corrections.reshape(-1, CORRECTION_TERMS))
            change *= height[:, own, None]
            rows[:, areas[own]] += change
            curve += (sizes[:, None, own] @ change)[:, 0]
        slopes = rows[:, :-1] if self.size == layout.size else self.expansion @ rows[:, :-1]
        return Evaluated(slopes, curve, bands, width, (height * sizes)[:, own], offsets)


def centred_corrections() -> Floats:
    """(terms, terms): the projection onto corrections that leave a band's least-squares position as it is."""
    v = np.linspace(-6, 6, 481)
    slope = np.gradient(1 / (1 + 4 * v * v) + 2.0 ** (-4 * v * v))  # of a band between the two pure shapes
    shifts = _correction(np.tile(_STRETCH * v, (1, CORRECTION_TERMS, 1)), np.eye(CORRECTION_TERMS))[0] @ slope
    return np.eye(CORRECTION_TERMS) - np.outer(shifts, shifts) / (shifts @ shifts)


def _as_powers() -> Floats:
    """(terms, [even, odd], powers): each term over the envelope e, as p(e) + offset × e × q(e)."""
    out, cosine = np.zeros((CORRECTION_TERMS, 2, len(_HARMONICS) + 1)), np.polynomial.Polynomial([-1, 2])
    for order, weight in enumerate(_HARMONICS, 1):
        first_kind = np.polynomial.Chebyshev.basis(order)
        out[2 * order - 2, 0, : order + 1] = weight * first_kind(cosine).coef
        out[2 * order - 1, 1, :order] = 2 * weight * (first_kind.deriv() / order)(cosine).coef
    return out


_POWERS = _as_powers()


def _correction(offsets: Floats, corrections: Floats) -> Floats:
    """The sum of each band's terms, by Horner's rule."""
    even, odd = np.tensordot(corrections, _POWERS, 1).transpose(1, 2, 0)[..., None]
    envelope = 1 / (1 + offsets * offsets)
    first, second = even[-1] * envelope, odd[-2] * envelope
    for coefficient in even[-2::-1]:
        first += coefficient
        first *= envelope
    for coefficient in odd[-3::-1]:
        second += coefficient
        second *= envelope
    second *= envelope
    second *= offsets
    return first + second
