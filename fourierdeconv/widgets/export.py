"""The panel that turns any result into files."""

import base64
import threading
from collections.abc import Callable
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

import ipywidgets as w
import traitlets as t
import xarray as xr

from ..core.answers import is_answer
from ..core.errors import Cancelled, InputError
from ..core.history import history
from ..fitting.results.band_values import band_values, stack_dims
from ..io.netcdf.saving import save
from ..io.writers.exporting import export
from ..io.writers.flat_tables import table_names
from ..recipes.recipe import Recipe
from ..report import figures as report_figures
from ..report import structure_figure
from ..report.answers.figure import plot_answer
from ..report.band_labels import for_readers
from ..report.figure_style import styled
from ..report.fit_figure import figure_bytes, plot_fit
from ..report.html_report import html_report
from ..report.page import counting_figures
from ..report.stack_figure import view_figure
from ..report.stack_view import FittedStack, View
from .parts import Choice, Control, Download, FigureOptions, Panel, close_tree, file_stem, row, set_visible
from .parts.result_downloads import report_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_TABLES = {
    "term": "Baseline",
    "band_pair": "Pairs of bands",
    "alternatives": "Runner-up models",
    "left_out": "Ranges left out",
    "correlation": "Correlations",
    "minimum": "Minima",
    "band_minimum": "Bands of each minimum",
    "minimum_baseline_coefficient": "Baseline of each minimum",
    "start": "Starts",
    "draw": "Draws",
    "converged": "Draws",
    "band_draw": "Bands of each draw",
    "band_bound": "Intervals",
    "deconvolution_width_k": "Settings compared",
    "band_deconvolution_width_k": "Bands at each setting",
    "band_pair_deconvolution_width_k": "Pairs of bands at each setting",
    "deconvolution_width_k_term": "Baseline at each setting",
    "crystal_class": "Content",
    "content_interval": "Intervals of the content",
    "fraction_interval": "Intervals of the shares",
}
_MARKS = {".": "Point, as in 0.5", ",": "Comma, as in 0,5"}


