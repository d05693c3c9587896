"""Stationary noise, described by its noise spectrum: its power at each frequency.

Powers lie over ``frequencies(count)``, in cycles a point, and their mean is the variance of one point.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from ...core.arrays import Floats
from ...core.instrument import Instrument
from ..solver.inversion import gram_of

_SAMPLES_A_BIN = 10  # so that a sharp cut inside a bin counts in part


def frequencies(count: int) -> Floats:
    return (np.arange(count) + 0.5) / (2 * count)


@lru_cache(maxsize=16)
def instrument_noise_spectrum(instrument: Instrument | None, step: float, count: int) -> Floats:
    """The power of noise that was white before the instrument apodized it, with a mean of 1."""
    if instrument is None:
        return np.ones(count)
    folds = int(instrument.max_opd * step + 1)
    aliases = frequencies(count * _SAMPLES_A_BIN) + np.arange(-folds, folds + 1)[:, None]
    power = (instrument.response(aliases / step) ** 2).sum(axis=0).reshape(count, -1).mean(axis=1)
    return power / power.mean() if power.any() else np.ones(count)


def _on_padded_grid(power: Floats, size: int) -> Floats:
    """The power at the frequencies of a real FFT of this size."""
    count = power.shape[-1]
    return power[..., np.minimum((fft.rfftfreq(size) * 2 * count).astype(int), count - 1)]


def covariance_of(functionals: Floats, power: Floats) -> Floats:
    """K C Kᵀ, for (problems, rows, points) K and the covariance C of stationary noise of this power."""
    result = gram_of(functionals) * power[:, :1, None]
    correlated = np.flatnonzero(np.ptp(power, axis=1) > 0)
    if len(correlated):
        size = 2 * fft.next_fast_len(functionals.shape[-1], real=True)
        share = 2 * _on_padded_grid(power[correlated], size) / size
        share[:, [0, -1]] /= 2
        transform = (fft.rfft(functionals[correlated], size) * np.sqrt(share)[:, None]).view(float)
        result[correlated] = gram_of(transform)
    return result


def draw_noise(generator: np.random.Generator, power: Floats, draws: int, points: int) -> Floats:
    """Rows of Gaussian noise of this power, made by filtering white noise in the Fourier domain."""
    if not np.ptp(power):
        return np.sqrt(power[0]) * generator.standard_normal((draws, points))
    size = 2 * fft.next_fast_len(points, real=True)
    white = fft.rfft(generator.standard_normal((draws, size)))
    return fft.irfft(white * np.sqrt(_on_padded_grid(power, size)), size)[:, :points]
