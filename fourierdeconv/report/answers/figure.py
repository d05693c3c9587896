"""``plot_answer``: the figure of a trend, of components, of a calibration or of correlation maps."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..figure_style import FONT_POINTS, styled
from ..figures import PAGE_INCHES, literal, name_axes
from .charts import Chart, Image, charts_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CHART_INCHES = 2.7
_CONTOURS = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.9])  # of the highest peak


def plot_answer(
    result: xr.Dataset,
    *,
    size: tuple[float, float] | None = None,
    font_size: float = FONT_POINTS,
    black_and_white: bool = False,
) -> "Figure":
    """Draw the result of ``fit_trend``, ``unmix``, ``quantify`` or ``correlate_2d`` for a paper.

    The figure is two journal columns wide. Bars are one standard error. The shade about a component's
    spectrum is the range of other solutions. In a correlation map, negative contours are dashed, and what the
    noise could cause is left blank. The keywords are those of ``plot_fit``.

    Examples
    --------
    >>> figure = fd.plot_answer(fd.fit_trend(fd.examples.melting_series(), "two-state"))
    >>> figure.axes[0].get_xlabel()
    'Temperature (°C)'
    """
    from ..notebook_figure import NotebookFigure

    views = charts_of(result)
    charts, images = ([each for each in views if isinstance(each, kind)] for kind in (Chart, Image))
    groups: list[tuple[list[Any], int]] = [(charts, 2), (images, 4 if len(images) % 4 == 0 else 3)]
    rows = [each[at : at + across] for each, across in groups for at in range(0, len(each), across)]
    widths = [min(len(each), across) for each, across in groups for _ in range(math.ceil(len(each) / across))]
    heights = [
        _CHART_INCHES if isinstance(row[0], Chart) else min(0.75 * PAGE_INCHES / across + 0.4, 3.1)
        for row, across in zip(rows, widths, strict=True)
    ]
    figure = NotebookFigure(figsize=(PAGE_INCHES, sum(heights)), dpi=150, layout="constrained")
    parts = figure.subfigures(len(rows), 1, squeeze=False, height_ratios=heights)[:, 0]
    for part, row, across in zip(parts, rows, widths, strict=True):
        for place, view in enumerate(row):
            axes = part.add_subplot(1, across, place + 1)
            if isinstance(view, Chart):
                _draw_chart(axes, view, 6 // across)
            else:
                _draw_image(axes, view, is_first=not place)
    return styled(figure, size, font_size, black_and_white)


def _draw_chart(axes: "Axes", chart: Chart, columns: int) -> None:
    for trace in chart.traces:
        style: dict[str, Any] = {
            "color": trace.color,
            "label": f" {literal(trace.label)}" if trace.label else None,
        }
        if trace.kind == "area":
            axes.fill_between(trace.x, trace.y, trace.other, alpha=0.2, lw=0, **style)
        elif trace.kind == "points":
            axes.plot(trace.x, trace.y, "o", ms=3.2 if len(trace.x) < 80 else 1.6, mew=0, **style)
            if trace.other is not None:
                axes.vlines(trace.x, trace.y - trace.other, trace.y + trace.other, trace.color, lw=0.6)
        else:
            axes.plot(trace.x, trace.y, "--" if trace.kind == "dashed" else "-", lw=0.9, **style)
    if chart.log_x:
        axes.set_xscale("log")
    name_axes(axes, chart.x_title, chart.y_title)
    axes.xaxis.set_inverted(chart.descending)
    if any(trace.label for trace in chart.traces):
        options: dict[str, Any] = {
            "frameon": False,
            "handlelength": 1.4,
            "columnspacing": 0.8,
            "handletextpad": 0.2,
        }
        axes.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, fontsize=6.5, borderaxespad=0, **options
        )


def _draw_image(axes: "Axes", image: Image, is_first: bool) -> None:
    low, high = image.limits or (None, None)
    rows, columns = np.argsort(image.y), np.argsort(image.x)
    x, y, values = image.x[columns], image.y[rows], image.values[np.ix_(rows, columns)]
    colors = "RdBu_r" if image.is_correlation else "viridis"
    mesh = axes.pcolormesh(x, y, values, cmap=colors, vmin=low, vmax=high, rasterized=True)
    if image.is_correlation:
        if values.any():
            axes.contour(
                x, y, values, np.r_[-_CONTOURS[::-1], _CONTOURS] * high, colors="0.2", linewidths=0.4
            )
        else:
            axes.text(0.05, 0.95, "Nothing above the noise", transform=axes.transAxes, fontsize=7, va="top")
        axes.plot(x[[0, -1]], x[[0, -1]], color="0.6", lw=0.4)
        axes.xaxis.set_inverted(image.descending)
        axes.yaxis.set_inverted(image.descending)
    name_axes(axes, image.x_title, image.y_title if is_first else "", image.title)
    axes.set_box_aspect(image.aspect)
    axes.locator_params(nbins=4 if image.is_correlation else 3)
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
    bar.ax.tick_params(labelsize=6, width=0.5, length=2)
    bar.ax.yaxis.get_offset_text().set(fontsize=6, ha="left")
