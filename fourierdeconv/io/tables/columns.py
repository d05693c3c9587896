"""What one row or column of a table is: an axis, a counter, or a description of the spectra."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ..assemble import Spectra
from ..limits import Unreadable
from ..vocabulary import coordinate_name, position_name
from .cells import NumberTable

SHORTEST_AXIS = 8


def present(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def is_axis(values: Floats) -> bool:
    """Whether values run one way, but for a few that repeat."""
    steps = np.diff(present(values))
    return bool(len(steps) and ((steps >= 0).all() or (steps <= 0).all()) and np.mean(steps != 0) > 0.7)


def is_smooth_axis(values: Floats, spread: float = 10) -> bool:
    steps = np.abs(np.diff(present(values)))
    return is_axis(values) and bool(np.mean(steps <= spread * np.median(steps)) > 0.98)


def is_orderly(values: Floats) -> bool:
    """Whether values run one way, but for starting again, a jump back, or standing still for a while."""
    steps = np.diff(present(values))
    steps = steps[steps != 0]
    ahead, back = sorted([steps[steps > 0], -steps[steps < 0]], key=len, reverse=True)
    if not len(back) or len(ahead) > 30 * len(back):
        return bool(len(ahead))
    is_restart = len(ahead) >= 2 * len(back) and np.median(back) > 1.5 * np.median(ahead)
    is_even = np.mean(np.abs(ahead - np.median(ahead)) < 0.5 * np.median(ahead)) > 0.8
    return bool(is_even and (is_restart or len(ahead) > 9 * len(back))) or _repeats(present(values))


def _repeats(values: Floats) -> bool:
    length = int(np.argmax(values[1:] == values[0])) + 1
    return length > 2 and is_axis(values[:length]) and np.array_equal(values[length:], values[:-length])


def is_moving(values: Floats) -> bool:
    steps = np.diff(present(values))
    return bool(len(steps) and np.mean(steps != 0) > 0.5)


def is_constant(values: Floats) -> bool:
    return not np.nanmax(values) > np.nanmin(values)


def is_counter(values: Floats) -> bool:
    return bool(len(values) and values[0] in (0, 1) and (np.diff(values) == 1).all())


def key_values(table: NumberTable, column: int) -> Any:
    values, words = table.values[:, column], table.words.get(column)
    if words is None or not any(words[1:]):
        return values
    return np.array([w or ("" if np.isnan(v) else f"{v:.12g}") for w, v in zip(words, values, strict=True)])


@dataclass
class Key:
    """A column that tells spectra apart or describes them, with a value for each spectrum."""

    column: int
    heading: str
    values: Any
    role: str = "condition"

    @property
    def is_numeric(self) -> bool:
        return bool(self.values.dtype.kind == "f")


def describe(part: Spectra, keys: Sequence[Key], may_label: bool = True) -> None:
    """Turn keys into labels and coordinates. A lone number, such as a temperature, is both."""
    labels = [key for key in keys if key.role == "label"]
    if len(keys) == 1 and keys[0].role == "condition" and not position_name(keys[0].heading) and may_label:
        labels = list(keys)
    label = max(labels, key=lambda key: "name" in key.heading.lower(), default=None)
    if label and part.labels is None:
        part.labels = [value if isinstance(value, str) else f"{value:.12g}" for value in label.values]
        keys = [key for key in keys if key is not label or (key.role == "condition" and key.heading)]
    named = {place[0] for key in keys if (place := position_name(key.heading))}
    unnamed = (name for name in "xyz" if name not in named)
    for key in keys:
        place = position_name(key.heading) if key.is_numeric else None
        heading = key.heading if place or not position_name(key.heading) else ""
        if key.role == "position" and key.is_numeric and not place:
            heading = next(unnamed, heading)
        name = coordinate_name(heading or f"column {key.column}", part.coords)
        part.coords[name] = np.array(key.values)
        part.coord_units |= {name: place[1]} if place and place[1] else {}


def refuse_words(table: NumberTable, columns: Any, first_row: int = 0) -> None:
    for column in sorted(table.words.keys() & set(columns)):
        for row, word in enumerate(table.words[column][first_row:], first_row):
            if word:
                raise Unreadable(Diagnostic("word_among_numbers", line=table.lines[row], word=word[:40]))
