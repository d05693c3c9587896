"""Decomposing series and maps: accuracy on synthetic series, and time in lmfit fits of the amide spectrum.

It uses the tests' synthetic series: PYTHONPATH=. python benchmarks/series.py
Name parts to run only those: accuracy, maps, linear. The maps are those of ../shared/experiments.
"""

import sys
import warnings
from itertools import product
from pathlib import Path

import numpy as np
from _measure import best_times, report
from _peers import lmfit_rss

import fourierdeconv as fd
from tests import families

warnings.simplefilter("ignore", fd.SpectrumWarning)
EXPERIMENTS = Path(__file__).resolve().parents[2] / "shared" / "experiments"
SEEDS = range(3000, 3020)  # nothing was tuned on these


def accuracy():
    for family, motion in product((families.series, families.dispersive_series), families.MOTIONS):
        errors, covered, of_steps = [], [], []
        for case in (family(seed, motion) for seed in SEEDS):
            result = fd.decompose(fd.spectrum(case.x, case.y), curves=False)
            if result.sizes["band"] == case.shares.shape[1]:
                error, own = result.fraction.values - case.shares, result.fraction_independent_error.values
                errors.append(np.abs(error).mean())
                covered.append(np.mean(np.abs(error) < 1.96 * result.fraction_error.values))
                of_steps.append(np.mean(np.abs(np.diff(error, axis=0)) < 1.96 * np.hypot(own[1:], own[:-1])))
        report(
            f"{family.__name__}, bands {motion}: the right count",
            100 * len(errors) / len(SEEDS),
            "%",
            at_least=90,
        )
        report("Mean error of their shares", np.mean(errors), "points", at_most=1.2)
        report("Shares within their 95 % interval", 100 * np.mean(covered), "%", at_least=90)
        report(
            "Changes between neighbours, by the independent errors", 100 * np.mean(of_steps), "%", at_least=90
        )


def maps():
    amide = fd.examples.amide(snr=5000).values
    for name in ("emulsion_map.nc", "particle_map.wdf"):
        image = fd.read(EXPERIMENTS / name)
        peer, ours = best_times(lambda: lmfit_rss(amide), lambda image=image: fd.decompose(image), repeats=2)
        report(f"Decomposing {name}", ours / peer, "fits", at_most=100)


def linear():
    case, rng = families.series(1000, "together"), np.random.default_rng(0)

    def decomposing(count):
        noise = rng.normal(0, 0.003 * np.ptp(case.y), (count, len(case.x)))
        stack = fd.spectrum(case.x, case.y[np.arange(count) * len(case.y) // count] + noise)
        return lambda: fd.decompose(stack, curves=False)

    fewer, more = best_times(decomposing(5000), decomposing(50_000), repeats=1)
    report("50,000 spectra over 5,000", more / fewer, "×", at_most=11)


if __name__ == "__main__":
    for part in (accuracy, maps, linear):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
