"""Synthetic series whose bands drift, cross, fade and appear, with the truth to judge a fit by."""

import numpy as np

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from tests.oracles import gaussian, lorentzian

X = np.arange(1500.0, 1800.0)
KINDS = ("drifting", "crossing", "fading", "appearing")


def random_series(kind, seed):
    """The spectra, a rough model of the first, and (position, width, area) over (spectrum, band)."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    count, bands = rng.integers(25, 70), rng.integers(2, 5)
    time = np.linspace(0, 1, count)[:, None]
    width = rng.uniform(8, 22, bands)
    first = np.cumsum(rng.uniform(1.1, 2.2, bands) * width.max())
    first += 1650 - first.mean()
    last = first + rng.uniform(-4, 4, bands)
    area = rng.uniform(0.4, 1, bands) * width * (1 + rng.uniform(-0.3, 0.3, bands) * time)
    one = rng.integers(bands - 1)
    if kind == "drifting":
        last += rng.choice([-1, 1]) * rng.uniform(20, 55)
    elif kind == "crossing":
        last[[one, one + 1]] = last[[one + 1, one]]
    else:
        left = np.clip(1 - time[:, 0] / rng.uniform(0.4, 0.8), 0, 1)
        area[:, one + rng.integers(2)] *= left if kind == "fading" else left[::-1]
    position = first + (last - first) * time ** rng.uniform(1, 1.5)
    widths = width * (1 + rng.uniform(-0.15, 0.15, bands) * time * (seed % 2))
    shape, profile = (("gaussian", gaussian), ("lorentzian", lorentzian))[rng.integers(2)]
    clean = profile(X, position[..., None], widths[..., None], area[..., None]).sum(axis=1) + 0.1
    noise = clean.max() / 10 ** rng.uniform(1.5, 3) * rng.standard_normal(clean.shape)
    rough = zip(
        first + rng.uniform(-2, 2, bands),
        width * rng.uniform(0.8, 1.25, bands),
        area.max(axis=0),
        strict=True,
    )
    model = fd.Model([fd.Band(*band, shape) for band in rough])
    return fd.spectrum(X, clean + noise), model, {"position": position, "width": widths, "area": area}


def judged(kind, seed, **options):
    """The fit, and for each spectrum whether it is ok and by how many errors its worst value is wrong."""
    stack, model, truth = random_series(kind, seed)
    with collect_warnings():
        result = fd.fit(stack, model, curves=False, **options)
    misses = [
        abs(result[name].values - true) / result[f"{name}_error"].values for name, true in truth.items()
    ]
    for miss in misses[:2]:  # a band that was not found has no position or width to be wrong
        miss[~result.found.values] = 0
    return result, result.status.values == "ok", np.nan_to_num(misses, nan=np.inf).max(axis=(0, 2))
