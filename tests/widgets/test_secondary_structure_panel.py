import json
import re

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import expect

import fourierdeconv as fd
from fourierdeconv.protein.calibration import BUILT_IN
from fourierdeconv.widgets import SecondaryStructurePanel

AMIDE = fd.examples.amide_on_background(snr=5000)


def finished(spectrum=AMIDE, **settings):
    panel = SecondaryStructurePanel(spectrum, **settings)
    panel.wait()
    return panel


def test_it_shows_the_functions_result_and_lets_a_band_be_reassigned():
    panel = finished()
    helix = panel.result.fraction.sel(structure="alpha-helix").item()
    assert helix == panel.result.fraction.max() and f"<td>{helix:.1f}</td>" in panel.percentages.value
    assert f"<td>{panel.result.content[0].item():.0f} %</td>" in panel.content.value
    band = int(panel.result.area[:8].idxmax())
    colour = panel.plot.marks[f"band {band}"].fill_colors
    panel.bands.choices[band].value = "turn"
    assert panel.result is None and panel.job.running
    panel.wait()
    assert panel.plot.marks[f"band {band}"].fill_colors != colour
    assert panel.result.fraction.idxmax() == "turn"
    assert (
        panel.code() == f"result = fd.secondary_structure(s, solvent='H2O', assignments={{{band}: 'turn'}})"
    )

    saved = json.loads(json.dumps(panel.settings))
    panel.solvent = "D2O"
    assert panel.assignments == {}
    panel.settings = saved
    assert (panel.solvent, panel.assignments) == ("H2O", {band: "turn"})
    panel.close()


def test_editing_the_table():
    panel = SecondaryStructurePanel(AMIDE)
    panel.ranges.entries["turn"].value = "1665 to nowhere"
    assert "is no range" in panel.status.error and panel.table is None
    panel.ranges.entries["turn"].value = "1688-1665"
    panel.ranges.new_class.value = "<b>aggregate"
    panel.ranges.entries["<b>aggregate"].value = "1600-1620; 1500–1510"
    panel.wait()
    assert panel.table == fd.assignment_table() | {"<b>aggregate": [(1600, 1620), (1500, 1510)]}
    assert panel.result.assignment[0] == "<b>aggregate" and not panel.status.error
    assert "<b>agg" not in panel.percentages.value + panel.plot.legend.value


def test_replicates_stand_side_by_side():
    ripple = 0.01 * np.cos(AMIDE.wavenumber / 3) ** 8
    names = xr.DataArray(["first", "blank", "damp"], dims="spectrum")
    panel = finished(xr.concat([AMIDE, AMIDE * np.nan, AMIDE + ripple], names))
    assert panel.comparison.marks["class 0"].y.tolist() == panel.result.content.values[[0, 2], 0].tolist()
    assert "aggregate band" in panel.changes.value
    assert "Mean of 2" in panel.replicates.value
    panel.index = {"spectrum": 1}
    assert "This spectrum failed" in panel.flags.text
    panel.index = {"spectrum": 2}
    assert panel.flags.warnings == panel.result["flags"].values[2].splitlines()


def test_a_calibration_is_opened_and_saved():
    panel = SecondaryStructurePanel()
    own = json.loads(BUILT_IN.read_bytes()) | {"solvent": "D2O", "source": "our freezer"}
    for content, message in [(b"\xff", "x.json is no calibration"), (b"{}", "damaged")]:
        with pytest.raises(fd.InputError, match=message):
            panel.upload.receive([("x.json", content)])
    panel.upload.receive([("x.json", json.dumps(own).encode())])
    other = finished(**json.loads(json.dumps(panel.settings)))
    assert fd.has_flag(other.result.structure_flags, "other_solvent") and other.result.content.isnull().all()


def test_a_large_stack_waits_and_a_wrong_spectrum_is_explained():
    panel = SecondaryStructurePanel(AMIDE.expand_dims(time=500))
    assert not panel.job.running and "Press Run" in panel.status.note
    panel.spectrum = fd.examples.raman()
    panel.wait()
    assert panel.result is None and "needs the amide I band" in panel.status.error


@pytest.mark.browser
def test_reassigning_with_the_mouse(show):
    screen = show("SecondaryStructurePanel(fd.examples.amide_on_background(snr=5000))")
    helix = screen.find(".fd-percentages tr:has-text('alpha-helix')")
    expect(helix).to_contain_text(" to ")
    before = helix.inner_text()
    screen.find(".fd-band-4 select").select_option(label="turn")
    expect(helix).not_to_have_text(before, use_inner_text=True)
    name, content = screen.download("Report")
    assert name.endswith("_structure.html") and re.search(r"the band near 16\d\d as turn", content.decode())
    screen.press("Undo my choices")
    expect(helix).to_have_text(before, use_inner_text=True)
