"""The numbers on a dashboard's page are those of its workbook, its report, its notebook and its recipe."""

import contextlib
import html
import io
import json
import re

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.app import Dashboard, ProteinDashboard, RamanDashboard, run

NUMBER = r"[-+−]?\d+\.?\d*(?:e[-+]?\d+)?"


@pytest.fixture
def opened(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = []

    def dashboard(kind, spectra):
        fd.save(spectra, "sample.nc")
        made.append(kind("sample.nc"))
        return made[-1]

    yield dashboard
    for each in made:
        each.close()


def numbers(markup):
    """As they are written. Names such as "band 2" and "95 %" come along, and do no harm."""
    return re.findall(NUMBER, html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", " ", markup, flags=re.S)))


def cells(table):
    """The numbers of a table on screen, without its headings and the first column's labels."""
    rows = re.findall(r"<tr.*?</tr>", table.value.partition("<tbody")[2], re.S)
    return [n for row in rows for cell in re.findall(r"<t[dh].*?</t[dh]>", row)[1:] for n in numbers(cell)]


def assert_among(shown, values, where):
    """Each number on screen is one of the values, to the last digit of whichever is written more coarsely."""

    def read(texts):
        parts = [re.fullmatch(r"(.*?)(?:\.(\d*))?(?:e(.+))?", text) for text in texts]
        steps = [10.0 ** (int(each[3] or 0) - len(each[2] or "")) for each in parts]
        return np.array([float(text.replace("−", "-")) for text in texts]), np.array(steps)

    assert len(shown) > 10
    known, steps = read(values) if isinstance(values[0], str) else (np.array(values), 0)
    for text, value, step in zip(shown, *read(shown), strict=True):
        allowed = 0.51 * np.maximum(step, np.where(steps <= 10 * step, steps, 0))
        assert (np.abs(known - value) <= allowed).any(), f"{text} is not in the {where}"


def of_result(result):
    small = [each for each in result.data_vars.values() if "wavenumber" not in each.dims]
    return [v for each in small if each.dtype.kind == "f" for v in each.values.ravel()]


def compare_everything(dashboard, shown, variable):
    dashboard.page = "export"
    dashboard.wait()
    downloads = dashboard.panel("export").downloads
    sheets = pd.read_excel(io.BytesIO(downloads["Excel"].make()[1]), sheet_name=None)
    tables = [sheet.select_dtypes("number") for name, sheet in sheets.items() if name != "curves"]
    assert_among(shown, [v for table in tables for v in table.values.ravel()], "workbook")
    assert_among(shown, numbers(downloads["Report"].make()[1]), "report")

    matplotlib.use("agg")
    scope, printed = {}, io.StringIO()
    with contextlib.redirect_stdout(printed):
        for cell in json.loads(dashboard.notebook()[1])["cells"]:
            if cell["cell_type"] == "code":
                exec(cell["source"], scope)  # noqa: S102
    scope["plt"].close("all")
    assert_among(shown, numbers(printed.getvalue()), "notebook's output")
    assert_among(shown, of_result(scope[variable]), "notebook's result")

    with open("recipe.json", "w", encoding="utf-8") as file:
        file.write(downloads["Recipe"].make()[1])
    assert run.main(["recipe.json", "sample.nc", "-o", "out"]) == 0
    assert_among(shown, of_result(fd.load("out/sample.nc")), "recipe's result")
    return pd.read_csv("out/summary.csv")


def test_general(opened):
    dashboard = opened(Dashboard, fd.crop(fd.examples.doublet(separation=14, snr=500), (1500, 1800)))
    dashboard.panel("prepare").region = (1520, 1780)
    dashboard.panel("narrow").update(width=16, k=2, region=(1600, 1700))
    editor = dashboard.panel("fit")
    editor.update(
        model=fd.Model([fd.Band(1641, 22, 1), fd.Band(1659, 22, 1)]), numerator=[0], denominator=[1]
    )
    entries = [cell for row in editor.table.content["rows"] for cell in row["cells"].values()]
    shown = [n for cell in entries for n in numbers(f"{cell['value']} {cell['error']}")]
    shown += [*cells(editor.comparison._table), *numbers(editor.toolbar.goodness.value)]
    summary = compare_everything(dashboard, [*shown, *numbers(editor.toolbar.summary.text)], "fit")
    assert summary["area ratio"].item() == pytest.approx(editor.comparison.rows[1][1], rel=1e-3)


def test_raman(opened):
    spectra = xr.concat([fd.examples.doublet(separation=30, snr=300, seed=seed) for seed in range(3)], "x")
    dashboard = opened(RamanDashboard, spectra)
    panel = dashboard.panel("series")
    panel.model = fd.Model([fd.Band(1635, 20, 1), fd.Band(1665, 20, 1)])
    panel.run()
    dashboard.wait()
    shown = []
    for place in range(3):
        panel.index = {"x": place}
        shown += cells(panel.table)
    compare_everything(dashboard, shown, "fits")


def test_protein(opened):
    dashboard = opened(ProteinDashboard, fd.examples.amide_on_background(snr=2000))
    panel = dashboard.panel("structure")
    dashboard.wait()
    compare_everything(dashboard, [*cells(panel.content), *cells(panel.percentages)], "structure")
