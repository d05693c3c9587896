"""What a table states outranks the pattern of its numbers, and what is not understood is reported."""

import io

import numpy as np
import openpyxl
import pytest
from scipy.constants import c, e, h

import fourierdeconv as fd
from fourierdeconv.core.technique import technique_of
from tests.diagnostics import codes, refuses
from tests.io.tables.test_roles import BAND, COUNTS, IR, NM, OTHER, PIXEL, SHIFT, THREE, read, rows, table

KELVINS = np.arange(280, 400, 10)
SERIES = np.round(np.outer(KELVINS / 300, BAND), 4)


def axis_of(s):
    return s[s.dims[-1]].values


@pytest.mark.parametrize(
    ("heading", "written", "meant"),
    [
        ("Wavenumber (10^3 cm-1)", IR / 1000, IR),
        ("Wavenumber / 1000 cm-1", IR / 1000, IR),
        ("Wavenumber / 10³ cm⁻¹", IR / 1000, IR),
        ("Wavenumber x 10^-3 (cm-1)", IR / 100, 10 * IR),
        ("Wavenumber (kK)", IR / 100, 10 * IR),
        ("Wavenumber (µm-1)", IR / 1000, 10 * IR),
        ("Wavenumber [1/m]", 100 * IR, IR),
        ("Wavelength (m)", NM * 1e-9, NM),
        ("Wavelength (10^-9 m)", NM, NM),
        ("Wavelength (A)", 10 * NM, NM),
        ("Wavelength (mµ)", NM, NM),
        ("Wavelength (air)", NM, NM),
        ("Raman shift (532 nm)", IR, IR),
        ("Wavenumber (4000-400 cm-1)", IR, IR),
        ("Frequency (GHz)", IR * c * 1e-7, IR),
        ("Frequency,A\nHz", IR * c * 100, IR),
        ("E (meV)", IR * 1e5 * h * c / e, IR),
        ("X units: meV\nx", IR * 1e5 * h * c / e, IR),
    ],
)
def test_a_written_unit_is_converted(heading, written, meant):
    s, said = read(table(f"{heading},Abs", written, BAND))
    np.testing.assert_allclose(axis_of(s), meant, rtol=1e-8)
    assert not said


