"""Real files against the readings that independent programs gave."""

import io
import json

import numpy as np
import pytest

import fourierdeconv as fd
from tests.diagnostics import refuses, warns


def test_every_file_reads_as_expected(data_dir):
    for name, expected in json.loads((data_dir / "expected.json").read_text("utf-8")).items():
        with warns(also=["axes_differ"]):  # no name: the content alone decides
            s = fd.read(io.BytesIO((data_dir / name).read_bytes()))
        dim = s.dims[-1]
        rows = s.values.reshape(-1, s.sizes[dim])
        axis = np.arange(s.sizes[dim]) if expected["x_unit"] == "points" else s[dim].values
        x, y = axis[~np.isnan(rows[0])], rows[0][~np.isnan(rows[0])]
        assert (len(rows), len(x)) == (expected["n_spectra"], expected["n_points"]), name
        assert (np.diff(s[dim]) >= 0).all(), name
        assert [x[0], x[-1]] == pytest.approx([expected["x_min"], expected["x_max"]], rel=1e-5), name
        for position, value in expected["probes"]:
            assert y[np.abs(x - position).argmin()] == pytest.approx(value, rel=1e-5), name
        if expected["x_unit"] in ("cm-1", "nm"):
            assert s[dim].attrs["units"] == expected["x_unit"], name
            assert ("unit_guessed" in s.attrs) != expected["units_in_file"], name
        if expected["units_in_file"]:
            assert s.attrs["long_name"] == expected["y_quantity"], name
        if "first_label" in expected:
            assert s.spectrum.values[0] == expected["first_label"], name


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("raman/graphene_map_6x6_spikes.wdf", {"y": 6, "x": 6}),
        ("raman/labspec_time_series_spikes.txt", {"time": 168}),
        ("raman/labspec_map.txt", {"spectrum": 398}),
        ("spc/uvvis_multi.spc", {"time": 32}),
        ("omnic/co_on_mo_alumina_series.SPG", {"spectrum": 19}),
    ],
)
def test_stacks_get_their_own_dimensions(data_dir, name, sizes):
    assert dict(list(fd.read(data_dir / name).sizes.items())[:-1]) == sizes


def test_map_positions(data_dir):
    s = fd.read(data_dir / "raman/graphene_map_6x6_spikes.wdf")
    assert np.diff(s.x) == pytest.approx(6) and np.diff(s.y) == pytest.approx(6) and s.x.units == "µm"
    spike = s.isel(y=2, x=2).sel(wavenumber=slice(1900, 2100))  # the 15th spectrum of the file
    assert spike.idxmax() == pytest.approx(1981.5, abs=2)
    partial = fd.read(data_dir / "raman/labspec_map.txt")
    assert (partial.x[0], partial.y[0]) == (-60.6119, -40.8551)


def test_spectra_with_different_axes_lose_no_point(data_dir):
    with warns("axes_differ"):
        s = fd.read(data_dir / "jcamp/compound_five_blocks.jdx")
    assert s.count("wavenumber").values.tolist() == [1976, 1976, 3951, 1976, 3951]


@pytest.mark.parametrize(
    "pair",
    [("raman/calcite.wdf", "raman/calcite_wire_export.txt"), ("opus/peach_juice.0", "opus/peach_juice.dpt")],
)
def test_a_file_agrees_with_its_vendors_export(data_dir, pair):
    s = fd.read([data_dir / name for name in pair])
    assert s.notnull().all() and "resolution" not in s.attrs
    np.testing.assert_allclose(s[0], s[1], rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("opus/peach_juice.0", {"resolution": 4, "max_opd": 0.225, "apodization": "norton-beer-medium"}),
        ("omnic/parafilm_with_interferograms.spa", {"resolution": 4, "max_opd": 8192 / (2 * 15798.666)}),
        ("perkinelmer/spectrum.sp", {"resolution": 4, "vendor_apodization": "Strong"}),
        ("spc/polystyrene_single.spc", {"resolution": 4, "vendor_apodization": "STRONG"}),
        ("jasco/ftir_export.csv", {"resolution": 2, "vendor_apodization": "Cosine"}),
        ("raman/calcite.wdf", {}),
    ],
)
def test_the_instrument_is_described_rightly_or_not_at_all(data_dir, name, attrs):
    keys = ("resolution", "max_opd", "apodization", "vendor_apodization")
    assert {
        key: value for key, value in fd.read(data_dir / name).attrs.items() if key in keys
    } == pytest.approx(attrs)


def test_opus_single_beams_give_the_stored_absorbance(data_dir):
    path = data_dir / "opus/double_sided_interferogram.0"
    sample, background = (fd.read(path, block=block) for block in ("sample", "background"))
    ratio = (sample / background.interp_like(sample)).sel(wavenumber=slice(1000, 5000))
    np.testing.assert_allclose(ratio, 10 ** -fd.read(path).sel(wavenumber=ratio.wavenumber), atol=1e-4)
    with refuses("no_such_block", wanted="phase"):
        fd.read(path, block="phase")


@pytest.mark.parametrize(
    ("name", "background", "folding_limit", "stack"),
    [
        ("opus/peach_juice.0", False, 7899.94, {"scan": 2}),
        ("opus/double_sided_interferogram.0", False, 15795.82, {"scan": 2}),
        ("opus/double_sided_interferogram.0", True, 15795.82, {}),
        ("opus/single_sided_interferogram.0000", False, 5265.99, {}),
        ("omnic/interferogram.SPA", False, 7899.13, {}),
        ("omnic/co_on_mo_alumina_series.SPG", True, 7899.13, {"spectrum": 19}),
    ],
)
def test_interferograms(data_dir, name, background, folding_limit, stack):
    scans = fd.read_interferogram(data_dir / name, background=background)
    assert dict(list(scans.sizes.items())[:-1]) == stack
    assert np.diff(scans.opd) == pytest.approx(1 / (2 * folding_limit), rel=1e-6)
    assert (abs(scans - scans.median("opd")).idxmax("opd") == 0).all()


def test_the_backward_scan_runs_the_same_way_as_the_forward_one(data_dir):
    scans = fd.read_interferogram(data_dir / "opus/peach_juice.0").sel(opd=slice(-0.01, 0.01))
    assert np.corrcoef(scans)[0, 1] > 0.8


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("opus/nir_rapeseed_extra_blocks.0", "no_interferogram"),
        ("raman/calcite.wdf", "format_without_interferograms"),
    ],
)
def test_a_file_without_an_interferogram_says_so(data_dir, name, code):
    with refuses(code):
        fd.read_interferogram(data_dir / name)


def test_stacking_different_quantities_warns(data_dir):
    with warns("stacked_quantities_differ", also=["axes_differ"]):
        s = fd.read([data_dir / "jcamp/official_pac.DX", data_dir / "perkinelmer/spectrum.sp"])
    assert s.quantity.values.tolist() == ["transmittance", "absorbance"] and "long_name" not in s.attrs
