"""The panel that estimates a protein's secondary structure."""

import json
from typing import Any

import ipywidgets as w
import numpy as np
import traitlets as t
import xarray as xr

from ...core.code import Name, call
from ...core.deconvolution import Deconvolution
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, collect_warnings
from ...core.flags import StatusFlag, code_of
from ...core.gate import admit
from ...protein.assignments import TABLES, checked_table
from ...protein.calibration import SOLVENTS, Calibration
from ...protein.flags import StructureFlag
from ...protein.structure import secondary_structure
from ...report import structure_tables
from ...report.summary import summary_csv
from ..parts import (
    GREY,
    Choice,
    Fold,
    Panel,
    SpectrumPlot,
    StackChooser,
    Status,
    Table,
    Text,
    color,
    column,
    row,
    set_visible,
    valid_index,
)
from ..parts.fit_curves import draw_fit
from ..parts.result_downloads import result_downloads
from ..upload import Upload
from .comparison import ProteinComparison
from .editors import BandClasses, TableEditor, parse_ranges

_MOST_UNASKED = 30  # spectra; a larger stack waits for the button
_EDITED = "edited"
_SOLVENTS: dict[Any, str] = {name: name.replace("2", "₂") for name in SOLVENTS}
_TABLES = _SOLVENTS | {"film": "Dry film", "silk": "Silk"}
_SHOWN_BY_SPECTRUM = {code_of(flag) for kind in (StatusFlag, StructureFlag) for flag in kind}
_STYLE = """<style>
.fd-stale { opacity: 0.45; }
.fd-comparison .dot { pointer-events: none; }
.fd-content tbody tr:first-child td:not(:first-child) { font-size: 20px; font-weight: 600; }
.fd-content :is(th, td):not(:first-child) { min-width: 64px; }
</style>"""


