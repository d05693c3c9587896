"""The loader's controls for the interferogram in a file, and for how it becomes a spectrum."""

import io
from collections.abc import Sequence
from typing import Any

import ipywidgets as w
import xarray as xr

from ...core.errors import InputError, collect_warnings
from ...core.windows import FILTERS
from ...io.reading import read_interferogram
from ..parts import Choice, set_visible

TRANSFORM_SETTINGS = ("apodization", "zero_filling", "phase_resolution")
SCANS = {"sample": "The sample's interferogram", "background": "The background's interferogram"}
_BOTH = {"absorbance": "Both, as absorbance"}
_SPECTRUM: dict[Any, str] = {None: "The file's spectrum"}
_AS_IN_FILE: dict[Any, str] = {None: "As in the file"}


def scans_in(files: Sequence[Any]) -> dict[str, xr.DataArray]:
    """The interferograms that one file holds beside its spectrum."""
    found = {}
    for name in SCANS if len(files) == 1 else ():
        if isinstance(files[0], io.BytesIO):
            files[0].seek(0)
        with collect_warnings():
            try:
                found[name] = read_interferogram(files[0], background=name == "background")
            except InputError:
                continue
    return found


class TransformControls(w.VBox):
    def __init__(self, loader: Any) -> None:
        self.source = loader.bind("interferogram", Choice("Start from", {None: ""}))
        choices = (
            Choice("Apodization", _AS_IN_FILE | {n: n for n in FILTERS}, "Trades side lobes for resolution."),
            Choice("Zero filling", _AS_IN_FILE | {n: f"{n} times" for n in (1, 2, 4, 8, 16)}),
            Choice(
                "Phase resolution (Mertz)",
                _AS_IN_FILE | {float(n): f"{n} cm⁻¹" for n in (8, 16, 32, 64, 128, 256)},
                "Raising it makes the phase smoother.",
            ),
        )
        self.choices = [loader.bind(*pair) for pair in zip(TRANSFORM_SETTINGS, choices, strict=True)]
        super().__init__([self.source, *self.choices])
        self.add_class("fd-column")
        self.show([], False)

    def show(self, stored: Sequence[str], is_transformed: bool) -> None:
        options = {name: SCANS[name] for name in stored} | (_BOTH if len(stored) == len(SCANS) else {})
        self.source.set_options(_SPECTRUM | options)
        set_visible(self.source, bool(stored))
        for choice in self.choices:
            set_visible(choice, is_transformed)
        set_visible(self, bool(stored) or is_transformed)
