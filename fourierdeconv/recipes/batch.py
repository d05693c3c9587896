"""Applying a recipe to many files."""

import inspect
import os
import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from ..core import checks
from ..core.diagnostics import Diagnostic
from ..core.errors import Cancelled, InputError, collect_warnings, warn
from ..core.gate import OK
from ..core.progress import Monitor, Progress
from ..fitting.results.band_values import band_values
from ..io.netcdf.saving import save
from ..io.paths import matching_files
from ..io.reading import read, read_interferogram
from ..io.writers.atomic import atomic_write
from ..io.writers.exporting import export
from ..report.html_report import html_report
from ..report.summary import spectrum_table, statuses, table_csv
from .recipe import Recipe
from .result_names import distinct_names

Location: TypeAlias = str | os.PathLike[str]

FORMATS = ("nc", "csv", "xlsx", "html")
_SUMMARY = "summary"


def run_recipe(
    recipe: Recipe | Location,
    files: Location | Iterable[Location],
    output: Location,
    *,
    formats: Sequence[str] = ("nc",),
    overwrite: bool = False,
    progress: Progress = False,
    cancel: threading.Event | None = None,
    **read_options: Any,
) -> pd.DataFrame:
    """Apply a recipe to each file, and write the results and ``summary.csv`` to a folder.

    A file that fails is noted, and the rest go on. This is what ``fourierdeconv run`` does.

    Parameters
    ----------
    recipe
        A Recipe, or the path of a saved one.
    files
        Paths, or patterns such as ``"run/*.spa"``.
    output
        The folder; it is made if need be.
    formats
        What to write for each file: ``"nc"`` (everything, for ``load``), ``"csv"`` (the main table),
        ``"xlsx"`` (all tables) and ``"html"`` (a report).
    overwrite
        Replace earlier results. Without it, the run does not start if any are in the way. An input is never
        replaced.
    read_options
        Passed to ``read``, such as ``unit="nm"``.

    Returns
    -------
    The summary: a row for each spectrum, or for each file that failed. Its ``status`` is ``"ok"``, says what
    is doubtful, or starts with ``"Failed"``.
    """
    batch = Batch(recipe, files, output, formats, overwrite, read_options)
    outcomes = []
    with Monitor(len(batch.files), progress, cancel) as monitor:
        for file in batch.files:
            outcomes.append(batch.process(file, cancel))
            monitor.advance()
    summary = batch.summarize(outcomes)
    if failed := [each for each in outcomes if each.error]:
        warn(f"{len(failed)} of {len(outcomes)} files failed. The first, {failed[0].file}: {failed[0].error}")
    return summary


@dataclass(frozen=True)
class FileOutcome:
    file: Path
    columns: dict[str, Any]
    warnings: list[Diagnostic | str]
    error: str = ""


