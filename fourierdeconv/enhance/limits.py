"""How far a spectrum can be narrowed, and what that does to its noise."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.deconvolution import Deconvolution
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError
from ..core.instrument import Instrument, max_opd

# Beyond this gain the rounding error of the numbers themselves swamps the result.
_LARGEST_GAIN = 1e13


def opd_limit(step: float, attrs: Mapping[Any, Any]) -> float:
    """The largest path difference that holds data: set by the resolution, or by the point spacing."""
    return min(0.5 / step, max_opd(attrs) or math.inf)


def largest_k(settings: Deconvolution, step: float, attrs: Mapping[Any, Any]) -> float:
    """The largest usable k for this width and filter, rounded down to three digits."""
    limit = opd_limit(step, attrs)
    opd = np.linspace(0, 0.5 / step, 257)
    k = settings.k * limit / settings.cutoff
    while replace(settings, k=k).multiplier(opd).max() > _LARGEST_GAIN:
        k *= 0.98
    unit = 10.0 ** (math.floor(math.log10(k)) - 2)
    return round(math.floor(k / unit + 1e-9) * unit, 12)


def check_reach(settings: Deconvolution, step: float, attrs: Mapping[Any, Any]) -> None:
    """Refuse a k that needs more of the interferogram than exists."""
    limit = opd_limit(step, attrs)
    if settings.cutoff > limit * (1 + 1e-9):
        by_resolution = limit < 0.5 / step * (1 + 1e-9) and max_opd(attrs) == limit
        cause, size = ("resolution", 1 / limit) if by_resolution else ("spacing", step)
    elif settings.multiplier(np.linspace(0, 0.5 / step, 257)).max() > _LARGEST_GAIN:
        cause, size = "rounding", _LARGEST_GAIN
    else:
        return
    asked: dict[str, Any] = {"k": settings.k, "width": settings.narrowed_width, "filter": settings.filter}
    most = largest_k(settings, step, attrs)
    raise InputError(Diagnostic("k_out_of_reach", cause=cause, limit=size, largest_k=most, **asked))


def noise_gain(settings: Deconvolution, step: float, attrs: Mapping[Any, Any]) -> float:
    """The factor by which the noise grows, for noise that was white before the instrument's apodization."""
    limit = opd_limit(step, attrs)
    instrument = Instrument.of(attrs)
    # The filter's end is a panel edge, so that a step there costs no accuracy.
    edges = [0, min(settings.cutoff, limit), limit]
    opd = np.concatenate([low + (high - low) * (_NODES + 1) / 2 for low, high in (edges[:2], edges[1:])])
    weights = np.outer(np.diff(edges), _WEIGHTS).ravel() * (
        instrument.response(opd) ** 2 if instrument else 1
    )
    return float(np.sqrt(np.average(settings.multiplier(opd) ** 2, weights=weights)))


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
