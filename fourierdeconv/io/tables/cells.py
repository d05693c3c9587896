"""A sheet of cells, from text or from a workbook, and the table of numbers within it."""

import math
import re
import unicodedata
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress, groupby, pairwise
from typing import Any

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ..limits import NoTable, check_values
from ..vocabulary import names_an_axis

_MISSING = re.compile(
    r"|-+|[–—?.*]|n/?a|n\.[ad]\.?|null|none|missing|#[\w/]+[!?]|#n/?[av]|#nv|[-+]?1[.,]#\w+", re.IGNORECASE
)
_COMMENT = re.compile(r"[#;%!]|//")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,'’ \xa0\u202f\u2009]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.'’ \xa0\u202f\u2009]\d{3})+(,\d*)?"),
}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_KEPT_AS_WRITTEN = 500
_FEWEST_ROWS = 8
_MOST_TITLE_ROWS, _MOST_SETTINGS = 3, 40


def number(cell: str, decimal: str) -> float | None:
    """The value of a cell: NaN if it is empty or marks a gap, None if it is text."""
    if "_" not in cell and not (decimal == "," and "." in cell):
        try:
            return float(cell.replace(",", ".") if decimal == "," else cell)
        except ValueError:
            pass
    cell = cell.strip(" \t\xa0\u200b\ufeff\0\x1a")
    if not cell.isascii() and len(cell) < 100:
        cell = re.sub("[−–]", "-", cell.translate(_FULL_WIDTH))
    if _MISSING.fullmatch(cell):
        return math.nan
    if found := re.fullmatch(rf"\((\d+[{decimal}]\d+)\)|(\d+[{decimal}]\d+)-", cell):  # as accounts have it
        cell = f"-{found[1] or found[2]}"
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-\d{decimal}]", "", cell)
    found = re.fullmatch(rf"'?([-+]?\d+[{decimal}]?\d*)(?:[eEdD]([-+]\d+))?", cell[:100])
    return float(f"{found[1].replace(',', '.')}e{found[2] or 0}") if found else None


def _numbers(cells: Sequence[Any], decimal: str) -> list[Any]:
    with suppress(ValueError, TypeError):  # most long rows are a name and then plain numbers
        if len(cells) > _FEWEST_ROWS and decimal == "." and "_" not in "".join(cells[1:]):
            return [number(cells[0], decimal), *map(float, cells[1:])]
    return [number(cell, decimal) if isinstance(cell, str) else cell for cell in cells]


def continues_data(row: Floats, neighbours: Floats) -> bool:
    """Whether a row's numbers could be the next point of the rows beside it, given nearest first."""
    present = ~np.isnan(row) & ~np.isnan(neighbours).any(axis=0)
    if len(neighbours) < 3 or not present.any():
        return False
    reach = 5 * np.abs(np.diff(neighbours[:, present], axis=0)).max(axis=0)
    return bool((np.abs(row - neighbours[0])[present] <= reach).all() and reach.any())


@dataclass
class NumberTable:
    """Numbers with the rows above and below them. ``words`` holds the columns of text, by column.

    ``between`` has the rows of text that stand before a further block of numbers, by its first row.
    """

    values: Floats
    lines: Integers
    words: dict[int, list[str]]
    above: list[list[str]]
    below: list[list[str]]
    first_row: list[str]
    titles: dict[int, str] = field(default_factory=dict)
    is_turned: bool = False
    between: dict[int, list[list[str]]] = field(default_factory=dict)

    def with_rows(self, rows: Integers) -> "NumberTable":
        """Only these rows, which ascend."""
        words = {column: [cells[row] for row in rows] for column, cells in self.words.items()}
        first = [
            words[c][0] if c in words and words[c][0] else _as_text(v)
            for c, v in enumerate(self.values[rows[0]])
        ]
        return replace(
            self,
            values=self.values[rows],
            lines=self.lines[rows],
            words={column: cells for column, cells in words.items() if any(cells)},
            first_row=first if rows[0] else self.first_row,
            titles={int(np.searchsorted(rows, at)): title for at, title in self.titles.items() if at in rows},
            between={},
        )


