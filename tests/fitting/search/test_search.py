import threading
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.core import threads
from fourierdeconv.fitting.search import strategies
from tests.contract import X, two_bands
from tests.diagnostics import flagged, warns
from tests.oracles import AMIDE, lorentzian
from tests.published import SEVEN

TWO = fd.Model([fd.Band(1638, 24, 25), fd.Band(1670, 18, 25)])


def separate_bands(*areas):
    y = sum(
        lorentzian(X, position, 10, area) for position, area in zip((1570, 1650, 1730), areas, strict=False)
    )
    return fd.spectrum(X, y + np.random.default_rng(0).normal(0, 1e-3, len(X)))


def test_minima_are_grouped_whatever_the_band_order():
    model = fd.Model([fd.Band(1640, 20, 8), fd.Band(1660, 20, 8)], "none")
    search = fd.multistart(
        separate_bands(10, 8, 6), model, starts=200, strategy="direct", position_range=100, noise=1e-3
    )
    pairs = [tuple(row) for row in search.minimum_position.values.round(-1)]
    for pair in ((1570, 1650), (1570, 1730), (1650, 1730)):
        assert pair in pairs
    assert pairs.count((1570, 1650)) == 1
    assert pairs[0] == (1570, 1650)
    assert search.minimum_count.sum() == 200
    assert (np.diff(search.minimum_rss) >= 0).all()
    np.testing.assert_allclose(search.rss, search.minimum_rss[search.minimum_reached], rtol=0.01)
    local = fd.fit(separate_bands(10, 8, 6), fd.fitted_model(search, minimum=1))
    assert local.rss == pytest.approx(float(search.minimum_rss[1]), rel=1e-5)


def test_rival_solutions_are_reported():
    model = fd.Model([fd.Band(1610, 10, 10, bounds={"width": (5, 15)})], "none")
    with warns("equally_good_minima", equally_good=2, also=...):
        search = fd.multistart(separate_bands(10, 10), model, starts=50, strategy="direct", position_range=50)
    assert sorted(search.minimum_position.values[:2, 0].round()) == [1570, 1650]


def test_reseeding_finds_a_band_far_from_every_start():
    model = fd.Model([fd.Band(1568, 10, 5), fd.Band(1572, 10, 5), fd.Band(1650, 10, 8)])
    search = fd.multistart(separate_bands(10, 8, 2), model, starts=16)
    np.testing.assert_allclose(search.position, [1570, 1650, 1730], atol=0.1)
    assert search.minimum_count[0] == 15
    assert flagged(search.verdict_flags) == {"model_in_worse_minimum"}


def test_search_result_serves_as_a_fit():
    search = fd.multistart(two_bands(), TWO, starts=16)
    result = fd.fit(two_bands(), search)
    xr.testing.assert_allclose(
        search[["area", "area_error", "curve"]], result[["area", "area_error", "curve"]]
    )
    assert "One clear minimum" in fd.fit_report(search).text


@pytest.mark.parametrize(("run", "count"), [(fd.multistart, "starts"), (fd.monte_carlo, "draws")])
class TestLongRuns:
    def test_result_depends_on_the_seed_alone(self, run, count, monkeypatch):
        results = []
        for cores, seed in ((1, 3), (4, 3), (4, 4)):
            monkeypatch.setattr(threads, "core_count", lambda cores=cores: cores)
            results.append(run(two_bands(), TWO, seed=seed, **{count: 600}))
        xr.testing.assert_identical(results[0], results[1])
        assert not results[1].equals(results[2])

    def test_progress_counts_to_the_total(self, run, count):
        seen = []
        run(two_bands(), TWO, progress=lambda *state: seen.append(state), **{count: 300})
        assert seen == sorted(seen)
        assert seen[-1] == (300, 300)

    def test_cancel(self, run, count):
        cancel, seen = threading.Event(), []
        with pytest.raises(fd.Cancelled):
            run(
                two_bands(),
                TWO,
                cancel=cancel,
                progress=lambda done, _: (seen.append(done), cancel.set()),
                **{count: 5000},
            )
        assert max(seen) < 5000


def test_scan_recommends_a_setting_that_beats_the_measured_fit():
    spectrum = fd.examples.amide_on_background(snr=20000).sel(wavenumber=slice(1570, 1750))
    model = replace(SEVEN, bands=[*SEVEN.bands, fd.Band(1575, 30, 8)])
    scan = fd.scan_deconvolution(spectrum, model, widths=[12, 18, 25], ks=[1, 2.5, 20])
    assert (
        scan.sensitivity.sel(deconvolution_width=25, k=1)
        > 1
        > scan.sensitivity.sel(deconvolution_width=18, k=2.5)
    )
    assert fd.has_flag(scan.status_flags.sel(k=20), "failed").all()
    best = scan.sel(deconvolution_width=scan.recommended_width, k=scan.recommended_k)

    def miss(result):
        return np.abs(result.position.values[:7] - AMIDE[:, 0]).mean()

    assert miss(best) < miss(fd.fit(spectrum, model)) / 2


def test_stand_in_band_fits_a_deconvolved_lorentzian():
    settings = fd.Deconvolution(16, 3, "gaussian")
    narrowed = fd.deconvolve(fd.examples.lorentzian(), 16, 3, "gaussian").drop_attrs()
    result = fd.fit(narrowed, fd.Model([fd.Band(2000, 8, 1, "voigt")]), region=(1950, 2050))
    assert result.gaussian_width[0] == pytest.approx(fd.stand_in_gaussian_width(settings), rel=1e-3)
    assert result.lorentzian_width[0] + 16 == pytest.approx(20, rel=1e-3)


def test_cell_of_a_scan_serves_as_a_model():
    cell = fd.scan_deconvolution(two_bands(), TWO, widths=[18], ks=[2]).squeeze(["deconvolution_width", "k"])
    np.testing.assert_allclose(fd.fit(two_bands(), cell).area, [30, 20], atol=0.1)
    with pytest.raises(fd.InputError, match="takes the result of fit"):
        fd.fit_report(cell)


@pytest.mark.parametrize("strategy", ["direct", "staged"])
def test_a_search_on_fewer_points_ends_in_the_same_minimum(monkeypatch, strategy):
    s, model = fd.examples.amide(snr=3000).drop_attrs(), fd.examples.amide_model()
    quick = fd.multistart(s, model, starts=100, strategy=strategy)
    monkeypatch.setattr(strategies, "_MANY_STARTS", 101)
    whole = fd.multistart(s, model, starts=100, strategy=strategy)
    assert not quick.iterations.equals(whole.iterations)
    assert quick.rss.values.min() == pytest.approx(whole.rss.values.min(), rel=1e-8)
    assert (abs(quick.area - whole.area) < 0.01 * whole.area_error).all()
