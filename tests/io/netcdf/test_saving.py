import io
import os
from datetime import UTC, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from fourierdeconv.io.netcdf import lazy as netcdf_lazy
from fourierdeconv.io.writers.atomic import atomic_write

FIXTURES = Path(__file__).with_name("fixtures")


def version_1_content():
    """What fixtures/version_1.nc holds. The fixtures must never be written again."""
    return xr.Dataset(
        {
            "position": (("spectrum", "band"), [[1650.5, 1630.0], [np.nan, 1631.0]], {"units": "cm-1"}),
            "curve": (("spectrum", "wavenumber"), np.arange(6, dtype="f4").reshape(2, 3)),
            "at bound/held": ("band", [True, False]),
            "status": ("spectrum", np.array(["ok", "Überlauf <b>"], dtype=object)),
            "rss": 0.25,
        },
        {"wavenumber": [1600.0, 1601.0, 1602.0], "spectrum": ["=1+1", "β"], "band": [0, 1]},
        {"history": '[{"step": "fit", "arguments": {}}]', "region": (1600, np.inf), "converged": True},
    )


def version_2_content():
    times = pd.DatetimeIndex(["2024-03-30 12:00", "2024-03-31 12:00:00.5"], tz="Europe/Paris").as_unit("ms")
    return version_1_content().assign_coords(
        started=("spectrum", times),
        waited=("spectrum", np.array([90, "NaT"], "m8[s]")),
        dose=("spectrum", pd.Categorical(["high", "low"], np.array(["low", "high"], object), ordered=True)),
        well=("spectrum", np.array([None, 7], object)),
    )


def again(data):
    return fd.load(io.BytesIO(fd.save(data)))


def assert_same(found, expected):
    xr.testing.assert_identical(found, expected)
    assert repr(found.attrs) == repr(expected.attrs)
    for a, b in zip(
        *(
            [*d.coords.values(), *([d] if isinstance(d, xr.DataArray) else d.values())]
            for d in (found, expected)
        ),
        strict=True,
    ):
        assert a.dtype == b.dtype


def as_saved(name, **options):
    """Without the flags that loading derives from an older file's status."""
    loaded = fd.load(FIXTURES / name, **options).compute()
    assert fd.has_flag(loaded.status_flags).values.tolist() == (loaded.status != "ok").values.tolist()
    return loaded.drop_vars("status_flags")


def test_version_1_stays_readable():
    assert_same(as_saved("version_1.nc"), version_1_content())
    xr.testing.assert_identical(as_saved("version_1.nc", lazy=True), version_1_content())


def test_version_2_stays_readable():
    assert_same(as_saved("version_2.nc"), version_2_content())


def lists(elements):
    return st.lists(elements, min_size=1, max_size=3)


def index(elements, dtype=None):
    return lists(elements).map(lambda items: pd.Index(items, dtype, tupleize_cols=False))


WHOLE = st.integers(-(2**63) + 1, 2**63 - 1)
ZONES = st.sampled_from([UTC, ZoneInfo("Europe/Paris"), timezone(timedelta(hours=-3, minutes=-30))])
MOMENTS = st.datetimes(pd.Timestamp("1980").to_pydatetime(), pd.Timestamp("2200").to_pydatetime())
ZONED = st.builds(lambda times, zone: times.tz_localize("UTC").tz_convert(zone), index(MOMENTS), ZONES)
COUNTS = st.integers(-(10**12), 10**12) | st.just(-(2**63))  # the last is NaT
OBJECTS = st.one_of(
    *(st.none(), st.text(), st.integers(), st.floats(), st.binary(), st.dates(), st.uuids()),
    *(
        (MOMENTS | st.times()).map(lambda time: time.replace(fold=0)),
        st.decimals(allow_nan=False),
        st.fractions(),
        st.tuples(st.text(), st.integers()),
    ),
)
LABELS = {
    "pandas text": index(st.text()),
    "text with gaps": index(st.text() | st.none(), "string"),
    "numpy text": st.builds(np.array, lists(st.text()), st.sampled_from(["U", "T", "O"])),
    "bytes": lists(st.binary()).map(np.array),
    "numbers": index(WHOLE) | index(st.floats()) | index(st.booleans()) | index(st.complex_numbers()),
    "numbers with gaps": index(WHOLE | st.none(), "Int64") | index(st.booleans() | st.none(), "boolean"),
    "times": st.builds(np.array, lists(COUNTS), st.sampled_from(["M8[s]", "M8[ms]", "M8[us]", "M8[ns]"])),
    "durations": st.builds(np.array, lists(COUNTS), st.sampled_from(["m8[s]", "m8[ms]", "m8[ns]"])),
    "times with a zone": ZONED,
    "periods": st.builds(pd.DatetimeIndex.to_period, index(MOMENTS), st.sampled_from(["D", "M", "h"])),
    "intervals": lists(st.floats(0, 9)).map(lambda ends: pd.IntervalIndex.from_breaks([-1, *sorted(ends)])),
    "categories": st.builds(
        pd.CategoricalIndex, index(st.text() | st.none()) | index(WHOLE) | ZONED, ordered=st.booleans()
    ),
    "objects": index(OBJECTS, object),
    "levels": lists(st.tuples(st.text("aβ "), WHOLE)).map(
        lambda rows: pd.MultiIndex.from_tuples(rows, names=["plate", "well"])
    ),
}


