"""Making labelled spectra, and reading their labels."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .arrays import Floats
from .checks import positive
from .diagnostics import Diagnostic
from .errors import InputError
from .units import UNIT_OF_DIM, Unit, find_unit
from .windows import window_name

_ROW_DIMS = {1: (), 2: ("spectrum",), 3: ("y", "x")}


def spectrum(
    x: ArrayLike,
    y: ArrayLike | None = None,
    unit: str = "cm-1",
    resolution: float | None = None,
    apodization: str | None = None,
    *,
    quantity: str | None = None,
    name: str | None = None,
) -> xr.DataArray:
    """Label arrays, a Series or a DataFrame as a spectrum, a series or a map.

    Parameters
    ----------
    x, y
        The axis and the intensities: one spectrum, one in each row, or a cube of shape (y, x, points). Both
        are copied; their order is kept. A Series or DataFrame may come alone: its axis is its index, its
        column labels, or a column named as in "wavelength (nm)". Its other labels name the spectra.
    unit
        ``"cm-1"`` (also for Raman shift), ``"nm"``, ``"µm"``, ``"Å"`` or ``"eV"``. The axis keeps it, and
        regions and widths are given in it. A unit in a table's labels replaces the default.
    resolution, apodization
        The instrument's nominal resolution (one over its largest path difference) and its apodization
        function, where known. With both, fits include the instrument's line shape.
    quantity
        What ``y`` is, such as ``"absorbance"``; stored as ``long_name``.
    name
        A label for plots and tables.

    Examples
    --------
    >>> fd.spectrum([1600, 1601, 1602], [0.1, 0.3, 0.2]).dims
    ('wavenumber',)
    """
    if y is None:
        x, y = _axis_and_values(x)
    known = _labelled_unit(getattr(x, "name", None)) if unit == "cm-1" else None
    known = known or known_unit(unit)
    dim, axis = known.dim, _numbers("x", x)
    if isinstance(y, pd.DataFrame):
        y = y.T if _runs_down(y, axis) else y
    values = _numbers("y", y)
    if axis.ndim != 1 or values.ndim not in _ROW_DIMS or values.shape[-1] != axis.size:
        raise InputError(
            f"x has shape {axis.shape} and y has shape {values.shape}. Give one value of y for each x, or "
            "one such row for each spectrum, with the axis last."
        )
    if name is None and isinstance(y, pd.Series) and y.name is not None:
        name = str(y.name)
    attrs: dict[str, object] = {} if quantity is None else {"long_name": str(quantity)}
    if resolution is not None:
        attrs["resolution"] = positive("resolution", resolution)
    if apodization is not None:
        attrs["apodization"] = window_name(apodization, "apodization")
    dims = _ROW_DIMS[values.ndim]
    coords: dict[str, Any] = {dim: (dim, axis, {"units": known.name, "long_name": dim})}
    if isinstance(y, pd.DataFrame):
        label = y.index.name
        dims = (label if isinstance(label, str) and label not in ("", *UNIT_OF_DIM) else "spectrum",)
        is_plain = y.index.dtype.kind in "fiuMm"
        coords[dims[0]] = y.index.values.copy() if is_plain else [str(each) for each in y.index]
    else:
        coords |= {each: np.arange(size) for each, size in zip(dims, values.shape, strict=False)}
    return xr.DataArray(values, coords, (*dims, dim), name, attrs)


def _axis_and_values(table: Any) -> tuple[Any, Any]:
    if isinstance(table, pd.Series) and not _is_count(table.index):
        return table.index, table
    if not isinstance(table, pd.DataFrame):
        raise InputError("Give both x and y, or a Series or DataFrame whose labels hold the axis.")
    if named := [label for label in table.columns if _names_an_axis(label)]:
        values = table.drop(columns=named)
        return table[named[0]], values.iloc[:, 0] if values.shape[1] == 1 else values
    sides = [each for each in (table.index, table.columns) if not _is_count(each) and _is_numeric(each)]
    sides = [each for each in sides if _labelled_unit(each.name)] or sides
    if len(sides) != 1:
        raise InputError(
            "The labels of this DataFrame do not tell which is the axis. Say so, as in "
            "spectrum(df.index, df), spectrum(df.columns, df) or spectrum(df['x'], df['y'])."
        )
    return sides[0], table


def _is_count(labels: pd.Index) -> bool:
    """Whether pandas numbered these itself."""
    return isinstance(labels, pd.RangeIndex) and labels.start == 0 and labels.name is None


def _is_numeric(labels: pd.Index) -> bool:
    if labels.nlevels > 1 or labels.dtype.kind in "Mm":
        return False
    return not pd.isna(pd.to_numeric(labels, errors="coerce")).any()


def _runs_down(table: pd.DataFrame, axis: Floats) -> bool:
    """Whether each column is a spectrum. In a square table, it is unless the column labels are the axis."""
    if table.shape[0] != table.shape[1]:
        return len(table) == axis.size
    return not (_is_numeric(table.columns) and np.array_equal(table.columns.astype(float), axis))


def _names_an_axis(label: object) -> bool:
    return bool(re.match(r"(?i)wave[ _]?(number|length)|raman[ _]?shift|energy|(nm|cm-1|ev)$", str(label)))


def _labelled_unit(label: object) -> Unit | None:
    """The unit in a heading such as "Wavelength (µm)", "wavelength_nm" or "nm"."""
    if not isinstance(label, str):
        return None
    words = re.split(r"[\s_(\[,]+|/(?!cm)", label.strip(" )]"))
    unit = find_unit(words[-1]) or find_unit(words[0])
    # A lone letter is more likely a column's name than a unit.
    return None if len(label) == 1 and label.isascii() else unit


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}.") from None


def known_unit(unit: str) -> Unit:
    if (known := find_unit(unit)) is None:
        raise InputError(f"Unknown unit {unit!r}. Use 'cm-1' or 'nm', or 'µm', 'Å' or 'eV'.")
    return known


def dim_of_unit(unit: str) -> str:
    return known_unit(unit).dim


def spectral_dim(data: xr.DataArray | xr.Dataset) -> str:
    """The name of the spectral dimension: ``wavenumber``, ``wavelength`` or ``energy``."""
    found = [dim for dim in UNIT_OF_DIM if dim in data.dims]
    if len(found) > 1 and "energy" in found:  # as in a series over the energy of a pulse
        found.remove("energy")
    if len(found) == 1 and found[0] in data.coords:
        return found[0]
    if "opd" in data.dims:
        raise InputError(Diagnostic("interferogram_given"))
    raise InputError(
        "A spectrum needs one dimension named 'wavenumber' or 'wavelength' or 'energy', with its coordinate; "
        f"this has {tuple(data.dims)}. Build it with spectrum(x, y), or rename the dimension."
    )


def unit_of(data: xr.DataArray | xr.Dataset, *, strict: bool = False) -> Unit:
    """The unit that the axis' ``units`` name, or the usual one of its dimension.

    ``strict`` refuses a label that does not suit the dimension; it is for whatever converts positions.
    """
    dim = spectral_dim(data)
    label = data.coords.variables[dim].attrs.get("units") or dim
    unit = find_unit(label)
    if unit is not None and unit.dim == dim:
        return unit
    if strict:
        raise InputError(
            f"The axis is named {dim}, but its units say {str(label)[:40]!r}. Correct the one that is wrong."
        )
    return known_unit(dim)


def axis_unit(data: xr.DataArray | xr.Dataset) -> str:
    """The name of the axis' unit, such as ``cm-1``, ``nm`` or ``eV``."""
    return unit_of(data).name
