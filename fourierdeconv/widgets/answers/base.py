"""What the panels of answers share: the region, the run in the background, the views and the downloads."""

import inspect
import io
import threading
from collections.abc import Callable
from typing import Any, ClassVar

import ipywidgets as w
import traitlets as t
import xarray as xr

from ...chemometrics.answer import collect_remarks
from ...chemometrics.conditions.series import conditions_of, has_spectra, likely_conditions
from ...core.code import Name, call
from ...core.errors import InputError
from ...core.spectra import spectral_dim
from ...io.netcdf.saving import save
from ...io.writers.exporting import export
from ...recipes.recipe import Recipe
from ...recipes.steps import STEPS
from ...report.answers.charts import charts_of
from ...report.answers.figure import plot_answer
from ...report.answers.tables import answer_csv, shown_table
from ...report.figures import title_of
from ...report.fit_figure import figure_bytes
from ...report.html_report import html_report
from ..loader.preview import draw_some
from ..parts import (
    Choice,
    Control,
    Download,
    FigureOptions,
    Interval,
    Panel,
    RegionEntry,
    SpectrumPlot,
    Table,
    beside,
    file_stem,
    row,
    set_visible,
)
from .chart_views import ChartViews

Call = tuple[str, dict[str, Any]]
"""The name of a step, and its arguments."""

_MOST_CURVES, _MOST_ROWS = 12, 200


class AnswerPanel(Panel):
    """A subclass gives its ``controls``, and the ``calls`` that lead from the ``start`` to the answer."""

    region = Interval().tag(setting=True)
    figure_style: Any = t.Dict().tag(setting="view")

    ending: ClassVar[str]
    """Of the names of its files."""

    def controls(self) -> list[w.Widget]:
        raise NotImplementedError

    def calls(self) -> list[Call]:
        """It also brings the controls up to date."""
        raise NotImplementedError

    def start(self) -> Any:
        return self.spectrum

    def uses_spectra(self) -> bool:
        return has_spectra(self.start())

    def build(self) -> None:
        self.charts, self.table = ChartViews(), Table().add_class("fd-answer-table")
        self.plot = SpectrumPlot(modes=["select"], height=160, narrow=True).add_class("fd-region")
        self.bind("region", self.plot, "region")
        self._region = self.bind("region", RegionEntry(help="Type its ends, or drag across the spectra."))
        self._calls: list[Call] = []
        self.downloads: dict[str, Download] = {}
        self._offer("Figure", ".svg", lambda r: figure_bytes(plot_answer(r, **self.figure_style), "svg"))
        self._offer("Table", ".csv", answer_csv)
        self._offer("Report", "_report.html", html_report)
        self._offer("Recipe", "_recipe.json", lambda r: Recipe.of(r).to_json())
        self._offer("Excel", ".xlsx", lambda r: export(r, format="xlsx"))
        self._offer("netCDF", ".nc", save)
        controls = self.controls()
        style = self.bind("figure_style", FigureOptions())
        offers = Control("Download", "", row(*self.downloads.values()), style).add_class("fd-wrapping")
        self.arrange([*controls, self._region, offers], [self.charts, beside(self.table, self.plot)])
        self.observe(self._show_result, "result")

    def on_spectrum(self) -> None:
        if not isinstance(self.spectrum, xr.DataArray | xr.Dataset):
            raise InputError(f"Expected spectra or a result, not {type(self.spectrum).__name__}.")
        if isinstance(self.spectrum, xr.DataArray) and has_spectra(self.spectrum):
            draw_some(self.plot, self.spectrum, _MOST_CURVES, labelled=False)
            x = self.spectrum[spectral_dim(self.spectrum)].values
            self._region.set_extent(x.min(), x.max())

    def compute(self) -> None:
        try:
            self._calls = calls = self.calls()
        finally:
            for part in (self.plot, self._region):
                set_visible(part, self.uses_spectra())
        start = self.start()

        def work(_: Any, cancel: threading.Event) -> Any:
            result = start
            with collect_remarks() as remarks:
                try:
                    for name, arguments in calls:
                        is_watched = "cancel" in inspect.signature(STEPS[name]).parameters
                        result = STEPS[name](result, **arguments, **{"cancel": cancel} if is_watched else {})
                except InputError as error:
                    return error, []
            return result.compute(), remarks

        self.job.start(work, self._finish)

    def _finish(self, outcome: Any) -> None:
        result, remarks = outcome
        if isinstance(result, InputError):
            self.clear()
            raise result
        self.charts.show(charts_of(result))
        self.table.show(*shown_table(result, _MOST_ROWS))
        for remark in remarks:
            self.status.add_note(remark)
        self.result = result

    def clear(self) -> None:
        self.charts.show()
        self.table.show()

    def code(self, source: str = "s", target: str = "result") -> str:
        inputs = [source, *[target] * len(self._calls)]
        return "\n".join(
            f"{target} = "
            f"{call(name, Name(given), **{key: v for key, v in arguments.items() if v is not None})}"
            for given, (name, arguments) in zip(inputs, self._calls, strict=False)
        )

    def _offer(self, label: str, ending: str, content: Callable[[Any], bytes | str]) -> None:
        def make() -> tuple[str, bytes | str]:
            if self.result is None:
                raise InputError("There is no result to download yet.")
            name = str(self.spectrum.attrs.get("source", "")).rpartition(".")[0] or getattr(
                self.spectrum, "name", ""
            )
            return f"{file_stem(name or 'spectra')}_{self.ending}{ending}", content(self.result)

        self.downloads[label] = self.download(label, make)
        self.downloads[label].disabled = True

    def _show_result(self, _: Any) -> None:
        for button in self.downloads.values():
            button.disabled = self.result is None

    def _file(self, name: str, content: bytes) -> Any:
        file = io.BytesIO(content)
        file.name = name
        return file


class Suggesting(Choice):
    """A choice whose value None stands for a suggestion, and shows as that option."""

    def offer(self, options: dict[Any, str], suggested: Any = None) -> Any:
        """Returns what holds: the value, or else the suggestion."""
        suggested = suggested if suggested in options else next(iter(options), None)
        keys = [None if key == suggested and self.value is None else key for key in options]
        if list(zip(options.values(), keys, strict=True)) != list(self.dropdown.options):
            with self.dropdown.hold_sync():  # or the page may keep the blank that comes in between
                self.set_options(dict(zip(keys, options.values(), strict=True)))
        return suggested if self.value is None else self.value

    def offer_conditions(self, data: xr.DataArray | xr.Dataset) -> str | None:
        options = {name: title_of(each, name) for name, each in conditions_of(data).items()}
        set_visible(self, bool(options))
        return self.offer(options, next(iter(likely_conditions(data)), None))
