"""Rotational ambiguity: how far the factors can be mixed with each other and stay non-negative.

Adding some of spectrum j to spectrum i, and taking as much of amount i from amount j, leaves the fit as it
is. The limits of these moves give a part of the feasible solutions (Lawton and Sylvestre, 1971), and so the
least that the ambiguity is.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core.arrays import Floats
from .resolution import Resolution

_TOLERANCE = 2.0  # standard errors by which noise may take a factor below zero
_FARTHEST = 10.0  # of one unit spectrum added to another, which then is no longer itself


@dataclass(frozen=True)
class Ambiguity:
    """``envelope`` is the range of each spectrum at its own length, as (components, points, 2).

    ``of_spectra`` and ``of_amounts`` are the largest changes of their shapes, as the sine of the angle.
    """

    envelope: Floats
    of_spectra: Floats
    of_amounts: Floats

    @staticmethod
    def of(chosen: Resolution, others: Sequence[Resolution], unexplained: float) -> "Ambiguity":
        """``others`` are further solutions that fit as well, and ``unexplained`` the next singular value."""
        lengths = np.linalg.norm(chosen.spectra, axis=1)
        spectra, amounts = chosen.spectra / lengths[:, None], chosen.amounts.T * lengths[:, None]
        slack = _TOLERANCE * np.sqrt(chosen.rss / (amounts.shape[1] * spectra.shape[1]))
        # A pattern that the components leave unexplained may take a factor below zero too.
        of_amounts, of_spectra = (
            max(slack, unexplained / np.sqrt(each.shape[1])) for each in (amounts, spectra)
        )
        # gain[i, j] of spectrum j can be added to spectrum i, and loss[i, j] taken from it.
        gain = _removable(amounts, of_amounts * _errors(spectra)).T
        loss = _removable(spectra[:, ~chosen.signed], of_spectra * _errors(amounts))
        new_spectra = [[own, own + gain[i] @ spectra] for i, own in enumerate(spectra)]
        new_amounts = [[own, own + loss[:, j] @ amounts] for j, own in enumerate(amounts)]
        for i, j in np.ndindex(gain.shape):
            for step in (gain[i, j], -loss[i, j]):
                new_spectra[i].append(spectra[i] + step * spectra[j])
                new_amounts[j].append(amounts[j] - step * amounts[i])
        for other in others:
            for i, j in zip(*linear_sum_assignment(-spectra @ _unit(other.spectra).T), strict=True):
                new_spectra[i].append(other.spectra[j])
                new_amounts[i].append(other.amounts[:, j])
        shapes = _unit(np.array(new_spectra))
        envelope = np.stack([shapes.min(axis=1), shapes.max(axis=1)], axis=-1) * lengths[:, None, None]
        return Ambiguity(envelope, _largest_sine(shapes), _largest_sine(_unit(np.array(new_amounts))))


def _errors(factors: Floats) -> Floats:
    """Of the other factor, for noise of unit size."""
    return np.sqrt(np.abs(np.diag(np.linalg.pinv(factors @ factors.T, hermitian=True))))


def _removable(factors: Floats, slack: Floats) -> Floats:
    """How much of row j can be taken from row i, as [i, j]."""
    inverse = 1 / np.maximum(factors, 1e-100)
    most = [
        ((own + room) * inverse).min(axis=1, initial=_FARTHEST)
        for own, room in zip(factors, slack, strict=True)
    ]
    return np.array(most) * (1 - np.eye(len(factors)))


def _unit(rows: Floats) -> Floats:
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-300)


def _largest_sine(shapes: Floats) -> Floats:
    """Between the first of each component's shapes and any other."""
    cosine = np.einsum("ijk,ik->ij", shapes, shapes[:, 0]).min(axis=1)
    return np.sqrt(1 - np.clip(cosine, 0, 1) ** 2)
