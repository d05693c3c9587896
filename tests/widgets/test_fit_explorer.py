import csv
import io
import json
import threading
from dataclasses import replace

import ipywidgets as w
import numpy as np
import pytest
import xarray as xr
from ipywidgets.widgets.widget import _instances as open_widgets

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from fourierdeconv.widgets import (
    BandEditor,
    DeconvolutionExplorer,
    MinimaPanel,
    MultiStartFitExplorer,
    RobustnessPanel,
    UncertaintyPanel,
)

REGION = (1590, 1720)
AMIDE, TRUTH = fd.examples.amide(snr=3000), fd.examples.amide_model()
DOUBLET, PAIR = fd.examples.doublet(separation=14, snr=500), fd.examples.doublet_model(separation=14)
NARROW = fd.Deconvolution(18, 2.5)
QUICK = {
    "minima": {"starts": 48, "strategy": "direct"},
    "uncertainty": {"draws": 40},
    "robustness": {"widths": [14, 18], "ks": [2, 2.5]},
}


@pytest.fixture
def opened():
    panels = []

    def open_panel(kind, *args, **settings):
        panels.append(kind(*args, **settings))
        return panels[-1]

    yield open_panel
    for panel in panels:
        panel.close()


@pytest.fixture
def editor(opened):
    return opened(BandEditor, DOUBLET, model=PAIR, region=(1550, 1750))


def enter(panel, band, field, value=None, parameter=""):
    """As the table in the browser does."""
    message = {"band": band, "field": field, "value": value, "parameter": parameter}
    panel.table._handle_custom_msg(message, [])


def drag(panel, handle, index, x, y, event="drag_end"):
    message = {"event": event, "index": index, "point": {"x": x, "y": y}}
    panel.plot.marks[handle]._handle_custom_msg(message, [])


def cell(panel, band, column):
    return panel.table.content["rows"][band]["cells"][column]


def handles(panel, kind):
    return np.c_[panel.plot.marks[kind].x, panel.plot.marks[kind].y]


def run_code(panel):
    names = {"fd": fd, "s": panel.spectrum}
    with collect_warnings():
        exec(panel.code(), names)  # noqa: S102
    return names


def run_studies(explorer):
    for study in (explorer.minima, explorer.uncertainty, explorer.robustness):
        study.run()
    explorer.wait()


def test_find_bands_is_the_first_step_and_finds_the_true_ones(opened):
    explorer = opened(MultiStartFitExplorer, DOUBLET)
    buttons = explorer.toolbar.buttons
    assert buttons["Find bands"].button_style == "primary" and buttons["Fit"].disabled
    assert explorer.result is None and explorer.minima.run_button.disabled and not explorer.status.text
    assert repr(explorer) and "no bands" in explorer.code()
    buttons["Find bands"].click()
    explorer.wait()
    np.testing.assert_allclose(explorer.result.position, [1643, 1657], atol=0.1)
    assert cell(explorer, 0, "position")["error"].startswith("± 0.0")
    explorer.model = None
    assert explorer.result is None and not explorer.table.content["rows"] and not explorer.status.text


@pytest.mark.parametrize("narrow", [None, NARROW])
@pytest.mark.parametrize("shape", fd.SHAPES)
def test_handles_follow_the_pointer_in_either_view(opened, shape, narrow):
    editor = opened(BandEditor, AMIDE, region=REGION, deconvolution=narrow, shape=shape)
    editor.add_band(1658, 1.4)
    assert editor.result is None and editor.model.bands[0].shape == shape
    np.testing.assert_allclose(handles(editor, "top"), [[1658, 1.4]])
    drag(editor, "top", 0, 1650, 1.1)
    np.testing.assert_allclose(handles(editor, "top"), [[1650, 1.1]], rtol=5e-3)
    before, (x, y) = editor.model.bands[0].width, handles(editor, "flank")[1]
    drag(editor, "flank", 1, x + 3, y)
    assert editor.model.bands[0].width == pytest.approx(before + 6)
    np.testing.assert_allclose(handles(editor, "top"), [[1650, 1.1]], rtol=5e-3)
    assert not editor.status.text


