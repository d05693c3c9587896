"""Foreign, cut and corrupted files: one clear line, and never a hang or a huge allocation."""

import io
import re
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from fourierdeconv.io import limits
from tests.diagnostics import refuses
from tests.io.tables.test_workbooks import TABLE, old_workbook
from tests.io.test_archives import FILES, packed
from tests.io.test_matlab import STACK, X, mat, mat_7_3
from tests.io.vendors.test_detectors import envi
from tests.io.vendors.test_newer_formats import cary

BINARY = [
    "opus/single_sided_interferogram.0000",
    "omnic/single_beam_from_interferogram.SPA",
    "spc/polystyrene_single.spc",
    "spc/old_format_multi.spc",
    "spc/uvvis_multi.spc",
    "perkinelmer/spectrum.sp",
    "raman/calcite.wdf",
    "protein/igg_bsa_second_derivative.xlsx",
    "jcamp/official_difdup.JCM",
    "vendor/agilent_ftir_ldpe_soil.asp",
    "vendor/horiba_AlN_Gd2O3_indepth.l6m",
    "vendor/horiba_PST10_iR785_OP01_8000msx8.l6s",
    "vendor/horiba_jobinyvon_test_spec_3s_cm-1.xml",
    "vendor/jasco_legacy_raman.jws",
    "vendor/jasco_uvvis_abs.jws",
    "vendor/omnic_small_Omnic.map",
    "vendor/omnic_tga_series.srs",
    "vendor/perkinelmer_4x4_pixel_PE_image.fsm",
    "vendor/shimadzu_sa281-02-280K.spc",
    "vendor/spc_4d_map.spc",
    "vendor/spc_IG_MULTI.SPC",
    "vendor/witec_Si-data.WIP",
    *(f"../more-files/vendor/{name}" for name in ("polystyrene.SPE", "spe_format_3.0.SPE", "raman1.sif")),
    *(f"../more-files/vendor/{name}" for name in ("GFR.IRR8", "soil.asd", "casein.mat")),
    "xls",
    "cary",
    "mat 4",
    "mat 7",
    "mat 7.3",
    "zip",
    "tar",
    "tar.gz",
]
TEXT = [
    "uvvis/cary_phthalocyanine.csv",
    "uvvis/nist_webbook_toluene.jdx",
    "nist/Lanczos1.dat",
    "tables/bwtek.txt",
]
BUILT = {
    "saved": lambda: fd.save(fd.examples.doublet()),
    "xls": lambda: old_workbook(data=TABLE).getvalue(),
    "cary": lambda: cary(["a", "b"]).getvalue(),
    "mat 4": lambda: mat({"table": np.c_[X, STACK.T]}, format="4").getvalue(),
    "mat 7": lambda: mat({"run": {"wn": X, "y": STACK}}, do_compression=True).getvalue(),
    "mat 7.3": lambda: mat_7_3({"wn": X, "y": STACK}).getvalue(),
    **{kind: partial(packed, kind, FILES) for kind in ("zip", "tar", "tar.gz")},
}
pytestmark = pytest.mark.filterwarnings("ignore::fourierdeconv.SpectrumWarning")


def content_of(name, data_dir):
    return BUILT[name]() if name in BUILT else (data_dir / name).read_bytes()


def named(content, name="sample.dat"):
    file = io.BytesIO(content)
    file.name = name
    return file


@pytest.mark.parametrize(
    ("content", "name", "code", "kind"),
    [
        (b"", "a.csv", "empty_file", ""),
        (b" \r\n\r\n", "a.csv", "no_table", ""),
        (b"Dear Sir,\nthank you for 2 samples.\n", "a.txt", "no_table", ""),
        (b"%PDF-1.4\n1 0 obj\n2 0 obj\n", "a.spa", "other_kind_of_file", "PDF"),
        (b"\x89PNG\r\n\x1a\n" + bytes(99), "a.csv", "other_kind_of_file", "picture"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "a.spc", "damaged_file", ""),
        (b"\x00\x10\x01\x00" + bytes(range(256)), "a.spc", "unsupported_format", "Shimadzu"),
        (b"<!DOCTYPE html>\n1,2\n3,4", "a.csv", "other_kind_of_file", "web page"),
        (b"<?xml version='1.0'?><run>1,2\n3,4</run>", "a.txt", "other_kind_of_file", "<run>"),
        ("<!-- a -->\n<run>1,2\n3,4</run>".encode("utf-16"), "a.txt", "other_kind_of_file", "<run>"),
        (b"<?xml version='1.0'?><Workbook><Table>", "a.xls", "unsupported_format", "Excel 2003"),
        (b'{"x": [\n1,2,\n3,4]}', "a.txt", "other_kind_of_file", "JSON"),
        (b"LabSpec6" + bytes(4) + b"\x01" + bytes(200), "a.l6s", "unsupported_format", "LabSpec 6"),
        (bytes(range(256)), "a.ROH", "unsupported_format", "AvaSoft 7"),
        (b"CPYA 4.2673 552#\n" + bytes(99), "a.dat", "unsupported_format", "Origin"),
        (bytes(range(256)), "a.bil", "header_file_missing", ""),
        (b"ENVI\nsamples = 2\n", "a.hdr", "data_file_missing", ""),
        (bytes(range(256)), "a.0", "unknown_format", ""),
    ],
    ids=lambda value: repr(value)[:14],
)
def test_foreign_files(content, name, code, kind):
    with refuses(code, file=name) as caught:
        fd.read(named(content, name))
    assert kind in caught.value.diagnostic.details.get("kind", "")


