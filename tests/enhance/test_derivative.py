from math import factorial

import numpy as np
import pytest
from scipy import interpolate, special

import fourierdeconv as fd
from fourierdeconv.core.history import decode
from fourierdeconv.enhance.spline_operator import SplineOperator
from tests.contract import AlgorithmContract, two_bands
from tests.diagnostics import warns
from tests.oracles import apodized_noise, full_width, gaussian, lorentzian

EVEN = np.arange(800, 1200.1, 0.25)
UNEVEN = EVEN + 12 * np.sin(np.pi * (EVEN - 800) / 400)
HEIGHTS = (0.5, 1, 0.75, 0.3)


def equation_26(x, position, width, area, power):
    """𝒟 to this power of a Lorentzian, as Fang and Wang give it."""
    offset, omega = x - position, width / 2
    wave = np.cos((power + 1) * np.arctan(offset / omega))
    return area * factorial(power) / np.pi * wave / (omega**2 + offset**2) ** ((power + 1) / 2)


def narrowed_lorentzian(x, position, width, area, powers):
    return sum((width / 2) ** k / factorial(k) * equation_26(x, position, width, area, k) for k in powers)


def narrowed_gaussian(x, position, width, area, order):
    """Equation 18, with a Gaussian's derivatives as Hermite polynomials."""
    u = 2 * np.sqrt(np.log(2)) * (x - position) / width
    series = sum((-1 / 4) ** k / factorial(k) * special.eval_hermite(2 * k, u) for k in range(order + 1))
    return series * gaussian(x, position, width, area)


def four_lines(x, line, width, positions, noise=1e-9):
    y = sum(line(x, position, width, height) for position, height in zip(positions, HEIGHTS, strict=True))
    return fd.spectrum(x, y / y.max() + noise * np.random.default_rng(0).standard_normal(len(x)))


def maxima(result, region):
    return fd.find_peaks(result, region=region, prominence=1e-4 * float(result.max())).position.values


def settings(result):
    return fd.history(result)[-1]["arguments"]


def assert_close(actual, expected, tolerance, inner=slice(200, -200)):
    np.testing.assert_allclose(
        actual[inner], expected[inner], rtol=0, atol=tolerance * np.abs(expected).max()
    )


class TestPracticalContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.deconvolve_derivative(spectrum, width=18, order=2, smoothing=5)


class TestFullContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.deconvolve_derivative(spectrum, 18, 3, "lorentzian-full", smoothing=5)


class TestSecondDerivativeContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.second_derivative(spectrum, smoothing=5)


class TestSavitzkyGolayContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.second_derivative(spectrum, points=9)


@pytest.mark.parametrize("x", [EVEN, UNEVEN], ids=["even", "uneven"])
class TestAgainstClosedForms:
    @pytest.mark.parametrize("order", [1, 2, 3, 4])
    def test_practical_lorentzian(self, x, order):
        band = fd.spectrum(x, lorentzian(x, 1000, 10, 3))
        result = fd.deconvolve_derivative(band, 10, order, smoothing=0.6)
        assert_close(result, narrowed_lorentzian(x, 1000, 10, 3, range(0, 2 * order + 1, 2)), 2e-3)

    @pytest.mark.parametrize("order", [1, 2, 5, 6])
    def test_full_lorentzian(self, x, order):
        band = fd.spectrum(x, lorentzian(x, 1000, 10, 3))
        result = fd.deconvolve_derivative(band, 10, order, "lorentzian-full", smoothing=0.6)
        assert_close(result, narrowed_lorentzian(x, 1000, 10, 3, range(order + 1)), 2e-3)

    @pytest.mark.parametrize("order", [1, 3, 6])
    def test_gaussian(self, x, order):
        band = fd.spectrum(x, gaussian(x, 1000, 13.6, 3))
        result = fd.deconvolve_derivative(band, 13.6, order, "gaussian", smoothing=2)
        assert_close(result, narrowed_gaussian(x, 1000, 13.6, 3, order), 2e-3)

    @pytest.mark.parametrize("arguments", [{}, {"smoothing": 0}, {"points": 5}])
    def test_second_derivative(self, x, arguments):
        result = fd.second_derivative(fd.spectrum(x, lorentzian(x, 1000, 20, 3)), **arguments)
        assert_close(result, -equation_26(x, 1000, 20, 3, 2), 5e-3, slice(None))

    def test_four_lorentzians_part_at_order_four(self, x):
        positions = [995, 998, 1000, 1003]
        spectrum = four_lines(x, lorentzian, 10, positions)
        assert len(maxima(fd.deconvolve_derivative(spectrum, 10, 2), (993, 1005))) == 1
        found = maxima(fd.deconvolve_derivative(spectrum, 10, 4), (993, 1005))
        fine = np.arange(990, 1010, 0.01)
        lines = zip(positions, HEIGHTS, strict=True)
        exact = sum(narrowed_lorentzian(fine, at, 10, area, range(0, 9, 2)) for at, area in lines)
        assert len(found) == 4
        np.testing.assert_allclose(found, maxima(fd.spectrum(fine, exact), (993, 1005)), atol=0.25 / 2)

    def test_four_gaussians_part_at_order_six(self, x):
        positions = [985, 997, 1006, 1018]
        spectrum = four_lines(x, gaussian, 13.6, positions, noise=1e-5)
        assert len(maxima(spectrum, (978, 1025))) < 3
        found = maxima(fd.deconvolve_derivative(spectrum, 13.6, 6, "gaussian"), (978, 1025))
        np.testing.assert_allclose(found, positions, atol=0.6)


