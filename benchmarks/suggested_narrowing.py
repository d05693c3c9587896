"""How many bands of a synthetic contour the suggested deconvolution shows, beside the best fixed setting.

    python benchmarks/suggested_narrowing.py [SEED]

A contour has four Lorentzian bands from 1628 cm-1 on, blurred by a Gaussian. A band is shown if a maximum
lies nearer to it than a third of the typical spacing, and any other maximum is false. For each kind of
contour, the best fixed setting is found with knowledge of the truth: of those that give a false maximum in at
most one spectrum of ten, it shows the most bands.
"""

import sys
import warnings
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import signal, special

import fourierdeconv as fd

X = np.arange(1450.0, 1901)
REGION = (1600, 1700)
PROMINENCE = 0.01  # of the narrowed height


@dataclass(frozen=True)
class Kind:
    widths: tuple[float, float] = (17, 25)
    spacings: tuple[float, float] = (13, 20)
    blur: float = 2.5
    snr: float = 3000

    def draw(self, rng, count):
        """Spectra, and the positions of their bands."""
        gaps = rng.uniform(*self.spacings, (count, 4)) * [0, 1, 1, 1]
        positions = 1628 + gaps.cumsum(axis=1)
        widths, heights = rng.uniform(*self.widths, (count, 4, 1)), rng.uniform(0.4, 1, (count, 4, 1))
        bands = special.voigt_profile(X - positions[..., None], self.blur, widths / 2)
        y = (heights * bands / bands.max(axis=2, keepdims=True)).sum(axis=1)
        y = y / y.max(axis=1, keepdims=True) + rng.normal(0, 1 / self.snr, y.shape)
        return fd.spectrum(X, y), positions

    def judge(self, narrowed, positions):
        """The share of the bands that are shown, and the share of the spectra with a false maximum."""
        x, shown, false = X[(REGION[0] <= X) & (REGION[1] >= X)], 0, 0
        for y, true in zip(narrowed, positions, strict=True):
            maxima = x[signal.find_peaks(y, prominence=PROMINENCE * np.ptp(y))[0]]
            apart = np.abs(maxima[:, None] - true)
            hits = len({*apart.argmin(axis=1)[apart.min(axis=1) < np.mean(self.spacings) / 3]})
            # Bands that are still merged give one maximum between them, which is not false.
            is_within = (maxima > true[0]) & (maxima < true[-1])
            merged = len(
                {
                    *np.searchsorted(
                        true, maxima[is_within & (apart.min(axis=1) >= np.mean(self.spacings) / 3)]
                    )
                }
            )
            shown += hits
            false += len(maxima) > hits + min(merged, (len(true) - hits) // 2)
        return shown / positions.size, false / len(positions)

    def fixed(self, spectra, positions):
        """The best fixed setting, as (shown, false, width, k)."""
        scores = []
        for width, k in product(np.mean(self.widths) * np.arange(0.6, 1.45, 0.1), np.arange(1, 4.1, 0.2)):
            if width / k < 2:  # finer than the points
                continue
            narrowed = fd.deconvolve(spectra, width, k, region=REGION).values
            scores.append((*self.judge(narrowed, positions), width, k))
        return max((each for each in scores if each[1] <= 0.1), key=lambda each: each[0])

    def suggested(self, spectra, positions):
        return self.judge([fd.deconvolve(s, region=REGION).values for s in spectra], positions)


KINDS = [
    *(Kind(snr=snr) for snr in (300, 1000, 3000, 10_000, 100_000)),
    *(Kind((10, 15), (8, 12), 1.5, snr) for snr in (500, 3000)),
    *(Kind((25, 32), (16, 22), 2.5, snr) for snr in (1000, 10_000)),
    *(Kind(spacings=(10, 14), snr=snr) for snr in (3000, 30_000)),
    Kind((14, 18), (18, 23), snr=200),
    Kind((12, 30), snr=3000),
    Kind((12, 18), blur=5, snr=3000),
]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
    print("widths    spacings  blur     S/N | suggested: shown false | best fixed: shown false width   k")
    for kind in KINDS:
        case = kind.draw(rng, 40)
        own, best = kind.suggested(*case), kind.fixed(*case)
        print(
            f"{kind.widths!s:9} {kind.spacings!s:9} {kind.blur:4} {kind.snr:7} | "
            f"{own[0]:16.0%} {own[1]:5.0%} | "
            f"{best[0]:17.0%} {best[1]:5.0%} {best[2]:5.1f} {best[3]:3.1f}"
        )
