"""MATLAB's files, as SciPy and h5py write them and as laboratories did."""

import io

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat

import fourierdeconv as fd
from fourierdeconv.io import limits
from tests.diagnostics import refuses, warns

X = 1600 + 2.5 * np.arange(40)
STACK = np.outer([1, 2, 3], np.exp(-(((X - 1650) / 12) ** 2)))


def mat(variables, **options):
    savemat(file := io.BytesIO(), variables, **options)
    return file


def mat_7_3(variables):
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as stored:
        for name, array in variables.items():
            stored.create_dataset(name, data=np.atleast_2d(array).T).attrs["MATLAB_class"] = np.bytes_(
                "double"
            )
    file.seek(0)
    file.write(b"MATLAB 7.3 MAT-file")
    return file


@pytest.mark.parametrize(
    "write",
    [mat, lambda v: mat(v, format="4"), lambda v: mat(v, do_compression=True), mat_7_3],
    ids=["5", "4", "7", "7.3"],
)
@pytest.mark.parametrize(
    "variables",
    [
        {"wn": X, "spectra": STACK},
        {"x": X, "Y": STACK.T, "gain": np.array([2.0])},
        {"wavenumber": X, "y": STACK, "pixel": np.arange(40.0), "other": X / 2},
        {"data": np.c_[X, STACK.T]},
        {"data": np.vstack([X, STACK])},
    ],
    ids=" ".join,
)
def test_every_version_and_layout(write, variables):
    s = fd.read(write(variables))
    np.testing.assert_array_equal(s.wavenumber, X)
    np.testing.assert_array_equal(s, STACK)


def test_names_give_the_unit_the_quantity_and_the_times():
    run = {"lambda": X, "absorbance": STACK, "time": [0, 5, 10], "note": "text", "z": np.array([1j])}
    s = fd.read(mat({"run": run}))
    assert (s.dims, s.long_name, s.time.values.tolist()) == (("time", "wavelength"), "absorbance", [0, 5, 10])


def test_a_cube_is_a_map():
    cube = np.stack([STACK, 2 * STACK])
    np.testing.assert_array_equal(fd.read(mat({"wn": X, "cube": np.moveaxis(cube, -1, 0)})), cube)


def test_several_candidates_are_listed():
    cells = np.array([np.c_[X, STACK[0]], None], dtype=object)
    cells[1] = "text"
    file = mat({"wn": X, "raw": STACK, "mean": STACK[1], "more": cells})
    with warns("several_datasets", names=("raw", "more{1}", "mean")):
        np.testing.assert_array_equal(fd.read(file), STACK)
    np.testing.assert_array_equal(fd.read(file, dataset="mean"), STACK[1])


def test_a_square_array_can_be_read_both_ways():
    square = np.outer(np.cos(np.arange(40)), STACK[0] + 1)
    with warns("square_array"):
        np.testing.assert_array_equal(fd.read(mat({"wn": X, "y": square})), square)
    np.testing.assert_array_equal(fd.read(mat({"wn": X, "y": square}), layout="columns"), square.T)


def test_without_an_axis_the_arrays_are_listed():
    with refuses("no_axis_among_variables", names=("counts (3 × 40)",)):
        fd.read(mat({"counts": STACK}))
    np.testing.assert_array_equal(fd.read(mat({"counts": STACK}), unit="nm"), STACK)


def test_a_small_file_may_not_unpack_to_a_huge_one(monkeypatch):
    monkeypatch.setattr(limits, "FREE_ARCHIVE_BYTES", 1000)
    with refuses("file_too_large"):
        fd.read(mat({"zeros": np.zeros(1_000_000)}, do_compression=True))


def test_real_files_agree_with_scipy(data_dir):
    folder = data_dir.parent / "more-files/vendor"
    casein, stored = fd.read(folder / "casein.mat"), loadmat(folder / "casein.mat")["AB"]
    np.testing.assert_array_equal(np.c_[casein.wavenumber, casein], stored[::-1])
    series, stored = fd.read(folder / "METING9.MAT"), loadmat(folder / "METING9.MAT")
    np.testing.assert_array_equal(np.c_[series.wavelength, series.T], stored["x9b"])
    np.testing.assert_array_equal(series.time, stored["RelTime"][0])
