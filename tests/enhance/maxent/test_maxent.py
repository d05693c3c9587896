import threading

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, signal, special

import fourierdeconv as fd
from fourierdeconv.core.history import decode
from tests.contract import AlgorithmContract, two_bands
from tests.diagnostics import warns
from tests.oracles import apodized_noise, full_width, gaussian, lorentzian
from tests.prepare.spikes.spiked import despiked

X = np.arange(200.0, 1200.0)
UNEVEN = X + 40 * np.sin(np.pi * (X - 200) / 999)
# Position, width, height.
SEVEN = [
    (300, 18, 120),
    (420, 12, 200),
    (455, 20, 90),
    (640, 30, 150),
    (800, 15, 60),
    (960, 24, 180),
    (1080, 36, 100),
]
RAMP = np.linspace(20, 200, len(X))


def seven_bands(background=RAMP, x=X, blur=0.0):
    """Lorentzians, as seen through a Gaussian response of width ``blur``."""
    sigma = blur / np.sqrt(8 * np.log(2))
    return background + sum(
        h * np.pi * w / 2 * special.voigt_profile(x - p, sigma, w / 2) for p, w, h in SEVEN
    )


def counted(truth, draws=None, x=X):
    return fd.spectrum(x, np.random.default_rng(0).poisson(truth, (draws, len(x)) if draws else None))


def noisy(truth, deviation, x=X):
    return fd.spectrum(x, truth + deviation * np.random.default_rng(0).standard_normal(len(x)))


def error(values, truth):
    return float(np.sqrt(np.mean((np.asarray(values) - truth) ** 2)))


def assert_fits(result):
    count = result.sizes["wavenumber"]
    assert result.converged.all()
    np.testing.assert_allclose(result.chi2, count, atol=np.sqrt(2 * count))


class TestDenoisingContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.deconvolve_maxent(spectrum)


class TestTwoPointContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.deconvolve_maxent(spectrum, 6, shape="lorentzian", criterion="risk")


class TestClassicContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.deconvolve_maxent(spectrum, 6, "classic", noise="constant")


@pytest.mark.parametrize("method", ["two-point", "classic"])
def test_the_result_minimizes_the_papers_objective(method):
    """Against a general optimizer on a literal copy of the formulas, at the λ that was found."""
    x = X[200:260]
    truth = seven_bands(30, x)
    y = counted(truth, x=x).values
    with warns("classic_entropy_alone") if method == "classic" else np.errstate():
        result = fd.deconvolve_maxent(fd.spectrum(x, y), method=method, variance=truth)

    def objective(f):
        p = f / f.sum() if method == "classic" else np.append(f[1:], f[:-1]) / np.tile(f[1:] + f[:-1], 2)
        return p @ np.log(p) / float(result.lagrange_multiplier) + np.sum((y - f) ** 2 / truth)

    total = [{"type": "eq", "fun": lambda f: f.sum() - y.sum()}] * (method == "classic")
    best = optimize.minimize(
        objective, y, method="SLSQP", bounds=[(1, None)] * 60, constraints=total, tol=1e-10
    )
    np.testing.assert_allclose(result, best.x, rtol=2e-3)
    assert result.chi2 == pytest.approx(np.sum((y - result.values) ** 2 / truth))
    assert_fits(result)


class TestPoissonNoise:
    @pytest.mark.parametrize("noise", [None, "shot", "poisson"])
    def test_two_point_entropy_cuts_the_error(self, noise):
        truth = seven_bands()
        data = counted(truth, 32)
        result = fd.deconvolve_maxent(data, noise=noise)
        assert_fits(result)
        assert error(data, truth) / error(result, truth) >= 1.8

    @pytest.mark.parametrize("noise", [None, "poisson"])
    @pytest.mark.parametrize("background", [20, 200, RAMP], ids=["low", "high", "sloping"])
    def test_by_risk_it_rivals_savitzky_golay_at_its_best(self, background, noise):
        truth = seven_bands(background)
        data = counted(truth, 8)
        best = min(error(signal.savgol_filter(data, window, 2), truth) for window in range(5, 61, 2))
        result = fd.deconvolve_maxent(data, noise=noise, criterion="risk")
        assert result.converged.all()
        assert error(result, truth) <= 1.1 * best

    @warns(also=["entropy_does_not_narrow"])
    def test_classic_entropy_gains_less_and_keeps_the_total(self):
        truth, data = seven_bands(200), counted(seven_bands(200, blur=5), 4)
        classic, two_point = (
            fd.deconvolve_maxent(data, 5, m, noise="poisson") for m in ("classic", "two-point")
        )
        assert_fits(classic)
        assert 1.2 <= error(data, truth) / error(classic, truth) <= 1.5
        assert error(data, truth) / error(two_point, truth) >= 1.8
        np.testing.assert_allclose(classic.sum("wavenumber"), data.sum("wavenumber"), rtol=1e-3)

    def test_few_counts_with_zeros(self):
        truth = seven_bands(0) / 10 + 1
        data = counted(truth)
        assert error(fd.deconvolve_maxent(data, criterion="risk"), truth) < error(data, truth) / 2