def test_a_drag_redraws_as_it_goes_and_is_one_step_to_undo(editor):
    fitted, top = editor.result, handles(editor, "top")[0]
    for x in (1630, 1620, 1610):
        drag(editor, "top", 0, x, top[1], "drag")
    curves = editor.plot.marks["bands"]
    assert curves.x[curves.y[0].argmax()] == 1610 and editor.model == PAIR
    drag(editor, "top", 0, 1610, top[1])
    assert editor.result is None and editor.model.bands[0].position == 1610
    editor.undo()
    xr.testing.assert_identical(editor.result, fitted)
    editor.redo()
    assert editor.shown_model.bands[0].position == 1610 and editor.toolbar.buttons["Redo"].disabled


def test_a_click_on_a_handle_selects_its_band_and_keeps_the_fit(editor):
    fitted = editor.result
    for band in (1, 0):
        drag(editor, "top", band, *handles(editor, "top")[band] + 1e-9)
        assert editor.selected == editor.table.selected == band and editor.result is fitted


def test_dragging_respects_what_is_fixed_and_bounded(editor):
    enter(editor, 0, "fixed", True, "position")
    enter(editor, 1, "high", "1660", "position")
    held = editor.model.bands[0].position
    drag(editor, "top", 0, 1600, 0.02)
    drag(editor, "top", 1, 1700, 0.02)
    np.testing.assert_allclose(handles(editor, "top")[:, 0], [held, 1660])
    np.testing.assert_allclose(handles(editor, "top")[:, 1], 0.02, rtol=0.01)


def test_a_handle_stays_on_its_band_though_the_page_reports_its_place_late(editor):
    enter(editor, 0, "fixed", True, "position")
    drag(editor, "top", 0, 1600, 0.02)
    before = handles(editor, "top")
    editor.plot.marks["top"].x = [1600, before[1, 0]]
    np.testing.assert_array_equal(handles(editor, "top"), before)


def test_the_table_sets_values_ties_shapes_and_names(editor):
    enter(editor, 0, "value", "21,5", "width")
    enter(editor, 0, "fixed", True, "width")
    enter(editor, 1, "to", "0", "width")
    enter(editor, 1, "ratio", "0.9", "width")
    enter(editor, 1, "to", "0", "position")
    assert [tie.offset for tie in editor.model.ties] == [0, pytest.approx(14, abs=0.1)]
    enter(editor, 0, "value", "0.04", "height")
    assert editor.model.bands[0].area == pytest.approx(0.04 * np.pi * 21.5 / 2)
    enter(editor, 0, "shape", "voigt")
    assert float(cell(editor, 0, "height")["value"]) == pytest.approx(0.04)
    assert cell(editor, 0, "extra")["parameter"] == "gaussian_share"
    editor.fit()
    np.testing.assert_allclose(editor.result.width, [21.5, 19.35])
    enter(editor, 1, "name", "<b>β</b>")
    assert editor.result.band_name.values.tolist() == ["", "<b>β</b>"]
    enter(editor, 1, "fixed", True, "width")  # in place of the tie
    assert [tie.parameter for tie in editor.model.ties] == ["position"]
    enter(editor, 0, "enabled", False)
    assert len(editor.table.content["rows"]) == 2 and len(handles(editor, "top")) == 1
    enter(editor, 0, "delete")
    enter(editor, 1, "delete")  # a second click, on a row that has gone
    assert [band.name for band in editor.model.bands] == ["<b>β</b>"] and not editor.model.ties


def test_heights_and_a_voigt_bands_widths_can_be_held_and_tied(editor):
    enter(editor, 0, "shape", "voigt")
    enter(editor, 0, "value", "5", "gaussian_width")
    enter(editor, 0, "fixed", True, "gaussian_width")
    enter(editor, 1, "to", "0", "height")
    enter(editor, 1, "ratio", "0.9", "height")
    editor.fit()
    assert cell(editor, 0, "gaussian_width")["fixed"] and cell(editor, 1, "height")["to"] == "0"
    assert editor.result.gaussian_width[0] == pytest.approx(5)
    assert editor.result.height[1] / editor.result.height[0] == pytest.approx(0.9)
    assert f"AIC {editor.result.aic.item():.1f}" in editor.toolbar.goodness.value


