"""From measured files to an answer, with the mouse alone."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.browser import expect

pytestmark = pytest.mark.browser


def test_from_files_to_a_rate_and_to_a_calibration(show, experiments):
    screen = show("from fourierdeconv.app import Dashboard\nDashboard()", width=1366, height=768)
    screen.upload(experiments / "two_step_kinetics.csv")
    screen.step("Answer")
    screen.press("Try two steps")
    expect(screen.find(".fd-answer-table")).to_contain_text("slower")
    table = pd.read_csv(io.BytesIO(screen.download("Table")[1]))
    np.testing.assert_allclose(table.value[:2], [0.311, 0.026], rtol=0.05)

    screen.step("Load")
    screen.upload(experiments / "glucose_ethanol" / "absorbance.csv")
    expect(screen.find(".fd-holder .fd-main")).to_contain_text("35 spectra")
    screen.press("Conditions")
    screen.upload(
        experiments / "glucose_ethanol" / "samples.csv", target=".fd-conditions .fd-upload > button"
    )
    expect(screen.find(".fd-conditions table")).to_contain_text("glucose")
    screen.step("Answer")
    screen.press("Amounts")
    screen.choose("amounts", "Glucose")
    expect(screen.find(".fd-charts .fd-plot")).to_contain_text("Found glucose")
    expect(screen.find(".fd-charts .fd-plot").locator(".dot")).to_have_count(35)
    table = pd.read_csv(io.BytesIO(screen.download("Table")[1]))
    assert np.sqrt(np.mean((table["found glucose"] - table["glucose"]) ** 2)) < 3
    assert screen.download("Figure")[1].startswith(b"<?xml")
    lowest = screen.find(".fd-region").bounding_box()
    assert lowest["y"] + lowest["height"] < 768
