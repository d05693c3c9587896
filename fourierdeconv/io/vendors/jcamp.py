"""JCAMP-DX: plain and compressed tables (AFFN, PAC, SQZ, DIF, DUP), point lists and linked blocks."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ..assemble import Spectra
from ..decoding import decoded, lines_of
from ..foreign import unsupported
from ..limits import MAX_JCAMP_VALUES, Damaged, Unreadable, check_values
from ..source import ReadOptions, Source
from ..vocabulary import apodization_attrs, resolution_attrs, stated_quantity, unit_in
from ..written_units import written_unit
from .opus import PATH_PER_RESOLUTION

_TABLES = ("XYDATA", "XYPOINTS")
_FEW_POINTS, _FEWEST_STEPS = 100, 15
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_PLAIN = re.compile(rf"{_NUMBER}(?:[eE][-+]?\d+)?|\?")
_COMPRESSED = re.compile(rf"{_NUMBER}|[@A-Za-s%]\d*\.?\d*|\?")
# E and e are digits in a compressed table, and begin an exponent in a plain one.
_SURELY_COMPRESSED = r"[@%A-DF-Za-df-s]|(?<![\d.])[eE]"
_SQUEEZED = {
    **{c: str(i) for i, c in enumerate("@ABCDEFGHI")},
    **{c: f"-{i}" for i, c in enumerate("abcdefghi", 1)},
}
_DIFFERENCE = {
    **{c: str(i) for i, c in enumerate("%JKLMNOPQR")},
    **{c: f"-{i}" for i, c in enumerate("jklmnopqr", 1)},
}
_REPEAT = {c: str(i) for i, c in enumerate("STUVWXYZs", 1)}


@dataclass
class _Block:
    """The labelled records of one block. Each is a list of its lines."""

    records: dict[str, list[str]] = field(default_factory=dict)
    is_closed: bool = False

    def text(self, label: str) -> str:
        return " ".join(self.records.get(label, ())).strip()

    def number(self, label: str, default: float | None = None) -> float:
        found = _PLAIN.match(self.text(label).replace(",", "."))
        value = float(found[0]) if found and found[0] != "?" else None if self.text(label) else default
        if value is None or not math.isfinite(value):
            raise Unreadable(f"its ##{label}= is missing or no number")
        return value


def is_jcamp(opening: str) -> bool:
    """RRUFF's text files have ## labels too, but not these."""
    return bool(
        re.search(
            r"(^|[\r\n])\s*##\s*(JCAMP.?DX|XY.?DATA|XY.?POINTS|PEAK.?TABLE)\s*=", opening, re.IGNORECASE
        )
    )


def read_jcamp(source: Source, encoding: str, options: ReadOptions) -> list[Spectra]:
    parts: list[Spectra] = []
    peak_tables: list[_Block] = []
    room = MAX_JCAMP_VALUES
    with decoded(source, encoding) as text:
        for block in _blocks(lines_of(text)):
            if label := next((label for label in _TABLES if label in block.records), None):
                parts.append(_spectrum(block, label, room))
                room -= parts[-1].y.size
            elif re.sub(r"\W", "", "".join(block.records.get("PEAKTABLE", [])[:1])) == "XYXY":
                peak_tables.append(block)
    # Some programs write whole spectra as peak tables. Real peaks never follow each other in even steps.
    for block in [] if parts else peak_tables:
        part = _spectrum(block, "PEAKTABLE", room)
        room -= part.y.size
        steps = np.diff(part.x)
        if len(steps) >= _FEWEST_STEPS and np.mean(np.abs(np.diff(steps)) <= 0.5 * np.abs(steps[1:])) > 0.95:
            parts.append(part)
    if not parts:
        raise unsupported(
            "a JCAMP-DX file with only a list of peaks or NTUPLES", "Export the spectrum as text"
        )
    return parts


def _blocks(lines: Iterable[str]) -> Iterator[_Block]:
    open_blocks: list[_Block] = []
    record: list[str] = []
    for line in lines:
        line = line.partition("$$")[0].strip(" \t\n\0\x1a\xa0\ufeff")
        if not line.startswith("##"):
            record += [line] if line else []
            continue
        label, _, value = line[2:].partition("=")
        label, record = re.sub(r"[\s/_-]", "", label).upper(), [value.strip()]
        if label == "END":
            if open_blocks:
                yield _Block(open_blocks.pop().records, is_closed=True)
            continue
        if not open_blocks or (label == "TITLE" and "TITLE" in open_blocks[-1].records):
            open_blocks.append(_Block())
        open_blocks[-1].records[label] = record
    for block in open_blocks:
        is_link = "LINK" in block.text("DATATYPE").upper()
        if is_link or ("NPOINTS" not in block.records) or not block.records.keys() & set(_TABLES):
            raise Damaged("it is cut short: its ##END= is missing")
        yield block  # its number of points will show whether it is complete


