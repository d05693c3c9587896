"""The noise behind a fit, read from its residual: its level, its spectrum and its growth with the signal."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...core.arrays import Floats, Integers, Mask
from ...core.grid import mean_step
from ..model.layout import WIDTH
from ..solver.inversion import gram_of, inverse_root
from ..solver.problem import Problem
from ..solver.request import FitRequest
from .misfit import locate_misfit
from .noise_power import covariance_of, draw_noise, frequencies, instrument_noise_spectrum
from .stack_noise import StackProblem, signal_and_residual

# Twice the log-likelihood by which a falling spectrum must beat the expected one. Chance gives more in
# about one fit of a hundred.
_SIGNIFICANT_CORRELATION = 15.0
_POOLED_DOF = 12.0  # the lowest frequencies share one power, since one alone is too uncertain
_LEAST_DOF = 3 * _POOLED_DOF  # fewer points cannot tell the shape of a noise spectrum
_USABLE_POWER = 0.1  # of the greatest; frequencies that were damped more say little about the level
_SIGNIFICANT_GROWTH = 10.0  # likewise; about one fit of a thousand
_GROWTHS = 2.0 ** np.arange(-1, 8)  # how much more variance the highest point has than the lowest
_NARROWED_SLACK = 3.0  # a safety factor on the power in a narrowed residual, which has few free points


@dataclass
class ResidualNoise:
    """For each problem, stationary noise of ``power`` times ``profile`` at each point.

    The problems ``local`` have a second such term, for misfit in one part of the region.
    """

    power: Floats
    profile: Floats
    local: Integers | None = None
    misfit: "ResidualNoise | None" = None

    @property
    def whole_power(self) -> Floats:
        power = self.power.copy()
        if self.misfit is not None:
            power[self.local] += self.misfit.power
        return power

    def covariance_of(self, functionals: Floats) -> Floats:
        """Of the (problems, rows, points) functionals of the measured spectrum."""
        covariance = covariance_of(functionals * self.profile[:, None], self.power)
        if self.misfit is not None:
            covariance[self.local] += self.misfit.covariance_of(functionals[self.local])
        return covariance

    def draw(self, generator: np.random.Generator, draws: int) -> Floats:
        """Rows of the noise of the one problem."""
        noise = draw_noise(generator, self.power[0], draws, self.profile.shape[1]) * self.profile
        return noise if self.misfit is None else noise + self.misfit.draw(generator, draws)


def fit_noise(
    request: FitRequest, problem: Problem, which: Integers, recorded: Floats, shown: Floats
) -> ResidualNoise:
    """``recorded`` and ``shown`` are the model's rows before and after the operator."""
    if not isinstance(problem, StackProblem):
        return _own_noise(request, problem, which, recorded, shown)
    level, own, statistics = problem.noise.scaled_to(*signal_and_residual(problem, which, recorded[:, -1]))
    profile = own
    if not problem.operator.fitted.all():
        profile = np.ones((len(which), recorded.shape[2]))
        profile[:, problem.operator.fitted] = own
    if problem.noise_weights is not None:
        profile /= problem.noise_weights[which]
    noise = ResidualNoise(level[:, None] * problem.noise.noise_spectrum, profile)
    if len(odd := np.flatnonzero(~problem.noise.suits(statistics))):
        other = _own_noise(request, problem, which[odd], recorded[odd], shown[odd])
        noise.power[odd], noise.profile[odd] = other.power, other.profile
        if other.misfit is not None:
            noise.local, noise.misfit = odd[other.local], other.misfit
    return noise


