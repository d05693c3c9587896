"""Finding the axis among the columns of a table, from headings and values together."""

from itertools import pairwise, permutations

import numpy as np

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ..limits import Unreadable
from ..source import ReadOptions
from ..vocabulary import position_name
from .column_table import ColumnTable
from .columns import SHORTEST_AXIS, is_axis, is_counter, is_moving, is_orderly, is_smooth_axis, present

_NEAR_THE_EDGE = 12
_NOT_SPECTRAL = ("pixel", "condition", "other axis")


def find_axes(table: ColumnTable, free: list[int], options: ReadOptions) -> list[int]:
    """One of the ``free`` columns; several where each spectrum has its own axis; none where there is none."""
    numeric = table.numeric
    if options.layout == "pairs":
        if len(numeric) % 2:
            raise Unreadable(f"pairs of x and y need an even number of columns, not {len(numeric)}")
        return [column for column in numeric[::2] if column in free]
    if not options.layout and (several := [column for column in _repeated_axes(table) if column in free]):
        return several
    named = _named_axis(table, free)
    if named is not None and is_orderly(table.values(named)):
        return [named]
    if not options.unit:
        depths = [c for c in free[:_NEAR_THE_EDGE] if (position_name(table.name(c)) or "x")[0] == "z"]
        misnamed = [c for c in free[:1] if table.hint(c) == "pixel" and _is_calibrated(table.values(c))]
        free = [c for c in free if c not in depths and table.hint(c) not in _NOT_SPECTRAL]
        if misnamed and named is None and not (len(free) > 1 and _is_clean(table, free[0])):
            warn(Diagnostic("pixels_are_calibrated", title=table.title(misnamed[0])))
            return misnamed
    unnamed = _unnamed_axis(table, free, is_lenient=bool(options.layout)) if free else None
    if named is None:
        return [] if unnamed is None else [unnamed]
    if unnamed not in (None, named) and _is_clean(table, unnamed):
        warn(Diagnostic("named_axis_out_of_order", named=table.title(named), taken=table.title(unnamed)))
        return [unnamed]
    return [named] if is_smooth_axis(np.unique(present(table.values(named)))) else []


def is_shift_of(x: Floats, wavelength: Floats) -> bool:
    """Whether x is the Raman shift of these wavelengths in nm."""
    laser = present(x + 1e7 / wavelength)
    return bool(len(laser) > 3 and np.ptp(laser) < 0.01 * np.ptp(present(x)) and 5e3 < laser[0] < 6e4)


def is_same_axis(x: Floats, other: Floats) -> bool:
    """Whether two columns are one axis in two units, or a Raman shift and its wavelength."""
    if len(x) < SHORTEST_AXIS or not is_orderly(other):
        return False
    # Rounding may leave up to 2 %, if the axis itself changes by much more.
    tolerance = np.clip(0.05 * np.ptp(present(x)) / np.nanmax(np.abs(x)), 2e-3, 2e-2)
    constants = (present(x * other), present(x / other))
    is_converted = any(
        len(c) and np.ptp(c) < tolerance * abs(c[0]) and _is_factor(c.mean()) for c in constants
    )
    return is_converted or is_shift_of(x, other) or is_shift_of(other, x)


def _is_factor(value: float) -> bool:
    factors = np.array([1e7, 1e4, 1239.842, 1.239842, 8065.544, 1000])
    return bool(np.isclose([value, 1 / value], factors[:, None], rtol=5e-3, atol=0).any())


def _is_calibrated(values: Floats) -> bool:
    """Programs keep the heading "Pixel" after a calibration, but pixels come in whole steps."""
    steps = np.diff(present(values))
    return len(values) >= SHORTEST_AXIS and is_smooth_axis(values, 3) and bool((steps.round(3) % 1).any())


def _is_clean(table: ColumnTable, column: int) -> bool:
    return len(table.table.values) >= SHORTEST_AXIS and is_smooth_axis(table.values(column), 3)


def _repeated_axes(table: ColumnTable) -> list[int]:
    """x, y, x, y, or the same with further columns after each axis."""
    numeric = table.numeric
    for xs, ys in permutations((numeric[::2], numeric[1::2])):
        if _is_pairs(table, xs, ys):
            return xs
    if not table.is_named_axis(numeric[0]):
        return []
    unit = table.unit(numeric[0])
    places = [i for i, c in enumerate(numeric) if table.is_named_axis(c) and table.unit(c) == unit]
    is_spaced = all(after - before > 1 for before, after in pairwise([*places, len(numeric)]))
    axes = [numeric[place] for place in places]
    return axes if len(axes) > 1 and is_spaced and all(is_axis(table.values(c)) for c in axes) else []


