"""Where the spectra of a series lie along the axis of a trend."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..core.arrays import Floats, Integers, Region
from ..core.errors import InputError
from .figures import positions_along, title_of

_LONGEST_NAME = 18


class SeriesAxis(NamedTuple):
    """Spectra that have ``names`` and no numbers lie at 0, 1, 2 and so on."""

    x: Floats
    title: str
    names: tuple[str, ...] = ()

    @property
    def longest_name(self) -> int:
        """In letters, as ``ticks`` gives it."""
        return min(max(map(len, self.names), default=0), _LONGEST_NAME)

    def ticks(self, most: int, within: Region = (-np.inf, np.inf)) -> tuple[Integers, list[str]]:
        """Evenly spaced places with their names, each cut to the part that tells it from the others."""
        places = np.flatnonzero((self.x >= min(within)) & (self.x <= max(within)))
        places = places[:: -(-len(places) // max(most, 1)) or 1]
        whole = [self.names[place] for place in places]
        heads = [name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in whole]
        tails = [name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}" for name in whole]
        start = next((at for at, letters in enumerate(zip(*whole, strict=False)) if len({*letters}) > 1), 0)
        middles = [f"…{name[start : start + _LONGEST_NAME - 2]}…" for name in whole]
        return places, max(heads, tails, middles, key=lambda names: len(set(names)))


def coordinates_along(data: xr.DataArray | xr.Dataset, dim: Hashable) -> list[str]:
    """What a trend can be drawn against: the dimension itself first."""
    others = (name for name, each in data.coords.items() if each.dims == (dim,) and name != dim)
    return [str(name) for name in (dim, *others)]


def series_axis(data: xr.DataArray | xr.Dataset, dim: Hashable, along: str | None = None) -> SeriesAxis:
    """``along`` names another coordinate of the dimension."""
    if along is not None and along not in (offered := coordinates_along(data, dim)):
        raise InputError(f"along must be one of the series' coordinates: {', '.join(offered)}.")
    name = along or dim
    values = data[name].values
    if values.dtype.kind in "fiu":
        if np.isfinite(values).any():
            return SeriesAxis(values.astype(float), title_of(data[name], name))
        return SeriesAxis(*positions_along(data, name))
    if values.dtype.kind in "mM":  # durations, or dates, which count from the first
        elapsed = values - values[0] if values.dtype.kind == "M" else values
        return SeriesAxis(
            elapsed / np.timedelta64(1, "s"), title_of(xr.DataArray(attrs={"units": "s"}), name)
        )
    names = tuple(map(str, values.tolist()))
    return SeriesAxis(np.arange(len(names), dtype=float), title_of(xr.DataArray(), name), names)