@pytest.mark.parametrize(
    ("line", "shape", "order", "factor"), [(lorentzian, "lorentzian", 4, 5.4), (gaussian, "gaussian", 6, 2.4)]
)
def test_narrowing_of_one_band(line, shape, order, factor):
    x = np.arange(900, 1100, 0.1)
    result = fd.deconvolve_derivative(fd.spectrum(x, line(x, 1000, 10, 1)), 10, order, shape, smoothing=0.7)
    assert 10 / full_width(x, result.values) == pytest.approx(factor, abs=0.05)
    assert result.attrs["narrowing"] == pytest.approx(factor, abs=0.06)
    assert result.sum() == pytest.approx(line(x, 1000, 10, 1).sum(), rel=1e-3)


@pytest.mark.parametrize("terms", [(1.0,), (0.0, 0.0, -1.0), (1.0, 0.0, 0.5, 0.0, 0.2)])
def test_the_filter_is_the_smoothing_spline(terms):
    """Against the penalized least-squares problem itself, solved in SciPy's B-spline basis."""
    x, y = np.arange(300.0), np.random.default_rng(0).standard_normal(300)
    operator = SplineOperator(terms, smoothing=3, step=1)
    degree = operator.degree
    knots = np.arange(-degree, 300.0 + degree)
    basis = interpolate.BSpline(knots, np.eye(len(knots) - degree - 1), degree)
    nodes, weights = np.polynomial.legendre.leggauss(degree)
    roughness = basis((x[:-1, None] + (nodes + 1) / 2).ravel(), (degree + 1) // 2)
    roughness *= np.sqrt(np.tile(weights / 2, 299) / (2 * np.pi * operator.cutoff) ** (degree + 1))[:, None]
    fitted = np.linalg.lstsq(np.vstack([basis(x), roughness]), np.pad(y, (0, len(roughness))))[0]
    expected = sum((-1) ** (k // 2) * term * basis(x, k) @ fitted for k, term in enumerate(terms))
    assert_close(operator(y[None])[0], expected, 1e-3, slice(80, -80))


def test_order_ten_stays_accurate():
    band = fd.spectrum(EVEN, gaussian(EVEN, 1000, 13.6, 3))
    result = fd.deconvolve_derivative(band, 13.6, 10, "gaussian", smoothing=2)
    assert_close(result, narrowed_gaussian(EVEN, 1000, 13.6, 3, 10), 2e-3)


def test_smoothing_is_the_width_that_one_point_gets():
    point = np.zeros((1, 2001))
    point[0, 1000] = 1
    blurred = SplineOperator((1.0,), smoothing=4, step=0.1)(point)[0]
    assert full_width(0.1 * np.arange(2001), blurred) == pytest.approx(4, rel=1e-3)


def test_curved_background_does_not_ring_at_the_ends():
    u = EVEN - 950
    curve = fd.spectrum(EVEN, 1e-3 * u**2 + 2e-6 * u**3)
    curvature = 2e-3 + 12e-6 * u
    assert_close(fd.second_derivative(curve, 5), curvature, 1e-3, slice(None))
    narrowed = fd.deconvolve_derivative(curve, 20, 3, smoothing=3)
    assert_close(narrowed, curve.values - 50 * curvature, 1e-4, slice(None))


def test_more_noise_means_more_smoothing_and_a_lower_order():
    chosen = [settings(fd.deconvolve_derivative(two_bands(noise=n), 20)) for n in (1e-8, 1e-4, 1e-2)]
    assert chosen[0]["smoothing"] < chosen[1]["smoothing"] < chosen[2]["smoothing"]
    assert chosen[0]["order"] > chosen[1]["order"] > chosen[2]["order"]


@pytest.mark.parametrize("limit", [0.5, 0.2], ids=["white", "zero-filled"])
def test_automatic_smoothing_holds_the_noise_down(limit):
    clean = two_bands(np.arange(1200.0, 2200), noise=0)
    noisy = clean + 2e-3 * apodized_noise(np.random.default_rng(0), clean.shape, 1, limit)
    result = fd.deconvolve_derivative(noisy, 20, 2)
    expected = fd.deconvolve_derivative(clean, **settings(result))
    snr = float(expected.max() / (result - expected).std())
    assert snr > 70
    assert result.attrs["expected_snr"] == pytest.approx(snr, rel=0.4)
    assert result.attrs["narrowing"] > 2


@pytest.mark.parametrize("function", [fd.deconvolve_derivative, fd.second_derivative])
def test_history_replays_and_a_region_keeps_its_margin(function):
    spectrum = two_bands()
    result = function(spectrum, region=(1700, 1600))
    arguments = decode(settings(result))
    np.testing.assert_array_equal(function(spectrum, **arguments), result)
    del arguments["region"]
    np.testing.assert_array_equal(function(spectrum, **arguments).sel(wavenumber=slice(1600, 1700)), result)


def test_savitzky_golay_has_the_published_weights():
    point = fd.spectrum(2 * np.arange(31), np.eye(31)[15])
    weights = np.array([28, 7, -8, -17, -20, -17, -8, 7, 28]) / 462
    np.testing.assert_allclose(fd.second_derivative(point, points=9)[11:20], weights / 4)


def test_second_derivative_is_labelled_as_one():
    result = fd.second_derivative(two_bands().assign_attrs(long_name="absorbance", units="1"))
    assert (result.long_name, result.units) == ("second derivative of absorbance", "cm2")


def test_doubtful_settings_warn():
    with warns("derivatives_drown"):
        fd.deconvolve_derivative(two_bands(), 20, 4, smoothing=2)
    with warns("second_derivative_drowns"):
        fd.second_derivative(two_bands(noise=0.02), 0)
    with warns("derivatives_ring"):
        fd.deconvolve_derivative(two_bands(), 20, 6)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (fd.deconvolve_derivative, {"width": -1}, "width"),
        (fd.deconvolve_derivative, {"order": 0}, "order"),
        (fd.deconvolve_derivative, {"order": 2.5}, "order"),
        (fd.deconvolve_derivative, {"order": [2]}, "order"),
        (fd.deconvolve_derivative, {"order": 10**6}, "at most"),
        (fd.deconvolve_derivative, {"shape": "voigt"}, "lorentzian-full"),
        (fd.deconvolve_derivative, {"smoothing": -1}, "smoothing"),
        (fd.deconvolve_derivative, {"width": 200, "order": 30, "smoothing": 1}, "rounding errors"),
        (fd.deconvolve_derivative, {"width": 1e300, "order": 3}, "rounding errors"),
        (fd.deconvolve_derivative, {"region": (0, 10)}, "region"),
        (fd.second_derivative, {"points": 8}, "odd"),
        (fd.second_derivative, {"points": 999}, "only 301 points"),
        (fd.second_derivative, {"points": 9, "smoothing": 3}, "not both"),
    ],
)
def test_bad_arguments(function, arguments, message):
    with pytest.raises(fd.InputError, match=message):
        function(two_bands(), **arguments)


def test_defaults_show_the_bands_of_lysozyme(data_dir):
    """Where Fourier self-deconvolution finds them: the helix at 1657 and turns at 1673."""
    table = fd.read(data_dir / "protein" / "lysozyme_chymotrypsinogen_rnase.csv")
    lysozyme = table.isel({table.dims[0]: 0})
    for result in (fd.deconvolve_derivative(lysozyme), -fd.second_derivative(lysozyme)):
        np.testing.assert_allclose(maxima(result, (1650, 1678)), [1657, 1673], atol=1.5)
