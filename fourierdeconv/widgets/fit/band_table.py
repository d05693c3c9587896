"""The table of bands. It is one widget, so that twenty rows cost one message."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import anywidget
import traitlets as t
import xarray as xr

from ...core.band import SHAPES, shape_of
from ...core.band_names import band_labels
from ...core.display import with_error
from ...core.errors import InputError
from ...core.flags import BandFlag
from ...core.model import Model
from ...core.shapes import SHAPE_OF
from ...fitting.decomposition.verdict import SURE
from ...fitting.model.editing import tie_of
from ...fitting.model.recast import held_names
from ...fitting.results.remarks import note_from
from .. import parts

SHAPE_WORDS = {name: SHAPE_OF[name].label for name in SHAPES}
_NUMERIC_FIELDS = ("value", "low", "high", "to", "ratio", "offset")
_EXTRA_COLUMNS = ("extra", "second_extra")
_LONGEST_NUMBER = 9


class BandTable(anywidget.AnyWidget):
    """``on_edit`` gets (band, field, value, parameter), as ``editing.edited`` takes them.

    More fields are "select", "delete" and the keys of ``marked``.
    It must be followed by ``show`` or ``revert``.
    """

    _esm = Path(__file__).with_name("band_table.js").read_text("utf-8")
    content = t.Dict().tag(sync=True)
    marked = t.Dict().tag(sync=True)
    selected = t.Int(None, allow_none=True).tag(sync=True)

    def __init__(self, on_edit: Callable[[int, str, Any, str], None]) -> None:
        super().__init__(content={"rows": []})
        self.add_class("fd-bands")
        self._on_edit = on_edit
        self.on_msg(self._receive)

    def show(
        self, model: Model | None, result: xr.Dataset | None, unit: str, confidence: Mapping[int, float]
    ) -> None:
        """``result``, a fit or an evaluation of this model, adds heights, fractions, errors and notes."""
        found: dict[int, dict[str, Any]] = {}
        if result is not None:
            columns = {n: v.values.tolist() for n, v in result.variables.items() if v.dims == ("band",)}
            found = {
                number: {str(name): column[place] for name, column in columns.items()}
                for place, number in enumerate(columns["band"])
            }
        rows = [_row(model, n, found.get(n, {})) for n in range(len(model.bands))] if model else []
        for number, (row, label) in enumerate(zip(rows, band_labels(model), strict=True)):
            chance = confidence.get(number)
            row |= {"label": label, "doubtful": chance is not None and not chance >= SURE}
            row["confidence"] = "" if chance is None else _percent(chance)
        own = {band.shape: shape_of(band).label for band in model.bands} if model else {}  # a user's too
        self.content = {"rows": rows, "unit": unit, "shapes": SHAPE_WORDS | own}

    def revert(self) -> None:
        """Put back what a refused entry overwrote."""
        self.send({})

    def _receive(self, _: Any, message: dict[str, Any], __: Any) -> None:
        if 0 <= message["band"] < len(self.content["rows"]):  # a second click may follow a deletion
            self._on_edit(
                message["band"], message["field"], message.get("value"), message.get("parameter", "")
            )


def parsed(field: str, value: Any) -> Any:
    """What was typed, as the field takes it. An emptied bound or tie is None."""
    if field not in _NUMERIC_FIELDS:
        return value
    text = "" if value is None else str(value).strip()
    if not text and field != "value":
        return None
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise InputError(f"{text!r} is not a number. Type one such as 1650.5 or 2e-3.") from None


def value_and_error(value: float, error: float | None) -> tuple[str, str]:
    """Both as short text. The error is empty where there is none, and "± ?" where it is unknown."""
    if not math.isfinite(value):
        return "", ""
    if error is None or error <= 1e-9 * abs(value):
        return f"{value:.6g}", ""
    if not math.isfinite(error):
        return f"{value:.5g}", "± ?"
    text, _, spread = with_error(value, error).partition(" ± ")
    if "e" in spread or len(text) > _LONGEST_NUMBER:
        return f"{value:.{5 if abs(value) < 1e-2 or abs(value) >= 1e6 else 7}g}", f"± {error:.2g}"
    return text, f"± {spread}"


def _percent(chance: float) -> str:
    return "doubtful" if math.isnan(chance) else f"{min(math.floor(100 * chance), 99)} %"


def _row(model: Model, number: int, found: dict[str, Any]) -> dict[str, Any]:
    band, cells = model.bands[number], {}
    extras = {each.name: each.label for each in shape_of(band).parameters}
    for name in (*band.quantities, "fraction"):
        value, error = value_and_error(
            getattr(band, name, found.get(name, math.nan)), found.get(f"{name}_error")
        )
        if name == "fraction" and value and not error:
            value = f"{float(value):.1f}"
        cell: dict[str, Any] = {
            "parameter": name,
            "label": extras.get(name, name.replace("_", " ").capitalize()),
            "value": value,
            "error": error,
        }
        if name in band.quantities:
            tie, ends = tie_of(model, number, name), band.bounds.get(name, (None, None))
            numbers = (*ends, *((tie.to, tie.ratio, tie.offset) if tie else (None,) * 3))
            cell["fixed"] = name in band.fixed
            cell["follows"] = tie in model.ties_in_force
            for field, each in zip(_NUMERIC_FIELDS[1:], numbers, strict=True):
                cell[field] = "" if each is None else f"{each:.8g}"
        cells[dict(zip(extras, _EXTRA_COLUMNS, strict=False)).get(name, name)] = cell
    return {
        "color": parts.color(number),
        "name": band.name,
        "enabled": band.enabled,
        "shape": band.shape,
        "note": note_from(found.get("band_flags", 0) & ~int(BandFlag.DOUBTFUL), held_names(band)),
        "cells": cells,
    }
