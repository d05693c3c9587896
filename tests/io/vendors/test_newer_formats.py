"""JASCO, Cary, LabSpec, WITec, OMNIC series and Agilent: built from the formats' definitions, and real."""

import io
import struct

import numpy as np
import pytest

import fourierdeconv as fd
from tests.diagnostics import refuses, warns

X = np.arange(500.0, 480, -1)
Y = np.arange(60.0).reshape(3, 20) / 64


def jasco(y, first=500, step=-1, channel=3):
    header = bytearray(0x740)
    header[:16], header[0x20:0x26], header[0x30:0x36] = b"L~S \x01\0\x01\x83SPECMAN\0", b"R2.0.0", b"i80x86"
    struct.pack_into("<Hi3d", header, 0x82, 1, len(y), first, first + step * (len(y) - 1), step)
    struct.pack_into("<2I", header, 0xA0, 0x10000103, channel)
    struct.pack_into("<q", header, 0xC8, 4 * len(y))
    return io.BytesIO(bytes(header) + np.array(y, "<f4").tobytes())


def test_jasco_percentages_and_invalid_points():
    s = fd.read(jasco([1, -1.17549e-38, 0.5], channel=0))
    np.testing.assert_array_equal([s.wavelength, s], [[498, 499, 500], [0.5, np.nan, 1]])
    assert s.long_name == "transmittance (%)"


def test_point_numbers_are_not_taken_for_an_axis():
    with refuses("uncalibrated_axis"):
        fd.read(jasco(Y[0], first=0, step=1))


def cary(names, times=False):
    def text(words):
        return struct.pack("<I", len(words)) + words.encode()

    def store(kind, name, y, minute):
        header = struct.pack("<II4fI", 0, 149, X.min(), X.max(), y.min(), y.max(), len(y)).ljust(1028, b"\0")
        notes = [name, f"Collection Time: 12/18/2024 10:{10 + minute}:00 PM", "Parameter List : "]
        notes += ["  X Mode  Nanometers", "  Y Mode  Abs", "Method Log :", "End Method Modifications"]
        notes += [f"[Time] , {minute}.000"] * times
        body = header + np.column_stack([X, y]).astype("<f4").tobytes() + b"".join(map(text, notes))
        return text(kind) + struct.pack("<I", len(kind) + 8 + len(body)) + body

    stores = [store("TContinuumStore", name, Y[i], 2 * i) for i, name in enumerate(names)]
    opening = b"\x11Varian UV-VIS-NIR".ljust(0x3E, b"\0")
    return io.BytesIO(b"".join([opening, store("TBaselineStore", "zero", Y[2], 0), *stores, bytes(4)]))


def test_cary_batches_and_kinetics():
    s = fd.read(cary(["film", "glass"]))
    assert (s.spectrum.values.tolist(), s.long_name) == (["film", "glass"], "absorbance")
    np.testing.assert_array_equal(s.sel(wavelength=X), Y[:2])
    np.testing.assert_array_equal(fd.read(cary(["film"]), dataset=1).sel(wavelength=X), Y[2])
    assert fd.read(cary(["a", "b"], times=True)).time.values.tolist() == [0, 120]


def labspec_xml(*axes, rows=6):
    def axis(kind, unit, values):
        numbers = f'<LSX Format="6" ID="0x7D6CD4DB">{" ".join(map(str, values))}</LSX>' * bool(len(values))
        names = f'<LSX Format="7" ID="0x6D707974">{kind}</LSX><LSX Format="7" ID="0x7C696E75">{unit}</LSX>'
        return f'<LSX Format="9" ID="0x0">{numbers}{names}</LSX>'

    listed = "".join(axis(*each) for each in [("Intens", "Cnt", []), *axes])
    tree = f'<LSX Format="9" ID="0x7A74D9D6"><LSX Format="9" ID="0x7B697861">{listed}</LSX></LSX>'
    matrix = "".join(f"<LSX_Row>{k} 0 0</LSX_Row>" for k in range(rows))
    return io.StringIO(f"<LSX_Data><LSX_Tree>{tree}</LSX_Tree><LSX_Matrix>{matrix}</LSX_Matrix></LSX_Data>")


