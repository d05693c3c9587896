"""Running pybaselines: its options pass through the same sorting and scaling as the data."""

import inspect
import sys
import warnings
from collections.abc import Mapping
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.gate import Admitted

_ALONG_THE_AXIS = ("weights", "alpha", "roi")
_POINT_NUMBERS = ("regions", "segments", "sections")
_INTENSITIES = ("baseline_points", "k", "threshold", "eps")
# The largest value of each option that costs time or memory. Windows go by the ending of their names.
_LIMITS = {
    **dict.fromkeys(["poly_order", "estimation_poly_order", "min_value", "max_value"], 50),
    **dict.fromkeys(["diff_order", "spline_degree", "filter_type", "filter_order", "width_scale"], 10),
    **dict.fromkeys(["max_iter", "max_iter_2", "num_smooths", "num_knots", "num_bins"], 10_000),
    **dict.fromkeys(["scale", "scales"], 10_000),
    **dict.fromkeys(["window", "sections", "segments", "total_points", "min_length", "min_fwhm"], 100_000),
}
_MOST_TRIALS = 1000


@cache
def library_methods() -> dict[str, list[str]]:
    """Each method for single spectra, with the options that it takes."""
    from pybaselines import Baseline

    functions = inspect.getmembers(Baseline, inspect.isfunction)
    parameters = {name: list(inspect.signature(f).parameters) for name, f in functions if name[0] != "_"}
    del parameters["collab_pls"]  # fits a whole set at once
    return {name: each[2:] for name, each in parameters.items() if each[1:2] == ["data"]}


def checked_options(options: Mapping[str, Any], data: Admitted, nested: bool = False) -> dict[str, Any]:
    """Options within their limits, with arrays over the axis labelled by it."""
    checked = {}
    for name, value in options.items():
        if isinstance(value, Mapping):
            if nested and name == "method_kwargs":
                raise InputError("method_kwargs cannot hold method_kwargs again.")
            value = checked_options(value, data, nested=True)
        elif name == "roi" and value is not None and not isinstance(value, xr.DataArray):
            value = data.along(name, np.isin(np.arange(len(data.x)), _chosen_points(value, len(data.x))))
        elif name in _ALONG_THE_AXIS and np.ndim(value):
            value = data.along(name, value)
        elif value is not None and (limit := _LIMITS.get("window" if name.endswith("window") else name)):
            _check_limit(name, value, limit)
        checked[name] = value
    if options.get("step"):
        reach = checks.number("max_value", options.get("max_value", 8)) - checks.number(
            "min_value", options.get("min_value", 2)
        )
        if abs(reach / checks.number("step", options["step"])) > _MOST_TRIALS:
            raise InputError(f"step is too small: at most {_MOST_TRIALS:,} values can be tried.")
    return checked


def _chosen_points(roi: Any, count: int) -> Any:
    try:
        return np.arange(count)[roi]
    except (IndexError, TypeError, ValueError):
        raise InputError(f"roi must be a slice, a mask or the numbers of points below {count}.") from None


def _check_limit(name: str, value: Any, limit: int) -> None:
    is_many = np.iterable(value) and not isinstance(value, str)
    if is_many and len(value) > _MOST_TRIALS:
        raise InputError(f"{name} can hold at most {_MOST_TRIALS:,} numbers.")
    for each in value if is_many else [value]:
        if abs(checks.number(name, each)) > limit:
            raise InputError(f"{name} can be at most {limit:,}, not {checks.brief(each)}.")


def options_on(x: Floats, options: Mapping[str, Any], given_axis: Floats) -> dict[str, Any]:
    """Checked options for the ascending ``x`` that a kernel sees, which may lack or add points."""
    placed = {}
    for name, value in options.items():
        if isinstance(value, Mapping):
            value = options_on(x, value, given_axis)
        elif isinstance(value, xr.DataArray) and name in _ALONG_THE_AXIS:
            value = np.interp(x, value[value.dims[0]].values, value.values)
            value = value > 0.5 if name == "roi" else value
        elif name in _POINT_NUMBERS and np.iterable(value):
            value = _renumbered(name, value, x, given_axis)
        placed[name] = value
    return placed


def _renumbered(name: str, value: Any, x: Floats, given_axis: Floats) -> Any:
    """Numbers of the caller's points, as numbers of the same points in ``x``."""

    def span(start: Any, stop: Any) -> tuple[int, int]:
        chosen = given_axis[start:stop]
        return int(np.searchsorted(x, chosen.min())), int(np.searchsorted(x, chosen.max(), "right"))

    try:
        if name == "regions":
            return [span(*pair) for pair in np.array(value, dtype=object).reshape(-1, 2)]
        inner = [each for each in value if each not in (0, len(given_axis))]
        return sorted({end for each in inner for end in span(None, each)} | {0, len(x)})
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers of points, from 0 to {len(given_axis)}.") from None


def _is_straight(x: Floats, y: Floats) -> bool:
    return bool(np.abs(y - np.interp(x, x[[0, -1]], y[[0, -1]])).max() <= 1e-11 * np.abs(y).max())


def counts_points(method: str) -> bool:
    """Whether a method measures its windows and penalties in points, and so takes the axis to be even."""
    from pybaselines import polynomial

    return method != "rubberband" and not hasattr(polynomial, method)


def fit_baseline(fitter: Any, method: str, y: Floats, options: dict[str, Any]) -> Floats:
    # Several methods depend on the scale of the data. An option that is an intensity fixes that scale.
    given = {**(inner if isinstance(inner := options.get("method_kwargs"), dict) else {}), **options}
    is_absolute = any(given.get(name) is not None for name in _INTENSITIES)
    low, scale = (0.0, 1.0) if is_absolute else (y.min(), np.ptp(y))
    if not scale:
        return y
    if method == "rubberband" and _is_straight(fitter.x, y):  # it has no hull
        return y
    _route_warnings()
    token = _is_ours.set(True)
    try:
        with np.errstate(all="ignore"):
            return low + scale * getattr(fitter, method)((y - low) / scale, **options)[0]
    except Exception as error:
        raise InputError(f"The baseline method {method} failed: {error}".splitlines()[0]) from None
    finally:
        _is_ours.reset(token)


_is_ours = ContextVar("in_our_baseline", default=False)


class _QuietForUs:
    """Stands in for ``warnings`` within pybaselines, which warns when data without noise end an iteration.

    Warning filters belong to the whole process, so threads cannot change them safely. Others who call
    pybaselines get its warnings as before.
    """

    def warn(self, message: Any, category: Any = None, stacklevel: int = 1, **more: Any) -> None:
        if not _is_ours.get():
            warnings.warn(message, category, stacklevel=stacklevel + 1, **more)

    def __getattr__(self, name: str) -> Any:
        return getattr(warnings, name)


@cache
def _route_warnings() -> None:
    for name, module in list(sys.modules.items()):
        if name.startswith("pybaselines.") and vars(module).get("warnings") is warnings:
            vars(module)["warnings"] = _QuietForUs()
