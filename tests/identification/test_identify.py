import threading

import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from tests.diagnostics import flagged, refuses, warns
from tests.identification.synthetic import BANDS, CALCITE, X, curve, library, raman

OWN = library()
COARSE = np.arange(400.0, 1500.0, 4.0)


def verdict(match):
    (code,) = flagged(match.verdict_flags)
    return code


def spiked(values):
    values[[200, 700, 701]] += 5
    return values


@pytest.mark.parametrize(
    "spectrum",
    [
        raman(curve("alpha")),
        raman(curve("alpha") + 30 * np.exp(-(((X - 1300) / 900) ** 2)), noise=0.01),
        raman(curve("alpha", X - 4)),
        raman(curve("alpha", COARSE, width=18), COARSE),
        raman(curve([(p, h) for (p, _), h in zip(BANDS["alpha"], [0.3, 1, 0.6, 0.4, 0.9], strict=True)])),
        raman(spiked(curve("alpha"))),
        raman(np.where((X > 700) & (X < 800), np.nan, curve("alpha"))),
        1e-20 * raman(curve("alpha"))[::-1],
    ],
    ids=["plain", "fluorescent", "shifted", "coarse", "oriented", "spiked", "gap", "tiny and descending"],
)
def test_a_raw_spectrum_is_named(spectrum):
    match = fd.identify(spectrum, OWN)
    assert match.best == "alpha"
    assert match.second == ""
    assert (np.diff(match.probability) <= 0).all()
    assert not match.left_over.any()
    assert "missing" not in match.band_match.values[0]


def test_the_shift_of_the_axis_is_reported():
    assert fd.identify(raman(curve("alpha", X - 4)), OWN).axis_shift[0] == pytest.approx(4, abs=1.2)


def test_the_built_in_library_knows_textbook_calcite():
    assert fd.identify(raman(curve(CALCITE, width=7), noise=0.001)).best == "calcite"


def test_a_substance_that_the_library_lacks_is_not_named():
    match = fd.identify(raman(curve("delta")), OWN)
    assert (verdict(match), match.best.item()) == ("none_of_these", "")
    assert match.probability_of_none > 0.9


@pytest.mark.parametrize("technique", ["raman", "infrared"])
def test_noise_names_nothing(technique):
    noise = np.random.default_rng(0).normal(size=(3, 10, len(X)))
    noise[1], noise[2] = noise[1].cumsum(axis=1), noise[2] + X / 10
    assert not fd.identify(fd.spectrum(X, noise), technique=technique).named.any()


def test_twins_are_both_named():
    twins = fd.build_library([raman(curve("alpha"), seed=seed) for seed in (1, 2)], ["one", "other"])
    match = fd.identify(raman(curve("alpha")), twins)
    assert verdict(match) == "one_of_several"
    assert match.probability.values[:2] == pytest.approx(0.5, abs=0.15)


@pytest.mark.parametrize(("major", "minor"), [("alpha", "beta"), ("beta", "alpha")])
def test_both_parts_of_a_mixture_are_named(major, minor):
    match = fd.identify(raman(2 * curve(major) + curve(minor)), OWN)
    assert (verdict(match), match.best.item(), match.second.item()) == ("two_substances", major, minor)
    assert match.peak_position[match.explained_by == minor].values == pytest.approx(
        [position for position, _ in BANDS[minor]], abs=1
    )


def test_bands_are_matched_missing_or_left_over():
    spectrum = raman(curve([*BANDS["alpha"][:2], BANDS["alpha"][3], (1120, 0.3)])).sel(wavenumber=slice(1300))
    match = fd.identify(spectrum, OWN)
    assert [*match.band_match.values[0]] == ["matched", "matched", "missing", "matched", "out of range"]
    assert match.peak_position[match.left_over].values == pytest.approx([1120], abs=1)


@pytest.mark.parametrize(("quantity", "full"), [("transmittance (%)", 100), (None, 100), (None, 1)])
def test_transmittance_is_converted(quantity, full):
    own = fd.build_library(
        fd.spectrum(X, [curve(name) for name in BANDS], quantity="absorbance"), BANDS.keys()
    )
    assert fd.identify(fd.spectrum(X, full * 10 ** -curve("beta"), quantity=quantity), own).best == "beta"


