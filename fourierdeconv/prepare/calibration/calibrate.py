"""Fitting a correction to an axis, and applying it."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from ...core import checks
from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, warn
from ...core.gate import Admitted, admit
from ...core.history import attrs_with_step, decode, history
from ...core.spectra import axis_unit
from ...core.wording import RecordedStep
from ..catalogue import preparation_step
from ..new_axis import axis_notes, without
from .standards import STANDARDS, locate_bands

_MOST_DEGREE, _MOST_PAIRS = 5, 1000
_MOST_RMS = 2.0  # cm-1, of a standard's bands after the correction
_CLEARLY_BETTER = 0.8


def _in_words(step: RecordedStep) -> str:
    true = {pair[1] for pair in step["standard"]}
    name = next((name for name, each in STANDARDS.items() if true <= each.bands.keys()), None)
    count, ending = len(step["standard"]), "s" * (len(step["standard"]) > 1)
    basis = f"{count} band{ending} of {name}" if name else f"{count} known position{ending}"
    kind = {0: "a constant shift", 1: "a linear correction"}.get(
        step["degree"], f"a polynomial correction of degree {step['degree']}"
    )
    rms = step.notes.get("rms")
    return f"The axis was calibrated against {basis} with {kind}" + (
        f" (root-mean-square residual {rms:.2g} {step.unit})." if rms else "."
    )


@preparation_step(_in_words)
def calibrate(
    spectrum: xr.DataArray,
    standard: str | ArrayLike,
    *,
    reference: xr.DataArray | None = None,
    degree: int | None = None,
) -> xr.DataArray:
    """Correct the axis. The intensities stay as they are, and all spectra of a stack share the correction.

    The attrs report ``calibration_positions`` (the true ones), ``calibration_residuals`` (corrected less
    true), ``calibration_rms``, and ``calibration_left_out_rms``, for which each position was predicted from
    the others. The history holds the pairs, so a recipe applies the same correction to other spectra.

    Parameters
    ----------
    spectrum
        One spectrum or a stack.
    standard
        ``"polystyrene"`` or ``"silicon"``, whose Raman bands are then found unaided; a spectrum of anything
        else is refused. Or pairs of measured and true position, each perhaps with its uncertainty as a third
        number. Or a spectrum that was calibrated already, to take its correction.
    reference
        The spectrum of the named standard, if ``spectrum`` is something else. A stack is averaged.
    degree
        Of the correction: 0 shifts the axis, 1 also stretches it, and so on up to 5. Left out, it is the
        lowest, up to 2, that predicts left-out positions about as well as any.

    Examples
    --------
    >>> s = fd.spectrum([500, 1000, 1500], [1, 2, 1])
    >>> fd.calibrate(s, [(500, 501), (1500, 1503)]).wavenumber.values.round(6)
    array([ 501., 1002., 1503.])
    """
    data = admit(spectrum, min_points=2)
    pairs, own_degree = _pairs(data, standard, reference)
    degree = own_degree if degree is None else degree
    degree = (
        _best_degree(pairs, data.x) if degree is None else checks.whole("degree", degree, 0, _MOST_DEGREE)
    )
    if degree >= len(pairs):
        raise InputError(f"A correction of degree {degree} needs {degree + 1} positions, not {len(pairs)}.")
    correction = _correction(pairs, degree)
    measured, true = pairs.T[:2]
    residuals = measured + correction(measured) - true
    rms = _rms(residuals) if len(pairs) > degree + 1 else None
    if isinstance(standard, str) and rms and rms > _MOST_RMS:
        raise InputError(Diagnostic("standard_missed", standard=standard, rms=rms))
    steps = np.diff(data.x + correction(data.x))
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(Diagnostic("correction_folds_axis"))
    if degree > 1 and np.ptp(measured) < 0.5 * np.ptp(data.x):
        warn(Diagnostic("calibration_extrapolated", span=measured[[0, -1]], unit=data.unit))

    x = spectrum[data.dim].values.astype(float)
    described = {**spectrum[data.dim].attrs, "units": data.unit}
    result = spectrum.copy().assign_coords({data.dim: (data.dim, x + correction(x), described)})
    notes = {
        "residuals": residuals.round(9),
        "rms": rms and round(rms, 9),
        **axis_notes(spectrum, x, x + correction(x)),
    }
    attrs = attrs_with_step(spectrum, "calibrate", {"standard": pairs, "degree": degree}, notes)
    result.attrs = without(attrs, "calibration_rms", "calibration_left_out_rms")
    result.attrs |= {"calibration_positions": true.copy(), "calibration_residuals": residuals}
    if rms is not None:
        result.attrs |= {"calibration_rms": rms, "calibration_left_out_rms": _rms(_left_out(pairs, degree))}
    return result


def _pairs(data: Admitted, standard: Any, reference: xr.DataArray | None) -> tuple[Floats, int | None]:
    """The pairs, and the degree if they come from an earlier calibration."""
    if not isinstance(standard, str):
        if reference is not None:
            raise InputError("A reference goes with the name of its standard, not with pairs of positions.")
        if isinstance(standard, xr.DataArray):
            return _earlier_pairs(data, standard)
        return _checked_pairs(standard), None
    name = checks.choice("standard", standard, STANDARDS)
    if reference is not None and _calibrations(admit(reference).source):
        return _earlier_pairs(data, reference)
    measured = data if reference is None else admit(reference)
    if {data.dim, measured.dim} != {"wavenumber"}:
        raise InputError(Diagnostic("standard_needs_shifts", standard=name))
    x, rows = measured.even_rows(64)
    return locate_bands(name, x, rows.mean(axis=0)), None


def _calibrations(spectrum: xr.DataArray) -> list[dict[str, Any]]:
    return [decode(entry.get("arguments", {})) for entry in history(spectrum) if entry["step"] == "calibrate"]


def _earlier_pairs(data: Admitted, calibrated: xr.DataArray) -> tuple[Floats, int | None]:
    earlier = _calibrations(calibrated)
    if len(earlier) != 1:
        raise InputError(
            f"That spectrum was calibrated {len(earlier)} times, so it has no one correction to take. Name "
            "the standard, and give its spectrum as measured for the reference."
        )
    if axis_unit(calibrated) != data.unit:
        raise InputError(f"That calibration is in {axis_unit(calibrated)}, and this spectrum in {data.unit}.")
    return _checked_pairs(earlier[0].get("standard")), earlier[0].get("degree")


def _checked_pairs(given: Any) -> Floats:
    try:
        pairs = np.array(list(given.items()) if isinstance(given, dict) else given, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        pairs = np.zeros(0)
    if pairs.shape[1:] not in ((2,), (3,)) or not len(pairs) or not np.isfinite(pairs).all():
        raise InputError(
            f"standard must be one of {', '.join(STANDARDS)}, or pairs of measured and true position, such "
            "as [(519.2, 520.7)]."
        )
    if len(pairs) > _MOST_PAIRS:
        raise InputError(f"There can be at most {_MOST_PAIRS:,} pairs, not {len(pairs):,}.")
    if len(np.unique(pairs[:, 0])) < len(pairs) or (pairs[:, 2:] <= 0).any():
        raise InputError("Each pair needs a measured position of its own, and any uncertainty must exceed 0.")
    return pairs[np.argsort(pairs[:, 0])]


def _correction(pairs: Floats, degree: int) -> Polynomial:
    """What to add to a measured position."""
    measured, true = pairs.T[:2]
    domain = [measured[0], measured[-1] + (len(pairs) == 1)]
    return Polynomial.fit(measured, true - measured, degree, domain, w=_weights(pairs))


def _weights(pairs: Floats) -> Floats:
    return 1 / pairs[:, 2] if pairs.shape[1] > 2 else np.ones(len(pairs))


def _left_out(pairs: Floats, degree: int) -> Floats:
    """The residual of each pair under the correction that the others give."""
    return np.array(
        [
            measured + _correction(np.delete(pairs, at, axis=0), degree)(measured) - true
            for at, (measured, true) in enumerate(pairs[:, :2])
        ]
    )


def _best_degree(pairs: Floats, x: Floats) -> int:
    if len(pairs) < 3:
        return len(pairs) - 1
    # A parabola runs wild beyond its points.
    degrees = range(3 if len(pairs) > 4 and np.ptp(pairs[:, 0]) >= 0.5 * np.ptp(x) else 2)
    misses = np.array([_rms(_left_out(pairs, degree) * _weights(pairs)) for degree in degrees])
    rounding = 1e-10 * np.abs(pairs[:, 1] * _weights(pairs)).max()
    return int(np.argmax(_CLEARLY_BETTER * misses <= misses.min() + rounding))


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
