"""Delimited text, as instruments export it and as people save it."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import islice
from typing import IO, Any, NamedTuple

import pandas as pd

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ..assemble import Spectra
from ..decoding import decoded, line_from, lines_of
from ..limits import Unreadable
from ..source import ReadOptions, Source
from .cells import Sheet, number
from .layout import arrange
from .long_map import fold_map

_DELIMITERS = ("\t", ";", ",", "|", " ")
_CHUNK = 1 << 21
_LARGE_FILE = 2 * _CHUNK
_ROWS_AT_ONCE = 1 << 14
_FEW_CHARACTERS = 500
_NARROW = 20
_SAMPLE_LINES, _SAMPLE_REACH = 60, 10_000
_SAMPLE_CHARACTERS = 200
_EITHER_MARK = (("decimal", "."), ("decimal", ","))


class Dialect(NamedTuple):
    delimiter: str
    decimal: str

    def split(self, line: str) -> list[str]:
        if self.delimiter == " ":
            line = line.replace("\t", " ").strip()
            if "  " in line and line[0].isalpha():  # aligned headings may be several words each
                names = re.split(" {2,}", line)
                if all(re.match(r"[^\W\d]", name) for name in names):
                    return names
        if '"' in line:
            with suppress(csv.Error):
                return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        if self == (",", ","):
            line = re.sub(r"(?<![^,])(\s*[-+]?\d+),(\d+(?:[eE][-+]?\d+)?)(?![^,])", "\\1\0\\2", line)
            return [cell.replace("\0", ",") for cell in line.split(",")]
        return line.split(None if self.delimiter == " " else self.delimiter)


def read_text(source: Source, encoding: str, options: ReadOptions) -> list[Spectra]:
    parts = None
    if source.size > _LARGE_FILE:
        with (
            suppress(ValueError, Unreadable),
            _opening(source, encoding, options) as (sheet, rest, dialect),
        ):
            if 3 <= sheet.last_width <= 5 and dialect != (",", ","):
                with _read_csv(rest, dialect, na_filter=False, chunksize=_ROWS_AT_ONCE) as tables:
                    folded = fold_map(sheet.table(), (table.to_numpy() for table in tables), options)
                parts = folded and [folded]
    if not parts:
        with _opening(source, encoding, options) as (sheet, rest, dialect):
            if sheet.has_numbers:  # a long document is refused by its opening
                _add_chunks(sheet, _chunks(rest), dialect)
        parts = arrange(sheet.table(), options)
    for part in parts:
        is_guess = not options.encoding and not encoding.startswith("utf")
        if is_guess and not "".join(part.labels or ()).isascii():
            part.attrs["encoding_guessed"] = encoding
    return parts


@contextmanager
def _opening(source: Source, encoding: str, options: ReadOptions) -> Iterator[tuple[Sheet, IO[str], Dialect]]:
    """A sheet with the file's first lines in it, the lines still to come, and how they are written."""
    with decoded(source, encoding) as text:
        for _ in islice(lines_of(text), options.skip_rows):
            pass
        sheet, lines = Sheet(options.skip_rows + 1), next(_chunks(text), "")
        dialect = find_dialect(lines, options)
        add_lines(sheet, lines, dialect)
        yield sheet, text, dialect


def _chunks(text: IO[str]) -> Iterator[str]:
    """Whole lines, many at a time."""
    while chunk := text.read(_CHUNK):
        chunk += line_from(text, begun=len(chunk) - 1 - chunk.rfind("\n"))
        if '"' in chunk:  # a spreadsheet quotes a heading that has a line break in it
            chunk = re.sub(
                r'(?<![^\n,;\t])"[^"]{0,300}"(?![^\n,;\t])', lambda m: m[0].replace("\n", " "), chunk
            )
        yield chunk.removesuffix("\n")


def _add_chunks(sheet: Sheet, chunks: Iterator[str], dialect: Dialect) -> None:
    """Parse in two threads, as pandas allows, while the next lines are read."""

    def parse(lines: str) -> Floats | str:
        try:
            return _plain_numbers(lines, dialect) if len(lines) > _FEW_CHARACTERS else lines
        except ValueError:
            return lines

    with ThreadPoolExecutor(2) as pool:
        waiting = deque(pool.submit(parse, chunk) for chunk in islice(chunks, 2))
        while waiting:
            waiting.extend(pool.submit(parse, chunk) for chunk in islice(chunks, 1))
            if isinstance(parsed := waiting.popleft().result(), str):
                add_lines(sheet, parsed, dialect)
            else:
                sheet.add_numbers(parsed)


