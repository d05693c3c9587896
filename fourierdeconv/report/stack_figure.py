"""The figure of a series or a map: which panels it has, and the key beneath them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..core import checks
from ..core.band_reference import as_list, band_numbers
from ..core.errors import InputError
from ..core.flags import OK, has_flag
from ..fitting.results.band_values import known_bands, stack_dims, without_curves
from . import overlay_drawing as overlay
from . import stack_drawing as draw
from .figure_style import FONT_POINTS, checked_size, font_scale, remove_colour, styled
from .figures import MOST_CURVES, MOST_PANELS, PAGE_INCHES, literal, name_axes, title_of
from .fit_drawing import style_axes
from .series_axis import SeriesAxis, series_axis
from .stack_view import COMPARABLE, Curve, FittedStack, View, plotted_dims

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SPECTRA = "spectra"
_KEY_POINTS = FONT_POINTS - 1
_KEY_ROW_INCHES = 0.15

Key = list[tuple[Any, str]]
"""The entries of the legend: each a sample and its words."""


@dataclass(frozen=True)
class StackRequest:
    """The arguments of ``plot_fit`` that say what to draw of a stack."""

    parameter: str | None
    band: Any
    relative_to: Any
    along: str | None
    log: str | None
    show_errors: bool

    def view(self, result: xr.Dataset) -> View:
        log = "" if self.log is None else checks.choice("log", self.log, ("x", "y", "xy"))
        view = View(along=self.along, log_x="x" in log, log_y="y" in log, show_errors=bool(self.show_errors))
        if self.parameter not in (None, _SPECTRA):
            view = replace(view, parameter=self.parameter)
        if self.band is None and self.relative_to is None:
            return view
        if "band" not in result.dims:
            raise InputError("This result has no bands to choose from. Leave out band and relative_to.")
        known = known_bands(result)
        if self.band is not None:
            view = replace(view, band=tuple(band_numbers(as_list(self.band), known, "band")) or None)
        if self.relative_to is not None:
            checks.choice("With relative_to, parameter", view.parameter, COMPARABLE)
            view = replace(view, relative_to=band_numbers([self.relative_to], known, "relative_to")[0])
        return view


@dataclass(frozen=True)
class _Content:
    """``omitted`` counts the weakest bands, for which there is no room."""

    title: str
    curves: Mapping[int, Curve]
    doubtful: xr.DataArray
    view: View
    omitted: int = 0

    @staticmethod
    def of(fitted: FittedStack, view: View) -> "_Content":
        title, curves = fitted.curves(view)
        kept = (
            sorted(sorted(curves, key=fitted.by_strength.index)[:MOST_PANELS]) if len(curves) > 1 else curves
        )
        marks = next(iter(curves.values())).value.copy(data=fitted.doubts_of(view))
        return _Content(title, {n: curves[n] for n in kept}, marks, view, len(curves) - len(kept))

    @staticmethod
    def without_bands(result: xr.Dataset, view: View, parameter: str | None) -> "_Content":
        """Of a ratio, an integral or their like, which is one number for each spectrum."""
        offered = [str(name) for name in result.data_vars if f"{name}_error" in result]
        if not offered or "band" in result.coords:
            raise InputError("Expected the result of a fit with all its bands. Choose among them with band.")
        name = offered[0] if parameter is None else checks.choice("parameter", parameter, offered)
        curve = Curve.of(str(result[name].attrs.get("long_name", "")), result, name)
        if name == "ratio" and "status_flags" in result:  # a ratio to nothing is mere noise
            absent = has_flag(result["status_flags"], "denominator_near_zero")
            curve = curve._replace(value=curve.value.where(~absent), absent=absent)
        doubtful = (result["status"] != OK) & ~curve.absent
        return _Content(title_of(result[name], name), {0: curve}, doubtful, view)

    @property
    def is_map(self) -> bool:
        return self.doubtful.ndim == 2

    @property
    def groups(self) -> list[Mapping[int, Curve]]:
        """The curves of each panel. On one axis, the spacing of the bands would hide how they move."""
        is_split = self.is_map or self.view.parameter == "position"
        return [{number: curve} for number, curve in self.curves.items()] if is_split else [self.curves]

    @property
    def axis(self) -> SeriesAxis:
        if self.is_map:
            return SeriesAxis(np.arange(self.doubtful.size, dtype=float), "Spectrum number")
        return series_axis(self.doubtful, self.doubtful.dims[0], self.view.along)


def plot_stack(
    result: xr.Dataset,
    request: StackRequest,
    title: str | None,
    labels: bool,
    axes: "list[Axes] | None",
    size: Any,
    font_size: float,
    black_and_white: bool,
) -> "Figure":
    """``plot_fit`` for a series or a map."""
    sizes = {dim: result.sizes[dim] for dim in stack_dims(result)}
    others = [dim for dim in sizes if dim not in plotted_dims(sizes)]
    if crowded := [dim for dim in others if sizes[dim] > 1]:
        raise InputError(
            f"A figure has room for two dimensions. Pick first, as in result.isel({crowded[0]}=0)."
        )
    result = result.squeeze(others)
    if len(sizes) - len(others) == 2 and (request.along, request.log) != (None, None):
        raise InputError("along and log are for the trends of a series, and this is a map.")
    has_bands = "band" in result.dims
    numbers = (without_curves(result) if has_bands else result).compute()
    view = request.view(numbers)
    content = (
        _Content.of(FittedStack(numbers), view)
        if has_bands
        else _Content.without_bands(numbers, view, request.parameter)
    )
    only_spectra = request.parameter == _SPECTRA
    if axes is not None:
        with_spectra = result if only_spectra else None
        return _plot_into(axes, content, with_spectra, title, labels, black_and_white)
    is_overview = request.parameter is None and view.band is view.relative_to is None and not content.is_map
    spectra = result if only_spectra or (is_overview and "components" in result) else None
    figure = _figure(content, spectra, only_spectra, labels, size, font_size)
    if title:
        figure.suptitle(str(title), fontsize=FONT_POINTS + 1, parse_math=False, usetex=False)
    return styled(figure, font_size=font_size, black_and_white=black_and_white)


def view_figure(
    fitted: FittedStack,
    view: View,
    size: Any = None,
    font_size: float = FONT_POINTS,
    black_and_white: bool = False,
) -> "Figure":
    """What a panel shows, as ``plot_fit`` draws it."""
    figure = _figure(_Content.of(fitted, view), None, False, False, size, font_size)
    return styled(figure, font_size=font_size, black_and_white=black_and_white)


def _figure(
    content: _Content,
    spectra: xr.Dataset | None,
    only_spectra: bool,
    labels: bool,
    size: Any,
    font_size: float,
) -> "Figure":
    from .notebook_figure import NotebookFigure

    groups = [] if only_spectra else content.groups
    across = 2 if len(groups) == 4 else min(max(len(groups), 1), 3)
    down = -(-len(groups) // across)
    inches = _usual_size(content, across, down, spectra is not None) if size is None else checked_size(size)
    layout: Any = "compressed" if content.is_map and groups else "constrained"
    figure, key = NotebookFigure(figsize=inches, dpi=150, layout=layout), Key()
    if spectra is None:
        panels = [figure.add_subplot(down, across, place + 1) for place in range(len(groups))]
    else:
        grid = figure.add_gridspec(2, 1 + len(groups), height_ratios=(4, 1), wspace=0.06)
        top = figure.add_subplot(grid[0, 0])
        column = [top, figure.add_subplot(grid[1, 0], sharex=top)]
        panels = [figure.add_subplot(grid[:, 1]) for _ in groups]
        overlay.draw_overlay(column, spectra, content.axis, labels)
        top.tick_params(labelbottom=False)
        style_axes(column)
        figure.align_ylabels(column)
        figure.axes[-1].tick_params(labelsize=6.5)
        figure.axes[-1].yaxis.label.set_fontsize(FONT_POINTS)
        count = content.doubtful.size
        which = f", {MOST_CURVES} of {count:,} spectra" * (count > MOST_CURVES)
        key += [(_line(**overlay.DATA), f"Data{which}"), (_line(**overlay.FIT), "Fit")]
    for place, (axes, group) in enumerate(zip(panels, groups, strict=True)):
        entries, (x_title, y_title, heading) = _draw_panel(axes, content, group)
        is_lowest = place + across >= len(groups)
        name_axes(axes, x_title * is_lowest, y_title * (place % across == 0), heading)
        axes.tick_params(labelbottom=is_lowest, labelleft=place % across == 0 or not content.is_map)
        if content.is_map:
            axes.spines[:].set(visible=True, linewidth=0.6)  # or a blank map would have no outline
        key += entries
    _add_key(
        figure, key + (_remarks(content) if groups else []), font_scale(font_size), may_grow=size is None
    )
    return figure


def _usual_size(content: _Content, across: int, down: int, has_spectra: bool) -> tuple[float, float]:
    """In inches, without the key."""
    room = content.axis.longest_name / draw.LETTERS_PER_INCH * bool(down)
    if has_spectra:
        return PAGE_INCHES if down else 4.2, 3.0 + room / 2
    width = PAGE_INCHES / 2 if across == 1 else PAGE_INCHES
    if not content.is_map:
        return width, (2.6 if across == 1 else 0.4 + 1.6 * down) + room
    aspect = draw.true_aspect(content.doubtful, content.doubtful.dims) or 0.8
    return width, 0.45 + down * (0.4 + float(np.clip(((width - 0.6) / across - 0.7) * aspect, 0.8, 3.2)))


def _plot_into(
    axes: "list[Axes]",
    content: _Content,
    spectra: xr.Dataset | None,
    title: str | None,
    labels: bool,
    is_grey: bool,
) -> "Figure":
    """The fonts and the frame stay as the user's figure has them."""
    figure: Any = axes[0].figure
    before, heading = set(figure.axes), ""
    if spectra is not None:
        overlay.draw_overlay(axes, spectra, content.axis, labels)
    elif len(axes) > 1 or (content.is_map and len(content.curves) > 1):
        raise InputError("A trend or an image takes single axes, and an image one band. Give ax and band so.")
    else:
        entries, (x_title, y_title, heading) = _draw_panel(axes[0], content, content.curves)
        axes[0].set(xlabel=literal(x_title), ylabel=literal(y_title))
        if entries:
            axes[0].legend(*zip(*entries, strict=True), frameon=False, fontsize="small")
    if title or heading:
        axes[0].set_title(str(title or heading), parse_math=False, usetex=False)
    if is_grey:
        for each in {*axes, *(set(figure.axes) - before)}:
            remove_colour(each)
    return figure.figure  # that of a subfigure is the whole figure


