import io
import json

import numpy as np
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.app import Dashboard, ProteinDashboard
from fourierdeconv.core.errors import collect_warnings
from fourierdeconv.widgets import (
    CorrelationPanel,
    QuantificationPanel,
    SpectrumLoader,
    TrendPanel,
    UnmixingPanel,
)
from tests.steps_done import MELT

FITS = fd.fit(fd.examples.melting_series(), fd.examples.amide_model())


@pytest.fixture
def opened():
    panels = []

    def open_panel(kind, *arguments, **settings):
        panels.append(kind(*arguments, **settings))
        panels[-1].wait()
        return panels[-1]

    yield open_panel
    for panel in panels:
        panel.close()


def csv(spectrum):
    return fd.export(spectrum.reset_coords(drop=True), format="csv")


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (TrendPanel, {"region": (1620, 1680)}),
        (TrendPanel, {"value": "integral", "region": (1630, 1690), "law": "two-state-flat"}),
        (TrendPanel, {"fitted": FITS, "value": "area_ratio", "of": 6, "second": 3}),
        (UnmixingPanel, {"references": {"cold": MELT[0], "hot": MELT[-1]}, "baseline": True}),
        (
            QuantificationPanel,
            {"fitted": FITS, "value": "area", "of": 3, "amounts": "true_area", "degree": 2},
        ),
        (CorrelationPanel, {}),
    ],
)
def test_the_code_and_the_settings_repeat_the_answer(opened, kind, settings):
    panel = opened(kind, MELT, **settings)
    assert not panel.status.error and panel.charts.plots
    names = {"fd": fd, "s": MELT, "fits": FITS}
    with collect_warnings():
        exec(panel.code(), names)  # noqa: S102
    xr.testing.assert_equal(names["result"], panel.result)
    again = opened(kind, MELT, **{name: FITS for name in settings if name == "fitted"})
    again.settings = json.loads(json.dumps(panel.settings))
    again.wait()
    xr.testing.assert_equal(again.result, panel.result)


def test_every_download_has_content(opened):
    panel = opened(UnmixingPanel, MELT)
    files = {label: button.make()[1] for label, button in panel.downloads.items()}
    assert all(files.values())
    assert fd.read(io.BytesIO(files["Spectra"])).shape == panel.result.spectra.shape


def test_a_failure_leaves_nothing_stale(opened):
    panel = opened(TrendPanel, MELT)
    panel.spectrum = MELT[:4]
    panel.wait()
    assert panel.status.codes == ["too_few_for_law"]
    assert panel.result is None and not panel.charts.plots and panel.downloads["Figure"].disabled
    panel.spectrum = fd.spectrum(MELT.wavenumber, MELT.values)
    panel.wait()
    assert panel.status.codes == ["no_condition"]


def test_one_group_of_a_series(opened):
    both = xr.concat([MELT, MELT.assign_coords(temperature=MELT.temperature + 5)], "temperature")
    both = fd.spectrum(MELT.wavenumber, both.values).assign_coords(
        spectrum=[f"{'ab'[n // 16]}_{t:g}C" for n, t in enumerate(both.temperature.values)]
    )
    panel = opened(TrendPanel, fd.assign_conditions(both, "{protein}_{T}C"))
    panel._where.dropdown.label = "Only protein b"
    panel.wait()
    assert float(panel.result.midpoint) == pytest.approx(65, abs=0.5)


def test_a_saved_calibration_brings_its_region(opened):
    first = opened(QuantificationPanel, MELT[::2], amounts="true_area", value="integral", region=(1640, 1680))
    name, content = first.downloads["Calibration"].make()
    later = opened(QuantificationPanel, MELT[7].drop_vars("true_area"))
    later.calibration_uploader.receive([(name, content.encode())])
    later.wait()
    assert float(later.result.amount) == pytest.approx(float(MELT.true_area[7]), abs=0.5)
    assert not later.status.warnings


def test_the_loader_gives_conditions(opened, tmp_path, monkeypatch):
    loader, files = opened(SpectrumLoader), {f"{n}min.csv": csv(MELT[n]) for n in (1, 2, 3)}
    sheet = b"file,pH\n1min,4\n2min,5\n3min,6\n9min,7\n"
    loader.upload(files | {"samples.csv": sheet})
    assert loader.result.pH.values.tolist() == [4, 5, 6]
    assert "sheet_rows_unmatched" in loader.status.codes
    loader.name_pattern = "{time}min"
    monkeypatch.chdir(tmp_path)
    for name, content in (files | {"samples.csv": sheet}).items():
        (tmp_path / name).write_bytes(content)
    with collect_warnings():
        exec(loader.code(), names := {"fd": fd})  # noqa: S102
    xr.testing.assert_equal(names["result"], loader.result)
    loader.update(name_pattern="samples.csv", sample_sheet=None)  # the field reads no file
    assert "conditions_unusable" in loader.status.codes and "pH" not in loader.result.coords


def test_the_protein_dashboard_ends_in_a_melting_point(opened):
    dashboard = opened(ProteinDashboard, fd.examples.melting_series()[::2])
    dashboard.panel("trend").law = "two-state-flat"
    dashboard.wait()
    assert float(dashboard.panel("trend").result.midpoint) == pytest.approx(60, abs=1)
    again = opened(ProteinDashboard)
    again.load(io.BytesIO(dashboard.save()))
    again.wait()
    xr.testing.assert_equal(again.panel("trend").result, dashboard.panel("trend").result)


def test_the_step_appears_for_stacks_and_hands_its_components_on(opened):
    dashboard = opened(Dashboard)
    dashboard.page = "trend"
    assert dashboard.page == "sample"
    dashboard.panel("sample").update(example="melting_series")
    dashboard.page = "components"
    dashboard.wait()
    spectra = dashboard.panel("components").result.spectra
    assert "fd.unmix" in dashboard.notebook()[1].decode()
    dashboard._load_components()
    np.testing.assert_array_equal(dashboard.panel("narrow").spectrum, spectra)
