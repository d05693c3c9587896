import io
import json
import threading

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.widgets import SeriesExplorer
from fourierdeconv.widgets.parts import background
from fourierdeconv.widgets.series import fitting
from tests.diagnostics import refuses
from tests.prepare.spikes.spiked import despiked

G_BAND = fd.Model([fd.Band(1585, 15, 2e4)])


def fitted(spectrum, **settings):
    panel = SeriesExplorer(spectrum, **settings)
    panel.run()
    panel.wait()
    assert not panel.status.error
    return panel


@pytest.fixture(scope="module")
def raman_map():
    return fd.examples.raman_map(size=6, spikes=0)


def test_a_global_fit_of_a_series():
    series = fd.examples.melting_series()
    settings = {"model": fd.examples.amide_model(), "region": (1590, 1720)}
    panel = fitted(series, **settings, share_positions=True, share_widths=True, band=3)
    xr.testing.assert_identical(panel.result, fd.fit(series, **settings, shared=["position", "width"]))
    marks = panel.parameters.plot.marks
    assert marks["values 3"].x.tolist() == series.temperature.values.tolist()
    assert marks["values 3"].y == pytest.approx(series.true_area.values, abs=1)
    assert np.diff(marks["errors 3"].y)[::3] / 2 == pytest.approx(panel.result.area_independent_error[:, 3])
    assert "shared=['position', 'width']" in panel.code()
    panel.index = {"temperature": 9}
    assert panel.picked.equals(series[9])
    assert panel.plot.marks["fit"].y == pytest.approx(panel.result.curve.values[9], abs=1e-5)


def test_a_fit_outlasts_changes_of_the_model_but_not_of_the_stack(raman_map):
    panel = fitted(raman_map, model=G_BAND)
    result, code = panel.result, panel.code()
    panel.update(model=fd.Model([fd.Band(1580, 10, 1)]), region=(1500, 1650))
    assert panel.result is result and panel.code() == code
    assert "have changed" in panel.model_text.text
    panel.spectrum = raman_map[:2]
    assert panel.result is None and panel.picked.ndim == 1


def test_failed_pixels_are_marked_and_can_be_visited(raman_map):
    stack = raman_map.copy()
    stack[4, 1] = np.nan
    panel = fitted(stack.transpose("wavenumber", ...), model=G_BAND, parameter="position")
    assert panel.outcome.text.startswith("35 of 36 spectra fitted; 1 failed.")
    marks = panel.parameters.image.marks
    assert (marks["doubtful"].x.tolist(), marks["doubtful"].y.tolist()) == ([-6], [6])
    known = np.isfinite(stack.values[..., 0])
    assert np.corrcoef(marks["map"].color[known], stack.true_position.values[known])[0, 1] > 0.99
    panel.next_doubtful()
    assert panel.index == {"y": 4, "x": 1} and "missing" in panel.picked_text.text
    panel.show_errors = True
    assert "error" in panel.parameters.image.legend.value


@pytest.mark.parametrize("view", ["waterfall", "image"])
@pytest.mark.parametrize("shape", [(1,), (1, 3), (2, 2, 3)])
def test_stacks_of_any_shape_without_a_model(shape, view):
    line = fd.examples.lorentzian(snr=200)[::-1]
    panel = fitted(line.expand_dims(dict(zip("abc", shape, strict=False))), view=view, region=(1900, 2100))
    assert panel.result.position.values == pytest.approx(np.full((*shape, 1), 2000), abs=0.1)


def test_one_spectrum_passes_through():
    line = fd.examples.lorentzian()
    panel = SeriesExplorer(line)
    assert panel.picked is line and "one spectrum" in panel.status.note
    with pytest.raises(fd.InputError, match="series or a map"):
        panel.run()


def test_a_region_beside_the_data_is_explained(raman_map):
    panel = SeriesExplorer(raman_map, model=G_BAND, region=(100, 200))
    assert panel.picked is not None and "holds 0 points" in panel.picked_text.text
    panel.run()
    panel.wait()
    assert panel.result is None and panel.status.codes == ["region_too_small"]


def test_settings_survive_json(raman_map):
    panel = SeriesExplorer(raman_map, model=G_BAND, deconvolution=fd.Deconvolution(10, 1.5), index={"x": 2})
    other = SeriesExplorer(raman_map)
    other.settings = json.loads(json.dumps(panel.settings))
    assert (other.model, other.deconvolution, other.picked.x) == (G_BAND, panel.deconvolution, raman_map.x[2])


