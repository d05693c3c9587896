"""Synthetic stacks, fitted as one experiment."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from tests import families
from tests.diagnostics import flagged
from tests.oracles import lorentzian

pytestmark = pytest.mark.filterwarnings("ignore::fourierdeconv.SpectrumWarning")

X, T = np.arange(1000.0, 1200), np.linspace(0, 1, 20)[:, None]
POSITIONS = np.array([1080, 1100])
AREAS = np.hstack([20 - 14 * T, 3 + 15 * T])
MODEL = fd.Model([fd.Band(1078, 12, 10), fd.Band(1102, 12, 10)])


def stack(positions=POSITIONS, widths=14, areas=AREAS, noise=0.002, seed=0):
    positions, widths, areas = np.broadcast_arrays(positions, widths, areas)
    y = lorentzian(X, positions[..., None], widths[..., None], areas[..., None]).sum(axis=1) + 0.1
    return fd.spectrum(X, y + np.random.default_rng(seed).normal(0, noise, y.shape))


def together(spectra, model=MODEL, **options):
    return fd.fit(spectra, model, shared="auto", **options)


def test_a_mixture_has_common_bands():
    result = together(stack())
    assert (result.position_variation == 0).all() and (result.width_variation == 0).all()
    np.testing.assert_allclose(result.position, np.tile([1080, 1100], (20, 1)), atol=0.03)
    np.testing.assert_allclose(result.area, AREAS, atol=0.1)
    assert flagged(result.verdict_flags) == {"sharing"}


def test_noiseless_spectra_give_the_true_values():
    result = together(stack(noise=0))
    np.testing.assert_allclose(result.area, AREAS, rtol=1e-4)
    np.testing.assert_allclose(result.width, 14, rtol=1e-4)


def test_a_shifted_axis_moves_all_bands_alike():
    shifts = np.random.default_rng(1).normal(0, 1, (20, 1))
    result = together(stack(POSITIONS + shifts))
    np.testing.assert_allclose(result.position, POSITIONS + shifts, atol=0.06)
    np.testing.assert_allclose(result.position_variation, shifts.std(), rtol=0.1)
    assert (result.width_variation == 0).all()
    assert fd.spacing(result, 0, 1).spacing.std() < 1e-3


def test_one_band_alone_may_widen():
    widths = np.hstack([14 + 0 * T, 12 + 5 * T])
    result = together(stack(widths=widths))
    np.testing.assert_allclose(result.width, widths, rtol=0.02)
    assert (result.position_variation == 0).all()


@pytest.mark.parametrize(
    "positions", [np.hstack([1060 + 60 * T, 1120 - 60 * T]), np.hstack([1030 + 70 * T, 1150 + 0 * T])]
)
def test_bands_that_cross_or_move_far_stay_one_band_each(positions):
    result = fd.decompose(stack(positions, [10, 14], [20, 12]))
    np.testing.assert_allclose(result.sortby(result.width.mean("spectrum")).position, positions, atol=0.15)


def test_a_band_that_appears_is_absent_before():
    result = fd.decompose(stack(areas=np.hstack([20 + 0 * T, 30 * np.maximum(T - 0.5, 0)])))
    assert result.found[:, 1].values.tolist() == [False] * 10 + [True] * 10
    assert (result.area[:10, 1] < 3.5 * result.area_error[:10, 1]).all() and (result.status == "ok").all()


def test_an_outlier_shows_even_outside_the_sample():
    positions, areas = np.tile([1080.0, 1130], (5000, 1)), np.full((5000, 2), 15.0)
    positions[5, 0], areas[11, 1] = 1084, 16
    result = together(stack(positions, areas=areas), fd.Model([fd.Band(1080, 14, 9), fd.Band(1130, 14, 9)]))
    assert result.position_variation[0] == 0  # the even sample skips the sixth spectrum
    np.testing.assert_allclose(result.position[:20], positions[:20], atol=0.1)
    np.testing.assert_allclose(result.area[:20], areas[:20], atol=0.15)


def test_a_spectrum_with_a_band_of_its_own_is_flagged():
    spectra = stack(areas=np.full((300, 2), 15.0))
    spectra[7] += lorentzian(X, 1160, 10, 5)
    is_unlike = fd.has_flag(together(spectra).status_flags, "unlike_the_others")
    assert np.flatnonzero(is_unlike).tolist() == [7]


def test_independent_errors_are_the_scatter_of_replicates():
    result = together(stack(areas=np.tile([20.0, 10], (400, 1))), curves=False)
    ratio = fd.ratio(result, 0, 1)
    for each, name in ((result, "area"), (result, "fraction"), (ratio, "ratio")):
        error = each[f"{name}_independent_error"].mean("spectrum")
        np.testing.assert_allclose(error, each[name].std("spectrum"), rtol=0.2)
        assert (each[f"{name}_error"] >= each[f"{name}_independent_error"]).all()


def test_errors_do_not_depend_on_the_size_of_the_stack():
    clean = fd.Model([fd.Band(1080, 16, 20, "skewed", skew=0.2), fd.Band(1110, 16, 12, "skewed", skew=0.2)])
    y = fd.simulate(clean, X).values ** 1.15 + np.random.default_rng(0).normal(0, 0.002, (300, X.size))
    errors = [float(fd.decompose(fd.spectrum(X, y[:n])).area_error.median()) for n in (19, 101, 300)]
    assert max(errors) < 1.4 * min(errors)


def test_chunks_give_the_same_numbers():
    spectra = stack(POSITIONS + 2 * T)
    lazy = together(spectra.chunk(spectrum=3))
    assert isinstance(lazy.area.data, da.Array)
    names = ["area", "area_error", "position", "position_independent_error"]
    xr.testing.assert_allclose(lazy[names].compute(), together(spectra)[names], rtol=1e-7)


def test_each_spectrum_counts_with_the_points_that_it_has():
    spectra = stack()
    spectra[3, 50:70], spectra[5], spectra[7, ::2], spectra[8, 1::2] = np.nan, np.nan, np.nan, np.nan
    for shared in ("auto", ["width"]):
        result = fd.fit(spectra, MODEL, shared=shared)
        assert np.flatnonzero(result.status != "ok").tolist() == [5]
        np.testing.assert_allclose(result.area.drop_isel(spectrum=5), np.delete(AREAS, 5, 0), atol=0.15)


@pytest.mark.parametrize(
    "options",
    [
        {"noise": 0.002},
        {"weights": np.linspace(1, 2, 200)},
        {"exclude": [(1010, 1020)]},
        {"perpendicular": True},
        {"deconvolution": fd.Deconvolution(10, 2)},
    ],
    ids=lambda options: next(iter(options)),
)
def test_options_of_a_fit_apply(options):
    result = together(stack(), **options)
    np.testing.assert_allclose(result.area, AREAS, atol=0.2)
    assert (result.area != together(stack()).area).all()


def test_huber_loss_ignores_spikes():
    spectra = stack()
    spectra[::2, 83] += 1
    np.testing.assert_allclose(together(spectra, loss="huber").area, AREAS, atol=0.15)


def test_named_parameters_override_the_data():
    result = fd.decompose(stack(widths=np.hstack([14 + 0 * T, 13 + 2 * T])), shared=["width"], count=2)
    assert np.ptp(result.width.values, axis=0).max() < 1e-9
    assert (result.position_variation > 0).all()


def test_band_of_a_difference_may_change_its_sign():
    areas = np.hstack([20 * (T - 0.3), -15 * T])
    np.testing.assert_allclose(
        fd.decompose(stack((1080, 1130), areas=areas), negative=True).area, areas, atol=0.1
    )


def test_wrong_shapes_are_no_reason_to_share_less():
    case = families.series(1, "still")
    bands = [fd.Band(*each, 0.5, "voigt") for each in zip(case.positions[0], case.widths[0], strict=True)]
    result = fd.fit(
        fd.spectrum(case.x, case.y),
        fd.Model(bands, fd.Baseline("polynomial", degree=3)),
        shared=["position", "width"],
    )
    assert not fd.has_flag(result.status_flags, "not_shared").any()


def test_a_map_keeps_a_narrow_band_that_moves_across_it():
    x, centres = np.arange(1000.0, 1300), 1040 + np.add.outer(*[np.linspace(0, 48, 30)] * 2)
    y = np.exp(-(((x - centres[..., None]) / 3) ** 2)) + np.random.default_rng(0).normal(
        0, 0.01, (30, 30, 300)
    )
    image = xr.DataArray(y, {"wavenumber": x}, ("y", "x", "wavenumber"))
    for shared in ((), "auto"):
        result = fd.fit(image, fd.Model([fd.Band(1040, 5, 5, "gaussian")]), shared=shared, curves=False)
        np.testing.assert_allclose(result.position[..., 0], centres, atol=0.2)


def test_imperfect_series_give_their_count_and_shares():
    errors = []
    for case in (families.series(seed, motion) for seed in (2000, 2001) for motion in families.MOTIONS):
        result = fd.decompose(fd.spectrum(case.x, case.y), curves=False)
        assert result.sizes["band"] == case.shares.shape[1]
        errors.append(np.abs(result.fraction.values - case.shares).mean())
    assert np.mean(errors) < 1.2


def test_shot_noise_of_a_large_map_is_no_variation():
    clean = lorentzian(X, 1080, 8, 40_000) + lorentzian(X, 1130, 14, 20_000) + 100
    counts = fd.spectrum(X, np.random.default_rng(0).poisson(clean, (3000, len(X))))
    result = together(counts, fd.Model([fd.Band(1080, 8, 4e4), fd.Band(1130, 14, 2e4)]), curves=False)
    assert (result.position_variation == 0).all() and (result.width_variation == 0).all()
    np.testing.assert_allclose(
        result.area_independent_error.mean("spectrum"), result.area.std("spectrum"), rtol=0.15
    )


def test_errors_of_common_parameters_are_their_scatter():
    model = fd.Model([fd.Band(1050, 14, 10), fd.Band(1150, 14, 10)])
    results = [together(stack((1050, 1150), noise=0.02, seed=seed)[::3], model) for seed in range(40)]
    z_scores = [((each.position[0] - [1050, 1150]) / each.position_error[0]).values for each in results]
    assert 0.8 < np.std(z_scores) < 1.2
