import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import fourierdeconv as fd
from tests.diagnostics import refuses, warns


def named(*names):
    rows = np.arange(len(names))[:, None] + np.hanning(9)
    return fd.spectrum(np.arange(9), rows).assign_coords(spectrum=list(names))


def sheet(text, encoding="utf-8"):
    return io.BytesIO(text.encode(encoding))


@pytest.mark.parametrize(
    "table",
    [
        sheet("file,T (°C),buffer\nb.csv,37.5,tris\na.csv,25,pbs\n"),
        sheet(
            "Run of 3 May\n\nT / degC;File;buffer\r\n37,5;C:\\data\\B.CSV;tris\r\n25;A.csv;pbs\r\n", "cp1252"
        ),
        sheet("name\tT\tbuffer\na\t25 °C\tpbs\nb\t37.5 °C\ttris\n", "utf-16"),
        sheet("file,T,buffer\n,°C,\na,２５,pbs\nb,37.5,tris\n"),
        pd.DataFrame({"T [C]": [37.5, 25], "buffer": ["tris", "pbs"]}, ["b", "a"]),
        {"file": ["b", "a"], "T_celsius": [37.5, 25], "buffer": ["tris", "pbs"]},
    ],
)
def test_a_sheet_is_matched_by_name(table):
    stack = fd.assign_conditions(named("a", "b"), table)
    assert stack["T"].values.tolist() == [25, 37.5]
    assert stack["T"].units == "°C"
    assert stack.buffer.values.tolist() == ["pbs", "tris"]
    assert stack.spectrum.values.tolist() == ["a", "b"]


def test_a_workbook_with_numbers_for_names(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    table = book.create_sheet("samples")
    for row in (["sample", "dose (mg/l)"], [2, 0.5], [1, 4]):
        table.append(row)
    book.save(tmp_path / "samples.xlsx")
    stack = fd.assign_conditions(named("001", "002"), tmp_path / "samples.xlsx")
    assert (stack.dose.values.tolist(), stack.dose.units) == ([4, 0.5], "mg/l")


def test_what_matches_nothing_is_named():
    with warns("sheet_rows_unmatched", "spectra_without_conditions") as said:
        stack = fd.assign_conditions(named("a", "b", "c"), sheet("file,pH\na,3\nb,4\nd,5\n"))
    assert [each["names"] for each in said] == [("d",), ("c",)]
    np.testing.assert_array_equal(stack.pH, [3, 4, np.nan])
    with warns("condition_not_a_number", cells=("4..2",)):
        fd.assign_conditions(named("a", "b", "c"), sheet("file,pH\na,3\nb,4..2\nc,5\n"))


@pytest.mark.parametrize(
    ("conditions", "code"),
    [
        (sheet("file,pH\na,3\nb,4\na,5\n"), "sheet_repeats_names"),
        (sheet("file,pH\na.csv,3\nb,4\na.txt,5\n"), "sheet_repeats_names"),
        (sheet("file,pH\nx,3\ny,4\n"), "sheet_matches_nothing"),
        (sheet("file\na\nb\n"), "bad_file"),
        (io.BytesIO(bytes(range(256))), "bad_file"),
        ("{time}min", "pattern_fits_nothing"),
    ],
)
def test_conditions_that_cannot_be_used(conditions, code):
    with refuses(code):
        fd.assign_conditions(named("a", "b"), conditions)


@pytest.mark.parametrize(
    ("pattern", "names", "values", "unit"),
    [
        ("{v}min.{replicate}", ["5min.0", "120min.1"], [5, 120], "min"),
        ("{v}C", ["lyso2_25C_a", "lyso2_-7.5C_a"], [25, -7.5], "°C"),
        ("D2O-H2O-{v}.dpt", ["D2O-H2O-0.1", "D2O-H2O-1.0"], [0.1, 1], None),
        ("*_{v (mg/l)}", ["A1_0p5", "B2_10"], [0.5, 10], "mg/l"),
    ],
)
def test_patterns(pattern, names, values, unit):
    found = fd.assign_conditions(named(*names), pattern)["v"]
    assert (found.values.tolist(), found.attrs.get("units")) == (values, unit)


def test_conditions_survive_saving_and_a_fit(tmp_path):
    stack = xr.concat([fd.examples.lorentzian(snr=100, seed=seed) for seed in (0, 1)], "spectrum")
    stack = fd.assign_conditions(stack.assign_coords(spectrum=["1s", "2s"]), "{time}s")
    fd.save(fd.fit(stack, fd.examples.lorentzian_model()), tmp_path / "fit.nc")
    assert fd.load(tmp_path / "fit.nc").time.attrs == stack.time.attrs


def test_replicates_give_means_with_errors_from_their_scatter():
    areas = np.array([1.0, 1.4, 0.9, 5.0, 5.5, 9.0])
    names = ["5min.0", "5min.1", "5min.2", "10min.0", "10min.1", "20min.0"]
    result = xr.Dataset({"area": ("spectrum", areas)}, {"spectrum": names})
    means = fd.average_replicates(fd.assign_conditions(result, "{time}min.{replicate}"))
    assert means.replicates.values.tolist() == [3, 2, 1]
    np.testing.assert_allclose(means.area_error, [stats.sem(areas[:3]), stats.sem(areas[3:5]), np.nan])
    np.testing.assert_allclose(means.area_interval[0], stats.t.interval(0.95, 2, 1.1, stats.sem(areas[:3])))
    with refuses("no_replicates"):
        fd.average_replicates(fd.examples.melting_series(), "temperature")


def test_measured_replicates_are_averaged(experiments):
    stack = fd.assign_conditions(fd.read(experiments / "silk_60C"), "{time}min.{replicate}")
    means = fd.average_replicates(stack)
    assert means.time.values.tolist() == [5, 10, 30, 60, 120, 1200]
    np.testing.assert_allclose(means[1], stack.sel(spectrum=stack.time == 10).mean("spectrum"))


def test_thousands_are_told_from_decimals():
    def doses(*cells):
        return fd.assign_conditions(named("a", "b"), {"f": ["a", "b"], "dose": cells}).dose.values.tolist()

    assert doses("1,200", "2.5") == doses("1.200", "2,5") == doses("1 200", "2,5") == [1200, 2.5]
    assert doses("1.200", "2.5") == doses("1,200", "2,5") == [1.2, 2.5]
    with warns("comma_taken_for_decimal"):
        doses("1,200", "300")
