"""A smoothing that the history records, as part of the line shape that a fit gives its bands."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import fft

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import collect_warnings, warn
from ...core.grid import mean_step
from ...core.history import history
from ...core.instrument import Instrument
from ...core.spectra import spectrum as make_spectrum
from ...prepare.smoothing import smooth

_POINTS = 16_384  # room for the longest window's response to die away
_EVEN_ENOUGH = (
    1.2  # the most by which a window's width may vary along the range, for one filter to stand for it
)


class _Filter(NamedTuple):
    """A smoothing on points ``step`` apart. Some spectra of a stack may have had up to ``most_points``."""

    method: str
    order: int
    points: int
    most_points: int
    step: float

    def gain(self, opd: ArrayLike, points: int) -> Floats:
        cycles = np.asarray(opd, dtype=float) * self.step
        if points <= self.order + 1:
            return np.ones_like(cycles)
        folded = np.abs(cycles - np.round(cycles))
        return np.interp(folded, fft.rfftfreq(16 * _POINTS), _gain(self.method, points, self.order))


@dataclass(frozen=True)
class SmoothedInstrument(Instrument):
    filters: tuple[_Filter, ...]

    def response(self, opd: ArrayLike) -> Floats:
        return super().response(opd) * np.prod([each.gain(opd, each.points) for each in self.filters], axis=0)

    def smoothing(self, opd: Floats) -> tuple[Floats, bool]:
        gain = np.prod([each.gain(opd, each.most_points) for each in self.filters], axis=0)
        return super().response(opd) * gain, all(each.points == each.most_points for each in self.filters)


@lru_cache(maxsize=4)
def _gain(method: str, points: int, order: int) -> Floats:
    pulse = make_spectrum(np.arange(_POINTS), 1.0 * (np.arange(_POINTS) == _POINTS // 2))
    with collect_warnings():
        taps = smooth(pulse, method, points=points, order=order).values
    return fft.rfft(np.roll(np.pad(taps, (0, 15 * _POINTS)), -(_POINTS // 2))).real


def line_shape(spectrum: xr.DataArray, x: Floats) -> Instrument | None:
    """The instrument where it is known, with every smoothing in the history, as it acts around ``x``."""
    instrument, steps = Instrument.of(spectrum.attrs), history(spectrum)
    if not any(entry["step"] == "smooth" for entry in steps):
        return instrument
    try:
        filters = _filters(steps, x)
        for each in filters:
            each.gain(0, each.points), each.gain(0, each.most_points)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):  # the history is damaged
        warn(Diagnostic("smoothing_not_modelled"))
        return instrument
    if not filters:
        return instrument
    base = instrument or Instrument(0.5 / min(mean_step(x), *(each.step for each in filters)), "boxcar")
    return SmoothedInstrument(base.max_opd, base.apodization, filters)


def _filters(steps: list[dict[str, Any]], x: Floats) -> tuple[_Filter, ...]:
    """Walks back through the history, and follows a few places through each change of the axis."""
    from scipy.interpolate import make_interp_spline

    places = np.linspace(x[0], x[-1], 6)
    then, filters, is_respaced = places, [], False
    for entry in reversed(steps):
        given, notes = entry.get("arguments", {}), entry.get("notes", {})
        is_respaced |= entry["step"] == "resample"
        if "axis" in notes:
            before, after = np.array(notes["axis"], dtype=float)
            order = np.argsort(after)
            then = make_interp_spline(after[order], before[order], min(len(order) - 1, 3))(then)
        if entry["step"] != "smooth":
            continue
        stretch = np.abs(np.diff(places) / np.diff(then))
        middle = float(np.median(stretch))
        own_step = notes.get("step") or mean_step(x)  # earlier releases did not record it
        if given.get("points") or given.get("width"):
            points = [given.get("points") or 2 * round(given["width"] / own_step / 2 - 0.5 + 1e-6) + 1]
            if stretch.max() > _EVEN_ENOUGH * stretch.min() or (is_respaced and "step" not in notes):
                warn(Diagnostic("smoothing_not_modelled"))
        else:
            points = notes.get("points", [1])  # lazy data do not tell
        if max(points) > given["order"] + 1:
            step = float(own_step * middle)
            if not step > mean_step(x) / 1000:
                raise ValueError
            filters.append(_Filter(given["method"], given["order"], int(min(points)), int(max(points)), step))
    return tuple(filters)
