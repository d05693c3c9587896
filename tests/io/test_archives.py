"""Zip and tar archives: read as folders are, in memory, with their limits checked first."""

import gzip
import io
import tarfile
import tracemalloc
import zipfile

import numpy as np
import pytest

import fourierdeconv as fd
from fourierdeconv.io import limits
from tests.diagnostics import refuses, warns
from tests.io.test_many_files import X, band, csv, fill

FILES = {"s10.csv": csv(), "s2.csv": csv()}
KINDS = ["zip", "tar", "tar.gz", "tar.bz2", "tar.xz"]


def packed(kind, files):
    file = io.BytesIO()
    contents = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
    if kind == "zip":
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in contents.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        return file.getvalue()
    with tarfile.open(fileobj=file, mode="w:" + kind[4:]) as archive:
        for name, content in contents.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


@pytest.mark.parametrize("kind", KINDS)
def test_an_archive_reads_as_its_folder_does(kind, tmp_path):
    files = {**FILES, "März/s1.csv": csv(), "notes.txt": "Monday", "__MACOSX/._s2.csv": "x"}
    content = packed(kind, {f"run/{name}": text for name, text in files.items()})
    with warns("not_spectra", names=("notes.txt",)):
        s = fd.read(io.BytesIO(content))
        assert s.identical(fd.read(fill(tmp_path, files)))
    assert s.spectrum.values.tolist() == ["s1", "s2", "s10"]


def test_a_compressed_file_reads_as_itself():
    np.testing.assert_allclose(fd.read(io.BytesIO(gzip.compress(csv().encode()))), band(X), atol=1e-8)


@pytest.mark.parametrize("kind", ["zip", "tar"])
def test_nothing_is_written_to_disk(kind, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    s = fd.read(io.BytesIO(packed(kind, {"../a.csv": csv(), f"{tmp_path}/b.csv": csv()})))
    assert set(s.spectrum.values) == {"a", "b"} and list(tmp_path.rglob("*")) == [tmp_path / "here"]


def test_an_archive_within_is_listed_and_left_alone():
    with warns("unreadable_files", names=("inner.zip",)):
        assert len(fd.read(io.BytesIO(packed("zip", FILES | {"inner.zip": packed("zip", FILES)})))) == 2


@pytest.mark.parametrize("kind", ["zip", "tar.gz", "gz"])
def test_the_size_is_checked_before_unpacking(kind, monkeypatch):
    zeros = bytes(20_000_000)
    content = gzip.compress(zeros) if kind == "gz" else packed(kind, {"a.csv": zeros})
    monkeypatch.setattr(limits, "FREE_ARCHIVE_BYTES", 1_000_000)
    fd.read(io.StringIO(csv()))  # imports
    tracemalloc.start()
    try:
        with refuses("archive_too_large"):
            fd.read(io.BytesIO(content))
        assert tracemalloc.get_traced_memory()[1] < len(zeros) / 3
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", ["zip", "tar", "folder"])
def test_the_number_of_files_is_limited(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILES", 1)
    with refuses("too_many_files", limit=1):
        fd.read(fill(tmp_path, FILES) if kind == "folder" else io.BytesIO(packed(kind, FILES)))
