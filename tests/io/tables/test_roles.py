"""Synthetic tables of each kind that could be misread: the right columns come back, or an error."""

import io

import numpy as np
import pytest

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from tests.diagnostics import codes, refuses

N = 40
PIXEL = np.arange(N)
NM = 400 + 7.5 * PIXEL
SHIFT = np.round(210 + 41.3 * PIXEL - 0.1 * PIXEL**2, 2)
SCATTERED = np.round(1e7 / (1e7 / 785 - SHIFT), 3)
IR = 1500.0 + 5 * PIXEL
BAND = np.round(0.1 + 1 / (1 + ((PIXEL - 17) / 4) ** 2) + 0.01 * np.sin(7 * PIXEL), 4)
OTHER = np.round(0.2 + 0.6 / (1 + ((PIXEL - 25) / 3) ** 2), 4)
COUNTS = np.round(3000 * BAND)
DARK = 800 + np.round(5 * np.sin(3 * PIXEL))
LAMP = np.round(20000 + 9000 * np.sin(PIXEL / 14))
ERROR = np.round(0.01 * np.sqrt(BAND), 5)
THREE = np.array([BAND, OTHER, BAND + OTHER]).round(4)


def table(top, *columns, delimiter=","):
    rows = zip(*(np.broadcast_to(c, max(map(np.size, columns))).tolist() for c in columns), strict=True)
    return top + "\n" * bool(top) + "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def rows(*lines, delimiter=","):
    return "".join(delimiter.join(map(str, line)) + "\n" for line in lines)


def long(top, *columns):
    """Three spectra one below another. A list has a value for each of them."""
    return table(top, *(np.repeat(c, N) if isinstance(c, list) else np.resize(c, 3 * N) for c in columns))


def read(text, **options):
    with collect_warnings() as messages:
        return fd.read(io.StringIO(text), **options), messages


def facts(diagnostics):
    """The codes, and the details that name columns."""
    aside = [
        f"{title} ({role})"
        for d in diagnostics
        if d.code == "columns_set_aside"
        for title, role in d["columns"]
    ]
    return " ".join([*codes(diagnostics), *aside, *(d.details.get("heading", "") for d in diagnostics)])


