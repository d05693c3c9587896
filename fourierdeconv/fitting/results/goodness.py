"""How good a fit is: reduced χ², R², AIC and BIC, of the spectrum as measured and on independent points."""

import numpy as np
from scipy import fft

from ...core.arrays import Floats, Integers, Mask
from ...core.grid import mean_step
from ..errors.noise_power import instrument_noise_spectrum
from ..solver.inversion import gram_of, inverse_root
from ..solver.losses import PoissonProblem
from ..solver.problem import Problem
from ..solver.request import FitRequest

GOODNESS = ("reduced_chi_square", "r_squared", "aic", "bic", "independent_points")
_PASSED = 0.25  # of the noise's greatest power
_FEWEST_POINTS = 16  # that can tell noise from misfit
_ROUNDING = 3e-4  # of the height: a white floor below this may lie under smoothed noise


def goodness(request: FitRequest, problem: Problem, which: Integers, recorded: Floats) -> dict[str, Floats]:
    """``recorded`` are the model's rows before the operator.

    The noise is read from the residual's fine detail, which misfit hardly reaches. Its spectrum says how many
    points are independent. That must not depend on the model, or criteria could not be compared.
    """
    operator, noise = problem.operator, request.options.noise
    chosen, fitted = operator.chosen, int(operator.fitted.sum())
    measured = problem.measured[which][:, chosen]
    weights: Floats = np.ones((1, fitted))
    if problem.noise_weights is not None:
        weights = problem.noise_weights[which][:, chosen]
    residual = measured - recorded[:, -1, chosen]
    residual *= weights
    if operator.deconvolution is not None:
        # The criteria are those of the model's best fit as measured, which is one linear step away.
        jacobian = problem.layout.by_free(recorded)[..., chosen] * weights[:, None]
        root, _ = inverse_root(gram_of(jacobian))
        step = root @ (root.swapaxes(1, 2) @ (jacobian @ residual[..., None]))
        residual -= (step.swapaxes(1, 2) @ jacobian)[:, 0]
    measured *= weights
    spread = measured - (np.vecdot(measured, weights) / np.vecdot(weights, weights))[:, None] * weights
    rss, total = np.vecdot(residual, residual), np.vecdot(spread, spread)

    instrument = None if noise == "white" else request.known_instrument
    noise_spectrum = instrument_noise_spectrum(instrument, mean_step(operator.x), fitted)
    variance, span = np.full(len(which), np.nan), np.full(len(which), max(noise_spectrum[0], 1.0))
    if fitted >= _FEWEST_POINTS:
        squares = fft.dct(residual, norm="ortho") ** 2
        variance, is_level = _fine_variance(squares, noise_spectrum)
        is_faint = variance < (_ROUNDING * np.ptp(measured, axis=1)) ** 2
        other = ~is_level | (is_faint & (rss > 3 * fitted * variance))
        if noise != "white" and other.any():
            noise_spectrum = problem.noise_spectrum(request.known_instrument)
            variance[other], span[other] = (
                _fine_variance(squares[other], noise_spectrum)[0],
                max(noise_spectrum[0], 1.0),
            )
    if isinstance(noise, float):
        variance[:] = noise**2

    points, count = fitted / span, request.parameter_count
    with np.errstate(divide="ignore", invalid="ignore"):
        chi_square = rss / variance / span
        deviance = points * np.log(np.maximum(rss, np.finfo(float).tiny) / fitted)
        if isinstance(problem, PoissonProblem):
            rate = np.maximum(recorded[:, -1, chosen], np.finfo(float).tiny ** 0.5)
            chi_square, points = (residual**2 / rate).sum(axis=1), np.full(len(which), float(fitted))
            deviance = problem.deviance(recorded[:, -1], which)
        return {
            "reduced_chi_square": np.where(points > count, chi_square / (points - count), np.nan),
            "r_squared": 1 - rss / total,
            "aic": deviance + 2 * count,
            "bic": deviance + count * np.log(points),
            "independent_points": points,
        }


def share_explained(data: Floats, residual: Floats) -> Floats:
    """R² of each row. That of a deconvolved fit is taken so, of the curve that is drawn."""
    spread = data - np.nanmean(data, axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        return 1 - np.nansum(residual**2, axis=1) / np.nansum(spread**2, axis=1)


def _fine_variance(squares: Floats, noise_spectrum: Floats) -> tuple[Floats, Mask]:
    """From the upper three quarters of the frequencies that noise has; and whether it has this spectrum."""
    passed = np.flatnonzero(noise_spectrum >= _PASSED * noise_spectrum.max())
    fine = passed[len(passed) // 4 :]
    half, sums = max(len(fine) // 2, 1), np.zeros((3, len(noise_spectrum)))
    for row, part in zip(sums, (fine, fine[:half], fine[-half:]), strict=True):
        row[part] = 1 / noise_spectrum[part]
    whole, lower, upper = sums @ squares.T
    by_chance = np.exp(8 / np.sqrt(half))  # four standard deviations
    return whole / len(fine), (lower <= by_chance * upper) & (upper <= by_chance * lower)
