"""Checking the arguments of ``read``."""

import codecs
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from ..core import checks
from ..core.errors import InputError
from ..core.spectra import UNIT_OF_DIM, dim_of_unit
from ..core.technique import TECHNIQUES
from .source import ReadOptions
from .tables.layout import LAYOUTS
from .tables.roles import ROLES
from .vocabulary import quantity_in, unit_in
from .written_units import conversion


def checked_options(**given: Any) -> ReadOptions:
    """An argument that is None keeps its default."""
    checkers: dict[str, Callable[[Any], Any]] = {
        "unit": _unit,
        "quantity": lambda quantity: quantity_in(str(quantity)) or str(quantity),
        "technique": lambda technique: checks.choice("technique", technique, TECHNIQUES),
        "layout": lambda layout: checks.choice("layout", layout, LAYOUTS),
        "delimiter": _delimiter,
        "decimal": lambda decimal: checks.choice("decimal", decimal, (".", ",")),
        "encoding": _encoding,
        "x_column": lambda column: checks.whole("x_column", column, 0),
        "skip_rows": lambda count: checks.whole("skip_rows", count, 0),
        "sheet": lambda sheet: sheet,
        "block": lambda block: block,
        "columns": _columns,
        "roles": _roles,
        "dataset": partial(_name_or_index, "dataset"),
    }
    for name in given:
        checks.choice("option", name, checkers)
    return ReadOptions(**{name: checkers[name](value) for name, value in given.items() if value is not None})


def _unit(unit: str) -> str:
    known = unit if conversion(str(unit)) else unit_in(str(unit))
    return known or UNIT_OF_DIM[dim_of_unit(unit)]


def _name_or_index(argument: str, value: Any) -> str | int:
    return value if isinstance(value, str) else checks.whole(argument, value, 0)


def _columns(columns: Any) -> Any:
    if columns is None or (isinstance(columns, str) and columns == "all"):
        return columns
    listed = list(columns) if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]
    if not listed:
        raise InputError("columns is empty. Name at least one column.")
    return tuple(_name_or_index("columns", column) for column in listed)


def _roles(roles: Any) -> dict[str | int, str]:
    if not isinstance(roles, Mapping | None):
        raise InputError(f"roles must map columns to roles, as in {{0: 'axis'}}, not {roles!r}.")
    return {
        _name_or_index("roles", c): checks.choice("roles", role, ROLES) for c, role in (roles or {}).items()
    }


def _delimiter(delimiter: Any) -> str | None:
    if delimiter is None or (isinstance(delimiter, str) and re.fullmatch(r'[^\w"\r\n.+-]', delimiter)):
        return delimiter
    raise InputError(f"delimiter must be one character, such as ',', ';', ' ' or '\\t', not {delimiter!r}.")


def _encoding(encoding: Any) -> str | None:
    try:
        b"0".decode(encoding or "ascii", "replace")
    except (LookupError, TypeError, ValueError):
        raise InputError(f"Unknown encoding {encoding!r}. Try 'utf-8', 'cp1252' or 'shift-jis'.") from None
    return encoding and codecs.lookup(encoding).name
