"""Reading many files: each doubt is said once, and what a folder holds besides spectra is listed."""

from dataclasses import dataclass, field, replace
from statistics import median

import xarray as xr

from ..core.diagnostics import Diagnostic
from ..core.errors import FileFormatError, Tally, collect_warnings, warn
from .archives import is_archive
from .assemble import Spectra, distinct, settle
from .findings import Findings, collect_findings, findings
from .formats import read_spectra
from .limits import NoTable, Unreadable, check_values
from .listing import Entry
from .source import ReadOptions, naming_failures, opened
from .technique import mentions_raman

NOT_SPECTRA = (
    "not_a_spectrum",
    "other_kind_of_file",
    "no_table",
    "no_axis",
    "sample_sheet",
    "no_axis_among_variables",
)
# Beside spectra, a table that names no unit and has so few rows is a list of something else.
_SHORT_TABLE, _SHARE_OF_POINTS = 100, 0.25


@dataclass
class FileRead:
    """``content`` is a finished array where the file holds an interferogram or was saved here."""

    entry: Entry
    content: list[Spectra] | xr.DataArray
    doubts: list[Diagnostic]
    found: Findings


@dataclass
class Gathered:
    """``left_out`` has the reason for each file of a folder or an archive that gave no spectra."""

    files: list[FileRead] = field(default_factory=list)
    left_out: dict[Entry, Diagnostic] = field(default_factory=dict)

    def warn(self) -> None:
        tally = Tally(len(self.files), "files")
        names = distinct([file.entry.name for file in self.files])
        for name, file in zip(names, self.files, strict=True):
            for doubt in file.doubts:
                tally.add(name, doubt)
        tally.warn()
        if others := [entry.name for entry, why in self.left_out.items() if why.code in NOT_SPECTRA]:
            warn(Diagnostic("not_spectra", names=others))
        if failed := self._failed():
            warn(Diagnostic("unreadable_files", names=[name for name, _ in failed], first=failed[0][1]))

    def _failed(self) -> list[tuple[str, Diagnostic]]:
        return [(entry.name, why) for entry, why in self.left_out.items() if why.code not in NOT_SPECTRA]

    def require_spectra(self) -> None:
        """Where no file gave any, the likeliest cause is that of the first which might have."""
        if self.files:
            return
        if failed := self._failed():
            raise FileFormatError(failed[0][1])
        if len(self.left_out) == 1:
            raise FileFormatError(*self.left_out.values())
        with naming_failures(next(iter(self.left_out)).within):
            raise Unreadable(Diagnostic("no_spectra_inside", names=[entry.name for entry in self.left_out]))

    def leave_out(self, files: list[FileRead], why: Unreadable) -> None:
        self.left_out |= {file.entry: why.naming(file.entry.name) for file in files}
        self.files = [file for file in self.files if file.entry not in self.left_out]


def gather(entries: list[Entry], options: ReadOptions) -> Gathered:
    """A file that was named must be readable. One that was found in a folder or an archive need not be."""
    gathered, values, panel = Gathered(), 0, findings()
    for entry in entries:
        with collect_warnings() as doubts, collect_findings() as found:
            try:
                content = _content(entry, options)
            except FileFormatError as error:
                if not (panel.table or panel.sheets or panel.datasets) or not entry.within:
                    panel.take(found)
                if not entry.within:
                    raise
                gathered.left_out[entry] = error.diagnostic
                continue
        gathered.files.append(FileRead(entry, content, doubts, found))
        values += content.size if isinstance(content, xr.DataArray) else sum(part.y.size for part in content)
        with naming_failures(entry.within or entry.name):
            check_values(values)
    gathered.leave_out(_other_tables(gathered.files), NoTable("it is a short table among longer spectra"))
    gathered.require_spectra()
    panel.take(gathered.files[0].found)
    return gathered


def _content(entry: Entry, options: ReadOptions) -> list[Spectra] | xr.DataArray:
    with opened(entry.file) as source:
        if entry.within and is_archive(source):
            raise Unreadable("it is an archive within a folder or an archive. Read it by itself")
        content = read_spectra(source, options)
        if isinstance(content, xr.DataArray):
            return content
        is_mentioned = mentions_raman(source)
        return [
            settle(replace(part, mentions_raman=part.mentions_raman or is_mentioned), options)
            for part in content
        ]


def _other_tables(files: list[FileRead]) -> list[FileRead]:
    """Lists of temperatures or concentrations, which can pass for spectra when they are read alone."""
    firsts = [(file, file.content[0]) for file in files if isinstance(file.content, list)]
    lengths = [len(part.x) for _, part in firsts]
    fewest = min(_SHORT_TABLE, _SHARE_OF_POINTS * median(lengths)) if lengths else 0
    return [
        file for file, part in firsts if file.entry.within and len(part.x) < fewest and not part.states_unit
    ]
