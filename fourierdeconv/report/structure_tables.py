"""The result of ``secondary_structure`` as tables and words, for reports and panels.

A result saved by release 0.1.0 has no ``content`` and no changes.
"""

from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from ..core.history import decode, history
from ..fitting.results.band_values import stack_dims
from ..io.writers.flat_tables import spectrum_labels

Rows: TypeAlias = tuple[list[str], list[list[str]]]
"""A header and its rows."""

NOT_COUNTED = "not counted"
CONTENT_TITLE, FRACTION_TITLE = "Secondary structure content", "Shares of the amide I area"

CHANGE_TITLE = "Change from the first spectrum"
LEGEND = (
    "These are shares of band area, not of residues: they overstate sheet, and are best compared between "
    "like samples. The interval joins three standard errors: from noise and misfit, from the deconvolution "
    "settings and class borders, and from not knowing the bands' true positions and widths."
)
CHANGE_LEGEND = (
    "In percentage points, ± one standard error. Errors that the spectra share cancel. The aggregate band "
    "lies at 1612–1628 cm⁻¹; its growth is a share of the amide I area."
)
_ERRORS = {
    "fraction_error": "Noise",
    "fraction_spread": "Settings",
    "fraction_restraint_error": "Band shapes",
}
_DECIMALS = {"content": 0, "fraction": 1}


def calibration_of(result: xr.Dataset) -> dict[str, Any]:
    """Its ``source``, ``count`` and ``error``; empty if there was none."""
    return dict(decode(history(result)[-1].get("notes", {})).get("calibration", {}))


def content_legend(result: xr.Dataset) -> str:
    about = calibration_of(result)
    return (
        f"Percent of residues, as a crystal structure would count them. Calibrated on {about['count']} "
        f"proteins; each left out in turn was missed by {about['error'][0]:.0f} points in helix and "
        f"{about['error'][1]:.0f} in sheet (RMS)."
    )


def has_content(result: xr.Dataset) -> bool:
    return "content" in result and bool(result["content"].notnull().any())


def content(one: xr.Dataset) -> Rows:
    """A column for each crystal class of one spectrum."""
    ends = one["content_interval"].transpose(..., "bound").values
    return ["", *(str(name).capitalize() for name in one["crystal_class"].values)], [
        ["Estimate", *(f"{value:.0f} %" for value in one["content"].values)],
        ["95 % interval", *(f"{low:.0f} to {high:.0f}" for low, high in ends)],
    ]


def percentages(one: xr.Dataset) -> Rows:
    """A row for each class of one spectrum."""
    rows = []
    for name in one["structure"].values:
        own = one.sel(structure=name)
        low, high = own["fraction_interval"].values
        cells = [
            f"{_percent(low)} to {_percent(high)}",
            *(f"± {_percent(own[key].item())}" for key in _ERRORS),
        ]
        if not high > 0:
            cells = ["no band", *[""] * len(_ERRORS)]
        rows.append([str(name), _percent(own["fraction"].item()), *cells])
    return ["Class", "% of area", "95 % interval", *_ERRORS.values()], rows


def class_dim(quantity: str) -> str:
    return "crystal_class" if quantity.startswith("content") else "structure"


def side_by_side(result: xr.Dataset, quantity: str, most: int) -> Rows:
    """A row for each of the first spectra of a stack, then the mean and the scatter of all."""
    dims, dim = stack_dims(result), class_dim(quantity)
    names, decimals = [str(name) for name in result[dim].values], _DECIMALS[quantity]
    values = result[quantity].transpose(*dims, dim).values.reshape(-1, len(names))
    ends = result[f"{quantity}_interval"].transpose(*dims, dim, "bound").values.reshape(-1, len(names), 2)
    rows = []
    for label, row, own in zip(spectrum_labels(result["status"], dims)[:most], values, ends, strict=False):
        cells = [
            f"{value:.{decimals}f} ({low:.0f}–{high:.0f})" if high > low else _percent(value)
            for value, (low, high) in zip(row, own, strict=True)
        ]
        rows.append([label, *cells])
    known = values[np.isfinite(values).all(axis=1)]
    if len(known) > 1:
        rows.append([f"Mean of {len(known):,}", *map(_percent, known.mean(axis=0))])
        rows.append(["Standard deviation", *map(_percent, known.std(axis=0, ddof=1))])
    return ["% (95 % interval)", *names], rows


def change_series(result: xr.Dataset, quantity: str) -> dict[str, tuple[xr.DataArray, xr.DataArray]]:
    """The change of each class of "content" or "fraction", and of the aggregate band, with its error."""
    dim = class_dim(quantity)
    found = {
        str(name): (own[f"{quantity}_change"], own[f"{quantity}_change_error"])
        for name in result[dim].values
        for own in [result.sel({dim: name}, drop=True)]
    }
    return found | {"aggregate band": (result["aggregate_growth"], result["aggregate_growth_error"])}


def changes(result: xr.Dataset, quantity: str, most: int) -> Rows:
    series = change_series(result, quantity)
    columns = [
        [
            f"{round(value, 1) + 0:+.1f} ± {error:.1f}" if error > 0 else _percent(value)
            for value, error in zip(*(each.values.ravel()[:most] for each in pair), strict=True)
        ]
        for pair in series.values()
    ]
    labels = spectrum_labels(result["status"], stack_dims(result))[:most]
    title = "Content" if quantity == "content" else "Share of area"
    return [title, *series], [list(row) for row in zip(labels, *columns, strict=True)]


def flags(one: xr.Dataset, *, of_bands: bool = False) -> list[str]:
    """Those about the whole spectrum, or those about single bands."""
    if one["rss"].isnull():
        return [] if of_bands else [f"This spectrum failed: {one['status'].item()}"]
    return split_flags(one["flags"].item(), int(one["ambiguous"].sum()))[of_bands]


def split_flags(text: str, ambiguous: int) -> tuple[list[str], list[str]]:
    """The lines about the spectrum, and the last ones, of which each ambiguous band has one."""
    lines = str(text).splitlines()
    return lines[: len(lines) - ambiguous], lines[len(lines) - ambiguous :]


def _percent(value: float) -> str:
    return f"{value:.1f}" if np.isfinite(value) else "–"
