"""Format version 2: what xarray's ``to_netcdf`` writes, with notes on whatever netCDF would alter.

The notes are JSON in an attribute of the variable that they concern, so they follow it through xarray. A file
without any is read as xarray reads it.
"""

import json
import re
import unicodedata
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.errors import InputError
from ..writers.deferring import deferring_failure
from . import attributes, values
from .lazy import in_slabs, on_disk
from .packing import Unpackable, pack, unpack

FORMAT_VERSION = 2
VERSION_ATTRIBUTE = "fourierdeconv_format"

_NOTES = "fourierdeconv_notes"
# How xarray itself stores a DataArray without a name, or with the name of a coordinate.
_UNNAMED, _ARRAY_NAME = "__xarray_dataarray_variable__", "__xarray_dataarray_name__"
_PLAIN_NAME = re.compile(r"(?!string\d|fourierdeconv)[^\W_]([\w .,()+-]{0,60}[\w)])?")
_ALTERING = ("scale_factor", "add_offset", "missing_value", "_Unsigned")


def storable(data: xr.DataArray | xr.Dataset) -> xr.Dataset:
    """The data as ``write`` takes them. What ``read`` could not give back is refused."""
    array = data if isinstance(data, xr.DataArray) else None
    dataset = in_slabs(data.to_dataset(name=_UNNAMED) if isinstance(data, xr.DataArray) else data)
    stacked = {
        dim: list(i.names) for dim, i in dataset.indexes.items() if dim in dataset.dims and i.nlevels > 1
    }
    indexed = set(dataset.xindexes)
    dataset = dataset.reset_index(list(stacked))
    dims = {dim: _stored_name(dim, f"dimension_{n}") for n, dim in enumerate(dataset.dims)}
    variables: dict[str, xr.Variable] = {}
    coordinates = []
    for number, (key, variable) in enumerate(dataset.variables.items()):
        name = array.name if array is not None and key == _UNNAMED else key
        is_axis, spare = variable.dims == (key,), f"variable_{number}"
        if is_axis:
            stored = dims[key]
        elif key == _UNNAMED and name is None:
            stored = _UNNAMED
        elif name in dims or (name is not key and name in dataset.variables):
            stored = f"fourierdeconv_{spare}"
        else:
            stored = _stored_name(name, spare, spaces=key not in dataset.coords)
        try:
            notes: dict[str, Any] = {} if stored in (name, _UNNAMED) else {"name": [stored, pack(name)]}
            notes["dims"] = {dims[dim]: pack(dim) for dim in variable.dims if dims[dim] != dim}
            if levels := stacked.get(variable.dims[0] if variable.dims else None):
                notes["level"] = levels.index(key) + 1 if key in levels else None
            if not notes.get("level") and is_axis != (key in indexed):
                notes["index"] = "none" if is_axis else "own"
            elif (
                is_axis and key in dataset.indexes and isinstance(dataset.indexes[key].dtype, pd.StringDtype)
            ):
                notes["index"] = str(dataset.indexes[key].dtype)
            variables[stored] = _stored_variable(variable, [dims[dim] for dim in variable.dims], notes)
        except Unpackable as error:
            raise InputError(
                f"{'The array' if key == _UNNAMED else repr(name)} cannot be saved: it holds {error}. "
                "Turn that into text or numbers."
            ) from None
        coordinates += [stored] * (key in dataset.coords)
    about = {"kind": "Dataset" if array is None else "DataArray", "order": list(variables)}
    attrs = _stored_attrs(dataset.attrs, about)
    return xr.Dataset(variables, attrs={**attrs, VERSION_ATTRIBUTE: FORMAT_VERSION}).set_coords(coordinates)


def write(dataset: xr.Dataset, handle: IO[bytes]) -> None:
    with deferring_failure(handle) as file:
        _write(dataset, file)


def _write(dataset: xr.Dataset, handle: IO[bytes]) -> None:
    if not any(variable.chunks for variable in dataset.variables.values()):
        dataset.to_netcdf(handle, engine="h5netcdf")  # type: ignore[call-overload]
        return
    import h5netcdf
    from xarray.backends.common import ArrayWriter

    # The steps of to_netcdf, on this thread: an open file cannot travel to dask's workers.
    with h5netcdf.File(handle, "w") as file:
        dataset.dump_to_store(xr.backends.H5NetCDFStore(file), writer=(writer := ArrayWriter()))
        writer.sync(chunkmanager_store_kwargs={"scheduler": "synchronous"})


def read(handle: IO[bytes], lazy_path: Path | None) -> xr.DataArray | xr.Dataset:
    import h5netcdf

    # Opened here, since a file that an error left for the garbage collector to close can crash Python.
    with h5netcdf.File(handle, "r", decode_vlen_strings=True) as file:
        dataset = xr.open_dataset(
            xr.backends.H5NetCDFStore(file),
            engine="store",
            decode_times=xr.coders.CFDatetimeCoder(time_unit="s"),  # or finer, as the file needs
            decode_timedelta=xr.coders.CFTimedeltaCoder(decode_via_units=False),
        )
        return _restored(dataset, lazy_path)


def _stored_name(name: Hashable, spare: str, spaces: bool = False) -> str:
    """netCDF lists coordinates with spaces between them."""
    is_plain = (
        isinstance(name, str) and _PLAIN_NAME.fullmatch(name) and unicodedata.is_normalized("NFC", name)
    )
    return str(name) if is_plain and (spaces or " " not in str(name)) else f"fourierdeconv_{spare}"


