"""Cosmic-ray removal, after Ramos, Rey, Yúfera and Ruiz-Moreno."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arrays import Floats, Integers, Mask
from ...core.described import described
from ...core.errors import InputError
from ...core.gate import Admitted, admit
from ...core.history import attrs_with_step
from ...core.wording import RecordedStep, in_figures, listed
from ..catalogue import preparation_step
from ..new_axis import require_values
from .search import Spikes, replacements, search

Place: TypeAlias = float | Sequence[float]
"""A position in every spectrum, or a spectrum's index along each other dimension followed by a position."""

_MIN_POINTS = 16
_EVERY_SPECTRUM = -1
_SPIKE_WIDTH = 2.0  # in pixels: the widest smooth peak that is taken for a spike


def _in_words(step: RecordedStep) -> str:
    by_hand = [
        f"{len(step[name])} {done}" for name, done in (("keep", "kept"), ("remove", "removed")) if step[name]
    ]
    return (
        f"Cosmic-ray spikes higher than {in_figures(step['threshold'])} "
        "times the local noise were replaced by a "
        "local polynomial" + (f" (with {listed(by_hand)} after inspection)." if by_hand else ".")
    )


@preparation_step(_in_words)
def despike(
    spectrum: xr.DataArray,
    threshold: float = 5.0,
    *,
    width: float | None = None,
    neighbours: bool = True,
    keep: Iterable[Place] = (),
    remove: Iterable[Place] = (),
) -> xr.DataArray:
    """Replace cosmic-ray spikes by a local polynomial. Every other point stays bit for bit.

    Parameters
    ----------
    spectrum
        One spectrum, a series or a map, best before any resampling or smoothing.
    threshold
        The least height of a spike, in standard deviations of the local noise. Raising it spares more.
    width
        Peaks up to about this full width at half maximum, in the axis' unit, count as spikes. Raising it
        removes wider spikes, and sharp bands with them. Left out, it is two detector pixels, whose size
        is read from the noise. Wider spikes are found too if they have an abrupt edge.
    neighbours
        In a series or map, spare sharp lines that the adjacent spectra share, and use those spectra to find
        spikes on top of sharp bands. Turn it off for a stack of unrelated spectra.
    keep, remove
        Spikes to leave in, and peaks to take out although they were not found. Each is a position, which
        holds for every spectrum, or a spectrum's index along each other dimension followed by a position:
        ``(39, 756.0)`` in a series, ``(2, 0, 2133.0)`` in a map.

    Examples
    --------
    >>> s = fd.spectrum(np.arange(200), np.random.default_rng(0).normal(100, 1, 200))
    >>> s[[50, 120]] += 40
    >>> (fd.despike(s, keep=[120]) != s).values.nonzero()[0]
    array([50])
    """
    return Despiking(spectrum, threshold, width, neighbours, keep, remove).cleaned()


def find_spikes(
    spectrum: xr.DataArray,
    threshold: float = 5.0,
    *,
    width: float | None = None,
    neighbours: bool = True,
    keep: Iterable[Place] = (),
    remove: Iterable[Place] = (),
) -> xr.Dataset:
    """List the spikes that ``despike`` finds with the same arguments. Lazy data are loaded.

    Returns
    -------
    A table over ``spike``: ``position``, ``height``, ``width`` (at half height), ``snr`` (height over local
    noise), ``start`` and ``end`` (the first and last position replaced) and ``removed`` (false for those in
    ``keep``). For each other dimension, such as ``time``, it has the spectrum's ``time`` and ``time_index``.

    Examples
    --------
    >>> s = fd.spectrum(np.arange(200), np.random.default_rng(0).normal(100, 1, 200))
    >>> s[50] += 40
    >>> fd.find_spikes(s).position.values
    array([50.])
    """
    return Despiking(spectrum, threshold, width, neighbours, keep, remove).table()


