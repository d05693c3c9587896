import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fourierdeconv as fd
from fourierdeconv.chemometrics.ridge import ridge
from tests.chemometrics.cases import X, band, curve_coverage, mixtures_and_truth, thickness_varying
from tests.diagnostics import flagged, refuses, warns

KNOWN = np.array([0.0, 2, 4, 6, 8, 10, 12])
VALUES = np.array([0.11, 0.53, 0.87, 1.31, 1.73, 2.08, 2.52])
STACK, AMOUNTS, _ = mixtures_and_truth(np.random.default_rng(0), 3, 216)
STACK = STACK.assign_coords(a=("spectrum", AMOUNTS[:, 0], {"units": "mM"}), b=("spectrum", AMOUNTS[:, 1]))
STANDARDS, UNKNOWNS = STACK[:16], STACK[16:]


@pytest.fixture(scope="module")
def calibration():
    return json.loads(json.dumps(fd.calibrate_amounts(STANDARDS, ["a", "b"]), allow_nan=False))


def test_one_value_gives_the_textbook_interval():
    line, found = stats.linregress(KNOWN, VALUES), fd.quantify(1.0, VALUES, KNOWN)
    amount = (1 - line.intercept) / line.slope
    scatter = np.sqrt(np.sum((VALUES - line.intercept - line.slope * KNOWN) ** 2) / 5)
    error = scatter / line.slope * np.sqrt(1 + 1 / 7 + (amount - 6) ** 2 / np.sum((KNOWN - 6) ** 2))
    np.testing.assert_allclose(found.amount_interval, stats.t.interval(0.95, 5, amount, error))


def test_intervals_cover_where_the_scatter_grows():
    assert curve_coverage(80, seed=0, growth=30) > 0.87


def test_samples_outside_the_calibration_are_flagged():
    with warns("some_beyond_standards", "some_without_amount"):
        found = fd.quantify([0.12, 1.0, 4.0, np.nan], VALUES, KNOWN)
    flags = [{"below_detection_limit"}, set(), {"beyond_standards"}, {"no_amount"}]
    assert [flagged(each) for each in found.status_flags] == flags


def test_a_bent_calibration():
    values = KNOWN - 0.02 * KNOWN**2 + (VALUES - 0.1 - 0.2 * KNOWN) / 10
    with warns("calibration_bends"):
        fd.quantify(4.5, values, KNOWN)
    assert float(fd.quantify(4.5, values, KNOWN, degree=2).amount) == pytest.approx(5, abs=0.02)
    with refuses("calibration_turns"):
        fd.quantify(1, (KNOWN - 5) ** 2, KNOWN, degree=2)


def test_the_ridge_leaves_replicates_out_together():
    rng, groups = np.random.default_rng(0), np.array([0, 0, 0, 1, 2, 2, 3, 4])
    rows, truth = rng.normal(size=(8, 20)), rng.normal(size=(8, 1))
    penalty, misses = 0.1 * np.sum((rows - rows.mean(axis=0)) ** 2), []
    for group in range(5):
        rest, wanted = rows[groups != group], truth[groups != group]
        centred = rest - rest.mean(axis=0)
        slopes = np.linalg.solve(centred.T @ centred + penalty * np.eye(20), centred.T @ wanted)
        misses += list(
            (rows - rest.mean(axis=0))[groups == group] @ slopes + wanted.mean() - truth[groups == group]
        )
    assert ridge(rows, truth, np.array([0.1]), groups=groups)[1] == pytest.approx(np.sum(np.square(misses)))


def test_a_saved_calibration_serves_on_another_day(calibration):
    drifted = UNKNOWNS[:, ::-1].copy(data=(UNKNOWNS.values + 0.2 + 1e-4 * X)[:, ::-1]).chunk(spectrum=100)
    found = fd.quantify(drifted, calibration)
    assert found.amount.chunks and found.status.chunks
    assert (abs(found.amount - AMOUNTS[16:, :2]) < 1.96 * found.amount_error).mean() > 0.9
    assert found.analyte_unit.values.tolist() == ["mM", ""]
    assert fd.has_flag(found.status_flags, "unlike_standards").mean() < 0.03


def test_unknowns_that_the_calibration_does_not_suit(calibration):
    with warns("some_unlike_standards"):
        fd.quantify(STANDARDS[0] + 0.15 * band(1300, 20), calibration)
    with warns("prepared_differently", also=...):
        fd.quantify(fd.normalize(STANDARDS[0]), calibration)
    with refuses("calibration_not_covered"):
        fd.quantify(UNKNOWNS[:, 20:], calibration)
    with refuses("calibration_of_other_kind"):
        fd.quantify(1.0, calibration)


@pytest.mark.parametrize(
    "damage", [{"format": 1}, {"x": [1, 2]}, {"analytes": []}, {"cloud": None}, {"signal": 3}]
)
def test_a_damaged_calibration(calibration, damage):
    with refuses("not_a_calibration"):
        fd.quantify(UNKNOWNS, calibration | damage)


def test_standards_that_cannot_serve():
    with refuses("too_few_standards", levels=2):
        fd.quantify(1, [1, 1.1, 2, 2.1], [1, 1, 2, 2])
    with refuses("constant_values"):
        fd.quantify(1, np.ones(7), KNOWN)
    with refuses("no_condition"):
        fd.quantify(1, VALUES)
    with warns("calibration_poor"):
        fd.calibrate_amounts(STANDARDS[:8], AMOUNTS[20:28, 0], region=(1200, 1250))


def test_a_table_of_amounts_is_matched_by_name():
    names = list("abcdefg")
    table = pd.DataFrame({"file": names, "nitrate (mg/l)": KNOWN})[::-1]
    found = fd.quantify(1.31, pd.Series(VALUES, names), table)
    assert (round(float(found.amount)), found.amount.units) == (6, "mg/l")


def test_a_band_is_recognized_by_its_position_in_another_fit():
    series, model = fd.examples.melting_series(), fd.examples.amide_model()
    standards, unknown = (
        fd.fit(series[::2], model),
        fd.fit(series[9], fd.Model(model.bands[::-1][1:] + model.bands[-1:])),
    )
    found = fd.quantify(unknown, standards, "true_area", of=3)
    assert float(found.amount) == pytest.approx(float(series.true_area[9]), abs=3 * float(found.amount_error))


def test_glucose_in_measured_mixtures(mixtures):
    found = fd.quantify(mixtures, amounts="glucose")
    assert found.left_out_error < 3
    assert (abs(found.predicted - found.known).values < 1.96 * found.amount_error.values).mean() >= 0.9
    others = mixtures.glucose != 144  # three replicates, none of which may help to predict the others
    alone = fd.quantify(mixtures[~others], mixtures[others], "glucose", region=(940, 1200))
    within = fd.quantify(mixtures, amounts="glucose", region=(940, 1200)).predicted[~others.values]
    np.testing.assert_allclose(alone.amount, within)


def test_errors_of_whole_spectra_grow_with_the_amount_where_the_standards_do():
    rng, errors = np.random.default_rng(0), []
    for _ in range(12):
        stack, amounts = thickness_varying(rng)
        with warns(also=["some_beyond_standards"]):
            errors.append(fd.quantify(stack[[0, 20]], stack[:20], amounts[:20]).amount_error)
    blank, top = np.sqrt(np.mean(np.square(errors), axis=0))
    assert top == pytest.approx(0.05 * 0.95, rel=0.25)
    assert blank < top
    if blank >= top / 3:
        pytest.xfail("the error of a blank is still too large")
