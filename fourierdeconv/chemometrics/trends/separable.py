"""Least squares for a law by variable projection (Golub and Pereyra, 1973), with profile intervals.

The coefficients are solved for at every trial of the one or two nonlinear parameters. That leaves so small a
search that a grid finds the best minimum without starting values.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import ndimage, optimize

from ...core.arrays import Floats, Mask
from .laws import Law

_GRID_POINTS = 41
_STARTS = 3  # the grid's lowest minima, which are each refined
_ZOOM = np.linspace(-1, 1, 9)
_ZOOMS = 4  # each narrows the search for the other parameter four times
_STEP = 1e-6  # of a place, for derivatives
_NUMBERS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Separable:
    """A law and its data: ``y`` has a row for each ``x``, which is multiplied by its ``weight``.

    A *place* holds the nonlinear parameters, each scaled so that its limits are 0 and 1.
    """

    law: Law
    x: Floats
    y: Floats
    weight: Floats

    @cached_property
    def weighted(self) -> Floats:
        return self.y * self.weight[:, None]

    @cached_property
    def _limits(self) -> list[Floats]:
        return [(np.log if each.is_log else np.array)(each.limits(self.x)) for each in self.law.parameters]

    def value(self, index: int, place: Floats) -> Floats:
        """Of one parameter, from its part of a place."""
        low, high = self._limits[index]
        scaled = low + place * (high - low)
        return np.exp(scaled) if self.law.parameters[index].is_log else scaled

    def design(self, places: Floats, x: Floats | None = None) -> Floats:
        """The law's columns as (..., points, terms), not weighted."""
        values = [self.value(index, places[..., index, None]) for index in range(places.shape[-1])]
        return np.stack(np.broadcast_arrays(*self.law.columns(self.x if x is None else x, *values)), axis=-1)

    def residual(self, places: Floats) -> Floats:
        basis = np.linalg.qr(self.design(places) * self.weight[:, None])[0]
        return self.weighted - basis @ (basis.swapaxes(-1, -2) @ self.weighted)

    def rss(self, places: Floats) -> Floats:
        """The residual sum of squares at each of a list of places."""
        parts = np.array_split(places, min(1 + len(places) * self.y.size // _NUMBERS_AT_ONCE, len(places)))
        return np.concatenate([np.sum(self.residual(part) ** 2, axis=(1, 2)) for part in parts])

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        count = len(self.law.parameters)
        places = np.array(list(product(np.linspace(0, 1, _GRID_POINTS), repeat=count)))
        return places, self.rss(places).reshape((_GRID_POINTS,) * count)

    @cached_property
    def best(self) -> Floats:
        """The place of the least sum of squares."""
        if not self.law.parameters:
            return np.zeros(0)
        places, rss = self._grid
        is_minimum = (rss <= ndimage.minimum_filter(rss, 3, mode="nearest")).ravel() & self._is_ordered(
            places
        )
        scale = np.sqrt(rss.min()) or 1.0
        ends = [
            optimize.least_squares(
                lambda at: self.residual(at).ravel() / scale, start, bounds=(0, 1), gtol=1e-12
            )
            for start in places[is_minimum][np.argsort(rss.ravel()[is_minimum])[:_STARTS]]
        ]
        place = min(ends, key=lambda end: end.cost).x
        return np.sort(place)[::-1] if self.law.is_symmetric else place

    def _is_ordered(self, places: Floats) -> Mask:
        return (places[..., 0] >= places[..., -1]) | (not self.law.is_symmetric)

    @cached_property
    def least_rss(self) -> float:
        return float(np.sum(self.residual(self.best) ** 2))

    def design_slopes(self, x: Floats | None = None) -> Floats:
        """The columns' derivatives by the best place, as (parameters, points, terms)."""
        steps = _STEP * np.eye(len(self.best))
        if not len(steps):
            return np.zeros((0, *self.design(self.best, x).shape))
        return (self.design(self.best + steps, x) - self.design(self.best - steps, x)) / (2 * _STEP)

    def slopes(self, coefficients: Floats) -> Floats:
        """The weighted curve's derivatives by the place, as (parameters, points, columns of y)."""
        return (self.design_slopes() * self.weight[:, None]) @ coefficients

    def interval(self, index: int, rise: float) -> tuple[float, float]:
        """The outermost places of one parameter at which the sum of squares can stay within ``rise`` of its
        least. An end is infinite if that holds up to the parameter's limit.
        """
        places, rss = self._grid
        level = self.least_rss + rise
        within = [self.best[index], *places[(rss.ravel() <= level) & self._is_ordered(places), index]]
        return self._end(index, min(within), 0.0, level), self._end(index, max(within), 1.0, level)

    def _end(self, index: int, inside: float, limit: float, level: float) -> float:
        def excess(place: float) -> float:
            return float(np.sqrt(self._profile(index, place)) - np.sqrt(level))

        if excess(limit) <= 0:
            return np.inf if limit else -np.inf
        if excess(inside) >= 0:  # the interval is narrower than the profile can resolve
            return inside
        return float(optimize.brentq(excess, inside, limit, xtol=1e-9, rtol=1e-6))

    def _profile(self, index: int, place: float) -> float:
        """The least sum of squares with one parameter held."""
        if len(self.best) == 1:
            return float(self.rss(np.array([[place]]))[0])
        low, high = ((0.0, place) if index == 0 else (place, 1.0)) if self.law.is_symmetric else (0.0, 1.0)
        others = np.append(
            np.linspace(low, high, _GRID_POINTS // 2), np.clip(self.best[1 - index], low, high)
        )
        reach = (high - low) / (_GRID_POINTS // 2 - 1)
        for _ in range(_ZOOMS + 1):
            rss = self.rss(np.insert(others[:, None], index, place, axis=1))
            at = int(rss.argmin())
            others, reach = np.clip(others[at] + reach * _ZOOM, low, high), reach / 4
        if not 0 < at < len(rss) - 1:
            return float(rss[at])
        before, least, after = rss[at - 1 : at + 2]  # the vertex of a parabola through these
        return float(max(least - (after - before) ** 2 / max(8 * (before + after - 2 * least), 1e-300), 0))
