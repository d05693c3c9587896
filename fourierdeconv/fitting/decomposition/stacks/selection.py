"""Choosing among sets of bands for a stack, by the evidence of the hierarchical fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ....core.arrays import Floats, Mask
from ....core.band import Band
from ....core.errors import InputError, collect_warnings
from ....core.model import Baseline, Model
from ....core.progress import Monitor
from ...model.layout import POSITION
from ...stacks.hierarchical.evidence import area_z_scores, log_evidence
from ...stacks.hierarchical.experiment import Experiment
from ...stacks.hierarchical.learning import Learner
from ...stacks.hierarchical.population import typical_model
from ...stacks.hierarchical.sharing import variation
from ..confidence import confidence_from_evidence
from ..options import SearchOptions
from ..outcome import Decomposition, search_bands, weighted_data_of
from ..verdict import SURE
from .proposals import Proposal, apart_in_widths, births, removals, splits

# The deviation of a position among the spectra, in widths, from which the mean smears a band, and from which
# its bands are not even compared with those of a single spectrum.
_SMEARED, _MISLEADING = 0.1, 0.35
_BAND_COST = 6.0  # the log-prior penalty of a band, as in one spectrum's search
_COST_A_SPECTRUM = 1.0  # about what a band gains that only mends a shape; a new one must gain more
_MEASURED, _WELL_MEASURED = 2.0, 4.0  # whole errors from zero; a new band below the first only mends a shape
_CUT_OFF_GROWTH = 1.25  # of the width that a band at the region's end has in the mean
_UNRESOLVED, _STILL = 0.6, 0.04  # in widths: the distance of two bands, and a band's variation
_BROAD, _WIDE = 4.0, 0.1  # times the median width, and a share of the region: what may be background
_TALL = 0.15  # of the tallest band's height
SAME_BAND, _BESIDE = 0.3, 2.0  # in widths
_MOST_WORK = 5e9  # multiplications, which take a few seconds; as much again may go to missing bands
_MOST_REFUSALS = 5  # in a row; proposals come in the order of their promise


@dataclass(frozen=True)
class Candidate:
    learner: Learner
    model: Model
    shifts: Floats
    confidence: Floats

    @staticmethod
    def of(learner: Learner, confidence: Floats) -> "Candidate":
        return Candidate(learner, *typical_model(learner), confidence)

    @property
    def movement(self) -> Floats:
        """The deviation of each well-measured band's position among the spectra, in widths."""
        design, out = self.learner.design, np.zeros(len(self.model.bands))
        places = design.kind == POSITION
        out[design.owner[places]] = (variation(self.learner) / design.usual_scales)[places]
        return out * (area_z_scores(self.learner) > _WELL_MEASURED)

    @property
    def only_mends_a_shape(self) -> Mask:
        """The bands that cannot be measured, or that coincide with another and yet vary.

        So close a pair is credible only as a mixture, in which it explains why one band seemed to change.
        """
        design, bands, varies = self.learner.design, self.model.bands, np.zeros(len(self.model.bands), bool)
        varies[design.owner[design.is_outline & (variation(self.learner) > _STILL * design.usual_scales)]] = (
            True
        )
        apart = np.array([[apart_in_widths(one, other) for other in bands] for one in bands])
        coincides = (apart < _UNRESOLVED).sum(axis=1) > 1
        return (area_z_scores(self.learner) < _MEASURED) | (coincides & varies)

    @property
    def is_smeared(self) -> Mask:
        """The bands that move, or lie beside one that does."""
        bands = self.model.bands
        moving = [bands[at] for at in np.flatnonzero(self.movement > _SMEARED)]
        return np.array([any(apart_in_widths(band, other) < _BESIDE for other in moving) for band in bands])


def bounded_for_stack(model: Model, options: SearchOptions, x: Floats) -> Model:
    """A band that the region cuts off must not widen into a background.

    In a series of differences, a band may point up in some spectra and down in others.
    """

    def bounded(band: Band) -> Band:
        bounds = dict(band.bounds)
        if _is_cut_off(band, x) and "width" not in band.fixed:
            low, high = bounds.get("width", (None, None))
            bounds |= {"width": (low, high or _CUT_OFF_GROWTH * band.width)}
        return replace(band, bounds=({"area": (None, None)} if options.negative else {}) | bounds)

    return replace(model, bands=tuple(map(bounded, model.bands)))