def _stored_variable(variable: xr.Variable, dims: list[str], notes: dict[str, Any]) -> xr.Variable:
    content, encoding, note = values.to_stored(variable)
    if note and variable.chunks is None and variable.dtype.kind not in "fiuU":
        again = values.restored(variable.dims, content, json.loads(json.dumps(note)))
        if not _are_alike(again, variable):
            raise Unpackable(f"values of the type {variable.dtype} that would not come back as they are")
    has_times = content.dtype.kind in "mM" or "since" in str(variable.attrs.get("units"))
    attrs = _stored_attrs(variable.attrs, notes | note, ("units", "calendar") if has_times else ())
    return xr.Variable(dims, content, attrs, encoding)


def _are_alike(first: xr.Variable, second: xr.Variable) -> bool:
    if not isinstance(first.dtype, np.dtype):
        return bool(first.to_index().equals(second.to_index()))
    # Not every label equals itself.
    return repr(first.values.tolist()) == repr(second.values.tolist()) or first.equals(second)


def _stored_attrs(
    attrs: Mapping[Any, Any], notes: dict[str, Any], taken: tuple[str, ...] = ()
) -> dict[str, Any]:
    stored, notes["attrs"] = attributes.to_stored(attrs, taken)
    notes = {key: note for key, note in notes.items() if note}
    stored |= {_NOTES: json.dumps(notes)} if notes else {}
    return {key: attributes.with_checksum(value) for key, value in stored.items()}


def _attrs_and_notes(stored: Mapping[Any, Any]) -> tuple[dict[Any, Any], dict[str, Any]]:
    notes = json.loads(stored.get(_NOTES, "{}"))
    own = {key: value for key, value in stored.items() if key not in (_NOTES, VERSION_ATTRIBUTE, _ARRAY_NAME)}
    return attributes.from_stored(own, notes.get("attrs", {})), notes


def _restored(stored: xr.Dataset, lazy_path: Path | None) -> xr.DataArray | xr.Dataset:
    attrs, about = _attrs_and_notes(stored.attrs)
    is_array = len(stored.data_vars) == 1 and about.get("kind", "Dataset" if attrs else "") != "Dataset"
    noted = {key: _attrs_and_notes(variable.attrs) for key, variable in stored.variables.items()}
    dims = {key: unpack(dim) for _, notes in noted.values() for key, dim in notes.get("dims", {}).items()}
    variables, names = {}, {}
    for key, variable in stored.variables.items():
        own, notes = noted[key]
        written_as, name = notes.get("name", (None, None))
        names[key] = unpack(name) if written_as == key else key
        own_dims = tuple(dims.get(dim, dim) for dim in variable.dims)
        if lazy_path and key in stored.data_vars and _is_raw(variable):
            dtype = notes.get("type", variable.dtype)
            content = on_disk(lazy_path, str(key), own_dims, variable.shape, dtype)
            variables[key] = xr.Variable(own_dims, content, own)
        else:
            variables[key] = values.restored(own_dims, variable.values, notes, own)
    order = [key for key in dict.fromkeys([*about.get("order", ()), *variables]) if key in variables]
    coords = _indexed({names[key]: (variables[key], noted[key][1]) for key in order if key in stored.coords})
    if not is_array:
        return xr.Dataset(
            {names[key]: variables[key] for key in order if key in stored.data_vars}, coords, attrs
        )
    (key,) = stored.data_vars
    array = xr.Dataset({_UNNAMED: variables[key]}, coords)[_UNNAMED].assign_attrs(attrs)
    array.name = stored.attrs.get(_ARRAY_NAME) if key == _UNNAMED else names[key]
    return array


def _indexed(noted: Mapping[Hashable, tuple[xr.Variable, dict[str, Any]]]) -> xr.Coordinates:
    dataset = xr.Dataset(coords={name: variable for name, (variable, _) in noted.items()})
    stacked: dict[Hashable, list[Hashable]] = {}
    for name, (variable, notes) in sorted(noted.items(), key=lambda item: item[1][1].get("level", 0)):
        if variable.ndim != 1:  # a user may have picked one spectrum with xarray
            continue
        if notes.get("level"):
            stacked.setdefault(variable.dims[0], []).append(name)
        elif notes.get("index") == "own":
            dataset = dataset.set_xindex([name])
        elif notes.get("index") == "none":
            dataset = dataset.drop_indexes([name])
        elif notes.get("index") in ("str", "string") and variable.dims == (name,):
            labels = pd.Index(variable.values, dtype=notes["index"])
            index = xr.indexes.PandasIndex(labels, name, variable.dtype)
            dataset = dataset.assign_coords(
                xr.Coordinates(index.create_variables({name: variable}), {name: index})
            )
    dataset = dataset.set_index(stacked)
    # A stacked dimension comes before its levels.
    first_levels = {levels[0]: dim for dim, levels in stacked.items()}
    names = dict.fromkeys(each for name in noted for each in (first_levels.get(name, name), name))
    return xr.Coordinates({name: dataset.variables[name] for name in names}, dict(dataset.xindexes))


def _is_raw(variable: xr.Variable) -> bool:
    """Whether the numbers in the file are the values themselves."""
    encoding = variable.encoding
    is_altered = any(key in encoding for key in _ALTERING) or not np.isnan(encoding.get("_FillValue", np.nan))
    return variable.dtype.kind in "biuf" and not is_altered and bool(variable.ndim and variable.size)
