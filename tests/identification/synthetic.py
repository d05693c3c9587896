"""Synthetic spectra of invented substances, and of calcite from its textbook bands."""

import numpy as np

import fourierdeconv as fd
from fourierdeconv.core.technique import with_axis_named

X = np.arange(140.0, 1800.0, 1.3)
BANDS = {
    "alpha": [(310, 1.0), (520, 0.5), (745, 0.3), (1010, 0.8), (1380, 0.4)],
    "beta": [(420, 0.6), (640, 1.0), (890, 0.5), (1190, 0.3), (1600, 0.7)],
    "gamma": [(255, 0.4), (580, 0.7), (960, 1.0), (1270, 0.5), (1490, 0.3)],
    "delta": [(365, 0.9), (700, 0.4), (820, 1.0), (1100, 0.6), (1700, 0.5)],
}
CALCITE = [(155, 0.08), (282, 0.25), (712, 0.1), (1086, 1.0), (1436, 0.02)]


def curve(bands, x=X, width=10.0):
    bands = BANDS[bands] if isinstance(bands, str) else bands
    return sum(height / (1 + (2 * (x - position) / width) ** 2) for position, height in bands)


def raman(values, x=X, noise=0.003, seed=0):
    values = values + np.random.default_rng(seed).normal(0, noise, np.shape(values))
    return with_axis_named(fd.spectrum(x, values, quantity="intensity"), raman=True)


def library(names=("alpha", "beta", "gamma")):
    return fd.build_library([raman(curve(name), seed=99) for name in names], names)
