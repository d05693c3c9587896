"""Fixed and tied heights, and Voigt widths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special

import fourierdeconv as fd
from fourierdeconv.core.instrument import Instrument
from fourierdeconv.fitting.model.curves import make_curves
from fourierdeconv.fitting.model.editing import edited
from fourierdeconv.fitting.model.layout import Layout
from tests.diagnostics import warns

X = np.arange(1550.0, 1750.0)
SIGMA = 1 / np.sqrt(8 * np.log(2))


def voigt(position, height, lorentzian, gaussian):
    def profile(x):
        return special.voigt_profile(x, gaussian * SIGMA, lorentzian / 2)

    return height * profile(X - position) / profile(0)


def pair(x, first, second, height, lorentzian, gaussian):
    """Heights as 2 to 1, Gaussian widths as 1 to 1.5, and the second Lorentzian width at 6."""
    return voigt(first, height, lorentzian, gaussian) + voigt(second, height / 2, 6, 1.5 * gaussian)


DATA = fd.spectrum(X, pair(X, 1630, 1660, 1, 10, 8) + 4e-3 * np.random.default_rng(0).standard_normal(len(X)))
MODEL = fd.Model(
    [
        fd.Band(1628, 19, 15, "voigt"),
        fd.Band(1662, 14, 5, "voigt", lorentzian_width=6, fixed=["lorentzian_width"]),
    ],
    None,
    [fd.Tie("height", 1, 0, ratio=0.5), fd.Tie("gaussian_width", 1, 0, ratio=1.5)],
)


def test_values_and_errors_are_those_of_an_independent_fit():
    values, covariance = optimize.curve_fit(pair, X, DATA.values, [1630, 1660, 1, 10, 8])
    errors = np.sqrt(np.diag(covariance))
    result = fd.fit(DATA, MODEL, noise="white")
    for place, name in enumerate(["height", "lorentzian_width", "gaussian_width"], 2):
        assert result[name][0] == pytest.approx(values[place], rel=1e-5)
        assert result[f"{name}_error"][0] == pytest.approx(errors[place], rel=0.01)
    assert result.lorentzian_width[1] == pytest.approx(6) and result.lorentzian_width_error[1] == 0
    assert result.gaussian_width_error[1] == pytest.approx(1.5 * errors[4], rel=0.01)
    assert "6 (fixed)" in fd.fit_report(result).text and "height of band 0" in result.parameter
    np.testing.assert_allclose(fd.simulate(result, X), result.curve, atol=1e-8)
    draws = fd.monte_carlo(DATA, result, draws=500)
    for name in ("area", "width", "fraction", "gaussian_share"):
        np.testing.assert_allclose(draws[f"{name}_error"], draws[f"{name}_analytic_error"], rtol=0.1)


@pytest.mark.parametrize("instrument", [None, Instrument(0.1, "happ-genzel")])
def test_derivatives_agree_with_differences(instrument):
    others = [fd.Band(1700, 12, 3, shape, fixed=["height"]) for shape in ("gaussian", "mixture")]
    layout = Layout(replace(MODEL, bands=(*MODEL.bands, *others)), X)
    curves, values = make_curves(layout, X, instrument), layout.values * np.where(layout.kind, 1.1, 1)
    nudges = 1e-5 * np.eye(layout.size)
    differences = (curves.rows(values + nudges)[:, -1] - curves.rows(values - nudges)[:, -1]) / 2e-5
    np.testing.assert_allclose(curves.rows(values[None])[0, :-1], differences, atol=1e-7)


@pytest.mark.parametrize(
    "fit",
    [
        lambda: fd.fit(DATA, replace(MODEL, shape_doubt=0.005, baseline=fd.Baseline("smooth"))),
        lambda: fd.fit(DATA, MODEL, deconvolution=fd.Deconvolution(6, 1.5)),
        lambda: fd.multistart(DATA, MODEL, starts=8),
        lambda: fd.fit(DATA.expand_dims(time=3), MODEL, shared=["gaussian_width"]).isel(time=1),
    ],
    ids=["discrepancy", "deconvolved", "multistart", "global"],
)
def test_every_kind_of_fit_keeps_them(fit):
    result = fit()
    assert result.height[1] == pytest.approx(result.height[0] / 2)
    assert result.gaussian_width[1] == pytest.approx(1.5 * result.gaussian_width[0])
    assert result.lorentzian_width[1] == pytest.approx(6)
    for name, true in {"height": 1, "gaussian_width": 8, "lorentzian_width": 10}.items():
        assert abs(result[name][0] - true) < 3 * result[f"{name}_error"][0] < 0.2 * true


@pytest.mark.parametrize("shape", fd.SHAPES)
def test_a_fixed_height_stays_while_the_area_follows_the_width(shape):
    true = fd.Band(1650, 20, shape=shape, height=2)
    start = fd.Band(1648, 12, shape=shape, height=2, fixed=["height"])
    result = fd.fit(fd.simulate(fd.Model([true]), X, snr=1000), fd.Model([start]))
    assert result.height.item() == pytest.approx(2, rel=1e-12) and result.height_error == 0
    assert abs(result.area.item() - true.area) < 3 * result.area_error.item() < 0.01 * true.area


def test_the_full_width_keeps_its_bounds():
    band = fd.Band(
        1630, 12, 15, "voigt", gaussian_width=8, fixed=["gaussian_width"], bounds={"width": (9, 13)}
    )
    with warns("parameter_at_bound", also=...):
        result = fd.fit(fd.spectrum(X, voigt(1630, 1, 10, 8)), fd.Model([band]))
    assert [result.width.item(), result.gaussian_width.item()] == pytest.approx([13, 8])


def test_editing():
    model = edited(fd.Model([fd.Band(1630, 20, 15, "voigt"), fd.Band(1660, 14, 5, "voigt")]), 0, "name", "a")
    model = edited(edited(model, 0, "value", 5, "gaussian_width"), 0, "fixed", True, "gaussian_width")
    model = edited(edited(model, 0, "value", 2, "height"), 0, "fixed", True, "height")
    band = edited(model, 0, "value", 30, "width").bands[0]
    assert [band.width, band.gaussian_width, band.height] == pytest.approx([30, 5, 2])
    tied = edited(model, 1, "to", 0, "height")
    assert tied.ties[0].ratio == pytest.approx(model.bands[1].height / 2, rel=0.01)
    assert edited(tied, 0, "shape", "gaussian").bands[0].fixed == ("height",)
    for change, words in [
        ((0, "fixed", True, "area"), "height fixed or tied, so its area"),
        ((1, "to", 0, "width"), "gaussian_width fixed or tied, so its width"),
        ((1, "value", 1, "area"), "height of band 1 is tied"),
        ((0, "low", 1, "height"), "not bounded"),
    ]:
        with pytest.raises(fd.InputError, match=words):
            edited(tied, *change)
