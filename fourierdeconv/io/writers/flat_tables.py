"""Spectra and results as flat tables, for CSV files and workbooks."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.answers import is_answer
from ...core.spectra import UNIT_OF_DIM
from .answer_groups import answer_groups, answer_rows

_AXIS_UNITS = {**UNIT_OF_DIM, "opd": "cm"}
_TITLES = {
    "candidate": "candidates",
    "candidate_reference_band": "reference_bands",
    "peak": "peaks",
    "possible": "possible_bands",
    "alternative": "alternatives",
    "alternative_alternative_band": "alternative_bands",
}
_DECONVOLVED = ("curve", "components", "baseline", "residual")  # in a fit that has ``narrowed``


@dataclass
class FlatTable:
    headings: list[str]
    columns: list[Any]
    preamble: Sequence[str] = ()


def axis_of(data: xr.DataArray | xr.Dataset) -> str | None:
    return next((dim for dim in _AXIS_UNITS if dim in data.dims), None)


def table_names(data: xr.DataArray | xr.Dataset) -> list[str]:
    """The tables that ``data`` make, the main one first."""
    return list(_groups(data)) if isinstance(data, xr.Dataset) else ["spectra" if axis_of(data) else "values"]


def make_table(data: xr.DataArray | xr.Dataset, name: str, most_columns: float = np.inf) -> FlatTable:
    if isinstance(data, xr.Dataset):
        group = data[_groups(data)[name]]
        if is_answer(data):
            return _tidy(group, answer_rows(next(iter(group.data_vars.values()))))
        if "narrowed" in group:
            group = group.rename({key: f"deconvolved_{key}" for key in _DECONVOLVED if key in group})
        if name == "bands" and {"area", "height", "position"} <= group.keys():
            group["area_unit"] = _area_unit(data)  # in a column, since programs look for the heading "area"
        return _tidy(group, _row_dims(group))
    if not (axis := axis_of(data)):
        return _tidy(data.to_dataset(name=f"{data.name or 'value'} "), list(data.dims))
    stack = [dim for dim in data.dims if dim != axis]
    rows = data.transpose(*stack, axis).values.reshape(-1, data.sizes[axis])
    quantity = data.attrs.get("long_name")
    if len(rows) >= most_columns:
        keys = _keys(data, stack)
        return FlatTable(
            [*(heading(key) for key, _ in keys), *data[axis].values.tolist()],
            [*(_as_numpy(key)[index] for key, index in keys), *rows.T],
            [f"X units: {heading(data[axis])}", f"Y units: {quantity or 'unknown'}"],
        )
    labels = spectrum_labels(data, stack)
    headings = [
        f"{label} [{quantity}]" if label and quantity else label or quantity or "value" for label in labels
    ]
    return FlatTable([heading(data[axis]), *headings], [data[axis].values, *rows])


def _area_unit(result: xr.Dataset) -> str:
    quantity = result["measured"].attrs.get("long_name") if "measured" in result else None
    height = str(result["height"].attrs.get("units", "1"))
    height = (quantity or "unit of height") if height == "1" else height
    return f"{height} * {result['position'].attrs.get('units', 'unit of position')}"


def heading(variable: xr.DataArray) -> str:
    unit = variable.attrs.get("units") or _AXIS_UNITS.get(str(variable.name))
    is_shown = unit and unit != "1" and "units_in_headings" not in variable.attrs
    return f"{variable.name} ({unit})" if is_shown else str(variable.name).strip()


def spectrum_labels(data: xr.DataArray, dims: Sequence[Hashable]) -> list[str]:
    """A name for each spectrum of a stack: its label, or its place, as in "y=1.5 µm, x=3 µm"."""
    if not dims:
        return ["" if data.name is None else str(data.name)]
    words = [
        [_place(key, value) for value in _as_written(_as_numpy(key))[index].tolist()]
        for key, index in _keys(data, dims)
    ]
    return [", ".join(parts) for parts in zip(*words, strict=True)]


def _keys(data: xr.DataArray, dims: Sequence[Hashable]) -> list[tuple[xr.DataArray, Any]]:
    """The coordinates that tell spectra apart, each with its index for every spectrum."""
    indices = [index.ravel() for index in np.indices([data.sizes[dim] for dim in dims])]
    if list(dims) == ["spectrum"] and data["spectrum"].dtype.kind == "i":
        # Of scattered positions, the places say more than the numbers.
        places = [data[name] for name in "xyz" if name in data.coords and data[name].dims == ("spectrum",)]
        if len(places) > 1:
            return [(place, indices[0]) for place in places]
    return [
        (data[name], index)
        for dim, index in zip(dims, indices, strict=True)
        for name in _label_names(data, dim)
    ]


def _label_names(data: xr.DataArray | xr.Dataset, dim: Hashable) -> list[Hashable]:
    """A stacked dimension is written as its levels."""
    index = data.indexes.get(dim)
    return list(index.names) if isinstance(index, pd.MultiIndex) else [dim]


def _as_numpy(variable: xr.DataArray) -> np.ndarray:
    """Labels of pandas' own types, such as categories and times with a zone, become plain objects."""
    return variable.values if isinstance(variable.dtype, np.dtype) else variable.to_index().to_numpy(object)


