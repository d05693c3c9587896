"""The panel in which a model is built by hand and fitted."""

from dataclasses import replace
from typing import Any

import ipywidgets as w
import traitlets as t
import xarray as xr

from ...core.band import SHAPES, Band
from ...core.band_names import band_labels
from ...core.band_reference import checked_reference
from ...core.code import Name, call, literal
from ...core.deconvolution import Deconvolution
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, collect_warnings, warn
from ...core.flags import has_flag
from ...core.gate import admit
from ...core.model import Baseline, Model
from ...enhance.survey import Survey
from ...fitting.decomposition.decompose import AUTO, decompose
from ...fitting.decomposition.verdict import SURE
from ...fitting.evaluate import evaluate
from ...fitting.model import editing
from ...fitting.model.editing import Picture
from ...fitting.model.from_result import fitted_model
from .. import parts
from .band_plot import BandPlot
from .band_table import BandTable, parsed
from .base import FitPanel, ModelTrait, given, has_bands
from .comparison import Comparison
from .controls import EditorControls
from .counterparts import Names, counterparts
from .cures import offer_cures
from .downloads import download_buttons
from .dragging import Dragging
from .findings import FoundBands
from .fitting import Fitter, Outcome
from .toolbar import Toolbar
from .undo import Trail

_MARKS = ("numerator", "denominator")
_FIRST_STEP = "Press Find bands, or click in the plot where the top of a band should be."
_HINT = (
    "Click in the plot to add a band. Drag its dot to move it, and the squares of the selected band to "
    "change its width. A closed padlock holds a value. Mark bands A and B for their ratio. Errors are one "
    "standard deviation."
)


