import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import fourierdeconv as fd
from tests.contract import X
from tests.diagnostics import flagged
from tests.oracles import AMIDE, apodized_noise, gaussian, lorentzian

TWO = fd.Model([fd.Band(1638, 24, 25), fd.Band(1670, 18, 25)])


def random_bands(rng):
    count = rng.integers(2, 7)
    widths = rng.uniform(14, 26, count)
    gaps = rng.uniform(0.6, 1.8, count - 1) * np.maximum(widths[1:], widths[:-1])
    positions = np.append(0, np.cumsum(gaps))
    return np.stack(
        [1650 + positions - positions[-1] / 2, widths, rng.uniform(0.3, 1, count) * widths], axis=1
    )


@pytest.mark.parametrize(("limit", "trials"), [(0.5, 30), (0.2, 20)], ids=["white", "zero-filled"])
def test_guess_finds_number_and_positions(limit, trials):
    rng, found = np.random.default_rng(0), 0
    for _ in range(trials):
        bands = random_bands(rng)
        clean = sum(lorentzian(X, *band) for band in bands)
        noise = apodized_noise(rng, X.shape, 1, limit)
        spectrum = fd.spectrum(X, clean + noise / noise.std() * clean.max() / 1000)
        model = fd.guess_model(spectrum)
        if len(model.bands) == len(bands):
            found += (abs(fd.fit(spectrum, model).position.values - bands[:, 0]) < 1).all()
    assert found >= 0.9 * trials


def test_guess_finds_the_seven_amide_bands():
    model = fd.guess_model(fd.examples.amide(snr=5000), region=(1590, 1720))
    np.testing.assert_allclose([band.position for band in model.bands], AMIDE[::-1, 0], atol=1)


def test_guess_other_shapes_and_signs():
    y = gaussian(X, 1600, 20, 5) + gaussian(X, 1622, 25, 3) - gaussian(X, 1700, 15, 2) + 1e-4 * X
    spectrum = fd.spectrum(X, 1e-9 * (y + np.random.default_rng(0).normal(0, 1e-3, len(X))))
    model = fd.guess_model(spectrum[::-1], shape="gaussian", baseline="linear", negative=True)
    np.testing.assert_allclose([1e9 * band.area for band in model.bands], [5, 3, -2], atol=0.1)


def test_guess_refuses_noise():
    with pytest.raises(fd.InputError, match="No bands stand out"):
        fd.guess_model(fd.spectrum(X, np.random.default_rng(0).standard_normal(len(X))))


@pytest.mark.parametrize("snr", [2000, 20000])
def test_guess_under_the_suggested_deconvolution(snr):
    spectrum = fd.examples.amide(snr=snr)
    model = fd.guess_model(spectrum, None, fd.suggest_deconvolution(spectrum))
    np.testing.assert_allclose([band.position for band in model.bands], AMIDE[::-1, 0], atol=1.5)


@pytest.mark.parametrize("deconvolution", [None, fd.Deconvolution(20, 2.2)])
@pytest.mark.filterwarnings("ignore::fourierdeconv.SpectrumWarning")
def test_bands_found_in_real_proteins_hold_still_in_a_fit(data_dir, deconvolution):
    for spectrum in fd.read(data_dir / "protein" / "lysozyme_chymotrypsinogen_rnase.csv")[::3]:
        model = fd.guess_model(spectrum, deconvolution=deconvolution)
        result = fd.fit(spectrum, model, deconvolution=deconvolution)
        assert not flagged(result.status_flags) & {"not_converged", "not_determined", "every_band_vanished"}
        moved = abs(result.position - [band.position for band in model.bands])
        assert (moved <= result.position_error / 2)[result.found].all() and result.found.sum() >= 4


def test_smoothed_noise_is_not_taken_for_bands():
    x, centres = np.arange(1000.0, 1300), np.array([1090, 1118, 1151, 1180, 1204])
    y = sum(lorentzian(x, centre, 16, 25) for centre in centres) + 0.001 * x
    for seed in range(4):
        noise = gaussian_filter1d(np.random.default_rng(seed).standard_normal(x.size), 1.1)
        model = fd.guess_model(
            fd.spectrum(x, y + 0.003 * noise / noise.std()), shape="lorentzian", baseline="linear"
        )
        np.testing.assert_allclose([band.position for band in model.bands], centres, atol=0.2)
        assert model.baseline.kind == "linear"
