"""The figures of a report, other than that of a fit."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..core.arrays import Floats, Region
from ..core.palette import PALETTE
from ..core.technique import is_drawn_descending
from ..fitting.results.band_values import stack_dims
from ..io.writers.flat_tables import axis_of, spectrum_labels
from .figure_style import FONT_POINTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_CURVES, MOST_PANELS = 24, 12
_MOST_IN_LEGEND, _MOST_ERROR_BARS, _MOST_CELLS = 9, 200, 500
_PAGE_INCHES, _GREY = 7.0, "#8A8F98"


def title_of(variable: xr.DataArray, name: Hashable | None = None) -> str:
    """Such as "Position (cm⁻¹)"."""
    words = str(name or variable.attrs.get("long_name") or variable.name).replace("_", " ")
    unit = str(variable.attrs.get("units", "1")).replace("cm-1", "cm⁻¹")
    words = words if len(words) == 1 or words[1].isupper() else words[:1].upper() + words[1:]
    return words if unit in ("", "1") else f"{words} ({unit})"


def positions_along(
    data: xr.DataArray | xr.Dataset, dim: Hashable, *, repeats: bool = False
) -> tuple[Floats, str]:
    """Where to draw each spectrum of a dimension, and that axis' title.

    Labels are numbered, and so are values that repeat, unless ``repeats`` can be drawn.
    """
    values = data[dim].values
    if (
        values.dtype.kind in "fiu"
        and np.isfinite(values).all()
        and (repeats or len(np.unique(values)) == len(values))
    ):
        return values.astype(float), title_of(data[dim], dim)
    return np.arange(len(values), dtype=float), title_of(xr.DataArray(), f"{dim} number")


def sampled(stack: xr.DataArray, most: int) -> xr.DataArray:
    """The spectra of a stack, or an even choice of them, along ``_sample``."""
    dims = stack_dims(stack)
    shape = [stack.sizes[dim] for dim in dims]
    places = np.unique(np.linspace(0, np.prod(shape) - 1, most).round().astype(int))
    picks = zip(dims, np.unravel_index(places, shape), strict=True)
    return stack.isel({dim: xr.Variable("_sample", pick) for dim, pick in picks}).transpose("_sample", ...)


def spectra(views: Mapping[str, xr.DataArray]) -> "Figure":
    """Each spectrum or stack under its title."""
    from matplotlib import colormaps

    figure, panels = _grid(len(views), 1, 2.5)
    for axes, (title, data) in zip(panels, views.items(), strict=True):
        dim, dims = axis_of(data), stack_dims(data)
        values = (sampled(data, MOST_CURVES) if dims else data).values.reshape(-1, data.sizes[dim])
        order = np.argsort(data[dim].values)
        x, rows = data[dim].values[order], (np.abs(values) if values.dtype.kind == "c" else values)[:, order]
        colors = colormaps["viridis"](np.linspace(0, 0.9, len(rows))) if len(rows) > len(PALETTE) else PALETTE
        lines = [axes.plot(x, row, color=color, lw=0.8)[0] for row, color in zip(rows, colors, strict=False)]
        if dims and data.size // len(x) <= _MOST_IN_LEGEND:
            labels = [_literal(label) for label in spectrum_labels(data, dims)]
            axes.legend(lines, labels, fontsize=6.5, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        axes.set_xlim(*x[[-1, 0] if is_drawn_descending(data) else [0, -1]])
        _name(axes, title_of(data[dim]), title_of(data, data.attrs.get("long_name") or "intensity"), title)
    return figure


def over_stack(values: Mapping[str, tuple[xr.DataArray, xr.DataArray]], quantity: str) -> "Figure":
    """A panel for each (value, error): against the coordinate of a series, or as the image of a map.

    An error may have a leading dimension for its reach below and above.
    """
    shown = dict(list(values.items())[:MOST_PANELS])
    across = 2 if len(shown) == 4 else 3 if len(shown) < 10 or next(iter(shown.values()))[0].ndim == 2 else 4
    figure, panels = _grid(len(shown), across, 2.6 if len(shown) < 3 else 2.3 if across == 2 else 1.7)
    for place, (axes, (title, (value, error))) in enumerate(zip(panels, shown.items(), strict=True)):
        if value.ndim == 2:
            _image(axes, value, title, title_of(value, quantity))
            axes.locator_params(axis="x", nbins=2 if across == 3 else 3)  # stage positions are long numbers
            continue
        x, x_title = (
            positions_along(value, value.dims[0], repeats=True)
            if value.ndim == 1
            else (np.arange(value.size, dtype=float), "Spectrum number")
        )
        y, color = value.values.ravel(), PALETTE[place % len(PALETTE)]
        is_dense = y.size > _MOST_ERROR_BARS
        axes.plot(x, y, "o", color=color, ms=1 if is_dense else 2.5)
        if not is_dense:
            axes.errorbar(
                x,
                y,
                np.broadcast_to(error.values.reshape(-1, y.size), (2, y.size)),
                ls="none",
                color=color,
                lw=0.7,
            )
        _name(axes, x_title, title_of(value, quantity), title)
    return figure


def trends(curves: Mapping[int, tuple[str, xr.DataArray, xr.DataArray | None]], title: str) -> "Figure":
    """Each band's (label, value, error) against the coordinate of a series, all in one panel."""
    figure, (axes,) = _grid(1, 2, 2.7)
    lines, reach = [], []
    for number, (_, value, error) in curves.items():
        x, x_title = positions_along(value, value.dims[0], repeats=True)
        color, is_dense = PALETTE[number % len(PALETTE)], value.size > _MOST_ERROR_BARS
        marker = "os^D"[number // len(PALETTE) % 4]
        style: dict[str, Any] = {"ms": 1, "rasterized": True} if is_dense else {"ms": 3}
        lines += axes.plot(x, value.values, marker, color=color, **style)
        if error is not None and not is_dense:
            axes.errorbar(x, value.values, error.values, ls="none", color=color, lw=0.7)
        reach.append(worth_seeing(value.values, None if error is None else error.values))
    if (ends := np.concatenate(reach)).size and np.ptp(ends):
        axes.set_ylim(ends.min() - 0.06 * np.ptp(ends), ends.max() + 0.06 * np.ptp(ends))
    labels = [_literal(label) for label, _, _ in curves.values()]
    if len(labels) > 1:
        columns = -(-len(labels) // MOST_PANELS)
        figure.legend(lines, labels, loc="outside right upper", ncols=columns, fontsize=6.5, frameon=False)
        figure.set_figwidth(figure.get_figwidth() + columns)
    _name(axes, x_title, title, labels[0] if len(labels) == 1 else "")
    return figure


def worth_seeing(values: Floats, errors: Floats | None) -> Floats:
    """What an axis must cover. One undetermined spectrum must not flatten the rest."""
    known = np.isfinite(values)
    if errors is None or not known.any():
        return values[known]
    values, errors = values[known], np.nan_to_num(errors[known])
    usual = errors <= 5 * np.median(errors)
    return np.r_[values, (values - errors)[usual], (values + errors)[usual]]


def colour_limits(values: Floats) -> Region | None:
    """Limits that a few wild pixels do not set."""
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [0.005, 0.995]) if known.size > 400 else (0, 0)
    return (low, high) if high - low > 1e-9 * abs(high) else None


def image(value: xr.DataArray, quantity: str, title: str = "") -> "Figure":
    """One map, with ``quantity`` beside its colour bar."""
    figure, (axes,) = _grid(1, 2, 2.8)
    _image(axes, value, title, quantity)
    return figure


def histograms(draws: Mapping[str, xr.DataArray], quantity: str) -> "Figure":
    shown = dict(list(draws.items())[:MOST_PANELS])
    figure, panels = _grid(len(shown), 4, 1.6)
    for place, (axes, (title, values)) in enumerate(zip(panels, shown.items(), strict=True)):
        finite = values.values[np.isfinite(values.values)]
        varies = finite.size and np.ptp(finite) > 1e-9 * np.abs(finite).max()
        axes.hist(finite, 30 if varies else 1, color=PALETTE[place % len(PALETTE)])
        _name(axes, title_of(values, quantity), "Draws", title)
        axes.locator_params(nbins=3)
    return figure


def starts(rss: xr.DataArray) -> "Figure":
    figure, (axes,) = _grid(1, 1, 2)
    axes.plot(np.arange(rss.size) + 1, np.sort(rss.values), ".", color=PALETTE[0], ms=3)
    _name(axes, "Starts, best first", "Residual sum of squares")
    if rss.max() > 100 * rss.min() > 0:
        axes.set_yscale("log")
    elif rss.max() < 1.05 * rss.min():  # or rounding errors would look like minima
        axes.set_ylim(0.99 * rss.min(), 1.06 * rss.min())
    return figure


def structure(one: xr.Dataset) -> "Figure":
    """The narrowed amide I band with its components coloured by class, beside the percentages."""
    figure, (fit, bars) = _grid(2, 2, 2.6)
    names = [str(name) for name in one["structure"].values]
    colors = {name: PALETTE[place % len(PALETTE)] for place, name in enumerate(names)}
    one = one.sortby("wavenumber")
    x, baseline = one["wavenumber"].values, one["baseline"].values
    fit.plot(x, one["narrowed"].values, color=_GREY, lw=2.2, label="Narrowed")
    for name, band in zip(one["assignment"].values, one["components"].values, strict=True):
        fit.fill_between(x, baseline, baseline + band, color=colors.get(name, _GREY), alpha=0.4, lw=0.6)
    fit.plot(x, one["curve"].values, color="black", lw=0.8, label="Fit")
    fit.legend(fontsize=6.5, frameon=False, loc="upper left")
    fit.set_xlim(x[-1], x[0])
    _name(
        fit,
        title_of(one["wavenumber"]),
        title_of(one["measured"], one["measured"].attrs.get("long_name", "intensity")),
    )
    values, places = one["fraction"].values, np.arange(len(names))
    bars.barh(places, values, color=list(colors.values()), alpha=0.7)
    bars.hlines(places, *one["fraction_interval"].values, color="black", lw=0.8)
    _name(bars, "Share of the amide I area (%)", "")
    bars.set_yticks(places, map(_literal, names))
    bars.invert_yaxis()
    return figure


def _image(axes: "Axes", value: xr.DataArray, title: str, quantity: str) -> None:
    from matplotlib import colormaps

    value = value[tuple(slice(None, None, -(-size // _MOST_CELLS)) for size in value.shape)]
    value = value.sortby([dim for dim in value.dims if value[dim].dtype.kind in "fiu"])
    (y, y_title), (x, x_title) = (positions_along(value, dim) for dim in value.dims)
    colors = colormaps["viridis"].with_extremes(bad=_GREY)
    mesh = axes.pcolormesh(x, y, value.values, shading="nearest", cmap=colors, rasterized=value.size > 2500)
    if limits := colour_limits(value.values):
        mesh.set_clim(*limits)
    bar = axes.figure.colorbar(mesh, ax=axes)
    bar.set_label(_literal(quantity), fontsize=FONT_POINTS)
    bar.ax.tick_params(labelsize=6.5)
    bar.ax.ticklabel_format(useOffset=False)
    if value.isnull().all():
        bar.set_ticks([])
    units = [value[dim].attrs.get("units") for dim in value.dims]
    if units[0] and units[0] == units[1] and 0.2 < np.ptp(y) / (np.ptp(x) or np.inf) < 5:
        axes.set_aspect("equal")
    _name(axes, x_title, y_title, title)


def _grid(count: int, most_across: int, row_inches: float) -> tuple["Figure", list[Any]]:
    from matplotlib.figure import Figure

    across = min(count, most_across)
    down = -(-count // across)
    width = _PAGE_INCHES if across > 1 or most_across == 1 else _PAGE_INCHES / 2
    figure = Figure(figsize=(width, row_inches * down), layout="constrained")
    return figure, [figure.add_subplot(down, across, place + 1) for place in range(count)]


def drawable(text: str) -> str:
    """With a box for each letter that the fonts lack, of which matplotlib would warn."""
    if text.isascii():
        return text
    from matplotlib import font_manager, rcParams

    wanted = (font_manager.FontProperties(family=[family]) for family in rcParams["font.family"])
    fonts = [font_manager.get_font(font_manager.findfont(each)) for each in wanted]
    return "".join(
        c if c == "\n" or any(font.get_char_index(ord(c)) for font in fonts) else "□" for c in text
    )


def _literal(text: str) -> str:
    """Short, and safe from matplotlib's reading of formulas."""
    text = "".join(letter if letter.isprintable() else " " for letter in drawable(text))
    return (text if len(text) <= 44 else f"{text[:43]}…").replace("$", r"\$")


def _name(axes: "Axes", x_title: str, y_title: str, title: str = "") -> None:
    axes.set_xlabel(_literal(x_title), fontsize=FONT_POINTS)
    axes.set_ylabel(_literal(y_title), fontsize=FONT_POINTS)
    axes.set_title(_literal(title), fontsize=8, loc="left")
    axes.tick_params(labelsize=6.5, width=0.6, length=3)
    axes.ticklabel_format(useOffset=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_offset_text().set_fontsize(6.5)
    axes.spines[["top", "right"]].set_visible(False)
