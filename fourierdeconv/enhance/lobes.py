"""What a deconvolution does to the measured spectra themselves: the lobes it digs, and how far it narrows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import fft, ndimage

from ..core.arrays import Floats
from ..core.deconvolution import Deconvolution
from ..core.noise import without_end_line
from ..core.windows import window

# In band widths: what is broader than this is the ground on which the bands stand.
_GROUND_WIDTHS = 20
# A dip below that ground counts for this much of one below the minimum: it may be a true valley.
_LOCAL_WEIGHT = 0.6
_CLEAR_HEIGHT, _CLEAR_SIGMAS = 0.1, 10.0
_SPIKE_POINTS = 2.5
# A flank has reached its foot where it falls by less than this part of the height within a band's width.
_FLAT = 0.03
_ONE_SIDED = 10.0
_NOISE_RANGE = 5.0  # standard deviations by which noise rises above its lowest nearby
_FOOT_WIDTHS = 3  # no foot is looked for further off

MISLEADING_LOBE = 0.1
"""The depth of a needless lobe that is warned of, as a part of the measured height."""


@dataclass(frozen=True)
class Trial:
    """Spectra whose bands point upwards, on an even grid. Only the points ``inside`` are judged."""

    rows: Floats
    step: float
    inside: slice
    band_width: float
    lowest: Floats
    """Each spectrum's least measured value; the spline that evens an axis can swing below it."""
    is_resampled: bool = False

    @staticmethod
    def of(rows: Floats, step: float, band_width: float, inside: slice = slice(None)) -> "Trial":
        return Trial(rows, step, inside, band_width, rows[:, inside].min(axis=1))

    def of_rows(self, chosen: list[int]) -> "Trial":
        return replace(self, rows=self.rows[chosen], lowest=self.lowest[chosen])

    @property
    def measured(self) -> Floats:
        return self.rows[:, self.inside]

    @cached_property
    def heights(self) -> Floats:
        return np.maximum(np.ptp(self.measured, axis=1), 1e-300)

    @cached_property
    def _transform(self) -> tuple[Floats, Floats, Floats]:
        inner = without_end_line(self.rows)
        opd = np.arange(1, inner.shape[1] - 1) / (2 * (inner.shape[1] - 1) * self.step)
        return opd, fft.dst(inner[:, 1:-1], 1), self.rows - inner

    def filtered(self, multiplier: Callable[[Floats], Floats]) -> Floats:
        """As ``SineFilter`` gives it but for the line through the ends, from a transform that serves all."""
        opd, transform, _ = self._transform
        return np.pad(fft.idst(transform * multiplier(opd), 1), ((0, 0), (1, 1)))[:, self.inside]

    def narrowed(self, settings: Deconvolution) -> Floats:
        return self.filtered(settings.multiplier) + self._transform[2][:, self.inside]

    @cached_property
    def ground(self) -> Floats:
        span = min(int(_GROUND_WIDTHS * self.band_width / self.step), 2 * self.measured.shape[1])
        above_line = without_end_line(self.measured)  # or a slope would hide the lobes on its upper part
        level, sloping = (
            ndimage.grey_opening(y, (1, span | 1), mode="nearest") for y in (self.measured, above_line)
        )
        return np.maximum(level, sloping + self.measured - above_line)

    def steepening(self, narrowed: Floats, rows: slice = slice(None)) -> float:
        """How many times steeper the flanks have become, over a stretch that noise does not rule."""
        lag = int(np.clip(self.band_width / self.step / 4, 1, narrowed.shape[1] // 4))
        after, before = (
            np.sum(((y[:, lag:] - y[:, :-lag]) / self.heights.max()) ** 4)
            for y in (narrowed, self.measured[rows])
        )
        return float(after / max(before, 1e-300)) ** 0.25

    def lobes(self, narrowed: Floats) -> Floats:
        """For each spectrum, its deepest lobe as a part of its measured height."""
        deepest = narrowed.min(axis=1)
        if self.is_resampled:  # the measured points may lie halfway between these
            halfway = ndimage.correlate1d(
                narrowed, np.array([3, -25, 150, 150, -25, 3]) / 256, mode="nearest"
            )
            deepest = np.minimum(deepest, halfway.min(axis=1))
        below_all = self.lowest - deepest
        return np.maximum(below_all, _LOCAL_WEIGHT * (self.ground - narrowed).max(axis=1)) / self.heights

    def needless_lobes(self, narrowed: Floats, filter: str, noise: float) -> Floats:
        """``lobes`` beyond those of the filter's own line shape and the reach of the narrowed noise."""
        expected = _own_lobe(filter) * (narrowed - self.ground).max(axis=1) + 3 * noise
        return self.lobes(narrowed) - expected / self.heights


def direction_of(rows: Floats, attrs: Mapping[Any, Any]) -> float:
    """-1 where the bands clearly point downwards, as in a bleach. Transmittance is not narrowed so."""
    if any(word in str(attrs.get("long_name", "")).lower() for word in ("transm", "reflect")):
        return 1.0
    low, middle, high = np.quantile(without_end_line(rows), [0, 0.5, 1], axis=1).mean(axis=1)
    return -1.0 if -low > _ONE_SIDED * high and middle - low > 1.5 * (high - middle) else 1.0


def sharpest_width(y: Floats, sigma: float) -> float:
    """The width in points of the narrowest clear maximum; 0 if there is none."""
    from scipy import signal  # slow to import

    least = max(_CLEAR_HEIGHT * np.ptp(y), min(_CLEAR_SIGMAS * sigma, 0.5 * np.ptp(y)))
    widths = signal.find_peaks(y, prominence=least, width=_SPIKE_POINTS)[1]["widths"]
    return float(widths.min()) if len(widths) else 0.0


def down_to_feet(y: Floats, inside: slice, width: float, sigma: float) -> slice:
    """A range, widened at each end that lies on a band's flank. ``width`` is the bands', in points.

    Narrowing rightly lowers a flank, and digs its lobes at the foot.
    """
    least, reach = _FLAT * np.ptp(y[inside]), max(round(width), 1)

    def descent(outwards: Floats) -> int:
        outwards = outwards[: _FOOT_WIDTHS * reach]
        lowest = np.minimum.accumulate(outwards)
        rises = np.append(outwards > lowest + least + _NOISE_RANGE * sigma, True).argmax()
        steep = lowest[:rises] - lowest[np.minimum(np.arange(rises) + reach // 2 + 1, rises - 1)] > least / 2
        return int(outwards[: min(steep.argmin() + reach // 2 + 1, rises)].argmin()) if steep[0] else 0

    return slice(inside.start - descent(y[inside.start :: -1]), inside.stop + descent(y[inside.stop - 1 :]))


@cache
def _own_lobe(filter: str) -> float:
    line = fft.irfft(window(filter, np.arange(2049) / 128))
    return max(float(-line.min() / line[0]), 0.0)