def test_a_lazy_stack_is_never_computed_on_the_pages_thread(raman_map):
    threads = set()

    def watched(block):
        threads.add(threading.current_thread())
        return block

    lazy = raman_map.copy(
        data=da.from_array(raman_map.values, (2, 6, -1)).map_blocks(watched, meta=np.empty((0,) * 3))
    )
    with da.core.config.set(scheduler="synchronous"):
        panel = fitted(lazy, model=G_BAND)
        panel.index = {"y": 5, "x": 0}
        panel.wait()
    assert threads and threading.current_thread() not in threads
    assert panel.picked.equals(raman_map[5, 0]) and panel.result.position.chunks is None
    xr.testing.assert_allclose(panel.result.position, fd.fit(raman_map, G_BAND, shared="auto").position)


@pytest.mark.parametrize("view", ["waterfall", "image"])
@pytest.mark.parametrize("sizes", [{"y": 1000, "x": 1000}, {"time": 1_000_000}])
def test_a_million_spectra_send_little_to_the_browser(sizes, view):
    panel = SeriesExplorer(fd.examples.lorentzian()[::10].expand_dims(sizes), view=view)
    panel.index = {dim: size - 1 for dim, size in sizes.items()}
    panel.wait()
    drawn = (
        panel.overview.image.marks["map"].color
        if view == "image"
        else panel.overview.waterfall.marks["spectra"].y
    )
    assert 0 < drawn.size <= 50_000 and panel.picked.ndim == 1 and not panel.status.error


def test_the_g_band_of_the_graphene_map(data_dir):
    stack = despiked(fd.read(data_dir / "raman/graphene_map_6x6_spikes.wdf"))
    panel = fitted(stack, model=fd.Model(G_BAND.bands, "linear"), region=(1500, 1700), parameter="position")
    assert panel.parameters.image.marks["map"].color.shape == (6, 6)
    assert abs(panel.result.position - 1582).max() < 6


def two_bands(**sizes):
    """Synthetic D and G bands, whose ratio of areas rises from 0.5 to 1.5 through the stack."""
    x = xr.DataArray(np.arange(1250.0, 1700, 6), dims="wavenumber")
    true = xr.DataArray(
        np.linspace(0.5, 1.5, np.prod([*sizes.values()])).reshape(*sizes.values()), dims=list(sizes)
    )
    clean = true / (1 + ((x - 1350) / 15) ** 2) + 1 / (1 + ((x - 1585) / 15) ** 2)
    noisy = clean + np.random.default_rng(0).normal(0, 0.002, clean.shape)
    model = fd.Model([fd.Band(1350, 30, 40, name="D"), fd.Band(1585, 30, 40)])
    return noisy.assign_coords(wavenumber=x).rename("carbon"), model, true.values


def test_the_ratio_on_show_is_the_one_in_the_figure_and_the_table():
    stack, model, true = two_bands(time=5)
    panel = fitted(stack.assign_coords(time=[0, 1, 2, 2, 9]), model=model, band=0, relative_to=1)
    shown = panel.parameters.plot.marks["values 0"]
    assert shown.x.tolist() == [0, 1, 2, 2, 9]
    assert shown.y == pytest.approx(true, abs=0.02)
    (axes,) = panel.figure().axes
    assert (axes.get_title("left"), axes.get_ylabel()) == ("D / 1585 cm⁻¹", "Ratio of areas")
    assert axes.lines[0].get_ydata().tolist() == shown.y.tolist()
    table = pd.read_csv(io.BytesIO(panel._numbers()[1]))
    errors = fd.ratio(panel.result, "D", 1).ratio_error.values
    assert table["Ratio of areas D / 1585 cm⁻¹ error"].values == pytest.approx(errors, rel=0.01)


@pytest.mark.parametrize("each_alone", [False, True])
def test_the_picture_of_a_large_map_fills_in_while_it_is_fitted(monkeypatch, each_alone):
    monkeypatch.setattr(fitting, "_FEWEST_IN_STRIP", 8)
    monkeypatch.setattr(background, "_PROGRESS_INTERVAL", 0)
    stack, model, true = two_bands(y=7, x=4)
    panel, filled = SeriesExplorer(stack, model=model, band=0, each_alone=each_alone), set()
    reported = fitting.StackFit._add

    def add_and_look(work, *arguments):
        reported(work, *arguments)
        panel.scheduler.drain()
        filled.add(int((panel.parameters.image.marks["map"].color >= 0).sum()))

    monkeypatch.setattr(fitting.StackFit, "_add", add_and_look)
    panel.run()
    panel.wait()
    assert filled == {8, 16, 24, 28}
    exec(panel.code(), scope := {"fd": fd, "s": stack})  # noqa: S102
    xr.testing.assert_allclose(scope["result"].area, panel.result.area)
    panel.relative_to = 1
    image, bar = panel.figure().axes
    assert image.collections[0].get_array().data == pytest.approx(true, abs=0.02)
    assert bar.get_ylabel() == "Ratio of areas"


