"""Giving the bands or the spectra of a finished fit other names, which changes none of its numbers."""

import json
from dataclasses import replace

import numpy as np
import xarray as xr

from ...core.history import decode, encode, history
from ...core.model import Model
from ...core.spectra import spectral_dim


def with_names_of(model: Model, named: Model) -> Model:
    """``model`` with the names of another that has as many bands."""
    pairs = zip(model.bands, named.bands, strict=True)
    return replace(model, bands=tuple(replace(band, name=other.name) for band, other in pairs))


def renamed(result: xr.Dataset, named: Model) -> xr.Dataset:
    """A result of ``fit`` as if its model had had these names."""
    *earlier, last = history(result)
    last["arguments"]["model"] = encode(with_names_of(decode(last["arguments"]["model"]), named))
    names = np.array([named.bands[number].name for number in result["band"].values], dtype=str)
    result = result.assign_coords(band_name=("band", names, result["band_name"].attrs))
    return result.assign_attrs(history=json.dumps([*earlier, last], ensure_ascii=False))


def same_numbers(old: xr.DataArray, new: xr.DataArray) -> bool:
    """Whether these differ at most in how their spectra are labelled. Lazy data are not read to tell."""
    if old is new or old.chunks or new.chunks or old.shape != new.shape:
        return old is new
    dim = spectral_dim(old)
    return (
        dim in new.dims
        and old.dims.index(dim) == new.dims.index(dim)
        and old[dim].variable.identical(new[dim].variable)
        and encode(old.attrs) == encode(new.attrs)
        and np.array_equal(old.values, new.values, equal_nan=True)
    )


def relabelled(result: xr.Dataset, old: xr.DataArray, new: xr.DataArray) -> xr.Dataset:
    """A result of ``old`` with the labels of ``new``, which has the ``same_numbers``."""
    if old is new:
        return result
    before, after = (
        {name: label.variable for name, label in each.coords.items() if spectral_dim(each) not in label.dims}
        for each in (old, new)
    )
    bare = result.drop_vars(before.keys() & result.coords.keys())
    bare = bare.rename_dims({a: b for a, b in zip(old.dims, new.dims, strict=True) if a != b})
    return bare.assign_coords({name: label for name, label in after.items() if name not in bare.variables})
