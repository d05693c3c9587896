"""The base of the panels that run one long computation on a model when asked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import ipywidgets as w
import traitlets as t
import xarray as xr

from ...core.code import Name, call
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, collect_warnings, warn
from ...core.history import encode
from ...core.model import Model
from ...fitting.results.renaming import relabelled, renamed, same_numbers
from ...io.writers.exporting import export
from ...report.band_labels import for_readers
from .. import parts
from .base import FitPanel, given, has_bands
from .counterparts import nameless
from .downloads import file_name


@dataclass
class Run:
    spectrum: xr.DataArray
    arguments: dict[str, Any]
    result: xr.Dataset
    warnings: list[Diagnostic]


class Study(FitPanel):
    """``result`` is None until ``run`` has ended, and whenever the inputs are not those of that run.

    ``started`` says whether there is a result or a run. Given as True, or restored so, it runs.
    """

    started = t.Bool(False).tag(setting="view")

    function: ClassVar[Callable[..., xr.Dataset]]
    target: ClassVar[str]
    activity: ClassVar[str]
    purpose: ClassVar[str]
    _run: Run | None
    _as_fitted: Model | None = None  # the explorer's, so that a band goes by one position in every tab

    def own_arguments(self) -> dict[str, Any]:
        """What ``function`` is given beside, or in place of, the arguments of a fit."""
        raise NotImplementedError

    def draw(self, result: xr.Dataset) -> None:
        raise NotImplementedError

    def run(self) -> None:
        """Start in the background; ``wait`` blocks until ``result`` is in."""
        if self.measured is None or not has_bands(self.model):
            raise InputError("There are no bands to study yet. Find or add some first.")
        is_repeated = self.result is not None
        self.update(started=True)
        if is_repeated:
            self.status.add(note="This is the result of these very settings. Change one to run again.")

    def cancel(self) -> None:
        self.job.cancel()

    def code(self, source: str = "s", target: str = "", model: str = "") -> str:
        """``model`` names a variable that already holds this panel's model."""
        spectrum, arguments = Name(self.source_code(source)), self._arguments()
        if not has_bands(self.model):
            return "# There are no bands yet."
        start = arguments.pop("model")
        start = Name(model) if model and start == self.model else start
        return f"{target or self.target} = {call(self.function.__name__, spectrum, start, **arguments)}"

    def update(self, **values: Any) -> None:
        with self.batch():
            super().update(**values)
            if "started" in values:
                self._is_asked = self.started
                self._run = self._run if self.started else None
                self.refresh()

    def refresh(self) -> None:
        was_running = self.job.running
        super().refresh()
        if was_running and not self.job.running and self.result is None:
            self.status.add(note="The run was stopped, because its input changed.")

    def build(self) -> None:
        super().build()
        self._is_asked = False
        self._run = None
        self.job.observe(lambda _: setattr(self, "started", self.result is not None), "running")
        self._purpose, self.verdict = parts.Text(self.purpose, "help"), parts.Text(kind="verdict")

    def lay_out(self, label: str, controls: Sequence[w.Widget], views: Sequence[w.Widget]) -> None:
        """The button that runs and its controls go in one line, and the views show once there is a result."""
        self.run_button = self.button(label, self.run, primary=True)
        self._views = parts.column(self.verdict, *views)
        self.workbook = self.download("Excel", self._as_workbook, "This result, with its settings")
        bar = parts.row(self.run_button, *controls, self.workbook).add_class("fd-study-bar")
        self.arrange([], [self.chooser, self._purpose, bar, self.job, self.status, self._views])

    def compute(self) -> xr.Dataset | None:
        is_asked, self._is_asked = self._is_asked, False
        self.choose()
        self.run_button.disabled = not has_bands(self.model)
        self._purpose.text = self.purpose + " It needs some bands first." * self.run_button.disabled
        if run := self._standing_run():
            self.started, self.workbook.disabled = True, False
            parts.set_visible(self._views, True)
            self.draw(run.result)
            for message in run.warnings:
                if message.code != "equally_good_minima":  # the verdict says that
                    warn(message)
            return run.result
        self.clear()
        if is_asked and has_bands(self.model):
            self._start()
        return None

    def clear(self) -> None:
        self.started, self.verdict.text, self.workbook.disabled = False, "", True
        parts.set_visible(self._views, False)
        if self.spectrum is None:
            self.measured = self._run = None

    def redraw(self, _: Any = None) -> None:
        """For settings that only choose what is shown."""
        if self._holds:
            self.refresh()
        elif self.result is not None:
            self.guard(self.draw)(self.result)

    def _standing_run(self) -> Run | None:
        """The last run, if only names have changed since. It takes the new ones."""
        run, now = self._run, self._arguments()
        if run is None or "model" not in now or not same_numbers(run.spectrum, self.measured):
            return None
        before, after = (encode(each | {"model": nameless(each["model"])}) for each in (run.arguments, now))
        if before != after:
            return None
        result = run.result if run.arguments["model"] == now["model"] else renamed(run.result, now["model"])
        result = relabelled(result, run.spectrum, self.measured)
        self._run = replace(run, spectrum=self.measured, arguments=now, result=result)
        return self._run

    def _spoken_of(self) -> Model | None:
        return self._as_fitted or self.model

    def _as_workbook(self) -> tuple[str, bytes]:
        if self.result is None:
            raise InputError("There is no result to save yet. Run it first.")
        return file_name(self, f"{self.target}.xlsx"), export(for_readers(self.result), format="xlsx")

    def _arguments(self) -> dict[str, Any]:
        shared = {"model": self.model, "region": self.region, "deconvolution": self.deconvolution}
        return given(**(shared | self.own_arguments())) | self.options

    def _start(self) -> None:
        function, spectrum, arguments = type(self).function, self.measured, self._arguments()

        def work(progress: Any, cancel: Any) -> Run:
            with collect_warnings() as warnings:
                result = function(spectrum, progress=progress, cancel=cancel, **arguments)
            return Run(spectrum, arguments, result, warnings)

        def done(run: Run) -> None:
            self._run = run
            self.refresh()

        self.job.start(work, done, self.activity)
        self.started = True


class Count(parts.Control):
    """A whole number, typed."""

    value = t.Int()

    def __init__(self, label: str, help: str) -> None:
        self.entry = w.IntText(tooltip=help)
        super().__init__(label, "", self.entry)
        t.link((self, "value"), (self.entry, "value"))


def seed_control() -> Count:
    return Count("Seed", "The same seed gives the same result.")
