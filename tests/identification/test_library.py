import io
import json
import shutil

import numpy as np
import pytest

import fourierdeconv as fd
from tests.diagnostics import refuses, warns
from tests.identification.synthetic import BANDS, X, curve, library, raman


def test_band_lists_hold_the_true_bands():
    table = fd.build_library(raman(curve("alpha", width=20) + X / 500), "alpha").table()
    position, height = np.transpose(BANDS["alpha"])
    assert table.position.values == pytest.approx(position, abs=0.5)
    assert table.height.values == pytest.approx(height, abs=0.06)
    # A Lorentzian's wings are heavier than those of the list's shape, which widens to cover them.
    assert table.width.between(20, 1.3 * 20).all()


def test_a_saved_library_is_searched_with_others(tmp_path):
    library(["delta"]).save(tmp_path / "mine.json")
    assert fd.Library.load(tmp_path / "mine.json") == library(["delta"])
    for name in ("alpha", "delta"):
        assert fd.identify(raman(curve(name)), [tmp_path / "mine.json", library()]).best == name


@pytest.mark.parametrize("packed", [False, True])
def test_rruff_files_are_named_by_their_header(tmp_path, packed):
    (folder := tmp_path / "files").mkdir()
    for number, name in enumerate(["alpha", "alpha", "beta"]):
        x = X[10 * number :]
        head = f"##NAMES={name.title()}\n##RRUFFID=R{number}\n##LOCALITY=Mine, County, Land\n"
        lines = "".join(f"{a:.3f}, {b:.3f}\n" for a, b in zip(x, 1000 * curve(name, x), strict=True))
        (folder / f"R{number}__Raman__532.txt").write_text(f"{head}{lines}##END=\n")
    own = fd.build_library(shutil.make_archive(tmp_path / "all", "zip", folder) if packed else folder)
    assert (len(own), own.substances) == (3, ["Alpha", "Beta"])
    assert fd.identify(raman(curve("beta")), own).best == "Beta"


def test_measured_files_go_by_their_title_or_their_file(known):
    files = [
        *sorted(known.glob("minerals_infrared/Albite*"))[:3],
        known / "chemicals_raman" / "1-Butanol.csv",
    ]
    assert fd.build_library(files).substances == ["1-Butanol", "Albite"]


def test_a_stack_goes_by_its_labels_and_blank_spectra_are_left_out():
    stack = raman([curve("alpha"), 0 * X]).assign_coords(spectrum=["a", "blank"])
    with warns("entries_left_out", names=("blank",)):
        assert fd.build_library(stack).substances == ["a"]
    assert fd.build_library(stack[:1], {"a": "alpha"}).substances == ["alpha"]
    with refuses("no_entries"):
        fd.build_library(stack[1:])


@pytest.mark.parametrize("names", [None, ["one", "two"], [""], [3], {"other": "name"}, 5])
def test_names_must_fit_the_spectra(names):
    with pytest.raises(fd.InputError, match="name"):
        fd.build_library([raman(curve("alpha"))], names)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda content: content.update(version=2), "Upgrade"),
        (lambda content: content.update(format="other"), "not a fourierdeconv library"),
        (lambda content: content.pop("entries"), "damaged"),
        (lambda content: content["entries"][1].update(bands=[[500, -1, 1]]), "entry 2"),
        (lambda content: content["entries"][0].update(technique=["raman"]), "entry 1"),
        (lambda content: content["entries"][0].update(span=[0, float("nan")]), "entry 1"),
    ],
)
def test_a_damaged_library_is_refused(change, cause):
    library().save(file := io.BytesIO())
    change(content := json.loads(file.getvalue()))
    with pytest.raises(fd.FileFormatError, match=cause):
        fd.Library.load(io.BytesIO(json.dumps(content).encode()))
