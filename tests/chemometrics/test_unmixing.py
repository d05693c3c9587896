import numpy as np
import pytest
import xarray as xr
from scipy import optimize

import fourierdeconv as fd
from fourierdeconv.chemometrics.unmixing.nonnegative import nonnegative
from tests.chemometrics.cases import X, band, cosines, mixtures_and_truth, pure_spectra
from tests.diagnostics import flagged, refuses, warns

STACK, AMOUNTS, PURE = mixtures_and_truth(np.random.default_rng(0), 3)


def test_nonnegative_least_squares_agree_with_scipy():
    rng = np.random.default_rng(0)
    design, rows = rng.normal(1, 0.3, (30, 8)), rng.normal(0.5, 1, (200, 30))
    known = [optimize.nnls(design, row)[0] for row in rows]
    np.testing.assert_allclose(nonnegative(design.T @ design, rows @ design), known, atol=1e-7)


@pytest.mark.parametrize("noise", ["white", "smoothed", "shot"])
@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_components_are_counted_and_resolved(count, noise):
    stack, _, pure = mixtures_and_truth(np.random.default_rng(count), count, noise=noise)
    parts = fd.unmix(stack)
    assert parts.sizes["component"] == count
    assert cosines(parts.spectra, pure).min() > 0.95
    assert min(parts.spectra.min(), parts.amount.min()) >= 0


def test_ambiguity_tells_unique_solutions_from_others():
    spectra = np.exp(-(((X - np.array([[1200], [1400]])) / 30) ** 2))
    shares, noise = np.linspace(0, 1, 20), np.random.default_rng(0).normal(0, 1e-3, (20, len(X)))
    unique = fd.unmix(fd.spectrum(X, np.c_[1 - shares, shares] @ spectra + noise))
    assert unique.ambiguity.max() < 2
    np.testing.assert_allclose(unique.amount[:, 1], shares, atol=0.01)
    shares = 0.25 + shares / 2  # no spectrum is pure, so a third of the other could be in each
    loose = fd.unmix(fd.spectrum(X, np.c_[1 - shares, shares] @ spectra + noise))
    np.testing.assert_allclose(loose.ambiguity, 100 / np.sqrt(10), atol=2)
    assert "components_ambiguous" in flagged(loose.verdict_flags) - flagged(unique.verdict_flags)


@pytest.mark.parametrize("noise", ["white", "smoothed", "shot"])
def test_amounts_of_references_have_errors_that_hold(noise):
    stack, amounts, pure = mixtures_and_truth(np.random.default_rng(0), 3, 400, noise)
    parts = fd.unmix(stack, references=fd.spectrum(X, pure))
    assert 0.91 < (abs(parts.amount - amounts) < 1.96 * parts.amount_error).mean() < 0.98


def test_references_on_other_axes_and_a_baseline():
    fine = np.arange(1550.0, 1020, -0.5)
    references = {
        name: fd.spectrum(fine, np.interp(fine, X, row)) for name, row in zip("abc", PURE, strict=True)
    }
    one = STACK[0] + 0.3 + 1e-4 * X
    with warns("references_miss_something"):
        fd.unmix(one, references=references)
    parts = fd.unmix(one, references=references, baseline=True)
    np.testing.assert_allclose(parts.amount.sel(component=["a", "b", "c"]), AMOUNTS[0], atol=0.02)
    with refuses("reference_not_distinct", name="d"):
        fd.unmix(STACK, references=references | {"d": references["a"] + references["b"]})


def test_spikes_gaps_and_too_many_components():
    damaged = STACK.copy()
    damaged[3, 100], damaged[7, 50] = 5, np.nan
    with warns("spikes_in_mixtures", "spectra_with_gaps"):
        parts = fd.unmix(damaged)
    assert parts.sizes["component"] == 3
    assert parts.amount.isnull().any("component").values.nonzero()[0].tolist() == [7]
    with warns("count_too_high", detected=3):
        fd.unmix(STACK, 4)
    with refuses("spectra_all_alike"):
        fd.unmix(0 * STACK + STACK[0].values)


def test_a_large_lazy_map_stays_lazy_and_shows_a_rare_phase():
    rng = np.random.default_rng(0)
    pure, amounts = pure_spectra(rng, 3)[:, ::5], rng.uniform(0, 1, (110, 100, 3)) * [1, 1, 0]
    amounts[50, 51] = 0, 0, 1
    image = fd.spectrum(X[::5], amounts @ pure + rng.normal(0, 0.005, (110, 100, 60)))
    parts = fd.unmix(image.chunk(y=40))
    assert parts.amount.chunks and parts.misfit.chunks
    assert parts.amount[..., 2].values.argmax() == 50 * 100 + 51
    assert cosines(parts.spectra, pure).min() > 0.95


def test_a_component_goes_on_to_other_steps():
    shares = np.linspace(0, 1, 12)
    rows = np.c_[1 - shares, shares] @ [band(1200, 20), band(1400, 20)]
    parts = fd.unmix(fd.spectrum(X, rows + np.random.default_rng(0).normal(0, 1e-3, rows.shape)))
    narrowed = fd.deconvolve(parts.spectra.sel(component=1), 20, 1.5)
    assert narrowed.idxmax() == 1400
    with warns("recipe_starts_at_components"):
        assert [name for name, _ in fd.Recipe.of(narrowed).steps] == ["deconvolve"]
    assert float(fd.fit_trend(parts, "line", along="spectrum", of=1).slope) == pytest.approx(1 / 11, rel=0.03)


def test_measured_series(kinetics, experiments):
    assert fd.unmix(kinetics).sizes["component"] == 3
    water = fd.assign_conditions(fd.read(sorted(experiments.glob("heavy_water/D2O*"))), "D2O-H2O-{x}")
    x = water.x.values
    np.testing.assert_allclose(fd.unmix(water).amount.T, [(1 - x) ** 2, 2 * x * (1 - x), x**2], atol=0.1)


def test_the_emulsion_shows_its_phases(experiments):
    with warns("count_unclear", count=4):
        parts = fd.unmix(xr.load_dataarray(experiments / "emulsion_map.nc"))
    # The drop, its rim, specks of an additive, and what lies around them, each by its strongest band.
    np.testing.assert_allclose(parts.spectra.idxmax("wavenumber"), [1453, 1315, 1618, 1080], atol=12)
    assert parts.amount[[20, 22, 40], [15, 0, 6]].values[range(3), range(3)].argmax(axis=1).tolist() == [
        0,
        1,
        2,
    ]
    assert fd.history(parts)[-1]["notes"]["misfit"] < 0.07751  # pyMCR's


def test_spectra_that_are_no_plain_mixtures():
    assert fd.unmix(xr.concat([STACK, STACK[:2]], "spectrum")).sizes["component"] == 3
    derivatives = fd.unmix(fd.second_derivative(fd.examples.melting_series()))
    assert {"components_signed", "components_ambiguous"} <= flagged(derivatives.verdict_flags)
    for rows in (STACK - STACK.mean("spectrum"), STACK - AMOUNTS @ PURE):
        with warns("not_mixtures"):
            fd.unmix(rows)
