"""The arrays of real numbers in a .mat file, by name. Structures, cells and objects are opened.

scipy.io.loadmat is not used, since one damaged byte can make it end the whole process.
"""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import limits
from ..limits import Damaged, TooLarge, check_values
from ..netcdf.inspection import check_heaps
from ..source import Source

Variables = Iterator[tuple[str, np.ndarray]]

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCTURE, _OBJECT, _NUMERIC = 1, 2, 3, range(6, 16)
_COMPLEX_OR_LOGICAL = 0xA00
_DEEPEST, _MOST_ARRAYS = 8, 20_000
_DAMAGED = "it is a MATLAB file that is cut short or damaged"


def is_mat(source: Source) -> bool:
    return _has_text_header(source) or _version_4_order(source) is not None


def _has_text_header(source: Source) -> bool:
    return bool(re.match(rb"MATLAB \d\.\d MAT-file", source.head))


def _version_4_order(source: Source) -> str | None:
    """That version has no mark, but a file begins with the type, the shape and the name of a variable."""
    for machine, order in enumerate("<>" if source.size > 24 else ""):
        kind, rows, columns, is_complex, length = struct.unpack_from(f"{order}5I", source.head)
        is_typed = kind - 1000 * machine in range(52) and kind % 10 < 2 and is_complex < 2 and rows * columns
        if is_typed and re.fullmatch(rb"[A-Za-z]\w{0,63}\0", source.head[20 : 20 + length]):
            return order
    return None


def read_variables(source: Source) -> dict[str, np.ndarray]:
    found: dict[str, np.ndarray] = {}
    reader = _version_4 if not _has_text_header(source) else _version_5
    values = 0
    try:
        for name, array in (_version_7_3 if source.head.startswith(b"MATLAB 7.3") else reader)(source):
            check_values(values := values + array.size)
            found[name] = array
            if len(found) > _MOST_ARRAYS:
                raise TooLarge(f"it holds more than {_MOST_ARRAYS:,} arrays. Save the spectra as one matrix")
    except (struct.error, zlib.error, ValueError, LookupError, OSError, RuntimeError, OverflowError):
        raise Damaged(_DAMAGED) from None
    return found


def _room(source: Source) -> int:
    return min(limits.MAX_FILE_BYTES, limits.FREE_ARCHIVE_BYTES + limits.MAX_COMPRESSION * source.size)


def _too_large(source: Source) -> TooLarge:
    return TooLarge(f"it unpacks to more than {_room(source) / 1e6:,.0f} MB. Save it with -v6")


def _version_4(source: Source) -> Variables:
    order, at = _version_4_order(source), 0
    while at < source.size:
        kind, rows, columns, is_complex, length = struct.unpack(f"{order}5I", source.take(at, 20))
        dtype = np.dtype(f"{order}{_VERSION_4_TYPES[kind % 100 // 10]}")
        size = rows * columns * dtype.itemsize
        name, content = source.text(at + 20, length), source.take(at + 20 + length, size)
        if not length:
            raise Damaged(_DAMAGED)
        if kind % 10 == 0 and not is_complex:
            yield name, np.frombuffer(content, dtype).reshape(columns, rows).T
        at += 20 + length + size * (2 if is_complex else 1)


def _version_5(source: Source) -> Variables:
    order, room = {b"IM": "<", b"MI": ">"}[source.take(126, 2)], _room(source)
    for kind, content in _elements(memoryview(source.take(128, source.size - 128)), order):
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            kind, length = struct.unpack(f"{order}II", unpacker.decompress(content, 8))
            if (room := room - length) < 0:
                raise _too_large(source)
            content = memoryview(unpacker.decompress(unpacker.unconsumed_tail, length + 8))
            if len(content) < length or not unpacker.eof:
                raise Damaged(_DAMAGED)
        if kind != _MATRIX:
            raise Damaged(_DAMAGED)
        yield from _arrays(content, order, None, 0)


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each has a type and a length, and is padded to 8 bytes. A short one shares those 8 with them."""
    at = 0
    while at < len(content):
        kind, length = struct.unpack_from(f"{order}II", content, at)
        start, end = at + 8, at + 8 + (length if kind == _COMPRESSED else -(-length // 8) * 8)
        if kind >> 16:
            kind, length, start, end = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        if not kind or start + length > min(end, len(content)):
            raise Damaged(_DAMAGED)
        yield kind, content[start : start + length]
        at = end


def _arrays(content: memoryview, order: str, name: str | None, depth: int) -> Variables:
    elements = _elements(content, order)

    def following(dtype: str | None = None) -> np.ndarray:
        kind, stored = next(elements, (0, content))
        return np.frombuffer(stored, order + (dtype if dtype and kind else _TYPES[kind]))

    if not content or depth > _DEEPEST:
        return
    flags = int(following("u4")[0])
    kind = flags & 0xFF
    if kind not in (_CELL, _STRUCTURE, _OBJECT, *_NUMERIC) or flags & _COMPLEX_OR_LOGICAL:
        return
    shape, own_name = following("i4").tolist(), _text(following("u1"))
    name = own_name if name is None else name
    if not name:  # the workspace of objects that only MATLAB can open
        return
    if kind in _NUMERIC:
        yield name, following().reshape(shape, order="F")
        return
    fields = [""]
    if kind == _OBJECT:
        following("u1")  # the name of its class
    if kind != _CELL:
        longest = int(following("i4")[0])
        fields = [f".{_text(field)}" for field in following("u1").reshape(-1, longest)[:_MOST_ARRAYS]]
    for index, (_, member) in zip(range(_MOST_ARRAYS * bool(fields)), elements, strict=False):
        number, field = divmod(index, len(fields))
        place = f"{{{number + 1}}}" if kind == _CELL else f"({number + 1})" * (math.prod(shape) > 1)
        yield from _arrays(member, order, name + place + fields[field], depth + 1)


def _text(letters: np.ndarray) -> str:
    return letters[:100].tobytes().partition(b"\0")[0].decode("ascii", "replace")


def _version_7_3(source: Source) -> Variables:
    """HDF5, with its dimensions in the other order. Links and data outside the file are not followed."""
    import h5py

    check_heaps(source)
    room, visited = _room(source), 0
    with h5py.File(source.handle, "r") as file:
        groups = [("", file)]
        for prefix, group in groups:
            for key in group:
                if (visited := visited + 1) > _MOST_ARRAYS:
                    return
                if not isinstance(key, str) or key.startswith("#"):
                    continue
                if not isinstance(group.get(key, getlink=True), h5py.HardLink):
                    continue
                if isinstance(stored := group[key], h5py.Group):
                    groups += [(f"{prefix}{key}.", stored)] * (prefix.count(".") < _DEEPEST)
                elif _holds_numbers(stored):
                    room -= max(stored.size, math.prod(stored.chunks or [0])) * stored.dtype.itemsize
                    if room < 0:
                        raise _too_large(source)
                    yield prefix + key, np.asarray(stored[()]).T


def _holds_numbers(stored: Any) -> bool:
    if (
        not hasattr(stored, "external")
        or stored.external
        or stored.is_virtual
        or stored.dtype.kind not in "fiu"
    ):
        return False
    return (
        stored.attrs.get("MATLAB_class") not in (b"char", b"logical") and "MATLAB_empty" not in stored.attrs
    )
