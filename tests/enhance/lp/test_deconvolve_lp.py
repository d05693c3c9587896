import numpy as np
import pytest
import xarray as xr
from scipy.special import voigt_profile

import fourierdeconv as fd
from fourierdeconv.core.history import decode
from tests.contract import AlgorithmContract
from tests.diagnostics import warns
from tests.enhance.lp.cases import NARROW, ONE, PAIR, WIDE, lorentzians, noisy, quietly, resolves_pair
from tests.oracles import AMIDE, band_by_quadrature, full_width, gaussian

BESSEL = 0.9521
THREE = [(1630, 20, 1), (1650, 20, 1), (1665, 20, 0.7)]
THESIS = {"cutoff": 0.05, "predictor_length": 0.025, "stabilize": "regularize", "mirror": False}


def ideal(x, bands, width=20, k=5, gaussian_width=0.0, end=None):
    """What Fourier deconvolution would give without noise and on an endless axis."""
    end = end or BESSEL * k / width
    return sum(
        band_by_quadrature(
            x, at, own - width, area, end, lambda opd: (1 - (opd / end) ** 2) ** 2, gaussian_width
        )
        for at, own, area in bands
    )


def error(narrowed, expected):
    return np.abs(narrowed.values - expected).max() / expected.max()


def model_of(bands):
    return fd.Model([fd.Band(*band) for band in bands])


class TestContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.deconvolve_lp(spectrum, 20, 4)


class TestCheckedCases:
    def resolved(self, snr, **settings):
        draws = [lorentzians(PAIR, snr, seed, WIDE) for seed in range(40)]
        with quietly():
            return np.mean([resolves_pair(fd.deconvolve_lp(s, 20, 5, **THESIS, **settings)) for s in draws])

    def test_pair_at_snr_1000(self):
        assert self.resolved(1000, estimator="tikhonov") == 1

    def test_weighting_helps_at_snr_100(self):
        """Checked as 4 and 15 of 20 draws; the ranges are those counts' 95 % intervals."""
        assert 0.06 < self.resolved(100, estimator="tikhonov") < 0.44
        assert 0.51 < self.resolved(100, estimator="weighted", fit_length=0.08) < 0.91

    @pytest.mark.parametrize("stabilize", ["regularize", "auto"])
    @warns(also=["side_lobes"])
    def test_amide(self, stabilize):
        lengths = {"cutoff": 0.1, "fit_length": 0.12, "predictor_length": 0.05}
        peaks = fd.find_lp_peaks(
            lorentzians(AMIDE, 1e5, x=WIDE), 20, 5, **lengths, stabilize=stabilize, draws=5
        )
        bands, lobes = (peaks.position.values[peaks.side_lobe.values == kind] for kind in (False, True))
        np.testing.assert_allclose(bands, AMIDE[::-1, 0], atol=0.5)
        for outer in (1614, 1695):
            assert np.sum(np.abs(lobes - outer) < 7) == 2

    @pytest.mark.parametrize(("width", "expected"), [(16, 3.65), (20, 5.00), (25, 5.71)])
    @warns(also=["side_lobes"])
    def test_narrowing_reached(self, width, expected):
        narrowed = fd.deconvolve_lp(lorentzians(ONE, 1e5, x=WIDE), width, 5)
        assert float(narrowed.narrowing) == pytest.approx(expected, abs=0.03)
        assert error(narrowed, ideal(WIDE, ONE, width)) < 0.01


