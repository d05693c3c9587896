import io

import numpy as np
import pytest
from playwright.sync_api import expect

import fourierdeconv as fd
from fourierdeconv.app import Dashboard, RamanDashboard
from fourierdeconv.widgets import IdentificationPanel
from tests.identification.synthetic import X, curve, library, raman


def test_the_chosen_candidate_is_drawn():
    panel = IdentificationPanel(raman(2 * curve("alpha") + curve("beta")), library=library(), built_in=False)
    for panel.candidate in (0, 1):
        drawn = panel.plot.marks["reference"].y
        assert np.allclose(drawn, panel.result.reference[panel.candidate], equal_nan=True, atol=1e-6)
    panel.close()


def test_an_uploaded_library_is_searched_and_kept_in_the_settings_and_the_code():
    spectrum = raman(curve("delta"))
    panel = IdentificationPanel(spectrum)
    assert panel.result.best == ""
    panel.upload.receive([("<b>mine.csv", fd.export(raman(curve("delta"), seed=5), format="csv"))])
    assert panel.result.best == "<b>mine"
    assert "<b>" not in panel.candidates.value + panel.verdict.value
    again = IdentificationPanel(spectrum)
    again.settings = panel.settings
    assert again.result.best == "<b>mine"
    assert "saved" in panel.code()
    assert fd.Library.load(io.BytesIO(panel._library_file()[1])) == panel.library
    with pytest.raises(fd.InputError, match="Library"):
        again.settings = {"library": "other.json"}
    panel.close()
    again.close()


def test_a_map_is_drawn_by_substance_and_a_pixel_can_be_chosen():
    cube = np.array([[X * np.nan, 0 * X, curve("beta")], [curve("alpha"), curve("delta"), curve("beta")]])
    panel = IdentificationPanel(raman(cube), library=library(), built_in=False)
    panel.wait()
    colors = panel.picture.marks["map"].color
    assert colors[0, 0] == colors[0, 1] < colors[1, 1] < colors[0, 2] == colors[1, 2] < colors[1, 0]
    whole, panel.index = panel.result, {"y": 1, "x": 0}
    assert panel.match.best == "alpha"
    assert panel.result is whole
    panel.close()


@pytest.mark.parametrize("kind", [Dashboard, RamanDashboard])
def test_matched_bands_go_on_to_the_fit(kind):
    dashboard = kind(fd.examples.pigment())
    dashboard.page = "identify"
    dashboard._fit_matched_bands()
    assert dashboard.page == "fit"
    positions = [band.position for band in dashboard.panel("fit").model.bands]
    assert positions == pytest.approx([253, 285, 343], abs=3)
    dashboard.close()


def test_the_raman_dashboard_denoises_only_when_asked():
    dashboard = RamanDashboard(fd.examples.pigment())

    def steps():
        dashboard.wait()
        return [entry["step"] for entry in fd.history(dashboard.panel("prepare").result)][-3:]

    assert "deconvolve_maxent" not in steps()
    dashboard._switches["denoise"].value = True
    dashboard.panel("denoise").wait()
    assert steps() == ["despike", "deconvolve_maxent", "subtract_baseline"]
    dashboard.close()


@pytest.mark.browser
def test_choosing_a_candidate_with_the_mouse(show):
    screen = show("IdentificationPanel(fd.examples.pigment())")
    expect(screen.find(".fd-verdict")).to_contain_text("vermilion")
    second = fd.identify(fd.examples.pigment()).full_name.values[1]
    screen.choose("candidate", second)
    expect(screen.find(".fd-main .fd-legend:visible")).to_contain_text(second)
