from pathlib import Path

import pytest

import fourierdeconv as fd
from fourierdeconv.io.paths import matching_files
from tests.diagnostics import refuses, warns

FILES = ["s1.csv", "s2.csv", "s10.csv", "t[1].csv", "t1.csv", "u [a] 1.csv", "day[12]/a.csv", "day1/b.csv"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [*FILES, "day1/deep/c.csv"]:
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("cm-1,A\n1,2\n2,3\n3,1\n")


@pytest.mark.parametrize(
    ("pattern", "found"),
    [
        ("s*.csv", ["s1.csv", "s2.csv", "s10.csv"]),
        ("s[12].csv", ["s1.csv", "s2.csv"]),
        ("s[0-1]*", ["s1.csv", "s10.csv"]),
        ("t[1].*", ["t[1].csv"]),
        ("t[[]1].csv", ["t[1].csv"]),
        ("u [a]*", ["u [a] 1.csv"]),
        ("day[12]/*.csv", ["day[12]/a.csv"]),
        ("*/a.csv", ["day[12]/a.csv"]),
        ("day1/**/*.csv", ["day1/b.csv", "day1/deep/c.csv"]),
        ("**/t1.csv", ["t1.csv"]),
        ("day1/**", ["day1/b.csv", "day1/deep/c.csv"]),
        ("day[1]/*.csv", []),
        ("day[12]/b.csv", []),
    ],
)
def test_patterns(pattern, found, tmp_path):
    assert [Path(file).as_posix() for file in matching_files(pattern)] == found
    assert matching_files(tmp_path / pattern) == [str(tmp_path / name) for name in found]


def test_a_missing_name_opens_no_other_file_in_silence():
    assert fd.read("t[1].csv").source == "t[1].csv"
    for name in ("s[1].csv", "s[2022].csv", "day[1]/b.csv"):
        with refuses("no_such_file"):
            fd.read(name)
    with warns("name_taken_as_pattern", name="s[13].csv", match="s1.csv"):
        fd.read("s[13].csv")


def test_read_and_run_take_files_in_one_order():
    table = fd.run_recipe(fd.Recipe.of(fd.normalize(fd.read("s1.csv"))), "s*.csv", "out")
    names = [Path(file).stem for file in dict.fromkeys(table["file"])]
    assert names == fd.read("s*.csv").spectrum.values.tolist() == ["s1", "s2", "s10"]
