"""A fit with the comparison of two of its bands, or two groups of them, as part of its result."""

import xarray as xr

from ..core.band_reference import as_list, band_numbers, plain_references
from ..core.errors import InputError
from ..core.history import attrs_with_step, history
from .combinations import Bands, ratio, spacing, total
from .results.band_values import COMPARISONS, known_bands


def compare_bands(result: xr.Dataset, a: Bands, b: Bands = ()) -> xr.Dataset:
    """Add the ratios, spacing and total of the bands A and B to a fit, as marking them in a panel does.

    Reports, workbooks and recipes of the result then hold them, beside all that the fit found.

    Parameters
    ----------
    result
        From ``fit``, ``decompose`` or ``multistart``, of one spectrum or a stack.
    a, b
        A band's position (a float), name or number (an int), or a list of them, which are added.

    Returns
    -------
    The result with ``height_ratio`` and ``area_ratio`` (A / B), ``spacing`` (B - A, of single bands) and
    ``total_area``, each with its ``_error``. Without ``b`` there is only the total.

    Examples
    --------
    >>> result = fd.compare_bands(fd.decompose(fd.examples.doublet(separation=14, snr=1000)), 1643.0, 1657.0)
    >>> round(float(result.area_ratio), 1), round(float(result.spacing))
    (1.0, 14)
    """
    if not (isinstance(result, xr.Dataset) and "band" in result.dims and "area_error" in result):
        raise InputError("Expected the result of a fit, with its dimension band. Fit the spectrum first.")
    if any(step["step"] == "compare_bands" for step in history(result)):
        raise InputError("This result has a comparison already. Give the fit as it was before.")
    known = known_bands(result)
    first, second = (band_numbers(as_list(each), known, name) for name, each in (("a", a), ("b", b)))
    found: dict[str, xr.Dataset] = {}
    if first and second:
        found |= {f"{by}_ratio": ratio(result, first, second, by) for by in ("height", "area")}
    if len(first) == len(second) == 1:
        found["spacing"] = spacing(result, first[0], second[0])
    if len(both := sorted({*first, *second})) > 1:
        found["total_area"] = total(result, both)
    if not found:
        raise InputError("Give at least two bands to compare.")
    added: dict[str, xr.Variable] = {}
    for name in filter(found.__contains__, COMPARISONS):
        own = str(next(iter(found[name])))
        added |= {name + end: found[name][own + end].variable for end in ("", "_error")}
    by_number = {band.number: band for band in known}
    notes = {
        "positions": [[by_number[number].position for number in group] for group in (first, second)],
        "numbers": [first, second],
    }
    arguments = {"a": plain_references(a), "b": plain_references(b)}
    return result.assign(added).assign_attrs(attrs_with_step(result, "compare_bands", arguments, notes))
