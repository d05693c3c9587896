import io
import threading

import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from fourierdeconv.core.progress import watching
from tests import families
from tests.diagnostics import flagged, warns
from tests.oracles import band_by_quadrature, gaussian, lorentzian

X = np.arange(1000.0, 1300)


def noisy(y, deviation=0.003, x=X, **labels):
    return fd.spectrum(x, y + np.random.default_rng(0).normal(0, deviation, len(x)), **labels)


def three():
    return noisy(lorentzian(X, 1100, 14, 20) + lorentzian(X, 1125, 18, 12) + lorentzian(X, 1200, 12, 8) + 0.2)


@pytest.fixture(scope="module")
def imperfect():
    case = families.imperfect(500)
    spectrum = fd.spectrum(case.x, case.y)
    return case, spectrum, fd.decompose(spectrum)


@pytest.mark.parametrize(
    ("family", "least"), [(families.imperfect, 0.9), (families.dispersive, 0.85), (families.electronic, 0.85)]
)
def test_imperfect_bands_are_found(family, least):
    """A small sample of what benchmarks/decomposition.py measures."""
    right, misses, scores = [], [], []
    for case in map(family, range(500, 520)):
        with collect_warnings():
            result = fd.decompose(fd.spectrum(case.x, case.y))
        right.append(case.is_found(result.position.values))
        if right[-1]:
            misses += list(abs(result.fraction.values - case.shares))
            scores += list(misses[-len(case.shares) :] / result.fraction_error.values)
    assert np.mean(right) >= least
    assert np.mean(misses) < 1.7
    assert 0.3 < np.median(scores) < 1.1  # 0.67 for normal errors


def test_noise_and_bare_backgrounds_give_no_band():
    cases = [
        family(seed, bare=True)
        for family in (families.imperfect, families.dispersive)
        for seed in range(500, 515)
    ]
    spectra = [fd.spectrum(case.x, case.y) for case in cases]
    spectra += [fd.spectrum(X, row) for row in np.random.default_rng(1).standard_normal((10, len(X)))]
    assert np.mean([fd.decompose(each).sizes["band"] == 0 for each in spectra]) >= 0.95


def test_a_result_without_bands_can_be_reported_saved_and_drawn():
    result = fd.decompose(noisy(1e-3 * X))
    assert "no_band" in flagged(result.verdict_flags)
    np.testing.assert_allclose(result.baseline, 1e-3 * X, atol=2e-3)
    assert "No band" in fd.fit_report(result).text
    assert fd.load(io.BytesIO(fd.save(result))).identical(result)
    assert fd.plot_fit(result).axes
    assert fd.export(result, format="xlsx")[:2] == b"PK"


@pytest.mark.parametrize("seed", range(3))
def test_the_seven_amide_bands_come_out(seed):
    result = fd.decompose(fd.examples.amide(snr=5000, seed=seed))
    np.testing.assert_allclose(result.position, [1614, 1629, 1641, 1658, 1670, 1682, 1695], atol=1)


@pytest.mark.parametrize(
    ("bands", "shape", "baseline"),
    [
        (lorentzian(X, 1130, 15, 20) + lorentzian(X, 1160, 15, 9) + 0.3, "lorentzian", "constant"),
        (gaussian(X, 1130, 15, 20) + gaussian(X, 1160, 15, 9) + 1e-3 * X, "gaussian", "linear"),
        (gaussian(X, 1130, 15, 20) + 0.2 * np.sin(X / 70), "gaussian", "smooth"),
        (fd.simulate(fd.Model([fd.Band(1150, 20, 20, "skewed", skew=0.3)]), X).values, "skewed", "constant"),
    ],
)
def test_the_evidence_keeps_only_what_the_data_need(bands, shape, baseline):
    model = fd.fitted_model(fd.decompose(noisy(bands)))
    assert ({band.shape for band in model.bands}, model.baseline.kind) == ({shape}, baseline)


def test_a_sharp_band_on_a_broad_one_is_two():
    result = fd.decompose(noisy(lorentzian(X, 1150, 8, 10) + lorentzian(X, 1151, 40, 60)))
    np.testing.assert_allclose(np.sort(result.width), [8, 40], rtol=0.03)


