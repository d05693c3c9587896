"""The bands of any result as a DataFrame."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.errors import InputError
from .band_values import QUANTITIES, band_values, independent_error, is_found, stack_dims

_ERRORS = ("_error", "_independent_error")
_OF_BANDS = ("confidence", "assignment", "found", "note")


def band_table(result: xr.Dataset) -> pd.DataFrame:
    """The bands of a fit as a DataFrame, with a row for each band of each spectrum.

    Parameters
    ----------
    result
        From ``fit``, ``decompose`` or another function that fits bands, for one spectrum or a stack. Of a
        lazy result, only what the table holds is loaded. A result with no dimension ``band``, as from
        ``ratio`` or ``integrate``, gives a row for each spectrum.

    Returns
    -------
    The stack's coordinates come first. Then follow ``band`` (its number), ``band_name`` if any band has
    one, and ``position``, ``width``, ``area``, ``height``, ``fraction`` and the shape's parameters, each with
    its ``_error`` and, where the result has one, its ``_independent_error``. The last columns are
    ``band_shape``, ``confidence``, ``found``, the band's ``note`` and the spectrum's ``status``. The table's
    ``attrs`` hold the ``units`` of the columns, and the ``verdict`` if there is one.

    Examples
    --------
    >>> result = fd.decompose(fd.examples.doublet(separation=14, snr=1000))
    >>> fd.band_table(result)[["band", "position", "fraction", "found"]].round()
       band  position  fraction  found
    0     0    1643.0      50.0   True
    1     1    1657.0      50.0   True
    """
    if not isinstance(result, xr.Dataset):
        raise InputError(f"band_table takes the result of a fit, not {type(result).__name__}. Fit it first.")
    if "band" in result.coords and "band" not in result.dims:  # one band was selected
        own = [name for name in result.data_vars if _is_of_a_band(str(name))]
        result = (
            result.drop_vars(own).drop_vars("band").merge(result[own].expand_dims("band"), compat="override")
        )
    dims = stack_dims(result)
    columns = {
        str(name): result[name]
        for name in dict.fromkeys([*dims, *result.coords])
        if set(result[name].dims) <= set(dims)
        and not str(name).startswith("band_")
        and not isinstance(result.indexes.get(name) if name in dims else None, pd.MultiIndex)
    }
    if "band" in result.dims:
        dims, numbers = [*dims, "band"], _band_columns(result)
    else:
        numbers = {str(name): each for name, each in result.data_vars.items() if set(each.dims) <= set(dims)}
    if not numbers:
        raise InputError("This result has no bands to list. Use export or its own to_dataframe.")
    columns |= numbers
    sizes = {dim: result.sizes[dim] for dim in dims}
    # All at once, or each column of a lazy result would repeat the fit.
    loaded = xr.Dataset(
        {place: each.variable.to_base_variable() for place, each in enumerate(columns.values())}
    )
    loaded = loaded.compute()
    table = pd.DataFrame(
        {name: _spread(loaded[place].variable, sizes) for place, name in enumerate(columns)}, copy=False
    )
    table.attrs["units"] = {
        name: each.attrs["units"] for name, each in columns.items() if "units" in each.attrs
    }
    if "verdict" in result and result["verdict"].size == 1:
        table.attrs["verdict"] = str(result["verdict"].values.item())
    return table


def _is_of_a_band(name: str) -> bool:
    for end in (*_ERRORS[::-1], "_fitted"):
        name = name.removesuffix(end)
    return name.removeprefix("band_") in (*QUANTITIES, *_OF_BANDS)


def _spread(variable: xr.Variable, sizes: dict[Hashable, int]) -> Any:
    return np.array(variable.set_dims(sizes).values, order="C").ravel()


def _band_columns(result: xr.Dataset) -> dict[str, xr.DataArray]:
    columns = {"band": result["band"]}
    if "band_name" in result.coords and any(np.ravel(result["band_name"].values)):
        columns["band_name"] = result["band_name"]
    for quantity, (value, error) in band_values(result).items():
        pairs = zip(("", *_ERRORS), (value, error, independent_error(result, quantity)), strict=True)
        columns |= {quantity + end: each for end, each in pairs if each is not None}
    if "position" not in columns:
        return {}
    allowed = {"band", *stack_dims(result)}
    for name in ("band_shape", *_OF_BANDS, "status"):
        variable = is_found(result) if name == "found" else result.get(name)
        if variable is not None and set(variable.dims) <= allowed:
            columns[name] = variable
    return columns
