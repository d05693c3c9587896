import numpy as np
import pytest

import fourierdeconv as fd
from tests.oracles import amide

SPECTRA = [name for name in fd.examples.__all__ if not name.endswith("_model")]


@pytest.mark.parametrize("name", SPECTRA)
def test_every_example_says_that_it_is_synthetic(name):
    spectrum = getattr(fd.examples, name)()
    assert spectrum.name.startswith("synthetic")
    assert spectrum.notnull().all()


@pytest.mark.parametrize("name", [name for name in SPECTRA if f"{name}_model" in fd.examples.__all__])
def test_model_holds_the_true_bands(name):
    spectrum = getattr(fd.examples, name)(**({"noise": False} if name in ("raman", "pigment") else {}))
    assert fd.evaluate(spectrum, getattr(fd.examples, f"{name}_model")()).rss < 1e-20 * float(
        (spectrum**2).sum()
    )


@pytest.mark.parametrize("shape", ["lorentzian", "voigt"])
def test_amide_agrees_with_quadrature(shape):
    spectrum = fd.examples.amide(shape=shape)
    np.testing.assert_allclose(spectrum, amide(spectrum.wavenumber.values, shape == "voigt"), atol=1e-9)


def test_snr_is_the_height_over_the_noise():
    noise = [fd.examples.amide(snr=200, seed=seed) - fd.examples.amide() for seed in range(20)]
    assert float(fd.examples.amide().max()) / np.std(noise) == pytest.approx(200, rel=0.05)


def test_map_holds_its_true_positions():
    image = fd.examples.raman_map(size=5, spikes=0)
    result = fd.fit(image, fd.Model([fd.Band(1585, 15, 2e4)]))
    np.testing.assert_allclose(result.position.sel(band=0), image.true_position, atol=0.3)
