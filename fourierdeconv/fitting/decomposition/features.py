"""Features: the maxima and shoulders that stand out of the noise, at any scale."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...core.arrays import Floats
from ...core.grid import mean_step
from ...core.noise import without_end_line
from ..solver.discrepancy.segments import InitialEstimates, WeightedData, lower_hull

_POSITION, _Z_SCORE = 0, 3
# The z-scores of features. They are high because every place is tested at every scale.
_NOTICED = 5.0  # enough to refine the bins there
_CLEAR = 8.0  # enough to start a band there
_PLAIN = 15.0  # enough to believe even in a faint band
_FAINTEST = (0.003, 0.01)  # of the spectrum's height and of that at the place; less is an error of shape
_FILTER_WIDTH = 1.25  # in sigmas; the width of the filter's own central lobe
_LEAST_WIDTH = 0.6  # in sigmas; a filter cannot tell narrower curvature apart
_CURVATURE_WIDTH = 0.42  # the width of a band's curvature over that of the band
_LEAST_RELATIVE_NOISE = 0.7  # so that a range that is quiet by chance yields no false features
_END_MARGIN = 1.5  # in sigmas; nearer to an end, curvature comes from the mirroring
_LEAST_OFFSET = 0.25  # of its height; a true feature also moves the data in its own direction


@dataclass(frozen=True)
class Features(InitialEstimates):
    """``z_scores`` give each feature's curvature in standard deviations of the noise."""

    z_scores: Floats

    @property
    def clear(self) -> "Features":
        return self[self.z_scores > _CLEAR]

    @property
    def plain(self) -> "Features":
        return self[self.z_scores > _PLAIN]

    def within(self, low: float, high: float) -> "Features":
        return self[(self.positions >= low) & (self.positions <= high)]


def find_features(data: WeightedData, signs: tuple[int, ...]) -> Features:
    """Scale-space peak detection with the second derivative of a Gaussian (the Ricker wavelet).

    A feature is a peak of curvature, taken at the finest scale that shows it clearly.
    """
    (x, y), noise = data.evenly(), data.noise
    rough = np.maximum(np.interp(x, data.x, data.relative_noise), _LEAST_RELATIVE_NOISE)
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
        is_kept &= np.interp(features.positions, x, signed) / features.heights > _LEAST_OFFSET
    return features[is_kept]


def _at_one_scale(x: Floats, response: Floats, level: Floats, faintest: Floats, sigma: float) -> Floats:
    """Rows of position, width, height and z-score."""
    from scipy.signal import find_peaks, peak_widths  # slow to import

    step = mean_step(x)
    tops, about = find_peaks(
        response, _NOTICED * level, prominence=_NOTICED * level, wlen=int(40 * sigma / step) | 1
    )
    if not len(tops):
        return np.zeros((0, 4))
    standing = np.minimum(about["prominences"], response[tops])
    seen = step * peak_widths(response, tops, 0.5, (standing, about["left_bases"], about["right_bases"]))[0]
    widths = (
        np.sqrt(np.maximum(seen**2 - (_FILTER_WIDTH * sigma) ** 2, (_LEAST_WIDTH * sigma) ** 2))
        / _CURVATURE_WIDTH
    )
    ratio = widths / (2.6 * sigma)
    heights = response[tops] * (1 + ratio**2) ** 1.5 / ratio
    # At the very ends, mirroring makes curvature of any slope.
    is_kept = (np.minimum(x[tops] - x[0], x[-1] - x[tops]) > _END_MARGIN * sigma) & (heights > faintest[tops])
    return np.column_stack([x[tops], widths, heights, standing / level[tops]])[is_kept]


def _merged(known: Floats, new: Floats, sigma: float) -> Floats:
    """Add what finer scales did not show, and take over what one of them showed only dimly."""
    known, reach = known.copy(), np.maximum(0.5 * new[:, 1], 2 * sigma)
    first, last = np.searchsorted(known[:, _POSITION], [new[:, _POSITION] - reach, new[:, _POSITION] + reach])
    for at, row in zip(first[last - first == 1], new[last - first == 1], strict=True):
        own = known[at]
        is_same = own[2] * row[2] > 0 and abs(own[_POSITION] - row[_POSITION]) < 0.4 * max(own[1], row[1] / 2)
        if is_same and own[_Z_SCORE] < min(_CLEAR, row[_Z_SCORE]):
            known[at] = row
        elif is_same:
            own[_Z_SCORE] = max(own[_Z_SCORE], row[_Z_SCORE])
    # Several dim ones on one clear band are its noise.
    clear = np.append(0, np.cumsum(known[:, _Z_SCORE] > _CLEAR))
    covers = (last - first > 1) & (clear[first] == clear[last]) & (new[:, _Z_SCORE] > _PLAIN)
    is_kept = np.ones(len(known), dtype=bool)
    for start, stop in zip(first[covers], last[covers], strict=True):
        is_kept[start:stop] = False
    both = np.vstack([known[is_kept], new[(first == last) | covers]])
    return both[np.argsort(both[:, _POSITION])]
