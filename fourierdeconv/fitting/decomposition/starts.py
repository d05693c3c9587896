"""Starting bands for positions that the user gave without widths and areas."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from ...core import checks
from ...core.band import Band
from ...core.band_reference import as_list
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, collect_warnings
from ...core.model import Model
from ..solver.discrepancy.segments import WeightedData
from ..solver.request import FitRequest, Options
from .features import Features, find_features
from .outcome import weighted_data_of
from .stacks.sample import Sample

_FEWEST_POINTS = 3  # in a band's width
_LEAST_HEIGHT = 0.02  # of the spectrum's; a start of zero could not grow


def checked_start(start: Any) -> Model | list[Band | float] | None:
    """Any number is a position here, as there is no band yet that it could count."""
    if start is None or isinstance(start, Model):
        return start
    return [
        each if isinstance(each, Band) else checks.number("Each band or position of start", each)
        for each in as_list(start)
    ]


def starting_bands(
    start: Model | Iterable[Band | float] | None, spectrum: xr.DataArray, options: Options, negative: bool
) -> Model | list[Band] | None:
    """``start`` with a band for each bare position, sized by the curvature of the (mean) spectrum there."""
    if start is None or isinstance(start, Model):
        return start
    bands = [each for each in start if isinstance(each, Band)]
    positions = [each for each in start if not isinstance(each, Band)]
    if not positions:
        return bands
    with collect_warnings():  # the search meets the same data, and warns of them itself
        request = FitRequest(spectrum, Model([]), options)
        data = weighted_data_of(request, request.data.as_rows(Sample.of(request).mean.values)[0], None)
    for position in positions:
        if not data.x[0] <= position <= data.x[-1]:
            span, unit = data.x[[0, -1]], request.data.unit
            raise InputError(Diagnostic("start_outside_range", position=position, span=span, unit=unit))
    features = find_features(data, (1, -1) if negative else (1,)).clear
    return bands + [_band_at(position, data, features) for position in dict.fromkeys(positions)]


def _band_at(position: float, data: WeightedData, features: Features) -> Band:
    """Like the nearest feature, and as tall as that is at this position."""
    least_height = _LEAST_HEIGHT * float(np.ptp(data.y[data.weights > 0]) or 1)
    least_width = _FEWEST_POINTS * float(np.ptp(data.x)) / len(data.x)
    if not len(features.positions):
        return Band(position, max(least_width, float(np.ptp(data.x)) / 10), height=least_height)
    apart = np.abs(features.positions - position) / features.widths
    nearest = np.abs(features.positions - position).argmin()
    height = features.heights[nearest] / (1 + 4 * apart[nearest] ** 2)
    return Band(
        position, features.widths[nearest], height=np.copysign(max(abs(height), least_height), height)
    )
