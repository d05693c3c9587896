"""Looking inside a prediction, and at how it changes with its settings."""

import threading
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Floats
from ...core.progress import Monitor, Progress
from ...core.threads import serial_blas
from .doubts import verdict
from .excerpt import Excerpt, summary
from .lines import narrowing_reached
from .long_names import with_long_names
from .plan import LARGEST_CHOSEN_ORDER
from .prediction import Prediction, predict
from .request import Request

_TRIED_REGULARIZATIONS = 20
# As parts of the fit length.
_MAPPED_CUTOFFS = np.linspace(0.2, 0.9, 8)
_MAPPED_ORDERS = np.linspace(0.15, 0.5, 6)


@serial_blas()
def diagnose_lp(
    spectrum: xr.DataArray,
    width: float | None = None,
    k: float | None = None,
    filter: str = "bessel",
    **settings: Any,
) -> xr.Dataset:
    """Show the workings of ``deconvolve_lp`` on one spectrum. It takes the same arguments.

    Returns
    -------
    Over the spectral axis, ``narrowed`` and ``fourier`` (without prediction, with ``fourier_k``).
    Over ``root``: ``modulus``, ``angle``, ``position``, ``remaining_width``, ``width`` (the Lorentzian width
    before deconvolution), ``amplitude`` (for a band, its area), ``phase``, ``significance``, ``is_band``,
    ``reflected`` and ``unstable``. Over ``opd``, the amplitudes of the ``measured`` and the ``predicted``
    interferogram, and of its ``noise``. ``singular_value`` over ``component``. Over ``tried_regularization``:
    ``largest_root``, ``residual`` and ``tried_stable`` with that alone, and ``tried_stabilized``, whether it
    is stable once roots are reflected as ``stabilize`` says. As numbers, the settings used,
    ``prediction_length``, ``narrowing`` and ``stable``. The attribute ``verdict`` sums it up.

    Examples
    --------
    >>> report = fd.diagnose_lp(fd.examples.lorentzian(snr=1000), width=20, k=5)
    >>> band = report.isel(root=int(report.significance.argmax("root")))
    >>> round(float(band.position)), round(float(band.width)), round(float(band.amplitude), 1)
    (2000, 20, 1.0)
    """
    subject, prediction = examine("diagnose_lp", spectrum, Request(width, k, filter, **settings))
    report = describe(subject, prediction, summary(prediction)).assign(regularization_path(prediction))
    return with_long_names(report, subject.data)


def examine(what: str, spectrum: xr.DataArray, request: Request) -> tuple[Excerpt, Prediction]:
    subject = Excerpt(spectrum, request.region)
    return subject, subject.predict(request, what)


@serial_blas()
def describe(subject: Excerpt, prediction: Prediction, numbers: dict[str, float]) -> xr.Dataset:
    """All of ``diagnose_lp`` that is quick to compute. ``numbers`` is the prediction's summary."""
    problem, plan, record = prediction.problem, prediction.problem.plan, prediction.problem.record
    estimate = prediction.raw or prediction
    per_root = {
        "modulus": np.abs(prediction.roots),
        "angle": np.angle(prediction.roots),
        "position": record.position(prediction.roots),
        "remaining_width": prediction.remaining_widths,
        "width": plan.width + estimate.remaining_widths,
        "amplitude": np.abs(estimate.amplitudes),
        "phase": np.angle(estimate.amplitudes),
        "significance": estimate.significance,
        "is_band": estimate.is_band,
        "reflected": np.abs(prediction.roots) < np.abs(estimate.roots),
        "unstable": prediction.unstable,
    }
    ascending = np.argsort(per_root["position"])
    predicted = np.where(np.arange(len(problem.filter)) >= plan.kept, np.abs(prediction.extended), np.nan)
    per_sample = {"measured": np.abs(problem.samples), "predicted": predicted, "noise": problem.noise}
    count = max(map(len, per_sample.values()))
    return xr.Dataset(
        {
            **subject.curves(narrowed=prediction.narrowed(), fourier=prediction.fourier()),
            **{name: ("root", values[ascending]) for name, values in per_root.items()},
            **{name: ("opd", _padded(values, count)) for name, values in per_sample.items()},
            "singular_value": ("component", problem.equations.singular_values),
            **numbers,
            "removed_width": plan.width,
            "k": plan.k,
            "fourier_k": plan.fourier_k(record.spacing),
            "prediction_length": plan.prediction_length,
            "stable": bool(numbers["stable"]),
        },
        {"opd": record.opd[:count]},
        {"verdict": str(verdict(prediction, numbers["narrowing"]))},
    )


def _padded(values: Floats, count: int) -> Floats:
    return np.append(values, np.full(count - len(values), np.nan))


