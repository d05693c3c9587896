"""Princeton, Andor, Avantes, ASD and ENVI: real files against their exports, and files built here."""

import io
import struct
import sys

import numpy as np
import pytest

import fourierdeconv as fd
from fourierdeconv.core.technique import technique_of
from tests.diagnostics import refuses, warns
from tests.io.test_archives import packed

NM = 800 + 2.0 * np.arange(40)
FRAMES = np.arange(240.0).reshape(2, 3, 40) ** 2 % 977 + 1000


@pytest.fixture
def vendor(data_dir):
    return data_dir.parent / "more-files/vendor"


def named(content, name):
    file = io.BytesIO(content)
    file.name = name
    return file


def fields(size, *placed):
    content = bytearray(size)
    for at, layout, *values in placed:
        struct.pack_into(f"<{layout}", content, at, *values)
    return bytes(content)


def strongest(s, low, high):
    return float(s.sel({s.dims[-1]: slice(low, high)}).idxmax())


def test_princeton_files_have_their_export_s_counts_and_the_known_bands(vendor):
    blood = fd.read(vendor / "blut2.SPE")
    assert blood.shape == (250, 1023) and technique_of(blood) == "raman"
    np.testing.assert_array_equal(blood[0], fd.read(vendor / "blut2.spc"))
    assert strongest(blood.mean("spectrum"), 990, 1020) == pytest.approx(1003, abs=2.2)  # half a pixel
    polystyrene = fd.read(vendor / "polystyrene.SPE")
    for band in (1001.4, 3054.3):  # ASTM E1840. The file's own calibration misses its points by up to 7.
        assert strongest(polystyrene, band - 15, band + 15) == pytest.approx(band, abs=7)
    newer = fd.read(vendor / "spe_format_3.0.SPE")
    assert newer.wavelength.values[[0, -1]] == pytest.approx([782.17025071, 1073.25418999])
    shifted = fd.read(vendor / "spe_format_3.0.SPE", technique="raman")
    np.testing.assert_allclose(shifted.wavenumber, 1e7 / 785 - 1e7 / newer.wavelength.values)


def spe(*placed, frames=FRAMES, footer=b""):
    count, height, width = frames.shape
    shape = (42, "H", width), (108, "h", 0), (656, "H", height), (1446, "i", count)
    marks = (2996, "i", 0x1234567), (4098, "H", 0x5555)
    return io.BytesIO(fields(4100, *shape, *marks, *placed) + frames.astype("<f4").tobytes() + footer)


def test_a_princeton_calibration_is_of_the_whole_detector():
    s = fd.read(spe((3098, "4b", 1, 4, 4, 1), (3263, "2d", 788.5, 1), (1512, "3H", 11, 90, 2)))
    np.testing.assert_array_equal(s.wavelength, NM)
    np.testing.assert_array_equal(s, FRAMES.reshape(6, 40))
    assert (s.frame.values.tolist(), s.row.values.tolist()) == ([0, 0, 0, 1, 1, 1], [0, 1, 2] * 2)


def test_a_princeton_file_without_a_calibration_says_so():
    with refuses("uncalibrated_axis"):
        fd.read(spe())
    assert fd.read(spe(), unit="nm").wavelength[-1] == 40


def test_the_regions_of_lightfield():
    """Each frame has two regions of one row, and then as many bytes of time stamps."""
    region = '<DataBlock calibrations="2" width="40" height="1" stride="160"/>'
    footer = f"""<SpeFormat xmlns="spe"><DataFormat><DataBlock count="2" stride="480" calibrations="1">
        {region * 2}</DataBlock></DataFormat><Calibrations><SensorMapping id="2" x="10" xBinning="2"/>
        <WavelengthMapping id="1"><Wavelength>{",".join(str(789.5 + i) for i in range(100))}</Wavelength>
        </WavelengthMapping></Calibrations></SpeFormat>"""
    s = fd.read(spe((1992, "f", 3), (678, "Q", 4100 + 960), footer=footer.encode()))
    np.testing.assert_array_equal(s.wavelength, NM)
    np.testing.assert_array_equal(s, [*FRAMES[:, 0], *FRAMES[:, 1]])
    assert s.region.values.tolist() == [0, 0, 1, 1]


