"""Steps in a spectrum, where an instrument changes its lamp, filter, grating or detector."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from ..core import checks
from ..core.arrays import Floats, Integers
from ..core.described import described
from ..core.diagnostics import Diagnostic
from ..core.each import over_stacks
from ..core.errors import InputError, collect_warnings, warn
from ..core.gate import Admitted, admit, row_by_row
from ..core.grid import find_gaps
from ..core.noise import rounding_variance
from ..core.technique import technique_of
from ..core.wording import RecordedStep, listed
from .catalogue import preparation_step
from .new_axis import require_values

_REACH, _DEGREE = 12, 3  # the points on either side of a step, and the polynomial that both sides share
_SIGNIFICANT = 8.0  # errors; a spectrum has thousands of places, and its noise is seldom quite white
_ABRUPT = 0.7  # of a step must lie between two adjacent points; no band's flank is so steep
_LONE, _SURROUNDINGS = 2.0, 40  # a step is so many times any other jump within so many points
_LEAST_SHARE = 0.002  # of the spectrum's height
_LEAST_QUANTA = 3.0  # of the last printed digit
_MOST_STEPS = 6  # more are no changes of the instrument
_SAMPLED_SPECTRA = 64


@over_stacks
def find_steps(spectrum: xr.DataArray) -> xr.Dataset:
    """List the places where a spectrum jumps between two adjacent points, and then goes on as before.

    At each place, a cubic polynomial with a jump is fitted to twelve points on either side. A step must be
    eight times its error, and at least 0.2 % of the spectrum's height.

    Returns
    -------
    ``position``, ``height`` (the rise towards higher positions) and ``height_error`` over ``step``; for a
    stack, padded with NaN.

    Examples
    --------
    >>> nm = np.arange(300.0, 700)
    >>> s = fd.spectrum(nm, np.exp(-(((nm - 480) / 60) ** 2)) + 0.03 * (nm < 400), "nm")
    >>> found = fd.find_steps(s)
    >>> found.position.item(), round(found.height.item(), 3)
    (399.5, -0.03)
    """
    data = admit(spectrum)
    x, y = _known(data.x, data.rows()[0])
    after = _steps_of(x, y)
    heights, errors, _ = _measured(y, after)
    columns = {"position": (x[after - 1] + x[after]) / 2, "height": heights, "height_error": errors}
    table = xr.Dataset({name: ("step", values) for name, values in columns.items()})
    return described(table, data.unit, spectrum.attrs.get("units"))


def _in_words(step: RecordedStep) -> str:
    where = "wherever they were found"
    if step["positions"]:
        where = f"at {listed([f'{each:.6g}' for each in step['positions']])} {step.unit}"
    how = "shifting" if step["method"] == "offset" else "scaling"
    return f"Steps from a change of lamp or detector were removed {where}, by {how} the adjoining parts."


@preparation_step(_in_words)
def correct_steps(
    spectrum: xr.DataArray, positions: Iterable[float] | None = None, method: str = "offset"
) -> xr.DataArray:
    """Join the parts of a spectrum that a change of lamp or detector has set apart. The longest part stays.

    Parameters
    ----------
    spectrum
        One spectrum or a stack. The size of each step is measured in each spectrum.
    positions
        Where the instrument changes; the largest jump within two points of each is taken. Left out, they are
        those of ``find_steps``. Give them for a series, so that steps within the noise are treated alike.
    method
        ``"offset"`` shifts the parts, as suits absorbance. ``"scale"`` multiplies them, as suits reflectance
        and intensities.

    Examples
    --------
    >>> nm = np.arange(300.0, 700)
    >>> s = fd.spectrum(nm, np.exp(-(((nm - 480) / 60) ** 2)) + 0.03 * (nm < 400), "nm")
    >>> round(float(fd.correct_steps(s)[0]), 3)
    0.0
    """
    data = admit(spectrum)
    require_values(data, 8)
    method = checks.choice("method", method, ("offset", "scale"))
    given = None if positions is None else _checked(positions, data)

    def corrected(x: Floats, row: Floats) -> Floats:
        known, y = _known(x, row)
        after = _steps_of(known, y) if given is None else _nearest(known, y, given)
        if not len(after):
            return row
        heights, _, middles = _measured(y, after)
        part = np.searchsorted(known[after], x, "right")
        if method == "scale":
            ratios = (middles + heights / 2) / np.where(2 * middles == heights, np.nan, middles - heights / 2)
            if not (ratios > 0).all():
                raise InputError(Diagnostic("step_cannot_be_scaled"))
            heights = np.log(ratios)
        levels = np.append(0, np.cumsum(heights))
        levels -= levels[np.bincount(part).argmax()]
        return row - levels[part] if method == "offset" else row * np.exp(-levels[part])

    kernel = row_by_row(lambda x, row: (corrected(x, row), {}))
    return data.apply(kernel, "correct_steps", {"positions": given, "method": method}, gaps="keep")


def steps_in(spectrum: xr.DataArray, code: str) -> Diagnostic | None:
    """Names the steps of UV-vis and near-infrared spectra. Of a stack, a sample is looked at."""
    data = admit(spectrum, min_points=2)
    if data.is_lazy or (data.dim != "wavelength" and technique_of(spectrum) != "uv-vis"):
        return None
    rows, places = data.rows(_SAMPLED_SPECTRA), []
    for row in rows:
        x, y = _known(data.x, row)
        if len(after := _steps_of(x, y)):
            places.append((x[after - 1] + x[after]) / 2)
    if not places:
        return None
    return Diagnostic(code, positions=np.unique(np.concatenate(places)), unit=data.unit)


def without_steps(spectrum: xr.DataArray) -> xr.DataArray:
    """For a search for bands, which would imitate a step with bands. It warns of what it removes."""
    with collect_warnings():  # the search itself says what else is the matter
        found = steps_in(spectrum, "steps_corrected")
        corrected = spectrum if found is None else correct_steps(spectrum)
    if found is not None:
        warn(found)
    return corrected


def _checked(positions: Iterable[float], data: Admitted) -> list[float]:
    if isinstance(positions, str) or not np.iterable(positions):
        raise InputError(f"positions must be a list, such as [800.0], not {checks.brief(positions)}.")
    checked = sorted(checks.number("Each position", each) for each in np.ravel(list(positions)))
    for position in checked:
        if min((data.x < position).sum(), (data.x > position).sum()) < _REACH:
            raise InputError(
                f"A step at {position:g} needs {_REACH} points on either side. The spectrum runs from "
                f"{data.x[0]:g} to {data.x[-1]:g} {data.unit}."
            )
    return checked


def _known(x: Floats, row: Floats) -> tuple[Floats, Floats]:
    present = np.isfinite(row)
    return x[present], row[present]


@cache
def _regression() -> tuple[Floats, Floats]:
    """The weights that give a window's coefficients, the jump first; and those that give its residual."""
    place = np.arange(-_REACH, _REACH) + 0.5
    basis = np.column_stack([np.sign(place) / 2, np.vander(place / _REACH, _DEGREE + 1, increasing=True)])
    inverse = np.linalg.pinv(basis)
    return inverse, np.eye(len(place)) - basis @ inverse