class StackSearch:
    """Greedy model selection, within a budget of work."""

    def __init__(self, whole: Experiment, options: SearchOptions) -> None:
        self._whole, self.options, self.has_moved, self._work = whole, options, False, 0.0
        self.has_changed = False  # whether a band came or went
        self._experiment = whole.condensed(options.tolerance, options.shape_doubt)

    def run(self, model: Model, confidence: Floats) -> Candidate:
        if not model.shape_doubt:
            # Exact shapes told these bands apart, which stand unless the mean has smeared them.
            if self.options.baseline is None and model.baseline.kind == "constant":
                model = replace(model, baseline=Baseline("linear"))  # slopes may cancel in the mean
            exact = Candidate.of(self._ran(self._whole.learner(model)), confidence)
            if not exact.is_smeared.any():
                is_kept = _is_named(model) | (area_z_scores(exact.learner) > _MEASURED)
                return self._without(exact, ~is_kept, self._whole)
            model = _general(model, self.options)
        best = self._less_background(self._pruned(model, confidence))
        if (is_smeared := best.is_smeared).any():
            self.has_moved, is_misled = True, best.movement.max() > _MISLEADING
            best = replace(best, confidence=np.where(is_smeared, np.nan, best.confidence))
            if is_misled:
                tolerances = self.options.tolerance, self.options.shape_doubt
                self._experiment = self._whole.condensed(*tolerances, is_smeared=True)
            other = self._from_single_spectra(best, is_misled)
            if other and (is_misled or self._gain(other, best, wary=True) > 0):
                best = other
            elif is_misled:  # proposals are compared on the new bins
                best = Candidate.of(self._learnt(best.model, best.shifts), best.confidence)
        refused: list[Proposal] = []
        in_a_row = 0
        while self.options.count is None and self._work < 2 * _MOST_WORK and in_a_row < _MOST_REFUSALS:
            fresh = [
                each for each in self._proposals(best) if not any(_is_same(each, other) for other in refused)
            ]
            if not fresh:
                break
            proposal = max(fresh, key=lambda each: each.promise)
            best, is_taken = self._tried(proposal, best)
            self.has_changed |= is_taken
            in_a_row = 0 if is_taken else in_a_row + 1
            refused.append(proposal)
        # A band of unknown confidence, which no proposal has doubted, stands by its own error.
        by_error = confidence_from_evidence(area_z_scores(best.learner) ** 2 / 2 - _BAND_COST)
        return replace(best, confidence=np.where(np.isnan(best.confidence), by_error, best.confidence))

    def shifts_for(self, other: Experiment, best: Candidate) -> Floats | None:
        """The shifts to start another sample from; None where they must be sought again."""
        if not self.has_moved:
            return np.zeros((len(other.places), len(best.model.bands)))
        return best.shifts if np.array_equal(other.places, self._whole.places) else None

    def _pruned(self, model: Model, confidence: Floats) -> Candidate:
        """Without the bands that the stack cannot measure, if they were doubtful or are cut off."""
        found = Candidate.of(self._learnt(model), confidence)
        bands, z_scores = found.model.bands, area_z_scores(found.learner)
        is_gone = (confidence < SURE) | np.array([_is_cut_off(band, self._whole.x) for band in bands])
        is_gone &= (z_scores < _MEASURED) & ~_is_named(model)
        for at in np.argsort(-z_scores):  # of two that hide each other, the clearer stays
            is_gone[at] &= not any(
                is_gone[other] and other != at and apart_in_widths(bands[at], band) < 1
                for other, band in enumerate(bands)
            )
        return self._without(found, is_gone, self._experiment)

    def _less_background(self, best: Candidate) -> Candidate:
        """Without the very broad bands, if the background can take their place."""
        widths = np.array([band.width for band in best.model.bands])
        is_broad = (widths > _BROAD * np.median(widths)) & (widths > _WIDE * np.ptp(self._whole.x))
        is_broad &= ~_is_named(best.model) & (best.model.baseline.kind == "smooth")
        other = self._without(best, is_broad, self._experiment)
        return other if other is not best and self._gain(other, best, wary=True) > 0 else best

    def _without(self, found: Candidate, is_gone: Mask, experiment: Experiment) -> Candidate:
        if is_gone.all() or not is_gone.any() or self.options.count:
            return found
        self.has_changed = True
        fewer = found.model.without(*np.flatnonzero(is_gone).tolist())
        learner = self._ran(experiment.learner(fewer, found.shifts[:, ~is_gone]))
        return Candidate.of(learner, found.confidence[~is_gone])

    def _learnt(self, model: Model, shifts: Floats | None = None) -> Learner:
        return self._ran(self._experiment.learner(model, shifts))

    def _ran(self, learner: Learner, *, reweigh: bool = True) -> Learner:
        before, design = learner.steps, learner.design
        learner.run(roughly=True, reweigh=reweigh)
        a_step = learner.spectra.values.size * design.size * (design.size + design.correction_count)
        self._work += (learner.steps - before) * a_step
        return learner

    def _gain(self, other: Candidate, best: Candidate, *, wary: bool = False) -> float:
        """The log Bayes factor, under the weights of the one that leaves less unexplained."""
        finer, coarser = sorted(
            (other.learner, best.learner), key=lambda each: -np.log(each.weights[each.weights > 0]).sum()
        )
        difference = log_evidence(finer) - log_evidence(self._ran(coarser.weighted_as(finer), reweigh=False))
        extra = len(other.model.bands) - len(best.model.bands)
        cost = _BAND_COST + _COST_A_SPECTRUM * len(finer.spectra) / finer.design_effect * (extra > 0 or wary)
        return (difference if finer is other.learner else -difference) - cost * extra

    def _from_single_spectra(self, best: Candidate, is_misled: bool) -> Candidate | None:
        """With the bands of the spectrum that has all of them most clearly.

        Bands that move far may coincide just there, so the first and the last spectrum are then asked too.
        """
        shares = np.abs(best.learner.sizes()) / np.sqrt(best.learner.levels)[:, None]
        widths = np.array([band.width for band in best.model.bands])
        shares = shares[:, widths <= 2 * np.median(widths)]  # fluorescence must not pass for clear bands
        clearest = int(np.log(shares / (shares.max(axis=0) + 1e-300) + 0.1).sum(axis=1).argmax())
        places = dict.fromkeys([clearest, 0, len(shares) - 1] if is_misled else [clearest])
        if not (outcomes := [each for each in map(self._searched, places) if each and each.model.bands]):
            return None
        outcome = max(outcomes, key=_clarity)
        model = bounded_for_stack(outcome.model, self.options, self._whole.x)
        return self._pruned(replace(model, exclude=best.model.exclude), outcome.confidence)

    def _searched(self, at: int) -> Decomposition | None:
        request, spectra = self._whole.request, self._whole.spectra
        row = np.full((2, len(request.data.x)), np.nan)
        row[:, request.extent.span] = spectra.values[at], spectra.weights[at]
        self._whole.check()
        try:
            with collect_warnings():
                data = weighted_data_of(request, *row)
                return search_bands(request, data, self.options, lambda _: Monitor(0), "never")
        except InputError:  # all of it may be saturated
            return None

    def _proposals(self, best: Candidate) -> Iterator[Proposal]:
        may_grow = len(best.model.bands) < self.options.max_bands
        if may_grow:
            yield from births(best.learner, best.model, self.options.signs)
        if self._work < _MOST_WORK:
            yield from removals(best.learner, best.model, best.confidence >= SURE)
            yield from splits(best.learner, best.model) if may_grow else ()

    def _tried(self, proposal: Proposal, best: Candidate) -> tuple[Candidate, bool]:
        sources = proposal.sources
        shifts = np.column_stack([best.shifts, np.median(best.shifts, axis=1)])[:, sources]
        other = Candidate.of(
            self._learnt(bounded_for_stack(proposal.model, self.options, self._whole.x), shifts),
            np.append(best.confidence, 0)[sources],
        )
        gain = self._gain(other, best)
        confidence = confidence_from_evidence(np.array(abs(gain)))
        if len(sources) > len(best.confidence) and gain > 0:
            is_new = (sources < 0) | (np.bincount(sources + 1)[sources + 1] > 1)
            if other.only_mends_a_shape[is_new].any():
                return best, False
            return replace(other, confidence=np.where(is_new, confidence, other.confidence)), True
        if len(sources) < len(best.confidence) and gain <= 0:
            is_kept = ~np.isin(np.arange(len(best.confidence)), sources)
            return replace(
                best, confidence=np.where(is_kept, np.fmax(confidence, best.confidence), best.confidence)
            ), False
        return (other, True) if gain > 0 else (best, False)


