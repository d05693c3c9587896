"""Naming the true kind of a file that holds no spectra that we can read."""

import re

from ..core.diagnostics import Diagnostic
from .limits import NoTable, Unreadable
from .source import Source

EXPORT = "Export the spectrum as text or JCAMP-DX"
_NOT_SPECTRA = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*|BM....\0\0\0\0": "a picture",
}
# Each signature, with the format's name and what to do instead.
_NOT_SUPPORTED = {
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd": ("a 7z, RAR or Zstandard archive", "Unpack it, or pack it as zip"),
    rb"\{\\rtf": ("a rich text document", EXPORT),
    rb"version https://git-lfs": ("a Git LFS pointer", "Fetch the file itself with git lfs pull"),
    rb".{0,8}NGSNextGen": ("a LabSpec 5 file", EXPORT),
    rb"Andor Technology Multi-Channel": ("an Andor .sif file", EXPORT),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", "Open it with scipy.io.loadmat, and see spectrum"),
    rb"\x93NUMPY": ("a NumPy array", "Open it with numpy.load, and see spectrum"),
    rb"CDF[\x01\x02\x05]": ("a netCDF file of another program", "Try xarray.open_dataset"),
    rb"SQLite format 3": ("an SQLite database", EXPORT),
    rb"AVS8\d": ("a binary file of AvaSoft", EXPORT),
}


def unsupported(kind: str, instead: str = EXPORT) -> Unreadable:
    """The refusal of a format that we know and cannot read."""
    return Unreadable(Diagnostic("unsupported_format", kind=kind, instead=instead))


def other_kind(kind: str) -> NoTable:
    return NoTable(Diagnostic("other_kind_of_file", kind=kind))


def refuse_by_signature(source: Source) -> None:
    for pattern, kind in _NOT_SPECTRA.items():
        if re.match(pattern, source.head, re.DOTALL):
            raise other_kind(kind)
    for pattern, (kind, instead) in _NOT_SUPPORTED.items():
        if re.match(pattern, source.head, re.DOTALL):
            raise unsupported(kind, instead)


def refuse_markup(source: Source, encoding: str) -> None:
    """The numbers within XML, HTML or JSON may look like a table, but are none."""
    opening = source.head.decode(encoding, "replace").lstrip("\ufeff \t\r\n")
    ending = source.take(max(0, source.size - 200), min(source.size, 200)).replace(b"\0", b"").rstrip()
    if re.match(r'\{\s*"|\[\s*[\[{]', opening) and ending.endswith((b"}", b"]")):
        raise other_kind("a JSON file")
    is_declared = re.match(r"(?i)<(\?xml|!doctype|html|!--)", opening)
    if not is_declared and not (opening.startswith("<") and re.search(rb"</[\w:.-]+>$", ending)):
        return
    root = re.search(r"<([A-Za-z_][\w:.-]{0,40})", re.sub(r"(?s)<!--.*?-->", "", opening))
    if re.search(r"(?i)<!doctype html|<html|<table", opening) and not (root and root[1] == "Workbook"):
        raise other_kind("a web page")
    if root and root[1] == "Workbook":
        raise unsupported("an XML spreadsheet of Excel 2003", "Save it as .xlsx or CSV")
    if root:
        raise other_kind(f"an XML file (<{root[1]}>)")


def unknown_binary(source: Source) -> Unreadable:
    if source.name.lower().endswith(".spc"):
        return unsupported("an .spc file neither of Galactic nor of Shimadzu's UVProbe")
    return Unreadable(Diagnostic("unknown_format"))
