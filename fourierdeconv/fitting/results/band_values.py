"""Reading the bands off any result, new or saved by an earlier release."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ...core.band_reference import KnownBand, known_in
from ...core.flags import has_flag
from ...core.history import decode, history
from ...core.older_results import with_flags
from ...core.shapes import SHAPE_PARAMETERS, WIDTH_PARTS
from ...io.writers.flat_tables import axis_of

AMOUNTS = ("area", "height", "fraction")
"""The quantities that an absent band has too."""
QUANTITIES = ("position", "width", *AMOUNTS, *SHAPE_PARAMETERS)

_MOST_FOR_MEDIAN = 2000  # spectra, which place a band well enough

COMPARISONS = {
    "height_ratio": "A / B by height",
    "area_ratio": "A / B by area",
    "spacing": "Spacing B − A",
    "total_area": "Total area",
}
"""What ``compare_bands`` adds to a result."""


def stack_dims(result: xr.DataArray | xr.Dataset) -> list[Hashable]:
    """The dimensions that count spectra."""
    if isinstance(result, xr.DataArray):
        return [dim for dim in result.dims if dim != axis_of(result)]
    # The status of a scan also runs over its settings, and the verdict of a search is one for all spectra.
    name = "verdict" if "recommended_k" in result else "status"
    return list(result[name].dims) if name in result else []


def band_values(result: xr.Dataset) -> dict[str, tuple[xr.DataArray, xr.DataArray | None]]:
    """Each quantity that a result gives for its bands, with its error if it has one."""
    found, dims, result = {}, {"band", *stack_dims(result)}, with_flags(result)
    for quantity in dict.fromkeys([*QUANTITIES, *_of_own_shapes(result)]):
        name = _variable_of(result, quantity)
        value = result.get(f"{name}_fitted", result.get(name))
        if value is not None and set(value.dims) == dims:
            if quantity not in AMOUNTS and "found" in result:
                value = value.where(result["found"])  # earlier releases kept a neighbour's numbers
            found[quantity] = value.assign_attrs(result[name].attrs), result.get(f"{name}_error")
    return found


def _of_own_shapes(result: xr.Dataset) -> list[str]:
    """The parameters of shapes that the user defined: whatever else has an error."""
    names = (str(name).removeprefix("band_") for name in result.data_vars if f"{name}_error" in result)
    return [name for name in names if name not in WIDTH_PARTS]


def _variable_of(result: xr.Dataset, quantity: str) -> str:
    """In a protein's result, ``fraction`` is that of the classes of structure."""
    return f"band_{quantity}" if f"band_{quantity}" in result else quantity


def independent_error(result: xr.Dataset, quantity: str) -> xr.DataArray | None:
    """The part of the error that differs between the spectra of a stack, if the result has it."""
    return result.get(f"{_variable_of(result, quantity)}_independent_error")


def is_found(result: xr.Dataset) -> xr.DataArray:
    """For each band of each spectrum, whether it is there."""
    result = with_flags(result)
    return result["found"] if "found" in result else band_values(result)["position"][0].notnull()


def is_absent(result: xr.Dataset, quantity: str) -> xr.DataArray:
    """Where there is too little of a band to speak of this quantity. A faint one has an area and a height.

    One that is hidden, or whose fit failed, is not known to be absent.
    """
    result = with_flags(result)
    if "band_flags" not in result:
        return xr.zeros_like(band_values(result)["position"][0], bool)
    return has_flag(result["band_flags"], "absent", *["faint"] * (quantity not in ("area", "height")))


def without_curves(result: xr.Dataset) -> xr.Dataset:
    """The small part of a result, which is worth loading at once."""
    return result.drop_dims([dim for dim in (axis_of(result), "parameter") if dim in result.dims])


def known_bands(result: xr.Dataset) -> list[KnownBand]:
    """Each band with its usual position, and a width that includes how far it moves within a stack.

    A lazy result is not computed for this, and has the bands that its fit started from.
    """
    values = band_values(result)
    positions, widths = (
        _some_rows(values[name][0] if name in values else result[name]) for name in ("position", "width")
    )
    known, starts = [], None
    for place, number in enumerate(result["band"].values.tolist()):
        if (is_placed := np.isfinite(positions[:, place])).any():
            low, middle, high = np.quantile(positions[is_placed, place], [0.05, 0.5, 0.95])
            usual = middle, np.median(widths[is_placed, place]) + high - low
        else:
            starts = starts or {band.number: band[2:] for band in starting_bands(result)}
            usual = starts.get(number, (np.nan, np.nan))
        known.append(KnownBand(number, str(result["band_name"].values[place]), *map(float, usual)))
    return known


def _some_rows(values: xr.DataArray) -> Any:
    """(spectrum, band) of a bounded number of the spectra, or of none if they are lazy."""
    count = values.sizes["band"]
    if values.chunks or not count:
        return np.empty((0, count))
    rows = values.transpose(..., "band").values.reshape(-1, count)
    return rows[:: len(rows) // _MOST_FOR_MEDIAN + 1]


def starting_bands(result: xr.Dataset) -> list[KnownBand]:
    """The bands of the model that the last fit in a result's history started from."""
    for entry in reversed(history(result)):
        arguments = entry.get("notes", {}).get("fit") or entry.get("arguments", {})
        if arguments.get("model"):
            return known_in(decode(arguments["model"]).bands)
    return []
