"""From what the readers found to one labelled array."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Floats
from ..core.diagnostics import Diagnostic
from ..core.errors import collect_warnings, warn
from ..core.spectra import dim_of_unit
from .axis_unit import check_calibrated, guess_unit, usual_unit
from .limits import Damaged, Unreadable, check_values
from .map_grid import as_series_or_map
from .shared_axis import are_alike, on_common_axis, on_union
from .source import ReadOptions
from .vocabulary import with_scale
from .written_units import conversion, names_pixels


@dataclass
class Spectra:
    """Spectra on one axis, in the file's order. ``y`` has a row for each, and ``coords`` a value for each.

    ``unit`` is what the file states, and ``likely_unit`` what its make suggests. ``unread`` is what it says
    of its axis that was not understood. An axis that ``may_count`` 1, 2, 3 is known to be no pixel number.
    """

    x: Floats
    y: Floats
    unit: str | None = None
    quantity: str | None = None
    labels: Sequence[str] | None = None
    coords: dict[str, Any] = field(default_factory=dict)
    coord_units: dict[str, str] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    likely_unit: str | None = None
    unread: str = ""
    may_count: bool = False
    states_unit: bool = False
    mentions_raman: bool = False

    def __post_init__(self) -> None:
        self.y = np.atleast_2d(self.y)


def settle(part: Spectra, options: ReadOptions) -> Spectra:
    """The same spectra on an ascending axis in cm-1 or nm, with the caller's overrides."""
    x, y = part.x, part.y
    if y.shape[1] != len(x) or not y.size or len(x) < 2:
        raise Unreadable("it holds no spectrum of two or more points")
    if not np.isfinite(x).all() or x.min() == x.max():
        raise Damaged("its axis is damaged")
    quantity = options.quantity
    if not (options.unit or part.may_count):
        check_calibrated(x, y, part.unit)
    stated = options.unit or part.unit or usual_unit(x, options.technique)
    unread = "" if options.unit else part.unread
    taken = stated or guess_unit(x, y, part.likely_unit, quantity or part.quantity, unread)
    if not (converted := conversion(taken)):
        raise Unreadable(
            Diagnostic("uncalibrated_axis") if names_pixels(taken) else Diagnostic("foreign_unit", unit=taken)
        )
    if stated and unread:
        warn(Diagnostic("axis_not_understood", text=unread, span=(x.min(), x.max()), unit=taken))
    target, factor = converted
    x, y = _ascending(x * factor, y)
    attrs = part.attrs if stated and not unread else {**part.attrs, "unit_guessed": 1}
    if factor != 1:
        attrs = {key: value for key, value in attrs.items() if key != "resolution"}
    quantity = quantity or (part.quantity and with_scale(part.quantity, y))
    return replace(part, x=x, y=y, unit=target, quantity=quantity, attrs=attrs, states_unit=bool(part.unit))


def without_marks(y: Floats) -> Floats:
    """NaN for the marks of an invalid point: JASCO's -1.17549e-38, the USGS's -1.23e34, and -9999."""
    if not np.fmin.reduce(y, axis=None, initial=0) < 0:
        return y
    is_mark = (y < -1e30) | ((y > -1.18e-38) & (y < -1.17e-38))
    if ((y < -1000) == (y == -9999)).all():
        is_mark |= y == -9999
    return np.where(is_mark, np.nan, y) if is_mark.any() else y


