"""Running a kernel whose result lies on another axis, which the gate does not do."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Floats
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError
from ..core.gate import Admitted
from ..core.history import history
from ..core.units import UNIT_OF_DIM

_MOST_NEW_VALUES = 250_000_000  # 2 GB
_NOTED_POINTS = 12


def spectral_axis(dim: str, values: Floats, unit: str | None = None) -> xr.Variable:
    return xr.Variable(dim, values, {"units": unit or UNIT_OF_DIM[dim], "long_name": dim})


def onto_axis(
    source: xr.DataArray, dim: str, axis: xr.Variable, kernel: Callable[[Any], Any], dtype: type = float
) -> xr.DataArray:
    """Map rows over ``dim`` to rows over ``axis``, which takes its place. Lazy data stay lazy; attrs go."""
    new_dim = axis.dims[0]
    require_room(source, dim, axis.size)

    def on_block(block: Any) -> Any:
        return kernel(block.reshape(-1, block.shape[-1])).reshape(*block.shape[:-1], axis.size)

    values = xr.apply_ufunc(
        on_block,
        source.variable if source.chunks is None else source.variable.chunk({dim: -1}),
        input_core_dims=[[dim]],
        output_core_dims=[[new_dim]],
        exclude_dims={dim},
        output_dtypes=[dtype],
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {new_dim: axis.size}},
        keep_attrs=False,
    )
    coords = {name: coord.variable for name, coord in source.coords.items() if dim not in coord.dims}
    values = values.transpose(*(new_dim if each == dim else each for each in source.dims))
    return xr.DataArray(values, {**coords, new_dim: axis}, name=source.name)


def require_room(source: xr.DataArray, dim: str, points: int) -> None:
    """Refuse to blow a stack in memory up to a size that would exhaust it."""
    count = source.size // source.sizes[dim]
    if source.chunks is None and count * points > max(_MOST_NEW_VALUES, 4 * source.size):
        raise InputError(
            f"{count:,} spectra of {points:,} points each are more than the {_MOST_NEW_VALUES:,} values "
            "that a step may make. Choose fewer points."
        )


def axis_notes(source: xr.DataArray, before: Floats, after: Floats) -> dict[str, Any]:
    """For the history of a step that moves the points: what a later fit needs to follow a smoothing."""
    if not any(entry["step"] == "smooth" for entry in history(source)):
        return {}
    _, distinct = np.unique(before, return_index=True)
    chosen = distinct[np.unique(np.linspace(0, len(distinct) - 1, _NOTED_POINTS).astype(int))]
    return {"axis": [before[chosen], after[chosen]]}


def without(attrs: Mapping[Any, Any], *names: str) -> dict[Any, Any]:
    return {name: value for name, value in attrs.items() if name not in names}


def require_values(data: Admitted, least: int) -> None:
    """Refuse a single spectrum that is all but missing. In a stack, such a spectrum just stays missing."""
    if not data.stack_sizes and not data.is_lazy and np.isfinite(data.source.values).sum() < least:
        raise InputError(Diagnostic("too_many_missing", least=least))
