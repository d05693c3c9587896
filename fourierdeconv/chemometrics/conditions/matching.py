"""Matching the names in a sample sheet to those of the spectra."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ...core.diagnostics import Diagnostic
from ...core.errors import InputError


def as_name(cell: Any) -> str:
    """A cell as text. A workbook holds the name 7 as 7.0."""
    return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def match_rows(names: Sequence[str], keys: Sequence[str]) -> list[list[int]]:
    """For each name, the rows whose key fits it best: as it is, or but for case, folder or file ending."""
    plain = [_plain(key) for key in keys]
    tables: list[dict[str, list[int]]] = [{}, {}, {}]
    for row, forms in enumerate(zip(keys, plain, map(_without_ending, plain), strict=True)):
        for table, form in zip(tables, forms, strict=True):
            if form:
                table.setdefault(form, []).append(row)
    exact, loose, stems = tables
    own = {_plain(name) for name in names}
    # A key that is some spectrum's whole name is not also another's with an ending, as "mix 0.5" and "mix 0".
    stems = {stem: [row for row in rows if plain[row] not in own] for stem, rows in stems.items()}

    def rows_of(name: str) -> list[int]:
        form = _plain(name)
        stem = _without_ending(form)
        is_file = stem != form and not (stem.isdigit() and form.replace(".", "").isdigit())
        is_file = is_file and (stem not in own or not form.rpartition(".")[2].isdigit())
        return exact.get(name) or loose.get(form) or stems.get(form) or (loose.get(stem, []) * is_file)

    return [rows_of(name) for name in names]


def refuse_repeats(keys: Sequence[str], matches: Sequence[list[int]]) -> None:
    repeated = [key for key, count in Counter(keys).items() if key and count > 1]
    repeated = repeated or [keys[row] for rows in matches if len(rows) > 1 for row in rows]
    if repeated:
        raise InputError(Diagnostic("sheet_repeats_names", names=list(dict.fromkeys(repeated))))


def _plain(name: str) -> str:
    name = re.split(r"[/\\]", unicodedata.normalize("NFKC", name))[-1].strip().casefold()
    return name.lstrip("0") or "0" if name.isdigit() else name


def _without_ending(name: str) -> str:
    return _plain(re.sub(r"\.[a-z0-9]{1,4}$", "", name))
