"""The buttons that download a panel's result."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...core.errors import InputError
from ...io.netcdf.saving import save
from ...recipes.recipe import Recipe
from ...report.html_report import html_report
from .controls import Control
from .download import Download, file_stem
from .layout import column, row
from .panel import Panel


def report_of(panel: Panel, result: Any) -> str:
    """With the warnings of the steps that led to it."""
    return html_report(result, warnings=panel._surroundings.warnings())


def result_downloads(panel: Panel, ending: str, table: Callable[[Any], bytes]) -> Control:
    """A CSV made by ``table``, the report, the recipe and the whole result. They work while there is one."""

    def offer(label: str, extension: str, content: Callable[[Any], bytes | str], help: str) -> Download:
        def make() -> tuple[str, bytes | str]:
            if panel.result is None:
                raise InputError("There is no result to download yet.")
            stem = file_stem(panel.spectrum.name)
            return f"{stem}_{ending}{extension}", content(panel.result)

        return panel.download(label, make, help)

    buttons = [
        offer("Table", ".csv", table, "A row for each spectrum, as CSV"),
        offer(
            "Report", ".html", partial(report_of, panel), "Figures, tables, settings and a methods paragraph"
        ),
        offer("Recipe", "_recipe.json", lambda r: Recipe.of(r).to_json(), "To repeat this on other files"),
        offer("Everything", ".nc", save, "The whole result as netCDF, for fd.load"),
    ]

    def follow(_: Any = None) -> None:
        for button in buttons:
            button.disabled = panel.result is None

    panel.observe(follow, "result")
    follow()
    return Control("Download", "", column(row(*buttons[:2]), row(*buttons[2:])))
