"""The search for the likeliest set of bands in one window."""

import numpy as np

from ...core.arrays import Floats
from ..solver.discrepancy.process import LOCAL_DISCREPANCY
from . import moves
from .bands import LOG_HEIGHT, LOG_WIDTH, POSITION, in_order
from .window import Candidate, Window

_BIRTHS, _SPLITS, _REMOVALS = 3, 2, 4  # tried at each step
_PAST_THE_BEST = 4
# Falls of the evidence: in one step, for a band that explains nothing; from the best, after one, or any.
_IDLE, _HOPELESS, _LOST = 6.5, 10.0, 16.0
# The doubt about shapes that could hide a band: where bands are apart, just under its limit; where crowded.
_HIDING = (0.029, 0.01)


class Search:
    """``tried`` holds every distinct set of bands that was fitted with a covariance of its own."""

    def __init__(self, window: Window, signs: tuple[int, ...], fewest: int, most: int) -> None:
        self.window, self._signs, self._fewest, self._most = window, signs, fewest, most
        self.tried: list[Candidate] = []
        self._larger: dict[Candidate, Candidate | None] = {}
        self._offered: set[Candidate] = set()
        self._smaller: dict[Candidate, list[Candidate]] = {}

    @property
    def counts(self) -> tuple[int, int]:
        return self._fewest, self._most

    @property
    def best(self) -> Candidate:
        """The likeliest of those that come nearest to an allowed count."""
        return max(self.tried, key=self._rank)

    def _rank(self, found: Candidate) -> tuple[int, float]:
        count = len(found.bands)
        return -max(self._fewest - count, count - self._most, 0), found.evidence

    def run(self, start: Floats) -> "Search":
        now = self._keep(self.window.refitted(start[:0], None, steps=10))
        if len(start):
            now = self._keep(self.window.warm_started(start))
        for _ in range(6):
            self._descend(self._ascend(now))
            self._offer_to_background(self.best)
            now = self.best
            if now in self._larger and (now in self._smaller or not len(now.bands)):
                break
        return self

    def _ascend(self, now: Candidate) -> Candidate:
        """Add bands until several in a row have brought nothing, since one missing band can mask another."""
        top, hiding = now, _HIDING[self.window.segment.is_crowded]
        while len(now.bands) < len(top.bands) + _PAST_THE_BEST and (larger := self._one_more(now)):
            # A band that explains nothing costs about ten. One that costs less may be one of several needed.
            is_idle = larger.evidence < now.evidence - _IDLE
            could_hide_more = larger.covariance.variances[LOCAL_DISCREPANCY] > hiding**2
            top, now = max(top, larger, key=self._rank), larger
            if (
                len(now.bands) > self._fewest
                and not could_hide_more
                and now.evidence < top.evidence - (_HOPELESS if is_idle else _LOST)
            ):
                break
        return now

    def _descend(self, now: Candidate) -> None:
        while len(now.bands):
            smaller = self._refit(self._removals(now)[0])
            if len(smaller.bands) < len(self.best.bands) and smaller.evidence < now.evidence:
                break
            now = smaller

    def _offer_to_background(self, parent: Candidate) -> None:
        """Beside a broad band the background has shrunk, so a plain removal would not find it ready."""
        if len(parent.bands) and self.window.process.assumed.is_smooth and parent not in self._offered:
            self._offered.add(parent)
            for bands in moves.without_broad(self.window, parent.bands):
                self._refit(self.window.refitted(bands, None, 8))

    def _one_more(self, parent: Candidate) -> Candidate | None:
        if parent not in self._larger:
            bands, starts = parent.bands, []
            if len(bands) <= self._most:
                born = moves.births(self.window, parent, self._signs, _BIRTHS)
                starts = [np.vstack([bands, band]) for _, band in born]
                starts += [moves.split(bands, which) for which in moves.worth_splitting(bands, _SPLITS)]
            rough = self.window.fitted(np.array(starts), parent.covariance, 12, 2) if starts else []
            self._larger[parent] = self._refit(rough[0]) if rough else None
        return self._larger[parent]

    def _removals(self, parent: Candidate) -> list[Candidate]:
        if parent not in self._smaller:
            errors = parent.errors
            weakest = np.argsort(-np.hypot(errors[LOG_HEIGHT], errors[LOG_WIDTH]))[:_REMOVALS]
            starts = np.array([moves.without(parent.bands, gone) for gone in weakest])
            self._smaller[parent] = self.window.fitted(starts, parent.covariance, 10)
        return self._smaller[parent]

    def _refit(self, rough: Candidate) -> Candidate:
        if twin := self._twin(rough):
            return twin
        found = self.window.refitted(rough.bands, rough.covariance.variances)
        if not _is_alike(found.bands, rough.bands) and found.evidence > self.best.evidence - 30:
            found = self.window.refitted(found.bands, found.covariance.variances)
        return self._keep(found)

    def _keep(self, found: Candidate) -> Candidate:
        twin = self._twin(found)
        if twin is not None and twin.evidence > found.evidence - 1:
            return twin
        self.tried = [each for each in self.tried if each is not twin] + [found]
        return found

    def _twin(self, found: Candidate) -> Candidate | None:
        return next((each for each in self.tried if _is_alike(each.bands, found.bands)), None)

    def polish(self) -> None:
        """Size the covariance again, now that the best bands leave far less than their parents did."""
        best = self.best
        self.tried.remove(best)
        self.tried.append(self.window.refitted(best.bands, best.covariance.variances, 5))

    def weigh_removals(self) -> None:
        """Give the doubt about shapes a chance to explain each weak band, as confidence requires."""
        best = self.best
        for rough in self._removals(best)[1:] if len(best.bands) else ():
            if rough.evidence > best.evidence - 30:
                self._refit(rough)


def _is_alike(bands: Floats, others: Floats) -> bool:
    if len(bands) != len(others):
        return False
    apart, widths = np.abs(in_order(bands) - in_order(others)), np.exp(in_order(bands)[:, LOG_WIDTH])
    return bool((apart[:, POSITION] < 0.1 * widths).all() and (apart[:, LOG_WIDTH] < 0.15).all())
