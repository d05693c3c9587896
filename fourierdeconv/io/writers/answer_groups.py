"""The tables of a trend, of components, of amounts or of correlation maps, whose variables differ in kind."""

from collections.abc import Hashable

import xarray as xr

from ...core.units import UNIT_OF_DIM

_ACROSS = {"bound", "step", "species", "component", "analyte", *(f"{dim}_2" for dim in UNIT_OF_DIM)}
_TITLES = {"grid": "curve", "standard": "standards", "pattern": "singular_values"}


def answer_rows(variable: xr.DataArray) -> list[Hashable]:
    """The dimensions that go down its table."""
    return [dim for dim in variable.dims if dim not in _ACROSS]


def answer_groups(data: xr.Dataset) -> dict[str, list[Hashable]]:
    """The variables by table, the main one first."""
    groups: dict[str, list[Hashable]] = {}
    for name, variable in data.data_vars.items():
        dims = [str(dim) for dim in answer_rows(variable)]
        if not dims:
            title = "summary"
        elif set(dims) & {*UNIT_OF_DIM} and "spectra" in data and len(dims) > 1:
            title = "residuals"
        elif set(dims) & {*UNIT_OF_DIM}:
            title = str(name) if variable.ndim > 1 and "spectra" not in data else "spectra"
        else:
            title = _TITLES.get(dims[0], "points" if "law" in data.coords else "amounts")
        groups.setdefault(title, []).append(name)
    main = ("summary",) if "law" in data.coords else ("amounts", "synchronous")
    return dict(sorted(groups.items(), key=lambda item: item[0] not in main))
