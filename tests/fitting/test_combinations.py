import io
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from tests.diagnostics import flagged, warns

X = np.arange(1550.0, 1750.0, 2)
MODEL = fd.Model([fd.Band(1640, 20, 1, name="D"), fd.Band(1656, 24, 2, name="G"), fd.Band(1690, 15, 0.5)])
CLEAN = fd.simulate(MODEL, X)
COMBINATIONS = [
    (lambda r: fd.ratio(r, "D", "G"), 0.5),
    (lambda r: fd.ratio(r, 0, 1, "height"), 0.6),
    (lambda r: fd.ratio(r, [0, 2], ["D", 1, 2]), 1.5 / 3.5),
    (lambda r: fd.ratio(r, 1, 0, "width"), 1.2),
    (lambda r: fd.total(r, [0, 1]), 3),
    (lambda r: fd.spacing(r, "D", "G"), 16),
]


def noisy(count):
    noise = 2e-4 * np.random.default_rng(0).standard_normal((count, len(X)))
    return CLEAN.expand_dims(time=np.arange(count)) + noise


@pytest.fixture(scope="module")
def fits():
    return fd.fit(noisy(1000), MODEL, curves=False)


@pytest.mark.parametrize(("combine", "true"), COMBINATIONS)
def test_errors_match_the_scatter(fits, combine, true):
    value, error, status, _ = combine(fits).data_vars.values()
    assert value.mean() == pytest.approx(true, rel=2e-3)
    assert error.mean() == pytest.approx(value.std().item(), rel=0.1)
    assert (status == "ok").all()


def test_draws_give_the_same_and_an_interval(fits):
    draws = fd.monte_carlo(noisy(1)[0], MODEL, draws=600)
    for combine, _ in COMBINATIONS:
        value, error, interval, _, _ = combine(draws).data_vars.values()
        fitted, analytic, _, _ = combine(fits.isel(time=0)).data_vars.values()
        assert value.item() == pytest.approx(fitted.item(), rel=1e-5)
        assert error.item() == pytest.approx(analytic.item(), rel=0.1)
        assert np.ptp(interval.values) == pytest.approx(2 * 1.96 * error.item(), rel=0.1)
    assert "was formed in each refit" in fd.methods_paragraph(fd.ratio(draws, 0, 1))


def test_a_tied_ratio_has_no_error_and_numbers_are_the_models():
    bands = [fd.Band(1600, 9, 1, enabled=False), *MODEL.bands]
    result = fd.fit(noisy(1)[0], fd.Model(bands, ties=[fd.Tie("area", "D", "G", ratio=0.5)]))
    found = fd.ratio(result.sel(band=[2, 1]), 1, 2)
    assert found.ratio == pytest.approx(0.5) and found.ratio_error < 1e-8


def test_lazy_maps_with_a_failed_spectrum():
    stack = noisy(4)
    stack[2] = np.nan
    lazy = fd.ratio(fd.fit(stack.chunk(time=2), MODEL, curves=False), 0, 1)
    assert lazy.ratio.chunks and lazy.ratio_error.chunks and lazy.status.chunks
    assert lazy.ratio_error.isnull().values.tolist() == [False, False, True, False]
    assert "no_points" in flagged(lazy.status_flags[2])


def test_it_is_saved_exported_and_described(tmp_path):
    stack = fd.spectrum(X, noisy(2).values, "nm")
    fd.save(fd.fit(stack, MODEL, (1560, 1740), curves=False), tmp_path / "fit.nc")
    found = fd.spacing(fd.load(tmp_path / "fit.nc"), "D", 2)
    fd.save(found, tmp_path / "spacing.nc")
    xr.testing.assert_identical(fd.load(tmp_path / "spacing.nc"), found)
    heading = io.BytesIO(fd.export(found, format="csv")).readline().decode()
    assert "spacing (nm),spacing_error (nm),status" in heading
    words = fd.methods_paragraph(found)
    assert "1560–1740 nm" in words and "The distance from D to the band at 16" in words


def test_a_denominator_near_zero_is_flagged():
    absent = fd.Band(1580, 10, 1e-3, fixed=["position", "width"], bounds={"area": (None, None)})
    result = fd.fit(noisy(1)[0], replace(MODEL, bands=(*MODEL.bands, absent)))
    with warns("denominator_near_zero"):
        assert flagged(fd.ratio(result, 0, 3).status_flags) == {"denominator_near_zero"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((0, 7), "no band 7"),
        (("2D", 1), "No band is called '2D'"),
        (([], 1), "at least one"),
        (([0, "D"], 1), "none twice"),
        (([0, 1], 2, "width"), "no width"),
        ((0, 1, "intensity"), "quantity"),
    ],
)
def test_refusals(fits, arguments, words):
    with pytest.raises(fd.InputError, match=words):
        fd.ratio(fits, *arguments)
    with pytest.raises(fd.InputError, match="result of a fit"):
        fd.ratio(CLEAN, 0, 1)
