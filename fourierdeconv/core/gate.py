"""The one gate between labelled spectra and NumPy kernels.

``admit`` checks a spectrum. ``Admitted.apply`` runs a kernel over every other dimension, lazily where the
data are lazy, and hands back the caller's own order of points and dimensions.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr

from . import checks
from .arrays import Floats, Mask, Region
from .diagnostics import Diagnostic
from .errors import InputError, warn
from .flags import OK as OK
from .grid import bridge_gaps, even_grid, fill_gaps, find_gaps, interpolate, is_even, mean_step
from .history import attrs_with_step
from .progress import watched
from .spectra import axis_unit, spectral_dim, unit_of
from .units import UNIT_OF_DIM, find_unit

# Marks the coordinates that describe one step's run, which the next step drops.
_DIAGNOSTIC = {"role": "diagnostic"}
_NO_SOURCE = xr.DataArray()


@dataclass
class Outcome:
    """What a kernel returns when it has more to say than values: for each row, numbers and a status.

    A status is ``ok``, or the diagnostic of a failure.
    """

    values: Floats
    diagnostics: dict[str, Any] = field(default_factory=dict)
    status: Any = OK


Kernel: TypeAlias = Callable[[Floats, Floats], Floats | Outcome]
"""Maps an ascending axis and read-only rows of shape (spectra, points) to new rows of that shape."""


def row_by_row(function: Callable[[Floats, Floats], tuple[Floats, Mapping[str, float]]]) -> Kernel:
    """Make a kernel of a function of one spectrum. An InputError becomes that spectrum's status."""

    def kernel(x: Floats, rows: Floats) -> Outcome:
        outcome = Outcome(np.full(rows.shape, np.nan), status=np.full(len(rows), OK, dtype=object))
        monitor = watched(len(rows))
        for index, row in enumerate(rows):
            monitor.advance()
            try:
                outcome.values[index], numbers = function(x, row)
            except InputError as error:
                outcome.status[index] = error.diagnostic
                continue
            for name, value in numbers.items():
                outcome.diagnostics.setdefault(name, np.full(len(rows), np.nan))[index] = value
        return outcome

    return kernel


def admit(spectrum: xr.DataArray, *, min_points: int = 8, needs_absorbance: bool = False) -> "Admitted":
    """Check a spectrum or a stack. ``needs_absorbance`` is for methods that take bands to add up."""
    if not isinstance(spectrum, xr.DataArray):
        raise InputError(
            f"Expected a spectrum (an xarray.DataArray), not {type(spectrum).__name__}. "
            "Make one with read(path) or spectrum(x, y)."
        )
    dim = spectral_dim(spectrum)
    axis = spectrum.coords.variables[dim].values
    if spectrum.dtype.kind not in "fiu" or axis.dtype.kind not in "fiu":
        raise InputError(
            f"A spectrum and its axis must hold real numbers, not {spectrum.dtype} and {axis.dtype}."
        )
    if len(axis) < min_points:
        raise InputError(f"The spectrum has {len(axis)} points; this needs at least {min_points} points.")
    if not spectrum.size:
        raise InputError("The stack holds no spectra.")
    if not np.isfinite(axis).all():
        raise InputError(f"The {dim} axis has missing values. Drop those points.")
    _check_unit(spectrum, dim)
    x = axis.astype(float)
    order: Any = slice(None)
    if (np.diff(x) < 0).any():
        order = slice(None, None, -1) if (np.diff(x) < 0).all() else np.argsort(x)
    x = np.ascontiguousarray(x[order])
    if (repeated := np.diff(x) == 0).any():
        warn(Diagnostic("repeated_points", dim=dim, position=x[1:][repeated][0]))
        merged = spectrum.groupby(dim).mean(keep_attrs=True).transpose(*spectrum.dims)
        merged[dim].attrs = spectrum[dim].attrs
        data = admit(merged, min_points=min_points, needs_absorbance=needs_absorbance)
        return replace(data, repeating_axis=axis)
    if needs_absorbance and "transmittance" in str(spectrum.attrs.get("long_name", "")).lower():
        warn(Diagnostic("transmittance_bands"))
    stale = [
        name for name, coord in spectrum.coords.variables.items() if coord.attrs.get("role") == "diagnostic"
    ]
    return Admitted(spectrum.drop_vars(stale) if stale else spectrum, dim, x, order)


def _check_unit(spectrum: xr.DataArray, dim: str) -> None:
    label = spectrum.coords.variables[dim].attrs.get("units") or dim
    unit = find_unit(label)
    if unit is None or unit.dim != dim:
        warn(Diagnostic("axis_unit_overruled", dim=dim, label=str(label)[:40], unit=UNIT_OF_DIM[dim]))
    elif dim == "wavenumber" and unit.size != 1:  # resolutions and known bands are all in cm-1
        raise InputError(Diagnostic("needs_reciprocal_cm", unit=unit.name))


