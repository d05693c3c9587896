"""An open file with its name, however it was given, and the options for reading it."""

import io
import os
import struct
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any, Literal, TypeAlias

import numpy as np

from ..core.arrays import Floats
from ..core.diagnostics import Diagnostic
from ..core.errors import FileFormatError, InputError, SpectrumWarning
from .limits import MAX_FILE_BYTES, Damaged, TooLarge, Unreadable

UNNAMED = "the file"
# The container of old Office documents, which instrument makers use too.
COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of ``read`` that settle what a file leaves open."""

    unit: str | None = None
    quantity: str | None = None
    technique: str | None = None
    layout: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    x_column: int | None = None
    skip_rows: int = 0
    sheet: str | int | None = None
    block: str | None = None
    dataset: str | int | None = None
    columns: tuple[str | int, ...] | Literal["all"] | None = None
    roles: Mapping[str | int, str] = field(default_factory=dict)


@dataclass(eq=False)
class Member:
    """A file in memory, from an archive or an upload. ``damage`` says why it has no content."""

    name: str
    handle: IO[bytes]
    damage: str = ""
    neighbours: Mapping[str, "Member"] = field(default_factory=dict, repr=False)


File: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str] | Member


@dataclass
class Source:
    """A seekable binary file. Every read is checked against its size, so a false length allocates nothing."""

    name: str
    handle: IO[bytes]
    size: int
    path: Path | None = None
    neighbours: Mapping[str, Member] = field(default_factory=dict)

    @cached_property
    def head(self) -> bytes:
        return self.take(0, min(self.size, 8192))

    def take(self, offset: int, length: int) -> bytes:
        if offset < 0 or length < 0 or offset + length > self.size:
            raise Damaged("it is cut short or damaged: its contents point past its end")
        self.handle.seek(offset)
        return self.handle.read(length)

    def beside(self, names: Iterable[str]) -> Path | Member | None:
        """The first of these files that lies in the same folder, or came in the same archive or upload."""
        for name in names:
            if self.path and os.path.isfile(self.path.parent / name):
                return self.path.parent / name
            if name in self.neighbours:
                return self.neighbours[name]
        return None

    def unpack(self, layout: str, offset: int) -> tuple[Any, ...]:
        """Little-endian fields, in the notation of ``struct``."""
        return struct.unpack(f"<{layout}", self.take(offset, struct.calcsize(f"<{layout}")))

    def array(self, dtype: str, offset: int, count: int) -> Floats:
        return np.frombuffer(self.take(offset, count * np.dtype(dtype).itemsize), dtype).astype(float)

    def text(self, offset: int, length: int) -> str:
        """A zero-terminated string, as Windows programs write them."""
        return self.take(offset, length).partition(b"\0")[0].decode("cp1252", "replace").strip()


@contextmanager
def opened(file: File, most_bytes: float = MAX_FILE_BYTES) -> Iterator[Source]:
    """Open a path or wrap a file object. Whatever then goes wrong becomes one line that names the file."""
    is_path = isinstance(file, str | os.PathLike)
    if not (is_path or isinstance(file, Member) or hasattr(file, "read")):
        raise InputError(
            f"Expected a path or an open file, not {type(file).__name__}. Wrap bytes in io.BytesIO."
        )
    given = file if is_path else getattr(file, "name", None)
    name = Path(given).name or str(given) if isinstance(given, str | os.PathLike) else UNNAMED
    with naming_failures(name), _binary(file) as handle, np.errstate(all="ignore"):
        size = handle.seek(0, os.SEEK_END)
        if not size:
            raise Unreadable(Diagnostic("empty_file"))
        if size > most_bytes:
            raise TooLarge(f"it is larger than the limit of {most_bytes / 1e9:g} GB")
        path = Path(file).expanduser() if isinstance(file, str | os.PathLike) else None
        yield Source(name, handle, size, path, file.neighbours if isinstance(file, Member) else {})


@contextmanager
def naming_failures(name: str) -> Iterator[None]:
    """Turn whatever goes wrong into a FileFormatError that names the file."""
    try:
        yield
    except (InputError, SpectrumWarning, ImportError):
        raise
    except Unreadable as error:
        raise FileFormatError(error.naming(name)) from None
    except Exception as error:  # a damaged file can make a library raise anything
        cause = error.strerror if isinstance(error, OSError) and error.filename else None
        damage = Unreadable(
            cause or Diagnostic("unforeseen_damage", error=f"{type(error).__name__}: {error}")
        )
        raise FileFormatError(damage.naming(name)) from error


@contextmanager
def _binary(file: File) -> Iterator[IO[bytes]]:
    if isinstance(file, Member):
        if file.damage:
            raise Unreadable(file.damage)
        yield file.handle
        return
    if isinstance(file, str | os.PathLike):
        path = Path(file).expanduser()
        if path.is_dir():
            raise Unreadable("it is a folder. Name one of its files")
        if not path.is_file():
            raise Unreadable(Diagnostic("no_such_file", folder=str(path.absolute().parent)))
        with path.open("rb") as handle:
            yield handle
        return
    stream: Any = file.buffer if isinstance(file, io.TextIOWrapper) else file
    if isinstance(stream, io.BufferedIOBase) and stream.seekable():
        yield stream  # type: ignore[misc]
        return
    if getattr(stream, "seekable", bool)():
        stream.seek(0)
    parts, size = [], 0
    while size <= MAX_FILE_BYTES and (part := stream.read(1 << 24)):
        parts.append(part.encode() if isinstance(part, str) else part)
        size += len(part)
    yield io.BytesIO(b"".join(parts))
