"""Doubts that lie outside the evidence, and the models that came next."""

import numpy as np

from ...core.arrays import Floats, Mask
from ..solver.discrepancy.segments import WeightedData
from .bands import (
    LOG_HEIGHT,
    LOG_WIDTH,
    scaled,
    to_estimates,
)
from .finding import Finding, RatedBands

_STEPS = 3  # runner-up models on either side of the best count
_FRINGE_HEIGHT, _FRINGE_SLACK, _FEWEST_FRINGES = 0.1, 0.15, 5  # parts of the tallest band and of the spacing


def is_suspect(rows: Floats, data: WeightedData) -> Mask:
    """Bands whose top was not measured, and those that are far narrower than the rest, like a spike."""
    bands = to_estimates(rows)
    if not len(rows):
        return np.zeros(0, dtype=bool)
    steps = np.interp(bands.positions, data.x, np.gradient(data.x))
    is_spike = (bands.widths < 2.5 * steps) & (bands.widths < 0.45 * np.median(bands.widths))
    return is_spike | (np.interp(bands.positions, data.x, data.weights > 0) < 0.5)


def is_fringe(rows: Floats) -> Mask:
    """Low bands of one height that follow each other evenly and closely, as a thin film's fringes do."""
    bands, found = to_estimates(rows), np.zeros(len(rows), dtype=bool)
    width, height = bands.widths, np.abs(bands.heights)
    spacings = bands.positions - bands.positions[:, None]
    # Of bands that overlap, less stands out as a wave.
    waves = height * np.clip(spacings / width - 0.7, 0.3, 1)
    is_next = (spacings > 0.85 * width) & (spacings < 2.4 * width)
    is_next &= waves < _FRINGE_HEIGHT * height.max(initial=0)
    for first, second in np.argwhere(is_next):
        chain, step = [first], spacings[first, second]
        is_alike = np.abs(np.log(height / height[first])) < 0.5
        while (
            fits := is_alike & is_next[chain[-1]] & (abs(spacings[chain[-1]] / step - 1) < _FRINGE_SLACK)
        ).any():
            chain.append(fits.argmax())
        found[chain] |= len(chain) >= _FEWEST_FRINGES
    return found


def chance_beyond_drift(rows: Floats, data: WeightedData) -> Floats:
    """The chance that each band is not the slow wander that a smoothed noise has."""
    if not data.has_drift:
        return np.ones(len(rows))
    points = np.exp(rows[:, LOG_WIDTH]) / np.median(np.diff(data.x))
    score = np.exp(rows[:, LOG_HEIGHT]) * np.sqrt(0.6 * points) / data.whole_noise.level
    return 1 / (1 + np.exp(np.minimum(1.5 * (4.5 - score), 50)))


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
