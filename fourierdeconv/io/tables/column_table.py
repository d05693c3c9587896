"""A table whose axis runs down a column, with the headings of its columns."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ..limits import NoTable
from ..vocabulary import is_bare_unit, names_an_axis, unit_in
from .cells import NumberTable
from .columns import refuse_words
from .headings import column_headings, is_exported, is_unit
from .metadata import Metadata
from .role_names import LETTERS, hint_in


@dataclass
class ColumnTable:
    """``numeric`` lists the columns of numbers, and ``headings`` the rows that name them, top first."""

    table: NumberTable
    numeric: list[int]
    textual: list[int]
    headings: list[dict[int, str]]
    metadata: Metadata

    @staticmethod
    def of(table: NumberTable, metadata: Metadata) -> "ColumnTable":
        counts = (~np.isnan(table.values)).sum(axis=0)
        textual = [c for c, words in table.words.items() if len(words) - words.count("") > counts[c]]
        numeric = [c for c in np.flatnonzero(counts).tolist() if c not in textual]
        if len(numeric) < 2 or len(table.values) < 2:
            refuse_words(table, numeric)
            raise NoTable("it has only one column or row of numbers, and a spectrum needs an axis too")
        filled = sorted(numeric + textual)
        if len(metadata.channels) == len(filled) - 1:
            headings = [dict(zip(filled[1:], metadata.channels, strict=True))]
        elif len(metadata.columns) == len(filled):
            headings = [dict(zip(filled, metadata.columns, strict=True))]
        else:
            headings = column_headings(table.above, filled)
        if headings and (spelt := LETTERS.get(" ".join(headings[-1].values()))):
            headings = [dict(zip(headings[-1], spelt, strict=False))]
        return ColumnTable(table, numeric, textual, headings, metadata)

    @property
    def filled(self) -> list[int]:
        return sorted(self.numeric + self.textual)

    def values(self, column: int) -> Floats:
        return self.table.values[:, column]

    def names(self, column: int) -> list[str]:
        return [row[column] for row in self.headings if column in row]

    def name(self, column: int) -> str:
        """The nearest heading that is more than a unit."""
        names = self.names(column)
        if self.has_row_of_units and column in self.headings[-2]:
            return self.headings[-2][column]
        return next((name for name in reversed(names) if not is_unit(name)), "".join(names[-1:]))

    @cached_property
    def has_row_of_units(self) -> bool:
        """As where "nm" stands below "Wavelength"."""
        if len(self.headings) < 2:
            return False
        names, units = self.headings[-2:]
        return any(is_bare_unit(unit) and names_an_axis(names.get(c, "")) for c, unit in units.items())

    def title(self, column: int) -> str:
        return self.name(column)[:40] or f"column {column}"

    def hint(self, column: int) -> str | None:
        """From the nearest heading, or else from the row that names the axis."""
        if is_exported(nearest := self.name(column)):
            return None
        return hint_in(nearest) or hint_in(self._main_heading.get(column, ""))

    @cached_property
    def _main_heading(self) -> dict[int, str]:
        return next((row for row in reversed(self.headings) if any(map(names_an_axis, row.values()))), {})

    def is_named_axis(self, column: int) -> bool:
        return any(map(names_an_axis, self.names(column)))

    def unit(self, column: int) -> str | None:
        return next(filter(None, map(unit_in, self.names(column)[::-1])), None)

    def is_named_shift(self, column: int) -> bool:
        return bool(re.search(r"(?i)shift|raman|\brel\b", " ".join(self.names(column))))

    def find(self, key: str | int, argument: str) -> list[int]:
        """The columns with this heading, or the one with this number."""
        for spelling in (str, str.casefold):
            wanted = spelling(key.strip()) if isinstance(key, str) else None
            if found := [c for c in self.filled if c == key or wanted in [*map(spelling, self.names(c))]]:
                return found
        columns = [(column, self.name(column)) for column in self.filled]
        raise NoTable(Diagnostic("no_such_column", wanted=key, argument=argument, columns=columns))
