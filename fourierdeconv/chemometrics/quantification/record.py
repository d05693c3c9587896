"""A calibration on standards, and its form as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from .curve import Curve
from .regression import Cloud, Regression

FORMAT, _VERSION = "fourierdeconv calibration of amounts", 1
_DETECTABLE = 3.3  # errors of a blank: both a false alarm and a miss then happen once in twenty times


@dataclass(frozen=True)
class Analyte:
    """``known`` are the standards' amounts, and ``predicted`` what they gave when left out."""

    name: str
    unit: str
    known: Floats
    predicted: Floats
    model: Curve | Regression

    @property
    def left_out_error(self) -> float:
        misses = self.predicted - self.known
        return float(np.sqrt(np.mean(misses[np.isfinite(misses)] ** 2)))

    @property
    def detection_limit(self) -> float:
        if isinstance(self.model, Regression):
            return _DETECTABLE * self.model.deviation
        # A curved calibration says nothing far below its standards.
        blank = 0.0 if len(self.model.coefficients) == 2 else self.model.low
        return _DETECTABLE * float(self.model.error(np.array(blank)))


@dataclass(frozen=True)
class Calibration:
    """Of whole spectra over ``x`` if it has a ``cloud``, and otherwise of the standards' ``values``.

    ``signal`` says what was measured, and ``preparation`` names the steps that the standards went through.
    If the values are from ``integrate``, ``integral`` holds the ends of its region, or nothing for all
    points.
    """

    standards: list[str]
    analytes: list[Analyte]
    signal: dict[str, Any]
    preparation: list[str]
    values: Floats
    x: Floats
    cloud: Cloud | None
    integral: list[float] | None

    def as_data(self) -> dict[str, Any]:
        return {"format": FORMAT, "version": _VERSION, **_plain(self)}

    @staticmethod
    def checked(data: Mapping[str, Any]) -> "Calibration":
        if data.get("format") != FORMAT or not isinstance(data.get("version"), int):
            raise InputError(Diagnostic("not_a_calibration"))
        if data["version"] > _VERSION:
            raise InputError(Diagnostic("calibration_too_new"))
        try:
            return _read(data)
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(Diagnostic("not_a_calibration")) from None


def _plain(value: Any) -> Any:
    """Strict JSON, with None for a missing number."""
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        return np.where(np.isfinite(value), np.asarray(value, dtype=object), np.array(None)).tolist()
    return [_plain(each) for each in value] if isinstance(value, list) else value


def _numbers(data: Mapping[str, Any], **shapes: tuple[int, ...]) -> dict[str, Any]:
    arrays = {name: np.array(data[name], float).reshape(shape) for name, shape in shapes.items()}
    if not all(np.isfinite(each).all() for each in arrays.values()):
        raise ValueError
    return {name: each if each.ndim else float(each) for name, each in arrays.items()}


def _read(data: Mapping[str, Any]) -> Calibration:
    standards, x, cloud = [str(each) for each in data["standards"]], _numbers(data, x=(-1,))["x"], None
    if data["cloud"] is not None:
        rank = len(data["cloud"]["spreads"])
        cloud = Cloud(
            **_numbers(data["cloud"], mean=x.shape, directions=(rank, len(x)), spreads=(rank,), farthest=(2,))
        )
        if min(*cloud.spreads, *cloud.farthest, *np.diff(x)) <= 0:
            raise ValueError
    analytes = []
    for each in data["analytes"]:
        own, size = each["model"], len(each["model"]["coefficients"])
        model: Curve | Regression
        if cloud is None:
            single = dict.fromkeys(["low", "span", "deviation", "growth", "freedom", "own_error"], ())
            model = Curve(**_numbers(own, coefficients=(size,), covariance=(size, size), **single))
            if not (2 <= size <= 4 and model.span > 0 and model.freedom >= 1 and model.is_monotonic):
                raise ValueError
        else:
            model = Regression(
                **_numbers(own, coefficients=x.shape, offset=(), low=(), span=(), deviation=(), growth=())
            )
            if model.span <= 0:
                raise ValueError
        known, predicted = (
            np.array(each[name], float).reshape(len(standards)) for name in ("known", "predicted")
        )
        if not np.isfinite(known - predicted).any():
            raise ValueError
        analytes.append(Analyte(str(each["name"]), str(each["unit"]), known, predicted, model))
    signal = {name: data["signal"][name] for name in ("title", "unit", "axis", "axis_unit", "value", "of")}
    if not analytes or not all(isinstance(each, str | int | float | None) for each in signal.values()):
        raise ValueError
    integral = None if data["integral"] is None else [float(end) for end in data["integral"][:2]]
    values = np.array(data["values"], float).reshape(len(standards) * (cloud is None))
    return Calibration(
        standards, analytes, signal, [str(each) for each in data["preparation"]], values, x, cloud, integral
    )
