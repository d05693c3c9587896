"""The noise of a spectrum as a function of path difference.

Instruments apodize, zero-fill and smooth, which empties the top of the Fourier range, so differences of
neighbouring points understate the noise that a method meets. Here the power of the quiet stretches is
measured in a series of pass bands (``pass_bands``). Those that fill the axis evenly are likely to hold noise,
and the others bound it from above. The likeliest of the usual ``noise_spectra`` carries it on under the bands
(``matching``).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..instrument import Instrument
from .filtered import level_before_filter
from .matching import noise_power
from .pass_bands import FREQUENCIES, PassBands

_MOST_ROWS = 7
_SURROUNDINGS = 500  # points on each side


@dataclass(frozen=True)
class Noise:
    """``deviation`` at each ``opd`` is the standard deviation of the white noise that is as strong there."""

    opd: Floats
    deviation: Floats

    @property
    def level(self) -> float:
        """The white-equivalent standard deviation at small path differences, where bands live."""
        return float(self.deviation[0])

    @property
    def sigma(self) -> float:
        """The standard deviation of one point."""
        return self.after(np.ones_like)

    def at(self, opd: Floats) -> Floats:
        return np.interp(opd, self.opd, self.deviation)

    def after(self, multiplier: Callable[[Floats], Floats]) -> float:
        """The standard deviation of one point once the interferogram is multiplied by ``multiplier(opd)``."""
        return float(np.sqrt(np.mean((self.deviation * multiplier(self.opd)) ** 2)))


def without_end_line(values: Floats) -> Floats:
    """Values less the straight line through their end points, along the last axis."""
    rise = np.linspace(0, 1, values.shape[-1])
    return values - values[..., :1] - (values[..., -1:] - values[..., :1]) * rise


def estimate_noise(values: Floats, step: float, instrument: Instrument | None = None) -> Noise:
    """Estimate the noise of one gap-free spectrum on an even grid; of several rows, their typical noise."""
    opd = FREQUENCIES / step
    rows = np.atleast_2d(np.asarray(values, dtype=float))
    varying = np.flatnonzero(np.ptp(rows, axis=1) > 0)
    if not len(varying) or rows.shape[-1] < 4:
        return Noise(opd, np.zeros_like(opd))
    stated = instrument.response(opd) ** 2 if instrument else None
    sample = varying[np.linspace(0, len(varying) - 1, min(len(varying), _MOST_ROWS)).astype(int)]
    if instrument and (known := instrument.smoothing(opd)):
        level = np.median([level_before_filter(row, opd, *known) for row in rows[sample]])
        if level:
            return Noise(opd, level * np.abs(known[0]))
    return Noise(opd, np.median([_deviation(row, stated) for row in rows[sample]], axis=0))


def _deviation(values: Floats, stated: Floats | None) -> Floats:
    height = np.ptp(values)
    y = values / height
    largest = min(max(float(np.abs(y).max()), 1), 30)  # a huge offset says nothing of the digits kept
    return height * np.sqrt(noise_power(PassBands.of(y), stated, rounding_variance(y), largest))


def estimate_noise_inside(
    values: Floats, inside: slice, step: float, instrument: Instrument | None = None
) -> Noise:
    """The noise in a region of a longer spectrum.

    In a short region, bands can hide all of a smoothed noise but the rounding under it. The surroundings
    then show what stands on that floor.
    """
    own = estimate_noise(values[..., inside], step, instrument)
    start, stop, _ = inside.indices(values.shape[-1])
    wider = values[..., max(start - _SURROUNDINGS, 0) : stop + _SURROUNDINGS]
    if wider.shape[-1] < 1.5 * (stop - start):
        return own
    around = estimate_noise(wider, step, instrument)
    is_floor = around.level > 10 * own.level > around.deviation.min()
    return around if is_floor and around.level > 30 * around.deviation.min() else own


def rounding_variance(y: Floats) -> float:
    """The variance that comes of storing few digits; 0 where the values lie on no grid."""
    rises = np.abs(np.diff(y))
    rises = rises[rises > 1e-9 * np.ptp(y)]
    if len(np.unique(y)) < 4 or np.ptp(np.diff(y)) < 1e-9 * np.ptp(y):  # a box or a ramp
        return 0.0
    steps = rises / rises.min()
    on_grid = np.abs(steps - steps.round())[steps < 30] < 0.05
    return float(rises.min() ** 2 / 12) if on_grid.sum() >= 8 and on_grid.mean() > 0.95 else 0.0
