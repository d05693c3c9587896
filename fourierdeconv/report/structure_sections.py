"""What a report says of protein structure."""

from collections import Counter

import numpy as np
import xarray as xr

from ..fitting.results.band_values import stack_dims
from ..io.writers.flat_tables import spectrum_labels
from . import figures as draw
from . import structure_tables as tables
from .page import HtmlPage
from .sections import MOST_ROWS, band_table, doubts
from .stack_drawing import over_stack
from .structure_figure import side_by_side

_MOST_IN_DETAIL = 12


def structure(page: HtmlPage, result: xr.Dataset) -> None:
    dims = stack_dims(result)
    if not dims:
        _one(page, result, is_alone=True)
        return
    doubts(page, result)
    pairs = zip(result["flags"].values.ravel(), result["ambiguous"].sum("band").values.ravel(), strict=True)
    counts = Counter(flag for text, bands in pairs for flag in tables.split_flags(text, int(bands))[0])
    for flag, count in counts.most_common(8):
        page.text(f"In {count:,} of {result['flags'].size:,} spectra: {flag}", "warning")
    quantities = ["content"] * tables.has_content(result) + ["fraction"]
    for quantity in quantities:
        _side_by_side(page, result, quantity)
    if "aggregate_growth" in result:
        page.heading(tables.CHANGE_TITLE)
        for quantity in quantities:
            page.table(*tables.changes(result, quantity, MOST_ROWS))
        page.text(tables.CHANGE_LEGEND, "aside")
        caption = f"The change in {'content' if len(quantities) > 1 else 'the shares of area'}"
        page.figure(
            over_stack(tables.change_series(result, quantities[0]), "change"),
            f"{caption}, and the growth of the aggregate band. Any bars are one standard error.",
        )
    if result["status"].size <= _MOST_IN_DETAIL:
        places = np.ndindex(*(result.sizes[dim] for dim in dims))
        for label, place in zip(spectrum_labels(result["status"], dims), places, strict=True):
            page.heading(label)
            _one(page, result.isel(dict(zip(dims, place, strict=True))), is_alone=False)


def _side_by_side(page: HtmlPage, result: xr.Dataset, quantity: str) -> None:
    is_content = quantity == "content"
    page.heading(tables.CONTENT_TITLE if is_content else tables.FRACTION_TITLE)
    page.table(*tables.side_by_side(result, quantity, MOST_ROWS))
    page.text(tables.content_legend(result) if is_content else tables.LEGEND, "aside")
    words = "content" if is_content else "share of area"
    page.figure(side_by_side(result, quantity), f"The {words} in each spectrum. Any bars span 95 %.")


def _one(page: HtmlPage, one: xr.Dataset, is_alone: bool) -> None:
    for flag in tables.flags(one):
        page.text(flag, "warning")
    if one["rss"].isnull():
        return
    if is_alone:
        if tables.has_content(one):
            page.heading(tables.CONTENT_TITLE)
            page.table(*tables.content(one))
            page.text(tables.content_legend(one), "aside")
        page.heading(tables.FRACTION_TITLE)
    page.figure(draw.structure(one), "The fitted bands by class, and the shares with their 95 % intervals.")
    page.table(*tables.percentages(one))
    if is_alone:
        page.text(tables.LEGEND, "aside")
    assigned = [name or tables.NOT_COUNTED for name in one["assignment"].values]
    shown = one.drop_vars(["height", "band_fraction", "gaussian_share"], errors="ignore")
    present = np.flatnonzero(one["area"].values)
    band_table(page, shown.isel(band=present), [("Class", [assigned[at] for at in present])])
    if remarks := tables.flags(one, of_bands=True):
        page.text(" ".join(remarks), "aside")