def _is_pairs(table: ColumnTable, xs: list[int], ys: list[int]) -> bool:
    if len(xs) != len(ys) or len(xs) < 2 or not all(is_axis(table.values(x)) for x in xs):
        return False
    if any(table.is_named_axis(y) and is_axis(table.values(y)) for y in ys):
        return False
    if all(map(table.is_named_axis, xs)):
        return True
    if xs[0] > ys[0] or table.hint(xs[0]) in _NOT_SPECTRAL:
        return False
    if is_same_axis(table.values(xs[1]), table.values(ys[0])) or is_same_axis(*map(table.values, xs[:2])):
        return False
    first = present(table.values(xs[0]))
    if is_counter(first) and _is_clean(table, ys[0]):
        return False
    for axis in (present(table.values(x)) for x in xs[1:]):
        overlap = min(axis.max(), first.max()) - max(axis.min(), first.min())
        is_like_first = overlap > 0.3 * max(np.ptp(axis), np.ptp(first)) and is_smooth_axis(axis, 3)
        if not is_like_first and not (len(axis) != len(first) and is_smooth_axis(axis, 3)):
            return False
    return True


def _named_axis(table: ColumnTable, free: list[int]) -> int | None:
    """Of several, a Raman shift is the one that was meant."""
    outer = dict.fromkeys(free[:_NEAR_THE_EDGE] + free[-_NEAR_THE_EDGE:])
    named = [column for column in outer if table.is_named_axis(column)]
    if len(free) > 3:  # an x that stands still is a place on a map
        named = [c for c in named if is_moving(table.values(c)) or not position_name(table.name(c))]
    wavelengths = [table.values(c) for c in named if table.unit(c) == "nm" and is_moving(table.values(c))]

    def merit(column: int) -> tuple[bool, ...]:
        x = table.values(column)
        is_shift = table.unit(column) == "cm-1" and any(np.nanmax(x * other) < 9e6 for other in wavelengths)
        return is_orderly(x), is_moving(x), bool(table.unit(column)), table.is_named_shift(column), is_shift

    return max(named, key=merit, default=None)


def _unnamed_axis(table: ColumnTable, free: list[int], is_lenient: bool) -> int | None:
    """The first column that behaves as an axis, passing over row numbers; or else the last."""
    first, *rest = [c for c in free[:6] if is_moving(table.values(c))] or free
    last = table.numeric[-1]
    if len(rest) > 1 and is_counter(table.values(first)) and is_smooth_axis(table.values(rest[0]), 3):
        first, *rest = rest
    if len(rest) > 1 and is_shift_of(table.values(rest[0]), table.values(first)):
        return rest[0]
    if first == last or (
        len(free) > 2 and _takes_turns(table.values(free[0])) and not is_orderly(table.values(first))
    ):
        first = free[0]
    x = present(table.values(first))
    if not is_axis(x) and last in free and _is_clean(table, last):
        warn(Diagnostic("axis_in_last_column"))
        return last
    if is_lenient:
        return first
    if first == last or _is_one_of_many(table, first):
        return None
    distinct = np.unique(x)
    is_shuffled = (
        len(distinct) >= SHORTEST_AXIS and is_smooth_axis(distinct, 1.5) and _is_shuffled(x, distinct)
    )
    return first if is_orderly(x) or is_shuffled else None


def _takes_turns(x: Floats) -> bool:
    """As in a long table that is sorted by position."""
    return is_orderly(x) and len(np.unique(x)) >= SHORTEST_AXIS


def _is_shuffled(x: Floats, distinct: Floats) -> bool:
    """Rounded intensities fall on an even grid too, but not equally often on each of its points."""
    return bool(np.ptp(np.unique(x, return_counts=True)[1]) <= (len(x) < 1.1 * len(distinct)))


def _is_one_of_many(table: ColumnTable, column: int) -> bool:
    """Of spectra in rows without an axis, the first column may be in order by chance, or count them."""
    rows, after = len(table.table.values), [c for c in table.numeric if c > column]
    if len(after) < SHORTEST_AXIS:
        return False
    x, beside = table.values(column), table.values(after[0])
    if is_counter(x) or (rows < 2 * SHORTEST_AXIS and len(after) > 2 * rows):
        return rows < len(after)
    is_close = np.nanmax(np.abs(x - beside), initial=0) <= 0.5 * np.nanmax(np.abs(x))
    return bool(
        (rows < 4 and not table.unit(column)) or (is_close and (rows < SHORTEST_AXIS or is_orderly(beside)))
    )