@dataclass(frozen=True)
class Admitted:
    """A checked spectrum or stack. ``x`` is its axis, ascending; ``order`` is the index that sorts it.

    The axis keeps its own ``unit``, be it µm or Å, and regions, widths and positions are all in that.
    """

    source: xr.DataArray
    dim: str
    x: Floats
    order: Any
    repeating_axis: Any = None  # the axis as given, where repeated points were merged

    @property
    def unit(self) -> str:
        return axis_unit(self.source) if self.dim in self.source.dims else UNIT_OF_DIM[self.dim]

    @cached_property
    def is_lazy(self) -> bool:
        return self.source.chunks is not None

    @property
    def stack_sizes(self) -> dict[Any, int]:
        """The sizes of the other dimensions; empty for one spectrum."""
        return {dim: size for dim, size in self.source.sizes.items() if dim != self.dim}

    @cached_property
    def is_even(self) -> bool:
        return is_even(self.x)

    @cached_property
    def step(self) -> float:
        """The step of the even grid on which Fourier methods work."""
        return mean_step(even_grid(self.x))

    def axis_only(self) -> "Admitted":
        """For dask's workers, which should not be sent the source with its whole graph."""
        return Admitted(_NO_SOURCE, self.dim, self.x, self.order)

    def making_room_for(self, names: Iterable[Any]) -> xr.DataArray:
        """The source, with any coordinate that a result needs the name of renamed to ``<name>_label``."""
        taken = {*names} - {self.dim}
        if dims := taken & {*self.stack_sizes}:
            raise InputError(f"The result needs the name {min(dims)!r} for itself. Rename that dimension.")
        clashes = {name: f"{name}_label" for name in taken if name in self.source.coords}
        return self.source.rename(clashes) if clashes else self.source

    def require_single(self, what: str) -> None:
        if self.source.size > len(self.x):
            first = next(iter(self.stack_sizes))
            raise InputError(f"{what} takes one spectrum, not a stack. Pick one, as in s.isel({first}=0).")

    def inside(self, region: Region | None, min_points: int = 1) -> Mask:
        """Which points of ``x`` lie in ``region``; all of them for ``None``."""
        low, high = (-np.inf, np.inf) if region is None else checks.interval("region", region)
        inside = (self.x >= low) & (self.x <= high)
        if inside.sum() < min_points:
            known = {"first": self.x[0], "last": self.x[-1], "unit": self.unit, "least": min_points}
            raise InputError(Diagnostic("region_too_small", span=(low, high), points=inside.sum(), **known))
        return inside

    def warn_of_gaps(self, region: Region | None = None) -> None:
        """Name the stretches, within ``region``, that the axis skips. For whatever bridges them."""
        x = self.x[self.inside(region, 0)]
        gaps, _ = find_gaps(x)
        if len(gaps):
            warn(Diagnostic("axis_gaps", gaps=[x[at : at + 2] for at in gaps], unit=self.unit))

    def positions_of(self, name: str, other: xr.DataArray) -> Floats:
        """The axis of another spectrum, in its own order and in this one's unit."""
        own, theirs = unit_of(self.source), unit_of(other)
        if own.dim != theirs.dim:
            units = {"theirs": theirs.name, "own": own.name}
            raise InputError(Diagnostic("units_differ", name=name, dim=self.dim, **units))
        x = other[self.dim].values.astype(float)
        return x if own == theirs else x * theirs.size / own.size

    def along(self, name: str, values: Any) -> xr.DataArray:
        """An argument with a finite number for each point, such as weights, over ``x``.

        A plain array is in the order of the caller's points. A DataArray goes by its own axis.
        """
        if isinstance(values, xr.DataArray) and {*values.indexes} & {*UNIT_OF_DIM}:
            positions = self.positions_of(f"array of {name}", values)
        else:
            positions = self.source[self.dim].values if self.repeating_axis is None else self.repeating_axis
        try:
            numbers = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            numbers = np.zeros(0)
        if numbers.shape != positions.shape or not np.isfinite(numbers).all():
            raise InputError(f"{name} must hold one finite number for each of the {len(positions)} points.")
        x, place = np.unique(positions, return_inverse=True)
        slack = 0.5 * mean_step(self.x)
        if x[0] > self.x[0] + slack or x[-1] < self.x[-1] - slack:
            raise InputError(
                f"The axis of {name} covers only {x[0]:g} to {x[-1]:g}, and the spectrum runs from "
                f"{self.x[0]:g} to {self.x[-1]:g} {self.unit}."
            )
        merged = np.interp(self.x, x, np.bincount(place, numbers) / np.bincount(place))
        return xr.DataArray(merged, {self.dim: (self.dim, self.x, {"units": self.unit})}, self.dim)

    def rows(self, most: int | None = None, of: xr.Variable | None = None) -> Floats:
        """The values over ``x`` as (spectra, points), loaded; with ``most``, an even sample of them.

        ``of`` takes the place of the spectra, with their dimensions.
        """
        data = (self.source.variable if of is None else of).transpose(..., self.dim)
        shape = data.shape[:-1]
        if most is not None and np.prod(shape) > most:
            picks = np.unravel_index(np.linspace(0, np.prod(shape) - 1, most).astype(int), shape)
            data = data[tuple(xr.Variable("_sample", pick) for pick in picks)].transpose(..., self.dim)
        return self.as_rows(data.values)

    def even_rows(self, most: int | None = None, region: Region | None = None) -> tuple[Floats, Floats]:
        """An even grid and gap-free rows on it, for estimates. Spectra without data are left out."""
        inside = self.inside(region, 4)
        x, rows = self.x[inside], self.rows(most)[:, inside]
        rows = rows[np.isfinite(rows).sum(axis=1) >= 4]
        if not len(rows):
            raise InputError(Diagnostic("too_many_missing", least=4))
        x, rows, _ = fill_gaps(x, rows)
        known = np.flatnonzero(np.isfinite(rows).any(axis=0))
        span = slice(known[0], known[-1] + 1)
        x, rows = x[span], np.array([bridge_gaps(x[span], row[span]) for row in rows])
        grid = even_grid(x)
        return grid, rows if is_even(x) else interpolate(x, rows, grid)

    def as_rows(self, block: Any) -> Floats:
        """A block whose last axis is in the caller's order, as read-only rows over ``x``."""
        rows = np.asarray(block, dtype=float).reshape(-1, len(self.x))[:, self.order].view()
        rows.flags.writeable = False
        return rows

    def restore_order(self, values: Any) -> Any:
        """Values whose last axis runs over ``x``, in the caller's order."""
        return values[..., self.order if isinstance(self.order, slice) else np.argsort(self.order)]

    def apply(
        self,
        kernel: Kernel,
        step: str,
        arguments: Mapping[str, Any],
        *,
        even: bool = False,
        gaps: Literal["bridge", "keep"] = "bridge",
        min_points: int = 8,
        diagnostics: tuple[str, ...] = (),
        attrs: Mapping[str, Any] | None = None,
    ) -> xr.DataArray:
        """Run a kernel on every spectrum and record the step.

        With ``even``, the kernel sees an even axis. With ``gaps="bridge"`` it sees no NaN: missing ends are
        cut off, inner gaps are bridged (also where the axis skips points), and both are as before in the
        result. The named ``diagnostics`` become coordinates over the stack's dimensions, and so does
        ``status``; for one spectrum a failure raises instead.
        """
        run = _Run(kernel, even, gaps == "bridge", min_points, diagnostics)
        axis, is_lazy, is_stack = self.axis_only(), self.is_lazy, bool(self.stack_sizes)
        if run.bridge:
            self.warn_of_gaps(arguments.get("region"))

        def on_block(block: Any) -> tuple[Any, ...]:
            outcome = run(axis.x, axis.as_rows(block))
            if not is_lazy:
                report_failures(outcome.status, is_stack)
            columns = [in_words(outcome.status), *(outcome.diagnostics[name] for name in diagnostics)]
            values = axis.restore_order(outcome.values).reshape(block.shape)
            return values, *(column.reshape(block.shape[:-1]) for column in columns)

        data = self.source.variable.transpose(..., self.dim)
        if self.is_lazy:
            lazy = xr.apply_ufunc(
                on_block,
                data.chunk({self.dim: -1}),
                input_core_dims=[[self.dim]],
                output_core_dims=[[self.dim], [], *([] for _ in diagnostics)],
                output_dtypes=[float, object, *(float for _ in diagnostics)],
                dask="parallelized",
            )
            values, status, *numbers = (each.data for each in lazy)
        else:
            values, status, *numbers = on_block(data.values)
        columns = dict(zip(diagnostics, numbers, strict=True)) | (
            {"status": status} if self.stack_sizes else {}
        )
        source = self.making_room_for(columns)
        labels = {name: xr.Variable(data.dims[:-1], column, _DIAGNOSTIC) for name, column in columns.items()}
        notes = {"resampled": True, "even_step": self.step} if even and not self.is_even else None
        return xr.DataArray(
            xr.Variable(data.dims, values).transpose(*source.dims),
            # Given its indexes, xarray aligns nothing, which on one spectrum takes as long as many a kernel.
            xr.Coordinates({**source.coords.variables, **labels}, dict(source.xindexes)),
            name=source.name,
            attrs={**attrs_with_step(source, step, arguments, notes), **(attrs or {})},
        )

    def measure(
        self, function: Callable[[Floats, Floats], tuple[Mapping[str, float], Any]], names: tuple[str, ...]
    ) -> tuple[dict[str, xr.Variable], xr.Variable]:
        """Reduce each spectrum to named numbers and a status, lazily where the data are lazy.

        ``function`` sees NaN. Numbers that it leaves out are NaN, and its InputError is a failure.
        """
        axis, is_stack = self.axis_only(), bool(self.stack_sizes)

        def on_block(block: Any) -> tuple[Any, ...]:
            rows = axis.as_rows(block)
            numbers, status = np.full((len(names), len(rows)), np.nan), np.full(len(rows), OK, dtype=object)
            failures = status.copy()
            for index, row in enumerate(rows):
                try:
                    found, status[index] = function(axis.x, row)
                    numbers[:, index] = [found.get(name, np.nan) for name in names]
                except InputError as error:
                    status[index] = failures[index] = error.diagnostic
            report_failures(failures, is_stack)
            return tuple(each.reshape(block.shape[:-1]) for each in (in_words(status), *numbers))

        status, *numbers = xr.apply_ufunc(
            on_block,
            self.source.variable.chunk({self.dim: -1}) if self.is_lazy else self.source.variable,
            input_core_dims=[[self.dim]],
            output_core_dims=[[]] * (len(names) + 1),
            output_dtypes=[object, *(float for _ in names)],
            dask="parallelized",
            keep_attrs=False,
        )
        return dict(zip(names, numbers, strict=True)), status


