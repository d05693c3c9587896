"""Labelling the points of an interferometer's scans as an interferogram."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Floats
from .limits import Damaged, Unreadable


def interferogram(
    scans: Sequence[Floats],
    folding_limit: float,
    attrs: dict[str, Any],
    places: Mapping[str, Floats] | None = None,
    place_units: Mapping[str, str] | None = None,
) -> xr.DataArray:
    """Line scans up on their centre bursts. Each is a vector, or a row for every spectrum of a series.

    ``places`` are the times or positions of a series.
    """
    if not 0 < folding_limit < 1e7 or min(scan.shape[-1] for scan in scans) < 16:
        raise Damaged("its interferogram is damaged")
    if not all(np.isfinite(scan).all() for scan in scans):
        raise Unreadable("its interferogram has missing values")
    bursts = [centre_burst(scan) for scan in scans]
    before = min(bursts)
    after = min(scan.shape[-1] - burst for scan, burst in zip(scans, bursts, strict=True))
    rows = [scan[..., burst - before : burst + after] for scan, burst in zip(scans, bursts, strict=True)]
    opd = np.arange(-before, after) / (2 * folding_limit)
    coords: dict[str, Any] = {"opd": ("opd", opd, {"units": "cm", "long_name": "optical path difference"})}
    dims = ["spectrum", "opd"][-rows[0].ndim :]
    if len(dims) == 2:
        coords["spectrum"] = np.arange(len(rows[0]))
        for name, place in (places or {}).items():
            coords[name] = (
                "spectrum",
                place,
                {"units": place_units[name]} if place_units and name in place_units else {},
            )
    if len(rows) == 2:
        dims.insert(-1, "scan")
        coords["scan"] = ["forward", "backward"]
    values = np.stack(rows, axis=-2) if len(rows) == 2 else rows[0]
    attrs = {"long_name": "interferogram", "folding_limit": folding_limit, **attrs}
    return xr.DataArray(values, coords, dims, attrs=attrs)


def centre_burst(scan: Floats) -> int:
    swing = np.abs(scan - np.median(scan, axis=-1, keepdims=True))
    return int(np.atleast_2d(swing).sum(axis=0).argmax())
