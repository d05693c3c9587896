import numpy as np
import pytest

import fourierdeconv as fd
from fourierdeconv.fitting.solver.discrepancy.priors import HierarchicalPrior, repulsive_prior
from tests.oracles import lorentzian

X = np.arange(1000.0, 1300)
WAVE = 0.3 + 0.15 * np.sin(X / 55)
BANDS = [fd.Band(1128, 18, 15), fd.Band(1163, 12, 12)]


def on_a_wave(count=None):
    noise = np.random.default_rng(0).normal(0, 0.004, X.shape if count is None else (count, len(X)))
    return fd.spectrum(X, lorentzian(X, 1130, 15, 20) + lorentzian(X, 1160, 15, 10) + WAVE + noise)


def test_a_smooth_baseline_follows_a_wave_and_its_errors_hold():
    result = fd.fit(on_a_wave(40), fd.Model(BANDS, "smooth"))
    assert abs(result.baseline - WAVE).max() < 0.012
    assert 0.7 < float(((result.area - [20, 10]) / result.area_error).std()) < 1.3
    at_knots = 0.3 + 0.15 * np.sin(result.baseline_knot / 55)
    assert (
        0.5
        < float(((result.baseline_coefficient - at_knots) / result.baseline_coefficient_error).std())
        < 1.4
    )
    np.testing.assert_allclose(result.noise.mean(), 0.004, rtol=0.1)


def test_a_fitted_smooth_baseline_is_drawn_and_fixed_as_it_was():
    spectrum = on_a_wave()
    result = fd.fit(spectrum, fd.Model(BANDS, "smooth"))
    model = fd.fitted_model(result)
    np.testing.assert_allclose(fd.evaluate(spectrum, model).curve, result.curve, atol=2e-4)
    held = fd.Baseline(
        "smooth", knots=model.baseline.knots, coefficients=model.baseline.coefficients, fixed=True
    )
    np.testing.assert_allclose(fd.fit(spectrum, fd.Model(BANDS, held)).baseline, result.baseline, atol=1e-12)


def test_ties_and_fixed_values_hold_under_model_discrepancy():
    bands = [fd.Band(1130, 18, 15, fixed=["position"]), BANDS[1]]
    result = fd.fit(on_a_wave(), fd.Model(bands, "smooth", [fd.Tie("width", 1, 0)], shape_doubt=0.005))
    assert (result.position[0], result.width[0]) == (1130, result.width[1])
    np.testing.assert_allclose(result.area, [20, 10], rtol=0.03)


def test_model_discrepancy_widens_the_errors():
    exact, with_discrepancy = (
        fd.fit(on_a_wave(), fd.Model(BANDS, "smooth", shape_doubt=doubt)) for doubt in (0, 0.02)
    )
    assert (with_discrepancy.area_error > 1.5 * exact.area_error).all()


def test_priors_have_the_gradients_of_their_costs():
    values = np.array([100.0, 104, 105, np.log(20), np.log(14), np.log(5)])
    hierarchical = HierarchicalPrior.of([(2.0, 1.5, 0.4, 4.0)])
    for prior in (lambda z: repulsive_prior(z[:, :3], z[:, 3:]), lambda z: hierarchical.at(z[:, None] / 30)):
        nudges = 1e-6 * np.eye(6)
        slope = (prior(values + nudges)[0] - prior(values - nudges)[0]) / 4e-6
        gradient = prior(values[None])[1].ravel()
        np.testing.assert_allclose(slope / np.abs(slope).max(), gradient / np.abs(gradient).max(), atol=1e-6)


def test_the_hierarchical_prior_is_a_density():
    hierarchical, grid = HierarchicalPrior.of([(0.3, 0.5, 0.4, 4.0)]), np.linspace(-12, 12, 401)
    pairs = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 1, 2)
    density = np.exp(hierarchical.log_norm(2) - hierarchical.at(pairs)[0] / 2) / (2 * np.pi)
    assert density.sum() * np.diff(grid)[0] ** 2 == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kind": "linear", "knots": [1, 2]}, "has no knots"),
        ({"kind": "smooth", "knots": [2, 1]}, "ascending"),
        ({"kind": "smooth", "knots": [1, 2], "coefficients": [0]}, "takes 2 coefficients"),
        ({"kind": "smooth", "fixed": True}, "needs its coefficients"),
    ],
)
def test_bad_baselines_are_named(options, words):
    with pytest.raises(fd.InputError, match=words):
        fd.Baseline(**options)