@pytest.mark.parametrize("name", BINARY)
def test_a_cut_file_is_refused_unless_its_spectra_are_whole(data_dir, name):
    content = content_of(name, data_dir)
    whole = fd.read(named(content))
    for size in np.geomspace(5, 0.95 * len(content), 25).astype(int):
        try:
            cut = fd.read(named(content[:size]))
        except fd.FileFormatError as error:
            assert error.diagnostic["file"] == "sample.dat" and error.code != "unforeseen_damage"
        else:
            np.testing.assert_array_equal(cut, whole)


def corrupted(content, generator):
    """Headers and directories lie at the ends, so most changes go there."""
    damaged = bytearray(content)
    for _ in range(generator.integers(1, 6)):
        at = int(len(content) ** generator.random()) * generator.choice([1, 1, -1]) % len(content)
        word = [bytes(4), b"\xff" * 4, b"\xfc\xff", b"\xff\xff\xff\x7f", generator.bytes(1)][
            generator.integers(5)
        ]
        damaged[at : at + len(word)] = word
    return bytes(damaged)


def native_peak():
    """tracemalloc does not see what a compiled library allocates. Only Linux tells that here."""
    status = Path("/proc/self/status")
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) if status.exists() else 0


@pytest.mark.parametrize("name", [*BINARY, *TEXT, "saved"])
def test_corruption(data_dir, name):
    content = content_of(name, data_dir)
    fd.read(named(content))  # imports
    generator = np.random.default_rng(0)
    native = native_peak()
    tracemalloc.start()
    try:
        for _ in range(10 if name.startswith(("vendor", "tables")) else 25):
            start = time.process_time()
            with collect_warnings():
                try:
                    assert fd.read(named(corrupted(content, generator))).size
                except fd.FileFormatError as error:
                    assert error.diagnostic["file"] in ("sample.dat", *FILES) and "\n" not in str(error)
            assert time.process_time() - start < 20
        assert tracemalloc.get_traced_memory()[1] < 50e6 and native_peak() - native < 200e6
    finally:
        tracemalloc.stop()


def test_corruption_of_a_cube_or_its_header():
    generator = np.random.default_rng(0)
    for _ in range(60):
        files = envi(np.arange(240.0).reshape(2, 3, 40))
        at = generator.integers(2)
        damaged = corrupted(files[at].getvalue(), generator)
        files[at] = named(damaged[: generator.choice([len(damaged), len(damaged) // 2])], files[at].name)
        try:
            assert fd.read(files).size == 240
        except fd.FileFormatError as error:
            assert error.code != "unforeseen_damage"


@pytest.mark.parametrize(
    "name", [name for name in BINARY if re.search(r"l6|jws|map|srs|fsm|WIP|asp|SPE|sif|casein", name)]
)
def test_the_limit_on_values_holds(data_dir, name, monkeypatch):
    monkeypatch.setattr(limits.check_values, "__defaults__", (50,))
    with refuses("too_many_values", limit=50):
        fd.read(data_dir / name)


@pytest.mark.parametrize("at", [137, 141, 145])
def test_an_image_of_false_size_never_reaches_the_library(data_dir, at):
    content = bytearray((data_dir / "vendor/perkinelmer_4x4_pixel_PE_image.fsm").read_bytes())
    content[at : at + 4] = b"\xff\xff\xff\x7f"
    with refuses("damaged_file"):
        fd.read(named(content))


def test_size_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(4_000_000_001)  # sparse: it takes no room
    with refuses("file_too_large"):
        fd.read(tmp_path / "huge.csv")
    (tmp_path / "huge.csv").unlink()
    with refuses("too_many_values"):
        fd.read(named(b"1,2\n" * 5000 + b"1," * 5000))


@pytest.mark.parametrize(("top", "skip_rows"), [(b"", 0), (b"", 1), (b"1,2\n", 0), (b"##JCAMP-DX=5\n", 0)])
def test_a_line_just_over_the_limit_is_refused(top, skip_rows):
    with refuses("file_too_large"):
        fd.read(named(top + b"1," * (limits.MAX_LINE_CHARACTERS // 2) + b"1\n"), skip_rows=skip_rows)
