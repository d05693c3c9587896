"""How a fit depends on the deconvolution."""

import threading
from dataclasses import replace
from itertools import product
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core import checks
from ..core.arrays import Floats, Mask, Region
from ..core.deconvolution import Deconvolution
from ..core.diagnostics import Diagnostic
from ..core.each import over_stacks
from ..core.errors import InputError
from ..core.flags import ScanFlag, verdict_variables
from ..core.model import Model
from ..core.progress import Monitor, Progress
from ..core.threads import map_on_cores, serial_blas
from ..core.windows import window_name
from . import limits
from .model.layout import AREA
from .results.labelling import Columns, blank, describe, dim_sizes, label, schema
from .results.remarks import mark_failed
from .solver.problem import Problem
from .solver.request import FitOptions, FitRequest, Options

_LEAST_PRECISION_KEPT = 0.5
_GRID = ("deconvolution_width", "k")


@over_stacks
@serial_blas()
def scan_deconvolution(
    spectrum: xr.DataArray,
    model: Model | xr.Dataset,
    region: Region | None = None,
    *,
    widths: ArrayLike | None = None,
    ks: ArrayLike | None = None,
    filter: str = "bessel",
    progress: Progress = False,
    cancel: threading.Event | None = None,
    **options: Unpack[FitOptions],
) -> xr.Dataset:
    """Fit a spectrum under a grid of deconvolutions, and recommend one. Other arguments are ``fit``'s.

    Settings are ranked by the condition number of the fit's Jacobian (Lórenz-Fonfría's thesis, 4.34).

    Parameters
    ----------
    widths, ks
        The grid, of at most 10,000 settings. By default seven widths from 0.5 to 1.25 times the model's
        median, and k from 1 to 4.

    Returns
    -------
    Over ``deconvolution_width`` and ``k``: the band quantities, errors and ``status`` of each fit;
    ``area_precision`` (the median band's area over its error); ``conditioning`` (the Jacobian's condition
    number); and ``sensitivity``, below 1 where errors of the model do less harm than in the fit as
    measured. The last two are relative to that fit, and ``relative_precision`` likewise.
    ``recommended_width`` and ``recommended_k`` mark the least sensitive setting that keeps half the
    precision and removes no more than the width of two bands in three. They are NaN where none beats the
    fit as measured; ``verdict`` says which in words.

    Examples
    --------
    >>> s, model = fd.examples.amide(snr=5000), fd.examples.amide_model()
    >>> scan = fd.scan_deconvolution(s, model, widths=[18], ks=[1, 2.5])
    >>> float(scan.recommended_k)
    2.5
    """
    request = FitRequest(spectrum, model, Options.checked(region, None, **options))
    request.check_bands()
    if not len(request.layout.free):
        raise InputError("Every parameter is fixed, so no deconvolution can change the fit. Free some.")
    typical = np.median([band.width for band in request.layout.bands])
    default_widths = [float(f"{width:.3g}") for width in typical * np.linspace(0.5, 1.25, 7)]
    widths = _axis("widths", default_widths if widths is None else widths)
    ks = _axis("ks", np.linspace(1, 4, 7) if ks is None else ks)
    limits.check_grid(request.layout, len(widths) * len(ks))
    filter, first = window_name(filter), np.zeros(1, int)

    as_measured = request.problem()
    start = as_measured.starts()
    reference = request.solver().solve(as_measured, start, first)
    # A search as measured may have strayed, so the conditioning is judged at the model that was given.
    conditioning, size = _conditioning(as_measured, start)
    measured = describe(request, as_measured, reference, first)
    precision = _precision(measured)
    dims = {
        name: own
        for name, own in schema(request, curves=False).items()
        if own in (("band",), ("band_pair",)) or name in ("status", "status_flags")
    }

    with Monitor(len(widths) * len(ks), progress, cancel) as monitor:
        solver = request.solver(tolerance=1e-8, watch=monitor.check)

        def fit_one(settings: Deconvolution) -> dict[str, Any]:
            cell = {
                name: np.full([dim_sizes(request)[dim] for dim in own], blank(name))
                for name, own in dims.items()
            }
            numbers = [np.nan] * 4
            try:
                narrowed = request.with_options(replace(request.options, deconvolution=settings))
                problem = narrowed.problem()
                columns = describe(narrowed, problem, solver.solve(problem, start, first), first)
                cell = {name: columns[name][0, ...] for name in dims}
                own_conditioning, own_size = _conditioning(problem, start)
                ratio = own_conditioning / conditioning
                numbers = [
                    ratio,
                    ratio * size / own_size,
                    _precision(columns),
                    _precision(columns) / precision,
                ]
            except InputError as error:
                mark_failed(cell, ..., error.diagnostic)
            monitor.advance()
            names = ("conditioning", "sensitivity", "area_precision", "relative_precision")
            return cell | dict(zip(names, numbers, strict=True))

        cells = map_on_cores(fit_one, [Deconvolution(width, k, filter) for width, k in product(widths, ks)])

    variables = {}
    for name in cells[0]:
        column = np.stack([cell[name] for cell in cells])
        variables[name] = xr.Variable(
            (*_GRID, *dims.get(name, ())), column.reshape(len(widths), len(ks), *column.shape[1:])
        )
    variables |= _recommendation(variables, widths, ks, measured["found"][0])
    coords = {_GRID[0]: (_GRID[0], widths, {"units": request.data.unit}), _GRID[1]: ks}
    return label(
        request,
        variables,
        "scan_deconvolution",
        request.arguments(widths=widths, ks=ks, filter=filter),
        coords,
    )


