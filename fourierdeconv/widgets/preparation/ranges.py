"""Choosing the ranges of a baseline with the mouse."""

from typing import Any

import numpy as np
import xarray as xr

from ..parts import GREY, ORANGE, SpectrumPlot


class RangeEditor:
    """A drag adds a range to the panel's ``baseline_ranges``. A drag within one removes it."""

    def __init__(self, panel: Any) -> None:
        self._panel = panel
        title = "Drag across each range without bands; drag within a range to remove it"
        self.plot = SpectrumPlot(modes=["select", "zoom"], height=270, title=title).add_class("fd-ranges")
        self.plot.observe(panel.guard(self._take), "region")

    def show(
        self, spectrum: xr.DataArray, baseline: xr.DataArray | None, ranges: list[tuple[float, float]]
    ) -> None:
        plot = self.plot
        plot.set_axes(spectrum)
        plot.clear()
        plot.curve("before", spectrum, "", GREY)
        if baseline is not None:
            plot.curve("baseline", baseline, "Baseline", ORANGE, dashed=True)
        for number, ends in enumerate(ranges):
            plot.area(f"range {number}", ends, np.nanmin(spectrum), np.nanmax(spectrum), "", ORANGE)
        plot.frame()

    def _take(self, change: Any) -> None:
        if change.new is None:
            return
        (low, high), self.plot.region = change.new, None
        touched = [ends for ends in self._panel.baseline_ranges if min(ends) <= high and low <= max(ends)]
        ranges = [ends for ends in self._panel.baseline_ranges if ends not in touched]
        if not any(min(ends) <= low and high <= max(ends) for ends in touched):
            joined = np.ravel([*touched, [low, high]])
            ranges.append([float(joined.min()), float(joined.max())])
        self._panel.update(baseline_ranges=sorted(ranges))
