"""``save`` and ``load``: spectra and results, exactly as they were."""

import os
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any, overload

import numpy as np
import xarray as xr

from ...core.errors import InputError
from ...core.older_results import with_flags
from ..limits import Unreadable
from ..source import File, ReadOptions, Source, opened
from ..writers.atomic import deliver
from ..writers.exporting import EXPORT_FORMATS
from ..writers.flat_tables import axis_of
from . import version_1, version_2
from .inspection import check_contents
from .version_2 import FORMAT_VERSION, VERSION_ATTRIBUTE

MAGIC: bytes = b"\x89HDF\r\n\x1a\n"


@overload
def save(data: xr.DataArray | xr.Dataset, path: None = None) -> bytes: ...
@overload
def save(data: xr.DataArray | xr.Dataset, path: str | os.PathLike[str] | IO[bytes]) -> None: ...
def save(data: xr.DataArray | xr.Dataset, path: Any = None) -> bytes | None:
    """Save a spectrum or a result, with its model and history, as netCDF for ``load`` and for xarray.

    An existing file is replaced only once the new one is complete. Lazy data are computed part by part.
    Labels of a type that ``load`` could not give back are refused.

    Parameters
    ----------
    path
        A path, by convention ending in ``.nc``, or a file open for writing bytes. Without it, the bytes
        are returned.

    Examples
    --------
    >>> import io
    >>> s = fd.spectrum([1600, 1601, 1602], [0.1, 0.3, 0.2], resolution=2)
    >>> fd.load(io.BytesIO(fd.save(s))).identical(s)
    True
    """
    if not isinstance(data, xr.DataArray | xr.Dataset):
        raise InputError(f"save takes a spectrum or a result and then a path, not {type(data).__name__}.")
    if isinstance(path, str | os.PathLike) and (suffix := Path(path).suffix)[1:].lower() in EXPORT_FORMATS:
        raise InputError(f"save writes netCDF. End the name in .nc, or write a {suffix} file with export.")
    return deliver(partial(version_2.write, version_2.storable(data)), path)


def load(path: File, *, lazy: bool = False) -> Any:
    """Load the DataArray or Dataset that ``save`` or xarray's ``to_netcdf`` wrote.

    For instruments' files, use ``read``.

    Parameters
    ----------
    path
        A path or an open file.
    lazy
        Leave the numbers on disk as dask arrays, in chunks of whole spectra. This needs a path, and the
        file must stay as it is while the result is in use.
    """
    if lazy and not isinstance(path, str | os.PathLike):
        raise InputError("lazy=True needs a path, not an open file.")
    if lazy and find_spec("dask") is None:
        raise InputError("lazy=True needs dask. Install it with: pip install 'fourierdeconv[dask]'.")
    with opened(path, most_bytes=np.inf) as source:
        return with_flags(_load(source, Path(path).expanduser().resolve() if lazy else None))  # type: ignore[arg-type]


def load_uncompressed(file: File) -> xr.DataArray | xr.Dataset:
    """As ``load``, for a file within another, where nothing may take more memory than its size suggests."""
    with opened(file, most_bytes=np.inf) as source:
        return _load(source, None, compressed=False)


def read_saved(source: Source, options: ReadOptions) -> xr.DataArray:
    data = _load(source, None)
    if isinstance(data, xr.Dataset):
        if len(data.data_vars) != 1:
            raise Unreadable("it is a saved result, not a spectrum. Open it with load")
        (only,) = data.data_vars.values()
        data = only.assign_attrs(data.attrs | only.attrs)
    if axis_of(data) is None:
        raise Unreadable(
            "it has no dimension named wavenumber or wavelength. Open it with load, and rename its axis"
        )
    return data


def _load(source: Source, lazy_path: Path | None, compressed: bool = True) -> xr.DataArray | xr.Dataset:
    import h5py

    if not source.head.startswith(MAGIC):
        raise Unreadable(
            "it is no netCDF-4 file, as save writes. For an instrument's file or a table, use read"
        )
    with h5py.File(source.handle, "r") as file:
        version = int(np.ravel(file.attrs.get(VERSION_ATTRIBUTE, FORMAT_VERSION))[0])
        if version > FORMAT_VERSION:
            raise Unreadable(
                f"it has format version {version}, and this fourierdeconv reads up to {FORMAT_VERSION}. "
                "Upgrade fourierdeconv"
            )
        check_contents(file, source, compressed=compressed)
        if version == 1:
            return version_1.read(file, lazy_path)
        if any(each.ndim and not each.is_scale and not len(each.dims[0]) for each in file.values()):
            raise Unreadable("it is an HDF5 file of another program, without netCDF's named dimensions")
    return version_2.read(source.handle, lazy_path)