def test_marked_bands_are_compared_in_the_panel_its_code_and_its_settings(editor, opened):
    fitted = editor.result
    enter(editor, 0, "numerator")
    enter(editor, 1, "denominator")
    rows, names = editor.comparison.rows, run_code(editor)
    assert editor.result.area.identical(fitted.area) and rows[2][1] == pytest.approx(14, abs=4 * rows[2][2])
    assert rows[0][1:] == tuple(fd.ratio(fitted, 0, 1, "height")[name] for name in ("ratio", "ratio_error"))
    assert names["result"].identical(editor.result)
    reopened = opened(BandEditor, DOUBLET)
    reopened.settings = json.loads(json.dumps(editor.settings))
    assert reopened.comparison.rows == rows
    enter(editor, 0, "fixed", True, "width")
    assert not editor.comparison.rows and "compare" not in editor.code()
    enter(editor, 0, "delete")
    assert (editor.numerator, editor.denominator) == ([], [0])


def test_the_loss_has_a_control(editor):
    editor.controls["loss"].value = "huber"
    xr.testing.assert_identical(editor.result, fd.fit(DOUBLET, PAIR, (1550, 1750), loss="huber"))
    editor.controls["loss"].value = "squares"
    assert editor.options == {}


def test_an_upper_bound_does_not_let_an_area_turn_negative(editor):
    enter(editor, 0, "high", "0.5", "area")
    assert editor.model.bands[0].bounds == {"area": (0, 0.5)} and editor.model.bands[0].area == 0.5


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ((0, "value", "abc", "area"), "not a number"),
        ((0, "value", "", "area"), "not a number"),
        ((0, "value", "nan", "position"), "position"),
        ((0, "value", "-3", "width"), "width"),
        ((0, "value", "99", "width"), "widen the bounds"),
        ((0, "low", "40", "width"), "low below high"),
        ((0, "to", "1", "width"), "circle"),
        ((1, "value", "5", "width"), "is tied"),
        ((1, "ratio", "-1", "width"), "out of bounds"),
    ],
)
def test_a_bad_entry_is_refused_in_words_and_loses_nothing(editor, entry, words):
    bands = [replace(PAIR.bands[0], bounds={"width": (10, 30)}), PAIR.bands[1]]
    editor.model = fd.Model(bands, ties=[fd.Tie("width", 1, 0)])
    fitted = editor.result
    enter(editor, *entry)
    assert words in editor.status.error and editor.result is fitted
    enter(editor, 1, "select")
    assert not editor.status.error


def test_a_model_that_cannot_be_fitted_stays_in_view_to_be_mended(editor):
    editor.model = fd.Model([*PAIR.bands, fd.Band(900, 10, 1)])
    assert editor.status.codes == ["band_far_outside"] and editor.result is None
    assert len(handles(editor, "top")) == 3 and editor.downloads["Curves"].disabled
    enter(editor, 2, "delete")
    editor.fit()
    assert editor.result.status == "ok" and not editor.status.text
    editor.region = (10, 20)
    assert editor.status.codes == ["region_too_small"] and len(editor.table.content["rows"]) == 2
    editor.spectrum = "no spectrum"
    assert editor.status.error and "unexpectedly" not in editor.status.error
    editor.update(spectrum=DOUBLET, region=None)
    assert editor.result is not None


