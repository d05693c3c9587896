import numpy as np
import pytest

import fourierdeconv as fd
from tests.contract import AlgorithmContract, X, two_bands
from tests.diagnostics import refuses, warns


class TestNormalizeContract(AlgorithmContract):
    intensity_power = 0

    def run(self, spectrum):
        return fd.normalize(spectrum, "area")


@pytest.mark.parametrize(
    ("quantity", "full"), [("transmittance", 1), ("transmittance (%)", 100), (None, 100)]
)
def test_absorbance_from_transmittance(quantity, full):
    truth = two_bands()
    result = fd.to_absorbance(fd.spectrum(X, full * 10**-truth.values, quantity=quantity))
    np.testing.assert_allclose(result, truth)
    assert result.attrs["long_name"] == "absorbance"
    np.testing.assert_array_equal(fd.to_absorbance(result), result)


def test_narrowing_warns_until_transmittance_is_converted():
    s = fd.spectrum(X, 10 ** -two_bands().values, quantity="transmittance")
    with warns("transmittance_bands", also=["side_lobes"]):
        fd.deconvolve(s, 18, 1.5)
    assert fd.deconvolve(fd.to_absorbance(s), 18, 1.5).max() > two_bands().max()


def test_absorbance_from_single_beams_agrees_with_opus(data_dir):
    path = data_dir / "opus/double_sided_interferogram.0"
    sample = fd.crop(fd.read(path, block="sample"), (600, 6000))
    with pytest.raises(fd.InputError, match="Give the background"):
        fd.to_absorbance(sample)
    result = fd.to_absorbance(sample, fd.read(path, block="background"))
    np.testing.assert_allclose(result.values, fd.crop(fd.read(path), (600, 6000)).values, atol=1e-5)


def test_darkness_has_no_absorbance():
    with warns("no_light"):
        result = fd.to_absorbance(fd.spectrum([1, 2, 3], [0.1, 0, -1], quantity="reflectance"))
    np.testing.assert_array_equal(result, [1, np.nan, np.nan])
    assert result.attrs["long_name"] == "log(1/R)"


def test_lazy_transmittance():
    lazy = fd.spectrum([1, 2], [[10, 1], [100, 10]]).chunk(spectrum=1)
    with pytest.raises(fd.InputError, match="percent"):
        fd.to_absorbance(lazy)
    result = fd.to_absorbance(lazy, percent=True)
    assert result.chunks is not None
    np.testing.assert_allclose(result, [[1, 2], [0, 1]])


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("max", [0.25, 1, 0.25]),
        ("area", [0.1, 0.4, 0.1]),
        ("vector", np.array([1, 4, 1]) / 18**0.5),
        ("min-max", [0, 1, 0]),
        ("snv", np.array([-1, 2, -1]) / 3**0.5),
    ],
)
def test_norms(method, expected):
    result = fd.normalize(
        fd.spectrum([0, 2, 4, 6], [[1, 4, 1, 9], [0] * 4], quantity="absorbance"), method, region=(0, 4)
    )
    np.testing.assert_allclose(result[:, :3], [expected, [0] * 3])
    assert result.attrs["long_name"] == "normalized absorbance"


def test_a_zero_norm_is_refused():
    with pytest.raises(fd.InputError, match="norm is zero"):
        fd.normalize(fd.spectrum([1, 2, 3], [0, 0, 1]), region=(1, 2))


@pytest.mark.parametrize(("first", "second"), [(1, 100), (100, 1)])
def test_a_recipe_tells_percent_from_fractions_anew(first, second):
    fractions = fd.spectrum(X, 10 ** -two_bands().values)
    recipe = fd.Recipe.of(fd.to_absorbance(first * fractions))
    np.testing.assert_allclose(recipe.apply(second * fractions), two_bands())


def test_counts_taken_for_transmittance_warn():
    with warns("above_full_transmission", full=100):
        fd.to_absorbance(fd.spectrum([1, 2, 3], [700, 1500, 720]))


class TestAtrContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.correct_atr(spectrum)


@pytest.mark.parametrize(("x", "unit"), [([500, 1000, 4000], "cm-1"), ([20, 10, 2.5], "µm")])
def test_the_atr_correction_divides_by_the_penetration_depth(x, unit):
    depth = np.array([2, 1, 0.25])
    np.testing.assert_allclose(fd.correct_atr(fd.spectrum(x, 0.3 * depth, unit)), 0.3)
    with pytest.raises(fd.InputError, match="absorbance"):
        fd.correct_atr(fd.spectrum(x, depth, unit, quantity="transmittance"))


def test_mixed_quantities_are_converted_one_by_one_or_refused():
    a = two_bands().values
    stack = fd.spectrum(X, [100 * 10**-a, a, 10**-a])
    labelled = stack.assign_coords(
        quantity=("spectrum", ["transmittance (%)", "absorbance", "transmittance"])
    )
    np.testing.assert_allclose(fd.to_absorbance(labelled), [a, a, a])
    np.testing.assert_allclose(fd.to_absorbance(labelled[1]), a)
    with refuses("quantities_mixed"):
        fd.to_absorbance(stack.assign_coords(quantity=("spectrum", ["transmittance (%)", "", ""])))
    with warns("scales_mixed"):
        fd.to_absorbance(stack)
