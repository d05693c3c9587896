"""The search for the global minimum."""

import threading
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr
from scipy import special

from ...core import checks
from ...core.arrays import Region
from ...core.deconvolution import Deconvolution
from ...core.each import over_stacks
from ...core.errors import warn
from ...core.flags import MinimaFlag, verdict_variables
from ...core.model import Model
from ...core.progress import Monitor, Progress
from ...core.threads import serial_blas
from .. import limits
from ..errors.covariance import linearize, noise_per_parameter
from ..model.identity import matched
from ..results.labelling import label, single_variables
from ..results.quantities import band_quantities
from ..results.remarks import warn_of_doubts
from ..solver.request import FitOptions, FitRequest, Options
from .minima import distances, group_minima, has_spike, verdict
from .strategies import STRATEGIES, draw_starts, rough_problem

_SEARCH_TOLERANCE = 1e-8


@over_stacks
@serial_blas()
def multistart(
    spectrum: xr.DataArray,
    model: Model | xr.Dataset,
    region: Region | None = None,
    deconvolution: Deconvolution | None = None,
    *,
    starts: int = 512,
    seed: int = 0,
    strategy: str = "reseed",
    position_range: float | None = None,
    progress: Progress = False,
    cancel: threading.Event | None = None,
    **options: Unpack[FitOptions],
) -> xr.Dataset:
    """Fit a spectrum from many random starts, and list the distinct minima that they reach.

    Each start is fitted by the Levenberg-Marquardt method. The first start is the model itself. The others
    have its widths and areas times 0.5 to 2, its positions shifted, and Gaussian shares from 0 to 0.5.
    Arguments not listed here are those of ``fit``.

    Parameters
    ----------
    starts
        Raising it makes a missed minimum less likely, at a proportional cost. At most 1,000,000.
    seed
        The result depends on it alone, not on the number of cores.
    strategy
        ``"direct"`` fits each start once. ``"staged"`` holds the positions for a first fit, and suits
        positions read off a narrowed spectrum. ``"reseed"`` follows each fit by moving the band that
        matters least to the largest residual, up to four times.
    position_range
        How far positions are shifted either way. By default a quarter of the median width, to one digit,
        and a tenth of that for ``"staged"``.

    Returns
    -------
    The best fit, as ``fit`` returns it, but with ``rss`` and ``iterations`` over ``start``. Over
    ``minimum``, best first: ``minimum_rss``, ``minimum_count``, ``minimum_position`` and so on,
    ``minimum_distance`` (the root mean square difference from the best one's fractions, in percent) and
    ``equally_good`` (within the best one's 95 % confidence region). Also ``minimum_reached`` over ``start``
    and a ``verdict`` in words. Minima that are lower only by fitting a spike come last.

    Examples
    --------
    >>> search = fd.multistart(fd.examples.lorentzian(snr=100), fd.examples.lorentzian_model(), starts=20)
    >>> search.verdict.item()
    'One clear minimum: 20 of 20 starts reached it.'
    """
    request = FitRequest(spectrum, model, Options.checked(region, deconvolution, **options))
    request.check_bands()
    count, seed = limits.repeats("starts", starts, 1, request.layout), checks.whole("seed", seed, 0)
    strategy = checks.choice("strategy", strategy, STRATEGIES)
    problem, layout, first = request.problem(), request.layout, np.zeros(1, int)
    if position_range is None:
        quarter = float(f"{np.median([band.width for band in layout.bands]) / 4:.1g}")
        position_range = quarter / 10 if strategy == "staged" else quarter
    position_range = checks.non_negative("position_range", position_range)
    points = draw_starts(problem, problem.starts()[0], count, position_range, seed)

    with Monitor(count, progress, cancel) as monitor:
        plain = request.solver(tolerance=_SEARCH_TOLERANCE).solve(problem, points[:1], first)
        search = partial(
            STRATEGIES[strategy],
            request.solver(tolerance=_SEARCH_TOLERANCE, watch=monitor.advance),
            rough=rough_problem(problem, np.vstack([points[:1], plain.free]), count),
        )
        ends = problem.solve_in_batches(search, points, np.zeros(count, int))
        # The search may have led the first start on, away from where a plain fit of the model ends.
        if plain.rss[0] > 1.001 * ends.rss[0] + 1e6 * problem.exact_rss(first)[0] and count > 1:
            ends.free[0], ends.rss[0], ends.converged[0] = plain.free[0], plain.rss[0], plain.converged[0]
        ends.free = matched(layout, ends.free)
        leaders, reached = group_minima(problem, ends)
        spiked = has_spike(problem, ends.free[leaders])
        passed_over = spiked & (np.cumsum(~spiked) == 0) & ~spiked.all()
        set_aside, order = int(passed_over[reached].sum()), np.argsort(passed_over, kind="stable")
        leaders, reached, passed_over = leaders[order], np.argsort(order)[reached], passed_over[order]
        best = request.solver().solve(problem, ends.free[leaders[:1]], first)
        ends.free[leaders[0]], ends.rss[leaders[0]] = best.free[0], best.rss[0]
        variables = single_variables(request, problem, best)
        noise = noise_per_parameter(linearize(request, problem, best.free, first))[0]

    values = problem.values(ends.free[leaders], 0 * leaders)
    quantities = band_quantities(layout, values)
    margin = np.nan_to_num(special.chdtri(max(len(layout.free), 1), 0.05) * noise)
    equally_good, counts = (ends.rss[leaders] - best.rss <= margin) & ~passed_over, np.bincount(reached)
    findings = verdict(counts, equally_good, int(reached[0]), set_aside)
    variables |= {f"minimum_{name}": xr.Variable(("minimum", "band"), v) for name, v in quantities.items()}
    if layout.baseline.size:
        coefficients = values[:, layout.baseline_rows] / layout.baseline_scale
        variables["minimum_baseline_coefficient"] = xr.Variable(("minimum", "term"), coefficients)
    variables |= {
        "rss": xr.Variable("start", ends.rss),
        "iterations": xr.Variable("start", ends.iterations),
        "minimum_reached": xr.Variable("start", reached),
        "minimum_rss": xr.Variable("minimum", ends.rss[leaders]),
        "minimum_count": xr.Variable("minimum", counts),
        "minimum_distance": xr.Variable("minimum", distances(quantities)),
        "equally_good": xr.Variable("minimum", equally_good),
        **verdict_variables(findings, MinimaFlag),
    }
    arguments = request.arguments(starts=count, seed=seed, strategy=strategy, position_range=position_range)
    coords = {"start": np.arange(count), "minimum": np.arange(len(leaders))}
    result = label(request, variables, "multistart", arguments, coords)
    warn_of_doubts(result)
    if equally_good.sum() > 1:
        warn(findings[0])
    return result
