"""From raw spectra to profiles: their bands alone, on the one grid that all comparisons use."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from ..core.arrays import Floats, Mask

# The step doubles by this wavenumber, since bands broaden and axes err more at the high end.
_FIRST_STEP, _DOUBLING = 2.0, 2000.0
_LOWEST, _HIGHEST = 60.0, 4000.0
_NOISE_BLOCK = 50  # grid points that share one estimate of the noise
_QUARTILE_OF_MAGNITUDE = 0.3186  # of a standard normal variable; the lower quartile lies between the bands
_FINEST_NOISE = 1e-4  # of the spectrum's span, for data that were smoothed or simulated
_POINTS_PER_DEGREE = 130
_WIDEST_SPIKE = 4.5  # cm-1
_WIDEST_BRIDGE = 20.0  # cm-1; a longer stretch without points is a gap
_FLOOR = 1.5  # so many standard deviations of the noise are taken off
_LEAST_HEIGHT = 7.0  # of the plainest band above that floor: with less, weaker ones cannot confirm a match
SMOOTHING = 1.0  # the standard deviation, in grid points
FEWEST_POINTS = 30


def index_of(wavenumber: Floats) -> Floats:
    """Where on the grid, in fractional points."""
    return _DOUBLING / _FIRST_STEP * np.log((wavenumber + _DOUBLING) / (_LOWEST + _DOUBLING))


def wavenumber_at(index: Floats) -> Floats:
    return (_LOWEST + _DOUBLING) * np.exp(index * _FIRST_STEP / _DOUBLING) - _DOUBLING


def step_at(wavenumber: Floats) -> Floats:
    return _FIRST_STEP * (1 + wavenumber / _DOUBLING)


GRID = wavenumber_at(np.arange(int(index_of(np.array(_HIGHEST))) + 1.0))


@dataclass(frozen=True)
class Treatment:
    """How one technique's spectra are compared. Lengths are in grid points.

    The values gave the most right answers on the tuning substances of benchmarks/identification.py.
    """

    lowest: float  # cm-1; below it lie the laser's flank and the edge of its filter
    background: int  # whatever is broader than this is background
    power: float  # heights are raised to it, so that orientation matters less and weak bands more
    surround: int  # the local mean over this width ...
    contrast: float  # ... is subtracted with this weight, so that any two crowded spectra are not alike
    has_fluorescence: bool = False


TREATMENTS = {
    "raman": Treatment(
        lowest=130.0, background=101, power=0.45, surround=9, contrast=0.7, has_fluorescence=True
    ),
    "infrared": Treatment(lowest=60.0, background=51, power=0.45, surround=10, contrast=0.85),
}


@dataclass(frozen=True)
class Profiles:
    """Rows over the whole grid. They are zero where not ``measured``: outside ``first:last``, and in gaps."""

    values: Floats
    noise: Floats
    measured: Mask
    first: int
    last: int

    def clarity(self, row: int) -> float:
        """The height of the plainest band over the noise."""
        return float(
            (self.values[row, self.first : self.last] / self.noise[row, self.first : self.last]).max()
        )

    def has_bands(self, row: int) -> bool:
        return self.clarity(row) >= _LEAST_HEIGHT


def covered(x: Floats, treatment: Treatment) -> tuple[int, int]:
    """The slice of the grid that an ascending axis spans."""
    return int(np.searchsorted(GRID, max(x[0], treatment.lowest))), int(np.searchsorted(GRID, x[-1], "right"))


def profiles_of(x: Floats, rows: Floats, treatment: Treatment) -> Profiles:
    """Remove background and noise from finite rows on an ascending axis, by morphological opening."""
    first, last = covered(x, treatment)
    binned = rows @ _binning(x, GRID[first:last])
    points_per_step = np.median(np.diff(x) / step_at(x[1:].clip(0)))
    noise = _noise(binned, max(1, round(points_per_step + 0.2)))
    smooth = _smoothed(binned, SMOOTHING)
    # An opening is flat under a band, so on a slope it takes a second pass to get beneath it.
    level = _smoothed(binned, 2 * SMOOTHING)
    background = np.zeros_like(level)
    if treatment.has_fluorescence:
        background += _trend(_opened(level, treatment.background, 1 / 8))
    for share in (1 / 4, 1 / 8):
        background += _opened(level - background, treatment.background, share)
    values, noises = np.zeros((2, len(rows), len(GRID)))
    values[:, first:last] = (smooth - background - _FLOOR * noise).clip(0)
    noises[:, first:last] = noise
    measured = np.zeros(len(GRID), bool)
    spacing = np.diff(x)[np.searchsorted(x, GRID[first:last]).clip(1, len(x) - 1) - 1]
    measured[first:last] = spacing < max(_WIDEST_BRIDGE, 4 * np.median(np.diff(x)))
    return Profiles(values * measured, noises, measured, first, last)


def without_spikes(x: Floats, rows: Floats) -> Floats:
    """Drop cosmic rays: one or two points that are narrower than any band, and have no wings."""
    points = min(2, int(_WIDEST_SPIKE / np.median(np.diff(x))))
    if not points:
        return rows
    without = ndimage.grey_opening(rows, (1, points + 1), mode="nearest")
    wings = without - ndimage.grey_opening(rows, (1, points + 7), mode="nearest")
    noise = np.median(np.abs(np.diff(rows)), axis=1, keepdims=True)
    is_spike: Mask = rows - without > np.maximum(5 * wings, 8 * noise)
    return np.where(is_spike, without, rows)


def patterns_of(profiles: Floats, treatment: Treatment) -> Floats:
    """What is correlated: compressed, blurred, and less its local mean."""
    compressed = profiles.astype(np.float32) ** np.float32(treatment.power)
    surround = _running_mean(compressed, treatment.surround)
    return _smoothed(compressed, SMOOTHING) - np.float32(treatment.contrast) * surround


def detail_of(rows: Floats) -> Floats:
    """The sharp features alone, which tell related substances apart."""
    return rows - _running_mean(rows, 3)


def coarse(rows: Floats) -> Floats:
    """As a spectrometer of low resolution would show them."""
    return _smoothed(rows, 2.5)


def _trend(rows: Floats) -> Floats:
    """A polynomial of low degree. It follows the top of a hump, which an opening would cut off."""
    degree = 2 + rows.shape[1] // _POINTS_PER_DEGREE
    basis, _ = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, rows.shape[1]), degree))
    return rows @ basis @ basis.T


def _opened(rows: Floats, width: int, smoothing: float) -> Floats:
    """The ends are continued, so that a background which rises towards one is not taken for a band."""
    padded = np.pad(rows, ((0, 0), (width, width)), mode="edge")
    opened = ndimage.grey_opening(padded, (1, width), mode="nearest")[:, width:-width]
    reach = min(int(width * smoothing), (rows.shape[1] - 1) // 2)
    mirrored = np.pad(opened, ((0, 0), (2 * reach, 2 * reach)), mode="reflect", reflect_type="odd")
    return _running_mean(mirrored, reach)[:, 2 * reach : -2 * reach]


def _smoothed(rows: Floats, deviation: float) -> Floats:
    return ndimage.gaussian_filter1d(rows, deviation, mode="nearest", truncate=3)


def _running_mean(rows: Floats, half_width: int) -> Floats:
    """With triangular weights."""
    once = ndimage.uniform_filter1d(rows, 2 * half_width + 1, mode="nearest")
    return ndimage.uniform_filter1d(once, 2 * half_width + 1, mode="nearest")


def _binning(x: Floats, grid: Floats) -> sparse.csr_array:
    """The matrix that averages the interpolated spectrum over each step of the grid."""
    count = int(np.clip(np.ceil(_FIRST_STEP / np.median(np.diff(x))) * 2, 2, 40))
    samples = grid[:, None] + step_at(grid)[:, None] * ((np.arange(count) + 0.5) / count - 0.5)
    place = np.interp(samples.ravel(), x, np.arange(len(x)))
    left = np.minimum(place.astype(int), len(x) - 2)
    columns = np.repeat(np.arange(len(grid)), count)
    weights = np.r_[left + 1 - place, place - left] / count
    return sparse.csr_array((weights, (np.r_[left, left + 1], np.r_[columns, columns])), (len(x), len(grid)))


def _noise(rows: Floats, lag: int) -> Floats:
    """The local standard deviation, from second differences. Shot noise grows with the background."""
    size = rows.shape[1]
    lag = min(lag, size // 4)
    bends = np.abs(rows[:, 2 * lag :] - 2 * rows[:, lag:-lag] + rows[:, : -2 * lag]) / np.sqrt(6)
    width = min(_NOISE_BLOCK * lag, bends.shape[1])
    starts = np.linspace(0, bends.shape[1] - width, 2 * bends.shape[1] // width - 1).astype(int)
    blocks = np.partition(bends[:, starts[:, None] + np.arange(width)], width // 4)[..., width // 4]
    blocks = ndimage.median_filter(blocks, (1, 5), mode="mirror") / _QUARTILE_OF_MAGNITUDE
    place = np.interp(np.arange(size), starts + lag + width / 2, np.arange(len(starts)))
    left, right, part = place.astype(int), np.ceil(place).astype(int), place % 1
    least = _FINEST_NOISE * np.ptp(rows, axis=1, keepdims=True) + 1e-9
    return np.maximum(blocks[:, left] * (1 - part) + blocks[:, right] * part, least)
