"""The runner-up models, which a result offers as alternatives to the chosen one."""

import numpy as np

from ...core.arrays import Floats
from .bands import scaled
from .finding import Finding, RatedBands

_STEPS = 3  # alternative models on either side of the best count


def alternative_models(finding: Finding, possible: RatedBands) -> list[tuple[Floats, float]]:
    """The likeliest model of each nearby count, fewest bands first."""
    if (search := finding.search) is not None:
        best, by_count = search.best, {}
        for each in sorted(search.tried, key=lambda each: each.evidence):
            if each is not best and len(each.bands) and abs(len(each.bands) - len(best.bands)) <= _STEPS:
                by_count[len(each.bands)] = (
                    scaled(each.bands, search.window.height),
                    each.evidence - best.evidence,
                )
        return [by_count[count] for count in sorted(by_count)]
    # Far apart, bands are independent, so the odds follow from their confidence.
    rated = finding.rated[np.argsort(finding.rated.confidence)]
    odds = [
        np.cumsum(
            -np.abs(np.log(np.clip(each.confidence, 1e-6, None) / np.clip(1 - each.confidence, 1e-6, None)))
        )
        for each in (rated, possible)
    ]
    fewer = [(rated.bands[step + 1 :], odds[0][step]) for step in range(min(_STEPS, len(rated.bands) - 1))]
    more = [
        (np.vstack([rated.bands, possible.bands[: step + 1]]), odds[1][step])
        for step in range(min(_STEPS, len(possible.bands)))
    ]
    return fewer[::-1] + more
