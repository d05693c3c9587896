"""Where a recipe finds the bands anew, their numbers mean nothing, and it takes them by position.

With a model of its own, a recipe's bands are the model's, which the fit follows however far they move.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.band_reference import as_list
from ..core.diagnostics import Diagnostic
from ..core.errors import warn
from ..core.history import decode
from ..core.model import Model

Step = tuple[str, dict[str, Any]]

_BAND_ARGUMENTS = {"ratio": ("numerator", "denominator"), "total": ("bands",), "spacing": ("first", "second")}
_BAND_ARGUMENTS["compare_bands"] = ("a", "b")


def by_position(entries: Sequence[Mapping[str, Any]]) -> list[Step]:
    """The steps of a history, with the bands' fitted positions in place of numbers that could change."""
    steps: list[Step] = [(entry["step"], dict(entry.get("arguments", {}))) for entry in entries]
    if any(name in _BAND_ARGUMENTS for name, _ in steps[:-1]):  # a trend or a calibration follows
        return [*by_position(entries[:-1]), steps[-1]]
    if not _combines_new_bands(steps):
        return steps
    (name, arguments), notes = steps[-1], decode(entries[-1].get("notes", {}))
    if "positions" not in notes:  # releases up to 0.2 noted only the model that was found
        return _placed(steps, decode(entries[-2].get("notes", {})).get("fit", {}).get("model"))
    for key, positions in zip(_BAND_ARGUMENTS[name], notes["positions"], strict=True):
        pairs = zip(as_list(arguments[key]), positions, strict=True)
        arguments[key] = _like(arguments[key], [_rounded(at) if isinstance(b, int) else b for b, at in pairs])
    return steps


def placed_by_model(steps: list[Step]) -> list[Step]:
    """The steps with positions in place of the numbers and names of a model that is about to be given up."""
    is_combined = len(steps) > 1 and steps[-1][0] in _BAND_ARGUMENTS
    return _placed(steps, steps[-2][1].get("model")) if is_combined else steps


def warn_of_numbers(steps: list[Step]) -> None:
    name, arguments = steps[-1]
    if _combines_new_bands(steps) and any(
        isinstance(band, int) for key in _BAND_ARGUMENTS[name] for band in as_list(arguments.get(key, ()))
    ):
        warn(Diagnostic("recipe_numbers_bands", step=name))


def _combines_new_bands(steps: list[Step]) -> bool:
    return len(steps) > 1 and steps[-1][0] in _BAND_ARGUMENTS and steps[-2][1].get("model") is None


def _placed(steps: list[Step], model: Any) -> list[Step]:
    if not isinstance(model, Model):
        return steps
    name, arguments = steps[-1]
    positions: dict[Any, float] = {}
    for number, band in enumerate(model.bands):
        positions[number] = positions[band.name] = _rounded(band.position)
    placed = {
        key: _like(given, [b if isinstance(b, float) else positions.get(b, b) for b in as_list(given)])
        for key, given in arguments.items()
        if key in _BAND_ARGUMENTS[name]
    }
    return [*steps[:-1], (name, arguments | placed)]


def _like(given: Any, bands: list[Any]) -> Any:
    return bands if np.ndim(given) else bands[0]


def _rounded(position: float) -> float:
    return float(f"{position:.7g}")
