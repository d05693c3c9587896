"""From measures of fit to probabilities, by a conditional logit model with "none of these" as one choice."""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.special import softmax

from ..core.arrays import Floats, Integers
from .hypotheses import Hypotheses
from .measures import MEASURES, NO_ENTRY

# However close a match is, so often it is with a relative that has the same spectrum, as in a solid solution.
_TWINS = 0.03


@dataclass(frozen=True)
class Ranking:
    """Substances by falling probability of being in the sample, each with its likeliest hypothesis.

    ``row`` and ``column`` are its place in the hypotheses. Where the first two make a pair, ``mixed`` is
    the probability of a mixture, and ``stronger`` says which of them has the higher bands.
    """

    substance: Integers
    probability: Floats
    row: Integers
    column: Integers
    none: float
    mixed: float
    stronger: int


@cache
def fitted_weights() -> Floats:
    """Those that benchmarks/identification.py fitted."""
    weights = json.loads(files(__package__).joinpath("weights.json").read_text("utf-8"))
    return np.array([weights[name] for name in MEASURES])


def ranked(hypotheses: Hypotheses, substance_of: Integers, weights: Floats) -> Ranking:
    chances = (1 - _TWINS) * softmax(np.r_[hypotheses.measures @ weights, 0.0])[:-1]
    none = 1 - chances.sum()
    rows, columns = np.nonzero(hypotheses.entry != NO_ENTRY)
    chance = chances[rows]
    order = np.argsort(-chance, kind="stable")
    rows, columns, chance = rows[order], columns[order], chance[order]
    substances, likeliest, which = np.unique(
        substance_of[hypotheses.entry[rows, columns]], return_index=True, return_inverse=True
    )
    probability = np.bincount(which, chance).clip(0, 1)
    best = np.argsort(-probability, kind="stable")
    with_both = np.flatnonzero(np.bincount(rows, np.isin(which, best[:2])) == 2)
    mixed, stronger = 0.0, 0
    if len(with_both):
        mixed, pair = float(chance[columns == 1].sum()), with_both[0]
        major = substance_of[hypotheses.entry[pair, hypotheses.amount[pair].argmax()]]
        stronger = int(major != substances[best[0]])
    at = likeliest[best]
    return Ranking(substances[best], probability[best], rows[at], columns[at], float(none), mixed, stronger)
