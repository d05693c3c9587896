"""Conditions from the names of spectra, by a pattern such as ``"{time}min.{replicate}"``."""

import re
from collections.abc import Sequence
from itertools import product
from typing import Any

from ...core.errors import InputError
from .units import quantity_of, split_heading, standard_unit

_FIELD = r"\{[^{}]+\}"
# In a file's name a "p" may stand for the decimal point, and a hyphen after a word is no minus sign.
_NUMBER = r"(?:(?<![^\s_=(])-)?(?<!\d)(?<!\d\.)\d+(?:[.,p]\d+)?(?!\d)"
_MOST_PARTS, _LONGEST_NAME = 6, 255


def is_pattern(given: Any) -> bool:
    return isinstance(given, str) and re.search(_FIELD, given) is not None


def read_names(pattern: str, names: Sequence[str]) -> dict[str, list[str | None]]:
    """A column for each field, headed with its unit if one follows it; None for a name that does not fit.

    A field is a number if most names then fit, and otherwise text. ``*`` stands for anything, and the
    pattern may cover just a part of the names.

    >>> read_names("{sample}_{time}min", ["A1_5min", "B1_7p5min", "blank"])
    {'sample': ['A1', 'B1', None], 'time (min)': ['5', '7.5', None]}
    """
    readings = []
    for form in dict.fromkeys([pattern, re.sub(r"\.\w{1,4}$", "", pattern)]):  # names have lost their ending
        parts = re.split(rf"({_FIELD}|\*)", form)
        headings = _headings(parts)
        choices = [(True,) if split_heading(heading)[1] else (True, False) for heading in headings]
        for numeric, whole in product(sorted(product(*choices), key=sum, reverse=True), (True, False)):
            expression = _expression(parts, numeric, whole)
            found = [expression.search(name[-_LONGEST_NAME:]) for name in names]
            columns = {
                heading: [each and (each[at].replace("p", ".") if is_number else each[at]) for each in found]
                for at, (heading, is_number) in enumerate(zip(headings, numeric, strict=True), 1)
            }
            readings.append((sum(map(bool, found)), columns))
            if 2 * readings[-1][0] > len(names):
                return columns
    return max(readings, key=lambda reading: reading[0])[1]


def _headings(parts: list[str]) -> list[str]:
    """``parts`` alternate between plain text and a field or a star."""
    if len(parts) // 2 > _MOST_PARTS or "" in parts[2:-1:2]:
        raise InputError(
            f"A pattern can have up to {_MOST_PARTS} fields and stars, with some text between each two, as "
            "in "
            "{time}min_{replicate}."
        )
    headings = []
    for field, after in zip(parts[1::2], parts[2::2], strict=True):
        if field != "*":
            name, unit = split_heading(field[1:-1])
            word = re.match(r" ?(°?[^\W\d_]+|%)", after)
            unit = unit or (standard_unit(word[1]) if word and quantity_of(word[1]) else "")
            headings.append(f"{name} ({unit})" if unit else name)
    if len(set(headings)) < len(headings):
        raise InputError("Two fields of the pattern have the same name. Give each its own.")
    return headings


def _expression(parts: list[str], numeric: Sequence[bool], whole: bool) -> re.Pattern[str]:
    kinds = iter(numeric)
    pieces = [re.escape(part) for part in parts]
    for at in range(1, len(parts), 2):
        pieces[at] = ".*?" if parts[at] == "*" else f"({_NUMBER})" if next(kinds) else "(.+?)"
    if whole or (pieces[-2:] == ["(.+?)", ""]):
        pieces.append("$")
    # Without text before it or a unit after it, a number must not be the end of a word, as the 1 of "A1" is.
    is_bare = not parts[0] and parts[1] != "*" and not split_heading(_headings(parts)[0])[1]
    return re.compile(("^" if whole else r"(?<![^\W_])" * is_bare) + "".join(pieces), re.IGNORECASE)