class Sheet:
    """Collects rows, singly or as blocks of plain numbers, and then finds the table among them."""

    def __init__(self, first_line: int = 1) -> None:
        self.first_line = first_line
        self.rows = 0
        self.has_numbers = False
        self._size = 0
        self._starts: list[int] = []
        self._blocks: list[Any] = []
        self._words: dict[int, dict[int, str]] = {}
        self._written: dict[int, list[str]] = {}

    @property
    def last_width(self) -> int:
        return self._blocks[-1].shape[1] if self._blocks else 0

    def add_numbers(self, block: Floats) -> None:
        block[np.isinf(block)] = np.nan
        self.has_numbers = self.has_numbers or bool(((~np.isnan(block)).sum(axis=1) > 1).any())
        self._size += block.size
        check_values(self._size)
        self._starts.append(self.rows)
        self._blocks.append(block)
        self.rows += len(block)

    def add_rows(self, rows: Sequence[Sequence[Any]], decimal: str) -> None:
        """Rows of text and numbers, of any lengths."""
        for width, group in groupby(rows, len):
            alike = list(group)
            self.add_numbers(self._parsed(alike, decimal) if width else np.empty((len(alike), 0)))

    def _parsed(self, rows: Iterable[Sequence[Any]], decimal: str) -> Floats:
        pending: list[list[float]] = []
        for row, cells in enumerate(rows, self.rows):
            values = _numbers(cells, decimal)
            if None in values:
                self._words[row] = {i: _as_text(cells[i]) for i, value in enumerate(values) if value is None}
                values = [math.nan if value is None else value for value in values]
            if row < _KEPT_AS_WRITTEN:
                self._written[row] = [_as_text(cell) for cell in cells]
            pending.append(values)
        return np.array(pending, dtype=float)

    def table(self) -> NumberTable:
        """The rows of numbers. Titles, headings, comments and footers are set apart, never dropped data."""
        if not self.rows:
            raise NoTable(Diagnostic("no_table"))
        counts = np.concatenate([(~np.isnan(block)).sum(axis=1, dtype=np.int32) for block in self._blocks])
        is_data, is_break = counts >= 2, np.zeros(self.rows, dtype=bool)
        labelled = self._labelled_rows(counts)
        for row, words in self._words.items():
            if row in labelled:
                is_data[row] = True
            elif self._leading_words(row):
                is_comment = _COMMENT.match(words[min(words)])
                if is_comment or counts[row] <= len(words):
                    is_data[row], is_break[row] = False, not is_comment
        for row in self._numbers_among_headings(is_data, is_break, counts):
            is_data[row], is_break[row] = False, True
        runs = self._runs(is_data, is_break, counts)
        runs = [self._with_sparse_rows(run, counts) for run in runs]
        rows = np.unique(np.concatenate(runs)) if len(runs) > 1 else runs[0]
        table = NumberTable(
            np.empty(0),
            rows + self.first_line,
            {},
            self._texts(range(max(0, rows[0] - _KEPT_AS_WRITTEN), rows[0])),
            self._texts(range(rows[-1] + 1, min(self.rows, rows[-1] + _KEPT_AS_WRITTEN))),
            self._cells(rows[0]),
        )
        self._note_interruptions(table, runs, rows, is_break)
        table.values = self._gather(rows)
        for index in np.flatnonzero(np.isin(rows, list(self._words))):
            for column, word in self._words[rows[index]].items():
                if column not in table.words:
                    check_values((len(table.words) + 1) * len(rows))
                    table.words[column] = [""] * len(rows)
                table.words[column][index] = word
        return table

    def _numbers_among_headings(self, is_data: Any, is_break: Any, counts: Integers) -> list[int]:
        """Rows of numbers that are titles or settings: those just above the name of an axis that runs down.

        Short ones at the top, above an axis that runs across, are settings too.
        """
        found: list[int] = []
        for row in np.flatnonzero(is_break[1:-1] & is_data[:-2])[:_KEPT_AS_WRITTEN] + 1:
            run = np.flatnonzero(~is_data[max(0, row - _FEWEST_ROWS) : row][::-1])
            length = run[0] if len(run) else row
            if length <= _MOST_TITLE_ROWS and self._heads_an_axis(row, is_data, length):
                found += range(row - length, row)
        top = np.flatnonzero(is_data)[:_MOST_SETTINGS]
        wide = next((i for i, row in enumerate(top) if 2 * counts[row] > counts.max() >= _FEWEST_ROWS), 0)
        is_axis_row = 0 < wide < len(top) - 1 and _runs_one_way(self._row(top[wide])[1:])
        down = np.array([self._row(row)[0] for row in top[: wide + _FEWEST_ROWS]])
        if is_axis_row and (np.isnan(down[wide]) or not _runs_one_way(down)):
            found += top[:wide].tolist()
        return found

    def _heads_an_axis(self, row: int, is_data: Any, more_than: int) -> bool:
        named = [column for column, word in self._words[row].items() if names_an_axis(word)]
        below = row + np.flatnonzero(is_data[row : row + 2 * _FEWEST_ROWS])[:_FEWEST_ROWS]
        if not named or len(below) <= max(more_than, 3) or 2 * len(named) > len(self._row(below[0])) + 1:
            return False
        return _runs_one_way(np.array([self._row(other)[named[0] : named[0] + 1].sum() for other in below]))

    def _labelled_rows(self, counts: Integers) -> set[int]:
        """Where most rows have text in the same columns, those rows, even if one of their numbers is bad."""
        patterns = Counter(
            (tuple(words), counts[row]) for row, words in self._words.items() if counts[row] > 1
        )
        for (columns, count), rows in patterns.most_common(1):
            if rows > max((counts > 1).sum() / 2, 3):
                return {
                    row
                    for row, words in self._words.items()
                    if 0 <= count - counts[row] <= 1
                    and words.keys() >= set(columns)
                    and len(words) <= len(columns) + 1
                }
        return set()

    def _row(self, row: int) -> Floats:
        index = bisect_right(self._starts, row) - 1
        return self._blocks[index][row - self._starts[index]]

    def _leading_words(self, row: int) -> bool:
        return bool(np.isnan(self._row(row)[: min(self._words[row])]).all())

    def _cells(self, row: int) -> list[str]:
        words = self._words.get(row, {})
        return self._written.get(row) or [words.get(i) or _as_text(v) for i, v in enumerate(self._row(row))]

    def _texts(self, rows: range) -> list[list[str]]:
        return [cells for cells in map(self._cells, rows) if any(cells)]

    def _runs(self, is_data: Any, is_break: Any, counts: Integers) -> list[Integers]:
        """The stretches of data between lines of text, less the stray numbers of headers and footers."""
        rows = np.flatnonzero(is_data)
        if len(rows) < 2:
            raise NoTable(Diagnostic("no_table"))
        runs = np.split(rows, np.unique(np.searchsorted(rows, np.flatnonzero(is_break))))
        runs = [run for run in runs if len(run)]
        main = max(runs, key=lambda run: counts[run].sum())
        width = counts[main].max()
        step = np.nanmax([0, *np.abs(np.diff([self._row(row)[:1].sum() for row in main[:20]]))])

        kept: list[bool] = []

        def is_in_order(row: int) -> bool:
            steps = np.diff(self._row(row)[~np.isnan(self._row(row))])
            return bool(max(np.mean(steps > 0), np.mean(steps < 0)) > 0.85)

        def belongs(run: Integers) -> bool:
            if run is main or (counts[run].max() == width and len(run) >= min(_FEWEST_ROWS, len(main))):
                return True
            if counts[run].max() >= _FEWEST_ROWS and run[0] > main[0]:  # spectra in rows go on
                return bool(counts[run].max() >= width - 3)
            if counts[run].max() >= _FEWEST_ROWS:  # an axis in a row, but not a setting for each column
                fewest = min(width / 2, width - 3) if len(run) == 1 else width - 3
                return bool(counts[run].max() >= fewest) and (any(kept) or is_in_order(run[0]))
            ends = (run[-1], main[0]) if run[0] < main[0] else (main[-1], run[0])
            gap = abs(self._row(ends[1])[0] - self._row(ends[0])[0])
            return bool(counts[run].max() == width and 0 < gap <= 2.5 * step and ends[1] - ends[0] < 5)

        for run in runs:
            kept.append(belongs(run))
            if not kept[-1] and sum(row not in self._words for row in run[:100]) >= 2 * _FEWEST_ROWS:
                warn(Diagnostic("lines_of_another_table", lines=run + self.first_line))
        return list(compress(runs, kept))

    def _with_sparse_rows(self, run: Integers, counts: Integers) -> Integers:
        """Add the rows with only one number that belong to the data: a gap, or damage to report."""
        width = len(self._row(run[-1]))

        def padded(row: int) -> Floats:
            return np.concatenate([self._row(row), np.full(width, np.nan)])[:width]

        def is_next(x: float, neighbours: Floats) -> bool:
            return len(neighbours) > 1 and 0.5 < (x - neighbours[0, 0]) / -np.diff(neighbours[:2, 0])[0] < 2

        def continues(row: int, inwards: Integers) -> bool:
            if not 0 <= row < self.rows or counts[row] != 1 or len(self._row(row)) > width + 1:
                return False
            word = self._words[row][min(self._words[row])] if row in self._words else ""
            is_leading = bool(word) and self._leading_words(row)
            if is_leading and _COMMENT.match(word):
                return False
            values, neighbours = padded(row), np.array([padded(other) for other in inwards[:10]])
            if is_leading and not re.search(r"\d[.,]\d", word):  # "about 1600" may be a position, "Run 2" not
                written = [float(digits) for digits in re.findall(r"\d{1,9}", word[:40])]
                return any(is_next(x, neighbours) for x in written) and continues_data(values, neighbours)
            return (
                continues_data(values, neighbours) if np.isnan(values[0]) else is_next(values[0], neighbours)
            )

        inner = run[0] + np.flatnonzero(counts[run[0] : run[-1]] == 1)
        sparse = [row for row in inner if not (row in self._words and self._leading_words(row))]
        run = np.union1d(run, sparse) if sparse else run
        edges = []
        for inwards, outwards in ((run[:10], -1), (run[::-1][:10], 1)):
            while continues(inwards[0] + outwards, inwards):
                inwards = np.concatenate([[inwards[0] + outwards], inwards[:9]])
                edges.append(inwards[0])
        return np.union1d(run, edges) if edges else run

    def _note_interruptions(
        self, table: NumberTable, runs: list[Integers], rows: Integers, is_break: Any
    ) -> None:
        """Text between stretches of data titles the next spectrum or, within one, is reported."""
        interruptions: list[int] = []
        for before, after in pairwise(runs):
            between = before[-1] + np.flatnonzero(is_break[before[-1] : after[0]])
            novel = [row for row in between if self._cells(row) not in table.above]
            table.between[int(np.searchsorted(rows, after[0]))] = [self._cells(row) for row in between[:20]]
            if not novel or len(before) < 2:
                continue
            older, old, new = (self._row(row)[0] for row in (before[-2], before[-1], after[0]))
            if (new - old) * (old - older) < 0:
                table.titles[int(np.searchsorted(rows, after[0]))] = " ".join(
                    filter(None, self._cells(novel[0]))
                )
            else:
                interruptions += novel
        if interruptions:
            text = " ".join(filter(None, self._cells(interruptions[0])))
            warn(Diagnostic("lines_of_text", lines=np.add(interruptions, self.first_line), text=text[:60]))

    def _gather(self, rows: Integers) -> Floats:
        """Move the rows into one array, letting go of each block on the way."""
        edges = np.searchsorted(rows, [*self._starts, self.rows])
        used = [index for index in range(len(self._blocks)) if edges[index + 1] > edges[index]]
        width = max(self._blocks[index].shape[1] for index in used)
        # A table that is nearly all padding comes from one runaway line.
        check_values(len(rows) * width, max(50 * self._size, 1_000_000))
        check_values(len(rows) * width)
        values = np.empty((len(rows), width))
        for index in used:
            block, self._blocks[index] = self._blocks[index], None
            span = slice(edges[index], edges[index + 1])
            is_whole = span.stop - span.start == len(block)
            values[span, : block.shape[1]] = block if is_whole else block[rows[span] - self._starts[index]]
            values[span, block.shape[1] :] = np.nan
        return values


def _runs_one_way(values: Floats) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool(len(steps) > 1 and ((steps > 0).all() or (steps < 0).all()))


def _as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.strip("\0").strip().strip("\ufeff\0"))
    return "" if math.isnan(cell) else f"{cell:.12g}"
