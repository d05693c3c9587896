"""What is drawn of each kind of answer, for matplotlib and the panels alike."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ...chemometrics.answer import kind_of
from ...chemometrics.conditions.series import conditions_of, likely_conditions
from ...chemometrics.correlation import SIGNIFICANT
from ...core.arrays import Floats, Region
from ...core.history import history
from ...core.palette import PALETTE
from ...core.spectra import spectral_dim
from ...core.technique import is_drawn_descending
from ..figures import positions_along, title_of
from ..stack_drawing import colour_limits, true_aspect

GREY = "#8A8F98"
_MOST_IMAGES = 12


@dataclass(frozen=True)
class Trace:
    """A "line", a "dashed" one, "points" with ``other`` as their errors, or an "area" up to ``other``."""

    kind: str
    x: Any
    y: Any
    label: str = ""
    color: str = PALETTE[0]
    other: Any = None


@dataclass(frozen=True)
class Chart:
    x_title: str
    y_title: str
    traces: list[Trace] = field(default_factory=list)
    descending: bool = False
    log_x: bool = False


@dataclass(frozen=True)
class Image:
    """``values`` has a row for each ``y``. A correlation map has both signs, and the spectral axis twice."""

    title: str
    x_title: str
    y_title: str
    x: Floats
    y: Floats
    values: Floats
    limits: Region | None
    aspect: float | None
    descending: bool = False
    is_correlation: bool = False


def charts_of(result: xr.Dataset) -> list[Chart | Image]:
    draw = {"fit_trend": _trend, "unmix": _unmixing, "quantify": _calibration, "correlate_2d": _correlation}
    return list(draw[kind_of(result)](result))


def item_name(label: Any) -> str:
    return label if isinstance(label, str) else f"component {label}"


def _color(place: int) -> str:
    return PALETTE[place % len(PALETTE)]


def _trend(result: xr.Dataset) -> Iterator[Chart]:
    at, grid = result[history(result)[-1]["arguments"]["along"]].values, result["grid"].values
    x_title = title_of(result["grid"])
    # Points that were taken at growing steps would crowd at one end.
    log_x = bool(grid[0] > 0 and np.nanmedian(at) < 0.1 * grid[-1] and result["law"].item() != "line")
    if "species" not in result.dims:
        error = result["measured_error"].values if "measured_error" in result else None
        curve, reach = result["curve"].values, 1.96 * result["curve_error"].values
        traces = [
            Trace("area", grid, curve - reach, "95 % interval", PALETTE[1], curve + reach),
            Trace("line", grid, curve, "fitted law", PALETTE[1]),
            Trace("points", at, result["measured"].values, "measured", other=error),
        ]
        yield Chart(x_title, title_of(result["measured"]), traces, log_x=log_x)
        zero = Trace("dashed", grid[[0, -1]], [0, 0], color=GREY)
        yield Chart(
            x_title,
            "Residual",
            [zero, Trace("points", at, result["residual"].values, other=error)],
            log_x=log_x,
        )
        return
    traces, is_line = [], result["law"].item() == "line"
    for place, name in list(enumerate(result["species"].values))[is_line:]:
        own = result.isel(species=place)
        traces.append(Trace("line", grid, own["curve"].values, "" if is_line else str(name), _color(place)))
        traces.append(Trace("points", at, own["measured"].values, color=_color(place)))
    yield Chart(
        x_title, "As read from each spectrum" if is_line else "Share of each species", traces, log_x=log_x
    )
    if is_line:  # a slope has another unit than a spectrum
        ends = xr.DataArray([[1, grid[0]], [1, grid[-1]]], dims=["end", "species"])
        spectra = (result["spectra"] * ends).sum("species").assign_attrs(result["spectra"].attrs)
        result = xr.Dataset({"spectra": spectra}, {"end": [f"at {end:g}" for end in grid[[0, -1]]]})
    yield _spectra(result, "end" if is_line else "species")


def _spectra(result: xr.Dataset, over: str) -> Chart:
    """Those of a map differ too much in size and number to share a scale."""
    dim, traces = spectral_dim(result), []
    result = result[[name for name in ("spectra", "spectra_range", "amount") if name in result]].sortby(dim)
    is_stacked = "amount" in result and result["amount"].ndim > 2
    for place, label in enumerate(result[over].values.tolist()):
        own = result.isel({over: place})
        scale, offset = (
            (float(abs(own["spectra"]).max()), result.sizes[over] - 1 - place) if is_stacked else (1, 0)
        )
        x, y = result[dim].values, own["spectra"].values / scale + offset
        if "spectra_range" in own:
            low, high = own["spectra_range"].values.T / scale + offset
            traces.append(Trace("area", x, low, color=_color(place), other=high))
        traces.append(Trace("line", x, y, item_name(label), _color(place)))
    y_title = "Scaled and offset" if is_stacked else title_of(result["spectra"])
    return Chart(title_of(result[dim]), y_title, traces, is_drawn_descending(result))


def _unmixing(result: xr.Dataset) -> Iterator[Chart | Image]:
    yield _spectra(result, "component")
    amount, error = (result[name].compute() for name in ("amount", "amount_error"))
    names = [item_name(label) for label in result["component"].values.tolist()]
    if amount.ndim == 3:
        yield from (_map(amount[..., place], name) for place, name in enumerate(names[:_MOST_IMAGES]))
    elif amount.ndim == 2:
        at, x_title = _along(result, amount.dims[0])
        order, traces = np.argsort(at), []
        is_ordered = len(np.unique(at)) == len(at)
        for place in range(len(names)):
            x, y = at[order], amount.values[order, place]
            traces += [Trace("line", x, y, color=_color(place))] * is_ordered
            traces.append(Trace("points", x, y, names[place], _color(place), error.values[order, place]))
        yield Chart(x_title, title_of(amount), traces)


def _along(result: xr.Dataset, dim: Any) -> tuple[Floats, str]:
    if len(names := likely_conditions(result)) != 1:
        return positions_along(result, dim)
    condition = conditions_of(result)[names[0]]
    return condition.values, title_of(condition, names[0])


def _map(values: xr.DataArray, title: str) -> Image:
    (y, y_title), (x, x_title) = (positions_along(values, dim) for dim in values.dims)
    limits, aspect = colour_limits(values.values), true_aspect(values, values.dims)
    return Image(title, x_title, y_title, x, y, values.values, limits, aspect)


def analytes_of(result: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Each with its title, such as "glucose (mM)"."""
    for name in np.atleast_1d(result["analyte"].values):
        own = result.sel(analyte=name) if "analyte" in result.dims else result
        unit = own["analyte_unit"].item()
        yield f"{name} ({unit})" if unit else str(name), own


