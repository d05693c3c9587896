"""Variance components: the ways in which coefficients may vary, each with a variance that the data decide."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....core.arrays import Floats, Integers, Mask

_FASTEST_CHANGE = 10.0  # of a variance in one update, so that one bad step cannot switch it off
_NEGLIGIBLE = 1e-10  # a direction's variance over the greatest; it is left out of the roots


@dataclass(frozen=True)
class Component:
    """The coefficients vary along each column of ``directions`` independently, all with one variance.

    ``deviations`` are the standard deviation to start from, the least and the most. A component of a band
    parameter has its ``name``, and moves either all bands ``together`` or each on its own.
    """

    directions: Floats
    deviations: tuple[float, float, float]
    name: str = ""
    together: bool = False

    @property
    def is_optional(self) -> bool:
        return bool(self.name) and self.deviations[1] < self.deviations[2]


@dataclass(frozen=True)
class Components:
    """A Gaussian prior of mean zero. Along the orthonormal ``flat`` directions it says nothing."""

    flat: Floats
    members: tuple[Component, ...]
    variances: Floats

    @staticmethod
    def of(flat: Floats, members: list[Component]) -> "Components":
        return Components(flat, tuple(members), np.array([each.deviations[0] ** 2 for each in members]))

    @cached_property
    def directions(self) -> Floats:
        return np.hstack([self.flat[:, :0], *(each.directions for each in self.members)])

    @cached_property
    def member_of(self) -> Integers:
        """For each of the directions."""
        return np.repeat(np.arange(len(self.members)), [each.directions.shape[1] for each in self.members])

    @cached_property
    def is_optional(self) -> Mask:
        return np.array([each.is_optional for each in self.members], bool)

    @cached_property
    def is_of_bands(self) -> Mask:
        """For each of the directions."""
        return np.array([bool(each.name) for each in self.members], bool)[self.member_of]

    @cached_property
    def roots(self) -> tuple[Floats, Floats]:
        """Roots of the covariance, with few columns: for band parameters, and for all else."""
        scaled = self.directions * np.sqrt(self.variances[self.member_of])
        return _fewest_columns(scaled[:, self.is_of_bands]), _fewest_columns(scaled[:, ~self.is_of_bands])

    def with_variances(self, variances: Floats) -> "Components":
        other = replace(self, variances=variances)
        vars(other).update(directions=self.directions, member_of=self.member_of)
        return other

    def updated(self, observed: Floats, expected: Floats) -> "Components":
        """One fixed-point step of REML (MacKay, Neural Comput. 4, 415, 1992). A variance of zero stays so.

        It takes, for each direction, the squared gradient of the likelihood and its expected value.
        """
        observed, expected = self._sums(observed), self._sums(expected)
        ratio = np.divide(observed, expected, out=np.zeros(len(observed)), where=expected > 0)
        least, most = np.array([each.deviations[1:] for each in self.members]).reshape(-1, 2).T ** 2
        variances = self.variances * np.clip(ratio, 1 / _FASTEST_CHANGE, _FASTEST_CHANGE)
        return self.with_variances(np.where(self.variances > 0, np.clip(variances, least, most), 0.0))

    def variances_in(self, values: Floats) -> Floats:
        """For each member, the mean square of these rows along its directions."""
        along = values @ self.directions / np.maximum((self.directions**2).sum(axis=0), np.finfo(float).tiny)
        return self._sums((along**2).mean(axis=0)) / np.maximum(self._sums(np.ones(along.shape[1])), 1)

    def _sums(self, of_directions: Floats) -> Floats:
        return np.bincount(self.member_of, of_directions, len(self.members)).astype(float)

    def less_flat(self, values: Floats) -> Floats:
        return values - values @ self.flat @ self.flat.T


def _fewest_columns(root: Floats) -> Floats:
    root = root[:, root.any(axis=0)]
    scale = np.linalg.norm(root, axis=1)
    used = scale > 0
    if root.shape[1] < 2:
        return root
    unit = root[used] / scale[used, None]
    variances, vectors = np.linalg.eigh(unit @ unit.T)
    kept = variances > _NEGLIGIBLE
    out = np.zeros((len(root), kept.sum()))
    out[used] = vectors[:, kept] * np.sqrt(variances[kept]) * scale[used, None]
    return out
