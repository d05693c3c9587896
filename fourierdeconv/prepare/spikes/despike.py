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
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, warn
from ...core.gate import Admitted, admit
from ...core.history import attrs_with_step
from ...core.wording import RecordedStep, in_figures, listed
from ..catalogue import preparation_step
from ..new_axis import require_values
from .evidence import Criteria
from .runs import Spikes, replacements
from .search import search

Place: TypeAlias = float | Sequence[float]
"""A position in every spectrum, or a spectrum's index along each other dimension followed by a position."""

_MIN_POINTS = 16
_EVERY_SPECTRUM = -1
_SPIKE_WIDTH = 2.0  # in pixels: the widest smooth peak that is taken for a spike
_TALL = 0.1  # of the height of the cleaned spectrum
_SPIKE_LIKE_POINTS = 2.3  # a wider possible spike is far more often a band, and not worth a warning
_RATIOS = ("absorbance", "transmittance", "reflectance", "log(1/r)")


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

    Candidates are points that stand above shifted copies of the spectrum by more than the local noise allows
    (Ramos and co-workers). One is removed only if it cannot be a band: it has an edge steeper than any line,
    or it lacks wings and is much narrower than the spectrum's other lines or its ``resolution``, or similar
    spectra next to it lack it. Any other stays, and ``find_spikes`` lists it as ``possible``. A warning
    names whatever was removed at a tenth of the spectrum's height or more, unless the data are lazy.

    Parameters
    ----------
    spectrum
        One spectrum, a series or a map, best before any resampling or smoothing.
    threshold
        The least height of a spike, in standard deviations of the local noise. Raising it spares more.
    width
        Peaks up to about this full width at half maximum, in the axis' unit, count as spikes. Raising it
        removes wider spikes, and sharp bands with them. Left out, each peak is judged as described above.
    neighbours
        In a series or map, spare sharp lines that the adjacent spectra share, and use those spectra to find
        spikes on top of sharp bands. Turn it off for a stack of unrelated spectra.
    keep, remove
        Spikes to leave in, and possible spikes or other peaks to take out. Each is a position, which
        holds for every spectrum, or a spectrum's index along each other dimension followed by a position:
        ``(39, 756.0)`` in a series, ``(2, 0, 2133.0)`` in a map.

    Examples
    --------
    >>> s = fd.spectrum(np.arange(200), np.random.default_rng(0).normal(100, 1, 200))
    >>> s[[50, 120]] += 40
    >>> (fd.despike(s, keep=[120], remove=[50]) != s).values.nonzero()[0]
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
    noise), ``start`` and ``end`` (the first and last position replaced), ``removed``, and ``possible``, which
    is true for a peak that stays because it could as well be a band. For each other dimension, such as
    ``time``, it has the spectrum's ``time`` and ``time_index``.

    Examples
    --------
    >>> s = fd.spectrum(np.arange(200), np.random.default_rng(0).normal(100, 1, 200))
    >>> s[50] += 40
    >>> fd.find_spikes(s).position.values
    array([50.])
    """
    return Despiking(spectrum, threshold, width, neighbours, keep, remove).table()


@dataclass(frozen=True)
class _Found:
    """The spikes of some rows: which go, which could as well be bands, and which the caller named."""

    rows: Floats
    spikes: Spikes
    removed: Mask
    possible: Mask
    by_hand: Integers

    @cached_property
    def beneath(self) -> Floats:
        """What lies under ``spikes.points()``."""
        return replacements(self.rows, self.spikes)

    @cached_property
    def excess(self) -> Floats:
        run, point = self.spikes.points()
        return np.nan_to_num(self.rows[self.spikes.row[run], point] - self.beneath, posinf=0, neginf=0)

    @cached_property
    def tops(self) -> tuple[Integers, Floats]:
        """The highest point of each spike, and its height."""
        run, point = self.spikes.points()
        top = np.lexsort((self.excess, run))[np.cumsum(self.spikes.stop - self.spikes.start) - 1]
        return point[top], self.excess[top]

    def widths(self, steps: Floats) -> Floats:
        """At half height. A point counts in part as it passes that, so one point alone is one step wide."""
        (run, point), (_, height) = self.spikes.points(), self.tops
        share = np.clip(2 * self.excess / np.where(height > 0, height, np.inf)[run] - 0.5, 0, 1)
        return np.bincount(run, share * steps[point], len(self.spikes)).astype(float)

    @cached_property
    def cleaned(self) -> Floats:
        run, point = self.spikes.points()
        row = self.spikes.row[run]
        chosen = self.removed[run] & np.isfinite(self.rows[row, point])
        cleaned = self.rows.copy()
        cleaned[row[chosen], point[chosen]] = self.beneath[chosen]
        return cleaned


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
    def _found(self) -> _Found:
        return self._job.find(self._data.rows(), self._numbers)

    def cleaned(self) -> xr.DataArray:
        source = self._data.source
        layout = source.variable.transpose(..., self._data.dim)
        if self._data.is_lazy:
            values = _lazily(self._job, layout.data, self._numbers[..., None])
        else:
            values = self._data.restore_order(self._found.cleaned).reshape(layout.shape)
            _name_tall_ones(self._data, self._found)
        result = source.copy(deep=False, data=xr.Variable(layout.dims, values).transpose(*source.dims).data)
        result.attrs, result.encoding = attrs_with_step(source, "despike", self._arguments), {}
        return result

    def table(self) -> xr.Dataset:
        return _table(self._data, self._found)


def _table(data: Admitted, found: _Found) -> xr.Dataset:
    shape, spikes = tuple(data.stack_sizes.values()), found.spikes
    (top, height), width = found.tops, found.widths(np.gradient(data.x))
    along = {"units": data.unit}
    upwards = {"units": data.source.attrs["units"]} if "units" in data.source.attrs else {}
    columns = {
        "position": (data.x[top], "position of the top", along),
        "height": (height, "height above the spectrum", upwards),
        "width": (width, "full width at half maximum", along),
        "snr": (height / spikes.noise, "height over the local noise", {"units": "1"}),
        "start": (data.x[spikes.start], "first position", along),
        "end": (data.x[spikes.stop - 1], "last position", along),
        "removed": (found.removed, "whether it is removed", {}),
        "possible": (found.possible, "whether it could as well be a sharp band", {}),
    }
    table = xr.Dataset(
        {
            name: ("spike", values, {"long_name": title, **units})
            for name, (values, title, units) in columns.items()
        }
    )
    for dim, index in zip(data.stack_sizes, np.unravel_index(spikes.row, shape or (1,)), strict=False):
        table.coords[f"{dim}_index"] = ("spike", index, {"long_name": f"index along {dim}"})
        labels = data.source[dim]
        # Without units, which would change the headings of exported tables.
        named = {"long_name": labels.attrs.get("long_name", str(dim))}
        table.coords[f"{dim}_label" if dim in table else dim] = ("spike", labels.values[index], named)
    return table


@dataclass(frozen=True)
class _Job:
    """Checked arguments. ``keep`` and ``remove`` are pairs of spectrum number and point number."""

    axis: Admitted
    criteria: Criteria
    neighbours: bool
    keep: Integers
    remove: Integers

    @staticmethod
    def of(
        data: Admitted, threshold: float, width: float | None, neighbours: bool, keep: Any, remove: Any
    ) -> "_Job":
        require_values(data, _MIN_POINTS)
        pixel, steps = None, np.gradient(data.x)
        if width is not None:
            step = float(np.median(steps))
            pixel = max(round(checks.positive("width", width) / step / _SPIKE_WIDTH), 1)
            if pixel > (widest := len(data.x) // _MIN_POINTS):
                raise InputError(
                    f"A width of {width:g} is too large for {len(data.x)} points. "
                    f"Use at most {widest * step * _SPIKE_WIDTH:.3g} {data.unit}."
                )
        resolution = data.source.attrs.get("resolution") if data.dim == "wavenumber" else None
        if resolution is not None:
            resolution = checks.positive("The spectrum's resolution", resolution)
        is_from_array = width is not None or _is_from_array_detector(data.source)
        return _Job(
            data.axis_only(),
            Criteria(checks.positive("threshold", threshold), steps, pixel, width, resolution, is_from_array),
            bool(neighbours),
            _locate("keep", keep, data),
            _locate("remove", remove, data),
        )

    def find(self, rows: Floats, numbers: Integers) -> _Found:
        """The spikes of a block of spectra with the given numbers in the stack."""
        beside = _neighbours(numbers.shape) if self.neighbours else np.zeros((0, 0), int)
        found = search(rows, beside, self.criteria, _in_block(self.remove, numbers))
        spikes = Spikes.joined([found.sure, found.possible])
        possible = found.possible.holding(spikes.row, spikes.start) >= 0
        kept, forced = (_runs_at(spikes, _in_block(places, numbers)) for places in (self.keep, self.remove))
        removed = ~possible
        removed[kept] = False
        return _Found(rows, spikes, removed, possible, np.union1d(kept, forced))

    def clean(self, block: Any, numbers: Integers) -> Floats:
        found = self.find(self.axis.as_rows(block), numbers[..., 0])
        return self.axis.restore_order(found.cleaned).reshape(block.shape)


def _is_from_array_detector(spectrum: xr.DataArray) -> bool:
    """In other spectra, noise that is alike from point to point is no sign of resampled, widened spikes."""
    quantity = str(spectrum.attrs.get("long_name", "")).lower()
    return "apodization" not in spectrum.attrs and not any(word in quantity for word in _RATIOS)


def _name_tall_ones(data: Admitted, found: _Found) -> None:
    """Warn of tall spikes that went, and of tall ones that may be spikes but stayed."""
    spikes, (top, height) = found.spikes, found.tops
    with np.errstate(invalid="ignore"):
        extent = np.ptp(found.cleaned, axis=1)
    for row in np.intersect1d(np.flatnonzero(~np.isfinite(extent)), spikes.row):
        extent[row] = np.ptp(found.cleaned[row, np.isfinite(found.cleaned[row])])
    is_tall = height >= _TALL * extent[spikes.row]
    is_tall[found.by_hand] = False
    is_short = found.widths(np.ones(len(data.x))) <= _SPIKE_LIKE_POINTS
    shape = tuple(data.stack_sizes.values())
    for code, chosen in (("spikes_removed", found.removed), ("possible_spikes", found.possible & is_short)):
        runs = np.flatnonzero(chosen & is_tall)
        if len(runs):
            runs = runs[
                np.argsort(-height[runs] / np.maximum(extent[spikes.row[runs]], 1e-300), kind="stable")
            ]
            indices = np.transpose(np.unravel_index(spikes.row[runs], shape)) if shape else ()
            warn(Diagnostic(code, positions=data.x[top[runs]], spectra=indices, unit=data.unit))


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


def _runs_at(spikes: Spikes, pairs: Integers) -> Integers:
    """The runs at pairs of row and point. A position that misses by one point still counts."""
    row, point = pairs.T
    runs = spikes.holding(row, point)
    for side in (-1, 1):
        runs = np.where(runs < 0, spikes.holding(row, point + side), runs)
    return runs[runs >= 0]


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
