"""Synthetic experiments with known answers. The laws are written as textbooks give them."""

import numpy as np
import xarray as xr
from scipy import ndimage

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings

R = 8.314462618
X = np.arange(1000.0, 1600.0, 2.0)


def series(name, unit, at, values):
    return xr.DataArray(values, {name: (name, at, {"units": unit})}, name)


def band(position, width):
    return 1 / (1 + (2 * (X - position) / width) ** 2)


def _two_species(second):
    return np.c_[1 - second, second]


def experiment(law, rng):
    """A random one: the condition's name, unit and values, the law's columns, and the true parameters."""
    count = int(rng.integers(12, 31))
    if law == "line":
        at = np.sort(rng.uniform(0, 10, count))
        return "dose", "mg", at, np.c_[1 - at / 10, at / 10], {}
    if law == "exponential":
        at, k = np.linspace(0, 60, count), rng.uniform(0.04, 0.2)
        return "time", "s", at, _two_species(1 - np.exp(-k * at)), {"rate": k}
    if law == "consecutive":
        at, k1, k2 = 100 * np.linspace(0, 1, count + 10) ** 2, rng.uniform(0.2, 0.5), rng.uniform(0.03, 0.06)
        a, b = np.exp(-k1 * at), k1 / (k2 - k1) * (np.exp(-k1 * at) - np.exp(-k2 * at))
        return "time", "min", at, np.c_[a, b, 1 - a - b], {"rate": np.array([k1, k2])}
    if law.startswith("two-state"):
        at, middle, heat = np.linspace(20, 95, count + 8), rng.uniform(50, 65), rng.uniform(2e5, 4e5)
        constant = np.exp(-heat / R * (1 / (at + 273.15) - 1 / (middle + 273.15)))
        shares = _two_species(constant / (1 + constant))
        if law == "two-state":
            shares = shares * (1 + rng.uniform(-0.004, 0.004, 2) * (at[:, None] - 20))
        return "temperature", "°C", at, shares, {"midpoint": middle, "enthalpy": heat}
    if law == "titration":
        at, pka = np.linspace(2, 10, count), rng.uniform(4, 8)
        return "pH", "1", at, _two_species(1 / (1 + 10 ** (pka - at))), {"pka": pka}
    at, kd = np.r_[0, np.geomspace(0.5, 200, count - 1)], rng.uniform(3, 30)
    return "ligand", "µM", at, _two_species(at / (kd + at)), {"dissociation_constant": kd}


def values_and_truth(law, rng, noise=0.02, weighted=False):
    """With ``weighted`` the noise differs between points, and the values come with their errors."""
    name, unit, at, shares, truth = experiment(law, rng)
    levels = np.array([1.0, 2.0, 1.2])[: shares.shape[1]]
    error = noise * (rng.uniform(0.3, 2, len(at)) if weighted else np.ones(len(at)))
    values = series(name, unit, at, shares @ levels + rng.normal(0, error))
    data = xr.Dataset({"area": values, "area_error": values.copy(data=error)}) if weighted else values
    return data, truth or {"slope": 0.1, "intercept": 1.0}


def spectra_and_truth(law, rng, noise=0.02):
    """Each spectrum also has a baseline of its own, as measured ones do."""
    name, unit, at, shares, truth = experiment(law, rng)
    pure = np.array([band(position, 60) for position in (1250, 1310, 1370)])[: shares.shape[1]]
    rows = shares @ pure + rng.normal(0, noise, (len(at), len(X))) + rng.normal(0, noise / 4, (len(at), 1))
    stack = fd.spectrum(X, rows).rename(spectrum=name)
    return stack.assign_coords({name: (name, at, {"units": unit})}), truth


def trend_coverage(law, make, draws, seed, **options):
    """For each parameter the share of intervals that hold the truth, and the share of fits with a doubt."""
    rng, hits, doubts = np.random.default_rng(seed), {}, 0
    for _ in range(draws):
        data, truth = make(law, rng, **options)
        with collect_warnings() as warnings:
            trend = fd.fit_trend(data, law)
        doubts += bool(warnings)
        for name, true in truth.items():
            low, high = trend[f"{name}_interval"].values.T
            hits.setdefault(name, []).append((low <= true) & (true <= high))
    return {name: np.mean(each, axis=0) for name, each in hits.items()}, doubts / draws


def pure_spectra(rng, count):
    """Each has three to six bands, placed at random, so that they overlap."""
    return np.array(
        [
            sum(
                rng.uniform(0.2, 1) * band(rng.uniform(1040, 1560), rng.uniform(10, 60))
                for _ in range(rng.integers(3, 7))
            )
            for _ in range(count)
        ]
    )


def noise_of(kind, rng, clean, snr):
    """Its standard deviation at the highest point is that point over ``snr``."""
    noise = rng.normal(0, clean.max() / snr, clean.shape)
    if kind == "smoothed":
        return ndimage.convolve1d(noise, np.array([1, 2, 3, 2, 1]) / 19**0.5, mode="wrap")
    return noise * np.sqrt(clean / clean.max()) if kind == "shot" else noise


def mixtures_and_truth(rng, count, spectra=40, noise="white", snr=100):
    """The stack, and its true amounts and spectra. No spectrum is pure."""
    amounts, pure = rng.dirichlet(np.ones(count), spectra), pure_spectra(rng, count)
    return fd.spectrum(X, amounts @ pure + noise_of(noise, rng, amounts @ pure, snr)), amounts, pure


def curve_coverage(draws, seed, growth=0.0):
    """The share of intervals that hold the truth, with six standards in duplicate."""
    rng, known, hits = np.random.default_rng(seed), np.repeat([0.0, 1, 3, 10, 30, 100], 2), []
    for _ in range(draws):
        amounts = np.r_[known, np.exp(rng.uniform(0, np.log(100)))]
        values = 0.1 + 0.02 * amounts + rng.normal(0, 0.003 * np.hypot(1, growth * amounts / 100))
        with collect_warnings():
            low, high = fd.quantify(values[-1], values[:-1], known).amount_interval.values
        hits.append(low <= amounts[-1] <= high)
    return np.mean(hits)


def left_out_in_turn(stack, name, **options):
    """The misses and errors of each level of ``name``, by a calibration that never saw it."""
    misses, errors = [], []
    for level in np.unique(stack[name]):
        out = stack[name].values == level
        with collect_warnings():
            found = fd.quantify(stack[out], stack[~out], name, **options)
        misses += list(found.amount.values - level)
        errors += list(found.amount_error.values)
    return np.array(misses), np.array(errors)


def cosines(found, true):
    """Of each true spectrum with the nearest that was found."""
    found, true = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (np.asarray(found), true))
    return (true @ found.T).max(axis=1)


def thickness_varying(rng):
    """Spectra and amounts of 20 standards from 0 to 1, and of 50 unknowns at 0.95. Thickness varies 5 %."""
    amounts = np.r_[np.linspace(0, 1, 20), np.full(50, 0.95)]
    rows = np.outer(amounts * rng.normal(1, 0.05, 70), band(1300, 30)[135:165])
    return fd.spectrum(X[135:165], rows + rng.normal(0, 2e-3, rows.shape)), amounts


def regression_coverage(draws, seed):
    rng, hits = np.random.default_rng(seed), []
    for _ in range(draws):
        stack, amounts = thickness_varying(rng)
        with collect_warnings():
            found = fd.quantify(stack[20:], stack[:20], amounts[:20])
        hits.append((abs(found.amount - 0.95) < 1.96 * found.amount_error).mean())
    return np.mean(hits)
