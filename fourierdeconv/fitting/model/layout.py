"""A Model as vectors: where each parameter lies, which are free, and how far they may go."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.band import Band, shape_of
from ...core.errors import InputError
from ...core.model import Baseline, Model
from ...core.shapes import SHAPE_OF, WIDTH_PARTS
from ...core.shapes.record import Shape, ShapeParameter
from .recast import (
    GAUSSIAN_SQUARE,
    Parameterization,
    Recast,
    held_bands,
    held_names,
    held_part,
    parameterization_of,
    scale_and_shift,
)
from .spline import laid_over

POSITION, WIDTH, AREA, SHAPE, BASELINE = range(5)
# How far a band may stray beyond the data or its own start, as a part of the data's range.
_POSITION_SLACK = 0.15


@dataclass(frozen=True)
class Group:
    """The bands of one shape and holding. Their parameters fill ``rows`` as (parameter, band)."""

    shape: Shape
    rows: slice
    count: int
    recast: Recast | None = None

    def of(self, array: Floats) -> Floats:
        """A view of (problems, all parameters, ...) as (parameter, problems, band, ...)."""
        return array[:, self.rows].reshape(len(array), -1, self.count, *array.shape[2:]).swapaxes(0, 1)


class Layout:
    """All parameters form one vector, ``free @ expansion + constant``.

    Shape parameters are held as their records say, and fixed or tied heights and Voigt widths as ``recast``
    does. The baseline is held as a function of
    ``(x - origin) / half_range``, which keeps its coefficients of one size. ``index`` gives the places of
    each band's parameters, padded with -1.
    """

    def __init__(self, model: Model, x: Floats, *, lay_knots: bool = True) -> None:
        self.model = model
        self.numbers = [number for number, band in enumerate(model.bands) if band.enabled]
        self.bands = [band for band in held_bands(model) if band.enabled]
        # A smooth baseline that is not fixed has no free parameters: a fit marginalizes it.
        self.has_marginalized_baseline = model.baseline.kind == "smooth" and not model.baseline.fixed
        baseline = (
            laid_over(model.baseline, self.bands, x)
            if self.has_marginalized_baseline and lay_knots
            else model.baseline
        )
        self.baseline = baseline
        self.half_range = max(float(x[-1] - x[0]) / 2, np.finfo(float).tiny)
        default_origin = float(x[0] + x[-1]) / 2 if baseline.coefficients is None else 0.0
        self.origin = default_origin if baseline.origin is None else baseline.origin
        self._place_parameters()
        self._set_limits(x)
        self._apply_ties()

    def _place_parameters(self) -> None:
        self.groups: list[Group] = []
        self.index = np.full((len(self.bands), max([4, *(len(band.parameters) for band in self.bands)])), -1)
        start = 0
        alike: dict[tuple[str, Parameterization], list[int]] = {}
        for place, band in enumerate(self.bands):
            alike.setdefault((band.shape, parameterization_of(band)), []).append(place)
        order = {name: rank for rank, name in enumerate(SHAPE_OF)}
        for (_, parameterization), members in sorted(
            alike.items(), key=lambda item: order.get(item[0][0], len(order))
        ):
            bands = [self.bands[place] for place in members]
            size = len(bands[0].parameters) * len(members)
            places = np.arange(start, start + size).reshape(-1, len(members)).T
            self.index[members, : places.shape[1]] = places
            recast = None if parameterization == Parameterization() else Recast(bands)
            shape = recast.shape if recast else shape_of(bands[0])
            self.groups.append(Group(shape, slice(start, start + size), len(members), recast))
            start += size
        self.band_rows = slice(0, start)
        self.size = start + self.baseline.size
        self.baseline_rows = slice(start, self.size)
        self.kind: Integers = np.full(self.size, BASELINE)
        self.owner: Integers = np.full(self.size, -1)
        self._column: Integers = np.full(self.size, -1)
        owners, columns = np.nonzero(self.index >= 0)
        places = self.index[owners, columns]
        self.kind[places], self.owner[places], self._column[places] = (
            np.minimum(columns, SHAPE),
            owners,
            columns,
        )
        self.is_linear: Mask = (self.kind == AREA) | (self.kind == BASELINE)
        if self.baseline.kind == "exponential":
            self.is_linear[-1] = False

    def _set_limits(self, x: Floats) -> None:
        self.values = np.zeros(self.size)
        self.is_fixed = np.full(self.size, self.baseline.fixed or self.has_marginalized_baseline)
        self._low, self._high = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        span = 2 * self.half_range
        for band, places in zip(self.bands, self.index, strict=True):
            slack = max(_POSITION_SLACK * span, band.width)
            natural = {
                "position": (min(x[0], band.position) - slack, max(x[-1], band.position) + slack),
                "width": (min(band.width / 10, span / len(x) / 2), max(span, 10 * band.width)),
                "area": (0.0, np.inf) if band.area >= 0 else (-np.inf, 0.0),
            }
            determined = band.determined if band.fixed else set()
            for name, held, place in zip(band.parameters, held_names(band), places, strict=False):
                low, high = band.bounds.get(name, natural.get(name, (None, None)))
                ends = [-np.inf if low is None else low, np.inf if high is None else high]
                value = getattr(band, name)
                if held in WIDTH_PARTS:
                    numbers = held_part(band, held, natural["width"][1])
                elif parameter := self.shape_parameter(place):
                    numbers = np.append(
                        parameter.to_held(np.array(value)), parameter.held_range(value, *ends)
                    )
                else:
                    numbers = np.append(value, ends if name == "area" else np.clip(ends, *natural[name]))
                self.values[place], self._low[place], self._high[place] = numbers
                self.is_fixed[place] = held in determined
        if self.baseline.coefficients is not None:
            self.values[self.baseline_rows] = self.baseline.coefficients * self.baseline_scale

    def _apply_ties(self) -> None:
        """Express each tied parameter by the one at the head of its chain, which inherits its bounds."""
        head, ratio, offset = np.arange(self.size), np.ones(self.size), np.zeros(self.size)
        for tie in self.model.ties:
            if tie.band in self.numbers and tie.to in self.numbers:
                own, other = self.numbers.index(tie.band), self.numbers.index(tie.to)
                kind = held_names(self.bands[own]).index(tie.parameter)
                place = self.index[own, kind]
                head[place] = self.index[other, kind]
                scale, shift = scale_and_shift(self.bands[own], tie.parameter)
                its_scale, its_shift = scale_and_shift(self.bands[other], tie.parameter)
                ratio[place] = tie.ratio ** (1 + (tie.parameter == "gaussian_width")) * scale / its_scale
                offset[place] = tie.offset * scale + shift - ratio[place] * its_shift
        while (head[head] != head).any():
            head, ratio, offset = head[head], ratio * ratio[head], offset + ratio * offset[head]
        self.is_tied: Mask = head != np.arange(self.size)
        self.values = ratio * self.values[head] + offset
        for place in np.flatnonzero(self.is_tied).tolist():
            band = self.bands[self.owner[place]]
            if self.kind[place] == AREA and "area" not in band.bounds:
                continue  # the tie sets its sign
            low, high = sorted(
                (np.array([self._low[place], self._high[place]]) - offset[place]) / ratio[place]
            )
            if not low <= self.values[head[place]] <= high:
                at = f" at {self.values[place]:g}," * (self.name(place) in band.parameters[:3])
                raise InputError(
                    f"Its tie puts the {self.label(place)}{at} out of bounds. "
                    "Change the tie, the bounds or the starting values."
                )
            self._low[head[place]] = max(self._low[head[place]], low)
            self._high[head[place]] = min(self._high[head[place]], high)
        self.free: Integers = np.flatnonzero(~self.is_fixed & ~self.is_tied)
        self.expansion: Floats = (head == self.free[:, None]) * ratio
        self._constant = np.where(self.expansion.any(axis=0), offset, self.values)
        self.low, self.high = self._low[self.free], self._high[self.free]

    @property
    def baseline_scale(self) -> Floats:
        """The held coefficients over the user's."""
        return self.half_range ** (np.arange(self.baseline.size) * (self.baseline.kind != "smooth"))

    def expand(self, free: Floats) -> Floats:
        return free if len(self.free) == self.size else free @ self.expansion + self._constant

    def by_free(self, rows: Floats) -> Floats:
        """The derivatives by the free parameters, of rows as ``Curves.rows`` gives them."""
        return rows[:, :-1] if len(self.free) == self.size else self.expansion @ rows[:, :-1]

    def name(self, place: int) -> str:
        if self.kind[place] == BASELINE:
            return "baseline"
        return held_names(self.bands[self.owner[place]])[self._column[place]]

    def shape_parameter(self, place: int) -> ShapeParameter | None:
        if self.kind[place] != SHAPE:
            return None
        if parameterization_of(self.bands[self.owner[place]]).by_parts:
            return GAUSSIAN_SQUARE
        return shape_of(self.bands[self.owner[place]]).parameters[self._column[place] - SHAPE]

    def label(self, place: int) -> str:
        """Such as ``area of band 2``."""
        if self.kind[place] == BASELINE:
            return f"baseline term {place - self.baseline_rows.start}"
        return f"{self.name(place)} of band {self.numbers[self.owner[place]]}"

    def interchangeable(self, *, strictly: bool = True) -> list[Integers]:
        """Sets of bands of one shape and sign; ``strictly``, without those that something constrains."""
        tied = {number for tie in self.model.ties for number in (tie.band, tie.to)}
        sets: dict[tuple[str, bool, int], list[int]] = {}
        for place, (number, band) in enumerate(zip(self.numbers, self.bands, strict=True)):
            if not (strictly and (band.fixed or band.bounds or number in tied)):
                alone = (
                    -1 if parameterization_of(band) == Parameterization() else place
                )  # it is held on a scale of its own
                sets.setdefault((band.shape, band.area >= 0, alone), []).append(place)
        return [np.array(places) for places in sets.values()]

    def nonlinear_parameters_of(self, bands: Mask) -> Mask:
        """The free positions, widths and shapes that belong to none but ``bands``, (problems, bands)."""
        return (~bands @ self._moves == 0) & ~np.isin(self.kind[self.free], (AREA, BASELINE))

    @cached_property
    def _moves(self) -> Floats:
        """(bands, free parameters): which parameter moves which band."""
        return ((self.expansion.T != 0)[self.index] & (self.index >= 0)[..., None]).any(axis=1).astype(float)


def with_values(band: Band, values: dict[str, float]) -> Band:
    """The band with new values, pulled inside any bound that rounding made them pass."""
    inside: dict = {}
    for name, value in values.items():
        low, high = band.bounds.get(name, (None, None))
        inside[name] = min(max(value, -np.inf if low is None else low), np.inf if high is None else high)
    return replace(band, **inside)


def with_coefficients(
    baseline: Baseline, coefficients: Floats, origin: float, knots: Floats | None
) -> Baseline:
    if baseline.fixed or baseline.kind == "none":
        return baseline
    if knots is not None:
        return replace(baseline, coefficients=list(coefficients), knots=list(knots))
    return replace(baseline, coefficients=list(coefficients), origin=origin)