class TestResponse:
    @pytest.mark.parametrize("x", [X, UNEVEN], ids=["even", "uneven"])
    @pytest.mark.parametrize("method", ["two-point", "classic"])
    @pytest.mark.parametrize(
        ("shape", "line", "width"), [("gaussian", gaussian, 16), ("lorentzian", lorentzian, 8)]
    )
    def test_a_blurred_band_is_restored(self, x, method, shape, line, width):
        """Gaussian widths add as squares and Lorentzian ones plainly: either way 20 goes back to 12."""
        data = noisy(0.1 + line(x, 700, 20, 20), 1e-4, x)
        result = fd.deconvolve_maxent(data, width, method, shape=shape)
        assert_fits(result)
        truth = 0.1 + line(x, 700, 12, 20)
        np.testing.assert_allclose(result, truth, atol=0.02 * truth.max())

    def test_a_response_many_points_wide(self):
        x = np.arange(0.0, 6000)
        result = fd.deconvolve_maxent(noisy(0.1 + gaussian(x, 3000, 500, 500), 1e-5, x), 400)
        assert_fits(result)
        assert full_width(x, result.values - 0.1) == pytest.approx(300, rel=0.03)

    @pytest.mark.parametrize("method", ["two-point", "classic"])
    def test_four_lines_are_resolved(self, method):
        x, positions = np.arange(900, 1100, 0.5), [985, 997, 1006, 1018]
        y = sum(gaussian(x, p, 13.6, a) for p, a in zip(positions, (5, 10, 7.5, 3), strict=True))
        result = fd.deconvolve_maxent(noisy(y, 1e-3, x), 13, method)
        assert_fits(result)
        found = fd.find_peaks(result, prominence=0.05 * float(result.max()))
        np.testing.assert_allclose(found.position, positions, atol=0.1 * np.diff(positions).min())

    @pytest.mark.parametrize("x", [X, UNEVEN], ids=["even", "uneven"])
    def test_a_measured_response_takes_away_its_shoulder(self, x):
        def seen(x, position, width):
            width = np.hypot(width, 6)
            return gaussian(x, position, width, 0.8) + gaussian(x, position + 14, width, 0.2)

        lamp = np.arange(500, 600, 0.4)
        response = fd.spectrum(lamp, 40 + 0.1 * lamp + 900 * seen(lamp, 546, 0))
        data = noisy(0.1 + 10 * seen(x, 700, 8), 1e-4, x)
        result = fd.deconvolve_maxent(data, response=response)
        assert_fits(result)
        np.testing.assert_allclose(result, 0.1 + gaussian(x, 700, 8, 10), atol=0.02)
        arguments = decode(fd.history(result)[-1]["arguments"])
        assert arguments["width"] == pytest.approx(6, abs=0.1)
        np.testing.assert_array_equal(fd.deconvolve_maxent(data, **arguments), result)

    def test_too_wide_a_response_warns_and_does_not_ring(self):
        data = noisy(0.1 + gaussian(X, 500, 10, 2) + gaussian(X, 900, 60, 60), 1e-3)
        with warns("entropy_not_converged"):
            result = fd.deconvolve_maxent(data, 25)
        assert not result.converged
        assert result.reduced_chi2 > 2
        assert len(fd.find_peaks(result, region=(700, 1100), prominence=0.05).position) == 1


