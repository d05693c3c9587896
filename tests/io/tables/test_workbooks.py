"""Workbooks of both generations, written by independent libraries."""

import io
import struct
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

import fourierdeconv as fd
from fourierdeconv.io.tables import workbook as workbook_module
from fourierdeconv.io.tables import xls, xlsx
from tests.diagnostics import refuses


def new_workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file


def old_workbook(**sheets):
    book, file = xlwt.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
    book.save(file)
    return file


@pytest.fixture(params=[new_workbook, old_workbook], ids=["xlsx", "xls"])
def workbook(request):
    return request.param


TABLE = [["nm", "Abs"], *([500 + i, i % 3 / 4] for i in range(20))]


@pytest.mark.parametrize(
    "rows",
    [
        [["Report"], [], *([None, *row] for row in TABLE)],
        [[str(cell).replace(".", ",") for cell in row] for row in TABLE],
        [[";".join(map(str, row))] for row in TABLE],
    ],
    ids=["offset", "numbers as text", "pasted CSV"],
)
def test_workbooks(rows, workbook):
    s = fd.read(workbook(notes=[["Measured on Monday"]], data=rows))
    assert np.column_stack([s.wavelength, s]).tolist() == TABLE[1:]


def test_a_workbook_of_whole_numbers_with_empty_cells(workbook):
    rows = [[500 + i, i % 7 if 2 < i < 18 else None] for i in range(20)]
    s = fd.read(workbook(data=rows), unit="nm").dropna("wavelength")
    assert s.values.tolist() == [i % 7 for i in range(3, 18)]


def test_several_sheets_need_a_choice(workbook):
    file = workbook(first=TABLE, second=TABLE[:-1])
    with refuses("several_sheets", names=("first", "second")):
        fd.read(file)
    assert len(fd.read(file, sheet="second")) == 19


def test_workbook_limits(monkeypatch):
    monkeypatch.setattr(workbook_module, "MAX_WORKBOOK_CELLS", 30)
    with refuses("too_many_values", limit=30):
        fd.read(new_workbook(data=TABLE))
    monkeypatch.setattr(xlsx, "MAX_WORKBOOK_BYTES", 1_000_000)
    file = new_workbook(data=TABLE)
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", bytes(2_000_000))
    with refuses("file_too_large"):
        fd.read(file)
    monkeypatch.setattr(xls, "MAX_WORKBOOK_BYTES", 1000)
    with refuses("file_too_large"):
        fd.read(old_workbook(data=TABLE))


def test_the_bare_stream_of_excel_2():
    cells = [
        struct.pack("<4H3xd", 3, 15, r, c, v) for r, row in enumerate(TABLE[1:]) for c, v in enumerate(row)
    ]
    stream = struct.pack("<4H", 9, 4, 2, 16) + b"".join(cells) + struct.pack("<2H", 10, 0)
    s = fd.read(io.BytesIO(stream))
    assert np.column_stack([s.wavelength, s]).tolist() == TABLE[1:]


def test_formatted_rows_below_the_values_are_never_parsed():
    """They are broken here, so parsing them would fail."""
    file = io.BytesIO()
    with zipfile.ZipFile(new_workbook(data=TABLE)) as old, zipfile.ZipFile(file, "w") as new:
        empty = b"".join(b'<row r="%d"><c r="A%d" s="0"/></row>' % (r, r) for r in range(22, 9000))
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</row></sheetData>", b"</row>" + empty + b"<<"))
    assert len(fd.read(file)) == 20
