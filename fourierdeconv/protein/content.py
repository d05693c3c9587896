"""The calibrated content of each class, or why a spectrum is too unlike the references to have one."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.diagnostics import Diagnostic
from ..core.noise import estimate_noise
from ..fitting.results.labelling import Columns
from .calibration import CLASSES, Calibration, maximum_of
from .contour import AGGREGATES, WATER, Contour, above_ends, admixture, normalized

_MARGIN = 1.3  # on the oddest of the references
_LEAST_AGGREGATE, _MOST_WATER = 5.0, 65.0  # percent
_MAXIMUM_MARGIN = 4.0  # cm-1
_LEAST_AMIDE_II = 0.3  # of amide I above its ends; in H2O it is about 1, in D2O 0.1
# Collagen's bands beside amide III, each with the distance to its feet, and the least sum of their heights.
_COLLAGEN, _LEAST_COLLAGEN = np.array([(1204, 12), (1282, 12), (1338, 14)]), 0.015


def contents(
    reference: Calibration,
    x: Floats,
    rows: Floats,
    contours: Sequence[Contour | None],
    solvent: str,
    *,
    is_silk: bool,
) -> Columns:
    content, error = np.full((2, len(rows), len(CLASSES)), np.nan)
    causes, whitener = np.full(len(rows), None, dtype=object), reference.whitener
    for index, (row, contour) in enumerate(zip(rows, contours, strict=True)):
        if solvent != reference.solvent:
            causes[index] = Diagnostic("other_solvent", solvent=reference.solvent)
        elif is_silk and reference.is_built_in:
            causes[index] = Diagnostic("not_globular")
        elif contour is None:
            causes[index] = Diagnostic("amide_i_incomplete")
        else:
            known = np.isfinite(row)
            distance = np.linalg.norm((contour.values - reference.mean) @ whitener) / reference.farthest
            cause = _other_bands(reference, x[known], row[known], contour)
            causes[index] = cause or _odd_shape(reference, contour, float(distance))
            if causes[index] is None:
                content[index] = reference.content(contour.values)
                error[index] = np.hypot(
                    reference.error * max(distance, 1), contour.noise_of(reference.coefficients)
                )
    reach = reference.coverage_factor * error
    ends = np.clip(np.stack([content - reach, content + reach], axis=1), 0, 100)
    return {"content": content, "content_error": error, "content_interval": ends, "why_no_content": causes}


def _other_bands(reference: Calibration, x: Floats, y: Floats, contour: Contour) -> Diagnostic | None:
    """What speaks against a spectrum outside amide I, as far as it reaches."""
    height = above_ends(contour.fine).max()
    if reference.solvent == "H2O" and x[0] <= 1502 and np.sum((x > 1500) & (x < 1600)) > 12:
        feet, inside = np.array([max(x[0], 1485), 1595]), np.arange(1510.0, 1560)
        rise = np.interp(inside, x, y) - np.interp(inside, feet, np.interp(feet, x, y))
        if np.quantile(rise, 0.8) < _LEAST_AMIDE_II * height:
            return Diagnostic("no_amide_ii")
    near = (x > 1170) & (x < 1370)
    if reference.is_built_in and x[0] < 1190 and near.sum() > 30:
        places, reach = _COLLAGEN.T
        rises = (
            np.interp(places, x, y) - (np.interp(places - reach, x, y) + np.interp(places + reach, x, y)) / 2
        )
        noise = estimate_noise(y[near], float(np.median(np.diff(x[near])))).sigma
        if rises.min() > 0 and rises.sum() > max(_LEAST_COLLAGEN * height, 6 * noise):
            return Diagnostic("collagen_bands")
    return None


def _odd_shape(reference: Calibration, contour: Contour, distance: float) -> Diagnostic | None:
    """``distance`` is in units of the oddest reference's."""
    values, whitener = contour.values, reference.whitener
    top, (lowest, highest) = maximum_of(values), reference.maxima
    aggregate = admixture(values, reference.mean, AGGREGATES, whitener)
    if not lowest - _MAXIMUM_MARGIN < top < highest + _MAXIMUM_MARGIN:
        return Diagnostic("maximum_unlike_references", top=top, lowest=lowest, highest=highest)
    if aggregate > max(_MARGIN * reference.most_aggregate, _LEAST_AGGREGATE):
        return Diagnostic("aggregate_shoulder")
    if admixture(values, reference.mean, normalized(WATER), whitener) > _MOST_WATER:
        return Diagnostic("amide_i_too_broad")
    if distance > _MARGIN:
        is_noisy = np.linalg.norm(contour.noise_of(whitener)) > 0.6 * distance * reference.farthest
        return Diagnostic("too_noisy_for_content" if is_noisy else "unlike_the_references")
    return None