def _is_cut_off(band: Band, x: Floats) -> bool:
    return bool(min(band.position - x[0], x[-1] - band.position) < band.width / 2)


def _is_named(model: Model) -> Mask:
    return np.array([bool(band.name) for band in model.bands])


def _clarity(outcome: Decomposition) -> tuple[int, float]:
    """How many tall bands are sure, and how well apart. Low ones do not count, lest a spike decide."""
    bands = outcome.model.bands
    heights = np.array([abs(band.area) / band.width for band in bands])
    tall = np.flatnonzero((outcome.confidence >= SURE) & (heights > _TALL * heights.max()))
    return len(tall), min(
        [_BESIDE, *(apart_in_widths(bands[one], bands[other]) for one, other in pairwise(tall))]
    )


def _general(model: Model, options: SearchOptions) -> Model:
    """With the shape, the baseline and the doubt that a search starts with."""
    bands = tuple(band if options.shape else band.with_shape("skewed") for band in model.bands)
    return replace(
        model, bands=bands, baseline=options.baseline or Baseline("smooth"), shape_doubt=options.shape_doubt
    )


def _is_same(one: Proposal, other: Proposal) -> bool:
    def kind(each: Proposal) -> tuple[bool, bool]:
        return -1 in each.sources, len(set(each.sources.tolist())) < len(each.sources)

    return kind(one) == kind(other) and apart_in_widths(one.about, other.about) < SAME_BAND
