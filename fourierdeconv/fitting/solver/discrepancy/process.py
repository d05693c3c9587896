"""What the bands leave unexplained, as a Gaussian process: noise, model discrepancy and background.

Model discrepancy is the difference between a real band and its formula (Kennedy and O'Hagan, J. R. Stat. Soc.
B 63, 425, 2001). The covariance is a sum of variance components, which maximize the marginal likelihood
(Rasmussen and Williams, Gaussian Processes for Machine Learning, chapter 5). Values are scaled so that the
data's height is 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ....core.arrays import Floats
from ..inversion import inverse_root
from .backgrounds import BARE, FINE_WAVE, MOST_WING, bell, wave_lengths, wave_limit, wings
from .segments import BinnedSegment, WeightedData, lower_hull

# The variance components: first those on the diagonal, then the dense ones; the background's fill the rest.
(
    WHITE,
    SHOT,
    UNEVEN,
    FLICKER,
    CORRELATED,
    CORRELATED_SHOT,
    RIPPLE,
    LOCAL_DISCREPANCY,
    COMMON_DISCREPANCY,
    BACKGROUND,
) = range(10)
_NONE = (0.0, 0.0, 0.0)  # the start and the limits of a component that is switched off

# Noise. Its limits are multiples of the estimate from the data alone, so that it cannot swallow bands.
_CORRELATION = 1.5  # points; about what apodization and zero filling cause
_MOST_WHITE = 4.0
_MOST_CORRELATED = (2.2, 1.0)  # where that estimate finds the noise correlated, and where white
_MOST_FLICKER = 0.03  # of the signal, to which this noise is proportional
_RIPPLES = (0.5, 8.0)  # the least and the most ripple, over the assumed one
_RIPPLE_SHARE = 5  # the assumed ripple is this many times smaller than the tallest band's discrepancy

# Model discrepancy, in shares of the bands' height. It is local to a place, or common to all bands.
_MOST_LOCAL = 0.03  # a larger misfit calls for a band
_MOST_COMMON = 0.008  # less, since an instrument's line shape departs little from the formulas
_LOCAL_LENGTH = 0.35  # the correlation length in widths; shape errors are finer than their band
_LEAST_COMMON = 0.15  # of the least discrepancy, so that the component can grow back
_FLOOR = 0.02  # of the least discrepancy; it keeps the covariance of noiseless data invertible
_COMMON_WEIGHTS = (0.3, 0.7, 1, 1, 0.8, 0.6, 0.4)  # the first orders are much like a change of width or share
# The most common discrepancy over the local, for separate and crowded bands. More would fit any curve.
_COMMON_SHARES = (0.5, 0.2)
_VISIBLE = 0.02  # the misfit that costs 1 in the log evidence; it is plain to see in a plot
# Errors carry these multiples of the estimated and the least discrepancy; set on synthetic families.
_ABSORBED = (1.2, 0.6)

# Background, in shares of the data's height.
_OFFSET = 0.1  # the prior deviation of the polynomial under a smooth background
_PLAIN_OFFSET = 0.3  # more where the polynomial is the whole background


@dataclass(frozen=True)
class Assumptions:
    """``powers`` counts the terms of a polynomial under the bands, which a smooth background adds to."""

    least_discrepancy: float
    is_smooth: bool
    powers: int = 2
    ripple: float = 0.0


def ripple_of(whole: WeightedData, least_discrepancy: float) -> float:
    """The size of the fringes and faint lines that are no concern beside a long spectrum's tallest band."""
    x, y = whole.x[whole.weights > 0], whole.y[whole.weights > 0]
    return least_discrepancy / _RIPPLE_SHARE * float(np.max(y - lower_hull(x, y)))


@dataclass(frozen=True)
class BandCurves:
    """Bands as the covariance needs them: their ``curves`` over the bins, and their places and widths."""

    curves: Floats
    positions: Floats
    widths: Floats


