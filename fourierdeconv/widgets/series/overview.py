"""All spectra of a stack at a glance: a waterfall or an image."""

import threading
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from ...core.arrays import Floats, Region
from ...core.technique import is_drawn_descending
from ...report.stack_drawing import colour_limits
from ..parts import BLUE, RED, HeatMap, Job, SpectrumPlot, axis_title, quantity_title, set_visible
from .stack import Stack, evenly, loaded

HEIGHT = 280
MOST_PIXELS = 200  # a side
_MOST_CURVES, _MOST_POINTS = 30, 1000
_MOST_VALUES_AT_ONCE = 2_000_000


class Overview(w.VBox):
    """``on_pick`` gets the index of the spectrum that was clicked. Slow loading goes to ``job``."""

    def __init__(self, job: Job, on_pick: Callable[[dict[str, int]], None]) -> None:
        self._job, self._on_pick = job, on_pick
        self.waterfall, self.image = SpectrumPlot(modes=[], height=HEIGHT), HeatMap(height=HEIGHT)
        self.waterfall.on_click(self._pick_curve)
        self.image.on_click(self._pick_pixel)
        super().__init__([self.waterfall, self.image])
        self.add_class("fd-overview")
        self.clear()

    def clear(self) -> None:
        self._job.cancel()
        self._stack: Stack | None = None
        self._request: tuple[object, ...] = ()
        self._index: Mapping[str, int] = {}
        self._curves: tuple[Floats, Floats, list[dict[str, int]]] | None = None
        self.waterfall.clear()
        self.image.clear()

    def show(self, stack: Stack, index: Mapping[str, int], as_image: bool, region: Region | None) -> None:
        """Load and draw only what has changed."""
        request = (stack, stack.others(index), as_image, region)
        if request == self._request:
            self._index = index
            self._mark()
            return
        self.clear()
        self._request, self._index = request, index
        set_visible(self.image, as_image)
        set_visible(self.waterfall, not as_image)
        axis, dim = stack.spectrum[stack.data.dim].values.astype(float), stack.data.dim
        points = np.flatnonzero(stack.data.restore_order(stack.data.inside(region, 2)))
        span = slice(points[0], points[-1] + 1, -(-len(points) // _MOST_POINTS))
        thinned = stack.thinned(MOST_PIXELS) if as_image else self._few(stack)
        values = stack.plane(stack.spectrum, index).isel({dim: span, **thinned})

        def work(progress: Callable[[int, int], None], cancel: threading.Event) -> xr.DataArray:
            wanted = values.mean(dim, skipna=False) if as_image and stack.is_map else values
            return loaded(wanted, stack.shown[0], progress, cancel)

        def draw(found: xr.DataArray) -> None:
            self._stack = stack
            (self._draw_image if as_image else self._draw_waterfall)(stack, thinned, axis[span], found.values)
            self._mark()

        if values.chunks is None and values.size <= _MOST_VALUES_AT_ONCE:
            draw(work(lambda *_: None, threading.Event()))
        else:
            self._job.start(work, draw, "Drawing the overview")

    @staticmethod
    def _few(stack: Stack) -> dict[str, Any]:
        most = int(_MOST_CURVES ** (1 / len(stack.shown)))
        return {dim: evenly(len(stack.positions[dim]), most) for dim in stack.shown}

    def _draw_image(self, stack: Stack, thinned: Mapping[str, Any], x: Floats, values: Floats) -> None:
        label, down, *across = quantity_title(stack.spectrum), *stack.shown
        self.image.y_axis.label = stack.titles[down]
        self.image.descending = not across and is_drawn_descending(stack.spectrum)
        self.image.x_axis.label = stack.titles[across[0]] if across else axis_title(stack.spectrum)
        if across:
            label = f"{label}, mean over {x.min():.0f}–{x.max():.0f}"
            x = stack.positions[across[0]][thinned[across[0]]]
        self.image.show(
            x,
            stack.positions[down][thinned[down]],
            values,
            label,
            limits=colour_limits(values),
            aspect=stack.aspect,
        )

    def _draw_waterfall(self, stack: Stack, thinned: Mapping[str, Any], x: Floats, values: Floats) -> None:
        chosen: Any = np.meshgrid(*(thinned[dim] for dim in stack.shown), indexing="ij")
        places = zip(*(each.ravel().tolist() for each in chosen), strict=True)
        order = np.argsort(x)
        x, rows = x[order], np.where(np.isfinite(values), values, np.nan).reshape(-1, len(x))[:, order]
        rows = rows - np.fmin.reduce(rows, axis=1, keepdims=True)
        height = np.nan_to_num(np.fmax.reduce(rows, axis=None)) or 1.0
        rows = rows + np.arange(len(rows))[:, None] * height * min(0.3, 2 / len(rows))
        self._curves = x, rows, [dict(zip(stack.shown, place, strict=True)) for place in places]
        count = int(np.prod(stack.shape))
        label = f"{len(rows)} of {count:,} spectra" if len(rows) < count else "Spectra"
        self.waterfall.set_axes(stack.spectrum, f"{quantity_title(stack.spectrum)}, offset")
        self.waterfall.line("spectra", x, rows, f"{label}, the first at the bottom", BLUE, width=1)
        self.waterfall.frame((x[0], x[-1]))

    def _mark(self) -> None:
        if self._stack is None:
            return
        if self._curves is not None:
            x, rows, places = self._curves
            picked = {dim: self._index[dim] for dim in self._stack.shown}
            if picked in places:
                self.waterfall.line("picked", x, rows[places.index(picked)], "Picked", RED, width=2.2)
            else:
                self.waterfall.hide("picked")
        elif self._stack.is_map:
            self.image.mark(*self._stack.place_of(self._index)[::-1])
        else:
            self.image.rules("picked", self._stack.place_of(self._index), color=RED, horizontal=True)

    def _pick_curve(self, at: float, height: float) -> None:
        if self._curves is not None:
            x, rows, places = self._curves
            distance = np.abs(rows[:, np.abs(x - at).argmin()] - height)
            self._on_pick(places[np.nan_to_num(distance, nan=np.inf).argmin()])

    def _pick_pixel(self, x: float, y: float) -> None:
        if self._stack is not None:
            self._on_pick(self._stack.nearest(*(y, x)[: len(self._stack.shown)]))
