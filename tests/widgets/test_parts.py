import asyncio
import json
import queue
import threading

import ipywidgets as w
import numpy as np
import pytest
import traitlets as t
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.core.diagnostics import Diagnostic, Voice
from fourierdeconv.core.errors import warn
from fourierdeconv.widgets import parts

X = np.arange(100.0, 200.0)
SPECTRUM = fd.spectrum(X, np.hanning(100))


class Scaler(parts.Panel):
    factor = t.Float(2.0).tag(setting=True)
    deconvolution = t.Any().tag(setting=True)

    def build(self):
        self.runs = 0
        self.slider = self.bind("factor", parts.Slider("Factor", 1, 5, 0.5))
        self.arrange([self.slider], [])

    def compute(self):
        self.runs += 1
        if self.factor < 0:
            raise fd.InputError("<b>negative</b>")
        if self.factor > 9:
            warn(Diagnostic("text", text="<i>large</i>"))
        return self.spectrum * (1 / (1 / self.factor))


@pytest.fixture
def panel():
    made = Scaler(SPECTRUM)
    yield made
    made.close()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda panel: setattr(panel, "factor", 4), 4),
        (lambda panel: panel.update(factor=4), 4),
        (lambda panel: setattr(panel.slider, "value", 4), 4),
        (lambda panel: setattr(panel, "spectrum", 2 * SPECTRUM), 6),
    ],
)
def test_a_change_from_another_thread_during_a_computation_is_not_dropped(panel, change, expected):
    compute, other = panel.compute, threading.Thread(target=change, args=[panel])

    def interrupted():
        result, panel.compute = compute(), compute
        other.start()
        other.join(30)
        assert not other.is_alive()
        return result

    panel.compute = interrupted
    panel.factor = 3
    np.testing.assert_allclose(panel.result, expected * SPECTRUM)


def test_a_job_that_ends_while_another_thread_still_computes_keeps_its_result(panel):
    def compute():
        panel.job.start(lambda *_: SPECTRUM, lambda value: setattr(panel, "result", value))
        panel.job._threads[-1].join(30)
        (page := threading.Thread(target=panel.scheduler.drain)).start()
        page.join(30)

    panel.compute = compute
    panel.factor = 3
    assert panel.result is SPECTRUM


def test_errors_and_warnings_are_shown_as_text(panel):
    panel.factor = -1
    assert panel.result is None
    assert "&lt;b&gt;negative" in panel.status.value
    panel.factor = 10
    assert panel.status.text == "<i>large</i>"
    assert "<i>" not in panel.status.value


def test_a_bug_is_put_in_words_and_logged(panel, caplog):
    panel.factor = 0
    assert panel.result is None
    assert "ZeroDivisionError" in panel.status.error
    assert caplog.records[0].exc_info[0] is ZeroDivisionError
    panel.factor = 1
    panel.button("Go", lambda: [][0]).click()
    assert "IndexError" in panel.status.error
    caplog.clear()


def test_several_settings_compute_once_and_bad_ones_change_nothing(panel):
    panel.update(factor=3, deconvolution=fd.Deconvolution(20, 2))
    assert panel.runs == 2
    saved = panel.settings
    with pytest.raises(fd.InputError, match="no setting 'children'"):
        panel.settings = {"factor": 4, "children": []}
    with pytest.raises(fd.InputError, match="factor"):
        panel.update(deconvolution=None, factor="many")
    assert panel.settings == saved


def test_a_new_spectrum_is_never_compared_with_the_old_one(panel):
    def explode(block):
        raise AssertionError("computed")

    panel.spectrum = SPECTRUM.copy(data=SPECTRUM.chunk().data.map_blocks(explode, meta=np.empty(0)))
    assert panel.result.chunks
    assert panel.runs == 2


def test_a_slider_never_alters_a_typed_value(panel):
    for typed in (2.37, 800):
        panel.slider.entry.value = typed
        panel.slider.set_range(0, 2, 0.1)
        assert panel.factor == typed
    panel.slider.slider.value = 3
    assert panel.factor == panel.slider.entry.value == 0.3


def test_a_region_can_be_typed_past_its_present_end():
    entry = parts.RegionEntry()
    entry.value = (1600, 1700)
    entry.low.value = 1800
    entry.high.value = 1900
    assert entry.value == (1800, 1900)


def test_an_automatic_slider_shows_a_value_without_taking_it():
    slider = parts.Slider("λ", 1e-6, 1, 0.5, log=True, automatic=True)
    slider.show(1e-3)
    assert (slider.value, slider.slider.value) == (None, 6)
    slider.auto.value = False
    assert slider.value == 1e-3


@pytest.mark.parametrize("interrupt", ["setting", "button", "close"])
def test_an_interrupted_job_reports_nothing(panel, interrupt):
    results, threads = [], queue.Queue()

    def work(progress, cancel):
        threads.put(threading.current_thread())
        assert cancel.wait(60)
        return "stale"

    panel.job.start(work, results.append)
    {
        "setting": lambda: panel.update(factor=3),
        "button": panel.job.cancel_button.click,
        "close": panel.close,
    }[interrupt]()
    thread = threads.get(timeout=60)
    thread.join(60)
    panel.scheduler.drain()
    assert (results, panel.job.running, thread.is_alive()) == ([], False, False)


