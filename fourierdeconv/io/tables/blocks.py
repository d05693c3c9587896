"""Blocks of a table, one below another, whose headings say that they hold different things."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..datasets import choose_dataset
from ..source import ReadOptions
from ..vocabulary import fold, quantity_among, quantity_in, stated_unit
from .cells import NumberTable

# A bracket with a unit in it, and not an amount or a remark such as (10 mM) or (second run).
_UNIT = re.compile(r"[(\[]\s*(%|counts?|cps|m?od|m?au|m?[vw]|[^\W\d]{1,8}\s?[/·*][^()\[\]]+|.*-[12])\s*[)\]]")


def one_kind_of_block(table: NumberTable, options: ReadOptions) -> NumberTable:
    """The same scans may follow in another unit. Each kind of block is a data set, and one is read."""
    opening = _kind(table.above[-max(map(len, table.between.values()), default=0) :])
    if not table.between or not opening:
        return table
    starts = [0, *table.between]
    kinds = [opening]
    for lines in table.between.values():
        kind = _kind(lines) or kinds[-1]
        kinds.append(next((known for known in kinds if kind.keys() <= known.keys()), kind))
    distinct = list({frozenset(kind): kind for kind in kinds}.values())
    if len(distinct) == 1:
        return table
    names = [
        ", ".join(dict.fromkeys(text for key, text in kind.items() if not all(key in k for k in distinct)))
        or "first"
        for kind in distinct
    ]
    chosen = distinct[choose_dataset(names, options.dataset, len(names))]
    is_chosen = np.repeat(
        [kind.keys() == chosen.keys() for kind in kinds], np.diff([*starts, len(table.values)])
    )
    rows = np.flatnonzero(is_chosen)
    kept = table.with_rows(rows)
    titles = {row: title for row, title in kept.titles.items() if row}
    return replace(kept, above=table.between.get(rows[0], table.above), titles=titles)


def _kind(lines: Sequence[Sequence[str]]) -> dict[str, str]:
    """The units and quantities that some lines of headings name, each with the cell that names it."""
    named: dict[str, str] = {}
    for cell in (cell[:100] for cells in lines for cell in cells[:4] if len(cell) > 1):
        quantity = quantity_in(cell) or quantity_among(cell)
        axis_unit = None if re.search(r"\d\s*[^\W\d]", cell) else stated_unit(cell)
        named |= dict.fromkeys(filter(None, (quantity, axis_unit, *_UNIT.findall(fold(cell)))), cell)
    return named