class TestNoise:
    @pytest.mark.parametrize("noise", [None, "constant"])
    def test_constant_noise_is_estimated(self, noise):
        assert fd.deconvolve_maxent(noisy(seven_bands(), 3), noise=noise).noise == pytest.approx(3, rel=0.08)

    def test_shot_noise_with_a_gain_and_a_dark_offset(self):
        truth = seven_bands(20)
        result = fd.deconvolve_maxent(4 * counted(truth) + 3000)
        assert result.noise == pytest.approx(4 * np.sqrt(truth.mean()), rel=0.1)

    def test_zero_filled_noise_is_not_understated(self):
        noise = 3 * apodized_noise(
            np.random.default_rng(0), X.shape, 1, 0.25, lambda x: np.cos(2 * np.pi * x)
        )
        result = fd.deconvolve_maxent(fd.spectrum(X, seven_bands() + noise), noise="constant")
        assert result.noise == pytest.approx(noise.std(), rel=0.25)

    def test_given_variances_follow_the_axis_and_the_stack(self):
        truth = seven_bands()
        stack = counted(truth, 2)
        variance = stack.copy(data=[truth, 2 * truth])
        expected = [fd.deconvolve_maxent(stack[i], variance=(1 + i) * truth) for i in (0, 1)]
        for given in (variance, variance.T, variance[:, ::-1], variance.values):
            np.testing.assert_allclose(fd.deconvolve_maxent(stack, variance=given), expected)
        np.testing.assert_allclose(fd.deconvolve_maxent(stack.T, variance=variance).T, expected)
        np.testing.assert_allclose(
            fd.deconvolve_maxent(stack[0, ::-1], variance=truth[::-1])[::-1], expected[0]
        )
        with pytest.raises(fd.InputError, match="in memory"):
            fd.deconvolve_maxent(stack.chunk(spectrum=1), variance=variance)

    def test_a_huge_variance_gives_the_flat_spectrum(self):
        data = counted(seven_bands())
        np.testing.assert_allclose(fd.deconvolve_maxent(data, variance=1e6), float(data.mean()), rtol=1e-3)

    @pytest.mark.parametrize("width", [None, 5])
    def test_noise_free_data(self, width):
        result = fd.deconvolve_maxent(fd.spectrum(X, seven_bands(50, blur=width or 0)), width)
        assert error(result, seven_bands(50)) < 0.1


class TestBackground:
    truth = seven_bands(np.geomspace(30, 3000, len(X)))

    def gain(self, result, data, part=slice(None)):
        return error(data[:, part], self.truth[part]) / error(result[:, part], self.truth[part])

    @pytest.mark.parametrize("baseline", [None, np.geomspace(30, 3000, len(X))], ids=["estimated", "given"])
    @pytest.mark.parametrize("cure", ["subtract", "scale-variance"])
    def test_both_cures_restore_the_smoothing_where_it_is_high(self, cure, baseline):
        data = counted(self.truth, 4)
        plain = fd.deconvolve_maxent(data, noise="poisson", criterion="risk")
        cured = fd.deconvolve_maxent(
            data, noise="poisson", criterion="risk", background=cure, baseline=baseline
        )
        high = slice(750, None)
        assert self.gain(cured, data, high) > 1.3 * self.gain(plain, data, high)

    @pytest.mark.parametrize("arguments", [{}, {"width": 5}, {"width": 5, "shape": "lorentzian"}])
    @pytest.mark.parametrize("level", [0, -50])
    @warns(also=["entropy_does_not_narrow"])
    def test_data_below_zero(self, level, arguments):
        truth = level + gaussian(X, 700, 40, 4000)
        result = fd.deconvolve_maxent(noisy(truth, 3), **arguments)
        assert_fits(result)
        assert error(result[:300], level) < 1

    def test_positive_data_give_a_positive_result(self):
        x = UNEVEN
        result = fd.deconvolve_maxent(noisy(0.005 + gaussian(x, 700, 11, 10), 1e-3, x), 10)
        assert result.min() > 0


class TestSpikes:
    def test_a_spike_turns_into_a_false_band_unless_removed(self):
        data = counted(seven_bands(200))
        data[350] += 250
        with warns("spikes_left", count=1, position=550):
            careless = fd.deconvolve_maxent(data, noise="poisson")
        near = {"region": (500, 590), "prominence": 20}
        np.testing.assert_allclose(fd.find_peaks(careless, **near).position, [550], atol=1)
        assert full_width(X[320:380], (careless.values - seven_bands(200))[320:380]) > 3
        careful = fd.deconvolve_maxent(despiked(data), noise="poisson")
        assert not fd.find_peaks(careful, **near).position.size

    @warns(also=["entropy_does_not_narrow"])
    def test_real_cosmic_rays(self, data_dir):
        spectrum = fd.read(data_dir / "raman" / "labspec_time_series_spikes.txt")[0]
        with warns("spikes_left"):
            fd.deconvolve_maxent(spectrum)
        assert_fits(fd.deconvolve_maxent(despiked(spectrum), width=4))