class Despiking:
    """The cleaned spectra and the table of spikes, from one search."""

    def __init__(
        self,
        spectrum: xr.DataArray,
        threshold: float,
        width: float | None,
        neighbours: bool,
        keep: Iterable[Place],
        remove: Iterable[Place],
    ) -> None:
        self._data = admit(spectrum, min_points=_MIN_POINTS)
        choices = {"keep": _listed("keep", keep), "remove": _listed("remove", remove)}
        self._job = _Job.of(self._data, threshold, width, neighbours, **choices)
        self._arguments = {"threshold": threshold, "width": width, "neighbours": bool(neighbours), **choices}
        shape = tuple(self._data.stack_sizes.values())
        self._numbers = np.arange(math.prod(shape)).reshape(shape)

    @cached_property
    def _found(self) -> tuple[Floats, Spikes, Mask]:
        rows = self._data.rows()
        return rows, *self._job.find(rows, self._numbers)

    def cleaned(self) -> xr.DataArray:
        source = self._data.source
        layout = source.variable.transpose(..., self._data.dim)
        if self._data.is_lazy:
            values = _lazily(self._job, layout.data, self._numbers[..., None])
        else:
            values = self._job.replace(*self._found).reshape(layout.shape)
        result = source.copy(deep=False, data=xr.Variable(layout.dims, values).transpose(*source.dims).data)
        result.attrs, result.encoding = attrs_with_step(source, "despike", self._arguments), {}
        return result

    def table(self) -> xr.Dataset:
        return _table(self._data, *self._found)


def _table(data: Admitted, rows: Floats, spikes: Spikes, removed: Mask) -> xr.Dataset:
    shape = tuple(data.stack_sizes.values())
    run, point = spikes.points()
    excess = np.nan_to_num(rows[spikes.row[run], point] - replacements(rows, spikes), posinf=0, neginf=0)
    top = np.lexsort((excess, run))[np.cumsum(spikes.stop - spikes.start) - 1]
    height, steps = excess[top], np.gradient(data.x)[point]
    # Each point counts towards the width in part as it passes half height, so one point alone is one step.
    share = np.clip(2 * excess / np.where(height > 0, height, np.inf)[run] - 0.5, 0, 1)
    along = {"units": data.unit}
    table = xr.Dataset(
        {
            "position": ("spike", data.x[point[top]], along),
            "height": ("spike", height),
            "width": ("spike", np.bincount(run, share * steps, len(spikes)).astype(float), along),
            "snr": ("spike", height / spikes.noise),
            "start": ("spike", data.x[spikes.start], along),
            "end": ("spike", data.x[spikes.stop - 1], along),
            "removed": ("spike", removed),
        }
    )
    for dim, index in zip(data.stack_sizes, np.unravel_index(spikes.row, shape or (1,)), strict=False):
        table.coords[f"{dim}_index"] = ("spike", index)
        table.coords[f"{dim}_label" if dim in table else dim] = ("spike", data.source[dim].values[index])
    return described(table, data.unit, data.source.attrs.get("units"), {"removed": "whether it was removed"})


