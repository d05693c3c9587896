"""One set of bands for a synthetic map."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from tests.diagnostics import flagged
from tests.oracles import lorentzian

pytestmark = pytest.mark.filterwarnings("ignore::fourierdeconv.SpectrumWarning")

X = np.linspace(1200, 1800, 300)
COMMON = lorentzian(X, 1585, 16, 75_000) + lorentzian(X, 1350, 30, 38_000) + 100


def as_map(clean, side=20):
    noise = np.random.default_rng(0).normal(0, 3, (side * side, len(X)))
    return xr.DataArray((clean + noise).reshape(side, side, -1), {"wavenumber": X}, ("y", "x", "wavenumber"))


def with_rays(image, count=40):
    rng, rows = np.random.default_rng(1), image.values.reshape(-1, len(X))
    for row, point in zip(rng.integers(len(rows), size=count), rng.integers(5, 290, size=count), strict=True):
        rows[row, point : point + 3] += 10 ** rng.uniform(2, 4.7) * np.array([1, *rng.random(2) ** 2])
    return image


@pytest.mark.parametrize("position", [1470, 1620])
def test_band_of_a_few_pixels_is_found_among_cosmic_rays(position):
    has = np.isin(np.arange(400), [17, 130, 131, 301])
    area = 20 * 3 * np.pi * 14 / 2
    image = as_map(COMMON + has[:, None] * lorentzian(X, position, 14, area))
    result = fd.decompose(with_rays(image.copy()))
    spared = (result.measured == image).all("wavenumber").values.ravel()
    np.testing.assert_allclose(result.position.median(["y", "x"]), sorted([1350, 1585, position]), atol=1)
    rare = result.isel(band=1 if position < 1585 else 2)
    np.testing.assert_allclose(rare.area.values.ravel()[has & spared], area, rtol=0.15)
    assert rare.area.values.ravel()[~has & spared].max() < 0.15 * area
    assert {"rare_band", "spikes_in_fits"} <= flagged(result.verdict_flags)


def test_band_that_moves_stays_one_band_and_a_lazy_map_stays_lazy():
    positions = 1585 + np.linspace(-14, 14, 400)
    image = as_map(lorentzian(X, positions[:, None], 16, 7500) + lorentzian(X, 1350, 30, 3800) + 100)
    result = fd.decompose(image.chunk(y=10))
    assert isinstance(result.area.data, da.Array) and result.sizes["band"] == 2
    np.testing.assert_allclose(result.position[..., 1].values.ravel(), positions, atol=0.3)


def test_backgrounds_that_cancel_in_the_mean_are_fitted():
    tilts = np.linspace(-1, 1, 400)[:, None] * (X - 1500) / 5
    result = fd.decompose(as_map(COMMON + tilts))
    np.testing.assert_allclose(result.area / [38_000, 75_000], 1, atol=0.02)


def test_sharp_band_of_every_spectrum_is_no_cosmic_ray():
    model = fd.guess_model(as_map(COMMON + lorentzian(X, 1470.3, 3, 2000), side=4))
    assert [round(band.position) for band in model.bands] == [1350, 1470, 1585]
