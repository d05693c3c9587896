"""The figures of docs/identification.md: python -m benchmarks.identification. It needs ../shared/library.

No choice was made on the substances that are scored here, nor on the laboratories of instruments_raman.
"""

import numpy as np
import pandas as pd

import fourierdeconv as fd
from benchmarks._known_spectra import Trials, known_spectra
from benchmarks._measure import best_times, report
from benchmarks._peers import lmfit_rss
from fourierdeconv.identification.probabilities import fitted_weights, ranked
from fourierdeconv.identification.references import Entry
from fourierdeconv.identification.verdicts import verdict_on


def outcomes(cases, weights):
    rows = []
    for case in cases:
        row = {"kind": case.kind, "set": case.row["set"], "probability": 0.0, "named": 0}
        row |= dict.fromkeys(["right", "both first", "both named"], False)
        if case.hypotheses is not None:
            ranking = ranked(case.hypotheses, case.references.substance, weights)
            verdict, row["named"] = verdict_on(ranking, list(map(str, ranking.substance)))
            row["probability"], row["right"] = ranking.probability[0], ranking.substance[0] in case.truth
            row["both first"] = set(ranking.substance[:2]) == case.truth
            row["both named"] = row["both first"] and verdict.code == "two_substances"
            row["called mixture"] = verdict.code == "two_substances"
        rows.append(row)
    table = pd.DataFrame(rows)
    return table.assign(sure=table.probability > 0.9, named=table.named > 0)


def scores(table):
    columns = ["right", "sure", "named", "called mixture", "both first", "both named"]
    groups = table.fillna(False).astype(dict.fromkeys(columns, float)).groupby(["kind", "set"])
    print((100 * groups[columns].mean()).round(1).assign(spectra=groups.size()).to_string())
    print((100 * table.groupby("kind")[["right", "sure", "named", "both named"]].mean()).round(1).to_string())
    pure = table[table.kind.isin(["known", "particle", "unknown"])]
    bins = pure.groupby(pd.cut(pure.probability, [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]), observed=True)
    print(
        bins.agg(stated=("probability", "mean"), right=("right", "mean"), spectra=("right", "size")).round(3)
    )


def speed(spectrum):
    rng, entries = np.random.default_rng(0), fd.Library.built_in()._of_technique("raman").entries
    large = fd.Library(
        Entry(f"synthetic {n}", "raman", entry.span, entry.bands * [rng.uniform(0.9, 1.1), 1, 1])
        for n, entry in enumerate(entries[k] for k in rng.integers(len(entries), size=10_000))
    )
    amide = fd.examples.amide(snr=5000).values
    peer, search = best_times(lambda: lmfit_rss(amide), lambda: fd.identify(spectrum, large), repeats=15)
    report("One lmfit fit", peer, "s")
    report("One search of 10,000 entries", search / peer, "fits", at_most=1)
    maps = [spectrum.expand_dims(y=size, x=size) for size in (10, 20)]
    small, big = best_times(*(lambda each=each: fd.identify(each) for each in maps), repeats=2)
    report("A pixel of a map", big / 400 / peer, "fits")
    report("400 pixels over 100", big / small, "×", at_most=4.4)


def main(rows):
    trials, held_out = Trials(rows, fd.Library.built_in(), seed=2), [row for row in rows if not row["tuning"]]
    for title, options in (("As measured", {}), ("Spoilt", {"spoilt": True})):
        print(title)
        scores(outcomes(trials.cases(held_out, **options), fitted_weights()))
    speed(next(row["spectrum"] for row in rows if row["lab"] == "NIST"))


if __name__ == "__main__":
    main(known_spectra())
