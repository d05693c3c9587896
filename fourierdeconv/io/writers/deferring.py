"""A file for libraries that cannot survive a failed write. HDF5 takes the whole process with it."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

_LARGEST_KEPT = 1 << 16  # bytes; larger writes are data, which are never read back


@contextmanager
def deferring_failure(handle: IO[bytes]) -> Iterator[IO[bytes]]:
    """A file whose writes all seem to succeed. The first that did not is raised when the block ends."""
    if not isinstance(handle, io.BufferedRandom):
        yield handle
        return
    handle.flush()
    file = _Deferring(handle.raw)
    try:
        yield file  # type: ignore[misc]
    finally:
        if file.failure is not None:
            raise file.failure from None


class _Deferring(io.RawIOBase):
    """After a failure, small writes are kept in memory, so that the writer finds what it reads back."""

    def __init__(self, raw: Any) -> None:
        self._raw, self._position, self._size = raw, raw.tell(), raw.seek(0, io.SEEK_END)
        self._kept: list[tuple[int, bytes]] = []
        self.failure: OSError | None = None

    def readable(self) -> bool:
        return True

    writable = seekable = readable

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def write(self, data: Any) -> int:
        rest = data = memoryview(data).cast("B")
        try:
            self._raw.seek(self._position)
            while rest and self.failure is None:
                rest = rest[self._raw.write(rest) :]
        except OSError as error:
            self.failure = error.with_traceback(None)
        if self.failure is not None and len(data) <= _LARGEST_KEPT:
            self._kept.append((self._position, bytes(data)))
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        start, target = self._position, memoryview(buffer).cast("B")
        count = max(min(len(target), self._size - start), 0)
        self._raw.seek(start)
        target[:count] = self._raw.read(count).ljust(count, b"\0")
        for at, data in self._kept:
            low, high = max(at, start), min(at + len(data), start + count)
            if low < high:
                target[low - start : high - start] = data[low - at : high - at]
        self._position += count
        return count

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            self._raw.truncate(self._size)
        except OSError as error:
            self.failure = self.failure or error.with_traceback(None)
        return self._size
