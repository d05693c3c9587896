"""Stepwise selection of the bands in one window: forward and backward, by the Bayesian evidence."""

import numpy as np

from ...core.arrays import Floats
from ..solver.discrepancy.process import LOCAL_DISCREPANCY
from . import moves
from .bands import LOG_HEIGHT, LOG_WIDTH, POSITION, in_order
from .window import Candidate, Window

# The moves tried at each step. Each costs a fit, so only the most promising are made.
_BIRTHS = 3
_SPLITS = 2
_REMOVALS = 4
_PAST_THE_BEST = 4  # bands added beyond the best count, since one missing band can mask another
# Falls of the log evidence.
_IDLE = 6.5  # in one step; a band that costs more than this explains nothing
_HOPELESS = 10.0  # from the best model, at which adding stops after such a band
_LOST = 16.0  # from the best model, at which it stops after any band
# The model discrepancy that could hide a band: just under its limit where bands are apart; less if crowded.
_HIDING = (0.029, 0.01)
_OUT_OF_REACH = 30  # a model this far below the best log evidence is not worth a refit
_MOST_SWEEPS = 6  # forward and backward; this only bounds the work
_TWIN_POSITION = 0.1  # in widths; two fits whose bands all lie closer than this,
_TWIN_LOG_WIDTH = 0.15  # and whose log widths do too, count as one model


class Search:
    """``tried`` holds every distinct set of bands that was fitted with a covariance of its own."""

    def __init__(self, window: Window, signs: tuple[int, ...], fewest: int, most: int) -> None:
        self.window, self._signs, self._fewest, self._most = window, signs, fewest, most
        self.tried: list[Candidate] = []
        self._larger: dict[Candidate, Candidate | None] = {}
        self._tried_as_background: set[Candidate] = set()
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
        """Alternate forward selection and backward elimination until the best model stays the same."""
        now = self._keep(self.window.refitted(start[:0], None, steps=10))
        if len(start):
            now = self._keep(self.window.warm_started(start))
        for _ in range(_MOST_SWEEPS):
            self._backward(self._forward(now))
            self._try_as_background(self.best)
            now = self.best
            if now in self._larger and (now in self._smaller or not len(now.bands)):
                break
        return self

    def _forward(self, now: Candidate) -> Candidate:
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

    def _backward(self, now: Candidate) -> None:
        while len(now.bands):
            smaller = self._refit(self._removals(now)[0])
            if len(smaller.bands) < len(self.best.bands) and smaller.evidence < now.evidence:
                break
            now = smaller

    def _try_as_background(self, parent: Candidate) -> None:
        """Beside a broad band the background has shrunk, so a plain removal would not find it ready."""
        if (
            len(parent.bands)
            and self.window.process.assumed.is_smooth
            and parent not in self._tried_as_background
        ):
            self._tried_as_background.add(parent)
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
        if not _is_alike(found.bands, rough.bands) and found.evidence > self.best.evidence - _OUT_OF_REACH:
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
        """Update the variance components, now that the best bands leave far less than their parents did."""
        best = self.best
        self.tried.remove(best)
        self.tried.append(self.window.refitted(best.bands, best.covariance.variances, 5))

    def refit_removals(self) -> None:
        """Give model discrepancy a chance to explain each weak band, as confidence requires."""
        best = self.best
        for rough in self._removals(best)[1:] if len(best.bands) else ():
            if rough.evidence > best.evidence - _OUT_OF_REACH:
                self._refit(rough)


def _is_alike(bands: Floats, others: Floats) -> bool:
    if len(bands) != len(others):
        return False
    apart, widths = np.abs(in_order(bands) - in_order(others)), np.exp(in_order(bands)[:, LOG_WIDTH])
    return bool(
        (apart[:, POSITION] < _TWIN_POSITION * widths).all() and (apart[:, LOG_WIDTH] < _TWIN_LOG_WIDTH).all()
    )
