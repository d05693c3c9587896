"""What a panel's downloads take from the dashboard that it is part of."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass

_DECIMAL = re.compile(r"-?\d+\.\d+(e[-+]?\d+)?")


@dataclass(frozen=True)
class Surroundings:
    """``decimal_mark`` is that of CSV files, and ``warnings`` are those of the steps before the panel."""

    decimal_mark: Callable[[], str] = lambda: "."
    warnings: Callable[[], list[str]] = list


def with_decimal_commas(table: bytes) -> bytes:
    """A CSV file as ``export`` writes it with ``decimal=","``."""
    text, mark = io.StringIO(), "\ufeff" * table.startswith("\ufeff".encode())
    rows = csv.reader(io.StringIO(table.decode("utf-8-sig"), newline=""))
    csv.writer(text, delimiter=";").writerows(
        [cell.replace(".", ",") if _DECIMAL.fullmatch(cell) else cell for cell in row] for row in rows
    )
    return (mark + text.getvalue()).encode()
