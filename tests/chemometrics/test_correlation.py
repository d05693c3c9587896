import numpy as np
import pytest

import fourierdeconv as fd
from tests.chemometrics.cases import X, band
from tests.diagnostics import flagged, refuses, warns


def series(time, first, second, noise=1e-3):
    rows = np.outer(first, band(1200, 20)) + np.outer(second, band(1400, 20))
    rows = rows + np.random.default_rng(0).normal(0, noise, rows.shape)
    return fd.spectrum(X, rows).assign_coords(time=("spectrum", time))


def cross(maps, kind):
    return float(maps[kind].sel(wavenumber=1200, wavenumber_2=1400))


def test_even_steps_give_nodas_matrices():
    rows, steps = np.random.default_rng(0).normal(size=(6, 5)), np.arange(6)
    dynamic, apart = rows - rows.mean(axis=0), steps - steps[:, None]
    hilbert = np.divide(1, np.pi * apart, out=np.zeros((6, 6)), where=apart != 0)
    with warns("no_change"):
        maps = fd.correlate_2d(fd.spectrum(X[4::-1], rows))
    np.testing.assert_allclose(maps.synchronous, np.cov(rows.T))
    np.testing.assert_allclose(maps.asynchronous, dynamic.T @ hilbert @ dynamic / 5, atol=1e-12)


def test_uneven_steps_give_the_phase_of_two_waves():
    time = np.random.default_rng(0).permutation(60 * np.pi * np.linspace(0.3, 1, 1500) ** 2)
    maps = fd.correlate_2d(series(time, np.sin(time), np.sin(time - 0.6)), region=(1190, 1410))
    assert cross(maps, "synchronous") == pytest.approx(np.cos(0.6) / 2, rel=0.03)
    assert cross(maps, "asynchronous") == pytest.approx(np.sin(0.6) / 2, rel=0.06)


def test_a_sequence_is_told_from_noise():
    time = np.linspace(0, 10, 15)
    maps = fd.correlate_2d(series(time, np.exp(-time), 1 - np.exp(-time / 4)))
    assert flagged(maps.verdict_flags) == {"changes_in_sequence"}
    assert fd.answer_table(maps).iloc[0, [0, 1, 4]].tolist() == [1400, 1200, "second"]
    maps = fd.correlate_2d(series(time, np.exp(-time), 1 - np.exp(-time), noise=0.01))
    assert flagged(maps.verdict_flags) == {"changes_in_step"}
    scores = (maps.asynchronous / maps.asynchronous_error).sel(wavenumber=1200)
    assert float(scores.std()) == pytest.approx(1, abs=0.25)


def test_too_few_conditions():
    with refuses("too_few_to_correlate", levels=2):
        fd.correlate_2d(series([1, 1, 2, 2], [1, 1, 2, 2], [1, 1, 3, 3]))