def _ascending(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    steps = np.diff(x)
    if (steps > 0).all():
        return x, y
    if (steps < 0).all():
        return x[::-1], y[:, ::-1]
    order = np.argsort(x, kind="stable")
    return x[order], y[:, order]


def _without_repeats(part: Spectra) -> Spectra:
    """A shared axis has room for one value at each position."""
    x, starts, counts = np.unique(part.x, return_index=True, return_counts=True)
    if len(x) == len(part.x):
        return part
    y = np.add.reduceat(part.y, starts, axis=1) / counts
    if not np.allclose(part.y, np.repeat(y, counts, axis=1), atol=0, equal_nan=True):
        warn(Diagnostic("repeated_points", dim=dim_of_unit(str(part.unit)), position=x[counts > 1][0]))
    return replace(part, x=x, y=y)


def assemble(parts: Sequence[Spectra], common_axis: bool = False) -> xr.DataArray:
    """One array of settled parts: a spectrum, a stack, a time series or a map."""
    unit = _common_unit(parts)
    dim = dim_of_unit(unit)
    x, y, is_interpolated = _on_one_axis(parts, common_axis)
    axis = {dim: (dim, x, {"units": unit, "long_name": dim})}
    attrs, coords = _shared_and_varying(parts)
    attrs |= {"interpolated": 1} if is_interpolated else {}
    labels = [str(label) for part in parts for label in part.labels or [""] * len(part.y)]
    if len(y) == 1:
        scalars = {name: ((), values[0], notes) for name, (_, values, notes) in coords.items()}
        return xr.DataArray(y[0], {**axis, **scalars}, (dim,), labels[0] or None, attrs)
    if len(set(labels)) < len(labels) and any(labels):
        coords["label"] = ("spectrum", np.array(labels), {})
    coords["spectrum"] = distinct(labels) if any(labels) else np.arange(len(y))
    stack = xr.DataArray(y, {**coords, **axis}, ("spectrum", dim), attrs=attrs)
    return stack if any(labels) else as_series_or_map(stack)


def _common_unit(parts: Sequence[Spectra]) -> str:
    stated = {str(part.unit) for part in parts if "unit_guessed" not in part.attrs}
    units = stated or {str(part.unit) for part in parts}
    if len(units) > 1:
        raise Unreadable(Diagnostic("mixed_units"))
    return units.pop()


def _on_one_axis(parts: Sequence[Spectra], common_axis: bool) -> tuple[Floats, Floats, bool]:
    """The axis, the values, and whether any were interpolated."""
    if len(parts) == 1:
        y = parts[0].y  # a large map is copied only if the points of each spectrum do not lie together
        is_usable = abs(y.strides[1]) == y.itemsize and y.size > 1e6
        return parts[0].x.copy(), y if is_usable else np.ascontiguousarray(y), False
    with collect_warnings() as repeats:
        parts = [_without_repeats(part) for part in parts]
    for first in repeats[:1]:
        warn(first)
    axes, blocks = [part.x for part in parts], [part.y for part in parts]
    if are_alike(axes):
        check_values(sum(block.size for block in blocks))
        return axes[0].copy(), np.ascontiguousarray(np.concatenate(blocks, dtype=float)), False
    return *(on_common_axis if common_axis else on_union)(axes, blocks), common_axis


def _shared_and_varying(parts: Sequence[Spectra]) -> tuple[dict[str, Any], dict[str, Any]]:
    """What holds for every part stays an attribute; a coordinate needs a value from each."""
    described = [{**part.attrs, **({"long_name": part.quantity} if part.quantity else {})} for part in parts]
    attrs = {
        key: value
        for key, value in described[0].items()
        if all(np.array_equal(other.get(key), value) for other in described)  # type: ignore[arg-type]
    }
    if any("unit_guessed" in part.attrs for part in parts):
        attrs["unit_guessed"] = 1
    if "max_opd" not in attrs and any("max_opd" in part.attrs for part in parts):
        attrs.pop("apodization", None)  # or fits would take one over the resolution for the path
    coords: dict[str, Any] = {}
    for name in parts[0].coords:
        if all(name in part.coords for part in parts):
            notes = {"units": parts[0].coord_units[name]} if name in parts[0].coord_units else {}
            coords[name] = ("spectrum", np.concatenate([part.coords[name] for part in parts]), notes)
    quantities = [part.quantity or "" for part in parts]
    if len(set(quantities)) > 1:
        coords["quantity"] = ("spectrum", np.repeat(quantities, [len(part.y) for part in parts]), {})
    named = sorted(set(quantities) - {""})
    if "" in quantities and any("transmittance" in each for each in named):  # absorbance is seldom labelled
        named.append("unlabelled")
    if len(named) > 1:
        warn(Diagnostic("stacked_quantities_differ", quantities=named))
    return attrs, coords


def distinct(labels: Sequence[str]) -> Any:
    """Labels that can be selected by: repeats are numbered."""
    counts: Counter[str] = Counter()
    reserved = set(labels)
    names: dict[str, int] = {}
    for index, label in enumerate(labels):
        name = stem = label or str(index)
        while name in names or (name != label and name in reserved):
            counts[stem] += 1
            name = f"{stem} ({counts[stem] + 1})"
        names[name] = index
    return np.array(list(names))
