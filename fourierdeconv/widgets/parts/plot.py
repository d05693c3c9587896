"""A figure whose marks are made or updated by name, with its legend above it."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Region
from . import axes
from .layout import row
from .readout import Readout
from .style import BLUE, GREY

_MARGIN = {"top": 10, "bottom": 44, "left": 76, "right": 14}
_SQUARE_MARGIN = {"top": 18, "bottom": 44, "left": 54, "right": 8}  # equal sums, or circles are ellipses
_TITLE_PIXELS, _DIGIT_PIXELS, _TICK_PIXELS = 16, 7, 11
_LAYERS = (bq.HeatMap, bq.Bars, bq.Lines, bq.Scatter, bq.Label)


def _floats(values: ArrayLike) -> Floats:
    """A copy that the browser can draw: infinities become gaps."""
    result = np.array(values, dtype=float, ndmin=1)
    result[np.isinf(result)] = np.nan
    return result


class Plot(w.VBox):
    """Draw with ``line``, ``points``, ``area``, ``bars``, ``rules`` and ``text``, then call ``frame``.

    Each takes a key, makes that mark on first use, updates it later, and returns the bqplot mark. Further
    keywords set the mark's own traits. A ``label`` puts it in the legend. ``square`` keeps circles round,
    given equal ranges. A ``narrow`` plot has fewer ticks.
    """

    def __init__(
        self,
        x_title: str = "",
        y_title: str = "",
        *,
        title: str = "",
        height: int = 280,
        log_x: bool = False,
        log_y: bool = False,
        square: bool = False,
        narrow: bool = False,
    ) -> None:
        self.title, self.descending, self._square = title, False, square
        self.marks: dict[str, Any] = {}
        self._entries: dict[str, str] = {}
        self._unframed: set[str] = set()
        self._log = {"x": log_x, "y": log_y}
        self._tick_counts = {"x": 4 if square or narrow else 7, "y": max(3, height // (45 if log_y else 70))}
        self.scales = {
            name: (bq.LogScale if log else bq.LinearScale)(min=1, max=10, allow_padding=False)
            for name, log in self._log.items()
        }
        self.x_axis = bq.Axis(scale=self.scales["x"], label=x_title, label_offset="36px", tick_format="~g")
        self.y_axis = bq.Axis(
            scale=self.scales["y"],
            label=y_title,
            label_offset="38px" if square else "60px",
            side="left",
            tick_format="~g",
        )
        self.figure = bq.Figure(
            axes=[self.x_axis, self.y_axis],
            fig_margin=_SQUARE_MARGIN if square else _MARGIN,
            padding_y=0,
            display_toolbar=False,
            layout={"width": "auto", "height": f"{height}px"},
            **({"min_aspect_ratio": 1, "max_aspect_ratio": 1} if square else {}),
        )
        self.legend = w.HTML().add_class("fd-legend")
        self.header = row(self.legend)
        self.readout = Readout()
        self.readout.on_msg(self._catch_up)
        super().__init__([self.header, self.figure, self.readout])
        self.add_class("fd-plot")
        self._show_legend()

    def line(
        self,
        key: str,
        x: ArrayLike,
        y: ArrayLike,
        label: str = "",
        color: str | Sequence[str] = BLUE,
        *,
        dashed: bool = False,
        width: float = 1.8,
        **traits: Any,
    ) -> bq.Lines:
        """One curve, or one for each row of ``y`` with a colour each. NaN makes a gap."""
        style = "dashed" if dashed else "solid"
        traits = {"line_style": style, "stroke_width": width, **traits}
        return self._draw(bq.Lines, key, x, y, label, color, style, traits)

    def points(
        self,
        key: str,
        x: ArrayLike,
        y: ArrayLike,
        label: str = "",
        color: str | Sequence[str] = BLUE,
        *,
        size: ArrayLike = 50,
        on_click: Callable[[int], None] | None = None,
        **traits: Any,
    ) -> bq.Scatter:
        """``color`` and ``size`` (square pixels) may be one for each point. ``on_click`` gets its index."""
        if key not in self.marks:
            sizing = bq.LinearScale(min=0, max=1000)  # with default_size, this makes sizes square pixels
            traits |= {"scales": {**self.scales, "size": sizing}, "default_size": 1000, "drag_size": 1.0}
        swatch = f"dot fd-{traits.get('marker', 'circle')}"
        is_new, sizes = key not in self.marks, np.broadcast_to(size, np.shape(np.atleast_1d(x)))
        mark = self._draw(bq.Scatter, key, x, y, label, color, swatch, {"size": _floats(sizes), **traits})
        if is_new and on_click is not None:
            mark.on_element_click(lambda _, event: on_click(event["data"]["index"]))
        return mark

    def area(
        self, key: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str = "", color: str = BLUE
    ) -> bq.Lines:
        """Shade between two curves."""
        x, low, high = np.broadcast_arrays(_floats(x), _floats(low), _floats(high))
        known = np.isfinite(low + high)
        outline = np.r_[x[known], x[known][::-1]], np.r_[low[known], high[known][::-1]]
        traits = {"fill": "inside", "fill_colors": [color], "fill_opacities": [0.2], "stroke_width": 0}
        return self._draw(bq.Lines, key, *outline, label, color, "area", traits)

    def bars(self, key: str, x: ArrayLike, y: ArrayLike, label: str = "", color: str = BLUE) -> bq.Bars:
        """Bars from zero, centred on evenly spaced ``x``."""
        return self._draw(bq.Bars, key, x, y, label, color, "area", {"padding": 0.08, "opacities": [0.6]})

    def rules(
        self, key: str, at: ArrayLike, label: str = "", color: str = GREY, *, horizontal: bool = False
    ) -> bq.Lines:
        """Dashed lines across the whole plot. They do not count for ``frame``."""
        self._unframed.add(key)
        along, across = np.repeat(_floats(at), 3), np.tile([0, 1, np.nan], np.size(at))
        kept = "y" if horizontal else "x"
        traits = {} if key in self.marks else {"scales": self._spanning(kept)}
        x, y = (across, along) if horizontal else (along, across)
        return self.line(key, x, y, label, color, dashed=True, width=1.3, **traits)

    def text(self, key: str, x: ArrayLike, y: ArrayLike, texts: Sequence[str], **traits: Any) -> bq.Label:
        """Words centred just above these points, in the theme's own colour."""
        self._unframed.add(key)
        style = {"align": "middle", "y_offset": -11, "default_size": 11, "font_weight": "normal"}
        words = np.array(texts, dtype=str)
        return self._draw(bq.Label, key, x, y, "", GREY, "", {"text": words, **style, **traits})

    def hide(self, *keys: str) -> None:
        """Take these marks out of view, if they exist, until they are drawn again."""
        for key in self.marks.keys() & set(keys):
            self.marks[key].visible = False
        self._show_legend()

    def clear(self, keep: Sequence[str] = ()) -> None:
        self.hide(*(self.marks.keys() - set(keep)))

    def frame(self, x: Region | None = None, y: Region | None = None) -> None:
        """Set the ranges of the axes; one left out is fitted to the visible marks."""
        has_points = any(isinstance(mark, bq.Scatter | bq.Bars) for mark in self._framed())
        x = x or axes.limits(self._values("x"), self._log["x"], (0.06, 0.06) if has_points else (0, 0))
        self._set_range("x", x)
        self._set_range("y", y or axes.limits(self._values("y", x), self._log["y"], (0.03, 0.08)))

    def on_click(self, callback: Callable[[float, float], None]) -> None:
        """Call back with the data coordinates of each click that hits no point."""
        # A background click carries no coordinates, but an unseen Scatter can add a point where it fell.
        catcher = bq.Scatter(
            x=[], y=[], scales=self.scales, interactions={"click": "add"}, opacities=[0], default_size=0
        )

        def report(_: Any) -> None:
            if len(catcher.x) and len(catcher.x) == len(catcher.y):
                x, y = float(catcher.x[-1]), float(catcher.y[-1])
                with catcher.hold_sync():
                    catcher.x, catcher.y = np.empty(0), np.empty(0)
                callback(x, y)

        catcher.observe(report, ["x", "y"])
        self._add(catcher)

    def _draw(
        self,
        kind: type,
        key: str,
        x: ArrayLike,
        y: ArrayLike,
        label: str,
        color: str | Sequence[str],
        swatch: str,
        traits: dict[str, Any],
    ) -> Any:
        colors = [color] if isinstance(color, str) else list(color) or [GREY]
        traits = {"x": _floats(x), "y": _floats(y), "colors": colors, "visible": True, **traits}
        if key not in self.marks:
            self.marks[key] = kind(**{"scales": self.scales, **traits})
            self._add(self.marks[key])
        else:
            with self.marks[key].hold_sync():
                for name, value in traits.items():
                    setattr(self.marks[key], name, value)
        sample = f'<i class="fd-{swatch}" style="color:{escape(colors[0])}"></i>'
        self._entries[key] = f"<span>{sample}{escape(label)}</span>" if label else ""
        self._show_legend()
        return self.marks[key]

    def _add(self, mark: Any) -> None:
        self.figure.marks = sorted([*self.figure.marks, mark], key=lambda each: _LAYERS.index(type(each)))

    def _spanning(self, kept: str) -> dict[str, Any]:
        """Scales on which the axis that is not ``kept`` runs from 0 to 1."""
        return {**self.scales, "xy".replace(kept, ""): bq.LinearScale(min=0, max=1, allow_padding=False)}

    def _show_legend(self) -> None:
        entries = [entry for key, entry in self._entries.items() if self.marks[key].visible]
        self.legend.value = "".join([f"<b>{escape(self.title)}</b>" if self.title else "", *entries])

    def _framed(self) -> list[Any]:
        return [mark for key, mark in self.marks.items() if mark.visible and key not in self._unframed]

    def _values(self, name: str, within: Region = (-np.inf, np.inf)) -> Floats:
        """All visible x or y values whose x lies ``within``."""
        parts = [np.empty(0)]
        for mark in self._framed():
            x, y = np.broadcast_arrays(np.atleast_1d(mark.x), np.atleast_1d(mark.y))
            parts.append((x if name == "x" else y)[(x >= min(within)) & (x <= max(within))])
            if name == "y" and isinstance(mark, bq.Bars):
                parts.append(np.zeros(1))
        return np.concatenate(parts)

    def _set_range(self, name: str, ends: Region) -> None:
        low, high = sorted(map(float, ends))
        if low == high:
            low, high = axes.limits(np.array([low]), self._log[name])
        scale, axis = self.scales[name], self.x_axis if name == "x" else self.y_axis
        # Swapped limits, not reverse=True, with which panning runs against the mouse.
        with scale.hold_sync():
            scale.min, scale.max = (high, low) if name == "x" and self.descending else (low, high)
        setattr(self.readout, name, [scale.min, scale.max, self._log[name]])
        ticks = axes.ticks(low, high, self._tick_counts[name], self._log[name])
        form, length = axes.tick_format(ticks)
        with axis.hold_sync():
            axis.tick_values, axis.tick_format = ticks, form
        if name == "y" and not self._square:
            self._make_room(_TICK_PIXELS + _DIGIT_PIXELS * length)

    def _catch_up(self, *_: Any) -> None:
        """A page drops changes that arrive while it still loads bqplot, so a new view gets them again."""
        for part in (*self.scales.values(), self.x_axis, self.y_axis, *self.marks.values()):
            part.send_state()
        self.figure.send_state(["marks", "fig_margin"])
        self.readout.send_state(["x", "y"])

    def _make_room(self, pixels: int) -> None:
        """Move the y title out for long ticks. It never moves back, or a slider would shake the plot."""
        if pixels + _TITLE_PIXELS > self.figure.fig_margin["left"]:
            self.figure.fig_margin = {**self.figure.fig_margin, "left": pixels + _TITLE_PIXELS}
            self.y_axis.label_offset = f"{pixels}px"
