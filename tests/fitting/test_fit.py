from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import optimize

import fourierdeconv as fd
from fourierdeconv.core.history import decode
from tests.contract import AlgorithmContract, X, two_bands
from tests.diagnostics import flagged, warns
from tests.oracles import gaussian, lorentzian

FIRST, SECOND = fd.Band(1638, 24, 25), fd.Band(1670, 18, 25)
START = fd.Model([FIRST, SECOND])
TRUTH = [[1640, 20, 30], [1668, 22, 20]]
NARROW = fd.Deconvolution(18, 2)


def table(result):
    return np.stack([result.position, result.width, result.area], axis=1)


class FitContract(AlgorithmContract):
    deconvolution = None

    def run(self, spectrum):
        result = fd.fit(spectrum, START, deconvolution=self.deconvolution)
        return result.curve.transpose(*spectrum.dims).assign_attrs(result.attrs)

    def test_all_zeros(self):
        with pytest.raises(fd.InputError, match="flat"):
            self.run(two_bands() * 0)


class TestContractAsMeasured(FitContract):
    pass


class TestContractDeconvolved(FitContract):
    deconvolution = NARROW


def scipy_fit(spectrum, bands, start, weights=1.0):
    x = spectrum.wavenumber.values

    def residual(p):
        return (sum(lorentzian(x, *band) for band in bands(p)) + p[-1] - spectrum.values) * weights

    found = optimize.least_squares(residual, [*start, 0], x_scale="jac", xtol=1e-14, ftol=1e-14, gtol=1e-14)
    variance = 2 * found.cost / (len(x) - len(found.x))
    return np.array(bands(found.x)), np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)) * variance)


def test_result_adds_up():
    result = fd.fit(two_bands(), START, region=(1720, 1590), deconvolution=NARROW)
    assert result.status == "ok"
    assert result.wavenumber.values[[0, -1]].tolist() == [1590, 1720]
    xr.testing.assert_allclose(result.components.sum("band") + result.baseline, result.curve)
    xr.testing.assert_allclose(result.narrowed - result.curve, result.residual)
    assert result.rss == pytest.approx(float((result.residual**2).sum()))
    assert result.fraction.sum() == pytest.approx(100)
    np.testing.assert_allclose(result.height, 2 * result.area / np.pi / result.width)
    np.testing.assert_allclose(result.measured_curve, result.measured, atol=5e-3)
    np.testing.assert_allclose(
        result.narrowed, fd.deconvolve(two_bands(), 18, 2, region=(1590, 1720)), atol=0.01
    )


def test_history_replays_the_fit():
    result = fd.fit(
        two_bands(), START, (1590, 1720), NARROW, exclude=[(1600, 1603)], weights=np.linspace(1, 2, 301)
    )
    xr.testing.assert_identical(fd.fit(two_bands(), **decode(fd.history(result)[-1]["arguments"])), result)


def test_fixed_and_tied_parameters_agree_with_scipy():
    ties = [fd.Tie("width", 1, 0), fd.Tie("area", 1, 0, ratio=0.7), fd.Tie("position", 1, 0, offset=28)]
    result = fd.fit(
        two_bands(), fd.Model([replace(FIRST, fixed="position"), SECOND], ties=ties), noise="white"
    )
    expected, errors = scipy_fit(
        two_bands(), lambda p: [[1638, p[0], p[1]], [1666, p[0], 0.7 * p[1]]], [20, 30]
    )
    np.testing.assert_allclose(table(result), expected, rtol=1e-6)
    np.testing.assert_allclose(result.area_error, [errors[1], 0.7 * errors[1]], rtol=1e-3)
    np.testing.assert_array_equal(result.position_error, 0)
    np.testing.assert_allclose(result.fraction_error, 0, atol=1e-7)


def test_chained_ties_pass_on_their_bounds():
    bands = [
        replace(FIRST, width=16),
        SECOND,
        fd.Band(1700, 8, 1, bounds={"width": (None, 9)}, fixed=["position", "area"]),
    ]
    ties = [fd.Tie("width", 2, 1, ratio=0.5), fd.Tie("width", 1, 0, offset=1)]
    with warns("parameter_at_bound", also=...):
        result = fd.fit(two_bands(), fd.Model(bands, ties=ties))
    np.testing.assert_allclose(result.width, [17, 18, 9])
    assert fd.has_flag(result.band_flags, "width_at_bound").all()


