"""Editing the assignment table, and the class of each band."""

import re
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

import ipywidgets as w
import xarray as xr

from ...core.arrays import Region
from ...core.display import with_error
from ...core.errors import InputError
from ...protein.assignments import Table
from ...report.structure_tables import NOT_COUNTED
from ..parts import GREY, Text, close_tree

_RANGE = re.compile(r"\s*(\d+(?:\.\d+)?)\s*(?:-|–|to)\s*(\d+(?:\.\d+)?)\s*")
_BY_TABLE = "$table"


def parse_ranges(text: str) -> list[Region]:
    ranges = []
    for part in filter(str.strip, re.split("[,;]", text)):
        found = _RANGE.fullmatch(part)
        if not found or float(found[1]) == float(found[2]):
            raise InputError(f"{part.strip()!r} is no range. Write ranges as in 1620-1645, 1688-1700.")
        low, high = sorted(map(float, found.groups()))
        ranges.append((low, high))
    return ranges


def _ranges_text(ranges: Sequence[Region]) -> str:
    return ", ".join(f"{low:g}-{high:g}" for low, high in ranges)


def _entry(placeholder: str = "") -> w.Text:
    return w.Text(placeholder=placeholder, continuous_update=False, layout={"width": "auto"})


class TableEditor(w.GridBox):
    """A line of ranges for each class. ``on_edit`` gets a class, which may be new, and what was typed."""

    def __init__(self, on_edit: Callable[[str, str], None]) -> None:
        super().__init__(
            layout={
                "grid_template_columns": "76px minmax(0, 1fr)",
                "grid_gap": "4px",
                "align_items": "center",
            }
        )
        self.add_class("fd-ranges")
        self._on_edit, self._shown = on_edit, dict[str, str]()
        self.entries: dict[str, w.Text] = {}
        self._lines: list[w.Widget] = []
        self.new_class = _entry("name, then Enter")
        self._last_line = [Text("New class"), self.new_class]
        self.new_class.observe(self._add, "value")

    def show(self, table: Table) -> None:
        self._shown = {name: _ranges_text(ranges) for name, ranges in table.items()}
        if list(table) != list(self.entries):
            old, self.entries = self._lines, {name: self._line(name) for name in table}
            self._lines = [part for name, entry in self.entries.items() for part in (Text(name), entry)]
            self.children = [*self._lines, *self._last_line]
            close_tree(*old)
        for name, entry in self.entries.items():
            entry.value = self._shown[name]

    def _line(self, name: str) -> w.Text:
        def take(change: Any) -> None:
            if change.new != self._shown[name]:
                self._on_edit(name, change.new)

        entry = _entry("low-high")
        entry.observe(take, "value")
        return entry

    def _add(self, change: Any) -> None:
        name, self.new_class.value = change.new.strip(), ""
        if name and name not in self._shown:
            self._on_edit(name, "")


class BandClasses(w.GridBox):
    """Each band with a choice of its class. ``on_choice`` gets the bands that are assigned by hand."""

    def __init__(self, on_choice: Callable[[dict[int, str | None]], None]) -> None:
        columns = {"grid_template_columns": "repeat(4, max-content) 200px auto", "grid_gap": "0 14px"}
        super().__init__(layout={**columns, "align_items": "center"})
        self.add_class("fd-band-classes")
        self._on_choice, self._showing = on_choice, False
        self._header = [w.HTML(f"<b>{title}</b>") for title in ("", "Position", "Width", "Area", "Class", "")]
        self._cells: dict[int, list[w.HTML]] = {}
        self.choices: dict[int, w.Dropdown] = {}

    def show(self, one: xr.Dataset, chosen: Mapping[int, str | None], colors: Mapping[str, str]) -> None:
        self._showing, children = True, list(self._header)
        try:
            for number in one["band"].values.tolist():
                if number not in self.choices:
                    self._cells[number] = [w.HTML() for _ in range(5)]
                    self.choices[number] = w.Dropdown(layout={"width": "auto"}).add_class(f"fd-band-{number}")
                    self.choices[number].observe(self._take, "value")
                self._fill(number, one.sel(band=number), chosen, colors)
                children += [*self._cells[number][:4], self.choices[number], self._cells[number][4]]
        finally:
            self._showing = False
        self.children = children

    def _fill(
        self, number: int, band: xr.Dataset, chosen: Mapping[int, str | None], colors: Mapping[str, str]
    ) -> None:
        name = band["assignment"].item()
        values = [
            with_error(band[key].item(), band[f"{key}_error"].item()) for key in ("position", "width", "area")
        ]
        remark = (
            "by hand"
            if number in chosen
            else "near a border"
            if band["ambiguous"] and name
            else band["band_name"].item()
        )
        texts = [f'<span style="color:{colors.get(name, GREY)}">■</span>', *values, escape(remark)]
        for cell, text in zip(self._cells[number], texts, strict=True):
            cell.value = text
        by_table = "as the table says" if number in chosen else f"{name or NOT_COUNTED} (table)"
        choice = self.choices[number]
        choice.options = [(by_table, _BY_TABLE), *((each, each) for each in colors), (NOT_COUNTED, "")]
        choice.value = name if number in chosen else _BY_TABLE

    def _take(self, _: Any) -> None:
        if not self._showing:
            self._on_choice(
                {n: each.value or None for n, each in self.choices.items() if each.value != _BY_TABLE}
            )