class Batch:
    """A run whose recipe, files and output folder are checked before any work is done."""

    def __init__(
        self,
        recipe: Recipe | Location,
        files: Location | Iterable[Location],
        output: Location,
        formats: Sequence[str],
        overwrite: bool,
        read_options: Mapping[str, Any],
    ) -> None:
        self._recipe = recipe if isinstance(recipe, Recipe) else Recipe.load(recipe)
        self.files, self._folder = _listed(files), Path(output).expanduser()
        formats = [formats] if isinstance(formats, str) else formats
        self._formats = list(dict.fromkeys(checks.choice("format", each, FORMATS) for each in formats))
        for name in read_options:
            checks.choice("option", name, list(inspect.signature(read).parameters)[1:])
        self._overwrite, self._read_options = overwrite, read_options
        self._names = dict(zip(self.files, distinct_names(self.files, _SUMMARY), strict=True))
        self.summary_path = self._folder / f"{_SUMMARY}.csv"
        self._clear_the_way()

    def process(self, file: Path, cancel: threading.Event | None = None) -> FileOutcome:
        """Read, analyse and write one file. Whatever goes wrong with it is in the outcome."""
        with collect_warnings() as warnings:
            try:
                is_raw = self._recipe.steps[0][0] == "to_spectrum"
                spectrum = read_interferogram(file) if is_raw else read(file, **self._read_options)
                result = self._recipe.apply(spectrum, cancel=cancel)
                _require_numbers(result)
                columns = spectrum_table(result)
                for path in self._targets(file):
                    with atomic_write(path, overwrite=self._overwrite) as handle:
                        _write(result, None if is_raw else spectrum, path.suffix[1:], handle)
                return FileOutcome(file, columns, [*warnings])
            except Cancelled:
                raise
            except Exception as error:  # one odd file must not end a night's run
                cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return FileOutcome(file, {}, [*warnings], cause)

    def summarize(self, outcomes: Sequence[FileOutcome]) -> pd.DataFrame:
        """Write the summary table, and return it."""
        parts = []
        for each in outcomes:
            own = {"file": str(each.file), "result": "" if each.error else self._names[each.file]}
            own["warnings"] = " ".join(map(str, each.warnings))
            found = {"status": [f"Failed: {each.error}"]} if each.error else each.columns
            columns = {f"{name} (label)" if name in own else name: v for name, v in found.items()}
            parts.append(pd.DataFrame(own | columns))
        table = pd.concat(parts, ignore_index=True)
        labels = [name for part in parts for name in part.columns[: part.columns.get_loc("status")]]
        order = dict.fromkeys([*labels, *table.columns])
        table = table[[*(name for name in order if name != "warnings"), "warnings"]]
        text = table_csv({name: table[name].to_numpy() for name in table.columns})
        with atomic_write(self.summary_path, overwrite=self._overwrite) as handle:
            handle.write(text)
        return table

    def _targets(self, file: Path) -> list[Path]:
        return [self._folder / f"{self._names[file]}.{extension}" for extension in self._formats]

    def _clear_the_way(self) -> None:
        targets = [self.summary_path, *(path for file in self.files for path in self._targets(file))]
        present = [path for path in targets if os.path.lexists(path)]
        inputs = {_identity(file) for file in self.files}
        if clash := next((path for path in present if _identity(path) in inputs), None):
            raise InputError(f"A result would replace the input {clash}. Choose another output folder.")
        if present and not self._overwrite:
            others = f" and {len(present) - 1} more results exist" if len(present) > 1 else " exists"
            raise InputError(
                f"{present[0]}{others} already. Choose another folder, or allow replacing them with "
                "--overwrite (in Python, overwrite=True)."
            )
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            # If this run is stopped, an old summary must not pass for its own.
            self.summary_path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"Cannot use {self._folder} as the output folder: {error.strerror}.") from None
        if not os.access(self._folder, os.W_OK):
            raise InputError(f"Cannot use {self._folder} as the output folder: it is write-protected.")


def _identity(path: Path) -> object:
    """The same for all names of one file."""
    try:
        found = path.stat()
    except OSError:
        return path
    return (found.st_dev, found.st_ino) if found.st_ino else path.resolve()


def _listed(files: Location | Iterable[Location]) -> list[Path]:
    """Each file once. Not every shell expands patterns; one that matches nothing stays, and fails."""
    found: dict[object, Path] = {}
    for item in [files] if isinstance(files, str | os.PathLike) else files:
        if not isinstance(item, str | os.PathLike):
            raise InputError("files must be paths. For a spectrum in memory, use recipe.apply.")
        for path in map(Path, matching_files(item) or [os.path.expanduser(item)]):
            found.setdefault(_identity(path), path)
    if not found:
        raise InputError("The list of files is empty.")
    return list(found.values())


def _require_numbers(result: xr.DataArray | xr.Dataset) -> None:
    """Steps go on past the spectra of a stack that fail. If all did, so has the file."""
    values = [result] if isinstance(result, xr.DataArray) else [v for v, _ in band_values(result).values()]
    if values and np.isnan(values[0].values).all():
        reason = next((status for status in statuses(result) if status != OK), "All values are missing.")
        raise InputError(f"No spectrum gave a result. {reason}")


def _write(result: Any, original: xr.DataArray | None, extension: str, handle: IO[bytes]) -> None:
    if extension == "nc":
        save(result, handle)
    elif extension == "html":
        html_report(result, handle, original=original)
    else:
        export(result, handle, format=extension)
