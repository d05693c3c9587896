"""Drawing the curves of a fit, and their labels, into Matplotlib axes."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..core.arrays import Region
from ..core.flags import has_flag
from ..core.palette import PALETTE
from ..core.spectra import axis_unit, spectral_dim
from ..core.technique import is_drawn_descending
from ..core.units import printed
from ..fitting.model.from_result import fit_arguments
from .figure_style import FONT_POINTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DATA_COLOR = "#9A9A9A"
_LABELS_ACROSS = 26  # upright labels that fit side by side in one column
_LONGEST_LABEL = 24


def draw_curves(top: "Axes", view: xr.Dataset, is_grey: bool) -> None:
    view = view.sortby(spectral_dim(view))
    x, baseline = view[spectral_dim(view)].values, view["baseline"].values
    top.plot(x, view.get("narrowed", view["measured"]).values, color=_DATA_COLOR, lw=2.2, label="Data")
    top.plot(x, view["curve"].values, color="black", lw=0.8, label="Fit", zorder=4)
    doubtful = _doubtful(view)
    for place, number in enumerate(view["band"].values):
        color = "0.35" if is_grey else PALETTE[number % len(PALETTE)]
        band = baseline + view["components"].values[place]
        top.fill_between(x, baseline, band, color=color, alpha=0.18, lw=0)
        words, line = ("Doubtful", ":") if doubtful[place] else ("Bands", "-")
        label = None if doubtful[place] in doubtful[:place] else words
        top.plot(x, band, color=color, lw=0.5 if is_grey else 0.8, ls=line, label=label)
    for place, (low, high) in enumerate(_left_out(view)):
        top.axvspan(low, high, color="0.9", lw=0, zorder=0, label=None if place else "Not fitted")
    if baseline.any():
        top.plot(x, baseline, color="black", lw=0.6, ls="--", label="Baseline")
    top.set_xlim(*axis_limits(view))


def _doubtful(view: xr.Dataset) -> list[bool]:
    if "band_flags" not in view:
        return [False] * view.sizes["band"]
    return has_flag(view["band_flags"], "doubtful").values.tolist()


def _left_out(view: xr.Dataset) -> list[Region]:
    arguments, (low, high) = fit_arguments(view), sorted(axis_limits(view))
    ranges = map(sorted, [*(arguments.get("exclude") or ()), *arguments["model"].exclude])
    return [(max(start, low), min(end, high)) for start, end in ranges if start < high and end > low]


def axis_limits(view: xr.Dataset) -> list[float]:
    x = view[spectral_dim(view)].values
    return sorted([x.min(), x.max()], reverse=is_drawn_descending(view))


def draw_residual(bottom: "Axes", view: xr.Dataset) -> None:
    view = view.sortby(spectral_dim(view))
    x = view[spectral_dim(view)].values
    bottom.axhline(0, color=_DATA_COLOR, lw=0.5)
    bottom.plot(x, view["residual"].values, color="black", lw=0.6)
    reach = max(np.abs(bottom.get_ylim()))
    bottom.set_ylim(-reach, reach)
    bottom.set_xlim(*axis_limits(view))


def label_bands(top: "Axes", view: xr.Dataset, across: float = 1, up: float = 1) -> None:
    """Upright labels in a row above the curves, each with a thread down to its band.

    ``across`` and ``up`` are the room for text, relative to that in the default figure.
    """
    x = view[spectral_dim(view)].values
    digits = int(np.clip(np.ceil(np.log10(50 / np.ptp(x))), 0, 4))
    positions, gap = view["position"].values, np.ptp(x) / (_LABELS_ACROSS * across**1.2)
    texts: dict[int, str] = {}
    doubtful = _doubtful(view)
    for place in np.argsort(-np.abs(view["area"].values)):
        is_crowded = any(abs(positions[place] - positions[o]) < gap for o in texts)
        if x.min() <= positions[place] <= x.max() and view["area"].values[place] and not is_crowded:
            name = str(view["band_name"].values[place]) or f"{positions[place]:.{digits}f}"
            texts[place] = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
            texts[place] += "?" * doubtful[place]
    low, high = top.get_ylim()
    room = min((0.04 + 0.032 * max(map(len, texts.values()), default=0)) / up**1.3, 0.6)
    top.set_ylim(low, low + (high - low) / (1 - room))
    for place, text in texts.items():
        nearest = np.abs(x - positions[place]).argmin()
        apex = view["baseline"].values[nearest] + view["components"].values[place, nearest]
        top.plot([positions[place]] * 2, [apex, high], color=_DATA_COLOR, lw=0.4, ls=":", zorder=1)
        style: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "bottom", "in_layout": False}
        top.text(
            positions[place], high, text, fontsize=FONT_POINTS - 1, parse_math=False, usetex=False, **style
        )


def label_axes(column: "list[Axes]", result: xr.Dataset) -> None:
    dim, measured = spectral_dim(result), result["measured"].attrs
    unit = printed(axis_unit(result))
    style: dict[str, Any] = {"parse_math": False, "usetex": False}
    column[0].set_ylabel(
        _axis_title(measured.get("long_name") or "intensity", measured.get("units")), **style
    )
    for bottom in column[1:]:
        bottom.set_ylabel("Residual", **style)
    column[-1].set_xlabel(_axis_title(result[dim].attrs.get("long_name") or dim, unit), **style)


def style_axes(column: "list[Axes]") -> None:
    for axes in column:
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set_fontsize(FONT_POINTS)
        axes.tick_params(labelsize=FONT_POINTS - 1, width=0.6, length=3)
        axes.ticklabel_format(useOffset=False)
        axes.yaxis.get_offset_text().set_fontsize(FONT_POINTS - 1)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["bottom", "left"]].set_linewidth(0.6)


def _axis_title(name: object, unit: object) -> str:
    return str(name)[:1].upper() + str(name)[1:] + (f" ({unit})" if unit and unit != "1" else "")