def _calibration(result: xr.Dataset) -> Iterator[Chart | Image]:
    for title, own in analytes_of(result):
        known, found, amount = own["known"].values, own["predicted"].values, own["amount"].compute()
        ends = np.array([np.nanmin(known), np.nanmax(known)])
        if "curve" in own:
            traces = [
                Trace("line", own["curve_amount"].values, own["curve"].values, "calibration", PALETTE[1]),
                Trace("points", known, own["signal"].values, "standards"),
            ]
            yield Chart(title[:1].upper() + title[1:], title_of(own["signal"]), traces)
        else:
            traces = [
                Trace("dashed", ends, ends, color=GREY),
                Trace("points", known, found, "standards, left out in turn"),
            ]
            yield Chart(f"Known {title}", f"Found {title}", traces)
        zero = Trace("dashed", ends, [0, 0], color=GREY)
        yield Chart(
            f"Known {title}",
            "Found less known",
            [zero, Trace("points", known, found - known, "standards, left out in turn")],
        )
        if amount.ndim == 2:
            yield _map(amount, title)


def _correlation(result: xr.Dataset) -> Iterator[Image]:
    """What the noise could cause is drawn as zero."""
    dim = spectral_dim(result)
    x, title = result[dim].values, title_of(result[dim])
    for kind in ("synchronous", "asynchronous"):
        values = result[kind].where(abs(result[kind]) > SIGNIFICANT * result[f"{kind}_error"], 0).values.T
        top = float(np.abs(values).max() or abs(result[kind]).max() or 1)
        yield Image(
            kind.capitalize(), title, title, x, x, values, (-top, top), 1.0, is_drawn_descending(result), True
        )
