from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from tests.diagnostics import warns
from tests.oracles import lorentzian

X = np.arange(1550.0, 1750.0)
MODEL = fd.Model([fd.Band(1640, 20, 20), fd.Band(1665, 20, 10)])
CLEAN = fd.simulate(MODEL, X).values
RATE = 0.3 + lorentzian(X, 1650, 20, 250)
COUNTED = fd.Model([fd.Band(1648, 25, 200)])


def spoilt(count):
    rows = CLEAN + 0.005 * np.random.default_rng(0).standard_normal((count, len(X)))
    with_outliers = rows.copy()
    with_outliers[:, [95, 120]] += [1.0, -0.7]
    return fd.spectrum(X, rows), fd.spectrum(X, with_outliers)


def counts(count):
    return fd.spectrum(X, np.random.default_rng(0).poisson(RATE, (count, len(X))).astype(float))


def test_huber_minimizes_the_loss_of_that_name():
    s = spoilt(1)[1][0]
    found = optimize.least_squares(
        lambda p: lorentzian(X, *p[:3]) + lorentzian(X, *p[3:6]) + p[6] - s.values,
        [1640, 20, 20, 1665, 20, 10, 0],
        loss="huber",
        f_scale=1.345 * 0.005,
        x_scale="jac",
        ftol=1e-13,
    )
    result = fd.fit(s, MODEL, loss="huber", noise=0.005)
    np.testing.assert_allclose(result.area, found.x[[2, 5]], rtol=1e-5)
    assert result.rss.item() == pytest.approx(2 * found.cost) and "Huber" in fd.methods_paragraph(result)


def test_the_errors_of_huber_fits_match_their_scatter():
    with collect_warnings():
        result = fd.fit(spoilt(400)[1], MODEL, loss="huber", curves=False)
    np.testing.assert_allclose(result.area.mean("spectrum"), [20, 10], rtol=0.005)
    for name in ("area", "position", "width"):
        np.testing.assert_allclose(
            result[f"{name}_error"].mean("spectrum"), result[name].std("spectrum"), rtol=0.1
        )


@pytest.mark.parametrize(
    "fit",
    [
        lambda s, **loss: fd.fit(s, MODEL, **loss),
        lambda s, **loss: fd.fit(s, MODEL, (1590, 1720), fd.Deconvolution(15, 1.5), **loss),
        lambda s, **loss: fd.fit(s, replace(MODEL, shape_doubt=0.005), **loss),
        lambda s, **loss: fd.multistart(s, MODEL, starts=4, **loss),
        lambda s, **loss: fd.fit(s.expand_dims(time=2), MODEL, shared=["width"], **loss).isel(time=0),
    ],
    ids=["plain", "deconvolved", "discrepancy", "multistart", "global"],
)
def test_two_outliers_move_no_area(fit):
    clean, with_outliers = (each[0] for each in spoilt(1))
    with collect_warnings():
        expected, found = fit(clean), fit(with_outliers, loss="huber")
    np.testing.assert_allclose(found.area, expected.area, rtol=0.04)
    np.testing.assert_allclose(found.area_error, expected.area_error, rtol=0.5)
    assert abs(found.residual).max() > 0.2


def test_poisson_maximizes_the_likelihood():
    s = counts(1)[0]

    def cost(p):
        rate = lorentzian(X, *p[:3]) + p[3]
        return (rate - s.values * np.log(rate)).sum()

    found = optimize.minimize(cost, [1650, 20, 250, 0.3], method="Nelder-Mead", tol=1e-9)
    result = fd.fit(s, COUNTED, loss="poisson")
    assert [result.width.item(), result.area.item()] == pytest.approx(found.x[1:3], rel=1e-4)
    assert "Poisson likelihood" in fd.methods_paragraph(result)


def test_few_counts_give_unbiased_values_and_true_errors():
    with collect_warnings():
        result = fd.fit(counts(1000), COUNTED, loss="poisson", curves=False)
    for name, true in {"position": 1650, "width": 20, "area": 250, "baseline_coefficient": 0.3}.items():
        assert result[name].mean() == pytest.approx(true, rel=0.02)
        assert result[f"{name}_error"].mean() == pytest.approx(result[name].std().item(), rel=0.1)
    assert result.reduced_chi_square.mean() == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize("loss", ["squares", "poisson"])
def test_model_discrepancy_does_not_shrink_a_band_of_few_counts(loss):
    rows = np.random.default_rng(0).poisson(0.2 + lorentzian(X, 1650, 20, 120), (60, len(X)))
    model = replace(COUNTED, shape_doubt=0.005)
    with collect_warnings():
        fits = [fd.fit(fd.spectrum(X, row), model, loss=loss) for row in rows.astype(float)]
    areas, errors = np.array([(each.area.item(), each.area_error.item()) for each in fits]).T
    assert areas.mean() == pytest.approx(120, rel=0.06)  # three standard errors
    assert (abs(areas - 120) < 1.96 * errors).mean() > 0.85


@pytest.mark.parametrize("loss", ["huber", "poisson"])
def test_draws_and_scans(loss):
    s, model = (spoilt(1)[1][0], MODEL) if loss == "huber" else (counts(1)[0], COUNTED)
    with collect_warnings():
        draws = fd.monte_carlo(s, model, draws=400, loss=loss)
        scan = fd.scan_deconvolution(s, model, widths=[10], ks=[1], loss=loss)
    np.testing.assert_allclose(draws.area_error, draws.area_analytic_error, rtol=0.12)
    assert (abs(scan.area - draws.area_fitted) < 3 * scan.area_error).all()


def test_what_is_not_counts_is_refused():
    with pytest.raises(fd.InputError, match="negative"):
        fd.fit(counts(1)[0] - 0.3, COUNTED, loss="poisson")
    with pytest.raises(fd.InputError, match="Leave out weights"):
        fd.fit(counts(1)[0], COUNTED, loss="poisson", weights=np.ones(len(X)))
    with pytest.raises(fd.InputError, match="huber"):
        fd.fit(counts(1)[0], COUNTED, loss="cauchy")


def test_huber_holds_on_sparse_counts():
    x = np.arange(1000.0, 1800)
    counts = fd.spectrum(
        x, np.random.default_rng(3).poisson(5 / (1 + ((x - 1400) / 10) ** 2) + 0.05, (40, 800))
    )
    with warns(also=...):
        fits = [fd.fit(s, fd.Model([fd.Band(1400, 20, 157)], "constant"), loss="huber") for s in counts]
    assert np.mean([abs(r.area.item() - 50 * np.pi) < 1.96 * r.area_error.item() for r in fits]) >= 0.85
