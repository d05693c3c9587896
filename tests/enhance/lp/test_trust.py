import threading
from itertools import combinations

import numpy as np
import pytest
import xarray as xr
from threadpoolctl import ThreadpoolController

import fourierdeconv as fd
from tests.diagnostics import warns
from tests.enhance.lp.cases import NARROW, ONE, PAIR, lorentzians, noisy, quietly
from tests.oracles import AMIDE, gaussian


def trusted(peaks):
    return peaks.position.values[peaks.trusted.values]


@pytest.mark.parametrize(("snr", "width"), [(30, 20), (1000, 20), (1000, 25)])
@warns(also=["side_lobes"])
def test_one_band_gives_no_false_trusted_peaks(snr, width):
    found = [trusted(fd.find_lp_peaks(lorentzians(ONE, snr, seed), width, 5, draws=10)) for seed in range(20)]
    assert np.mean([np.any(np.abs(each - 1650) > 2) for each in found]) <= 0.05
    assert np.mean([np.any(np.abs(each - 1650) <= 2) for each in found]) >= 0.9


def test_a_gaussian_band_is_not_split_into_trusted_peaks():
    draws = [noisy(NARROW, gaussian(NARROW, 1650, 20, 1), 100, seed) for seed in range(20)]
    with quietly():
        found = [trusted(fd.find_lp_peaks(s, 20, 5, draws=10)) for s in draws]
    assert np.mean([np.any(np.abs(each - 1650) > 2) for each in found]) <= 0.05


def test_pure_noise_gives_no_trusted_peaks():
    draws = np.random.default_rng(0).standard_normal((40, len(NARROW)))
    with quietly():
        found = [fd.find_lp_peaks(fd.spectrum(NARROW, y), 20, 5, draws=5).trusted.any() for y in draws]
    assert np.mean(found) <= 0.05


def test_a_noisy_stretch_gives_no_trusted_peaks():
    loud = np.where(NARROW > 1730, 6, 1)
    clean = lorentzians(ONE)
    draws = [clean + (lorentzians(ONE, 1000, seed) - clean) * loud for seed in range(20)]
    found = [trusted(fd.find_lp_peaks(s, 20, 5, draws=10)) for s in draws]
    assert np.mean([np.any(np.abs(each - 1650) > 2) for each in found]) <= 0.05


@warns(also=["side_lobes"])
def test_position_spread_matches_the_scatter_between_measurements():
    results = [fd.find_lp_peaks(lorentzians(PAIR, 500, seed), 20, 5, draws=10) for seed in range(16)]
    scatter = np.std([trusted(each) for each in results], axis=0, ddof=1).mean()
    spread = np.mean([each.position_spread[each.trusted] for each in results])
    assert 0.6 < spread / scatter < 2


@warns(also=["side_lobes"])
def test_amide_bands_become_a_model_that_fits():
    s = lorentzians(AMIDE, 1e5)
    peaks = fd.find_lp_peaks(s, 20, 5)
    assert peaks.side_lobe.sum() > 4
    assert np.mean((peaks.lower <= peaks.narrowed) & (peaks.narrowed <= peaks.upper)) > 0.8
    model = fd.model_from_lp_peaks(peaks)
    starts = np.array([(band.position, band.width, band.area) for band in model.bands])[::-1]
    np.testing.assert_allclose(starts[:, 0], AMIDE[:, 0], atol=0.6)
    np.testing.assert_allclose(starts[:, 1:], AMIDE[:, 1:], rtol=0.2)
    np.testing.assert_allclose(fd.fit(s, model).area[::-1], AMIDE[:, 2], rtol=0.02)


def test_a_gaussian_part_gives_voigt_bands():
    peaks = fd.find_lp_peaks(noisy(NARROW, gaussian(NARROW, 1650, 20, 3), 1e4), draws=10)
    (band,) = fd.model_from_lp_peaks(peaks).bands
    assert (band.width, band.area, band.gaussian_share) == pytest.approx((20, 3, 1), rel=0.03)


@pytest.mark.parametrize(("first", "expected"), [(0, [1657, 1673]), (3, [1635, 1651])])
def test_protein_replicates_agree(data_dir, first, expected):
    """``expected`` are the strongest maxima of plain Fourier deconvolution."""
    stack = fd.read(data_dir / "protein" / "lysozyme_chymotrypsinogen_rnase.csv")
    results = [fd.find_lp_peaks(stack.isel(spectrum=first + each)) for each in range(3)]
    for peaks in results:
        assert np.abs(trusted(peaks)[:, None] - expected).min(axis=0).max() <= 2
    for one, other in combinations(results, 2):
        distances = np.abs(trusted(one)[:, None] - trusted(other))
        assert not np.any((distances > 2) & (distances < 8))