def test_a_job_throttles_progress_and_brings_its_warnings_and_errors(panel):
    reports, results = [], []
    panel.job._bar.observe(reports.append, "value")

    def work(progress, cancel):
        for done in range(5000):
            progress(done + 1, 5000)
        warn(Diagnostic("not_converged"))
        return 7

    panel.job.start(work, results.append)
    panel.wait(60)
    assert (results, panel.status.codes) == ([7], ["not_converged"])
    assert 0 < len(reports) < 100
    panel.job.start(lambda *_: fd.deconvolve(SPECTRUM, -1, 2), results.append)
    panel.wait(60)
    assert "width must be" in panel.status.error


def test_debounce_turns_a_burst_into_one_call():
    async def burst():
        calls, called = [], asyncio.Event()
        debounced = parts.Debounce(lambda: (calls.append(1), called.set()), parts.Scheduler(), 0.01)
        for _ in range(20):
            debounced()
        await called.wait()
        await asyncio.sleep(0.05)
        return calls

    assert asyncio.run(burst()) == [1]


def test_closing_a_panel_closes_those_in_it_but_spares_its_neighbours():
    neighbour, inner, outer = Scaler(), Scaler(), Scaler()
    outer.neighbour = neighbour
    outer.children += (w.VBox([inner]),)
    outer.close()
    assert inner.slider.entry.comm is None
    assert neighbour.slider.entry.comm is not None
    neighbour.close()


@pytest.mark.parametrize(("unit", "ends"), [("cm-1", (199, 100)), ("nm", (100, 199))])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_spectrum_plot_frames_any_data_in_the_conventional_direction(unit, ends, scale):
    spectrum = fd.spectrum(X, np.where(X == 120, np.nan, scale * np.hanning(100)), unit)
    plot = parts.SpectrumPlot()
    plot.set_axes(spectrum)
    plot.curve("data", spectrum, "<b>")
    plot.frame()
    assert (plot.scales["x"].min, plot.scales["x"].max) == ends
    assert -0.2 < plot.scales["y"].min / scale <= 0 < 1 < plot.scales["y"].max / scale < 1.2
    assert "&lt;b&gt;" in plot.legend.value
    plot.zoom = (100, 110)
    assert plot.scales["y"].max / scale < 0.15


def test_colliding_peak_labels_give_way_until_zoomed_in_on():
    plot = parts.SpectrumPlot()
    plot.set_axes(SPECTRUM)
    plot.curve("data", SPECTRUM)
    plot.label_peaks([149, 150], [0.999, 1.0])
    plot.frame()
    assert list(plot.marks["peak labels"].text) == ["150"]
    plot.zoom = (145, 155)
    assert list(plot.marks["peak labels"].text) == ["149.0", "150.0"]


def test_the_heat_map_puts_each_value_at_its_own_coordinates():
    heat_map = parts.HeatMap()
    heat_map.show([10, 2, 1], [5], [[1.0, 0.5, 0.0]])
    mark = heat_map.marks["map"]
    assert [mark.color[0, np.abs(mark.x - x).argmin()] for x in (1, 2, 5, 7, 10)] == [0, 0.5, 0.5, 1, 1]


def test_the_chooser_handles_a_million_spectra():
    values = np.broadcast_to(SPECTRUM.values, (1000, 1000, 100))
    stack = xr.DataArray(values, {"x": np.arange(1000) / 4, "wavenumber": X}, ("y", "x", "wavenumber"))
    chooser = parts.StackChooser()
    chooser.show(stack)
    chooser.controls["x"].entry.value = 5000
    assert chooser.value == {"y": 0, "x": 999}
    assert chooser.controls["x"].label.text == "x: 249.75"
    assert eval(parts.pick_code("s", stack, chooser.value), {"s": stack}).x == 249.75  # noqa: S307
    chooser.show(stack[:2, :2])
    assert chooser.value == {"y": 0, "x": 0}


def test_a_message_speaks_to_the_mouse_and_carries_its_cure():
    status, raised = parts.Status(), []
    status.cure("not_converged", "Go on", lambda: raised.append(True))
    status.cure("not_converged", "Never offered", print, applies=lambda: False)
    status.show(warnings=[doubt := Diagnostic("transmittance_bands")])
    assert status.text == Voice("any").say(doubt) != str(doubt)
    assert not status.cures
    status.add(Diagnostic("not_converged"))
    assert status.codes == ["not_converged", "transmittance_bands"]
    assert list(status.cures) == ["Go on"]
    status.cures["Go on"].click()
    assert raised == [True]
    assert not status.cures


def test_figure_options_are_keywords_that_survive_json():
    options = parts.FigureOptions()
    options.controls["size"].dropdown.index = 1
    options.controls["black_and_white"].checkbox.value = True
    again = parts.FigureOptions()
    again.value = json.loads(json.dumps(options.value))
    assert again.controls["size"].dropdown.label.startswith("One column")
    again.controls["black_and_white"].checkbox.value = False
    assert again.value == {"size": (3.35, 2.75)}
