"""The one linear operator that data and model both pass through: deconvolution, edge treatment and crop."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Integers, Mask, Region
from ...core.checks import interval
from ...core.deconvolution import Deconvolution
from ...core.grid import even_grid, is_even, mean_step
from ...enhance.sine_filter import SineFilter
from ..model.projection import Projection, times

_MARGIN_WIDTHS = 2.0  # the margin keeps the filter's edge effects out of the fitted range
_LARGEST_DENSE = 900  # points; beyond that the Fourier transform is faster than a matrix


@dataclass(frozen=True)
class Extent:
    """Which points of the axis a fit uses. ``span`` adds a margin to the region; ``shown`` cuts it off."""

    span: slice
    shown: slice

    @staticmethod
    def of(x: Floats, inside: Mask, deconvolution: Deconvolution | None) -> "Extent":
        first, last = np.flatnonzero(inside)[[0, -1]]
        margin = 0.0
        if deconvolution is not None:
            margin = _MARGIN_WIDTHS * deconvolution.narrowed_width * max(deconvolution.k, 2.0)
        start, stop = np.searchsorted(x, x[first] - margin), np.searchsorted(x, x[last] + margin, "right")
        return Extent(slice(int(start), int(stop)), slice(int(first - start), int(last + 1 - start)))


def outside_ranges(x: Floats, ranges: Sequence[Region]) -> Mask:
    kept = np.ones(len(x), dtype=bool)
    for ends in ranges:
        low, high = interval("each excluded range", ends)
        kept &= (x < low) | (x > high)
    return kept


class Operator:
    """Maps values at ``x`` to the ``shown`` points. Those not ``usable`` are bridged and carry no weight."""

    def __init__(self, x: Floats, shown: slice, usable: Mask, deconvolution: Deconvolution | None) -> None:
        self.x, self.shown, self.usable, self.deconvolution = x, shown, usable, deconvolution
        self.fitted: Mask = usable[shown]
        # The fitted points of x. A slice spares a copy, and keeps rows contiguous.
        self.chosen = shown if self.fitted.all() else np.arange(len(x))[shown][self.fitted]
        if deconvolution is None:
            return
        grid = x if is_even(x) else even_grid(x)
        self._filter = SineFilter(len(grid), mean_step(grid), deconvolution.multiplier)
        # Any linear resampling is exact here, since the model passes through it too.
        self._onto_grid = _interpolation(x, np.flatnonzero(usable), grid)
        self._off_grid = _interpolation(grid, np.arange(len(grid)), x[shown])

    @staticmethod
    def cached(x: Floats, shown: slice, usable: Mask, deconvolution: Deconvolution | None) -> "Operator":
        return _cached_operator(x.tobytes(), shown.start, shown.stop, usable.tobytes(), deconvolution)

    def apply(self, values: Floats) -> Floats:
        """Along the last axis."""
        if self.deconvolution is None:
            return values
        if self.is_small:
            return times(values, self.matrix)
        return self._apply_by_transform(values)

    def adjoint(self, values: Floats) -> Floats:
        if self.deconvolution is None:
            return values
        if self.is_small:
            return times(values, self.matrix.T)
        return times(self._filter.adjoint(times(values, self._off_grid.T)), self._onto_grid.T)

    def _apply_by_transform(self, values: Floats) -> Floats:
        return times(self._filter(times(values, self._onto_grid)), self._off_grid)

    @property
    def is_small(self) -> bool:
        """Whether the operator is faster as a matrix."""
        return len(self.x) <= _LARGEST_DENSE

    @cached_property
    def matrix(self) -> Floats:
        identity = np.eye(len(self.x))
        return (
            identity
            if self.deconvolution is None
            else np.ascontiguousarray(self._apply_by_transform(identity))
        )

    @cached_property
    def reduced(self) -> Projection:
        """What gives the sum of squares over the fitted points with the least work."""
        return Projection.reduced(self.matrix[:, self.fitted], self.x)


@lru_cache(maxsize=8)
def _cached_operator(
    x: bytes, start: int, stop: int, usable: bytes, settings: Deconvolution | None
) -> Operator:
    return Operator(np.frombuffer(x), slice(start, stop), np.frombuffer(usable, dtype=bool), settings)


def _interpolation(x: Floats, known: Integers, new_x: Floats) -> "sparse.csr_array":
    """The matrix that interpolates linearly from the ``known`` points of ``x`` to ``new_x``."""
    place = np.interp(new_x, x[known], np.arange(len(known)))
    left = np.minimum(place.astype(int), len(known) - 2)
    weights = np.concatenate([1 - (place - left), place - left])
    entries = (np.concatenate([known[left], known[left + 1]]), np.tile(np.arange(len(new_x)), 2))
    return sparse.csr_array((weights, entries), shape=(len(x), len(new_x)))
