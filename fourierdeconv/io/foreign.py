"""Naming the true kind of a file that holds no spectra that we can read."""

import re
from pathlib import PurePath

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
    rb"\x93NUMPY": ("a NumPy array", "Open it with numpy.load, and see spectrum"),
    rb"CDF[\x01\x02\x05]": ("a netCDF file of another program", "Try xarray.open_dataset"),
    rb"SQLite format 3": ("an SQLite database", EXPORT),
    rb"STR8\d.{0,20}\0": ("a store-to-RAM file of AvaSoft", EXPORT),
    rb"CPYU?A \d": ("a project of Origin", "Export the worksheet as CSV"),
    rb"SIMPLE  = ": ("a FITS file", "Open it with astropy, and see spectrum"),
    rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]": ("a data file of R", "Write the table as CSV"),
    rb"PAR1\x15|ARROW1\0": ("a Parquet or Arrow file", "Open it with pandas, and see spectrum"),
}
# These have no signature that we know, so only the extension of a binary file suggests them.
_BY_EXTENSION = {
    "spc": "an .spc file neither of Galactic nor of Shimadzu's UVProbe",
    "spe": "an .spe file that is damaged, or not of Princeton Instruments",
    "roh abs trm drk ref irr": "probably a file of AvaSoft 7 or older",
    "wxd": "probably a file of Renishaw's WiRE 2 or 3",
    "ngs ngc tsf tvf": "probably a file of LabSpec 5 or older",
    "ispd smf vspd": "probably a file of Shimadzu's LabSolutions or IRsolution",
    "a2r bsp": "probably a file of Agilent's MicroLab or Resolutions Pro",
    "sd kd": "probably a file of Agilent's UV-visible ChemStation",
    "uds udss fds": "probably a file of a Hitachi spectrometer",
    "ibw pxp": "probably a file of Igor Pro",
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
    extension = PurePath(source.name).suffix[1:].lower()
    for extensions, kind in _BY_EXTENSION.items():
        if extension in extensions.split():
            return unsupported(kind)
    if extension in ("img", "bil", "bip", "bsq", "sli"):
        return Unreadable(Diagnostic("header_file_missing", stem=PurePath(source.name).stem))
    return Unreadable(Diagnostic("unknown_format"))
