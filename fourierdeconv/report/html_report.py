"""A self-contained HTML report of any result."""

import os
from collections.abc import Iterable
from typing import IO, Any

import xarray as xr

from ..core.answers import is_answer
from ..core.errors import InputError
from ..core.history import history
from ..core.spectra import spectral_dim
from ..fitting.results.band_values import stack_dims
from ..io.writers.atomic import deliver
from . import sections
from .answers.section import answer_section
from .identification import identification
from .methods import methods_paragraph
from .page import HtmlPage
from .settings_table import KINDS, plain, settings_rows, steps_in_words
from .structure_sections import structure


def html_report(
    result: xr.DataArray | xr.Dataset,
    path: str | os.PathLike[str] | IO[Any] | None = None,
    *,
    title: str | None = None,
    original: xr.DataArray | None = None,
    warnings: Iterable[object] = (),
) -> str:
    """Return one HTML page with a result's figures, tables, settings and methods paragraph.

    The page has no script and loads nothing, so it can be mailed, archived or printed.

    Parameters
    ----------
    result
        Processed spectra, or the result of a fit, a search, a Monte Carlo run or ``secondary_structure``,
        for one spectrum or a stack.
    path
        Also write the page to this path or open file. An old file is replaced once the new one is complete.
    title
        By default the kind of result and the name of its file.
    original
        The data before processing, to be drawn above processed spectra.
    warnings
        Those that the steps gave, to stand at the top. A result's history does not hold them.

    Examples
    --------
    >>> page = fd.html_report(fd.deconvolve(fd.examples.amide(), width=18, k=2), title="Amide I")
    >>> "<h1>Amide I</h1>" in page and "Fourier self-deconvolution" in page
    True
    """
    methods, steps = methods_paragraph(result), history(result)
    last = next((step["step"] for step in reversed(steps) if step["step"] != "compare_bands"), "")
    if isinstance(result, xr.Dataset) and last not in KINDS:
        raise InputError(
            f"There is no report for this table. There is for spectra and for: {', '.join(KINDS)}."
        )
    if original is not None:
        if not isinstance(original, xr.DataArray):
            raise InputError(f"original must be a spectrum, not {type(original).__name__}.")
        spectral_dim(original)
    is_array = isinstance(result, xr.DataArray)
    name = result.attrs.get("source") or (result.name if is_array else None)
    kind = ("Spectra" if stack_dims(result) else "Spectrum") if is_array else KINDS[last]
    page = HtmlPage(str(title) if title is not None else f"{kind}: {name}" if name else kind)
    sizes = [f"{result.sizes[dim]:,} along {dim}" for dim in stack_dims(result)]
    if sizes and not is_answer(result):
        page.text(f"Spectra: {' by '.join(sizes)}.", "aside")
    if altered := steps_in_words(result):
        page.text(altered, "aside")
    for warning in [warnings] if isinstance(warnings, str) else warnings:
        page.text(str(warning), "warning")

    if isinstance(result, xr.DataArray):
        sections.spectra(page, result, original)
    elif is_answer(result):
        answer_section(page, result)
    elif last == "integrate":
        sections.integrals(page, result.compute())
    elif last in ("ratio", "total", "spacing"):
        sections.integrals(page, result.compute(), [last])
    elif last == "identify":
        identification(page, result)
    elif last == "secondary_structure":
        structure(page, result)
    elif not result.sizes.get("band", 1):
        sections.no_band(page, result)
    elif last == "scan_deconvolution" and stack_dims(result):
        sections.scans(page, result.compute())
    elif stack_dims(result):
        sections.stack_of_fits(page, result)
    else:
        write = {"monte_carlo": sections.monte_carlo, "scan_deconvolution": sections.scan}
        write.get(last, sections.one_fit)(page, result.compute())

    sections.calibration(page, result)
    page.heading("Methods")
    page.text(methods)
    if steps:
        page.heading("Settings")
        page.table(["Step", "Setting", "Value"], settings_rows(steps), words=True)
    if metadata := [(key, plain(value)) for key, value in result.attrs.items() if key != "history"]:
        page.heading("Metadata")
        page.table(["Name", "Value"], metadata, words=True)
    text = page.html()
    if path is not None:
        deliver(lambda handle: handle.write(text.encode()), path)
    return text
