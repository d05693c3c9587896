"""Running a fit over all spectra of its request, at once or chunk by chunk, and labelling the result."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from ...core.diagnostics import Diagnostic
from ...core.flags import verdict_variables
from ...core.progress import Monitor, Progress
from .. import limits
from ..results.labelling import Columns, blank, dim_sizes, label, schema
from ..solver.request import FitRequest
from .blocks import fit_block, predict_block, work_in
from .hierarchical.experiment import Experiment
from .hierarchical.learning import Learner
from .hierarchical.population import Population
from .hierarchical.sampling import Pool
from .hierarchical.sharing import sharing_of, variation, variation_variables
from .loading import LoadedRows
from .shared_names import AUTO, shared_mask

_LONGEST_FOLLOWED = 4_000_000  # numbers in a lazy series that is fitted as one chunk


def fit_classically(
    request: FitRequest,
    shared: Sequence[str],
    curves: bool,
    progress: Progress,
    cancel: threading.Event | None,
) -> xr.Dataset:
    """By least squares: each spectrum on its own, or all in one global fit if anything is ``shared``."""
    data, light = request.data, request.without_data()
    count = data.source.size // len(data.x)
    if shared:
        limits.check_global(request.layout, count)
        light.parameter_count -= shared_mask(request.layout, shared).sum() * (1 - 1 / count)
    is_lazy = data.is_lazy and not shared
    whole = [data.dim]
    if len(data.stack_sizes) == 1 and data.source.size <= _LONGEST_FOLLOWED:
        whole = list(map(str, data.source.dims))  # bands are followed only within a chunk
    with Monitor(work_in(count, shared), False if is_lazy else progress, cancel) as monitor:
        work = partial(fit_block, light, shared=shared, curves=curves)
        variables = _over_blocks(
            request,
            schema(request, curves=curves, is_joint=bool(shared)),
            work,
            whole if is_lazy else None,
            monitor,
        )
    result = label(request, variables, "fit", _arguments(request, list(shared), curves))
    if is_lazy and len(whole) > 1:
        return result.chunk({dim: data.source.chunksizes[dim] for dim in data.stack_sizes})
    return result


def fit_as_experiment(
    request: FitRequest, curves: bool, progress: Progress, cancel: threading.Event | None
) -> xr.Dataset:
    """The data decide what the spectra share. One spectrum has nothing to share, and is fitted alone."""
    as_measured = request.with_options(replace(request.options, deconvolution=None))
    loaded = LoadedRows.of(as_measured)
    pool = Pool.of(as_measured, loaded.values, loaded.weights)
    if len(pool.spectra) < 2:
        return fit_classically(request, [], curves, progress, cancel)
    learner = Experiment(as_measured, pool, Monitor(0, False, cancel).check).learnt()
    if request.options.deconvolution is None:
        result = fit_population(request, learner, AUTO, curves, progress, cancel)
    else:
        # Narrowed noise is far from white, so only least squares can fit it. What varies is then free.
        design = learner.design
        common = [
            design.layout.label(place)
            for place in design.places[design.is_nonlinear & (variation(learner) == 0)]
        ]
        result = fit_classically(request, common, curves, progress, cancel)
    verdict = [sharing_of(learner, request.data.unit)]
    verdict += [Diagnostic("spikes_in_fits", count=loaded.spiked, total=len(loaded.values))] * bool(
        loaded.spiked
    )
    added = verdict_variables(verdict)
    return result.rename({name: f"{name}_label" for name in added if name in result.coords}).assign(added)


def fit_population(
    request: FitRequest,
    learner: Learner,
    shared: Sequence[str],
    curves: bool,
    progress: Progress,
    cancel: threading.Event | None,
) -> xr.Dataset:
    """Every spectrum, in the light of what the ``learner`` found. ``shared`` is for the history."""
    data, light, design = request.data, request.without_data(), learner.design
    count = data.source.size // len(data.x)
    light.parameter_count -= (design.is_nonlinear & (variation(learner) == 0)).sum() * (1 - 1 / count)
    with Monitor(count, False if data.is_lazy else progress, cancel) as monitor:
        work = partial(predict_block, light, population=Population.of(learner), curves=curves)
        variables = _over_blocks(
            request,
            schema(request, curves=curves, is_joint=True),
            work,
            [data.dim] if data.is_lazy else None,
            monitor,
        )
    return label(
        request,
        variables | variation_variables(learner, data.unit),
        "fit",
        _arguments(request, shared, curves),
    )


def _arguments(request: FitRequest, shared: Sequence[str], curves: bool) -> dict[str, Any]:
    return request.arguments(
        **({"shared": shared} if shared else {}), **({} if curves else {"curves": False})
    )


def _over_blocks(
    request: FitRequest,
    variables: Mapping[str, tuple[str, ...]],
    work: Callable[..., Columns],
    whole: Sequence[str] | None,
    monitor: Monitor,
) -> dict[str, xr.Variable]:
    """Chunks are made ``whole`` along these dimensions. Without any, all is loaded and fitted now."""
    data, sizes = request.data, dim_sizes(request)
    data.making_room_for([*sizes, *variables])  # refuses clashing dimensions before the work
    inputs = [data.source.variable, *([] if request.weights is None else [request.weights])]
    inputs = [each.compute() if whole is None else each.chunk(dict.fromkeys(whole, -1)) for each in inputs]

    def on_block(block: Any, weights: Any = None, *, monitor: Monitor | None = None) -> tuple[Any, ...]:
        columns = work(block, weights, monitor=monitor or Monitor(0))
        return tuple(columns[name] for name in variables)

    outputs = xr.apply_ufunc(
        on_block,
        *inputs,
        kwargs={"monitor": monitor} if whole is None else {},
        input_core_dims=[[data.dim]] * len(inputs),
        output_core_dims=list(variables.values()),
        output_dtypes=[blank(name).dtype for name in variables],
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {dim: sizes[dim] for dims in variables.values() for dim in dims}},
        keep_attrs=False,
    )
    return dict(zip(variables, outputs, strict=True))
