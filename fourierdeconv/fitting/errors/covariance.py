"""The sandwich covariance of fitted parameters, which holds for any linear operator and noise spectrum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ..model.layout import AREA, Layout
from ..solver.discrepancy.problem import GlsProblem
from ..solver.inversion import gram_of, inverse_root
from ..solver.losses import LossProblem
from ..solver.problem import Problem
from ..solver.request import FitRequest
from .residual_noise import ResidualNoise, fit_noise


@dataclass
class Linearization:
    """Fits, linearized about their solutions. ``recorded`` and ``shown`` are as ``Curves.rows`` gives them.

    The gradient of the sum of squares has the covariance ``gradient_covariance`` under the ``noise``, and
    ``restraint_covariance`` more if true values lie as far from a restraint's centre as it supposes.
    """

    recorded: Floats
    shown: Floats
    hessian: Floats
    gradient_covariance: Floats
    noise: "ResidualNoise | ModelledNoise"
    restraint_covariance: Floats | float = 0.0

    @property
    def power(self) -> Floats:
        """Of the noise and any misfit together."""
        return self.noise.whole_power


@dataclass
class ModelledNoise:
    """The noise of a fit that has estimated it already."""

    whole_power: Floats
    draw: Callable[[np.random.Generator, int], Floats]


def linearize(request: FitRequest, problem: Problem, free: Floats, which: Integers) -> Linearization:
    layout, operator = problem.layout, problem.operator
    if isinstance(problem, GlsProblem):
        recorded, hessian = (
            problem.curve_rows(problem.values(free, which)),
            problem.gram(free, which)[:, :-1, :-1],
        )
        modelled = ModelledNoise(problem.noise_of(which)[:, None] ** 2, problem.draw)
        return Linearization(
            recorded,
            operator.apply(recorded),
            hessian,
            problem.gradient_covariance(free, which, hessian),
            modelled,
        )
    recorded = problem.recorded.rows(layout.expand(free))
    if isinstance(problem, LossProblem):
        problem, which = problem.as_least_squares(recorded[:, -1], which), np.arange(len(which))
    shown = operator.apply(recorded)
    weights = problem.weights[which, None]
    jacobian = layout.by_free(shown) if problem.is_unweighted else layout.by_free(shown) * weights
    # How each point of the measured spectrum moves the gradient.
    influence = operator.adjoint(jacobian if problem.is_unweighted else jacobian * weights)
    noise = fit_noise(request, problem, which, recorded, shown)
    middle = noise.covariance_of(influence)
    linear = Linearization(recorded, shown, gram_of(jacobian), middle, noise)
    if problem.restraint is not None:
        stiffness = problem.restraint.stiffness(which)[:, None] * np.eye(free.shape[1])
        linear.hessian += stiffness
        linear.restraint_covariance = stiffness * problem.restraint.cost[which, None, None]
    return linear


def at_bounds(layout: Layout, free: Floats) -> Mask:
    """Parameters stopped by a bound. A band that is purely of one shape still has an uncertain share."""
    stopped = (free <= layout.low) | (free >= layout.high)
    parameters = map(layout.shape_parameter, layout.free)
    limits = np.array(
        [each.limits if each and each.limits_are_shapes else (np.nan,) * 2 for each in parameters]
    )
    return stopped & ~(free[..., None] == limits.reshape(-1, 2)).any(axis=-1)


@dataclass
class Covariance:
    """Over the free parameters, for each problem."""

    matrix: Floats
    at_bound: Mask
    undetermined: Mask
    held: Mask
    independent: Floats | None = (
        None  # in a global fit, the part of the matrix that a spectrum's own noise gives
    )

    def part(self, rows: Integers) -> "Covariance":
        return Covariance(*(None if each is None else each[rows] for each in vars(self).values()))  # type: ignore[arg-type]


def stopped(layout: Layout, free: Floats, absent: Mask | None) -> tuple[Mask, Mask]:
    """The parameters at a bound, and those held. An absent band's area has an error even at zero."""
    at_bound = at_bounds(layout, free)
    if absent is None or not absent.any():
        return at_bound, np.zeros_like(at_bound)
    held = layout.nonlinear_parameters_of(absent)
    at_zero = (layout.kind[layout.free] == AREA) & absent[:, layout.owner[layout.free]] & (free == 0)
    return at_bound & ~at_zero & ~held, held


def sandwich(layout: Layout, free: Floats, linear: Linearization, absent: Mask | None = None) -> Covariance:
    """The sandwich estimator H⁻¹ M H⁻¹, of the Hessian H and the gradient's covariance M.

    See White, Econometrica 48, 817 (1980). Parameters at a bound are treated as fixed.
    """
    at_bound, held = stopped(layout, free, absent)
    root, undetermined = inverse_root(linear.hessian, at_bound | held)
    transposed = root.swapaxes(1, 2)
    middle = linear.gradient_covariance + linear.restraint_covariance
    return Covariance(root @ (transposed @ middle @ root) @ transposed, at_bound, undetermined, held)


def noise_per_parameter(linear: Linearization) -> Floats:
    """What the sum of squares gains from noise for each free parameter: σ², were the noise white."""
    root, _ = inverse_root(linear.hessian)
    rank = np.maximum((np.abs(root).sum(axis=1) > 0).sum(axis=1), 1)
    return np.einsum("bij,bij->b", root, linear.gradient_covariance @ root) / rank
