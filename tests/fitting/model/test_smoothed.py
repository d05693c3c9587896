import numpy as np
import pytest

import fourierdeconv as fd
from tests.diagnostics import warns

X = np.arange(1500.0, 1800.0)
MODEL = fd.Model([fd.Band(1640, 20, 30), fd.Band(1668, 22, 20)], "linear")


@pytest.mark.parametrize(
    ("method", "window"), [("savitzky-golay", {"points": 41}), ("whittaker", {"width": 31})]
)
def test_a_long_window_biases_no_fit(method, window):
    stack = fd.spectrum(X, np.random.default_rng(0).normal(fd.simulate(MODEL, X), 0.005, (200, len(X))))
    with pytest.warns(fd.SpectrumWarning):
        smoothed = fd.crop(fd.smooth(stack, method, order=2, **window), (1540, 1760))
    found = fd.fit(smoothed, MODEL, curves=False)
    for name, true in {"position": [1640, 1668], "width": [20, 22], "area": [30, 20]}.items():
        misses = (found[name] - np.array(true)) / found[f"{name}_error"]
        assert abs(misses.mean("spectrum")).max() < 0.25
        assert np.sqrt((misses**2).mean()) == pytest.approx(1, abs=0.2)
    assert "model was smoothed" in fd.methods_paragraph(found)
    assert fd.fit(smoothed[0], MODEL, instrument=False).width[0] > 21


@pytest.mark.parametrize(
    "later",
    [
        lambda s: fd.calibrate(s, [(1500, 3000), (1800, 3600)], degree=1),
        lambda s: fd.to_wavenumber(fd.to_wavelength(s, laser=532), laser=532),
        lambda s: fd.resample(fd.correct_atr(s, 1650), 2),
        lambda s: s[::3],
    ],
)
def test_later_steps_do_not_hide_a_smoothing(later):
    with warns("smoothing_blunts"):
        s = later(fd.smooth(fd.simulate(MODEL, X, snr=500, seed=0), points=41, order=2))
    scale = round(float(s.wavenumber.mean()) / 1650)
    model = fd.Model(
        [fd.Band(scale * b.position, scale * b.width, scale * b.area) for b in MODEL.bands], "linear"
    )
    np.testing.assert_allclose(fd.fit(s, model).width / scale, [20, 22], atol=0.3)


def test_a_smoothing_that_the_axis_has_made_uneven_is_named():
    nm = np.arange(300.0, 700)
    with warns("smoothing_not_modelled", also=...):
        s = fd.to_energy(fd.smooth(fd.spectrum(nm, 0.5 ** ((nm - 500) / 30) ** 2, "nm"), points=41))
        fd.fit(s, fd.Model([fd.Band(2.48, 0.3, 0.3, "gaussian")]))


@pytest.mark.parametrize("method", ["savitzky-golay", "whittaker"])
def test_smoothed_noise_gives_no_sure_bands(method):
    x = np.arange(1000.0, 1800)
    s = fd.spectrum(x, np.random.default_rng(5).normal(0.5 ** ((x - 1400) / 50) ** 2, 1 / 30))
    found = fd.decompose(fd.smooth(s, method))
    assert found.position[found.confidence > 0.9].values == pytest.approx([1400], abs=5)
