import json

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import expect

import fourierdeconv as fd
from fourierdeconv.widgets import DespikePanel
from tests.diagnostics import warns


@pytest.fixture
def graphene_map(data_dir):
    return fd.read(data_dir / "raman/graphene_map_6x6_spikes.wdf")


def test_choices_on_a_map_are_replayed_and_restored(graphene_map):
    panel = DespikePanel(graphene_map)
    panel.step(-1)
    assert list(panel.index.values()) == [3, 0]
    panel.toggle(2787)
    panel.toggle(1582)
    assert panel.result[3, 0].sel(wavenumber=2787, method="nearest") > 3700
    assert (len(panel.keep), len(panel.remove)) == (1, 1)
    names = {"fd": fd, "s": graphene_map}
    with warns(also=["spikes_removed"]):
        exec(panel.code(), names)  # noqa: S102
    xr.testing.assert_equal(names["result"], panel.result)
    restored = DespikePanel(graphene_map)
    restored.settings = json.loads(json.dumps(panel.settings))
    xr.testing.assert_equal(restored.result, panel.result)
    for position in (2787, 1582):
        restored.toggle(position)
    assert restored.code() == "result = fd.despike(s)"


def test_choices_do_not_pass_to_other_data(graphene_map):
    panel = DespikePanel(graphene_map, threshold=8, keep=[(0, 2, 2133)])
    assert panel.spikes.removed.values.tolist() == [False, True, True]
    panel.spectrum = graphene_map[0, 2]
    assert (panel.keep, panel.status.error, panel.spikes.removed.item()) == ([], "", True)


def test_a_click_removes_a_possible_spike_and_another_brings_it_back():
    x = np.arange(1000.0)
    s = fd.spectrum(x, np.random.default_rng(0).normal(100, 1, 1000) + 400 * 0.5 ** (x - 500) ** 2)
    panel = DespikePanel(s)
    assert (panel.plot.marks["Possible"].x.tolist(), panel.status.codes) == ([500], ["possible_spikes"])
    panel.toggle(500)
    assert (panel.remove, panel.status.codes) == ([500], [])
    assert panel.result.max() < 130
    panel.toggle(500)
    assert (panel.remove, panel.keep) == ([], [])
    xr.testing.assert_equal(panel.result, s)


def test_lazy_data_show_the_same_spikes(graphene_map):
    index = dict(zip(graphene_map.dims, (2, 2), strict=False))
    panel = DespikePanel(graphene_map.chunk(y=3, x=3), index=index)
    assert panel.result.chunks is not None
    assert panel.plot.marks["Removed"].x.round().tolist() == [1980]
    panel.toggle(1980)
    assert panel.plot.marks["Kept"].x.round().tolist() == [1980]


def test_a_large_stack_is_searched_in_the_background():
    values = np.random.default_rng(0).normal(size=(1100, 1000))
    values[700, 400] = 50
    panel = DespikePanel(fd.spectrum(np.arange(1000), values), threshold=8)
    panel.wait()
    assert panel.spikes.spectrum.values.tolist() == [700]
    assert panel.result.max() < 8


def test_a_bad_setting_is_explained(graphene_map):
    panel = DespikePanel(graphene_map, threshold=-1)
    assert panel.result is panel.spikes is None
    assert "greater than zero" in panel.status.error
    panel.threshold = 8
    assert panel.spikes.sizes["spike"] == 3


@pytest.mark.browser
def test_clicking_in_a_real_series(show, data_dir):
    screen = show(f"DespikePanel(fd.read({str(data_dir / 'raman/labspec_time_series_spikes.txt')!r}))")
    table = screen.find(".fd-table")
    expect(table.locator("tbody tr")).to_have_count(3)
    screen.click_at(1289.2, 3310)
    expect(table).to_contain_text("kept")
    screen.click_at(1075, 1500)
    expect(table.locator("tbody tr")).to_have_count(4)
    screen.press("Python code")
    expect(screen.find(".fd-code")).to_contain_text("keep=[(0, 1289.2")
    screen.click_at(756.5, 39, plot=".fd-plot:has-text('All spikes')")
    expect(table).to_contain_text("756.459")
    screen.press("Undo my choices")
    expect(screen.find(".fd-code")).to_have_text("result = fd.despike(s)")