def _axis(name: str, values: Any) -> Floats:
    if not np.size(values):
        raise InputError(f"{name} is empty. Give at least one value, or leave it out.")
    checks.whole(f"The number of {name}", int(np.size(values)), 1, limits.MOST_SETTINGS)
    return np.unique([checks.positive(f"Each of {name}", value) for value in np.ravel(values).tolist()])


def _precision(columns: Columns) -> float:
    """A band without an error counts as having no precision."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return max(float(np.median(np.nan_to_num(np.abs(columns["area"]) / columns["area_error"]))), 1e-12)


def _conditioning(problem: Problem, free: Floats) -> tuple[float, float]:
    """The condition number of the Jacobian A, and the length of A times the parameters (thesis, 4.34)."""
    layout = problem.layout
    values = layout.expand(free)
    jacobian = layout.by_free(problem.operator.apply(problem.recorded.rows(values)))[0] * problem.weights[0]
    # Areas in percent of the total, as in the thesis, so that the unit of intensity does not matter.
    unit = np.where(layout.is_linear[layout.free], np.abs(values[0, layout.index[:, AREA]]).sum() / 100, 1.0)
    singular = np.linalg.svd(jacobian * unit[:, None], compute_uv=False)
    return singular[0] / max(singular[-1], 1e-16 * singular[0]), float(np.linalg.norm(free[0] @ jacobian))


def _recommendation(
    variables: dict[str, xr.Variable], widths: Floats, ks: Floats, present: Mask
) -> dict[str, xr.Variable]:
    """A setting is sound if it raises no doubt, and loses none of the bands ``present`` as measured."""
    is_sound = (variables["status_flags"].values == 0) & variables["found"].values[..., present].all(axis=-1)
    sensitivity, precision = variables["sensitivity"].values, variables["relative_precision"].values
    eligible = is_sound & (precision >= _LEAST_PRECISION_KEPT) & (sensitivity < 1)
    # Removing more than a band's own width digs lobes beside it, however well the fit copes.
    fitted = np.sort(variables["width"].values, axis=-1)
    too_wide = widths[:, None] > 1.02 * fitted[..., (fitted.shape[-1] - 1) // 3]
    only_too_wide = eligible.any() and not (eligible & ~too_wide).any()
    eligible &= ~too_wide
    width = k = np.nan
    verdict = [Diagnostic("no_robust_setting")]
    if only_too_wide:
        verdict = [Diagnostic("only_wide_settings")]
    elif not is_sound.any():
        is_ok = variables["status_flags"].values.flat[0] == 0
        first = Diagnostic("band_lost") if is_ok else variables["status"].values.flat[0]
        verdict = [Diagnostic("no_sound_setting", first=first)]
    elif eligible.any():
        best = np.unravel_index(np.where(eligible, sensitivity, np.inf).argmin(), eligible.shape)
        width, k = widths[best[0]], ks[best[1]]
        gain = float(f"{1 / sensitivity[best]:.2g}")
        verdict = [Diagnostic("setting_recommended", width=width, k=k, gain=gain, precision=precision[best])]
        if (too_wide & (sensitivity < sensitivity[best])).any():
            verdict.append(Diagnostic("wider_settings_score_higher"))
    found = {"recommended_width": xr.Variable((), width), "recommended_k": xr.Variable((), k)}
    return found | verdict_variables(verdict, ScanFlag)