def _as_written(values: Any) -> Any:
    """As Python values, times would be counts of nanoseconds, and float32 would gain false digits."""
    if values.dtype.kind in "mM":
        return np.array(pd.Index(values).astype(str).fillna("NaT"), dtype=object)
    return values.astype(str).astype(float) if values.dtype == np.float32 else values


def _place(coordinate: xr.DataArray, value: Any) -> str:
    if isinstance(value, str):
        return value
    text = f"{value:.10g}" if isinstance(value, float) else value
    if coordinate.name in ("spectrum", "band"):
        return f"{coordinate.name} {text}"
    return f"{coordinate.name}={text} {coordinate.attrs.get('units', '')}".strip()


def _groups(data: xr.Dataset) -> dict[str, list[Hashable]]:
    """The variables of a result by table: those over the axis, and the rest by their dimensions."""
    if is_answer(data):
        return answer_groups(data)
    axis = axis_of(data)
    stack = _stack_dims(data)
    groups: dict[str, list[Hashable]] = {}
    for name, variable in data.data_vars.items():
        if not variable.size and {"possible", "left_out"} & {*variable.dims}:
            continue
        own = sorted(str(dim) for dim in variable.dims if dim not in stack)
        title = (
            "curves" if axis in variable.dims else "bands" if own == ["band"] else "_".join(own) or "summary"
        )
        groups.setdefault(_TITLES.get(title, title), []).append(name)
    for title in [title for title, names in groups.items() if len(names) == 1 and "_" in title]:
        if (only := str(groups[title][0])) not in groups:
            groups[only] = groups.pop(title)
    order = {"structure": -1, "candidates": -1, "bands": 0, "curves": 2, "summary": 3}
    return dict(sorted(groups.items(), key=lambda item: order.get(item[0], 1)))


def _stack_dims(data: xr.Dataset) -> set[Hashable]:
    """The dimensions that count spectra: those that all curves have or, without curves, all variables."""
    if "candidate" in data.dims:  # an identification's curves run over its candidates, or it has none
        return set(data.dims) - {"candidate", "reference_band", "peak", axis_of(data)}
    axis = axis_of(data)
    dims = [set(variable.dims) for variable in data.data_vars.values() if not axis or axis in variable.dims]
    shared = set(data.dims).intersection(*dims) - {"band", axis}
    return shared | {dim for dim in data.dims if dim in ("spectrum", "time", "y", "x")}


def _row_dims(group: xr.Dataset) -> list[Hashable]:
    """The dimensions that go down the table, with the axis or the bands changing fastest."""
    axis = axis_of(group)
    dims = [dim for dim in group.dims if not axis or dim == axis or dim in _stack_dims(group)]
    return sorted(dims, key=lambda dim: (dim == axis, dim == "band"))


def _tidy(group: xr.Dataset, dims: list[Hashable]) -> FlatTable:
    """A row for each combination of ``dims``. A variable with further dimensions takes several columns."""
    table = FlatTable([], [])
    sizes = {dim: group.sizes[dim] for dim in dims}
    keys = [name for dim in dims for name in _label_names(group, dim)]
    extras = [name for name, c in group.coords.items() if name not in dims and set(c.dims) <= set(dims)]
    for name in dict.fromkeys([*keys, *([] if axis_of(group) else extras), *group.data_vars]):
        variable = group[name]
        across = [dim for dim in variable.dims if dim not in dims]
        plain = xr.Variable(variable.dims, _as_numpy(variable), fastpath=True)
        spread = plain.set_dims({**{dim: group.sizes[dim] for dim in across}, **sizes})
        suffixes = [f", {label}" for label in spectrum_labels(variable, across)] if across else [""]
        table.headings += [heading(variable) + suffix for suffix in suffixes]
        table.columns += list(
            np.asarray(spread.values).reshape(len(suffixes), int(np.prod([*sizes.values()])))
        )
    return table
