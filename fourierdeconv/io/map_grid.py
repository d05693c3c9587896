"""Telling a time series or a map from the coordinates of its spectra."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..core.arrays import Floats, Integers

# Positions lie on one line of a grid if they are closer than a share of the largest gap between any.
# The first share allows for rounding alone, and the others for a stage that jitters.
_SHARES = (0.01, 0.1, 0.3)
_MOST_JITTER = 0.35  # of a step: beyond that it is unclear to which line a position belongs
_FEWEST_PIXELS = 5  # fewer scattered places would fit some grid by chance


class _Lines(NamedTuple):
    """The rows or the columns of a grid, and the line of each spectrum among them."""

    positions: Floats
    line_of: Integers
    jitter: float

    @property
    def is_raster(self) -> bool:
        """Whether the lines are whole steps apart, and each spectrum is clearly on one of them."""
        gaps = np.diff(self.positions)
        steps = gaps / np.quantile(gaps, 0.5, method="lower")
        is_even = (np.abs(steps - np.maximum(steps.round(), 1)) < _MOST_JITTER).all()
        return bool(is_even and self.jitter < _MOST_JITTER * gaps.min())


def as_series_or_map(stack: xr.DataArray) -> xr.DataArray:
    """Use ``time``, or ``y`` and ``x``, as dimensions where they tell the spectra apart."""
    moving = {name for name in "yxz" if name in stack.coords and len(np.unique(stack[name])) > 1}
    if {"y", "x"} <= moving and (grid := _find_grid(stack["y"].values, stack["x"].values)):
        return _on_grid(stack, *grid)
    if not moving and "time" in stack.coords and len(np.unique(stack["time"])) == stack.sizes["spectrum"]:
        return stack.swap_dims(spectrum="time").drop_vars("spectrum")
    return stack


def _find_grid(y: Floats, x: Floats) -> tuple[_Lines, _Lines] | None:
    """The smallest grid with a pixel for each spectrum, if they fill more than half of it.

    A map that was stopped in its second row, or a round one, does. A line across the sample does not.
    """
    if not all(values.dtype.kind in "fiu" and np.isfinite(values).all() for values in (y, x)):
        return None
    grids = product(*([_grid_lines(values, share) for share in _SHARES] for values in (y, x)))
    for rows, columns in sorted(grids, key=lambda grid: len(grid[0].positions) * len(grid[1].positions)):
        size = len(rows.positions) * len(columns.positions)
        if not len(y) <= size < 2 * len(y):
            continue
        is_exact = all(
            lines.jitter <= _SHARES[0] * np.diff(lines.positions).max() for lines in (rows, columns)
        )
        is_raster = rows.is_raster and columns.is_raster and (size == len(y) or len(y) >= _FEWEST_PIXELS)
        if (is_raster or (is_exact and size == len(y))) and len(np.unique(_pixels(rows, columns))) == len(y):
            return rows, columns
    return None


def _grid_lines(positions: Floats, share: float) -> _Lines:
    """Single-linkage clustering in one dimension. A line lies at the median of its positions."""
    ordered = np.sort(positions)
    gaps = np.diff(ordered)
    edges = np.concatenate([[0], np.flatnonzero(gaps > share * gaps.max()) + 1, [len(ordered)]])
    middles = edges[:-1] + edges[1:]
    lines = (ordered[(middles - 1) // 2] + ordered[middles // 2]) / 2
    index = np.searchsorted(ordered[edges[:-1]], positions, "right") - 1
    return _Lines(lines, index, float(np.abs(positions - lines[index]).max()))


def _pixels(rows: _Lines, columns: _Lines) -> Integers:
    return rows.line_of * len(columns.positions) + columns.line_of


def _on_grid(stack: xr.DataArray, rows: _Lines, columns: _Lines) -> xr.DataArray:
    """Pixels that were not measured are NaN."""
    shape, pixels = (len(rows.positions), len(columns.positions)), _pixels(rows, columns)
    size = shape[0] * shape[1]

    def placed(values: Any) -> Any:
        if not np.array_equal(pixels, np.arange(size)):  # a whole map in order needs no copy
            grid = np.empty((size, *values.shape[1:]), float if values.dtype.kind in "iu" else values.dtype)
            grid[...] = np.nan if grid.dtype.kind == "f" else ""
            grid[pixels] = values
            values = grid
        return values.reshape(*shape, *values.shape[1:])

    coords: dict[Any, Any] = {
        name: (("y", "x"), placed(coord.values), coord.attrs) if "spectrum" in coord.dims else coord.variable
        for name, coord in stack.drop_vars(["spectrum", "y", "x"]).coords.items()
    }
    coords |= {"y": ("y", rows.positions, stack["y"].attrs), "x": ("x", columns.positions, stack["x"].attrs)}
    return xr.DataArray(placed(stack.values), coords, ("y", "x", stack.dims[-1]), attrs=stack.attrs)
