"""The variables of a result, for spectra that are fitted in the light of their population."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ....core.flags import StatusFlag, flags_where
from ...errors.covariance import Covariance, at_bounds
from ...model.layout import AREA
from ...results.labelling import Columns, curve_columns, fitted_quantities, independent_errors, judged
from ...results.quantities import hide_errors
from ...results.verdicts import FittedBands, spread_to_tied
from ...solver.problem import Problem
from ...solver.request import FitRequest
from .population import Population
from .prediction import predict
from .spectra import Spectra

_PRESENT = 3.5  # errors from zero; noise gives that to one spectrum in 4,000
# Below this share of its greatest size, a band may be a neighbour's flank, so its whole error must decide.
_TRACE = 0.15
_ENTANGLED = 10.0  # an area's error over what it would be without overlap


@dataclass
class _PooledBands(FittedBands):
    """The whole stack tells each band's place and shape, so only its area is in question.

    ``independent`` is the error of each band's size, ``least`` what that would be with all else known, and
    ``greatest`` the size that the band could have in this spectrum.
    """

    independent: Floats
    least: Floats
    greatest: Floats
    common: Floats

    @cached_property
    def faint(self) -> Mask:
        size = np.abs(self.of(AREA))
        is_trace = (size < _PRESENT * self.area_error) & (size < _TRACE * self.greatest)
        return (size < _PRESENT * self.independent) | is_trace | self.vanished

    @cached_property
    def missing(self) -> Mask:
        """Overlap that hides even a band of its usual size leaves the question open."""
        is_hidden = (self.independent > _ENTANGLED * self.least) & (self.independent > _TRACE * self.greatest)
        return self.faint & ~is_hidden

    @cached_property
    def twin(self) -> Integers:
        """The split of two bands is the stack's to settle, and then linear in each spectrum."""
        whole = (self.layout, self.values, self.common, self.covariance, self.missing)
        return FittedBands(*whole, self.smooth, self.visible, self.alone, self.x).twin

    def hidden(self, missing: Mask) -> Mask:
        return np.zeros_like(missing)

    def status_flags(
        self, band_flags: Integers, converged: Mask, noise: Floats, chi_square: Floats, *, singly: bool
    ) -> Integers:
        """A spectrum without any of the bands is no failure."""
        flags = super().status_flags(band_flags, converged, noise, chi_square, singly=singly)
        return flags & ~int(StatusFlag.EVERY_BAND_VANISHED)


def describe_spectra(
    request: FitRequest, population: Population, problem: Problem, which: Integers, spectra: Spectra
) -> Columns:
    design, found = population.design, predict(population, spectra)
    layout, free, areas = design.layout, slice(design.knots.start), design.layout.index[:, AREA]
    values = design.values(found.coefficients)
    independent, common = (
        each if design.size == layout.size else design.expansion.T @ each @ design.expansion
        for each in (found.independent, found.common)
    )
    whole = independent + common
    # An area at zero keeps its error, which says how much of the band there could be.
    inside = np.clip(found.coefficients, design.low, design.high)[:, free]
    at_bound = at_bounds(layout, inside) & ~((design.kind[free] == AREA) & (inside == 0))
    covariance = Covariance(
        (found.independent + found.common)[:, free, free],
        at_bound,
        found.undetermined[:, free],
        np.zeros_like(at_bound),
    )
    unknown = spread_to_tied(layout, at_bound | covariance.undetermined)
    columns = fitted_quantities(request, layout, values, whole)
    hide_errors(layout, columns, unknown)
    columns |= independent_errors(layout, values, independent, columns)

    recorded = design.curves.rows(values)
    columns |= curve_columns(request, problem, values, which, recorded, recorded)
    columns |= {"noise": found.noise, "iterations": found.iterations}
    hold = found.curvature @ design.expansion[:, areas] ** 2
    nothing = np.zeros(hold.shape, bool)
    bands = _PooledBands(
        layout,
        values,
        whole,
        covariance,
        nothing,
        nothing[:, 0],
        ~nothing,
        np.zeros(hold.shape),
        request.shown_x,
        independent=np.sqrt(np.maximum(independent[:, areas, areas], 0)),
        least=1 / np.sqrt(hold + np.finfo(float).tiny),
        greatest=population.greatest * np.maximum(spectra.heights, population.least_height)[:, None],
        common=common,
    )
    errors = np.where(unknown, np.nan, np.sqrt(np.maximum(np.einsum("bii->bi", whole), 0)))
    flags = flags_where({StatusFlag.UNLIKE_THE_OTHERS: found.is_misfit})
    return judged(request, problem, which, columns, bands, errors, recorded, found.converged, flags)
