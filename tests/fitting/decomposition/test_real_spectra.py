from functools import cache

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from tests.accepted import MATERIALS, POLYSTYRENE, spacing_error


@cache
def found_in(row, data_dir):
    return fd.decompose(row.spectrum(data_dir), row.region)


def quietly(function, *args, **options):
    with collect_warnings():
        return function(*args, **options)


def lower_envelope(x, y):
    corners = ConvexHull(np.c_[np.r_[x, x.min(), x.max()], np.r_[y, [y.max() + np.ptp(y)] * 2]]).vertices
    corners = sorted(corners[corners < len(x)], key=x.__getitem__)
    return np.interp(x, x[corners], y[corners])


@pytest.mark.parametrize("row", MATERIALS + POLYSTYRENE, ids=lambda row: f"{row.file}-{row.region[0]}")
def test_a_spectroscopist_would_accept_it(row, data_dir):
    result = found_in(row, data_dir)
    position, width = result.position.values, result.width.values
    offset = (
        position[result.height.values.argmax()] - row.positions[row.region[0] > 1500]
        if row in POLYSTYRENE
        else 0
    )
    assert len(position) <= row.most
    for wanted in row.positions:
        assert (abs(position - offset - wanted) < width / 4).sum() == 1
    assert ((position > row.region[0]) & (position < row.region[1])).all()
    x, y = result[result.measured.dims[0]].values, result.measured.values
    assert abs(result.baseline.values - lower_envelope(x, y)).max() < np.ptp(y) / 4


@pytest.mark.parametrize("row", MATERIALS, ids=lambda row: row.file)
def test_a_fit_of_the_model_stays_with_its_bands(row, data_dir):
    result = found_in(row, data_dir)
    again = fd.fit(row.spectrum(data_dir), result, row.region)
    assert (abs(again.position - result.position) < result.position_error / 2).all()
    assert (abs(again.area - result.area) < result.area_error / 2).all()


def test_a_band_in_a_dip_of_the_contour_is_not_sure(data_dir):
    result = quietly(fd.decompose, fd.to_energy(fd.read(data_dir / "uvvis/shimadzu_vibronic_bands.txt")))
    sure = result.position.values[result.confidence.values > 0.9]
    assert list(sure[(sure > 2.2) & (sure < 2.45)]) == pytest.approx([2.24, 2.41], abs=0.02)  # the two maxima


@pytest.mark.parametrize("trimmed", [4, 18])
def test_a_band_that_only_carries_a_maximum_is_not_sure(trimmed, data_dir):
    spectrum = fd.to_energy(fd.read(data_dir / "uvvis/shimadzu_vibronic_bands.txt"))
    result = quietly(fd.decompose, spectrum[trimmed:])
    sure = result.position.values[result.confidence.values > 0.9]
    assert ((sure > 2.2) & (sure < 2.45)).sum() == 2


def test_faint_bands_far_from_the_tall_ones_are_found_or_named_as_possible(data_dir):
    result = fd.decompose(quietly(fd.read, data_dir / "standards/polystyrene_horiba_785.txt"))
    named = np.r_[result.position, result.possible_position]
    for stretch in (2904.5, 3054.3):  # ASTM E1840
        assert abs(named - stretch).min() < 8
    assert (abs(named - 1586) < 8).sum() == 1  # a fitted band is not named again as possible


def test_a_band_that_has_gone_does_not_patch_its_neighbour(data_dir):
    series = fd.read(data_dir / "omnic/co_on_mo_alumina_series.SPG")
    result = quietly(fd.fit, series[-5:], fd.decompose(series[0], (2040, 2240), count=4), (2040, 2240))
    assert abs(result.position[:, 2] - 2160).max() < 5
    assert abs(result.area[-2:, 2]).max() < 0.1  # the spectra show no trace of it


def test_polystyrene_has_the_standard_spacings(data_dir):
    errors = [spacing_error(found_in(row, data_dir), row) for row in POLYSTYRENE]
    assert np.sqrt(np.mean(np.square(errors))) < 0.5


def test_a_weak_shoulder_is_not_explained_away(data_dir):
    assert abs(found_in(MATERIALS[-1], data_dir).position - 1740).min() < 5


def test_visible_maxima_are_reported_even_where_they_could_be_noise(data_dir):
    result = quietly(fd.decompose, fd.read(data_dir / "raman/tannic_acid.jdx"), (1550, 1760))
    for top in (1620, 1690):
        assert abs(result.position - top).min() < 5


def assert_same_confident_bands(results):
    first, *others = (each.isel(band=each.confidence.values > 0.9) for each in results)
    assert first.sizes["band"] >= 3
    for other in others:
        assert other.sizes["band"] == first.sizes["band"]
        assert (abs(other.position.values - first.position.values) < first.width.values / 4).all()


@pytest.mark.parametrize("region", [(950, 1250), (1400, 1700)])
def test_repeats_give_the_same_confident_bands(region, data_dir):
    repeats = [quietly(fd.read, data_dir / f"standards/repeat_{number}.txt") for number in range(1, 6)]
    assert_same_confident_bands([quietly(fd.decompose, each, region) for each in repeats])


@pytest.mark.parametrize("first", [0, 3, 6], ids=["lysozyme", "chymotrypsinogen", "RNase"])
def test_replicates_give_the_same_confident_bands(first, data_dir):
    proteins = fd.read(data_dir / "protein/lysozyme_chymotrypsinogen_rnase.csv")
    assert_same_confident_bands([quietly(fd.decompose, each) for each in proteins[first : first + 3]])


def test_the_laser_line_is_left_out_and_named(data_dir):
    spectrum = quietly(fd.read, data_dir / "raman/carbon_d_g.txt")
    result = fd.decompose(spectrum)
    assert "laser_line" in result.left_out_reason
    assert result.residual.sel(wavenumber=0, method="nearest").isnull()
    assert result.position.min() > 150
    assert all(abs(result.position - top).min() < 15 for top in (1340, 1587))
    np.testing.assert_allclose(fd.fit(spectrum, result).position, result.position, atol=5)


def test_mere_noise_is_left_out_and_named(data_dir):
    spectrum = fd.crop(quietly(fd.read, data_dir / "opus/double_sided_interferogram.0"), (4100, 10000))
    result = quietly(fd.decompose, spectrum)
    assert "noise" in result.left_out_reason
    assert result.residual.where(result.wavenumber > 9000).isnull().all()
    assert (result.position < 9000).all()


def test_a_dip_does_not_drag_the_baseline_down(data_dir):
    result = quietly(fd.decompose, fd.read(data_dir / "omnic/co_on_mo_alumina_series.SPG")[0], (2800, 4000))
    assert "dip" in result.left_out_reason
    assert result.baseline.min() > -0.03
