"""Old Excel workbooks (.xls), through xlrd. olefile opens their container, since its loops are bounded."""

import io
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from ..limits import MAX_WORKBOOK_BYTES, Damaged, TooLarge, Unreadable
from ..source import COMPOUND_FILE, ReadOptions, Source
from .workbook import SheetReader, Worksheet, read_sheets

# Instruments' programs still write the bare stream of Excel 2 to 5.
_BARE_STREAM = re.compile(rb"\x09[\0\x02\x04\x08][\x04\x06\x08\x10]\0..[\x05\x10]\0", re.DOTALL)
_OTHER_STREAMS = {
    "WordDocument": "it is a Word document, not a spectrum",
    "PowerPoint Document": "it is a PowerPoint document, not a spectrum",
    "EncryptedPackage": "it is an Office document with a password. Save it without one",
    "DataInfo": "it is a JASCO file that is damaged, or of a kind that is not supported. Export it as text",
}
_DAMAGED = "it is an Excel 97, JASCO or Shimadzu file that is cut short or damaged"


def recognizes(source: Source) -> bool:
    return source.head.startswith(COMPOUND_FILE) or bool(_BARE_STREAM.match(source.head))


def read_xls(source: Source, options: ReadOptions, read: SheetReader = read_sheets) -> Any:
    import xlrd

    if source.size > MAX_WORKBOOK_BYTES:
        raise TooLarge(f"it is larger than the limit of {MAX_WORKBOOK_BYTES / 1e6:g} MB for a workbook")
    stream = (
        _workbook_stream(source) if source.head.startswith(COMPOUND_FILE) else source.take(0, source.size)
    )
    if not _BARE_STREAM.match(stream) and stream[:1] != b"\x09":
        raise Damaged(_DAMAGED)
    try:
        book = xlrd.open_workbook(
            file_contents=stream, logfile=io.StringIO(), on_demand=True, ragged_rows=True
        )
    except Exception as error:
        is_locked = "encrypted" in str(error)
        raise (Unreadable(_OTHER_STREAMS["EncryptedPackage"]) if is_locked else Damaged(_DAMAGED)) from None
    hidden = getattr(book, "_sheet_visibility", None) or [0] * book.nsheets
    with book:
        names = enumerate(book.sheet_names())
        return read([Worksheet(name, not hidden[i], partial(_rows, book, i)) for i, name in names], options)


def _workbook_stream(source: Source) -> bytes:
    import olefile

    # The library believes these counts of sectors, and would allocate for them.
    shift, _, *counts = source.unpack("HH10xI16xI4xI", 30)
    if shift not in (9, 12) or max(counts) << shift > source.size:
        raise Damaged(_DAMAGED)
    try:
        with olefile.OleFileIO(source.handle) as container:
            name = next(filter(container.exists, ("Workbook", "Book", *_OTHER_STREAMS)), None)
            if name in ("Workbook", "Book"):
                size = container.get_size(name)
                stream = (
                    container.openstream(name).read()
                    if max(size, container.root.size) <= source.size
                    else b""
                )
                if len(stream) == size:
                    return stream
                raise Damaged(_DAMAGED)
    except Exception:
        raise Damaged(_DAMAGED) from None
    other = "it is a compound file, as Office and instruments write them, but damaged or of no known kind"
    raise Unreadable(_OTHER_STREAMS[name] if name else other)


def _rows(book: Any, index: int) -> Iterator[list[Any]]:
    import xlrd

    try:
        sheet = book.sheet_by_index(index)
    except Exception:
        raise Damaged(_DAMAGED) from None

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 1e6:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return cell.value if cell.ctype in (xlrd.XL_CELL_TEXT, xlrd.XL_CELL_NUMBER) else None

    yield from ([value(cell) for cell in row] for row in sheet.get_rows())
    book.unload_sheet(index)
