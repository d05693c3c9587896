import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from scipy import optimize

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from tests.contract import X, two_bands
from tests.diagnostics import flagged, warns
from tests.oracles import lorentzian
from tests.prepare.spikes.spiked import despiked

START = fd.Model([fd.Band(1638, 24, 25), fd.Band(1670, 18, 25)])


def series(count=6, noise=0.01):
    areas = np.linspace(5, 30, count)[:, None]
    y = lorentzian(X, 1640, 20, areas) + lorentzian(X, 1660, 22, 35 - areas) + 0.05
    return fd.spectrum(X, y + np.random.default_rng(0).normal(0, noise, y.shape))


def test_each_spectrum_has_its_status_and_its_own_gaps():
    stack = series(5)
    stack[1], stack[2], stack[3, 100:110] = np.nan, 0, np.nan
    with warns("doubtful_fits", count=2, total=5, also=...):
        result = fd.fit(stack, START, deconvolution=fd.Deconvolution(15, 1.5))
    failures = [set(), {"failed", "no_points"}, {"failed", "flat_spectrum"}, set(), set()]
    assert [flagged(each) for each in result.status_flags] == failures
    assert result.area[1:3].isnull().all()
    alone = fd.fit(stack[3], START, deconvolution=fd.Deconvolution(15, 1.5))
    xr.testing.assert_allclose(result.isel(spectrum=3).drop_vars("iterations"), alone.drop_vars("iterations"))


def test_weights_for_each_spectrum():
    stack = series(3)
    weights = 1 / np.sqrt(stack + 0.1)
    result = fd.fit(stack.T, START, weights=weights)
    xr.testing.assert_allclose(result.area_error[2], fd.fit(stack[2], START, weights=weights[2]).area_error)


def test_step_bent_by_its_limits_does_not_pass_for_convergence():
    spectrum = series(3)[0]
    result = fd.fit(spectrum, START, weights=1 / np.sqrt(spectrum + 0.1))
    np.testing.assert_allclose(result.position, [1640, 1660], atol=0.3)


def test_strayed_fits_are_retried_from_their_neighbours():
    positions = np.arange(1650, 1700, 4.0)
    y = np.exp(-(((X - positions[:, None]) / 4) ** 2)) + np.random.default_rng(0).normal(
        0, 0.01, (len(positions), 301)
    )
    model = fd.Model([fd.Band(1650, 6.7, 7, "gaussian")])
    with collect_warnings():
        assert not fd.fit(fd.spectrum(X, y[-1]), model).found.item()
    np.testing.assert_allclose(fd.fit(fd.spectrum(X, y), model).position[:, 0], positions, atol=0.1)


def test_global_fit_agrees_with_one_large_problem():
    stack = series()
    result = fd.fit(stack, START, shared=["position", "width"], noise=0.01)

    def residual(p):
        own = p[4:].reshape(-1, 3, 1)
        model = lorentzian(X, p[0], p[2], own[:, 0]) + lorentzian(X, p[1], p[3], own[:, 1]) + own[:, 2]
        return (model - stack.values).ravel()

    found = optimize.least_squares(residual, [1640, 1660, 20, 22, *[15, 15, 0] * 6], xtol=1e-14, ftol=1e-14)
    errors = 0.01 * np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))
    for suffix, expected, tolerance in (("", found.x, 1e-6), ("_error", errors, 1e-3)):
        np.testing.assert_allclose(result["position" + suffix], np.tile(expected[:2], (6, 1)), tolerance)
        np.testing.assert_allclose(result["width" + suffix], np.tile(expected[2:4], (6, 1)), tolerance)
        np.testing.assert_allclose(result["area" + suffix], expected[4:].reshape(6, 3)[:, :2], tolerance)


def test_global_fit_of_one_parameter_skips_an_empty_spectrum():
    stack = series()
    stack[2] = np.nan
    with warns("doubtful_fits", count=1, total=6, also=...):
        result = fd.fit(stack, START, shared="width of band 1").dropna("spectrum", subset=["rss"])
    assert np.ptp(result.width.values[:, 1]) == 0
    assert np.ptp(result.width.values[:, 0]) > 0


def test_unknown_shared_parameter():
    with pytest.raises(fd.InputError, match="Share any of: position, width, area, baseline"):
        fd.fit(series(), START, shared=["centre"])


def test_global_fit_follows_a_melting_curve():
    melt = fd.examples.melting_series()
    result = fd.fit(melt, fd.examples.amide_model(), shared=["position", "width"])
    assert (abs(result.area.sel(band=3) - melt.true_area) < 4 * result.area_error.sel(band=3)).all()
    assert result.temperature.units == "°C"


