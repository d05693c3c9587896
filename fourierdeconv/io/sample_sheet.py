"""Reading a sample sheet: a small table of text or Excel, with a heading for each column."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest
from typing import Any

from .decoding import decoded, find_encoding, looks_like_text
from .limits import Unreadable
from .source import File, ReadOptions, Source, opened
from .tables import xls, xlsx
from .tables.workbook import Worksheet

_MOST_BYTES, _MOST_ROWS, _MOST_COLUMNS = 5e7, 200_000, 200
_DELIMITERS = "\t;,|"  # on a tie the comma loses, for it may mark decimals
_DIALECT_LINES = 200
_FULL_WIDTH = {
    code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)
}  # the letters of ASCII, as East Asia types them


def read_sample_sheet(file: File, sheet: str | int | None = None) -> dict[str, list[Any]]:
    """The columns by heading. A cell is text, a workbook's number, or None where it is empty.

    Of a workbook it takes ``sheet``, or else the first visible one that holds a table.
    """
    with opened(file, _MOST_BYTES) as source:
        if source.head.startswith(xlsx.MAGIC):
            return xlsx.read_xlsx(source, ReadOptions(sheet=sheet), _from_workbook)
        if xls.recognizes(source):
            return xls.read_xls(source, ReadOptions(sheet=sheet), _from_workbook)
        return _columns(_text_rows(source))


def _from_workbook(sheets: list[Worksheet], options: ReadOptions) -> dict[str, list[Any]]:
    if options.sheet is None:
        chosen = [each for each in sheets if each.is_visible]
    else:
        chosen = [each for index, each in enumerate(sheets) if options.sheet in (index, each.title)]
    titles = ", ".join(each.title for each in sheets)
    failure = Unreadable(f"it has no sheet {options.sheet!r}. Choose one of: {titles}")
    for each in chosen:
        try:
            return _columns(each.rows())
        except Unreadable as error:
            failure = error
    raise failure


def _text_rows(source: Source) -> Iterable[list[str]]:
    encoding = find_encoding(source)
    if not looks_like_text(source, encoding):
        raise Unreadable("it is neither text nor an Excel workbook")
    with decoded(source, encoding) as handle:
        text = handle.read().lstrip("\ufeff").rstrip("\x1a\0")
    if text[:4].lower() == "sep=":  # Excel's own hint
        text = text.partition("\n")[2]

    def rows(delimiter: str) -> Iterable[list[str]]:
        return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)

    def even_lines(delimiter: str) -> int:
        widths = Counter(len(row) for row in islice(rows(delimiter), _DIALECT_LINES) if len(row) > 1)
        return max(widths.values(), default=0)

    best = max(_DELIMITERS, key=even_lines)
    return rows(best if even_lines(best) > 1 else " ")


def _columns(rows: Iterable[Sequence[Any]]) -> dict[str, list[Any]]:
    """Titles and remarks above the table fill fewer cells than its rows usually do."""
    table = [[_cell(cell) for cell in islice(row, _MOST_COLUMNS)] for row in islice(rows, _MOST_ROWS + 1)]
    if len(table) > _MOST_ROWS:
        raise Unreadable(f"a sample sheet can have at most {_MOST_ROWS:,} rows")
    table = [row for row in table if any(cell is not None for cell in row)]
    filled = [sum(cell is not None for cell in row) for row in table]
    if sum(count > 1 for count in filled) < 2:
        raise Unreadable("a sample sheet needs a row of headings, a column of names and one of conditions")
    usual = Counter(count for count in filled if count > 1).most_common(1)[0][0]
    first = next(
        at for at, count in enumerate(filled) if count >= usual - (usual > 2 and table[at][0] is None)
    )
    headings, *body = table[first:]
    if len(body) > 1 and _holds_units(*body[:2]):
        pairs = zip_longest(headings, body.pop(0))
        headings = [f"{name} ({unit.strip('()[]')})" if name and unit else name for name, unit in pairs]
    columns: dict[str, list[Any]] = {}
    for place in range(max(map(len, table[first:]))):
        cells = [row[place] if place < len(row) else None for row in body]
        heading = headings[place] if place < len(headings) else None
        title = f"column {place + 1}" if heading is None else str(heading)
        if title in columns:
            raise Unreadable(f"two of its columns are headed {title!r}. Give each its own heading")
        if any(cell is not None for cell in cells):
            columns[title] = cells
    return columns


def _holds_units(row: list[Any], following: list[Any]) -> bool:
    """Such a row has no name, and only words above numbers."""
    cells = [(cell, below) for cell, below in zip(row, following, strict=False) if cell is not None]
    starts = [(re.match(r"[-+]?[.,]?\d", str(each)) for each in pair) for pair in cells]
    return bool(cells) and all(below and not own for own, below in starts)


def _cell(value: Any) -> Any:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    return value if type(value) in (int, float) else str(value).translate(_FULL_WIDTH).strip() or None
