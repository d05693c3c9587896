"""Regressing the structure of reference proteins on their amide I contours."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.special import stdtrit

from ..chemometrics.ridge import ridge
from ..core import checks
from ..core.arrays import Floats
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import admit
from ..core.threads import serial_blas
from .contour import AGGREGATES, FINE, GRID, WATER, Contour, admixture, normalized

CLASSES = ("helix", "sheet", "turn", "other")
SOLVENTS = ("H2O", "D2O")
BUILT_IN = Path(__file__).with_name("calibration.json")
_VERSION = 1
_FEWEST = 10
_RIDGES = np.logspace(-3.5, 0, 15)  # as parts of the references' whole variance
# What a measurement may be off by, as standard deviations: the axis in cm-1; water left over, as a part of
# the band's height; and a further blur in cm-1, which is about that of a resolution of 8 cm-1.
_SHIFT, _WATER, _BLUR = 1.0, 0.15, 3.0
_MOST_DIRECTIONS = 6  # far too few, and without any protein's scores, to give a spectrum back
_FLOOR = 3.0  # how much more than the references a spectrum may vary in all other directions


@dataclass(frozen=True)
class Calibration:
    """Arrays run over the contour's grid and over ``CLASSES``.

    The references scatter about ``mean`` by ``spreads`` along ``directions``, and by ``floor`` along any
    other. ``error`` is the RMS error of proteins left out, and ``error_rate`` that of a difference between
    two, for each unit of their distance. ``farthest``, ``most_aggregate`` and ``maxima`` are the extremes of
    the references' distance from the rest, seeming percentage of an aggregate band, and place of the maximum.
    """

    source: str
    solvent: str
    count: int
    mean: Floats
    mean_content: Floats
    coefficients: Floats
    error: Floats
    error_rate: Floats
    directions: Floats
    spreads: Floats
    floor: float
    farthest: float
    most_aggregate: float
    maxima: Floats

    def content(self, contours: Floats) -> Floats:
        return _possible(self.mean_content + (contours - self.mean) @ self.coefficients)

    @property
    def is_built_in(self) -> bool:
        return self is _built_in()

    @property
    def whitener(self) -> Floats:
        return _whitener(self.directions, self.spreads, self.floor)

    @property
    def coverage_factor(self) -> float:
        """From a standard error to half a 95 % interval."""
        return float(stdtrit(self.count - 1, 0.975))

    def as_data(self) -> dict[str, Any]:
        """Plain JSON values."""
        rounded = np.vectorize(lambda value: float(f"{value:.6g}"))
        return {"version": _VERSION} | {
            name: value if isinstance(value, str | int) else rounded(value).tolist()
            for name, value in vars(self).items()
        }

    @staticmethod
    def checked(data: Mapping[str, Any] | None) -> "Calibration":
        """None stands for the built-in one."""
        if data is None:
            return _built_in()
        damaged = InputError("This is no calibration of protein structure, or a damaged one. Make it again.")
        if not isinstance(data, Mapping) or not isinstance(data.get("version"), int):
            raise damaged
        if data["version"] > _VERSION:
            raise InputError("This calibration was made by a later release. Update fourierdeconv to use it.")
        try:
            points, classes, rank = len(GRID), len(CLASSES), len(data["spreads"])
            shapes = {"mean": (points,), "coefficients": (points, classes), "directions": (rank, points)}
            shapes |= dict.fromkeys(["mean_content", "error", "error_rate"], (classes,))
            shapes |= {
                "spreads": (rank,),
                "maxima": (2,),
            }
            shapes |= dict.fromkeys(["floor", "farthest", "most_aggregate", "count"], ())
            arrays = {name: np.array(data[name], float).reshape(shape) for name, shape in shapes.items()}
            given: dict[str, Any] = {field.name: data[field.name] for field in fields(Calibration)} | arrays
        except (KeyError, TypeError, ValueError):
            raise damaged from None
        is_finite = all(np.isfinite(each).all() for each in arrays.values())
        is_positive = all((arrays[name] > 0).all() for name in ("spreads", "floor", "farthest"))
        if not (is_finite and is_positive and arrays["count"] > 1 and given["solvent"] in SOLVENTS):
            raise damaged
        given.update(source=str(given["source"]), count=int(arrays["count"]))
        return Calibration(**given)


@cache
def _built_in() -> Calibration:
    return Calibration.checked(json.loads(BUILT_IN.read_bytes()))


@serial_blas()
def calibrate_structure(
    spectra: xr.DataArray, content: pd.DataFrame | ArrayLike, solvent: str = "H2O", *, source: str = ""
) -> dict[str, Any]:
    """Make a calibration for ``secondary_structure`` from your own reference proteins.

    It is a ridge regression, whose errors come from leave-one-out cross-validation.

    Parameters
    ----------
    spectra
        One for each of at least 10 proteins, covering 1600-1700 cm-1. Average replicates first: as separate
        references they would make the errors look too small.
    content
        A row for each spectrum: percent helix, sheet, turn and other. A DataFrame has these columns, and is
        matched by its index if that holds the spectra's labels.
    solvent
        ``"H2O"``, also for films, or ``"D2O"``.
    source
        Whose references they are, for reports.

    Returns
    -------
    Plain data, to save with ``json``. It holds no spectrum. ``error`` is each class's RMS error for proteins
    left out in turn.
    """
    data = admit(spectra, needs_absorbance=True)
    solvent = checks.choice("solvent", solvent, SOLVENTS)
    contours = [Contour.of(data.x, row) for row in data.rows()] if data.dim == "wavenumber" else [None]
    known = [each.fine for each in contours if each is not None]
    if len(known) < len(contours):
        raise InputError(
            f"Reference {contours.index(None)} has no amide I band that covers 1600 to 1700 cm-1."
        )
    if len(known) < _FEWEST:
        raise InputError(f"A calibration needs at least {_FEWEST} reference proteins, not {len(known)}.")
    labels = [label for dim in data.stack_sizes for label in data.source[dim].values.tolist()]
    truth = _checked_content(content, labels, len(known))
    made = calibrated(np.array(known), truth, solvent, str(source))
    if (made.error[:2] > 0.9 * truth.std(axis=0, ddof=1)[:2]).all():
        warn(Diagnostic("weak_calibration"))
    return made.as_data()


def _checked_content(content: Any, labels: list[Any], count: int) -> Floats:
    wanted = f"content needs a row for each of the {count} spectra, with percent {', '.join(CLASSES)}."
    try:
        if isinstance(content, pd.DataFrame):
            content = content.rename(columns=lambda name: str(name).lower())[list(CLASSES)]
            if len(labels) == count and set(labels) <= set(content.index):
                content = content.loc[labels]
        truth = np.array(content, dtype=float)
    except (KeyError, TypeError, ValueError):
        raise InputError(wanted) from None
    if truth.shape != (count, len(CLASSES)):
        raise InputError(wanted)
    sums = truth.sum(axis=1)
    if (wrong := np.flatnonzero(~(np.abs(sums - 100) <= 5) | (truth < 0).any(axis=1))).size:
        raise InputError(f"Row {wrong[0]} of content is not four percentages that sum to 100.")
    return 100 * truth / sums[:, None]


def calibrated(fine: Floats, truth: Floats, solvent: str = "H2O", source: str = "") -> Calibration:
    """Every error and limit comes from proteins that were left out, the ridge being chosen without them."""
    contours, faults, count = normalized(fine), _faults(fine), len(fine)
    if np.ptp(contours, axis=0).max() < 1e-6:
        raise InputError("The reference spectra all have the same shape, so nothing can be learnt from them.")
    misses, distances, aggregates = np.empty_like(truth), np.empty(count), np.empty(count)
    for out in range(count):
        rest = np.arange(count) != out
        mean, scatter = contours[rest].mean(axis=0), faults[rest].sum(axis=0)
        step = (contours[out] - mean) @ _ridge(contours[rest], truth[rest], scatter)
        misses[out] = _possible(truth[rest].mean(axis=0) + step) - truth[out]
        whitener = _whitener(*_cloud(contours[rest], scatter))
        distances[out] = np.linalg.norm((contours[out] - mean) @ whitener)
        aggregates[out] = admixture(contours[out], mean, AGGREGATES, whitener)
    cloud, (first, second) = _cloud(contours, faults.sum(axis=0)), np.triu_indices(count, 1)
    apart = np.linalg.norm((contours[first] - contours[second]) @ _whitener(*cloud), axis=1)
    rates = np.abs(misses[first] - misses[second])[apart > 0] / apart[apart > 0, None]
    maxima = [maximum_of(each) for each in contours]
    return Calibration(
        source,
        solvent,
        count,
        contours.mean(axis=0),
        truth.mean(axis=0),
        _ridge(contours, truth, faults.sum(axis=0)),
        np.sqrt(np.mean(misses**2, axis=0)),
        np.quantile(rates, 0.95, axis=0) / 1.96,
        *cloud,
        distances.max(),
        aggregates.max(),
        np.array([min(maxima), max(maxima)]),
    )


def maximum_of(contour: Floats) -> float:
    top = int(np.clip(contour.argmax(), 1, len(GRID) - 2))
    before, at, after = contour[top - 1 : top + 2]
    offset = (after - before) / max(2 * (2 * at - before - after), 1e-12)
    return float(GRID[top] + np.clip(offset, -1, 1) * (GRID[1] - GRID[0]))


def _faults(fine: Floats) -> Floats:
    """For each reference, the covariance of its contour under the usual faults of a measurement."""
    contours, step = normalized(fine), FINE[1] - FINE[0]
    level = fine - np.linspace(fine[:, 0], fine[:, -1], len(FINE), axis=1)
    margin = int(4 * _BLUR / step)
    padded = np.pad(level, ((0, 0), (margin, margin)), "reflect", reflect_type="odd")
    faulty = [
        fine + _SHIFT * np.gradient(level, step, axis=1),
        fine + _WATER * np.ptp(level, axis=1, keepdims=True) * WATER,
        ndimage.gaussian_filter1d(padded, _BLUR / step, axis=1)[:, margin:-margin],
    ]
    changes = np.stack([normalized(each) - contours for each in faulty], axis=1)
    return changes.swapaxes(1, 2) @ changes


def _ridge(contours: Floats, truth: Floats, faults: Floats) -> Floats:
    """Coefficients that also do well on faulty copies, with the ridge that best predicts those left out."""
    return ridge(contours, truth, _RIDGES, faults)[0]


def _cloud(contours: Floats, faults: Floats) -> tuple[Floats, Floats, float]:
    centred = contours - contours.mean(axis=0)
    variances, axes = np.linalg.eigh((centred.T @ centred + faults) / len(contours))
    rank = min(_MOST_DIRECTIONS, len(contours) // 4)
    floor = _FLOOR * max(float(np.sqrt(np.abs(variances[:-rank].mean()))), 1e-4)
    directions = axes[:, -rank:].T
    signs = np.sign(directions[np.arange(rank), np.abs(directions).argmax(axis=1)])
    return directions * signs[:, None], np.sqrt(variances[-rank:] + floor**2), floor


def _whitener(directions: Floats, spreads: Floats, floor: float) -> Floats:
    return np.eye(len(GRID)) / floor + directions.T * (1 / spreads - 1 / floor) @ directions


def _possible(percent: Floats) -> Floats:
    """The nearest percentages that are not negative and sum to 100."""
    ordered = -np.sort(-percent, axis=-1)
    excess = (ordered.cumsum(axis=-1) - 100) / np.arange(1, percent.shape[-1] + 1)
    return np.maximum(percent - excess.max(axis=-1, keepdims=True), 0)