class ResidualProcess:
    """The kernels that do not depend on the bands. ``target`` is the data less its prior ``mean``."""

    def __init__(self, segment: BinnedSegment, assumed: Assumptions) -> None:
        self.segment, self.assumed = segment, assumed
        bins, y = segment.bins, segment.y
        x, squares = bins.x, (bins.x[:, None] - bins.x) ** 2
        self.mean = [0 * y, 0 * y + np.quantile(segment.line, 0.5), segment.line][min(assumed.powers, 2)]
        self.target = y - self.mean
        self._diagonals = (
            np.stack([np.ones(len(x)), segment.shot_signal, segment.relative_noise**2]) / bins.weight
        )
        half = (_CORRELATION * bins.step) ** 2 / 2 + bins.x_variance
        reach, strength = half[:, None] + half, np.sqrt(bins.counts * bins.step / bins.weight)
        correlated = bell(squares / reach) / np.sqrt(2 * np.pi * reach) * np.outer(strength, strength)
        self.floor = max(_FLOOR * assumed.least_discrepancy, 1e-6) ** 2

        # Rows of (start, least, most) for the variance components.
        noise, least = segment.noise**2, assumed.least_discrepancy**2
        loudest = max(_MOST_WHITE**2 * noise, least / 25) if least else 4 * noise
        limits = [
            (noise / 2, noise / 400, loudest),
            (noise / 4, noise / 1e4, 4 * loudest),
            (noise / 4, noise / 1e4, loudest),
        ]
        limits += [(noise / 4, noise / 1e4, _MOST_FLICKER**2) if least else _NONE]
        limits += [
            (noise / 3, noise / 1e4, _MOST_CORRELATED[segment.is_white] ** 2 * noise),
            (noise / 3, noise / 1e4, 3 * _MOST_CORRELATED[segment.is_white] ** 2 * noise),
        ]
        if segment.is_noise_known:
            limits = [(noise,) * 3, *[_NONE] * (RIPPLE - 1)]
        elif segment.has_drift:  # or the terms would take back what was set aside for bands
            limits = [(start, low, min(high, noise)) for start, low, high in limits]
        elif segment.is_smoothed:  # neighbouring bins agree, though each is as uncertain as before
            limits[WHITE] = (noise, noise, loudest)
        ripple = (assumed.ripple / segment.height) ** 2
        limits += [(ripple, ripple * _RIPPLES[0] ** 2, ripple * _RIPPLES[1] ** 2)]
        place = np.cumsum(np.gradient(x) / np.maximum(np.gradient(x), segment.typical_width / 7)) * 0.6
        shot = np.sqrt(segment.shot_signal)
        ripples = _matern(place) if ripple else 0 * squares
        self.steady = np.stack([correlated, correlated * np.outer(shot, shot), ripples])
        limits += [(1e-4, least, max(_MOST_LOCAL**2, least)) if least else _NONE]
        limits += [(2e-5, least * _LEAST_COMMON**2, max(_MOST_COMMON**2, least)) if least else _NONE]
        powers = ((x - (x[0] + x[-1]) / 2) / bins.span * 2) ** np.arange(assumed.powers)[:, None]
        self.rigid = powers.T @ powers * (_OFFSET if assumed.is_smooth else _PLAIN_OFFSET) ** 2
        waves, tails = (self._waves(squares), self._tails()) if assumed.is_smooth else ([], [])
        limits += [(most**2 / 2500, noise / 1e3, most**2) for most in [1.0, *[FINE_WAVE] * 9][: len(waves)]]
        limits += [(1e-4, noise / 1e3, MOST_WING**2)] * len(tails)
        self.backgrounds = np.reshape([*waves, *tails], (-1, *squares.shape))
        self.tails_at = slice(BACKGROUND + len(waves), None)
        self._waves_at = slice(BACKGROUND, BACKGROUND + len(waves))
        self.start, self._least, self._most = np.array(limits).T

    def _waves(self, squares: Floats) -> list[Floats]:
        lengths = wave_lengths(self.segment.bins.span, self.segment.typical_width)
        return [bell(squares / length**2) for length in lengths]

    def _tails(self) -> list[Floats]:
        segment, x = self.segment, self.segment.bins.x
        curves = [
            wings(distance, segment.bins.span, segment.typical_width, is_crowded=segment.is_crowded)
            for distance, is_open in zip((x - x[0], x[-1] - x), segment.open_ends, strict=True)
            if is_open
        ]
        return [each.T @ each for each in curves]

    def covariance(self, band_curves: BandCurves, variances: Floats | None = None) -> "VarianceComponents":
        """The whole covariance for these bands, with ``variances`` brought within their limits."""
        bins, most = self.segment.bins, self._most.copy()
        total = np.abs(band_curves.curves).sum(axis=0)
        dense = np.zeros((2, len(bins), len(bins)))
        if len(band_curves.widths):
            v = (bins.x - band_curves.positions[:, None]) / band_curves.widths[:, None]
            dense[:] = _local_discrepancy(bins.x, band_curves), _common_discrepancy(v, band_curves.curves)
            bare = np.gradient(bins.x)[total < BARE * total.max()].sum() / bins.span
            most[self._waves_at] *= wave_limit(bare) ** 2
        least, own = np.minimum(self._least, most), self.start.copy()
        if variances is not None:
            own[: len(variances)] = variances[: len(own)]
        diagonals = np.vstack([self._diagonals, total**2 / bins.weight])
        return VarianceComponents(self, diagonals, dense, least, most, np.clip(own, least, most))


