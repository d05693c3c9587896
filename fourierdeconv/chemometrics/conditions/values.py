"""Taking one number for each spectrum out of any result."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core import checks
from ...core.band_reference import band_number
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.flags import has_flag
from ...fitting.results.band_values import known_bands
from .series import ITEM_DIMS, series_dims
from .units import split_heading

# In the order in which a result's main value is chosen. Any other variable can be named.
_USUAL = ("content", "amount", "ratio", "total", "spacing", "area", "height", "position", "width", "centroid")
_SIZES = ("area", "height", "fraction")


@dataclass(frozen=True)
class Values:
    """One ``number`` for each spectrum, and the ``error`` by which it scatters against the others.

    ``name`` takes the same variable from another result.
    """

    number: xr.DataArray
    error: xr.DataArray | None
    name: str | None

    @property
    def title(self) -> str:
        return str(self.number.attrs.get("long_name") or self.name or "value")


def offered_values(result: xr.Dataset) -> list[str]:
    """The variables that hold a measurement of each spectrum, the most usual first."""
    dims = set(series_dims(result))
    names = [
        str(name)
        for name, variable in result.data_vars.items()
        if variable.dtype.kind == "f"
        and set(variable.dims) - set(ITEM_DIMS) == dims
        and (f"{name}_error" in result or name in _USUAL)
        and variable.notnull().any()
    ]
    return sorted(names, key=lambda name: _USUAL.index(name) if name in _USUAL else len(_USUAL))


def items_of(result: xr.Dataset, name: str) -> dict[Any, str]:
    """What ``of`` can be for a variable, each with the words for it."""
    dim = next((dim for dim in ITEM_DIMS if dim in result[name].dims), None)
    if dim == "band":
        return {band.number: band.name or f"the band at {band.position:.5g}" for band in known_bands(result)}
    labels = [] if dim is None else result[dim].values.tolist()
    return {label: label if isinstance(label, str) else f"{dim} {label}" for label in labels}


def as_labelled(data: Any) -> Any:
    """A Series runs along its index, and plain numbers along ``spectrum``."""
    if isinstance(data, xr.DataArray | xr.Dataset):
        return data
    try:
        numbers = np.array(data, dtype=float)
    except (TypeError, ValueError):
        numbers = np.zeros((0, 0))
    if numbers.ndim > 1 or data is None:
        raise InputError(f"Expected spectra, a result or a list of numbers, not {type(data).__name__}.")
    if not isinstance(data, pd.Series):
        return xr.DataArray(numbers, dims=["spectrum"] * numbers.ndim)
    dim, unit = split_heading(str(data.index.name or "spectrum"))
    coords = {dim: (dim, data.index.to_numpy(), {"units": unit} if unit else {})}
    return xr.DataArray(numbers, coords, dim, None if data.name is None else str(data.name))


def values_in(
    data: xr.DataArray | xr.Dataset, name: str | None = None, of: Any = None, *, with_blanks: bool = False
) -> Values:
    """The variable ``name`` of a result or, if it has several for each spectrum, the one ``of`` a band.

    A band that was not found has no value. ``with_blanks`` keeps the area of one that is plainly absent,
    which is a measurement of nearly zero.
    """
    result = data if isinstance(data, xr.Dataset) else None
    if result is None:
        number, name = data, None if data.name is None else str(data.name)
    else:
        offered = offered_values(result)
        name = next(iter(offered), None) if name is None else name
        if not isinstance(name, str) or name not in result.data_vars:
            raise InputError(Diagnostic("unknown_value", name=checks.brief(name), names=offered))
        number = result[name]
    assert isinstance(number, xr.DataArray)
    if number.dtype.kind not in "fiu":
        raise InputError(f"The {name or 'values'} must be numbers.")
    error = None
    if result is not None:
        error = result.get(f"{name}_independent_error", result.get(f"{name}_error"))
        if "found" in result and "band" in number.dims:
            number = number.where(_is_measured(result, with_blanks and name in _SIZES)).assign_attrs(
                number.attrs
            )
    dim = next((dim for dim in ITEM_DIMS if dim in number.dims), None)
    if dim is None:
        if of is not None:
            raise InputError(f"There is just one {name or 'value'} for each spectrum. Leave out of=.")
        return Values(number.compute(), None if error is None else error.compute(), name)
    whole = result if result is not None else number.to_dataset(name="value")
    items = (
        items_of(whole, str(name)) if result is not None else {k: str(k) for k in number[dim].values.tolist()}
    )
    if of is None and len(items) == 1:
        label = next(iter(items))
    elif of is not None and dim == "band" and result is not None:
        label = band_number(of, known_bands(result), "of")
    elif isinstance(of, str | int | np.integer) and of in items:
        label = of
    else:
        raise InputError(Diagnostic("which_item", name=name or "value", items=list(items.items())))
    title = f"{name or 'value'} of {items[label]}".replace("_", " ")
    number = number.sel({dim: label}, drop=True).compute().assign_attrs(long_name=title)
    return Values(number, None if error is None else error.sel({dim: label}, drop=True).compute(), name)


def _is_measured(result: xr.Dataset, with_blanks: bool) -> xr.DataArray:
    found = result["found"].fillna(False).astype(bool)
    if not with_blanks:
        return found
    flags = result["band_flags"]
    return found | (has_flag(flags, "absent", "faint") & ~has_flag(flags, "hidden", "not_placed"))


def lasting_item(data: xr.DataArray | xr.Dataset, name: str | None, of: Any) -> Any:
    """A band's number means nothing in another fit, so it is kept by its name or position."""
    if not (isinstance(data, xr.Dataset) and "band" in data[name].dims):
        return np.asarray(of).item()
    bands = known_bands(data)
    number = bands[0].number if of is None else band_number(of, bands, "of")
    band = next(each for each in bands if each.number == number)
    return band.name or (band.position if np.isfinite(band.position) else number)
