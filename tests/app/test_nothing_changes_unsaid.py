"""What is on screen is what is downloaded, belongs to the curve drawn, and stays."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.app import Dashboard, RamanDashboard
from fourierdeconv.core.errors import collect_warnings
from fourierdeconv.core.flags import BandFlag
from fourierdeconv.widgets.fit import cures
from tests.diagnostics import warns

PAIR = fd.Model([fd.Band(1641, 22, 1), fd.Band(1659, 22, 1)], "none")


@pytest.fixture
def make(caplog):
    made = []

    def dashboard(*arguments, kind=Dashboard):
        made.append(kind(*arguments))
        return made[-1]

    yield dashboard
    for each in made:
        each.close()
    assert not [record for record in caplog.get_records("call") if record.name == "fourierdeconv.widgets"]


def doublet(seed=0):
    return fd.crop(fd.examples.doublet(separation=14, snr=500, seed=seed), (1560, 1740))


def fitted(make, **settings):
    dashboard = make(doublet())
    dashboard.panel("fit").update(model=PAIR, **{"fit_deconvolved": False} | settings)
    return dashboard, dashboard.panel("fit")


def series():
    return xr.concat([doublet(seed) for seed in range(3)], "spectrum")


def test_export_says_that_a_fit_is_out_of_date_and_offers_nothing_that_nobody_made(make):
    dashboard, editor = fitted(make)
    dashboard.page = "export"
    assert "Narrowed spectra" not in dict(dashboard._choice.dropdown.options)
    editor.add_band(1700, 0.01)
    assert dashboard._choice.value == "Band fit" and dashboard.panel("export").spectrum is None
    assert dashboard._waiting.codes == ["fit_out_of_date"]
    with warns("fit_out_of_date"):
        assert b"deconvolve" not in dashboard.notebook()[1]
    editor.undo()
    assert dashboard.panel("export").spectrum is editor.result and not dashboard._waiting.codes


def test_files_have_their_own_names_and_every_table_the_chosen_decimal_mark(make):
    dashboard, names = make(series()), set()
    for method in ("fourier", "second-derivative"):
        dashboard.panel("narrow").method = method
        names.add(dashboard.panel("export").downloads["Spectra"].make()[0])
    dashboard.panel("export").decimal = ","
    editor = dashboard.panel("fit")
    editor.update(model=PAIR, fit_deconvolved=False, numerator=[0], denominator=[1])
    panel = dashboard.panel("series")
    panel.run()
    panel.wait()
    for panel.band in (0, 1):
        names.add(panel._numbers()[0])
    assert len(names) == 4
    for label, column in (("Band table", "area"), ("Ratios", "value")):
        table = pd.read_csv(io.BytesIO(editor.downloads[label].make()[1]), sep=";", decimal=",")
        assert table[column][0] == pytest.approx(1, abs=0.1)


def test_r_squared_is_that_of_the_curve_drawn(make):
    _, editor = fitted(make, fit_deconvolved=True, deconvolution=fd.Deconvolution(16, 2.5))
    data, curve = (editor.plot.marks[name].y for name in ("data", "sum"))
    assert editor.result.r_squared == pytest.approx(1 - np.mean((data - curve) ** 2) / data.var())
    assert f"{editor.result.r_squared.item():.6f}" in editor.toolbar.goodness.value


def test_a_cure_that_spoils_the_fit_is_undone(make):
    _, editor = fitted(make)
    before, trials = editor.result, cures._Trials(editor)
    trials.start("Remove it", lambda editor: editor.update(model=PAIR.without(0)))
    assert editor.result.identical(before) and editor.status.codes == ["cure_made_it_worse"]
    assert not trials.may_help("Remove it")


def test_trusted_peaks_of_another_region_stay_in_it(make, data_dir):
    dashboard = make(data_dir / "spc/polystyrene_single.spc")
    dashboard.panel("lp").region = (2800, 3150)
    dashboard.wait()
    unsuited = dashboard.panel("fit").deconvolution
    dashboard._extras["lp"].children[0].click()
    dashboard.wait()
    editor = dashboard.panel("fit")
    assert editor.deconvolution.width > 1.5 * unsuited.width
    assert 2910 < editor.result.position[editor.result.fraction.argmax("band")] < 2935


@pytest.mark.filterwarnings("ignore::fourierdeconv.SpectrumWarning")
def test_a_band_outside_the_region_whose_area_is_unknown_gets_no_share():
    model = fd.Model([fd.Band(960, 20, 200), fd.Band(1100, 14, 10)])
    spectrum = fd.simulate(model, np.arange(1000.0, 1200)) + np.random.default_rng(0).normal(0, 0.01, 200)
    strayed = fd.fit(spectrum, model)
    assert np.isnan(strayed.fraction[0]) and strayed.fraction.sum() == pytest.approx(100)


def test_a_tie_to_a_band_that_is_off_is_not_said_to_hold(make):
    _, editor = fitted(make)
    bands = (replace(PAIR.bands[0], enabled=False), PAIR.bands[1])
    editor.model = replace(PAIR, bands=bands, ties=(fd.Tie("width", 1, 0),))
    assert not editor.table.content["rows"][1]["cells"]["width"]["follows"]
    assert "tied" not in fd.fit_report(editor.result).text + fd.methods_paragraph(editor.result)


def test_figures_mark_ranges_left_out_and_doubtful_bands(make):
    _, editor = fitted(make, options={"exclude": [(1700, 1710)]})
    flags = editor.result.band_flags.copy(data=np.array([0, BandFlag.DOUBTFUL], "int32"))
    figure = fd.plot_fit(editor.result.assign(band_flags=flags))
    assert {"Not fitted", "Doubtful"} <= {text.get_text() for text in figure.legends[0].get_texts()}
    assert sorted(text.get_text() for text in figure.axes[0].texts) == ["1643", "1657?"]


def test_names_marks_and_studies_stay_with_their_bands(make):
    _, editor = fitted(make, minima={"starts": 4}, uncertainty={"draws": 2})
    editor.find_bands()
    editor._on_click(1700, 0.01)
    editor.wait()
    assert editor.result.sizes["band"] == 2
    editor.update(numerator=[0], denominator=[1])
    for study in (editor.minima, editor.uncertainty):
        study.run()
    editor.wait()
    assert "too few" in editor.uncertainty.verdict.text
    for number, name in enumerate("DG"):
        editor._on_entry(number, "name", name, "")
    for study in (editor.minima, editor.uncertainty):
        assert study.result.band_name.values.tolist() == ["D", "G"]
    editor._on_click(1700, 0.01)
    assert (editor.numerator, editor.denominator) == ([0], [1])
    editor.undo()
    editor.fewer_bands()
    editor.more_bands()
    editor.wait()
    assert editor.result.band_name.values.tolist() == ["D", "G"]


def test_work_under_way_is_taken_up_again(make):
    first, second = fitted(make, uncertainty={"draws": 4})[0], make()
    first.panel("fit").uncertainty.run()
    second.adopt(first.snapshot())
    second.wait()
    assert second.panel("fit").uncertainty.result.sizes["draw"] == 4
    first.panel("fit").find_bands()
    second.adopt(first.snapshot())
    second.wait()
    assert "confidence" in second.panel("fit").result and not second.panel("fit").finding


def test_opening_an_analysis_can_be_undone_and_keeps_the_loaders_controls(make):
    dashboard = make()
    dashboard.panel("sample").upload({"a.csv": fd.export(doublet(), format="csv")})
    dashboard.panel("sample").technique = "raman"
    saved = dashboard.save()
    dashboard.panel("prepare").region = (1600, 1700)
    dashboard.load(io.BytesIO(saved))
    assert dashboard.panel("prepare").region is None
    dashboard._undo.click()
    loader = dashboard.panel("sample")
    assert dashboard.panel("prepare").region == (1600, 1700) and loader.technique == "raman"
    loader.unit = "nm"
    assert loader.result.dims == ("wavelength",) and loader.overrides.layout.display != "none"


def test_retyping_the_axis_of_a_series_keeps_its_fits(make):
    dashboard = make(series())
    dashboard.panel("sample").update(series_name="time", series_unit="s", series_values="1 2 3")
    panel = dashboard.panel("series")
    panel.model = PAIR
    panel.run()
    panel.wait()
    areas = panel.result.area.values
    dashboard.panel("sample").update(series_name="delay", series_unit="min")
    result = dashboard.panel("series").result
    assert result.delay.attrs["units"] == "min" and (result.area.values == areas).all()


def test_a_change_of_unit_converts_the_crop_the_widths_and_the_bands(make):
    x, model = np.arange(400.0, 700), fd.Model([fd.Band(550, 20, 10, name="dye")])
    noise = np.random.default_rng(0).normal(0, 1e-4, len(x))
    dashboard = make(fd.spectrum(x, fd.simulate(model, x).values + noise, "nm"))
    dashboard.panel("prepare").region = (500, 600)
    dashboard.panel("narrow").update(width=12, k=1.5, compare=True)
    dashboard.panel("fit").model = model
    dashboard.panel("prepare").unit = "eV"
    again = make()
    again.adopt(dashboard.snapshot())
    for each in (dashboard, again):
        assert each.panel("prepare").region == pytest.approx((1239.842 / 600, 1239.842 / 500))
        assert each.panel("narrow").width == pytest.approx(12 * 1239.842 / 550**2, rel=0.01)
        each.wait()
        assert each.panel("fit").result.position.item() == pytest.approx(1239.842 / 550, abs=0.002)


def test_every_later_page_and_the_report_say_what_was_done_and_a_solvent_goes_with_its_sample(make):
    dashboard = make(doublet())
    solvent = doublet().copy(data=-doublet(seed=1).values)
    dashboard.panel("solvent").spectrum = solvent.assign_attrs(source="buffer.csv")
    (warning,) = dashboard.panel("prepare").status.warnings
    dashboard.page = "export"
    dashboard.wait()
    for said in (f"{dashboard._done.text} {dashboard._waiting.text}", dashboard.panel("export").result):
        assert "Subtract solvent (buffer.csv)" in said and warning[-30:] in said
    dashboard.panel("sample").spectrum = fd.examples.lorentzian()
    assert not fd.history(dashboard.panel("prepare").result) and not dashboard._done.text
    dashboard._undo.click()
    assert dashboard.panel("prepare").solvent is not None


@pytest.mark.parametrize(
    ("file", "source"), [("interferogram.SPA", None), ("parafilm_with_interferograms.spa", "absorbance")]
)
def test_an_interferogram_is_transformed_as_chosen(make, data_dir, file, source):
    path, chosen = data_dir / "omnic" / file, {"apodization": "boxcar", "zero_filling": 4}
    loader = make(path).panel("sample")
    loader.update(interferogram=source, phase_resolution=64, **chosen)
    scans = [fd.read_interferogram(path, background=each) for each in (False, True)[: 1 + bool(source)]]
    with collect_warnings():
        expected = fd.to_spectrum(*scans, phase_resolution=64, **chosen)
        exec(loader.code(), scope := {"fd": fd})  # noqa: S102
    assert loader.result.equals(expected) and scope["result"].equals(expected)
    assert loader.transform.layout.display != "none"


def test_prepare_opens_on_a_page_that_suits_the_technique(make):
    dashboard = make()
    dashboard.panel("sample").example = "raman"
    for dashboard.page in ("despike", "sample"):
        pass
    dashboard.panel("sample").example = "amide"
    dashboard._navigation._steps["Prepare"].click()
    assert dashboard.page == "prepare"


def test_the_workbook_has_no_runners_up_that_were_never_fitted(make):
    dashboard = make(doublet(), kind=RamanDashboard)
    dashboard.panel("fit").find_bands()
    dashboard.wait()
    content = dashboard.panel("fit").downloads["Excel"].make()[1]
    sheets = pd.read_excel(io.BytesIO(content), sheet_name=None)
    assert "alternatives" in sheets and "alternative_bands" not in sheets
