"""No wrong result says "ok"."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.report.band_labels import band_labels
from tests.diagnostics import flagged, warns
from tests.oracles import gaussian, lorentzian
from tests.random_series import KINDS, X, judged, random_series

pytestmark = pytest.mark.filterwarnings("ignore::fourierdeconv.SpectrumWarning")

PAIR = lorentzian(X, 1600, 18, 25) + lorentzian(X, 1720, 14, 12) + 0.1
MODEL = fd.Model([fd.Band(1602, 16, 20, name="low"), fd.Band(1719, 16, 10, name="high")])


def noisy(clean, noise=0.004, count=None):
    shape = np.shape(clean) if count is None else (count, len(X))
    return fd.spectrum(X, clean + noise * np.random.default_rng(1).standard_normal(shape))


@pytest.mark.parametrize("shared", [[], ["width"]])
@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_no_band_of_a_random_series_is_wrong_under_ok(kind, seed, shared):
    _, ok, miss = judged(kind, seed, shared=shared)
    assert ok.mean() > 0.3
    assert miss[ok].max() < 5


def test_absent_band_has_an_area_with_an_error_and_no_position():
    areas = np.clip(np.linspace(12, -12, 16), 0, None)[:, None]
    result = fd.fit(noisy(lorentzian(X, 1600, 18, 25) + lorentzian(X, 1720, 14, areas)), MODEL)
    gone = result.isel(spectrum=slice(8, None), band=1)
    assert (abs(gone.area) < 4 * gone.area_error).all() and (abs(gone.assumed_position - 1720) < 1).all()
    assert not gone.found.any() and gone.position.isnull().all() and gone.width.isnull().all()
    assert not result.status_flags.any()


def test_absent_band_is_reported_by_where_it_was_expected():
    model = fd.Model([MODEL.bands[0], fd.Band(1719, 16, 10)])
    with warns():
        result = fd.fit(noisy(lorentzian(X, 1600, 18, 25)), model)
    assert result.found.values.tolist() == [True, False] and abs(result.assumed_position[1] - 1719) > 1
    assert band_labels(result) == ["low", "1719 cm⁻¹"] and "1719" in fd.fit_report(result).text


def test_band_that_a_neighbour_may_hold_is_not_called_absent():
    bands = [fd.Band(1600, 18, 20), fd.Band(1604, 16, 5, fixed=["position", "width"]), fd.Band(1720, 14, 9)]
    result = fd.fit(noisy(PAIR - lorentzian(X, 1604, 16, 0.1)), fd.Model(bands))
    assert result.found.values.tolist() == [True, False, True]
    assert (flagged(result.band_flags[1]), flagged(result.status_flags)) == ({"hidden"}, {"not_resolved"})


def test_lazy_series_is_followed_across_chunks():
    stack, model, truth = random_series("drifting", 0)
    lazy = fd.fit(stack.chunk(spectrum=8), model)
    assert lazy.position.chunks[0][0] == 8
    np.testing.assert_allclose(lazy.position, truth["position"], atol=1)


def test_sharp_band_on_a_broad_one_keeps_its_place():
    stack = noisy(lorentzian(X, 1640, 6, 8) + lorentzian(X, 1640, 45, 70), count=12)
    model = fd.Model([fd.Band(1640, 7, 8), fd.Band(1640, 40, 60)])
    np.testing.assert_allclose(fd.fit(stack, model).width[:, 0], 6, atol=0.3)
    draws = fd.monte_carlo(stack[0], model, draws=200)
    np.testing.assert_allclose(draws.width_error, draws.width_analytic_error, rtol=0.2)


def test_global_fit_weighs_spectra_by_their_noise():
    noise, seen = np.array([[0.003], [0.003], [0.2]]), []
    stack = noisy(PAIR, noise, 3)
    result = fd.fit(stack, MODEL, shared="width of low", progress=lambda *state: seen.append(state))
    alone = fd.fit(stack[0], MODEL).width_error[0].item()
    assert result.width_error[0, 0].item() == pytest.approx(alone / 2**0.5, rel=0.15)
    assert len(seen) > 4 and seen == sorted(seen) and seen[-1] == (100, 100)


def test_global_fit_of_many_bands_converges():
    rng = np.random.default_rng(0)
    positions, areas = np.linspace(1530, 1770, 18), rng.uniform(2, 10, (10, 18))
    stack = noisy(lorentzian(X, positions[:, None], 12, areas[..., None]).sum(axis=1))
    model = fd.Model([fd.Band(each + rng.uniform(-2, 2), 14, 5) for each in positions])
    result = fd.fit(stack, model, shared=["position", "width"])
    assert (result.status == "ok").all()
    assert (abs(result.area - areas) < 5 * result.area_error).all()


def test_sharing_what_differs_is_said():
    stack = noisy(lorentzian(X, np.linspace(1595, 1605, 4)[:, None], 18, 25))
    assert "not_shared" in flagged(fd.fit(stack, MODEL.without(1), shared="position").status_flags[0])


@pytest.mark.parametrize(
    ("spectrum", "model", "code"),
    [
        (noisy(PAIR).clip(max=0.7), MODEL, "saturated"),
        (noisy(PAIR)[abs(X - 1600) > 9], MODEL, "gap_under_band"),
        (
            noisy(PAIR - 1e-4 * (X - 1650) ** 2),
            fd.Model([*MODEL.bands, fd.Band(1650, 200, 500)]),
            "baseline_far",
        ),
    ],
)
def test_status_names_the_fault(spectrum, model, code):
    assert code in flagged(fd.fit(spectrum, model).status_flags)


def test_shares_of_close_bands_are_never_confidently_wrong():
    stack = noisy(gaussian(X, 1646, 24, 10) + gaussian(X, 1654, 24, 10), count=15)
    result = fd.fit(stack, fd.Model([fd.Band(each, 22, 9, "gaussian") for each in (1644, 1656)]))
    assert not ((abs(result.fraction - 50) > 5 * result.fraction_error) & (result.status == "ok")).any()


def test_misfit_widens_only_the_errors_beside_it():
    clean, flawed = (fd.fit(noisy(PAIR + gaussian(X, 1612, 8, area)), MODEL) for area in (0, 1))
    ratio = (flawed.position_error / clean.position_error).values
    assert ratio[0] > 8 and ratio[1] < 2.5


def test_search_gives_up_no_band_for_a_spike():
    spectrum = noisy(lorentzian(X, 1600, 18, 25) + lorentzian(X, 1720, 14, 2) + 2.0 * (X == 1660))
    bands = fd.fitted_model(fd.multistart(spectrum, MODEL, starts=12)).bands
    np.testing.assert_allclose([band.position for band in bands], [1600, 1720], atol=1)


def test_scan_recommends_no_width_above_most_bands():
    scan = fd.scan_deconvolution(
        fd.examples.amide(snr=5000), fd.examples.amide_model(), widths=[12, 18, 26], ks=[3]
    )
    assert scan.recommended_width <= 18


def test_weights_are_sorted_and_merged_with_the_data():
    spectrum, weights = noisy(PAIR), np.linspace(0.2, 3, len(X))
    expected = fd.fit(spectrum, MODEL, weights=weights).area
    picks = np.random.default_rng(0).permutation(np.append(np.arange(len(X)), [5, 100]))
    np.testing.assert_allclose(fd.fit(spectrum[picks], MODEL, weights=weights[picks]).area, expected)
    labelled = xr.DataArray(weights, {"wavenumber": X})
    np.testing.assert_allclose(fd.fit(spectrum[::-1], MODEL, weights=labelled).area, expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: fd.fit(s, MODEL, weights=np.where(X == 1600, np.inf, 1)), "infinite"),
        (lambda s: fd.fit(X, s.values, MODEL), r"fit\(spectrum\(x, y\), model\)"),
        (lambda s: fd.fit(s, MODEL, max_iterations=10**10), "at most"),
        (lambda s: fd.multistart(s, MODEL, starts=10**10), "at most"),
        (lambda s: fd.monte_carlo(s, fd.Model(MODEL.bands * 20), draws=10**6), "at most"),
        (lambda s: fd.scan_deconvolution(s, MODEL, widths=X, ks=X), "at most"),
        (lambda _: fd.Baseline("polynomial", degree=10**6), "at most"),
        (lambda _: fd.Model(MODEL.bands * 2000), "at most 2,500"),
        (lambda _: replace(MODEL, ties=[fd.Tie("width", "middle", 0)]), "No band is called 'middle'"),
        (lambda _: fd.Band(1600, 10, 1, height=1), "one of the two"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(fd.InputError, match=message):
        call(noisy(PAIR))


def test_python_habits():
    assert replace(MODEL, ties=[fd.Tie("width", "high", "low")]).ties == (fd.Tie("width", 1, 0),)
    assert fd.fit(noisy(PAIR), MODEL).sel(band_name="high").area.item() == pytest.approx(12, abs=0.1)
    band = fd.Band(1600, 10, height=2, shape="pseudo-Voigt", gaussian_share=0, fixed=True)
    assert (band.shape, band.fixed) == ("mixture", band.parameters)
    assert (band.area, replace(band, width=20).height) == pytest.approx((10 * np.pi, 1))


def test_report_keeps_the_digits_that_the_error_allows():
    x = 20000 + np.arange(-100, 100) * 1e-4
    model = fd.Model([fd.Band(20000.0012, 2e-3, 1)])
    text = fd.fit_report(fd.fit(fd.simulate(model, x, snr=1000), model)).text
    assert "20000.0012" in text or "20000.00119" in text
    assert text.encode("cp1252")
