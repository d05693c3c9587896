"""A saved analysis: a zip archive of ``analysis.json`` and the data, each spectrum as ``save`` writes it."""

import io
import json
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import IO, Any

import xarray as xr

from .. import __version__
from ..io.limits import Unreadable
from ..io.netcdf.saving import load_uncompressed, save
from ..io.source import File, opened

EXTENSION, SOURCE = ".fdz", ".source"
_FORMAT, _VERSION, _MANIFEST = "fourierdeconv analysis", 1, "analysis.json"
_MOST_DATA = 20  # far more than any dashboard has pages to load into


@dataclass(frozen=True)
class Analysis:
    """``data`` and ``pages`` go by the names of the dashboard's pages; ``page`` is the one in view.

    ``exported`` is the title of the result that is chosen for export. ``sources`` has the files that the
    data were read from, packed, where they were kept.
    """

    dashboard: str
    page: str
    exported: str
    data: Mapping[str, xr.DataArray]
    pages: Mapping[str, Mapping[str, Any]]
    sources: Mapping[str, bytes] = field(default_factory=dict)


def is_analysis(name: str, head: bytes = b"") -> bool:
    """By its name, or by the first member's name in a zip header."""
    return name.lower().endswith(EXTENSION) or head[30:].startswith(_MANIFEST.encode())


def manifest_text(analysis: Analysis) -> str:
    """All of an analysis but its data, which are only named."""
    head = {"format": _FORMAT, "version": _VERSION, "made_with": __version__}
    named = {"data": list(analysis.data), "sources": list(analysis.sources)}
    return json.dumps({**head, **vars(analysis), **named}, indent=1)


def write_analysis(analysis: Analysis, handle: IO[bytes]) -> None:
    with zipfile.ZipFile(handle, "w") as archive:
        archive.writestr(_MANIFEST, manifest_text(analysis))
        for name, spectra in analysis.data.items():
            archive.writestr(f"{name}.nc", save(spectra))
        for name, files in analysis.sources.items():
            archive.writestr(name + SOURCE, files)


def read_analysis(file: File) -> Analysis:
    with opened(file) as source:
        if not source.head.startswith(b"PK"):
            raise Unreadable(
                f"it is not a saved analysis ({EXTENSION}). Spectra are opened on the first page"
            )
        try:
            with zipfile.ZipFile(source.handle) as archive:
                return _unpack(archive, source.size)
        except (zipfile.BadZipFile, KeyError, json.JSONDecodeError):
            raise Unreadable("it is damaged or cut short. Use another copy of it") from None


def _unpack(archive: zipfile.ZipFile, size: int) -> Analysis:
    if _MANIFEST not in archive.namelist():
        raise Unreadable(f"it is not a saved analysis ({EXTENSION})")
    # Nothing is compressed, so a small upload cannot swell to fill the memory.
    members = archive.infolist()
    if any(each.compress_type for each in members) or sum(each.file_size for each in members) > size:
        raise Unreadable("another program has repacked it. Use the file as it was saved")
    return from_parts(archive.read(_MANIFEST), lambda n: archive.read(n if n.endswith(SOURCE) else f"{n}.nc"))


def from_parts(manifest: str | bytes, saved: Callable[[str], bytes]) -> Analysis:
    """The analysis of a manifest. ``saved`` gives a page's netCDF file, or with ``SOURCE`` its files."""
    match content := json.loads(manifest):
        case {"version": int(number)} if number > _VERSION:
            raise Unreadable(
                f"it is an analysis of version {number}, and this fourierdeconv reads up to {_VERSION}. "
                "Upgrade fourierdeconv"
            )
        case {
            "version": 1,
            "dashboard": str(kind),
            "page": str(page),
            "exported": str(exported),
            "pages": dict(pages),
            "data": list(names),
        } if len(names) <= _MOST_DATA:
            data = {name: _spectra(saved(name), name) for name in dict.fromkeys(map(str, names))}
            kept = content.get("sources") if isinstance(content.get("sources"), list) else []
            sources = {name: saved(name + SOURCE) for name in data if name in kept}
            return Analysis(kind, page, exported, data, pages, sources)
    raise Unreadable("it is damaged: its list of contents is incomplete")


def _spectra(content: bytes, name: str) -> xr.DataArray:
    member = io.BytesIO(content)
    member.name = f"the {name} in this analysis"
    if not isinstance(spectra := load_uncompressed(member), xr.DataArray):
        raise Unreadable(f"it is damaged: its {name} is no spectrum")
    return spectra
