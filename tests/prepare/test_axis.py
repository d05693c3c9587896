import dask
import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from tests.contract import AlgorithmContract, refuse_to_compute, two_bands
from tests.diagnostics import warns

INSTRUMENT = {"resolution": 2, "apodization": "triangle"}


class TestResampleContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.resample(spectrum, onto=spectrum)


@pytest.mark.parametrize("step", [lambda s: fd.crop(s, (1600, 1700)), fd.to_wavelength])
def test_stacks_stay_lazy_and_keep_their_layout(step):
    stack = AlgorithmContract().stack()
    with dask.config.set(scheduler=refuse_to_compute):
        result = step(stack.chunk(y=1))
    assert result.dims[::2] == ("y", "x")
    np.testing.assert_array_equal(result[1, :, 0], step(stack[1, :, 0]))
    assert not stack.attrs


def test_crop():
    assert fd.crop(two_bands()[::-1], (1602, 1600)).wavenumber.values.tolist() == [1602, 1601, 1600]
    with pytest.raises(fd.InputError, match="runs from 1500 to 1800"):
        fd.crop(two_bands(), (100, 200))


def test_resampling_follows_the_band():
    result = fd.resample(two_bands(noise=0)[::-1].assign_attrs(INSTRUMENT), 0.3)
    assert result.wavenumber.values[[0, -1]].tolist() == pytest.approx([1800, 1500])
    np.testing.assert_allclose(result, two_bands(result.wavenumber.values, noise=0), atol=2e-5)
    assert result.attrs["resolution"] == 2


def test_averaging_keeps_the_area_and_forgets_the_instrument():
    s = two_bands(noise=0.05).assign_attrs(INSTRUMENT)
    coarse = fd.resample(s, 20, method="average")
    assert coarse.integrate("wavenumber") == pytest.approx(s.integrate("wavenumber").item(), rel=1e-3)
    assert not INSTRUMENT.keys() & (coarse.attrs.keys() | fd.resample(s, 20).attrs.keys())


def test_nothing_is_made_up_in_gaps_or_past_the_ends():
    s = two_bands()
    s[100:110] = np.nan
    result = fd.resample(s, onto=[1400, 1599, 1605, 1610.5, 1801])
    assert result.isnull().values.tolist() == [True, False, True, False, True]


def test_a_stack_on_the_union_of_two_axes():
    parts = [two_bands(np.arange(start, 1800.0), noise=0) for start in (1500, 1500.4)]
    result = fd.resample(xr.concat(parts, "spectrum", join="outer"), 2)
    np.testing.assert_allclose(result[1, 1:], result[0, 1:], atol=2e-5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"step": 1e-9}, "Choose one"),
        ({"step": 1, "onto": [1, 2]}, "not both"),
        ({"onto": [1600, 1600]}, "different"),
        ({"onto": [1, 2]}, "outside"),
        ({"onto": fd.spectrum([1, 2], [1, 2], "nm")}, "to_wavenumber"),
    ],
)
def test_bad_resampling(arguments, words):
    with pytest.raises(fd.InputError, match=words):
        fd.resample(two_bands(), **arguments)


@pytest.mark.parametrize("laser", [None, 532])
def test_units_there_and_back(laser):
    x = np.arange(540.0, 700)
    s = fd.spectrum(x, np.exp(-(((x - 600) / 15) ** 2)), "nm", **INSTRUMENT)
    converted = fd.to_wavenumber(s, laser=laser)
    assert converted.idxmax() == pytest.approx(2130.326 if laser else 16666.667)
    assert (np.diff(converted.wavenumber) > 0).all()
    assert converted.wavenumber.attrs["units"] == "cm-1"
    assert not INSTRUMENT.keys() & converted.attrs.keys()
    xr.testing.assert_allclose(fd.to_wavelength(converted, laser=laser), s)
    area = fd.to_wavenumber(s, laser=laser, density=True).integrate("wavenumber")
    assert area == pytest.approx(15 * np.sqrt(np.pi), rel=1e-4)


def test_raman_shifts_need_the_laser():
    with pytest.raises(fd.InputError, match="give laser"):
        fd.to_wavelength(fd.spectrum([-5, 0, 5], [1, 2, 3]))


def test_a_known_laser_that_is_left_out_warns():
    s = fd.spectrum([100, 200, 300], [1, 2, 3]).assign_attrs(laser_wavelength=785.0)
    with warns("laser_not_given", laser=785):
        fd.to_wavelength(s)


def test_energy_with_and_without_the_jacobian():
    x = np.arange(400.0, 800)
    s = fd.spectrum(x, np.exp(-np.pi * ((x - 600) / 50) ** 2), "nm")
    plain, density = fd.to_energy(s), fd.to_energy(s, density=True)
    np.testing.assert_allclose(plain.energy, 1239.841984 / x[::-1])
    np.testing.assert_array_equal(plain, s[::-1])
    assert density.integrate("energy") == pytest.approx(50, rel=1e-4)
    np.testing.assert_allclose(fd.to_wavelength(density, density=True), s)
    by_wavenumber = fd.to_energy(fd.to_wavenumber(s, density=True), density=True)
    np.testing.assert_allclose(by_wavenumber, density)
