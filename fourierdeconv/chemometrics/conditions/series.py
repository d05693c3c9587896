"""Which dimensions count spectra, and which coordinate a series runs along."""

from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from ...core import checks
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.spectra import spectral_dim
from ...core.units import UNIT_OF_DIM
from .units import quantity_of, standard_unit, with_one_unit

_Data = TypeVar("_Data", xr.DataArray, xr.Dataset)

CONDITION = {"role": "condition"}
"""Marks the coordinates that ``assign_conditions`` made."""

ITEM_DIMS = ("band", "crystal_class", "structure", "component", "analyte")
"""Those along which a result lists several things for each spectrum."""

COUNTERS = ("spectrum", "replicate", "rep", "repeat", "replicates")


def has_spectra(data: xr.DataArray | xr.Dataset) -> bool:
    """Whether these are spectra, and not a result or one number for each."""
    axes = [dim for dim in UNIT_OF_DIM if dim in data.dims]
    return isinstance(data, xr.DataArray) and bool(axes) and not (axes == ["energy"] and data.ndim == 1)


def series_dims(data: xr.DataArray | xr.Dataset) -> list[Hashable]:
    """The dimensions that count spectra."""
    if isinstance(data, xr.Dataset):
        main = next((name for name in ("status", "amount", "count") if name in data), None)
        dims = (
            data[main].dims if main else tuple(dim for dim in data.dims if dim not in (*UNIT_OF_DIM, "bound"))
        )
    else:
        dims = tuple(dim for dim in data.dims if not has_spectra(data) or dim != spectral_dim(data))
    return [dim for dim in dims if dim not in ITEM_DIMS]


def series_dim(data: xr.DataArray | xr.Dataset) -> Hashable:
    """The one dimension of a series."""
    dims = series_dims(data)
    if len(dims) != 1:
        raise InputError(Diagnostic("needs_series", dims=list(map(str, dims))))
    return dims[0]


def conditions_of(data: xr.DataArray | xr.Dataset) -> dict[str, xr.DataArray]:
    """The numbers that change along a series, by name: the coordinates, and names such as "2.5 min"."""
    dims, found = set(series_dims(data)), {}
    for name, coord in data.coords.items():
        if not coord.dims or not set(coord.dims) <= dims or coord.attrs.get("role") == "diagnostic":
            continue
        coord = coord.reset_coords(drop=True)
        if coord.dtype.kind in "mM":
            since = coord - coord.min() if coord.dtype.kind == "M" else coord
            found[str(name)] = (since / np.timedelta64(1, "s")).assign_attrs(units="s")
        elif coord.dtype.kind in "fiu" and name != "spectrum" and "flag_masks" not in coord.attrs:
            found[str(name)] = coord.astype(float)
        elif coord.ndim == 1 and (read := with_one_unit([str(each) for each in coord.values])):
            title = quantity_of(read[1]) or "concentration"
            if title not in data.coords:
                found[title] = xr.DataArray(read[0], dims=coord.dims, name=title, attrs={"units": read[1]})
    return found


def unit_of_condition(condition: xr.DataArray) -> str:
    unit = standard_unit(str(condition.attrs.get("units", "")))
    return "" if unit == "1" else unit


def likely_conditions(data: xr.DataArray | xr.Dataset, quantity: str | None = None) -> list[str]:
    """Those that a series most likely runs along: of the wanted ``quantity``, assigned, or its dimension."""
    known = conditions_of(data)
    names = [name for name, each in known.items() if name.lower() not in COUNTERS and each.notnull().any()]
    preferences = (
        lambda name: known[name].max() > known[name].min(),
        lambda name: (
            quantity and quantity.lower() in (quantity_of(unit_of_condition(known[name])), name.lower())
        ),
        lambda name: known[name].attrs.get("role") == CONDITION["role"],
        lambda name: name in data.dims,
    )
    for is_preferred in preferences:
        names = [name for name in names if is_preferred(name)] or names
    return names


def condition_named(data: xr.DataArray | xr.Dataset, along: Any, quantity: str | None = None) -> xr.DataArray:
    """The condition ``along``, or for None the only likely one."""
    known = conditions_of(data)
    if along is None:
        names = likely_conditions(data, quantity)
        if len(names) != 1:
            raise InputError(Diagnostic("several_conditions" if names else "no_condition", names=names))
        along = names[0]
    if isinstance(along, str) and along in known:
        return known[along]
    if isinstance(along, str) and along in series_dims(data) and data[along].dtype.kind in "iu":
        return data[along].astype(float)
    raise InputError(Diagnostic("unknown_condition", name=checks.brief(along), names=list(known)))


def only_where(data: _Data, where: Mapping[str, Any] | None) -> _Data:
    """The spectra whose conditions have these values."""
    if where is not None and not isinstance(where, Mapping):
        raise InputError("where must give conditions their values, as in where={'protein': 'lysozyme'}.")
    for name, value in (where or {}).items():
        if name not in data.coords or data[name].ndim != 1:
            known = [str(each) for each in data.coords if set(data[each].dims) <= set(series_dims(data))]
            raise InputError(Diagnostic("unknown_condition", name=checks.brief(name), names=known))
        if not (chosen := np.isin(data[name].values, value)).any():
            raise InputError(f"No spectrum has the {name} {checks.brief(value)}.")
        data = data.isel({data[name].dims[0]: chosen})
    return data


def names_of(data: xr.DataArray | xr.Dataset, dim: Hashable, chosen: Any) -> list[str]:
    """What the user calls some members of a series."""
    return [each if isinstance(each, str) else f"{dim} {each}" for each in data[dim].values[chosen].tolist()]
