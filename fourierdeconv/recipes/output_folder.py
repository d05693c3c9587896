"""The folder that a batch writes to, in which nothing is replaced unasked."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import xarray as xr

from ..core import checks
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..io.netcdf.saving import save
from ..io.writers.atomic import atomic_write
from ..io.writers.exporting import export
from ..report.html_report import html_report
from .result_names import distinct_names

FORMATS = ("nc", "csv", "xlsx", "html")
WHOLE_SERIES = "all_spectra"
_SUMMARY, _OUTDATED = "summary", ".old"


class OutputFolder:
    """``names`` are the stems of each file's results. The way is cleared before any work is done."""

    def __init__(
        self, path: Path, files: Sequence[Path], formats: Sequence[str], overwrite: bool, has_series: bool
    ) -> None:
        formats = [formats] if isinstance(formats, str) else formats
        self._formats = list(dict.fromkeys(checks.choice("format", each, FORMATS) for each in formats))
        self._path, self._overwrite = path, overwrite
        whole = [WHOLE_SERIES] * has_series
        self.names = dict(zip(files, distinct_names(files, [_SUMMARY, *whole]), strict=True))
        self.summary_path = path / f"{_SUMMARY}.csv"
        self._clear_the_way([*self.names.values(), *whole])

    def write(self, name: str, result: Any, original: xr.DataArray | None) -> None:
        for path in self._targets(name):
            with atomic_write(path, overwrite=self._overwrite) as handle:
                _write(result, original, path.suffix[1:], handle)

    def write_summary(self, content: bytes) -> None:
        with atomic_write(self.summary_path, overwrite=self._overwrite) as handle:
            handle.write(content)

    def set_aside(self, name: str) -> None:
        """Rename the earlier results that this run has not replaced, or they would pass for its own."""
        moved = []
        for path in self._targets(name):
            if path.is_file() and self._earlier.get(path) == _version(path):
                moved.append(path.replace(path.with_name(path.name + _OUTDATED)).name)
        if moved:
            warn(Diagnostic("earlier_results_set_aside", names=moved))

    def _targets(self, name: str) -> list[Path]:
        return [self._path / f"{name}.{extension}" for extension in self._formats]

    def _clear_the_way(self, names: Sequence[str]) -> None:
        targets = [self.summary_path, *(path for name in names for path in self._targets(name))]
        present = [path for path in targets if os.path.lexists(path)]
        inputs = {identity(file) for file in self.names}
        if clash := next((path for path in present if identity(path) in inputs), None):
            raise InputError(f"A result would replace the input {clash}. Choose another output folder.")
        if present and not self._overwrite:
            others = f" and {len(present) - 1} more results exist" if len(present) > 1 else " exists"
            raise InputError(
                f"{present[0]}{others} already. Choose another folder, or allow replacing them with "
                "--overwrite (in Python, overwrite=True)."
            )
        self._earlier = {path: _version(path) for path in present}
        try:
            self._path.mkdir(parents=True, exist_ok=True)
            # If this run is stopped, an old summary must not pass for its own.
            self.summary_path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"Cannot use {self._path} as the output folder: {error.strerror}.") from None
        if not os.access(self._path, os.W_OK):
            raise InputError(f"Cannot use {self._path} as the output folder: it is write-protected.")


def identity(path: Path) -> object:
    """The same for all names of one file."""
    try:
        found = path.stat()
    except OSError:
        return path
    return (found.st_dev, found.st_ino) if found.st_ino else path.resolve()


def _version(path: Path) -> object:
    """It changes when the file is replaced."""
    return identity(path), path.lstat().st_mtime_ns


def _write(result: Any, original: xr.DataArray | None, extension: str, handle: IO[bytes]) -> None:
    if extension == "nc":
        save(result, handle)
    elif extension == "html":
        html_report(result, handle, original=original)
    else:
        export(result, handle, format=extension)
