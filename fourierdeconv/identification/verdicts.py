"""What the probabilities of the candidates amount to."""

from collections.abc import Sequence

import numpy as np

from ..core.diagnostics import Diagnostic
from .probabilities import Ranking

SURE, LIKELY = 0.9, 0.5
_RIVAL = 0.25  # of the first candidate's probability
_MOST_RIVALS = 3
_LIKELY_AMONG_SEVERAL = 2 / 3  # more than for one, since several poor matches add up


def verdict_on(ranking: Ranking, names: Sequence[str]) -> tuple[Diagnostic, int]:
    """The verdict, and how many of the leading candidates it names."""
    probability = ranking.probability
    rivals = int(np.sum(probability[:_MOST_RIVALS] >= _RIVAL * probability[0]))
    if ranking.none <= LIKELY and ranking.mixed >= (1 - ranking.none) / 2:
        code, count = "two_substances", 2
    elif probability[0] > SURE:
        code, count = "identified", 1
    elif rivals > 1 and min(probability[:rivals].sum(), 1 - ranking.none) >= _LIKELY_AMONG_SEVERAL:
        code, count = "one_of_several", rivals
    elif probability[0] >= LIKELY:
        code, count = "probable_match", 1
    else:
        code, count = "none_of_these", 0
    shown = max(count, 1)
    return Diagnostic(code, names=list(names[:shown]), probabilities=probability[:shown]), count
