"""Maximum-entropy deconvolution and denoising (Ramos, Rey, Yúfera and Ruiz-Moreno)."""

import threading
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core import checks
from ...core.arrays import Floats, Region
from ...core.diagnostics import Among, Diagnostic
from ...core.errors import InputError, warn
from ...core.gate import Admitted, admit
from ...core.grid import mean_step
from ...core.instrument import Instrument
from ...core.progress import Monitor, Progress
from ...prepare.spikes.despike import find_spikes
from ..lobes import Trial
from .noise import NOISE_MODELS
from .response import PROFILES, Response
from .restorer import DIAGNOSTICS, FEWEST_POINTS, Restorer, StackRestorer
from .solver import ENTROPIES

METHODS = tuple(ENTROPIES)
SHAPES = tuple(PROFILES)
CRITERIA = ("chi2", "risk")
BACKGROUND_CURES = ("keep", "subtract", "scale-variance")

_SPIKE_THRESHOLD = 8.0
_SAMPLED_SPECTRA = 16
_BAND_OVER_RESPONSE = 2.0  # in width, typically
_NARROWED = 1.1  # times steeper flanks; less hardly shows in a plot


def deconvolve_maxent(
    spectrum: xr.DataArray,
    width: float | None = None,
    method: str = "two-point",
    *,
    shape: str = "gaussian",
    response: xr.DataArray | None = None,
    noise: str | None = None,
    variance: ArrayLike | None = None,
    criterion: str = "chi2",
    background: str = "keep",
    baseline: ArrayLike | None = None,
    region: Region | None = None,
    progress: Progress = False,
    cancel: threading.Event | None = None,
) -> xr.DataArray:
    """Find the spectrum of greatest entropy that, once blurred by a response, agrees with the data.

    Parameters
    ----------
    spectrum
        As measured, but without cosmic rays: see ``despike``. Data that dip below zero are lifted, and the
        result is lowered again.
    width
        The full width of the response. Raising it narrows the bands more; it must stay below the width of
        the narrowest. Without it and without ``response``, the spectrum is only denoised.
    method
        ``"two-point"`` favours spectra whose neighbouring points are alike. ``"classic"`` favours flat ones,
        and keeps the total intensity.
    shape
        Of the response: ``"gaussian"`` or ``"lorentzian"``.
    response
        The measured spectrum of one narrow line, in place of ``shape``. A ``width`` stretches it.
    noise
        ``"shot"`` for a variance in proportion to the signal, or ``"constant"``; its size is estimated.
        ``"poisson"`` for photon counts, whose variance is the count. By default the kind is estimated too.
    variance
        In place of ``noise``: one number, or one for each point. Raising it smooths more.
    criterion
        How λ is chosen in ``-S + λχ²``. ``"chi2"`` makes χ² equal the number of points, which errs on the
        smooth side. ``"risk"`` minimizes the estimated error, and keeps more detail and more noise.
    background
        A high background weakens the smoothing. ``"subtract"`` takes it off and puts it back afterwards;
        ``"scale-variance"`` trusts points the less, the higher it is under them; ``"keep"`` does neither.
    baseline
        That background, as one number or one for each point. Estimated when left out.
    region
        Use and return only this range.
    progress, cancel
        ``True`` or a function of (done, total), and an event that stops the run. Not used for lazy data.

    Returns
    -------
    The restored spectrum, with the coordinates ``chi2``, ``reduced_chi2`` (χ² a point), ``converged``,
    ``lagrange_multiplier`` (λ) and ``noise`` (the root mean variance), one value for each spectrum.

    Examples
    --------
    >>> restored = fd.deconvolve_maxent(fd.examples.lorentzian(snr=100), width=8)
    >>> bool(restored.converged), round(float(restored.reduced_chi2), 1)
    (True, 1.0)
    """
    data = admit(spectrum, min_points=FEWEST_POINTS)
    line = _response(data, width, checks.choice("shape", shape, SHAPES), response)
    if line is not None:
        admit(spectrum, needs_absorbance=True)
    if isinstance(noise, Real):
        raise InputError(f"noise names a kind of noise. For a standard deviation, give variance={noise}**2.")
    if noise is not None and variance is not None:
        raise InputError("Give either noise (a kind of noise) or variance (its known size), not both.")
    restorer = Restorer(
        checks.choice("method", method, METHODS),
        line,
        None if noise is None else checks.choice("noise", noise, NOISE_MODELS),
        checks.choice("criterion", criterion, CRITERIA),
        checks.choice("background", background, BACKGROUND_CURES),
        Instrument.of(spectrum.attrs),
    )
    if baseline is not None and restorer.background == "keep":
        raise InputError("Say what to do with the baseline: background='subtract' or 'scale-variance'.")
    if restorer.method == "classic" and line is None:
        warn(Diagnostic("classic_entropy_alone"))
    inside = data.inside(region, FEWEST_POINTS)
    variances, baselines = (
        None if values is None else _rows_like(data, name, values)[:, inside]
        for name, values in (("variance", variance), ("baseline", baseline))
    )
    optional = {"response": response, "noise": restorer.noise, "variance": variance, "baseline": baseline}
    arguments = {
        "width": line and line.width,
        "method": restorer.method,
        "shape": checks.choice("shape", shape, SHAPES),
        "criterion": restorer.criterion,
        "background": restorer.background,
    } | {name: value for name, value in optional.items() if value is not None}
    if region is not None:
        arguments["region"] = checks.interval("region", region)
        data = admit(data.source.isel({data.dim: data.restore_order(inside)}))
    if line is not None and line.width > np.ptp(data.x) / 2:
        raise InputError(
            Diagnostic("response_too_wide", width=line.width, extent=np.ptp(data.x), unit=data.unit)
        )

    with Monitor(data.source.size // len(data.x), not data.is_lazy and progress, cancel) as monitor:
        kernel = StackRestorer(restorer, variances, baselines, None if data.is_lazy else monitor)
        result = data.apply(kernel, "deconvolve_maxent", arguments, gaps="keep", diagnostics=DIAGNOSTICS)
    converged = result.coords.variables["converged"]
    converged.data = converged.data == 1
    if not data.is_lazy:
        if kernel.saw_jagged:  # the search for spikes takes as long as the restoration
            _warn_of_spikes(data)
        _warn_of_misfit(result)
        if line is not None:
            _warn_if_not_narrowed(data, result, line.width)
    return result


def _response(data: Admitted, width: float | None, shape: str, line: xr.DataArray | None) -> Response | None:
    width = 0.0 if width is None else checks.non_negative("width", width)
    if line is None:
        return Response(PROFILES[shape], width) if width else None
    measured = Response.measured(line, data.dim)
    return replace(measured, width=width or measured.width)


def _rows_like(data: Admitted, name: str, values: Any) -> Floats:
    """A number, a row or a whole stack of them as rows over ``data.x``: one for all, or one a spectrum."""
    source = data.source
    try:
        if isinstance(values, xr.DataArray):
            given = xr.align(values, source, join="right", copy=False)[0].variable
        else:
            array = np.asarray(values, dtype=float)
            given = xr.Variable(source.dims if array.ndim > 1 else (data.dim,) * array.ndim, array)
        sizes = {**(data.stack_sizes if set(given.dims) - {data.dim} else {}), data.dim: len(data.x)}
        if any(sizes.get(dim) != size for dim, size in given.sizes.items()):
            raise ValueError
        rows = data.as_rows(given.set_dims(sizes).values)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be one number, one for each of the {len(data.x)} points, or shaped like the stack."
        ) from None
    if len(rows) > 1 and data.is_lazy:
        raise InputError(f"A {name} for each spectrum needs the stack in memory. Call its compute() first.")
    return rows