def regularization_path(prediction: Prediction, cancel: threading.Event | None = None) -> xr.Dataset:
    """What the regularization alone does, and whether reflecting roots then makes it stable."""
    problem = prediction.problem
    lowest = np.clip(problem.equations.singular_values[-1] ** 2 / 100, 1e-24, 1e-6)
    tried = np.geomspace(
        10 ** np.floor(np.log10(min(lowest, prediction.regularization or 1))), 1, _TRIED_REGULARIZATIONS
    )
    rows = []
    with Monitor(len(tried), cancel=cancel) as monitor, serial_blas():
        for value in tried:
            trial = Prediction(problem, problem.equations.solve(value), value)
            stabilized = problem.reflected(trial).is_stable
            rows.append((np.abs(trial.roots).max(), trial.residual, trial.is_stable, stabilized))
            monitor.advance()
    names = ("largest_root", "residual", "tried_stable", "tried_stabilized")
    columns = zip(names, zip(*rows, strict=True), strict=True)
    dim = "tried_regularization"
    return xr.Dataset({name: (dim, np.array(values)) for name, values in columns}, {dim: tried})


@serial_blas()
def map_lp_stability(
    spectrum: xr.DataArray,
    width: float | None = None,
    k: float | None = None,
    filter: str = "bessel",
    *,
    progress: Progress = False,
    cancel: threading.Event | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Repeat ``deconvolve_lp`` over a grid of cutoffs and predictor lengths. It takes the same arguments.

    Returns
    -------
    Over (``predictor_length``, ``cutoff``): ``stable``, ``regularization``, ``narrowing`` and ``change``, the
    mean relative difference between the result and those of the neighbouring settings. Good settings lie in a
    patch of small change. Settings that cannot be used or are not stable have a change of NaN.

    Examples
    --------
    >>> grid = fd.map_lp_stability(fd.examples.lorentzian(snr=1000), width=20, k=5)
    >>> bool(grid.change.min() < 0.1)
    True
    """
    subject, prediction = examine("map_lp_stability", spectrum, Request(width, k, filter, **settings))
    return with_long_names(stability_map(prediction, progress, cancel), subject.data)


def stability_map(
    prediction: Prediction, progress: Progress = False, cancel: threading.Event | None = None
) -> xr.Dataset:
    plan, record = prediction.problem.plan, prediction.problem.record
    cutoffs = np.unique(np.ceil(_MAPPED_CUTOFFS * plan.fitted - 1e-9).astype(int))
    orders = np.unique(np.maximum(_MAPPED_ORDERS * min(plan.fitted, 2 * LARGEST_CHOSEN_ORDER), 1).astype(int))
    row, column = np.abs(orders - plan.order).argmin(), np.abs(cutoffs - plan.kept).argmin()
    nearest = _cell(prediction, cutoffs[column], orders[row])
    if (nearest is not None and nearest.succeeds) != prediction.succeeds:
        orders[row], cutoffs[column] = plan.order, plan.kept  # or the map would belie the verdict
    shape = (len(orders), len(cutoffs))
    regularization, narrowing = np.full((2, *shape), np.nan)
    results = np.full((*shape, len(record.x)), np.nan)
    end_line = np.linspace(record.y[0], record.y[-1], len(record.x))
    with Monitor(narrowing.size, progress, cancel) as monitor, serial_blas():
        for (row, order), (column, kept) in product(enumerate(orders), enumerate(cutoffs)):
            if (trial := _cell(prediction, kept, order)) is not None:
                regularization[row, column] = trial.regularization
                if trial.succeeds:
                    narrowing[row, column] = narrowing_reached(trial)
                    results[row, column] = trial.narrowed() - end_line
            monitor.advance()
    values = {
        "stable": np.isfinite(results[..., 0]),
        "regularization": regularization,
        "narrowing": narrowing,
        "change": _change_to_neighbours(results),
    }
    coords = {"predictor_length": orders * record.spacing, "cutoff": cutoffs * record.spacing}
    return xr.Dataset({name: (tuple(coords), grid) for name, grid in values.items()}, coords)


def _cell(prediction: Prediction, kept: int, order: int) -> Prediction | None:
    """The prediction with other lengths; None where they cannot be used."""
    plan = prediction.problem.plan
    if not len(plan.request.bands) <= order <= kept:
        return None
    return predict(prediction.problem.record, replace(plan, kept=int(kept), order=int(order)))


def _change_to_neighbours(results: Floats) -> Floats:
    """1 for a result that has no neighbour."""
    padded = np.pad(results, [(1, 1), (1, 1), (0, 0)], constant_values=np.nan)
    neighbours = (padded[2:, 1:-1], padded[:-2, 1:-1], padded[1:-1, 2:], padded[1:-1, :-2])
    differences = np.array([np.linalg.norm(other - results, axis=-1) for other in neighbours])
    count, size = np.isfinite(differences).sum(axis=0), np.linalg.norm(results, axis=-1)
    change = np.nansum(differences, axis=0) / np.maximum(count * size, 1e-300)
    return np.where(np.isnan(size) | (count > 0), change, 1.0)
