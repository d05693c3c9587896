"""Bands held by their height, or by a Voigt band's two widths, so that fixing and tying these is linear.

The places of the area, the width and the Gaussian share then hold the height, the Lorentzian width and the
square of the Gaussian width. Each is scaled or shifted to start at the value that it replaces, so that step
limits, priors and verdicts may go on reading it as that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.band import Band, shape_of
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.model import Model
from ...core.shapes import WIDTH_PARTS
from ...core.shapes.record import Arrays, Shape, ShapeParameter
from ...core.voigt import lorentzian_part, voigt_width

_NEWTON_STEPS = 6
_WIDEST = 1e4  # the square of a Gaussian width over the starting full width
GAUSSIAN_SQUARE = ShapeParameter(
    "gaussian_width", "Gaussian width", 0.0, (0.0, _WIDEST), lambda now: (now / 4, 2 * now), (0.4, 10.0, 5.0)
)


@dataclass(frozen=True)
class Parameterization:
    """How one band is held. A ``Layout`` keeps it with the band, for layouts of some of its bands."""

    by_height: bool = False
    by_parts: bool = False


def parameterization_of(band: Band) -> Parameterization:
    return band.__dict__.get("_parameterization", Parameterization())


def held_bands(model: Model) -> list[Band]:
    """The model's bands, each marked with the parameterization that its fixed values and ties call for."""
    tied: dict[int, set[str]] = {}
    for tie in model.ties:
        if model.bands[tie.band].enabled and model.bands[tie.to].enabled:
            for number in (tie.band, tie.to):
                tied.setdefault(number, set()).add(tie.parameter)
    return [_marked(band, number, tied.get(number, set())) for number, band in enumerate(model.bands)]


def _marked(band: Band, number: int, tied: set[str]) -> Band:
    if (
        "_parameterization" in band.__dict__
        or not band.enabled
        or not {*band.fixed, *tied} & {"height", *WIDTH_PARTS}
    ):
        return band
    fixed = band.determined
    constrained = {name for name in band.fixed if not _all_fixed(band, name)} | tied
    parameterization = Parameterization("height" in constrained, bool(constrained & {*WIDTH_PARTS}))
    clashes = []
    if parameterization.by_height:
        limited = any(band.bounds.get("area", ()))  # a sign is the same for both
        clashes += [("height", "area")] * ("area" in constrained or limited)
    if parameterization.by_parts:
        part = min(constrained & {*WIDTH_PARTS})
        limited_names = {name for name in band.bounds if not fixed & {*WIDTH_PARTS} or name != "width"}
        clashes += [
            (part, name) for name in ("width", "gaussian_share") if name in constrained | limited_names
        ]
    for own, other in clashes:
        raise InputError(Diagnostic("constraints_clash", bands=[number], name=own, other=other))
    marked = replace(band)
    marked.__dict__["_parameterization"] = parameterization
    return marked


def _all_fixed(band: Band, name: str) -> bool:
    """Whether a quantity is fixed together with all that it depends on, so that it needs no recasting."""
    nonlinear = {*band.parameters[3:], "width"}
    return nonlinear | ({"area"} if name in ("height", "area") else set()) <= band.determined


def held_names(band: Band) -> tuple[str, ...]:
    """What the places of a band's parameters hold."""
    parameterization = parameterization_of(band)
    names = {"area": "height"} if parameterization.by_height else {}
    names |= {"width": WIDTH_PARTS[0], "gaussian_share": WIDTH_PARTS[1]} if parameterization.by_parts else {}
    return tuple(names.get(name, name) for name in band.parameters)


def scale_and_shift(band: Band, name: str) -> tuple[float, float]:
    """What is held is ``scale`` times the quantity (or a Gaussian width's square), plus ``shift``."""
    if name == "height":
        return 1 / band._height_per_area(), 0.0
    if name == "lorentzian_width":
        return 1.0, band.width - band.lorentzian_width
    return (band.width**-2 if name == "gaussian_width" else 1.0), 0.0


def held_part(band: Band, name: str, widest: float) -> Floats:
    """The start and the limits of one of the two widths, as held."""
    other = getattr(band, WIDTH_PARTS[name == WIDTH_PARTS[0]])
    low, high = band.bounds.get("width", (None, None))
    ends = [_part_that_gives(width, name, other) for width in (low or 0.0, min(high or widest, widest))]
    start = getattr(band, name)
    values = np.array([start, min(ends[0], start), max(ends[1], start) if high else widest])
    scale, shift = scale_and_shift(band, name)
    return scale * values ** (2 if name == "gaussian_width" else 1) + shift


