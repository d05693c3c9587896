from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import fourierdeconv as fd
from fourierdeconv.core.errors import FileFormatError, collect_warnings
from fourierdeconv.core.grid import find_gaps
from fourierdeconv.core.spectra import spectral_dim
from tests.contract import X, two_bands
from tests.diagnostics import warns
from tests.steps_done import SCAN

MICRONS = fd.spectrum(X / 250, two_bands(), "um")


@pytest.mark.parametrize(("unit", "position"), [("micron", 5), ("μm", 5), ("Å", 5e4), ("m", 5e-6)])
def test_conversions_read_the_unit_of_the_axis(unit, position):
    s = fd.spectrum([1, 2], [1, 2], "nm").assign_coords(
        wavelength=("wavelength", [position, 2 * position], {"units": unit})
    )
    np.testing.assert_allclose(fd.to_wavenumber(s).wavenumber, [1000, 2000])
    np.testing.assert_allclose(fd.to_wavelength(s).wavelength, [5000, 10000])


def test_regions_widths_and_results_are_in_the_unit_of_the_axis():
    cropped = fd.crop(MICRONS, (6.4, 6.8))
    assert (cropped.size, cropped.wavelength.units) == (101, "µm")
    assert "6.4–6.8 µm" in fd.methods_paragraph(fd.to_wavenumber(cropped))
    np.testing.assert_allclose(fd.deconvolve(MICRONS, 0.06, 2), fd.deconvolve(two_bands(), 15, 2), atol=1e-6)
    assert fd.find_peaks(MICRONS).position.units == "µm"
    assert fd.to_spectrum(fd.to_interferogram(MICRONS)).wavelength.units == "µm"


def test_a_second_spectrum_is_brought_to_the_unit_of_the_first():
    in_nm = fd.to_wavelength(MICRONS)
    left = fd.subtract_solvent(in_nm, MICRONS, 1)
    np.testing.assert_allclose(left, 0, atol=1e-9)
    np.testing.assert_allclose(fd.Recipe.of(left).apply(in_nm), 0, atol=1e-9)
    np.testing.assert_allclose(fd.resample(MICRONS, onto=in_nm), MICRONS)


def test_a_unit_that_contradicts_the_dimension_is_not_passed_over():
    s = two_bands().assign_coords(wavenumber=("wavenumber", X, {"units": "nm"}))
    with warns("axis_unit_overruled", label="nm"):
        fd.normalize(s)
    with pytest.raises(fd.InputError, match="units say 'nm'"):
        fd.to_wavelength(s)


def test_path_differences_in_millimetres():
    in_mm = SCAN.assign_coords(opd=("opd", 10 * SCAN.opd.values, {"units": "mm"}))
    assert float(fd.to_spectrum(in_mm).idxmax()) == pytest.approx(1500, abs=2)
    with pytest.raises(fd.InputError, match="at most 256"):
        fd.to_spectrum(SCAN, zero_filling=10**6)


def test_resampling_cannot_exhaust_the_memory():
    with pytest.raises(fd.InputError, match="fewer points"):
        fd.resample(fd.spectrum(X, np.ones((500, len(X)))), 1e-4)


@pytest.mark.parametrize("missing", [[150], list(range(140, 161)), [3, 4, 200]])
def test_points_that_the_axis_skips_count_as_missing(missing):
    s, kept = two_bands(), ~np.isin(np.arange(len(X)), missing)
    with warns("axis_gaps") as said:
        skipped = fd.deconvolve(s[kept], 15, 2)
    assert said[0]["gaps"][0][0] == X[missing[0] - 1]
    with warns("missing_points_bridged"):
        np.testing.assert_allclose(skipped, fd.deconvolve(s.where(kept), 15, 2)[kept], atol=1e-9)
    assert fd.resample(s[kept], 1).isnull().values.nonzero()[0].tolist() == missing


def test_uneven_axes_have_no_gaps(data_dir):
    axes = [1e7 / np.arange(900.0, 200, -1), np.r_[0:100:0.5, 100:400:4], np.round(np.arange(500) * 1.4)]
    axes.append(np.cumsum(np.random.default_rng(0).exponential(size=2000)))
    for path in [*data_dir.glob("uvvis/*"), *data_dir.glob("standards/p*"), *data_dir.glob("tables/unit*")]:
        with collect_warnings(), suppress(FileFormatError):
            s = fd.read(path)
            axes.append(np.unique(s[spectral_dim(s)]))
    assert len(axes) > 12
    assert [len(find_gaps(x)[0]) for x in axes] == [0] * len(axes)


def test_a_cube_is_a_map():
    cube = fd.spectrum([1, 2, 3, 4], np.arange(24).reshape(2, 3, 4))
    assert cube.dims == ("y", "x", "wavenumber")
    assert cube.sel(y=1, x=2, wavenumber=4) == 23


def test_a_series_brings_its_axis_unit_and_name():
    s = fd.spectrum(pd.Series([1, 2], pd.Index([400, 500], name="Wavelength (nm)"), name="dye"))
    assert (s.name, s.wavelength.values.tolist()) == ("dye", [400, 500])


def test_a_data_frame_keeps_its_labels_either_way_round():
    table = pd.DataFrame({"a": [1, 2], "b": [3, 4]}, pd.Index([1600, 1700], name="wavenumber"))
    in_rows = table.T.rename(columns=str).rename_axis(columns=None)
    for given in ((table,), (in_rows,), (table.reset_index(),), (table.index, table), (table.index, table.T)):
        assert fd.spectrum(*given).sel(spectrum="b").values.tolist() == [3, 4]
    timed = table.set_axis(pd.Index([0.5, 1.5], name="time"), axis=1)
    assert fd.spectrum(timed).sel(time=1.5, wavenumber=1600) == 3
    with pytest.raises(fd.InputError, match="which is the axis"):
        fd.spectrum(timed.rename_axis(None))
