"""What a report says of an answer."""

import xarray as xr

from ...chemometrics.answer import kind_of
from ...core.answers import has_doubts
from ..page import HtmlPage
from .figure import plot_answer
from .tables import shown_table

_MOST_ROWS = 200
_CAPTIONS = {
    "fit_trend": "The measured points and the fitted law. Any bars are one standard error.",
    "unmix": "The spectra of the components, and their amounts. Any shade is the range of other solutions.",
    "quantify": "The standards, and how far each was missed when it was left out.",
    "correlate_2d": (
        "The correlation maps. Negative contours are dashed, and what noise could cause is blank."
    ),
}


def answer_section(page: HtmlPage, result: xr.Dataset) -> None:
    page.text(result["verdict"].item(), "warning" if has_doubts(result) else "plain")
    page.figure(plot_answer(result), _CAPTIONS[kind_of(result)])
    header, rows = shown_table(result, _MOST_ROWS)
    if rows:
        page.table(header, rows)
    if len(rows) == _MOST_ROWS:
        page.text(f"The table ends after {_MOST_ROWS} rows.", "aside")