@pytest.mark.parametrize(
    ("run", "variable"),
    [
        (lambda s: fd.multistart(s, START, starts=8), "area"),
        (lambda s: fd.monte_carlo(s, START, draws=8), "area"),
        (lambda s: fd.evaluate(s, START), "curve"),
        (lambda s: fd.scan_deconvolution(s, START, widths=[18], ks=[1.5]), "sensitivity"),
        (lambda s: fd.find_peaks(s, prominence=0.1), "position"),
        (lambda s: fd.find_lp_peaks(s - 0.05, 20, 3, draws=5), "position"),
    ],
)
def test_analyses_of_one_spectrum_take_a_stack(run, variable):
    stack = series(3).assign_coords(position=("spectrum", [7, 8, 9]))
    result, alone = run(stack), run(stack[2])[variable]
    np.testing.assert_allclose(result[variable][2][tuple(map(slice, alone.shape))], alone)
    assert result.position_label.values.tolist() == [7, 8, 9]


def test_failure_in_a_stack_of_searches():
    stack = series(2)
    stack[0] = 0
    with warns("spectra_failed", count=1, total=2):
        result = fd.multistart(stack, START, starts=4)
    assert [flagged(each) for each in result.status_flags] == [{"failed", "flat_spectrum"}, set()]


def test_users_coordinate_survives_a_diagnostic_of_its_name():
    stack = series(2).assign_coords(status=("spectrum", ["fresh", "aged"]))
    assert fd.deconvolve(stack, 10, 1.2).status_label.values.tolist() == ["fresh", "aged"]


def test_stack_of_one_serves_as_a_fit():
    result = fd.fit(series(1), START)
    assert fd.fitted_model(result) == fd.fitted_model(result.isel(spectrum=0))
    assert fd.fit_report(result).text.startswith("Fit of 2 bands")
    assert fd.plot_fit(result).axes
    with pytest.raises(fd.InputError, match="one band of a result"):
        fd.fitted_model(result.isel(band=1))


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_cluster_gives_the_same_numbers(tmp_path):
    def analyse(stack):
        prepared = fd.crop(despiked(stack), (1520, 1780))
        result = fd.fit(prepared, START, deconvolution=fd.Deconvolution(18, 2))
        return result.assign(shown=fd.deconvolve(prepared, 18, 2).drop_vars("status"))

    stack = xr.concat([two_bands(seed=seed) for seed in range(12)], "time")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, local_directory=tmp_path) as cluster, Client(cluster):
        lazy = analyse(stack.chunk(time=4))
        assert lazy.area.chunks is not None
        computed = lazy.compute()
    xr.testing.assert_allclose(computed, analyse(stack), rtol=1e-7, atol=1e-10)


def test_chunks_change_a_fit_by_rounding_alone():
    stack = xr.concat([two_bands(seed=seed) for seed in range(90)], "time")
    whole, chunked = (
        fd.fit(given, START, deconvolution=fd.Deconvolution(18, 2)) for given in (stack, stack.chunk(time=9))
    )
    np.testing.assert_allclose(chunked.residual, whole.residual, rtol=0, atol=1e-12)


def test_co_series_is_fitted_globally(data_dir):
    co = fd.read(data_dir / "omnic" / "co_on_mo_alumina_series.SPG")
    region = (2030, 2230)
    with collect_warnings():
        model = fd.guess_model(co[0], region, shape="mixture", baseline="linear", tolerance=0.01)
        result = fd.fit(co, model, region, shared=["position", "width", "gaussian_share"])
    assert not flagged(result.status_flags) & {"not_converged", "not_determined", "every_band_vanished"}
    assert (result.position.min(co.dims[0]) == result.position.max(co.dims[0])).all()
    assert result.residual.std() < 0.02 * result.measured.max()
    assert result.area[0].sum() > 2 * result.area[-1].sum()  # the pressure falls along the series


def test_tissue_spectra_are_narrowed_and_fitted(data_dir):
    tissue = fd.read(data_dir / "protein" / "tissue_spectra_in_rows.csv")
    model = fd.Model(
        [
            fd.Band(position, 35, 10, bounds={"position": (position - 12, position + 12)})
            for position in (1545, 1632, 1656, 1682)
        ],
        "linear",
    )
    with collect_warnings():
        narrowed = fd.deconvolve(tissue, 25, 1.6)
        result = fd.fit(tissue, model, (1520, 1720), fd.Deconvolution(25, 1.6), curves=False)
    assert narrowed.notnull().all()
    assert result.area.notnull().all()
    assert fd.has_flag(result.status_flags, "not_converged").mean() < 0.01
    assert (result.status == "ok").mean() > 0.9  # in the rest a band is missing, or the baseline runs off
    assert 1645 < result.position.sel(band=2).median() < 1665


def test_graphene_map_gives_an_image_of_the_g_band(data_dir):
    clean = despiked(fd.read(data_dir / "raman" / "graphene_map_6x6_spikes.wdf"))
    result = fd.fit(clean, fd.Model([fd.Band(1585, 15, 1e4)], "linear"), region=(1520, 1660))
    image = result.position.sel(band=0)
    assert image.sizes == {"y": 6, "x": 6}
    tallest = clean.sel(wavenumber=slice(1560, 1610)).idxmax("wavenumber")
    assert abs(image - tallest).max() < 4
    assert result.position_error.median() < image.std()  # the contrast is real


def test_bands_keep_their_places_along_a_series():
    result = fd.fit(fd.examples.melting_series(), fd.examples.amide_model(), (1590, 1720))
    assert (result.position.diff("band") < 0).all()
