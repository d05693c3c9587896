"""Excel workbooks (.xlsx), through openpyxl."""

import re
import warnings
import zipfile
from collections.abc import Iterable
from functools import partial
from typing import IO, Any

from ..foreign import other_kind, unsupported
from ..limits import MAX_WORKBOOK_BYTES, Damaged, NoTable, TooLarge
from ..source import ReadOptions, Source
from .workbook import SheetReader, Worksheet, read_sheets

MAGIC = b"PK\x03\x04"

_MOST_SHARED_BYTES = 50_000_000
_CHUNK = 1 << 22
_OTHER_WORKBOOKS = {
    "content.xml": "an OpenDocument file",
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "OOISignatures.xml": "a .ProcSpec file of Ocean Optics",
}


def read_xlsx(source: Source, options: ReadOptions, read: SheetReader = read_sheets) -> Any:
    from openpyxl import load_workbook

    last_row = _survey(source)
    # It warns of the styles and extensions that it drops. catch_warnings would not be safe in a thread.
    warnings.filterwarnings(
        "ignore", category=UserWarning, module=r"openpyxl\.(reader|styles|worksheet\._reader)"
    )
    book = load_workbook(source.handle, read_only=True, data_only=True, keep_links=False)
    try:
        sheets = [
            Worksheet(s.title, s.sheet_state == "visible", partial(_rows, s, last_row))
            for s in book.worksheets
        ]
        return read(sheets, options)
    finally:
        book.close()


def _rows(sheet: Any, last_row: int | None) -> Iterable[Any]:
    sheet.reset_dimensions()  # the stated size is often wrong
    return sheet.iter_rows(max_row=last_row, values_only=True)


def _survey(source: Source) -> int | None:
    """Check the archive, and find the last row with a value: a million formatted ones may follow."""
    try:
        with zipfile.ZipFile(source.handle) as archive:
            _check_sizes({member.filename: member.file_size for member in archive.infolist()})
            last_rows = []
            for name in archive.namelist():
                if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                    with archive.open(name) as member:
                        last_rows.append(_last_row(member))
    except zipfile.BadZipFile:
        raise Damaged("it is a workbook or a zip archive that is cut short or damaged") from None
    return None if None in last_rows else max(filter(None, last_rows), default=None)


def _check_sizes(sizes: dict[str, int]) -> None:
    """Refuse by the sizes in the archive's directory, beyond which zipfile unpacks nothing."""
    if not any(re.fullmatch(r"xl/workbook\d*\.xml", name) for name in sizes):
        for name in sizes.keys() & _OTHER_WORKBOOKS.keys():
            raise unsupported(_OTHER_WORKBOOKS[name], "Save its table as .xlsx or CSV")
        if "analysis.json" in sizes:
            raise NoTable("it is a saved analysis. Open it in a dashboard")
        raise other_kind("a Word document or the like")
    shared = sum(size for name, size in sizes.items() if name.endswith(".xml") and "worksheets/" not in name)
    if sum(sizes.values()) > MAX_WORKBOOK_BYTES or shared > _MOST_SHARED_BYTES:
        raise TooLarge(
            f"it unpacks to more than the limit of {MAX_WORKBOOK_BYTES / 1e6:g} MB "
            f"({_MOST_SHARED_BYTES / 1e6:g} MB for text and styles). Save it as CSV"
        )


def _last_row(sheet: IO[bytes]) -> int | None:
    """None if the XML is not written in the usual way; then every row is parsed."""
    last, text = 0, b""
    while chunk := sheet.read(_CHUNK):
        if not text and b"<sheetData" not in chunk:
            return None
        text = text[max(0, text.rfind(b"<row")) :][-_CHUNK:] + chunk
        end = max(text.rfind(b"</v>"), text.rfind(b"</is>"))
        if end >= 0:
            start = max(0, text.rfind(b"<row", 0, end))
            if not (found := re.match(rb'<row(?: [^>]*)? r="(\d+)"', text[start : start + 500])):
                return None
            last = max(last, int(found[1]))
    return last
