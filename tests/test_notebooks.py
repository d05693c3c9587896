"""Runs the tutorials and Binder's dashboards, and checks what their prose says of the results.

A cell that is meant to warn has the tag "warns".
"""

import ast
import re
from pathlib import Path

import nbformat
import pytest
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient

import fourierdeconv as fd

ROOT = Path(__file__).resolve().parents[1]
TUTORIALS = sorted(ROOT.glob("notebooks/[0-9]*.ipynb"))
NOTEBOOKS = sorted([*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("binder/*.ipynb")])
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)

# The notebooks share a kernel, since its imports take longer than most of them.
START_AFRESH = """
import gc, os
from fourierdeconv.widgets import Panel
for panel in [each for each in gc.get_objects() if issubclass(type(each), Panel)]:
    panel.close()
os.chdir({folder!r})
get_ipython().reset(new_session=False)
"""

CHECK_PANELS = """
import gc
import numpy as np
from fourierdeconv.widgets import Panel
panels = [each for each in gc.get_objects() if issubclass(type(each), Panel) and each.comm]
for panel in panels * 2:  # one may start the work of another
    panel.wait()
messages = [(type(p).__name__, text) for p in panels for text in [p.status.error, *p.status.warnings] if text]
assert all(text.startswith(meant) for _, text in messages), messages
"""

# Expressions in each tutorial's own variables.
CLAIMS = {
    "1-quick-start": [
        "np.allclose(result.fraction, [1, 8, 15, 62, 7, 6, 1], atol=0.5)",
        "np.allclose(table.area, [1, 9, 4, 6, 6, 4, 7.5, 2.5, 8.5, 1.5, 9, 1], atol=0.3)",
        "np.array_equal(fd.load('fit.nc').area, result.area)",
    ],
    "2-width-k-and-filter": [
        "by_k[3].attrs['noise_gain'] > 10 * by_k[2].attrs['noise_gain']",
        "[round(float(-100 * each.min() / each.max())) for each in by_filter.values()] == [21, 4, 0]",
        "[round(each.attrs['noise_gain'] / 14) for each in by_filter.values()] == [1, 1, 2]",
        "explorer.update(k=3.3) or abs(explorer.peaks.position - 1670).min() < 1",
    ],
    "3-linear-prediction": [
        "fd.find_peaks(fourier, region=(1640, 1660)).sizes['peak'] == 1",
        "np.allclose(peaks.position[peaks.trusted], [1646.5, 1653.5], atol=0.3)",
        "peaks.trust[peaks.side_lobe].max() == 1",
        "merged.position[merged.trusted].round().values.tolist() == [1650]",
        "np.allclose(result.area, 1, atol=0.05)",
    ],
    "4-minima-and-error-bars": [
        "first.fraction.max() < 45",
        "(search.rss > 20 * search.rss.min()).mean() > 0.5",
        "search.minimum_count.argmax('minimum') > 0",
        "(abs(areas['fitted area'] - areas['true area']) < 2 * areas['calculated error']).all()",
        "0.2 < best.area_error[4] / best.area[4] < 0.3",
        "(one + other).std() < min(one.std(), other.std())",
        "explorer.minima.result is not None and np.isclose(explorer.result.rss, first.rss)",
    ],
    "5-fitting-deconvolved": [
        "(table['deconvolved'] < table['as measured']).all()",
        "(table['deconvolved'] / table['as measured']).idxmin() == 'position'",
        "trusting.fraction.max() < 31 and 1620 < trusting.position.min() < trusting.position.max() < 1690",
        "np.allclose(with_line.fraction, [band.area for band in truth.bands], atol=1)",
        "voigt.gaussian_share.item() > 0.5",
    ],
    "6-raman": [
        "despiker.spikes.sizes['spike'] == 3",
        "errors['least risk'] < min(errors['despiked only'] / 2, errors['χ² = N'])",
        "abs(errors['least risk'] / errors['Savitzky-Golay, best window'] - 1) < 0.15",
        "too_soon.idxmax() == 562",
    ],
    "7-electronic-spectra": [
        "fd.find_peaks(s).sizes['peak'] == 1",
        "np.allclose(fd.find_peaks(-second, region=(15000, 20000)).position, [16400, 18600], atol=100)",
        "np.allclose(fd.find_peaks(narrowed, region=(15000, 20000)).position, [16400, 18600], atol=100)",
        "np.allclose(exact.position, [16400, 18600]) and np.allclose(exact.width, 3000)",
        "np.allclose(study['scatter of the share'][[3000, 1500, 1000]], [0.1, 5, 28], rtol=0.3)",
        "0.65 < study['within two errors of 50 %'][1000] < 0.85",
    ],
    "8-series-and-maps": [
        "abs(together.area[:, 3] - series.true_area).max() < 1",
        "7 < separate.area_error[:6, 3].median() / together.area_error[:6, 3].median() < 14",
        "miss.std() < 0.1 and abs(miss.std() / strain.position_error.mean() - 1) < 0.2",
        "explorer.result is not None",
        "abs(melt.midpoint - 60) < 0.5 and abs(whole.midpoint - 60) < 0.5",
    ],
    "9-your-own-dashboard": ["narrowing.result is not None", "headline.value.endswith('%')"],
}


