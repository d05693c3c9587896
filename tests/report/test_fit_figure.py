import io
import pickle
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import fourierdeconv as fd
from fourierdeconv.report.fit_figure import figure_bytes

REGION = (1590, 1720)


def curve(axes, label):
    return next(line.get_ydata() for line in axes.lines if line.get_label() == label)


def test_a_deconvolved_fit_shows_both_views_of_the_same_bands():
    s = fd.examples.amide(snr=5000)
    result = fd.fit(s, fd.examples.amide_model(), REGION, fd.Deconvolution(18, 2.5))
    measured, narrowed, measured_residual, narrowed_residual = fd.plot_fit(result).axes
    np.testing.assert_array_equal(curve(measured, "Data"), s.sel(wavenumber=slice(*REGION)))
    np.testing.assert_allclose(curve(measured, "Fit"), result.measured_curve, atol=1e-5)
    np.testing.assert_array_equal(curve(narrowed, "Data"), result.narrowed)
    np.testing.assert_array_equal(narrowed_residual.lines[-1].get_ydata(), result.residual)
    assert measured_residual.get_xlim() == (1720, 1590)
    assert {text.get_text() for text in measured.texts} >= {"1658", "1641", "1614"}


def test_wavelengths_ascend_whatever_their_order_in_the_data():
    model = fd.Model([fd.Band(500, 30, 5, "gaussian")])
    s = fd.simulate(model, np.arange(600.0, 399, -1), "nm", snr=100)
    _, residual = fd.plot_fit(fd.multistart(s, model, starts=4), labels=False).axes
    assert (residual.get_xlim(), residual.get_xlabel()) == ((400, 600), "Wavelength (nm)")


def test_users_words_are_never_read_as_mathematics():
    words = r"$\nosuch{$ <b>"
    s = fd.examples.lorentzian(snr=100).assign_attrs(long_name=words, units=words)
    s.wavenumber.attrs["long_name"] = words
    model = fd.Model([replace(fd.examples.lorentzian_model().bands[0], name=words)])
    figure = fd.plot_fit(fd.fit(s, model), title=words)
    assert figure.axes[0].texts[0].get_text() == words
    assert ElementTree.fromstring(figure_bytes(figure, "svg")).tag.endswith("svg")
    assert figure_bytes(figure, "png", dpi=50).startswith(b"\x89PNG")


def test_results_that_cannot_be_drawn_are_refused_with_the_cure():
    s, model = fd.examples.melting_series().isel(temperature=[0, 1]), fd.examples.amide_model()
    with pytest.raises(fd.InputError, match="series or a map"):
        fd.plot_fit(fd.fit(s[0], model), parameter="width")
    with pytest.raises(fd.InputError, match="curves=False"):
        fd.plot_fit(fd.fit(s[0], model, curves=False))
    with pytest.raises(fd.InputError, match="result of fit"):
        fd.plot_fit(s)


def test_pyplot_is_left_alone():
    code = (
        "import sys, fourierdeconv as fd\n"
        "fd.plot_fit(fd.fit(fd.examples.lorentzian(), fd.examples.lorentzian_model()))\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_figure_shows_in_a_notebook_without_pyplot():
    figure = fd.plot_fit(fd.fit(fd.examples.lorentzian(snr=100), fd.examples.lorentzian_model()))
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_figure_can_be_handed_to_another_process():
    figure = fd.plot_fit(fd.fit(fd.examples.lorentzian(snr=100), fd.examples.lorentzian_model()))
    sent = pickle.loads(pickle.dumps(figure))  # noqa: S301
    assert figure_bytes(sent, "png", dpi=40) == figure_bytes(figure, "png", dpi=40)


def test_a_fit_is_drawn_into_the_users_axes():
    result = fd.fit(fd.examples.lorentzian(snr=100), fd.examples.lorentzian_model())
    figure = Figure()
    alone, top, bottom = figure.subplots(3)
    assert fd.plot_fit(result, ax=alone, title="a") is fd.plot_fit(result, ax=(top, bottom)) is figure
    for axes, line, name in [(alone, 1, "curve"), (top, 0, "measured"), (bottom, 1, "residual")]:
        np.testing.assert_array_equal(axes.lines[line].get_ydata(), result[name])
        assert axes.xaxis_inverted()
    assert len(figure.axes) == 3 and alone.get_title() == "a"
    assert (alone.get_xlabel(), top.get_xlabel()) == ("Wavenumber (cm⁻¹)", "")
    with pytest.raises(fd.InputError, match="ax must be"):
        fd.plot_fit(result, ax=figure)


def test_size_font_and_black_and_white():
    result = fd.fit(fd.examples.amide(snr=5000), fd.examples.amide_model(), region=(1590, 1720))
    figure = fd.plot_fit(result, size=(5, 3), font_size=12, black_and_white=True)
    pixels = imread(io.BytesIO(figure_bytes(figure, "png", dpi=100)))[..., :3]
    assert pixels.shape[:2] == (300, 500)
    assert np.ptp(pixels, axis=2).max() < 0.01
    assert figure.axes[1].xaxis.label.get_fontsize() == 12
    assert {label.get_fontsize() for label in figure.axes[1].get_xticklabels()} == {10.5}
    for bad in ({"size": 5}, {"size": (5, 0)}, {"size": (5, 1e4)}, {"font_size": 0}):
        with pytest.raises(fd.InputError, match=next(iter(bad))):
            fd.plot_fit(result, **bad)