class SecondaryStructurePanel(Panel):
    """Runs ``fd.secondary_structure`` in the background, and lets its bands be reassigned.

    The settings are that function's arguments, and ``index`` is the spectrum on show. A stack of more than
    30 spectra waits for ``run``.
    """

    solvent = t.Enum(list(SOLVENTS), "H2O").tag(setting=True)
    table: Any = t.Union([t.Enum(list(TABLES)), t.Dict()], default_value=None, allow_none=True).tag(
        setting=True
    )
    assignments: Any = t.Dict().tag(setting=True)
    deconvolution: Any = t.Instance(Deconvolution, allow_none=True).tag(setting=True)
    calibration: Any = t.Dict(default_value=None, allow_none=True).tag(setting=True)
    index: Any = t.Dict().tag(setting="view")

    empty_text = "No spectrum yet. This needs the amide I band of a protein, with the solvent subtracted."

    @t.validate("table")
    def _checked_table(self, proposal: Any) -> Any:
        return checked_table(proposal.value) if isinstance(proposal.value, dict) else proposal.value

    @t.validate("calibration")
    def _checked_calibration(self, proposal: Any) -> Any:
        Calibration.checked(proposal.value)
        return proposal.value

    @t.validate("assignments")
    def _numbered(self, proposal: Any) -> dict[int, str | None]:
        if not all(str(band).isdecimal() for band in proposal.value):
            raise InputError("assignments must map band numbers to classes, as in {3: 'alpha-helix'}.")
        return {int(band): name for band, name in proposal.value.items()}  # JSON has made the keys text

    def build(self) -> None:
        self._made_for: tuple[str, Any] = (self.solvent, None)
        self._found: xr.Dataset | None = None
        self.plot, self.flags = SpectrumPlot(modes=["zoom"], height=280), Status()
        self.content, self._content_legend = Table().add_class("fd-content"), Text(kind="help")
        self.percentages, self._band_flags = Table().add_class("fd-percentages"), Text(kind="help")
        self._all = ProteinComparison(self.guard(lambda index: setattr(self, "index", index)))
        self.comparison, self.replicates, self.changes = self._all.plot, self._all.values, self._all.changes
        self.bands = BandClasses(self.guard(lambda chosen: setattr(self, "assignments", chosen)))
        self.ranges = TableEditor(self.guard(self._edit_ranges))
        self.chooser = self.bind("index", StackChooser())
        self._tables = Choice("Assignment table", []).add_class("fd-set-table")
        self._tables.observe(self.guard(self._choose_table), "value")
        self._undo = self.button("Undo my choices", lambda: self.update(assignments={}))
        solvent = Choice("Solvent", _SOLVENTS, "Sets where bands are sought.")
        self._reference = Text(kind="help")
        self._built_in = self.button("Use the built-in one", lambda: self.update(calibration=None))
        self.upload = Upload(self._load_calibration, self.status, 1)
        self.upload.label = "Open your own calibration"
        controls = [
            self.chooser,
            self.bind("solvent", solvent),
            self._tables,
            Fold("Edit the ranges (cm⁻¹)", self.ranges),
            Fold("Reference proteins", self._reference, self.upload, self._built_in),
            row(self.button("Run", self.run, "Analyse every spectrum", primary=True), self._undo),
            result_downloads(self, "structure", summary_csv),
        ]
        self._hint = Text("A band's class holds for every spectrum of the stack.", "help")
        self._headline = column(
            Text(structure_tables.CONTENT_TITLE, "heading"), self.content, self._content_legend
        )
        self._one = column(
            *(self._headline, Text(structure_tables.FRACTION_TITLE, "heading"), self.plot, self.percentages),
            *(Text(structure_tables.LEGEND, "help"), self.bands, self._band_flags, self._hint),
        )
        self.arrange(controls, [w.HTML(_STYLE, layout={"display": "none"}), self.flags, self._one, self._all])
        self.observe(self.guard(self._draw_one), "index")

    def on_spectrum(self) -> None:
        self.clear()
        admit(self.spectrum)
        self.chooser.show(self.spectrum)

    def compute(self) -> None:
        # Each solvent has its own bands, so choices lapse, unless they came along with the new one.
        if self._made_for[0] != self.solvent and self._made_for[1] is self.assignments:
            self.assignments = {}
        self._made_for = (self.solvent, self.assignments)
        self._show_table()
        self._undo.disabled, self._built_in.disabled = not self.assignments, self.calibration is None
        reference = Calibration.checked(self.calibration)
        self._reference.text = (
            f"{reference.count} proteins{f' from {reference.source}' * bool(reference.source)}."
        )
        count = int(np.prod([*admit(self.spectrum).stack_sizes.values()]))
        if count <= _MOST_UNASKED:
            self.run()
        else:
            self.clear()
            self.status.note = f"There are {count:,} spectra, which takes a while. Press Run to analyse them."

    def clear(self) -> None:
        self._found = None
        self.flags.show()
        for part in (self._one, self._all):
            set_visible(part, False)

    def code(self, source: str = "s", target: str = "result") -> str:
        return f"{target} = {call('secondary_structure', Name(source), **self._arguments())}"

    def run(self) -> None:
        """Start the analysis. This happens by itself for one spectrum and for small stacks."""
        spectrum, arguments = self.spectrum, self._arguments()
        self.status.show()
        # What is on show stays until the new result is in, but must not pass for it.
        for part in (self._one, self._all):
            part.add_class("fd-stale")

        def work(progress: Any, cancel: Any) -> tuple[xr.Dataset, list[Diagnostic]]:
            with collect_warnings() as warnings:
                return secondary_structure(spectrum, **arguments, progress=progress, cancel=cancel), warnings

        def done(outcome: tuple[xr.Dataset, list[Diagnostic]]) -> None:
            self._found, warnings = outcome
            self.status.add(warnings=[each for each in warnings if each.code not in _SHOWN_BY_SPECTRUM])
            self._all.show(self._found)
            self._draw_one()
            for part in (self._one, self._all):
                part.remove_class("fd-stale")
            self.result = self._found

        self.job.start(work, done, "Fitting the amide I band")

    def _arguments(self) -> dict[str, Any]:
        names = ("solvent", "table", "assignments", "deconvolution", "calibration")
        return {name: getattr(self, name) for name in names if getattr(self, name)}

    def _load_calibration(self, files: Any) -> None:
        name, content = files[0]
        try:
            data = dict(json.loads(content))
        except (ValueError, TypeError, RecursionError):
            raise InputError(f"{name} is no calibration of protein structure.") from None
        self.calibration = data

    def _show_table(self) -> None:
        is_edited = isinstance(self.table, dict)
        options = {None: "That of the solvent", **_TABLES}
        self._tables.set_options(options | ({_EDITED: "Edited"} if is_edited else {}))
        self._tables.value = _EDITED if is_edited else self.table
        self.ranges.show(checked_table(self.table or self.solvent))

    def _choose_table(self, change: Any) -> None:
        if change.new not in (_EDITED, self.table):
            classes = checked_table(change.new or self.solvent)
            kept = {band: name for band, name in self.assignments.items() if not name or name in classes}
            self.update(table=change.new, assignments=kept)

    def _edit_ranges(self, name: str, text: str) -> None:
        self.status.show()
        self.table = checked_table(self.table or self.solvent) | {name: parse_ranges(text)}

    def _draw_one(self, _: Any = None) -> None:
        if (found := self._found) is None:
            return
        index = valid_index(found["measured"], self.index)
        one = found.isel(index)
        self.flags.show(warnings=structure_tables.flags(one))
        set_visible(self._one, bool(one["rss"].notnull()))
        set_visible(self._hint, bool(index))
        self._all.mark(index)
        if one["rss"].isnull():
            return
        set_visible(self._headline, structure_tables.has_content(one))
        self.content.show(*structure_tables.content(one))
        self._content_legend.text = structure_tables.content_legend(one)
        self._band_flags.text = " ".join(structure_tables.flags(one, of_bands=True))
        colors = {str(name): color(place) for place, name in enumerate(found["structure"].values)}
        self.plot.clear()
        self.plot.set_axes(one["measured"])
        draw_fit(self.plot, one, [colors.get(name, GREY) for name in one["assignment"].values])
        x, baseline = one["wavenumber"].values, one["baseline"].values
        for place, (name, band) in enumerate(
            zip(one["assignment"].values, one["components"].values, strict=True)
        ):
            is_first = name not in one["assignment"].values[:place]
            label = (name or structure_tables.NOT_COUNTED) * is_first
            self.plot.area(f"band {place}", x, baseline, baseline + band, label, colors.get(name, GREY))
            self.plot.marks[f"band {place}"].fill_opacities = [0.35]
        positions = one["position"].values
        inside = np.flatnonzero((positions > x.min()) & (positions < x.max()) & (one["area"].values > 0))
        feet = np.full(len(inside), baseline.mean())
        self.plot.text("positions", positions[inside], feet, [f"{at:.0f}" for at in positions[inside]])
        self.plot.frame()
        self.percentages.show(*structure_tables.percentages(one))
        self.bands.show(one, self.assignments, colors)
