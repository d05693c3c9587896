import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats

import fourierdeconv as fd
from fourierdeconv.chemometrics.trends.laws import LAWS
from tests.chemometrics.cases import band, series, spectra_and_truth, trend_coverage, values_and_truth
from tests.diagnostics import flagged, refuses, warns

TIME = np.linspace(0, 40, 21)
NOISE = np.random.default_rng(0).normal(0, 0.01, 21)
DECAY = series("time", "s", TIME, 0.2 + np.exp(-0.1 * TIME) + NOISE)


@pytest.mark.parametrize("law", LAWS)
def test_every_law_finds_its_parameters_unaided(law):
    values, truth = values_and_truth(law, np.random.default_rng(0), noise=1e-7)
    trend = fd.fit_trend(values, law)
    for name, true in truth.items():
        np.testing.assert_allclose(trend[name], true, rtol=1e-4)


@pytest.mark.parametrize("make", [values_and_truth, spectra_and_truth])
def test_intervals_cover(make):
    """A coarse check; docs/validate_answers.py has 500 draws of every law."""
    covered, doubted = trend_coverage("titration", make, 80, seed=0)
    assert covered["pka"] > 0.87
    assert doubted < 0.08


def test_a_line_agrees_with_scipy():
    trend, known = fd.fit_trend(DECAY.copy(data=TIME + NOISE), "line"), stats.linregress(TIME, TIME + NOISE)
    reach = stats.t.ppf(0.975, 19) * known.stderr
    np.testing.assert_allclose(trend.slope_interval, [known.slope - reach, known.slope + reach])
    assert trend.slope.units == "1/s"


def test_an_exponential_agrees_with_scipy():
    best, covariance = optimize.curve_fit(lambda t, k, a, b: b + a * np.exp(-k * t), TIME, DECAY, [0.1, 1, 0])
    trend = fd.fit_trend(DECAY, "exponential")
    assert float(trend.rate) == pytest.approx(best[0], rel=1e-5)
    reach = stats.t.ppf(0.975, 18) * np.sqrt(np.diag(covariance))
    assert 1.96 * trend.rate_error.item() == pytest.approx(reach[0], rel=0.02)
    assert 1.96 * trend.final_error.item() == pytest.approx(reach[2], rel=0.02)
    assert float(trend.half_life * trend.rate) == pytest.approx(np.log(2))


def test_units_are_respected():
    celsius, _ = values_and_truth("two-state", np.random.default_rng(0))
    kelvin = series("temperature", "K", celsius.temperature.values + 273.15, celsius.values)
    first, second = (fd.fit_trend(each, "two-state") for each in (celsius, kelvin))
    assert float(second.midpoint - first.midpoint) == pytest.approx(273.15)
    assert float(second.enthalpy / first.enthalpy) == pytest.approx(1)
    assert (first.midpoint.units, second.midpoint.units) == ("°C", "K")
    with warns("temperature_unit_guessed", unit="°C"):
        fd.fit_trend(pd.Series(celsius.values, pd.Index(celsius.temperature, name="T")), "two-state")
    with refuses("needs_temperature"):
        fd.fit_trend(DECAY, "two-state")


def test_spectra_give_each_species():
    stack, _ = spectra_and_truth("consecutive", np.random.default_rng(0), noise=0.002)
    trend = fd.fit_trend(stack.isel(wavenumber=slice(None, None, -1)), "consecutive")
    misses = trend.spectra.sortby("wavenumber") - [band(position, 60) for position in (1250, 1310, 1370)]
    assert abs(misses).max() < 0.01
    assert (abs(misses) < 1.96 * trend.spectra_error).mean() > 0.9
    assert fd.find_peaks(trend.spectra.sel(species="intermediate")) is not None


def test_measured_kinetics(kinetics):
    np.testing.assert_allclose(fd.fit_trend(kinetics, "consecutive").rate, [0.311, 0.026], rtol=0.05)
    with warns("law_fails"):
        fd.fit_trend(kinetics, "exponential")


def test_a_band_is_followed_by_its_independent_error_where_it_was_found():
    result = fd.fit(fd.examples.melting_series(), fd.examples.amide_model())
    assert float(fd.fit_trend(result, "two-state-flat", of=1658.0).midpoint) == pytest.approx(60, abs=1)
    result["area"][3, 3] += 15
    result["area_independent_error"] = result.area_error.where(result.temperature != 35, 100)
    result["found"][5, 3] = False
    with warns("left_out_without_value", names=("temperature 45.0",)):
        trend = fd.fit_trend(result, "two-state-flat", of=1658.0)
    assert float(trend.midpoint) == pytest.approx(60, abs=1)
    assert trend.measured_error[3] == 100
    with refuses("which_item"):
        fd.fit_trend(result, "line")


@pytest.mark.parametrize(
    ("values", "law", "code"),
    [
        (1 + NOISE, "exponential", "no_trend"),
        (DECAY.values, "consecutive", "no_trend"),
        (np.exp(-0.005 * TIME) + NOISE / 10, "exponential", "transition_not_covered"),
        (DECAY.values, "line", "law_does_not_fit"),
        (1 / (1 + np.exp(5 - TIME / 3)) + NOISE, "exponential", "law_does_not_fit"),
        (DECAY.values + 0.3 * (TIME == 20), "exponential", "trend_outlier"),
    ],
)
def test_the_verdict_says_what_is_wrong(values, law, code):
    with warns(code, also=["parameter_not_determined"]):
        assert code in flagged(fd.fit_trend(DECAY.copy(data=values), law).verdict_flags)


def test_half_a_melting_curve_gives_no_midpoint():
    stack = fd.examples.melting_series().sel(temperature=slice(None, 60))
    with warns("transition_not_covered"):
        fd.fit_trend(stack, "two-state")


def test_repeated_measurements_of_one_sample_do_not_shrink_the_error():
    repeated = xr.concat([DECAY + 1e-5 * np.roll(NOISE, shift) for shift in range(5)], "time")
    once, often = (fd.fit_trend(each, "exponential").rate_error for each in (DECAY, repeated))
    assert float(often / once) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("data", "options", "code"),
    [
        (DECAY[:3], {}, "too_few_for_law"),
        (DECAY * 0 + 2, {}, "constant_values"),
        (DECAY.values, {}, "no_condition"),
        (DECAY, {"along": "pH"}, "unknown_condition"),
        (fd.examples.raman_map(size=3), {}, "needs_series"),
        (fd.examples.amide(), {}, "needs_series"),
    ],
)
def test_what_cannot_be_fitted(data, options, code):
    with refuses(code):
        fd.fit_trend(data, "exponential", **options)


def test_means_of_fitted_replicates_give_a_trend():
    twice = xr.concat([fd.examples.melting_series(seed=seed) for seed in (0, 1)], "temperature")
    means = fd.average_replicates(fd.fit(twice, fd.examples.amide_model()))
    assert float(fd.fit_trend(means, "two-state-flat", of=1658.0).midpoint) == pytest.approx(60, abs=1.5)
    with refuses("needs_ph"):
        fd.fit_trend(twice, "titration")