def test_weights_agree_with_scipy():
    weights = np.linspace(0.2, 3, len(X))
    result = fd.fit(two_bands()[::-1], START, weights=weights[::-1], noise="white")
    expected, errors = scipy_fit(two_bands(), lambda p: [p[:3], p[3:6]], np.ravel(TRUTH), weights)
    np.testing.assert_allclose(table(result), expected, rtol=1e-7)
    np.testing.assert_allclose(result.area_error, errors[[2, 5]], rtol=1e-3)


@pytest.mark.parametrize("deconvolution", [None, NARROW])
def test_excluded_and_missing_points_have_no_effect(deconvolution):
    spectrum = two_bands(noise=0)
    spectrum.loc[1650:1655] = 50
    spectrum.loc[[1500, 1630]] = np.nan
    result = fd.fit(spectrum, START, deconvolution=deconvolution, exclude=[(1650, 1655)])
    np.testing.assert_allclose(table(result), TRUTH, atol=1e-6)
    assert result.residual.isnull().sum() == 8


def test_long_axis_is_fitted_without_a_matrix():
    x = np.arange(1400, 1900, 0.4)
    result = fd.fit(two_bands(x), START, deconvolution=NARROW)
    draws = fd.monte_carlo(two_bands(x), result, deconvolution=NARROW, draws=300)
    np.testing.assert_allclose(table(result), TRUTH, atol=0.1)
    np.testing.assert_allclose(draws.area_error, result.area_error, rtol=0.15)


def test_disabled_band_keeps_the_numbering():
    model = fd.Model([FIRST, fd.Band(1750, 5, 1, enabled=False), SECOND], ties=[fd.Tie("width", 2, 1)])
    result = fd.fit(two_bands(noise=0), model)
    assert result.band.values.tolist() == [0, 2]
    np.testing.assert_allclose(table(result), TRUTH, atol=1e-6)
    assert fd.fitted_model(result).bands[1] == model.bands[1]


def test_fixed_baseline():
    baseline = fd.Baseline("linear", coefficients=[1.7, -0.001], fixed=True)
    result = fd.fit(two_bands(noise=0) + (1.65 - 0.001 * X), replace(START, baseline=baseline))
    np.testing.assert_allclose(table(result), TRUTH, atol=1e-6)
    np.testing.assert_array_equal(result.baseline_coefficient_error, 0)


def test_exponential_baseline_needs_no_start():
    result = fd.fit(
        two_bands(noise=0) - 0.05 + 3 * np.exp((1500 - X) / 80), replace(START, baseline="exponential")
    )
    np.testing.assert_allclose(table(result), TRUTH, atol=1e-6)


def test_areas_keep_their_sign_unless_bounds_free_it():
    difference = fd.spectrum(X, lorentzian(X, 1600, 20, 30) - lorentzian(X, 1700, 20, 10))
    up, wrong = fd.Band(1600, 20, 30), fd.Band(1700, 20, 5, fixed=["position", "width"])
    result = fd.fit(difference, fd.Model([up, wrong]))
    assert result.area[1] == 0 and flagged(result.band_flags[1]) == {"absent", "vanished"}
    either = replace(wrong, bounds={"area": (None, None)})
    assert fd.fit(difference, fd.Model([up, either])).area[1] == pytest.approx(-10)


def test_step_limit():
    with warns("not_converged", also=...):
        result = fd.fit(
            two_bands(), fd.Model([fd.Band(1640, 40, 50), SECOND]), max_step=0.1, max_iterations=1
        )
    assert result.width[0] == pytest.approx(40 / 1.1)
    assert result.area[0] == pytest.approx(50 / 1.1)


def test_perpendicular_residuals_agree_with_scipy():
    spectrum = two_bands(noise=0.01)
    y = spectrum.values
    slope = np.convolve(y, [2, 1, 0, -1, -2], "same") / 10 * np.ptp(X) / np.ptp(y)
    for end, near in ((slice(2), slice(5)), (slice(-2, None), slice(-5, None))):
        slope[end] = np.polynomial.Polynomial.fit(X[near], y[near], 2).deriv()(X[end]) * np.ptp(X) / np.ptp(y)
    expected, _ = scipy_fit(spectrum, lambda p: [p[:3], p[3:6]], np.ravel(TRUTH), 1 / np.hypot(1, slope))
    np.testing.assert_allclose(table(fd.fit(spectrum, START, perpendicular=True)), expected, rtol=1e-6)


