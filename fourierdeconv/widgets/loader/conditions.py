"""The loader's controls for the conditions of a series: a sample sheet, or a pattern of the names."""

import io
from typing import Any

import ipywidgets as w
import xarray as xr

from ...chemometrics.conditions.assign import assign_conditions
from ...chemometrics.conditions.patterns import is_pattern
from ...core.code import Name, call
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, warn
from ...core.history import history
from ...io.sample_sheet import read_sample_sheet
from ...io.writers.flat_tables import heading, spectrum_labels
from ..parts import Control, Fold, Table, beside, row, set_visible
from ..upload import Upload
from .series_values import series_dim

NO_CONDITIONS: dict[str, Any] = {"name_pattern": "", "sample_sheet": None}
_TITLE = "Conditions"
_SHOWN_ROWS, _MOST_SHEET_MB = 200, 50


class Conditions(Fold):
    """It sets the loader's settings that ``NO_CONDITIONS`` names."""

    def __init__(self, loader: Any) -> None:
        self._update = loader.update
        self.uploader = Upload(lambda files: self.take_sheet(*files[0]), loader.status, _MOST_SHEET_MB)
        self.uploader.label = "Choose a sample sheet"
        pattern = w.Text(
            placeholder="{time}min.{replicate}", continuous_update=False, layout={"width": "auto"}
        )
        self._remove = row(loader.button("Remove the conditions", lambda: self._update(**NO_CONDITIONS)))
        self.table = Table().add_class("fd-answer-table")
        super().__init__(
            _TITLE,
            beside(
                Control(
                    "From a table",
                    "CSV or Excel: a column of names, and one for each condition.",
                    self.uploader.add_class("fd-small"),
                ),
                Control(
                    "From the names",
                    "Write each condition in braces; * stands for anything.",
                    loader.bind("name_pattern", pattern),
                ),
            ),
            self.table,
            self._remove,
        )
        self.add_class("fd-conditions")

    def take_sheet(self, name: str, content: bytes) -> None:
        file = io.BytesIO(content)
        file.name = name
        self._update(sample_sheet=read_sample_sheet(file))

    def applied(self, spectra: xr.DataArray, pattern: str, sheet: Any) -> tuple[xr.DataArray, list[str]]:
        """The spectra with their conditions, and the code for that. What does not fit changes nothing."""
        dim, code, names = series_dim(spectra), [], []
        set_visible(self, dim is not None)
        set_visible(self._remove, bool(pattern or sheet))
        for given in filter(None, (pattern.strip(), sheet)) if dim else ():
            self.opened = True
            try:
                if isinstance(given, str) and not is_pattern(given):  # it must never be taken for a path
                    raise InputError(Diagnostic("pattern_has_no_field"))
                spectra = assign_conditions(spectra, given)
            except InputError as error:
                warn(Diagnostic("conditions_unusable", cause=error.diagnostic))
                continue
            code.append(
                call("assign_conditions", Name("\0"), given)
                .replace("{", "{{")
                .replace("}", "}}")
                .replace("\0", "{}")
            )
            names += history(spectra)[-1]["notes"]["names"]
        columns = [spectra[name].values[:_SHOWN_ROWS].tolist() for name in names]
        cells = [
            [f"{each:g}".replace("nan", "–") if isinstance(each, float) else each for each in column]
            for column in columns
        ]
        rows = zip(spectrum_labels(spectra, [dim]), *cells, strict=False) if names else ()
        self.table.show(["Spectrum", *(heading(spectra[name]) for name in names)], rows)
        return spectra, code
