"""Panels that work on whole spectra, on their integral, or on one value of their fits."""

from typing import Any

import ipywidgets as w
import traitlets as t
import xarray as xr

from ...chemometrics.conditions.series import has_spectra
from ...chemometrics.conditions.values import items_of, offered_values
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ..parts import Data, Panel, set_visible
from .base import AnswerPanel, Call, Suggesting

_OF_SPECTRA = {"spectra": "The whole spectra", "integral": "The integral of the region"}
_OF_PAIRS = {"area_ratio": "Ratio of two bands' areas", "band_spacing": "Spacing of two bands"}


class FollowingPanel(AnswerPanel):
    """``value`` is what is followed; ``of`` is its band, and ``second`` the other one of a pair."""

    fitted = Data().tag(setting=True)
    value = t.Unicode(None, allow_none=True).tag(setting=True)
    of = t.Any().tag(setting=True)
    second = t.Any().tag(setting=True)

    def __init__(self, spectrum: Any = None, *, fitted_name: str = "fits", **settings: Any) -> None:
        self._fitted_name, self._follows_fits = fitted_name, False
        super().__init__(spectrum, **settings)

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting but ``fitted``, which is data."""
        return {name: value for name, value in super().settings.items() if name != "fitted"}

    @settings.setter
    def settings(self, values: Any) -> None:
        Panel.settings.fset(self, values)  # type: ignore[attr-defined]

    def value_controls(self, label: str) -> list[w.Widget]:
        self._value = self.bind("value", Suggesting(label, []))
        self._of, self._second = (
            self.bind("of", Suggesting("Of", [])),
            self.bind("second", Suggesting("And", [])),
        )
        return [self._value, self._of, self._second]

    def start(self) -> Any:
        return self._fits if self._follows_fits else self.spectrum

    @property
    def _fits(self) -> xr.Dataset | None:
        return self.spectrum if isinstance(self.spectrum, xr.Dataset) else self.fitted

    def followed(self) -> tuple[list[Call], dict[str, Any]]:
        """The steps that make the value, and the arguments that pick it from their result."""
        fits, options = self._fits, dict(_OF_SPECTRA) if has_spectra(self.spectrum) else {}
        if fits is not None:
            names = offered_values(fits)
            options |= {name: name.replace("_", " ").capitalize() for name in names}
            options |= _OF_PAIRS if fits.sizes.get("band", 0) > 1 and "area" in names else {}
        value = self._value.offer(options)
        self._follows_fits = value in options and value not in _OF_SPECTRA
        items = items_of(fits, "area" if value in _OF_PAIRS else value) if self._follows_fits and fits else {}
        of = self._of.offer(items)
        second = self._second.offer(items, next((each for each in items if each != of), None))
        for control, is_shown in (
            (self._value, options),
            (self._of, items),
            (self._second, items and value in _OF_PAIRS),
        ):
            set_visible(control, bool(is_shown))
        if value is None:
            return [], {}
        if value not in options:
            raise InputError(Diagnostic("nothing_fitted_to_follow"))
        if value == "spectra":
            return [], {"region": self.region}
        if value == "integral":
            return [("integrate", {"region": self.region})], {}
        if value == "area_ratio":
            return [("ratio", {"numerator": of, "denominator": second})], {}
        if value == "band_spacing":
            return [("spacing", {"first": of, "second": second})], {}
        return [], {"value": value, "of": of if items else None}

    def code(self, source: str = "s", target: str = "result") -> str:
        is_other = self._follows_fits and self._fits is not self.spectrum
        return super().code(self._fitted_name if is_other else source, target)
