import warnings

import numpy as np
import pytest
import xarray as xr
from pybaselines import Baseline

import fourierdeconv as fd
from fourierdeconv.prepare.baselines.subtract import WIDTH_ARGUMENT
from tests.contract import AlgorithmContract, AlongAxisContract, X, two_bands


class TestContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.subtract_baseline(spectrum, width=40)


class TestAnchorContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.subtract_baseline(spectrum, "anchor-spline", anchors=[1790, 1510, 1570])


class TestWeights(AlongAxisContract):
    def run_with(self, spectrum, values):
        return fd.find_baseline(spectrum, "poly", poly_order=1, weights=values)


class TestStiffnessAlongTheAxis(AlongAxisContract):
    def run_with(self, spectrum, values):
        return fd.find_baseline(spectrum, "aspls", lam=1e5, max_iter=0, alpha=values)


def on_fluorescence(count=1000):
    x = np.linspace(200, 2000, count)
    bands = sum(100 * np.exp(-(((x - centre) / 12) ** 2)) for centre in (500, 900, 1450))
    background = 200 + 60 * np.sin(x / 900)
    return fd.spectrum(x, bands + background + np.random.default_rng(0).normal(0, 0.3, count)), background


@pytest.mark.parametrize("method", WIDTH_ARGUMENT)
def test_a_known_background_is_found(method):
    s, background = on_fluorescence()
    found = fd.find_baseline(s, method, width=30)
    assert abs(found - background).mean() < 1.5
    np.testing.assert_allclose(fd.subtract_baseline(s, method, width=30), s - found)


@pytest.mark.parametrize("count", [400, 20_000])
def test_the_default_suits_any_point_count(count):
    s, background = on_fluorescence(count)
    assert abs(fd.find_baseline(s) - background).max() < 1.5


def test_options_reach_pybaselines():
    s, _ = on_fluorescence()
    expected = Baseline(s.wavenumber.values).poly(s.values, poly_order=5)[0]
    np.testing.assert_allclose(fd.find_baseline(s[::-1], "poly", poly_order=5)[::-1], expected)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "magic"}, "Choose one of"),
        ({"degree": 3}, "no option 'degree'"),
        ({"method": "line", "width": 3}, "takes no width"),
        ({"width": 3, "lam": 5}, "not both"),
        ({"method": "poly", "poly_order": 10**6}, "at most 50"),
        ({"max_iter": 10**12}, "at most 10,000"),
        ({"method": "mor", "half_window": 10**9}, "at most 100,000"),
        ({"method": "adaptive_minmax", "method_kwargs": {"max_iter": 1e9}}, "at most 10,000"),
        ({"method": "optimize_extended_range", "step": 1e-9}, "too small"),
        ({"method": "anchors"}, "list of positions"),
        ({"anchors": [300, 5000]}, "5000 lies outside"),
        ({"method": "snip", "anchors": [300]}, "takes no anchors"),
        ({"lam": -1}, "arpls failed"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(fd.InputError, match=words):
        fd.subtract_baseline(on_fluorescence()[0], **arguments)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("interp_pts", {"baseline_points": [(200, 210), (2000, 250)]}),
        ("psalsa", {"k": 5, "lam": 1e6}),
        ("penalized_poly", {"threshold": 2}),
        ("adaptive_minmax", {"method_kwargs": {"tol": 1e-9, "max_iter": 5}, "poly_order": 2}),
    ],
)
def test_options_that_are_intensities_are_in_the_data_s_unit(method, options):
    s, _ = on_fluorescence()
    expected = getattr(Baseline(s.wavenumber.values), method)(s.values, **options)[0]
    np.testing.assert_allclose(fd.find_baseline(s[::-1], method, **options)[::-1], expected)


@pytest.mark.parametrize(
    ("method", "rising", "falling"),
    [
        ("rubberband", {"segments": [100]}, {"segments": [201]}),
        ("ipsa", {"roi": slice(0, 80)}, {"roi": slice(221, None)}),
        ("custom_bc", {"regions": [(0, 100)], "sampling": 9}, {"regions": [(201, None)], "sampling": 9}),
    ],
)
def test_numbers_of_points_count_in_the_order_given(method, rising, falling):
    s = two_bands()
    expected = fd.find_baseline(s, method, **rising)
    np.testing.assert_allclose(fd.find_baseline(s[::-1], method, **falling)[::-1], expected)


