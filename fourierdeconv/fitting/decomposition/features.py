"""What the eye sees first: maxima and shoulders that stand out of the noise, at any scale."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...core.arrays import Floats
from ...core.grid import mean_step
from ...core.noise import without_end_line
from ..solver.discrepancy.segments import InitialEstimates, WeightedData, lower_hull

# In standard deviations of the noise: to be noticed, to be clear, and to be beyond doubt.
_NOTICED, _CLEAR, _PLAIN = 5.0, 8.0, 15.0
_FAINTEST = (0.003, 0.01)  # of the spectrum's height, and of that at the place
_POSITION, _SCORE = 0, 3


@dataclass(frozen=True)
class Features(InitialEstimates):
    """``scores`` are in standard deviations of the noise."""

    scores: Floats

    @property
    def clear(self) -> "Features":
        return self[self.scores > _CLEAR]

    @property
    def plain(self) -> "Features":
        return self[self.scores > _PLAIN]

    def within(self, low: float, high: float) -> "Features":
        return self[(self.positions >= low) & (self.positions <= high)]


def find_features(data: WeightedData, signs: tuple[int, ...]) -> Features:
    """A feature is a stretch of curvature, taken at the finest scale that shows it clearly."""
    (x, y), noise = data.evenly(), data.noise
    rough = np.maximum(np.interp(x, data.x, data.relative_noise), 0.7)
    step, count, inner = mean_step(x), len(x), without_end_line(y)
    size = fft.next_fast_len(3 * count, real=True)
    transform = fft.rfft(np.concatenate([-inner[:0:-1], inner, -inner[-2::-1]]), size)
    half = count // 2
    level_y = y - np.median(y[half : 2 * half] - y[:half]) / half * np.arange(count)
    signed = y - lower_hull(x, y) if len(signs) == 1 else level_y - np.median(level_y)
    above = np.abs(signed)
    faintest = _FAINTEST[0] * above.max() + _FAINTEST[1] * above
    found: Floats = np.zeros((0, 4))
    for sigma in step * 2.0 ** np.arange(0, np.log2(max(count / 12, 1.5)), 0.5):

        def curvature(opd: Floats, sigma: float = sigma) -> Floats:
            square = (2 * np.pi * sigma * opd) ** 2
            return square * np.exp(-np.minimum(square / 2, 100))

        response = fft.irfft(transform * curvature(fft.rfftfreq(size, step)), size)[count - 1 : 2 * count - 1]
        # The noise's grid of frequencies is too coarse for a wide filter.
        level = noise.after(curvature) if sigma < 30 * step else noise.level * np.sqrt(0.2 * step / sigma)
        level = max(level, 1e-6 * np.ptp(y)) * rough
        for sign in signs:
            found = _merged(
                found, _at_one_scale(x, sign * response, level, faintest, sigma) * [1, 1, sign, 1], sigma
            )
    features = Features(*found.T)
    sides = features.positions + np.array([[-0.3], [0], [0.3]]) * features.widths
    is_kept = (np.interp(sides, data.x, data.weights > 0) > 0.4).all(axis=0)
    if len(signs) > 1:  # beside every band the curvature has the other sign
        is_kept &= np.interp(features.positions, x, signed) / features.heights > 0.25
    return features[is_kept]


def _at_one_scale(x: Floats, response: Floats, level: Floats, faintest: Floats, sigma: float) -> Floats:
    """Rows of position, width, height and score."""
    from scipy.signal import find_peaks, peak_widths  # slow to import

    step = mean_step(x)
    tops, about = find_peaks(
        response, _NOTICED * level, prominence=_NOTICED * level, wlen=int(40 * sigma / step) | 1
    )
    if not len(tops):
        return np.zeros((0, 4))
    standing = np.minimum(about["prominences"], response[tops])
    seen = step * peak_widths(response, tops, 0.5, (standing, about["left_bases"], about["right_bases"]))[0]
    # A band's curvature is about 0.42 as wide as the band, and the filter's own is 1.25 sigma wide.
    widths = np.sqrt(np.maximum(seen**2 - (1.25 * sigma) ** 2, (0.6 * sigma) ** 2)) / 0.42
    ratio = widths / (2.6 * sigma)
    heights = response[tops] * (1 + ratio**2) ** 1.5 / ratio
    # At the very ends, mirroring makes curvature of any slope.
    is_kept = (np.minimum(x[tops] - x[0], x[-1] - x[tops]) > 1.5 * sigma) & (heights > faintest[tops])
    return np.column_stack([x[tops], widths, heights, standing / level[tops]])[is_kept]


def _merged(known: Floats, new: Floats, sigma: float) -> Floats:
    """Add what finer scales did not show, and take over what one of them showed only dimly."""
    known, reach = known.copy(), np.maximum(0.5 * new[:, 1], 2 * sigma)
    first, last = np.searchsorted(known[:, _POSITION], [new[:, _POSITION] - reach, new[:, _POSITION] + reach])
    for at, row in zip(first[last - first == 1], new[last - first == 1], strict=True):
        own = known[at]
        is_same = own[2] * row[2] > 0 and abs(own[_POSITION] - row[_POSITION]) < 0.4 * max(own[1], row[1] / 2)
        if is_same and own[_SCORE] < min(_CLEAR, row[_SCORE]):
            known[at] = row
        elif is_same:
            own[_SCORE] = max(own[_SCORE], row[_SCORE])
    # Several dim ones on one clear band are its noise.
    clear = np.append(0, np.cumsum(known[:, _SCORE] > _CLEAR))
    covers = (last - first > 1) & (clear[first] == clear[last]) & (new[:, _SCORE] > _PLAIN)
    is_kept = np.ones(len(known), dtype=bool)
    for start, stop in zip(first[covers], last[covers], strict=True):
        is_kept[start:stop] = False
    both = np.vstack([known[is_kept], new[(first == last) | covers]])
    return both[np.argsort(both[:, _POSITION])]
