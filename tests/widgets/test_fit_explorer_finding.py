import json
import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.core.band_names import band_labels, parameter_in_words, voice_of
from fourierdeconv.widgets import BandEditor, MultiStartFitExplorer
from fourierdeconv.widgets.fit import editor as editor_module
from tests.widgets.test_fit_explorer import DOUBLET, PAIR, enter, opened, run_code  # noqa: F401

SMALL = fd.crop(DOUBLET, (1560, 1740))


def find(panel):
    panel.find_bands()
    panel.wait()
    return panel


def press(panel, label):
    button = (panel.toolbar.buttons | panel.status.cures)[label]
    assert not button.disabled, panel.status.text
    button.click()
    panel.wait()


def reopen(panel, into):
    into.settings = json.loads(json.dumps(panel.settings, allow_nan=False))
    into.wait()
    return into


@pytest.fixture
def open_editor(opened):  # noqa: F811
    return lambda spectrum=SMALL, kind=BandEditor, **settings: opened(kind, spectrum, **settings)


def test_the_result_the_code_and_the_reopened_panel_are_those_of_decompose(open_editor, monkeypatch):
    handed_on = {"deconvolution": fd.Deconvolution(18, 2), "region": (1570, 1730)}
    panel = find(open_editor(kind=MultiStartFitExplorer, minima={"starts": 2}, **handed_on))
    expected = fd.decompose(SMALL, (1570, 1730))
    xr.testing.assert_identical(panel.result, expected)
    assert panel.verdict.text == expected.verdict.item() and panel.deconvolution is not None
    assert panel.code() == "result = fd.decompose(s, region=[1570, 1730])"
    assert b"confidence" in panel.downloads["Band table"].make()[1]
    enter(panel, 0, "name", "D")
    panel.minima.run()
    panel.wait()
    assert panel.result.band_name[0] == "D" and "confidence" in panel.result
    xr.testing.assert_equal(run_code(panel)["result"], panel.result)
    monkeypatch.delattr(editor_module, "decompose")
    again = reopen(panel, open_editor(kind=MultiStartFitExplorer))
    xr.testing.assert_identical(again.result, panel.result)
    assert (again.code(), again.table.content) == (panel.code(), panel.table.content)


def test_the_verdict_holds_only_for_what_was_searched(open_editor):
    panel = find(open_editor(live=True))
    found = panel.result
    for change in ({"spectrum": SMALL + 0.01}, {"region": (1600, 1700)}, {"options": {"noise": "white"}}):
        before = {name: getattr(panel, name) for name in change}
        panel.update(**change)
        panel.wait()
        assert "verdict" not in panel.result and not panel.verdict.text and "fd.fit(" in panel.code()
        assert panel.toolbar.buttons["Fewer"].disabled
        panel.update(**before)
    enter(panel, 0, "fixed", True, "width")
    assert "confidence" not in panel.result and not panel.table.content["rows"][0]["confidence"]
    panel.undo()
    panel.wait()
    xr.testing.assert_identical(panel.result, found)
    panel.controls["fit_deconvolved"].value = True
    panel.wait()
    assert "narrowed" in panel.result and "verdict" not in panel.result
    np.testing.assert_allclose(panel.result.position, [1643, 1657], atol=0.3)
    assert panel.verdict.text.startswith("In the measured spectrum: Two")


def test_fewer_and_more_step_through_the_runners_up_even_after_reopening(open_editor):
    first = find(open_editor())
    found = first.result
    press(first, "Fewer")
    panel = reopen(first, open_editor())
    assert panel.result.sizes["band"] == 1 and "far less likely than the 2" in panel.verdict.text
    assert panel.toolbar.buttons["Fewer"].disabled
    xr.testing.assert_identical(run_code(panel)["result"], panel.result)
    press(panel, "More")
    xr.testing.assert_identical(panel.result, found)
    assert "doubtful" not in panel.plot.marks
    press(panel, "More")
    assert sorted(row["doubtful"] for row in panel.table.content["rows"]) == [False, False, True]
    assert panel.plot.marks["doubtful"].line_style == "dashed" and "Doubtful" in panel.plot.legend.value


