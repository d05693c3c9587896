"""Fourier self-deconvolution (Kauppinen, Moffatt, Mantsch and Cameron, 1981)."""

from dataclasses import asdict

import xarray as xr

from ..core import checks
from ..core.arrays import Floats, Region
from ..core.deconvolution import Deconvolution
from ..core.errors import warn
from ..core.gate import Admitted, admit
from ..core.grid import mean_step
from .limits import check_reach, noise_gain
from .sine_filter import SineFilter
from .survey import Survey


def deconvolve(
    spectrum: xr.DataArray,
    width: float | None = None,
    k: float | None = None,
    filter: str = "bessel",
    *,
    gaussian_width: float = 0.0,
    region: Region | None = None,
) -> xr.DataArray:
    """Narrow the bands of a spectrum, or of every spectrum in a stack, keeping their positions and areas.

    This is Fourier self-deconvolution (Kauppinen, Moffatt, Mantsch and Cameron, 1981).

    Parameters
    ----------
    spectrum
        As measured.
    width
        The Lorentzian full width to remove. Bands narrower than this grow negative side lobes.
        Suggested from the data when left out.
    k
        The narrowing factor: a band of the removed width comes out ``width / k`` wide. Raising it raises
        the noise exponentially. Suggested from the data when left out.
    filter
        One of ``FILTERS``. Smoother filters have smaller side lobes and more noise at the same k.
    gaussian_width
        A Gaussian full width to remove as well.
    region
        Return only this range. Data beside it serve as a margin, which keeps edge errors out of it.

    Returns
    -------
    The narrowed spectrum. Its attrs give ``cutoff``, ``noise_gain`` and ``expected_snr`` (typical of a
    stack; absent for lazy data), and its history gives the settings used.

    Examples
    --------
    >>> narrowed = fd.deconvolve(fd.examples.lorentzian(), width=20, k=2)
    >>> round(narrowed.attrs["noise_gain"], 1)
    4.4
    """
    data = admit(spectrum, needs_absorbance=True)
    if width is None or k is None:
        survey = Survey.of(data, region)
        settings = survey.suggest(width, filter, checks.non_negative("gaussian_width", gaussian_width), k)
        if width is None and k is None and (doubt := survey.no_narrowing(settings)):
            warn(doubt)
        return narrow(data, settings, region, survey)
    return narrow(data, Deconvolution(width, k, filter, gaussian_width=gaussian_width), region)


def narrow(
    data: Admitted, settings: Deconvolution, region: Region | None = None, survey: Survey | None = None
) -> xr.DataArray:
    """``deconvolve`` with its settings known. A panel passes the ``survey`` that it keeps between steps."""
    inside = data.inside(region, 8)
    if survey is None:
        survey = Survey.if_at_hand(data, region)
    check_reach(settings, data.step, data.source.attrs)
    report = {"cutoff": settings.cutoff, "noise_gain": noise_gain(settings, data.step, data.source.attrs)}
    if survey is not None:
        report["expected_snr"] = survey.expected_snr(settings)
        for doubt in survey.doubts(settings, report["expected_snr"]):
            warn(doubt)

    def kernel(x: Floats, rows: Floats) -> Floats:
        return SineFilter(len(x), mean_step(x), settings.multiplier)(rows)

    arguments = asdict(settings) | ({} if region is None else {"region": checks.interval("region", region)})
    result = data.apply(kernel, "deconvolve", arguments, even=True, attrs=report)
    return result if region is None else result.isel({data.dim: data.restore_order(inside)})
