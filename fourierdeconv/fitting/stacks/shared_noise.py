"""Learning a stack's noise from a sample of its fits."""

from dataclasses import replace

import numpy as np
from scipy import fft

from ...core.arrays import Floats, Integers, Mask
from ..errors.residual_noise import antitonic_power, fit_noise, one_minus_leverage, project_out
from ..errors.stack_noise import ResidualStatistics, StackNoise, StackProblem, floor_of, signal_and_residual
from ..solver.problem import Problem
from ..solver.request import FitRequest

_LEAST_FREEDOM, _ROUNDS = 40, 3
_SIGNIFICANT = 4.0  # standard deviations
_WHITE = (1.25, 1.08)  # the most power at the lowest frequency, and in the lowest tenth, that chance gives
_AGREEMENT = (0.85, 2.0)  # of variances; a spectrum on its own often misses a slight colour or growth


def with_shared_noise(request: FitRequest, problem: Problem, free: Floats, which: Integers) -> Problem:
    """The problem with the noise of these fits, if one model gives the errors that each finds on its own.

    Otherwise, as where the shapes miss the data, it is returned as it is.
    """
    options, fitted = request.options, problem.operator.fitted
    if options.noise is not None or options.deconvolution is not None or options.perpendicular:
        return problem
    if fitted.sum() < free.shape[1] + _LEAST_FREEDOM:
        return problem
    rows = problem.recorded.rows(problem.layout.expand(free))
    weights = problem.weights[which, None]
    jacobian = problem.layout.by_free(rows) * weights
    signal, residual = signal_and_residual(problem, which, rows[:, -1])
    if (np.vecdot(residual, residual) < 1e6 * problem.exact_rss(which)).any():
        return problem
    noise = _learnt(signal, residual, jacobian[..., fitted])
    statistics = noise.scaled_to(signal, residual)[2]
    suits = noise.suits(statistics)
    if suits.mean() < 0.75 or statistics.rises[suits].std() > 1.4:
        return problem
    shared = StackProblem(problem, noise)
    together, apart = (
        np.einsum("bii->bi", fit_noise(request, each, which, rows, rows).covariance_of(jacobian * weights))
        for each in (shared, problem)
    )
    ratios = np.median(((together + 1e-300) / (apart + 1e-300))[suits], axis=0)
    return shared if ((ratios > _AGREEMENT[0]) & (ratios < _AGREEMENT[1])).all() else problem


def _learnt(signal: Floats, residual: Floats, jacobian: Floats) -> StackNoise:
    basis, left = project_out(jacobian, residual)
    kept = one_minus_leverage(basis)
    for _ in range(_ROUNDS):
        squares = left**2 / np.maximum(kept, 0.1)
        gain = _gain(signal, squares)
        deviation = np.sqrt(gain * signal + floor_of(signal, squares, gain))
        noise_spectrum, freedom, usual = _noise_spectrum(
            *project_out(jacobian / deviation[:, None], left / deviation)
        )
        if not gain or not np.ptp(noise_spectrum):
            break
        kept = _variance_kept(basis, deviation, noise_spectrum)
    noise = StackNoise(
        gain, noise_spectrum, float(freedom @ noise_spectrum), ResidualStatistics(np.zeros(1), np.ones(1))
    )
    seen = noise.scaled_to(signal[usual], residual[usual])[2]
    return replace(
        noise, usual=ResidualStatistics(np.median(seen.rises, keepdims=True), seen.shares.mean(axis=0))
    )


def _noise_spectrum(basis: Floats, residual: Floats) -> tuple[Floats, Floats, Mask]:
    """The power and the freedom at each frequency, and the spectra that they were read from."""
    power = fft.dct(residual, norm="ortho") ** 2
    power /= power.mean(axis=1, keepdims=True)
    # A few spectra with a spike or a stray band must not colour the rest.
    low = power[:, : max(power.shape[1] // 10, 16)].mean(axis=1)
    usual = low < 2.5 * np.median(low)
    freedom = one_minus_leverage(fft.dct(basis[usual], norm="ortho")).mean(axis=0)
    noise_spectrum = antitonic_power(power[usual].mean(axis=0)[None], freedom[None])[0]
    noise_spectrum = np.maximum(noise_spectrum / noise_spectrum.mean(), 1e-12)
    is_white = (
        noise_spectrum[0] < _WHITE[0] and noise_spectrum[: len(noise_spectrum) // 10].mean() < _WHITE[1]
    )
    return np.ones(len(noise_spectrum)) if is_white else noise_spectrum, freedom, usual


def _variance_kept(basis: Floats, deviation: Floats, noise_spectrum: Floats) -> Floats:
    """The share of each point's variance that stays in the residual. Bands absorb much of a smooth noise."""
    moved = fft.idct(fft.dct(basis * deviation[:, None]) * noise_spectrum) * deviation[:, None]
    change = (basis * (basis @ moved.swapaxes(1, 2) @ basis - 2 * moved)).sum(axis=1)
    return 1 + change / deviation**2


def _gain(signal: Floats, squares: Floats) -> float:
    """The slope of the variance against the signal, by reweighted regression; 0 unless it is clear."""
    gain = error = 0.0
    for _ in range(5):
        weights = (gain * signal + floor_of(signal, squares, gain)) ** -2.0
        lever = signal - (np.vecdot(weights, signal) / weights.sum(axis=1))[:, None]
        information = np.vecdot(weights * lever, lever) + 1e-300
        slopes = np.vecdot(weights * lever, squares) / information
        middle = np.quantile(slopes, 0.5, weights=information, method="inverted_cdf")
        misses = np.abs(slopes - middle) * np.sqrt(information)
        kept = misses <= 7 * np.median(misses)
        gain = max(float(np.average(slopes[kept], weights=information[kept])), 0.0)
        error = np.sqrt(np.mean(misses[kept] ** 2) / information[kept].sum())
    return gain if gain > _SIGNIFICANT * error else 0.0
