"""Ridge regression (Hoerl and Kennard, 1970), with the ridge that best predicts rows that are left out."""

import numpy as np

from ..core.arrays import Floats, Integers


def ridge(
    rows: Floats,
    truth: Floats,
    strengths: Floats,
    scatter: Floats | None = None,
    groups: Integers | None = None,
) -> tuple[Floats, float]:
    """The coefficients from centred rows to the centred columns of ``truth``, and the squared misses' sum.

    ``strengths`` are the ridges to try, as parts of the rows' whole variance. ``scatter`` is the summed
    covariance of faults that the rows might have had, and that are to do no harm. Rows of one of the
    ``groups`` are left out together.
    """
    centred, wanted = rows - rows.mean(axis=0), truth - truth.mean(axis=0)
    if scatter is None:
        _, sizes, directions = np.linalg.svd(centred, full_matrices=False)
        variances, axes = sizes**2, directions.T
    else:
        variances, axes = np.linalg.eigh(centred.T @ centred + scatter)
    scores = centred @ axes
    inverses = 1 / (variances + strengths[:, None] * (np.sum(centred**2) or 1.0))
    slopes = inverses[:, :, None] * (scores.T @ wanted)
    residuals = wanted - scores @ slopes
    leverage = inverses @ (scores**2).T + 1 / len(scores)
    misses = residuals / (1 - leverage[:, :, None])
    for group in np.flatnonzero(np.bincount(groups) > 1) if groups is not None else ():
        own = np.flatnonzero(groups == group)
        hat = (scores[own] * inverses[:, None]) @ scores[own].T + 1 / len(scores)
        misses[:, own] = np.linalg.solve(np.eye(len(own)) - hat, residuals[:, own])
    sums = np.sum(misses**2, axis=(1, 2))
    return axes @ slopes[sums.argmin()], float(sums.min())
