"""Edits of the panel's model, and noticing that it was made for another region."""

from typing import Any

import numpy as np

from ...core import checks
from ...core.arrays import Region
from ...core.band_names import place_of
from ...core.band_reference import BandReference, band_number, known_in
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, collect_warnings
from ...core.model import Model
from ...fitting.evaluate import evaluate
from ...fitting.model import editing
from ..parts import pick, unit_text
from .stack import Stack

_OTHER_REGION = "bands_of_another_region"


class ModelKeeper:
    """It reads and sets the ``model`` of a ``SeriesExplorer``."""

    def __init__(self, panel: Any) -> None:
        self._panel = panel
        self._region: Region | None = None
        self._found: Model | None = None
        panel.observe(panel.guard(lambda _: self.accept_region()), "model")
        panel.observe(panel.guard(lambda _: self._offer_new_bands()), "region")
        panel.status.cure(_OTHER_REGION, "Find bands here", panel.find_bands)
        panel.status.cure(_OTHER_REGION, "Remove those outside", self._trim, self._can_trim)

    @property
    def needs_search(self) -> bool:
        """Nothing is lost by replacing bands that were found for another region and never edited."""
        model = self._panel.model
        return model is None or (model == self._found and self._panel.region != self._region)

    def take_found(self, model: Model, region: Region | None) -> None:
        self._panel.model = self._found = model
        self._region = region
        self._offer_new_bands()

    def accept_region(self) -> None:
        """From now on the model counts as one for the present region."""
        self._region = self._panel.region
        self._offer_new_bands()

    def add(self, stack: Stack, position: float) -> None:
        panel, position = self._panel, checks.number("position", position)
        model, x = panel.model or Model([]), stack.data.x[stack.data.inside(panel.region, 2)]
        if not x[0] <= position <= x[-1]:
            span, unit = x[[0, -1]], unit_text(stack.spectrum)
            raise InputError(Diagnostic("new_band_outside_region", position=position, span=span, unit=unit))
        with collect_warnings():
            before = evaluate(pick(stack.spectrum, panel.index), model, panel.region)
        panel.model = editing.with_band_at(model, position, editing.Picture.of(before))

    def remove(self, *bands: BandReference) -> None:
        numbers = [self._number(band) for band in bands]
        rest = self._panel.model.without(*numbers)
        self._panel.model = rest if rest.bands else None

    def name(self, band: BandReference, name: str) -> None:
        self._panel.model = editing.edited(self._panel.model, self._number(band), "name", name)

    def _number(self, band: BandReference) -> int:
        return band_number(band, known_in(self._panel.model.bands if self._panel.model else ()))

    def _outside(self) -> list[int]:
        (low, high), bands = self._panel.region or (-np.inf, np.inf), self._panel.model.bands
        return [n for n, band in enumerate(bands) if band.enabled and not low <= band.position <= high]

    def _can_trim(self) -> bool:
        return self._panel.model is not None and 0 < len(self._outside()) < len(self._panel.model.bands)

    def _trim(self) -> None:
        self.remove(*self._outside())

    def _offer_new_bands(self) -> None:
        panel = self._panel
        if _OTHER_REGION in panel.status.codes:
            panel.status.keep_warnings()
        if panel.model is not None and panel.region != self._region:
            panel.status.add_note(
                Diagnostic(
                    _OTHER_REGION,
                    outside=[place_of(panel.model.bands[number]) for number in self._outside()],
                    is_renewed=self.needs_search,
                )
            )
