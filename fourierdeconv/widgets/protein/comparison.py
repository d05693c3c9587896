"""All spectra of a stack side by side, and their changes from the first."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from ...core.arrays import Floats
from ...fitting.results.band_values import stack_dims
from ...report import structure_tables as tables
from ...report.figures import positions_along
from ..parts import Choice, Plot, Table, Text, color, set_visible
from ..parts.axes import limits
from ..series.stack import evenly

_MOST_IN_TABLE, _MOST_IN_PLOT = 30, 200
_QUANTITIES: dict[Any, str] = {"content": "Content", "fraction": "Share of the amide I area"}


class ProteinComparison(w.VBox):
    """``on_pick`` gets the index of the spectrum that was clicked."""

    def __init__(self, on_pick: Callable[[dict[Any, int]], None]) -> None:
        self._found: xr.Dataset | None = None
        self._along: Floats = np.empty(0)
        self._index: Mapping[Any, int] = {}
        self._on_pick = on_pick
        self.quantity = Choice("", _QUANTITIES).add_class("fd-set-quantity")
        self.quantity.layout.max_width = "240px"
        self.plot, self.growth = (
            Plot(title=title, height=240) for title in ("With 95 % intervals", "± 1 error")
        )
        self.growth.y_axis.label = "Change (points)"
        self.values, self.changes = Table().add_class("fd-replicates"), Table().add_class("fd-changes")
        for plot in (self.plot, self.growth):
            plot.add_class("fd-comparison").on_click(lambda x, _: self._pick(x))
        self.quantity.observe(lambda _: self._draw(), "value")
        super().__init__(
            [
                *(Text("All spectra", "heading"), self.quantity, self.plot, self.values),
                *(Text(tables.CHANGE_TITLE, "heading"), self.growth, self.changes),
                Text(tables.CHANGE_LEGEND, "help"),
            ]
        )
        self.add_class("fd-column")

    def show(self, found: xr.Dataset) -> None:
        self._found = found if stack_dims(found) else None
        set_visible(self, self._found is not None)
        set_visible(self.quantity, tables.has_content(found))
        self._index = {}
        self._draw()

    def mark(self, index: Mapping[Any, int]) -> None:
        self._index = index
        if index and self._found is not None:
            place = int(np.ravel_multi_index(tuple(index.values()), self._found["status"].shape))
            self.plot.rules("picked", self._along[place], "On show")

    def _draw(self) -> None:
        if (found := self._found) is None:
            return
        quantity, dims = self.quantity.value if tables.has_content(found) else "fraction", stack_dims(found)
        self.values.show(*tables.side_by_side(found, quantity, _MOST_IN_TABLE))
        self.changes.show(*tables.changes(found, quantity, _MOST_IN_TABLE))
        numbered = np.arange(float(found["status"].size)), "Spectrum number"
        self._along, title = positions_along(found, dims[0]) if len(dims) == 1 else numbered
        self.plot.x_axis.label = self.growth.x_axis.label = title
        self.plot.y_axis.label = "Content (%)" if quantity == "content" else "Share of area (%)"
        dim, ends = tables.class_dim(quantity), found[f"{quantity}_interval"].transpose("bound", ...)
        values = {
            str(name): (found[quantity].sel({dim: name}), *ends.sel({dim: name}))
            for name in found[dim].values
        }
        self._with_bars(self.plot, values)
        series = tables.change_series(found, quantity).items()
        self._with_bars(self.growth, {name: (y, y - error, y + error) for name, (y, error) in series})
        self.mark(self._index)

    def _with_bars(self, plot: Plot, series: Mapping[str, tuple[xr.DataArray, ...]]) -> None:
        """Each series holds values, and the two ends of their bars."""
        few = evenly(len(self._along), _MOST_IN_PLOT)
        step = (np.ptp(self._along) or 1) / max(len(few) - 1, 1)
        plot.clear()
        for place, (name, parts) in enumerate(series.items()):
            y, low, high = (each.values.ravel() for each in parts)
            known = few[np.isfinite(y[few])]
            x = self._along[known] + 0.4 * step * ((place + 0.5) / len(series) - 0.5)
            bars = np.c_[low[known], high[known], x * np.nan].ravel()
            plot.line(f"interval {place}", np.repeat(x, 3), bars, "", color(place), width=1)
            plot.points(f"class {place}", x, y[known], name, color(place), size=36)
        plot.frame(limits(np.r_[self._along - step / 2, self._along + step / 2]))

    def _pick(self, x: float) -> None:
        if self._found is not None:
            place = np.unravel_index(np.abs(self._along - x).argmin(), self._found["status"].shape)
            self._on_pick(dict(zip(stack_dims(self._found), map(int, place), strict=True)))
