"""Band fitting."""

import threading
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.arrays import Region
from ..core.deconvolution import Deconvolution
from ..core.model import Model
from ..core.progress import Progress
from ..core.threads import serial_blas
from .results.remarks import warn_of_doubts
from .solver.request import FitRequest, NoiseOption, Options
from .stacks.running import fit_as_experiment, fit_classically
from .stacks.shared_names import AUTO, checked_shared


@serial_blas()
def fit(
    spectrum: xr.DataArray,
    model: Model | xr.Dataset,
    region: Region | None = None,
    deconvolution: Deconvolution | None = None,
    *,
    exclude: Sequence[Region] = (),
    weights: ArrayLike | None = None,
    noise: NoiseOption = None,
    loss: str = "squares",
    instrument: bool = True,
    perpendicular: bool = False,
    max_step: float = 0.2,
    max_iterations: int = 500,
    shared: Sequence[str] = (),
    curves: bool = True,
    progress: Progress = False,
    cancel: threading.Event | None = None,
) -> xr.Dataset:
    """Fit bands to a spectrum, or to every spectrum of a series or map.

    The method is nonlinear least squares by Levenberg-Marquardt, with sandwich errors. With
    ``shared="auto"`` it is a nonlinear mixed-effects model, whose variances are estimated by REML.

    Parameters
    ----------
    spectrum
        As measured, even for a deconvolved fit. Missing points (NaN) are skipped.
    model
        The bands with their starting values, or an earlier result to start from.
    region
        The range to fit; everything by default.
    deconvolution
        Narrow data and model alike before comparing them. The parameters stay those of the measured bands,
        and suffer less from a wrong baseline or band shape, though more from noise.
    exclude
        Ranges to leave out, such as ``[(2300, 2380)]``.
    weights
        For each point, one over its noise, up to a common factor. They multiply the residuals. Counted
        spectra need none, and weights made from the counts themselves bias the areas.
    noise
        The standard deviation of the noise in one measured point (of weight 1). By default its level and
        its correlation are estimated from the residual; ``"white"`` estimates the level alone.
    loss
        What is minimized. ``"huber"`` lets outliers count for little. ``"poisson"`` is the likelihood of
        counts, for spectra that have few and from which nothing was subtracted.
    instrument
        Include the instrument's line shape, where the spectrum's ``resolution`` and ``apodization`` are
        both known, and any window that was given to ``smooth``.
    perpendicular
        Minimize distances perpendicular to the curve, with both axes scaled to their range. It forgives
        errors of the axis on steep flanks.
    max_step
        The largest relative change of a width or area in one step. Raising it saves steps from a far start
        and ends in local minima more often.
    max_iterations
        Where to give up; at most 1,000,000.
    shared
        ``"auto"`` fits a stack as one experiment, in which the data decide how far the spectra share each
        position, width and shape; the ``verdict`` says what they decided. Names make a global fit, in which
        just those parameters are common to all spectra: ``["position", "width"]``, or
        ``["width of band 2", "width of helix"]`` with a band's number or name. A global fit loads lazy
        data. By default each spectrum is fitted on its own.
    curves
        ``False`` leaves out the curves and ``correlation``, which are most of a large map's result.
    progress, cancel
        ``True`` or a function of (done, total); an event that stops the run with ``Cancelled``.

    Returns
    -------
    Over ``band``: ``position``, ``width``, ``area``, ``height``, ``fraction`` (in percent) and any shape
    parameters, each with its standard ``<name>_error``, and a ``note`` that says why an error is missing.
    Over the region: ``measured``, and ``curve``, ``components``, ``baseline`` and ``residual``, which in a
    deconvolved fit belong to ``narrowed``. Also ``rss``, ``noise``, ``reduced_chi_square``, ``r_squared``,
    ``aic``, ``bic``, ``correlation``, ``iterations`` and ``status``, which is ``"ok"`` or says what is wrong.
    ``status_flags`` and ``band_flags`` say the same as ``status`` and ``note`` to programs; see ``has_flag``.
    A band that is not ``found`` has an area with an error, and NaN for its position, width and shape.
    With ``shared``, each ``<name>_independent_error`` is the part of the error that differs between the
    spectra, for comparing them.

    Examples
    --------
    >>> s = fd.examples.amide(snr=5000)
    >>> result = fd.fit(s, fd.examples.amide_model(), deconvolution=fd.Deconvolution(18, 2.5))
    >>> result.position.values.round()
    array([1695., 1682., 1670., 1658., 1641., 1629., 1614.])
    """
    options = Options.checked(
        region,
        deconvolution,
        exclude=exclude,
        weights=weights,
        noise=noise,
        loss=loss,
        instrument=instrument,
        perpendicular=perpendicular,
        max_step=max_step,
        max_iterations=max_iterations,
    )
    request = FitRequest(spectrum, model, options)
    request.check_bands()
    if not (isinstance(shared, str) and shared == AUTO):
        result = fit_classically(request, checked_shared(request.layout, shared), curves, progress, cancel)
    elif request.data.stack_sizes:
        result = fit_as_experiment(request, curves, progress, cancel)
    else:
        result = fit_classically(request, [], curves, progress, cancel)
    if result["rss"].chunks is None:
        if not request.data.stack_sizes and np.isnan(result["rss"].item()):
            request.problem()  # raises, with the cause
        warn_of_doubts(result)
    return result
