"""Write the built-in library and the weights of the probabilities from the spectra in ../shared/library.

python -m benchmarks.make_identification_library
"""

import json
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import fourierdeconv as fd
from benchmarks._known_spectra import Trials, known_spectra
from fourierdeconv.core.errors import collect_warnings
from fourierdeconv.identification.measures import MEASURES, NO_ENTRY

PACKAGE = Path(fd.__file__).parent / "identification"
CREDIT = (
    "The band lists were derived from spectra measured by the RRUFF project (minerals); the Raman "
    "Spectroscopic Library of UCL Chemistry (pigments); J. Lynch at NIST, Horiba Scientific, the European "
    "Commission's Joint Research Centre, RaMPP, Thermo Fisher, and De Frond et al. (2021) for FLOPP "
    "and FLOPP-e (polymers); and Wasatch Photonics, the CHARISMA project and Arcadia Science "
    "(chemicals and standards). Open Specy collected many of them, under CC BY 4.0."
)
# The collections abbreviate these.
FULL_NAMES = {
    "abs": "ABS",
    "eva": "ethylene-vinyl acetate",
    "pla": "polylactic acid",
    "pmma": "PMMA",
    "pom": "polyoxymethylene",
    "ptfe": "PTFE",
    "san": "styrene-acrylonitrile",
    "edta": "EDTA",
    "k2hpo4": "dipotassium phosphate",
    "kh2po4": "monopotassium phosphate",
    "barchrom": "barium yellow",
    "berberin": "berberine",
    "bonewhit": "bone white",
    "cadsulfi (1)": "cadmium yellow",
    "cerulblu": "cerulean blue",
    "chromdep": "deep chrome yellow",
    "chromoxi": "chromium oxide",
    "chromyor": "chrome yellow-orange",
    "cobaltbl": "cobalt blue",
    "cobaltgr": "cobalt green",
    "cobaltyl": "cobalt yellow",
    "egyblue": "Egyptian blue",
    "emeraldg": "emerald green",
    "indianyl": "Indian yellow",
    "ivoryblk": "ivory black",
    "lampblak (1)": "lamp black",
    "leadtin1 (1)": "lead-tin yellow I",
    "leadtin2": "lead-tin yellow II",
    "leadwhit": "lead white",
    "lithopon": "lithopone",
    "marsoran": "Mars orange",
    "marsyell": "Mars yellow",
    "naplesyl": "Naples yellow",
    "prusblue": "Prussian blue",
    "redlead": "red lead",
    "scheeles": "Scheele's green",
    "stronyel": "strontium yellow",
    "terrvert": "terre verte",
    "verdigr1": "verdigris no. 1",
    "verdigr2": "verdigris no. 2",
    "verdiraw": "raw verdigris",
    "vermilio": "vermilion",
    "yellochr": "yellow ochre",
    "zincyell": "zinc yellow",
    "crocoite": "crocoite or chrome yellow",
    "zincite": "zincite or zinc white",
    "hematite": "hematite or red ochre",
}
# How often each kind of sample is taken to occur, against one pure substance that the library has.
PRIOR = {"known": 1.0, "unknown": 1.2, "mixture": 1.0, "other technique": 0.1, "no substance": 0.3}
RIDGE = 1e-4


def built(rows):
    with collect_warnings():
        library = fd.build_library([row["spectrum"] for row in rows], [row["substance"] for row in rows])
    return fd.Library(library._entries, CREDIT, FULL_NAMES)


def tuning_cases(rows, library):
    trials, tuning = Trials(rows, library, seed=1), [row for row in rows if row["tuning"]]
    harder = *trials.cases(tuning[::2], thin=True), *trials.cases(tuning[1::2], spoilt=True)
    return [*trials.cases(tuning), *harder]


def fitted(cases):
    """The weights of most likelihood. A case whose truth is among no hypotheses counts as "none of these"."""
    cases = [case for case in cases if case.hypotheses is not None]
    kinds = [case.kind.replace("particle", "known") for case in cases]
    weight = np.array([PRIOR[kind] / kinds.count(kind) for kind in PRIOR])[[[*PRIOR].index(k) for k in kinds]]
    measures = np.concatenate([case.hypotheses.measures for case in cases])
    owner = np.repeat(np.arange(len(cases)), [len(case.hypotheses.entry) for case in cases])
    is_true = np.array(
        [
            frozenset(case.references.substance[pair[pair != NO_ENTRY]].tolist()) == case.truth
            for case in cases
            for pair in case.hypotheses.entry
        ]
    )
    is_none = np.bincount(owner, is_true) == 0

    def loss(weights):
        odds = np.exp((measures @ weights).clip(-200, 200))
        total, true = 1 + np.bincount(owner, odds), is_none + np.bincount(owner, odds * is_true)
        slope = (weight[owner] * odds * (1 / total[owner] - is_true / true[owner])) @ measures
        return weight @ np.log(total / true) + RIDGE * weights @ weights / 2, slope + RIDGE * weights

    return minimize(loss, np.zeros(len(MEASURES)), jac=True, method="BFGS").x


def save_weights(weights):
    named = dict(zip(MEASURES, weights.round(3).tolist(), strict=True))
    (PACKAGE / "weights.json").write_text(json.dumps(named, indent=1) + "\n")


if __name__ == "__main__":
    rows = known_spectra()
    library = built(rows)
    library.save(PACKAGE / "built_in.json")
    save_weights(fitted(tuning_cases(rows, library)))
