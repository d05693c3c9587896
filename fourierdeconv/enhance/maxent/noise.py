"""The variance of each point of a spectrum, for the χ² of maximum entropy."""

import numpy as np
from scipy import ndimage

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.grid import mean_step
from ...core.instrument import Instrument
from ...core.noise import estimate_noise, rounding_variance
from ...core.noise.shot import level_without_noise, mean_square

NOISE_MODELS = ("shot", "poisson", "constant")

_DIFFERENCE = np.array([1, -4, 6, -4, 1]) / np.sqrt(70)  # blind to bands, and keeps white noise's variance
# What a quadratic Savitzky-Golay filter of nine points takes away, scaled likewise.
_HIGH_PASS = np.array([21, -14, -39, -54, 172, -54, -39, -14, 21]) / np.sqrt(231 * 172)
_LEAST_DEVIATION = 1e-6  # of the data's range: noise-free data still need a χ²
_WHITE = 1.1


def local_level(y: Floats) -> Floats:
    """The data with much of their noise, and little of their bands, smoothed away."""
    return ndimage.gaussian_filter1d(y, 1.5, mode="nearest")


def estimate_variance(
    x: Floats, y: Floats, model: str | None, instrument: Instrument | None
) -> tuple[Floats, float]:
    """Each point's variance, and how many points share one independent value of the noise."""
    level = local_level(y)
    if model in ("shot", "poisson") and np.median(level) < 0:
        raise InputError(Diagnostic("counts_negative"))
    if model == "poisson":
        return np.maximum(level, 1.0), 1.0
    squares = np.convolve(y / np.ptp(y), _DIFFERENCE, "valid") ** 2
    pattern, steadied = np.ones(len(y)), y
    if model != "constant":
        zero = 0.0 if model == "shot" else level_without_noise(level[2:-2], squares)
        if zero is not None:
            floor = 0.05 * np.maximum(level - zero, 0).mean()
            floor = max(min(floor, float(np.quantile(level - zero, 0.05))), 0.02 * floor, 1e-12 * np.ptp(y))
            pattern = np.maximum(level - zero, floor)
            steadied = 2 * np.sqrt(np.maximum(y - zero, floor))  # its noise is the same everywhere
    noise = estimate_noise(steadied, mean_step(x), instrument)
    redundancy = (noise.level / noise.sigma) ** 2 if noise.sigma else 1.0
    scale = noise.sigma**2
    if redundancy < _WHITE:  # then differences are the more precise, and χ² = N needs that precision
        scale, redundancy = _white_variance(y, pattern) or scale, 1.0
    least = max((_LEAST_DEVIATION * float(np.ptp(y))) ** 2, rounding_variance(y))
    return np.maximum(scale * pattern, least), redundancy


def _white_variance(y: Floats, pattern: Floats) -> float:
    """The factor by which ``pattern`` is the variance, from what a high-pass filter leaves.

    A wide pass band sees more of the noise and so is more precise, unless the bands leak into it.
    """
    narrow, wide = (
        mean_square(np.convolve(y, taps, "valid") ** 2 / pattern[len(taps) // 2 : -(len(taps) // 2)])
        for taps in (_DIFFERENCE, _HIGH_PASS)
    )
    return wide if wide <= narrow * (1 + 4 / np.sqrt(len(y))) else narrow