def labelled(labels):
    """A stack of spectra with these labels."""
    stack = xr.concat([fd.spectrum([1600, 1601], [0.5, number]) for number in range(len(labels))], "run")
    if isinstance(labels, pd.MultiIndex):
        return stack.assign_coords(xr.Coordinates.from_pandas_multiindex(labels, "run"))
    return stack.assign_coords(run=labels, copy=("run", labels))


@pytest.mark.parametrize("kind", LABELS)
@settings(max_examples=5, phases=[Phase.generate])  # shrinking takes minutes
@given(st.data())
def test_labels_of_any_type_come_back_and_export(kind, drawn):
    stack = labelled(drawn.draw(LABELS[kind]))
    found = again(stack)
    assert list(found.coords) == list(stack.coords) and (found.values == stack.values).all()
    for name, coordinate in stack.coords.items():
        assert found[name].dtype == coordinate.dtype
        assert repr(list(found[name].to_index())) == repr(list(coordinate.to_index()))
    pd.testing.assert_index_equal(found.indexes["run"], stack.indexes["run"])
    result = xr.Dataset({"area": stack.sum("wavenumber"), "curve": stack})
    for data in (stack, result):
        assert all(fd.export(data, format=format) for format in ("csv", "xlsx", "jdx"))


def test_a_stack_named_in_xarrays_usual_way():
    s = fd.examples.doublet()
    stack = xr.concat([s, 2 * s], pd.Index(["α", "b"], name="spectrum"))
    assert_same(again(stack), stack)


@pytest.mark.parametrize("labels", [np.array([object()]), np.zeros(1, "i4,i4"), np.array([{1}])])
def test_what_cannot_come_back_is_refused_before_anything_is_written(labels):
    with pytest.raises(fd.InputError, match="'odd' cannot be saved"):
        fd.save(xr.DataArray([1.0], {"odd": ("run", labels)}, ["run"]), file := io.BytesIO())
    assert not file.getvalue()


def test_xarray_opens_a_spectrum_and_its_changes_are_honoured(tmp_path):
    times = np.array(["2024-05-01T10:00", "2024-05-01T10:30"], "M8[s]")
    stack = labelled(times).rename("film 2").assign_attrs(region=(1, 2), checked=False, sample="old", lot=4)
    fd.save(stack, tmp_path / "s.nc")
    with h5py.File(tmp_path / "s.nc") as file:
        assert file["run"].attrs["units"].startswith("seconds since 1970-01-01")
        assert file["run"][0] == 1714557600
    plain = xr.load_dataarray(tmp_path / "s.nc")
    assert plain.equals(stack) and plain.name == "film 2" and plain.sample == "old"
    plain.attrs.update(sample="new", checked="by eye", operator="AB")
    del plain.attrs["lot"]
    plain.to_netcdf(tmp_path / "edited.nc")
    found = fd.read(tmp_path / "edited.nc")
    expected = stack.assign_attrs(sample="new", checked="by eye", operator="AB")
    del expected.attrs["lot"]
    assert_same(found, expected)


@pytest.mark.parametrize("name", ["version_1.nc", "version_2.nc"])
def test_a_compressed_copy_loads(tmp_path, name):
    plain = xr.load_dataset(FIXTURES / name)
    plain.to_netcdf(tmp_path / name, encoding={key: {"zlib": True} for key in plain.data_vars})
    xr.testing.assert_identical(fd.load(tmp_path / name), fd.load(FIXTURES / name))


