"""How far noise moves a weighted sum of a spectrum's points."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..core.arrays import Floats
from ..core.instrument import Instrument
from ..core.noise import estimate_noise, without_end_line
from ..core.noise.shot import level_without_noise, mean_square

_DIFFERENCES = 8  # so many that bands a few points wide leave no trace
_RESOLVED = 3.2  # points; a narrower line shows in those differences as if it were noise
_CLEAR_LINE = 15.0  # standard deviations
_FLAT = 1.5  # the most by which thirds of the upper frequencies differ in power, in white noise


def noise_power(y: Floats, step: float, instrument: Instrument | None) -> tuple[Floats, Floats]:
    """The power of a gap-free spectrum at each frequency of its cosine transform, and that of its noise."""
    count, power = len(y), fft.dct(without_end_line(y), norm="ortho") ** 2
    upper = power[count // 3 :]
    thirds = [part.mean() for part in np.array_split(upper, 3)] if len(upper) >= 3 else [0, 1]
    if instrument is None and max(thirds) <= _FLAT * min(thirds):
        return power, np.full(count, upper.mean())
    noise = estimate_noise(y, step, instrument).at(np.arange(count) / (2 * count * step)) ** 2
    if count < 64 or not noise[0]:
        return power, noise
    # That estimate is robust, but bands raise it by a tenth or two. Level it where they have just died away.
    has_died = np.convolve(power, np.ones(12) / 12, "valid") < 1.5 * noise[:-11]
    plain = np.flatnonzero(noise > 0.3 * noise[0])
    plain = plain[plain >= has_died.argmax() + 6][: None if noise[-1] > 0.5 * noise[0] else 60]
    if has_died.any() and len(plain) >= 16:
        noise = noise * np.clip(np.mean(power[plain] / noise[plain]), 0.4, 1.5)
    return power, noise


@dataclass(frozen=True)
class PointNoise:
    """Noise on an even axis: its ``power`` at each frequency, and a factor on it at each point."""

    power: Floats
    profile: Floats

    @staticmethod
    def of(y: Floats, step: float, instrument: Instrument | None, sigma: float | None) -> "PointNoise":
        """Estimated from the spectrum; with ``sigma``, white noise of that standard deviation."""
        flat = np.ones(len(y))
        if sigma is not None:
            return PointNoise(sigma**2 * flat, flat)
        _, power = noise_power(y, step, instrument)
        profile = _white_profile(y) if power[-1] > 0.5 * power[0] > 0 else None
        return PointNoise(power, flat) if profile is None else PointNoise(flat, profile)

    def error(self, weights: Floats) -> float:
        return float(np.sqrt(self.power @ fft.dct(weights * self.profile, norm="ortho") ** 2))


def _white_profile(y: Floats) -> Floats | None:
    """Each point's standard deviation, if it rises with the signal or if sharp lines would pass for noise."""
    from scipy import ndimage, signal  # slow to import

    if len(y) < 8 * _DIFFERENCES:
        return None
    stencil = np.diff(np.eye(_DIFFERENCES + 1), _DIFFERENCES)[:, 0]
    squares = np.diff(y, _DIFFERENCES) ** 2 / (stencil @ stencil)
    level, inner = ndimage.uniform_filter1d(y, 5), slice(_DIFFERENCES // 2, -_DIFFERENCES // 2)
    # On a band, noise makes narrow maxima too, but none that are a large part of the band.
    least = np.maximum(_CLEAR_LINE * np.sqrt(mean_square(squares)), (y - y.min()) / 3)
    at_line = np.zeros(len(y), bool)
    lines, found = signal.find_peaks(y, prominence=least, width=(0, 2 * _RESOLVED))
    at_line[lines[found["widths"] < _RESOLVED]] = True
    plain = ~ndimage.binary_dilation(at_line, iterations=_DIFFERENCES)[inner]
    if plain.sum() < 4 * _DIFFERENCES:
        return None
    zero = level_without_noise(level[inner][plain], squares[plain])
    if zero is None and not len(lines):
        return None
    pattern = np.ones(len(y)) if zero is None else np.maximum(level, level[inner][plain].min()) - zero
    return np.sqrt(mean_square((squares / pattern[inner])[plain]) * pattern)
