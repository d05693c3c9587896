"""Folders and lists of files: their order, their axes, and one warning for all."""

import io

import numpy as np
import pytest

import fourierdeconv as fd
from tests.diagnostics import refuses, warns

X = np.arange(1600.0, 1700)


def band(x):
    return np.exp(-(((x - 1650) / 12) ** 2))


def csv(x=X, heading="cm-1,A"):
    return heading + "\n" + "".join(f"{a},{b:.8f}\n" for a, b in zip(x, band(x), strict=True))


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


def test_a_folder_is_read_in_the_order_of_the_numbers_in_its_names(tmp_path):
    names = [f"film_{t}C" for t in (-10, -5, 0, 2.25, 2.5, 10)] + ["run-1", "run-2", "v1.2.9", "v1.2.10"]
    fill(tmp_path, {f"{name}.csv": csv() for name in names} | {".DS_Store": "x", "Thumbs.db": "x"})
    assert fd.read(tmp_path).spectrum.values.tolist() == names
    assert fd.read(tmp_path / "*.csv").identical(fd.read(tmp_path))


def test_what_else_a_folder_holds_is_listed(tmp_path):
    others = {
        "notes.txt": "Measured on Monday",
        "samples.csv": "file,T\na,20\nb,30",
        "t.txt": "1 20\n2 30\n3 35",
    }
    broken = csv().replace("1650.0,1.0", "1650.0,high")
    fill(tmp_path, {"day 1/a.csv": csv(), "day 2/a.csv": csv(), "b.csv": broken, **others})
    with warns("not_spectra", "unreadable_files", names=tuple(others)) as said:
        s = fd.read(tmp_path)
    assert s.spectrum.values.tolist() == ["day 1/a", "day 2/a"]
    assert (said[1]["names"], said[1]["first"].code) == (("b.csv",), "word_among_numbers")
    assert set(s.left_out.split(", ")) == {*others, "b.csv"}
    with refuses("word_among_numbers", file="b.csv"):  # a file that is named must be readable
        fd.read([tmp_path / "day 1/a.csv", tmp_path / "b.csv"])


def test_a_folder_without_spectra_is_refused(tmp_path):
    with refuses("no_spectra_inside", names=()):
        fd.read(tmp_path)
    with refuses("no_spectra_inside", names=("a.txt", "b.txt")):
        fd.read(fill(tmp_path, {"a.txt": "Dear Sir", "b.txt": "Dear Madam"}))


def test_one_warning_speaks_for_all_files(tmp_path):
    fill(tmp_path, {f"{i}.csv": csv(X / 100, "") for i in range(4)})
    with warns("doubtful_unit") as said:
        fd.read(tmp_path)
    assert len(said) == 1 and said[0].among.which == ("0.csv", "1.csv", "2.csv", "3.csv")


def test_slightly_different_axes_warn_and_can_be_made_one():
    def files():
        return [io.StringIO(csv(X + shift)) for shift in (0, 0.2, 0.4, 0.6, 0.8)]

    with warns("axes_differ", missing=0.8):
        assert fd.read(files()).count() == 500
    s = fd.read(files(), common_axis=True)
    np.testing.assert_array_equal(s.wavenumber, X[1:])
    np.testing.assert_allclose(s, np.tile(band(X[1:]), (5, 1)), atol=1e-5)
    with refuses("no_common_range"):
        fd.read([io.StringIO(csv()), io.StringIO(csv(X + 500))], common_axis=True)


def map_of(places):
    rows = "".join(f"{a}\t{b}\t{x}\t{k}\n" for k, (a, b) in enumerate(places) for x in X[:12])
    return fd.read(io.StringIO("#X\t#Y\t#Wave\t#Intensity\n" + rows))


GRID = np.array([(2.0 * i, 2.0 * j) for j in range(3) for i in range(4)])


@pytest.mark.parametrize("count", [12, 10, 6])
@pytest.mark.parametrize("jitter", [0, 0.02, 0.1])
def test_a_map_that_was_stopped_or_whose_stage_jitters_is_an_image(count, jitter):
    s = map_of(GRID[:count] + np.random.default_rng(0).normal(0, jitter, (count, 2)))
    pixels = np.arange(4 * -(-count // 4))
    np.testing.assert_array_equal(s[..., 0], np.where(pixels < count, pixels, np.nan).reshape(-1, 4))
    np.testing.assert_allclose(s.x, [0, 2, 4, 6], atol=3 * jitter)


def test_a_line_and_scattered_places_are_no_image():
    for places in ([(k, 0.7 * k) for k in range(12)], np.random.default_rng(0).uniform(0, 9, (12, 2))):
        assert map_of(places).dims == ("spectrum", "wavenumber")
