import numpy as np
import pytest
from scipy import signal, special

import fourierdeconv as fd
from benchmarks.suggested_narrowing import Kind
from fourierdeconv.core.errors import collect_warnings
from tests.diagnostics import codes, warns
from tests.oracles import full_width, gaussian, lorentzian

X = np.arange(1000.0, 1400.0)
REGIONS = {
    "raman/graphene_spikes.txt": (2550, 2850),
    "raman/calcite.wdf": (1000, 1150),
    "raman/quartz_sharp_bands.txt": (100, 600),
    "raman/carbon_d_g.txt": (900, 1900),
    "uvvis/cary_phthalocyanine.csv": (520, 780),
    "uvvis/shimadzu_vibronic_bands.txt": (420, 620),
    "omnic/co_on_mo_alumina_series.SPG": (2030, 2230),
    "protein/tissue_spectra_in_rows.csv": (1480, 1780),
    "standards/polystyrene_renishaw_532.txt": (960, 1070),
}
FOLDERS = ("jasco", "jcamp", "omnic", "opus", "perkinelmer", "protein", "raman", "spc", "standards", "uvvis")


def read(path):
    with collect_warnings():
        return fd.read(path)


def deepest_lobe(measured, narrowed):
    dim = "wavenumber" if "wavenumber" in narrowed.dims else "wavelength"
    axis = measured[dim]
    measured = measured.where((axis >= narrowed[dim].min()) & (axis <= narrowed[dim].max()))
    height = measured.max(dim) - measured.min(dim)
    return float(((measured.min(dim) - narrowed.min(dim)) / height.where(height > 0)).max())


@pytest.mark.parametrize("folder", FOLDERS)
def test_real_spectra_get_neither_lobes_nor_warnings(data_dir, folder):
    for path in sorted((data_dir / folder).iterdir()):
        if "opd" in (s := read(path)).dims:
            continue
        for region in {None, REGIONS.get(f"{folder}/{path.name}")}:
            with collect_warnings() as warnings:
                narrowed = fd.deconvolve(s, region=region)
            assert deepest_lobe(s, narrowed) <= 0.1, (path.name, region)
            assert not {"side_lobes", "narrowing_drowns"} & {*codes(warnings)}, path.name


@pytest.mark.parametrize(
    ("name", "position"),
    [
        ("raman/graphene_spikes.txt", 2684),
        ("raman/quartz_sharp_bands.txt", 131),
        ("raman/carbon_d_g.txt", 1587),
        ("uvvis/cary_phthalocyanine.csv", 613),
        ("uvvis/shimadzu_vibronic_bands.txt", 553),
        ("standards/polystyrene_renishaw_532.txt", 1001),
    ],
)
def test_real_bands_are_narrowed(data_dir, name, position):
    s = read(data_dir / name)
    narrowed = fd.deconvolve(s, region=REGIONS[name])
    (dim,) = s.dims

    def width(y):
        peaks, found = signal.find_peaks(y, prominence=0.2 * np.ptp(y), width=0)
        return found["widths"][np.abs(narrowed[dim].values[peaks] - position).argmin()]

    measured = s.sel({dim: narrowed[dim]}).values
    # Noise on its top would make the measured band seem narrower than it is.
    assert width(signal.savgol_filter(measured, 1 + 2 * max(len(measured) // 100, 1), 2)) > 1.3 * width(
        narrowed.values
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_voigt_bands_of_either_sign_are_narrowed(sign):
    y = special.voigt_profile(X - 1200, 4, 7)
    noisy = sign * (y + np.random.default_rng(0).normal(0, y.max() / 2000, len(X)))
    narrowed = sign * fd.deconvolve(fd.spectrum(X, noisy)).values
    assert full_width(X, y) / full_width(X, narrowed) > 1.5
    assert narrowed.min() > -0.1 * y.max()


def test_amide_bands_are_narrowed_whatever_the_ends_of_the_region(data_dir):
    spectra = [read(data_dir / "protein/ovalbumin_h2o.txt"), *read(data_dir / "rasp/spectra.csv")[::6]]
    for s in spectra:
        one, other = (fd.suggest_deconvolution(s, region=ends) for ends in [(1600, 1700), (1610, 1690)])
        assert one.k >= 1.5 and one.narrowed_width <= 13
        assert other.narrowed_width == pytest.approx(one.narrowed_width, rel=0.35)


@pytest.mark.parametrize("kind", [Kind(), Kind(snr=1000), Kind((10, 15), (8, 12), 1.5)], ids=str)
def test_the_bands_of_a_contour_are_shown_and_no_others(kind):
    shown, false = kind.suggested(*kind.draw(np.random.default_rng(11), 10))
    assert shown >= 0.9 and false <= 0.1


@pytest.mark.parametrize(
    ("cause", "band", "snr", "attrs"),
    [
        ("noise", lorentzian(X, 1200, 5, 1), 10, {}),
        ("resolution", np.sinc((X - 1200) / 8) ** 2, 1e4, {"resolution": 8}),
        ("lobes", gaussian(X, 1200, 3.5, 1), 1e4, {}),
    ],
)
def test_it_says_when_nothing_narrows_and_does_not_blur(cause, band, snr, attrs):
    s = fd.spectrum(X, band / band.max() + np.random.default_rng(0).normal(0, 1 / snr, len(X)), **attrs)
    with warns("no_narrowing", cause=cause, also=["narrowing_drowns"]):
        assert fd.deconvolve(s).max() > 0.9


def test_lobes_warn_also_on_a_slope_that_hides_them_from_the_minimum():
    for slope in (0, 0.002):
        s = fd.spectrum(X, gaussian(X, 1330, 12, 12) + slope * X)
        with warns("side_lobes"):
            fd.deconvolve(s, 12, 2)


def test_the_width_suits_a_given_k():
    s = fd.spectrum(X, special.voigt_profile(X - 1200, 6, 4))
    assert fd.history(fd.deconvolve(s, k=2.5))[-1]["arguments"]["k"] == 2.5


def test_one_sharp_spectrum_in_a_long_stack_sets_the_limit():
    rows = np.tile(lorentzian(X, 1200, 30, 1), (100, 1))
    rows[37] = gaussian(X, 1200, 10, 1)
    stack = fd.spectrum(X, rows + np.random.default_rng(0).normal(0, 1e-5, rows.shape))
    assert deepest_lobe(stack, fd.deconvolve(stack)) <= 0.1