def _draw_panel(
    axes: "Axes", content: _Content, curves: Mapping[int, Curve]
) -> tuple[Key, tuple[str, str, str]]:
    """Returns the entries for the key, and the titles of x, of y and of the panel."""
    view, first = content.view, next(iter(curves.values()))
    if content.is_map:
        errors = first.error if view.show_errors else None
        title = content.title if errors is None else f"{content.title}: {first.error_words}"
        draw.draw_image(axes, first.value if errors is None else errors, first.absent.values, title)
        if content.doubtful.any():
            draw.mark_doubtful_pixels(axes, content.doubtful & first.value.notnull())
        axes.locator_params(nbins=3)  # stage positions are long numbers
        return [], (*draw.image_titles(first.value), first.label)
    axis, entries, reach = content.axis, [], []
    for number, curve in curves.items():
        values, bars = curve.value.values, None if curve.error is None else curve.error.values
        entries.append(
            (draw.draw_trend(axes, axis.x, values, bars, curve.absent.values, number), literal(curve.label))
        )
        reach.append(draw.worth_seeing(values, bars, view.log_y))
    ends = np.concatenate(reach)
    if view.log_x and not axis.names and (axis.x > 0).any():
        axes.set_xscale("log", nonpositive="mask")
    if is_log := view.log_y and ends.size:
        axes.set_yscale("log")
        ends = np.log10(ends)
        for line in axes.lines:
            line.set_ydata(np.where(np.asarray(line.get_ydata()) > 0, line.get_ydata(), np.nan))
    if is_marked := content.doubtful.any():
        draw.mark_doubtful(axes, axis.x[content.doubtful.values])
    if ends.size and np.ptp(ends) > 1e-9 * np.abs(ends).max():
        limits = np.array([ends.min(), ends.max()]) + np.ptp(ends) * np.array(
            [-0.13 if is_marked else -0.06, 0.06]
        )
        axes.set_ylim(*(10**limits if is_log else limits))
    draw.name_spectra(axes, axis)
    return (
        (entries, (axis.title, content.title, ""))
        if len(curves) > 1
        else ([], (axis.title, content.title, first.label))
    )


