"""Tables with a row for each spectrum, whose axis is the first row or lies in the headings."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ..assemble import Spectra
from ..axis_unit import counts_points
from ..limits import NoTable, Unreadable
from ..source import ReadOptions
from ..vocabulary import fold, names_an_axis, position_name, unit_in
from .axis_columns import is_same_axis
from .cells import NumberTable, continues_data, number
from .columns import (
    SHORTEST_AXIS,
    Key,
    describe,
    is_axis,
    is_counter,
    is_smooth_axis,
    key_values,
    present,
    refuse_words,
)
from .headings import two_names
from .metadata import Metadata
from .preview import note_preview
from .role_names import hint_in
from .roles import KEYS

_NUMBERED = re.compile(r"(\D*?)(-?\d+(?:[._,]\d+)?)(\D*|\W*(?:cm\W{0,3}1|1/cm)\W?)")
_SPECTRAL_AFFIX = r"[\W_]*(x|c#|spc|wn|w|wave|band|abs|shift)[\W_]*"
_CONDITION = r"(.*[\s_])?(k|°?c|deg|m?s|sec|min|h|[mμu]m?ol|mm|%|[gmk]pa|m?v)[\W_]*|(t|temp|time|ph)[\W_]*"
_MOST_NAMED_ROWS = 50
_MOSTLY = 0.75


def with_axis_from_headings(table: NumberTable) -> tuple[NumberTable, str] | None:
    """Headings such as X1500 or "400 nm" as a first row of numbers, and what surrounded those numbers."""
    width = int((~np.isnan(table.values[-1])).sum())
    for cells in reversed(table.above[-3:]):
        affix, numbers = _numbered(cells)
        x = np.array(list(numbers.values()))
        if len(x) < max(SHORTEST_AXIS, width / 2) or not is_axis(x) or counts_points(x):
            continue
        if len(x) < _MOSTLY * (max(numbers) - min(numbers) + 1) or re.fullmatch(_CONDITION, fold(affix)):
            continue  # titles over pairs of columns, or the temperatures or times of a series
        is_spectral = bool(unit_in(affix) or re.fullmatch(_SPECTRAL_AFFIX, fold(affix)))
        shift = max(0, table.values.shape[1] - len(cells)) if 0 in numbers else 0  # no heading over row names
        for column, name in enumerate([""] * shift + list(cells[: table.values.shape[1] - shift])):
            down = table.values[:, column]
            if column - shift in numbers or not is_smooth_axis(down):
                continue
            if names_an_axis(name) and not (is_spectral and position_name(name)):
                return None
            is_key = is_counter(down) or hint_in(name) or (name and len(x) > len(down))
            if len(down) >= SHORTEST_AXIS and not is_key and not (is_spectral and name):
                return None
        if (not unit_in(affix) and x.max() < 100) or max(numbers) + shift >= table.values.shape[1]:
            return None
        top = np.full(table.values.shape[1], np.nan)
        top[np.array(list(numbers)) + shift] = x
        words = {column: ["", *words] for column, words in table.words.items()}
        lines = np.concatenate([table.lines[:1] - 1, table.lines])
        values = np.vstack([top, table.values])
        return replace(
            table, values=values, lines=lines, words=words, first_row=[""] * shift + list(cells)
        ), affix
    return None


def _numbered(cells: list[str]) -> tuple[str, dict[int, float]]:
    """The commonest text around a number, and those numbers by column."""
    groups: dict[str, dict[int, float]] = defaultdict(dict)
    for column, cell in enumerate(cells):
        # R writes -12.5 as X.12.5
        if found := _NUMBERED.fullmatch(re.sub(r"^X\.(?=\d)", "X-", cell[:60])):
            groups[f"{found[1]} {found[3]}".strip()][column] = float(re.sub("[_,]", ".", found[2]))
    affix, numbers = max(groups.items(), key=lambda group: len(group[1]), default=("", {}))
    is_hyphen = all(value < 0 for value in numbers.values())
    return affix, {column: -value for column, value in numbers.items()} if is_hyphen else numbers


def turned(table: NumberTable, options: ReadOptions) -> NumberTable | None:
    """Rows that are named as columns would be (pixel, wavelength, dark and so on), as columns."""
    if list(table.words) != [0] or len(table.values) > min(_MOST_NAMED_ROWS, table.values.shape[1]):
        return None
    names = table.words[0]
    axes = [
        name for name, row in zip(names, table.values, strict=True) if names_an_axis(name) and is_axis(row)
    ]
    has_roles = {"pixel", "dark", "raw", "error"} & set(map(hint_in, names)) or options.columns
    if not axes or not (len(axes) > 1 or has_roles or names[0] not in axes):
        return None
    values = table.values[:, 1:].T
    values = values[~np.isnan(values).all(axis=1)]
    lines = np.full(len(values), table.lines[0])
    return NumberTable(values, lines, {}, [names], table.below, [], is_turned=True)


def from_rows(table: NumberTable, metadata: Metadata, options: ReadOptions, affix: str = "") -> Spectra:
    """The axis is the first row. The columns before and after it hold names, times, places or conditions."""
    table = _with_one_axis_row(table)
    top, body, names = table.values[0].copy(), table.values[1:], list(table.first_row)
    filled: Any = ~np.isnan(body).all(axis=0)
    filled[list(table.words)] = True
    last_heading = max([*np.flatnonzero(~np.isnan(top)), *(c for c, name in enumerate(names) if name)])
    shift = int(np.flatnonzero(filled)[-1] - last_heading)
    if shift > 0 and not np.isnan(top[0]):  # the empty corner was left out
        top, names = np.roll(top, shift), [""] * shift + names
    elif top[0] == 0 and not is_smooth_axis(top):
        top[0], names[0] = np.nan, ""
    names += [""] * (len(top) - len(names))
    others = np.flatnonzero(filled & np.isnan(top)).tolist()
    keys = [Key(c, re.sub(r"^[a-zA-Z]{1,2}#", "", names[c]), key_values(table, c)[1:]) for c in others]
    keys = [key for key in keys if len(set(key.values)) > 1 or any(key.values)]
    _assign_roles(keys, metadata, table)
    roles = dict.fromkeys(np.flatnonzero(~np.isnan(top)).tolist(), "measurement")
    roles |= {key.column: key.role for key in keys}
    note_preview(table, roles, names.__getitem__, in_rows=True)
    roles |= _given_roles(roles, names, top, options)
    note_preview(table, roles, names.__getitem__, in_rows=True)
    on_axis = np.array([column for column, role in roles.items() if role == "measurement"])
    if len(on_axis) < 2:
        raise Unreadable("its first row is no axis")
    refuse_words(table, on_axis, first_row=1)
    unexplained = [key for key in keys if not {key.column, key.heading} & options.roles.keys()]
    if lost := [key for key in unexplained if _has_lost_its_position(key, on_axis, body)]:
        warn(
            Diagnostic(
                "column_without_position", columns=[k.column for k in lost], heading=lost[0].heading[:30]
            )
        )
    is_solid = on_axis[-1] - on_axis[0] + 1 == len(on_axis)
    part = Spectra(top[on_axis], body[:, slice(on_axis[0], on_axis[-1] + 1) if is_solid else on_axis])
    headings = [
        affix,
        *(key.heading for key in keys if names_an_axis(key.heading) and not position_name(key.heading)),
    ]
    for key in keys[:1]:
        if (both := two_names(key.heading)) and names_an_axis(both[1]):
            key.heading, headings = both[0], [both[1], *headings]
    metadata.describe_axis(part, list(filter(None, headings)))
    is_counted = counts_points(part.x) or counts_points(part.x, on_axis[0] + 1)
    if is_counted and not (part.unit or options.unit or options.layout):
        raise NoTable(Diagnostic("axis_counts_columns"))
    known = {key.column: key for key in keys}
    keys = [known.get(c) or Key(c, names[c], body[:, c]) for c, role in sorted(roles.items()) if role in KEYS]
    describe(part, [replace(key, role=roles[key.column]) for key in keys])
    return part


def _with_one_axis_row(table: NumberTable) -> NumberTable:
    """Without the rows that give the axis again, in another unit or above a further block, or count it.

    Of two rows at the top, the one that names its unit is kept.
    """
    if len(table.values) < 3 or len(present(table.values[0])) < SHORTEST_AXIS:
        return table
    on_axis = ~np.isnan(table.values[0]) & ~np.isnan(table.values[1])
    on_axis[0] &= table.values[0, 0] != 0
    top, second = table.values[:2, on_axis]
    names = [" ".join(words[row] for words in table.words.values()) for row in (0, 1)]
    kept = np.ones(len(table.values), dtype=bool)
    if counts_points(top) and (unit_in(names[1]) or (is_smooth_axis(second, 3) and not names[1].strip())):
        kept[0] = bool(unit_in(names[0]))
    elif is_same_axis(top, second) or (len(second) >= SHORTEST_AXIS and counts_points(second)):
        kept[int(bool(unit_in(names[0]) or not unit_in(names[1])))] = False
    for row in 1 + np.flatnonzero((table.values[1:, on_axis.nonzero()[0][-1:]] == top[-1:]).any(axis=1)):
        kept[row] &= not (kept[0] and np.array_equal(table.values[row, on_axis], top))
    return table if kept.all() else table.with_rows(np.flatnonzero(kept))


def _has_lost_its_position(key: Key, on_axis: Any, body: Floats) -> bool:
    """A column within the axis, or one at its end whose heading is spoilt or whose values go on."""
    if not key.is_numeric or key.column not in range(on_axis[0] - 1, on_axis[-1] + 2):
        return False
    if on_axis[0] < key.column < on_axis[-1]:
        return True
    if key.heading:
        return number(key.heading.split()[-1], ".") is not None
    inwards = on_axis[:10] if key.column < on_axis[0] else on_axis[::-1][:10]
    return not is_counter(key.values[:100]) and continues_data(key.values[:100], body[:100, inwards].T)


def _assign_roles(keys: list[Key], metadata: Metadata, table: NumberTable) -> None:
    """A heading says what a column is; else the settings above do; else their number is the only clue."""
    unnamed = [key for key in keys if key.is_numeric and not key.heading]
    stated = metadata.places or (["x", "y"] if metadata.is_labspec and len(unnamed) == 2 else [])
    if len(stated) == len(unnamed):  # LabSpec writes its last axis first
        for key, heading in zip(unnamed, reversed(stated), strict=True):
            key.heading = heading
    elif len(unnamed) == sum(key.is_numeric for key in keys) == 1:
        is_timed = any("time" in fold(cells[0]) for cells in table.above)
        if is_timed and is_axis(unnamed[0].values) and unnamed[0].values[0] >= 0:
            unnamed[0].heading = "time"
    for key in keys:
        is_place = hint_in(key.heading) == "position" or (not key.heading and len(unnamed) > 1)
        key.role = "label" if not key.is_numeric else "position" if is_place else "condition"


def _given_roles(roles: dict[int, str], names: list[str], top: Any, options: ReadOptions) -> dict[int, str]:
    if options.columns not in (None, "all"):
        raise Unreadable(
            "its spectra lie in rows, so there are no columns to choose among. Read all, and select"
        )
    given: dict[int, str] = {}
    for wanted, role in options.roles.items():
        if not (found := [column for column in roles if wanted in (column, names[column])]):
            raise Unreadable(
                Diagnostic(
                    "no_such_column",
                    wanted=wanted,
                    argument="roles",
                    columns=[(c, names[c]) for c in sorted(roles)],
                )
            )
        if role == "measurement" and np.isnan(top[found]).any():
            raise Unreadable(f"column {wanted!r} has no position on the axis, so it cannot be a measurement")
        given |= dict.fromkeys(found, role)
    return given
