"""A map coloured by substance."""

from html import escape

import numpy as np
import xarray as xr

from ...core.flags import has_flag
from ...report.identification import counted_substances
from ..parts import GREY, PALETTE, HeatMap

_OTHERS = "#3B3F46"


class SubstancePicture(HeatMap):
    """Pixels without bands are blank, and those with bands but no name are grey."""

    def show_substances(self, match: xr.Dataset) -> None:
        best = match["best"]
        rows, columns = best.dims
        common = counted_substances(match)[: len(PALETTE)]
        codes = np.where(best.values == "", np.nan, len(PALETTE))
        for code, (substance, _, _) in enumerate(common):
            codes[best.values == substance] = code
        y, x = (_places(best[dim]) for dim in best.dims)
        blank = has_flag(match["verdict_flags"], "nothing_to_match", "nothing_measured").values
        self.x_axis.label, self.y_axis.label = _title(best[columns]), _title(best[rows])
        aspect = np.clip((np.ptp(y) or 1) / (np.ptp(x) or 1), 0.25, 4)
        colors = [*PALETTE, _OTHERS]
        self.show(x, y, codes, limits=(0, len(PALETTE)), colors=colors, blank=blank, aspect=aspect)
        keys = [(name, color) for (_, name, _), color in zip(common, PALETTE, strict=False)]
        keys += [("others", _OTHERS)] * bool((codes == len(PALETTE)).any())
        keys += [("not named", GREY)] * bool((np.isnan(codes) & ~blank).any())
        self._entries["map"] = "".join(
            f'<span><b style="color:{color}">■</b>&nbsp;{escape(name)}</span>' for name, color in keys
        )
        self._show_legend()

    def mark_pixel(self, row: int, column: int) -> None:
        self.mark(self._x[column], self._y[row])


def _places(coordinate: xr.DataArray) -> np.ndarray:
    return coordinate.values if coordinate.dtype.kind in "fiu" else np.arange(coordinate.size)


def _title(coordinate: xr.DataArray) -> str:
    unit = coordinate.attrs.get("units")
    return f"{coordinate.name} ({unit})" if unit else str(coordinate.name)