def _part_that_gives(width: float, name: str, other: float) -> float:
    """The one width that makes this full width with the ``other``."""
    from scipy.optimize import brentq  # slow to import

    if width <= other or not other:
        return max(width - other, 0.0)
    if name == "lorentzian_width":
        return width * float(lorentzian_part((other / width) ** 2)[0])
    return float(brentq(lambda part: voigt_width(other, part) - width, 0, width * 1.001))


class Recast:
    """Bands of one shape and parameterization. ``shape`` takes their held parameters, not the usual."""

    def __init__(self, bands: Sequence[Band]) -> None:
        self.natural, self.parameterization = shape_of(bands[0]), parameterization_of(bands[0])
        self._width = np.array([[band.width] for band in bands])
        self._height_per_area = np.array([[band._height_per_area()] for band in bands])
        self._shift = np.zeros_like(self._width)
        parameters = self.natural.parameters
        if self.parameterization.by_parts:
            self._shift = self._width - [[band.lorentzian_width] for band in bands]
            parameters = (GAUSSIAN_SQUARE,)
        decay = self._decay if self.natural.decay else None
        self.shape: Shape = replace(self.natural, profile=self._profile, decay=decay, parameters=parameters)

    def usual(self, p: Arrays) -> tuple[Floats, Floats]:
        """The usual parameters of held ones, and their derivatives as (usual, held, problems, bands, 1)."""
        values = np.array(np.broadcast_arrays(*p))
        slopes = np.zeros((len(values), *values.shape))
        slopes[np.arange(len(values)), np.arange(len(values))] = 1
        if self.parameterization.by_parts:
            square = np.maximum(values[3], 0) * self._width**2
            width = _full_width(np.maximum(values[1] - self._shift, 1e-9 * self._width), square)
            t = np.minimum(square / width**2, 1)
            part, slope = lorentzian_part(t)
            by_lorentzian = 1 / (part - 2 * t * slope)
            slopes[1, 1], slopes[1, 3] = by_lorentzian, -by_lorentzian * slope / width * self._width**2
            slopes[3] = -2 * t / width * slopes[1]
            slopes[3, 3] += (self._width / width) ** 2
            values[1], values[3] = width, t
        if self.parameterization.by_height:
            unit = values.copy()
            unit[0], unit[2] = 0, 1
            top = np.empty(values.shape)
            self.natural.profile(np.zeros(1), unit, top)
            factor = self._height_per_area / top[2]
            values[2] *= factor
            nonlinear = [1, *range(3, len(values))]
            slopes[2] = -values[2] * (top[nonlinear, None] * slopes[nonlinear]).sum(axis=0) / top[2]
            slopes[2, 2] = factor
        return values, slopes

    def _profile(self, x: Floats, p: Arrays, out: Arrays) -> None:
        values, slopes = self.usual(p)
        rows = np.empty((len(values), *out[0].shape))
        self.natural.profile(x, values, rows)
        for held in range(len(values)):
            out[held][...] = (slopes[:, held] * rows).sum(axis=0)

    def _decay(self, opd: Floats, p: Arrays) -> list[Floats]:
        assert self.natural.decay is not None
        values, slopes = self.usual([p[0], p[1], np.ones_like(p[2]), *p[3:]])
        decay, *by_nonlinear = self.natural.decay(opd, values)
        nonlinear = [1, *range(3, len(values))]
        return [decay * values[2]] + [
            decay * slopes[2, held] + values[2] * (slopes[nonlinear, held] * by_nonlinear).sum(axis=0)
            for held in nonlinear
        ]


def _full_width(lorentzian: Floats, square: Floats) -> Floats:
    """Of a Voigt band, from its Lorentzian width and the square of its Gaussian width."""
    width = lorentzian / 2 + np.sqrt(lorentzian**2 / 4 + square)
    for _ in range(_NEWTON_STEPS):
        t = np.minimum(square / width**2, 1)
        part, slope = lorentzian_part(t)
        width = width - (width * part - lorentzian) / (part - 2 * t * slope)
    return width
