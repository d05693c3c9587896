"""``correlate_2d``: Noda's generalized two-dimensional correlation."""

import numpy as np
import xarray as xr

from ..core import checks
from ..core.arrays import Floats, Region
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError
from ..core.threads import serial_blas
from .answer import answer, described_variable, estimate, verdict_of
from .conditions.series import condition_named, likely_conditions, names_of, series_dim
from .patterns import Patterns
from .table import SpectraTable

SIGNIFICANT = 4.0
"""The standard errors from zero beyond which a point of a map is more than noise."""

_MOST_POINTS, _MOST_LEVELS = 2600, 5000
_DOUBTS = ("no_change", "left_out_without_condition", "left_out_without_value")
_REMARKS = ("changes_in_step", "changes_in_sequence")


@serial_blas()
def correlate_2d(
    stack: xr.DataArray, *, along: str | None = None, region: Region | None = None
) -> xr.Dataset:
    """The synchronous and asynchronous correlation maps of a series (Noda, 1993), also for uneven steps.

    A synchronous peak shows two bands that change together, or if it is negative in opposite directions.
    Where the asynchronous map has the same sign, the change on the first axis comes before that on the
    second.

    Parameters
    ----------
    stack
        A series of spectra. Those at the same value of the condition are averaged.
    along
        The coordinate of the condition, if there are several. Without any, the steps are taken to be even.
    region
        The range of the axis to use.

    Returns
    -------
    ``synchronous`` and ``asynchronous`` over the axis and a second one, such as ``wavenumber_2``, each with
    the ``_error`` that the noise causes; the ``mean`` spectrum; and a ``verdict``.

    Examples
    --------
    >>> maps = fd.correlate_2d(fd.examples.melting_series(), region=(1600, 1700))
    >>> bool(maps.synchronous.sel(wavenumber=1658, wavenumber_2=1614) < 0)
    True
    """
    table, dim = SpectraTable.of(stack, region), series_dim(stack)
    if len(table.x) > _MOST_POINTS:
        raise InputError(Diagnostic("too_many_points_to_correlate", points=len(table.x), most=_MOST_POINTS))
    if along is None and not likely_conditions(stack):
        at, name = np.arange(table.count, dtype=float), "the number of the spectrum"
    else:
        condition = condition_named(stack, along)
        at, along = condition.values, str(condition.name)
        name = along
    rows = table.rows()[:, table.order]
    missing = {
        "left_out_without_condition": ~np.isfinite(at),
        "left_out_without_value": ~np.isfinite(rows).all(axis=1),
    }
    findings = [
        Diagnostic(code, names=names_of(stack, dim, mask)) for code, mask in missing.items() if mask.any()
    ]
    used = ~np.any(list(missing.values()), axis=0)
    levels, level, counts = np.unique(at[used], return_inverse=True, return_counts=True)
    if len(levels) < 3:
        raise InputError(Diagnostic("too_few_to_correlate", name=name, levels=len(levels)))
    if len(levels) > _MOST_LEVELS:
        raise InputError(f"At most {_MOST_LEVELS:,} spectra can be correlated. Take every second or tenth.")
    if not np.ptp(rows[used], axis=0).any():
        raise InputError(Diagnostic("spectra_all_alike"))
    means = np.zeros((len(levels), len(table.x)))
    np.add.at(means, level, rows[used] / counts[level, None])
    shares = np.gradient(levels) / np.gradient(levels).sum()
    mean = shares @ means
    dynamic, noise = means - mean, _noise(rows[used])
    dims, units = [table.dim, f"{table.dim}_2"], f"({table.units})2" if table.units else ""
    variables = {"mean": described_variable(table.dim, mean, table.quantity, table.units)}
    for kind, kernel in _kernels(levels).items():
        moved = kernel @ dynamic
        gain = np.sum((moved - np.outer(shares, moved.sum(axis=0))) ** 2 / counts[:, None], axis=0)
        error = np.sqrt(np.outer(gain, noise) + np.outer(noise, gain))
        variables |= estimate(kind, dims, [dynamic.T @ moved, error], f"{kind} correlation", units)
    findings.insert(0, _summary(variables, table.axis, name))
    variables |= verdict_of(findings, _DOUBTS, _REMARKS)
    coords = {table.dim: table.axis, dims[1]: xr.Variable(dims[1], table.axis.values, table.axis.attrs)}
    arguments = {"along": along, "region": None if region is None else checks.interval("region", region)}
    notes = {"is_even": bool(np.allclose(np.diff(levels), levels[1] - levels[0]))}
    return answer(stack, "correlate_2d", arguments, variables, coords, notes)


def _kernels(levels: Floats) -> dict[str, Floats]:
    """Each spectrum weighs by the stretch that it stands for (Noda, 2003)."""
    steps, apart = np.gradient(levels), levels - levels[:, None]
    hilbert = np.divide(steps / np.pi, apart, out=np.zeros_like(apart), where=apart != 0)
    weights = steps / np.ptp(levels)
    return {"synchronous": np.diag(weights), "asynchronous": weights[:, None] * hilbert}


def _noise(rows: Floats) -> Floats:
    """The variance at each point, from what the patterns above the noise leave."""
    patterns = Patterns.of(rows)
    count = min(patterns.detected, len(rows) - 1)
    variance = np.sum((rows - patterns.main(count)) ** 2, axis=0) / (len(rows) - count)
    # From few spectra it may be far too low by chance.
    return np.maximum(variance, max(np.median(variance), 1e-20 * np.abs(rows).max() ** 2))


def _summary(maps: dict[str, xr.Variable], axis: xr.Variable, name: str) -> Diagnostic:
    """Among the many points of a map, noise alone reaches further than ``SIGNIFICANT``."""
    together, apart = maps["synchronous"].values, maps["asynchronous"].values
    reach = max(SIGNIFICANT, 1.3 * np.sqrt(4 * np.log(axis.size)))
    is_clear = np.abs(together) > reach * maps["synchronous_error"].values
    if not is_clear[~np.eye(axis.size, dtype=bool)].any():
        return Diagnostic("no_change")
    strength = (
        apart * np.sign(together) * (is_clear & (np.abs(apart) > reach * maps["asynchronous_error"].values))
    )
    if strength.max() <= 0:
        return Diagnostic("changes_in_step")
    first, second = axis.values[list(np.unravel_index(strength.argmax(), strength.shape))]
    return Diagnostic("changes_in_sequence", first=first, second=second, unit=axis.attrs["units"], name=name)
