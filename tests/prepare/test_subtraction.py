import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.core.history import decode
from tests.contract import AlgorithmContract
from tests.diagnostics import warns
from tests.oracles import lorentzian

X = np.arange(1200.0, 2500)
OTHER_GRID = np.arange(1100.3, 2600, 0.77)[::-1]


def water(x):
    return fd.spectrum(x, np.exp(-(((x - 1643) / 55) ** 2)) + 0.15 * np.exp(-(((x - 2130) / 140) ** 2)))


def vapour(x):
    positions = np.random.default_rng(1).uniform(1350, 1950, (70, 1))
    return fd.spectrum(x, 0.01 * np.exp(-(((x - positions) / 2.5) ** 2)).sum(axis=0))


def protein():
    noise = np.random.default_rng(0).normal(0, 1e-5, len(X))
    return fd.spectrum(X, 0.05 * np.exp(-(((X - 1652) / 28) ** 2)) + 2e-6 * X + noise)


class TestSolventContract(AlgorithmContract):
    def run(self, spectrum):
        reference = fd.spectrum(
            OTHER_GRID, lorentzian(OTHER_GRID, 1640, 20, 1) + lorentzian(OTHER_GRID, 1668, 22, 2 / 3)
        )
        return fd.subtract_solvent(spectrum, reference + 0.01)


def test_solvent_factors_are_fitted_one_by_one():
    factors = xr.DataArray([0.9, 0.97, 1.2], dims="spectrum")
    result = fd.subtract_solvent(protein() + factors * water(X), water(OTHER_GRID))
    np.testing.assert_allclose(result.factor, factors, atol=1e-4)
    assert abs(result - protein()).max() < 1e-4


def test_a_solvent_with_sharp_bands_needs_no_region():
    x = np.arange(300.0, 1700)
    solvent = fd.spectrum(x, sum(lorentzian(x, centre, 10, 100) for centre in (430, 880, 1050, 1450)))
    solute = lorentzian(x, 1000, 30, 200) + lorentzian(x, 1600, 15, 100) + x / 500
    assert fd.subtract_solvent(0.8 * solvent + solute, solvent).factor == pytest.approx(0.8, abs=0.005)


def test_vapour_factor_ignores_the_bands_beneath():
    result = fd.subtract_vapour(protein() + water(X) - 0.4 * vapour(X), vapour(OTHER_GRID))
    assert result.factor == pytest.approx(-0.4, abs=0.002)


@pytest.mark.parametrize("factor", [None, 0.5])
@pytest.mark.parametrize("step", [fd.subtract_solvent, fd.subtract_vapour])
def test_given_factors_and_replay(step, factor):
    reference = water(X) + vapour(X)
    sample = protein() + reference
    result = step(sample, reference, factor)
    np.testing.assert_allclose(result, sample - (factor or 1) * reference, atol=2e-3)
    xr.testing.assert_identical(step(sample, **decode(fd.history(result)[-1]["arguments"])), result)


def test_real_protein_in_buffer(data_dir):
    sample, buffer = (
        fd.read(data_dir / "protein" / name) for name in ("protein_in_buffer.txt", "buffer.txt")
    )
    result = fd.subtract_solvent(sample, buffer)

    def bend(spectrum):
        return fd.subtract_baseline(fd.crop(spectrum, (1800, 2300)), "line").std()

    assert 0.98 < result.factor < 1
    assert bend(result) < 0.7 * bend(sample - buffer)
    assert 1625 < fd.crop(result, (1500, 1800)).idxmax() < 1660


def test_real_vapour_goes_also_where_it_was_not_fitted(data_dir):
    names = ("liquid_water_with_vapour.dpt", "water_vapour.dpt", "ovalbumin_h2o.txt")
    sample, reference, foreign = (fd.read(data_dir / "protein" / name) for name in names)
    result = fd.subtract_vapour(sample, reference)
    for region in (1750, 1950), (3700, 3950):  # where liquid water itself hardly bends
        before, after = (fd.crop(s, region).diff("wavenumber", 2).std() for s in (sample, result))
        assert after < 0.1 * before
    with warns("poor_vapour"):
        fd.subtract_vapour(fd.crop(foreign, (1400, 1800)), reference)


def test_vapour_lines_do_not_hide_the_band_of_liquid_water(data_dir):
    wet = fd.read(data_dir / "protein/liquid_water_with_vapour.dpt")
    assert fd.history(fd.subtract_solvent(wet, wet))[-1]["arguments"]["region"] == [1750, 2300]


def test_a_short_reference():
    with warns("reference_falls_short", missing=100, kept=False):
        assert fd.subtract_solvent(water(X), water(X[100:])).isnull().sum() == 100
    with warns("reference_falls_short", kept=True):
        np.testing.assert_array_equal(fd.subtract_vapour(water(X), vapour(X[100:]), 1)[:100], water(X[:100]))


@pytest.mark.parametrize(
    ("reference", "words"),
    [
        (X, "reference cannot be used"),
        (water(X).expand_dims(time=2), "mean"),
        (fd.to_wavelength(water(X)), "to_wavenumber"),
        (water(X + 5000), "no values in the range"),
        (water(X) * 0, "no band"),
    ],
)
def test_bad_references(reference, words):
    with pytest.raises(fd.InputError, match=words):
        fd.subtract_solvent(protein(), reference)


def atmosphere(shift=0.0):
    x, rng = np.arange(1200.0, 2600), np.random.default_rng(0)
    tops = np.linspace(1350, 1900, 50) + rng.normal(0, 2, 50) + shift
    lines = rng.uniform(0.004, 0.02, 50) @ 0.5 ** ((x - tops[:, None]) / 1.5) ** 2
    co2 = 0.05 * (0.5 ** ((x - 2340) / 10) ** 2 + 0.5 ** ((x - 2362) / 8) ** 2)
    sample = 0.3 * 0.5 ** ((x - 1650) / 20) ** 2 + 0.4 * 0.5 ** ((x - 2500) / 100) ** 2
    return [fd.spectrum(x, y) for y in (lines, co2, rng.normal(sample, 2e-5))]


@pytest.mark.parametrize("share", [0.2, -1.5])
def test_carbon_dioxide_gets_its_own_factor(share):
    lines, co2, sample = atmosphere()
    measured = sample + 0.8 * lines + share * co2
    clean = fd.subtract_vapour(measured, lines + co2)
    np.testing.assert_allclose([clean.factor, clean.co2_factor], [0.8, share], atol=0.01)
    assert abs(clean - sample).max() < 5e-4
    assert abs(fd.subtract_vapour(measured, lines + co2, 0.8, co2_factor=share) - sample).max() < 1e-6
    assert "co2_factor" not in fd.subtract_vapour(measured, lines).coords


def test_several_references_follow_lines_that_shift():
    (low, *_), (high, *_), (lines, _, sample) = (atmosphere(shift) for shift in (-0.2, 0.2, 0.1))
    one, both = (fd.subtract_vapour(sample + lines, given) for given in (low, [low, high]))
    assert abs(both - sample).max() < 0.2 * abs(one - sample).max()
    assert float(both.factor) == pytest.approx(1, abs=0.03)
    np.testing.assert_allclose(fd.Recipe.of(both).apply(sample + lines), both, atol=1e-9)
