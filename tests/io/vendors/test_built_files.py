"""Corners of the formats that the real files do not reach, in files built from the formats' definitions."""

import io
import struct

import numpy as np
import pytest

import fourierdeconv as fd
from tests.diagnostics import refuses, warns

VALUES = [1000, 2000, 2001, 2002, 2003, 2003, 2003, -15]


def jcamp(table, points=8, form="XYDATA=(X++(Y..Y))", unit="1/CM"):
    header = f"##TITLE=t\n##JCAMP-DX=4.24\n##XUNITS={unit}\n##YFACTOR=0.5\n##FIRSTX=1\n##LASTX=8\n"
    return io.StringIO(f"{header}##NPOINTS={points} $$ a comment\n##{form}\n{table}\n##END=\n")


@pytest.mark.parametrize(
    "table",
    [
        "1 1000 2000 2001 2002\n5 2003, 2003, 2003, -15",
        "1 1.0E+03 2e3 2001 2002 2.003E3 2003 2003 -1.5e+01",
        "1+1000+2000+2001+2002+2003+2003+2003-15",
        "1A000B000B001B002\n5B003Ua5",
        "1A000J000JJJ%%k018",
        "1A000J000JU\n5B003%Tk018\n8a5",
        "1A000J000J\n4B002J%Tk018",
    ],
    ids=["AFFN", "exponents", "PAC", "SQZ DUP", "DIF", "DIF DUP with checks", "checks left out"],
)
def test_jcamp_encodings(table):
    assert (2 * fd.read(jcamp(table))).values.tolist() == VALUES


def test_jcamp_e_is_a_digit_in_a_squeezed_table():
    assert fd.read(jcamp("1E1E2e3", 3)).values.tolist() == [25.5, 26, -26.5]


def test_jcamp_points_and_gaps():
    s = fd.read(jcamp("1,2; 4,?\n9,6", 3, "XYPOINTS=(XY..XY)"))
    np.testing.assert_array_equal([s.wavenumber, s], [[1, 4, 9], [1, np.nan, 3]])


def test_jcamp_with_one_point_too_few_warns():
    with warns("point_count_off_by_one", found=200, stated=201):
        assert len(fd.read(jcamp("1" + " 5" * 200, 201))) == 200


def test_jcamp_failed_check_warns():
    with warns("check_values_differ"):
        fd.read(jcamp("1A000J000JU\n5B004%Tk018"))


@pytest.mark.parametrize(
    ("file", "code"),
    [
        (jcamp("1 1 2 3"), "damaged_file"),
        (jcamp("1As999999999999"), "damaged_file"),
        (jcamp("1As999999999", 10**10), "too_many_values"),
        (jcamp("1 1 2", 2, unit="HZ"), "foreign_unit"),
        (jcamp("1,2", 1, "PEAK TABLE=(XY..XY)"), "unsupported_format"),
    ],
)
def test_jcamp_refusals(file, code):
    with refuses(code):
        fd.read(file)


@pytest.mark.parametrize(
    ("table", "form"),
    [
        ("1,0, 1,5\n4,5, -2,25\n8, 3", "XYPOINTS=(XY..XY)"),
        ("1,0 1,5; 4,5 -2,25; 8,0 3,0", "XYPOINTS=(XY..XY)"),
        ("1,0,1,5\n4,5,-2,25\n8,0,3,0", "XYPOINTS=(XY..XY)"),
        ("1,0 1,5 -2,25\n8,0 3", "XYDATA=(X++(Y..Y))"),
    ],
)
def test_jcamp_with_decimal_commas(table, form):
    s = fd.read(jcamp(table, 3, form))
    assert [s.wavenumber.values.tolist(), (2 * s).values.tolist()] == [[1, 4.5, 8], [1.5, -2.25, 3]]


def jcamp_lines(starts):
    """A hundred points, which the header puts at 1 to 8."""
    return jcamp("\n".join(f"{x:.4f}" + f" {line}" * 10 for line, x in enumerate(starts)), 100)