def _warn_of_spikes(data: Admitted) -> None:
    quantity = str(data.source.attrs.get("long_name", "")).lower()
    # Sharp lines in these are the sample's, or water vapour's.
    if "apodization" in data.source.attrs or any(
        word in quantity for word in ("absorb", "transm", "reflect")
    ):
        return
    spikes = find_spikes(data.source, _SPIKE_THRESHOLD)
    spikes = spikes.isel(spike=spikes.removed.values)
    if count := spikes.sizes["spike"]:
        tallest = spikes.position.values[spikes.snr.values.argmax()]
        warn(Diagnostic("spikes_left", count=count, position=tallest, unit=data.unit))


def _warn_if_not_narrowed(data: Admitted, result: xr.DataArray, width: float) -> None:
    before, after = data.rows(_SAMPLED_SPECTRA), replace(data, source=result).rows(_SAMPLED_SPECTRA)
    known = np.isfinite(after).any(axis=0)
    whole = np.isfinite(after[:, known]).all(axis=1)
    if known.sum() < FEWEST_POINTS or not whole.any() or not np.ptp(before := before[whole][:, known]):
        return
    trial = Trial.of(before, mean_step(data.x), _BAND_OVER_RESPONSE * width)
    if (steepening := trial.steepening(after[whole][:, known])) < _NARROWED:
        warn(Diagnostic("entropy_does_not_narrow", steepening=steepening))


def _warn_of_misfit(result: xr.DataArray) -> None:
    numbers = result.coords.variables
    failed = np.ravel(~numbers["converged"].values & np.isfinite(numbers["chi2"].values))
    if not failed.any():
        return
    reduced = float(np.median(np.ravel(result.reduced_chi2.values)[failed]))
    doubt = Diagnostic("entropy_not_converged", reduced_chi2=reduced)
    warn(doubt.in_several(Among(int(failed.sum()), failed.size)) if result.ndim > 1 else doubt)
