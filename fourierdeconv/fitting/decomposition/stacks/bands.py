"""From the bands of a stack's mean to those of its spectra, by the evidence of the hierarchical fit.

The mean smears a band that moves into several. It hides one that few spectra have, and two that only a change
of their ratio tells apart.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....core.band_names import place_of
from ....core.diagnostics import Diagnostic
from ...stacks.hierarchical.experiment import Experiment
from ...stacks.hierarchical.learning import Learner
from ...stacks.hierarchical.sampling import Pool
from ...stacks.hierarchical.sharing import sharing_of
from ...stacks.shared_names import checked_shared
from ..confidence import RARE_BAND_CONFIDENCE
from ..options import SearchOptions
from ..outcome import Decomposition
from ..verdict import SURE
from .proposals import apart_in_widths
from .rare import RareBand, rare_bands
from .sample import Sample
from .selection import SAME_BAND, StackSearch, bounded_for_stack
from .simplest import simplest


@dataclass(frozen=True)
class StackBands:
    """The ``learner`` has fitted the ``outcome``'s model. One spectrum needs none."""

    outcome: Decomposition
    learner: Learner | None
    remarks: list[Diagnostic]


def for_stack(
    sample: Sample,
    options: SearchOptions,
    outcome: Decomposition,
    shared: Sequence[str] | None,
    check: Callable[[], None],
) -> StackBands:
    """``outcome`` is that of the mean. ``check`` may raise to stop the work."""
    outcome, rare = _with_rare_bands(sample, options, outcome, check)
    loaded = sample.loaded
    remarks = [Diagnostic("spikes_in_fits", count=loaded.spiked, total=len(loaded.values))] * bool(
        loaded.spiked
    )
    request = sample.request.with_model(bounded_for_stack(outcome.model, options, sample.request.x))
    pool = Pool.of(request, loaded.values, loaded.weights)
    if not outcome.model.bands or len(pool.spectra) < 2:
        return StackBands(outcome, None, remarks)
    search = StackSearch(Experiment(request, pool, check), options)
    best = search.run(request.model, outcome.confidence)
    request = request.with_model(
        simplest(best.model, best.learner, options) if best.model.shape_doubt else best.model
    )
    experiment = Experiment(request, pool, check)  # anew, since the sample suits the size of the model
    names = None if shared is None else checked_shared(request.layout, shared)
    learner = experiment.learnt(search.shifts_for(experiment, best), names)

    still = [
        band for band, is_smeared in zip(best.model.bands, best.is_smeared, strict=True) if not is_smeared
    ]
    for each in rare[::-1]:
        if any(apart_in_widths(each.band, band) < SAME_BAND for band in still):
            remarks.insert(0, Diagnostic("rare_band", place=place_of(each.band), percent=100 * each.share))
    possible = [
        each for each in outcome.possible if all(apart_in_widths(each[0], band) > 1 for band in still)
    ]
    if search.has_moved:
        outcome = replace(outcome, alternatives=[], fringes=[], possible=[])
    elif search.has_changed:
        outcome = replace(outcome, alternatives=[], possible=possible)
    outcome = replace(outcome, model=request.model, confidence=best.confidence)
    return StackBands(outcome, learner, [sharing_of(learner, request.data.unit), *remarks])


def _with_rare_bands(
    sample: Sample, options: SearchOptions, outcome: Decomposition, check: Callable[[], None]
) -> tuple[Decomposition, list[RareBand]]:
    rows, added = list(zip(outcome.model.bands, outcome.confidence.tolist(), strict=True)), []
    known = replace(outcome.model, bands=tuple(band for band, chance in rows if chance >= SURE))
    for rare in rare_bands(sample, known, options.signs, check) if options.count is None else ():
        others = [
            row
            for row in rows
            if row[1] >= SURE or row[0].name or apart_in_widths(row[0], rare.band) > 2 * SAME_BAND
        ]
        if len(others) < options.max_bands and all(
            apart_in_widths(band, rare.band) > SAME_BAND for band, _ in others
        ):
            rows = sorted([*others, (rare.band, RARE_BAND_CONFIDENCE)], key=lambda row: row[0].position)
            added.append(rare)
    model = replace(outcome.model, bands=tuple(band for band, _ in rows))
    return replace(outcome, model=model, confidence=np.array([chance for _, chance in rows])), added