def test_an_instruments_side_lobes_are_no_bands():
    x = np.arange(1000.0, 1200)
    y = sum(band_by_quadrature(x, position, 3, 5, 0.125, np.ones_like) for position in (1080, 1125))
    result = fd.decompose(noisy(y, 0.002, x, resolution=8, apodization="boxcar"))
    np.testing.assert_allclose(result.position, [1080, 1125], atol=0.05)
    np.testing.assert_allclose(result.area, 5, rtol=0.06)


def test_a_long_spectrum_gives_every_band_with_progress():
    case, steps = families.long_spectrum(2000, 30), []
    result = fd.decompose(fd.spectrum(case.x, case.y), progress=lambda *step: steps.append(step))
    assert case.is_found(result.position.values)
    assert abs(result.fraction - case.shares).max() < 0.3
    assert abs(result.baseline - 0.2 - 0.1 * np.sin(case.x / 500)).max() < 0.01
    assert len(steps) > 5
    assert steps[-1][0] == steps[-1][1]
    assert len(fd.fitted_model(result, alternative=2).bands) == 29


def test_guessing_a_model_shows_progress():
    steps = []
    fd.guess_model(fd.examples.doublet(separation=14, snr=1000), progress=lambda *step: steps.append(step))
    assert len(steps) > 1 and steps[-1][0] == steps[-1][1]


@pytest.mark.parametrize("discrepancy", [0, 0.005])
def test_one_fit_tells_its_watcher_how_near_its_end_it_is(discrepancy):
    model, steps = fd.Model([fd.Band(1140, 30, 20), fd.Band(1215, 10, 5)], shape_doubt=discrepancy), []
    with watching(lambda done, total: steps.append(done / total), None):
        fd.fit(noisy(lorentzian(X, 1150, 20, 40) + lorentzian(X, 1210, 15, 8)), model)
    assert len(steps) > 2 and steps == sorted(steps) and 0.5 < steps[-1] <= 1


def test_interference_fringes_are_no_sure_bands():
    x = np.arange(1000.0, 1700, 2)
    fringes = 0.015 * np.cos(2 * np.pi * x / 55)
    result = fd.decompose(noisy(lorentzian(x, 1060, 14, 22) + fringes, 0.0005, x))
    assert result.position.values[result.confidence.values > 0.9] == pytest.approx([1060], abs=1)
    assert "fringe_bands" in flagged(result.verdict_flags)


def test_cancel():
    case, cancel = families.long_spectrum(2000, 30), threading.Event()
    with pytest.raises(fd.Cancelled):
        fd.decompose(fd.spectrum(case.x, case.y), progress=lambda *_: cancel.set(), cancel=cancel)


def test_saturated_points_are_left_out_and_named():
    result = fd.decompose(np.minimum(noisy(lorentzian(X, 1150, 20, 40) + lorentzian(X, 1210, 15, 8)), 0.8))
    assert "saturated" in result.left_out_reason
    np.testing.assert_allclose(result.area, [40, 8], rtol=0.05)
    assert result.confidence[0] < 0.9 < result.confidence[1]


def test_downward_bands_where_asked_for():
    spectrum = noisy(gaussian(X, 1100, 15, 12) - gaussian(X, 1190, 20, 9))
    np.testing.assert_allclose(fd.decompose(spectrum, negative=True).area, [12, -9], rtol=0.03)
    upward = fd.decompose(spectrum)
    np.testing.assert_allclose(upward.area, [12], rtol=0.03)
    assert "dip" in upward.left_out_reason


@pytest.mark.parametrize("count", [1, 2, 4])
def test_the_count_can_be_fixed(count):
    with collect_warnings():
        assert fd.decompose(three(), count=count).sizes["band"] == count


def test_max_bands_keeps_the_strongest_and_warns():
    with collect_warnings() as warnings:
        result = fd.decompose(three(), max_bands=2)
    assert result.sizes["band"] == 2
    assert any(each.code == "search_cut_short" and each["count"] == 2 for each in warnings)


@pytest.mark.parametrize("shape", ["voigt", "mixture", "modified-lorentzian"])
@pytest.mark.parametrize("baseline", ["exponential", fd.Baseline("constant", coefficients=[0.2], fixed=True)])
def test_shape_and_baseline_can_be_fixed(shape, baseline):
    result = fd.decompose(three(), shape=shape, baseline=baseline)
    assert set(result.band_shape.values) == {shape}
    np.testing.assert_allclose(result.area, [20, 12, 8], rtol=0.06)
    np.testing.assert_allclose(result.baseline, 0.2, atol=0.005)


