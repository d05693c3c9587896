"""Changing a model by hand: where a pointer's place in a picture puts a band, and edits of its table."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Floats
from ...core.band import Band
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.model import Baseline, Model, Tie
from ...core.shapes import WIDTH_PARTS
from ...core.spectra import spectral_dim
from .from_result import height_per_area
from .layout import with_values
from .recast import held_bands

_LEAST_NEW_HEIGHT = 0.05  # of the tallest band; a start of zero could not grow


@dataclass(frozen=True)
class Picture:
    """The curves of a fit or an evaluation on an ascending axis. Bands go by their number in the model."""

    x: Floats
    data: Floats
    curve: Floats
    baseline: Floats
    residual: Floats
    components: dict[int, Floats]

    @staticmethod
    def of(result: xr.Dataset) -> "Picture":
        variables = result.variables
        x = variables[spectral_dim(result)].values
        order = np.argsort(x, kind="stable")
        names = ("narrowed" if "narrowed" in variables else "measured", "curve", "baseline", "residual")
        data, curve, baseline, residual = (variables[name].values[order] for name in names)
        rows = zip(variables["band"].values.tolist(), variables["components"].values[:, order], strict=True)
        return Picture(x[order], data, curve, baseline, residual, dict(rows))

    def floor(self, position: float) -> float:
        return float(np.interp(position, self.x, self.baseline))

    def height(self, number: int, band: Band) -> float:
        """As drawn, which narrowing and the instrument make differ from the band's own."""
        if self.x[0] <= band.position <= self.x[-1]:
            return float(np.interp(band.position, self.x, self.components[number]))
        return band.area * height_per_area(band)

    def half_width(self, number: int, band: Band) -> float:
        """As drawn."""
        return _half_width(self.x, self.components[number], band.position) or band.width / 2


def _half_width(x: Floats, y: Floats, position: float) -> float | None:
    """How far from ``position`` the curve first falls to half its value there, on the nearer side."""
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if not len(x) or not x[0] <= position <= x[-1] or not (top := np.interp(position, x, y)):
        return None
    reaches = []
    for side in (np.flatnonzero(x > position), np.flatnonzero(x < position)[::-1]):
        distance, part = np.r_[0, np.abs(x[side] - position)], np.r_[1, y[side] / top]
        if (end := int((part < 0.5).argmax())) > 0:
            reaches.append(float(np.interp(0.5, part[[end, end - 1]], distance[[end, end - 1]])))
    return min(reaches, default=None)