def test_real_quartz_bands_narrow_and_stay_in_place(data_dir):
    spectrum = fd.read(data_dir / "raman" / "quartz_sharp_bands.txt")
    result = fd.deconvolve_maxent(spectrum, 4, shape="lorentzian")
    assert_fits(result)
    before, after = (s.sel(wavenumber=slice(420, 520)) for s in (spectrum, result))
    widths = [full_width(s.wavenumber.values, (s - s.min()).values) for s in (before, after)]
    assert 1 < widths[0] - widths[1] < 4  # only a pure Lorentzian would lose the whole width
    assert float(after.idxmax()) == pytest.approx(float(before.idxmax()), abs=1.5)


def test_history_replays():
    data = counted(seven_bands())
    result = fd.deconvolve_maxent(data, variance=seven_bands(), background="subtract", region=(700, 350))
    assert result.wavenumber[[0, -1]].values.tolist() == [350, 700]
    arguments = decode(fd.history(result)[-1]["arguments"])
    assert arguments["width"] is None
    xr.testing.assert_identical(fd.deconvolve_maxent(data, **arguments), result)


def test_progress_and_cancel():
    stack, seen, cancel = counted(seven_bands(), 3), [], threading.Event()
    result = fd.deconvolve_maxent(stack, progress=lambda *counts: seen.append(counts))
    assert seen == [(1, 3), (2, 3), (3, 3)]
    assert result.converged.dtype == fd.deconvolve_maxent(stack.chunk(spectrum=1)).converged.dtype == bool
    with pytest.raises(fd.Cancelled):
        fd.deconvolve_maxent(stack, progress=lambda *_: cancel.set(), cancel=cancel)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"width": -1}, "width"),
        ({"width": 200}, "too wide"),
        ({"method": "burg"}, "two-point"),
        ({"shape": "voigt"}, "lorentzian"),
        ({"criterion": "aic"}, "risk"),
        ({"noise": 0.1}, "variance"),
        ({"noise": "shot", "variance": 1}, "not both"),
        ({"variance": 0}, "greater than zero"),
        ({"variance": [1, 2]}, "301 points"),
        ({"variance": "large"}, "one number"),
        ({"variance": two_bands()[:100]}, "every point"),
        ({"baseline": 0.05}, "background="),
        ({"baseline": np.nan, "background": "subtract"}, "every point"),
        ({"response": [0, 1, 0]}, "measured spectrum"),
        ({"response": -two_bands()}, "upward line"),
        ({"response": fd.spectrum(two_bands().wavenumber, two_bands(), "nm")}, "wavelength"),
        ({"region": (1500, 1505)}, "at least 16"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(fd.InputError, match=message):
        fd.deconvolve_maxent(two_bands(), **arguments)


def test_negative_data_are_not_counts():
    with pytest.raises(fd.InputError, match="must be counts"):
        fd.deconvolve_maxent(two_bands() - 1, noise="shot")


@pytest.mark.parametrize("width", [5, 10])
@warns(also=["entropy_does_not_narrow"])
def test_spikes_left_in_do_not_flatten_the_bands(width):
    spiked = fd.examples.raman()
    with warns("spikes_left", also=["entropy_not_converged", "entropy_does_not_narrow"]):
        result = fd.deconvolve_maxent(spiked, width)
    clean = despiked(spiked)
    assert not result.converged
    assert result.sel(wavenumber=slice(530, 555)).max() > 0.7 * clean.sel(wavenumber=slice(530, 555)).max()
    assert (result - clean).std() < 1.5 * result.noise


def test_an_unchanged_curve_is_not_called_narrowed():
    s = two_bands()
    with warns("entropy_does_not_narrow"):
        assert abs(fd.deconvolve_maxent(s, 3) - s).max() < 0.03 * s.max()
    assert fd.deconvolve_maxent(s, 10, shape="lorentzian").max() > 1.3 * s.max()
