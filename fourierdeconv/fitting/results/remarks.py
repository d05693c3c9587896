"""From a fit's flags to ``found``, ``status``, ``note`` and warnings."""

from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Integers
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ...core.flags import (
    ANY_AT_BOUND,
    AT_BOUND,
    NOT_DETERMINED,
    NOT_FOUND,
    BandFlag,
    StatusFlag,
    any_of,
    code_of,
    doubts_from,
    failure_flags,
    flags_of_spectra,
    statuses_from,
)
from ...core.saturation import saturated_points
from ..model.layout import SHAPE, Layout
from ..model.recast import held_names

_REMARKS = (
    BandFlag.OUTSIDE_RANGE
    | BandFlag.TOO_CLOSE
    | BandFlag.NOT_RESOLVED
    | BandFlag.AREA_UNCERTAIN
    | BandFlag.SATURATED
    | BandFlag.GAP_UNDER_BAND
)


def flag_columns(layout: Layout, status_flags: Integers, band_flags: Integers) -> dict[str, Any]:
    """The flags, over (spectra) and (spectra, bands), and all that follows from them."""
    notes = np.full(band_flags.shape, "", dtype=object)
    for place in np.flatnonzero(band_flags.any(axis=0)):
        distinct, kinds = np.unique(band_flags[:, place], return_inverse=True)
        names = held_names(layout.bands[place])
        notes[:, place] = np.array([note_from(int(each), names) for each in distinct], dtype=object)[kinds]
    return {
        "status_flags": status_flags,
        "band_flags": band_flags,
        "found": ~any_of(band_flags, NOT_FOUND),
        "status": statuses_from(status_flags, band_flags, layout.numbers),
        "note": notes,
    }


def mark_failed(columns: dict[str, Any], rows: Any, cause: Diagnostic) -> None:
    columns["status"][rows], columns["status_flags"][rows] = str(cause), failure_flags(cause)


@lru_cache(maxsize=1024)
def note_from(band_flags: int, parameters: tuple[str, ...]) -> str:
    """``parameters`` are the names of the band's own, in their order."""

    def said(flags: BandFlag) -> list[str]:
        return [str(Diagnostic(f"band_{code_of(flag)}")) for flag in flags]

    flags = BandFlag(band_flags)
    names = (*parameters[:SHAPE], parameters[SHAPE] if len(parameters) == SHAPE + 1 else "shape")
    remarks = said(flags & BandFlag.DOUBTFUL) + said(flags & BandFlag.VANISHED or flags & NOT_FOUND)
    for code, kinds in (("band_at_bound", AT_BOUND), ("band_not_determined", NOT_DETERMINED)):
        if own := [name for name, flag in zip(names, kinds, strict=True) if flag in flags]:
            remarks.append(str(Diagnostic(code, names=own)))
            causes = [flag for flag in flags if flag >= BandFlag.STOPPED_BY_REGION_END and kinds is AT_BOUND]
            remarks[-1] += "".join(f" ({why})" for cause in causes for why in said(cause))
    return "; ".join(remarks + said(flags & _REMARKS))


def doubts_of(result: xr.Dataset) -> list[Diagnostic]:
    """What is wrong with the fit of one spectrum."""
    (status_flags,), (band_flags,), numbers = flags_of_spectra(result)
    if any_of(status_flags, StatusFlag.FAILED):
        return [Diagnostic("failed", status=result["status"].values.item())]
    doubts = doubts_from(status_flags, band_flags, numbers)
    return [_with_span(each, result) if each.code == "saturated" else each for each in doubts]


def _with_span(saturated: Diagnostic, result: xr.Dataset) -> Diagnostic:
    if "measured" in result:
        fitted = result[["measured", "residual"]].squeeze()
        (dim,) = fitted["measured"].dims
        fitted = fitted.sortby(dim).dropna(dim)
        x = fitted[dim].values.astype(float)
        if len(at := x[saturated_points(x, fitted["measured"].values[None])[0]]):
            unit = result["position"].attrs.get("units", "")
            return Diagnostic(
                saturated.code, bands=saturated.bands, span=at[[0, -1]], count=len(at), unit=unit
            )
    return saturated


def warn_of_doubts(result: xr.Dataset) -> None:
    """For a loaded result: each doubt of one spectrum, or one warning for a whole stack."""
    status_flags, band_flags, numbers = flags_of_spectra(result)
    if result["status_flags"].ndim:
        if len(rows := np.flatnonzero(status_flags)):
            failed = any_of(status_flags, StatusFlag.FAILED)
            counted = np.where(failed, int(StatusFlag.FAILED), status_flags)[rows]
            counts = {code_of(flag): int(any_of(counted, flag).sum()) for flag in StatusFlag}
            place = np.unravel_index(rows[0], result["status_flags"].shape)
            first = doubts_of(result.isel(dict(zip(result["status_flags"].dims, place, strict=True))))[0]
            counts = {code: count for code, count in counts.items() if count}
            warn(Diagnostic("doubtful_fits", count=len(rows), total=len(failed), counts=counts, first=first))
        return
    for doubt in doubts_of(result) if status_flags[0] else ():
        warn(doubt)
    for band in np.flatnonzero(any_of(band_flags[0], ANY_AT_BOUND)):
        warn(Diagnostic("parameter_at_bound", bands=[numbers[band]], note=result["note"].values[band]))