def read(path):
    return nbformat.read(path, as_version=4)


def cells(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


@pytest.fixture(scope="module")
def kernel():
    manager = AsyncKernelManager(kernel_name="python3")
    run_sync(manager.start_kernel)()
    yield manager
    run_sync(manager.shutdown_kernel)(now=True)


@pytest.fixture
def run(kernel, tmp_path):
    """Runs a notebook in an empty folder, and fails on whatever a reader should not see."""

    def run_notebook(notebook, claims=()):
        # The tutorial on minima opens its explorer on a poor fit, which says so.
        meant = ("Too close",) if any('tab="minima"' in cell.source for cell in notebook.cells) else ()
        meant += ("3 tall spikes",) * any("DespikePanel(" in cell.source for cell in notebook.cells)
        before, after = START_AFRESH.format(folder=str(tmp_path)), f"meant = {meant}" + CHECK_PANELS
        after += "".join(f"assert {claim}, {claim!r}\n" for claim in claims)
        notebook.cells = [
            nbformat.v4.new_code_cell(before),
            *notebook.cells,
            nbformat.v4.new_code_cell(after),
        ]
        client = NotebookClient(notebook, km=kernel, timeout=300)
        try:
            client.execute()
        finally:
            client.kc.stop_channels()
        for cell in cells(notebook, "code"):
            printed = "".join(output.text for output in cell.outputs if output.get("name") == "stderr")
            expected = {"SpectrumWarning"} if "warns" in cell.metadata.get("tags", []) else set()
            assert set(re.findall(r"\w*Warning", printed)) == expected, f"{cell.id} warns: {printed!r}"
            assert expected or not printed, f"{cell.id} warns: {printed!r}"
            for shown in (output.get("data", {}) for output in cell.outputs):
                assert "image/png" in shown or not shown.get("text/plain", "").startswith("<Figure"), cell.id

    return run_notebook


@each_notebook
def test_runs_and_gives_what_it_says(path, run):
    run(read(path), CLAIMS[path.stem] if path in TUTORIALS else ())


def test_the_quick_start_takes_a_file_of_several_spectra(run, tmp_path):
    fd.export(fd.examples.melting_series(snr=20_000)[:3], tmp_path / "mine.csv")
    notebook = read(TUTORIALS[0])
    first = cells(notebook, "code")[0]
    first.source = first.source.replace('path = ""', 'path = "mine.csv"')
    first.source = first.source.replace("region = None", "region = (1600, 1710)")
    run(notebook, ["path == 'mine.csv'", "abs(result.position[result.area.argmax('band')] - 1658) < 1"])
    assert (tmp_path / "bands.csv").is_file()


@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("fd.deconvolve(fd.examples.lorentzian(snr=100), 20, 4);", "drowns in noise"),
        ("DeconvolutionExplorer(fd.examples.lorentzian(), width=20, k=99)", "largest usable k"),
    ],
)
def test_a_faulty_notebook_fails(run, code, complaint):
    imports = "import fourierdeconv as fd\nfrom fourierdeconv.widgets import DeconvolutionExplorer\n"
    with pytest.raises(Exception, match=complaint):
        run(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(imports + code)]))


@each_notebook
def test_is_stored_clean(path):
    notebook = read(path)  # a missing cell id warns, which fails the test
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    assert "widgets" not in notebook.metadata
    assert not [cell.id for cell in cells(notebook, "code") if cell.outputs or cell.execution_count]


@each_notebook
def test_imports_only_public_names(path):
    tree = ast.parse("\n".join(cell.source for cell in cells(read(path), "code")))
    modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert {name for name in modules if name.startswith("fourierdeconv.")} <= {
        "fourierdeconv.app",
        "fourierdeconv.widgets",
    }


def links(path):
    text = "\n".join(cell.source for cell in cells(read(path), "markdown"))
    return {(path.parent / target).resolve() for target in re.findall(r"\]\((?!https?:)(.+?)\)", text)}


def test_the_index_links_every_notebook_and_no_link_is_dead():
    index = ROOT / "notebooks" / "index.ipynb"
    assert links(index) >= set(NOTEBOOKS) - {index}
    assert not [target for path in NOTEBOOKS for target in links(path) if not target.exists()]