def _own_noise(
    request: FitRequest, problem: Problem, which: Integers, recorded: Floats, shown: Floats
) -> ResidualNoise:
    operator, noise = problem.operator, request.options.noise
    weights = (
        np.ones((len(which), len(operator.x)))
        if problem.noise_weights is None
        else problem.noise_weights[which]
    )
    points, chosen = np.arange(len(operator.x))[operator.chosen], operator.chosen
    instrument = None if noise == "white" else request.known_instrument
    expected = instrument_noise_spectrum(instrument, mean_step(operator.x), len(points))
    jacobian = problem.layout.by_free(recorded)[..., chosen] * weights[:, None, chosen]
    residual = ((problem.measured[which] - recorded[:, -1]) * weights)[:, chosen]
    basis, left = project_out(jacobian, residual)
    power = _residual_power(basis, left, expected, keep_expected=noise == "white")
    if isinstance(noise, float):
        # The residual tells the spectrum of the given noise only if it is that noise.
        variance = power.mean(axis=1, keepdims=True)
        alike = (variance > noise**2 / 4) & (variance < noise**2 * 4)
        noise_spectrum = np.where(alike, power / np.where(alike, variance, 1.0), expected)
        return ResidualNoise(noise**2 * noise_spectrum, 1 / weights)
    if noise == "white":
        return ResidualNoise(power, 1 / weights)

    profile, even_power = _shot_profile(recorded[:, -1], chosen, basis, left, power), power.copy()
    uneven = np.flatnonzero(np.ptp(profile, axis=1) > 0)
    if len(uneven):
        own = profile[uneven][:, chosen]
        power[uneven] = _residual_power(
            *project_out(jacobian[uneven] / own[:, None], left[uneven] / own), expected
        )
    # Only a residual that is redder than the noise should be holds misfit.
    red = np.flatnonzero(power[:, 0] * expected.mean() > 1.001 * expected[0] * power.mean(axis=1))
    seen = left[red]
    if operator.deconvolution is not None:
        seen = (operator.apply(problem.measured[which[red]]) - shown[red, -1])[:, operator.fitted]
        seen = seen * weights[red][:, chosen]
    local, quiet, envelope = red[:0], seen > 0, seen
    if len(red):
        width = np.median(problem.layout.values[problem.layout.kind == WIDTH]) / mean_step(operator.x)
        found, quiet, envelope = locate_misfit(seen, width)
        local = red[found]
        profile[local], power[local] = 1, even_power[local]
    if operator.deconvolution is not None:
        power = _as_the_narrowed_fit_sees_it(problem, which, shown, (weights / profile)[:, chosen], power)
    if not len(local):
        return ResidualNoise(power, profile / weights)
    total = power[local]
    power[local] = np.minimum(total, _quiet_power(basis[local], left[local], quiet))
    everywhere = np.array([np.interp(np.arange(len(operator.x)), points, row) for row in envelope])
    misfit = ResidualNoise(total - power[local], np.sqrt(everywhere) / weights[local])
    return ResidualNoise(power, profile / weights, local, misfit)


def _quiet_power(basis: Floats, residual: Floats, quiet: Mask) -> Floats:
    squares = fft.dct(residual * quiet, norm="ortho") ** 2 / quiet.mean(axis=1, keepdims=True)
    dof = one_minus_leverage(fft.dct(basis, norm="ortho"))
    return antitonic_power(squares, dof, _POOLED_DOF / quiet.mean(axis=1, keepdims=True))


