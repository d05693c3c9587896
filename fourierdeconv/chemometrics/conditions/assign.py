"""``assign_conditions``: joining a sample sheet, or what the names say, to a stack."""

import json
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from ...core import checks
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, warn
from ...core.history import attrs_with_step
from ...core.units import UNIT_OF_DIM
from ...io.sample_sheet import read_sample_sheet
from .matching import as_name, match_rows, refuse_repeats
from .patterns import is_pattern, read_names
from .series import CONDITION, series_dim
from .units import NUMBER, as_number, is_ambiguous, split_heading, with_one_unit, without_grouping

_Data = TypeVar("_Data", xr.DataArray, xr.Dataset)
_Columns = dict[str, list[Any]]
_BLANK = re.compile(r"(?i)|[-–—?]+|#?n/?a|n\.?d\.?|nan|none|unknown")
_RESERVED = {*UNIT_OF_DIM, "opd", "band", "status", "component", "species"}


def assign_conditions(
    stack: _Data, conditions: Any, *, key: str | None = None, sheet: str | int | None = None
) -> _Data:
    """Give each spectrum of a series its time, temperature, concentration or any other conditions.

    Each condition becomes a coordinate, and the spectra keep their order and their names. A warning names
    the rows that match no spectrum, and the spectra that get no conditions; theirs are NaN.

    Parameters
    ----------
    stack
        A series of spectra, or a result that was made from one.
    conditions
        A sample sheet: the path of a CSV or Excel file, an open file, a DataFrame or a dict of columns. One
        column holds the names of the files or spectra, with or without folder and ending. Every other is a
        condition, and a heading such as "temperature (°C)" gives its unit.
        Or a pattern of the names, such as ``"{time}min.{replicate}"``, in which ``*`` stands for anything.
        A unit that follows a field is recognized, and ``"{dose (mg/l)}"`` states any other.
    key
        The heading of the names. By default, that of the column which matches the most spectra.
    sheet
        The name or number of a workbook's sheet. By default the first that holds a table.

    Examples
    --------
    >>> stack = fd.spectrum(np.arange(9), np.ones((2, 9))).assign_coords(spectrum=["25C_a", "37C_b"])
    >>> labelled = fd.assign_conditions(stack, "{temperature}C_{sample}")
    >>> labelled.temperature.values, labelled.temperature.units
    (array([25., 37.]), '°C')
    """
    if not isinstance(stack, xr.DataArray | xr.Dataset):
        raise InputError(f"Conditions are assigned to a stack of spectra, not to {type(stack).__name__}.")
    dim = series_dim(stack)
    labels = _labels(stack, dim)
    if is_pattern(conditions):
        recorded, columns = conditions, _from_pattern(conditions, labels)
    else:
        recorded = _as_columns(conditions, sheet)
        key, columns = _from_sheet(recorded, key, labels)
    coords = {}
    for heading, cells in columns.items():
        name, unit = split_heading(heading)
        values, unit = _typed(name, cells, unit)
        attrs = {"long_name": name, **CONDITION} | ({"units": unit} if unit else {})
        name = name.replace("/", " per ")  # netCDF takes no slash
        is_label = name in stack.coords and stack[name].dtype.kind in "OU" and name == dim
        while name in coords or name in _RESERVED or is_label or name in getattr(stack, "data_vars", ()):
            name, is_label = f"{name}_condition", False
        coords[name] = xr.Variable(dim, values, attrs)
    labelled = stack.assign_coords(coords)
    arguments = {"conditions": recorded} | ({} if isinstance(recorded, str) else {"key": key})
    attrs = attrs_with_step(stack, "assign_conditions", arguments, {"names": list(coords)})
    if isinstance(stack, xr.Dataset):
        attrs["history"] = _with_last_step_first(attrs["history"])
    return labelled.assign_attrs(attrs)


def _with_last_step_first(history: str) -> str:
    """A result is known by its last step. Conditions could have come once the spectra had these names."""
    steps: list[dict[str, Any]] = json.loads(history)
    renamed = [at + 1 for at, each in enumerate(steps) if each["step"] == "average_replicates"]
    steps.insert(max(renamed, default=0), steps.pop())
    return json.dumps(steps, ensure_ascii=False)


def _labels(stack: xr.DataArray | xr.Dataset, dim: Hashable) -> list[list[str]]:
    """Every set of names that the spectra have, their own first."""
    texts = [name for name, c in stack.coords.items() if c.dims == (dim,) and c.dtype.kind in "OU"]
    own = [name for name in texts if "role" not in stack[name].attrs and name != "status"]
    return [[as_name(each) for each in stack[name].values.tolist()] for name in dict.fromkeys([dim, *own])]


