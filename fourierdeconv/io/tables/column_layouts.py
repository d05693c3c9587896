"""Tables whose axis runs down a column: side by side, as x,y pairs, or one spectrum below another."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ..assemble import Spectra
from ..limits import NoTable, Unreadable
from ..source import ReadOptions
from ..vocabulary import quantity_among
from .axis_columns import is_shift_of
from .column_table import ColumnTable
from .columns import Key, describe, is_axis, key_values, refuse_words
from .headings import label_and_quantity, places_in, title_in
from .preview import note_preview
from .roles import KEYS, find_roles, given_roles

_MOST_LISTED = 12
_LIST_OF_NAMES = r"(?i)#?(labels?|names?|samples?( names?)?|titles?):?"


def from_columns(table: ColumnTable, options: ReadOptions) -> list[Spectra]:
    given = given_roles(table, options)
    roles = find_roles(table, given, options)
    note_preview(table.table, roles, lambda column: " ".join(table.names(column)[-2:]))
    axes, measured = ([c for c in roles if roles[c] == role] for role in ("axis", "measurement"))
    for column in set(axes + measured) & set(table.textual):
        raise Unreadable(f"{table.title(column)!r} holds text, so it cannot be the {roles[column]}")
    refuse_words(table.table, axes + measured)
    if not axes:
        raise NoTable(_without_axis(table, roles))
    is_vouched_for = axes[0] in given or table.is_named_axis(axes[0])
    if not is_vouched_for and _names_each_row(table):
        raise NoTable(Diagnostic("sample_sheet"))
    if not measured:
        raise Unreadable(Diagnostic("no_intensities"))
    keys = [
        Key(c, table.name(c), key_values(table.table, c), role) for c, role in roles.items() if role in KEYS
    ]
    parts: list[Spectra] = []
    if len(axes) == 1 and (
        options.layout == "long" or not (options.layout or is_axis(table.values(axes[0])))
    ):
        parts, used = _one_after_another(table, axes[0], measured, keys)
    if not parts:
        parts, used = _side_by_side(table, axes, measured, keys)
    for part in parts:  # no program writes its pixel numbers last
        part.may_count = axes[0] in given or (is_vouched_for and axes[0] > measured[-1])
    _report_lines_without_position(table, axes, measured)
    _report_set_aside(
        table, parts, {c: roles[c] for c in roles.keys() - {*axes, *measured, *used}}, given, options
    )
    return parts


def _without_axis(table: ColumnTable, roles: dict[int, str]) -> Diagnostic:
    if _names_each_row(table):
        return Diagnostic("sample_sheet")
    for column in table.numeric[:1]:
        hint = table.hint(column) if is_axis(table.values(column)) else None
        if hint == "pixel":
            return Diagnostic("uncalibrated_axis")
        if (roles[column] != "measurement" or hint) and table.name(column):
            return Diagnostic("no_spectral_axis", title=table.title(column))
    return Diagnostic("no_axis")


def _names_each_row(table: ColumnTable) -> bool:
    """Whether a first column of text has a name of its own for nearly every row, as in a sample sheet."""
    first = table.filled[0]
    names = table.table.words[first] if first in table.textual and table.headings else []
    return len(set(names)) > 0.8 * len(table.table.values)


def _owners(axes: list[int], measured: list[int]) -> dict[int, list[int]]:
    """The measurements of each axis: those after it, or before it where the table begins with one."""
    is_before = measured[0] < axes[0] and measured[-1] < axes[-1]
    places = np.clip(np.searchsorted(axes, measured) - (not is_before), 0, len(axes) - 1)
    owners = defaultdict(list)
    for place, column in zip(places, measured, strict=True):
        owners[axes[place]].append(column)
    return owners


def _side_by_side(
    table: ColumnTable, axes: list[int], measured: list[int], keys: list[Key]
) -> tuple[list[Spectra], list[int]]:
    """The spectra, and the columns that became coordinates because they hold one value throughout."""
    parts = [_part(table, axis, columns) for axis, columns in _owners(axes, measured).items()]
    fixed = [key for key in keys if len(axes) == 1 and (key.values == key.values[0]).all()]
    if len(measured) == 1 and any(key.role == "label" for key in fixed) and not any(parts[0].labels or ()):
        parts[0].labels = None
    repeated = [Key(k.column, k.heading, np.repeat(k.values[:1], len(measured)), k.role) for k in fixed]
    describe(parts[0], repeated, may_label=False)
    return parts, [key.column for key in fixed]


def _part(table: ColumnTable, axis: int, columns: list[int], rows: Any = slice(None)) -> Spectra:
    if table.name(axis) == "opd (cm)":  # as export writes it
        raise Unreadable("it holds an interferogram. To get one back, write it with save, not export")
    x = table.values(axis)[rows]
    is_solid = columns[-1] - columns[0] + 1 == len(columns)
    y = table.table.values[rows][:, slice(columns[0], columns[-1] + 1) if is_solid else columns]
    if (missing := np.isnan(x)).any():
        x, y = x[~missing], y[~missing]
    if len(x) < 2:
        raise Unreadable("it holds no spectrum of two or more points")
    labels, quantity = _labels_and_quantity(table, axis, columns)
    part = Spectra(x, y.T, None, quantity, labels)
    is_headed = bool(table.headings) and {axis, *columns} <= table.headings[-1].keys()
    table.metadata.describe_axis(part, table.names(axis)[::-1], is_headed and table.hint(axis) != "pixel")
    beside = (
        [table.values(c) for c in table.numeric[:4] if c != axis]
        if isinstance(rows, slice) and rows == slice(None)
        else []
    )
    is_shift = table.is_named_shift(axis) or any(is_shift_of(table.values(axis), other) for other in beside)
    if is_shift:
        part.likely_unit, part.mentions_raman = "cm-1", True
        is_counts = all(table.hint(c) in ("raw", "corrected", "dark") for c in columns)
        part.quantity = part.quantity or ("intensity" if is_counts else None)
    if places := places_in(labels):
        part.labels, (part.coords, part.coord_units) = None, places
    return part


def _labels_and_quantity(table: ColumnTable, axis: int, columns: list[int]) -> tuple[list[str], str | None]:
    labels, quantities = zip(*(label_and_quantity(table.names(c)) for c in columns), strict=True)
    if not all(quantities):  # as in "10mm Absorbance", or "film A %T" beside "film B %T"
        among = {own or quantity_among(table.name(c)) for c, own in zip(columns, quantities, strict=True)}
        if len(among) == 1:
            labels = tuple(
                label or table.name(c) * any(quantities) for c, label in zip(columns, labels, strict=True)
            )
            quantities = tuple(among)
    if len(columns) == 1 and not labels[0]:  # an export may name the sample above its axis
        is_title = len(table.numeric) > 3 and not table.names(columns[0])
        above = table.names(axis)[: None if is_title else -1]
        return [title_in(above, may_be_setting=len(table.numeric) > 3)], quantities[0]
    if table.has_row_of_units and len(set(quantities)) == 1:
        labels = tuple(label_and_quantity(table.names(c)[:-1])[0] for c in columns)
    if len(set(quantities)) > 1:  # "A" and "T" among other names are samples
        labels = tuple(map(table.name, columns))
        if all(quantities) and min(map(len, labels)) > 1:
            warn(Diagnostic("stacked_quantities_differ", quantities=sorted(set(map(str, quantities)))))
        quantities = (None,)
    if len(columns) > 1 and len(set(labels)) == 1:  # a row that is the same for all names no spectrum
        listed = [
            dict(enumerate(cells)) for cells in table.table.above if re.fullmatch(_LIST_OF_NAMES, cells[0])
        ]
        for row in (*listed, *reversed(table.headings)):
            if len(set(names := [row.get(column, "") for column in columns])) > 1 and all(names):
                return names, quantities[0]
    return list(labels), quantities[0]


def _one_after_another(
    table: ColumnTable, axis: int, columns: list[int], keys: list[Key]
) -> tuple[list[Spectra], list[int]]:
    """Spectra told apart by keys, or by the axis starting again; and the columns of those keys."""
    x, lines = table.values(axis), table.table.lines
    groups, telling = _groups(x, {key.column: key.values for key in keys})
    if len(groups) < 2:
        return [], []
    if strays := [lines[rows][0] for rows in groups if len(lines[rows]) == 1]:
        warn(Diagnostic("lines_of_no_spectrum", lines=strays))
    groups = [rows for rows in groups if len(lines[rows]) > 1]
    firsts = [rows.start if isinstance(rows, slice) else rows[0] for rows in groups]
    length = len(x[groups[0]])
    is_regular = isinstance(groups[0], slice) and firsts == list(range(0, len(x), length))
    if (
        is_regular
        and len(columns) == 1
        and len(x) % length == 0
        and (x.reshape(-1, length) == x[:length]).all()
    ):
        parts = [_part(table, axis, columns, groups[0])]
        parts[0].y, starts = table.values(columns[0]).reshape(-1, length), [firsts]
    else:
        parts = [_part(table, axis, columns, rows) for rows in groups]
        starts = [[first] * len(columns) for first in firsts]
    opening = " ".join(filter(None, table.table.above[0])) if table.table.above else ""
    titles = {0: opening, **table.table.titles} if table.table.titles else {}
    keys = [key for key in keys if key.column in telling]
    for key in keys:  # a name that all share tells none apart
        key.role = (
            "condition"
            if key.role == "label" and len(keys) > 1 and len(set(key.values[firsts])) == 1
            else key.role
        )
    for part, rows in zip(parts, starts, strict=True):
        if len(columns) == 1:
            part.labels = [titles.get(row, "") for row in rows] if titles else None
        describe(part, [Key(k.column, k.heading, k.values[rows], k.role) for k in keys])
    return parts, list(telling)


def _report_lines_without_position(table: ColumnTable, axes: list[int], measured: list[int]) -> None:
    orphans = np.zeros(len(table.table.values), dtype=bool)
    for axis, columns in _owners(axes, measured).items():
        missing = np.flatnonzero(np.isnan(table.values(axis)))
        orphans[missing] |= ~np.isnan(table.table.values[missing][:, columns]).all(axis=1)
    if orphans.any():
        warn(Diagnostic("lines_without_position", lines=table.table.lines[orphans]))


def _report_set_aside(
    table: ColumnTable,
    parts: list[Spectra],
    aside: dict[int, str],
    given: dict[int, str],
    options: ReadOptions,
) -> None:
    """All is noted. What could be taken for a spectrum also warns, unless the caller chose."""

    def listed(columns: list[int]) -> str:
        names = [f"{table.title(column)} ({aside[column]})" for column in columns[:_MOST_LISTED]]
        return ", ".join(names) + (
            f" and {len(columns) - len(names)} more" if len(columns) > len(names) else ""
        )

    def is_remark(column: int) -> bool:
        """Text, rather than numbers that are spelt in an unknown way."""
        words = set(table.table.words[column][:50])
        return len(words) < 5 or not all(re.match(r"\W?\d[^:/]*$", word) for word in words - {""})

    columns = sorted(aside.keys() - set(filter(is_remark, table.textual)))
    for part in parts if columns else ():
        part.attrs["set_aside"] = listed(columns)
    doubtful = [c for c in columns if aside[c] not in ("pixel", "other axis") and c not in given]
    if doubtful and not options.columns:
        warn(Diagnostic("columns_set_aside", columns=[(table.title(c), aside[c]) for c in doubtful]))


def _groups(x: Floats, keys: dict[int, Any]) -> tuple[list[Any], dict[int, Any]]:
    """The rows of each spectrum (slices where they follow each other), and the keys that tell them apart."""
    steps = np.diff(x)
    if np.isnan(steps).all():
        return [], {}
    keys = {column: key for column, key in keys.items() if len(np.unique(key)) <= len(x) / 2}
    if keys and np.mean(steps == 0) > 0.3:  # sorted by position, so that the spectra take turns
        codes = np.stack([np.unique(key, return_inverse=True)[1] for key in keys.values()], axis=1)
        group = np.unique(codes, axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(group, kind="stable")
        groups: list[Any] = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
        groups.sort(key=lambda rows: rows[0])
    else:
        turns = steps * np.sign(np.nanmedian(steps)) <= 0
        changes = {column: key[1:] != key[:-1] for column, key in keys.items()}
        keys = {column: key for column, key in keys.items() if changes[column].sum() <= 2 * turns.sum() + 4}
        starts = np.any([changes[column] for column in keys], axis=0)
        if not starts.any():
            starts = turns & (np.abs(steps) > 0.3 * (np.nanmax(x) - np.nanmin(x)))
            if starts.mean() > 0.1 and len(np.unique(x)) > 0.6 * len(x):
                return [], {}
        edges = [0, *(np.flatnonzero(starts) + 1).tolist(), len(x)]
        groups = [slice(start, stop) for start, stop in pairwise(edges)]
    return (groups, keys) if len(groups) <= len(x) / 2 else ([], {})