def test_the_side_column_sets_the_arguments_of_the_fit(editor):
    controls = editor.controls
    controls["live"].value = True
    controls["baseline"].value = ("polynomial", 2)
    controls["exclude"].value = "1700 to 1720"
    controls["fit_deconvolved"].value = True
    controls["k"].value = 1.5
    assert editor.model.baseline.degree == 2 and editor.deconvolution.k == 1.5
    expected = fd.fit(DOUBLET, editor.model, (1550, 1750), editor.deconvolution, exclude=[(1700, 1720)])
    xr.testing.assert_identical(editor.result, expected)
    controls["exclude"].value = "here"
    assert "not a list of ranges" in editor.status.error and controls["exclude"].value == "1700 to 1720"
    editor.shape = "gaussian"
    editor.reshape()
    assert set(editor.result.band_shape.values) == {"gaussian"}
    with pytest.raises(fd.InputError, match="Unknown option"):
        editor.update(options={"colour": 1})


def test_a_line_fixed_through_the_ends_outlasts_find_bands(opened):
    s = fd.examples.doublet(separation=14, snr=500)
    editor = opened(BandEditor, s + 1e-4 * (s.wavenumber - 1000))
    editor.controls["baseline"].value = ("ends", None)
    assert editor.controls["baseline"].dropdown.label == "Fixed, linear"
    editor.max_bands = 2
    editor.find_bands()
    editor.wait()
    assert editor.model.baseline.fixed
    np.testing.assert_allclose(editor.result.baseline, 1e-4 * (s.wavenumber - 1000), atol=3e-4)


def test_switching_the_view_changes_the_picture_and_not_the_fit(editor):
    fitted, measured_top = editor.result, handles(editor, "top")[0, 1]
    editor.toolbar.view_switch.value = "deconvolved"
    assert handles(editor, "top")[0, 1] > 1.2 * measured_top
    xr.testing.assert_identical(editor.result, fitted)
    editor.deconvolution = fd.Deconvolution(18, 99)
    assert "view_not_shown" in editor.status.codes and editor.toolbar.view_switch.value == "measured"
    xr.testing.assert_identical(editor.result, fitted)


def test_it_follows_a_linked_deconvolution_explorer(opened):
    first = opened(DeconvolutionExplorer, AMIDE, width=18, k=2, region=REGION)
    explorer = opened(MultiStartFitExplorer, model=TRUTH)
    for source, target in (("measured", "spectrum"), ("region",) * 2, ("deconvolution",) * 2):
        w.dlink((first, source), (explorer, target))
    first.k = 2.5
    xr.testing.assert_identical(explorer.result, fd.fit(AMIDE, TRUTH, REGION, NARROW))
    np.testing.assert_array_equal(explorer.plot.marks["data"].y, explorer.result.narrowed)
    first.spectrum = None
    assert explorer.result is None and explorer.minima.spectrum is None


def test_a_large_fit_runs_in_the_background(opened):
    s, model = fd.examples.raman(spikes=0), fd.examples.raman_model()
    model = fd.Model([*model.bands, *(fd.Band(x, 9, 1, enabled=False) for x in range(4))], model.baseline)
    editor = opened(BandEditor, s, model=model)
    assert editor.job.running and editor.result is None
    editor.wait()
    xr.testing.assert_identical(editor.result, fd.fit(s, model))


def test_adopting_a_local_minimum_keeps_the_search_and_can_be_undone(opened):
    explorer = opened(MultiStartFitExplorer, AMIDE, model=TRUTH, region=REGION, truth=TRUTH, **QUICK)
    minima, best = explorer.minima, explorer.result
    minima.run()
    explorer.wait()
    search = minima.result
    assert minima.verdict.text.startswith("One clear minimum") and "No start found" in minima.advice.text
    assert "truth" in minima.scatter.x_axis.label
    assert sum(len(minima.scatter.marks[key].x) for key in ("good", "worse")) == search.sizes["minimum"]
    minima.scatter.marks["worse"]._handle_custom_msg({"event": "element_click", "data": {"index": 0}}, [])
    assert minima.minimum == 1 and minima.overlay.marks["chosen"].visible
    explorer.code_fold.opened = True
    minima.adopt()
    assert explorer.result.rss.item() == pytest.approx(search.minimum_rss[1].item(), rel=1e-3)
    assert minima.result is search and "not the best" in minima.advice.text
    assert explorer.code_fold.content.children[0].text == explorer.code()
    explorer.undo()
    xr.testing.assert_identical(explorer.result, best)
    explorer.redo()
    assert minima.result is search


