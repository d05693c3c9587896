"""Fourier self-deconvolution with a linearly predicted interferogram."""

import xarray as xr

from ...core.arrays import Region
from ...core.model import Model
from .excerpt import Excerpt
from .request import Request


def deconvolve_lp(
    spectrum: xr.DataArray,
    width: float | None = None,
    k: float | None = None,
    filter: str = "bessel",
    *,
    gaussian_width: float | None = None,
    cutoff: float | None = None,
    fit_length: float | None = None,
    predictor_length: float | None = None,
    order: int | None = None,
    regularization: float | None = None,
    estimator: str | None = None,
    model: Model | None = None,
    stabilize: str | None = None,
    mirror: bool = True,
    region: Region | None = None,
) -> xr.DataArray:
    """Narrow bands beyond the reach of ``deconvolve``, by predicting the interferogram where noise hides it.

    This is Fourier self-deconvolution with linear prediction (Lórenz-Fonfría's thesis). Whatever is left out
    is chosen from the data. The method can shift bands and invent them, so check the result with
    ``find_lp_peaks``. Lengths are path differences, in the inverse of the axis' unit.

    Parameters
    ----------
    spectrum
        As measured: one spectrum, or a stack, which gets one width and one k for all.
    width
        The Lorentzian full width to remove. Narrower bands grow side lobes. With 0, nothing is removed and
        a resolution-limited interferogram is extended; k then narrows the instrument's line shape.
    k
        The narrowing factor. Raising it predicts further, which adds no noise but more doubt.
    filter
        One of ``FILTERS``.
    gaussian_width
        A Gaussian full width to remove as well. Left out, it is 0 unless the data clearly show one.
    cutoff
        Where the measured interferogram ends and the predicted one starts (l). Raising it narrows weak
        bands better and raises the noise.
    fit_length
        How much of the interferogram the predictor is estimated from (l_a). Raising it helps until the
        signal meets the noise.
    predictor_length, order
        How far the predictor looks back (l_M), as a length or as its number of coefficients; at most half
        the ``fit_length``, and 400 coefficients. Raising it makes room for more bands, true and false.
    regularization
        Tikhonov's λ, over the square of the largest singular value. Raising it steadies the prediction and
        broadens the bands. A given value is used as it is, unless ``stabilize`` is given too.
    estimator
        ``"weighted"`` (the default: Tikhonov, each equation divided by its noise), ``"tikhonov"``,
        ``"plain"`` least squares, or ``"exact"``.
    model
        Known bands, whose exact predictor is then used. Only their positions and widths matter.
    stabilize
        ``"regularize"`` takes the smallest λ that is stable. ``"reflect"`` mirrors every root outside the
        unit circle into it, which distorts over-deconvolved bands. ``"auto"``, the default, reflects the
        roots whose growth the data do not prove, and raises λ only if that is not enough. ``"none"`` does
        nothing; it is the default of the plain and exact estimators.
    mirror
        Cure truncation by mirroring the spectrum at its ends and narrowing it mildly first.
    region
        Work on this range alone, with a margin where data exist. Wide ranges are slow and resolve less.

    Returns
    -------
    The narrowed spectrum. Its coordinates give the ``gaussian_width``, ``cutoff``, ``fit_length``,
    ``predictor_length``, ``order`` and ``regularization`` used, the ``narrowing`` reached, and whether the
    prediction is ``stable``. Where no stable prediction exists, it warns and gives a plain Fourier
    deconvolution with a lower k.

    Examples
    --------
    >>> narrowed = fd.deconvolve_lp(fd.examples.lorentzian(snr=1000), width=20, k=5)
    >>> round(float(narrowed.narrowing))
    5
    """
    request = Request(**{name: value for name, value in locals().items() if name != "spectrum"})
    return Excerpt(spectrum, request.region).deconvolve(request)
