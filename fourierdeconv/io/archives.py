"""Zip and tar archives, and single compressed files. They are unpacked in memory, never to disk."""

import bz2
import gzip
import io
import lzma
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable
from typing import IO, Any

from ..core.diagnostics import Diagnostic
from . import limits
from .limits import Damaged, Unreadable
from .source import Source

# A member's name, with its content or the reason why it has none.
Unpacked = tuple[str, bytes | str]

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_COMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b\x08": lambda file: gzip.GzipFile(fileobj=file, mode="rb"),
    rb"BZh\d1AY": bz2.BZ2File,
    rb"\xfd7zXZ\0": lzma.LZMAFile,
}
# Documents that are zip archives within: those of Office, OpenDocument and SpectraSuite, and analyses.
_MARKS_OF_DOCUMENTS = (
    r"\[Content_Types\]\.xml|xl/workbook\d*\.(xml|bin)|word/document\.xml|content\.xml|analysis\.json"
    r"|OOISignatures\.xml"
)
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
_LONGEST_HEADER = 1 << 16
_BYTES_FOR_A_NAME = 1000


def is_archive(source: Source) -> bool:
    if not source.head.startswith(_ZIP):
        return _is_tar(source.head) or _decompressor(source) is not None
    _check_zip_directory(source)
    try:
        with zipfile.ZipFile(source.handle) as archive:
            return not any(re.fullmatch(_MARKS_OF_DOCUMENTS, name) for name in archive.namelist())
    except (*_DAMAGE, NotImplementedError):
        raise Damaged("it is a workbook or a zip archive that is cut short or damaged") from None


def unpack(source: Source) -> list[Unpacked]:
    """The files of an archive. Their number and their stated sizes are checked before any is kept."""
    room = min(limits.MAX_ARCHIVE_BYTES, limits.FREE_ARCHIVE_BYTES + limits.MAX_COMPRESSION * source.size)
    source.handle.seek(0)
    try:
        if source.head.startswith(_ZIP):
            return _unzip(source, room)
        decompressor = None if _is_tar(source.head) else _decompressor(source)
        stream = decompressor(source.handle) if decompressor else source.handle
        is_tar = _is_tar(stream.read(tarfile.BLOCKSIZE))
        stream.seek(0)
        if is_tar:
            return _untar(stream, room)
        _check_sizes((len(piece) for piece in iter(lambda: stream.read(1 << 20), b"")), room)
        stream.seek(0)
        return [(re.sub(r"(?i)\.(gz|bz2|xz)$", "", source.name), stream.read())]
    except _DAMAGE:
        raise Damaged("it is an archive that is cut short or damaged") from None


def _is_tar(head: bytes) -> bool:
    return head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]


def _decompressor(source: Source) -> Callable[[IO[bytes]], Any] | None:
    return next((opener for mark, opener in _COMPRESSORS.items() if re.match(mark, source.head)), None)


def _check_sizes(sizes: Iterable[int], room: float) -> None:
    """Stop at the first size that is too much, so that nothing beyond it is unpacked."""
    total = 0
    for count, size in enumerate(sizes, 1):
        limits.check_file_count(count)
        total += max(size, 0)
        if total > room:
            raise Unreadable(Diagnostic("archive_too_large", limit=room / 1e6))


def _check_zip_directory(source: Source) -> None:
    """zipfile would make an object of every entry before they could be counted."""
    length = min(source.size, (1 << 16) + 22)
    ending = source.take(source.size - length, length)
    at = ending.rfind(_ZIP[1], 0, length - 18)
    if at >= 0:
        count, size = struct.unpack_from("<HI", ending, at + 10)
        if (at64 := ending.rfind(b"PK\x06\x06", max(0, at - 100), max(0, at - 48))) >= 0:
            count, size = struct.unpack_from("<QQ", ending, at64 + 32)
        limits.check_file_count(max(count, min(size, source.size) // _BYTES_FOR_A_NAME))


def _unzip(source: Source, room: float) -> list[Unpacked]:
    with zipfile.ZipFile(source.handle) as archive:
        members = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
        _check_sizes((member.file_size for member in members), room)
        return [(_zip_name(member), _zip_content(archive, member)) for member in members]


def _zip_name(member: zipfile.ZipInfo) -> str:
    """macOS writes UTF-8 without saying so."""
    try:
        return member.filename.encode("cp437").decode()
    except UnicodeError:
        return member.filename


def _zip_content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes | str:
    if member.flag_bits & 1:
        return "it has a password. Unpack the archive first"
    # Only for these does zipfile unpack no more than it is asked for.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return "it is compressed by another method than zip's usual one. Unpack the archive first"
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1)
    except (*_DAMAGE, NotImplementedError):
        return "it is damaged within the archive"


class _HeadersOnly(io.RawIOBase):
    """What tarfile sees while it lists an archive, since it believes any length that a header states."""

    def __init__(self, stream: IO[bytes], room: float) -> None:
        self._stream, self._room = stream, room

    def read(self, size: int = -1) -> bytes:
        if not 0 <= size <= _LONGEST_HEADER:
            raise tarfile.ReadError("a header is too long")
        _check_sizes([self.tell()], self._room)
        return self._stream.read(size)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._stream.seek(offset, whence)

    def tell(self) -> int:
        return self._stream.tell()


def _untar(stream: IO[bytes], room: float) -> list[Unpacked]:
    """A tar archive has no directory, so a first pass reads its headers and keeps nothing."""
    with tarfile.open(fileobj=_HeadersOnly(stream, room), mode="r:") as archive:
        _check_sizes((member.size for member in archive), room)
        members, end = archive.getmembers(), archive.offset
    found: list[Unpacked] = []
    for member in members:
        name = member.name.encode(errors="replace").decode()
        if member.isreg() and not member.issparse():
            stream.seek(member.offset_data)
            found.append((name, stream.read(member.size)))
        elif not member.isdir():
            found.append((name, "it is a link or a special file"))
    # tarfile takes a damaged header for the end. Reading on also checks a compressor's sum.
    stream.seek(end)
    closing = stream.read(1 << 20)
    if not closing or closing.strip(b"\0"):
        raise tarfile.ReadError("the closing blocks are missing")
    return found
