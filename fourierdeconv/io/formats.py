"""Telling a file's format from its content. Each reader has a line in one of the two tables here."""

from collections.abc import Callable
from typing import TypeAlias

import xarray as xr

from ..core.diagnostics import Diagnostic
from . import foreign
from .assemble import Spectra
from .decoding import find_encoding, looks_like_text
from .limits import Unreadable
from .matlab.spectra import read_mat
from .matlab.variables import is_mat
from .netcdf import saving
from .source import ReadOptions, Source
from .tables import xls, xlsx
from .tables.text import read_text
from .vendors import (
    andor,
    asd,
    asp,
    avantes,
    envi,
    galactic,
    jcamp,
    labspec,
    omnic,
    opus,
    perkinelmer,
    princeton,
    readout,
    renishaw,
)

Content: TypeAlias = list[Spectra] | xr.DataArray


def _starts_with(magic: bytes) -> Callable[[Source], bool]:
    return lambda source: source.head.startswith(magic)


# The first test that a file passes chooses its reader.
_BINARY: list[tuple[Callable[[Source], bool], Callable[[Source, ReadOptions], Content]]] = [
    (envi.recognizes, envi.read_envi),  # its numbers could pass for anything
    (readout.recognizes, readout.read_with_library),
    (_starts_with(opus.MAGIC), opus.read_opus),
    (_starts_with(omnic.MAGIC), omnic.read_omnic),
    (_starts_with(renishaw.MAGIC), renishaw.read_wdf),
    (_starts_with(perkinelmer.MAGIC), perkinelmer.read_sp),
    (_starts_with(labspec.MAGIC), labspec.read_binary),
    (_starts_with(xlsx.MAGIC), xlsx.read_xlsx),
    (xls.recognizes, xls.read_xls),
    (_starts_with(saving.MAGIC), saving.read_saved),
    (_starts_with(andor.MAGIC), andor.read_sif),
    (avantes.recognizes, avantes.read_avantes),
    (asd.recognizes, asd.read_asd),
    (princeton.recognizes, princeton.read_spe),
    (is_mat, read_mat),
]
# These tests see the opening of the text. Any other text is a table.
_TEXT: list[tuple[Callable[[str], bool], Callable[[Source, str, ReadOptions], Content]]] = [
    (jcamp.is_jcamp, jcamp.read_jcamp),
    (labspec.is_xml, labspec.read_xml),
    (asp.is_asp, asp.read_asp),
]


def read_spectra(source: Source, options: ReadOptions) -> Content:
    """The spectra of a file, or a finished array where it holds an interferogram or was saved here."""
    for recognizes, read_binary in _BINARY:
        if recognizes(source):
            return read_binary(source, options)
    foreign.refuse_by_signature(source)
    encoding = options.encoding or find_encoding(source)
    if not looks_like_text(source, encoding):
        if galactic.is_spc(source.head):  # its mark is one byte, which text may have too
            return galactic.read_spc(source, options)
        raise foreign.unknown_binary(source)
    opening = source.head.decode(encoding, "replace")
    for fits, read in _TEXT:
        if fits(opening):
            return read(source, encoding, options)
    if not options.skip_rows:
        foreign.refuse_markup(source, encoding)
    return read_text(source, encoding, options)


def read_scans(source: Source, background: bool) -> xr.DataArray:
    if source.head.startswith(opus.MAGIC):
        return opus.read_opus_interferogram(source, background)
    if source.head.startswith(omnic.MAGIC):
        return omnic.read_omnic_interferogram(source, background)
    if source.head.startswith(omnic.SERIES_MAGIC) or galactic.is_spc(source.head):
        content = read_spectra(source, ReadOptions())
        if isinstance(content, xr.DataArray) and not background:
            return content
        raise Unreadable(Diagnostic("no_interferogram", background=background))
    raise Unreadable(Diagnostic("format_without_interferograms"))