def test_jcamp_checks_the_position_of_each_line():
    even = np.linspace(1, 8, 100)[::10]
    for starts in (even, 8 * even):  # the second lacks its ##XFACTOR=
        assert fd.read(jcamp_lines(starts)).wavenumber[-1] == 8
    with refuses("lines_out_of_order"):
        fd.read(jcamp_lines(even[[0, 1, 3, 2, *range(4, 10)]]))
    with warns("axis_follows_lines"):
        bent = fd.read(jcamp_lines(even**1.1))
    np.testing.assert_allclose(bent.wavenumber[::10], even**1.1, atol=1e-4)
    with warns("axis_contradicted"):
        fd.read(jcamp_lines(even + 2 * (even > 4)))
    assert fd.read(jcamp("1 5\n2 6\n4 7\n8 9", 4)).wavenumber.values.tolist() == [1, 2, 4, 8]


@pytest.mark.parametrize(
    ("quantity", "scale", "stated"),
    [
        ("transmittance (%)", 1, "% TRANSMITTANCE"),
        ("transmittance", 90, "% TRANSMITTANCE"),
        ("transmittance", 1, "TRANSMITTANCE"),
        ("reflectance (%)", 90, "% REFLECTANCE"),
    ],
)
def test_the_jcamp_writer_states_percentages(quantity, scale, stated):
    s = fd.spectrum([1, 2, 3], scale * np.array([0.9, 0.2, 0.8])).assign_attrs(long_name=quantity)
    assert f"##YUNITS={stated}\r\n".encode() in fd.export(s, format="jdx")


def spc(flags, exponent, points, count, body, codes=(13, 4, 0), first=10, planes=b""):
    header = struct.pack("<BBBbIddI3B", flags, 0x4B, 0, exponent, points, first, 30, count, *codes)
    return io.BytesIO((header.ljust(312, b"\0") + planes).ljust(512, b"\0") + body)


def test_spc_planes():
    body = b"".join(subfile([k, 0, 0]) for k in range(6))
    s = fd.read(spc(4, -128, 3, 6, body, (13, 4, 2), planes=struct.pack("<fIfB", 5, 2, 7, 2)))
    assert (s.x.values.tolist(), s.y.values.tolist(), s.y.units) == ([0, 5, 10], [0, 7], "µm")
    assert s[..., 0].values.tolist() == [[0, 1, 2], [3, 4, 5]]
    s = fd.read(spc(4, -128, 3, 6, body, (13, 4, 4), planes=struct.pack("<fIfB", 5, 2, 7, 0)))
    assert (s.time.values.tolist(), s.w.values.tolist()) == ([0, 5, 10] * 2, [0, 0, 0, 7, 7, 7])


def test_spc_interferograms():
    body = subfile(np.sinc(np.arange(-20, 44) / 2))
    for read in (fd.read, fd.read_interferogram):
        scan = read(spc(0, -128, 64, 1, body, (1, 1, 0), first=0))
        np.testing.assert_allclose(scan.opd, np.arange(-20, 44) / 60)
    assert fd.read(spc(0, -128, 64, 1, body, (1, 1, 0), first=0), unit="cm-1").dims == ("wavenumber",)
    with refuses("no_path_step"):
        fd.read(spc(0, -128, 64, 1, body, (22, 1, 0)))


def subfile(values, dtype="<f4", exponent=-128, x=()):
    header = struct.pack("<BbHfffI12x", 0, exponent, 0, 0, 0, 0, len(x))
    return header + np.array(x, "<f4").tobytes() + np.array(values, dtype).tobytes()


def test_spc_with_a_stored_axis():
    s = fd.read(spc(0x80, -128, 3, 1, np.array([1, 2, 7], "<f4").tobytes() + subfile([4, 5, 6])))
    assert (s.wavenumber.values.tolist(), s.values.tolist()) == ([1, 2, 7], [4, 5, 6])


def test_spc_with_16_bit_values():
    assert fd.read(spc(1, 14, 3, 1, subfile([4, -8, 6], "<i2", 0))).values.tolist() == [1, -2, 1.5]


@pytest.mark.parametrize("with_directory", [False, True])
def test_spc_with_an_axis_for_each_spectrum(with_directory):
    first, second = subfile([4, 5], x=[1, 2]), subfile([6, 7, 8], x=[2, 3, 4])
    directory = struct.pack("<IIfIIf", 512, len(first), 0, 512 + len(first), len(second), 1)
    at = 512 + len(first + second) if with_directory else 0
    with warns("ranges_differ"):
        s = fd.read(spc(0xC4, -128, at, 2, first + second + directory))
    np.testing.assert_array_equal(s, [[4, 5, np.nan, np.nan], [np.nan, 6, 7, 8]])
