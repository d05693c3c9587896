"""A fitted parameter over a stack: against the coordinate of a series, or as the image of a map."""

from collections.abc import Callable
from dataclasses import replace

import ipywidgets as w
import numpy as np

from ...core.arrays import Floats, Mask
from ...report.series_axis import series_axis
from ...report.stack_drawing import colour_limits
from ...report.stack_view import FittedStack, View
from ..parts import RED, HeatMap, Text, close_tree, set_visible
from .overview import HEIGHT, MOST_PIXELS
from .stack import Stack, evenly
from .trend_plot import TrendPlot

_MOST_POINTS, _MOST_CROSSES = 800, 300


class ParameterView(w.VBox):
    """``on_pick`` gets the index of the spectrum that was clicked."""

    def __init__(self, on_pick: Callable[[dict[str, int]], None]) -> None:
        self._on_pick = on_pick
        self._stack: Stack | None = None
        self._request: tuple[object, ...] = ()
        self.plot, self.image, self.remarks = (
            self._new_plot(False, False),
            HeatMap(height=HEIGHT),
            Text(kind="help"),
        )
        self.image.on_click(lambda x, y: self._pick(y, x))
        # Points that took clicks would keep them from the background, which alone reports where they fell.
        through = w.HTML(
            "<style>.fd-parameter .dot { pointer-events: none; }</style>", layout={"display": "none"}
        )
        self._holder = w.VBox([self.plot])
        super().__init__([through, self._holder, self.image, self.remarks])
        self.add_class("fd-parameter")

    def clear(self) -> None:
        self._stack, self._request = None, ()
        self.plot.clear()
        self.image.clear()
        set_visible(self, False)

    def show(self, stack: Stack, fitted: FittedStack, view: View) -> None:
        request = (fitted, replace(view, index=stack.others(view.index)))
        if request != self._request:
            (self._show_map if stack.is_map else self._show_series)(stack, fitted, view)
            self._request = request
        if stack.is_map:
            self.image.mark(*stack.place_of(view.index)[::-1])
        else:
            self.plot.mark_picked(view.index[stack.shown[0]])

    def show_growing(self, stack: Stack, title: str, values: Floats) -> None:
        """A thinned map of which only a part is fitted."""
        self._draw_image(stack, title, values, np.zeros(values.shape, bool), np.zeros((0, 0), bool))
        self.remarks.text = ""

    def _prepare(self, stack: Stack) -> None:
        self._stack, self._request = stack, ()
        for widget, visible in ((self, True), (self.image, stack.is_map), (self.plot, not stack.is_map)):
            set_visible(widget, visible)

    def _show_map(self, stack: Stack, fitted: FittedStack, view: View) -> None:
        title, curves = fitted.curves(view, stack.thinned(MOST_PIXELS))
        curve = next(iter(curves.values()))
        error = curve.error if view.show_errors else None
        title += f", {curve.label}" * bool(curve.label) + f": {curve.error_words}" * (error is not None)
        values, absent = (curve.value if error is None else error).values, curve.absent.values
        self._draw_image(stack, title, values, absent, fitted.doubts_of(view))
        remarks = {
            "Blank: the band was not found.": absent,
            "Grey: not determined.": np.isnan(values) & ~absent,
        }
        self.remarks.text = " ".join(words for words, where in remarks.items() if where.any())

    def _draw_image(self, stack: Stack, title: str, values: Floats, absent: Mask, doubtful: Mask) -> None:
        self._prepare(stack)
        y, x = (stack.positions[dim] for dim in stack.shown)
        self.image.y_axis.label, self.image.x_axis.label = (stack.titles[dim] for dim in stack.shown)
        down, across = stack.thinned(MOST_PIXELS).values()
        limits = colour_limits(values[~absent])
        self.image.show(x[across], y[down], values, title, limits=limits, blank=absent, aspect=stack.aspect)
        rows, columns = np.nonzero(doubtful)
        if (few := evenly(len(rows), _MOST_CROSSES)).size:
            self.image.points("doubtful", x[columns[few]], y[rows[few]], "Doubtful", RED, marker="cross")
        else:
            self.image.hide("doubtful")

    def _show_series(self, stack: Stack, fitted: FittedStack, view: View) -> None:
        axis, doubtful = (
            series_axis(fitted.result, stack.shown[0], view.along),
            np.flatnonzero(fitted.doubts_of(view)),
        )
        scales = view.log_x and not axis.names and bool((axis.x > 0).any()), view.log_y
        if scales != (
            self.plot.log_x,
            self.plot.log_y,
        ):  # a figure of bqplot keeps the scales it was made with
            old, self.plot = self.plot, self._new_plot(*scales)
            self._holder.children = [self.plot]
            close_tree(old)
        self._prepare(stack)
        few = evenly(len(axis.x), _MOST_POINTS // (1 if view.band is not None else 4))
        title, curves = fitted.curves(view, {stack.shown[0]: few})
        self.plot.show(axis, title, curves, few, doubtful[evenly(len(doubtful), _MOST_CROSSES)])
        self.remarks.text = self.plot.remarks

    def _new_plot(self, log_x: bool, log_y: bool) -> TrendPlot:
        plot = TrendPlot(HEIGHT, log_x, log_y)
        plot.on_click(lambda x, _: self._pick_along(x))
        return plot

    def _pick_along(self, x: float) -> None:
        if self._stack is not None:
            self._on_pick({self._stack.shown[0]: self.plot.place_at(x)})

    def _pick(self, *coordinates: float) -> None:
        if self._stack is not None:
            self._on_pick(self._stack.nearest(*coordinates))
