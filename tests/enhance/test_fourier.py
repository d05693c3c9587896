import json

import numpy as np
import pytest
from scipy import fft, integrate, special

import fourierdeconv as fd
from fourierdeconv.core.windows import window, window_width
from fourierdeconv.enhance.sine_filter import SineFilter
from tests.contract import AlgorithmContract, two_bands
from tests.diagnostics import warns
from tests.oracles import (
    amide,
    apodized_noise,
    band_by_quadrature,
    full_width,
    gaussian,
    lorentzian,
    triangle,
)

X = np.arange(1000.0, 3000.1, 0.5)
BAND = fd.spectrum(X, lorentzian(X, 2000, 20, 1))
OWN_WIDTHS = {
    "boxcar": 0.6034,
    "triangle": 0.8859,
    "triangle squared": 1.1795,
    "bessel": 0.9521,
    "cosine": 0.8197,
    "sinc squared": 1.0868,
    "hann": 1.0,
    "happ-genzel": 0.9076,
    "blackman-harris": 1.1370,
    "bhl": 1.1737,
    "norton-beer weak": 0.7240,
    "norton-beer medium": 0.8447,
    "norton-beer strong": 0.9654,
    "gaussian": 1.0,
}


class TestContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.deconvolve(spectrum, width=18, k=2)


@pytest.mark.parametrize(("name", "own_width"), OWN_WIDTHS.items())
def test_cutoff_follows_the_published_filter_widths(name, own_width):
    assert fd.Deconvolution(20, 2, name).cutoff == pytest.approx(own_width * 2 / 20, abs=6e-6)


@pytest.mark.parametrize("name", fd.FILTERS)
@pytest.mark.parametrize("width", [16, 20, 25])
@pytest.mark.filterwarnings("ignore:The result swings")  # a width of 25 over-deconvolves on purpose
def test_line_shape_agrees_with_quadrature(name, width):
    cutoff = window_width(name) * 3 / width
    near = slice(1800, 2201)
    reach = cutoff * (4 if name == "gaussian" else 1)
    expected = band_by_quadrature(X[near], 2000, 20 - width, 1, reach, lambda opd: window(name, opd / cutoff))
    # A step at the cutoff falls between two of the sine transform's 4,000 frequencies.
    tolerance = 1e-4 + 0.012 * float(window(name, 1.0)) * (name != "gaussian")
    result = fd.deconvolve(BAND, width, 3, name).values[near]
    np.testing.assert_allclose(result, expected, atol=tolerance * expected.max())


@pytest.mark.parametrize(("width", "narrowing"), [(16, 3.65), (20, 5.00), (25, 5.71)])
@pytest.mark.filterwarnings("ignore:The result swings")  # a width of 25 over-deconvolves on purpose
def test_effective_narrowing(width, narrowing):
    assert 20 / full_width(X, fd.deconvolve(BAND, width, 5).values) == pytest.approx(narrowing, abs=0.02)


def test_area_is_kept():
    narrowed = fd.deconvolve(BAND, 20, 3, region=(1900, 2100))
    assert float(narrowed.integrate("wavenumber")) == pytest.approx(1, rel=2e-3)


def test_gaussian_and_voigt_widths_are_removed():
    voigt = fd.spectrum(X, special.voigt_profile(X - 2000, 8 / np.sqrt(8 * np.log(2)), 9))
    assert full_width(X, fd.deconvolve(voigt, 18, 2, gaussian_width=8).values) == pytest.approx(
        21.21 / 2, abs=0.02
    )
    narrowed = fd.deconvolve(fd.spectrum(X, gaussian(X, 2000, 20, 1)), 0, 1.5, gaussian_width=20)
    assert full_width(X, narrowed.values) == pytest.approx(20 / 1.5, abs=0.02)


@pytest.mark.parametrize("name", ["boxcar", "bessel", "gaussian"])
def test_noise_gain_agrees_with_quadrature_and_simulation(name):
    x = np.arange(1000.0, 3000.0)
    noise = apodized_noise(np.random.default_rng(0), (200, len(x)), 1, 0.5, triangle)
    stack = fd.spectrum(x, lorentzian(x, 2000, 20, 1e4) + noise, resolution=2, apodization="triangle")
    result = fd.deconvolve(stack, 20, 2, name)
    cutoff = OWN_WIDTHS[name] / 10

    def power(opd):
        return (np.exp(np.pi * 20 * opd) * window(name, opd / cutoff) * triangle(opd)) ** 2

    expected = np.sqrt(integrate.quad(power, 0, 0.5, points=[cutoff])[0] / (0.5 / 3))
    assert result.noise_gain == pytest.approx(expected, rel=1e-3)
    simulated = result[:, 200:-200].std("spectrum", ddof=1).mean()
    assert float(simulated) / noise.std() == pytest.approx(expected, rel=0.03)
    assert result.expected_snr == pytest.approx(float(result.mean("spectrum").max() / simulated), rel=0.1)


