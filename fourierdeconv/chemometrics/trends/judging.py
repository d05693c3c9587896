"""Whether a law fits, and whether the data span what it describes."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ..conditions.series import names_of
from ..scatter import SIGNIFICANT, outlier_of
from .laws import CONSTANT, LAWS
from .points import Points
from .solution import Solution

DOUBTS = (
    "no_trend",
    "transition_not_covered",
    "law_fails",
    "parameter_not_determined",
    "law_does_not_fit",
    "trend_outlier",
    "left_out_without_condition",
    "left_out_without_value",
    "temperature_unit_guessed",
)
REMARKS = ("law_fits_nearly", "scatter_exceeds_errors", "rates_may_swap", "time_from_first_point")
UNANSWERED = DOUBTS[:3]
"""With these the verdict quotes no number."""

# A misfit below this part of the whole change is what drift and nonlinearity leave in any precise series.
_SLIGHT = 0.02
_NEGATIVE = 0.05  # of a spectrum's maximum, by which a baseline may well be off


def judge(solution: Solution, points: Points, error: Floats | None) -> Iterator[Diagnostic]:
    """``error`` is that which the values came with."""
    law = solution.law
    if solution.chance_of_simpler() > SIGNIFICANT:
        yield Diagnostic("no_trend", law=law.title, simpler=LAWS.get(law.simpler, CONSTANT).title)
        return
    misfit, freedom = relative_misfit(solution), len(points.x) - law.size
    is_wrong = solution.scatter.systematic and misfit > _SLIGHT
    for species, needed in law.needs:
        if (reached := solution.design[:, species].max()) < needed:
            is_start = solution.design[:, species].argmax() == points.x.argmin()
            if is_wrong:  # what a wrong law says of the coverage means nothing
                yield Diagnostic("law_fails", misfit=misfit)
            else:
                yield Diagnostic(
                    "transition_not_covered", reached=reached, is_start=is_start, name=points.name
                )
            return
    if solution.scatter.systematic:
        yield Diagnostic("law_does_not_fit" if is_wrong else "law_fits_nearly", misfit=misfit)
    elif error is not None:
        chi_square = float(np.sum((solution.residual[:, 0] / error) ** 2))
        if chdtrc(freedom, chi_square) < SIGNIFICANT:
            yield Diagnostic("scatter_exceeds_errors", times=np.sqrt(chi_square / freedom))
    first = solution.problem.weighted[:, 0]
    worst = outlier_of(solution.tangents, first - solution.tangents @ (solution.tangents.T @ first))
    if worst is not None and np.linalg.norm(solution.residual[worst]) > _SLIGHT * _change(solution):
        which = names_of(points.condition, points.condition.dims[0], np.flatnonzero(points.used)[[worst]])
        yield Diagnostic("trend_outlier", which=which[0])
    if law.is_symmetric and _may_swap(solution):
        yield Diagnostic("rates_may_swap")


def relative_misfit(solution: Solution) -> float:
    """The root mean square of the residuals, as a part of the whole change."""
    return float(np.sqrt(np.sum(solution.residual**2) / len(solution.rows)) / _change(solution))


def _change(solution: Solution) -> float:
    return float(np.linalg.norm(np.ptp(solution.rows, axis=0)))


def _may_swap(solution: Solution) -> bool:
    """The slower step could come first, unless the intermediate's spectrum would then be negative."""
    fast, slow = (solution.problem.value(index, solution.problem.best[index]) for index in (0, 1))
    initial, between, _ = solution.coefficients
    swapped, floor = initial + fast / slow * (between - initial), -_NEGATIVE * np.abs(solution.rows).max()
    return len(initial) == 1 or solution.rows.min() < floor or swapped.min() > floor * fast / slow / 2
