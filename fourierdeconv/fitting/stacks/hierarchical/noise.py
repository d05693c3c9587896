"""How much each point of each spectrum counts.

Noise that is correlated, and changes of shape that no parameter follows, are treated as the white noise that
is as strong on the scale of the bands. Smooth probes of the residual measure that strength.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ....core.arrays import Floats
from ...solver.discrepancy.bins import local_scale
from ...solver.losses import HUBER_BEND
from .design import Evaluated
from .spectra import Spectra

OWN, SHOT, DISCREPANCY, RIPPLE, CAUTION = range(5)
# Overlapping bands count as if their shapes changed by this share between spectra, lest they trade area.
_CAUTION = 0.003
_REACH = 3.5  # times a band's width; so far its misfit reaches, since wings are known no better than tops
_FIRST_RIPPLE = 1e-4  # of a spectrum's height
_DISCREPANCY_LENGTH = 0.5  # in widths; over so much a change of shape is correlated
_PROBE_SIZE, _PROBE_SPACING = 0.2, 2.5  # a probe's standard deviation in widths, and their distance in those
_FEWEST_PROBES = 30  # a broad band must not hide narrower misfit
_QUIETEST = 1e-5  # of a spectrum's height; below it, rounding would show in the equations
_WILD = 25.0  # a squared second difference over the median one; beyond it lies a spike, and no noise
_ON_A_BAND = 0.1  # of a spectrum's height
_MEDIAN_SQUARE = 0.455  # of a standard normal variable
_LEAST_COUNTS = 0.05  # keeps nearly empty points from getting all the weight
_SHARE_MARGIN = 2.0  # since what is repeated may lie elsewhere than the bands
_LEAST_INDEPENDENT = 0.02  # a share of the variance; spectra that were entered twice would give none
_FASTEST_CHANGE = 5.0  # of a factor in one update


@dataclass(frozen=True)
class NoiseModel:
    """The variance is a sum of terms, each with one of the ``factors`` that all spectra share.

    They are a spectrum's own level of noise, shot noise, a discrepancy in proportion to the bands, and ripple
    in proportion to the whole spectrum. Caution enters the weights, but is not real and so enters no error.
    It includes the tolerances: the discrepancy and the ripple that are of no concern in a search for bands.
    """

    stated: float | None = None
    loss: str = "squares"
    shape_tolerance: float = 0.0
    ripple_tolerance: float = 0.0
    factors: Floats = field(
        default_factory=lambda: np.array([1, 0, _CAUTION**2, _FIRST_RIPPLE**2, _CAUTION**2])
    )

    @property
    def is_known(self) -> bool:
        return self.stated is not None or self.loss == "poisson"

    def terms(self, x: Floats, spectra: Spectra, evaluated: Evaluated, levels: Floats) -> Floats:
        """(terms, spectra, points). ``levels`` are the spectra's own variances."""
        used, curve, bands = spectra.weights > 0, evaluated.curve, evaluated.bands
        out, relative = (
            np.empty((len(self.factors), *curve.shape)),
            np.where(used, spectra.weights, 1.0) ** -2,
        )
        out[OWN] = np.maximum(curve, _LEAST_COUNTS) if self.loss == "poisson" else levels[:, None]
        out[SHOT] = np.maximum(curve - curve.min(axis=1, where=used, initial=np.inf, keepdims=True), 0)
        out[: SHOT + 1] *= relative
        # A misfit that is correlated over n points weighs as much as white noise of n times its variance.
        steps = np.gradient(x) / used.mean(axis=1, keepdims=True)
        lengths = np.maximum(_DISCREPANCY_LENGTH * evaluated.widths, steps.min(axis=1, keepdims=True))[
            :, None
        ]
        tops = bands.max(axis=2, keepdims=True) + np.finfo(float).tiny
        reach = _REACH**1.5 * bands / ((_REACH**2 - 1) * (bands / tops) + 1)
        of_bands = bands.sum(axis=1) * (lengths @ bands)[:, 0] / steps
        out[DISCREPANCY] = reach.sum(axis=1) * (lengths @ reach)[:, 0] / steps
        out[RIPPLE] = spectra.heights[:, None] ** 2 * np.median(lengths, axis=2) / steps
        out[CAUTION] = np.maximum(of_bands - (lengths @ bands**2)[:, 0] / steps, 0)
        tolerated = self.shape_tolerance**2 * out[DISCREPANCY] + self.ripple_tolerance**2 * out[RIPPLE]
        out *= self.factors[:, None, None]
        out[CAUTION] = np.maximum(out[CAUTION], tolerated)
        return out

    def weights(self, spectra: Spectra, residual: Floats, terms: Floats) -> Floats:
        weights = (spectra.weights > 0) / np.sqrt(terms.sum(axis=0))
        if self.loss == "huber":
            weights /= np.sqrt(np.maximum(np.abs(residual) * weights / HUBER_BEND, 1))
        return weights

    def levels(self, spectra: Spectra, residual: Floats, terms: Floats | None = None) -> Floats:
        """Each spectrum's own variance, from second differences where that is the main term."""
        if self.stated is not None:
            return np.full(len(spectra), self.stated**2)
        used, scaled = spectra.weights > 0, residual * spectra.weights
        share = used * (1.0 if terms is None else (terms[OWN] / terms.sum(axis=0)) ** 2)
        shot = (
            0.0 if terms is None else np.vecdot(share, terms[SHOT] * spectra.weights**2) / share.sum(axis=1)
        )
        if not used.all():
            order = np.argsort(~used, axis=1, kind="stable")
            scaled, share = (np.take_along_axis(each, order, axis=1) for each in (scaled, share))
        squares, share = np.diff(scaled, 2) ** 2 / 6, share[:, 2:]
        middle = squares.shape[1] - (used.sum(axis=1, keepdims=True) - 1) // 2
        usual = np.take_along_axis(np.sort(squares * (share > 0), axis=1), middle, axis=1)
        level = np.vecdot(share, np.minimum(squares, np.where(usual > 0, _WILD * usual, np.inf))) / share.sum(
            axis=1
        )
        level = np.maximum(level - shot / self.factors[OWN], level / 2)
        return np.maximum(level, (_QUIETEST * spectra.heights * spectra.weights.max(axis=1)) ** 2)

    def started(self, spectra: Spectra, levels: Floats) -> "NoiseModel":
        """With a little shot noise, which can then grow."""
        return self._with_shot(0.1 * np.median(levels / spectra.heights))

    def with_seen_shot(self, spectra: Spectra, evaluated: Evaluated, levels: Floats) -> "NoiseModel":
        """With at least the shot noise that second differences show on the bands; probes hardly see it there.

        A misfit of sharp bands shows in them too, so the spectra with the least count.
        """
        signal, used = evaluated.bands.sum(axis=1)[:, 1:-1], spectra.weights > 0
        squares = np.diff((spectra.values - evaluated.curve) * spectra.weights, 2) ** 2 / 6
        on_bands = (
            (signal > _ON_A_BAND * spectra.heights[:, None]) & used[:, 2:] & used[:, 1:-1] & used[:, :-2]
        )
        seen = [
            np.median((own[at] / _MEDIAN_SQUARE - level) / its_signal[at])
            for own, level, its_signal, at in zip(squares, levels, signal, on_bands, strict=True)
            if at.any()
        ]
        return self._with_shot(max(self.factors[SHOT], np.quantile(seen or 0, 0.3)))

    def _with_shot(self, factor: float) -> "NoiseModel":
        factors = self.factors.copy()
        factors[SHOT] = 0 if self.is_known else factor
        return replace(self, factors=factors)

    def updated(self, shares: Floats, observed: Floats, expected: Floats) -> "NoiseModel":
        """From the probes' squared scores, their expected values, and each term's share in those."""
        found, wanted = (np.tensordot(shares, each, 2) for each in (observed, expected))
        ratio = np.divide(found, wanted, out=np.ones(len(found)), where=wanted > 0)
        factors = self.factors * np.clip(ratio, 1 / _FASTEST_CHANGE, _FASTEST_CHANGE)
        factors[OWN], factors[CAUTION] = 1.0 if self.is_known else max(factors[OWN], 1.0), _CAUTION**2
        return replace(self, factors=factors)


