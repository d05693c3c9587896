"""The loader's controls for the axis of a series."""

from typing import Any

import ipywidgets as w
import xarray as xr

from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, warn
from ..parts import Choice, Control, Fold, beside, row, set_visible
from .series_values import SeriesValues, along, offered_values, out_of_order, series_dim, typed_values

NO_AXIS = {"series_name": "", "series_unit": "", "series_values": ""}
_TITLE = "Axis of the series"


class SeriesAxis(Fold):
    """It sets the loader's settings that ``NO_AXIS`` names."""

    def __init__(self, loader: Any) -> None:
        self._update, self._status = loader.update, loader.status
        self._offers: list[SeriesValues] = []
        self._is_showing = False
        self.choice = Choice("Take the numbers from", []).add_class("fd-set-series_source")
        self.choice.observe(loader.guard(self._on_choice), "value")
        name, unit, values = (
            loader.bind(setting, kind(placeholder=example, continuous_update=False, layout={"width": width}))
            for setting, kind, example, width in (
                ("series_name", w.Text, "temperature", "60%"),
                ("series_unit", w.Text, "°C", "35%"),
                ("series_values", w.Textarea, "20 25 30 35", "100%"),
            )
        )
        super().__init__(
            _TITLE,
            beside(
                self.choice,
                Control("Name and unit", "", row(name, unit)),
                Control("Values", "Type or paste one for each spectrum, then click outside.", values),
            ),
        )
        self._status.cure("titles_give_values", "Use it as the axis", lambda: self._take(self._offers[0]))

    def applied(self, spectra: xr.DataArray, name: str, unit: str, text: str) -> tuple[xr.DataArray, str]:
        """The spectra over the axis that was given, and the code for that. Bad values change nothing."""
        dim = series_dim(spectra)
        set_visible(self, dim is not None)
        if dim is None:
            return spectra, ""
        self._offers = offered_values(spectra, dim)
        self._show_offers(text)
        if not text.strip():
            best = next(iter(self._offers), None)
            if best and best.is_from_titles and best.name != "number" and spectra[dim].dtype.kind in "OU":
                self._status.add_note(Diagnostic("titles_give_values", name=best.name, values=best.in_words))
            return spectra, ""
        self.opened = True
        try:
            axis = SeriesValues(name.strip() or "value", unit.strip(), tuple(typed_values(text)))
            labelled = along(spectra, dim, axis)
        except InputError as error:
            warn(Diagnostic("series_axis_unusable", cause=error.diagnostic))
            return spectra, ""
        if (at := out_of_order(axis.values)) is not None:
            warn(Diagnostic("series_value_out_of_order", value=axis.values[at], unit=axis.unit))
        return labelled

    def _show_offers(self, text: str) -> None:
        words: dict[int | None, str] = {None: "Typed below" if text.strip() else "Nowhere: as in the file"}
        for place, offer in enumerate(self._offers):
            words[place] = f"{'Titles' if offer.is_from_titles else offer.name}: {offer.in_words}"
        self._is_showing = True
        try:
            self.choice.set_options(words)
            self.choice.value = next((at for at, o in enumerate(self._offers) if _text(o) == text), None)
        finally:
            self._is_showing = False

    def _on_choice(self, change: Any) -> None:
        if self._is_showing:
            return
        if change.new is None:
            self._update(**NO_AXIS)
        else:
            self._take(self._offers[change.new])

    def _take(self, offer: SeriesValues) -> None:
        self._update(series_name=offer.name, series_unit=offer.unit, series_values=_text(offer))


def _text(offer: SeriesValues) -> str:
    return " ".join(f"{value:.12g}" for value in offer.values)