def _local_discrepancy(x: Floats, band_curves: BandCurves) -> Floats:
    """A share of the bands' height that varies over a part of their width, by a Matérn 3/2 kernel."""
    heights = np.abs(band_curves.curves) + 1e-12
    total = heights.sum(axis=0)
    rate = np.sqrt(3) / _LOCAL_LENGTH * (heights / band_curves.widths[:, None]).sum(axis=0) / total
    place = np.append(0, np.cumsum(np.diff(x) * (rate[1:] + rate[:-1]) / 2))
    return _matern(place) * np.outer(total, total)


def _matern(place: Floats) -> Floats:
    """The Matérn 3/2 kernel, over places in units of its length."""
    apart = np.minimum(np.abs(place[:, None] - place), 60)
    return (1 + apart) * np.exp(-apart)


def _common_discrepancy(v: Floats, curves: Floats) -> Floats:
    """One departure from the formula that all bands share, as an instrument's own line shape causes.

    It is a series of rational functions of ``v``, the distance in widths, with wings like a Lorentzian's.
    """
    tops = curves[np.arange(len(v)), np.abs(curves).argmax(axis=1)]
    turn = (1 + 1j * v) / (1 - 1j * v)
    wave, waves = 1 / (1 + v * v), []
    for weight in _COMMON_WEIGHTS:
        wave = wave * turn
        waves.append(weight * tops @ wave)
    basis = np.concatenate([np.real(waves), np.imag(waves)])
    return basis.T @ basis


