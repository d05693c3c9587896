"""Candidates for a spectrum, with the chosen one drawn over it."""

import io
from typing import Any

import numpy as np
import traitlets as t
import xarray as xr

from ...core.code import Name, call
from ...core.errors import InputError
from ...core.history import encode
from ...core.model import Model
from ...identification.building import build_library
from ...identification.fit_start import model_from_match
from ...identification.identify import identify, library_of
from ...identification.inputs import technique_for
from ...identification.library import BUILT_IN, Library, names_no_file
from ...io.writers.exporting import export
from ...report.identification import band_rows, candidate_rows, stack_rows
from .. import parts
from ..parts.result_downloads import result_downloads
from ..upload import UPLOAD_LIMIT_MB, Upload
from .picture import SubstancePicture

_TECHNIQUES = {None: "As the file says", "raman": "Raman", "infrared": "Infrared"}
_MARKS = {"matched": parts.GREEN, "missing": parts.RED, "left over": parts.PURPLE}


class IdentificationPanel(parts.Panel):
    """Names the sample, and draws the chosen candidate's bands over the spectrum.

    ``result`` is that of ``identify``; for a stack it is made in the background. ``match`` is that of the
    one spectrum at ``index``, and ``candidate`` says which of its candidates is drawn. ``library`` is your
    own ``Library``, which is searched with the built-in one unless ``built_in`` is False.

    Examples
    --------
    >>> panel = IdentificationPanel(fd.examples.pigment())
    >>> panel.result.full_name.values[0], len(panel.model().bands)
    ('vermilion', 3)
    >>> panel.close()
    """

    technique = t.Enum(["raman", "infrared"], None, allow_none=True).tag(setting=True)
    library: Any = t.Any().tag(setting=True)
    built_in = t.Bool(True).tag(setting=True)
    index = t.Dict(key_trait=t.Unicode(), value_trait=t.CInt()).tag(setting="view")
    candidate = t.CInt(0, min=0, max=4).tag(setting="view")
    match = parts.Data().tag(output=True)

    def model(self, spectrum: xr.DataArray | None = None) -> Model:
        """The chosen candidate's matched bands, as the start of a fit of this or a prepared ``spectrum``."""
        if self.match is None:
            raise InputError("Nothing has been matched yet.")
        fitted = parts.pick(self.spectrum if spectrum is None else spectrum, self.index)
        return model_from_match(fitted, self.match, self.candidate)

    def code(self, source: str = "s", target: str = "match") -> str:
        given = {"library": encode(self._libraries()), "technique": self.technique}
        arguments = {name: value for name, value in given.items() if value is not None}
        return f"{target} = {call('identify', Name(source), **arguments)}"

    @t.validate("library")
    def _no_path(self, proposal: Any) -> Library | None:
        """Settings may come from a visitor's saved analysis, which must not open the server's files."""
        if not names_no_file(proposal.value):
            raise InputError("Give the panel a Library, such as Library.load(path).")
        return None if proposal.value is None else library_of(proposal.value)

    def build(self) -> None:
        self.plot = parts.SpectrumPlot(modes=["zoom"], height=260)
        self.picture = SubstancePicture(height=260).add_class("fd-substances")
        self.picture.on_pick(self.guard(self._pick_pixel))
        self.verdict = parts.Text(kind="heading").add_class("fd-verdict")
        self.candidates, self.bands, self.overview = parts.Table(), parts.Table(), parts.Table()
        self.chooser = self.bind("index", parts.StackChooser())
        self._choice = self.bind("candidate", parts.Choice("Candidate to draw", range(5)))
        self.upload = Upload(self._take_library, self.status, UPLOAD_LIMIT_MB)
        self.upload.label = "Choose known spectra, or a saved library"
        self._own = parts.Text(kind="help")
        self._own_buttons = parts.row(
            self.download("Save library", self._library_file),
            self.button("Remove", lambda: self.update(library=None, built_in=True)),
        )
        self._with_built_in = self.bind("built_in", parts.Switch("Search the built-in one too"))
        self._stack_views = parts.beside(self.picture, self.overview)
        self.observe(self.guard(self._on_view), ["index", "candidate"])
        self.arrange(
            [
                self.chooser,
                self._choice,
                self.bind("technique", parts.Choice("Technique", _TECHNIQUES)),
                parts.Fold(
                    "Your own library", self.upload, self._own, self._with_built_in, self._own_buttons
                ),
                result_downloads(self, "identified", lambda r: export(r, format="csv", table="candidates")),
            ],
            [self._stack_views, self.verdict, self.plot, parts.beside(self.candidates, self.bands)],
        )

    def on_spectrum(self) -> None:
        self.match = None
        self.chooser.show(self.spectrum)

    def compute(self) -> xr.Dataset | None:
        self.clear()
        self._own.text = "Spectra of the sample's technique. Each goes by its title or its file's name."
        if self.library is not None:
            self._own.text = f"{len(self.library):,} spectra of {len(self.library.substances):,} substances."
        for part in (self._own_buttons, self._with_built_in):
            parts.set_visible(part, self.library is not None)
        spectrum, libraries, technique = self.spectrum, self._libraries(), self.technique
        if spectrum.ndim == 1:
            self._match_one()
            return self.match
        with self.status.catching():  # one pixel without values must not stop the map
            self._match_one()
        self.job.start(
            lambda progress, cancel: identify(
                spectrum, libraries, technique, progress=progress, cancel=cancel
            ),
            self._show_stack,
            "Identifying every spectrum",
        )
        return None

    def clear(self) -> None:
        self._clear_one()
        parts.set_visible(self._stack_views, False)

    def _clear_one(self) -> None:
        self.match, self.verdict.text = None, ""
        self.plot.clear()
        self.candidates.show()
        self.bands.show()

    def _libraries(self) -> list[Any] | None:
        return None if self.library is None else [self.library, *[BUILT_IN] * self.built_in]

    def _on_view(self, change: Any) -> None:
        if self._holds or self.spectrum is None or self.has_failed:
            return
        if change.name == "index":
            self.status.keep_warnings("")
            self._clear_one()
            self._mark_pixel()
            self._match_one()
        elif self.match is not None:
            self._draw()

    def _match_one(self) -> None:
        self.match = match = identify(
            parts.pick(self.spectrum, self.index), self._libraries(), self.technique
        )
        self.verdict.text = match["verdict"].item()
        self.candidates.show(*candidate_rows(match))
        self._choice.set_options({n: name for n, name in enumerate(match["full_name"].values) if name})
        self.plot.set_axes(match, "Relative height")
        self._draw()

    def _draw(self) -> None:
        chosen = self.match.isel(candidate=self.candidate)
        corrected, name = chosen["corrected"], chosen["full_name"].item()
        self.plot.clear()
        self.plot.curve("sample", corrected, "Sample, less its background")
        if name:
            self.plot.curve("reference", chosen["reference"], name, parts.ORANGE)
        positions, states = chosen["reference_position"].values, chosen["band_match"].values
        seen = np.where(np.isnan(chosen["matched_position"]), positions, chosen["matched_position"])
        places = {
            "matched": (seen[states == "matched"], corrected),
            "missing": (positions[states == "missing"], chosen["reference"]),
            "left over": (chosen["peak_position"].values[chosen["left_over"].values], corrected),
        }
        for state, (x, curve) in places.items():
            if len(x) and not (state == "left over" and self.candidate > 0 and not chosen["named"]):
                y = np.interp(x, curve["wavenumber"], curve)
                self.plot.points(state, x, y, state.capitalize(), _MARKS[state], size=36)
        self.bands.show(*band_rows(self.match, self.candidate))
        self.plot.frame()

    def _show_stack(self, result: xr.Dataset) -> None:
        is_map = result["best"].ndim == 2
        parts.set_visible(self._stack_views, True)
        parts.set_visible(self.picture, is_map)
        self.overview.show(*stack_rows(result))
        if is_map:
            self.picture.show_substances(result)
        self.result = result
        self._mark_pixel()

    def _mark_pixel(self) -> None:
        if self.result is not None and self.result["best"].ndim == 2:
            index = parts.valid_index(self.spectrum, self.index)
            self.picture.mark_pixel(*(index[dim] for dim in self.result["best"].dims))

    def _pick_pixel(self, *place: int) -> None:
        self.index = dict(zip(self.result["best"].dims, place, strict=True))

    def _take_library(self, files: list[tuple[str, bytes]]) -> None:
        opened = []
        for name, content in files:
            opened.append(io.BytesIO(content))
            opened[-1].name = name
        is_saved = len(files) == 1 and files[0][0].lower().endswith(".json")
        technique = technique_for(self.spectrum, self.technique)
        added = Library.load(opened[0]) if is_saved else build_library(opened, technique=technique)
        self.library = added if self.library is None else self.library + added

    def _library_file(self) -> tuple[str, bytes]:
        self.library.save(file := io.BytesIO())
        return "library.json", file.getvalue()
