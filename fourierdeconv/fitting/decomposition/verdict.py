"""What is sure about a decomposition and what is not."""

from collections.abc import Sequence

import numpy as np

from ...core.band import Band, shape_of
from ...core.band_names import place_of
from ...core.diagnostics import Diagnostic
from .outcome import Decomposition

SURE = 0.9
_WORTH_NAMING = 0.08
_NOTABLE_MISFIT = 0.03  # of the height


def possible_bands(outcome: Decomposition) -> list[tuple[Band, float]]:
    """Those outside the model that are worth naming, each with its confidence."""
    return [(band, chance) for band, chance in outcome.possible if chance > _WORTH_NAMING]


def verdict_of(outcome: Decomposition, bands: Sequence[Band], unit: str, misfit: float) -> list[Diagnostic]:
    """``bands`` are as fitted, and ``misfit`` is the largest one beyond noise, as a part of the height."""
    verdict = [_what_was_found(outcome, bands) if bands else Diagnostic("no_band")]
    if doubtful := [bands[at] for at in np.argsort(outcome.confidence) if outcome.confidence[at] < SURE]:
        verdict.append(Diagnostic("doubtful_bands", places=[*map(place_of, doubtful)]))
    if possible := [place_of(band) for band, _ in possible_bands(outcome)]:
        verdict.append(Diagnostic("possible_bands", places=possible, beside_others=bool(bands)))
    if fringes := outcome.fringes:
        verdict.append(
            Diagnostic("fringe_bands", count=len(fringes), low=min(fringes), high=max(fringes), unit=unit)
        )
    if outcome.unneeded:
        verdict.append(Diagnostic("unneeded_start", places=[*map(place_of, outcome.unneeded)]))
    if misfit > _NOTABLE_MISFIT:
        verdict.append(Diagnostic("shapes_misfit", percent=100 * misfit))
    if outcome.left_out:
        verdict.append(Diagnostic("ranges_left_out", ranges=outcome.left_out, unit=unit))
    return verdict


def _what_was_found(outcome: Decomposition, bands: Sequence[Band]) -> Diagnostic:
    return Diagnostic(
        "bands_found",
        count=len(bands),
        sure=(outcome.confidence >= SURE).sum(),
        shape=shape_of(bands[0]).words,
        background=outcome.model.baseline.kind,
    )