class ExportPanel(Panel):
    """Shows the report of processed spectra or of a fit, and offers its tables, figure and recipe.

    ``spectrum`` takes any panel's ``result``. ``name`` starts each file's name, and ``decimal`` is the
    argument of ``export``. ``figure_style`` holds the size, font and colour keywords of ``plot_fit``, and
    ``plotted``, from a ``SeriesExplorer``, says what to draw of a stack's fits. ``result`` is the report's
    HTML, which is made in the background.

    Examples
    --------
    >>> panel = ExportPanel(fd.deconvolve(fd.examples.amide(), width=18, k=2), name="amide")
    >>> panel.downloads["Excel"].make()[0]
    'amide.xlsx'
    >>> panel.close()
    """

    name = t.Unicode().tag(setting="view")
    decimal = t.Enum(list(_MARKS), ".").tag(setting="view")
    figure_style: Any = t.Dict().tag(setting="view")
    plotted: Any = t.Dict().tag(setting="view")

    empty_text = "There is nothing to export yet."

    def build(self) -> None:
        self._tables, self._preview = row(), w.HTML().add_class("fd-report")
        self.downloads: dict[str, Download] = {}
        report = self._offer("Report", "_report.html", lambda data: self.result or report_of(self, data))
        figures = [self.download(kind.upper(), partial(self._picture, kind)) for kind in ("svg", "png")]
        self.downloads |= {each.label: each for each in figures}
        whole = [
            self._offer("Excel", ".xlsx", lambda data: export(for_readers(data), format="xlsx")),
            self._offer("JCAMP-DX", ".jdx", partial(export, format="jdx")),
            self._offer("netCDF", ".nc", save),
        ]
        recipe = self._offer("Recipe", "_recipe.json", lambda data: Recipe.of(data).to_json())
        self._style = self.bind("figure_style", FigureOptions())
        self._figure = Control(
            "Figure", "For a paper. Drawing programs can edit SVG.", row(*figures), self._style
        )
        self._drawing, self.figure_preview = self.new_job(), w.HTML().add_class("fd-preview")
        self.observe(self.guard(self._show_figure), ["figure_style", "plotted"])
        self._recipe = Control(
            "Repeat on other files", "Give it to the command fourierdeconv run.", row(recipe)
        )
        controls = [
            Control(
                "Download", "The page on the right, to mail or print.", row(report.add_class("fd-first"))
            ),
            self._figure,
            Control("Tables as CSV", "For spreadsheets and plotting programs.", self._tables),
            self.bind(
                "decimal", Choice("Decimal mark in CSV", _MARKS, "With commas, semicolons part the cells.")
            ),
            Control("Other formats", "Excel holds every table; netCDF holds everything.", row(*whole)),
            self._recipe,
        ]
        self.arrange(
            [control.add_class("fd-wrapping") for control in controls],
            [self._drawing, self.figure_preview, self._preview],
        )

    def compute(self) -> None:
        data = self.spectrum
        self.clear()
        if not isinstance(data, xr.DataArray | xr.Dataset):
            raise InputError(f"Expected a spectrum or a result, not {type(data).__name__}.")
        self._tables.children = [
            self._offer(
                _TABLES.get(table) or table.replace("_", " ").capitalize(),
                f"_{table}.csv",
                partial(self._csv, table),
            )
            for table in table_names(for_readers(data))
        ]
        set_visible(self._figure, _drawing(data, {}, {}) is not None)
        self._show_figure()
        set_visible(self._recipe, bool(history(data)))
        set_visible(self.downloads["JCAMP-DX"], isinstance(data, xr.DataArray))
        self.job.start(
            partial(_report, data, self._surroundings.warnings()),
            self._show_report,
            "Drawing the report's figures",
        )

    def clear(self) -> None:
        old, self._tables.children, self._preview.value = self._tables.children, [], ""
        self.downloads = {label: each for label, each in self.downloads.items() if each not in old}
        self.figure_preview.value = ""
        close_tree(*old)

    def code(self, source: str = "s", target: str = "result") -> str:
        return f"{target} = fd.html_report({source})"

    def _offer(self, label: str, ending: str, content: Callable[[Any], bytes | str]) -> Download:
        def make() -> tuple[str, bytes | str]:
            return self._stem() + ending, content(self.spectrum)

        self.downloads[label] = self.download(label, make)
        return self.downloads[label]

    def _stem(self) -> str:
        own = self.spectrum.name if isinstance(self.spectrum, xr.DataArray) else "result"
        return file_stem(self.name or own)

    def _csv(self, table: str, data: Any) -> bytes:
        return export(for_readers(data), format="csv", table=table, decimal=self.decimal)

    def _picture(self, format: str) -> tuple[str, bytes]:
        data = self.spectrum
        if (draw := _drawing(data, self.plotted, self.figure_style)) is None:
            raise InputError("This result has no single figure. Its figures are in the report.")
        shown = f"_{file_stem(FittedStack(data).name_of(View(**self.plotted)))}" if self.plotted else ""
        return f"{self._stem()}{shown}.{format}", figure_bytes(draw(), format, dpi=600)

    def _show_figure(self, _: Any = None) -> None:
        draw = None if self.spectrum is None else _drawing(self.spectrum, self.plotted, self.figure_style)
        if draw is None:
            self._drawing.cancel()
            self.figure_preview.value = ""
            return

        def done(png: bytes) -> None:
            source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
            self.figure_preview.value = f'<img alt="The figure as it will be saved" src="{source}">'

        self._drawing.start(lambda *_: figure_bytes(draw(), "png", dpi=130), done, "Drawing the figure")

    def _show_report(self, page: str) -> None:
        self._preview.value = f'<iframe sandbox title="Report" srcdoc="{escape(page)}"></iframe>'
        self.result = page


def _report(
    data: Any, warnings: list[str], progress: Callable[[int, int], None], cancel: threading.Event
) -> str:
    is_fitted_stack = isinstance(data, xr.Dataset) and stack_dims(data)
    expected = len(band_values(data)) if is_fitted_stack else 1

    def count(done: int) -> None:
        if cancel.is_set():
            raise Cancelled
        if expected > 1:
            progress(done, max(expected, done + 1))

    with counting_figures(count):
        return html_report(data, warnings=warnings)


def _drawing(data: Any, plotted: dict[str, Any], style: dict[str, Any]) -> "Callable[[], Figure] | None":
    """What draws the one figure that stands for this result, if there is such a one."""
    if isinstance(data, xr.DataArray):
        return lambda: styled(report_figures.spectra({"": data}), **style)
    if is_answer(data):
        return partial(plot_answer, data, **style)
    if "structure" in data.dims:
        draw = structure_figure.side_by_side if stack_dims(data) else report_figures.structure
        return lambda: styled(draw(data), **style)
    if stack_dims(data):
        if not {"area", "position"} <= band_values(data).keys():
            return None
        return lambda: view_figure(FittedStack(data), View(**plotted), **style)
    return partial(plot_fit, data, **style) if "components" in data else None
