"""Carrying positions and widths over to an axis that was converted to another unit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Region
from ...core.deconvolution import Deconvolution
from ...core.history import history
from ...core.model import Baseline, Model
from ...core.spectra import axis_unit, spectral_dim
from ...core.units import NM_PER_CM, WAVENUMBERS_PER_EV

_WIDTHS = ("width", "gaussian_width", "smoothing", "response_width", "baseline_width", "integral_end_width")
_RECIPROCAL = ("cutoff", "fit_length", "predictor_length")
_REGIONS = ("region", "integral_region")
_UNITS = ("cm-1", "nm", "eV")
_POSITION_DIGITS, _WIDTH_DIGITS = 7, 4


@dataclass(frozen=True)
class UnitChange:
    """With a ``laser`` (nm), wavenumbers are Raman shifts. ``middle`` is that of the old axis."""

    old: str
    new: str
    laser: float | None
    middle: float

    @staticmethod
    def of(old: str, new: str, laser: float | None, middle: float) -> "UnitChange | None":
        return UnitChange(old, new, laser, middle) if old != new and {old, new} <= {*_UNITS} else None

    @staticmethod
    def between(old: xr.DataArray | None, new: xr.DataArray | None) -> "UnitChange | None":
        if old is None or new is None or spectral_dim(old) == spectral_dim(new):
            return None
        steps = [step for each in (old, new) for step in history(each) if step["step"].startswith("to_wave")]
        laser = next(filter(None, (step["arguments"].get("laser") for step in steps)), None)
        return UnitChange.of(axis_unit(old), axis_unit(new), laser, float(old[spectral_dim(old)].median()))

    def settings(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of a panel's settings that have a unit. Widths are taken at the middle of the region."""
        at = float(np.mean(values.get("region") or self.middle))
        converted: dict[str, Any] = {}
        for name, value in values.items():
            if name in _REGIONS and value:
                converted[name] = self._region(value)
            elif name in (*_WIDTHS, *_RECIPROCAL) and isinstance(value, float):
                converted[name] = self._width(value, at, -1 if name in _RECIPROCAL else 1)
            elif name == "anchors":
                converted[name] = sorted(map(self._position, value))
            elif name == "baseline_ranges":
                converted[name] = sorted(list(self._region(ends)) for ends in value)
            elif name == "options" and "exclude" in value:
                converted[name] = value | {"exclude": [self._region(each) for each in value["exclude"]]}
            elif isinstance(value, Deconvolution):
                widths = {key: self._width(getattr(value, key), at) for key in ("width", "gaussian_width")}
                converted[name] = replace(value, **widths)  # type: ignore[arg-type]
            elif isinstance(value, Model):
                converted[name] = self._model(value)
        return converted

    def _exactly(self, x: float) -> float:
        origin = NM_PER_CM / self.laser if self.laser else None
        with np.errstate(divide="ignore"):
            given = np.float64(x)
            absolute = {"nm": NM_PER_CM / given, "eV": given * WAVENUMBERS_PER_EV}.get(self.old, given)
            absolute = origin - absolute if origin and self.old == "cm-1" else absolute
            if self.new == "cm-1":
                return float(origin - absolute if origin else absolute)
            return float(NM_PER_CM / absolute if self.new == "nm" else absolute / WAVENUMBERS_PER_EV)

    def _slope(self, at: float) -> float:
        step = 1e-6 * (abs(at) or 1)
        return (self._exactly(at + step) - self._exactly(at - step)) / (2 * step)

    def _position(self, x: float) -> float:
        return float(f"{self._exactly(x):.{_POSITION_DIGITS}g}")

    def _region(self, region: Any) -> Region:
        low, high = sorted(map(self._position, region))
        return low, high

    def _width(self, width: float, at: float, power: int = 1) -> float:
        return float(f"{width * abs(self._slope(at)) ** power:.{_WIDTH_DIGITS}g}")

    def _value(self, name: str, value: float | None, at: float) -> float | None:
        if value is None or not (name in ("position", "area") or name.endswith("width")):
            return value
        return self._exactly(value) if name == "position" else value * abs(self._slope(at))

    def _model(self, model: Model) -> Model:
        """Heights stay, so areas go as widths do."""
        bands, ties = [], []
        for band in model.bands:
            at, bounds = band.position, dict[str, Any]()
            for name, ends in band.bounds.items():
                is_turned = name == "position" and self._slope(at) < 0
                bounds[name] = tuple(self._value(name, end, at) for end in ends)[:: -1 if is_turned else 1]
            values: Any = {n: self._value(n, getattr(band, n), at) for n in ("position", "width", "area")}
            bands.append(replace(band, bounds=bounds, **values))
        for tie in model.ties:
            own, other = (model.bands[int(number)].position for number in (tie.band, tie.to))
            if tie.parameter == "position":
                followed = self._exactly(tie.ratio * other + tie.offset)
                ties.append(replace(tie, offset=followed - tie.ratio * self._exactly(other)))
            else:
                ties.append(replace(tie, offset=self._value(tie.parameter, tie.offset, own) or 0.0))
        return replace(
            model,
            bands=tuple(bands),
            ties=tuple(ties),
            baseline=Baseline(model.baseline.kind, degree=model.baseline.degree),
            exclude=tuple(map(self._region, model.exclude)),
        )