def _remarks(content: _Content) -> Key:
    """What the marks mean, and what is not shown."""
    from matplotlib.patches import Patch

    curves, view, nothing = list(content.curves.values()), content.view, _line(ls="none")
    doubtful = int(content.doubtful.sum())
    if content.is_map:
        no_fit = any((curve.value.isnull() & ~curve.absent).any() for curve in curves)
        remarks = [
            (
                Patch(fc="white", ec="black", lw=0.5),
                "Band not found",
                any(curve.absent.any() for curve in curves),
            ),
            (Patch(**draw.NO_FIT), "Not determined", no_fit),
            (
                _line(**draw.DOUBTFUL_PIXEL),
                f"{doubtful:,} of {content.doubtful.size:,} fits doubtful or failed",
                doubtful,
            ),
        ]
    else:
        is_cut = view.log_x and not content.axis.names and bool((content.axis.x <= 0).any())
        is_cut = is_cut or (view.log_y and any((curve.value <= 0).any() for curve in curves))
        has_open = any((curve.absent & curve.value.notnull()).any() for curve in curves)
        has_bars = any(draw.has_error_bars(curve.error) for curve in curves)
        remarks = [
            (_line(ls="none", marker="|", ms=7, mew=0.7), f"± {curves[0].error_words}", has_bars),
            (
                _line(ls="none", marker="o", ms=draw.MARKER_POINTS, mew=0.6, mfc="white"),
                "Band not found",
                has_open,
            ),
            (_line(**draw.DOUBTFUL), "Doubtful fit", doubtful),
            (nothing, "Values ≤ 0 not shown", is_cut),
        ]
    remarks.append((nothing, f"Weaker bands not shown: {content.omitted}", content.omitted))
    return [(sample, words) for sample, words, applies in remarks if applies]


def _line(**style: Any) -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], **{"color": "0.25", **style})


def _add_key(figure: "Figure", key: Sequence[tuple[Any, str]], scale: float, may_grow: bool) -> None:
    if not key:
        return
    letters, lengths = (
        figure.get_figwidth() * draw.LETTERS_PER_INCH / scale,
        [len(words) + 7 for _, words in key],
    )
    columns = next(
        (n for n in range(len(key), 1, -1) if sum(map(max, np.array_split(lengths, n))) <= letters), 1
    )
    style: dict[str, Any] = {
        "frameon": False,
        "fontsize": _KEY_POINTS,
        "handlelength": 1.4,
        "columnspacing": 1.2,
    }
    figure.legend(
        *zip(*key, strict=True), loc="outside lower center", ncols=columns, handletextpad=0.5, **style
    )
    if may_grow:
        figure.set_figheight(figure.get_figheight() + -(-len(key) // columns) * _KEY_ROW_INCHES * scale)
