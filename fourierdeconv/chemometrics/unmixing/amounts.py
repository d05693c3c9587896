"""The amounts of known spectra in each row, with errors from what is left."""

import numpy as np
from scipy import fft

from ...core.arrays import Floats
from ..scatter import widening
from .nonnegative import nonnegative


class Amounts:
    """Called with rows, it gives for each its amounts, their errors, and its squared residual and length.

    The errors are White's (1980), which hold where the noise differs along the axis. They are scaled by the
    residual's power at the frequencies that the amount is sensitive to, and so hold for smoothed noise too.
    The ``background`` spectra are fitted with either sign, and not reported.
    """

    def __init__(self, spectra: Floats, background: Floats) -> None:
        self.size = 2 * len(spectra) + 2
        self._background = np.linalg.qr(background.T)[0]
        self._spectra = self._levelled(spectra)
        self._weights = np.linalg.pinv(self._spectra).T
        self._basis = np.c_[self._background, np.linalg.qr(self._spectra.T)[0]]
        self._length = fft.next_fast_len(spectra.shape[1], real=True)
        sensitivity = self._power(self._weights)
        # The part of white noise that the fit leaves at each frequency.
        left = np.maximum(1 - self._power(self._basis.T).sum(axis=0) / spectra.shape[1], 1e-9)
        self._sensitivity = sensitivity / (sensitivity @ left)[:, None]
        # Satterthwaite's degrees of freedom, from the frequencies and the points that count.
        shares = self._weights**2 / np.sum(self._weights**2, axis=1, keepdims=True)
        freedom = 1 / (np.sum((self._sensitivity * left) ** 2, axis=1) / 2 + np.sum(shares**2, axis=1))
        self._widening = np.array([widening(max(each, 1)) for each in freedom])
        self._unfitted = np.maximum(1 - np.sum(self._basis**2, axis=1), 1e-9)

    def _levelled(self, rows: Floats) -> Floats:
        return rows - rows @ self._background @ self._background.T if self._background.size else rows

    def _power(self, rows: Floats) -> Floats:
        transform = fft.rfft(rows, self._length)
        return transform.real**2 + transform.imag**2

    def __call__(self, rows: Floats) -> Floats:
        found, is_whole = np.full((len(rows), self.size), np.nan), np.isfinite(rows).all(axis=1)
        if not is_whole.any():
            return found
        rows = self._levelled(rows if is_whole.all() else rows[is_whole])
        gram, products = self._spectra @ self._spectra.T, rows @ self._spectra.T
        amounts = nonnegative(gram, products)
        residual = rows - (rows @ self._basis) @ self._basis.T
        squares = residual**2 / self._unfitted
        colour = self._power(residual) @ self._sensitivity.T / (squares.sum(axis=1, keepdims=True) + 1e-300)
        errors = np.sqrt(squares @ self._weights.T**2 * colour) * self._widening
        total = np.einsum("ij,ij->i", rows, rows)
        rss = np.maximum(total + np.sum(amounts * (amounts @ gram - 2 * products), axis=1), 0)
        found[is_whole] = np.c_[amounts, errors, rss, total]
        return found
