"""Answers in recipes, batches, files, tables and figures."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fourierdeconv as fd
from fourierdeconv.chemometrics.answer import ANSWER_STEPS
from tests.steps_done import MELT


@pytest.mark.parametrize("name", ANSWER_STEPS)
def test_an_answer_is_saved_and_exported(name, result_of):
    result = result_of(name)
    again = fd.load(io.BytesIO(fd.save(result)))
    xr.testing.assert_equal(again, result)
    pd.testing.assert_frame_equal(again.fd.table(), fd.answer_table(result))
    assert repr(again.fd) == result.verdict.item()
    main = next(iter(pd.read_excel(io.BytesIO(fd.export(result, format="xlsx")), None).values()))
    assert main.columns.str.match("midpoint|amount|synchronous").any()


def test_a_batch_goes_from_files_to_a_midpoint(tmp_path):
    for spectrum in MELT:
        fd.export(
            spectrum.reset_coords(drop=True), tmp_path / f"lysozyme_{spectrum.temperature.item():g}C.csv"
        )
    recipe = fd.Recipe([("assign_conditions", {"conditions": "{T}C"}), ("fit_trend", {"law": "two-state"})])
    summary = fd.run_recipe(recipe, tmp_path / "*.csv", tmp_path / "out")
    np.testing.assert_allclose(summary["midpoint (°C)"], [60] * 16, atol=0.5)
    assert set(summary.status) == {"ok"}
    assert fd.load(tmp_path / "out" / f"{summary.result[0]}.nc").midpoint.units == "°C"


def test_a_recipe_cannot_name_a_sheet(tmp_path):
    (tmp_path / "sheet.csv").write_text("file,pH\na,1\nb,2\n")
    with pytest.raises(fd.InputError):
        fd.Recipe([("assign_conditions", {"conditions": str(tmp_path / "sheet.csv")})])


def test_conditions_given_after_a_fit_leave_it_a_fit():
    names = [f"{each:g}C" for each in MELT.temperature.values]
    stack = MELT.rename(temperature="spectrum").assign_coords(spectrum=names)
    result = fd.assign_conditions(fd.fit(stack, fd.examples.amide_model()), "{T}C")
    trend = fd.fit_trend(fd.total(result, [1658.0, 1670.0]), "two-state")
    assert fd.fitted_model(result.isel(spectrum=0)).bands
    xr.testing.assert_allclose(fd.Recipe.of(trend).apply(stack).midpoint, trend.midpoint)


def test_users_text_stays_text_in_figures_and_reports():
    name = "<b>$x^$"
    found = fd.quantify(1.0, [0.1, 1.1, 2.05, 3.1], {name: [0, 1, 2, 3]})
    assert name not in fd.html_report(found)
    fd.plot_answer(found, black_and_white=True, font_size=10).savefig(io.BytesIO(), format="svg")