class TestExactPredictor:
    def run(self, spectrum, k=5, bands=PAIR):
        with quietly():
            return fd.deconvolve_lp(spectrum, 20, k, cutoff=0.05, model=model_of(bands))

    def test_is_linear(self):
        clean, both = lorentzians(PAIR, x=WIDE), lorentzians(PAIR, 10, x=WIDE)
        np.testing.assert_allclose(self.run(both), self.run(clean) + self.run(both - clean), atol=1e-12)
        assert error(self.run(clean), ideal(WIDE, PAIR)) < 0.005

    def test_snr_does_not_depend_on_k(self):
        """The predicted part keeps the S/N that it starts with, so that is what a large k tends to."""
        x = np.arange(1500, 1800, 0.25)
        draws = xr.concat([lorentzians(ONE, 30, seed, x) for seed in range(30)], "draw")
        tops = [self.run(draws, k, ONE).sel(wavenumber=1650) for k in (5, 10, 20, 40)]
        ratios = np.array([top.mean() / top.std() for top in tops])
        np.testing.assert_allclose(ratios[1:], ratios[-1], rtol=0.15)
        assert ratios[-1] > 0.6 * ratios[0]

    def test_takes_its_widths_from_the_model(self):
        s = noisy(NARROW, voigt_profile(NARROW - 1650, 8 / 2.35482, 9), 1e4)
        model = fd.Model([fd.Band(1650, 21.21, 1, "voigt", gaussian_share=8 / 26)])
        narrowed = fd.deconvolve_lp(s, k=5, model=model)
        assert float(narrowed.gaussian_width) == pytest.approx(8, abs=0.01)
        assert full_width(NARROW, narrowed.values) == pytest.approx(21.21 / 5, rel=0.03)


class TestUnaided:
    @pytest.mark.parametrize(("snr", "draws", "share"), [(1000, 30, 0.95), (100, 100, 0.7)])
    def test_pair(self, snr, draws, share):
        results = [fd.deconvolve_lp(lorentzians(PAIR, snr, seed, WIDE), 20, 5) for seed in range(draws)]
        assert np.mean([resolves_pair(each) for each in results]) >= share
        assert np.abs(results).max() < 1.5 * ideal(WIDE, PAIR).max()

    def test_finds_both_widths_of_a_voigt_band(self):
        narrowed = fd.deconvolve_lp(noisy(NARROW, voigt_profile(NARROW - 1650, 8 / 2.35482, 9), 1000))
        chosen = fd.history(narrowed)[-1]["arguments"]
        assert (chosen["width"], chosen["gaussian_width"]) == pytest.approx((18, 8), abs=0.5)
        assert full_width(NARROW, narrowed.values) == pytest.approx(21.21 / chosen["k"], rel=0.1)

    def test_undoes_the_instruments_apodization(self):
        y = band_by_quadrature(NARROW, 1650, 20, 1, 0.25, lambda opd: 1 - opd / 0.25)
        s = fd.spectrum(NARROW, y, resolution=4, apodization="triangle")
        assert error(fd.deconvolve_lp(s, 20, 5), ideal(NARROW, ONE)) < 0.01

    @pytest.mark.parametrize(
        "settings", [{}, {"width": 20, "k": 4, "order": 9, "region": (1600, 1700)}, {"model": model_of(PAIR)}]
    )
    def test_history_replays(self, settings):
        s = lorentzians(PAIR, 1000)
        narrowed = fd.deconvolve_lp(s, **settings)
        xr.testing.assert_identical(
            fd.deconvolve_lp(s, **decode(fd.history(narrowed)[-1]["arguments"])), narrowed
        )

    def test_region_of_a_descending_axis(self):
        narrowed = fd.deconvolve_lp(lorentzians(PAIR, 3000, x=WIDE)[::-1], 20, 5, region=(1720, 1580))
        np.testing.assert_array_equal(narrowed.wavenumber, np.arange(1720, 1579, -1))
        assert error(narrowed, ideal(narrowed.wavenumber.values, PAIR)) < 0.1

    @pytest.mark.parametrize("filter", fd.FILTERS)
    def test_every_filter_narrows_by_k(self, filter):
        x = np.arange(1500, 1800, 0.25)
        narrowed = fd.deconvolve_lp(lorentzians(ONE, 1e5, x=x), 20, 5, filter)
        assert full_width(x, narrowed.values) == pytest.approx(4, rel=0.02)


