"""Small plots of the ways in which a file can be read, to choose from."""

from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as w
import xarray as xr

from ...core.diagnostics import Diagnostic
from ..parts import SpectrumPlot, Text, beside, column, set_visible
from ..parts.controls import button
from .options import reading_in_words
from .preview import draw_some, size_in_words

Reading = tuple[str, Any]
"""An argument of ``read`` and its value."""

_MOST_READINGS, _MOST_CURVES = 3, 4


def readings_in(diagnostics: Iterable[Diagnostic]) -> list[Reading]:
    """Those of the first doubt that has any. Once that is settled, the next one shows."""
    for each in diagnostics:
        if readings := each.details.get("first", each).details.get("readings"):
            return list(readings[:_MOST_READINGS])
    return []


class _Card(w.VBox):
    def __init__(self, choose: Callable[[Reading], Any]) -> None:
        self.reading: Reading = ("", None)
        self.caption, self.size = Text(kind="name"), Text(kind="help")
        self.plot = SpectrumPlot(modes=[], height=190, narrow=True)
        self.button = button("Use this reading", lambda: choose(self.reading))
        set_visible(self.plot.header, False)
        super().__init__([self.caption, self.size, self.plot, self.button])
        self.add_class("fd-reading")

    def show(self, reading: Reading, spectra: xr.DataArray | None) -> None:
        self.reading, self.caption.text = reading, reading_in_words(*reading)
        self.size.text = "This needs a further choice." if spectra is None else size_in_words(spectra)
        set_visible(self.plot, spectra is not None)
        if spectra is not None:
            draw_some(self.plot, spectra, _MOST_CURVES)


class ReadingChooser(w.VBox):
    """Calls ``choose(reading)`` when the user picks one."""

    def __init__(self, choose: Callable[[Reading], Any]) -> None:
        self._choose, self._pool, self._strip = choose, list[_Card](), beside()
        super().__init__([column(Text("Which reading is right?", "heading"), self._strip)])
        set_visible(self, False)

    @property
    def cards(self) -> tuple[_Card, ...]:
        return self._strip.children

    def show(self, offers: list[tuple[Reading, xr.DataArray | None]]) -> None:
        self._pool += [_Card(self._choose) for _ in range(len(offers) - len(self._pool))]
        for card, offer in zip(self._pool, offers, strict=False):
            card.show(*offer)
        self._strip.children = self._pool[: len(offers)]
        set_visible(self, bool(offers))
