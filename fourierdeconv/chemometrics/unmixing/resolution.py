"""Multivariate curve resolution by alternating least squares (Tauler, 1995), with non-negative factors."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.progress import Monitor
from ..patterns import Patterns
from .nonnegative import nonnegative

_MOST_ROUNDS = 200
_SETTLED = 1e-5  # the part of the sum of squares by which a round must still lower it
_NEGATIVE = 0.03  # of the highest value: where the data go lower, the components may be negative
_DIFFERENCES = 0.3  # data that go so low are differences or derivatives, which may be negative anywhere
# Added to a signal before it is normalized, as a part of the largest, so that noise cannot look pure.
_OFFSET = 0.05
_ABSENT = 0.03  # the share of a spectrum, or of a point, below which a component counts as absent from it
_AS_GOOD = 1.1  # sums of squares within this factor do not tell two solutions apart


@dataclass(frozen=True)
class Resolution:
    """``rows`` is about ``amounts @ spectra``. Spectra may be negative at the points that are ``signed``."""

    amounts: Floats
    spectra: Floats
    signed: Mask
    rss: float

    @property
    def sparseness(self) -> float:
        """How often a component is absent from a spectrum, plus how often it is from a point."""
        of_rows = self.amounts * np.linalg.norm(self.spectra, axis=1)
        of_points = np.abs(self.spectra.T) * np.linalg.norm(self.amounts, axis=0)
        return _absences(of_rows) + _absences(of_points)


def _absences(parts: Floats) -> float:
    totals = parts.sum(axis=1)
    return float(np.average((parts < _ABSENT * totals[:, None]).mean(axis=1), weights=totals + 1e-300))


def resolutions(patterns: Patterns, count: int, monitor: Monitor) -> list[Resolution]:
    """Those that fit about equally well, the sparsest first.

    One starts from the purest spectra, which is right if each component is somewhere alone. The other starts
    from the purest points of the axis, which is right if each has a band of its own.
    """
    scores, directions = patterns.scores[:, :count], patterns.directions[:count]
    main = patterns.main(count)
    lowest, highest = main.min(axis=0), main.max(axis=0)
    depth = -lowest / max(highest.max(), -lowest.min())
    signed = (depth > _NEGATIVE) | (depth.max() > _DIFFERENCES)
    starts = [main[_purest(scores)]]
    if (~signed).sum() >= count > 1:
        pure = np.flatnonzero(~signed)[_purest((directions.T * patterns.sizes[:count])[~signed])]
        starts.append(np.linalg.lstsq(main[:, pure], scores)[0] @ directions)
    # Beyond the patterns there is only noise, which adds the same to every sum of squares.
    beyond = float(np.sum(patterns.sizes[len(patterns.directions) :] ** 2))
    found = [_alternate(patterns, beyond, start, signed, monitor) for start in starts]
    least = min(each.rss for each in found) + 1e-8 * patterns.sizes[0] ** 2
    return sorted((each for each in found if each.rss <= _AS_GOOD * least), key=lambda each: -each.sparseness)


def _purest(scores: Floats) -> Integers:
    """The rows that span the others best, by successive projections (Araújo and others, 2001)."""
    signal = np.abs(scores[:, :1])
    rest, chosen = scores / (signal + _OFFSET * signal.max()), []
    for _ in range(scores.shape[1]):
        lengths = np.einsum("ij,ij->i", rest, rest)
        chosen.append(best := int(lengths.argmax()))
        rest = rest - np.outer(rest @ rest[best], rest[best]) / max(lengths[best], 1e-300)
    return np.array(chosen)


def _alternate(
    patterns: Patterns, beyond: float, start: Floats, signed: Mask, monitor: Monitor
) -> Resolution:
    """Each round starts from the last spectra carried on in their direction (Ang and Gillis, 2019)."""
    scores, directions = patterns.scores, patterns.directions
    total = float(np.sum(scores**2)) + beyond
    best = Resolution(np.ones((len(scores), len(start))), start, signed, np.inf)
    trial, run = start, 0
    for _ in range(_MOST_ROUNDS):
        monitor.check()
        trial = np.where(signed, trial, np.maximum(trial, 0))
        amounts = nonnegative(trial @ trial.T, scores @ (directions @ trial.T), best.amounts > 0)
        gram, products = amounts.T @ amounts, directions.T @ (scores.T @ amounts)
        spectra = nonnegative(gram, products, trial.T > 0).T
        if signed.any():
            spectra[:, signed] = np.linalg.pinv(gram, hermitian=True) @ products[signed].T
        rss = max(total + float(np.sum(spectra.T * (spectra.T @ gram - 2 * products))), 0)
        if rss > best.rss and run > 1:  # it overshot
            trial, run = best.spectra, 0
            continue
        is_settled = best.rss - rss <= _SETTLED * rss + 1e-11 * total and (run > 3 or rss >= best.rss)
        trial, run = spectra + run / (run + 3) * (spectra - best.spectra), run + 1
        best = Resolution(amounts, spectra, signed, rss)
        if is_settled:
            break
    return best