def test_twelve_points_determine_two_gaussians():
    x = np.linspace(12000, 23000, 12)
    truth = [[16400, 3000, 3000], [18600, 3000, 3000]]
    start = fd.Model([fd.Band(16000, 3500, 2500, "gaussian"), fd.Band(19000, 2500, 2500, "gaussian")], "none")
    result = fd.fit(fd.spectrum(x, sum(gaussian(x, *band) for band in truth)), start)
    np.testing.assert_allclose(table(result), truth, rtol=1e-8)


def test_narrowed_spectrum_warns():
    with warns("already_narrowed", also=...):
        fd.fit(fd.deconvolve(two_bands(), 10, 1.2), START)


def test_identical_bands_get_a_status():
    spectrum = fd.examples.lorentzian(snr=1000)
    twin = fd.Band(2000, 20, 0.5, fixed=["position", "width"])
    with warns("not_determined", bands=(0, 1)):
        result = fd.fit(spectrum, fd.Model([twin, twin]))
    assert result.area.sum() == pytest.approx(1, abs=0.01)
    assert result.area_error.isnull().all()
    assert fd.has_flag(result.band_flags, "area_not_determined").all()


@pytest.mark.parametrize("snr", [None, 1000])
def test_identical_free_bands_never_fail_silently(snr):
    twin = fd.Band(1998, 25, 0.4)
    with pytest.warns(fd.SpectrumWarning):
        result = fd.fit(fd.examples.lorentzian(snr=snr), fd.Model([twin, twin]))
    assert np.isfinite(table(result)).all()
    assert (result.area_error.notnull() | (result.note != "")).all()


def test_as_many_parameters_as_points():
    with warns("noise_unknown", also=...):
        fd.fit(two_bands()[130:185:8], START)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fd.fit(two_bands(), START, region=(1650, 1654)), "7 free parameters.*only 5 points"),
        (lambda: fd.fit(two_bands(), START, region=(1500, 1540)), "lies far outside"),
        (lambda: fd.fit(two_bands(), START, region=(100, 200)), "runs from 1500 to 1800"),
        (lambda: fd.fit(two_bands(), fd.Model([])), "no bands"),
        (lambda: fd.fit(two_bands(), [FIRST]), "Expected a Model"),
        (lambda: fd.fit(two_bands(), START, deconvolution=(18, 2)), "must be a Deconvolution"),
        (lambda: fd.fit(two_bands(), START, deconvolution=fd.Deconvolution(18, 30)), "largest usable k"),
        (lambda: fd.fit(two_bands(), START, weights=[1, 2]), "one number for each"),
        (lambda: fd.fit(two_bands(), START, weights=-np.ones(301)), "negative"),
        (lambda: fd.fit(two_bands(), START, noise=0), "noise must be"),
        (lambda: fd.fit(two_bands(), START, exclude=(1400, 1900)), "missing .* or excluded"),
        (lambda: fd.multistart(two_bands(), START, nosie=1), "Unknown option 'nosie'"),
        (lambda: fd.fit(two_bands(), replace(START, ties=[fd.Tie("width", 1, 0, offset=-30)])), "tie puts"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(fd.InputError, match=message):
        call()


def test_evaluate_leaves_the_model_as_it_is():
    result = fd.evaluate(two_bands(), fd.Model([fd.Band(1640, 20, 3000)], "none"))
    np.testing.assert_allclose(result.curve, lorentzian(X, 1640, 20, 3000))
    assert fd.evaluate(two_bands(), fd.Model([])).curve.values == pytest.approx(float(two_bands().mean()))


def test_report_keeps_names_as_text():
    model = fd.Model([replace(FIRST, name="<b>helix</b>", fixed="width", width=20), SECOND])
    report = fd.fit_report(fd.fit(two_bands(), model, deconvolution=NARROW))
    assert "<b>helix</b>" in report.text
    assert "20 (fixed)" in report.text
    assert "width 18, k = 2, bessel" in report.text
    assert "&lt;b&gt;helix" in report.html
    assert "<b>helix" not in report.html
