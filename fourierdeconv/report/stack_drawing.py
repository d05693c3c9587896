"""Drawing numbers over a stack into Matplotlib axes: as a trend, or as the image of a map."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..core.arrays import Floats, Mask, Region
from ..core.palette import MARKERS, PALETTE, marker_of
from .figure_style import FONT_POINTS
from .figures import MOST_PANELS, literal, name_axes, panel_grid, positions_along, title_of
from .series_axis import SeriesAxis, series_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

MARKER_POINTS = 3.4
LETTERS_PER_INCH = 19  # in ticks and keys
NO_FIT: dict[str, Any] = {"facecolor": "#BBBBBB", "edgecolor": "#555555", "hatch": "xxxxx", "lw": 0}
DOUBTFUL: dict[str, Any] = {"marker": "x", "ls": "none", "color": "black", "ms": 3.5, "mew": 0.7}
DOUBTFUL_PIXEL: dict[str, Any] = DOUBTFUL | {"color": "#E8340C"}  # seen on all of viridis

_MOST_ERROR_BARS, _MOST_CELLS = 200, 500
_NAMES_PER_INCH = 7  # upright
_MOST_ELONGATED = 20  # a map that is more so is a line scan, which would be too thin to read
_WILD_ERROR = 5  # times the median


def over_stack(
    values: Mapping[str, tuple[xr.DataArray, xr.DataArray]],
    quantity: str,
    absent: Mapping[str, xr.DataArray] | None = None,
    doubtful: xr.DataArray | None = None,
) -> "Figure":
    """A panel for each (value, error): against the coordinate of a series, or as the image of a map.

    An error may have a leading dimension for its reach below and above.
    """
    shown = dict(list(values.items())[:MOST_PANELS])
    across = 2 if len(shown) == 4 else 3 if len(shown) < 10 or next(iter(shown.values()))[0].ndim == 2 else 4
    first, inches = next(iter(shown.values()))[0], 2.6 if len(shown) < 3 else 2.3 if across == 2 else 1.7
    room = series_axis(first, first.dims[0]).longest_name / LETTERS_PER_INCH if first.ndim == 1 else 0
    figure, panels = panel_grid(len(shown), across, inches + room)
    for place, (axes, (title, (value, error))) in enumerate(zip(panels, shown.items(), strict=True)):
        is_absent = np.zeros(value.shape, bool) if absent is None else absent[title].values
        if value.ndim == 2:
            draw_image(axes, value, is_absent, title_of(value, quantity))
            if doubtful is not None and doubtful.any():
                mark_doubtful_pixels(axes, doubtful & value.notnull())
            name_axes(axes, *image_titles(value), title)
            axes.locator_params(axis="x", nbins=2 if across == 3 else 3)  # stage positions are long numbers
            continue
        axis = SeriesAxis(np.arange(value.size, dtype=float), "Spectrum number")
        axis = series_axis(value, value.dims[0]) if value.ndim == 1 else axis
        reach = np.broadcast_to(error.values.reshape(-1, value.size), (2, value.size))
        draw_trend(axes, axis.x, value.values.ravel(), reach, is_absent.ravel(), place)
        if doubtful is not None and doubtful.any():
            mark_doubtful(axes, axis.x[doubtful.values.ravel()])
        name_axes(axes, axis.title, title_of(value, quantity), title)
        name_spectra(axes, axis)
    return figure


def draw_trend(
    axes: "Axes", x: Floats, values: Floats, errors: Floats | None, absent: Mask, number: int
) -> "Line2D":
    """In the colour and marker of this band. A thread joins spectra that follow one another.

    Returns a sample for the legend.
    """
    from matplotlib.lines import Line2D

    color, marker = PALETTE[number % len(PALETTE)], MARKERS[marker_of(number)]
    is_dense, steps = len(x) > _MOST_ERROR_BARS, np.diff(x)
    is_joined = not is_dense and ((steps > 0).all() or (steps < 0).all())
    style: dict[str, Any] = {"marker": marker, "color": color, "mew": 0.6, "rasterized": is_dense}
    style["ms"] = 1 if is_dense else MARKER_POINTS if len(x) < 40 else 2.6
    axes.plot(x, values, ls="-" if is_joined else "none", lw=0.35, **style)
    if (absent & np.isfinite(values)).any():
        axes.plot(x[absent], values[absent], ls="none", mfc="white", **style)
    if errors is not None and not is_dense:
        axes.errorbar(x, values, errors, ls="none", color=color, lw=0.7, zorder=1.5)
    axes.update_datalim(
        np.column_stack([x, x])[np.isfinite(x)], updatey=False
    )  # also where there is no value
    return Line2D([], [], ls="none", marker=marker, color=color, mew=0.6, ms=MARKER_POINTS)


def has_error_bars(errors: xr.DataArray | None) -> bool:
    return errors is not None and errors.size <= _MOST_ERROR_BARS and bool((errors > 0).any())


def mark_doubtful(axes: "Axes", x: Floats) -> None:
    """Crosses along the foot of a trend."""
    axes.plot(x, np.full(len(x), 0.03), transform=axes.get_xaxis_transform(), **DOUBTFUL)


def mark_doubtful_pixels(axes: "Axes", doubtful: xr.DataArray) -> None:
    """Crosses, which shrink with the pixels. One without a value needs none."""
    y, x = (positions_along(doubtful, dim)[0] for dim in doubtful.dims)
    rows, columns = np.nonzero(doubtful.values)
    size = float(np.clip(60 / max(doubtful.shape), 0.8, DOUBTFUL["ms"]))
    style: dict[str, Any] = {"ms": size, "mew": size / 5, "rasterized": len(rows) > _MOST_CELLS}
    style = DOUBTFUL_PIXEL | style
    axes.plot(x[columns], y[rows], scalex=False, scaley=False, **style)


def name_spectra(axes: "Axes", axis: SeriesAxis) -> None:
    """Write as many names along the axis as there is room for."""
    if axis.names:
        inches = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
        places, names = axis.ticks(int(inches * _NAMES_PER_INCH))
        is_level = len(names) * (max(map(len, names)) + 2) < 2 * inches * _NAMES_PER_INCH
        axes.set_xticks(places, map(literal, names), rotation=0 if is_level else 90)


def worth_seeing(values: Floats, errors: Floats | None, is_log: bool = False) -> Floats:
    """What an axis must cover. One undetermined spectrum must not flatten the rest."""
    known = values > 0 if is_log else np.isfinite(values)
    if errors is None or not known.any():
        return values[known]
    values, errors = values[known], np.nan_to_num(errors[known])
    usual = errors <= _WILD_ERROR * np.median(errors)
    low = np.maximum(values - errors, values / 2) if is_log else values - errors
    return np.r_[values, low[usual], (values + errors)[usual]]


def colour_limits(values: Floats) -> Region | None:
    """Limits that a few wild pixels do not set."""
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [0.005, 0.995]) if known.size > 400 else (0, 0)
    return (low, high) if high - low > 1e-9 * abs(high) else None


def true_aspect(data: xr.DataArray, dims: Any) -> float | None:
    """The height of a map over its width, if its two dimensions are lengths on one scale."""
    units = {data[dim].attrs.get("units") for dim in dims}
    if len(units) > 1 or not (units != {None} or set(dims) <= {"x", "y", "z"}):
        return None
    positions = [positions_along(data, dim)[0] for dim in dims]
    height, width = (np.ptp(each) * len(each) / max(len(each) - 1, 1) for each in positions)
    return float(height / width) if width / _MOST_ELONGATED < height < width * _MOST_ELONGATED else None


def image_titles(value: xr.DataArray) -> tuple[str, str]:
    """Of x and of y."""
    down, across = (positions_along(value, dim)[1] for dim in value.dims)
    return across, down


def draw_image(axes: "Axes", value: xr.DataArray, absent: Mask, quantity: str) -> None:
    """Absent bands are left blank, and values that were not determined are hatched."""
    from matplotlib import colormaps

    has_aspect = true_aspect(value, value.dims) is not None
    y, x = (positions_along(value, dim)[0] for dim in value.dims)
    rows, columns = (np.argsort(each)[:: -(-len(each) // _MOST_CELLS)] for each in (y, x))
    y, x, cells = y[rows], x[columns], np.ix_(rows, columns)
    values, has_no_fit = (
        np.where(absent, np.nan, value.values)[cells],
        (np.isnan(value.values) & ~absent)[cells],
    )
    style: dict[str, Any] = {"shading": "nearest", "rasterized": value.size > 2500}
    mesh = axes.pcolormesh(x, y, values, cmap=colormaps["viridis"].with_extremes(bad="white"), **style)
    if has_no_fit.any():
        hatched = axes.pcolor(x, y, np.where(has_no_fit, 0.0, np.nan), **style)
        hatched.set(**NO_FIT, cmap=colormaps["gray"].from_list("grey", [NO_FIT["facecolor"]] * 2))  # type: ignore[attr-defined]
    if limits := colour_limits(values):
        mesh.set_clim(*limits)
    if has_aspect:
        axes.set_aspect("equal")
    bar = axes.figure.colorbar(mesh, ax=axes)
    bar.set_label(literal(quantity), fontsize=FONT_POINTS)
    bar.ax.tick_params(labelsize=6.5)
    bar.ax.ticklabel_format(useOffset=False)
    bar.ax.yaxis.get_offset_text().set_fontsize(6.5)
    known = values[np.isfinite(values)]
    if not known.size or not np.ptp(known):  # or the bar would show a range that no pixel has
        bar.set_ticks(known[:1].tolist(), labels=[f"{value:.6g}" for value in known[:1]])
