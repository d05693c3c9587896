"""Choosing a width and k that show the bands that are there, and no others.

Real bands are partly Gaussian and of unequal width, so no width read off the interferogram is safe to remove
whole. Instead, pairs of width and k are tried on the spectrum. Of those that dig no deep lobe, keep the noise
down and make no false maximum, the pair with the steepest flanks is taken.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats
from ..core.deconvolution import Deconvolution
from ..core.noise import Noise
from .curvature import Curvature
from .lobes import Trial

_DEEPEST_LOBE = 0.085  # of the measured height
_DEEPEST_NEEDLESS_LOBE = 0.05
_LARGEST_K, _K_STEP = 3.5, 0.05
_WANTED_SNR, _LEAST_SNR = 150.0, 14.0
_WIDTHS_IN_DECADE = 24
_COARSE = 3  # every third width is tried first, and then those beside the best
_WORTHWHILE = 1.45  # times steeper flanks: no lower standard is tried once this is reached
_WORTH_LOWERING = 1.15  # times steeper again: what a lower standard must bring
_CLUTTER_BESIDE = 2.5  # times as much is put up with beside the region, where nobody sees it
_FINEST = 0.3  # of the spacing of the points: so small a width changes next to nothing
_ROUNDS = 4


@dataclass(frozen=True)
class _Standard:
    """What a setting must reach. False maxima may have the prominence ``clutter``, a part of the height."""

    k: float
    snr: float
    clutter: float


# From the highest to the lowest. Below k = 1.5 there is little to see, and below 1 bands are blurred.
_STANDARDS = (
    _Standard(1.5, _WANTED_SNR, 0.007),
    _Standard(1.5, 75.0, 0.01),
    _Standard(1.3, 75.0, 0.01),
    _Standard(1.5, 75.0, 0.02),
    _Standard(1.5, 50.0, 0.04),
    _Standard(1.5, 25.0, 0.12),
    _Standard(1.0, 25.0, 0.12),
    _Standard(1.0, _LEAST_SNR, np.inf),
)


@dataclass
class Suggester:
    """``k_limit`` gives the largest k that the resolution allows, and ``snr`` the S/N that is warned by.

    ``shown`` are those of the judged points that the caller asked for.
    """

    trial: Trial
    noise: Noise
    k_limit: Callable[[Deconvolution], float]
    snr: Callable[[Deconvolution], float]
    shown: slice

    def k_for(self, settings: Deconvolution) -> Deconvolution:
        """For a given width: the largest k that is quiet, and digs little more than the filter must."""
        ks = _ks(1.2, self.k_limit(settings))
        if not len(ks):
            return replace(settings, k=self.k_limit(settings))
        # Noisy spectra never reach the target; there, give up at most two thirds of what smoothing gives.
        calm = self.snr(replace(settings, k=ks[0]))
        target = min(_WANTED_SNR, max(calm / 3, _LEAST_SNR))
        passing = _count_passing(settings, ks, lambda each: self.snr(each) >= target and self._is_clean(each))
        return replace(settings, k=ks[max(passing - 1, 0)])

    def width_for(self, widths: list[Deconvolution]) -> Deconvolution:
        """For a given k: the widest removal that digs little more than the filter must."""
        usable = [each for each in widths if each.k <= self.k_limit(each)]
        return next((each for each in usable if self._is_clean(each)), widths[0])

    def both(self, widths: list[Deconvolution]) -> Deconvolution:
        """The search runs on a few spectra of a stack, joined by those that turn out to object."""
        trial = self.trial
        chosen = [int(np.argsort(trial.heights)[len(trial.heights) * 3 // 4])]
        for _ in range(_ROUNDS):
            best = _Search(self, trial.of_rows(chosen)).best(widths)
            lobes = trial.lobes(trial.narrowed(best))
            worst = [int(row) for row in np.argsort(-lobes)[:3] if lobes[row] > 1.05 * _DEEPEST_LOBE]
            if set(worst) <= set(chosen):
                break
            chosen += worst
        return best

    def _is_clean(self, settings: Deconvolution) -> bool:
        narrowed, noise = self.trial.narrowed(settings), self.noise.after(settings.multiplier)
        return bool(
            self.trial.needless_lobes(narrowed, settings.filter, noise).max() <= _DEEPEST_NEEDLESS_LOBE
        )


class _Search:
    """Lobes are judged on all rows of the trial, and the rest on its first."""

    def __init__(self, suggester: Suggester, trial: Trial) -> None:
        self.suggester, self.trial, self.noise = suggester, trial, suggester.noise
        self._outcomes: dict[Deconvolution, tuple[Floats, float, float]] = {}
        self._limits: dict[Deconvolution, float] = {}

    @cached_property
    def _curvature(self) -> Curvature:
        return Curvature.of(self.trial, self.noise)

    def best(self, widths: list[Deconvolution]) -> Deconvolution:
        self._limits = {each: self.suggester.k_limit(each) for each in widths}
        best, reached = None, 0.0
        for standard in _STANDARDS:
            found = self._sharpest(standard, widths)
            if found is None:
                continue
            steepening = self.trial.steepening(self._outcome(found)[0][None], rows=slice(1))
            if steepening >= max(_WORTH_LOWERING * reached, 1):
                best, reached = found, steepening
            if reached >= _WORTHWHILE:
                break
        return best or self._least_harmful(widths)

    def _sharpest(self, standard: _Standard, widths: list[Deconvolution]) -> Deconvolution | None:
        found = list(self._meeting(standard, widths[::-_COARSE]))
        if not found:
            return None
        at = [each.width for each in widths].index(max(found, key=self._sharpness).width)
        found += self._meeting(standard, widths[max(at - _COARSE + 1, 0) : at + _COARSE])
        found.sort(key=self._sharpness, reverse=True)
        return next((each for each in found if self.suggester.snr(each) >= _LEAST_SNR), None)

    def _outcome(self, settings: Deconvolution) -> tuple[Floats, float, float]:
        """The first narrowed row, its signal-to-noise ratio, and the deepest lobe."""
        if settings not in self._outcomes:
            narrowed, noise = self.trial.narrowed(settings), self.noise.after(settings.multiplier)
            # Less the noise's own reach, or amplified noise would vouch for itself.
            snr = (narrowed[0] - self.trial.ground[0]).max() / max(noise, 1e-300) - 3
            self._outcomes[settings] = narrowed[0], snr, self.trial.lobes(narrowed).max()
        return self._outcomes[settings]

    def _meeting(self, standard: _Standard, widths: list[Deconvolution]) -> Iterator[Deconvolution]:
        """For each width that can, the setting with the highest k that meets the standard."""

        def is_sound(settings: Deconvolution) -> bool:
            _, snr, lobe = self._outcome(settings)
            return snr >= standard.snr and lobe <= _DEEPEST_LOBE

        for width in widths:
            ks = _ks(standard.k, self._limits[width])
            # False maxima come with noise at a high k and with ringing at a low one, so no bisection will do.
            for k in ks[: _count_passing(width, ks, is_sound)][::-2]:
                settings = replace(width, k=k)
                if is_sound(settings) and not self._has_false_maxima(settings, standard.clutter):
                    yield settings
                    break

    def _has_false_maxima(self, settings: Deconvolution, clutter: float) -> bool:
        narrowed, shown = self._outcome(settings)[0], self.suggester.shown
        least = np.full(len(narrowed), _CLUTTER_BESIDE * clutter)
        least[shown] = clutter
        line_width, noise = settings.narrowed_width / self.trial.step, self.noise.after(settings.multiplier)
        return self._curvature.belies(narrowed - self.trial.ground[0], line_width, noise, least)

    def _sharpness(self, settings: Deconvolution) -> float:
        """The slopes in the fourth power, in which the flanks of bands count and fine ripple hardly does."""
        return float(np.sum((np.diff(self._outcome(settings)[0]) / self.trial.heights[0]) ** 4))

    def _least_harmful(self, widths: list[Deconvolution]) -> Deconvolution:
        """Where nothing narrows: of the settings that dig no deep lobe, the one that changes least."""
        tried = [
            replace(each, k=min(round(part * self._limits[each], 3), self._limits[each], 1.0))
            for each in widths
            for part in (1, 0.7, 0.5)
        ]
        shallow = [each for each in tried if self._outcome(each)[2] <= _DEEPEST_LOBE]
        if not shallow:
            return min(tried, key=lambda each: self._outcome(each)[2])
        measured = self.trial.measured[0]
        return min(shallow, key=lambda each: np.abs(self._outcome(each)[0] - measured).max())


def falling_widths(widest: float, step: float) -> list[float]:
    """The widths to try, down to part of a point. They lie on a fixed scale, whatever ``widest`` is."""
    top, bottom = (
        int(np.floor(_WIDTHS_IN_DECADE * np.log10(each))) for each in (widest, min(_FINEST * step, widest))
    )
    return [float(f"{10 ** (n / _WIDTHS_IN_DECADE):.3g}") for n in range(top, bottom - 1, -1)]


def _ks(lowest: float, limit: float) -> Floats:
    first, last = round(lowest / _K_STEP), np.floor(min(limit, _LARGEST_K) / _K_STEP + 1e-9)
    return (np.arange(first, last + 1) * _K_STEP).round(2)


def _count_passing(settings: Deconvolution, ks: Floats, passes: Callable[[Deconvolution], bool]) -> int:
    """How many of the lowest pass. By bisection, since lobes and noise both grow with k."""
    return bisect_left(range(len(ks)), True, key=lambda at: not passes(replace(settings, k=float(ks[at]))))
