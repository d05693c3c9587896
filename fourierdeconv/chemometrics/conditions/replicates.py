"""``average_replicates``: the means of spectra or values that share their conditions."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from ...core import checks
from ...core.arrays import Integers
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, warn
from ...core.history import attrs_with_step
from ..answer import BOUND, described_variable, estimate, labels_over, units_of
from .series import CONDITION, COUNTERS, conditions_of, likely_conditions, names_of, series_dim
from .values import offered_values

_Data = TypeVar("_Data", xr.DataArray, xr.Dataset)


def average_replicates(data: _Data, by: str | Sequence[str] | None = None) -> _Data:
    """Average the spectra, or the values of a result, that were measured under the same conditions.

    The error of a mean is the standard deviation of its replicates over the root of their number. A spectrum
    without replicates has none (NaN). ``fit_trend`` and ``quantify`` need no averaging: they do better with
    the replicates themselves.

    Parameters
    ----------
    data
        A series of spectra, one number for each, or a result.
    by
        The conditions that replicates share. By default all that were assigned, but for one that is called
        ``replicate``, ``rep`` or ``repeat``.

    Returns
    -------
    The means, with the coordinate ``replicates`` for their numbers. An array gets the coordinate ``error``.
    In a result, each value gets a new ``_error`` and a 95 % ``_interval`` by Student's t.

    Examples
    --------
    >>> import xarray as xr
    >>> areas = xr.DataArray([1.0, 3.0, 7.0, 8.0], {"time": [0, 0, 5, 5]})
    >>> means = fd.average_replicates(areas)
    >>> means.values, means.error.values
    (array([2. , 7.5]), array([1. , 0.5]))
    """
    if not isinstance(data, xr.DataArray | xr.Dataset):
        raise InputError(f"Expected spectra or a result, not {type(data).__name__}.")
    dim = series_dim(data)
    labels = labels_over(data, [dim]) | {name: each.variable for name, each in conditions_of(data).items()}
    names = _shared(data, labels) if by is None else [by] if isinstance(by, str) else list(by)
    for name in (name for name in names if not isinstance(name, str) or name not in labels):
        raise InputError(Diagnostic("unknown_condition", name=checks.brief(name), names=list(labels)))
    if not names:
        raise InputError(Diagnostic("no_condition"))
    table = pd.DataFrame({name: labels[name].values for name in names}).replace("", None)
    group = table.groupby(names).ngroup().fillna(-1).to_numpy(int)
    if (group < 0).any():
        warn(Diagnostic("left_out_without_condition", names=names_of(data, dim, group < 0)))
    members = [np.flatnonzero(group == number) for number in range(group.max() + 1)]
    if max(map(len, members), default=0) < 2:
        raise InputError(Diagnostic("no_replicates", names=names))
    first = [each[0] for each in members]
    coords = {
        name: label[first]
        for name, label in labels.items()
        if all(len(pd.unique(label.values[each])) == 1 for each in members)
    }
    if dim not in coords:
        titles = [", ".join(_in_words(labels[name], at) for name in names) for at in first]
        coords[dim] = xr.Variable(dim, titles)
    coords["replicates"] = described_variable(dim, list(map(len, members)), "number of replicates")
    if isinstance(data, xr.DataArray):
        mean, error, _ = _averaged(data.variable, dim, members)
        coords["error"] = described_variable(data.dims, error, "standard error of the mean", units_of(data))
        coords["error"].attrs["role"] = "diagnostic"  # it does not hold after a further step
        means: Any = xr.DataArray(mean, dims=data.dims, name=data.name)
    else:
        means = xr.Dataset(coords={"bound": BOUND})
        for name in offered_values(data):
            title = str(data[name].attrs.get("long_name", name))
            numbers = _averaged(data[name].variable, dim, members)
            means = means.assign(estimate(name, data[name].dims, numbers, title, units_of(data[name])))
    others = labels_over(data, [each for each in means.dims if each != dim])
    means = means.assign_coords(others | coords)
    return means.assign_attrs(attrs_with_step(data, "average_replicates", {"by": names}))


def _shared(data: xr.DataArray | xr.Dataset, labels: dict[Any, xr.Variable]) -> list[str]:
    assigned = [name for name, label in labels.items() if label.attrs.get("role") == CONDITION["role"]]
    return [name for name in assigned if name.lower() not in COUNTERS] or likely_conditions(data)


def _in_words(label: xr.Variable, at: int) -> str:
    value = label.values[at]
    return f"{value:g} {label.attrs.get('units', '')}".strip() if label.dtype.kind in "fiu" else str(value)


def _averaged(variable: xr.Variable, dim: Hashable, members: Sequence[Integers]) -> tuple[Any, Any, Any]:
    """The mean, its error and its interval. Missing values do not count."""
    axis = variable.get_axis_num(dim)
    values = np.ma.masked_invalid(variable.values)
    parts = [np.ma.take(values, each, axis) for each in members]
    count = np.stack([part.count(axis) for part in parts], axis)
    mean = np.ma.stack([part.mean(axis) for part in parts], axis).filled(np.nan)
    variance = np.ma.stack([part.var(axis) for part in parts], axis).filled(np.nan)
    freedom = np.where(count > 1, count - 1, np.nan)
    error = np.sqrt(variance / freedom)
    reach = error * stdtrit(freedom, 0.975)
    return mean, error, np.stack([mean - reach, mean + reach], axis=-1)
