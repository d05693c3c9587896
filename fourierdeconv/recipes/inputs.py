"""The files of a batch: listing them, and reading them as one series."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr

from ..core.diagnostics import Diagnostic
from ..core.errors import FileFormatError, InputError, collect_warnings, warn
from ..core.spectra import axis_unit, spectral_dim
from ..io.archives import is_archive
from ..io.arguments import checked_options
from ..io.assemble import distinct
from ..io.gathering import NOT_SPECTRA, gather
from ..io.listing import list_files
from ..io.paths import matching_files, stem
from ..io.reading import read
from ..io.shared_axis import CURED_BY_COMMON_AXIS
from ..io.source import Member, opened
from .output_folder import identity

Location: TypeAlias = str | os.PathLike[str]
Input: TypeAlias = Path | Member


def listed_files(
    files: Location | Iterable[Location], output: Path, options: Mapping[str, Any]
) -> dict[Path, Input]:
    """Each file once. Not every shell expands patterns; one that matches nothing stays, and fails.

    A member of an archive is in memory, and has the path that it would have if the archive were a folder.
    """
    found: dict[object, tuple[Path, Input]] = {}
    for item in [files] if isinstance(files, str | os.PathLike) else files:
        if not isinstance(item, str | os.PathLike):
            raise InputError("files must be paths. For a spectrum in memory, use recipe.apply.")
        for path in map(Path, matching_files(item) or [os.path.expanduser(item)]):
            inside = _inside(path, output, options) if item and _holds_files(path) else {path: path}
            for place, file in inside.items():
                found.setdefault(identity(place), (place, file))
    if not found:
        raise InputError("The list of files is empty.")
    return dict(found.values())


def _holds_files(path: Path) -> bool:
    with suppress(FileFormatError), opened(path) as source:
        return is_archive(source)
    return path.is_dir()


def _inside(folder: Path, output: Path, options: Mapping[str, Any]) -> dict[Path, Input]:
    """Those that ``read`` takes for spectra, damaged ones too, but not the results of an earlier run."""
    results = output.resolve()
    if results == folder.resolve():
        raise InputError(f"The results would lie among the inputs in {folder}. Choose another output folder.")
    paths = {entry: folder / entry.name for entry in list_files(folder)}
    if folder.resolve() in results.parents:
        paths = {entry: path for entry, path in paths.items() if results not in path.resolve().parents}
    if not paths:
        return {}
    reading = checked_options(**{name: value for name, value in options.items() if name != "common_axis"})
    left_out = gather(list(paths), reading).left_out
    if others := [entry for entry, why in left_out.items() if why.code in NOT_SPECTRA]:
        warn(Diagnostic("not_spectra", names=[entry.name for entry in others]))
    return {path: entry.file for entry, path in paths.items() if entry not in others}


def read_series(files: Sequence[Input], options: Mapping[str, Any]) -> xr.DataArray:
    """The files stacked as in the dashboard, which interpolates spectra whose axes differ."""
    with collect_warnings() as said:  # each file's own doubts are noted already
        try:
            stack = read(files, **options)
        except FileFormatError as error:
            if error.code not in CURED_BY_COMMON_AXIS:
                return _saved_spectra(files, options, error)
            said.append(error.diagnostic)
            if "common_axis" in options:
                raise
        if "common_axis" not in options and any(each.code in CURED_BY_COMMON_AXIS for each in said):
            stack = read(files, **options, common_axis=True)
    if stack.attrs.get("interpolated"):
        ends, unit = stack[spectral_dim(stack)].values[[0, -1]], axis_unit(stack)
        warn(Diagnostic("series_interpolated", span=ends, unit=unit))
    for doubt in said:
        if doubt.code == "stacked_quantities_differ":
            warn(doubt)
    return stack


def _saved_spectra(files: Sequence[Input], options: Mapping[str, Any], refusal: InputError) -> xr.DataArray:
    """``read`` does not stack what ``save`` wrote, such as the results of an earlier run."""
    spectra = [read(file, **options).reset_coords(drop=True) for file in files]
    if not all(each.ndim == 1 and each.coords.equals(spectra[0].coords) for each in spectra):
        raise refusal
    stack = xr.concat(spectra, "spectrum", combine_attrs="drop_conflicts")
    return stack.assign_coords(spectrum=distinct([stem(Path(file.name).name) for file in files]))