BWTEK = table(
    "laser_wavelength,785\nPixel,Wavelength,Wavenumber,Raman Shift,Dark,Reference,Raw data #1,"
    "Dark Subtracted #1,%TR #1,Correction_Ratio #1",
    *(PIXEL, SCATTERED, (1e7 / SCATTERED).round(2), SHIFT, DARK, 65535, DARK + COUNTS, COUNTS),
    *(COUNTS / 650, OTHER),
)
# The text, its axis, its spectra, and a code or column in the warning; "" for no warning at all.
KINDS = {
    "every stage of a Raman spectrum": (BWTEK, SHIFT, COUNTS, "Raw data #1 (raw)"),
    "letters for headings": (table("W,D,R,S,P", NM, DARK, LAMP, COUNTS, BAND), NM, BAND, "Dark"),
    "sample first": (
        table(
            "Wave,Sample,Dark,Reference,Absorbance\n[nm],[counts],[counts],[counts],[A.U.]",
            NM,
            COUNTS,
            DARK,
            LAMP,
            BAND,
        ),
        *(NM, BAND, "Sample (raw)"),
    ),
    "no result": (
        table("Wavelength,dark_counts,WhiteRef,leaf", NM, DARK, LAMP, COUNTS),
        NM,
        COUNTS,
        "WhiteRef",
    ),
    "an unused reference": (
        table(
            "Wavelength,Sample,Dark,Reference,Scope Corrected for Dark", NM, COUNTS + DARK, DARK, 0, COUNTS
        ),
        *(NM, COUNTS, "Reference"),
    ),
    "field spectrometer": (
        table("Data:\nWvl,Rad. (Ref.),Rad. (Target),Reflect. %", NM, LAMP, COUNTS, 50 * BAND),
        *(NM, 50 * BAND, "Target"),
    ),
    "several results": (
        table("Pixel,Wavelength,Processed,Raw,Processed,Raw", PIXEL, NM, BAND, COUNTS, OTHER, LAMP),
        *(NM, [BAND, OTHER], "Raw"),
    ),
    "samples called dark and white": (table("nm,dark,milk,white", NM, *THREE), NM, THREE, ""),
    "a reference among samples": (table("nm,Reference,Sample 1,Sample 2", NM, *THREE), NM, THREE, ""),
    "standards, not deviations": (table("nm,blank,Std 1,BSA Sigma", NM, *THREE), NM, THREE, ""),
    "samples named for conditions": (table("nm,pH 7,time 5 min,T 20", NM, *THREE), NM, THREE, ""),
    "a deviation for each mean": (
        table("cm-1,a mean,a SD,b mean,b_err", IR, BAND, ERROR, OTHER, ERROR),
        IR,
        [BAND, OTHER],
        "b_err",
    ),
    "triples": (
        table("nm,a,error,nm,b,error", NM, BAND, ERROR, NM, OTHER, ERROR),
        NM,
        [BAND, OTHER],
        "error",
    ),
    "a drifting temperature": (
        table("nm,Abs,Temperature (°C)", NM, BAND, 20 + ERROR),
        NM,
        BAND,
        "Temperature",
    ),
    "elapsed time first": (table("Time (s),Wavelength,Abs", 0.5 * PIXEL, NM, BAND), NM, BAND, "Time"),
    "a constant after the axis": (table("", IR, 12, BAND), IR, BAND, ""),
    "a camera's table": (
        table("ROI,Frame,Row,Column,Wavelength,Intensity", 1, 1, 0, PIXEL, NM, COUNTS),
        *(NM, COUNTS, ""),
    ),
    "two units of one axis": (table("", IR, (1e7 / IR).round(2), BAND), IR, BAND, ""),
    "pixel, wavelength and shift, unnamed": (table("", PIXEL, SCATTERED, SHIFT, COUNTS), SHIFT, COUNTS, ""),
    "pixels after the axis": (table("Raman shift,Pixel,Counts", SHIFT, PIXEL, COUNTS), SHIFT, COUNTS, ""),
    "energy beside wavelength": (
        table("Wavelength (nm),Energy (eV),PL", NM, 1239.84 / NM, COUNTS),
        NM,
        COUNTS,
        "",
    ),
    "headings the wrong way round": (
        table("Intensity,Wavenumber", IR, BAND),
        IR,
        BAND,
        "named_axis_out_of_order",
    ),
    "a setting that names a wavelength": (
        table("Excitation wavelength,532", SHIFT, COUNTS),
        SHIFT,
        COUNTS,
        "",
    ),
    "the same, parted by spaces": (
        table("Laser Wavelength 785", SHIFT, COUNTS, LAMP, delimiter=" "),
        SHIFT,
        [COUNTS, LAMP],
        "",
    ),
    "a setting whose value is an axis": (table("Scan mode,Wavenumber", IR, PIXEL**2), IR, PIXEL**2, ""),
    "a unit below a name": (table("X Units: micrometers\nWavelength,R", NM / 100, BAND), 10 * NM, BAND, ""),
    "ångströms": (table("Wavelength (Å),flux", 10 * NM, BAND), NM, BAND, ""),
    "a range in the settings": (
        table("Raman microscope\nStart (nm),400\nEnd (nm),692.5", NM, COUNTS),
        NM,
        COUNTS,
        "",
    ),
    "a range of something else": (
        table("Raman\nFilter range (nm),7000", NM + 0.25, COUNTS),
        NM + 0.25,
        COUNTS,
        "",
    ),
    "a comment mark": (table("// Wavelength a b c", NM, *THREE, delimiter=" "), NM, THREE, ""),
    "a mark in a cell of its own": (
        table("#\tnm\tDark\tSample", NM, DARK, COUNTS, delimiter="\t"),
        NM,
        COUNTS,
        "Dark",
    ),
    "row numbers under #": (table("#,nm,Abs", PIXEL + 1, NM, BAND), NM, BAND, ""),
    "numbered columns": (
        table("# Column 1: wavelength\n# Column 2: flux\n# Column 3: error", NM, BAND, ERROR),
        NM,
        BAND,
        "error",
    ),
    "a condition after the values": (long("nm,Abs,Temperature", NM, THREE, [20, 30, 40]), NM, THREE, ""),
    "the same, unnamed": (long("", IR, THREE, [20, 30, 40]), IR, THREE, ""),
    "values before the axis": (
        long("sample,Absorbance,Wavelength", ["a", "b", "c"], THREE, NM),
        NM,
        THREE,
        "",
    ),
    "long with errors": (long("id,cm-1,mean,sd", [4, 9, 2], IR, THREE, ERROR), IR, THREE, "sd"),
    "a map with a short heading": (
        long("X,Y,Raman,Int", [0, 1, 2], [5, 5, 5], SHIFT, THREE),
        SHIFT,
        THREE,
        "",
    ),
    "units in the headings": (
        rows(["id", *(f"{x} nm" for x in NM)], *([i, *y] for i, y in enumerate(THREE))),
        NM,
        THREE,
        "",
    ),
    "prefixes and no row names": (rows([f"wn_{x:g}" for x in IR], *THREE), IR, THREE, ""),
    "no heading over the row names": (
        rows([f'"X{x:g}"' for x in IR], *([f'"{i}"', *y] for i, y in enumerate(THREE, 1)), delimiter=" "),
        IR,
        THREE,
        "",
    ),
    "numbered samples in columns": (
        table("x," + ",".join(f"S{100 + i}" for i in range(9)), IR, *THREE, *THREE, *THREE),
        IR,
        [*THREE] * 3,
        "",
    ),
    "many columns beside spectra in rows": (
        rows(
            [*IR, *"abcdef"],
            ["continuous"] * (N + 6),
            *([*y, i, 7, 3, 2.5, 8, 1] for i, y in enumerate(THREE)),
        ),
        *(IR, THREE, ""),
    ),
    "a report with spectra on the right": (
        rows(
            ["Application:", "dsDNA"],
            ["Sample Id", "Sample Name", "ng/µL", "A260/A280", "A260", *NM],
            *([f"u{i}", f"s{i}", 50, 1.8, i, *y] for i, y in enumerate(THREE)),
            delimiter="\t",
        )
        + "NanoDrop\n",
        *(NM, THREE, ""),
    ),
    "blocks with headings": (
        "\n".join(
            table(
                f"s{i}\n5/26/2020 3:36 PM\n//WLCalib\nWavelength (nm)\t10mm Absorbance", NM, y, delimiter="\t"
            )
            for i, y in enumerate(THREE)
        ),
        *(NM, THREE, ""),
    ),
    "a laser in the heading": (table("Raman shift (532 nm),film", SHIFT, COUNTS), SHIFT, COUNTS, ""),
    "a thickness above the axis": (table("film 200 nm,\nWavenumber,Abs", IR, BAND), IR, BAND, ""),
    "the error first": (table("Std.Dev.,Abs,nm", ERROR, BAND, NM), NM, BAND, "Std.Dev."),
    "long, from right to left": (
        long("O2A,Wavenumber,Omega,Row", THREE, IR, PIXEL, [0, 1, 2]),
        IR,
        THREE,
        "",
    ),
    "an unnamed ratio": (
        table("data=", IR, LAMP, COUNTS, (100 * COUNTS / LAMP).round(2)),
        IR,
        (100 * COUNTS / LAMP).round(2),
        "column 1 (reference)",
    ),
    "an unnamed difference": (
        table("", SHIFT, DARK, DARK + COUNTS, COUNTS),
        SHIFT,
        COUNTS,
        "column 1 (dark)",
    ),
    "settings for each of many spectra": (
        table(
            "Version,2\nGain,,,"
            + "1.9,," * 9
            + "\nLaser Wavelength,,,"
            + "785,," * 9
            + "\n\nPixel,Wavelength,Wavenumber,"
            + "Processed,," * 9,
            *(PIXEL, SCATTERED, SHIFT, *(column for y in [*THREE] * 3 for column in (y, ""))),
        ),
        *(SHIFT, [*THREE] * 3, ""),
    ),
    "a short row of units": (
        table(
            "Wave;Sample;Dark;Reference;Scope Corrected for Dark\n[nm];[counts];[counts];[counts]\n",
            NM,
            COUNTS + DARK,
            DARK,
            LAMP,
            COUNTS,
            delimiter=";",
        ),
        *(NM, COUNTS, "Dark"),
    ),
    "negatives in brackets": (table("nm,CD", NM, [f"({y:.4f})" for y in BAND]), NM, -BAND, ""),
    "numbers with their units": (
        table("nm,a,b", NM, BAND, [f"{y} mAU" for y in OTHER]),
        NM,
        BAND,
        "b (label)",
    ),
    "a spoilt position in a row": (
        rows(["s", *IR[:-1], "ca. 1695"], *(["s", *y] for y in THREE)),
        IR[:-1],
        THREE[:, :-1],
        "ca. 1695",
    ),
    "power is a measurement": (table("nm,Power,Error", NM, BAND, ERROR), NM, BAND, "Error"),
    "x, y, e": (table("# x y e", IR, BAND, ERROR, delimiter=" "), IR, BAND, "error"),
    "a background": (
        table("Raman shift,Intensity,Background,Corrected", SHIFT, COUNTS + DARK, DARK, COUNTS),
        SHIFT,
        COUNTS,
        "Background",
    ),
    "stages in rows": (
        rows(["Pixel", *PIXEL], ["Wavelength", *NM], ["Dark", *DARK], ["Processed", *COUNTS]),
        NM,
        COUNTS,
        "Dark",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_measurement_comes_back(kind):
    text, x, y, word = KINDS[kind]
    s, said = read(text)
    np.testing.assert_allclose(s[s.dims[-1]], x)
    np.testing.assert_allclose(s, y)
    assert s.dims[-1] == ("wavelength" if x[-1] in (NM[-1], 10 * NM[-1]) else "wavenumber")
    assert word in facts(said) if word else not said


@pytest.mark.parametrize(
    "text",
    [
        table("Pixel,Counts", PIXEL, COUNTS),
        table("Time (s),Absorbance", 0.5 * PIXEL, BAND),
        table("Depth (µm),Intensity", 0.5 * PIXEL, COUNTS),
        table("2Theta,Intensity", 10 + 0.5 * PIXEL, COUNTS),
        table("XAxis mode: Pixels", PIXEL, COUNTS),
        table("a,b,c", *THREE),
        table("", COUNTS, DARK),
        rows(*THREE),
        rows(*THREE[:2]),
        rows(*([101 + 3 * k, *y] for k, y in enumerate([*THREE] * 4))),
        rows(*(BAND * (1 + k / 10) for k in range(60))),
        rows(*([k, *BAND * (1 + k / 10)] for k in range(1, 12))),
        rows([f"V{i + 1}" for i in PIXEL], *THREE),
        rows(["", *PIXEL], *([k, *y] for k, y in enumerate(THREE))),
    ],
    ids=lambda text: repr(text[:20]),
)
def test_a_table_without_an_axis_is_refused(text):
    with pytest.raises(fd.FileFormatError) as caught:
        read(text)
    no_axis = ("no_axis", "no_spectral_axis", "uncalibrated_axis", "axis_counts_columns", "foreign_unit")
    assert caught.value.code in no_axis


def test_what_is_refused_can_be_insisted_on():
    text = table("Pixel,Counts", PIXEL, COUNTS)
    for options in ({"x_column": 0}, {"unit": "cm-1"}, {"roles": {"Pixel": "axis"}}):
        np.testing.assert_array_equal(read(text, **options)[0], COUNTS)
    assert "axis_counts_points" in codes(read(table("", PIXEL + 1, BAND))[1])


@pytest.mark.parametrize(
    ("x", "y", "dim", "doubt"),
    [
        (NM, COUNTS, "wavelength", "cm-1"),
        (NM, BAND, "wavelength", ""),
        (900 + 20 * PIXEL, BAND, "wavenumber", "nm"),
        (350 + 55 * PIXEL, BAND, "wavenumber", "nm"),
        (NM / 250, BAND, "wavelength", "eV"),
        (1000 + 15798.3 / 1024 * PIXEL, BAND, "wavenumber", ""),
        (400 + 92 * PIXEL, BAND, "wavenumber", ""),
        (SHIFT, COUNTS, "wavenumber", ""),
    ],
)
def test_a_guess_warns_where_it_could_well_be_wrong(x, y, dim, doubt):
    s, said = read(table("", x, y))
    assert (
        s.dims == (dim,)
        and s.unit_guessed
        and (("unit", doubt) in said[0]["readings"][1:] if doubt else not said)
    )
    assert not read(table("", x, y), unit="nm")[1]


def test_wavenumbers_that_are_called_wavelengths():
    s, said = read(table("wavelength,a", 400 + 92 * PIXEL, BAND))
    assert s.dims == ("wavenumber",) and codes(said) == ["doubtful_unit"]


def test_any_or_all_columns():
    everything, said = read(BWTEK, columns="all")
    assert everything.spectrum.values.tolist()[:4] == [
        "Dark",
        "Reference",
        "Raw data #1",
        "Dark Subtracted #1",
    ]
    assert len(everything) == 6 and not said
    np.testing.assert_array_equal(read(BWTEK, columns="dark")[0], DARK)
    np.testing.assert_array_equal(read(BWTEK, columns=["Pixel", 6])[0], [PIXEL, DARK + COUNTS])
    np.testing.assert_array_equal(read(BWTEK, roles={"Wavelength": "axis"})[0].wavelength, SCATTERED)
    np.testing.assert_array_equal(read(table("", 77, IR, BAND), columns="all")[0], [np.full(N, 77), BAND])
    with refuses("no_such_column", wanted="Drak"):
        read(BWTEK, columns="Drak")


@pytest.mark.parametrize(
    "options", [{"columns": []}, {"columns": -1}, {"roles": {0: "x"}}, {"roles": "axis"}]
)
def test_bad_choices_are_named(options):
    with pytest.raises(fd.InputError, match=next(iter(options))):
        read(BWTEK, **options)


def test_conditions_become_coordinates():
    s, _ = read(long("nm,Abs,Temperature", NM, THREE, [20, 30, 40]))
    assert s.Temperature.values.tolist() == [20, 30, 40] and s.long_name == "absorbance"
    s, _ = read(table("sample,pH,nm,Abs", "film", 7.5, NM, BAND))
    assert (s.name, s.pH) == ("film", 7.5)
    s, _ = read(
        rows(["k", "cm-1", *IR], *([k, "", *y] for k, y in enumerate(THREE, 5))), roles={"k": "position"}
    )
    assert s.x.values.tolist() == [5, 6, 7]


@pytest.mark.parametrize(
    "top",
    [
        "Wavelength,a,b\nnm,CPS,MicroAmps",
        "Wavelength,a,b\n(nm),Volt,Volt",
        "Labels,a,b\nType,Scan,Scan\nStart,400,400\nXAxis,Wavelength,Wavelength\nDetector,PMT,PMT",
    ],
)
def test_names_survive(top):
    assert read(table(top, NM, BAND, OTHER))[0].spectrum.values.tolist() == ["a", "b"]


def test_labspec_lists_its_last_axis_first():
    top = "#AxisUnit[1]=1/cm\n#AxisType[2]=X\n#AxisUnit[2]=µm\n#AxisType[3]=Y\n#AxisUnit[3]=µm\n"
    s, _ = read(top + rows(["", "", *IR], *([y, x, *THREE[x]] for y in (-5, 5) for x in range(3))))
    assert s.y.values.tolist() == [-5, 5] and s.x.units == "µm"
    np.testing.assert_array_equal(s[1], THREE)


@pytest.mark.parametrize("mark", [-1.17549e-38, -1.23e34, -9999])
def test_marks_of_invalid_points(mark):
    s, _ = read(table("nm,R", NM, np.where(PIXEL == 9, mark, BAND - 0.2)))
    assert np.flatnonzero(s.isnull()).tolist() == [9]


def test_dropped_lines_are_counted():
    lines = table("cm-1,A", IR, BAND).splitlines()
    (said,) = read("\n".join([*lines[:12], "oops", "again", *lines[12:25], "x", *lines[25:]]))[1]
    assert (said.code, said["lines"]) == ("lines_of_text", (13, 14, 28))
    for at in (5, 6, 20):
        lines[at] = "," + lines[at].split(",")[1]
    (said,) = read("\n".join(lines))[1]
    assert (said.code, said["lines"]) == ("lines_without_position", (6, 7, 21))


def test_exported_labels_have_no_role():
    stack = read(table("nm,a,b,c", NM, *THREE), quantity="absorbance")[0]
    stack["spectrum"] = ["raw", "dark", "error"]
    assert fd.read(io.BytesIO(fd.export(stack, format="csv"))).equals(stack)