def test_sloping_edges():
    x = np.arange(1000.0, 2301.0)
    whole = fd.spectrum(x, amide(x))
    truth = fd.deconvolve(whole, 18, 2.5, "gaussian").sel(wavenumber=slice(1590, 1710))
    cut = fd.deconvolve(whole.sel(wavenumber=slice(1590, 1710)), 18, 2.5, "gaussian")
    with_margin = fd.deconvolve(whole, 18, 2.5, "gaussian", region=(1710, 1590))
    assert float(abs(cut - truth).max() / truth.max()) == pytest.approx(0.033, abs=0.001)
    np.testing.assert_allclose(with_margin, truth, atol=1e-3 * float(truth.max()))


@pytest.mark.parametrize("count", [8, 124, 301])
def test_filter_equals_the_sine_transform_and_has_its_adjoint(count):
    multiplier = fd.Deconvolution(8, 2).multiplier
    values = np.random.default_rng(0).standard_normal(count)
    expected = np.linspace(values[0], values[-1], count)
    opd = np.arange(1, count - 1) / (2 * count - 2)
    expected[1:-1] += fft.idst(fft.dst((values - expected)[1:-1], 1) * multiplier(opd), 1)
    operator = SineFilter(count, 1.0, multiplier)
    np.testing.assert_allclose(operator(values), expected, atol=1e-12)
    np.testing.assert_allclose(operator.adjoint(np.eye(count)), operator(np.eye(count)).T, atol=1e-12)


@pytest.mark.parametrize(
    ("attrs", "cause", "largest"), [({"resolution": 8}, "resolution of 8", 2.62), ({}, "spacing of 1", 10.5)]
)
def test_k_past_the_data_is_refused_with_the_largest_usable(attrs, cause, largest):
    band = BAND[::2].assign_attrs(attrs)
    with pytest.raises(fd.InputError, match=f"{cause}.*largest usable k is {largest}"):
        fd.deconvolve(band, 20, 12)
    assert fd.Deconvolution(20, largest).cutoff <= 1 / attrs.get("resolution", 2)


def test_diverging_gaussian_removal_is_refused():
    with pytest.raises(fd.InputError, match="largest usable k"):
        fd.deconvolve(BAND, 0, 2, "gaussian", gaussian_width=20)


def test_drowning_in_noise_warns():
    with warns("narrowing_drowns"):
        fd.deconvolve(two_bands(noise=0.01), 20, 4)


def test_transmittance_warns():
    with warns("transmittance_bands"):
        fd.deconvolve(BAND.assign_attrs(long_name="transmittance"), 20, 2)


@pytest.mark.parametrize("width", [6, 20, 45])
@pytest.mark.parametrize("snr", [300, 10000])
def test_suggested_settings(width, snr):
    x = np.arange(1700.0, 2301.0)
    clean = lorentzian(x, 2000, width, 1)
    for noise in np.random.default_rng(0).normal(0, clean.max() / snr, (5, len(x))):
        result = fd.deconvolve(fd.spectrum(x, clean + noise))
        used = fd.history(result)[-1]["arguments"]
        assert 0.7 * width < used["width"] < 1.15 * width  # all of it would dig the filter's own lobes
        assert used["k"] > 1.2
        assert result.expected_snr > 50


def test_nothing_to_suggest_from():
    with pytest.raises(fd.InputError, match="Give a width"):
        fd.deconvolve(BAND * 0)


def test_history_says_when_the_axis_was_resampled():
    x = np.arange(1500, 1800, 0.9643)
    rounded = fd.deconvolve(two_bands(x.round(1)), 18, 2)
    uneven = fd.deconvolve(two_bands(x + 1e-3 * (x - 1500) ** 2), 18, 2)
    assert "notes" not in json.loads(rounded.attrs["history"])[-1]
    assert fd.history(uneven)[-1]["notes"]["resampled"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"width": -1}, "width"),
        ({"k": 0}, "k must"),
        ({"k": "2"}, "k must"),
        ({"filter": "besel"}, "Choose one"),
    ],
)
def test_bad_settings(arguments, message):
    with pytest.raises(fd.InputError, match=message):
        fd.deconvolve(BAND, **{"width": 20, "k": 2, **arguments})


def test_ringing_of_a_sharp_line_warns():
    with warns("side_lobes"):
        fd.deconvolve(BAND + lorentzian(X, 2300, 2, 0.1), 20, 3)


def test_pure_noise_suggests_nothing():
    for noise in np.random.default_rng(0).standard_normal((20, 301)):
        with pytest.raises(fd.InputError, match="No bands stand out"):
            fd.suggest_deconvolution(fd.spectrum(np.arange(301), noise))
