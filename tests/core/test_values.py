import json
import runpy
import subprocess
import sys
import threading

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fourierdeconv as fd
from fourierdeconv.core.code import literal
from fourierdeconv.core.diagnostics import Diagnostic
from fourierdeconv.core.errors import collect_warnings, warn
from fourierdeconv.core.history import decode, encode
from fourierdeconv.core.voigt import voigt_width
from tests.diagnostics import warns

BAND = fd.Band(1650, 20, 1)


def rich_model(name):
    bands = [
        fd.Band(
            1650.5,
            20,
            -1e-9,
            "voigt",
            gaussian_share=0.1,
            fixed=["width"],
            bounds={"area": (None, 0)},
            name=name,
        ),
        fd.Band(1600, 10, 2, "modified-lorentzian", enabled=False),
    ]
    return fd.Model(
        bands, fd.Baseline("polynomial", coefficients=[1, 2, 3], fixed=True), [fd.Tie("area", 1, 0, ratio=-2)]
    )


@given(name=st.text())
def test_model_survives_json(name):
    value = {"model": rich_model(name), "narrow": fd.Deconvolution(18, 2), "ends": [-np.inf, 1]}
    assert decode(json.loads(json.dumps(encode(value), allow_nan=False))) == value


@pytest.mark.parametrize("name", ["", "it's \"quoted\"\n''' \\", "'); import os #"])
def test_model_as_source_keeps_text_as_text(name, tmp_path):
    script = tmp_path / "model.py"
    script.write_text(f"import fourierdeconv as fd\nmodel = {literal(rich_model(name))}\n", "utf-8")
    assert runpy.run_path(str(script))["model"] == rich_model(name)


def test_decoding_builds_only_our_values():
    with pytest.raises(fd.InputError, match="cannot be read"):
        decode({"$type": "Popen", "args": "true"})


def test_foreign_history_is_kept():
    spectrum = fd.examples.lorentzian().assign_attrs(history="2020-01-01 converted")
    steps = fd.history(fd.deconvolve(spectrum, 20, 2))
    assert [step["step"] for step in steps] == ["note", "deconvolve"]
    assert steps[0]["notes"]["text"] == "2020-01-01 converted"


def test_voigt_width():
    assert voigt_width(18, 8) == pytest.approx(21.21, abs=0.005)


def test_removing_a_band_renumbers_the_ties():
    model = fd.Model([BAND] * 3, ties=[fd.Tie("width", 2, 1), fd.Tie("area", 1, 0)])
    assert model.without(0).ties == (fd.Tie("width", 1, 0),)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fd.Band(1650, 0, 1), "width must be greater than zero"),
        (lambda: fd.Band(np.nan, 1, 1), "position must be a finite number"),
        (lambda: fd.Band(1650, 20, 1, "lorenz"), "Choose one of: lorentzian"),
        (lambda: fd.Band(1650, 20, 1, gaussian_share=0.5), "has no gaussian_share"),
        (lambda: fd.Band(1650, 20, 1, "voigt", gaussian_share=2), "between 0 and 1"),
        (lambda: fd.Band(1650, 20, 1, fixed=["centre"]), "position, width, area"),
        (lambda: fd.Band(1650, 20, 1, bounds={"width": (25, 30)}), "exclude its starting value 20"),
        (lambda: fd.Band(1650, 20, 1, bounds={"width": (30, 10)}), "low below high"),
        (lambda: fd.Baseline("linear", fixed=True), "needs its coefficients"),
        (lambda: fd.Baseline("linear", coefficients=[1]), "takes 2 coefficients"),
        (lambda: fd.Model([BAND], ties=[fd.Tie("width", 1, 0)]), "has 1 bands"),
        (lambda: fd.Model([BAND] * 2, ties=[fd.Tie("width", 1, 0), fd.Tie("width", 0, 1)]), "circle"),
        (lambda: fd.Model([(1650, 20, 1)]), "list of Band"),
        (lambda: fd.spectrum([1, 2, 3], [1, 2]), "one value of y for each x"),
        (lambda: fd.spectrum([1, 2], ["a", "b"]), "real numbers"),
        (lambda: fd.spectrum([1, 2], [1, 2], unit="pixel"), "'cm-1' or 'nm'"),
        (lambda: fd.deconvolve(xr.DataArray(np.ones(20)), 5, 1), "named 'wavenumber' or 'wavelength'"),
    ],
)
def test_bad_values(make, message):
    with pytest.raises(fd.InputError, match=message):
        make()


def test_shuffled_axis_comes_back_in_its_order():
    spectrum = fd.examples.lorentzian()
    order = np.random.default_rng(0).permutation(spectrum.size)
    np.testing.assert_allclose(fd.deconvolve(spectrum[order], 20, 2), fd.deconvolve(spectrum, 20, 2)[order])
    result = fd.fit(spectrum[order], fd.examples.lorentzian_model())
    xr.testing.assert_allclose(result.curve, spectrum[order])


def test_repeated_points_are_averaged():
    band = fd.examples.lorentzian()
    with warns("repeated_points", position=1700):
        result = fd.deconvolve(xr.concat([band + 1, band - 1], "wavenumber"), 20, 2)
    xr.testing.assert_allclose(result, fd.deconvolve(band, 20, 2))
    assert result.wavenumber.units == "cm-1"


def test_collected_warnings_belong_to_their_thread():
    def other():
        with collect_warnings():
            warn(Diagnostic("not_converged"))

    with collect_warnings() as mine:
        thread = threading.Thread(target=other)
        thread.start()
        thread.join()
        warn(Diagnostic("flat_spectrum"))
    assert [each.code for each in mine] == ["flat_spectrum"]


def test_warning_points_at_the_callers_line():
    with pytest.warns(fd.SpectrumWarning) as caught:
        fd.deconvolve(fd.examples.lorentzian(snr=10), 20, 4)
    assert caught[0].filename == __file__


def test_import_loads_no_heavy_library():
    heavy = {"ipywidgets", "bqplot", "matplotlib", "pybaselines", "openpyxl", "h5py", "scipy.signal", "tqdm"}
    code = f"import sys; from fourierdeconv import *; print(sorted({heavy} & set(sys.modules)))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "[]\n"
    )
