"""Applying a recipe to many files."""

import inspect
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core import checks
from ..core.answers import is_answer
from ..core.diagnostics import Diagnostic
from ..core.errors import Cancelled, InputError, collect_warnings, warn
from ..core.gate import OK
from ..core.progress import Monitor, Progress
from ..fitting.results.band_values import band_values, stack_dims
from ..io.reading import read, read_interferogram
from ..report.answers.tables import summary_columns
from ..report.summary import spectrum_table, statuses, table_csv
from .inputs import Location, listed_files, read_series
from .output_folder import WHOLE_SERIES, OutputFolder
from .recipe import Recipe, check_unit


def run_recipe(
    recipe: Recipe | Location,
    files: Location | Iterable[Location],
    output: Location,
    *,
    formats: Sequence[str] = ("nc",),
    overwrite: bool = False,
    series: bool | None = None,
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
        Paths, folders, zip or tar archives, or patterns such as ``"run/*.spa"``.
    output
        The folder; it is made if need be.
    formats
        What to write for each file: ``"nc"`` (everything, for ``load``), ``"csv"`` (the main table),
        ``"xlsx"`` (all tables) and ``"html"`` (a report).
    overwrite
        Replace earlier results. Without it, the run does not start if any are in the way. An input is never
        replaced. The earlier results of a file that now fails get the ending ``.old``.
    series
        True analyses all the files together as one series, in the order given, and False each alone. By
        default a recipe that was made on a series joins the files that hold one spectrum each. The whole
        result of a series is written too, under the name ``all_spectra``.
    read_options
        Passed to ``read``, such as ``unit="nm"``.

    Returns
    -------
    The summary: a row for each spectrum, or for each file that failed. Its ``status`` is ``"ok"``, says what
    is doubtful, or starts with ``"Failed"``.
    """
    batch = Batch(recipe, files, output, formats, overwrite, series, read_options)
    with Monitor(len(batch.files), progress, cancel) as monitor:
        for _ in batch.run(cancel):
            monitor.advance()
    summary = batch.summarize()
    if failed := [each for each in batch.outcomes if each.error]:
        first, total = failed[0], len(batch.files)
        warn(Diagnostic("files_failed", count=len(failed), total=total, file=first.file, cause=first.error))
    return summary


@dataclass
class FileOutcome:
    """``count`` is the number of spectra in the file, and ``columns`` has a row for each."""

    file: Path
    count: int = 0
    columns: dict[str, Any] = field(default_factory=dict)
    warnings: list[Diagnostic | str] = field(default_factory=list)
    error: str = ""
    result_name: str = ""  # where that is not the file's own


class Batch:
    """A run whose recipe, files and output folder are checked before any work is done.

    ``joined`` are the files that were analysed together, as one series.
    """

    def __init__(
        self,
        recipe: Recipe | Location,
        files: Location | Iterable[Location],
        output: Location,
        formats: Sequence[str],
        overwrite: bool,
        series: bool | None,
        read_options: Mapping[str, Any],
    ) -> None:
        self._recipe = recipe if isinstance(recipe, Recipe) else Recipe.load(recipe)
        for name in read_options:
            checks.choice("option", name, list(inspect.signature(read).parameters)[1:])
        folder, self._read_options = Path(output).expanduser(), read_options
        self._inputs = listed_files(files, folder, read_options)
        self.files = list(self._inputs)
        if series not in (None, True, False):
            raise InputError(f"series must be True, False or None, not {checks.brief(series)}.")
        self._is_raw = self._recipe.steps[0][0] == "to_spectrum"
        if series and self._is_raw:
            raise InputError("Interferograms cannot be joined into a series. Transform them in a run first.")
        is_wanted = self._recipe.series and not self._is_raw if series is None else series
        self._may_join, self._joins_stacks = is_wanted and len(self.files) > 1, bool(series)
        self.folder = OutputFolder(folder, self.files, formats, overwrite, self._may_join)
        self.outcomes = [FileOutcome(file) for file in self.files]
        self.joined: list[FileOutcome] = []

    def run(self, cancel: threading.Event | None = None) -> Iterator[FileOutcome]:
        """Read, analyse and write the files, and yield each when it is done, or has failed."""
        for outcome in self.outcomes:
            Monitor(0, cancel=cancel).check()
            with self._noting(outcome):
                file = self._inputs[outcome.file]
                spectrum = read_interferogram(file) if self._is_raw else read(file, **self._read_options)
                check_unit(self._recipe, spectrum)
                outcome.count = int(np.prod([spectrum.sizes[dim] for dim in stack_dims(spectrum)]))
                if self._may_join and (outcome.count == 1 or self._joins_stacks):
                    self.joined.append(outcome)
                    continue
                self._deliver(outcome, self._recipe.apply(spectrum, cancel=cancel), spectrum)
            yield outcome
        if self.joined:
            yield from self._run_series(cancel)
        if self._may_join:
            with collect_warnings(), suppress(OSError):
                self.folder.set_aside(WHOLE_SERIES)

    def _run_series(self, cancel: threading.Event | None) -> Iterator[FileOutcome]:
        whole = FileOutcome(Path(WHOLE_SERIES))
        with _noting(whole):
            stack = read_series([self._inputs[each.file] for each in self.joined], self._read_options)
            result = self._recipe.apply(stack, cancel=cancel)
            self.folder.write(WHOLE_SERIES, result, stack)
        ends = np.cumsum([each.count for each in self.joined]).tolist()
        for outcome, end in zip(self.joined, ends, strict=True):
            with self._noting(outcome):
                if whole.error:
                    raise InputError(Diagnostic("series_failed", cause=whole.error))
                outcome.warnings += whole.warnings
                own = slice(end - outcome.count, end) if outcome.count > 1 else end - 1
                if is_answer(result) or "replicates" in result.coords:  # no part of it is one file's
                    outcome.result_name, outcome.columns = (
                        WHOLE_SERIES,
                        _own_rows(result, end, outcome.count, ends[-1]),
                    )
                else:
                    part = dict.fromkeys(stack_dims(stack), own)  # a search that finds no band has one result
                    parts = (each.isel(part, missing_dims="ignore") for each in (result, stack))
                    self._deliver(outcome, *parts)
            yield outcome

    def _deliver(self, outcome: FileOutcome, result: Any, spectrum: xr.DataArray) -> None:
        _require_numbers(result)
        outcome.columns = _summary_of(result)
        self.folder.write(self.folder.names[outcome.file], result, None if self._is_raw else spectrum)

    @contextmanager
    def _noting(self, outcome: FileOutcome) -> Iterator[None]:
        with _noting(outcome):
            yield
        if outcome.error:
            with collect_warnings() as warnings, suppress(OSError):
                self.folder.set_aside(self.folder.names[outcome.file])
            outcome.warnings += warnings

    def summarize(self) -> pd.DataFrame:
        """Write the summary table, and return it."""
        parts = []
        for each in self.outcomes:
            own = {
                "file": str(each.file),
                "result": "" if each.error else each.result_name or self.folder.names[each.file],
            }
            own["warnings"] = " ".join(map(str, each.warnings))
            found = {"status": [f"Failed: {each.error}"]} if each.error else each.columns
            columns = {f"{name} (label)" if name in own else name: v for name, v in found.items()}
            parts.append(pd.DataFrame(own | columns))
        table = pd.concat(parts, ignore_index=True)
        labels = [name for part in parts for name in part.columns[: part.columns.get_loc("status")]]
        order = dict.fromkeys([*labels, *table.columns])
        table = table[[*(name for name in order if name != "warnings"), "warnings"]]
        self.folder.write_summary(table_csv({name: table[name].to_numpy() for name in table.columns}))
        return table


@contextmanager
def _noting(outcome: FileOutcome) -> Iterator[None]:
    """Whatever goes wrong is kept in the outcome: one odd file must not end a night's run."""
    with collect_warnings() as warnings:
        try:
            yield
        except Cancelled:
            raise
        except Exception as error:
            outcome.error = (
                str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            )
    outcome.warnings += warnings


def _summary_of(result: Any) -> dict[str, Any]:
    return summary_columns(result) if is_answer(result) else spectrum_table(result)


def _own_rows(result: Any, end: int, count: int, total: int) -> dict[str, Any]:
    """A file's part of the summary of a series; all files have the same if it has one row."""
    columns = _summary_of(result)
    if len(columns["status"]) == total:
        return {name: cells[end - count : end] for name, cells in columns.items()}
    return columns if len(columns["status"]) == 1 else {"status": [OK]}


def _require_numbers(result: xr.DataArray | xr.Dataset) -> None:
    """Steps go on past the spectra of a stack that fail. If all did, so has the file.

    That a spectrum has no bands is a result.
    """
    values = result if isinstance(result, xr.DataArray) else band_values(result).get("area", [None])[0]
    if values is not None and values.size and np.isnan(values.values).all():
        status = next((status for status in statuses(result) if status != OK), "All values are missing.")
        raise InputError(Diagnostic("no_spectrum_gave_a_result", status=status))
