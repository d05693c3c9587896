"""An identification as tables, as a section of a report and as sentences of the methods paragraph."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..core.flags import has_flag
from ..core.wording import RecordedStep
from ..io.writers.flat_tables import spectrum_labels
from .figures import name_axes, panel_grid
from .page import HtmlPage

Rows = tuple[Sequence[str], Sequence[Sequence[object]]]
_LONGEST_SERIES, _MOST_SUBSTANCES = 200, 6


def identification_sentences(step: RecordedStep) -> str:
    technique = str(step.notes["technique"]).replace("raman", "Raman")
    library = "the built-in library" if step["library"] in (None, ["built-in"]) else "a library"
    return (
        f"Substances were identified by correlating the background-corrected bands with {library} of "
        f"{step.notes['entries']:,} {technique} band lists of {step.notes['substances']:,} substances, "
        "singly and in pairs. Probabilities, including that of no match, came from a conditional logit model "
        "that was calibrated on measured spectra."
    )


def identification(page: HtmlPage, match: xr.Dataset) -> None:
    if match["best"].ndim:
        page.table(*stack_rows(match), words=True)
        return
    page.text(match["verdict"].item())
    page.table(*candidate_rows(match))
    _overlay(page, match)
    if (bands := band_rows(match, 0))[1]:
        page.heading(f"Bands of {match['full_name'].values[0] or 'the spectrum'}")
        page.table(*bands)


def _overlay(page: HtmlPage, match: xr.Dataset) -> None:
    figure, (axes,) = panel_grid(1, 1, 2.4)
    x, name = match["wavenumber"], match["full_name"].values[0]
    axes.plot(x, match["corrected"], color="black", lw=0.7)
    axes.plot(x, match["reference"].isel(candidate=0), lw=0.9)
    name_axes(axes, f"{x.attrs.get('long_name', 'Wavenumber')} (cm⁻¹)", "Relative intensity")
    page.figure(
        figure, "The spectrum less its background" + f" (black), and the bands of {name}" * bool(name) + "."
    )


def candidate_rows(match: xr.Dataset) -> Rows:
    columns = (match[name].values for name in ("full_name", "probability", "correlation"))
    rows = [(name, f"{100 * p:.0f} %", f"{r:.2f}") for name, p, r in zip(*columns, strict=True) if name]
    none = ("None of these", f"{100 * match['probability_of_none'].item():.0f} %", "")
    return ("Candidate", "Probability", "Correlation"), [*rows, none]


def band_rows(match: xr.Dataset, candidate: int) -> Rows:
    """The candidate's bands that should show and, if it is part of the answer, the peaks left over."""
    chosen = match.isel(candidate=candidate)
    columns = (chosen[name].values for name in ("reference_position", "matched_position", "band_match"))
    bands = [band for band in zip(*columns, strict=True) if band[2] in ("matched", "missing")]
    if candidate == 0 or chosen["named"]:
        bands += [
            (np.nan, at, "left over") for at in chosen["peak_position"].values[chosen["left_over"].values]
        ]
    bands.sort(key=lambda band: np.nanmin(band[:2]))
    rows = [(*("" if np.isnan(at) else f"{at:.0f}" for at in band[:2]), band[2]) for band in bands]
    return ("Library (cm⁻¹)", "Sample (cm⁻¹)", "Band"), rows


def counted_substances(match: xr.Dataset) -> list[tuple[str, str, int]]:
    """Each leading substance with its full name and its number of spectra, the commonest first."""
    full_names = dict(zip(match["substance"].values.ravel(), match["full_name"].values.ravel(), strict=True))
    counts = Counter(name for name in match["best"].values.ravel() if name)
    return [(name, full_names[name], count) for name, count in counts.most_common()]


def stack_rows(match: xr.Dataset) -> Rows:
    """The verdict on each spectrum of a series, or else how many spectra each substance leads."""
    best = match["best"]
    if best.ndim == 1 and best.size <= _LONGEST_SERIES:
        labels = spectrum_labels(best, best.dims)
        return ("Spectrum", "Verdict"), list(zip(labels, match["verdict"].values, strict=True))
    empty = int(has_flag(match["verdict_flags"], "nothing_to_match", "nothing_measured").sum())
    counts = [(name, count) for _, name, count in counted_substances(match)]
    rare = counts[_MOST_SUBSTANCES:]
    counts[_MOST_SUBSTANCES:] = [(f"{len(rare)} others", sum(count for _, count in rare))]
    counts += [("Not named", int((best == "").sum()) - empty), ("No bands", empty)]
    return ("Substance", "Spectra"), [(name, f"{count:,}") for name, count in counts if count]