def probes_for(x: Floats, positions: Floats, widths: Floats) -> Floats:
    """(probes, points): Gaussians side by side, of a size that follows the nearest bands'."""
    steps, largest = np.gradient(x), max(np.quantile(widths, 0.75), np.ptp(x) / _FEWEST_PROBES)
    size = _PROBE_SIZE * np.minimum(local_scale(x, positions, widths), largest)
    place = np.cumsum(steps / np.maximum(size, 0.6 * steps))
    centres = np.arange(place[0] + min(1, np.ptp(place) / 2), place[-1], _PROBE_SPACING)
    return np.exp(-0.5 * np.minimum((place - centres[:, None]) ** 2, 100))


def probe_scores(probes: Floats, whitened: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each probe's score, which is standard normal for white noise; and the squared norm that made it so."""
    norms = np.maximum((weights > 0) @ (probes**2).T, 1e-6)
    return whitened @ probes.T / np.sqrt(norms), norms


def renewed(
    noise: NoiseModel, probes: Floats, terms: Floats, weights: Floats, whitened: Floats, basis: Floats
) -> tuple[NoiseModel, Floats]:
    """The noise that the ``whitened`` residuals show, and their scores.

    Each spectrum's fit has taken from its residual what lies along ``basis``, (spectra, directions, points).
    """
    scores, norms = probe_scores(probes, whitened, weights)
    reach = probes @ basis.swapaxes(1, 2)
    portions = terms / terms.sum(axis=0) * (weights > 0)
    left = np.vecdot((probes - reach @ basis) ** 2, portions[CAUTION][:, None])
    # Caution is absent from the data, and the common fit takes about one spectrum's worth of freedom.
    expected = np.maximum(1 - (np.vecdot(reach, reach) + left) / norms, 0) * (1 - 1 / max(len(weights), 2))
    local = portions @ (probes**2).T / norms
    shares = local / (local[:CAUTION].sum(axis=0) + 1e-12) ** 2
    return noise.updated(shares, scores**2, expected), scores


def independent_share(scores: Floats) -> float:
    """The share of the residuals' variance that no other spectrum repeats, as replicates would a misfit."""
    count, length = scores.shape
    scores = scores / np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), np.finfo(float).tiny)
    likeness = scores @ scores.T - 2 * np.eye(count)
    by_chance = min(3 * np.log(count) / length, 0.5)  # the greatest of so many squared correlations of noise
    unshared = np.median(1 - np.maximum(likeness.max(axis=1), 0) ** 2) / (1 - by_chance)
    return float(np.clip(_SHARE_MARGIN * unshared, _LEAST_INDEPENDENT, 1))


def design_effect(scores: Floats) -> float:
    """How many spectra are worth one independent one, from their (spectra, probes) standardized residuals.

    Residuals that are alike, or lie along few patterns, do not average out (Kish, Survey Sampling, 1965).
    """
    count, length = scores.shape
    scores = scores / np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), np.finfo(float).tiny)
    # With random signs, independent spectra would still correlate by chance, as neighbouring probes do.
    by_chance = 0.0
    for lag in range(min(3, length)):
        products = scores[:, lag:] * scores[:, : length - lag]
        by_chance += (1 + (lag > 0)) * (products.sum(axis=0) ** 2 - (products**2).sum(axis=0)).sum()
    among = ((scores @ scores.T) ** 2).sum() - count
    return float(np.clip(1 + (among - by_chance) / count, 1, count))