def test_anchors_follow_each_spectrum_or_keep_their_heights():
    lines = np.outer([1, -2], 0.01 * (X - 1500)) + 100
    stack = fd.spectrum(X, lines + 50 * np.exp(-(((X - 1650) / 10) ** 2)))
    for method in ("anchors", "anchor-spline"):
        np.testing.assert_allclose(fd.find_baseline(stack, method, anchors=[1500, 1560.4, 1750]), lines)
    fixed = fd.find_baseline(stack, anchors=[(1800, 103), (1500, 100)])
    np.testing.assert_allclose(fixed, lines[[0, 0]])
    assert "anchor points at 1500 and 1800 cm⁻¹" in fd.methods_paragraph(fixed)


def test_threads_leave_the_warning_filters_alone():
    flat = fd.spectrum(X, np.exp(-(((X - 1650) / 10) ** 2)))
    lazy = fd.subtract_baseline(xr.concat([flat] * 16, "time").chunk(time=1), tol=0)
    before = list(warnings.filters)
    assert lazy.compute(scheduler="threads").notnull().all()
    assert warnings.filters == before
    with pytest.warns(UserWarning):  # those who call pybaselines themselves still hear from it
        Baseline(X).snip(flat.values, max_half_window=1000)


@pytest.mark.parametrize("method", ["arpls", "asls", "snip", "mor", "rolling_ball", "tophat"])
def test_a_width_means_the_same_all_along_an_uneven_axis(method):
    x = 1e7 / np.arange(200.0, 1101)
    y = 0.1 + 1e-5 * x + sum(0.5 ** (2 * (x - top) / 1500) ** 2 for top in (14000, 40000))
    flat = fd.subtract_baseline(fd.spectrum(x, np.random.default_rng(0).normal(y, 1e-3)), method, width=1500)
    np.testing.assert_allclose(
        flat.sel(wavenumber=[14000, 40000, 48000], method="nearest"), [1, 1, 0], atol=0.05
    )


@pytest.mark.parametrize("offset", [0, 1e6])
def test_the_rubber_band_of_a_line_is_that_line(offset):
    np.testing.assert_allclose(
        fd.subtract_baseline(fd.spectrum(X, offset + 0.3 * X), "rubberband"), 0, atol=1e-6
    )


@pytest.mark.parametrize("method", ["ranges", "range-spline"])
def test_a_baseline_through_ranges_keeps_the_broad_bands_of_a_glass(method):
    x = np.arange(200.0, 1400)
    bands = 0.5 ** ((x - 500) / 60) ** 2 + 0.5 ** ((x - 1020) / 60) ** 2
    y = np.random.default_rng(0).normal(bands + 3 - x / 800 + (x / 1400) ** 2, 0.005)
    ranges = [(1400, 1240), (200, 290), (720, 810)]
    flat = fd.subtract_baseline(fd.spectrum(x, y), method, ranges=ranges)
    assert abs(flat - bands).max() < 0.04
    assert fd.Recipe.of(flat).apply(fd.spectrum(x, y)).identical(flat)
    assert "720 to 810" in fd.methods_paragraph(flat)


@pytest.mark.parametrize(
    "arguments",
    [
        {"method": "ranges"},
        {"ranges": [(10, 20)]},
        {"ranges": [1, 2, 3]},
        {"ranges": [(1500, 1502)], "degree": 5},
        {"method": "snip", "ranges": [(1500, 1520)]},
    ],
)
def test_unfit_ranges_are_refused(arguments):
    with pytest.raises(fd.InputError):
        fd.subtract_baseline(fd.spectrum(X, X), **arguments)


class TestRangeContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.subtract_baseline(spectrum, "range-spline", ranges=[(1500, 1560), (1750, 1800)])
