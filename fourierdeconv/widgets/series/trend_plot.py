"""The plot of each band's values against the coordinate of a series."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.arrays import Floats, Integers, Region
from ...core.palette import marker_of
from ...report.series_axis import SeriesAxis
from ...report.stack_drawing import worth_seeing
from ...report.stack_view import Curve
from ..parts import SpectrumPlot, color
from ..parts.axes import limits
from ..parts.fit_curves import INK

_MOST_NAMES = 20
_LETTER_PIXELS, _SLANT = 4.6, -40  # the height that a letter takes at that slant, in degrees
_FAINT = 0.25  # the opacity of an absent band's point


class TrendPlot(SpectrumPlot):
    """The y axis fits the values within the ``zoom``. A logarithmic axis leaves out what is not positive."""

    def __init__(self, height: int, log_x: bool, log_y: bool) -> None:
        self.log_x, self.log_y, self._height = log_x, log_y, height
        self._axis, self._doubtful = SeriesAxis(np.empty(0), ""), np.empty(0)
        self._series: list[tuple[Floats, Floats, Floats | None]] = []
        self.remarks = ""
        picking = ("Pick", "Click to pick the nearest spectrum")
        super().__init__(modes=["edit", "zoom"], editing=picking, height=height, log_x=log_x, log_y=log_y)

    def show(
        self, axis: SeriesAxis, title: str, curves: Mapping[int, Curve], few: Integers, doubtful: Integers
    ) -> None:
        """``few`` and ``doubtful`` are places along the axis, and the curves hold only the former."""
        self.clear()
        is_new_axis = not np.array_equal(axis.x, self._axis.x, equal_nan=True)
        self._axis, self._series, x = axis, [], axis.x[few]
        self.x_axis.label, self.y_axis.label = axis.title * (not axis.names), title
        is_cut = has_absent = False
        for band, curve in curves.items():
            values, shade = curve.value.values, color(band)
            is_known = np.isfinite(values + x)
            kept = is_known & self._can_show(x) & ((values > 0) | (not self.log_y))
            errors = None if curve.error is None else curve.error.values[kept]
            style: dict[str, Any] = {"size": 36 if len(few) < 99 else 10, "marker": marker_of(band)}
            style["opacities"] = np.where(curve.absent.values[kept], _FAINT, 1).tolist() or [1]
            self.points(f"values {band}", x[kept], values[kept], curve.label, shade, **style)
            if errors is not None and kept.any():
                ends = values[kept, None] + errors[:, None] * np.array([-1, 1, np.nan])
                ends = np.maximum(ends, values[kept].min() / 100) if self.log_y else ends
                self.line(f"errors {band}", np.repeat(x[kept], 3), ends.ravel(), "", shade, width=1)
            self._series.append((x[kept], values[kept], errors))
            is_cut |= (kept != is_known).any()
            has_absent |= curve.absent.values[kept].any()
        first = next(iter(curves.values()))
        remarks = {
            f"Bars: ± {first.error_words}.": first.error is not None,
            "Pale: the band was not found.": has_absent,
            "Values ≤ 0 are not shown.": is_cut,
            f"{len(few)} of {len(axis.x):,} spectra are shown.": len(few) < len(axis.x),
        }
        self.remarks = " ".join(words for words, applies in remarks.items() if applies)
        self._doubtful = axis.x[doubtful][self._can_show(axis.x[doubtful])]
        self._extent = limits(axis.x, self.log_x, pad=(0.02, 0.02))
        self._make_room_for_names()
        if is_new_axis:
            self.zoom = None
        self.frame()

    def mark_picked(self, place: int) -> None:
        at = self._axis.x[[place]]
        self.rules("picked", at[self._can_show(at)], "Picked")

    def place_at(self, x: float) -> int:
        """That of the nearest spectrum."""
        places = np.flatnonzero(self._can_show(self._axis.x))
        apart = np.log(self._axis.x[places] / x) if self.log_x else self._axis.x[places] - x
        return int(places[np.abs(apart).argmin()])

    def frame(self, x: Region | None = None, y: Region | None = None) -> None:
        low, high = sorted(x or self.zoom or self._extent or (1, 10))
        reach: list[Floats] = [np.empty(0)]
        for at, values, errors in self._series:
            seen = (at >= low) & (at <= high)
            reach.append(worth_seeing(values[seen], None if errors is None else errors[seen], self.log_y))
        bottom, top = y or limits(np.concatenate(reach), self.log_y, pad=(0.08, 0.05))
        if len(self._doubtful):
            foot = bottom * (top / bottom) ** 0.025 if self.log_y else bottom + 0.025 * (top - bottom)
            heights = np.full(len(self._doubtful), foot)
            self.points("doubtful", self._doubtful, heights, "Doubtful", INK, size=50, marker="cross")
        places, names = self._axis.ticks(_MOST_NAMES, (low, high)) if self._axis.names else ((), [])
        # First, since the page writes the ticks with the labels that it had when they began to move.
        self.x_axis.tick_labels = dict(zip(map(int, places), names, strict=True)) or None
        with self.x_axis.hold_sync():
            super().frame((low, high), (bottom, top))
            if self._axis.names:
                self.x_axis.tick_values = np.asarray(places, float)

    def _can_show(self, x: Floats) -> Any:
        return x > 0 if self.log_x else np.isfinite(x)

    def _make_room_for_names(self) -> None:
        names, room = self._axis.names, int(max(0, _LETTER_PIXELS * self._axis.longest_name - 24))
        self.x_axis.tick_rotate = _SLANT * bool(names)
        self.x_axis.tick_style = {"text-anchor": "end" if names else "middle"}
        self.figure.fig_margin = {**self.figure.fig_margin, "bottom": 44 + room}
        self.figure.layout.height = f"{self._height + room}px"
