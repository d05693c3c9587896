"""The charts and maps of an answer, as plots."""

from collections.abc import Sequence

import ipywidgets as w
import numpy as np

from ...report.answers.charts import Chart, Image
from ..parts import DIVERGING, SEQUENTIAL, HeatMap, Plot, beside, close_tree

_CHART_PIXELS, _MAP_PIXELS, _CORRELATION_PIXELS = 250, 190, 330
_MANY_POINTS = 80


class ChartViews(w.VBox):
    """``plots`` has one for each chart or image on show. They are kept while their kinds stay the same."""

    def __init__(self) -> None:
        self._charts, self._maps = beside(), beside().add_class("fd-maps")
        super().__init__([self._charts, self._maps])
        self.plots: list[Plot] = []
        self._kinds: list[tuple[type, bool]] = []
        self.add_class("fd-charts")

    def show(self, views: Sequence[Chart | Image] = ()) -> None:
        kinds = [
            (type(each), each.log_x if isinstance(each, Chart) else each.is_correlation) for each in views
        ]
        old = self.plots
        if kinds != self._kinds:
            self._kinds, self.plots = kinds, [_plot_for(each) for each in views]
        for plot, view in zip(self.plots, views, strict=True):
            plot.x_axis.label, plot.y_axis.label, plot.descending = (
                view.x_title,
                view.y_title,
                view.descending,
            )
            if isinstance(view, Chart):
                _draw(plot, view)
            elif isinstance(plot, HeatMap):
                colors = DIVERGING if view.is_correlation else SEQUENTIAL
                plot.show(
                    view.x,
                    view.y,
                    view.values,
                    view.title,
                    limits=view.limits,
                    colors=colors,
                    aspect=view.aspect,
                )
        if (
            self.plots is not old
        ):  # only now, for a page can drop the marks of a plot that it is still building
            is_map = [isinstance(each, Image) and not each.is_correlation for each in views]
            self._charts.children = [
                plot for plot, small in zip(self.plots, is_map, strict=True) if not small
            ]
            self._maps.children = [plot for plot, small in zip(self.plots, is_map, strict=True) if small]
            close_tree(*old)


def _plot_for(view: Chart | Image) -> Plot:
    if isinstance(view, Chart):
        return Plot(height=_CHART_PIXELS, log_x=view.log_x, narrow=True)
    return HeatMap(height=_CORRELATION_PIXELS if view.is_correlation else _MAP_PIXELS)


def _draw(plot: Plot, chart: Chart) -> None:
    drawn = []
    for place, trace in enumerate(chart.traces):
        drawn.append(key := f"{trace.kind} {place}")
        if trace.kind == "area":
            plot.area(key, trace.x, trace.y, trace.other, trace.label, trace.color)
        elif trace.kind == "points":
            known = np.isfinite(trace.x + trace.y)
            x, y = trace.x[known], trace.y[known]
            plot.points(key, x, y, trace.label, trace.color, size=36 if len(x) < _MANY_POINTS else 8)
            if trace.other is not None:
                drawn.append(f"bars {place}")
                ends = y[:, None] + trace.other[known, None] * [-1, 1, np.nan]
                plot.line(drawn[-1], np.repeat(x, 3), ends.ravel(), color=trace.color, width=1)
        else:
            plot.line(key, trace.x, trace.y, trace.label, trace.color, dashed=trace.kind == "dashed")
    plot.clear(keep=drawn)
    plot.frame()