class TestImperfectSpectra:
    def test_truncation_does_growing_harm_unless_cured(self):
        errors = []
        for end in (1900, 1730, 1700, 1685):
            x = np.arange(1400.0, end)
            s = lorentzians(THREE, 1e4, x=x)
            with quietly():
                errors.append(
                    [error(fd.deconvolve_lp(s, 20, 5, mirror=on), ideal(x, THREE)) for on in (True, False)]
                )
        cured, uncured = np.transpose(errors)
        assert np.all(np.diff(uncured) > 0) and uncured[0] < 0.05
        assert np.all(cured < 0.1) and np.all(cured[1:] < uncured[1:] / 2)

    def test_uncured_truncation_warns(self):
        with warns("ends_unmirrored", position=1729):
            fd.deconvolve_lp(lorentzians(THREE, 1e4, x=np.arange(1400.0, 1730)), 20, 5, mirror=False)

    def test_a_cut_through_a_band_warns(self):
        with warns("ends_on_band", position=1667):
            fd.deconvolve_lp(lorentzians(THREE, 1e3, x=np.arange(1400.0, 1668)), 20, 5)

    @pytest.mark.parametrize("shape", [np.ones(301), np.linspace(0, 1, 301), np.linspace(-1, 1, 301) ** 2])
    def test_a_baseline_of_ten_percent_does_little_harm(self, shape):
        s = lorentzians(THREE, 1e4)
        baseline = 0.1 * float(s.max()) * shape
        assert error(fd.deconvolve_lp(s + baseline, 20, 5), ideal(NARROW, THREE) + baseline) < 0.05

    def test_a_high_baseline_warns(self):
        s = lorentzians(THREE, 1e4)
        with warns("baseline_predicted", level=pytest.approx(0.55, abs=0.05)):
            fd.deconvolve_lp(s + 0.5 * s.max(), 20, 5)

    def extended_gaussian(self, cutoff, end):
        """A Gaussian 5 wide, predicted from ``cutoff`` to ``end``, and its error."""
        x = np.arange(1500.0, 1800.0, 0.5)
        k = end * 0.6034 / cutoff / BESSEL
        narrowed = fd.deconvolve_lp(
            noisy(x, gaussian(x, 1650, 5, 1), 1e4), 0, k, cutoff=cutoff, fit_length=cutoff
        )
        return error(narrowed, ideal(x, [(1650, 0, 1)], 0, gaussian_width=5, end=end))

    def test_gaussian_band_within_the_limits(self):
        assert self.extended_gaussian(cutoff=0.16, end=0.5) < 0.05  # l > 1 / (3 γG)
        assert self.extended_gaussian(cutoff=0.04, end=0.18) < 0.05  # l_PL < 1 / γG

    def test_gaussian_band_past_the_limits(self):
        with warns("gaussian_part_left", width=pytest.approx(5, abs=0.05)):
            assert self.extended_gaussian(cutoff=0.04, end=0.5) > 0.1

    @pytest.mark.parametrize("apodization", ["boxcar", "triangle"])
    def test_extends_a_resolution_limited_interferogram(self, apodization):
        weight = np.ones_like if apodization == "boxcar" else lambda opd: 1 - opd / 0.1
        y = sum(band_by_quadrature(WIDE, at, 1, 1, 0.1, weight) for at in (1647, 1653))
        s = noisy(WIDE, y, 1e4).assign_attrs(resolution=10, apodization=apodization)
        assert len(fd.find_peaks(s, region=(1640, 1660)).peak) == 1
        peaks = fd.find_peaks(fd.deconvolve_lp(s, 0, 3), region=(1640, 1660), prominence=0.05)
        np.testing.assert_allclose(peaks.position, [1647, 1653], atol=0.3)


