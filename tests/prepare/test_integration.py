import dask
import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad

import fourierdeconv as fd
from fourierdeconv.prepare.integration import INTEGRAL_QUANTITIES
from tests.contract import refuse_to_compute
from tests.diagnostics import warns
from tests.oracles import lorentzian

X = np.arange(1550.0, 1751)
BAND = np.exp(-4 * np.log(2) * ((X - 1650.3) / 20) ** 2)


@pytest.mark.parametrize("x", [X, X[::-1], 1e7 / np.linspace(5700, 6500, 400)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_band_on_a_slope_agrees_with_quadrature(x, sign):
    def band(x):
        return sign * lorentzian(x, 1650.3, 20, 30)

    limits = (1600.4, 1710.7)
    found = fd.integrate(fd.spectrum(x, band(x) + 0.01 * x), limits[::-1])
    chord = np.polynomial.Polynomial.fit(limits, band(np.array(limits)), 1)
    assert found.area == pytest.approx(quad(lambda x: band(x) - chord(x), *limits)[0], rel=2e-4)
    assert found.height == pytest.approx(band(1650.3) - chord(1650.3), rel=0.01)
    assert found.position == pytest.approx(1650.3, abs=0.02)
    from_zero = fd.integrate(fd.spectrum(x, band(x)), limits, "none")
    assert from_zero.area == pytest.approx(quad(band, *limits)[0], rel=2e-4)


@pytest.mark.parametrize("counts", [False, True])
def test_errors_match_the_scatter(counts):
    random, shape = np.random.default_rng(0), (1000, len(X))
    draws = random.poisson(50 + 2000 * BAND, shape) if counts else random.normal(BAND, 0.01, shape)
    found = fd.integrate(fd.spectrum(X, draws), (1600, 1700), end_width=10 * counts)
    for name in INTEGRAL_QUANTITIES:
        stated = np.sqrt((found[f"{name}_error"] ** 2).mean().item())
        assert stated == pytest.approx(found[name].std().item(), rel=0.1)


def test_the_error_of_the_line_counts():
    """The two end points each weigh half the range, and the 99 between them one step."""
    found = fd.integrate(fd.spectrum(X, BAND), (1600, 1700), noise=0.01)
    assert found.area_error == pytest.approx(0.01 * np.sqrt(99 + 2 * 49.5**2), rel=1e-3)


def test_noise_alone_has_an_area_but_no_position():
    found = fd.integrate(fd.spectrum(X, np.random.default_rng(0).normal(size=len(X))), (1600, 1700))
    assert abs(found.area) < 4 * found.area_error
    assert found.position.isnull() and "No band" in found.status.item()


def test_a_map_stays_lazy_and_survives_a_blank_pixel(tmp_path):
    cube = fd.spectrum(X, np.array([[1, 2], [np.nan, 4]])[..., None] * BAND).transpose("y", "wavenumber", "x")
    with warns("spectra_failed", count=1, total=4):
        found = fd.integrate(cube, (1600, 1700))
    np.testing.assert_allclose(found.area / 21.2893, [[1, 2], [np.nan, 4]], rtol=1e-4)
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = fd.integrate(cube[:1].chunk(x=1), (1600, 1700))
    xr.testing.assert_allclose(lazy.area, found.area[:1])
    fd.save(found, tmp_path / "found.nc")
    xr.testing.assert_equal(fd.load(tmp_path / "found.nc"), found)
    assert fd.export(found, format="csv").decode().startswith("y,x,area (cm-1),area_error (cm-1)")
    assert "Median error" in fd.html_report(found)


def test_what_the_range_lacks_is_said():
    s = fd.spectrum(X, BAND)
    with warns("integral_cut_short", span=(1600, 1750)):
        fd.integrate(s, (1600, 1900))
    with warns("axis_gaps", gaps=((1644, 1656),)):
        fd.integrate(s[abs(X - 1650) > 5], (1600, 1700))
    assert "bridged" in fd.integrate(s.where(X != 1650), (1600, 1700)).status.item()
    with pytest.raises(fd.InputError, match="end of the range"):
        fd.integrate(s.where(X > 1610), (1600, 1700))


@pytest.mark.parametrize(("width", "most"), [(1.5, 1.1), (2.5, 1.1), (4, 1.15), (6, 1.1)])
def test_sharp_lines_are_not_taken_for_noise(width, most):
    x = np.arange(1000.0, 1800)
    y = sum(0.5 ** (2 * (x - top) / width) ** 2 for top in (1250.3, 1330, 1400.2, 1480, 1560))
    stack = fd.spectrum(x, np.random.default_rng(0).normal(y, 1e-3, (20, len(x))))
    found, true = (fd.integrate(stack, (1385, 1415), noise=noise).area_error for noise in (None, 1e-3))
    assert 0.9 < (found / true).median() < most
