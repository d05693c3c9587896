"""A heat map whose cells can be clicked."""

import math
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import bqplot as bq
import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Region
from . import axes
from .plot import Plot
from .style import GREY, RED, SEQUENTIAL

_PIXELS_PER_TICK = 65  # stage positions are long numbers
_CLEAR = "rgba(138, 143, 152, 0)"
_MOST_CELLS = 400  # a side; the browser paints them one by one


def _edges(centres: Floats) -> Floats:
    """The borders of the cells around ascending centres."""
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


class HeatMap(Plot):
    """``show`` draws and frames it. ``on_pick`` reports clicks as (row, column). NaN cells are grey."""

    def __init__(self, x_title: str = "", y_title: str = "", **options: Any) -> None:
        super().__init__(x_title, y_title, **options)
        self._x = self._y = np.empty(0)
        self._colors = bq.ColorScale()
        self.x_axis.grid_lines = self.y_axis.grid_lines = "none"

    def show(
        self,
        x: ArrayLike,
        y: ArrayLike,
        values: ArrayLike,
        label: str = "",
        *,
        limits: Region | None = None,
        colors: Sequence[str] = SEQUENTIAL,
        blank: ArrayLike = False,
        aspect: float | None = None,
    ) -> None:
        """``values`` has a row for each ``y`` and a column for each ``x``; both may be in any order.

        Cells that are ``blank`` are not drawn. ``aspect`` is the height of the picture over its width.
        """
        self._x, self._y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        values = np.where(blank, np.nan, np.asarray(values, dtype=float))
        low, high = limits or axes.limits(values)
        (x, columns, x_ends), (y, rows, y_ends) = self._cells(self._x), self._cells(self._y)
        if self.descending:  # the mark is blank unless x runs as its scale does
            x, columns = x[::-1], columns[::-1]
        missing = -1 / (
            len(colors) - 1
        )  # the mark cannot draw NaN, so grey is one more colour below the rest
        shown = values[np.ix_(rows, columns)]
        shown = np.where(np.isfinite(shown), np.clip((shown - low) / (high - low), 0, 1), missing)
        shown[np.broadcast_to(blank, values.shape)[np.ix_(rows, columns)]] = 2 * missing
        with self._colors.hold_sync():
            self._colors.colors, self._colors.min, self._colors.max = [_CLEAR, GREY, *colors], 2 * missing, 1
        self._shape(aspect)
        self.frame(x_ends, y_ends)
        if "map" not in self.marks:
            scales = {**self.scales, "color": self._colors}
            self.marks["map"] = bq.HeatMap(x=x, y=y, color=shown, scales=scales)
            self._unframed.add("map")
            self._add(self.marks["map"])
        with (mark := self.marks["map"]).hold_sync():
            mark.x, mark.y, mark.color, mark.visible = x, y, shown, True
        digits = int(np.clip(math.log10(max(abs(low), abs(high)) / abs(high - low)) + 3, 3, 8))
        ramp = (
            f'<i class="fd-ramp" style="background:linear-gradient(to right,{escape(",".join(colors))})"></i>'
        )
        self._entries["map"] = (
            f"<span>{escape(label)}</span><span>{low:.{digits}g}{ramp}{high:.{digits}g}</span>"
        )
        self._show_legend()

    def _shape(self, aspect: float | None) -> None:
        """bqplot's ratio is that of the whole figure, with its margins."""
        margin, height = self.figure.fig_margin, float(self.figure.layout.height.removesuffix("px"))
        width = math.inf if aspect is None else (height - margin["top"] - margin["bottom"]) / aspect
        self.figure.max_aspect_ratio = min((width + margin["left"] + margin["right"]) / height, 100)
        self._tick_counts["x"] = int(np.clip(width / _PIXELS_PER_TICK, 1, 7))

    def mark(self, x: float, y: float) -> None:
        """Flag the present choice."""
        self.points("choice", [x], [y], color=RED, size=110, stroke="white", stroke_width=2)

    def on_pick(self, callback: Callable[[int, int], None]) -> None:
        def pick(x: float, y: float) -> None:
            if "map" in self.marks and self.marks["map"].visible:
                callback(int(np.abs(self._y - y).argmin()), int(np.abs(self._x - x).argmin()))

        self.on_click(pick)

    @staticmethod
    def _cells(centres: Floats) -> tuple[Floats, Any, Region]:
        """Even cells that cover these, which of these each one shows, and their outer borders."""
        order = np.argsort(centres)
        edges = _edges(centres[order])
        widths = np.diff(edges)
        is_even = np.ptp(widths) < 0.05 * widths.mean()
        count = int(np.clip(len(centres), 2, _MOST_CELLS)) if is_even else _MOST_CELLS
        even = edges[0] + (np.arange(count) + 0.5) * (edges[-1] - edges[0]) / count
        return even, order[np.searchsorted(edges, even) - 1], (edges[0], edges[-1])