def _measured(y: Floats, after: Integers) -> tuple[Floats, Floats, Floats]:
    """The heights of jumps that end at these points, their errors, and the levels halfway up."""
    windows = y[after[:, None] + np.arange(-_REACH, _REACH)]
    inverse, residual = _regression()
    scatter = np.linalg.norm(windows @ residual, axis=1) / np.sqrt(2 * _REACH - len(inverse))
    return windows @ inverse[0], scatter * np.linalg.norm(inverse[0]), windows @ inverse[1]


def _excess_rises(y: Floats, after: Integers) -> Floats:
    """The rise to each point, beyond the typical rise around it."""
    rises = sliding_window_view(np.diff(y), 7)[after - 4]
    return rises[:, 3] - np.median(rises, axis=1)


def _steps_of(x: Floats, y: Floats) -> Integers:
    """The first point after each step."""
    if len(y) < 2 * _REACH or not np.ptp(y):
        return np.zeros(0, int)
    after = np.setdiff1d(np.arange(_REACH, len(y) - _REACH + 1), find_gaps(x)[0] + 1)
    after = after[np.abs(_excess_rises(y, after)) > _ABRUPT * _LEAST_SHARE * np.ptp(y)]
    heights, errors, _ = _measured(y, after)
    sizes = np.abs(heights)
    is_step = (sizes > _SIGNIFICANT * errors) & (_excess_rises(y, after) * np.sign(heights) > _ABRUPT * sizes)
    after, sizes = after[is_step], sizes[is_step]
    if not len(after):
        return after
    least = max(_LEAST_SHARE * np.ptp(y), _LEAST_QUANTA * np.sqrt(12 * rounding_variance(y)))
    # Beside a stretch that was blanked or clipped, the jump is not the instrument's.
    is_blank = [not np.ptp(y[at - _REACH : at]) or not np.ptp(y[at : at + _REACH]) for at in after]
    after = after[(sizes > least) & ~np.array(is_blank) & (sizes > _LONE * _largest_rises_near(y, after))]
    return after if len(after) <= _MOST_STEPS else after[:0]


def _largest_rises_near(y: Floats, after: Integers) -> Floats:
    """Apart from the jumps themselves. Gas lines, fringes and coarse rounding make many jumps alike."""
    points = np.setdiff1d(np.arange(4, len(y) - 3), after)
    rises = np.abs(_excess_rises(y, points))
    return np.array([rises[np.abs(points - at) <= _SURROUNDINGS].max(initial=0) for at in after])


def _nearest(x: Floats, y: Floats, positions: list[float]) -> Integers:
    if len(y) < 2 * _REACH:
        return np.zeros(0, int)
    near = np.clip(np.searchsorted(x, positions)[:, None] + np.arange(-2, 3), _REACH, len(y) - _REACH)
    heights, errors, _ = (each.reshape(near.shape) for each in _measured(y, near.ravel()))
    clearness = np.abs(heights) / np.maximum(errors, 1e-300)
    # Where no jump is plain, the largest would be one of the noise.
    best = np.where(clearness.max(axis=1) > _SIGNIFICANT / 2, clearness.argmax(axis=1), 2)
    return np.unique(near[np.arange(len(near)), best])
