"""A methods paragraph, written from a result's history."""

import re
from collections.abc import Callable
from typing import Any

import xarray as xr

from .. import __version__
from ..core.deconvolution import Deconvolution
from ..core.errors import InputError
from ..core.history import decode, history
from ..core.spectra import axis_unit
from ..core.units import UNIT_OF_DIM, printed
from ..core.wording import RecordedStep, in_figures, window_words
from ..prepare.catalogue import preparation_steps
from .answers.sentences import ANSWER_SENTENCES
from .fit_methods import (
    bands_sentences,
    combination_sentence,
    comparison_sentence,
    decomposition_sentences,
    fit_sentences,
    narrowing_words,
)
from .identification import identification_sentences
from .protein_methods import structure_sentences


def methods_paragraph(result: xr.DataArray | xr.Dataset) -> str:
    """What was done to get a result, in words for the methods section of a paper.

    It says what the history says: selections and arithmetic done with xarray are not in it.

    Examples
    --------
    >>> print(fd.methods_paragraph(fd.crop(fd.examples.lorentzian(), (1900, 2100))))  # doctest: +ELLIPSIS
    Spectra were processed with fourierdeconv .... They were cropped to 1900–2100 cm⁻¹.
    """
    if not isinstance(result, xr.DataArray | xr.Dataset):
        raise InputError(f"Expected a spectrum or a result, not {type(result).__name__}.")
    entries = [e for e in history(result) if e["step"] != "note" and "unchanged" not in e.get("notes", {})]
    sentences = [f"Spectra were processed with fourierdeconv {__version__}."]
    if "resolution" in result.attrs and not any(entry["step"] == "to_spectrum" for entry in entries):
        apodization = result.attrs.get("apodization")
        sentences[0] = sentences[0].replace(
            "Spectra",
            "Spectra with a nominal resolution of "
            f"{in_figures(result.attrs['resolution'])} {printed_unit(result)}"
            + (f" ({window_words(apodization)} apodization)" if apodization else ""),
        )
    for entry, unit in zip(entries, _units(entries, printed_unit(result)), strict=True):
        notes = decode(entry.get("notes", {}))
        if notes.get("resampled"):
            sentences.append("The uneven axis was interpolated to even steps for the next operation.")
        write = _WRITERS.get(entry["step"], lambda step: f"The step {step.name} was applied.")
        sentences.append(
            write(RecordedStep(entry["step"], decode(entry.get("arguments", {})), notes, unit, result))
        )
    text = " ".join(filter(None, sentences))
    # "They" only where the sentence before is about the spectra too.
    return re.sub(r"((?:^Spectra|The spectra) (?:(?!\. ).)*\. )The spectra were", r"\1They were", text)


def printed_unit(result: xr.DataArray | xr.Dataset) -> str:
    if any(dim in result.indexes for dim in UNIT_OF_DIM):
        return printed(axis_unit(result))
    position = result.get("position") if isinstance(result, xr.Dataset) else None
    noted = next((entry.get("notes", {}).get("unit") for entry in history(result)[-1:]), None)
    return printed(str(noted or "cm-1") if position is None else str(position.attrs.get("units", "cm-1")))


def _units(entries: list[dict[str, Any]], last: str) -> list[str]:
    """The unit in which each step's numbers are."""
    units = []
    for entry in reversed(entries):
        units.append(last)
        # A conversion notes the unit that it started from, unless that is the usual one.
        usual = {"to_wavenumber": "nm", "to_wavelength": "cm-1", "to_energy": "nm"}.get(entry["step"])
        last = printed(str(entry.get("notes", {}).get("from", usual))) if usual else last
    return units[::-1]


def _deconvolve(step: RecordedStep) -> str:
    settings = Deconvolution(**{name: value for name, value in step.arguments.items() if name != "region"})
    how = narrowing_words(settings, step.unit)
    return f"Bands were narrowed{step.over} by Fourier self-deconvolution ({how})."


def _deconvolve_lp(step: RecordedStep) -> str:
    width = "chosen from the data" if step["width"] is None else step.length("width")
    per_axis = "cm" if step.unit == "cm⁻¹" else f"{step.unit}⁻¹"
    cutoff = step.found("cutoff")
    return (
        f"Bands were narrowed{step.over} by Fourier self-deconvolution with linear prediction of the "
        f"interferogram (Lorentzian full width {width}, narrowing factor {step.found('k')}, "
        f"{window_words(step['filter'] or 'bessel')} filter, cut-off "
        f"{cutoff}{f' {per_axis}' * cutoff[0].isdigit()}, "
        f"predictor order {step.found('order')}, regularization {step.found('regularization')})."
        + step.exceptions("stable", "no stable prediction was found")
    )


def _derivative(step: RecordedStep) -> str:
    shape = "Gaussian" if step["shape"] == "gaussian" else "Lorentzian"
    series = "complete series" if step["shape"] == "lorentzian-full" else "even derivatives"
    return (
        f"Bands were narrowed{step.over} by derivative self-deconvolution ({shape} full width "
        f"{step.length('width')}, {series}, order {step['order']}, spline smoothing width "
        f"{step.length('smoothing')})."
    )


def _second_derivative(step: RecordedStep) -> str:
    if step["points"]:
        return (
            f"Second derivatives were taken{step.over} with a "
            f"{step['points']}-point cubic Savitzky–Golay filter."
        )
    return (
        f"Second derivatives were taken{step.over} of a quintic "
        f"spline of smoothing width {step.length('smoothing')}."
    )


def _maxent(step: RecordedStep) -> str:
    shape = "measured" if step["response"] is not None else str(step["shape"]).capitalize()
    action = (
        f"deconvolved from a {shape} response of full width {step.length('width')}"
        if step["width"]
        else "denoised"
    )
    aim = (
        "χ² equalled the number of points" if step["criterion"] == "chi2" else "the estimated error was least"
    )
    return (
        f"The spectra were {action}{step.over} by {step['method']} "
        f"maximum entropy, regularized so that {aim}."
        + step.exceptions("converged", "that could not be reached, and a compromise was taken")
    )


_WRITERS: dict[str, Callable[[RecordedStep], str]] = {
    **{name: entry.sentence for name, entry in preparation_steps().items()},
    **ANSWER_SENTENCES,
    "compare_bands": comparison_sentence,
    "identify": identification_sentences,
    "evaluate": bands_sentences,
    "decompose": decomposition_sentences,
    "secondary_structure": structure_sentences,
    "deconvolve": _deconvolve,
    "deconvolve_lp": _deconvolve_lp,
    "deconvolve_derivative": _derivative,
    "deconvolve_maxent": _maxent,
    "second_derivative": _second_derivative,
    **dict.fromkeys(["ratio", "total", "spacing"], combination_sentence),
    **dict.fromkeys(["fit", "multistart", "monte_carlo", "scan_deconvolution"], fit_sentences),
}
