"""A model's bands as the rows of a table."""

import math
from collections.abc import Sequence

from .band import Band
from .display import in_digits


def band_rows(bands: Sequence[Band]) -> list[list[str]]:
    """A heading, and then a row for each band. Columns that would be empty are left out."""
    names = list(dict.fromkeys(name for band in bands for name in band.parameters))
    columns = {
        "band": [str(number) for number in range(len(bands))],
        "name": [band.name for band in bands],
        "shape": [band.shape for band in bands],
        **{name.replace("_", " "): [_value(band, name) for band in bands] for name in names},
        "constraints": [_constraints(band) for band in bands],
    }
    kept = [[title, *cells] for title, cells in columns.items() if any(cells) or title == "band"]
    return [list(row) for row in zip(*kept, strict=True)]


def _value(band: Band, name: str) -> str:
    if name == "position":  # to a hundredth of the width, and at least to a tenth
        return f"{band.position:.{max(1, 2 - math.ceil(math.log10(band.width)))}f}"
    return in_digits(getattr(band, name)) if name in band.parameters else ""


def _constraints(band: Band) -> str:
    parts = ["switched off"] * (not band.enabled) + [f"{name} fixed" for name in band.fixed]
    for name, (low, high) in band.bounds.items():
        ends = [f"{word} {end:g}" for word, end in (("from", low), ("up to", high)) if end is not None]
        parts.append(" ".join([name, *ends]))
    return ", ".join(parts).replace("_", " ")