class TestStability:
    def test_left_alone_a_noisy_prediction_explodes_and_says_so(self):
        s = lorentzians(PAIR, 100, x=WIDE)
        with warns("prediction_unstable"):
            narrowed = fd.deconvolve_lp(s, 20, 8, estimator="plain", cutoff=0.05)
        assert np.abs(narrowed).max() > 10

    def test_regularize_takes_the_smallest_stable_lambda(self):
        s, settings = lorentzians(PAIR, 100, x=WIDE), {"estimator": "tikhonov", "cutoff": 0.05}
        found = fd.diagnose_lp(s, 20, 5, stabilize="regularize", **settings)
        assert found.stable and found.regularization > 0
        with warns("prediction_unstable"):
            fd.deconvolve_lp(s, 20, 5, regularization=float(found.regularization) / 2, **settings)

    def test_regularizing_broadens(self):
        s = lorentzians(ONE, 1e4)
        results = [fd.deconvolve_lp(s, 20, 5, regularization=value) for value in (1e-4, 0.1, 0.3)]
        assert np.all(np.diff([each.narrowing for each in results]) < -0.2)
        for each in results:
            assert float(each.narrowing) == pytest.approx(20 / full_width(NARROW, each.values), rel=0.15)

    @warns(also=["side_lobes"])
    def test_reflecting_distorts_an_over_deconvolved_band_and_auto_does_not(self):
        s, expected = lorentzians(ONE, 1e4), ideal(NARROW, ONE, 25)
        assert error(fd.deconvolve_lp(s, 25, 5, stabilize="reflect"), expected) > 0.3
        assert error(fd.deconvolve_lp(s, 25, 5), expected) < 0.02

    def test_noise_has_no_stable_prediction(self):
        noise = fd.spectrum(NARROW, np.random.default_rng(0).standard_normal(301))
        with warns("prediction_of_noise"):
            assert fd.deconvolve_lp(noise, 20, 5).std() < 1

    def test_without_a_stable_prediction_the_result_is_fourier_deconvolution(self):
        s = lorentzians(ONE, 1e4)
        with warns("prediction_failed"):
            narrowed = fd.deconvolve_lp(s, 38, 12, stabilize="regularize")
        assert error(narrowed, ideal(NARROW, ONE, 38, float(narrowed.narrowing))) < 0.05

    def test_a_stack_warns_once_for_each_cause(self):
        stack = xr.concat([lorentzians(ONE, 1000, seed) + 0.01 * (seed + 1) for seed in range(3)], "spectrum")
        with warns("baseline_predicted") as caught:
            narrowed = fd.deconvolve_lp(stack)
        assert [each.among.count for each in caught] == [3]
        assert narrowed.cutoff.dims == ("spectrum",)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"width": -1}, "zero or more"),
        ({"k": 11}, "largest usable k is 10.5"),
        ({"cutoff": 20}, "between 0.00332 and 0.5"),
        ({"cutoff": 0.1, "fit_length": 0.05}, "lies past the fit_length"),
        ({"order": 20, "fit_length": 0.1}, "largest order is 15"),
        ({"order": 5, "predictor_length": 0.02}, "Give one of them"),
        ({"order": 2.5}, "whole number"),
        ({"estimator": "burg"}, "Choose one of"),
        ({"estimator": "exact"}, "model"),
        ({"estimator": "plain", "regularization": 0.1}, "no regularization"),
        ({"model": fd.Model([])}, "at least one band"),
        ({"model": fd.Model([fd.Band(1650, 20, 1, "mixture")])}, "no exact predictor"),
        ({"model": model_of([(900, 20, 1)])}, "within the spectrum"),
        ({"model": model_of(PAIR), "order": 1}, "cannot hold 2"),
        ({"mirror": "yes"}, "True or False"),
        ({"region": (0, 10)}, "holds 0 points"),
    ],
)
def test_bad_settings(settings, words):
    with pytest.raises(fd.InputError, match=words):
        fd.deconvolve_lp(lorentzians(PAIR, 1000), **{"width": 20, "k": 5, **settings})


def test_chosen_settings_dig_no_deep_lobes_and_given_ones_warn(data_dir):
    s = fd.to_energy(fd.read(data_dir / "uvvis" / "shimadzu_vibronic_bands.txt"))
    narrowed = fd.deconvolve_lp(s, region=(2, 2.9))
    assert narrowed.min() > -0.12 * s.max() and narrowed.max() > 1.2 * s.max()
    with warns("side_lobes", also=...):
        fd.deconvolve_lp(s, 0.12, region=(2, 2.9))
