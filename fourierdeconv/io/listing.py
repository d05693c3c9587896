"""The files that a path, a pattern, a folder, an archive or a list of these stands for."""

import io
import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from ..core.diagnostics import Diagnostic
from ..core.errors import FileFormatError, InputError
from .archives import is_archive, unpack
from .limits import Unreadable, check_file_count
from .paths import matching_files, natural_order
from .source import File, Member, naming_failures, opened
from .vendors.envi import header_names

# What operating systems and programs leave in folders, and nobody means.
_CLUTTER = re.compile(r"(?i)\.[^.].*|__MACOSX|__pycache__|thumbs\.db|desktop\.ini|~\$.*")


@dataclass(frozen=True)
class Entry:
    """One file. If it was found ``within`` a folder or an archive, ``name`` is its path there."""

    file: Path | Member
    name: str
    within: str = ""


def list_files(given: Any) -> list[Entry]:
    """In the order given. Patterns, folders and archives are expanded in natural order."""
    is_list = (
        isinstance(given, Iterable) and not isinstance(given, str | bytes) and not hasattr(given, "read")
    )
    items = list(given) if is_list else [given]
    if not items:
        raise InputError("The list of files is empty.")
    entries: list[Entry] = []
    for item in items:
        matches = matching_files(item) if isinstance(item, str | os.PathLike) else None
        if matches == []:
            raise FileFormatError(Diagnostic("no_file_matches", file=str(item)))
        for file in matches or [item]:
            entries += [file] if isinstance(file, Entry) else entries_of(file)
    _introduce(
        [entry.file for entry in entries if isinstance(entry.file, Member) and not entry.file.neighbours]
    )
    return _without_headers(entries)


def _without_headers(entries: list[Entry]) -> list[Entry]:
    """A cube and its header are one measurement."""

    def place(entry: Entry, name: str) -> tuple[object, str]:
        return entry.file.parent if isinstance(entry.file, Path) else id(entry.file.neighbours), name

    names = [PurePosixPath(entry.name).name for entry in entries]
    named = list(zip(entries, names, strict=True))
    headers = {place(entry, header) for entry, name in named for header in header_names(name)}
    return [entry for entry, name in named if place(entry, name) not in headers]


def entries_of(file: File) -> list[Entry]:
    """The files within a folder or an archive, or else the file itself."""
    if isinstance(file, str | os.PathLike) and str(file) and Path(file).expanduser().is_dir():
        return _in_folder(Path(file).expanduser())
    with opened(file) as source:
        if not is_archive(source):
            member = file if isinstance(file, Member) else Member(source.name, source.handle)
            return [Entry(source.path or member, source.name)]
        unpacked = {_cleaned(name): content for name, content in unpack(source)}
        names = sorted(
            (name for name in unpacked if not any(map(_CLUTTER.fullmatch, name.split("/")))),
            key=natural_order,
        )
        if not names:
            raise Unreadable(Diagnostic("no_spectra_inside", names=[]))
    top = posixpath.commonpath([posixpath.dirname(name) for name in names])
    members = [_member(name.removeprefix(f"{top}/"), unpacked[name]) for name in names]
    _introduce(members)
    return [Entry(member, member.name, source.name) for member in members]


def _cleaned(name: str) -> str:
    return "/".join(part for part in re.split(r"[/\\]", name) if part not in ("", ".", "..")) or "unnamed"


def _member(name: str, content: bytes | str) -> Member:
    return (
        Member(name, io.BytesIO(), content) if isinstance(content, str) else Member(name, io.BytesIO(content))
    )


def _introduce(members: list[Member]) -> None:
    """Let each member find those that lie beside it, as a cube must find its header."""
    folders: dict[PurePosixPath, dict[str, Member]] = defaultdict(dict)
    for member in members:
        path = PurePosixPath(member.name)
        folders[path.parent][path.name] = member
        member.neighbours = folders[path.parent]


def _in_folder(folder: Path) -> list[Entry]:
    title = folder.resolve().name or str(folder)
    names: list[str] = []

    def refuse(error: OSError) -> None:
        raise error

    with naming_failures(title):
        for parent, folders, files in os.walk(folder, onerror=refuse):
            folders[:] = [name for name in folders if not _CLUTTER.fullmatch(name)]
            inside = Path(parent).relative_to(folder)
            names += [(inside / name).as_posix() for name in files if not _CLUTTER.fullmatch(name)]
            check_file_count(len(names))
        if not names:
            raise Unreadable(Diagnostic("no_spectra_inside", names=[]))
    return [Entry(folder / name, name, title) for name in sorted(names, key=natural_order)]