def test_bands_are_found_in_the_whole_stack_not_in_the_picked_spectrum():
    stack, _, true = two_bands(time=4)
    stack[0] -= true[0] / (1 + ((stack.wavenumber - 1350) / 15) ** 2)
    panel = SeriesExplorer(stack)
    panel.find_bands()
    panel.wait()
    assert [round(band.position) for band in panel.model.bands] == [1350, 1585]


def test_a_band_that_is_absent_is_left_blank_and_raises_no_doubt():
    stack, model, true = two_bands(time=4)
    stack[0] -= true[0] / (1 + ((stack.wavenumber - 1350) / 15) ** 2)
    panel = fitted(stack, model=model, band=0)
    assert panel.result.found.values[:, 0].tolist() == [False, True, True, True] and not panel.status.codes
    assert "doubtful" not in panel.parameters.plot.marks
    assert {"D area", "1585 cm⁻¹ position (cm-1)"} <= set(
        pd.read_csv(io.BytesIO(panel._fitted.whole_table()))
    )


def test_the_data_decide_what_is_shared_unless_a_switch_does():
    stack, model, _ = two_bands(time=4)
    panel = fitted(stack, model=model)
    xr.testing.assert_identical(panel.result, fd.fit(stack, model, shared="auto"))
    assert panel.result.verdict.item() in panel.outcome.text
    assert "mixed-effects" in fd.methods_paragraph(panel.result)
    panel.update(share_widths=True, each_alone=True)
    panel.run()
    panel.wait()
    assert not panel.share_widths and panel.result.identical(fd.fit(stack, model))


def test_a_name_reaches_the_fit_on_show_without_a_new_run():
    stack, model, _ = two_bands(time=3)
    panel = fitted(stack, model=model)
    panel.bands.rows[1].name.value = "<G>"
    assert not panel.job.running and "&lt;G&gt;" in panel.parameters.plot.legend.value
    exec(panel.code(), scope := {"fd": fd, "s": stack})  # noqa: S102
    xr.testing.assert_identical(panel.result, scope["result"])
    assert panel.result.band_name.values.tolist() == ["D", "<G>"]


def test_bands_are_added_and_removed_and_the_one_on_show_stays():
    stack, model, true = two_bands(time=3)
    panel = fitted(stack, model=model, band=1585.0)
    assert panel.band == 1
    panel.bands.rows[0].remove.click()
    panel.bands.position.value = "1357,5"
    panel.bands.add_button.click()
    assert panel.plot.marks["next bands"].x[::3].tolist() == [1585, 1357.5]
    panel.run()
    panel.wait()
    assert panel.band == 0
    assert fd.ratio(panel.result, 1350.0, 1585.0).ratio.values == pytest.approx(true, abs=0.02)
    panel.bands.position.value = "900"
    panel.bands.add_button.click()
    assert panel.status.codes == ["new_band_outside_region"] and len(panel.model.bands) == 2
    with refuses("no_such_band"):
        panel.remove_band(1450.0)


def test_a_new_region_gets_new_bands_unless_they_are_the_users():
    stack, model, _ = two_bands(time=3)
    panel = fitted(stack, region=(1250, 1450))
    panel.region = (1480, 1690)
    panel.run()
    panel.wait()
    assert panel.result.position.values == pytest.approx(np.full((3, 1), 1585), abs=0.2)
    panel.update(model=model, region=(1260, 1690))
    assert not panel.status.codes
    panel.region = (1480, 1690)
    assert panel.status.codes == ["bands_of_another_region"] and panel.model is model
    assert "Find bands here" in panel.status.cures
    panel.status.cures["Remove those outside"].click()
    assert panel.model.bands == model.bands[1:] and not panel.status.codes


def test_trends_have_names_markers_zoom_and_logarithmic_axes():
    stack, model, _ = two_bands(spectrum=4)
    stack = stack.assign_coords(spectrum=list("abcd"), time=("spectrum", [0, 1, 10, 100]))
    panel = fitted(stack, model=model)
    plot = panel.parameters.plot
    assert plot.x_axis.tick_labels == dict(enumerate("abcd"))
    assert plot.marks["values 0"].marker != plot.marks["values 1"].marker
    top = plot.scales["y"].max
    plot.zoom = (-0.5, 1.5)
    assert plot.x_axis.tick_values.tolist() == [0, 1] and plot.scales["y"].max < 0.8 * top
    panel.update(along="time", log_x=True, log_y=True)
    plot = panel.parameters.plot
    assert plot.marks["values 0"].x.tolist() == [1, 10, 100] and plot.x_axis.tick_labels is None
    assert [type(scale).__name__ for scale in plot.scales.values()] == ["LogScale"] * 2
    assert plot.place_at(40) == 3
    (axes,) = panel.figure().axes
    assert (axes.get_xscale(), axes.get_yscale(), axes.get_xlabel()) == ("log", "log", "Time")
