"""How near the noise estimate comes to the truth on synthetic spectra, and how long it takes.

``--refit`` prints the log-odds of ``core/noise/classifier.py``, fitted to spectra with another seed.
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy import special

from fourierdeconv.core.instrument import Instrument
from fourierdeconv.core.noise import estimate_noise
from fourierdeconv.core.noise.classifier import traits
from fourierdeconv.core.noise.pass_bands import PassBands

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.noisy_spectra import KINDS, noisy_spectrum

POINTS = (50, 120, 300, 1000)
DRAWS = 30


def measure() -> None:
    rng = np.random.default_rng(2)
    errors = np.empty((len(KINDS), len(POINTS), DRAWS))
    seconds = np.empty_like(errors)
    for place in np.ndindex(errors.shape):
        kind, points, draw = place
        values, noise, stated = noisy_spectrum(rng, KINDS[kind], POINTS[points], crowded=draw % 2)
        start = time.process_time()
        found = estimate_noise(values, 1.0, stated and Instrument(*stated))
        seconds[place] = time.process_time() - start
        errors[place] = max(found.sigma / noise.std(), noise.std() / found.sigma)
    print(f"{'Within 2 times (and 5), points':32}", *(f"{points:>11}" for points in POINTS))
    for name, rows in [*zip(KINDS, errors, strict=True), ("all", errors.swapaxes(0, 1))]:
        print(f"{name:32}", *(f"{np.mean(row < 2):4.0%} ({np.mean(row < 5):4.0%})" for row in rows))
    print(f"{'ms':32}", *(f"{1000 * each:11.1f}" for each in np.median(seconds, axis=(0, 2))))


def refit() -> None:
    rng, columns, is_noise = np.random.default_rng(1), [], []
    for draw in range(3000):
        kind = KINDS[draw % len(KINDS)]
        points = rng.choice([200, 500, 1000, 2000] if kind == "uneven" else [50, 80, 120, 200, 300, 1000])
        values, noise, _ = noisy_spectrum(rng, kind, int(points), crowded=rng.integers(2))
        values = noise if rng.uniform() < 0.07 else values
        bands, alone = (PassBands.of(each / np.ptp(values)) for each in (values, noise))
        if len(bands.power) == len(alone.power):
            above_floor = bands.power > 8 * bands.power[-3:].mean()
            columns.append(traits(bands)[:, above_floor])
            is_noise.append((bands.power < 3 * alone.power)[above_floor])
    design, truth = np.hstack(columns), np.concatenate(is_noise)
    odds = np.zeros(len(design))
    for _ in range(12):
        chance = special.expit(odds @ design)
        curvature = (design * chance * (1 - chance)) @ design.T + np.eye(len(odds)) / 2
        odds += np.linalg.solve(curvature, design @ (truth - chance) - odds / 2)
    print(odds.round(2).tolist())


if __name__ == "__main__":
    refit() if "--refit" in sys.argv else measure()
