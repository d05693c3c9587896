import json

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import expect

import fourierdeconv as fd
from fourierdeconv.widgets import PreparationPanel


def steps(panel):
    return [entry["step"] for entry in fd.history(panel.result)]


def assert_replays(panel):
    names = {"fd": fd, "s": panel.spectrum}
    exec(panel.code(), names)  # noqa: S102
    xr.testing.assert_allclose(names["result"], panel.result)
    restored = PreparationPanel(panel.spectrum)
    restored.settings = json.loads(json.dumps(panel.settings))
    xr.testing.assert_allclose(restored.result, panel.result)


def test_absorbance_passes_unchanged():
    panel = PreparationPanel(fd.examples.amide())
    xr.testing.assert_identical(panel.result, panel.spectrum)
    assert panel.code() == "result = s"


def test_transmittance_and_its_reference_are_converted_alike(data_dir):
    sample, buffer = (
        fd.read(data_dir / "protein" / name) for name in ("protein_in_buffer.txt", "buffer.txt")
    )
    panel = PreparationPanel((10**-sample).assign_attrs(long_name="transmittance"))
    panel.solvent = (100 * 10**-buffer).assign_attrs(long_name="transmittance (%)")
    np.testing.assert_allclose(panel.result, fd.subtract_solvent(sample, buffer), atol=1e-9)
    panel.update(region=(1480, 1750), baseline="line", normalize="max", solvent_factor=0.995)
    assert steps(panel) == ["to_absorbance", "subtract_solvent", "crop", "subtract_baseline", "normalize"]
    assert_replays(panel)


def test_an_interferogram_is_transformed(data_dir):
    path = data_dir / "omnic/parafilm_with_interferograms.spa"
    panel = PreparationPanel(fd.read_interferogram(path))
    assert "single_beam" in panel.status.codes
    panel.background = fd.read_interferogram(path, background=True)
    np.testing.assert_allclose(panel.result.values, fd.to_absorbance(fd.read(path)).values, atol=3e-4)
    panel.update(apodization="triangle", zero_filling=4)
    assert panel.result.attrs["apodization"] == "triangle"
    assert_replays(panel)


def test_a_region_follows_its_unit_and_does_not_outlive_its_spectrum(data_dir):
    panel = PreparationPanel(fd.read(data_dir / "uvvis/shimadzu_vibronic_bands.txt"), region=(450, 580))
    panel.unit = "cm-1"
    assert panel.region == pytest.approx((1e7 / 580, 1e7 / 450)) and panel.result.dims == ("wavenumber",)
    panel.update(unit="nm", region=(450, 580))
    assert panel.result.wavelength.max() == 580
    panel.update(spectrum=fd.examples.amide(), unit=None)
    assert (panel.region, panel.status.error) == (None, "")
    panel.region = (1600, 1700)
    panel.spectrum = fd.examples.amide()[5:]
    assert panel.region == (1600, 1700)


def test_a_series_is_prepared_in_the_background(data_dir):
    series = fd.read(data_dir / "raman/labspec_time_series_spikes.txt")
    panel = PreparationPanel(series, baseline="line", index={"time": 39})
    panel.wait()
    np.testing.assert_allclose(panel.result, fd.subtract_baseline(series, "line"))
    np.testing.assert_allclose(panel.after.marks["after"].y, panel.result[39])


def test_an_unfit_reference_is_explained_and_can_be_switched_off():
    panel = PreparationPanel(fd.examples.amide(), vapour=fd.spectrum([1, 2, 3], [1, 2, 1]))
    assert panel.result is None
    assert "no values in the range" in panel.status.error
    panel.subtract_vapour = False
    assert panel.result is not None


@pytest.mark.browser
def test_preparing_a_real_protein(show, data_dir):
    sample, buffer = (str(data_dir / "protein" / name) for name in ("protein_in_buffer.txt", "buffer.txt"))
    screen = show(f"PreparationPanel(fd.read({sample!r}), solvent=fd.read({buffer!r}))")
    screen.until(lambda: screen.value("solvent_factor").startswith("0.99"))
    screen.drag_data((1900,), (1300,), plot=".fd-plot:has-text('After')")
    screen.until(lambda: abs(float(screen.find(".fd-side .fd-set-region input").input_value()) - 1300) < 20)
    screen.type("solvent_factor", 0.995)
    screen.choose("baseline", "Rubber band")
    screen.press("Python code")
    for words in ("solvent = fd.read('buffer.txt')", "factor=0.995", "fd.crop(", "method='rubberband'"):
        expect(screen.find(".fd-code")).to_contain_text(words)
    assert not screen.all(".fd-error").count()