class BandEditor(FitPanel):
    """Add, drag and constrain bands, and fit them.

    Attributes
    ----------
    model, region, deconvolution, options
        The arguments of ``fit``; ``options`` holds its keywords. ``model`` is where the fit starts.
    fitted
        Whether the model is fitted, and so refitted when the spectrum or a setting changes. A change by
        hand turns it off, unless ``live`` is on; assigning a model turns it on.
    fit_deconvolved
        ``False`` fits the spectrum as measured, and keeps ``deconvolution`` for looking only.
    view
        ``"measured"`` or ``"deconvolved"``; None shows the one that is fitted.
    count, shape, max_bands, tolerance, negative
        The arguments of ``decompose``. Added bands get ``shape`` too, or with ``"auto"`` that of the others.
    keep_baseline
        Whether Find bands takes the kind of the model's baseline, in place of choosing one.
    numerator, denominator
        The bands marked A and B, for ``compare_bands``, whose numbers join ``result`` and are in
        ``comparison.rows``. Each is given by its position (a float), name or number, and kept as its
        number. The marks follow their bands when others come and go.
    figure_style
        ``size``, ``font_size`` and ``black_and_white`` of ``plot_fit``, for the figures to download.
    found
        What Find bands last learnt, as it is saved.
    finding
        Whether Find bands is at work. Given as True, or restored so with the settings, it starts.
    result
        That of ``decompose`` until its model or its input changes, and otherwise that of ``fit``; None while
        the model is not fitted. A large fit runs in the background; see ``wait``.
    shown_model, measured
        The model on the screen, fitted or not, and the spectrum that ``index`` picks from a stack.

    Examples
    --------
    >>> editor = BandEditor(fd.examples.lorentzian())
    >>> editor.add_band(1995, 0.02)
    >>> editor.fit()
    >>> round(editor.result.width.item(), 3)
    20.0
    >>> editor.close()
    """

    fitted = t.Bool(True).tag(setting=True)
    fit_deconvolved = t.Bool(True).tag(setting=True)
    view = t.Enum(["measured", "deconvolved"], None, allow_none=True).tag(setting="view")
    live = t.Bool(False).tag(setting="view")
    count = t.CInt(None, allow_none=True).tag(setting="view")
    shape = t.Enum([AUTO, *SHAPES], AUTO).tag(setting="view")
    keep_baseline = t.Bool(False).tag(setting="view")
    max_bands = t.CInt(None, allow_none=True).tag(setting="view")
    tolerance = t.CFloat(1e-3).tag(setting="view")
    negative = t.Bool(False).tag(setting="view")
    numerator: Any = t.List().tag(setting="view")
    denominator: Any = t.List().tag(setting="view")
    figure_style = t.Dict().tag(setting="view")
    found = t.Dict(default_value=None, allow_none=True).tag(setting=True)

    finding = t.Bool(False).tag(setting="view")

    shown_model = ModelTrait()
    selected = t.Int(None, allow_none=True)

    @t.validate("found")
    def _readable(self, proposal: Any) -> dict[str, Any] | None:
        return None if proposal.value is None else vars(FoundBands.checked(proposal.value))

    @property
    def fitted_deconvolution(self) -> Deconvolution | None:
        """The ``deconvolution`` that ``fit`` is given."""
        return self.deconvolution if self.fit_deconvolved else None

    def find_bands(self) -> None:
        """Replace the model with what ``decompose`` finds in the measured spectrum, in the background."""
        spectrum, inputs = self._require_spectrum(), self._inputs()
        wishes = {name: getattr(self, name) for name in ("shape", "tolerance", "negative")}
        wishes |= {"count": self.count} if self.count else {"max_bands": self.max_bands}
        wishes |= given(baseline=self._wished_baseline())

        def work(progress: Any, cancel: Any) -> tuple[Outcome, FoundBands]:
            with collect_warnings() as warnings:
                result = decompose(spectrum, progress=progress, cancel=cancel, **wishes, **inputs)
            found = FoundBands.of(result, spectrum, inputs)
            if not found.model.bands:
                found = replace(found, model=Model([], wishes.get("baseline", "constant")))
            return (result, warnings), found

        def done(value: tuple[Outcome, FoundBands]) -> None:
            outcome, found = value
            self._fitter.keep(found.model, inputs, outcome)
            with self.batch():
                self.selected = None
                self._replace_bands(found.model, found=vars(found), fit_deconvolved=False, view=None)
                self.refresh()

        self.job.start(work, done, "Finding bands")
        self.finding = True

    def fewer_bands(self) -> None:
        """Fit the model of Find bands that has the next fewer bands."""
        self._step_to_runner_up(-1)

    def more_bands(self) -> None:
        """Fit the model of Find bands that has the next more bands."""
        self._step_to_runner_up(1)

    def fit(self) -> None:
        """Fit the model on the screen. A fit that ran out of iterations goes on from where it stopped."""
        if not has_bands(self.model):
            raise InputError(f"There are no bands to fit. {_FIRST_STEP}")
        stalled = self.result is not None and has_flag(self.result["status_flags"], "not_converged")
        with self.batch():
            self.update(model=self.shown_model if stalled else self.model, fitted=True)
            self.refresh()

    def add_band(self, position: float, top: float) -> None:
        """Add a band whose top lies at this point of the plot."""
        self._require_spectrum()
        model = self.shown_model or Model([])
        measured = self._picture_of(model, measured=True)
        if not measured.x[0] <= position <= measured.x[-1]:
            raise InputError(f"{position:.6g} lies outside the region. Click within it, or widen it.")
        if not has_bands(model):
            model = replace(model, baseline=editing.resting_baseline(model.baseline, measured))
            measured = self._picture_of(model, measured=True)
        narrow, number = self._viewed_deconvolution(), len(model.bands)
        width = max(editing.likely_width(model, measured, position), narrow.width if narrow else 0)
        usual = model.bands[self.selected or 0].shape if model.bands else "lorentzian"
        band = Band(position, width, 1, usual if self.shape == AUTO else self.shape)
        model = editing.with_band(model, number, band)
        self.edit(editing.with_top_at(model, number, position, top, self._picture_of(model)))
        self.selected = number

    def edit(self, model: Model) -> None:
        """Take a model as a change by hand, which is fitted only if ``live`` is on."""
        self.update(model=model, fitted=self.live)

    def remove_bands(self) -> None:
        self.edit(Model([], self._wished_baseline() or "constant"))

    def reshape(self) -> None:
        """Give every band the ``shape`` of new bands."""
        if self.shape == AUTO:
            raise InputError("Choose a shape first.")
        model = self.shown_model or Model([])
        for number, band in enumerate(model.bands):
            model = model if band.shape == self.shape else editing.edited(model, number, "shape", self.shape)
        self.edit(model)

    def undo(self) -> None:
        """Go back to the model before the last edit, fit or assignment."""
        self.update(**self._trail.undo())

    def redo(self) -> None:
        self.update(**self._trail.redo())

    def suggest_deconvolution(self) -> Deconvolution:
        survey = Survey.of(admit(self._require_spectrum()), self.region)
        return survey.suggest(None if survey.band_width else 8 * survey.step)

    def code(self, source: str = "s", target: str = "result") -> str:
        spectrum = Name(self.source_code(source))
        if not has_bands(self.model):
            return "# There are no bands yet."
        if found := self._standing_findings():
            fitting = found.code(spectrum, target, self.model)
        else:
            step = call("fit" if self.fitted else "evaluate", spectrum, Name("model"), **self._arguments())
            fitting = f"model = {literal(self.model)}\n{target} = {step}"
        return "\n".join([fitting, *self.comparison.code(target)])

    def update(self, **values: Any) -> None:
        if "model" in values:  # last, so that they outlast what a new model does to them
            values["fitted"] = values.pop("fitted", True)
            values |= {name: values.pop(name) for name in _MARKS if name in values}
        with self.batch():
            super().update(**values)
            if values.get("finding"):
                self._is_search_due = True
                self.refresh()

    def build(self) -> None:
        super().build()
        self._trail: Trail[dict[str, Any]] = Trail()
        self._evaluation: xr.Dataset | None = None
        self._findings: FoundBands | None = None
        self._taken_back: tuple[Model, Diagnostic] | None = None
        self._fitter, self._names, self._is_search_due = Fitter(self), Names(), False
        self.job.observe(lambda _: setattr(self, "finding", False), "running")
        self.plot = BandPlot(self._acting(self._on_drag), self._acting(self._select))
        self.bind("region", self.plot, "region")
        self.plot.on_click(self._acting(self._on_click))
        self._dragging = Dragging(self, self.plot, self._picture_of)
        self.table = BandTable(self._acting(self._on_entry))
        self._side = EditorControls(self)
        self.controls = self._side.by_name
        actions = {"Find bands": self.find_bands, "Fewer": self.fewer_bands, "More": self.more_bands}
        actions |= {"Fit": self.fit, "Undo": self.undo, "Redo": self.redo, "Clear": self.remove_bands}
        self.toolbar = Toolbar(self, actions)
        self.verdict = parts.Text(kind="finding")
        offer_cures(self)
        self.comparison = Comparison()
        self.downloads = download_buttons(self)
        self.toolbar.view_switch.observe(self._acting(self._on_switch), "value")
        self._hint = parts.Text(_HINT, "help")
        self.observe(self._on_model, "model")
        self.observe(self._acting(self._on_marks), _MARKS)
        self.observe(self._acting(self._redraw), ["view", "selected"])
        self.observe(lambda _: self._side.show(), ["keep_baseline", "view"])
        files = parts.row(*self.downloads.values(), self.bind("figure_style", parts.FigureOptions()))
        saving = parts.Control("Download", "", files.add_class("fd-wrap"))
        side = w.VBox([self.chooser, *self._side.column(), self._side.left_out]).add_class("fd-side")
        plots = w.VBox([self.toolbar, self.plot, self.plot.residual]).add_class("fd-main")
        # Messages stand beside the plots, where they move neither a handle nor the table.
        remarks = [self.job, self.comparison, self.status, self.verdict]
        remarks += [self.toolbar.summary, self.toolbar.goodness]
        bench = w.Box([side, plots, w.VBox(remarks).add_class("fd-remarks")]).add_class("fd-bench")
        self.add_class("fd-editor")
        self.arrange([], [bench, *self.lower_views(), saving.add_class("fd-saving"), self._side.advanced()])

    def lower_views(self) -> list[w.Widget]:
        return [self.table, self._hint]

    def on_spectrum(self) -> None:
        had_one, self._evaluation = self.measured is not None, None
        super().on_spectrum()
        x = admit(self.spectrum).x
        self.controls["region"].set_extent(x[0], x[-1])
        self.plot.set_axes(self.spectrum)
        if had_one and self.region and not (self.region[0] < x[-1] and x[0] < self.region[1]):
            self.region = None

    def compute(self) -> xr.Dataset | None:
        self._evaluation = self._dragging.picture = self._findings = None
        self.shown_model = self.model
        self._trail.record({"model": self.model, "fitted": self.fitted, "found": self.found})
        self.choose()
        if self.found and (found := FoundBands(**self.found)).concern(self.measured, self._inputs()):
            self._findings = found
            if found.chose(self.model) and not (found.model.bands or found.arguments.get("negative")):
                self.status.add_note(Diagnostic("only_upward_bands_sought"))
        result = None
        try:
            result = self._fit() if self.fitted and has_bands(self.model) else None
        finally:  # a model that cannot be fitted must stay in view, to be mended
            model = self.model or Model([])
            self._evaluation = result or evaluate(self.measured, model, **self._arguments())
            if has_bands(model):
                self.shown_model = fitted_model(self._evaluation)
            self._show_state()
            self._draw()
        if result is not None and (absent := has_flag(result["band_flags"], "absent").values).any():
            self.status.add_note(Diagnostic("bands_absent", bands=result["band"].values[absent]))
        if self._taken_back and self._taken_back[0] == self.model:
            self.status.add_note(self._taken_back[1])
        else:
            self._taken_back = None
        is_due, self._is_search_due = self._is_search_due, False
        if is_due:
            self.find_bands()
        return result and self.comparison.result

    def clear(self) -> None:
        if self.spectrum is None:
            self.measured = self._evaluation = self._dragging.picture = None
        if self._evaluation is None:
            self._findings = None
            self.shown_model = self.model
            self.plot.hide_model()
            self.plot.show_data(self.measured)
            self.plot.frame()
            self._show_state()

    def _arguments(self) -> dict[str, Any]:
        return given(region=self.region, deconvolution=self.fitted_deconvolution) | self.options

    def _inputs(self) -> dict[str, Any]:
        """The arguments that ``decompose`` shares with ``fit``."""
        return given(region=self.region) | self.options

    def _spoken_of(self) -> Model | None:
        return self.shown_model

    def _standing_findings(self) -> FoundBands | None:
        """Those of Find bands, if the fit is still the one that it made."""
        found, is_as_measured = self._findings, self.fitted and self.fitted_deconvolution is None
        return found if found and is_as_measured and found.chose(self.model) else None

    def _runner_up(self, step: int) -> Model | None:
        model = self._findings.neighbour(self.model, step) if self._findings else None
        return model if has_bands(model) else None

    def _step_to_runner_up(self, step: int) -> None:
        if (model := self._runner_up(step)) is None:
            raise InputError(
                f"Find bands has no model with {'fewer' if step < 0 else 'more'} bands. Set their number, "
                "and find them again."
            )
        self._replace_bands(model)

    def _replace_bands(self, model: Model, **others: Any) -> None:
        """Take other bands of the same spectrum, which inherit the names and marks of the present ones."""
        marks = self._marks_in(model)
        self.update(model=self._names.handed_on(self.shown_model, model), **marks, **others)

    def _take_back(self, model: Model, reason: Diagnostic) -> None:
        self._taken_back = model, reason
        self.update(model=model)

    def _marks_in(self, model: Model | None) -> dict[str, list[int]]:
        pairs = counterparts(*(each.bands if each else () for each in (self.shown_model, model)))
        return {name: sorted(pairs[n] for n in getattr(self, name) if n in pairs) for name in _MARKS}

    def _on_click(self, position: float, top: float) -> None:
        if self.finding:
            self.status.add_note(Diagnostic("click_during_search"))
        else:
            self.add_band(position, top)

    def _confidence(self) -> dict[int, float]:
        return self._findings.confidence_in(self.model) if self._findings else {}

    def _require_spectrum(self) -> xr.DataArray:
        if self.measured is None:
            raise InputError("There is no spectrum yet.")
        return self.measured

    def _fit(self) -> xr.Dataset | None:
        """The fit, or None while a large one runs in the background."""
        result, found = self._fitter.result(self.model, self._arguments()), self._standing_findings()
        return result if result is None or found is None else found.added_to(result, self.measured)

    def _viewed_deconvolution(self) -> Deconvolution | None:
        return {None: self.fitted_deconvolution, "measured": None}.get(self.view, self.deconvolution)

    def _picture_of(self, model: Model, *, measured: bool = False) -> Picture:
        narrow = None if measured else self._viewed_deconvolution()
        return Picture.of(evaluate(self.measured, model, self.region, narrow, **self.options))

    def _draw(self) -> None:
        model, narrow = self.shown_model or Model([]), self._viewed_deconvolution()
        if self._evaluation is not None and narrow == self.fitted_deconvolution:
            picture = Picture.of(self._evaluation)
        else:
            try:
                picture = self._picture_of(model)
            except InputError as error:  # a view that cannot be drawn says nothing against the fit
                warn(Diagnostic("view_not_shown", view=self.view, cause=error.diagnostic))
                self.view = None
                self._draw()
                return
        self.plot.show_data(self.measured, None if narrow is None else picture)
        self.plot.doubtful = {n for n, chance in self._confidence().items() if not chance >= SURE}
        self.plot.show_left_out([*model.exclude, *self.options.get("exclude", ())])
        self.plot.show_model(picture, model, self.selected)
        self.plot.frame()
        self._dragging.model, self._dragging.picture = model, picture
        self.table.selected = self.selected
        self._show_view()

    def _show_view(self) -> None:
        self.toolbar.view_switch.value = "measured" if self._viewed_deconvolution() is None else "deconvolved"

    def _redraw(self, _: Any = None) -> None:
        if self._holds:
            self.refresh()
        elif self._evaluation is not None:
            self._draw()

    def _show_state(self) -> None:
        """Everything but the plot."""
        found, bands = self._evaluation, self.shown_model.bands if self.shown_model else ()
        if self.selected is None or self.selected >= len(bands):
            self.selected = max(range(len(bands)), key=lambda n: abs(bands[n].area), default=None)
        unit = "" if self.measured is None else parts.unit_text(self.measured)
        self.table.show(self.shown_model, found, unit, self._confidence())
        self._side.show()
        words = self._findings.words_on(self.model) if self._findings else ""
        is_narrowed = words and self.fitted_deconvolution is not None
        self.verdict.text = f"In the measured spectrum: {words}" if is_narrowed else words
        usable = {"Undo": self._trail.can_undo, "Redo": self._trail.can_redo}
        self.toolbar.show(found, usable | {"Fewer": self._runner_up(-1), "More": self._runner_up(1)})
        for download in self.downloads.values():
            download.disabled = found is None or "status" not in found
        self._hint.text = _HINT if bands else _FIRST_STEP
        self._show_comparison()

    def _show_comparison(self) -> None:
        fit = self._evaluation if self._evaluation is not None and "status" in self._evaluation else None
        self.table.marked = {name: getattr(self, name) for name in _MARKS}
        self.comparison.show(fit, self.numerator, self.denominator, band_labels(self.shown_model))
        self.downloads["Ratios"].disabled = not self.comparison.rows

    def _on_marks(self, _: Any) -> None:
        if self._holds:
            self.refresh()
        else:
            self._show_comparison()
            self.result = self.result and self.comparison.result
            self.show_code()

    def _acting(self, action: Any) -> Any:
        """Like ``guard``, for what the user does: it first removes the complaint about the last action."""

        def act(*args: Any) -> None:
            self.status.keep_warnings(self._failure)
            self.guard(action)(*args)

        return act

    @t.validate(*_MARKS)
    def _numbered(self, proposal: Any) -> list[int]:
        model = (self.model if self._holds else self.shown_model) or Model([])
        return [model.place_of(checked_reference(proposal.trait.name, band)) for band in proposal.value]

    def _on_model(self, change: Any) -> None:
        self.fitted = True
        if len({len(model.bands) if model else 0 for model in (change.old, change.new)}) > 1:
            with self.batch():
                self.update(**self._marks_in(change.new))

    def _on_switch(self, change: Any) -> None:
        if (change.new == "deconvolved") == (self._viewed_deconvolution() is not None):
            return
        try:
            if change.new == "deconvolved" and self.deconvolution is None:
                self.update(
                    deconvolution=self.suggest_deconvolution(), fit_deconvolved=False, view=change.new
                )
            self.view = change.new
        finally:
            self._show_view()

    def _select(self, number: int) -> None:
        self.selected = number

    def _wished_baseline(self) -> Baseline | None:
        """The user's choice, without coefficients that belong to other bands; None leaves it open."""
        model = self.model or Model([])
        baseline = model.baseline
        if not (self.keep_baseline or baseline.fixed or (not model.bands and baseline.kind != "constant")):
            return None
        return baseline if baseline.fixed else replace(baseline, coefficients=None, origin=None, knots=None)

    def _on_entry(self, number: int, field: str, value: Any, parameter: str) -> None:
        try:
            if field == "select":
                self.selected = number
            elif field in _MARKS:
                setattr(self, field, sorted({*getattr(self, field)} ^ {number}))
            elif field == "delete":
                self.edit(self.shown_model.without(number))
            elif field == "name":  # it changes no number, so the fit stays
                self.update(model=editing.edited(self.model, number, field, value), fitted=self.fitted)
            else:
                model = editing.edited(self.shown_model, number, field, parsed(field, value), parameter)
                if self._evaluation is not None:
                    self._picture_of(model)  # refuses ties that break bounds
                self.edit(model)
        finally:
            if field != "select":
                self.table.revert()

    def _on_drag(self, handle: str, number: int, x: float, y: float, ended: bool) -> None:
        if not ended:
            self._dragging.move(handle, number, x, y)
            return
        with self.batch():
            self.refresh()  # even if nothing changes: a handle that could not follow goes back to its band
            self.edit(self._dragging.drop(handle, number, x, y))
            self.selected = number