def _spectrum(block: _Block, label: str, room: int) -> Spectra:
    form, *lines = block.records[label]
    lines = _with_decimal_points(block, lines, "++" in form)
    if "++" in form:
        x, y = _even_table(block, lines, room)
    else:
        values = [_plain(token) for line in lines for token in _tokens(line, _PLAIN)]
        check_values(len(values) / 2, room)
        _check_count(block, len(values) / 2, block.number("NPOINTS", len(values) // 2))
        x, y = np.array(values[::2]) * block.number("XFACTOR", 1), np.array(values[1::2])
    stated = block.text("XUNITS")
    is_open = not stated or "ARBITRARY" in stated.upper()
    unit = (
        None
        if is_open
        else written_unit(stated, x, is_all_unit=True).unit or unit_in(stated) or stated.lower()
    )
    is_ours = "$QUANTITY" in block.records  # left empty, it says that the quantity is unknown
    quantity = block.text("$QUANTITY") or None if is_ours else stated_quantity(block.text("YUNITS"))
    y = y * block.number("YFACTOR", 1)
    return Spectra(x, y, unit, quantity, [block.text("TITLE")], attrs=_instrument(block))


def _with_decimal_points(block: _Block, lines: list[str], is_even: bool) -> list[str]:
    """The standard has commas between numbers only, but some programs write their country's decimal mark."""
    text = "\n".join(lines)
    if "." in text or not re.search(r"\d,\d", text):
        return lines
    pointed = re.sub(r"(\d+),(\d+)", r"\1.\2", text)

    def count(table: str) -> float:
        numbers = len(_PLAIN.findall(table))
        return numbers - len(lines) if is_even else numbers / 2

    if re.search(_SURELY_COMPRESSED, text):
        is_decimal = True
    elif "NPOINTS" in block.records:
        is_decimal = abs(count(pointed) - block.number("NPOINTS")) < abs(
            count(text) - block.number("NPOINTS")
        )
    else:
        is_decimal = any("," in block.text(label) for label in ("FIRSTX", "LASTX", "FIRSTY", "XFACTOR"))
        if not is_decimal and (found := re.search(r"\d+,\d+,?[ \t;]+[-+]?\d+,\d+", text)):
            raise Unreadable(f"the commas in {found[0][:30]!r} may be decimal marks, and no ##NPOINTS= tells")
    return pointed.split("\n") if is_decimal else lines


def _instrument(block: _Block) -> dict[str, Any]:
    attrs = {**resolution_attrs(block.text("RESOLUTION")), **apodization_attrs(block.text("$APODIZATION"))}
    if block.number("$MAXOPD", 0) > 0:
        attrs["max_opd"] = block.number("$MAXOPD")
    elif {"resolution", "apodization"} <= attrs.keys() and "bruker" in block.text("ORIGIN").lower():
        attrs["max_opd"] = PATH_PER_RESOLUTION / block.number("RESOLUTION")
    return attrs


def _check_count(block: _Block, found: float, stated: float) -> None:
    if found != stated:
        raise Damaged(
            f"it is cut short or damaged: {block.text('TITLE')[:40]!r} has {found:g} points, "
            f"and its ##NPOINTS= says {stated:g}"
        )


def _tokens(line: str, pattern: re.Pattern[str]) -> list[str]:
    if pattern.sub("", line).strip(" \t,;"):
        raise Unreadable(f"its table has a line that is not data: {line[:40]!r}")
    return pattern.findall(line)


def _plain(token: str) -> float:
    return math.nan if token == "?" else float(token)


def _even_table(block: _Block, lines: list[str], room: int) -> tuple[Floats, Floats]:
    """Lines of a position and the values that follow it."""
    count = int(block.number("NPOINTS"))
    check_values(count, room)
    is_compressed = any(re.search(_SURELY_COMPRESSED, line) for line in lines) or (
        abs(sum(len(_PLAIN.findall(line)) - 1 for line in lines) - count) > (count > _FEW_POINTS)
    )
    if is_compressed:
        values, starts = _compressed_values(block, lines, count)
    else:
        rows = [_tokens(line, _PLAIN)[1:] for line in lines]
        values = np.array([_plain(token) for row in rows for token in row])
        starts = np.cumsum([0, *map(len, rows)])[:-1]
    if block.is_closed and count > _FEW_POINTS and abs(len(values) - count) == 1:
        warn(Diagnostic("point_count_off_by_one", title=block.text("TITLE"), found=len(values), stated=count))
    else:
        _check_count(block, len(values), count)
    x = np.linspace(block.number("FIRSTX"), block.number("LASTX"), len(values))
    pattern = _COMPRESSED if is_compressed else _PLAIN
    written = [found[0] if (found := pattern.match(line)) else "" for line in lines]
    return _checked_axis(block, x, written, starts), values


def _checked_axis(block: _Block, x: Floats, written: list[str], starts: Integers) -> Floats:
    """Each line begins with the position of its first value, which must agree with the header's axis."""
    lines = [i for i, text in enumerate(written) if starts[i] < len(x) and re.match(_NUMBER, text)]
    if len(lines) < 2 or len(x) < 2:
        return x
    factor, at = block.number("XFACTOR", 1) or 1, starts[lines]
    stated = np.array([float(written[i]) for i in lines]) * factor
    rounding = abs(factor) / 10 ** min(max(len(written[i].partition(".")[2]) for i in lines), 15)
    # Programs differ on whether a line that repeats the last value starts at that value or at the next.
    slack = 1.01 * abs(x[1] - x[0]) + rounding
    steps = np.diff(stated) * np.sign(x[-1] - x[0])
    if len(lines) == len(x) and (steps > 0).all() and np.abs(stated - x)[[0, -1]].max() <= slack:
        return x if np.abs(stated - x).max() <= rounding else stated  # every point has its own position
    scale = np.ptp(x[at]) / np.ptp(stated)  # some leave the factor out of these
    if np.abs(stated - x[at]).max() <= slack or (
        not 0.9 < scale < 1.1 and np.abs(scale * stated - x[at]).max() <= slack + scale * rounding
    ):
        return x
    numbers = np.round(stated / factor, 6)
    if any(np.isin(count - numbers, (-1, 0, 1)).all() for count in (at, len(x) - at)):
        return x  # the lines only count the points, up or down
    first = int(np.argmax(np.abs(stated - x[at]) > slack))
    clash: dict[str, Any] = {
        "title": block.text("TITLE")[:40],
        "found": stated[first],
        "stated": x[at[first]],
    }
    if (steps < 0).any() and (steps > 0).any():
        raise Unreadable(Diagnostic("lines_out_of_order", **clash))
    spacing = np.diff(stated) / np.maximum(np.diff(at), 1)
    is_smooth = len(lines) > 2 and spacing.all() and (np.abs(spacing[1:] / spacing[:-1] - 1) < 0.25).all()
    if is_smooth and abs(stated[0] - x[at[0]]) <= slack:  # an uneven axis, which the header cannot describe
        warn(Diagnostic("axis_follows_lines", **clash))
        return np.interp(
            np.arange(len(x)), [*at, len(x)], [*stated, stated[-1] + spacing[-1] * (len(x) - at[-1])]
        )
    warn(Diagnostic("axis_contradicted", **clash))
    return x


def _compressed_values(block: _Block, lines: list[str], count: int) -> tuple[Floats, Integers]:
    """The values, and the index at which each line starts.

    After a difference, the next line repeats the last value as a check, unless that was left out.
    """
    expanded = array("d")
    checks, starts, is_check = [], [], False
    for line in lines:
        row, ends_in_difference = _expand(_tokens(line, _COMPRESSED)[1:], count + len(lines) - len(expanded))
        checks += [len(expanded)] if is_check and row else []
        starts.append(len(expanded))
        expanded += row
        is_check = ends_in_difference
    values = np.array(expanded)
    # Some programs write a zero as the closing check.
    failed = sum(not math.isclose(values[at], values[at - 1]) for at in checks if at < len(values) - 1)
    if len(values) == count and failed > len(checks) / 2:
        return values, np.array(starts)
    if failed and len(values) - len(checks) == count:
        warn(Diagnostic("check_values_differ", count=failed, title=block.text("TITLE")))
    return np.delete(values, checks), np.array(starts) - np.searchsorted(checks, starts, "right")


def _expand(tokens: list[str], most: int) -> tuple["array[float]", bool]:
    row = array("d")
    step: float | None = None
    for token in tokens:
        lead, rest = token[0], token[1:]
        if not row and (lead in _DIFFERENCE or lead in _REPEAT):
            raise Damaged("it is damaged: a line of its table has no starting value")
        if lead in _REPEAT:
            repeats = float(_REPEAT[lead] + rest) - 1
            if len(row) + repeats > most:
                raise Damaged("it is damaged: its table has more points than its ##NPOINTS= says")
            last = row[-1]
            row.extend(last + (step or 0) * times for times in range(1, int(repeats) + 1))
        elif lead in _DIFFERENCE:
            step = float(_DIFFERENCE[lead] + rest)
            row.append(row[-1] + step)
        else:
            step = None
            row.append(_plain(_SQUEEZED.get(lead, lead) + rest))
    return row, step is not None