def test_the_other_technique_is_not_searched():
    with warns("technique_not_in_library"):
        match = fd.identify(fd.spectrum(X, curve("alpha"), quantity="absorbance"), OWN)
    assert not match.named.any()


def test_bare_arrays_may_be_a_raman_spectrum():
    paint = fd.examples.pigment()
    with warns("taken_for_raman"):
        assert fd.identify(fd.spectrum(paint.wavenumber.values, paint.values)).best == "vermilio"


@pytest.mark.parametrize("lazy", [False, True])
def test_a_map_gives_each_pixel_its_own_answer(lazy):
    cube = np.array([[curve("alpha"), 0 * X, curve("beta")], [X * np.nan, curve("delta"), curve("gamma")]])
    stack = raman(cube).transpose("wavenumber", ...)
    match = fd.identify(stack.chunk(y=1) if lazy else stack, OWN)
    assert match.best.values.tolist() == [["alpha", "", "beta"], ["", "", "gamma"]]
    assert fd.has_flag(match.verdict_flags, "nothing_measured").sum() == 1
    alone = fd.identify(stack.isel(y=1, x=2), OWN)
    assert match.probability[1, 2].values == pytest.approx(alone.probability.values, abs=1e-4)


def test_a_result_is_saved_whole(tmp_path):
    match = fd.identify(raman(curve("alpha")), OWN)
    fd.save(match, tmp_path / "match.nc")
    xr.testing.assert_equal(fd.load(tmp_path / "match.nc")[list(match)], match)


def test_matched_bands_start_a_fit():
    paint = fd.examples.pigment(spikes=0)
    result = fd.fit(paint, fd.model_from_match(paint, fd.identify(paint)))
    assert result.position.values == pytest.approx([253, 285, 343], abs=2)


def test_a_recipe_carries_its_library(tmp_path):
    match = fd.identify(raman(curve("alpha")), [OWN, "built-in"])
    assert "library" in fd.methods_paragraph(match)
    fd.Recipe.of(match).save(tmp_path / "recipe.json")
    for name in ("beta", "delta"):
        fd.save(raman(curve(name)), tmp_path / f"{name}.nc")
    summary = fd.run_recipe(tmp_path / "recipe.json", tmp_path / "*.nc", tmp_path / "out")
    assert summary["best"].tolist() == ["beta", ""]
    with pytest.raises(fd.InputError, match="cannot name a file"):
        fd.Recipe([("identify", {"library": ["mine.json"]})])


def test_what_cannot_be_identified_is_refused():
    with refuses("not_vibrational"):
        fd.identify(fd.spectrum(np.arange(300, 700), np.ones(400), "nm"))
    with refuses("too_little_to_identify"):
        fd.identify(raman(curve("alpha"))[:30])
    with refuses("nothing_measured"):
        fd.identify(raman(X * np.nan))
    (cancel := threading.Event()).set()
    with pytest.raises(fd.Cancelled):
        fd.identify(raman(curve("alpha")), OWN, cancel=cancel)


def test_very_noisy_polystyrene_from_another_instrument_comes_first(known):
    with collect_warnings():
        spectrum = fd.read(known.parent / "more-files" / "ft_raman.0", technique="raman")
    assert fd.identify(spectrum).substance[0] == "polystyrene"


def test_the_particle_map_shows_polystyrene_on_nothing(known):
    stack = fd.read(known.parent / "experiments" / "particle_map.wdf")[::2, ::2]
    best = fd.identify(stack).best
    ring = stack.sel(wavenumber=slice(997, 1005)).mean("wavenumber")
    ring = (ring - stack.sel(wavenumber=slice(1060, 1120)).mean("wavenumber")).values
    assert (best.values[ring > 0.3 * ring.max()] == "polystyrene").all()
    assert (best.values[ring < 5] != "polystyrene").all()
    # The few others have the faint bands of aliphatic chains, at 1300 and 1450 cm-1.
    assert (best.values[ring < 5] == "").mean() > 0.95