def test_the_code_and_the_saved_settings_both_give_the_same_numbers(opened):
    series = fd.examples.melting_series()
    explorer = opened(MultiStartFitExplorer, series, model=TRUTH, region=REGION, **QUICK)
    explorer.update(index={"temperature": 2}, options={"exclude": (1700, 1705)})
    enter(explorer, 3, "name", "α'\n\"")
    enter(explorer, 0, "low", "1685", "position")
    explorer.fit()
    explorer.minima.run()
    explorer.wait()
    explorer.minima.adopt(0)
    run_studies(explorer)
    reopened = opened(MultiStartFitExplorer, series)
    reopened.settings = json.loads(json.dumps(explorer.settings, allow_nan=False))
    reopened.wait()
    names = run_code(explorer)
    assert explorer.result.temperature == 30 and reopened.settings == explorer.settings
    for name, study in {
        "result": "",
        "search": "minima",
        "draws": "uncertainty",
        "scan": "robustness",
    }.items():
        shown, again = (getattr(each, study, each).result for each in (explorer, reopened))
        xr.testing.assert_equal(names[name], shown)
        xr.testing.assert_identical(again, shown)


def test_an_unfitted_model_reopens_unfitted(editor, opened):
    editor.add_band(1700, 0.01)
    reopened = opened(BandEditor, DOUBLET)
    reopened.settings = json.loads(json.dumps(editor.settings))
    assert reopened.result is None and reopened.model == editor.model
    np.testing.assert_array_equal(run_code(editor)["result"].curve, editor.plot.marks["sum"].y)
    reopened.model = PAIR
    assert reopened.result is not None


@pytest.mark.parametrize(
    "change", [{"spectrum": 2 * DOUBLET}, {"model": fd.Model(PAIR.bands)}, {"region": (1600, 1700)}]
)
@pytest.mark.parametrize("has_ended", [False, True])
def test_a_change_during_or_after_a_run_leaves_no_stale_result(opened, change, has_ended):
    explorer = opened(MultiStartFitExplorer, DOUBLET, model=PAIR, region=(1550, 1750), **QUICK)
    studies = (explorer.minima, explorer.uncertainty, explorer.robustness)
    for study in studies:
        study.run()
    if has_ended:
        explorer.wait()
    for thread in threading.enumerate():  # their reports now wait in the queue
        if thread.name == "fourierdeconv-job":
            thread.join()
    heard = []
    explorer.observe(lambda _: heard.append(explorer.code()), "result")
    explorer.update(**change)
    explorer.scheduler.drain()
    assert all(study.result is None and not study.verdict.text for study in studies)
    assert heard == [explorer.code()] and "multistart" not in heard[0]
    assert has_ended or "input changed" in explorer.minima.status.note


def test_found_bands_of_an_earlier_spectrum_are_dropped(opened):
    editor = opened(BandEditor, DOUBLET)
    editor.find_bands()
    editor.spectrum = AMIDE
    editor.wait()
    editor.scheduler.drain()
    assert editor.model is None


def test_failures_of_runs_appear_in_their_panel(opened):
    explorer = opened(MultiStartFitExplorer, DOUBLET, model=PAIR, minima={"starts": 0, "started": True})
    explorer.wait()
    assert "starts" in explorer.minima.status.error and explorer.result is not None
    explorer.spectrum = 0 * DOUBLET
    explorer.find_bands()
    explorer.wait()
    assert explorer.status.codes == ["flat_spectrum"]
    with pytest.raises(fd.InputError, match="any of: draws"):
        explorer.update(uncertainty={"starts": 3})


