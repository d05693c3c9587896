import numpy as np
import pytest

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from tests.contract import AlgorithmContract
from tests.diagnostics import refuses, warns

NM = np.arange(250.0, 1000)


class TestContract(AlgorithmContract):
    def run(self, spectrum):
        return fd.correct_steps(spectrum)


def bands(noise=5e-4, seed=0):
    y = 0.1 + 0.8 * 0.5 ** ((NM - 480) / 45) ** 2 + 0.3 / (1 + ((NM - 780) / 25) ** 2)
    return fd.spectrum(NM, np.random.default_rng(seed).normal(y, noise), "nm")


def test_steps_on_flanks_are_found_and_the_longest_part_stays():
    s = bands() + 0.03 * (NM < 430) - 0.01 * (NM >= 800)
    found = fd.find_steps(s[::-1])
    assert found.position.values.tolist() == [429.5, 799.5]
    assert (abs(found.height - [-0.03, -0.01]) < 3 * found.height_error).all()
    joined = fd.correct_steps(s)
    assert abs(joined - bands()).max() < 2e-3
    assert (joined == s).sel(wavelength=slice(430, 799)).all()


def test_a_change_of_gain_is_scaled_away():
    s = bands(1e-5) * np.where(NM < 450, 1.05, 1)
    assert abs(fd.correct_steps(s, method="scale") - bands(1e-5)).max() < 3e-4
    with refuses("step_cannot_be_scaled"):
        fd.correct_steps(bands() - 0.1 + 0.05 * np.sign(NM - 300.5), method="scale")


def test_a_step_within_the_noise_is_corrected_where_it_is_named():
    stack = fd.spectrum(NM, [bands(2e-3, seed) + 6e-3 * (NM >= 900) for seed in range(30)], "nm")
    assert not fd.find_steps(stack).sizes["step"]
    assert float((stack - fd.correct_steps(stack, [899.5]))[:, -1].mean()) == pytest.approx(6e-3, abs=1.5e-3)


@pytest.mark.parametrize("width", [1, 2, 3, 6])
def test_sharp_lines_spikes_and_rounding_are_no_steps(width):
    line = 0.5 ** (2 * (NM - 600.3) / width) ** 2
    for s in (
        bands() + line,
        (bands(1e-5) + line).round(2),
        bands().clip(max=0.6),
        bands().where(NM > 450, 0),
    ):
        assert not fd.find_steps(s).sizes["step"]


def test_measured_spectra_without_steps_stay_as_they_are(data_dir):
    for path in sorted((data_dir / "uvvis").iterdir()):
        with collect_warnings():
            assert not fd.find_steps(fd.read(path)).sizes["step"], path.name


def test_a_step_becomes_no_bands():
    s = (bands() + 0.03 * (NM < 400)).sel(wavelength=slice(300, 650))
    with warns("steps_corrected", positions=(399.5,)):
        found = fd.decompose(s)
    assert found.position[found.confidence > 0.9].values == pytest.approx([480], abs=1)
    assert [entry["step"] for entry in fd.history(found)] == ["correct_steps", "decompose"]
