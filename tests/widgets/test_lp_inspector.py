import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import expect

import fourierdeconv as fd
from fourierdeconv.widgets import LPStabilityInspector
from tests.enhance.lp.cases import NARROW, ONE, PAIR, lorentzians


@pytest.fixture
def inspector():
    panel = LPStabilityInspector(lorentzians(PAIR, 1000), width=20, k=5)
    yield panel
    panel.close()


def test_outputs_equal_the_functions_and_the_code(inspector):
    inspector.update(cutoff=0.06, region=(1560, 1740))
    assert inspector.peaks is None and inspector.model is None
    inspector.wait()
    names = {"fd": fd, "s": inspector.spectrum}
    exec(inspector.code(), names)  # noqa: S102
    xr.testing.assert_identical(inspector.result, names["narrowed"])
    xr.testing.assert_identical(inspector.peaks, names["peaks"])
    settings = {"cutoff": 0.06, "region": (1560, 1740)}
    xr.testing.assert_identical(inspector.diagnostics, fd.diagnose_lp(inspector.spectrum, 20, 5, **settings))
    xr.testing.assert_identical(
        inspector.stability, fd.map_lp_stability(inspector.spectrum, 20, 5, **settings)
    )
    bands = [(band.position, band.width, band.area) for band in inspector.model.bands]
    np.testing.assert_allclose(bands, PAIR, rtol=0.1)
    assert inspector.status.codes == ["prediction_stable", "peaks_trusted"]
    assert len(inspector.status.diagnostics[1]["positions"]) == 2


def test_unstable_roots_are_marked_and_auto_cures_them(inspector):
    inspector.update(estimator="plain", cutoff=0.12, k=8)
    assert "prediction_unstable" in inspector.status.codes and inspector.verdict in inspector.status.warnings
    assert len(inspector.roots.marks["Unstable"].x) == inspector.diagnostics.unstable.sum() > 0
    inspector.auto()
    assert inspector.diagnostics.stable and not inspector.status.warnings
    assert inspector.controls["width"].entry.value == inspector.diagnostics.removed_width


def test_a_refused_setting_clears_the_outputs_until_it_is_mended(inspector):
    inspector.wait()
    inspector.k = 50
    assert inspector.status.codes == ["k_out_of_reach"]
    assert inspector.result is inspector.model is inspector.stability is inspector.verdict is None
    assert [key for key, mark in inspector.plot.marks.items() if mark.visible] == ["measured"]
    inspector.k = 5
    inspector.wait()
    assert inspector.model is not None and inspector.stability is not None


def test_the_map_outlasts_only_its_own_settings(inspector):
    inspector.wait()
    grid = inspector.stability
    inspector.cutoff = 0.07
    assert inspector.stability is grid
    inspector.width = 19
    assert inspector.stability is None


@pytest.mark.filterwarnings("ignore::fourierdeconv.SpectrumWarning")
@pytest.mark.parametrize("settings", [{}, {"k": 8}, {"estimator": "plain", "cutoff": 0.12, "k": 8}])
def test_the_markers_stand_on_points_that_have_the_verdict(inspector, settings):
    inspector.update(**settings)
    inspector.wait()
    report, marks = inspector.diagnostics, inspector.path.root.marks
    marker = max(float(report.regularization), float(report.tried_regularization[0]))
    (kind,) = [name for name in ("Stable", "Stable by reflection", "Unstable") if marker in marks[name].x]
    cell = inspector.stability.sel(
        cutoff=report.cutoff, predictor_length=report.predictor_length, method="nearest"
    )
    assert (kind != "Unstable") == bool(cell.stable) == ("is stable" in inspector.verdict)


def test_noise_gives_no_model(inspector):
    inspector.spectrum = fd.spectrum(NARROW, np.random.default_rng(0).standard_normal(len(NARROW)))
    inspector.wait()
    assert inspector.verdict.startswith("No stable prediction") and inspector.model is None
    inspector.spectrum = None
    assert inspector.result is None and not inspector.status.text


def test_a_stack_and_saved_settings(inspector):
    stack = xr.concat([lorentzians(PAIR, 1000), lorentzians(ONE, 1000)], "spectrum")
    inspector.update(spectrum=stack, index={"spectrum": 1})
    other = LPStabilityInspector(stack)
    other.settings = inspector.settings
    np.testing.assert_array_equal(other.result, fd.deconvolve_lp(stack[1], 20, 5))
    other.close()


@pytest.mark.browser
def test_in_the_browser(show):
    s = fd.examples.doublet(snr=1000)
    screen = show(
        "LPStabilityInspector(fd.examples.doublet(snr=1000), width=20, k=5)", width=1366, height=768
    )
    expect(screen.find(".fd-note")).to_contain_text("can be trusted")
    expect(screen.find(".fd-lp-roots")).to_be_hidden()
    fold = screen.find(".fd-main").get_by_text("Roots and λ").bounding_box()
    assert fold["y"] + fold["height"] < 768
    expect(screen.all(".fd-lp-map .dot")).to_have_count(1)  # drawn last, so the axes are in place
    screen.press("Roots and λ")
    expect(screen.find(".fd-table")).to_contain_text("Trusted")

    report = fd.diagnose_lp(s, 20, 5)
    root = report.isel(root=int(np.abs(report.position.values - 1655).argmin()))
    point = complex(root.modulus * np.exp(1j * root.angle))
    screen.find(".fd-lp-roots").scroll_into_view_if_needed()
    screen.click_at(point.real, point.imag, ".fd-lp-roots")
    expect(screen.find(".fd-lp-spectrum .fd-legend")).to_contain_text("Root at 16")

    expect(screen.find(".fd-lp-map .fd-legend")).to_contain_text("Change")
    cell = fd.map_lp_stability(s, 20, 5).isel(cutoff=4, predictor_length=1)
    screen.find(".fd-lp-map").scroll_into_view_if_needed()
    screen.click_at(float(cell.cutoff), float(cell.predictor_length), ".fd-lp-map")
    screen.until(lambda: float(screen.value("cutoff")) == pytest.approx(float(cell.cutoff)))

    screen.press("Advanced")
    screen.choose("stabilize", "Not at all")
    screen.slide("predictor_length", 1)
    expect(screen.find(".fd-warning")).to_contain_text("unstable")
    expect(screen.find(".fd-lp-roots .fd-legend")).to_contain_text("Unstable")
    screen.press("Auto")
    expect(screen.find(".fd-note")).to_contain_text("is stable")
    expect(screen.all(".fd-warning")).to_have_count(0)
