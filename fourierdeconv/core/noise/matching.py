"""Finding the spectrum and level of noise that explain the pass bands best.

Powers are in units of the spectrum's height squared, and penalties are log-odds.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from .classifier import chance_of_noise
from .noise_spectra import noise_spectra
from .pass_bands import FREQUENCIES, PassBands

_NOISE_SPECTRUM_ERROR = 0.3  # in log power: no noise spectrum is exactly an instrument's
_DENSITY_OF_BANDS = 0.48  # over log power, anywhere above the noise
_FADING_BANDS = 0.25  # more of it just above the noise, into which every band sinks
_STATED = 4.0
_LOUD_SIGMA = 0.03
_QUIETEST = 8e-6  # of the largest value: no detector is quieter
_RIVALS = 60


@dataclass(frozen=True)
class _Evidence:
    """Each pass band's power, the variance of its logarithm, and the chance that it is noise.

    The highest pass bands that are equally strong are ``flat``, and ``floor`` is their power. Where
    the power ``is_cut`` off as by an instrument's resolution, so is the noise.
    """

    power: Floats
    variance: Floats
    chance: Floats
    flat: Mask
    floor: float
    is_cut: bool

    @staticmethod
    def of(bands: PassBands) -> "_Evidence":
        power = bands.power * np.exp(0.3 / (bands.cells + 0.5))  # few values give too low a logarithm
        variance = 1.3 / (bands.cells + 0.3) + _NOISE_SPECTRUM_ERROR**2
        log, weights = np.log(power)[::-1], 1 / variance[::-1]
        means = np.cumsum(weights * log) / np.cumsum(weights)
        rises = log[1:] - means[:-1] > 2 * np.sqrt(1 / weights[1:] + 1 / np.cumsum(weights)[:-1])
        count = 1 + int(np.append(rises, True).argmax())
        flat = np.arange(len(log)) >= len(log) - count
        chance = np.maximum(chance_of_noise(bands), 0.8 * flat)
        if cut := _cut(np.log(power), bands.frequency):
            chance[cut - 1 : cut + 1] = np.maximum(chance[cut - 1 : cut + 1], 0.8)
        return _Evidence(power, variance, chance, flat, float(np.exp(means[count - 1])), bool(cut))

    def weigh(self, model: Floats) -> tuple[Floats, Floats, Floats]:
        """For rows of noise power: the log-likelihood, and by pass band belief in noise and log excess."""
        variance, chance = self.variance.astype(np.float32), self.chance.astype(np.float32)
        excess = np.log(self.power).astype(np.float32) - np.log(model.astype(np.float32))
        square = excess * excess
        student = np.square(np.square(1 / (1 + square / (7 * variance))))
        as_noise = chance * 0.385 / np.sqrt(variance) * student
        fading = np.float32(_FADING_BANDS) * ~self.flat / (1 + square * square / 5)
        as_bands = (1 - chance + fading) * _DENSITY_OF_BANDS * np.where(excess > 0, 1, student)
        total = as_noise + as_bands + 1e-12
        return np.log(total).sum(axis=1), as_noise / total, excess


def _cut(log_power: Floats, frequency: Floats) -> int:
    """The last pass band before a fall far more abrupt than a Gaussian band's; 0 where there is none."""
    if len(log_power) < 8:
        return 0
    later = np.maximum.accumulate(log_power[::-1])[::-1]
    fallen = np.maximum(np.maximum.accumulate(log_power), -2)[:-2] - log_power[:-2]
    abruptness = np.zeros(len(fallen))
    for ahead in (slice(1, -1), slice(2, None)):
        by_gaussian = (fallen + 1) * ((frequency[ahead] / frequency[:-2]) ** 2 - 1)
        abruptness = np.maximum(abruptness, log_power[:-2] - later[ahead] - 1.6 * by_gaussian)
    abruptness[frequency[:-2] < 0.09] = 0
    return int(abruptness.argmax()) if abruptness.max() > 4 else 0


