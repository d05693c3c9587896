import json

import ipywidgets as w
import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.widgets import DeconvolutionExplorer
from fourierdeconv.widgets.deconvolution import explorer as module
from tests.diagnostics import warns

METHODS = ["fourier", "derivative", "maxent", "second-derivative"]


@pytest.fixture
def explore():
    made = []

    def make(*args, **settings):
        made.append(DeconvolutionExplorer(*args, **settings))
        made[-1].wait(120)
        return made[-1]

    yield make
    for explorer in made:
        explorer.close()


@pytest.fixture
def amide():
    return fd.examples.amide(snr=3000)


@pytest.fixture
def series():
    return fd.examples.melting_series()[:3]


def test_it_opens_on_what_deconvolve_suggests(explore, amide):
    explorer = explore(amide)
    xr.testing.assert_identical(explorer.result, fd.deconvolve(amide))
    assert explorer.deconvolution == fd.suggest_deconvolution(amide)
    assert explorer.controls["k"].entry.value == explorer.k == explorer.deconvolution.k
    assert explorer.measured is amide
    assert explorer.status.text == ""


def test_suggestions_follow_the_spectrum_until_a_value_is_set(explore, amide):
    explorer = explore(amide)
    explorer.spectrum = fd.examples.lorentzian(snr=1000)
    assert explorer.deconvolution == fd.suggest_deconvolution(explorer.spectrum)
    explorer.controls["width"].entry.value = 12
    explorer.spectrum = amide
    assert explorer.width == 12
    explorer.suggest()
    assert explorer.deconvolution == fd.suggest_deconvolution(amide)


@pytest.mark.parametrize("method", METHODS)
def test_the_code_and_the_settings_reproduce_the_result(explore, series, method):
    explorer = explore(series, method=method, region=(1600, 1700), index={"temperature": 2})
    explorer.narrow_all()
    explorer.wait(120)
    names = {"fd": fd, "data": series}
    exec(explorer.code("data", "out"), names)  # noqa: S102
    xr.testing.assert_identical(names["out"], explorer.result)
    np.testing.assert_allclose(explorer.narrowed, explorer.result[2], atol=1e-9)
    np.testing.assert_array_equal(explorer.measured, series[2])
    assert (explorer.deconvolution is None) == (method != "fourier")

    twin = explore(series)
    twin.settings = json.loads(json.dumps(explorer.settings))
    twin.wait(120)
    xr.testing.assert_identical(twin.result, explorer.result)


def test_a_refused_k_leaves_no_result_and_keeps_the_measured_curve(explore, amide):
    explorer = explore(amide, width=18, k=2)
    explorer.k = 40
    assert explorer.status.codes == ["k_out_of_reach"]
    assert (explorer.result, explorer.narrowed, explorer.peaks, explorer.deconvolution) == (None,) * 4
    assert [key for key, mark in explorer.plot.marks.items() if mark.visible] == ["measured"]
    explorer.k = 2
    assert explorer.status.text == ""
    assert explorer.deconvolution == fd.Deconvolution(18, 2)


@pytest.mark.parametrize(("width", "k", "code"), [(60, 2, "over_deconvolved"), (20, 7, "narrowing_drowns")])
def test_live_warnings(explore, amide, width, k, code):
    assert code in explore(amide, width=width, k=k).status.codes


