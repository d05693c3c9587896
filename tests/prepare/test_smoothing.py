import numpy as np
import pytest
from scipy.signal import savgol_filter

import fourierdeconv as fd
from tests.contract import AlgorithmContract, X, two_bands
from tests.diagnostics import warns


class TestContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.smooth(spectrum)


class TestWhittakerContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.smooth(spectrum, "whittaker", width=7)


def test_a_given_window_is_scipy_s_filter_and_warns_when_it_blunts():
    s = two_bands()
    with warns("smoothing_blunts", points=31):
        np.testing.assert_allclose(fd.smooth(s, width=31, order=2), savgol_filter(s, 31, 2))


def test_whittaker_damps_the_same_waves_as_savitzky_golay():
    wave = fd.spectrum(X, np.cos(2 * np.pi * X / 11))
    with warns("smoothing_blunts"):
        gains = [fd.smooth(wave, m, points=21)[100:200].max() for m in ("savitzky-golay", "whittaker")]
    np.testing.assert_allclose(gains, savgol_filter(wave, 21, 4)[100:200].max(), atol=0.02)


@pytest.mark.parametrize(("method", "noise"), [("savitzky-golay", 0.03), ("whittaker", 0.003)])
def test_noise_falls_and_a_later_fit_s_errors_stay_right(method, noise):
    truth = two_bands(noise=0)
    smoothed = fd.smooth(fd.spectrum(X, np.random.default_rng(5).normal(truth, noise, (200, len(X)))), method)
    assert (smoothed - truth).std() < 0.7 * noise
    found = fd.fit(smoothed, fd.Model([fd.Band(1640, 20, 30), fd.Band(1668, 22, 20)], "linear"))
    for name, true in {"position": [1640, 1668], "width": [20, 22], "area": [30, 20]}.items():
        misses = (found[name] - np.array(true)) / found[f"{name}_error"]
        assert np.sqrt((misses**2).mean()) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("given", [{"points": 8}, {"points": 10**9}, {"width": 1e300}, {"order": 99}])
def test_bad_windows(given):
    with pytest.raises(fd.InputError):
        fd.smooth(two_bands(), **given)
