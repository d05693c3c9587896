"""Finding and subtracting a baseline."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core import checks
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.gate import admit, row_by_row
from ...core.grid import even_grid, is_even, mean_step
from ...core.wording import RecordedStep, in_figures, listed
from ..catalogue import preparation_step
from .anchors import ANCHOR_METHODS, checked_anchors, through_anchors
from .library import checked_options, counts_points, fit_baseline, library_methods, options_on
from .ranges import RANGE_METHODS, checked_degree, checked_ranges, through_ranges

# The methods whose stiffness follows from a width, and the argument of pybaselines that sets it.
WIDTH_ARGUMENT = {
    **dict.fromkeys(["arpls", "asls", "airpls", "iarpls", "aspls", "drpls", "psalsa", "derpsalsa"], "lam"),
    **dict.fromkeys(["mor", "rolling_ball", "tophat"], "half_window"),
    "snip": "max_half_window",
}
_WIDTHS_IN_RANGE = 20
_STIFFEST = 1e13  # beyond it the banded solver loses the data in rounding


def _in_words(step: RecordedStep) -> str:
    done = "estimated" if step.name == "find_baseline" else "subtracted"
    if step["method"] == "line":
        return f"A straight baseline through the ends of the range was {done}."
    if step["method"] in ANCHOR_METHODS:
        positions = [f"{np.ravel(anchor)[0]:.6g}" for anchor in step["anchors"]]
        where = (
            f"at {listed(positions)} {step.unit}" if len(positions) <= 12 else f"({len(positions)} in all)"
        )
        curve = "straight lines" if step["method"] == "anchors" else "a natural cubic spline"
        return f"A baseline of {curve} through anchor points {where} was {done}."
    if step["method"] in RANGE_METHODS:
        spans = listed([f"{low:.6g} to {high:.6g}" for low, high in step["ranges"]])
        curve = f"polynomial of degree {step['degree']}" if step["method"] == "ranges" else "smoothing spline"
        return f"A baseline was {done} as a {curve}, fitted from {spans} {step.unit}."
    options = [
        f"{name} given for each point" if isinstance(value, xr.DataArray) else f"{name} = {in_figures(value)}"
        for name, value in step.arguments.items()
        if name not in ("method", "width")
    ]
    options += [f"keeping bands up to {step.length('width')} wide"] if step["width"] else []
    details = f" ({', '.join(options)})" if options else ""
    return f"A baseline was {done} with the {step['method']} method of pybaselines{details}."


@preparation_step(_in_words)
def subtract_baseline(
    spectrum: xr.DataArray,
    method: str = "arpls",
    *,
    width: float | None = None,
    anchors: ArrayLike | None = None,
    ranges: ArrayLike | None = None,
    **options: Any,
) -> xr.DataArray:
    """Subtract a baseline from each spectrum.

    Parameters
    ----------
    spectrum
        One spectrum or a stack whose bands point upwards.
    method
        ``"line"``, through the two ends, or a method of ``pybaselines.Baseline``: ``"arpls"`` for
        fluorescence and drift, ``"rubberband"`` for a sagging infrared baseline, ``"snip"``, ``"modpoly"``...
        ``"anchors"`` joins the ``anchors`` by straight lines, and ``"anchor-spline"`` by a cubic spline.
        ``"ranges"`` fits a polynomial to the ``ranges``, and ``"range-spline"`` a smoothing spline.
    width
        The full width of the widest band to keep, in the axis' unit. Raising it makes the baseline stiffer.
        Left out, it is a twentieth of the range. It suits ``arpls`` and its kin, ``snip``, the
        morphological methods and ``"range-spline"``. With anchors, it is the stretch averaged at each;
        five points if left out.
    anchors
        Positions without bands, where the baseline meets each spectrum; or pairs of position and height.
        Given with the default method, they are joined by straight lines.
    ranges
        Stretches without bands, such as ``[(200, 260), (1250, 1400)]``. Given with the default method, they
        get a polynomial. Its ``degree`` is an option: by default one less than their number, from 1 to 3.
    options
        Passed to pybaselines, such as ``poly_order=3`` or ``lam=1e6``. Intensities, ``weights`` and numbers
        of points refer to the spectrum as you give it. Degrees can be at most 50, and iterations 10,000.

    Examples
    --------
    >>> s = fd.spectrum(np.arange(9), [1, 2, 3, 4, 9, 6, 7, 8, 9])
    >>> fd.subtract_baseline(s, "line").values.round(9)
    array([0., 0., 0., 0., 4., 0., 0., 0., 0.])
    """
    return _run("subtract_baseline", spectrum, method, width, anchors, ranges, options)


@preparation_step(_in_words)
def find_baseline(
    spectrum: xr.DataArray,
    method: str = "arpls",
    *,
    width: float | None = None,
    anchors: ArrayLike | None = None,
    ranges: ArrayLike | None = None,
    **options: Any,
) -> xr.DataArray:
    """The baseline that ``subtract_baseline`` takes away, given the same arguments."""
    return _run("find_baseline", spectrum, method, width, anchors, ranges, options)


def default_width(spectrum: xr.DataArray) -> float:
    return float(np.ptp(admit(spectrum).x)) / _WIDTHS_IN_RANGE


def _run(
    step: str,
    spectrum: xr.DataArray,
    method: str,
    width: float | None,
    anchors: Any,
    ranges: Any,
    options: Any,
) -> xr.DataArray:
    data = admit(spectrum, needs_absorbance=True)
    methods: dict[str, list[str]] = {name: [] for name in ("line", *ANCHOR_METHODS)} | library_methods()
    methods |= {"ranges": ["degree"], "range-spline": []}
    method = checks.choice("method", method, methods)
    method = "anchors" if anchors is not None and method == "arpls" else method
    method = "ranges" if ranges is not None and method == "arpls" else method
    for name in options.keys() - set(methods[method]):
        known = ", ".join(each for each in methods[method] if each != "kwargs") or "none"
        raise InputError(f"The method {method} has no option {name!r}. It has: {known}.")
    argument, is_anchored = WIDTH_ARGUMENT.get(method), method in ANCHOR_METHODS
    if anchors is not None and not is_anchored:
        raise InputError(f"The method {method} takes no anchors. These do: {', '.join(ANCHOR_METHODS)}.")
    is_ranged = method in RANGE_METHODS
    if ranges is not None and not is_ranged:
        raise InputError(f"The method {method} takes no ranges. These do: {', '.join(RANGE_METHODS)}.")
    takes_width = is_anchored or method == "range-spline"
    if width is not None and not takes_width and (argument is None or argument in options):
        raise InputError(
            f"Give either width or {argument}, not both."
            if argument
            else f"The method {method} takes no width. These do: {', '.join(WIDTH_ARGUMENT)}."
        )
    reach = float(np.ptp(data.x)) / _WIDTHS_IN_RANGE if width is None else checks.positive("width", width)
    anchors = checked_anchors(anchors, data) if is_anchored else None
    chosen: dict[str, Any] = {"anchors": anchors} if is_anchored else {}
    if is_ranged:
        ranges = checked_ranges(ranges, data)
        degree, options = checked_degree(options.get("degree"), ranges), {}
        chosen = {"ranges": ranges} | ({"degree": degree} if method == "ranges" else {})
    options, given_axis = checked_options(options, data), spectrum[data.dim].values

    def baseline_of(x: Floats) -> Callable[[Floats], Floats]:
        if method == "line":
            return lambda y: line_through_ends(x, y)
        if is_anchored:
            return lambda y: through_anchors(x, y, anchors, method, width)
        if is_ranged:
            return through_ranges(x, ranges, method, degree, reach)
        if not is_even(x) and counts_points(method):
            # Straight lines between the points overshoot nothing, and the data themselves are not resampled.
            grid = even_grid(x)
            return partial(_by_way_of, baseline_of(grid), x, grid)
        from pybaselines import Baseline

        points = min(reach / mean_step(x), _STIFFEST)
        window = int(np.clip(round(1.5 * points), 1, (len(x) - 1) // 2))
        stiffness = {argument: min(points**4, _STIFFEST) if argument == "lam" else window} if argument else {}
        fitter, settings = Baseline(x, assume_sorted=True), stiffness | options_on(x, options, given_axis)
        return lambda y: fit_baseline(fitter, method, y, settings)

    def kernel(x: Floats, rows: Floats) -> Any:
        find = baseline_of(x)
        return row_by_row(lambda _, y: (find(y) if step == "find_baseline" else y - find(y), {}))(x, rows)

    return data.apply(kernel, step, {"method": method, "width": width, **chosen, **options})


def _by_way_of(find: Callable[[Floats], Floats], x: Floats, grid: Floats, y: Floats) -> Floats:
    return np.interp(x, grid, find(np.interp(grid, x, y)))


def line_through_ends(x: Floats, y: Floats) -> Floats:
    """Through the means of the outermost hundredth at each end, so that one noisy point does not tilt it."""
    count = max(len(x) // 100, 1)
    (x0, x1), (y0, y1) = ((values[:count].mean(), values[-count:].mean()) for values in (x, y))
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
