"""Looking at a stack of any size through a bounded number of its spectra."""

import threading
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Integers
from ...core.gate import admit
from ...core.progress import Monitor, Progress
from ...report.figures import positions_along
from ...report.stack_drawing import true_aspect
from ...report.stack_view import plotted_dims


def evenly(count: int, most: int) -> Integers:
    """All places up to ``count``, or ``most`` of them that include both ends."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def loaded(data: Any, dim: Hashable, progress: Progress, cancel: threading.Event) -> Any:
    """Compute lazy data chunk by chunk along ``dim``, so that the work can be followed and stopped."""
    arrays = [data] if isinstance(data, xr.DataArray) else data.data_vars.values()
    sizes = next((array.chunksizes[dim] for array in arrays if array.chunks and dim in array.dims), None)
    if sizes is None:
        return data.compute()
    parts = []
    with Monitor(len(sizes), progress, cancel) as monitor:
        for size, end in zip(sizes, np.cumsum(sizes), strict=True):
            monitor.check()
            parts.append(data.isel({dim: slice(end - size, end)}).compute())
            monitor.advance()
    only_stacked: Any = {} if isinstance(data, xr.DataArray) else {"data_vars": "minimal"}
    return xr.concat(parts, dim, coords="minimal", compat="override", join="exact", **only_stacked)


class Stack:
    """``shown`` are the one or two dimensions that plots run along; any others stay at the picked index."""

    def __init__(self, spectrum: xr.DataArray) -> None:
        self.spectrum, self.data = spectrum, admit(spectrum, min_points=3)
        self.dims = [str(dim) for dim in self.data.stack_sizes]
        self.shape = tuple(self.data.stack_sizes.values())
        self.shown = plotted_dims(self.data.stack_sizes)
        along = {dim: positions_along(spectrum, dim) for dim in self.shown}
        self.positions = {dim: positions for dim, (positions, _) in along.items()}
        self.aspect = true_aspect(spectrum, self.shown) if self.is_map else None
        self.titles = {dim: title for dim, (_, title) in along.items()}

    @property
    def is_map(self) -> bool:
        return len(self.shown) == 2

    def others(self, index: Mapping[str, int]) -> dict[str, int]:
        return {dim: index[dim] for dim in self.dims if dim not in self.shown}

    def plane(self, values: xr.DataArray, index: Mapping[str, int]) -> xr.DataArray:
        """The part of these values that plots show, without labels, which are slow to carry along."""
        return xr.DataArray(values.variable.isel(self.others(index)).transpose(*self.shown, ...))

    def thinned(self, most: int) -> dict[str, slice]:
        """At most so many places along each shown dimension."""
        return {dim: slice(None, None, -(-len(self.positions[dim]) // most)) for dim in self.shown}

    def nearest(self, *coordinates: float) -> dict[str, int]:
        """The spectrum at a point of a plot, given along the shown dimensions."""
        pairs = zip(self.shown, coordinates, strict=True)
        return {dim: int(np.abs(self.positions[dim] - value).argmin()) for dim, value in pairs}

    def place_of(self, index: Mapping[str, int]) -> list[float]:
        return [float(self.positions[dim][index[dim]]) for dim in self.shown]
