"""The bands of the model, to be named, removed and added to."""

import time
from collections.abc import Callable
from typing import Any

import ipywidgets as w

from ...core.band_names import place_of
from ...core.errors import InputError
from ...core.model import Model
from ...core.palette import marker_of
from ..fit.band_table import parsed
from ..parts import Text, color, row, set_visible

_DOUBLE_CLICK = 0.5  # seconds


class _BandRow(w.HBox):
    def __init__(self, number: int, rename: Callable[[int, str], None], remove: w.Button) -> None:
        sample = w.HTML(f'<i class="fd-dot fd-{marker_of(number)}" style="color:{color(number)}"></i>')
        self.place, self.remove = Text(), remove
        self.name = w.Text(placeholder="Name", continuous_update=False)
        self.name.observe(lambda change: rename(number, change.new), "value")
        super().__init__([sample.add_class("fd-legend"), self.place, self.name, remove])
        self.add_class("fd-row").add_class("fd-band")


class BandList(w.VBox):
    """It calls the panel's ``name_band``, ``remove_band`` and ``add_band``."""

    def __init__(self, panel: Any) -> None:
        self._panel, self._removed_at = panel, -_DOUBLE_CLICK
        self._pool, self._is_showing = list[_BandRow](), False
        self._rows = w.VBox().add_class("fd-band-rows")
        self.position = w.Text(placeholder="Position").add_class("fd-new-band")
        self.add_button = panel.button("Add band", self._add, "Or click in the picked spectrum's plot")
        super().__init__([self._rows, row(self.position, self.add_button).add_class("fd-band")])
        self.add_class("fd-control").add_class("fd-band-list")

    @property
    def rows(self) -> tuple[_BandRow, ...]:
        """By position."""
        return self._rows.children

    def show(self, model: Model | None, unit: str) -> None:
        bands = model.bands if model else ()
        self._pool += [self._row(number) for number in range(len(self._pool), len(bands))]
        self._is_showing = True
        try:
            for line, band in zip(self._pool, bands, strict=False):
                line.place.text, line.name.value = f"{place_of(band)} {unit}", band.name
        finally:
            self._is_showing = False
        shown = sorted((n for n, band in enumerate(bands) if band.enabled), key=lambda n: bands[n].position)
        self._rows.children = [self._pool[number] for number in shown]
        set_visible(self._rows, bool(shown))

    def _row(self, number: int) -> _BandRow:
        remove = self._panel.button("✕", lambda: self._remove(number), "Remove this band")
        return _BandRow(number, self._panel.guard(self._rename), remove)

    def _remove(self, number: int) -> None:
        """In a page, the second click of a double click lands on the row that has moved up."""
        if self._panel.scheduler.loop is None or time.monotonic() - self._removed_at > _DOUBLE_CLICK:
            self._panel.remove_band(number)
            self._removed_at = time.monotonic()

    def _rename(self, number: int, name: str) -> None:
        if not self._is_showing:
            self._panel.name_band(number, name.strip())

    def _add(self) -> None:
        if (position := parsed("low", self.position.value)) is None:
            raise InputError("Type the position of the new band first, or click in the spectrum's plot.")
        self._panel.add_band(position)
        self.position.value = ""
