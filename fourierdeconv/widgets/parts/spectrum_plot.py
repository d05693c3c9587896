"""The plot of spectra: conventional axes, zoom, region selection and peak labels."""

from collections.abc import Sequence
from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np
import traitlets as t
import xarray as xr
from bqplot.interacts import BrushIntervalSelector, PanZoom
from numpy.typing import ArrayLike

from ...core.arrays import Region
from ...core.spectra import spectral_dim
from ...core.technique import is_drawn_descending
from . import axes
from .controls import button
from .plot import Plot
from .style import BLUE, GREY, set_visible
from .traits import Interval

_MODES = {
    "edit": ("Edit", "Click and drag in the plot"),
    "zoom": ("Zoom", "Drag across a range to enlarge it"),
    "pan": ("Pan", "Drag to move, and turn the wheel to zoom"),
    "select": ("Select region", "Drag across the range to work on"),
}
_DIGIT_WIDTH, _LABEL_HEIGHT = 0.009, 0.05  # in a peak's label, as parts of the plot's size


class SpectrumPlot(Plot):
    """Call ``set_axes`` for each new spectrum, draw with ``curve`` or as in any Plot, then call ``frame``.

    The view is ``zoom`` if set, else ``region`` with a margin, else all data; the intensity axis fits what
    is in view. ``modes`` are those offered, the first being active: only in "edit" do clicks and drags
    reach the marks. "zoom" brings "pan" with it, and ``editing`` is the label and the tip of "edit".
    """

    mode = t.Enum(list(_MODES), "edit")
    region = Interval()
    zoom = Interval()

    def __init__(
        self,
        *,
        modes: Sequence[str] = ("zoom", "select"),
        editing: tuple[str, str] = _MODES["edit"],
        height: int = 360,
        **options: Any,
    ) -> None:
        super().__init__(height=height, **options)
        words = _MODES | {"edit": editing}
        self.add_class("fd-mode-edit")
        self._extent: Region | None = None
        self._peaks: tuple[Any, ...] | None = None
        self._framing = False
        self._brush = BrushIntervalSelector(scale=self.scales["x"], color=BLUE)
        self._pan = PanZoom(scales={"x": [self.scales["x"]]})
        offered = [each for mode in modes for each in (("zoom", "pan") if mode == "zoom" else (mode,))]
        self._buttons = w.ToggleButtons(
            options=[(words[mode][0], mode) for mode in offered],
            tooltips=[words[mode][1] for mode in offered],
        )
        self.reset_button = button("Reset view", self.reset, "Undo zooming and panning")
        set_visible(self.reset_button, "zoom" in modes)
        self.header.children = [self.legend, self._buttons, self.reset_button]
        self._brush.observe(self._on_brush, "brushing")
        self.scales["x"].observe(self._on_pan, ["min", "max"])
        if offered:
            self.mode = offered[0]
            t.link((self, "mode"), (self._buttons, "value"))

    def set_axes(self, spectrum: xr.DataArray | xr.Dataset, y_title: str | None = None) -> None:
        """Take the axes' titles, direction and extent from a spectrum. A new extent ends the zoom."""
        dim = spectral_dim(spectrum)
        self.descending = is_drawn_descending(spectrum)
        self.x_axis.label = axes.axis_title(spectrum)
        self.y_axis.label = y_title or axes.quantity_title(spectrum)
        before, self._extent = self._extent, axes.limits(spectrum[dim].values.astype(float))
        if before not in (None, self._extent):
            self.zoom = None

    def curve(self, key: str, spectrum: xr.DataArray, *args: Any, **kwargs: Any) -> bq.Lines:
        """``line`` for a spectrum, or for the rows of a small stack."""
        dim = spectral_dim(spectrum)
        x, y = spectrum[dim].values, spectrum.variable.transpose(..., dim).values
        order = np.argsort(x, kind="stable")
        return self.line(
            key, x[order], (y.reshape(-1, len(x)) if y.ndim > 1 else y)[..., order], *args, **kwargs
        )

    def label_peaks(self, x: ArrayLike, y: ArrayLike, rank: ArrayLike | None = None) -> None:
        """Write these positions above the curve at the next ``frame``.

        Where labels would collide, those of higher ``rank`` (by default, height) stay. The others, and
        ripples at the foot of the plot, are labelled on zooming in.
        """
        self._peaks = tuple(np.asarray(each, dtype=float) for each in (x, y, y if rank is None else rank))

    def hide(self, *keys: str) -> None:
        if "peak labels" in keys:
            self._peaks = None
        super().hide(*keys)

    def reset(self) -> None:
        self.zoom = None

    def frame(self, x: Region | None = None, y: Region | None = None) -> None:
        self._framing = True
        try:
            super().frame(x or self.zoom or self._home(), y)
        finally:
            self._framing = False
        self._shade_outside()
        self._place_labels()

    def _home(self) -> Region | None:
        if self.region is None or self._extent is None:
            return self._extent
        margin = (self.region[1] - self.region[0]) / 8
        low, high = (
            max(self.region[0] - margin, self._extent[0]),
            min(self.region[1] + margin, self._extent[1]),
        )
        return (low, high) if low < high else self._extent

    def _shade_outside(self) -> None:
        key = "outside the region"
        if self.region is None or self._extent is None:
            self.hide(key)
            return
        low, high = np.clip(self.region, *self._extent)
        x = np.repeat([[self._extent[0], low], [high, self._extent[1]]], 2, axis=1)
        self._unframed.add(key)
        traits: dict[str, Any] = {} if key in self.marks else {"scales": self._spanning("x")}
        traits |= {"fill": "inside", "fill_colors": [GREY] * 2, "fill_opacities": [0.14] * 2}
        self.line(key, x, [[0, 1, 1, 0]] * 2, width=0, **traits)

    def _place_labels(self) -> None:
        if self._peaks is None:
            return
        x, y, rank = self._peaks
        across, up = (
            (at - s.min) / (s.max - s.min) for at, s in ((x, self.scales["x"]), (y, self.scales["y"]))
        )
        in_view = (across > 0.015) & (across < 0.985)
        is_ripple = (up < 0.15) & (rank < 0.05 * rank[in_view].max(initial=0))
        candidates = np.flatnonzero(in_view & ~is_ripple)
        span = abs(self.scales["x"].max - self.scales["x"].min)
        digits = int(np.clip(np.ceil(np.log10(50 / span)), 0, 4))
        room = _DIGIT_WIDTH * len(f"{x[in_view].max(initial=0):.{digits}f}")
        kept, is_free = [], np.ones(len(x), dtype=bool)
        for at in candidates[np.argsort(-rank[candidates])][:40]:
            if is_free[at]:
                kept.append(at)
                is_free &= (np.abs(across - across[at]) > room) | (np.abs(up - up[at]) > _LABEL_HEIGHT)
        kept.sort()
        self.text("peak labels", x[kept], y[kept], [f"{position:.{digits}f}" for position in x[kept]])

    @t.observe("mode")
    def _on_mode(self, change: Any) -> None:
        self.figure.interaction = {"edit": None, "pan": self._pan}.get(self.mode, self._brush)
        self.remove_class(f"fd-mode-{change.old}").add_class(f"fd-mode-{change.new}")

    @t.observe("region", "zoom")
    def _on_view(self, change: Any) -> None:
        if change.name == "region":
            self.zoom = None
        self.frame()

    def _on_brush(self, _: Any) -> None:
        ends = self._brush.selected
        if self._brush.brushing or ends is None or len(ends) != 2:
            return
        self._brush.selected = None
        span = abs(self.scales["x"].max - self.scales["x"].min)
        if self._log["x"]:  # the low end is drawn finest
            span = abs(np.log(self.scales["x"].max / self.scales["x"].min)) * min(ends)
        if abs(ends[1] - ends[0]) > span / 200:  # less is a click
            digits = int(np.ceil(np.log10(100 / span)))
            setattr(self, "region" if self.mode == "select" else "zoom", np.round(ends, max(digits, 0)))

    def _on_pan(self, _: Any) -> None:
        scale = self.scales["x"]
        if not self._framing and scale.min is not None and scale.max is not None:
            self.zoom = (scale.min, scale.max)
