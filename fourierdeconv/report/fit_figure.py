"""Figures for papers and reports."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..core import checks
from ..core.band_reference import BandReference
from ..core.errors import InputError
from ..fitting.evaluate import evaluate
from ..fitting.model.from_result import fit_arguments, fitted_model, one_fit
from ..fitting.results.band_values import stack_dims
from .figure_style import FONT_POINTS, checked_size, font_scale, styled
from .fit_drawing import draw_curves, draw_residual, label_axes, label_bands, style_axes
from .stack_figure import StackRequest, plot_stack

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_COLUMN_INCHES, _HEIGHT_INCHES = 3.5, 3.2


def plot_fit(
    result: xr.Dataset,
    *,
    title: str | None = None,
    labels: bool = True,
    ax: "Axes | Sequence[Axes] | None" = None,
    size: tuple[float, float] | None = None,
    font_size: float = FONT_POINTS,
    black_and_white: bool = False,
    parameter: str | None = None,
    band: BandReference | Sequence[BandReference] | None = None,
    relative_to: BandReference | None = None,
    along: str | None = None,
    log: str | None = None,
    show_errors: bool = False,
) -> "Figure":
    """Draw the fit of a spectrum, a series or a map for a paper.

    One spectrum is drawn one journal column wide, with the bands on their baseline, their sum and the
    residual. A deconvolved fit takes two columns, and shows the same bands on the measured and on the
    narrowed spectrum. A series is drawn as its spectra with their fits, beside the trend of each band's area.
    A map gets an image of each band's area, which is blank where the band is absent. Save the figure with
    its ``savefig``; pyplot is not involved.

    Parameters
    ----------
    result
        From ``fit``, ``decompose``, ``multistart`` or ``evaluate``. For a series or a map it may also be from
        ``ratio``, ``total``, ``spacing`` or ``integrate``.
    title
        Written above the figure, exactly as given.
    labels
        Write each band's name, or else its position, above it. Of crowded bands the largest is labelled.
    ax
        Matplotlib axes to draw in, as one panel of your own figure, which is then returned. A pair takes
        the fit and its residual; single axes get no residual. Of a deconvolved fit, the narrowed spectrum
        is drawn. A trend or an image takes single axes. Your figure keeps its size and fonts.
    size, font_size
        The figure's width and height in inches, and the size of the axes' titles in points.
    black_and_white
        Use only black and greys.
    parameter
        What to draw of a series or a map: ``"area"``, ``"position"``, ``"width"`` or another quantity of the
        bands, ``"rss"``, ``"noise"``, or ``"spectra"`` for up to 24 spectra with their fits. The bars of a
        trend are the independent errors where the result has them, and else the standard errors.
    band, relative_to
        The band or bands to draw, and one to divide them by; a position is subtracted instead. Each is a
        position (a float), a name or a number. By default the 12 strongest bands are drawn.
    along
        Another coordinate of the series to draw against, such as ``"temperature"``.
    log
        ``"x"``, ``"y"`` or ``"xy"``: the axes of a trend that are logarithmic.
    show_errors
        Draw the images of a map's errors, and not those of its values.

    Examples
    --------
    >>> result = fd.fit(fd.examples.amide(snr=5000), fd.examples.amide_model(), region=(1590, 1720))
    >>> fd.plot_fit(result).axes[1].get_xlim()
    (np.float64(1720.0), np.float64(1590.0))
    >>> fits = fd.fit(fd.examples.melting_series(), result, region=(1590, 1720), shared=["position", "width"])
    >>> fd.plot_fit(fits, parameter="area", band=1658.0, relative_to=1641.0).axes[0].get_ylabel()
    'Ratio of areas'
    """
    request = StackRequest(parameter, band, relative_to, along, log, show_errors)
    if isinstance(result, xr.Dataset) and any(result.sizes[dim] > 1 for dim in stack_dims(result)):
        axes = None if ax is None else _given_axes(ax)
        return plot_stack(result, request, title, labels, axes, size, font_size, black_and_white)
    if (
        any(each is not None for each in (band, relative_to, along, log))
        or show_errors
        or parameter not in (None, "spectra")
    ):
        raise InputError(
            "parameter, band and their like choose what to draw of a series or a map, not of one fit."
        )
    views = _views(result)
    if ax is not None:
        return _plot_into(_given_axes(ax), [*views.values()][-1], title, labels, black_and_white)
    from .notebook_figure import NotebookFigure

    width, height = (_COLUMN_INCHES * len(views), _HEIGHT_INCHES) if size is None else checked_size(size)
    scale = font_scale(font_size)
    roominess = width / len(views) / _COLUMN_INCHES / scale, height / _HEIGHT_INCHES / scale
    figure = NotebookFigure(figsize=(width, height), dpi=150, layout="constrained")
    grid = figure.subplots(2, len(views), sharex=True, squeeze=False, height_ratios=(4, 1))
    for (heading, view), (top, bottom) in zip(views.items(), grid.T, strict=True):
        draw_curves(top, view, black_and_white)
        draw_residual(bottom, view)
        if labels:
            label_bands(top, view, *roominess)
        if len(views) > 1:
            top.set_title(
                heading if roominess[0] > 0.75 else heading.partition(":")[0],
                loc="left",
                fontsize=FONT_POINTS,
            )
        label_axes([top, bottom], result)
        style_axes([top, bottom])
    samples, words = grid[0, 0].get_legend_handles_labels()
    figure.legend(
        samples,
        words,
        loc="outside lower center",
        ncols=(4 if len(words) <= 4 else 3 * len(views)) if width / scale > 2.9 else 2,
        frameon=False,
        fontsize=FONT_POINTS,
        handlelength=1.6,
        columnspacing=1.2,
    )
    figure.align_ylabels()
    if title:
        figure.suptitle(str(title), fontsize=FONT_POINTS + 1, parse_math=False, usetex=False)
    return styled(figure, font_size=font_size)


def _plot_into(
    axes: "list[Axes]", view: xr.Dataset, title: str | None, labels: bool, is_grey: bool
) -> "Figure":
    """The fonts and the frame stay as the user's figure has them."""
    draw_curves(axes[0], view, is_grey)
    for bottom in axes[1:]:
        draw_residual(bottom, view)
    if labels:
        label_bands(axes[0], view)
    label_axes(axes, view)
    if "narrowed" in view:
        axes[0].yaxis.label.set_text(f"{axes[0].get_ylabel()}, deconvolved")
    if title:
        axes[0].set_title(str(title), parse_math=False, usetex=False)
    figure: Any = axes[0].figure
    return figure.figure  # that of a subfigure is the whole figure