@dataclass(frozen=True)
class _Job:
    """Checked arguments. ``keep`` and ``remove`` are pairs of spectrum number and point number."""

    axis: Admitted
    threshold: float
    pixel: int | None
    neighbours: bool
    keep: Integers
    remove: Integers

    @staticmethod
    def of(
        data: Admitted, threshold: float, width: float | None, neighbours: bool, keep: Any, remove: Any
    ) -> "_Job":
        require_values(data, _MIN_POINTS)
        pixel = None
        if width is not None:
            step = float(np.median(np.diff(data.x)))
            pixel = max(round(checks.positive("width", width) / step / _SPIKE_WIDTH), 1)
            if pixel > (widest := len(data.x) // _MIN_POINTS):
                raise InputError(
                    f"A width of {width:g} is too large for {len(data.x)} points. "
                    f"Use at most {widest * step * _SPIKE_WIDTH:.3g} {data.unit}."
                )
        return _Job(
            data.axis_only(),
            checks.positive("threshold", threshold),
            pixel,
            bool(neighbours),
            _locate("keep", keep, data),
            _locate("remove", remove, data),
        )

    def find(self, rows: Floats, numbers: Integers) -> tuple[Spikes, Mask]:
        """The spikes of a block of spectra with the given numbers in the stack, and which of them go."""
        beside = _neighbours(numbers.shape) if self.neighbours else np.zeros((0, 0), int)
        spikes = search(rows, beside, self.threshold, self.pixel, _in_block(self.remove, numbers))
        row, point = _in_block(self.keep, numbers).T
        kept = spikes.holding(row, point)
        for side in (-1, 1):  # a position that misses by one point still counts
            kept = np.where(kept < 0, spikes.holding(row, point + side), kept)
        return spikes, ~np.isin(np.arange(len(spikes)), kept)

    def clean(self, block: Any, numbers: Integers) -> Floats:
        rows = self.axis.as_rows(block)
        return self.replace(rows, *self.find(rows, numbers[..., 0])).reshape(block.shape)

    def replace(self, rows: Floats, spikes: Spikes, removed: Mask) -> Floats:
        run, point = spikes.points()
        row = spikes.row[run]
        chosen = removed[run] & np.isfinite(rows[row, point])
        cleaned = rows.copy()
        cleaned[row[chosen], point[chosen]] = replacements(rows, spikes)[chosen]
        return self.axis.restore_order(cleaned)


def _listed(name: str, places: Iterable[Place]) -> list[Any]:
    if isinstance(places, xr.DataArray):
        places = places.values
    if isinstance(places, str) or not np.iterable(places):
        raise InputError(f"{name} must be a list of positions, such as [1175.0], not {places!r}.")
    return [list(place) if np.iterable(place) and not isinstance(place, str) else place for place in places]


def _locate(name: str, places: list[Any], data: Admitted) -> Integers:
    shape = tuple(data.stack_sizes.values())
    pairs = []
    for place in places:
        *indices, position = place if isinstance(place, list) and place else [place]
        position = checks.number(f"Each position in {name}", position)
        if not 2 * data.x[0] - data.x[1] <= position <= 2 * data.x[-1] - data.x[-2]:
            raise InputError(
                f"{name} holds the position {position:g}, but the spectrum runs from {data.x[0]:g} to "
                f"{data.x[-1]:g} {data.unit}."
            )
        indices = [checks.whole(f"Each index in {name}", index, 0) for index in indices]
        if indices and (len(indices) != len(shape) or any(np.greater_equal(indices, shape))):
            form = ", ".join([*(f"{dim} index below {n}" for dim, n in data.stack_sizes.items()), "position"])
            raise InputError(f"{name} holds {tuple(place)}, which is not in this data. Give ({form}).")
        number = np.ravel_multi_index(indices, shape) if indices else _EVERY_SPECTRUM
        pairs.append((number, np.abs(data.x - position).argmin()))
    return np.array(pairs, int).reshape(-1, 2)


def _in_block(pairs: Integers, numbers: Integers) -> Integers:
    """Pairs of spectrum number and point, as pairs of row and point in a block."""
    row, pair = np.nonzero((numbers.reshape(-1, 1) == pairs[:, 0]) | (pairs[:, 0] == _EVERY_SPECTRUM))
    return np.stack([row, pairs[pair, 1]], axis=1)


def _neighbours(shape: tuple[int, ...]) -> Integers:
    """For each spectrum, the rows of those beside it, or -1: two each way in a series, one in a map."""
    rows = np.arange(np.prod(shape, dtype=int)).reshape(shape)
    axes = [axis for axis, size in enumerate(shape) if size > 1]
    if not axes:
        return np.zeros((0, 0), int)
    padded, inner = np.pad(rows, 2, constant_values=-1), (slice(2, -2),) * len(shape)
    shifts = (-2, -1, 1, 2) if len(axes) == 1 else (-1, 1)
    return np.stack([np.roll(padded, by, axis)[inner].ravel() for axis in axes for by in shifts], axis=1)


def _lazily(job: _Job, values: Any, numbers: Integers) -> Any:
    import dask.array

    values = values.rechunk({values.ndim - 1: -1})
    depth = {axis: min(2 * job.neighbours, size - 1) for axis, size in enumerate(numbers.shape)}
    return dask.array.map_overlap(
        job.clean,
        values,
        dask.array.from_array(numbers, chunks=(*values.chunks[:-1], 1)),
        depth=depth,
        boundary="none",
        align_arrays=False,
        meta=np.empty((0,) * values.ndim),
    )