def _from_pattern(pattern: str, labels: list[list[str]]) -> _Columns:
    def unfit(columns: _Columns) -> list[bool]:
        return [cell is None for cell in next(iter(columns.values()))]

    readings = [(names, read_names(pattern, names)) for names in labels]
    names, columns = min(readings, key=lambda reading: sum(unfit(reading[1])))
    missing = [name for name, is_unfit in zip(names, unfit(columns), strict=True) if is_unfit]
    if len(missing) == len(names):
        raise InputError(Diagnostic("pattern_fits_nothing", pattern=pattern, names=names[:3]))
    if missing:
        warn(Diagnostic("spectra_without_conditions", names=missing))
    return columns


def _as_columns(conditions: Any, sheet: str | int | None) -> _Columns:
    if isinstance(conditions, pd.Series | pd.DataFrame):
        table = pd.DataFrame(conditions)
        is_numbered = isinstance(table.index, pd.RangeIndex) and table.index.name is None
        table = table if is_numbered else table.reset_index(allow_duplicates=True)
        if table.columns.has_duplicates:
            raise InputError("Two columns of the sample sheet have the same heading. Give each its own.")
        conditions = table.to_dict("list")
    if not isinstance(conditions, Mapping):
        return read_sample_sheet(conditions, sheet)
    shapes = {np.shape(cells) for cells in conditions.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        raise InputError("The columns of a sample sheet must be lists of the same length.")
    return {str(heading): [_plain(cell) for cell in cells] for heading, cells in conditions.items()}


def _plain(cell: Any) -> Any:
    cell = cell.item() if isinstance(cell, np.number) else cell
    return None if pd.isna(cell) else cell if type(cell) in (int, float) else str(cell)


def _from_sheet(table: _Columns, key: str | None, labels: list[list[str]]) -> tuple[str, _Columns]:
    """The heading of the names, and the other columns in the order of the spectra."""
    if key is not None and key not in table:
        raise InputError(f"The sheet has no column {checks.brief(key)}. It has: {', '.join(table)}.")
    if len(table) < 2:
        raise InputError("A sample sheet needs a column of names and at least one of conditions.")
    keys = {heading: [as_name(cell) for cell in table[heading]] for heading in ([key] if key else table)}
    tried = [(heading, names, match_rows(names, keys[heading])) for heading in keys for names in labels]
    key, names, matches = max(tried, key=lambda each: sum(map(bool, each[2])))
    if not any(matches):
        raise InputError(
            Diagnostic("sheet_matches_nothing", names=names[:3], keys=keys[key][:3], heading=key)
        )
    refuse_repeats(keys[key], matches)
    used = {rows[0] for rows in matches if rows}
    if spare := [name or f"row {row + 1}" for row, name in enumerate(keys[key]) if row not in used]:
        warn(Diagnostic("sheet_rows_unmatched", names=spare))
    if missing := [name for name, rows in zip(names, matches, strict=True) if not rows]:
        warn(Diagnostic("spectra_without_conditions", names=missing))
    others = {heading: cells for heading, cells in table.items() if heading != key}
    return key, {h: [cells[rows[0]] if rows else None for rows in matches] for h, cells in others.items()}


def _typed(name: str, cells: Sequence[Any], unit: str) -> tuple[Any, str]:
    """A column as numbers if most of its cells are, and otherwise as text; and its unit."""
    texts = [as_name(cell) for cell in cells]
    if all(isinstance(cell, str | None) for cell in cells):
        texts = without_grouping(texts)
    given = [at for at, text in enumerate(texts) if not _BLANK.fullmatch(text)]
    values = np.full(len(texts), np.nan)
    if found := with_one_unit([texts[at] for at in given]):
        values[given] = found[0]
        return values, found[1]
    numeric = [at for at in given if re.fullmatch(NUMBER, texts[at])]
    if 2 * len(numeric) <= len(given) > 0:
        return np.array([as_name(cell) for cell in cells]), unit
    values[numeric] = [as_number(texts[at]) for at in numeric]
    commas = [texts[at] for at in numeric if "," in texts[at]]
    if commas and all(map(is_ambiguous, commas)):
        warn(Diagnostic("comma_taken_for_decimal", condition=name, cell=commas[0]))
    if odd := sorted({*given} - {*numeric}):
        warn(Diagnostic("condition_not_a_number", condition=name, cells=[texts[at] for at in odd]))
    return values, unit