def test_an_andor_file_agrees_with_its_export(vendor):
    s, exported = fd.read(vendor / "raman1.sif"), fd.read(vendor / "raman1.asc")
    np.testing.assert_allclose(s, exported, rtol=5e-6)
    np.testing.assert_allclose(s.wavelength, exported.wavelength, atol=5e-5)


def sif(axis=b"Wavelength", first=1):
    """Of version 65558, with two frames of one row."""
    lines = [
        b"Andor Technology Multi-Channel File\n65538 1",
        b"65558 0 0 1 0 -50 " + b"0 " * 5 + b"0 1 1 1 1 \0 2.5 " + b"0 " * 25,
        b"camera\n 40 1 1\na \n65538 1\na\n65538 0 0 0 0 0 0" + b"\n0" * 5,
        b"65540 0\n798 2 0 0\n0 1 0 0\n0 1 0 0\n785\n0\n0\n0",
        b"%d\n%b6\nCounts12\nPixel number65541 1 1 40 1 2 1 80 40" % (len(axis), axis),
        b"65538 %d 1 %d 1 1 1\n0\n0\n0\n" % (first, first + 39),
    ]
    return io.BytesIO(b"\n".join(lines) + FRAMES[:, 0].astype("<f4").tobytes())


def test_the_axes_of_andor(monkeypatch):
    s = fd.read(sif())
    np.testing.assert_array_equal(s, FRAMES[:, 0])
    assert (s.wavelength.values.tolist(), s.time.values.tolist()) == (NM.tolist(), [0, 2.5])
    np.testing.assert_allclose(fd.read(sif(b"Raman Shift")).wavenumber, 1e7 / 785 - 1e7 / NM)
    with warns("calibration_unsure"):
        assert fd.read(sif(first=11)).wavelength[0] == 820
    with refuses("uncalibrated_axis"):
        fd.read(sif(b"Pixel number"))
    monkeypatch.setitem(sys.modules, "sif_parser._sif_open", None)
    with refuses("library_missing"):
        fd.read(sif())


