"""What every algorithm must do. An algorithm joins by subclassing ``AlgorithmContract`` in its own tests."""

import warnings

import dask
import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from tests.oracles import lorentzian

X = np.arange(1500.0, 1801.0)


def two_bands(x=X, seed=0, noise=1e-3):
    y = lorentzian(x, 1640, 20, 30) + lorentzian(x, 1668, 22, 20) + 0.05
    return fd.spectrum(x, y + noise * np.random.default_rng(seed).standard_normal(len(x)))


def refuse_to_compute(*_, **__):
    raise AssertionError("lazy data were computed")


class AlgorithmContract:
    """Define ``run``: spectrum in, DataArray on the spectrum's axis out."""

    # How far, as a part of the peak, the result may move when the points do or when some go missing.
    resampling_tolerance = 0.02
    # The result scales as the intensity to this power.
    intensity_power = 1

    def run(self, spectrum):
        raise NotImplementedError

    def run_quietly(self, spectrum):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fd.SpectrumWarning)
            return self.run(spectrum)

    def assert_same(self, actual, expected, tolerance=1e-6):
        np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.nanmax(np.abs(expected)))

    def test_input_is_unchanged(self):
        spectrum = two_bands().assign_attrs(sample="A")
        before = spectrum.copy(deep=True)
        result = self.run(spectrum)
        xr.testing.assert_identical(spectrum, before)
        assert not np.shares_memory(result.values, spectrum.values)
        assert result.attrs["sample"] == "A"
        assert callable(getattr(fd, fd.history(result)[-1]["step"]))

    def test_either_axis_order(self):
        spectrum = two_bands()
        result = self.run(spectrum[::-1])
        np.testing.assert_array_equal(result.wavenumber, X[::-1])
        self.assert_same(result.values[::-1], self.run(spectrum).values)

    def test_uneven_axis(self):
        uneven = X + 6 * np.sin(np.pi * (X - X[0]) / 300)
        result = self.run_quietly(two_bands(uneven, noise=1e-5))
        np.testing.assert_array_equal(result.wavenumber, uneven)
        expected = self.run_quietly(two_bands(noise=1e-5)).interp(wavenumber=uneven[20:-20], method="cubic")
        self.assert_same(result.values[20:-20], expected.values, self.resampling_tolerance)

    def test_an_axis_from_wavelengths(self):
        """Its step changes fourfold from end to end."""
        uneven = np.clip(1200 + 1 / np.linspace(1 / 300, 1 / 600, len(X)), X[0], X[-1])
        with collect_warnings() as doubts:
            result = self.run(two_bands(uneven, noise=1e-5))[40:-20]
        if any(doubt.code == "entropy_not_converged" for doubt in doubts):
            pytest.skip("the response is too narrow for the coarse end, and the method says so")
        expected = self.run_quietly(two_bands(noise=1e-5)).interp(
            wavenumber=result.wavenumber, method="cubic"
        )
        self.assert_same(result.values, expected.values, 2 * self.resampling_tolerance)

    def test_missing_points_do_not_spread(self):
        spectrum = two_bands(noise=1e-5)
        expected = self.run_quietly(spectrum).values
        spectrum[[0, 1, 40, 41]] = np.nan
        result = self.run_quietly(spectrum).values
        assert np.isfinite(result[np.isfinite(spectrum.values)]).all()
        self.assert_same(result[80:-20], expected[80:-20], self.resampling_tolerance)

    def test_a_gap_in_the_axis_is_named_or_does_no_harm(self):
        spectrum = two_bands(noise=1e-5)
        kept = abs(X - 1640) > 8
        with collect_warnings() as doubts:
            result = self.run(spectrum[kept])
        if not any(doubt.code == "axis_gaps" and doubt["gaps"] == ((1631, 1649),) for doubt in doubts):
            expected = self.run_quietly(spectrum.where(kept))[kept]
            self.assert_same(result.values, expected.values, self.resampling_tolerance)

    def test_the_unit_of_the_axis_is_not_ignored(self):
        per_metre = two_bands().assign_coords(wavenumber=("wavenumber", 100 * X, {"units": "1/m"}))
        with pytest.raises(fd.InputError, match="m-1"):
            self.run(per_metre)
        self.assert_same(self.run(fd.to_wavenumber(per_metre)).values, self.run(two_bands()).values, 1e-5)

    def test_all_missing_is_refused(self):
        with pytest.raises(fd.InputError, match=r"NaN|missing"):
            self.run(two_bands() * np.nan)

    def test_all_zeros(self):
        np.testing.assert_allclose(self.run_quietly(two_bands() * 0), 0, atol=1e-12)

    def test_too_few_points(self):
        with pytest.raises(fd.InputError, match="points"):
            self.run(two_bands()[140:142])

    def test_plain_array_is_refused(self):
        with pytest.raises(fd.InputError, match="spectrum"):
            self.run(two_bands().values)

    def test_integer_data(self):
        counts = (two_bands() * 20000).round()
        self.assert_same(self.run(counts.astype("uint16")), self.run(counts).values)

    @pytest.mark.parametrize("factor", [1e-9, 1e9])
    def test_any_intensity_scale(self, factor):
        scaled = self.run(two_bands() * factor) / factor**self.intensity_power
        self.assert_same(scaled, self.run(two_bands()).values, 1e-5)

    def stack(self):
        spectra = [two_bands(seed=seed) * (1 + seed) for seed in range(4)]
        values = np.reshape(spectra, (2, 2, -1)).transpose(0, 2, 1)
        return xr.DataArray(
            values, {"y": [0.5, 1.5], "wavenumber": X, "x": ["a", "b"]}, ("y", "wavenumber", "x")
        )

    def test_stack_equals_its_spectra(self):
        stack = self.stack()
        result = self.run(stack)
        assert result.dims == stack.dims
        for y in (0.5, 1.5):
            for x in "ab":
                self.assert_same(result.sel(y=y, x=x), self.run(stack.sel(y=y, x=x)).values)

    def test_failed_spectrum_does_not_stop_a_stack(self):
        stack = self.stack()
        stack[0, :, 1] = np.nan
        result = self.run_quietly(stack)
        assert result[0, :, 1].isnull().all()
        assert result[1].notnull().all()

    def test_lazy_data_stay_lazy(self):
        stack = self.stack()
        with dask.config.set(scheduler=refuse_to_compute):
            result = self.run(stack.chunk(y=1, wavenumber=100))
        assert result.chunks is not None
        self.assert_same(result.compute(), self.run(stack).values)