def report_failures(status: Any, is_stack: bool) -> None:
    """Raise for one spectrum that failed; warn for those of a stack. A status may be a diagnostic."""
    failures = np.ravel(status)[np.ravel(status) != OK]
    if failures.size and not is_stack:
        raise InputError(failures[0])
    if failures.size:
        warn(Diagnostic("spectra_failed", count=failures.size, total=np.size(status), first=failures[0]))


def in_words(status: Any) -> Any:
    """Statuses as a result holds them: any diagnostic among them is put into words."""
    words = np.array(status, dtype=object)
    doubtful = words != OK
    words[doubtful] = [str(each) for each in words[doubtful]]
    return words


@dataclass(frozen=True)
class _Run:
    """A kernel, shielded from gaps and uneven axes."""

    kernel: Kernel
    even: bool
    bridge: bool
    min_points: int
    diagnostics: tuple[str, ...]

    def __call__(self, x: Floats, rows: Floats) -> Outcome:
        with np.errstate(invalid="ignore"):
            complete = np.isfinite(rows.sum(axis=1)) | (not self.bridge)
        if complete.all():
            return self._without_gaps(x, rows)
        present = np.isfinite(rows)
        result = Outcome(
            np.full(rows.shape, np.nan),
            {name: np.full(len(rows), np.nan) for name in self.diagnostics},
            np.full(len(rows), Diagnostic("too_many_missing", least=self.min_points), dtype=object),
        )
        usable = present.sum(axis=1) >= self.min_points
        spans = np.stack([present.argmax(axis=1), len(x) - present[:, ::-1].argmax(axis=1)], axis=1)
        if (present.sum(axis=1) < spans[:, 1] - spans[:, 0])[usable].any():
            warn(Diagnostic("missing_points_bridged"))
        for start, stop in np.unique(spans[usable], axis=0):
            chosen, span = usable & (spans == (start, stop)).all(axis=1), slice(start, stop)
            bridged = np.array([bridge_gaps(x[span], row) for row in rows[chosen, span]])
            part = self._without_gaps(x[span], bridged)
            result.values[chosen, span] = np.where(present[chosen, span], part.values, np.nan)
            result.status[chosen] = part.status
            for name in self.diagnostics:
                result.diagnostics[name][chosen] = part.diagnostics[name]
        return result

    def _without_gaps(self, x: Floats, rows: Floats) -> Outcome:
        own: Any = slice(None)
        if self.bridge:
            x, rows, own = fill_gaps(x, rows)
            rows = rows if isinstance(own, slice) else np.array([bridge_gaps(x, row) for row in rows])
        grid = even_grid(x) if self.even else x
        resample = self.even and not is_even(x)
        answer = self.kernel(grid, interpolate(x, rows, grid) if resample else rows)
        outcome = answer if isinstance(answer, Outcome) else Outcome(answer)
        values = outcome.values
        if resample:
            failed = ~np.isfinite(values).all(axis=1, keepdims=True)
            values = np.where(failed, np.nan, interpolate(grid, np.where(failed, 0.0, values), x))
        status = np.empty(len(rows), dtype=object)
        status[:] = outcome.status
        numbers = {n: np.full(len(rows), outcome.diagnostics.get(n, np.nan), float) for n in self.diagnostics}
        return Outcome(values[:, own], numbers, status)