def noise_power(bands: PassBands, stated: Floats | None, rounding: float, largest: float) -> Floats:
    """The noise's power over ``FREQUENCIES``.

    It takes any ``stated`` noise spectrum, the variance of rounding, and the size of the ``largest`` value.
    """
    shapes, penalties = noise_spectra()
    usual = len(shapes)
    if stated is not None:
        shapes, penalties = np.vstack([shapes, stated]), np.append(penalties, -_STATED)
    seen, evidence = shapes @ bands.weights.T + 1e-30, _Evidence.of(bands)
    candidate, level = _candidates(seen, evidence, usual)
    modelled = level[:, None] * seen[candidate]
    floor = np.where((modelled[:, -1] < evidence.floor / 4) & (candidate > 0), evidence.floor, 0.0)
    model = modelled + floor[:, None] + 1e-35
    score, belief, excess = evidence.weigh(model)
    belief = belief * modelled / model
    weights = belief / evidence.variance
    level = level * np.exp((weights * excess).sum(axis=1) / (weights.sum(axis=1) + 1e-6))

    sigma = np.sqrt(level * shapes.mean(axis=1)[candidate] + 1e-40)
    score = (
        score - penalties[candidate] - _against_size(sigma, largest) - 6 * evidence.is_cut * (candidate == 0)
    )
    score += 0.3 * np.log((belief * seen[candidate]).max(axis=1) + 1e-12)  # only its far tail was seen
    score -= (floor > 0) * _against_floor(
        evidence.floor, level, rounding, largest, (candidate == usual) | evidence.is_cut
    )
    best = _best_supported(score, sigma)
    shape = shapes[candidate[best]]
    if candidate[best] == usual:
        return max(level[best], rounding) * shape
    power = level[best] * shape + floor[best]
    return np.maximum(
        _as_measured(power, bands, evidence, belief[best]) if candidate[best] else power, rounding
    )


def _candidates(seen: Floats, evidence: _Evidence, usual: int) -> tuple[np.ndarray, Floats]:
    """Each noise spectrum, laid through each pass band that may hold noise."""
    levels = evidence.power / seen
    levels[0, evidence.flat] = evidence.floor
    tried = (evidence.chance >= 0.15) & (~evidence.flat | (np.arange(seen.shape[1])[::-1] % 4 == 0))
    allowed = (levels < 10) & (tried | (np.arange(len(seen)) >= usual)[:, None])
    allowed[0] = True
    return np.nonzero(allowed)[0], levels[allowed]


def _against_size(sigma: Floats, largest: float) -> Floats:
    """Noise near the precision of a float is no surprise: it is that of synthetic spectra."""
    too_quiet = np.clip(3 * np.log(_QUIETEST * largest / sigma), 0, np.where(sigma < 1e-12, 2, 5))
    return np.log(np.maximum(sigma / _LOUD_SIGMA, 1)) + too_quiet


def _against_floor(floor: float, level: Floats, rounding: float, largest: float, expected: Mask) -> Floats:
    """White noise under smoothed noise is rounding, and so is faint. A strong floor is the noise itself."""
    is_rounding = floor < max(min(3 * rounding, 1e-7), 1e-11) * largest**2
    strong = 2 * (not is_rounding) + 1.5 * np.log(max(floor / (1e-9 * largest**2), 1))
    return strong * ~expected + 0.3 * np.log(np.maximum(1e4 * floor / level, 1))


def _best_supported(score: Floats, sigma: Floats) -> int:
    """A likely candidate with whose size many other likely ones agree."""
    rivals = np.argsort(score)[-_RIVALS:]
    odds, size = score[rivals] - score[rivals[-1]], np.log(sigma[rivals])
    support = np.exp(-2 * (size - size[:, None]) ** 2) @ np.exp(odds)
    return int(rivals[np.argmax(np.log(support + 1e-300) + 0.3 * odds)])


def _as_measured(power: Floats, bands: PassBands, evidence: _Evidence, belief: Floats) -> Floats:
    """Bent towards the pass bands that clearly depart from the noise spectrum."""
    modelled, margin = bands.weights @ power, np.exp(2 * np.sqrt(evidence.variance))
    less = np.minimum(evidence.power * margin / modelled, 1)
    is_noise = np.maximum.accumulate(belief > 0.5) & (evidence.chance > 0.5)
    more = np.where(is_noise & (evidence.power > margin * modelled), evidence.power - modelled, 0)
    frequency = bands.frequency
    return power * np.interp(FREQUENCIES, frequency, less) + np.interp(FREQUENCIES, frequency, more, left=0)