def project_out(jacobian: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """An orthonormal basis of what a fit can absorb, and the rest of the residual."""
    root, _ = inverse_root(gram_of(jacobian))
    basis = root.swapaxes(1, 2) @ jacobian
    return basis, residual - ((basis @ residual[..., None]).swapaxes(1, 2) @ basis)[:, 0]


def one_minus_leverage(basis: Floats) -> Floats:
    """For each point, or each frequency, the share of its noise that the fit leaves in the residual."""
    return np.maximum(1 - np.einsum("bpn,bpn->bn", basis, basis), 1e-9)


def _residual_power(
    basis: Floats, residual: Floats, expected: Floats, *, keep_expected: bool = False
) -> Floats:
    """Estimate each problem's noise spectrum from the periodogram of its residual (Whittle's likelihood).

    ``basis`` (problems, directions, points) spans what the fit could absorb. It takes most from the lowest
    frequencies, the very ones that matter, so each frequency has 1 - leverage degrees of freedom (``dof``). A
    likelihood-ratio test tells whether the residual has more slow noise than ``expected``, from smoothing,
    zero filling or a model that misses something. If so, the power is the likeliest that never rises with
    frequency.
    """
    squares = fft.dct(residual, norm="ortho") ** 2
    dof = one_minus_leverage(fft.dct(basis, norm="ortho"))
    usable = expected > _USABLE_POWER * expected.max()
    total = dof[:, usable].sum(axis=1)
    level = (squares[:, usable] / expected[usable]).sum(axis=1) / np.where(total > 0.5, total, np.nan)
    power = level[:, None] * expected
    if keep_expected:
        return power

    rows = np.flatnonzero((level > 0) & (total >= _LEAST_DOF))
    # A fall that counts shows even as one step, which takes no loop to find.
    step_gain = _gain_of_one_step(
        (squares[rows] / level[rows, None])[:, usable] / expected[usable], dof[rows][:, usable]
    )
    rows = rows[step_gain > _SIGNIFICANT_CORRELATION / 4]
    weights = dof[rows][:, usable]
    excess = antitonic_power(squares[rows][:, usable] / power[rows][:, usable], weights)
    rows = rows[-np.vecdot(weights, np.log(np.maximum(excess, 1e-300))) > _SIGNIFICANT_CORRELATION]
    power[rows] = antitonic_power(squares[rows], dof[rows])
    return power


def _gain_of_one_step(squares: Floats, dof: Floats) -> Floats:
    """Twice the log-likelihood that the best single step down gains over a level power of 1."""
    sums, counts = np.cumsum(squares, axis=1), np.cumsum(dof, axis=1)
    rest = np.maximum(counts[:, -1:] - counts, 1e-9)
    before, after = (np.maximum(mean, 1e-300) for mean in (sums / counts, (sums[:, -1:] - sums) / rest))
    return np.where(before > after, -counts * np.log(before) - rest * np.log(after), 0).max(axis=1, initial=0)


def antitonic_power(squares: Floats, dof: Floats, pooled: Floats | float = _POOLED_DOF) -> Floats:
    """Antitonic regression: the likeliest powers that never rise with frequency.

    The lowest frequencies, up to ``pooled`` degrees of freedom, share one power.
    """
    from scipy.optimize import isotonic_regression  # slow to import

    first = np.cumsum(dof, axis=1) - dof < pooled
    level = np.vecdot(squares, first) / np.vecdot(dof, first)
    means = np.where(first, level[:, None], squares / dof)
    for row, weights in zip(means, dof, strict=True):
        row[:] = isotonic_regression(row, weights=weights, increasing=False).x
    return means


def _shot_profile(
    curve: Floats, chosen: slice | Integers, basis: Floats, residual: Floats, power: Floats
) -> Floats:
    """The noise at each point over its mean, where the variance clearly rises with the signal; else ones.

    This is a likelihood-ratio test for heteroscedasticity, over a grid of slopes.
    """
    fitted = curve[:, chosen]
    height = np.maximum(np.ptp(fitted, axis=1, keepdims=True), np.finfo(float).tiny)
    signal = np.clip((curve - fitted.min(axis=1, keepdims=True)) / height, 0, 1)
    variances = 1 + signal[:, None, chosen] * np.append(0, _GROWTHS)[:, None]
    dof = one_minus_leverage(basis)[:, None]
    total = dof.sum(axis=2)
    with np.errstate(divide="ignore", invalid="ignore"):
        level = (residual[:, None] ** 2 / variances).sum(axis=2) / total
        deviance = total * np.log(level) + (dof * np.log(variances)).sum(axis=2)
        # Correlated points count for less.
        independent = 1 / np.mean((power / power.mean(axis=1, keepdims=True)) ** 2, axis=1)
        gain = np.nan_to_num((deviance[:, :1] - deviance[:, 1:]) * independent[:, None])
    is_clear = (gain.max(axis=1) > _SIGNIFICANT_GROWTH) & (total[:, 0] >= _LEAST_DOF)
    variance = 1 + signal * (_GROWTHS[gain.argmax(axis=1)] * is_clear)[:, None]
    return np.sqrt(variance / variance[:, chosen].mean(axis=1, keepdims=True))


def _as_the_narrowed_fit_sees_it(
    problem: Problem, which: Integers, shown: Floats, weights: Floats, power: Floats
) -> Floats:
    """Take out of the power a background that the residual as measured has, and the narrowed lacks."""
    operator, settings = problem.operator, problem.operator.deconvolution
    assert settings is not None
    opd = frequencies(power.shape[1]) / mean_step(operator.x)
    floor = power[:, [min(int(np.searchsorted(opd, settings.cutoff)), len(opd) - 1)]]
    residual = (operator.apply(problem.measured[which]) - shown[:, -1])[:, operator.fitted] * weights
    basis, _ = project_out(problem.layout.by_free(shown)[..., operator.fitted] * weights[:, None], residual)
    gain = settings.multiplier(opd) ** 2
    passed = slice(max(np.flatnonzero(gain > _USABLE_POWER).max(initial=0) + 1, 1))
    squares = fft.dct(residual, norm="ortho")[:, passed] ** 2 / gain[passed]
    dof = one_minus_leverage(fft.dct(basis, norm="ortho"))[:, passed]
    power = power.copy()
    red = np.flatnonzero(power[:, 0] > _NARROWED_SLACK * floor[:, 0])
    seen = _NARROWED_SLACK * antitonic_power(squares[red], dof[red], pooled=1.0)
    power[red, passed] = np.minimum(power[red, passed], np.maximum(seen, floor[red]))
    return power
