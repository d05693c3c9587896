"""``calibrate_amounts``: a calibration on standards, with its error on those that are left out."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arrays import Floats, Integers, Mask, Region
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, warn
from ...core.history import decode, history
from ...core.threads import serial_blas
from ...io.writers.flat_tables import spectrum_labels
from ..answer import units_of
from ..conditions.series import has_spectra, series_dim
from ..conditions.values import as_labelled, lasting_item, values_in
from ..scatter import SIGNIFICANT
from ..table import SpectraTable
from .curve import Curve, chance_of_bend, left_out
from .known_amounts import Known, known_amounts
from .record import Analyte, Calibration
from .regression import Cloud, Regression

DOUBTS = ("calibration_poor", "calibration_bends", "standard_is_outlier")
_FEWEST_LEVELS_OF_SPECTRA = 4
_MOST_FOLDS, _FOLDS_OF_MANY, _MANY = (
    30,
    10,
    100,
)  # standards are left out a level at a time, unless they are many
_POOR = 0.5  # of the standards' own spread: a larger error is hardly better than always giving their mean
_OUTLYING = 5.0  # robust standard deviations of the misses
_NO_PREPARATION = ("note", "assign_conditions", "average_replicates", "crop", "resample", "despike")


@serial_blas()
def calibrate_amounts(
    standards: Any,
    amounts: Any = None,
    *,
    value: str | None = None,
    of: int | float | str | None = None,
    degree: int = 1,
    region: Region | None = None,
) -> dict[str, Any]:
    """Make a calibration that ``quantify`` can use on another day, in place of the standards.

    The arguments are those of ``quantify``.

    Returns
    -------
    Plain data, to save with ``json``.

    Examples
    --------
    >>> calibration = fd.calibrate_amounts([0.02, 1.01, 1.98, 3.03, 3.99], [0, 10, 20, 30, 40])
    >>> round(float(fd.quantify(2.5, calibration).amount))
    25
    """
    made = calibrated(as_labelled(standards), amounts, value, of, degree, region)
    for doubt in doubts_of(made):
        warn(doubt)
    return made.as_data()


def calibrated(
    standards: xr.DataArray | xr.Dataset,
    amounts: Any,
    value: str | None,
    of: Any,
    degree: int,
    region: Region | None,
) -> Calibration:
    dim, degree = series_dim(standards), checks.whole("degree", degree, 1, 3)
    known = known_amounts(standards, amounts)
    is_standard = np.isfinite([each.amounts for each in known]).any(axis=0)
    signal: dict[str, Any] = dict.fromkeys(["axis", "axis_unit", "value", "of"])
    x: Floats = np.zeros(0)
    own_error, are_spectra = 0.0, has_spectra(standards)
    if are_spectra:
        if value is not None or of is not None or degree != 1:
            raise InputError(Diagnostic("spectra_are_no_values"))
        table = SpectraTable.of(
            standards.isel({dim: is_standard}) if is_standard.any() else standards, region
        )
        x, rows = table.x, table.rows()[: is_standard.sum()]
        signal |= {
            "title": table.quantity,
            "unit": table.units,
            "axis": table.dim,
            "axis_unit": table.data.unit,
        }
    else:
        if region is not None:
            raise InputError("A region is a range of spectra, and these are values. Leave it out.")
        values = values_in(standards, value, of, with_blanks=True)
        rows = values.number.values[is_standard, None].astype(float)
        if values.error is not None and np.isfinite(errors := values.error.values[is_standard]).any():
            own_error = float(np.median(errors[np.isfinite(errors)]))
        signal |= {"title": values.title, "unit": units_of(values.number), "value": values.name}
        signal["of"] = lasting_item(standards, values.name, of)
    names = np.array(spectrum_labels(standards[dim], [dim]))[is_standard]
    if not (is_whole := np.isfinite(rows).all(axis=1)).all():
        warn(Diagnostic("left_out_without_value", names=names[~is_whole]))
    known = [each._replace(amounts=each.amounts[is_standard][is_whole]) for each in known]
    rows = rows[is_whole]
    analytes = [_analyte(each, x, rows, degree, own_error) for each in known]
    together = np.unique(
        np.nan_to_num([each.amounts for each in known], nan=-1), axis=1, return_inverse=True
    )[1]
    cloud = Cloud.of(x, rows, _folds(together.ravel())) if are_spectra else None
    steps = preparation_of(standards)
    return Calibration(
        names[is_whole].tolist(),
        analytes,
        signal,
        steps,
        x[:0] if cloud else rows[:, 0],
        x,
        cloud,
        integral_of(standards),
    )


def preparation_of(data: xr.DataArray | xr.Dataset) -> list[str]:
    """The steps that change what a calibration sees."""
    return [entry["step"] for entry in history(data) if entry["step"] not in _NO_PREPARATION]


def integral_of(data: xr.DataArray | xr.Dataset) -> list[float] | None:
    last = history(data)[-1:]
    if not (last and last[0]["step"] == "integrate"):
        return None
    region = decode(last[0]["arguments"]).get("region") or ()
    return [float(np.clip(end, -1e300, 1e300)) for end in region]  # JSON has no infinity


def _folds(amounts: Floats | Integers) -> Integers:
    """Replicates share a fold, and each fold is spread over the range."""
    return np.unique(amounts, return_inverse=True)[1] % (
        _MOST_FOLDS if len(amounts) < _MANY else _FOLDS_OF_MANY
    )


def _analyte(known: Known, x: Floats, rows: Floats, degree: int, own_error: float) -> Analyte:
    used: Mask = np.isfinite(known.amounts)
    amounts, rows, predicted = known.amounts[used], rows[used], np.full(len(used), np.nan)
    fewest, levels = _FEWEST_LEVELS_OF_SPECTRA if len(x) else degree + 2, len(np.unique(amounts))
    if levels < fewest:
        raise InputError(Diagnostic("too_few_standards", name=known.name, fewest=fewest, levels=levels))
    if np.ptp(rows, axis=0).max() <= 1e-12 * np.abs(rows).max():
        raise InputError(Diagnostic("constant_values", name=known.name))
    model: Curve | Regression
    if len(x):
        model, predicted[used] = Regression.of(x, rows, amounts, _folds(amounts))
    else:
        model = Curve.of(amounts, rows[:, 0], degree, own_error)
        if not model.is_monotonic:
            raise InputError(Diagnostic("calibration_turns", name=known.name))
        predicted[used] = left_out(amounts, rows[:, 0], degree, _folds(amounts))
    return Analyte(known.name, known.unit, known.amounts, predicted, model)


def doubts_of(calibration: Calibration) -> Iterator[Diagnostic]:
    for each in calibration.analytes:
        used = np.isfinite(each.known - each.predicted)
        known, misses = each.known[used], (each.predicted - each.known)[used]
        if each.left_out_error > _POOR * known.std():
            yield Diagnostic("calibration_poor", name=each.name)
            continue
        curve = each.model
        if isinstance(curve, Curve) and chance_of_bend(known, calibration.values[used], curve) < SIGNIFICANT:
            yield Diagnostic("calibration_bends", name=each.name, degree=len(curve.coefficients) - 1)
            continue
        misses = misses / np.hypot(1, each.model.growth * (known - each.model.low) / each.model.span)
        # The median of a few misses is too unsure to judge by, and a slight miss is of no interest.
        limit = _OUTLYING * 1.4826 * np.median(np.abs(misses)) * (1 + 10 / len(np.unique(known)))
        if (is_far := np.abs(misses) > max(limit, 0.01 * np.ptp(known))).any():
            yield Diagnostic(
                "standard_is_outlier", name=each.name, names=np.array(calibration.standards)[used][is_far]
            )
