"""The ways in which instruments and their software colour white noise."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ..arrays import Floats
from ..windows import window
from .pass_bands import FREQUENCIES


@cache
def noise_spectra() -> tuple[Floats, Floats]:
    """Rows of power over ``FREQUENCIES``, 1 at zero and white first; and the log-odds against each."""
    amplitudes, odds = zip(*_amplitudes(), strict=True)
    return np.array(amplitudes) ** 2, np.array(odds)


def _amplitudes() -> Iterator[tuple[Floats, float]]:
    yield np.ones_like(FREQUENCIES), 0.0
    lags = np.arange(-40, 41)
    for sigma in np.geomspace(0.35, 4.5, 44):
        yield _response(np.exp(-0.5 * (lags / sigma) ** 2)), 4.0
    for length in (2, 3, 4, 5, 6, 7, 9, 11, 13, 15):
        yield _response(np.ones(length)), 4.0
    for degree, lengths in ((2, (5, 7, 9, 11, 13, 15, 17, 19, 21, 25)), (4, (7, 9, 11, 13, 15, 21, 25))):
        for length in lengths:  # Savitzky-Golay
            powers = np.vander(np.linspace(-1, 1, length), degree + 1)
            yield _response(np.linalg.pinv(powers)[-1]), 4.0
    for memory in (0.15, 0.3, 0.4, 0.5, 0.6, 0.7, 0.78, 0.85):
        yield (1 - memory) / np.abs(1 - memory * np.exp(2j * np.pi * FREQUENCIES)), 4.0
    for factor in np.geomspace(1.2, 6, 14):  # linear interpolation
        yield np.sinc(factor * FREQUENCIES) ** 2, 4.5
    for limit in np.geomspace(0.05, 0.5, 30):
        u = FREQUENCIES / limit
        yield 1 / (1 + u**4 / (2 - np.minimum(u, 2)).clip(1) ** 4), 4.5  # cubic interpolation
        for name in ("boxcar", "triangle", "happ-genzel", "norton-beer-medium", "blackman-harris"):
            yield np.where(u <= 1, window(name, np.minimum(u, 1)), 0), 4.5


def _response(taps: Floats) -> Floats:
    return np.abs(np.fft.rfft(taps, 4 * len(FREQUENCIES))[1::2] / taps.sum())