@dataclass(frozen=True)
class VarianceComponents:
    """A covariance as a sum of fixed kernels, each times one of the ``variances``.

    ``dense`` holds the two kernels of the discrepancy. Sums are not kept: a long spectrum has many of these.
    """

    process: ResidualProcess
    diagonals: Floats
    dense: Floats
    least: Floats
    most: Floats
    variances: Floats

    @property
    def background(self) -> Floats:
        return self.process.rigid + np.tensordot(self.variances[BACKGROUND:], self.process.backgrounds, 1)

    @property
    def discrepancy(self) -> Floats:
        return (
            self.variances[LOCAL_DISCREPANCY] * self.dense[-2]
            + self.variances[COMMON_DISCREPANCY] * self.dense[-1]
        )

    @property
    def matrix(self) -> Floats:
        matrix = (
            self.background
            + self.discrepancy
            + np.tensordot(self.variances[CORRELATED:LOCAL_DISCREPANCY], self.process.steady, 1)
        )
        np.einsum("ii->i", matrix)[...] += self.variances[:CORRELATED] @ self.diagonals + self.process.floor
        return matrix

    @cached_property
    def whitener(self) -> Floats:
        return whitener_of(self.matrix)

    @property
    def absorbed_discrepancy(self) -> Floats:
        """The further discrepancy that errors carry, since a residual hides whatever the bands absorb."""
        seen = max(np.sqrt(self.variances[LOCAL_DISCREPANCY]), 1e-12)
        return (
            (_ABSORBED[0] + _ABSORBED[1] * self.process.assumed.least_discrepancy / seen) ** 2 - 1
        ) * self.discrepancy

    @cached_property
    def penalized_whitener(self) -> Floats:
        """As ``whitener``, but what is put down to the shapes costs a little more, the plainer it is to see.

        A smooth misfit is nearly free under a kernel as rough as ours, and no one would accept a large one.
        """
        size = _VISIBLE**2 * self.diagonals[FLICKER] @ self.process.segment.bins.weight
        if not (self.variances[LOCAL_DISCREPANCY] and size):
            return self.whitener
        discrepancy = self.discrepancy @ self.whitener
        factor, _ = lapack.dpotrf(
            np.eye(len(discrepancy)) + 2 / size * discrepancy.T @ discrepancy, lower=1, clean=1
        )
        return self.whitener @ factor

    @property
    def noise(self) -> float:
        """The white noise of one point that is as strong, on average, as all the kinds of noise."""
        weight = self.process.segment.bins.weight
        correlated = self.variances[CORRELATED:RIPPLE] @ self.process.steady[:2].sum(axis=2)
        return float(np.sqrt(np.mean((self.variances[:CORRELATED] @ self.diagonals + correlated) * weight)))

    @property
    def log_determinant(self) -> float:
        return -2 * float(np.log(np.diag(self.whitener)).sum())

    def likeliest_background(self, residual: Floats) -> Floats:
        """The background's posterior mean (kriging) over the bins, given what the bands leave."""
        return self.process.mean + self.background @ (self.whitener @ (residual @ self.whitener))

    def reml_updated(
        self, residual: Floats, jacobian: Floats, prior: Floats, steps: int
    ) -> "VarianceComponents":
        """Fixed-point steps of restricted maximum likelihood (REML).

        Each variance is multiplied by its observed quadratic form over the expected one. The bands are free
        to adapt to first order (Patterson and Thompson, Biometrika 58, 545, 1971). ``prior`` is a Gram
        matrix.
        """
        segment = self.process.segment
        now, stacks = self, (self.process.steady, self.dense, self.process.backgrounds)
        for _ in range(steps):
            w = now.whitener
            white = jacobian @ w
            root = inverse_root((white @ white.T + prior[:-1, :-1])[None])[0][0].T
            absorbed = root @ white @ w.T
            inverse = w @ w.T - absorbed.T @ absorbed
            a = inverse @ residual + absorbed.T @ (root @ prior[:-1, -1])
            observed = np.concatenate([self.diagonals @ (a * a), *(each @ a @ a for each in stacks)])
            traces = [each.reshape(len(each), inverse.size) @ inverse.ravel() for each in stacks]
            expected = np.concatenate([self.diagonals @ np.diag(inverse), *traces])
            ratio = np.divide(observed, expected, out=np.ones(len(observed)), where=expected > 1e-200)
            if segment.is_upward:  # a wing beyond the end can only add
                tails = self.process.backgrounds[self.process.tails_at.start - BACKGROUND :]
                ratio[self.process.tails_at] *= (tails[:, [0, -1]] @ a).sum(axis=1) > 0
            variances = np.clip(now.variances * np.clip(ratio, 0.01, 100), self.least, self.most)
            variances[COMMON_DISCREPANCY] = min(
                variances[COMMON_DISCREPANCY],
                _COMMON_SHARES[segment.is_crowded] ** 2 * variances[LOCAL_DISCREPANCY],
            )
            now = replace(now, variances=variances)
        return now


def whitener_of(covariance: Floats) -> Floats:
    """Cholesky whitening: the matrix W for which ``values @ W`` has unit covariance."""
    factor, failed = lapack.dpotrf(covariance, lower=0, clean=1)
    if failed:  # rounding has swallowed the noise
        return whitener_of(covariance + 1e-10 * np.abs(covariance).max() * np.eye(len(covariance)))
    return lapack.dtrtri(factor, lower=0, overwrite_c=1)[0]
