"""Print the figures of answers.md. Run it from the checkout's root: python -m docs.validate_answers"""

from pathlib import Path

import numpy as np

import fourierdeconv as fd
from fourierdeconv.chemometrics.trends.laws import LAWS
from fourierdeconv.core.errors import collect_warnings
from tests.chemometrics import cases

EXPERIMENTS = Path(__file__).parents[2] / "shared" / "experiments"
SEED = 2500  # no constant was set with it
DRAWS, MIXTURES = 500, 100


def percent(shares: list) -> str:
    return ", ".join(f"{100 * share:.1f}" for share in np.hstack(shares))


def trends() -> None:
    for law in LAWS:
        makers = [cases.values_and_truth, cases.spectra_and_truth][: 1 + (law != "line")]
        found = [cases.trend_coverage(law, make, DRAWS, SEED) for make in makers]
        cells = " | ".join(percent(list(covered.values())) for covered, _ in found)
        print(f"| `{law}` | {cells} | warned of: {percent([doubted for _, doubted in found])}", flush=True)


def components() -> None:
    for noise in ("white", "smoothed", "shot"):
        rng, right, likeness, covered = np.random.default_rng(SEED), [], [], []
        for draw in range(MIXTURES):
            count = 2 + draw % 4
            stack, amounts, pure = cases.mixtures_and_truth(rng, count, int(rng.integers(10, 101)), noise)
            with collect_warnings():
                parts, known = fd.unmix(stack), fd.unmix(stack, references=fd.spectrum(cases.X, pure))
            right.append(parts.sizes["component"] == count)
            likeness.append(cases.cosines(parts.spectra, pure).min())
            covered.append((abs(known.amount - amounts) < 1.96 * known.amount_error).mean())
        print(
            f"| {noise} | {np.mean(right):.0%} | {np.median(likeness):.3f} | {np.mean(covered):.1%} |",
            flush=True,
        )


def amounts() -> None:
    print(
        "One value:",
        percent([cases.curve_coverage(DRAWS, SEED, growth) for growth in (0, 5, 30)]),
        flush=True,
    )
    print("Whole spectra:", percent([cases.regression_coverage(MIXTURES, SEED)]), flush=True)
    folder = EXPERIMENTS / "glucose_ethanol"
    stack = fd.assign_conditions(fd.read(folder / "absorbance.csv"), folder / "samples.csv")
    for region in (None, (940, 1200)):
        misses, errors = cases.left_out_in_turn(stack, "glucose", region=region)
        covered = np.mean(abs(misses) < 1.96 * errors)
        print(f"Glucose, {region}: {np.sqrt(np.mean(misses**2)):.2f} RMS, {covered:.0%} covered", flush=True)


if __name__ == "__main__":
    components()
    amounts()
    trends()