class AlongAxisContract:
    """For an argument with a number for each point, as weights. Define ``run_with(spectrum, values)``."""

    values = 1.0 * (abs(X - 1620) > 70) + 0.01

    def run_with(self, spectrum, values):
        raise NotImplementedError

    def expected(self):
        return self.run_with(two_bands(), self.values).values

    def test_the_argument_matters(self):
        assert not np.allclose(self.run_with(two_bands(), self.values[::-1]), self.expected())

    @pytest.mark.parametrize("order", [slice(None, None, -1), np.random.default_rng(0).permutation(len(X))])
    def test_a_plain_array_follows_the_points(self, order):
        result = self.run_with(two_bands()[order], self.values[order])
        np.testing.assert_allclose(result.sortby("wavenumber"), self.expected(), atol=1e-8)

    def test_a_labelled_array_goes_by_its_own_axis(self):
        result = self.run_with(two_bands(), fd.spectrum(X, self.values)[::-1])
        np.testing.assert_allclose(result, self.expected(), atol=1e-8)

    def test_a_labelled_array_goes_by_its_own_unit(self):
        result = self.run_with(fd.spectrum(X, two_bands(), "nm"), fd.spectrum(X / 1000, self.values, "µm"))
        np.testing.assert_allclose(result, self.expected(), atol=1e-6)

    def test_missing_ends_do_not_shift_it(self):
        result = self.run_with(two_bands().where(X >= 1510), self.values)
        np.testing.assert_allclose(result[10:], self.run_with(two_bands()[10:], self.values[10:]), atol=1e-8)

    @pytest.mark.parametrize("values", [np.ones(7), np.full(len(X), np.inf)])
    def test_unfit_values_are_refused(self, values):
        with pytest.raises(fd.InputError):
            self.run_with(two_bands(), values)
