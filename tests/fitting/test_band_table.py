"""The table of bands, the accessor, and how results show in a notebook."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fourierdeconv as fd

X = np.arange(400.0, 600)
MODEL = fd.Model([fd.Band(450, 10, 10, name="<b>A</b>"), fd.Band(550, 10, 10)])
AREAS = np.array([[10.0, 20, 30], [40, 50, 60]])


def lorentzian(position):
    return 5 / np.pi / (25 + (X - position) ** 2)


@pytest.fixture(scope="module")
def image():
    values = AREAS[..., None] * lorentzian(450) + 15 * lorentzian(550)
    values += np.random.default_rng(0).normal(0, 0.002, values.shape)
    coords = {"y": [0.0, 5.0], "x": [1.0, 2.0, 3.0], "wavenumber": X, "row": ("y", ["a", "b"])}
    return xr.DataArray(values, coords, ("y", "x", "wavenumber"))


@pytest.fixture(scope="module")
def fits(image):
    return fd.fit(image, MODEL)


def test_a_row_for_each_band_of_each_spectrum(fits):
    table = fd.band_table(fits)
    assert list(table.columns[:7]) == ["y", "x", "row", "band", "band_name", "position", "position_error"]
    assert len(table) == 12 and table.found.all() and table.attrs["units"]["position"] == "cm-1"
    first = table[table.band == 0]
    np.testing.assert_allclose(first.pivot(index="y", columns="x", values="area"), AREAS, rtol=0.01)
    assert first.row.tolist() == ["a"] * 3 + ["b"] * 3
    pd.testing.assert_frame_equal(fits.fd.table(), table)


def test_selections_and_ratios_have_tables_too(fits):
    assert fd.band_table(fits.isel(y=1, x=0)).area.tolist() == pytest.approx([40, 15], rel=0.01)
    assert fd.band_table(fits.sel(band=1)).area.tolist() == pytest.approx([15] * 6, rel=0.01)
    assert len(fd.band_table(fits.stack(pixel=["y", "x"]))) == 12
    assert fd.ratio(fits, 450.0, 550.0).fd.table().ratio.tolist() == pytest.approx(
        AREAS.ravel() / 15, rel=0.01
    )


def test_a_lazy_result_is_tabled_but_not_computed_to_be_shown(image, fits):
    lazy = fd.fit(image.chunk(y=1), MODEL)
    assert lazy.fd._repr_html_() is None
    np.testing.assert_allclose(lazy.fd.table().area, fits.fd.table().area, rtol=1e-4)
    assert fd.ratio(lazy, 450.0, 550.0).chunks


def test_what_is_no_result_is_refused(image):
    for wrong in (image, image.to_dataset(name="values")):
        with pytest.raises(fd.InputError):
            fd.band_table(wrong)


def test_the_report_of_a_stack_sums_up_each_band(fits):
    lines = fits.fd.report().text.splitlines()
    assert lines[0] == "Fit of 2 bands in 6 spectra: 6 ok"
    median, _, _, least, greatest = next(line for line in lines if " area " in line).split()[1:]
    assert [float(median), float(least), float(greatest)] == pytest.approx([35, 10, 60], rel=0.01)


def test_what_a_notebook_shows_keeps_names_as_text(fits):
    one = fits.isel(y=0, x=0)
    for shown in (fits.fd, one.fd, one.fd.report(), one.fd.model, fd.Recipe.of(fits)):
        markup = shown._repr_html_()
        assert "<table" in markup and "&lt;b&gt;A" in markup and "<b>A" not in markup
