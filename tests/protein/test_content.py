import json

import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.protein.calibration import BUILT_IN, Calibration, calibrate_structure
from fourierdeconv.protein.content import contents
from fourierdeconv.protein.contour import Contour
from fourierdeconv.report.summary import spectrum_table
from tests.diagnostics import warns
from tests.oracles import gaussian
from tests.protein.references import FAULTS, built_in, each_film, films, left_out, solutions

pytestmark = pytest.mark.usefixtures("data_dir")


def rms(errors):
    return np.sqrt(np.mean(errors**2, axis=0))


def causes(spectra):
    spectra = spectra.sortby("wavenumber")
    x, rows = spectra.wavenumber.values, np.atleast_2d(spectra.values)
    contours = [Contour.of(x, row) for row in rows]
    found = contents(Calibration.checked(None), x, rows, contours, "H2O", is_silk=False)
    assert (np.isnan(found["content"]).all(axis=1) == found["why_no_content"].astype(bool)).all()
    return [cause and cause.code for cause in found["why_no_content"]]


def test_the_built_in_calibration_is_what_the_script_makes():
    shipped = json.loads(BUILT_IN.read_bytes())
    for name, value in built_in().items():
        assert (
            value == shipped[name]
            if isinstance(value, str)
            else np.allclose(value, shipped[name], 1e-3, 1e-5)
        )


@pytest.mark.parametrize("fault", [None, *FAULTS])
def test_films_left_out(fault):
    content, ends, crystal = left_out(each_film(FAULTS[fault]) if fault else each_film())
    is_given = np.isfinite(content[:, 0])
    assert is_given.sum() >= (36 if fault else 38)
    content, ends, crystal = content[is_given], ends[is_given], crystal[is_given]
    np.testing.assert_allclose(content.sum(axis=1), 100)
    assert (rms(content - crystal)[:2] <= [11.5, 8]).all()
    assert np.abs(np.mean(content - crystal, axis=0)).max() < (3 if fault else 2)
    assert ((ends[:, 0] <= crystal) & (crystal <= ends[:, 1]))[:, :2].mean(axis=0).min() >= 0.9


def test_solutions_left_out():
    content, ends, crystal = left_out(solutions())
    assert (rms(content - crystal)[:2] <= 7).all()
    assert ((ends[:, 0] <= crystal) & (crystal <= ends[:, 1])).all()


@pytest.mark.parametrize(
    "file", ["ovalbumin_d2o.txt", "buffer.txt", "protein_in_buffer.txt", "elastin_peptide.CSV"]
)
def test_what_is_no_protein_in_h2o_gets_no_content(data_dir, file):
    assert causes(fd.read(data_dir / "protein" / file)) == ["no_amide_ii"]


def test_what_is_unlike_the_references_gets_no_content(data_dir):
    spectra, x = films()[0], films()[0].wavenumber.values
    assert set(causes(spectra + gaussian(x, 1620, 18, 8))) <= {
        "aggregate_shoulder",
        "maximum_unlike_references",
    }
    assert causes(fd.crop(fd.read(data_dir / "protein" / "buffer.txt"), (1590, 1710))) == [
        "amide_i_too_broad"
    ]
    assert causes(fd.crop(spectra[0], (1610, 1700))) == ["amide_i_incomplete"]
    tissue = fd.read(data_dir / "protein" / "tissue_spectra_in_rows.csv")
    assert (
        np.mean([cause == "collagen_bands" for cause in causes(tissue[tissue.label == "collagen"][::4])])
        > 0.8
    )


def test_a_coarse_spectrum_of_myoglobin_is_helix():
    result = fd.secondary_structure(FAULTS["Resolution 8 cm⁻¹, a point every 4"](films()[0][0]))
    assert result.content.sel(crystal_class="helix") > 60 and result.content.sel(crystal_class="sheet") < 5
    assert list(spectrum_table(result)).index("helix content (%)") < 4
    assert "Pinto Corujo" in fd.methods_paragraph(result)


def test_a_series_that_aggregates():
    native, parts = solutions()["Lysozyme"], np.array([0, 0, 0.03, 0.1, 0.3])
    x, rng = native.wavenumber.values, np.random.default_rng(0)
    aggregate = gaussian(x, 1621, 17, 1)
    window = (x >= 1600) & (x <= 1700)
    above = native.values[window] - np.linspace(*native.values[window][[0, -1]], window.sum())
    rows = np.outer(1 - parts, native) + np.outer(parts, aggregate * above.sum())
    result = fd.secondary_structure(
        fd.spectrum(x, rows + rng.normal(0, native.max() / 3000, rows.shape)), starts=3
    )
    assert (abs(result.aggregate_growth - 100 * parts) <= 2 * result.aggregate_growth_error).all()
    assert result.aggregate_growth_error[1] < 0.3 and result.aggregate_growth[2] > 2
    assert (result.content_change_error[1] < result.content_error[1] / 5).all()
    assert (
        result.content_change[-1].isnull().all()
        and result.fraction_change[-1].sel(structure="beta-sheet") > 10
    )


def test_replicates_do_not_change(data_dir):
    result = fd.secondary_structure(
        fd.read(data_dir / "protein" / "lysozyme_chymotrypsinogen_rnase.csv")[3:6]
    )
    for name in ("content_change", "fraction_change", "aggregate_growth"):
        assert (abs(result[name]) <= 3 * result[f"{name}_error"]).all(), name
        assert result[f"{name}_error"].max() < 3


def test_a_labs_own_calibration_passes_through_a_recipe():
    spectra, crystals = films()
    own = json.loads(json.dumps(calibrate_structure(spectra[1::2], crystals[::-1], "D2O", source="our lab")))
    result = fd.secondary_structure(spectra[26], "D2O", calibration=own, starts=1)
    low, high = result.content_interval.values
    assert (low <= crystals.values[26]).all() and (crystals.values[26] <= high).all() and low[1] > 15
    assert "19 proteins of known structure from our lab" in fd.methods_paragraph(result)
    xr.testing.assert_allclose(fd.Recipe.of(result).apply(spectra[26]).content, result.content)


def test_bad_references():
    spectra, crystals = films()
    for given, message in [
        ((spectra[:5], crystals), "at least 10"),
        ((spectra, crystals.values[1:]), "a row for each of the 38"),
        ((spectra, crystals / 100), "sum to 100"),
        ((fd.crop(spectra, (1620, 1700)), crystals), "covers 1600 to 1700"),
    ]:
        with pytest.raises(fd.InputError, match=message):
            calibrate_structure(*given)
    with warns("weak_calibration"):
        calibrate_structure(spectra, np.random.default_rng(0).permutation(crystals.values))
    with pytest.raises(fd.InputError, match="damaged"):
        fd.secondary_structure(spectra[0], calibration=built_in() | {"mean": [1, 2]})
