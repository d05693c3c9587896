"""Whether the spectra of a table lie in rows or in columns."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ..assemble import Spectra, without_marks
from ..axis_unit import counts_points
from ..limits import Unreadable
from ..source import ReadOptions
from ..vocabulary import fold, names_an_axis, unit_in
from .blocks import one_kind_of_block
from .cells import NumberTable, continues_data
from .column_layouts import from_columns
from .column_table import ColumnTable
from .columns import SHORTEST_AXIS, is_axis, is_counter, is_smooth_axis, present
from .headings import two_names
from .metadata import Metadata, read_metadata
from .row_layout import from_rows, turned, with_axis_from_headings

LAYOUTS = ("columns", "rows", "pairs", "long")
_MOST_STRAY_ROWS, _NEAR_THE_CORNER, _FEWEST_POINTS = 4, 6, 3
_OTHER_LIGHT = r"excit|pump|\bex\b"
_LOWEST_START, _HIGHEST_END = 150, 60_000  # of nearly all spectra, in cm-1 or in nm
_SERIES = r"time|zeit|temp|sample|name|label|conc|angle|ph\b"


def arrange(table: NumberTable, options: ReadOptions) -> list[Spectra]:
    """The spectra of a table, with what its header and footer say of them."""
    table = _without_summary_rows(one_kind_of_block(table, options))
    found = read_metadata(table.above, table.below)
    parts = _spectra(table, found, options)
    for part in parts:
        part.y = without_marks(part.y)
        part.quantity, part.attrs = part.quantity or found.quantity, found.attrs | part.attrs
    if not any(np.isfinite(part.y).any() for part in parts):
        raise Unreadable("it holds an axis but no intensities")
    if len(parts) == 1 and len(parts[0].y) == 1 and (found.is_rruff or not any(parts[0].labels or ())):
        parts[0].labels = [found.title]
    return parts


def _spectra(table: NumberTable, metadata: Metadata, options: ReadOptions) -> list[Spectra]:
    if options.layout in (None, "rows") and (upright := turned(table, options)):
        return from_columns(ColumnTable.of(upright, metadata), replace(options, layout=None))
    has_axis_column = options.x_column is not None or "axis" in options.roles.values()
    if options.layout == "rows" or not (options.layout or has_axis_column or _names_an_axis_column(table)):
        if numbered := with_axis_from_headings(table):
            return [from_rows(numbered[0], metadata, options, numbered[1])]
        if options.layout or _rows_or_columns(table, metadata) == "rows":
            return [from_rows(table, metadata, options)]
    return from_columns(ColumnTable.of(_without_heading_row(table), metadata), options)


def _names_an_axis_column(table: NumberTable) -> bool:
    """Whether a heading names the axis above a column that is one. That outranks what the other rows suggest.

    A name in the corner does not count where numbers follow it, since it may name its row as well.
    """
    for cells in (table.first_row if table.words else [], *table.above[-1:]):
        is_numbered = sum(bool(re.search(r"\d", cell)) for cell in cells[1:]) > len(cells) / 2
        for column, name in enumerate(cells[: min(table.values.shape[1], _NEAR_THE_CORNER)]):
            is_spectral = unit_in(name) or counts_points(present(table.values[0]))  # "x" may be a place
            is_named = is_spectral and names_an_axis(name) and not re.search(_OTHER_LIGHT, fold(name))
            if is_named and (column or not is_numbered):
                down = present(table.values[1:, column])
                if len(down) >= _FEWEST_POINTS and is_smooth_axis(down):
                    return True
    return False


def _rows_or_columns(table: NumberTable, metadata: Metadata) -> str | None:
    """ "rows" if the axis is the first row; None if it runs down a column."""
    if len(table.values) < 2:
        return None
    top = table.values[0]
    across = present(top)
    first = int(np.argmax(~np.isnan(table.values[-1])))
    down = present(table.values[1:, first])
    has_corner = np.isnan(top[first]) or len(across) < len(present(table.values[1]))
    if not has_corner and across[0] == 0 and len(across) > 3 and not is_smooth_axis(across):
        has_corner, across = True, across[1:]
    if len(across) < 3 or not is_axis(across):
        return None
    heading = table.above[-1] if table.above else []
    if (
        not has_corner
        and any(names_an_axis(name) for name in heading[1:])
        and sum(map(bool, heading)) >= len(across)
    ):
        return None
    if not has_corner:
        is_longer = len(across) > len(down) + 1 and is_smooth_axis(across, 3)
        is_rows = len(across) >= SHORTEST_AXIS and not is_smooth_axis(table.values[:, first])
        return "rows" if is_longer or is_rows else None
    corner = " ".join(table.first_row[: first + 1]).strip()
    if (both := two_names(corner)) and names_an_axis(both[0]) != names_an_axis(both[1]):
        is_across = names_an_axis(both[1])
        if (across if is_across else down).min(initial=np.inf) > 1:  # or else the two are the other way round
            return "rows" if is_across else None
    if min(len(across), len(down)) < 2 * SHORTEST_AXIS and not (first and table.words):
        return "rows" if len(across) > len(down) or (len(across) > 3 and not is_axis(down)) else None
    is_labspec = not corner and metadata.is_labspec
    if not is_axis(down) or is_labspec or re.match(_SERIES, fold(corner)):
        return "rows"
    if names_an_axis(corner):
        return None
    if (across[0] in (0, 1)) != (down[0] in (0, 1)):  # times and counters start there, spectra do not
        return "rows" if down[0] in (0, 1) else None
    readings = [("layout", "rows"), ("layout", "columns")][:: 1 if len(across) >= len(down) else -1]
    both_ways: dict[str, Any] = {"across": across[[0, -1]], "down": down[[0, -1]], "readings": readings}
    if max(len(across), len(down)) < 4 * min(len(across), len(down)):
        raise Unreadable(Diagnostic("ambiguous_layout", **both_ways))
    if all(x.min() > _LOWEST_START and x.max() < _HIGHEST_END for x in (across, down)):
        warn(Diagnostic("doubtful_layout", **both_ways))
    return "rows" if len(across) > len(down) else None


def _without_heading_row(table: NumberTable) -> NumberTable:
    """Headings may be numbers, such as temperatures; then their row does not continue the axis."""
    if len(table.values) < 3:
        return table
    first = int(np.argmax(~np.isnan(table.values[-1]) & ~np.isnan(table.values[1])))
    column = table.values[:, first]
    corner = table.words[first][0] if first in table.words else ""
    is_headed = any(map(names_an_axis, table.above[-1])) if table.above else False
    is_damaged_data = continues_data(table.values[0], table.values[1:11]) and (
        re.search(r"^$|\d[.,]\d|\d\d|\s\d", corner) or (is_headed and not re.match(_SERIES, fold(corner)))
    )
    is_heading = np.isnan(column[0]) and (not is_damaged_data or is_counter(present(table.values[0])))
    is_heading |= any(names_an_axis(words[0]) and not any(words[1:]) for words in table.words.values())
    is_empty = np.isnan(table.values[0]) & ~np.isnan(table.values[1])
    if is_empty[1::2].all() and len(is_empty) > 3 and not is_empty[::2].any():  # titles over pairs
        is_heading |= not continues_data(table.values[0], table.values[1:11])
    count = max(int(is_heading), _stray_rows(table.values, first))
    if not count:
        return table
    further = [[f"{value:.12g}" for value in present(row)] for row in table.values[1:count]]
    return replace(
        table,
        values=table.values[count:],
        lines=table.lines[count:],
        words={column: words[count:] for column, words in table.words.items() if any(words[count:])},
        above=[*table.above, table.first_row, *further],
        titles={row - count: title for row, title in table.titles.items()},
    )


def _stray_rows(values: Floats, axis: int) -> int:
    """How many rows at the top are numbers of the header, such as a date or a count of points."""
    column = values[:, axis]
    for count in range(min(_MOST_STRAY_ROWS, len(column) - SHORTEST_AXIS), 0, -1):
        if not is_smooth_axis(column[count : count + 50]):
            break
        jump = (column[count] - column[count - 1]) / np.median(np.diff(present(column[count : count + 50])))
        is_odd = len(present(values[count - 1])) != len(present(values[count]))
        is_far = abs(jump) > 20 and is_axis(column[count:])
        if is_far and (jump < 0 or is_odd or column[count - 1] in (0, len(column) - count)):
            return count
    return 0


def _without_summary_rows(table: NumberTable) -> NumberTable:
    """Spreadsheets end in rows such as "Mean" and "Total", which have a word where the axis was."""
    words = table.words.get(0, [])
    end = len(words)
    while end and words[end - 1] and not re.search(r"\d", words[end - 1]):
        end -= 1
    if end == len(words) or end < len(words) / 2 or any(words[:end]):
        return table
    kept = {column: words[:end] for column, words in table.words.items() if any(words[:end])}
    return replace(table, values=table.values[:end], lines=table.lines[:end], words=kept)