def test_starting_bands_keep_their_names_and_fixed_values():
    start = [fd.Band(1100, 14, 15, name="a", fixed=["width"]), fd.Band(1270, 10, 2, name="ghost")]
    result = fd.decompose(three(), start=start)
    assert list(result.band_name.values) == ["a", "", ""]
    assert result.width[0] == 14
    assert "unneeded_start" in flagged(result.verdict_flags)


def test_a_reflectance_spectrum_warns():
    with warns("reflectance_points_down", also=...):
        fd.decompose(three().assign_attrs(long_name="reflectance"))


def test_the_axis_and_the_scale_do_not_matter():
    spectrum = three()
    other = fd.spectrum((X[::-1] - 900) / 100, 1e-9 * spectrum.values[::-1] + 1e-6, "eV")
    np.testing.assert_allclose(fd.decompose(other).fraction, fd.decompose(spectrum).fraction, atol=0.05)


def test_missing_and_excluded_points_are_skipped():
    spectrum = three()
    spectrum[:15], spectrum[150:160], spectrum[250:254] = np.nan, np.nan, 9
    np.testing.assert_allclose(fd.decompose(spectrum, exclude=[(1249, 1254)]).area, [20, 12, 8], rtol=0.02)


def test_a_spectrum_without_noise():
    result = fd.decompose(fd.spectrum(X, lorentzian(X, 1140, 20, 5) + lorentzian(X, 1158, 20, 3)))
    np.testing.assert_allclose(result.area, [5, 3], rtol=1e-3)


def test_runner_ups_are_models_to_fit(imperfect):
    _, spectrum, result = imperfect
    counts = result.alternative_count.values.tolist()
    assert {result.sizes["band"] - 1, result.sizes["band"] + 1} <= {*counts}
    assert (result.alternative_log_odds < 0).all()
    with collect_warnings():
        assert fd.fit(spectrum, fd.fitted_model(result, alternative=0)).sizes["band"] == counts[0]
    with pytest.raises(fd.InputError, match="no alternative 9"):
        fd.fitted_model(result, alternative=9)


def test_monte_carlo_and_multistart_agree_with_it():
    """On bands that are well determined, where first-order errors hold."""
    lopsided = [fd.Band(position, 16, 20, "skewed", skew=0.2) for position in (1120, 1150)]
    spectrum = noisy(fd.simulate(fd.Model(lopsided), X).values ** 1.2 + 0.2 * np.sin(X / 70))
    result = fd.decompose(spectrum)
    assert fd.fitted_model(result).shape_doubt
    draws = fd.monte_carlo(spectrum, result, draws=200)
    np.testing.assert_allclose(draws.area_error, result.area_error, rtol=0.25)
    search = fd.multistart(spectrum, result, starts=8)
    assert (abs(search.area - result.area) < result.area_error / 3).all()


def test_the_deconvolved_fit_agrees_with_it(imperfect):
    case, spectrum, result = imperfect
    narrowed = fd.fit(spectrum, result, deconvolution=fd.suggest_deconvolution(spectrum))
    assert (abs(narrowed.fraction - case.shares) < 3 * narrowed.fraction_error).all()


def test_it_is_saved_reported_and_replayed(imperfect):
    _, spectrum, result = imperfect
    loaded = fd.load(io.BytesIO(fd.save(result)))
    assert fd.fitted_model(loaded) == fd.fitted_model(result)
    assert "confidence" in fd.fit_report(loaded).text
    assert "Bayesian evidence" in fd.methods_paragraph(loaded)
    xr.testing.assert_equal(fd.Recipe.of(loaded).apply(spectrum), result)


@pytest.mark.parametrize(
    ("spectrum", "options", "words"),
    [
        (fd.spectrum(X, 0 * X), {}, "flat"),
        (fd.spectrum(X, np.nan * X), {}, "Only 0 points"),
        (fd.spectrum(X[:8], np.hanning(8)), {}, "at least 12"),
        (three(), {"count": 200}, "too few for 200 bands"),
        (three(), {"count": 3, "max_bands": 2}, "allows only 2"),
        (three(), {"shape": "square"}, "Unknown shape"),
        (three(), {"tolerance": 2}, "at most 0.1"),
    ],
)
def test_bad_input_is_named(spectrum, options, words):
    with pytest.raises(fd.InputError, match=words):
        fd.decompose(spectrum, **options)
