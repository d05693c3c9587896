"""Which maxima of a narrowed spectrum the measured one bears out.

A band makes the measured spectrum bend downwards where it lies. Ringing and noise put maxima where it does
not. The bend is read after Gaussian smoothing, which makes no features of its own, and at several scales, as
in the SiZer method of Chaudhuri and Marron.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.noise import Noise
from .lobes import Trial

_SIGNIFICANT = 3.5  # standard deviations
_SCALES = 2.0 ** -np.arange(0, 7, 0.5)  # the Gaussians' standard deviations, over half the band width
_TALL, _PROMINENT = 0.3, 3.0  # of the tallest band; standard deviations of the narrowed noise
_TOLERATED = 10  # among so many true maxima, one may lack backing: weak bands on a flank do too


@dataclass(frozen=True)
class Curvature:
    """At each point, the ``finest`` scale, in points, at which the spectrum clearly bends downwards."""

    finest: Floats

    @staticmethod
    def of(trial: Trial, noise: Noise) -> "Curvature":
        """Of the trial's first row."""
        finest = np.full(trial.measured.shape[1], np.inf)
        for sigma in np.unique(np.maximum(_SCALES * trial.band_width / 2, trial.step))[::-1]:

            def bend(opd: Floats, sigma: float = sigma) -> Floats:
                phase = (2 * np.pi * sigma * opd) ** 2
                return phase * np.exp(-phase / 2)

            least = _SIGNIFICANT * noise.after(bend) + 1e-9 * trial.heights[0]
            finest[trial.filtered(bend)[0] > least] = sigma / trial.step
        return Curvature(finest)

    def belies(self, narrowed: Floats, line_width: float, noise: float, prominence: Floats) -> bool:
        """Whether too many of the maxima of this ``prominence``, as a part of the height, have no bend.

        The bend must show at the scale of the maximum or of the narrowed lines, which are ``line_width``
        points wide. At a coarser one, the whole contour bends. A maximum that is too tall for ringing,
        above the ground, and too prominent for the ``noise`` needs no bend.
        """
        from scipy import signal  # slow to import

        maxima, found = signal.find_peaks(narrowed, prominence=prominence * np.ptp(narrowed), width=0)
        bends = self.finest[maxima] <= np.maximum(found["widths"], max(line_width, 2)) / 2
        is_plain = (narrowed[maxima] > _TALL * narrowed.max()) & (found["prominences"] > _PROMINENT * noise)
        backed = np.sum(bends | is_plain)
        return bool(len(maxima) - backed > backed // _TOLERATED)
