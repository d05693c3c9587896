"""Lifting an analysis of one spectrum, which returns a Dataset, over a series or map."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
import xarray as xr

from .described import described
from .errors import InputError, Tally
from .flags import FLAG_TYPE, StatusFlag, failure_flags, flag_attrs
from .gate import OK, Admitted, admit, in_words, report_failures
from .progress import Monitor

_Arguments = ParamSpec("_Arguments")
_BLANKS = {"b": False, "i": 0, "O": "", "U": ""}


def over_stacks(analyse: Callable[_Arguments, xr.Dataset]) -> Callable[_Arguments, xr.Dataset]:
    """Let a function whose first argument is ``spectrum`` take a stack, one spectrum after another.

    Dimensions whose size differs among the results are padded. A spectrum that fails gives NaN and a
    ``status``. ``progress`` then counts spectra.
    """
    run: Callable[..., xr.Dataset] = analyse

    @wraps(analyse)
    def lifted(spectrum: Any, *args: Any, **options: Any) -> xr.Dataset:
        if not isinstance(spectrum, xr.DataArray) or spectrum.ndim < 2:
            return run(spectrum, *args, **options)
        data = admit(spectrum, min_points=2)
        sizes = data.stack_sizes
        bare = data.source.drop_vars([name for name, c in data.source.coords.items() if {*c.dims} & {*sizes}])
        found: dict[tuple[int, ...], xr.Dataset] = {}
        status = np.full(tuple(sizes.values()), OK, dtype=object)
        flags, tally = np.zeros(status.shape, FLAG_TYPE), Tally(status.size)
        monitor = Monitor(status.size, options.pop("progress", False), options.get("cancel"))
        with monitor:
            for place in np.ndindex(status.shape):
                try:
                    with tally.collecting(place[0] if len(place) == 1 else place):
                        one = bare.isel(dict(zip(sizes, place, strict=True))).compute()
                        found[place] = run(one, *args, **options)
                except InputError as error:
                    status[place], flags[place] = error.diagnostic, failure_flags(error.diagnostic)
                monitor.advance()
        report_failures(status, is_stack=bool(found))
        tally.warn()
        return described(_stacked(data, found, in_words(status), flags))

    return lifted  # type: ignore[return-value]


def _stacked(data: Admitted, found: dict[tuple[int, ...], xr.Dataset], status: Any, flags: Any) -> xr.Dataset:
    dims = list(data.stack_sizes)
    largest = max(found.values(), key=lambda each: sum(each.sizes.values()))  # one dimension at most differs
    variables: dict[Any, xr.Variable] = {}
    for name, template in largest.data_vars.variables.items():
        values = np.full(
            (*status.shape, *template.shape), _BLANKS.get(template.dtype.kind, np.nan), template.dtype
        )
        for place, each in found.items():
            filled: Any = (*place, *map(slice, each[name].shape), ...)
            values[filled] = each[name].values
        variables[name] = xr.Variable((*dims, *template.dims), values, template.attrs)
    own_status = variables.setdefault("status", xr.Variable(dims, status)).values
    own_flags = variables.setdefault("status_flags", xr.Variable(dims, flags, flag_attrs(StatusFlag))).values
    for place in set(np.ndindex(status.shape)) - set(found):
        own_status[place], own_flags[place] = status[place], flags[place]
    labels = {
        name: coord.variable
        for name, coord in data.making_room_for([*variables, *largest.dims]).coords.items()
        if coord.dims and data.dim not in coord.dims
    }
    return xr.Dataset(variables, {**largest.coords, **labels}, largest.attrs)
