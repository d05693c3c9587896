"""The tables and the vendor files beside the checkout, against their stated readings."""

import csv
import io
import json

import numpy as np
import pytest

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from fourierdeconv.core.technique import technique_of
from tests.diagnostics import codes


def expectations(folder):
    return json.loads((folder / "expected.json").read_text("utf-8")).items()


def check_table(content, expected, name):
    if expected.get("refuse"):
        with pytest.raises(fd.FileFormatError):
            fd.read(io.BytesIO(content))
        return
    with collect_warnings() as messages:
        s = fd.read(io.BytesIO(content))
    if s[s.dims[-1]].units != expected["unit"]:
        assert expected.get("or_warns") and "doubtful_unit" in codes(messages), name
        s = fd.read(io.BytesIO(content), unit=expected["unit"])
    assert not (messages and expected["fault"].startswith("None")), name
    x = s[s.dims[-1]].values
    rows = s.values.reshape(-1, len(x))
    assert rows.shape == (expected["n_spectra"], expected["n_points"]), name
    for position, value in expected["probes"]:
        assert [x[at := np.abs(x - position).argmin()], rows[0, at]] == pytest.approx([position, value]), name
    assert x[np.isnan(rows[0])].tolist() == expected.get("nan_at", []), name
    assert s.attrs.get("long_name") == expected.get("quantity", s.attrs.get("long_name")), name
    assert s.name == expected.get("column", s.name), name
    assert technique_of(s) == expected.get("technique", technique_of(s)), name
    if "labels" in expected:
        assert s.spectrum.values.tolist() == expected["labels"], name
    if "coordinate" in expected:
        assert {"y": s.y.values.tolist(), "units": s.y.units} == expected["coordinate"], name


@pytest.fixture(params=["data", "more-files"])
def tables(data_dir, request):
    return data_dir.parent / request.param / "tables"


def test_tables(tables):
    for name, expected in expectations(tables):
        check_table((tables / name).read_bytes(), expected, name)


def saved_again(text, delimiter, decimal, title, is_padded):
    """As a spreadsheet would, having split the text at its commonest delimiter."""
    old = max("\t;,", key=text.count)
    lines = text.splitlines()
    rows = (
        list(csv.reader(lines, delimiter=old)) if text.count(old) > 20 else [line.split() for line in lines]
    )
    rows = [[title]] * bool(title) + rows
    width = max(map(len, rows)) * is_padded
    file = io.StringIO()
    for row in rows:
        cells = [c.replace(".", decimal) if c.strip("-.0123456789e ") == "" else c for c in row]
        csv.writer(file, delimiter=delimiter).writerow(cells + [""] * (width - len(cells)))
    return file.getvalue()


@pytest.mark.parametrize(
    ("form", "encoding"),
    [
        ((";", ",", "", True), "cp1252"),
        (("\t", ",", "Messung vom 3. März", False), "utf-16"),
        ((",", ".", "Exported spectra, batch 12", True), "utf-8-sig"),
        (("\t", ".", "Results", True), "utf-8"),
    ],
)
def test_tables_as_people_save_them_again(tables, form, encoding):
    for name, expected in expectations(tables):
        if not name.endswith((".xlsx", ".jdx", ".tvf")):
            content = (tables / name).read_bytes()
            text = content.decode("utf-16" if content.startswith(b"\xff\xfe") else "cp1252")
            text = saved_again(text, *form)
            check_table(text.encode(encoding), expected, name)


def test_vendor_files(data_dir):
    for name, expected in expectations(data_dir / "vendor"):
        with collect_warnings() as messages:
            s = fd.read(io.BytesIO((data_dir / "vendor" / name).read_bytes()))
        assert bool(messages) == name.startswith("witec"), name
        dim = s.dims[-1]
        rows = s.values.reshape(-1, s.sizes[dim])
        assert rows.shape == (expected["n_spectra"], expected["n_points"]), name
        assert s.long_name == expected["y_quantity"], name
        assert list(s.shape[:-1]) == expected.get("shape", list(s.shape[:-1])), name
        x = np.linspace(0, s.folding_limit, s.sizes[dim]) if dim == "opd" else s[dim].values
        assert dim == "opd" or s[dim].units == expected["x_unit"], name
        assert [x[0], x[-1]] == pytest.approx([expected["x_min"], expected["x_max"]], rel=1e-5), name
        first = s.isel(y=-1, x=0).values if name.startswith("witec") else rows[0]  # it scans downwards
        for position, value in expected["probes"]:
            assert first[np.abs(x - position).argmin()] == pytest.approx(value, rel=1e-5), name
