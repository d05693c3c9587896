"""The figures of a report, other than that of a fit."""

import textwrap
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..core.arrays import Floats
from ..core.palette import PALETTE
from ..core.technique import is_drawn_descending
from ..fitting.results.band_values import stack_dims
from ..io.writers.flat_tables import axis_of, spectrum_labels
from .figure_style import FONT_POINTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_CURVES, MOST_PANELS = 24, 12
MOST_IN_LEGEND, _LONGEST_TEXT = 9, 44
PAGE_INCHES, _GREY = 7.0, "#8A8F98"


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


def sampled(stack: Any, most: int) -> Any:
    """The spectra of a stack, or an even choice of them, along ``_sample``."""
    dims = stack_dims(stack)
    shape = [stack.sizes[dim] for dim in dims]
    places = np.unique(np.linspace(0, np.prod(shape) - 1, most).round().astype(int))
    picks = zip(dims, np.unravel_index(places, shape), strict=True)
    return stack.isel({dim: xr.Variable("_sample", pick) for dim, pick in picks}).transpose("_sample", ...)


def spectra(views: Mapping[str, xr.DataArray]) -> "Figure":
    """Each spectrum or stack under its title."""
    from matplotlib import colormaps

    figure, panels = panel_grid(len(views), 1, 2.5)
    for axes, (title, data) in zip(panels, views.items(), strict=True):
        dim, dims = axis_of(data), stack_dims(data)
        values = (sampled(data, MOST_CURVES) if dims else data).values.reshape(-1, data.sizes[dim])
        order = np.argsort(data[dim].values)
        x, rows = data[dim].values[order], (np.abs(values) if values.dtype.kind == "c" else values)[:, order]
        colors = colormaps["viridis"](np.linspace(0, 0.9, len(rows))) if len(rows) > len(PALETTE) else PALETTE
        lines = [axes.plot(x, row, color=color, lw=0.8)[0] for row, color in zip(rows, colors, strict=False)]
        if dims and data.size // len(x) <= MOST_IN_LEGEND:
            labels = [literal(label) for label in spectrum_labels(data, dims)]
            axes.legend(lines, labels, fontsize=6.5, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        axes.set_xlim(*x[[-1, 0] if is_drawn_descending(data) else [0, -1]])
        name_axes(
            axes, title_of(data[dim]), title_of(data, data.attrs.get("long_name") or "intensity"), title
        )
    return figure


def histograms(draws: Mapping[str, xr.DataArray], quantity: str) -> "Figure":
    shown = dict(list(draws.items())[:MOST_PANELS])
    figure, panels = panel_grid(len(shown), 4, 1.6)
    for place, (axes, (title, values)) in enumerate(zip(panels, shown.items(), strict=True)):
        finite = values.values[np.isfinite(values.values)]
        varies = finite.size and np.ptp(finite) > 1e-9 * np.abs(finite).max()
        axes.hist(finite, 30 if varies else 1, color=PALETTE[place % len(PALETTE)])
        name_axes(axes, title_of(values, quantity), "Draws", title)
        axes.locator_params(nbins=3)
    return figure


def starts(rss: xr.DataArray) -> "Figure":
    figure, (axes,) = panel_grid(1, 1, 2)
    axes.plot(np.arange(rss.size) + 1, np.sort(rss.values), ".", color=PALETTE[0], ms=3)
    name_axes(axes, "Starts, best first", "Residual sum of squares")
    if rss.max() > 100 * rss.min() > 0:
        axes.set_yscale("log")
    elif rss.max() < 1.05 * rss.min():  # or rounding errors would look like minima
        axes.set_ylim(0.99 * rss.min(), 1.06 * rss.min())
    return figure


def structure(one: xr.Dataset) -> "Figure":
    """The narrowed amide I band with its components coloured by class, beside the percentages."""
    figure, (fit, bars) = panel_grid(2, 2, 2.6)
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
    name_axes(
        fit,
        title_of(one["wavenumber"]),
        title_of(one["measured"], one["measured"].attrs.get("long_name", "intensity")),
    )
    values, places = one["fraction"].values, np.arange(len(names))
    bars.barh(places, values, color=list(colors.values()), alpha=0.7)
    bars.hlines(places, *one["fraction_interval"].values, color="black", lw=0.8)
    name_axes(bars, "Share of the amide I area (%)", "")
    bars.set_yticks(places, map(literal, names))
    bars.invert_yaxis()
    return figure


def panel_grid(count: int, most_across: int, row_inches: float) -> tuple["Figure", list[Any]]:
    from matplotlib.figure import Figure

    across = min(count, most_across)
    down = -(-count // across)
    width = PAGE_INCHES if across > 1 or most_across == 1 else PAGE_INCHES / 2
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


def literal(text: str) -> str:
    """Short, and safe from matplotlib's reading of formulas."""
    text = "".join(letter if letter.isprintable() else " " for letter in drawable(text))
    return (text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 1]}…").replace("$", r"\$")


def name_axes(axes: "Axes", x_title: str, y_title: str, title: str = "") -> None:
    from matplotlib.ticker import ScalarFormatter

    axes.set_xlabel(literal(x_title), fontsize=FONT_POINTS)
    axes.set_ylabel(literal(y_title), fontsize=FONT_POINTS)
    lines = textwrap.wrap(title, _LONGEST_TEXT, max_lines=2, placeholder="…")
    axes.set_title("\n".join(map(literal, lines)), fontsize=8, loc="left")
    axes.tick_params(width=0.6, length=3)
    axes.tick_params(which="both", labelsize=6.5)
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(numbers := axis.get_major_formatter(), ScalarFormatter):
            numbers.set_useOffset(False)
        axis.get_offset_text().set_fontsize(6.5)
    axes.spines[["top", "right"]].set_visible(False)
