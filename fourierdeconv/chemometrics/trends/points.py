"""The points of a trend: what can be used, where it lies for the law, and what it weighs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Floats, Mask
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ..conditions.series import names_of, unit_of_condition
from ..conditions.units import quantity_of, to_kelvin
from .laws import Law

_HOTTEST_CELSIUS = 200.0  # above which temperatures without a unit are more likely in kelvin


@dataclass(frozen=True)
class Points:
    """The law sees a condition in ``unit`` as ``x = offset + scale * condition``, as for kelvin."""

    condition: xr.DataArray
    unit: str
    used: Mask
    offset: float
    scale: float
    findings: tuple[Diagnostic, ...]

    @staticmethod
    def of(condition: xr.DataArray, rows: Floats, law: Law) -> "Points":
        """``rows`` has the value or the spectrum for each of the condition's values."""
        dim, findings = condition.dims[0], []
        has_place, has_value = np.isfinite(condition.values), np.isfinite(rows).all(axis=1)
        for code, missing in (
            ("left_out_without_condition", ~has_place),
            ("left_out_without_value", ~has_value),
        ):
            if missing.any():
                findings.append(Diagnostic(code, names=names_of(condition, dim, missing)))
        used = has_place & has_value
        at, name = condition.values[used], str(condition.name)
        levels = len(np.unique(at))
        if levels < law.size or len(at) <= law.size:
            counts: dict[str, Any] = {"count": len(at), "levels": levels, "missing": int((~used).sum())}
            raise InputError(Diagnostic("too_few_for_law", law=law.title, size=law.size, name=name, **counts))
        if np.ptp(rows[used], axis=0).max() <= 1e-12 * np.abs(rows[used]).max():
            raise InputError(Diagnostic("constant_values", name=name))
        unit, offset, scale = unit_of_condition(condition), 0.0, 1.0
        if law.quantity == "temperature":
            if not unit:
                unit = "°C" if at.max() < _HOTTEST_CELSIUS else "K"
                findings.append(Diagnostic("temperature_unit_guessed", name=name, unit=unit))
            if quantity_of(unit) != "temperature":
                raise InputError(Diagnostic("needs_temperature", name=name, unit=unit))
            offset, one = to_kelvin(np.array([0.0, 1.0]), unit)
            scale = one - offset
            if offset + scale * at.min() <= 0:
                raise InputError(f"The {name} {at.min():g} {unit} is not above absolute zero.")
        elif law.quantity == "time" and not 0 <= at.min() <= np.ptp(at):
            offset = -at.min()  # such times are those of a clock, and not counted from the start
            findings.append(Diagnostic("time_from_first_point", start=at.min(), unit=unit))
        elif law.quantity == "pH" and quantity_of(unit):
            raise InputError(Diagnostic("needs_ph", name=name, unit=unit))
        elif law.quantity == "concentration" and at.min() < 0:
            raise InputError(f"Binding needs concentrations, but the {name} goes down to {at.min():g}.")
        return Points(condition, unit, used, float(offset), float(scale), tuple(findings))

    @property
    def name(self) -> str:
        return str(self.condition.name)

    @property
    def x(self) -> Floats:
        return self.for_law(self.condition.values[self.used])

    def for_law(self, condition: Floats) -> Floats:
        return self.offset + self.scale * condition

    def for_user(self, x: Floats) -> Floats:
        return (x - self.offset) / self.scale

    def spread(self, values: Floats) -> Floats:
        """Rows for the points that were used, with NaN for the others."""
        whole = np.full((len(self.used), *values.shape[1:]), np.nan)
        whole[self.used] = values
        return whole
