"""From a labelled spectrum or stack to profiles, whatever its technique, unit and gaps."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..core import checks
from ..core.arrays import Floats, Integers, Mask
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError
from ..core.gate import Admitted, admit
from ..core.spectra import unit_of
from ..core.technique import technique_of
from ..prepare.intensity import is_ratio
from .profiles import FEWEST_POINTS, TREATMENTS, Profiles, covered, profiles_of, without_spikes

_FEWEST_VALUES = 16
_DARKEST = 1e-3  # of the brightest point: lower transmittance is noise
_FULL_TRANSMISSION = ((0.5, 1.2), (50.0, 120.0))
_DOWNWARD = 2.0  # how much further an unlabelled spectrum must reach below its median than above


def technique_for(spectrum: xr.DataArray, technique: str | None) -> str:
    if technique is not None:
        return checks.choice("technique", technique, TREATMENTS)
    if (found := technique_of(spectrum)) not in TREATMENTS:
        raise InputError(Diagnostic("not_vibrational"))
    return found


class Measured:
    """A checked spectrum or stack, as one technique sees it. ``x`` is in cm-1, ascending."""

    def __init__(self, spectrum: xr.DataArray, technique: str | None) -> None:
        self.data: Admitted = admit(spectrum, min_points=_FEWEST_VALUES)
        self.technique = technique_for(spectrum, technique)
        self.treatment = TREATMENTS[self.technique]
        is_wavenumber = self.data.dim == "wavenumber"
        if not is_wavenumber and (self.technique == "raman" or self.data.x[0] <= 0):
            raise InputError(Diagnostic("not_vibrational"))
        self._order = slice(None) if is_wavenumber else slice(None, None, -1)
        self.x = self.data.x if is_wavenumber else unit_of(spectrum).wavenumbers(self.data.x)[self._order]
        if not self._spans_enough(self.x):
            raise InputError(Diagnostic("too_little_to_identify", span=(self.x[0], self.x[-1])))

    def profiles(self, rows: Floats) -> Iterator[tuple[Integers, Profiles]]:
        """Of rows over ``data.x``, in groups that lack the same points. Rows with too few are left out."""
        rows = rows[:, self._order]
        groups: dict[bytes, list[int]] = {}
        for number, known in enumerate(np.isfinite(rows)):
            groups.setdefault(known.tobytes(), []).append(number)
        for numbers in groups.values():
            known = np.isfinite(rows[numbers[0]])
            if self._spans_enough(x := self.x[known]):
                upright = self._upright(x, rows[numbers][:, known])
                yield np.array(numbers), profiles_of(x, upright, self.treatment)

    def _spans_enough(self, x: Floats) -> bool:
        if len(x) < _FEWEST_VALUES:
            return False
        first, last = covered(x, self.treatment)
        return last - first >= FEWEST_POINTS

    def _upright(self, x: Floats, rows: Floats) -> Floats:
        """With bands that point up and add up, on a scale near 1."""
        # Some programs write a zero for the first or last point.
        rows[:, [0, -1]] = rows[:, [1, -2]]
        is_transmitted = self._is_transmitted(rows)
        rows = rows / np.abs(rows).max(axis=1, keepdims=True).clip(np.finfo(float).tiny)
        rows[is_transmitted] = -np.log10(rows[is_transmitted].clip(_DARKEST))
        return without_spikes(x, rows) if self.technique == "raman" else rows

    def _is_transmitted(self, rows: Floats) -> Mask:
        if is_ratio(self.data.source):
            return np.ones(len(rows), bool)
        if self.technique == "raman" or "absorbance" in str(self.data.source.attrs.get("long_name")).lower():
            return np.zeros(len(rows), bool)
        low, middle, high = np.percentile(rows, [0.5, 50, 99], axis=1)
        is_near_full = np.any([(least < high) & (high < most) for least, most in _FULL_TRANSMISSION], axis=0)
        return is_near_full & (middle - low > _DOWNWARD * (high - middle))
