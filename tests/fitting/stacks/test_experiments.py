"""Measured series and maps, decomposed with the defaults."""

import numpy as np
import pandas as pd
import pytest

import fourierdeconv as fd

pytestmark = pytest.mark.filterwarnings("ignore::fourierdeconv.SpectrumWarning")


def jumpiness(result):
    """The worst change of the areas between neighbours, over that of the spectra plus 0.01."""
    x, y = result.wavenumber.values, result.measured.values
    y = y - y[:, :1] - (y[:, -1:] - y[:, :1]) * (x - x[0]) / (x[-1] - x[0])
    of_areas, of_spectra = (
        np.abs(np.diff(each, axis=0)).sum(axis=1) / np.abs(each).sum(axis=1).max()
        for each in (result.area.values, y)
    )
    return (of_areas / (of_spectra + 0.01)).max()


def test_replicates_of_a_mixture_repeat_their_areas(experiments):
    result = fd.decompose(fd.read(experiments / "glucose_ethanol" / "absorbance.csv"), (940, 1200))
    replicates = result.isel(spectrum=slice(-5, None))
    scatter = replicates.area.std("spectrum", ddof=1) / replicates.area.mean("spectrum")
    assert scatter[replicates.fraction.mean("spectrum") > 5].max() < 0.02


def test_areas_of_adsorbed_co_change_as_smoothly_as_its_spectra(data_dir):
    result = fd.decompose(fd.read(data_dir / "omnic" / "co_on_mo_alumina_series.SPG"), (2030, 2230))
    assert jumpiness(result) < 2.5
    assert (result.status == "ok").all()


def test_moving_bands_of_co2_give_the_published_splitting(experiments):
    folder = experiments / "co2_diads"
    result = fd.decompose(fd.read(folder / "POC*.txt"), (1230, 1450))
    published = pd.read_csv(folder / "samples.csv", index_col="file")["splitting by fityk (cm-1)"]
    published = published[[f"{name.removesuffix('.txt')}.txt" for name in result.spectrum.values]]
    assert result.sizes["band"] <= 7
    assert np.sqrt(np.mean((fd.spacing(result, 1285.0, 1388.5).spacing.values - published) ** 2)) < 0.01


def test_pure_water_lacks_the_bands_of_the_other_isotope(experiments):
    folder = experiments / "heavy_water"
    series = fd.subtract_vapour(fd.read(folder / "D2O*.dpt"), fd.read(folder / "atm1.dpt"))
    result = fd.decompose(series, (1080, 1850))
    # The bending modes of D2O, HDO and H2O.
    np.testing.assert_allclose(result.position.median("spectrum"), [1210, 1455, 1645], atol=8)
    assert result.found[[0, -1]].values.tolist() == [[False, False, True], [True, False, False]]
    assert result.found[2:-2].all() and (result.status == "ok").all()
    assert (result.position.max("spectrum") - result.position.min("spectrum") < 20).all()


def test_emulsion_map_is_fitted_throughout(experiments):
    result = fd.decompose(fd.read(experiments / "emulsion_map.nc"), curves=False)
    assert (result.status == "ok").mean() > 0.8


def test_particle_map_shows_polystyrene_on_nothing(experiments):
    result = fd.decompose(fd.read(experiments / "particle_map.wdf"), curves=False)
    assert (result.status == "ok").mean() > 0.8
    ring = result.isel(band=int(result.height.max(["y", "x"]).argmax("band")))
    assert 0.03 < ring.found.mean() < 0.25
    assert abs(ring.position.median() - 1001.4) < 1  # ASTM E1840
    assert ring.position.where(~ring.found).isnull().all()
