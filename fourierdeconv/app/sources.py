"""The files that a loader read, and how, so that a reopened analysis can read them otherwise."""

import io
import json
import zipfile
from typing import Any

from ..core.errors import InputError

MOST_BYTES = 20_000_000  # they are stored beside the data, and read again on opening
_INDEX = "index.json"


def packed(loader: Any) -> bytes | None:
    """An uncompressed zip archive; None if the loader read no files, or large ones."""
    files = loader.files(MOST_BYTES)
    if not files:
        return None
    settings = {name: value for name, value in loader.settings.items() if name not in ("path", "example")}
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        index = json.dumps({"names": [name for name, _ in files], "settings": settings})
        for name, data in [(_INDEX, index.encode()), *((str(n), data) for n, (_, data) in enumerate(files))]:
            archive.writestr(zipfile.ZipInfo(name), data)
    return content.getvalue()


def give_back(loader: Any, source: bytes) -> None:
    """The saved spectra stand. Only if the files still read as those do the loader's controls return."""
    saved = loader.spectrum
    try:
        with zipfile.ZipFile(io.BytesIO(source)) as archive:
            members = archive.infolist()
            if any(each.compress_type for each in members) or sum(m.file_size for m in members) > len(source):
                return
            index = json.loads(archive.read(_INDEX))
            files = [(str(name), archive.read(str(number))) for number, name in enumerate(index["names"])]
        settings = {name: v for name, v in index["settings"].items() if name not in ("path", "spectrum")}
        with loader.batch():
            loader.upload(files)
            loader.settings = settings
    except (zipfile.BadZipFile, InputError, LookupError, TypeError, ValueError, AttributeError):
        pass
    if loader.result is None or not loader.result.identical(saved):
        with loader.batch():
            loader.unload()
            loader.spectrum = saved
