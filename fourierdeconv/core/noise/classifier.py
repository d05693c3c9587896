"""How much each pass band looks like noise, rather than like what is left of the bands."""

import numpy as np
from scipy import special

from ..arrays import Floats
from .pass_bands import PassBands

# Log-odds for each of ``traits``, from a logistic regression: ``python benchmarks/noise.py --refit``.
_LOG_ODDS = np.array([0.09, -0.81, -1.72, -0.74, 0.65, -1.67, 0.68, 1.31, -4.62, 0.31, -8.9, 1.27])
_SHARPENING = 1.3
_NEIGHBOURS = 1.2  # pass bands


def chance_of_noise(bands: PassBands) -> Floats:
    return special.expit(_SHARPENING * _LOG_ODDS @ traits(bands)).clip(0.002, 0.97)


def traits(bands: PassBands) -> Floats:
    """Noise fills the axis evenly, is faint, and shows where the steep fall of the bands eases."""
    number = np.arange(len(bands.power))
    near = np.exp(-0.5 * ((number - number[:, None]) / _NEIGHBOURS) ** 2)
    near /= near.sum(axis=1, keepdims=True)
    low, middle, high = np.clip(bands.unevenness, -1, 4) @ near.T
    uneven = low + middle + high
    cells = np.log(np.clip(bands.cells, 1, 30))
    log_power, frequency = np.log(bands.power), bands.frequency
    offsets = frequency - (near @ frequency)[:, None]
    fall = -((near * offsets) @ log_power) / ((near * offsets**2).sum(axis=1) + 1e-6)
    steep = np.log1p(np.clip(fall, 0, 600) / 20)
    eased = np.maximum.accumulate(steep) - steep
    faint = np.clip(-log_power, 0, 25) / 10
    loud = np.maximum(0.7 - faint, 0)
    follows_bands, loud_bands = np.maximum.accumulate(uneven), loud * uneven.mean()
    knee = np.maximum(middle - 2 * np.maximum(low, 0), 0) * cells  # even where it is quiet, bands elsewhere
    one = np.ones_like(low)
    return np.array(
        [one, low, middle * cells, high, cells, steep, eased, faint, loud, follows_bands, loud_bands, knee]
    )
