"""What an HDF5 file must satisfy before any of its values are read."""

import math
import re
from typing import Any

from ..limits import Unreadable
from ..source import Source

# A compressed file may unpack to this many bytes, and this many times its own size beyond them.
_FREE_BYTES, _MOST_SWELLING = 50_000_000, 100
_HEAP, _SEARCHED_BYTES = b"GCOL\x01\0\0\0", 32_000_000


def check_contents(file: Any, source: Source, *, compressed: bool) -> None:
    """Refuse a file that draws on other files of this computer, or is small and would fill the memory."""
    import h5py

    longest_text = check_heaps(source)
    room = most = _FREE_BYTES + _MOST_SWELLING * source.size if compressed else 2 * source.size
    for name in file:
        if not isinstance(file.get(name, getlink=True), h5py.HardLink):
            raise Unreadable("it refers to data outside itself, which save never writes")
        if not isinstance(stored := file[name], h5py.Dataset):
            raise Unreadable("it is an HDF5 file with groups, of another program. Try xarray.open_datatree")
        if stored.external or stored.is_virtual:
            raise Unreadable("it refers to data outside itself, which save never writes")
        if _is_bare_dimension(stored):
            continue
        if stored.size and not stored.id.get_storage_size():
            raise Unreadable("it is damaged: a variable has no stored data")
        room -= max(
            stored.nbytes, math.prod(stored.chunks or [0]) * stored.dtype.itemsize * bool(stored.size)
        )
        if stored.dtype.kind == "O" and room >= 0:
            room -= _text_bytes(stored, longest_text, room)
        if room < 0:
            raise Unreadable(
                f"it would unpack to more than {most / 1e6:,.1f} MB, the limit for a file of its size. "
                "If you trust it, open it with xarray and save it uncompressed"
            )


def check_heaps(source: Source) -> int:
    """The size of the largest object in HDF5's heaps, which hold its strings.

    They have no checksum, and HDF5 never returns from one with an entry of no length. They lie near the ends.
    """
    largest, span = 1, min(source.size, _SEARCHED_BYTES)
    for offset in {0, source.size - span}:
        end = 0
        for found in re.finditer(_HEAP, source.take(offset, span)):
            if (start := offset + found.start()) < end:
                continue
            at, end = start + 16, start + source.unpack("Q", start + 8)[0]
            while at + 16 <= end:
                number, size = source.unpack("H6xQ", at)
                at += 16 + -(-size // 8) * 8 if number else size  # number 0 is the free space
                if at > end or not (number or size):
                    raise Unreadable("it is damaged: its store of texts is broken")
                largest = max(largest, size if number else 0)
    return largest


def _text_bytes(stored: Any, longest: int, room: int) -> float:
    """Any number of entries can point to one long string, so they are measured a few at a time."""
    if not (stored.ndim and stored.size):
        return 0
    if not (rows := room * len(stored) // (longest * stored.size)):
        return math.inf
    width = 0
    for start in range(0, len(stored), rows):
        width = max(width, *map(len, stored[start : start + rows].flat))
    return 4 * width * stored.size  # NumPy pads all to the longest


def _is_bare_dimension(stored: Any) -> bool:
    """netCDF stores a dimension without a coordinate as a variable that is never read."""
    name = stored.attrs.get("NAME")
    return isinstance(name, bytes) and name.startswith(
        b"This is a netCDF dimension but not a netCDF variable"
    )
