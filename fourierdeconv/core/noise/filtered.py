"""The level of a noise that has passed a known filter."""

import numpy as np
from scipy import fft

from ..arrays import Floats

_BLOCK = 48  # frequencies, of which every second is independent under the taper
_WEAKEST = 1e-8  # of the power: what the filter leaves of less may be lost in rounding or in later steps
_PASSED = 0.25  # of the power
_CHANCE = 1.8  # two blocks miss the true power by up to this factor
_STILL_FALLING = 3.0  # a block with so much more power than the next holds bands


def level_before_filter(y: Floats, opd: Floats, gain: Floats, is_exact: bool) -> float:
    """The standard deviation of the white noise that a filter of this ``gain`` has turned into that of ``y``.

    It is read where the filter begins to cut, since a useful smoothing leaves the bands below that. If the
    gain is only the least of several, it is read from the top of the pass band.
    """
    from scipy.signal.windows import blackmanharris  # slow to import

    taper = blackmanharris(len(y))
    place = np.linspace(-1, 1, len(y))
    power = np.abs(fft.rfft((y - np.polyval(np.polyfit(place, y, 1), place)) * taper)) ** 2 / (taper @ taper)
    kept = np.interp(np.linspace(0, opd[-1], len(power)), opd, gain**2)
    edge = int(np.append(kept < _PASSED, True).argmax())
    usable = np.flatnonzero(kept > _WEAKEST) if is_exact else np.arange(edge)
    usable = usable[usable >= (2 * edge // 3 if is_exact else edge // 2)]
    if not len(usable):
        return 0.0
    blocks = np.array_split(power[usable] / kept[usable], max(len(usable) // _BLOCK, 1))
    levels = np.array([np.median(block) for block in blocks]) / np.log(2)
    settled = np.append(levels[:-1] <= _STILL_FALLING * levels[1:], True).argmax()
    first, rest = levels[settled : settled + 2].mean(), levels[settled:]
    # Noise that was white shows the same level in all blocks, which together tell it better.
    is_white = first / _CHANCE < np.median(rest) < first * _CHANCE
    return float(np.sqrt(np.median(rest) if is_white else first))