def _given_axes(ax: Any) -> "list[Axes]":
    from matplotlib.axes import Axes

    given = np.ravel(np.array(ax, dtype=object)).tolist()
    if not (1 <= len(given) <= 2 and all(isinstance(each, Axes) for each in given)):
        raise InputError(
            "ax must be Matplotlib axes, or a pair of them for the fit and its residual, "
            f"not {checks.brief(ax)}."
        )
    return given


def figure_bytes(figure: "Figure", format: str, *, dpi: int = 300) -> bytes:
    """The content of an ``"svg"`` or ``"png"`` file."""
    format = checks.choice("format", format, ("svg", "png"))
    buffer = io.BytesIO()
    metadata = {"Date": None} if format == "svg" else None
    figure.savefig(buffer, format=format, dpi=dpi, facecolor="white", metadata=metadata)
    return buffer.getvalue()


def _views(result: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each heading with the curves to draw under it."""
    model, arguments, result = fitted_model(result), fit_arguments(result), one_fit(result)
    if "components" not in result:
        raise InputError("This result has no curves to draw. Fit again without curves=False.")
    narrow = arguments.get("deconvolution")
    if narrow is None:
        return {"Measured": result}
    measured = result["measured"].assign_attrs({k: v for k, v in result.attrs.items() if k != "history"})
    options = {name: arguments[name] for name in ("exclude", "instrument") if name in arguments}
    return {
        "(a) Measured": evaluate(measured, model, **options),
        f"(b) Deconvolved: width {narrow.width:.4g}, k = {narrow.k:.3g}": result,
    }