def test_a_plain_file_of_xarray_loads_and_reads(tmp_path):
    cube = fd.examples.raman_map(size=3, spikes=0).round().rename("counts")
    cube.to_netcdf(tmp_path / "map.nc", encoding={"counts": {"zlib": True}})
    assert_same(fd.load(tmp_path / "map.nc"), cube)
    packed = {"counts": {"dtype": "i4", "scale_factor": 0.5, "_FillValue": -99999}}
    cube.to_dataset().assign_attrs(operator="AB").to_netcdf(tmp_path / "set.nc", encoding=packed)
    assert fd.load(tmp_path / "set.nc", lazy=True).counts.equals(cube)
    assert fd.read(tmp_path / "set.nc").equals(cube) and fd.read(tmp_path / "set.nc").operator == "AB"
    cube.rename(wavenumber="channel").to_netcdf(tmp_path / "other.nc")
    with pytest.raises(fd.FileFormatError, match="no dimension named wavenumber"):
        fd.read(tmp_path / "other.nc")


@pytest.mark.parametrize(
    "values",
    [
        np.array([1, 2], "u8") << 62,
        np.array([0.5, np.inf], "f2"),
        np.array([1 + 2j, 3]),
        np.array(["2024-01-02T03:04", "NaT"], "M8[ns]"),
        np.array([1, 2], "m8[s]"),
        np.array(["", "a\0b"]),
        np.array([b"a", b"\xff"]),
        np.array([None, "a"], object),
        np.array([True, False]),
        np.array([], float),
        np.array([], str),
    ],
    ids=lambda values: str(values.dtype),
)
def test_every_type(values):
    data = xr.Dataset(
        {"v": ("n", values), **({"first": values[0]} if len(values) else {})}, {"c": ("n", values)}
    )
    assert_same(again(data), data)


def test_attributes_that_netcdf_lacks_or_acts_on():
    attrs = {
        "none": None,
        "scale_factor": 2.0,
        "_FillValue": 1.0,
        "coordinates": "a",
        "units": "days since 2000",
    }
    attrs |= {"nested": {"a": [1, (2.5, None)]}, "one": np.array([1], "i2"), "number": np.float32(1), 3: b"x"}
    attrs |= {"model": fd.examples.amide_model(), "long": "x" * 200_000, "CLASS": "a", "empty": ""}
    data = xr.DataArray([1.0, 2.0], dims="n", attrs=attrs)
    assert_same(again(data), data)


@settings(max_examples=12)
@given(
    st.lists(
        st.text(max_size=8) | st.sampled_from(["values", "a/b", "fourierdeconv_0"]),
        min_size=4,
        max_size=4,
        unique=True,
    )
)
def test_awkward_names(names):
    dim, coordinate, name, key = names
    data = xr.DataArray([1, 2, 3, 4], {coordinate: ([dim], names)}, [dim], name, {key: name})
    assert_same(again(data), data)


def test_stacked_and_derived_spectra():
    cube = fd.deconvolve(fd.examples.raman_map(size=3, spikes=0), width=15, k=1.5)
    for data in (cube, cube.stack(pixel=["y", "x"]), cube[0, 0], cube.wavenumber, xr.Dataset()):
        assert_same(again(data), data)
    from_pandas = pd.DataFrame({"a": ["x", "y"]}, ["p", "q"]).to_xarray()
    xr.testing.assert_identical(again(from_pandas), from_pandas)


def test_lazy_in_and_out(tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf_lazy, "_SLAB_BYTES", 5000)
    cube = fd.examples.raman_map(size=5, spikes=0)
    fd.save(fd.deconvolve(cube.chunk(y=2), width=15, k=1.5), tmp_path / "map.nc")
    lazy = fd.load(tmp_path / "map.nc", lazy=True)
    assert lazy.chunks is not None and (lazy.status == "ok").all()
    xr.testing.assert_allclose(lazy.compute(), fd.deconvolve(cube, width=15, k=1.5))
    os.utime(tmp_path / "map.nc", (0, 0))
    with pytest.raises(fd.InputError, match="has changed"):
        lazy.compute()


def test_large_lazy_data_are_computed_once_and_by_the_cluster(monkeypatch):
    from distributed import Client, get_task_stream

    monkeypatch.setattr(netcdf_lazy, "_SLAB_BYTES", 5000)
    cube = fd.examples.raman_map(size=3, spikes=0)
    with Client(processes=False, dashboard_address=None), get_task_stream() as tasks:
        saved = fd.save(fd.deconvolve(cube.chunk(y=1), width=15, k=1.5))
    assert tasks.data and len({task["key"] for task in tasks.data}) == len(tasks.data)
    xr.testing.assert_allclose(fd.load(io.BytesIO(saved)), fd.deconvolve(cube, width=15, k=1.5))