def test_an_avantes_file_agrees_with_its_export(vendor):
    with warns("columns_set_aside"):
        exported = fd.read(vendor / "GFR.TXT")
    s = fd.read(io.BytesIO((vendor / "GFR.IRR8").read_bytes()))
    assert s.long_name == exported.long_name == "irradiance"
    np.testing.assert_allclose(s, exported, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(s.wavelength, exported.wavelength, atol=0.0051)
    counts = fd.read(vendor / "GFR.TXT", columns="Sample")
    np.testing.assert_allclose(fd.read(vendor / "GFR.IRR8", dataset="sample"), counts, atol=0.003)


def test_avantes_results_are_worked_out_from_the_counts():
    arrays = np.array([NM, np.full(40, 110), np.full(40, 100), np.full(40, 1100)], "<f4")
    block = fields(322, (0, "I2B", 322 + 640, 0, 7), (83, "HH", 0, 39)) + arrays.tobytes() + bytes(10)
    for extension, value in (("ABS8", 2), ("TRM8", 1), ("RFL8", 1), ("RAW8", 110)):
        np.testing.assert_allclose(fd.read(named(b"AVS82\1" + block, f"a.{extension}")), value)
    with warns("counts_instead_of_result"):
        np.testing.assert_array_equal(fd.read(io.BytesIO(b"AVS82\2" + 2 * block)), np.full((2, 40), 10))


def test_an_asd_file_of_soil_shows_the_bands_of_water(vendor):
    with warns("several_datasets", names=("reflectance", "sample", "reference")):
        s = fd.read(vendor / "soil.asd")
    assert s.wavelength.values[[0, -1]].tolist() == [350, 2500] and 0 < s.min() < s.max() < 1
    assert [strongest(-s, 1300, 1600), strongest(-s, 1800, 2100)] == pytest.approx([1415, 1915], abs=15)


def test_the_versions_of_asd():
    header = fields(481, (183, "BiffB4xH", 1, 0, 800, 2, 2, 40))
    sample, white = (FRAMES[0, :2] / 2000).astype("<f8")
    old = fd.read(io.BytesIO(b"ASD" + header + sample.tobytes()))
    assert (old.long_name, old.wavelength.values.tolist()) == ("reflectance", NM.tolist())
    between = fields(20, (0, "H16xH", 0xFFFF, 4)) + b"note"
    new = fd.read(io.BytesIO(b"as7" + header + sample.tobytes() + between + white.tobytes()))
    np.testing.assert_array_equal(new, sample / white)


def envi(cube, interleave="bil", order="<", **more):
    lines, samples, bands = cube.shape
    stated = {"samples": samples, "lines": lines, "bands": bands, "data_type": 4, "interleave": interleave}
    stated |= {"wavelength_units": "Micrometers", "wavelength": "{\n" + ",\n".join(map(str, NM / 1000)) + "}"}
    text = "".join(f"{key.replace('_', ' ')} = {value}\n" for key, value in (stated | more).items() if value)
    stored = cube.transpose({"bip": (0, 1, 2), "bil": (0, 2, 1), "bsq": (2, 0, 1)}[interleave])
    return [
        named(f"ENVI\n{text}".encode(), "cube.hdr"),
        named(stored.astype(f"{order}f4").tobytes(), "cube.img"),
    ]


@pytest.mark.parametrize("interleave", ["bip", "bil", "bsq"])
@pytest.mark.parametrize(("order", "stated"), [("<", "0"), (">", "1"), ("<", None), (">", None)])
def test_every_order_of_a_cube(interleave, order, stated):
    s = fd.read(envi(FRAMES, interleave, order, byte_order=stated))
    assert s.dims == ("y", "x", "wavelength")
    np.testing.assert_array_equal(s, FRAMES)
    np.testing.assert_allclose(s.wavelength, NM)


def test_a_cube_and_its_header_are_one_file_wherever_they_lie(tmp_path):
    files = {file.name: file.getvalue() for file in envi(FRAMES)}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    for given in (tmp_path, tmp_path / "*", *tmp_path.iterdir(), io.BytesIO(packed("zip", files))):
        np.testing.assert_array_equal(fd.read(given), FRAMES)


def test_what_the_header_of_a_cube_states():
    with warns("bad_bands", count=1):
        s = fd.read(
            envi(FRAMES, reflectance_scale_factor=2000, data_ignore_value=1001, bbl="{0" + ",1" * 39 + "}")
        )
    expected = np.where((FRAMES == 1001) | (NM == 800), np.nan, FRAMES / 2000)
    np.testing.assert_array_equal(s, expected)
    assert s.long_name == "reflectance"
    with refuses("uncalibrated_axis"):
        fd.read(envi(FRAMES, wavelength=None))
    with refuses("damaged_file"):
        fd.read(envi(FRAMES, data_type=2))
    names = {"file_type": "ENVI Spectral Library", "spectra_names": "{clay, sand, silt}"}
    library = fd.read(envi(FRAMES[0, :, :, None], **names))
    np.testing.assert_array_equal(library.sel(spectrum="sand"), FRAMES[0, 1])


def test_real_cubes(vendor):
    with warns("doubtful_unit"):
        toy = fd.read(vendor / "toy.hdr")
    assert toy.wavelength.values.tolist() == [422.16, 464.59, 507.14, 549.73]
    stored = np.fromfile(vendor / "toy.bil", "<u2").reshape(167, 4, 150)
    np.testing.assert_array_equal(toy.transpose("y", "wavelength", "x"), stored)
    assert dict(fd.read(vendor / "example2.img").sizes) == {"y": 30, "x": 14, "wavenumber": 1738}