def add_lines(sheet: Sheet, text: str, dialect: Dialect) -> None:
    """Parse in C wherever the lines hold only numbers, and cell by cell around the rest."""
    if sheet.rows and len(text) > _FEW_CHARACTERS:
        with suppress(ValueError):
            sheet.add_numbers(_plain_numbers(text, dialect))
            return
    lines = text.split("\n")
    if len(lines) == 1 or len(text) <= 4 * _FEW_CHARACTERS or (sheet.rows and _has_names(lines, dialect)):
        sheet.add_rows([dialect.split(line) for line in lines], dialect.decimal)
        return
    size = -(-len(lines) // 8)
    for start in range(0, len(lines), size):
        add_lines(sheet, "\n".join(lines[start : start + size]), dialect)


def _has_names(lines: list[str], dialect: Dialect) -> bool:
    """Whether text is in every line, so that there is no stretch of plain numbers to look for."""
    return all(_has_text(line, dialect) for line in lines[:: -(-len(lines) // 8)])


def _has_text(line: str, dialect: Dialect) -> bool:
    return any(number(cell, dialect.decimal) is None for cell in dialect.split(_shortened(line)))


def _plain_numbers(text: str, dialect: Dialect) -> Floats:
    """Lines of numbers and empty cells. Anything else raises ValueError."""
    delimiter, first = dialect.delimiter, text[: text.find("\n")]
    if dialect == (",", ",") or "\0" in text or _has_text(first, dialect):  # pandas would take True for 1
        raise ValueError("not plain numbers")
    width = first.count(delimiter) + 1
    # pandas spends time on every column, so a wide table is parsed as one long column.
    is_wide = width > _NARROW and delimiter != " "
    if is_wide:
        if any(line.count(delimiter) + 1 != width for line in text.split("\n")):
            raise ValueError("lines of different lengths")
        text = "0\n" + text.replace(delimiter, "\n")
    gaps = {"skip_blank_lines": False, "keep_default_na": False, "na_values": ["", "nan", "NaN"]}
    values = _read_csv(io.BytesIO(f"{text}\n".encode()), dialect, low_memory=False, **gaps).to_numpy(
        copy=True
    )
    return values[1:].reshape(-1, width) if is_wide else values


def _read_csv(file: IO[Any], dialect: Dialect, **options: Any) -> Any:
    return pd.read_csv(
        file,
        sep=r"\s+" if dialect.delimiter == " " else dialect.delimiter,
        decimal=dialect.decimal,
        header=None,
        dtype=float,
        engine="c",
        quoting=csv.QUOTE_NONE,
        **options,
    )


def find_dialect(text: str, options: ReadOptions) -> Dialect:
    """The delimiter and the decimal mark under which the most lines are rows of numbers."""
    filled = [line for line in text.split("\n", _SAMPLE_REACH)[:_SAMPLE_REACH] if re.search(r"\d", line)]
    sample = [_shortened(line) for line in filled[:: max(1, len(filled) // _SAMPLE_LINES)]]
    delimiters = [options.delimiter] if options.delimiter else _DELIMITERS
    marks = [options.decimal] if options.decimal else [".", ","]
    scores = {Dialect(d, m): _score(sample, Dialect(d, m)) for d in delimiters for m in marks}
    if not options.decimal and not any('"' in line for line in sample[len(sample) // 2 :]):
        scores.pop(Dialect(",", ","), None)
    # One stray space in a cell must not outvote a tab or a comma.
    delimiter = next(d.delimiter for d, score in scores.items() if score >= 0.95 * max(scores.values()))
    best = max((d for d in scores if d.delimiter == delimiter), key=scores.__getitem__)
    if not options.decimal and scores[best]:
        _refuse_ambiguous_commas(sample, best, scores.get(Dialect(best.delimiter, ",")) == scores[best])
        _refuse_ambiguous_points(sample, best)
    return best


def _shortened(line: str) -> str:
    return line if len(line) <= _SAMPLE_CHARACTERS else re.sub(r"[^\t;, |]*$", "", line[:_SAMPLE_CHARACTERS])


def _score(sample: Sequence[str], dialect: Dialect) -> float:
    score = 0.0
    for line in sample:
        values = [number(cell, dialect.decimal) for cell in dialect.split(line)]
        count, words = sum(value is not None and value == value for value in values), values.count(None)
        score += count / (count + words) if count >= 2 else 0
    return score


def _refuse_ambiguous_points(sample: Sequence[str], dialect: Dialect) -> None:
    """A column that has 970 and 1.040, in a table where no number looks otherwise."""
    rows = [[cell.strip() for cell in dialect.split(line)] for line in sample]
    rows = [cells for cells in rows if len(cells) > 1 and None not in (number(c, ".") for c in cells)]
    if all(re.fullmatch(r"|-?(\d{1,3}|[1-9]\d{0,2}\.\d{3})", cell) for cells in rows for cell in cells):
        for column in zip(*rows, strict=False):
            grouped = next((cell for cell in column if "." in cell), None)
            if grouped and any(re.fullmatch(r"\d{3}", cell) for cell in column):
                raise Unreadable(
                    Diagnostic("ambiguous_mark", mark="point", cell=grouped, readings=_EITHER_MARK)
                )


def _refuse_ambiguous_commas(sample: Sequence[str], dialect: Dialect, is_tied: bool) -> None:
    rows = [dialect.split(line) for line in sample]
    rows = [cells for cells in rows if len(cells) > 1 and None not in (number(c, ".") for c in cells)]
    grouped = next((cell for cells in rows for cell in cells if "," in cell), None)
    if is_tied and grouped and dialect.decimal == ".":
        raise Unreadable(
            Diagnostic("ambiguous_mark", mark="comma", cell=grouped.strip(), readings=_EITHER_MARK)
        )
    if dialect.delimiter == "," and rows and not any("." in cell for cells in rows for cell in cells):
        has_fraction = any(re.fullmatch(r"0\d+|-0", cell.strip()) for cells in rows for cell in cells)
        if has_fraction or all(len(cells) > 2 and cells[-2] == "0" for cells in rows):
            raise Unreadable(
                Diagnostic("ambiguous_commas", line=",".join(rows[-1][:4]), readings=_EITHER_MARK)
            )
