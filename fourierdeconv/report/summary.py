"""Any result as a table with a row for each spectrum."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..core.gate import OK
from ..fitting.results.band_values import COMPARISONS, band_values, independent_error, stack_dims
from ..fitting.results.goodness import GOODNESS
from ..io.writers.exporting import export
from ..io.writers.flat_tables import heading

_OVERALL = ("rss", "noise", *GOODNESS, "recommended_width", "recommended_k", "verdict", "flags")


def statuses(result: xr.DataArray | xr.Dataset) -> Any:
    """For each spectrum, ``ok`` or what is wrong."""
    names = result.coords if isinstance(result, xr.DataArray) else result.variables
    is_own = "status" in names and set(result["status"].dims) <= set(stack_dims(result))
    return _column(result, result["status"] if is_own else xr.DataArray(OK)).astype(object)


def spectrum_table(result: xr.DataArray | xr.Dataset) -> dict[str, Any]:
    """Columns by heading: the labels of each spectrum, its status, and the numbers found for it."""
    dims = stack_dims(result)
    labels = [name for name, c in result.coords.items() if name not in dims and set(c.dims) <= set(dims)]
    table = {heading(result[name]): _column(result, result[name]) for name in [*dims, *labels]}
    table["status"] = statuses(result)
    if isinstance(result, xr.DataArray):
        return table
    if "fraction_spread" in result:
        table |= _structure_columns(result)
    elif "candidate" in result.dims:
        leading = result.isel(candidate=0)
        table |= {name: _column(result, result[name]) for name in ("best", "second", "verdict")}
        table["first candidate"] = _column(result, leading["substance"])
        table["probability"] = _column(result, leading["probability"])
    elif "band" not in result.dims:
        for name in (
            str(name) for name in result.data_vars if name != "status" and "bound" not in result[name].dims
        ):
            table[heading(result[name].rename(name.replace("_", " ")))] = _column(result, result[name])
    else:
        for place, number in enumerate(result["band"].values):
            for quantity, (value, error) in band_values(result).items():
                apart = independent_error(result, quantity)
                for end, variable in {"": value, " error": error, " independent error": apart}.items():
                    if variable is not None:
                        named = value.rename(f"band {number} {quantity}{end}")
                        table[heading(named)] = _column(result, variable.isel(band=place))
            if "confidence" in result:
                table[f"band {number} confidence"] = _column(result, result["confidence"].isel(band=place))
        for name in (each + end for each in ("ratio", *COMPARISONS) for end in ("", "_error")):
            if name in result:
                table[heading(result[name].rename(name.replace("_", " ")))] = _column(result, result[name])
    for name in (name for name in _OVERALL if name in result):
        variable = result[name].min("start") if "start" in result[name].dims else result[name]
        table[heading(variable)] = _column(result, variable)
    return table


def _structure_columns(result: xr.Dataset) -> dict[str, Any]:
    """The calibrated content first. Scripts read the shares of area by their released headings."""
    columns = {}
    for quantity, dim, word in (("content", "crystal_class", " content"), ("fraction", "structure", "")):
        for name in result[dim].values if quantity in result else ():
            own = result.sel({dim: name})
            for end in ("", "_error", "_spread", "_change", "_change_error"):
                if quantity + end in own:
                    columns[f"{name}{word}{end.replace('_', ' ')} (%)"] = own[quantity + end]
            for bound in own["bound"].values:
                columns[f"{name}{word} 95 % {bound} (%)"] = own[f"{quantity}_interval"].sel(bound=bound)
    for name in (name for name in ("aggregate_growth", "aggregate_growth_error") if name in result):
        columns[f"{name.replace('_', ' ')} (%)"] = result[name]
    return {title: _column(result, variable) for title, variable in columns.items()}


def table_csv(columns: Mapping[str, Any]) -> bytes:
    """Columns by heading as CSV, in which text cannot pass for a formula.

    A number that has an error is rounded to the third digit of its least error, which loses nothing of use.
    """
    first, columns = next(iter(columns)), dict(columns)
    for name in columns:
        quantity, is_error, unit = name.rpartition(" error")
        if is_error and quantity + unit in columns and np.asarray(columns[name]).dtype.kind == "f":
            errors = np.asarray(columns[name])
            if (apart := f"{quantity} independent error{unit}") in columns:
                errors = np.where(columns[apart] > 0, columns[apart], errors)
                columns[apart] = [_rounded(*pair) for pair in zip(columns[apart], errors, strict=True)]
            for each in (quantity + unit, name):
                columns[each] = [_rounded(*pair) for pair in zip(columns[each], errors, strict=True)]
    return export(
        xr.Dataset({name: (first, np.asarray(cells)) for name, cells in columns.items()}), format="csv"
    )


def _rounded(value: float, error: float) -> float:
    if not (0 < error < math.inf and isinstance(value, float)):
        return value
    return round(float(value), 2 - math.floor(math.log10(error)))


def summary_csv(result: xr.Dataset) -> bytes:
    return table_csv(spectrum_table(result))


def _column(result: xr.DataArray | xr.Dataset, variable: xr.DataArray) -> Any:
    return np.ravel(variable.variable.set_dims({dim: result.sizes[dim] for dim in stack_dims(result)}).values)