def test_count_shape_and_baseline_can_be_fixed_and_freed(open_editor):
    panel = open_editor(max_bands=1)
    for name, value in {"count": 3, "shape": "gaussian", "baseline": ("linear", None)}.items():
        panel.controls[name].value = value
    find(panel)
    assert panel.result.band_shape.values.tolist() == ["gaussian"] * 3
    assert find(panel).model.baseline.kind == "linear"
    for name, value in {"count": None, "shape": "auto", "baseline": ("auto", None)}.items():
        panel.controls[name].value = value
    press(find(panel), "Allow any number")
    assert panel.code() == "result = fd.decompose(s)"
    assert panel.controls["baseline"].dropdown.label == "Automatic: constant"


def test_no_band_is_an_answer_and_offers_negative_ones(open_editor):
    noise = SMALL.copy(data=np.random.default_rng(0).normal(size=SMALL.size))
    panel = find(open_editor(noise, model=PAIR, fitted=False))
    assert panel.result is None and not panel.status.error and not panel.table.content["rows"]
    assert reopen(panel, open_editor(noise)).verdict.text.startswith("No band stands out")
    press(panel, "Find negative bands too")
    assert panel.negative and not panel.status.cures


def test_ranges_left_out_and_the_doubt_about_shapes_have_controls(open_editor):
    clipped = SMALL.clip(max=0.9 * SMALL.max())
    panel = open_editor(clipped, model=PAIR)
    press(panel, "Leave those points out")
    assert "saturated" not in panel.status.codes and panel.plot.marks["left out"].visible
    np.testing.assert_allclose(panel.result.area, [band.area for band in PAIR.bands], rtol=0.03)
    panel.controls["shape_doubt"].value = True
    panel.wait()
    assert fd.fitted_model(panel.result).shape_doubt == 0.005 and panel.model.exclude
    panel._side.include.click()
    assert not panel.model.exclude and not panel.plot.marks["left out"].visible


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"model": fd.Model([*PAIR.bands, fd.Band(900, 10, 1)])}, "Remove bands outside"),
        (
            {"model": fd.Model([*PAIR.bands, fd.Band(1720, 9, 1e-3, fixed=["position", "width"])])},
            "Remove what is not needed",
        ),
        ({"model": PAIR, "region": (10, 20)}, "Use the whole spectrum"),
    ],
)
def test_a_message_has_a_button_for_its_cure(open_editor, settings, cure):
    panel = open_editor(**settings)
    assert panel.status.text and not re.search(r"[Bb]ands? \d", panel.status.text)
    press(panel, cure)
    assert panel.result.sizes["band"] == 2 and not panel.status.text and not panel.status.cures


def test_a_band_at_a_limit_says_why_in_its_row(open_editor):
    narrow = replace(PAIR.bands[0], width=10, bounds={"width": (5, 12)})
    panel = open_editor(model=fd.Model([narrow, PAIR.bands[1]]))
    assert "beyond the limit that was set" in panel.table.content["rows"][0]["note"]


def test_bands_go_by_name_or_position():
    model = fd.Model([fd.Band(1340, 90, 1, name="band 1"), *(fd.Band(x, 60, 1) for x in (1587.1, 1587.3, 9))])
    assert band_labels(model) == ["band 1", "1587.1", "1587.3", "9"]
    voice = voice_of(model, "fit")
    assert voice.bands([1, 3]) == "the bands at 1587.1 and 9"
    assert voice.bands([0, 3]) == "the bands “band 1” and at 9"
    assert parameter_in_words("area of band 0", voice) == "area of the band “band 1”"


def test_damaged_findings_are_refused_and_lose_nothing(open_editor):
    panel = open_editor(model=PAIR)
    with pytest.raises(fd.InputError, match="Find the bands again"):
        panel.settings = panel.settings | {"found": {"model": 3}}
    assert panel.result is not None
