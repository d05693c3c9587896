"""Giving the bands of a finished fit other names, which changes none of its numbers."""

import json
from dataclasses import replace

import numpy as np
import xarray as xr

from ...core.history import decode, encode, history
from ...core.model import Model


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