def test_one_long_text_among_many_does_not_pad_the_others():
    status = np.full(50_000, "ok", dtype=object)
    status[7] = "Doubtful ± " * 50
    result = xr.Dataset({"status": ("spectrum", status)})
    saved = fd.save(result)
    assert len(saved) < 100 * len(status)
    xr.testing.assert_identical(fd.load(io.BytesIO(saved)), result)


def test_other_programs_and_read_can_open_it(tmp_path):
    fd.save(version_1_content(), tmp_path / "fit.nc")
    with xr.open_dataset(tmp_path / "fit.nc", engine="h5netcdf") as plain:
        assert plain.position.sel(spectrum="=1+1", band=0) == 1650.5 and plain.position.units == "cm-1"
    with pytest.raises(fd.FileFormatError, match="Open it with load"):
        fd.read(tmp_path / "fit.nc")
    assert fd.read(io.BytesIO(fd.save(fd.examples.amide()))).identical(fd.examples.amide())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda file: file.attrs.create("fourierdeconv_format", 3), "version 3.*Upgrade"),
        (lambda file: file.create_group("entry"), "another program"),
        (lambda file: file.create_dataset("table", data=[1, 2]), "another program"),
        (lambda file: file.create_dataset("void", (10**9,), "f8"), "no stored data"),
        (
            lambda file: file.create_dataset("zeros", (10**9,), "f8", chunks=(9,)).__setitem__(0, 1),
            "unpack to",
        ),
        (lambda file: file.update(link=h5py.ExternalLink("other.nc", "values")), "outside itself"),
        (
            lambda file: file.create_dataset("raw", (4,), "u1", external=[("other.nc", 0, 4)]),
            "outside itself",
        ),
    ],
)
def test_refusals(tmp_path, change, words):
    fd.save(fd.examples.doublet(), tmp_path / "s.nc")
    with h5py.File(tmp_path / "s.nc", "r+") as file:
        change(file)
    with pytest.raises(fd.FileFormatError, match=words):
        fd.load(tmp_path / "s.nc")


def test_a_changed_number_is_noticed():
    s = fd.examples.doublet()
    with pytest.raises(fd.FileFormatError, match="damaged"):
        fd.load(io.BytesIO(fd.save(s).replace(s.values[7].tobytes(), bytes(8))))


def test_a_changed_attribute_and_a_broken_heap_are_noticed():
    content = fd.save(fd.examples.doublet().assign_attrs(sample="lot 17"))
    heap = content.index(b"GCOL") + 16
    for damaged in (content.replace(b"lot 17", b"lot 71"), content[:heap] + bytes(16) + content[heap + 16 :]):
        with pytest.raises(fd.FileFormatError, match="damaged"):
            fd.load(io.BytesIO(damaged))


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "kept.nc"
    path.write_bytes(b"old")
    path.chmod(0o640)
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert path.read_bytes() == b"old" and os.listdir(tmp_path) == ["kept.nc"]
    fd.save(fd.examples.doublet(), path)
    assert path.stat().st_mode & 0o777 == 0o640
    with pytest.raises(fd.InputError, match="does not exist"):
        fd.save(fd.examples.doublet(), tmp_path / "no" / "s.nc")


def test_real_results_survive_and_export():
    s, model = fd.examples.amide(snr=1000), fd.examples.amide_model()
    pair = xr.concat([s, s * np.nan], "spectrum").assign_coords(spectrum=["=a", "b"])
    with pytest.warns(fd.SpectrumWarning, match="failed"):
        of_stack = fd.fit(pair, model)
    with collect_warnings():
        results = [
            fd.fit(s, model),
            fd.multistart(s, model, starts=3, seed=0),
            fd.monte_carlo(s, model, draws=20, seed=0),
        ]
    for result in (of_stack, *results):
        assert_same(again(result), result)
        sheets = pd.read_excel(io.BytesIO(fd.export(result, format="xlsx")), sheet_name=None)
        headings = " ".join(str(name) for sheet in sheets.values() for name in sheet)
        assert all(name in headings for name in result.data_vars)


def test_netcdf_is_not_saved_under_the_name_of_a_table(tmp_path):
    with pytest.raises(fd.InputError, match="export"):
        fd.save(fd.examples.amide(), tmp_path / "amide.CSV")
    assert not list(tmp_path.iterdir())
