"""Text as people save it must give what a clean file gives."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fourierdeconv as fd
from fourierdeconv.io.tables import text as text_module
from tests.diagnostics import refuses, warns

X = 1600 + 0.5 * np.arange(24)
Y = np.round(np.random.default_rng(0).uniform(-0.2, 2, (3, 24)), 4)
ROWS = np.column_stack([X, Y.T]).tolist()
NAMES = ["one", "two", "three"]


def lines(rows, delimiter=",", decimal="."):
    def cell(value):
        return value if isinstance(value, str) else str(value).replace(".", decimal)

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)


def read(text, **options):
    return fd.read(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def assert_holds(s, y=Y, x=X):
    np.testing.assert_array_equal(s[s.dims[-1]], x)
    np.testing.assert_array_equal(s.values, y)


@settings(max_examples=150)
@given(
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Café 25 °C\n\n", "# made 2024, run 3\n", "Scans: 64\n4000\n400\n\n"]),
    footer=st.sampled_from(["", "\n\n", "END\n", "\nOperator: 12, 13 and others\n", "\x1a"]),
    trailing=st.booleans(),
    descending=st.booleans(),
    blank_at=st.integers(0, 30),
    in_rows=st.booleans(),
)
def test_any_way_of_saving(marks, encoding, newline, title, footer, trailing, descending, blank_at, in_rows):
    rows = [["Wellenzahl", *NAMES], *(ROWS[::-1] if descending else ROWS)]
    rows = [[*row, ""] if trailing else row for row in (zip(*rows, strict=True) if in_rows else rows)]
    rows.insert(blank_at, [""])
    s = read((title + lines(rows, *marks) + footer).replace("\n", newline).encode(encoding))
    assert_holds(s)
    assert s.spectrum.values.tolist() == NAMES and "unit_guessed" not in s.attrs


@pytest.mark.parametrize(
    "text",
    [
        lines(ROWS),
        lines(ROWS, " ,  "),
        lines([[f'"{v}"'.replace(".", ",") for v in row] for row in ROWS]),
        lines([[f"{x:,}", *y] for x, *y in ROWS], "\t"),
        lines([[f"{x:,}".replace(",", "\xa0").replace(".", ","), *y] for x, *y in ROWS], ";", ","),
        lines([[f"{v:.6E}".replace("E", "D") for v in row] for row in ROWS], "  "),
        lines(ROWS).replace("-", "−"),
        lines([["", "", *row] for row in ROWS]),
        lines([["", 20, 30, 40], *ROWS]),
        lines([["cm-1", 20, 30, 40], *ROWS]),
        lines([[0, 20, 30, 40], *ROWS]),
        lines([[24, 3], *ROWS], " "),
        lines([*ROWS, ["Mean", 1, 1, 1]]),
        lines([[i, *row] for i, row in enumerate(ROWS)]),
        lines([[*row, "ok" if i % 5 == 0 else ""] for i, row in enumerate(ROWS)]),
        lines([["x", *NAMES], *ROWS[:12], ["x", *NAMES], *ROWS[12:]]),
        lines([*ROWS[:12], ["# paused"], *ROWS[12:]]),
        lines([ROWS[i] for i in np.random.default_rng(1).permutation(24)]),
        lines([[*NAMES, "Raman shift"], *([*y, x] for x, *y in ROWS)]),
        "sep=;\n" + lines(ROWS, ";"),
        lines([X.tolist(), *Y.tolist()]),
        lines([X.tolist(), *([t, *y] for t, y in enumerate(Y.tolist()))], " "),
        lines([[x, y] for row in Y for x, y in zip(X, row, strict=True)]),
        lines([[x, y, name] for x, *ys in ROWS for y, name in zip(ys, NAMES, strict=True)]),
        lines(
            [
                [name, "batch", x, y]
                for name, row in zip(NAMES, Y, strict=True)
                for x, y in zip(X, row, strict=True)
            ]
        ),
        lines([[x, a, x, b, x, c] for x, a, b, c in ROWS]),
        pd.DataFrame(Y.T, X).to_csv(),
        pd.DataFrame(ROWS).to_csv(),
        pd.DataFrame(Y, columns=X).to_csv(),
    ],
    ids=lambda text: repr(text[:24]),
)
def test_forms_of_one_table(text):
    assert_holds(read(text))


@pytest.mark.parametrize(
    ("heading", "encoding", "dim", "quantity"),
    [
        ("Wavenumber [cm⁻¹];Absorbance", "utf-8", "wavenumber", "absorbance"),
        ("Nombre d'onde;%T", "cp1252", "wavenumber", "transmittance (%)"),
        ("Wellenlänge;Extinktion", "cp1252", "wavelength", "absorbance"),
        ("Длина волны;Поглощение", "cp1251", "wavelength", "absorbance"),
        ("波長;吸光度", "cp932", "wavelength", "absorbance"),
        ("波长;吸光度", "gbk", "wavelength", "absorbance"),
        ("Raman Shift (1/cm);Intensity (a.u.)", "ascii", "wavenumber", "intensity"),
        ('"Wavelength\n(nm)";"Abs."', "ascii", "wavelength", "absorbance"),
        ("Wavelength;Reflectance\nnm;%", "ascii", "wavelength", "reflectance (%)"),
        ("XUNITS;NANOMETERS\nYUNITS;ABSORBANCE\nXYDATA", "ascii", "wavelength", "absorbance"),
    ],
)
def test_headings_give_unit_and_quantity(heading, encoding, dim, quantity):
    s = read((heading + "\n" + lines([row[:2] for row in ROWS], ";")).encode(encoding))
    assert (s.dims, s.attrs) == ((dim,), {"long_name": quantity})


def test_a_guessed_unit_is_marked_and_can_be_overridden():
    text = lines([[x - 1200, y] for x, y, *_ in ROWS])
    assert read(text).dims == ("wavelength",) and read(text).attrs["unit_guessed"]
    assert read(text, unit="cm-1").dims == ("wavenumber",) and not read(text, unit="cm-1").attrs


def test_other_units_are_converted():
    assert read("Wavelength (µm),A\n2.5,1\n3,2").wavelength.values.tolist() == [2500, 3000]
    assert read("1,1\n2,2", unit="eV").wavenumber[0] == pytest.approx(1e7 / 1239.841984)


def test_rruff():
    s = read(
        "##NAMES=Quartz\n##RRUFFID=R1\n" + lines([[x - 1200, y] for x, y, *_ in ROWS], ", ") + "##END=\n"
    )
    assert (s.name, s.dims) == ("Quartz", ("wavenumber",))


@pytest.mark.parametrize("record", ["##LOCALITY=Minas Gerais, Brazil", "##OWNER=RRUFF, donated"])
def test_a_record_of_rruff_with_a_comma_is_no_heading(record):
    assert read(f"##NAMES=Quartz\n{record}\n" + lines([row[:2] for row in ROWS], ", ")).name == "Quartz"


def test_an_unknown_code_page_is_marked_and_can_be_named():
    content = lines([["cm-1", "Łódź", "b", "c"], *ROWS]).encode("cp1250")
    assert read(content).attrs["encoding_guessed"] == "cp1252"
    assert read(content, encoding="cp1250").spectrum[0] == "Łódź"


def test_labels_stay_as_written():
    names = ["001", "1_2", "A"]
    assert read(lines([["cm-1", *names], *ROWS])).spectrum.values.tolist() == names
    repeated = read(lines([["cm-1", "m", "m", "m (2)"], *ROWS]))
    assert repeated.spectrum.values.tolist() == ["m", "m (3)", "m (2)"]
    assert repeated.label.values.tolist() == ["m", "m", "m (2)"]


@pytest.mark.parametrize("gap", ["", "NaN", "n/a", "#DIV/0!", "-", "inf", "1.#QNAN"])
@pytest.mark.parametrize("at", [0, 9, 23])
def test_gaps_are_nan(gap, at):
    s = read(lines([[x, gap if i == at else y] for i, (x, y, *_) in enumerate(ROWS)]))
    assert_holds(s, np.where(np.arange(24) == at, np.nan, Y[0]))


def test_pairs_of_different_lengths():
    with warns("axes_differ"):
        s = read(
            lines([[x, a, *([x + 0.25, b] if i < 10 else ["", ""])] for i, (x, a, b, _) in enumerate(ROWS)])
        )
    assert_holds(s[0].dropna("wavenumber"), Y[0])
    assert_holds(s[1].dropna("wavenumber"), Y[1, :10], X[:10] + 0.25)


def test_titled_spectra_one_below_another():
    s = read(
        "".join(f"{name}\n" + lines(zip(X, y, strict=True)) + "\n" for name, y in zip(NAMES, Y, strict=True))
    )
    assert_holds(s)
    assert s.spectrum.values.tolist() == NAMES


@pytest.mark.parametrize("in_pieces", [False, True])
@pytest.mark.parametrize("ending", ["", "the end\n"])
def test_a_map_with_a_line_for_each_point(monkeypatch, in_pieces, ending):
    if in_pieces:
        monkeypatch.setattr(text_module, "_CHUNK", 800)
        monkeypatch.setattr(text_module, "_LARGE_FILE", 0)
    cube = np.random.default_rng(2).integers(0, 999, (3, 4, 24))
    rows = [
        [2 * i, 5 * j, X[k], cube[j, i, k]] for i in range(4) for j in range(3) for k in range(23, -1, -1)
    ]
    s = read("#X\t\t#Y\t\t#Wave\t\t#Intensity\n" + lines(rows, "\t") + ending)
    assert s.dims == ("y", "x", "wavenumber") and s.y.values.tolist() == [0, 5, 10]
    assert_holds(s, cube)


@pytest.mark.parametrize("at", [0, 9, 23])
@pytest.mark.parametrize("column", [0, 1])
def test_damage_is_never_passed_over_in_silence(at, column):
    rows = [[x, round(float(np.sin(x / 3)), 3)] for x in X]
    rows[at][column] = f"ca. {rows[at][column]}"
    with pytest.raises((fd.FileFormatError, fd.SpectrumWarning)) as caught:
        read(lines(rows))
    details = caught.value.diagnostic.details
    assert details.get("line") == at + 1 or details["lines"] == (at + 1,)


@pytest.mark.parametrize(
    ("text", "settled_by", "first_x"),
    [
        ("1,600\t2,345\n1,601\t2,346\n1,602\t2,001", {"decimal": "."}, 1600),
        ("1,600\t2,345\n1,601\t2,346\n1,602\t2,001", {"decimal": ","}, 1.6),
        ("970\t12\n990\t1.500\n1.010\t7", {"decimal": ","}, 970),
        ("1600,5,0,25\n1601,5,0,05\n1602,5,1,5", {"decimal": ","}, 1600.5),
        (lines([["", *X], *([500 + i, *Y[i % 3]] for i in range(20))]), {"layout": "rows"}, 1600),
        (lines([["", *X], *([500 + i, *Y[i % 3]] for i in range(20))]), {"layout": "columns"}, 500),
        (lines([[a, x, b] for x, a, b, _ in ROWS]), {"x_column": 1}, 1600),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_what_is_ambiguous_names_the_argument_that_settles_it(text, settled_by, first_x):
    with pytest.raises(fd.FileFormatError) as caught:
        read(text)
    assert caught.value.code == "no_axis" or (*settled_by.items(),)[0] in caught.value.diagnostic["readings"]
    assert read(text, unit="cm-1", **settled_by).wavenumber[0] == first_x


@pytest.mark.parametrize("marks", [",.", "\t,", " ."])
@pytest.mark.parametrize("width", [2, 40])
def test_long_files_with_gaps_and_interruptions(marks, width):
    x, y = np.arange(2000.0, 2900), np.random.default_rng(3).normal(size=(width, 900)).round(6)
    y[0, ::7] = np.nan
    rows = np.column_stack([x, y.T]).tolist()
    text = lines([*rows[:300], [], *rows[300:600], ["# paused"], *rows[600:]], *marks)
    assert_holds(read(text if marks[0] == " " else text.replace("nan", "")), y, x)
    with refuses("word_among_numbers", line=803, word="True"):
        read(text.replace(lines([rows[800]], *marks), lines([[x[800], "True", *y[1:, 800]]], *marks)))


def test_skip_rows_and_delimiter():
    assert_holds(read("1:2:3:4\n" + lines(ROWS, ":"), skip_rows=1, delimiter=":"))


@pytest.mark.parametrize(
    "options",
    [
        {"unit": "s"},
        {"layout": "grid"},
        {"delimiter": "ab"},
        {"decimal": ";"},
        {"encoding": "zip"},
        {"skip_rows": -1},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(fd.InputError, match=next(iter(options))):
        read(lines(ROWS), **options)


def test_patterns_lists_and_open_files(tmp_path):
    for number, y in zip((1, 2, 10), Y, strict=True):
        (tmp_path / f"run {number}.csv").write_text(lines(zip(X, y, strict=True)))
    s = fd.read(tmp_path / "run*.csv")
    assert_holds(s)
    assert s.spectrum.values.tolist() == ["run 1", "run 2", "run 10"]
    with (tmp_path / "run 1.csv").open() as text, (tmp_path / "run 2.csv").open("rb") as binary:
        assert fd.read([text, binary, str(tmp_path / "run 10.csv")]).identical(s)
        assert not text.closed and not binary.closed
    assert_holds(fd.read((tmp_path / "run 1.csv").rename(tmp_path / "run [1].csv")), Y[0])
    for missing, code in (("*.spa", "no_file_matches"), ("a.csv", "no_such_file")):
        with refuses(code):
            fd.read(tmp_path / missing)


def test_different_units_are_not_stacked():
    with refuses("mixed_units"):
        fd.read([io.StringIO("nm,A\n1,2\n2,3"), io.StringIO("cm-1,A\n1,2\n2,3")])