def test_seed_progress_and_cancel():
    s, reports, cancel = lorentzians(PAIR, 200), [], threading.Event()
    first = fd.find_lp_peaks(s, 20, 5, draws=6, seed=1, progress=lambda *report: reports.append(report))
    assert reports[-1] == (6, 6)
    xr.testing.assert_identical(fd.find_lp_peaks(s, 20, 5, draws=6, seed=1), first)
    assert not fd.find_lp_peaks(s, 20, 5, draws=6, seed=2).upper.equals(first.upper)
    cancel.set()
    for function in (fd.find_lp_peaks, fd.map_lp_stability):
        with pytest.raises(fd.Cancelled):
            function(s, 20, 5, cancel=cancel)


@pytest.mark.parametrize("function", [fd.diagnose_lp, fd.map_lp_stability])
def test_diagnostics_refuse_a_stack(function):
    s = lorentzians(ONE, 1000)
    with pytest.raises(fd.InputError, match="one spectrum"):
        function(xr.concat([s, s], "spectrum"), 20, 5)


@pytest.mark.parametrize("function", [fd.find_lp_peaks, fd.diagnose_lp, fd.map_lp_stability])
def test_zeros_are_not_refused(function):
    s = lorentzians(ONE, 1000)
    with warns("prediction_of_noise"):
        result = function(0 * s, 20, 5)
    assert not result["trusted" if function is fd.find_lp_peaks else "stable"].any()


@pytest.mark.filterwarnings("ignore:The result swings")  # the narrow outer bands are over-deconvolved
def test_diagnostics_hold_the_bands_as_roots():
    s = lorentzians([(1630, 24, 2), (1660, 17, 1)], 1e5)
    report = fd.diagnose_lp(s, 20, 5)
    bands = report.isel(root=report.is_band & (report.amplitude > 0.01))
    np.testing.assert_allclose(bands.position, [1630, 1660], atol=0.02)
    np.testing.assert_allclose(bands.width, [24, 17], rtol=0.005)
    np.testing.assert_allclose(bands.amplitude, [2, 1], rtol=0.01)
    assert list(bands.modulus > 1) == [False, True]
    assert report.stable and not report.unstable.any()
    assert report.singular_value[1] > 10 * report.singular_value[3]
    assert (report.residual.diff("tried_regularization") >= -1e-12).all()
    np.testing.assert_array_equal(report.narrowed, fd.deconvolve_lp(s, 20, 5))
    fourier = fd.deconvolve(s, 20, float(report.fourier_k))
    np.testing.assert_allclose(report.fourier, fourier, atol=0.01 * float(fourier.max()))


def test_map_shows_that_noisy_cutoffs_are_unsteady():
    s = lorentzians(PAIR, 1000)
    grid = fd.map_lp_stability(s, 20, 5)
    assert grid.change.where(grid.predictor_length > grid.cutoff).isnull().all()
    assert grid.change.isel(cutoff=-1).mean() > 2 * grid.change.isel(cutoff=3).mean()
    cell = grid.isel(predictor_length=2, cutoff=4)
    lengths = {name: float(cell[name]) for name in grid.dims}
    assert float(fd.deconvolve_lp(s, 20, 5, **lengths).narrowing) == pytest.approx(float(cell.narrowing))


@pytest.mark.parametrize("run", [fd.deconvolve_lp, fd.diagnose_lp, fd.find_lp_peaks, fd.map_lp_stability])
def test_blas_stays_on_one_thread(run, monkeypatch):
    libraries, seen = ThreadpoolController().select(user_api="blas"), set()

    def watched(solve):
        def call(*arguments, **options):
            seen.update(each["num_threads"] for each in libraries.info())
            return solve(*arguments, **options)

        return call

    for name in ("svd", "lstsq", "solve", "eigvals", "eigh", "pinv"):
        monkeypatch.setattr(np.linalg, name, watched(getattr(np.linalg, name)))
    with libraries.limit(limits=2):
        run(lorentzians(ONE, 1000))
    assert seen == {1}