def test_the_interferogram_of_a_lorentzian_decays_as_its_width_says(explore):
    plot = explore(fd.examples.lorentzian(snr=1e4), width=20, k=2).interferogram
    measured, early = plot.marks["measured"], slice(10, 50)
    slope = np.polyfit(measured.x[early], np.log(measured.y[early]), 1)[0]
    assert slope == pytest.approx(-np.pi * 20, rel=0.02)
    assert plot.marks["cutoff"].x[0] == pytest.approx(0.9521 * 2 / 20, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_awkward_spectra_are_shown_or_refused_in_words(explore, amide, method):
    explorer = explore(method=method)
    gappy = amide.where(abs(amide.wavenumber - 1550) > 3)
    for spectrum in (amide * 1e-9, amide * 1e9, amide[::-1], gappy, amide * 0, (amide * 1000).astype(int)):
        explorer.spectrum = spectrum
        explorer.wait(120)
        assert explorer.result.shape == amide.shape, explorer.status.text
    for spectrum in (amide[:4], amide * np.nan, amide.values, "file.csv"):
        explorer.spectrum = spectrum
        explorer.wait(120)
        assert explorer.result is None
        assert explorer.status.error
    explorer.spectrum = None
    assert (explorer.measured, explorer.status.text) == (None, "")


def test_a_region_that_the_next_spectrum_lacks_is_dropped(explore, amide):
    explorer = explore(amide, region=(1500, 1690))
    explorer.spectrum = fd.examples.lorentzian(snr=1000)
    assert explorer.region is None
    explorer.region = (10, 20)
    assert explorer.status.codes == ["region_too_small"]


def test_choosing_another_spectrum_leaves_the_stack_s_result_alone(explore, series):
    explorer = explore(series)
    before = explorer.result
    explorer.controls["index"].controls["temperature"].value = 1
    assert explorer.index == {"temperature": 1}
    np.testing.assert_array_equal(explorer.plot.marks["measured"].y, series[1])
    assert explorer.result is before
    explorer.index = {"temperature": 3}
    assert "no temperature 3" in explorer.status.error


def test_large_stacks_run_in_the_background_and_huge_ones_when_asked(explore, series, monkeypatch):
    monkeypatch.setattr(module, "_AT_ONCE", 10)
    explorer = explore(series, width=18, k=2)
    explorer.k = 2.2
    explorer.k = 2.4
    assert explorer.result is None
    explorer.wait(120)
    xr.testing.assert_identical(explorer.result, fd.deconvolve(series, 18, 2.4))
    monkeypatch.setattr(module, "_UNASKED", 10)
    explorer.k = 2
    explorer.wait(120)
    assert explorer.result is None
    assert "only_one_narrowed" in explorer.status.codes
    explorer.narrow_all()
    explorer.wait(120)
    xr.testing.assert_identical(explorer.result, fd.deconvolve(series, 18, 2))


def test_a_lazy_stack_stays_lazy(explore, series):
    explorer = explore(series.chunk(temperature=1), width=18, k=2)
    assert explorer.result.chunks
    np.testing.assert_allclose(explorer.result[0], explorer.narrowed)


@warns(also=["entropy_does_not_narrow"])
def test_the_comparison_shows_each_method_s_own_result(explore, amide):
    explorer = explore(amide, compare=True, width=18, k=2, order=2, smoothing=9, response_width=6)
    expected = {
        "fourier": fd.deconvolve(amide, 18, 2),
        "derivative": fd.deconvolve_derivative(amide, 18, 2, smoothing=9),
        "maxent": fd.deconvolve_maxent(amide, 6),
    }
    for method, values in expected.items():
        np.testing.assert_allclose(explorer.plot.marks[method].y, values)
    explorer.k = 2.1
    assert not explorer.job.running
    explorer.order = 0
    assert "order must be" in explorer.comparison.value
    assert not explorer.plot.marks["derivative"].visible
    assert explorer.result is not None


def test_maximum_entropy_warns_of_spikes(explore):
    assert "spikes_left" in explore(fd.examples.raman(spikes=3), method="maxent").status.codes


def test_explorers_chain_and_share_nothing(explore, amide):
    first, second = explore(amide, width=10, k=1.5), explore(width=5, k=1.2)
    w.dlink((first, "result"), (second, "spectrum"))
    assert [step["arguments"]["width"] for step in fd.history(second.result)[-2:]] == [10, 5]
    first.k = 99
    assert (second.result, second.k, second.status.error) == (None, 1.2, "")


def test_close_frees_every_widget(series):
    before = set(w.widget._instances)
    explorer = DeconvolutionExplorer(series, compare=True, region=(1600, 1700))
    explorer.spectrum = series.expand_dims(x=2)
    explorer.close()
    assert [type(w.widget._instances[key]) for key in set(w.widget._instances) - before] == []
