"""Synthetic Raman spectra with known spikes."""

import numpy as np

import fourierdeconv as fd
from tests.diagnostics import warns

POINTS = np.arange(1000.0)


def bands(rng, count, narrowest=4, tallest=3000):
    shape = (count, 8, 1)
    width = np.exp(rng.uniform(np.log(narrowest), np.log(60), shape))
    u = (2 * (POINTS - rng.uniform(0, 1000, shape)) / width) ** 2
    gaussian = rng.uniform(0, 1, shape) < 0.3
    heights = np.exp(rng.uniform(np.log(50), np.log(tallest), shape))
    background = rng.uniform(50, 1000, (count, 1)) * (1 + rng.uniform(-0.7, 2, (count, 1)) * POINTS / 1000)
    return (heights * np.where(gaussian, 0.5**u, 1 / (1 + u))).sum(axis=1) + background


def spiked(rng, truth, *, shot=True, sigmas=(8, 100), longest=4, per_spectrum=4):
    """The noisy spectra with spikes, the spikes alone, the noise level, and each spike's row and top."""
    sigma = np.sqrt(truth) if shot else np.full(truth.shape, 15.0)
    clean = rng.poisson(truth) if shot else rng.normal(truth, sigma)
    spikes, tops = np.zeros(truth.shape), []
    for row in np.repeat(np.arange(len(truth)), per_spectrum):
        profile = rng.uniform(0.3, 1, rng.integers(1, longest + 1))
        start = rng.integers(0, len(POINTS) - len(profile) + 1)
        top = start + profile.argmax()
        height = np.exp(rng.uniform(*np.log(sigmas))) * sigma[row, top]
        spikes[row, start : start + len(profile)] += height * profile / profile.max()
        tops.append((row, top))
    return fd.spectrum(POINTS, clean + spikes), spikes, sigma, tuple(np.transpose(tops))


def despiked(spectrum, **arguments):
    """Without the warnings that name tall spikes."""
    with warns(also=("spikes_removed", "possible_spikes")):
        return fd.despike(spectrum, **arguments)


def score(spectra, spikes, sigma, tops, **arguments):
    """For each spike whether it went, and the share of clean points that changed."""
    taken = spectra.values - despiked(spectra, **arguments).values
    left = np.abs(spikes - taken)[tops]
    return left < np.maximum(4 * sigma[tops], 0.1 * spikes[tops]), np.mean(taken[spikes == 0] != 0)