@pytest.mark.parametrize("heading", ["Wavenumber (furlong)", "Energy (Ry)", "Field (G)", "Voltage"])
def test_what_is_not_understood_is_reported(heading):
    s, said = read(table(f"{heading},Abs", IR, BAND))
    assert codes(said) == ["axis_not_understood"] and said[0]["text"] == heading and s.unit_guessed
    assert not read(table(f"{heading},Abs", IR, BAND), unit="cm-1")[1]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (table("Energy (keV),Counts", IR / 100, COUNTS), "foreign_unit"),
        (table("Frequency (Hz),Counts", IR, COUNTS), "foreign_unit"),
        (table("Wavelength (pixels),Counts", PIXEL + 100, COUNTS), "uncalibrated_axis"),
        (table("x,y", PIXEL + 1, COUNTS), "uncalibrated_axis"),
        (table("", PIXEL[::-1], BAND), "uncalibrated_axis"),
        (table("Wavelength:\nxaxis,frame", PIXEL, COUNTS), "uncalibrated_axis"),
        (rows(["id", "class", *(PIXEL + 3)], *(["s", 1, *y] for y in THREE)), "axis_counts_columns"),
        (rows(["id", *(f"V{i}" for i in range(2, 122))], *(["s", *np.tile(y, 3)] for y in THREE)), "no_axis"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_spectral_axis_is_refused(text, code):
    with refuses(code):
        read(text)


@pytest.mark.parametrize("title", ["{}K", "{}", "film_{}.0", "{} nm", "T={}"])
@pytest.mark.parametrize("names", ["Wavelength (nm),Abs,", ""])
def test_numbered_titles_over_pairs_are_no_axis(title, names):
    titles = [title.format(kelvin) for kelvin in KELVINS]
    top = "".join(f"{each},," for each in titles) + f"\n{names * len(titles)}" * bool(names)
    s, _ = read(table(top, *(column for y in SERIES for column in (NM, y))))
    np.testing.assert_array_equal(s.wavelength, NM)
    np.testing.assert_array_equal(s, SERIES)
    assert s.spectrum.values.tolist() == titles


@pytest.mark.parametrize("corner", ["", "No.", "index"])
def test_a_named_axis_after_an_index_is_the_axis(corner):
    many = np.tile(SERIES, (4, 1))
    s, _ = read(table(",".join([corner, "Wavelength", *map(str, range(300, 348))]), PIXEL, NM, *many))
    np.testing.assert_array_equal(s, many)


@pytest.mark.parametrize("corner", ["Time-WL", "Time (s)\\Wavelength (nm)", "t [s]/nm", "", "0"])
def test_short_settings_above_a_table_are_passed_over(corner):
    settings = [["Kind", "Scans", "Points"], [2, 4, 24], [1, 1], [1, 0]]
    s, _ = read(rows(*settings, [corner, *NM], *([60 * i + 1.5, *y] for i, y in enumerate(THREE))))
    np.testing.assert_array_equal(s.wavelength, NM)
    np.testing.assert_array_equal(s, THREE)


def test_a_corner_with_two_names_settles_the_layout():
    spectra = np.tile(SERIES, (9, 1))
    lines = [[200 + i, *y] for i, y in enumerate(spectra)]
    np.testing.assert_array_equal(read(rows(["Time/Wavelength", *NM], *lines))[0], spectra)
    np.testing.assert_array_equal(read(rows(["Wavelength/Time", *NM], *lines))[0], spectra.T)


def test_two_plausible_layouts_are_reported():
    s, said = read(rows(["", *NM], *([300 + i, *y] for i, y in enumerate(np.tile(SERIES, (14, 1))))))
    assert s.shape == (40, 168)
    assert said[0].code == "doubtful_layout" and said[0]["readings"][0] == ("layout", "columns")


@pytest.mark.parametrize("keys", [["a"], ["a", "b"]])
@pytest.mark.parametrize("other", [np.round(1e7 / IR, 1), PIXEL])
@pytest.mark.parametrize("order", [1, -1])
def test_a_second_row_of_the_axis_is_no_spectrum(keys, other, order):
    pad = [""] * (len(keys) - 1)
    top = [["Wavenumber", *pad, *IR], ["other", *pad, *other]][::order]
    s, _ = read(rows(*top, *([*(f"{k}{i}" for k in keys), *y] for i, y in enumerate(THREE))))
    np.testing.assert_array_equal(s.wavenumber, IR)
    np.testing.assert_array_equal(s, THREE)


@pytest.mark.parametrize("names", [["name"], []])
@pytest.mark.parametrize("at", [0, 7, 39])
def test_an_empty_cell_of_an_axis_in_a_row_is_reported(names, at):
    top = [*names, *("" if i == at else x for i, x in enumerate(IR))]
    _, said = read(rows(top, *([*(f"s{i}" for _ in names), *y] for i, y in enumerate(THREE))))
    assert codes(said) == ["column_without_position"]


@pytest.mark.parametrize(
    ("heading", "quantity"),
    [
        ("10mm Absorbance", "absorbance"),
        ("film_Abs", "absorbance"),
        ("SampleAbsorbance", "absorbance"),
        ("Corrected %T", "transmittance (%)"),
        ("Absorbance 2nd derivative", "Absorbance 2nd derivative"),
        ("ABS pellet", None),
        ("Absinthe", None),
    ],
)
def test_a_quantity_among_other_words_is_kept(heading, quantity):
    assert read(table(f"nm,{heading}", NM, BAND))[0].attrs.get("long_name") == quantity


def test_columns_of_different_quantities_are_reported():
    assert codes(read(table("nm,Absorbance,%T", NM, BAND, OTHER))[1]) == ["stacked_quantities_differ"]
    assert read(table("nm,Abs,Abs.1", NM, BAND, OTHER))[0].long_name == "absorbance"


@pytest.mark.parametrize(("top", "first"), [("", 0.5), ("", 12), ("Raman shift,y", 0), ("Wavelength,y", 0)])
def test_what_may_be_pixels_is_reported(top, first):
    said = read(table(top, np.arange(128) + first, np.resize(COUNTS, 128)))[1]
    assert codes(said) == ["axis_counts_points"]


def test_a_declared_quantity_that_is_unknown_is_kept():
    assert read(table("YUNITS,CD [mdeg]\nnm,y", NM, BAND))[0].long_name == "CD [mdeg]"


@pytest.mark.parametrize(
    ("first", "second"), [("Absorbance", "%T"), ("Power [W/m2]", "Flux [umol/s]"), ("Counts", "Reflectance")]
)
def test_blocks_in_another_unit_are_data_sets(first, second):
    text = table(f"nm,{first}", NM, BAND) + "\n" + table(f"nm,{second}", NM, OTHER)
    s, said = read(text)
    assert codes(said) == ["several_datasets"] and said[0]["names"] == (first, second)
    np.testing.assert_array_equal(s, BAND)
    np.testing.assert_array_equal(read(text, dataset=second)[0], OTHER)


def test_blocks_of_other_samples_are_stacked():
    s, said = read("".join(table(f"Dye ({mM} mM)\nnm,Abs", NM, y) for mM, y in enumerate(THREE)))
    assert s.shape == THREE.shape and not said


def test_the_centre_of_a_grating_tells_the_unit_and_a_laser_does_not():
    x = np.linspace(150, 850, 40).round(2)
    s, said = read(table("Wavelength (nm): 500\nGrating: 300", x, COUNTS))
    assert s.dims == ("wavelength",) and not said
    assert codes(read(table("Laser wavelength (nm): 500\nGrating: 300", x, COUNTS))[1]) == ["doubtful_unit"]


@pytest.mark.parametrize(
    ("text", "technique"),
    [
        (table("cm-1,sample", SHIFT + 500, COUNTS), "raman"),
        (table("#Wave\t\t#Intensity", IR, BAND, delimiter="\t"), "raman"),
        (table("cm-1,sample", np.linspace(400, 4000, 40), COUNTS), "infrared"),
        (table("cm-1,sample", (PIXEL + 800) * 15798 / 8192, COUNTS), "infrared"),
        (table("# Confirmed by Raman\ncm-1,sample", (PIXEL + 800) * 15798 / 8192, BAND), "infrared"),
    ],
    ids=range(5),
)
def test_counts_are_raman_unless_the_axis_is_an_ftir_s(text, technique):
    assert technique_of(read(text)[0]) == technique


@pytest.mark.parametrize("word", ["about 1500", "start"])
def test_a_word_in_the_first_row_of_numbers_is_refused(word):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for cells in (["Wavenumber", "a", "b"], [word, BAND[0], OTHER[0]], *np.c_[IR, BAND, OTHER][1:].tolist()):
        book.active.append(cells)
    book.save(file)
    with refuses("word_among_numbers", line=2):
        fd.read(file)


@pytest.mark.parametrize("line", [1, 40])
def test_a_word_before_the_first_or_last_position_is_refused(line):
    lines = table("", IR.astype(int), COUNTS).splitlines()
    lines[line - 1] = f"about {lines[line - 1]}"
    with refuses("word_among_numbers", line=line):
        read("\n".join(lines))


def test_a_true_list_of_peaks_is_refused():
    peaks = np.sort(np.random.default_rng(0).uniform(500, 3000, 40)).round()
    with refuses("unsupported_format"):
        read("##TITLE=a\n##JCAMP-DX=5\n##PEAK TABLE=(XY..XY)\n" + table("", peaks, BAND) + "##END=")
