"""The view of an integral: the range, its figures, and its course through a series or map."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ...core.display import with_error
from ...core.errors import InputError
from ...core.gate import OK, admit
from ...core.grid import bridge_gaps
from ...io.netcdf.saving import save
from ...prepare.integration import INTEGRAL_QUANTITIES, line_ends
from ...recipes.recipe import Recipe
from ...report.figures import positions_along, title_of
from ...report.summary import summary_csv
from ..parts import BLUE, ORANGE, HeatMap, Plot, SpectrumPlot, Table, column, file_stem, row, set_visible
from ..parts.result_downloads import report_of


class IntegralView:
    def __init__(self, panel: Any) -> None:
        self._panel = panel
        self.plot = SpectrumPlot(modes=["select", "zoom"], height=280, title="Integral")
        panel.bind("integral_region", self.plot, "region")
        self.table, self.course, self.map = Table(), Plot(height=200), HeatMap(height=280)
        downloads = row(
            self._offer("Table", ".csv", summary_csv),
            self._offer("Report", ".html", partial(report_of, panel)),
            self._offer("Recipe", "_recipe.json", lambda result: Recipe.of(result).to_json()),
            self._offer("Everything", ".nc", save),
        )
        self.box = column(self.plot, self.table, self.course, self.map, downloads)
        panel.observe(panel.guard(self._show_stack), "integral")
        self._show_stack()

    def _offer(self, label: str, ending: str, content: Callable[[Any], bytes | str]) -> Any:
        def make() -> tuple[str, bytes | str]:
            if self._panel.integral is None:
                raise InputError("There is no integral to download yet.")
            return f"{file_stem(self._panel.spectrum.name)}_integral{ending}", content(self._panel.integral)

        return self._panel.download(label, make, "Of the integral")

    def show(self, spectrum: xr.DataArray, found: xr.Dataset | None) -> None:
        """One prepared spectrum, and its integral if there is one."""
        self.plot.set_axes(spectrum)
        self.plot.clear()
        self.plot.curve("after", spectrum, "", BLUE)
        self.table.show()
        if found is not None:
            self._shade(spectrum)
            self.table.show(
                [title_of(found[name], name) for name in INTEGRAL_QUANTITIES],
                [[with_error(float(found[n]), float(found[f"{n}_error"])) for n in INTEGRAL_QUANTITIES]],
            )
            if found["status"].item() != OK:
                self._panel.status.note = found["status"].item()
        self.plot.frame()

    def _shade(self, spectrum: xr.DataArray) -> None:
        data, panel = admit(spectrum), self._panel
        x, y = data.x, bridge_gaps(data.x, data.rows()[0])
        low, high = np.clip(panel.integral_region, x[0], x[-1])
        ends = line_ends(x, (low, high), panel.integral_end_width) @ y * (panel.integral_baseline == "line")
        within = np.r_[low, x[(x > low) & (x < high)], high]
        line = np.interp(within, (low, high), ends)
        self.plot.area("area", within, line, np.interp(within, x, y), "Area", BLUE)
        self.plot.line("line", within, line, "", ORANGE, dashed=True)

    def _show_stack(self, _: Any = None) -> None:
        found = self._panel.integral
        depth = 0 if found is None or found["area"].chunks else found["area"].ndim
        set_visible(self.course, depth == 1)
        set_visible(self.map, depth == 2)
        if depth not in (1, 2):
            return
        area, error = found["area"], found["area_error"].values
        x, x_title = positions_along(area, area.dims[-1])
        if depth == 2:
            y, self.map.y_axis.label = positions_along(area, area.dims[0])
            self.map.x_axis.label = x_title
            self.map.show(x, y, area.values, title_of(area))
            return
        order = np.argsort(x)
        x, values, error = x[order], area.values[order], error[order]
        self.course.x_axis.label, self.course.y_axis.label = x_title, title_of(area)
        self.course.area("error", x, values - error, values + error, "One standard error")
        self.course.points("area", x, values, size=20)
        self.course.frame()
