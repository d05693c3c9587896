"""Band fitting."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.arrays import Region
from ..core.band_reference import with_band_numbered
from ..core.deconvolution import Deconvolution
from ..core.errors import InputError
from ..core.model import Model
from ..core.progress import Monitor, Progress
from ..core.threads import serial_blas
from . import limits
from .results.labelling import blank, dim_sizes, label, schema
from .results.remarks import warn_of_doubts
from .solver.request import FitRequest, NoiseOption, Options
from .stacks.blocks import fit_block, work_in
from .stacks.global_fit import shared_mask

_LONGEST_FOLLOWED = 4_000_000  # numbers in a lazy series that is fitted as one chunk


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
        What is minimized. ``"huber"`` lets wild points count for little. ``"poisson"`` is the likelihood of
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
        For a global fit of a stack: what all spectra have in common, such as ``["position", "width"]`` or
        ``["width of 1650.0", "width of helix", "width of band 2"]`` with a band's position, name or number.
        A global fit loads lazy data.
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
    data = request.data
    shared = _checked_shared(request, shared)
    variables = schema(request, curves=curves)
    data.making_room_for([*dim_sizes(request), *variables])  # refuses clashing dimensions before the work
    inputs = [data.source.variable, *([] if request.weights is None else [request.weights])]
    is_lazy = data.is_lazy and not shared
    count = data.source.size // len(data.x)
    if shared:
        limits.check_global(request.layout, count)
    whole = {data.dim: -1}
    if len(data.stack_sizes) == 1 and data.source.size <= _LONGEST_FOLLOWED:
        whole = dict.fromkeys(map(str, data.source.dims), -1)  # bands are followed only within a chunk
    inputs = [array.chunk(whole) if is_lazy else array.compute() for array in inputs]
    light = request.without_data()
    light.parameter_count -= shared_mask(request, shared).sum() * (1 - 1 / count) if shared else 0

    def on_block(block: Any, block_weights: Any = None, *, monitor: Monitor | None = None) -> tuple[Any, ...]:
        columns = fit_block(light, block, block_weights, shared, curves, monitor or Monitor(0))
        return tuple(columns[name] for name in variables)

    with Monitor(work_in(count, shared), False if is_lazy else progress, cancel) as monitor:
        outputs = xr.apply_ufunc(
            on_block,
            *inputs,
            kwargs={} if is_lazy else {"monitor": monitor},
            input_core_dims=[[data.dim]] * len(inputs),
            output_core_dims=list(variables.values()),
            output_dtypes=[blank(name).dtype for name in variables],
            dask="parallelized",
            dask_gufunc_kwargs={"output_sizes": _used_sizes(request, variables)},
            keep_attrs=False,
        )
    extras = ({"shared": shared} if shared else {}) | ({} if curves else {"curves": False})
    result = label(request, dict(zip(variables, outputs, strict=True)), "fit", request.arguments(**extras))
    if is_lazy:
        return (
            result.chunk({dim: data.source.chunksizes[dim] for dim in data.stack_sizes})
            if len(whole) > 1
            else result
        )
    if not data.stack_sizes and np.isnan(result["rss"].item()):
        request.problem()  # raises, with the cause
    warn_of_doubts(result)
    return result


def _used_sizes(request: FitRequest, variables: dict[str, tuple[str, ...]]) -> dict[str, int]:
    return {
        dim: size
        for dim, size in dim_sizes(request).items()
        if any(dim in dims for dims in variables.values())
    }


def _checked_shared(request: FitRequest, shared: Sequence[str]) -> list[str]:
    bands = request.layout.model.bands
    names = [with_band_numbered(name, bands) for name in ([shared] if isinstance(shared, str) else shared)]
    for name in names:
        if not shared_mask(request, [name]).any():
            layout = request.layout
            kinds = ", ".join(dict.fromkeys(layout.name(place) for place in layout.free))
            raise InputError(
                f"No free parameter is called {name!r}. Share any of: {kinds}; or one band's, "
                "as in 'width of band 0' or, by its name, 'width of helix'."
            )
    return names
