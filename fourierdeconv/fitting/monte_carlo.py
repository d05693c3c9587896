"""Errors by simulation."""

import threading
from typing import Unpack

import numpy as np
import xarray as xr

from ..core import checks
from ..core.arrays import Integers, Region
from ..core.deconvolution import Deconvolution
from ..core.diagnostics import Diagnostic
from ..core.each import over_stacks
from ..core.errors import InputError, warn
from ..core.flags import doubts_from
from ..core.model import Model
from ..core.progress import Monitor, Progress
from ..core.threads import map_on_cores, serial_blas
from . import limits
from .errors.covariance import linearize
from .model.identity import matched
from .results.labelling import label, single_variables
from .results.quantities import band_quantities
from .solver.levenberg_marquardt import Solution
from .solver.losses import HuberProblem, PoissonProblem
from .solver.request import FitOptions, FitRequest, Options

# A step that gains less than this moves the parameters by about a hundredth of their errors.
_TOLERANCE = 1e-7


@over_stacks
@serial_blas()
def monte_carlo(
    spectrum: xr.DataArray,
    model: Model | xr.Dataset,
    region: Region | None = None,
    deconvolution: Deconvolution | None = None,
    *,
    draws: int = 1000,
    seed: int = 0,
    confidence: float = 0.95,
    progress: Progress = False,
    cancel: threading.Event | None = None,
    **options: Unpack[FitOptions],
) -> xr.Dataset:
    """Fit a spectrum, then add fresh noise to the fitted curve and fit again, many times.

    This is a parametric bootstrap. The noise has the level and correlation that ``fit`` finds, or the given
    ``noise``, and is added before any deconvolution. Arguments not listed here are those of ``fit``.

    Parameters
    ----------
    draws
        Standard deviations are good to one part in the square root of twice this. At most 1,000,000.
    seed
        The result depends on it alone, not on the number of cores.
    confidence
        The part of the draws that each interval holds.

    Returns
    -------
    For each quantity of a fit, such as ``area``: the draws over (``draw``, ``band``); ``area_fitted`` and
    ``area_analytic_error`` from the fit itself; ``area_error``, the draws' standard deviation; and
    ``area_interval`` over ``bound``. ``position_precision`` and ``width_precision`` are the width over those
    errors, and ``area_precision`` the area over its own. ``converged`` lies over ``draw``.

    Examples
    --------
    >>> draws = fd.monte_carlo(fd.examples.lorentzian(snr=100), fd.examples.lorentzian_model(), draws=200)
    >>> draws.area.dims, draws.area_interval.dims
    (('draw', 'band'), ('bound', 'band'))
    """
    request = FitRequest(spectrum, model, Options.checked(region, deconvolution, **options))
    request.check_bands()
    count, seed = limits.repeats("draws", draws, 2, request.layout), checks.whole("seed", seed, 0)
    if not 0 < checks.number("confidence", confidence) < 1:
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence:g}.")
    problem, layout, first = request.problem(), request.layout, np.zeros(1, int)

    with Monitor(count, progress, cancel) as monitor:
        best = request.solver().solve(problem, problem.starts(), first)
        best.free = matched(layout, best.free)
        fitted, linear = (
            single_variables(request, problem, best),
            linearize(request, problem, best.free, first),
        )
        if np.isnan(linear.power).any():
            raise InputError(Diagnostic("no_noise_estimate"))
        solver = request.solver(tolerance=_TOLERANCE, first_damping=1e-7, watch=monitor.advance)

        curve = linear.recorded[0, -1]
        # The noise that Huber's loss lets through has lost its outliers already.
        plain = problem.as_least_squares(curve[None], first) if isinstance(problem, HuberProblem) else problem

        def refit(rows: Integers) -> Solution:
            generator = np.random.default_rng([seed, rows[0]])
            if isinstance(problem, PoissonProblem):
                noisy = problem.recounted(curve, float(linear.power.mean()), generator, len(rows))
            else:
                noisy = plain.with_data(curve + linear.noise.draw(generator, len(rows)), best.free, generator)
            return solver.solve(noisy, np.repeat(best.free, len(rows), axis=0), np.arange(len(rows)))

        ends = Solution.joined(map_on_cores(refit, problem.batches(count)))

    values = layout.expand(matched(layout, ends.free, layout.expand(best.free)))
    variables = {"converged": xr.Variable("draw", ends.converged)}
    variables |= {name: fitted[name] for name in ("noise", "found", "band_flags")}
    for name, drawn in band_quantities(layout, values, None, np.isnan(fitted["fraction"].values)).items():
        ends_of_interval = np.quantile(drawn, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
        variables |= {
            name: xr.Variable(("draw", "band"), drawn),
            f"{name}_fitted": fitted[name],
            f"{name}_error": xr.Variable("band", (drawn - drawn[0]).std(axis=0, ddof=1)),
            f"{name}_analytic_error": fitted[f"{name}_error"],
            f"{name}_interval": xr.Variable(("bound", "band"), ends_of_interval),
        }
    with np.errstate(divide="ignore", invalid="ignore"):
        for name, size in (("position", "width"), ("width", "width"), ("area", "area")):
            variables[f"{name}_precision"] = abs(fitted[size]) / variables[f"{name}_error"]
    for doubt in doubts_from(
        fitted["status_flags"].values.item(), fitted["band_flags"].values, layout.numbers
    ):
        warn(doubt)
    if (stalled := count - ends.converged.sum()) > count / 100:
        warn(Diagnostic("draws_not_converged", count=stalled, total=count))
    arguments = request.arguments(draws=count, seed=seed, confidence=confidence)
    return label(
        request, variables, "monte_carlo", arguments, {"draw": np.arange(count), "bound": ["low", "high"]}
    )