def resting_baseline(baseline: Baseline, measured: Picture) -> Baseline:
    """A start for a baseline that has no bands on it yet: through the ends of the data, not their mean."""
    known = np.isfinite(measured.data)
    if baseline.coefficients is not None or baseline.kind in ("none", "smooth") or known.sum() < 2:
        return baseline
    x, y = measured.x[known], measured.data[known]
    count = max(1, len(x) // 30)
    first, last = float(np.median(y[:count])), float(np.median(y[-count:]))
    left, right, origin = np.median(x[:count]), np.median(x[-count:]), (x[0] + x[-1]) / 2
    coefficients = [min(first, last), *[0.0] * (baseline.size - 1)]
    if baseline.size > 1 and baseline.kind != "exponential":
        slope = (last - first) / float(right - left)
        coefficients[:2] = first + slope * float(origin - left), slope
    return replace(baseline, coefficients=list(map(_rounded, coefficients)), origin=origin)


def with_band(model: Model, number: int, band: Band) -> Model:
    return replace(model, bands=(*model.bands[:number], band, *model.bands[number + 1 :]))


def likely_width(model: Model, measured: Picture, position: float) -> float:
    """For a new band: that of the others, or else that of the data around it."""
    if widths := [band.width for band in model.bands if band.enabled]:
        return _rounded(float(np.median(widths)))
    span = float(np.ptp(measured.x))
    half = _half_width(measured.x, measured.data - measured.baseline, position) or span / 20
    return _rounded(max(min(2 * half, span / 3), 2 * span / len(measured.x)))


def with_band_at(model: Model, position: float, measured: Picture) -> Model:
    """With one more band, shaped like its nearest neighbour and as tall as the misfit there.

    ``measured`` shows the model before.
    """
    others = [band for band in model.bands if band.enabled]
    nearest = min(others, key=lambda band: abs(band.position - position), default=None)
    band = Band(
        position, likely_width(model, measured, position), 1, nearest.shape if nearest else "lorentzian"
    )
    known = np.isfinite(measured.data)
    height = float(np.interp(position, measured.x[known], measured.residual[known])) if known.any() else 1.0
    if others:  # the model may have been made for a spectrum of another scale
        tallest = max((each.area * height_per_area(each) for each in others), key=abs)
        height = tallest * float(np.clip(height / tallest, _LEAST_NEW_HEIGHT, 1)) if tallest else height
    area = _rounded((height or 1.0) / height_per_area(band))
    return with_band(model, len(model.bands), replace(band, area=area))


def with_drawn_height(model: Model, number: int, height: float, picture: Picture) -> Model:
    """Scale a band's area so that it is drawn this high. ``picture`` shows it before."""
    band = model.bands[number]
    now = picture.height(number, band)
    return _dragged(model, number, area=band.area * height / now if now else height / height_per_area(band))


def with_top_at(model: Model, number: int, x: float, y: float, picture: Picture) -> Model:
    position = _dragged(model, number, position=x).bands[number].position
    return _dragged(
        with_drawn_height(model, number, y - picture.floor(position), picture), number, position=x
    )


def with_flank_at(
    model: Model, number: int, x: float, picture: Picture, draw: Callable[[Model], Picture]
) -> Model:
    """Widen or narrow a band so that its flank passes ``x`` at half height. Its drawn height stays."""
    band = model.bands[number]
    width = band.width + 2 * (abs(x - band.position) - picture.half_width(number, band))
    widened = _dragged(model, number, width=max(width, band.width / 20))
    return with_drawn_height(widened, number, picture.height(number, band), draw(widened))


def _held(model: Model, number: int) -> set[str]:
    held = model.bands[number].determined | {tie.parameter for tie in model.ties if tie.band == number}
    return held | ({"width"} if held >= {*WIDTH_PARTS} else set())


def _dragged(model: Model, number: int, **values: float) -> Model:
    """What is fixed or tied stays, and the rest stops at its bounds."""
    band = model.bands[number]
    held = _held(model, number)
    moved = {name: _rounded(value) for name, value in values.items() if name not in held}
    if held & {"height"}:
        moved.pop("area", None)
    return with_band(model, number, _keeping(held, band, with_values(band, moved)))


def _keeping(names: Collection[str], before: Band, after: Band) -> Band:
    """``after``, with those of these heights and Voigt widths that ``before`` had."""
    parts = {
        name: getattr(before, name) for name in WIDTH_PARTS if name in names and name in after.quantities
    }
    if parts and (before.width, before.gaussian_share) != (after.width, after.gaussian_share):
        if before.width == after.width or len(parts) == 2:
            raise InputError(f"The {min(parts)} is fixed or tied. Change the other width, or free it.")
        after = replace(after, width=max(after.width, *parts.values()), **parts)
    return _keeping_height(before, after) if "height" in names else after


def _rounded(value: float) -> float:
    """No pointer is finer than this, and the code that is shown stays readable."""
    return float(f"{value:.8g}")


def tie_of(model: Model, number: int, parameter: str) -> Tie | None:
    return next((tie for tie in model.ties if (tie.band, tie.parameter) == (number, parameter)), None)


def edited(model: Model, number: int, field: str, value: Any, parameter: str = "") -> Model:
    """The model with one entry of its table changed.

    A band's fields are ``name``, ``enabled`` and ``shape``. A parameter's are ``value``, ``fixed``, ``low``,
    ``high``, and its tie's ``to`` (None for no tie), ``ratio`` and ``offset``.
    """
    band, tie = model.bands[number], tie_of(model, number, parameter)
    ties = [each for each in model.ties if each is not tie]
    unfixed = [name for name in band.fixed if name != parameter]
    if field == "shape":
        band = _keeping_height(band, band.with_shape(value))
        ties = [
            t for t in ties if number not in (t.band, t.to) or t.parameter in (*band.parameters[:3], "height")
        ]
    elif field in ("name", "enabled"):
        band = replace(band, **{field: value})
    elif field == "value":
        band = _with_value(model, number, parameter, value)
    elif field == "fixed":
        band, tie = replace(band, fixed=[*unfixed, *[parameter] * bool(value)]), None if value else tie
    elif field in ("low", "high"):
        band = _bounded(band, parameter, field, value)
    elif field == "to":
        tie = None if value is None else _new_tie(model, parameter, number, int(value))
        band = replace(band, fixed=unfixed) if tie else band
    elif tie is not None:
        change: dict[str, Any] = {field: float(field == "ratio") if value is None else value}
        tie = replace(tie, **change)
    bands = (*model.bands[:number], band, *model.bands[number + 1 :])
    changed = replace(model, bands=bands, ties=(*ties, tie) if tie else tuple(ties))
    held_bands(changed)  # refuses constraints that no fit could keep together
    return changed


def _with_value(model: Model, number: int, name: str, value: float) -> Band:
    band = model.bands[number]
    for each in ("area", "height") if name in ("area", "height") else (name,):
        if tie_of(model, number, each):
            raise InputError(Diagnostic("parameter_is_tied", bands=[number], name=each))
    if name in ("area", "height"):
        return replace(band, area=value / height_per_area(band) if name == "height" else value)
    held = {*band.fixed, *(tie.parameter for tie in model.ties if tie.band == number)}
    change: dict[str, Any] = {name: value}
    if name in WIDTH_PARTS and name in band.quantities:
        change, held = {each: getattr(band, each) for each in WIDTH_PARTS} | change, held - {*WIDTH_PARTS}
    return _keeping(held, band, replace(band, **change))


def _keeping_height(before: Band, after: Band) -> Band:
    if "area" in after.fixed:
        return after
    return with_values(after, {"area": before.area * height_per_area(before) / height_per_area(after)})


def _new_tie(model: Model, parameter: str, number: int, to: int) -> Tie:
    """Positions keep their spacing, and areas and heights their ratio, since equal ones are seldom meant."""
    band, leader = model.bands[number], model.bands[to]
    if parameter == "position":
        return Tie(parameter, number, to, offset=float(f"{band.position - leader.position:.4g}"))
    if parameter in ("area", "height") and band.area and leader.area:
        ratio = getattr(band, parameter) / getattr(leader, parameter)
        return Tie(parameter, number, to, ratio=float(f"{ratio:.3g}"))
    return Tie(parameter, number, to)


def _bounded(band: Band, parameter: str, end: str, value: float | None) -> Band:
    """A bound that excludes the present value takes it along."""
    if parameter not in band.parameters:
        raise InputError(
            f"The {parameter} can be fixed or tied, but not bounded. Bound the area or the width."
        )
    low, high = band.bounds.get(parameter, (None, None))
    low, high = (value, high) if end == "low" else (low, value)
    if parameter == "area" and band.area > 0 and parameter not in band.bounds and end == "high":
        low = 0.0 if high is not None and high > 0 else low  # or the bound would free the sign
    bounds = {name: ends for name, ends in band.bounds.items() if name != parameter}
    if (low, high) != (None, None):
        bounds[parameter] = (low, high)
    inside: dict[str, Any] = {
        parameter: np.clip(getattr(band, parameter), -np.inf if low is None else low, high)
    }
    return replace(band, bounds=bounds, **inside)
