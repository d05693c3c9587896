"""The variables of a fitted trend, in the user's units."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ...core.arrays import Floats, Integers
from ..answer import described_variable, estimate, per
from ..scatter import interval_of
from .points import Points
from .solution import Solution

_CURVE_POINTS = 200


def parameter_variables(solution: Solution, points: Points) -> dict[str, xr.Variable]:
    """The error of each is a quarter or so of its profile interval, so that 1.96 errors span as much."""
    law, found = solution.law, []
    for index, parameter in enumerate(law.parameters):
        place, ends = solution.parameter(index)
        numbers = solution.problem.value(index, np.r_[place, ends])
        found.append(points.for_user(numbers) if parameter.name == "midpoint" else numbers)
    variables: dict[str, xr.Variable] = {}
    for parameter in dict.fromkeys(law.parameters):
        own = np.squeeze(
            [each for each, other in zip(found, law.parameters, strict=True) if other is parameter]
        )
        variables |= _estimate(parameter.name, parameter.long_name, parameter.units, own, points.unit)
        if parameter.inverse:
            name, long_name, units, constant = parameter.inverse
            with np.errstate(divide="ignore"):
                variables |= _estimate(name, long_name, units, constant / own[..., [0, 2, 1]], points.unit)
    return variables


def _estimate(name: str, long_name: str, units: str, numbers: Floats, unit: str) -> dict[str, xr.Variable]:
    """``numbers`` are a value and the ends of its interval, for one step or for each."""
    value, ends = numbers[..., 0], numbers[..., 1:]
    is_open = ~np.isfinite(ends).all(axis=-1) | ((ends[..., 0] == 0) & (value > 0) & (name != "midpoint"))
    error = np.where(is_open, np.inf, (ends[..., 1] - ends[..., 0]) / (2 * 1.96))
    units = {"{x}": unit, "1/{x}": per("", unit)}.get(units, units)
    return estimate(name, ["step"] * value.ndim, [value, error, ends], long_name, units)


def _terms(solution: Solution, points: Points) -> tuple[Floats, Floats]:
    """The coefficients and their errors, with slopes for each unit of the user's condition."""
    scales = [points.scale if name.endswith("slope") else 1.0 for name in solution.law.terms]
    return solution.combination(np.diag(scales))


def smooth_grid(points: Points) -> xr.Variable:
    """Values of the condition at which to draw the law: even ones, and more where the points are dense."""
    at = np.unique(points.condition.values[points.used])
    steps = np.linspace(0, 1, _CURVE_POINTS // 2)
    grid = np.union1d(at[0] + steps * np.ptp(at), np.quantile(at, steps))
    return described_variable(
        "grid", grid, str(points.condition.attrs.get("long_name", points.name)), points.unit
    )


def value_variables(
    solution: Solution, points: Points, measured: Floats, error: Floats | None, title: str, units: str
) -> dict[str, xr.Variable]:
    dims = points.condition.dims
    variables: dict[str, xr.Variable] = {}
    for (name, long_name), value, own in zip(
        solution.law.terms.items(), *_terms(solution, points), strict=True
    ):
        unit = per(units, points.unit) if name.endswith("slope") else units
        variables |= estimate(name, (), [value[0], own[0], interval_of(value[0], own[0])], long_name, unit)
    curve = [each[:, 0] for each in solution.curve(points.for_law(smooth_grid(points).values))]
    residual = points.spread(solution.residual[:, 0])
    return variables | {
        **estimate("measured", dims, [measured] if error is None else [measured, error], title, units),
        "fitted": described_variable(dims, measured - residual, f"fitted {title}", units),
        "residual": described_variable(dims, residual, "measured less fitted", units),
        **estimate("curve", ["grid"], curve, f"fitted {title}", units),
    }


def spectra_variables(
    solution: Solution, points: Points, axis: Hashable, order: Integers, title: str, units: str
) -> dict[str, xr.Variable]:
    """``order`` brings the points of a spectrum into the user's order."""
    count, dims = solution.law.species or len(solution.law.terms), points.condition.dims
    spectra, errors = (each[:, order] for each in _terms(solution, points))
    variables = estimate("spectra", ["species", axis], [spectra[:count], errors[:count]], title, units)
    if len(spectra) > count:
        slopes = [spectra[count:], errors[count:]]
        variables |= estimate(
            "slopes", ["species", axis], slopes, f"slope of the {title}", per(units, points.unit)
        )
    # Where each spectrum lies by itself, on the way from the first species to the others.
    changes = solution.coefficients[1:count] - solution.coefficients[0] * bool(solution.law.species)
    offsets = solution.residual @ np.linalg.pinv(changes)
    offsets = np.c_[-offsets.sum(axis=1) * bool(solution.law.species), offsets]
    curve = solution.problem.design(solution.problem.best, points.for_law(smooth_grid(points).values))
    shares, over = solution.design[:, :count], (*dims, "species")
    return variables | {
        "amount": described_variable(over, points.spread(shares), "share of the species by the law"),
        "measured": described_variable(over, points.spread(shares + offsets), "share of the species"),
        "curve": described_variable(("grid", "species"), curve[:, :count], "share of the species by the law"),
        "residual": described_variable(
            (*dims, axis), points.spread(solution.residual[:, order]), "measured less fitted", units
        ),
    }
