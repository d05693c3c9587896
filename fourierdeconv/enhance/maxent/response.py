"""How the unknowns of maximum entropy turn into data: the response, as a linear operator."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, sparse

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.gate import admit
from ...core.grid import even_grid, is_even, mean_step
from ...core.windows import FOUR_LN2

# In widths of the response: how far the unknowns pass the data's ends, and how far the Hessian follows it.
_MARGIN, _REACH = 2.0, 4.0
# The unknowns are thinned out until a factorization is this cheap, but never further than this.
_AFFORDABLE_OPERATIONS, _ENOUGH_UNKNOWNS_A_WIDTH = 4e7, 12


def _gaussian(u: Floats) -> Floats:
    return np.exp(-FOUR_LN2 * np.minimum(u**2, 100))


def _lorentzian(u: Floats) -> Floats:
    return 1 / (1 + 4 * u**2)


PROFILES = {"gaussian": _gaussian, "lorentzian": _lorentzian}


@dataclass(frozen=True)
class Response:
    """A line shape: ``profile`` takes the distance from its centre, in units of its full ``width``."""

    profile: Callable[[Floats], Floats]
    width: float

    @staticmethod
    def measured(line: xr.DataArray, dim: str) -> "Response":
        """From the spectrum of one narrow line, less the straight background through its ends."""
        from scipy.interpolate import CubicSpline  # slow to import

        if not isinstance(line, xr.DataArray):
            raise InputError(
                "response must be the measured spectrum of one narrow line; make one with spectrum(x, y). "
                "For a Gaussian or Lorentzian response, give width and shape."
            )
        data = admit(line, min_points=5)
        data.require_single("response")
        if data.dim != dim:
            raise InputError(f"The response runs over {data.dim}, the spectrum over {dim}. Convert one.")
        x, (y,) = data.even_rows()
        end = max(len(x) // 20, 1)
        y = y - np.interp(x, [x[:end].mean(), x[-end:].mean()], [y[:end].mean(), y[-end:].mean()])
        fine = np.linspace(x[0], x[-1], 16 * len(x))
        spline = CubicSpline(x, y, extrapolate=False)
        above = np.maximum(spline(fine) - y.max() / 2, 0)
        if y.max() <= -2 * y.min() or y.sum() <= 0 or above[0] or above[-1]:
            raise InputError("The response must show one upward line, with both its flanks. Crop it to that.")
        centre, width = np.average(fine, weights=above), float(np.ptp(fine[above > 0]))
        return Response(partial(_on_spline, spline, float(centre), width), width)


def _on_spline(spline: Callable[[Floats], Floats], centre: float, width: float, u: Floats) -> Floats:
    return np.nan_to_num(spline(centre + u * width))


class NoBlur:
    """Denoising alone: one unknown for each point, however the points are spaced."""

    def __init__(self, x: Floats) -> None:
        self.knots = x

    def __call__(self, unknowns: Floats) -> Floats:
        return unknowns

    def adjoint(self, values: Floats) -> Floats:
        return values

    def gram(self, weights: Floats) -> Floats:
        return weights[None]

    def from_outside(self, left: float, right: float) -> Floats:
        return np.zeros(len(self.knots))

    def spectrum(self, unknowns: Floats) -> Floats:
        return unknowns


class Blur:
    """Convolution with a response, seen at the measured points.

    The unknowns lie on an even grid that passes both ends of the data. Under a response many points wide
    they are the weights of cubic B-splines several points apart, which keeps the Hessian's band narrow.
    """

    def __init__(self, x: Floats, response: Response) -> None:
        grid = even_grid(x)
        step = mean_step(grid)
        points = response.width / step
        operations = (len(grid) + 2 * _MARGIN * points) * (2 * _REACH * points) ** 2
        thinning = min(np.cbrt(operations / _AFFORDABLE_OPERATIONS), points / _ENOUGH_UNKNOWNS_A_WIDTH)
        self._x, self._stride = x, max(int(np.ceil(thinning)), 1)
        margin = int(np.ceil(_MARGIN * points)) + 2 * self._stride
        count = len(grid) + 2 * margin
        count += (1 - count) % self._stride
        self._grid = grid[0] + step * (np.arange(count) - margin)
        self.knots = self._grid[:: self._stride]
        self._inside = slice(margin, margin + len(grid))
        self._sample = None if is_even(x) else _cubic_sampling((x - self._grid[0]) / step, count)
        self._spread = None if self._sample is None else self._sample.T.tocsr()

        self._basis = _cubic_b_spline(self._stride)
        lags = np.arange(-count, count + 1)
        line = response.profile(lags / points)
        # What lies further out than any lag; it is exact for tails that fall as a Lorentzian's do.
        far = line[[0, -1]] * count
        total = line.sum() + far.sum()
        if not total > 0:
            raise InputError(Diagnostic("response_too_narrow"))
        line = np.convolve(line / total, self._basis, "same")
        reach = int(np.abs(lags[np.abs(line) > 1e-9 * line.max()]).max())
        self._size = fft.next_fast_len(count + reach, real=True)
        wrapped = np.zeros(self._size)
        wrapped[lags[np.abs(lags) <= min(reach, count - 1)]] = line[np.abs(lags) <= min(reach, count - 1)]
        self._transform = fft.rfft(wrapped)
        near = min(int(np.abs(lags[np.abs(line) > 1e-6 * line.max()]).max()), int(_REACH * points) + 2)
        self._near = line[count - near : count + near + 1]
        if near > _REACH * points:  # a sharp cut would add fine detail that the response does not have
            self._near = self._near * np.exp(-9 * (np.arange(-near, near + 1) / near) ** 4)

    def __call__(self, unknowns: Floats) -> Floats:
        blurred = self._filter(self._on_grid(unknowns), self._transform)
        return blurred[self._inside] if self._sample is None else self._sample @ blurred

    def adjoint(self, values: Floats) -> Floats:
        return self._filter(self._from_points(values), self._transform.conj())[:: self._stride]

    def gram(self, weights: Floats) -> Floats:
        """``Hᵀ diag(weights) H`` without the response's far tails, as LAPACK's lower bands."""
        length = len(self._near)
        padded = np.pad(np.maximum(self._from_points(weights), 0), length // 2)
        shifted = sliding_window_view(np.pad(self._near, (length - 1, 0)), length)[:: -self._stride]
        windows = np.ascontiguousarray(sliding_window_view(padded, length)[:: self._stride])
        return (windows @ (shifted * self._near)[: len(self.knots)].T).T

    def from_outside(self, left: float, right: float) -> Floats:
        """What long tails carry into the data from beyond the unknowns, given the levels there."""
        missing = 1 - self(np.ones(len(self.knots)))
        to_left, to_right = self._x - self._grid[0], self._grid[-1] - self._x
        return missing * (left * to_right + right * to_left) / (to_left + to_right)

    def spectrum(self, unknowns: Floats) -> Floats:
        """The unblurred spectrum at the measured points."""
        values = np.convolve(self._on_grid(unknowns), self._basis, "same")
        if self._sample is None:
            return values[self._inside]
        from scipy.interpolate import PchipInterpolator  # never overshoots, so the result stays positive

        return PchipInterpolator(self._grid, values)(self._x)

    def _on_grid(self, unknowns: Floats) -> Floats:
        values = np.zeros(len(self._grid))
        values[:: self._stride] = unknowns
        return values

    def _from_points(self, values: Floats) -> Floats:
        if self._spread is not None:
            return self._spread @ values
        spread = np.zeros(len(self._grid))
        spread[self._inside] = values
        return spread

    def _filter(self, values: Floats, transform: Floats) -> Floats:
        return fft.irfft(fft.rfft(values, self._size) * transform, self._size)[: len(values)]


def _cubic_b_spline(stride: int) -> Floats:
    """Sampled at ``stride`` points a knot; such copies, one on each knot, add up to one."""
    if stride == 1:
        return np.ones(1)
    distance = np.abs(np.arange(1 - 2 * stride, 2 * stride)) / stride
    return ((2 - distance) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


def _cubic_sampling(positions: Floats, count: int) -> sparse.csr_array:
    """The matrix that interpolates ``count`` even points at fractional ``positions``, four at a time."""
    first = np.clip(np.floor(positions).astype(int) - 1, 0, count - 4)
    weights = np.vander(positions - first, 4) @ np.linalg.inv(np.vander(np.arange(4.0)))
    columns = first[:, None] + np.arange(4)
    starts = 4 * np.arange(len(positions) + 1)
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=(len(positions), count))
