"""Changing the spectral axis: its range and its step."""

from collections.abc import Sized
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core import checks
from ..core.arrays import Floats, Region
from ..core.errors import InputError
from ..core.gate import Admitted, admit
from ..core.grid import even_grid
from ..core.history import attrs_with_step
from ..core.instrument import INSTRUMENT_ATTRS, max_opd
from ..core.resampling import carry_over
from ..core.spectra import spectral_dim
from ..core.wording import RecordedStep
from .catalogue import preparation_step
from .new_axis import onto_axis, require_room, require_values, without

_MOST_POINTS = 20_000_000


def _resampling_in_words(step: RecordedStep) -> str:
    axis = f"steps of {step.length('step')}" if step["step"] else "an even axis"
    how = "averaging" if step["method"] == "average" else f"{step['method']} interpolation"
    return f"The spectra were resampled to {'a common axis' if step['onto'] else axis} by {how}."


@preparation_step(lambda step: f"The spectra were cropped to {step.span(step['region'])}.")
def crop(spectrum: xr.DataArray, region: Region) -> xr.DataArray:
    """Keep the points within ``region``, ends included. Its two ends may come in either order.

    Examples
    --------
    >>> fd.crop(fd.spectrum([1, 2, 3, 4], [5, 6, 7, 8]), (3, 2)).values
    array([6., 7.])
    """
    data, region = admit(spectrum, min_points=2), checks.interval("region", region)
    result = spectrum.isel({data.dim: data.restore_order(data.inside(region, 2))})
    result.attrs = attrs_with_step(spectrum, "crop", {"region": region})
    return result


@preparation_step(_resampling_in_words)
def resample(
    spectrum: xr.DataArray,
    step: float | None = None,
    *,
    onto: xr.DataArray | ArrayLike | None = None,
    method: str = "cubic",
) -> xr.DataArray:
    """Put a spectrum on another axis. Positions beyond its ends, or within its gaps, get NaN.

    Parameters
    ----------
    spectrum
        One spectrum or a stack. Each spectrum is carried over from the points that it has.
    step
        The new points are the multiples of this, so that spectra of different ranges line up. Raising it
        gives fewer points; there can be 20 million. With neither ``step`` nor ``onto``, the axis becomes
        even at its typical step.
    onto
        The new positions, or a spectrum whose axis they are.
    method
        ``"cubic"`` keeps the shapes of bands. ``"linear"`` never overshoots but flattens sharp bands.
        ``"average"`` takes the mean around each new point, which keeps areas and lowers the noise when the
        new axis is coarser.

    Examples
    --------
    >>> fd.resample(fd.spectrum([0.6, 1.9, 3.2, 4.1], [0.6, 1.9, 3.2, 4.1]), 1).values.round(9)
    array([1., 2., 3., 4.])
    """
    data = admit(spectrum, min_points=4)
    require_values(data, 4)
    method = checks.choice("method", method, ("cubic", "linear", "average"))
    if onto is None:
        new_x = even_grid(data.x) if step is None else _multiples(data, checks.positive("step", step))
        new_x = new_x[::-1] if spectrum[data.dim].values[0] > spectrum[data.dim].values[-1] else new_x
    elif step is None:
        new_x = _positions(onto, data)
    else:
        raise InputError("Give either step or onto, not both.")
    axis = data.axis_only()
    result = onto_axis(
        data.source,
        data.dim,
        xr.Variable(data.dim, new_x, spectrum[data.dim].attrs),
        lambda rows: carry_over(axis.x, axis.as_rows(rows), new_x, method),
    )
    arguments = {"step": step, "onto": None if onto is None else new_x, "method": method}
    result.attrs = attrs_with_step(spectrum, "resample", arguments)
    old_step, new_step = (float(np.median(np.diff(x))) for x in (data.x, np.sort(new_x)))
    is_too_coarse = new_step > 1.01 * old_step and new_step * (max_opd(spectrum.attrs) or 0) > 0.5
    if method != "cubic" or is_too_coarse:  # the line shape is then no longer the instrument's
        result.attrs = without(result.attrs, *INSTRUMENT_ATTRS)
    return result


def _multiples(data: Admitted, step: float) -> Floats:
    first, last = np.ceil(data.x[0] / step - 1e-9), np.floor(data.x[-1] / step + 1e-9)
    if not 2 <= last - first + 1 <= _MOST_POINTS:
        raise InputError(
            f"A step of {step:g} gives {last - first + 1:.0f} points between {data.x[0]:g} and "
            f"{data.x[-1]:g} {data.unit}. Choose one that gives from 2 to {_MOST_POINTS:,}."
        )
    require_room(data.source, data.dim, int(last - first + 1))
    return np.arange(first, last + 1) * step


def _positions(onto: Any, data: Admitted) -> Floats:
    if isinstance(onto, xr.DataArray):
        if spectral_dim(onto) != data.dim:
            raise InputError(f"onto is not in {data.unit}. Convert it with to_{data.dim} first.")
        onto = data.positions_of("new axis", onto)
    if isinstance(onto, Sized) and len(onto) > _MOST_POINTS:
        raise InputError(f"onto can hold at most {_MOST_POINTS:,} positions.")
    try:
        positions = np.array(onto, dtype=float)
    except (TypeError, ValueError):
        positions = np.zeros(0)
    if positions.ndim != 1 or len(np.unique(positions[np.isfinite(positions)])) < max(len(positions), 2):
        raise InputError("onto must be a spectrum, or a list of two or more different, finite positions.")
    if positions.max() < data.x[0] or positions.min() > data.x[-1]:
        raise InputError(f"onto lies outside the spectrum, which runs from {data.x[0]:g} to {data.x[-1]:g}.")
    return positions
