"""Synthetic spectra whose bands, backgrounds and noise follow none of our formulas exactly."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal, special

from tests.oracles import voigt_parts


class Case(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    positions: np.ndarray
    widths: np.ndarray
    shares: np.ndarray

    def is_found(self, positions):
        """The true count, with every position within a quarter of a width."""
        return len(positions) == len(self.positions) and bool(
            (np.abs(np.sort(positions) - self.positions) < self.widths / 4).all()
        )


def _bands(rng, middle, width, most):
    count = rng.integers(2, most + 1)
    positions = np.append(0, np.cumsum(rng.uniform(0.9, 2, count - 1) * width))
    return (
        middle + positions - positions[-1] / 2,
        rng.uniform(0.75, 1.3, count) * width,
        rng.uniform(0.25, 1, count),
    )


def imperfect(seed, *, bare=False):
    """Voigt bands with a one-sided tail, on a wavy slope, under smoothed noise."""
    rng, x = np.random.default_rng([1, seed]), np.arange(1000.0, 1300)
    positions, widths, areas = _bands(rng, 1149.5, rng.uniform(10, 20), 6)
    share, tail = rng.uniform(0, 1), rng.uniform(-0.15, 0.15)
    delays, weights = special.roots_laguerre(24)
    y = np.zeros(len(x))
    for position, width, area in zip(positions, widths, areas, strict=True):
        lorentzian, gaussian = voigt_parts(width, share)
        offsets = x - position - tail * width * (delays[:, None] - 1)
        y += area * weights @ special.voigt_profile(offsets, gaussian / 2.354820045, lorentzian / 2)
    t, height = np.linspace(-1, 1, len(x)), y.max()
    wave = rng.uniform(0, 0.15) * np.sin(rng.uniform(1, 3) * t + rng.uniform(0, 2 * np.pi))
    background = height * (rng.uniform(0, 1) + rng.uniform(-0.3, 0.3) * t + wave)
    noise = ndimage.gaussian_filter1d(rng.standard_normal(len(x)), rng.uniform(0.3, 1.2))
    noise *= height / noise.std() / 10 ** rng.uniform(2, 3.5)
    return Case(x, y * (not bare) + background + noise, positions, widths, 100 * areas / areas.sum())


def dispersive(seed, *, bare=False):
    """Split Pearson VII bands seen through a slit, on fluorescence, with shot noise, on an uneven axis."""
    rng = np.random.default_rng([2, seed])
    t = np.linspace(-1, 1, rng.integers(200, 700))
    x = 800 + 200 * t + rng.uniform(-12, 12) * (t * t - 1)
    typical = rng.uniform(10, 26)
    positions, widths, areas = _bands(rng, 800 + rng.uniform(-30, 30), typical, 5)
    lopsided, power, slit = rng.uniform(-0.1, 0.1), 2 ** rng.uniform(0, 2.5), rng.uniform(0, 0.4) * typical
    y = np.zeros(len(x))
    for position, width, area in zip(positions, widths, areas, strict=True):
        y += area * _split_pearson(rng, x - position, width, lopsided, power, slit)
    height = y.max()
    glow = rng.uniform(0, 1.5) * np.exp(rng.uniform(-1.2, 1.2) * t)
    hump = rng.uniform(0, 0.4) * np.exp(-(((t - rng.uniform(-1, 1)) / rng.uniform(0.9, 1.6)) ** 2))
    counts = y * (not bare) / height + glow + hump + 0.1
    return Case(x, _with_shot_noise(rng, counts), positions, widths, 100 * areas / areas.sum())


def electronic(seed, *, bare=False):
    """Broad log-normal bands and their Lorentzian wings, on scattering, under rounded, averaged noise."""
    rng = np.random.default_rng([3, seed])
    x = np.linspace(300, 750, rng.integers(120, 900))
    positions, widths, areas = _bands(rng, rng.uniform(490, 560), rng.uniform(18, 36), 4)
    lopsided, wings, y = rng.uniform(0.01, 0.3) * rng.choice([-1, 1]), rng.uniform(0, 0.25), np.zeros(len(x))
    for position, width, area in zip(positions, widths, areas, strict=True):
        inside = np.maximum(1 + 2 * np.sinh(lopsided) * (x - position) / width, 1e-12)
        core = np.exp(-np.log(2) * (np.log(inside) / lopsided) ** 2)
        y += area * (1 - wings) * core / np.trapezoid(core, x)
        y += area * wings * 2 / np.pi / width / (1 + (2 * (x - position) / width) ** 2)
    scattering = rng.uniform(0, 1.2) * (300 / x) ** rng.uniform(1, 4)
    noise = ndimage.uniform_filter1d(rng.standard_normal(len(x)), rng.choice([1, 3]))
    noise /= noise.std() * 10 ** rng.uniform(2, 3.3)
    absorbance = y * (not bare) / y.max() + scattering + noise
    return Case(x, absorbance.round(rng.choice([3, 4])), positions, widths, 100 * areas / areas.sum())


def long_spectrum(points, count, seed=0):
    """Voigt bands on a wave, about 67 cm-1 apart."""
    rng, span = np.random.default_rng([4, seed]), count * 200 / 3
    x = np.linspace(400, 400 + span, points)
    positions = 400 + span * (np.arange(count) + 0.5 + rng.uniform(-0.33, 0.33, count)) / count
    widths, areas = rng.uniform(8, 20, count), rng.uniform(2, 15, count)
    y = 0.2 + 0.1 * np.sin(x / 500) + rng.normal(0, 0.003, points)
    for position, width, area in zip(positions, widths, areas, strict=True):
        lorentzian, gaussian = voigt_parts(width, 0.5)
        y += area * special.voigt_profile(x - position, gaussian / 2.354820045, lorentzian / 2)
    return Case(x, y, positions, widths, 100 * areas / areas.sum())


MOTIONS = ("still", "together", "apart")


def series(seed, motion, count=24):
    """Three to five bands as in ``imperfect``, but closer, whose areas each change in their own way.

    All but ``x`` have a row for each spectrum.
    """
    rng, x = np.random.default_rng([5, MOTIONS.index(motion), seed]), np.arange(1000.0, 1300)
    bands, typical, t = rng.integers(3, 6), rng.uniform(10, 20), np.linspace(0, 1, count)[:, None]
    positions = np.append(0, np.cumsum(rng.uniform(0.7, 1.6, bands - 1) * typical))
    positions = 1149.5 + positions - positions[-1] / 2 + 0 * t
    widths = rng.uniform(0.75, 1.3, bands) * typical + 0 * t
    if motion == "together":
        positions += (t - 0.5) * typical * rng.uniform(0.2, 1.5) * rng.choice([-1, 1])
    elif motion == "apart":
        positions += (t - 0.5) * typical * np.sort(rng.uniform(-0.6, 0.6, bands))
        widths *= 1 + (t - 0.5) * rng.uniform(-0.2, 0.2, bands)
    first, last = rng.uniform(0.2, 1, (2, bands))
    course = special.expit((t - rng.uniform(0.2, 0.8, bands)) * rng.uniform(3, 12, bands))
    areas = (first + (last - first) * course) * rng.lognormal(0, rng.choice([0, 0.05]), (count, bands))
    share, tail = rng.uniform(0, 1), rng.uniform(-0.15, 0.15)
    delays, weights = special.roots_laguerre(24)
    y = np.zeros((count, len(x)))
    for row, band in np.ndindex(count, bands):
        lorentzian, gaussian = voigt_parts(widths[row, band], share)
        offsets = x - positions[row, band] - tail * widths[row, band] * (delays[:, None] - 1)
        y[row] += (
            areas[row, band]
            * weights
            @ special.voigt_profile(offsets, gaussian / 2.354820045, lorentzian / 2)
        )
    u, height = np.linspace(-1, 1, len(x)), y.max()
    wave = rng.uniform(0, 0.15) * np.sin(rng.uniform(1, 3) * u + rng.uniform(0, 2 * np.pi))
    level, slope = (
        rng.uniform(0, 1) + rng.normal(0, 0.05, t.shape),
        rng.normal(rng.uniform(-0.3, 0.3), 0.02, t.shape),
    )
    background = height * (level + slope * u + wave * rng.normal(1, 0.2, t.shape))
    noise = ndimage.gaussian_filter1d(rng.standard_normal(y.shape), rng.uniform(0.3, 1.2))
    noise *= height / noise.std() / 10 ** rng.uniform(2, 3.5)
    return Case(x, y + background + noise, positions, widths, 100 * areas / areas.sum(axis=1, keepdims=True))


def dispersive_series(seed, motion, count=24):
    """Like ``series``, with the bands of ``dispersive``. In every other one, the bands move at random."""
    rng, u = np.random.default_rng([6, MOTIONS.index(motion), seed]), np.linspace(-1, 1, 350)
    x = 800 + 200 * u + rng.uniform(-12, 12) * (u * u - 1)
    bands, typical, t = rng.integers(3, 6), rng.uniform(12, 26), np.linspace(0, 1, count)[:, None]
    positions = np.append(0, np.cumsum(rng.uniform(0.7, 1.6, bands - 1) * typical))
    positions, widths = 800 + positions - positions[-1] / 2 + 0 * t, rng.uniform(0.75, 1.3, bands) * typical
    if motion == "together":
        positions += (
            typical * rng.uniform(0.1, 0.4) * (rng.normal(size=t.shape) if seed % 2 else np.sin(5 * t))
        )
    elif motion == "apart":
        curved = rng.uniform(-0.5, 0.5, bands) * (t ** rng.uniform(0.5, 2, bands) - 0.5)
        positions += typical * (rng.normal(0, 0.06, positions.shape) if seed % 2 else curved)
    steady = 1 + rng.uniform(-0.7, 0.7, bands) * (2 * t - 1)
    areas = rng.uniform(0.3, 1, bands) * (steady if seed % 3 else rng.uniform(0.3, 1.5, positions.shape))
    shape = rng.uniform(-0.1, 0.1), 2 ** rng.uniform(0, 2.5), rng.uniform(0, 0.4) * typical
    y = sum(
        areas[:, [band]] * _split_pearson(rng, x - positions[:, [band]], widths[band], *shape)
        for band in range(bands)
    )
    glow = rng.uniform(0, 1.5) * np.exp(rng.uniform(-1.2, 1.2) * u) * rng.uniform(0.7, 1.3, t.shape)
    hump = rng.uniform(0, 0.4) * np.exp(-(((u - rng.uniform(-1, 1)) / rng.uniform(0.9, 1.6)) ** 2))
    counts = _with_shot_noise(rng, y / y.max() + glow + hump + 0.1)
    return Case(x, counts, positions, widths + 0 * t, 100 * areas / areas.sum(axis=1, keepdims=True))


def _split_pearson(rng, offsets, width, lopsided, power, slit):
    m = power * rng.uniform(1, 1.25)
    offsets = offsets[..., None] + slit * np.linspace(-0.5, 0.5, 9)
    scale = width / 2 / np.sqrt(2 ** (1 / m) - 1)
    profile = (1 + (offsets / scale / (1 + lopsided * np.sign(offsets))) ** 2) ** -m
    return profile.mean(axis=-1) / (scale * special.beta(m - 0.5, 0.5))


def _with_shot_noise(rng, counts):
    memory = rng.uniform(0, 0.6)
    noise = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(counts.shape))
    return 5000 * (counts + noise * np.sqrt(counts / counts.max()) / 10 ** rng.uniform(1.8, 3.2))
