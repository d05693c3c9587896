"""Drawing the spectra of a stack over one another, with their fits and residuals."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..core.errors import InputError
from ..core.spectra import spectral_dim
from ..fitting.results.band_values import stack_dims
from .figures import MOST_CURVES, literal, sampled
from .fit_drawing import axis_limits, label_axes, label_bands
from .series_axis import SeriesAxis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DATA: dict[str, Any] = {"lw": 1.8, "alpha": 0.35}
FIT: dict[str, Any] = {"lw": 0.55}

_NAMES_ON_BAR = 8
_DARK_END = 0.9  # of the colour map; its pale yellow would vanish on paper


def draw_overlay(column: "Sequence[Axes]", result: xr.Dataset, axis: SeriesAxis, labels: bool) -> None:
    """Colours run along ``axis``. A second axes in the ``column`` takes the residuals."""
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import LineCollection
    from matplotlib.colors import ListedColormap, Normalize

    if "components" not in result:
        raise InputError("This result has no curves to draw. Fit again without curves=False.")
    dim, stack = spectral_dim(result), result["status"]
    places = xr.Variable(stack_dims(result), axis.x.reshape(stack.shape))
    few = sampled(result.assign(_place=places), MOST_CURVES).compute().sortby(dim).transpose(..., dim)
    colors = ListedColormap(colormaps["viridis"](np.linspace(0, _DARK_END, 256)))
    scale = ScalarMappable(Normalize(float(np.nanmin(axis.x)), float(np.nanmax(axis.x))), colors)

    def draw(axes: "Axes", rows: xr.DataArray, style: dict[str, Any]) -> None:
        # A spectrum with points of its own is NaN at those of the others.
        lines = [np.column_stack([few[dim].values, row])[np.isfinite(row)] for row in rows.values]
        axes.add_collection(LineCollection(lines, colors=scale.to_rgba(few["_place"].values), **style))
        axes.autoscale_view()
        axes.set_xlim(*axis_limits(few))

    top, *below = column
    draw(top, few.get("narrowed", few["measured"]), DATA)
    draw(top, few["curve"], FIT)
    for bottom in below:
        draw(bottom, few["residual"], {"lw": 0.4})
        bottom.set_ylim(max(np.abs(bottom.get_ylim())) * np.array([-1, 1]))
    if labels:
        label_bands(top, _usual_bands(result, few), across=0.75)
    label_axes([*column], result)
    if "narrowed" in few:
        top.yaxis.label.set_text(f"{top.get_ylabel()}, deconvolved")
    bar = top.figure.colorbar(scale, ax=[*column], aspect=35, pad=0.02)
    if axis.names:
        ticks, names = axis.ticks(_NAMES_ON_BAR)
        bar.set_ticks(ticks.tolist(), labels=[literal(name) for name in names])
    else:
        bar.set_label(literal(axis.title), fontsize=top.yaxis.label.get_fontsize())


def _usual_bands(result: xr.Dataset, few: xr.Dataset) -> xr.Dataset:
    """What the labels need, as of one spectrum. A band that no spectrum has gets no label."""
    usual = few[["area", "baseline", "components"]].mean("_sample")
    positions = (few if result.chunks else result)["position"]
    others = [dim for dim in positions.dims if dim != "band"]
    is_seen = positions.notnull().any(others).values
    return usual.isel(band=is_seen).assign(position=positions.isel(band=is_seen).median(others))
