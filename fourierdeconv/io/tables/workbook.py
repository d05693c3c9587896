"""Choosing the sheet of a workbook. Its tables are laid out as freely as those of text files."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ...core.diagnostics import Diagnostic
from ...core.errors import collect_warnings, warn
from ..assemble import Spectra
from ..findings import collect_findings, findings
from ..limits import MAX_WORKBOOK_CELLS, NoTable, Unreadable, check_values
from ..source import ReadOptions
from .cells import Sheet
from .layout import arrange
from .text import add_lines, find_dialect

_MOST_ROWS = 1 << 20


@dataclass
class Worksheet:
    """``rows`` gives cells as numbers, text, or None where they are empty."""

    title: str
    is_visible: bool
    rows: Callable[[], Iterable[Sequence[Any]]]


SheetReader = Callable[[list[Worksheet], ReadOptions], Any]
"""What makes spectra, or a sample sheet, of a workbook while it is open."""


def read_sheets(sheets: list[Worksheet], options: ReadOptions) -> list[Spectra]:
    """The sheet asked for, or else the only visible one that holds spectra."""
    titles = findings().sheets = [sheet.title for sheet in sheets]
    if options.sheet is None:
        sheets = [sheet for sheet in sheets if sheet.is_visible]
    elif not (
        sheets := [sheet for index, sheet in enumerate(sheets) if options.sheet in (index, sheet.title)]
    ):
        raise Unreadable(f"it has no sheet {options.sheet!r}. Choose one of: {', '.join(titles)}")
    found: dict[str, list[Spectra]] = {}
    remarks = {}
    failure: Unreadable = NoTable(Diagnostic("no_visible_sheet"))
    room = MAX_WORKBOOK_CELLS
    panel = findings()
    for sheet in reversed(sheets):
        rows, room = _rows(sheet, options.skip_rows, room)
        with collect_warnings() as doubts, collect_findings() as seen:
            try:
                found[sheet.title] = arrange(_as_sheet(rows, options).table(), options)
            except NoTable as error:
                failure = error if seen.table or not panel.table else failure
            except Unreadable as error:
                raise Unreadable(error.adding(sheet=sheet.title)) from None
            finally:
                panel.table, remarks[sheet.title] = seen.table or panel.table, (doubts, seen.table)
    if not found:
        raise failure
    longest = max(len(parts[0].x) for parts in found.values())
    names = [name for name, parts in reversed(found.items()) if len(parts[0].x) >= min(longest, 16)]
    if len(names) > 1:
        panel.table = None
        raise Unreadable(Diagnostic("several_sheets", names=names))
    doubts, panel.table = remarks[names[0]]
    for doubt in doubts:
        warn(doubt)
    return found[names[0]]


def _rows(sheet: Worksheet, skip: int, room: int) -> tuple[list[Sequence[Any]], int]:
    rows: list[Sequence[Any]] = []
    for cells in islice(sheet.rows(), skip, _MOST_ROWS):
        if cells:
            room -= len(cells)
            check_values(MAX_WORKBOOK_CELLS - room, MAX_WORKBOOK_CELLS)
            cells = [_value(cell) for cell in cells]
            while cells and cells[-1] is math.nan:
                cells.pop()
        rows.append(cells)
    while rows and not rows[-1]:
        rows.pop()
    return rows, room


def _value(cell: Any) -> float | str:
    if cell is None:
        return math.nan
    return cell if type(cell) in (int, float) else str(cell)


def _as_sheet(rows: list[Sequence[Any]], options: ReadOptions) -> Sheet:
    """Numbers may be stored as text, and a whole CSV file may have been pasted into one column."""
    sheet = Sheet(options.skip_rows + 1)
    if all(len(row) < 2 for row in rows):
        lines = "\n".join(str(row[0]) if row else "" for row in rows)
        add_lines(sheet, lines, find_dialect(lines, options))
        return sheet
    texts = [
        "\t".join(["0", "0", *(cell for cell in row[:20] if isinstance(cell, str))]) for row in rows[:2000]
    ]
    as_text = ReadOptions(delimiter="\t", decimal=options.decimal)
    sheet.add_rows(rows, find_dialect("\n".join(texts), as_text).decimal)
    return sheet