def test_every_new_step_replays():
    panel = PreparationPanel(fd.examples.amide(snr=200), baseline="anchor-spline", anchors=[1520, 1580, 1760])
    panel.update(calibration="pairs", calibration_pairs=[[1600, 1601]], atr=True, smoothing="whittaker")
    panel.update(integrate=True, integral_region=(1600, 1700), region=(1550, 1790))
    assert steps(panel) == ["calibrate", "crop", "subtract_baseline", "correct_atr", "smooth"]
    xr.testing.assert_equal(panel.integral, fd.integrate(panel.result, (1600, 1700)))
    assert_replays(panel)
    panel.unit = "eV"
    assert panel.anchors == pytest.approx(np.array([1520, 1580, 1760]) / 8065.544)
    assert panel.integral is not None and panel.result.dims == ("energy",)


def test_a_kept_calibration_passes_to_the_next_spectrum(data_dir):
    standard, sample = fd.read(data_dir / "standards/polystyrene_zolix_785.txt"), fd.examples.raman()
    panel = PreparationPanel(standard, calibration="polystyrene")
    panel._calibration._keep.click()
    panel.spectrum = sample
    expected = fd.calibrate(sample, "polystyrene", reference=standard).wavenumber
    np.testing.assert_allclose(panel.result.wavenumber, expected, atol=0.01)
    panel.update(calibration="polystyrene", standard=standard)
    np.testing.assert_allclose(panel.result.wavenumber, expected)


@pytest.mark.parametrize(
    ("attrs", "settings"),
    [
        ({"long_name": "intensity"}, {"absorbance": True}),
        ({"long_name": "transmittance"}, {"absorbance": False, "baseline": "line", "atr": True}),
        ({"laser_wavelength": 532}, {"unit": "nm"}),
        ({}, {"solvent": fd.spectrum([1, 2, 3], [1, 2, 1], "nm")}),
    ],
)
def test_messages_name_no_python(attrs, settings):
    text = PreparationPanel(fd.examples.amide().assign_attrs(attrs), **settings).status.text
    assert text and not {"_", "="} & set(text)


@pytest.mark.browser
def test_anchors_and_an_integral_by_mouse(show):
    screen = show("PreparationPanel(fd.examples.amide_on_background(snr=500), baseline='anchors')")
    plot = ".fd-plot:has-text('add an anchor')"
    screen.press("Python code")
    for count, position in enumerate((1540, 1740, 1770), 1):
        screen.click_at(position, plot=plot)
        expect(screen.all(f"{plot} .dot")).to_have_count(count)
    screen.page.mouse.click(*screen.centre(f"{plot} .dot >> nth=2"))
    expect(screen.all(f"{plot} .dot")).to_have_count(2)
    screen.drag(screen.centre(f"{plot} .dot"), screen.pixel(1575, plot=plot))
    expect(screen.find(".fd-code")).to_contain_text("anchors=[157")
    screen.tick("integrate")
    screen.drag_data((1720,), (1590,), plot=".fd-plot:has-text('Integral')")
    expect(screen.find(".fd-main .fd-table")).to_contain_text("±")
    assert b"area error" in screen.download("Table")[1]


def test_a_step_is_named_and_a_button_corrects_it():
    nm = np.arange(300.0, 700)
    band = np.random.default_rng(0).normal(0.5 ** ((nm - 480) / 45) ** 2, 5e-4)
    panel = PreparationPanel(fd.spectrum(nm, band + 0.03 * (nm < 400), "nm"))
    assert "steps_found" in panel.status.codes
    panel.status.cures["Correct the steps"].click()
    assert "steps_found" not in panel.status.codes
    assert abs(panel.result - band).max() < 2e-3


@pytest.mark.browser
def test_ranges_of_a_baseline_by_mouse(show):
    screen = show("PreparationPanel(fd.examples.amide_on_background(snr=500), baseline='ranges')")
    screen.press("Python code")
    screen.drag_data((1535,), (1570,), plot=".fd-ranges")
    expect(screen.find(".fd-code")).to_contain_text("ranges=[(153")
    screen.drag_data((1730,), (1770,), plot=".fd-ranges")
    expect(screen.find(".fd-code")).to_contain_text("), (17")
    screen.drag_data((1545,), (1560,), plot=".fd-ranges")
    expect(screen.find(".fd-code")).to_contain_text("ranges=[(17")