def test_labspec_maps_and_series():
    spectral = ("Spectr", "nm", [700, 701, 703])
    s = fd.read(labspec_xml(spectral, ("XA", "µm", [-2, 0, 2]), ("YA", "µm", [-1, 1])))
    assert s.dims == ("y", "x", "wavelength") and s[..., 0].values.tolist() == [[0, 1, 2], [3, 4, 5]]
    assert fd.read(labspec_xml(spectral, ("Time", "s", range(6)))).time.units == "s"
    assert fd.read(labspec_xml(spectral, ("Z", "µm", range(6)))).z.units == "µm"
    with refuses("grid_not_filled"):
        fd.read(labspec_xml(spectral, ("X", "µm", range(6)), ("Y", "µm", range(6))))
    with refuses("axis_not_spectral"):
        fd.read(labspec_xml(("X", "µm", range(3)), ("Y", "µm", range(6))))


def test_asp():
    s = fd.read(io.StringIO("\n".join(map(str, [20, 500, 481, 1, 128, 4, *50 * Y[2]])).replace(".", ",")))
    assert s.long_name == "transmittance (%)"
    np.testing.assert_array_equal(s.sel(wavenumber=X), 50 * Y[2])


def test_an_agilent_image_without_its_header_is_refused(tmp_path):
    header = bytearray(1020)
    struct.pack_into("<4s5xI11x2H", header, 0, b"\0rG\0", 10, 2, 3)
    header[129:136], header[170] = b"3.4.0.0", 1
    (tmp_path / "tile.dat").write_bytes(bytes(header) + Y.astype("<f4").tobytes())
    with refuses("axis_not_spectral"):
        fd.read(tmp_path / "tile.dat")
    with (tmp_path / "tile.dat").open("rb") as file, refuses("image_needs_path"):
        fd.read(file)
    s = fd.read(tmp_path / "tile.dat", unit="cm-1")
    np.testing.assert_array_equal(s.transpose("wavenumber", "y", "x")[:, ::-1].values.ravel(), Y.ravel())


def test_a_project_lists_its_data_sets(data_dir):
    path = data_dir / "vendor/witec_Si-data.WIP"
    with warns("several_datasets", names=("Map_000_Spec.Data 1_F", "Time Series_000_Spec.Data 1")):
        first = fd.read(path)
    assert first.identical(fd.read(path, dataset=0))
    assert np.diff(first.x) == pytest.approx(1) and first.x.units == "µm"
    series = fd.read(path, dataset="Time Series_000_Spec.Data 1")
    assert np.diff(series.time) == pytest.approx(1.03492) and series.time.units == "s"
    with refuses("no_such_dataset", wanted=2):
        fd.read(path, dataset=2)


def test_an_omnic_series_has_times_and_the_right_direction(data_dir):
    path = data_dir / "vendor/omnic_tga_series.srs"
    s = fd.read(path)
    assert (s.time[-1].item(), s.time.units) == (pytest.approx(87.016, abs=1e-3), "min")
    assert s.max("time").idxmax() == pytest.approx(2358.6, abs=2)  # carbon dioxide
    assert fd.read(path, dataset="background 0").long_name == "single beam"


def test_an_omnic_series_of_interferograms(data_dir):
    """The same series, with the code of its axis changed to that of points."""
    content = bytearray((data_dir / "vendor/omnic_tga_series.srs").read_bytes())
    entries = (struct.unpack_from("<HQ", content, 304 + 22 * entry) for entry in range(99))
    content[next(at for key, at in entries if key == 301) + 8] = 2
    scans = fd.read_interferogram(io.BytesIO(content))
    assert scans.shape == (335, 1868) and scans.time.units == "min"
    assert scans.folding_limit == pytest.approx(1.9284986 * 16384 / 2)  # the step and length of its transform


def test_spc_interferograms_transform_to_a_single_beam(data_dir):
    beam = fd.to_spectrum(fd.read(data_dir / "vendor/spc_IG_MULTI.SPC"))[0]
    dip = beam.sel(wavenumber=slice(2250, 2450)).idxmin()
    assert dip == pytest.approx(2350, abs=20)  # carbon dioxide in the air
