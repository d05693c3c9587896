"""What a profile might be: the likeliest entries, and pairs of entries."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Integers, Mask
from .measures import NO_ENTRY, TINY, Choices, measured_fit, moved
from .profiles import Profiles, patterns_of
from .references import References

_SHIFTS = np.arange(-3.0, 4.0)  # errors of the axis that are tried, in grid points
_SHIFT_COST = 0.004  # of the correlation, per squared point
_LEAST_OVERLAP = 25  # grid points
_SUBSTANCES, _ENTRIES_EACH = 8, 3  # that are looked at closely
_FIRST_PARTS, _PARTNERS = 3, 3  # of pairs
_LEAST_PART = 0.03  # the height of a pair's weaker part, relative to the stronger


@dataclass(frozen=True)
class Hypotheses(Choices):
    """The choices, each with its correlation and its row of ``MEASURES``."""

    correlation: Floats
    measures: Floats


class Search:
    """Compares profiles of one range with the references, or with those that are ``allowed``."""

    def __init__(self, references: References, profiles: Profiles, allowed: Mask | None = None) -> None:
        self.references, self.profiles = references, profiles
        self._range = slice(profiles.first, profiles.last)
        self._measured = profiles.measured.astype(np.float32)
        self._patterns = references.patterns[:, self._range]
        self._energy = np.einsum("eg,eg->e", self._patterns, self._patterns)
        gaps = self._patterns[:, ~profiles.measured[self._range]]
        self._energy = (self._energy - np.einsum("eg,eg->e", gaps, gaps)).clip(TINY)
        overlap = np.minimum(references.last, profiles.last) - np.maximum(references.first, profiles.first)
        self._usable = (overlap >= _LEAST_OVERLAP) & (True if allowed is None else allowed)
        self._entry_covered = self._energy / (references.energy + TINY)
        self._counts = np.bincount(references.substance, self._usable)

    def hypotheses(self, row: int) -> Hypotheses | None:
        """None if the profile has no bands, or no entry has any in its range."""
        if not self.profiles.has_bands(row):
            return None
        references = self.references
        profile = (self.profiles.values[row] / self.profiles.values[row].max()).astype(np.float32)
        pattern = patterns_of(profile, references.treatment) * self._measured
        shifted = moved(np.tile(pattern, (len(_SHIFTS), 1)), -_SHIFTS)[:, self._range]
        summed = np.r_[0, np.cumsum(pattern**2, dtype=float)]
        shift, correlation = _best_shift(
            self._patterns @ shifted.T / np.sqrt(self._energy * summed[-1])[:, None]
        )
        # Between the correlation over the common range and that over the sample's whole range.
        within = ((summed[references.last] - summed[references.first]) / summed[-1]).clip(TINY)
        singles = self._best(
            correlation / within**0.25 * self._entry_covered**0.1, _SUBSTANCES, _ENTRIES_EACH
        )
        if not len(singles):
            return None
        firsts = singles[np.sort(np.unique(references.substance[singles], return_index=True)[1])]
        pairs = self._pairs(firsts[:_FIRST_PARTS], correlation)
        entry = np.r_[np.column_stack([singles, np.full(len(singles), NO_ENTRY)]), pairs[:, :2].astype(int)]
        choices = Choices(entry, shift[entry], np.r_[np.tile([1.0, 0.0], (len(singles), 1)), pairs[:, 2:4]])
        known = {
            "clarity": np.log(min(self.profiles.clarity(row), 100) / 100),
            "faintness": max(20 / self.profiles.clarity(row) - 1, 0),
            "entry covered": np.log(self._entry_covered[choices.both].min(axis=1) + 0.01),
            "entries": np.log(self._counts[references.substance[choices.both]]).mean(axis=1),
            "pair likeness": np.r_[np.zeros(len(singles)), pairs[:, 4]],
        }
        fit = measured_fit(references, choices, profile, pattern, self._measured, known)
        return Hypotheses(choices.entry, choices.shift, choices.amount, *fit)

    def _best(self, rank: Floats, substances: int, each: int) -> Integers:
        """The leading entries of the leading substances, best first."""
        usable = np.flatnonzero(self._usable & (rank > 0))
        order = usable[np.argsort(-rank[usable])]
        taken: dict[int, int] = {}
        best = []
        for entry, substance in zip(order.tolist(), self.references.substance[order].tolist(), strict=True):
            if substance not in taken and len(taken) == substances:
                break
            taken[substance] = taken.get(substance, 0) + 1
            if taken[substance] <= each:
                best.append(entry)
        return np.array(best, int)

    def _pairs(self, firsts: Integers, correlation: Floats) -> Floats:
        """Rows of two entries, their amounts and their likeness: one for each pair of substances.

        Each first part gets its best partners. The best of those then get theirs, since the entry that is
        most like a mixture need not be in it.
        """
        found = self._partners(firsts, correlation)
        leaders = [int(row[2]) for row in sorted(found, reverse=True) if row[2] not in firsts]
        found += self._partners(np.array([*dict.fromkeys(leaders)][:2], int), correlation)
        pairs: dict[frozenset[int], list[float]] = {}
        for _, *row in sorted(found, reverse=True):
            pairs.setdefault(frozenset(self.references.substance[[int(row[0]), int(row[1])]].tolist()), row)
        return np.array(list(pairs.values())).reshape(-1, 5)

    def _partners(self, firsts: Integers, correlation: Floats) -> list[list[float]]:
        """By partial correlation with what each first part leaves over. Rows begin with the fit of both."""
        references, norm = self.references, np.sqrt(self._energy)
        own = self._patterns[firsts] * self._measured[self._range]
        likenesses = (self._patterns @ own.T / (norm[:, None] * norm[firsts])).clip(-0.99, 0.99)
        found = []
        for one, likeness in zip(firsts, likenesses.T, strict=True):
            gain = (correlation - correlation[one] * likeness) / np.sqrt(1 - likeness**2)
            is_other = references.substance != references.substance[one]
            for two in self._best(gain * is_other * self._entry_covered**0.2, _PARTNERS, 1):
                weights = correlation[[one, two]] - correlation[[two, one]] * likeness[two]
                amount = (weights.clip(TINY) / norm[[one, two]]) ** (1 / references.treatment.power)
                amount = (amount / amount.max()).clip(_LEAST_PART)
                found.append([correlation[one] ** 2 + gain[two] ** 2, one, two, *amount, likeness[two]])
        return found


def _best_shift(correlations: Floats) -> tuple[Floats, Floats]:
    """For each row, the vertex of the parabola through the best of the shifts and its neighbours."""
    costly = correlations * (1 - _SHIFT_COST * _SHIFTS**2)
    at, rows = costly.argmax(axis=1).clip(1, len(_SHIFTS) - 2), np.arange(len(costly))
    before, here, after = (costly[rows, at + step] for step in (-1, 0, 1))
    slope, bend = (after - before) / 2, (2 * here - before - after).clip(TINY)
    offset = (slope / bend).clip(-1, 1)
    return _SHIFTS[at] + offset, here + slope * offset - bend * offset**2 / 2
