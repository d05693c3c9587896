"""A float is a position, an int a number and a str a name, wherever a band is meant."""

import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from tests.diagnostics import refuses, warns

X = np.arange(400.0, 700, 0.5)
MODEL = fd.Model([fd.Band(518, 8, 90, name="A"), fd.Band(562, 8, 60)])


def spectrum(*bands, seed=0):
    y = sum(area / 4 / np.pi / (1 + ((X - position) / 4) ** 2) for position, area in bands)
    return fd.spectrum(X, y + np.random.default_rng(seed).normal(0, 0.02, X.size))


PAIR = spectrum((520, 100), (560, 50))
WITH_A_THIRD = spectrum((470, 20), (521, 100), (559, 50), seed=1)


@pytest.fixture(scope="module")
def found():
    return fd.decompose(PAIR, shape="lorentzian", baseline="constant")


def test_position_name_and_number_mean_the_same_band():
    result = fd.fit(PAIR, MODEL)
    for first, second in [(0, 1), ("A", 1), (521.0, 558.0), (result.position[0], np.float32(560))]:
        ratio = fd.ratio(result, first, second)
        assert float(ratio.ratio) == pytest.approx(2, abs=0.02)
        assert float(fd.Recipe.of(ratio).apply(PAIR).ratio) == pytest.approx(float(ratio.ratio))
    assert float(fd.total(result, [520.0, 1]).total) == pytest.approx(150, abs=1)
    assert MODEL.without(560.0).bands == MODEL.bands[:1] == MODEL.without(1).bands
    assert fd.Model(MODEL.bands, ties=[fd.Tie("width", 560.0, "A")]).ties == (fd.Tie("width", 1, 0),)


def test_a_position_that_is_no_band_or_either_of_two_is_refused():
    result = fd.fit(PAIR, MODEL)
    with refuses("no_such_band", asked=540.0):
        fd.ratio(result, 540.0, 560.0)
    with refuses("no_such_band", asked=520):
        fd.ratio(result, 520, 560)
    with refuses("positions_share_a_band"):
        fd.ratio(result, 518.0, 522.0)
    with refuses("ambiguous_band"):
        fd.Model([fd.Band(1640, 30, 1), fd.Band(1650, 30, 1)]).place_of(1645.5)


def test_an_energy_of_one_is_not_band_one():
    model = fd.Model([fd.Band(1.0, 0.1, 1), fd.Band(2.0, 0.1, 1)], ties=[fd.Tie("width", 1, 1.0)])
    assert model.ties == (fd.Tie("width", 1, 0),)


def test_a_recipe_finds_its_bands_again_by_position(found):
    recipe = fd.Recipe.of(fd.ratio(found, 0, [1]))
    with warns():
        assert float(recipe.apply(WITH_A_THIRD).ratio) == pytest.approx(2, abs=0.03)
    with pytest.raises(fd.InputError, match="No band lies at 5"):
        recipe.apply(spectrum((470, 20), (520, 100)))


def test_a_recipe_that_gives_up_its_model_keeps_the_positions():
    recipe = fd.Recipe.of(fd.ratio(fd.fit(PAIR, MODEL), "A", 1)).with_arguments("fit", model=None)
    assert recipe.steps[-1][1] == {"numerator": 518.0, "denominator": 562.0, "quantity": "area"}


def test_an_old_recipe_with_numbers_runs_and_warns(found):
    old = fd.Recipe([*fd.Recipe.of(found).steps, ("ratio", {"numerator": 0, "denominator": 1})])
    with warns("recipe_numbers_bands"):
        assert float(old.apply(PAIR).ratio) == pytest.approx(2, abs=0.02)


def test_a_shared_parameter_is_named_by_position():
    series = xr.concat([PAIR, spectrum((520, 60), (560, 80), seed=2)], "time")
    widths = fd.fit(series, MODEL, shared=["width of 560.0"]).width.values
    assert widths[0, 1] == widths[1, 1] and widths[0, 0] != widths[1, 0]


def test_start_takes_bare_positions():
    options = {"shape": "lorentzian", "baseline": "constant"}
    result = fd.decompose(WITH_A_THIRD, (500, 700), start=[522, 558.0], count=2, **options)
    assert result.position.values == pytest.approx([521, 559], abs=0.1)
    assert fd.Recipe.of(result).steps[0][1]["start"] == [522.0, 558.0]
    with refuses("start_outside_range", position=470):
        fd.decompose(WITH_A_THIRD, (500, 700), start=[470])
