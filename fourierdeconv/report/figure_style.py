"""A finished figure in the size, font size and colours that a journal asks for."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import checks
from ..core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FONT_POINTS = 8
"""Of the axes' titles, in every figure as it is first drawn."""

_LARGEST_INCHES, _LARGEST_POINTS = 50, 72
_DASHES: Any = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
_MARKERS = "os^Dv<>Pp*hd"


def styled(
    figure: "Figure",
    size: Sequence[float] | None = None,
    font_size: float = FONT_POINTS,
    black_and_white: bool = False,
) -> "Figure":
    """Change a figure in place. ``size`` is its width and height in inches."""
    if size is not None:
        figure.set_size_inches(checked_size(size))
    if (scale := font_scale(font_size)) != 1:
        _scale_fonts(figure, scale)
    if black_and_white:
        remove_colour(figure)
    return figure


def checked_size(size: Any) -> tuple[float, float]:
    if np.shape(size) != (2,) or max(checks.positive("size", each) for each in size) > _LARGEST_INCHES:
        raise InputError(
            f"size must be a width and a height of up to {_LARGEST_INCHES} inches, not {checks.brief(size)}."
        )
    return float(size[0]), float(size[1])


def font_scale(font_size: float) -> float:
    if not 2 <= checks.positive("font_size", font_size) <= _LARGEST_POINTS:
        raise InputError(f"font_size must be from 2 to {_LARGEST_POINTS} points, not {font_size:g}.")
    return font_size / FONT_POINTS


def _scale_fonts(figure: "Figure", scale: float) -> None:
    from matplotlib.text import Text

    sizes = {text: float(text.get_fontsize()) for text in figure.findobj(Text)}
    for axes in figure.axes:  # ticks are made anew for each size of the figure
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_tick_params(labelsize=scale * float(axis.get_major_ticks(1)[0].label1.get_fontsize()))
    for text, points in sizes.items():
        text.set_fontsize(scale * points)


def remove_colour(figure: "Figure | Axes") -> None:
    """Curves that a legend tells apart by colour get a dash or a marker each."""
    from matplotlib import colormaps
    from matplotlib.collections import Collection, QuadMesh
    from matplotlib.colors import to_rgb, to_rgba_array
    from matplotlib.legend import Legend
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    def greyed(colors: Any) -> Any:
        rgba = to_rgba_array(colors).copy()
        rgba[:, :3] = (rgba[:, :3] @ [0.3, 0.59, 0.11])[:, None].clip(0, 1)
        return rgba

    def look(line: Line2D) -> tuple[Any, ...]:
        return to_rgb(line.get_color()), line.get_marker()

    named = [look(line) for legend in figure.findobj(Legend) for line in legend.get_lines()]
    named = [each for each in dict.fromkeys(named) if np.ptp(each[0]) > 0.1]
    for line in figure.findobj(Line2D):
        rgb, marker = own = look(line)
        line.set_color("black" if np.ptp(rgb) > 0.1 else tuple(greyed(rgb)[0, :3]))
        if len(named) > 1 and own in named and marker != "None":
            line.set_marker(_MARKERS[named.index(own) % len(_MARKERS)])
        elif len(named) > 1 and own in named:
            line.set_linestyle(_DASHES[named.index(own) % len(_DASHES)])
    for mesh in figure.findobj(QuadMesh):  # it stops short of white, which marks an absent band
        greys = colormaps["gray"].from_list("greys", ["black", "0.9"])  # type: ignore[attr-defined]
        mesh.set_cmap(greys.with_extremes(bad="white"))
    for patch in figure.findobj(Patch):
        patch.set(facecolor=greyed(patch.get_facecolor())[0], edgecolor=greyed(patch.get_edgecolor())[0])
    shapes: Any
    for shapes in figure.findobj(Collection):
        if not isinstance(shapes, QuadMesh):
            shapes.set(facecolor=greyed(shapes.get_facecolor()), edgecolor=greyed(shapes.get_edgecolor()))