def test_the_uncertainty_panel_works_alone(opened):
    model = fd.Model(
        [replace(PAIR.bands[0], fixed=["width"]), fd.Band(9, 9, 9, enabled=False), PAIR.bands[1]]
    )
    panel = opened(UncertaintyPanel, DOUBLET, model=model, region=(1550, 1750), draws=400, started=True)
    panel.wait()
    assert panel.verdict.text.startswith("The analytic errors hold: the draws agree with all 5")
    panel.update(first="area of band 0", second="area of band 2")
    np.testing.assert_array_equal(panel.scatter.marks["draws"].y, panel.result.area.sel(band=2))
    bars, curve = (panel.histograms[0].marks[key] for key in ("draws", "analytic"))
    assert np.trapezoid(curve.y, curve.x) / np.diff(bars.x)[0] == pytest.approx(400, rel=0.02)
    assert f"{np.corrcoef(panel.result.area.T)[0, 1]:+.3f}" in panel.scatter.legend.value
    panel.update(model=fd.Model([replace(band, fixed=band.parameters) for band in PAIR.bands]), started=True)
    panel.wait()
    assert "are fixed" in panel.verdict.text and not panel.status.error


def test_the_other_studies_work_alone(opened):
    minima = opened(MinimaPanel, DOUBLET, model=PAIR, starts=8, truth=fd.Model(PAIR.bands[:1]), started=True)
    scan = opened(RobustnessPanel, AMIDE, model=TRUTH, widths=[18], ks=[2.5, 99], started=True)
    minima.wait()
    scan.wait()
    assert minima.scatter.marks["good"].x[0] == pytest.approx(0, abs=1e-9)  # both bands go to the true one
    xr.testing.assert_equal(run_code(minima)["search"], minima.result)
    result = scan.result
    scan.use_recommended()
    assert scan.deconvolution == NARROW and scan.result is result
    assert minima.workbook.make()[1].startswith(b"PK") and scan.workbook.make()[1].startswith(b"PK")


def test_downloads_hold_the_fit(editor):
    editor.update(spectrum=DOUBLET.rename("../a<b>"), numerator=[0], denominator=[1])
    files = dict(download.make() for download in editor.downloads.values())
    table = list(csv.DictReader(io.StringIO(files["a_b_bands.csv"].decode("utf-8-sig"))))
    assert [float(row["area"]) for row in table] == editor.result.area.values.tolist()
    ratios = list(csv.DictReader(io.StringIO(files["a_b_ratios.csv"].decode("utf-8-sig"))))
    assert float(ratios[1]["value"]) == pytest.approx(float(table[0]["area"]) / float(table[1]["area"]))
    assert len(files["a_b_curves.csv"].splitlines()) == 202
    assert b"<svg" in files["a_b_fit.svg"] and files["a_b_fit.png"].startswith(b"\x89PNG")
    editor.figure_style = {"size": [5, 2], "black_and_white": True}
    plain, color = editor.downloads["Figure SVG"].make()[1], b"#0072b2"
    assert b'width="360pt"' in plain and color in files["a_b_fit.svg"] and color not in plain


def test_two_explorers_keep_apart_and_closing_frees_threads_and_widgets(opened):
    other = opened(MultiStartFitExplorer, DOUBLET, model=PAIR, **QUICK)
    run_studies(other)
    widgets, settings, search = set(open_widgets), other.settings, other.minima.result
    explorer = MultiStartFitExplorer(AMIDE, model=TRUTH, **QUICK)
    run_studies(explorer)
    explorer.add_band(1600, 0.2)
    explorer.update(minima={"starts": 20_000, "started": True})
    assert explorer.minima.job.running
    explorer.close()
    assert not [thread for thread in threading.enumerate() if thread.name == "fourierdeconv-job"]
    assert set(open_widgets) == widgets
    assert other.settings == settings and other.minima.result is search
    explorer.spectrum = DOUBLET  # as a link would


def test_bands_are_marked_by_position_or_name():
    model = fd.Model([fd.Band(1643, 20, 1, name="low"), fd.Band(1657, 20, 1)])
    spectrum = fd.examples.doublet(separation=14, snr=1000)
    panel = MultiStartFitExplorer(spectrum, model=model, numerator=[1657.0], denominator=["low"])
    assert (panel.numerator, panel.denominator) == ([1], [0])
    with pytest.raises(fd.InputError):
        panel.update(numerator=[1500.0])
    assert panel.numerator == [1]
