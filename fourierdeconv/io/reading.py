"""``read``: one way in for every format."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath
from typing import Any

import xarray as xr

from ..core.errors import FileFormatError, InputError, collect_warnings, warn
from ..core.spectra import UNIT_OF_DIM
from ..core.technique import with_axis_named
from .arguments import checked_options
from .assemble import Spectra, assemble
from .formats import read_scans
from .gathering import FileRead, Gathered, gather
from .limits import Unreadable
from .listing import Entry, list_files
from .paths import stem
from .source import UNNAMED, File, ReadOptions, naming_failures, opened
from .technique import looks_like_raman


def read(
    path: File | Iterable[File],
    *,
    unit: str | None = None,
    quantity: str | None = None,
    layout: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    x_column: int | None = None,
    skip_rows: int = 0,
    sheet: str | int | None = None,
    block: str | None = None,
    columns: str | int | Iterable[str | int] | None = None,
    roles: Mapping[str | int, str] | None = None,
    dataset: str | int | None = None,
    technique: str | None = None,
    common_axis: bool = False,
) -> xr.DataArray:
    """Read spectra from a file of any supported format, which is told from its content.

    One spectrum comes back with one dimension, ``wavenumber`` or ``wavelength``, ascending. Several add
    ``spectrum``, or ``time`` for a series, or ``y`` and ``x`` for a map.

    Parameters
    ----------
    path
        A path, an open file, a pattern such as ``"run/*.spa"``, a folder, a zip or tar archive, or a list
        of these. What a folder or an archive holds besides spectra is left out, and listed in a warning
        and in ``attrs["left_out"]``.
    unit
        The unit of the numbers on the file's axis: ``"cm-1"`` or ``"nm"``, or ``"um"``, ``"angstrom"``,
        ``"eV"`` or ``"THz"``, which are converted, as is a scale such as ``"1000 cm-1"``. Where neither this
        nor the file gives it, it is guessed and ``attrs["unit_guessed"]`` is set; a guess that could well be
        wrong also warns. With a unit, a file that has only the numbers of its pixels is read too.
    quantity
        What the values are, such as ``"absorbance"`` or ``"transmittance"``. It converts nothing.
    layout
        For tables: ``"columns"`` (an axis, then a column for each spectrum), ``"rows"`` (the axis is the
        first row), ``"pairs"`` (x, y, x, y) or ``"long"`` (one spectrum below another).
    delimiter, decimal, encoding
        For text: the character between cells, the decimal mark, and a name such as ``"cp1250"``.
    x_column, skip_rows
        For tables: the column of the axis, counted from 0, and how many lines to pass over first.
    sheet
        For workbooks: the name or index of the one sheet to read.
    block
        For OPUS files: which spectrum to read instead of the result, such as ``"sample"`` or
        ``"background"`` for a single beam.
    columns
        For tables: the columns to return, by heading or by number, or ``"all"`` for all but the axes. By
        default dark, reference and error columns are set aside, and named in ``attrs["set_aside"]``.
    roles
        For tables: what columns hold where that was misjudged, as in ``{"T": "condition", 2: "axis"}``.
        The roles are ``"axis"``, ``"other axis"``, ``"pixel"``, ``"measurement"``, ``"raw"``, ``"dark"``,
        ``"reference"``, ``"error"``, ``"label"``, ``"position"``, ``"condition"`` and ``"unused"``.
    dataset
        For files with several data sets, such as WITec projects and MATLAB files: the name or index of the
        one to read. By default it is the first, and a warning lists them.
    technique
        ``"infrared"``, ``"raman"`` or ``"uv-vis"``, where the file does not tell. It settles a unit that
        would be guessed. A Raman spectrum's axis has the ``long_name`` "Raman shift", and is drawn ascending.
    common_axis
        Interpolate spectra with different axes onto the finest of them, within the range that all cover.
        By default each keeps its own points, on the union of the axes with NaN between, and a warning
        says so.

    Examples
    --------
    >>> import io
    >>> s = fd.read(io.StringIO("Wellenzahl;A1;A2\\n1601;0,2;0,4\\n1600;0,1;0,3"))
    >>> s.sel(spectrum="A2").values
    array([0.3, 0.4])
    """
    options = checked_options(
        unit=unit,
        quantity=quantity,
        technique=technique,
        layout=layout,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        x_column=x_column,
        skip_rows=skip_rows,
        sheet=sheet,
        block=block,
        columns=columns,
        roles=roles,
        dataset=dataset,
    )
    if common_axis not in (True, False):
        raise InputError(f"common_axis must be True or False, not {common_axis!r}.")
    gathered = gather(list_files(path), options)
    _leave_out_finished_arrays(gathered)
    first, *others = gathered.files
    with collect_warnings() as doubts:  # a read that fails warns of nothing
        spectra = (
            _stacked(gathered.files, options, common_axis) if others else _alone(first, options, common_axis)
        )
    gathered.warn()
    for doubt in doubts:
        warn(doubt)
    if gathered.left_out:
        spectra.attrs["left_out"] = ", ".join(entry.name for entry in gathered.left_out)
    return spectra


def read_each(path: File | Iterable[File], **options: Any) -> list[tuple[Entry, xr.DataArray]]:
    """As ``read``, but each file by itself, on its own axis and under its own title."""
    checked = checked_options(**options)
    gathered = gather(list_files(path), checked)
    found = []
    for file in gathered.files:
        with collect_warnings() as doubts:
            found.append((file.entry, _alone(file, checked, common_axis=False)))
        file.doubts += doubts
    gathered.warn()
    return found


def _leave_out_finished_arrays(gathered: Gathered) -> None:
    """Interferograms and saved arrays have dimensions of their own, and join no stack."""
    finished = [file for file in gathered.files if isinstance(file.content, xr.DataArray)]
    if not finished or len(gathered.files) == 1:
        return
    why = Unreadable("it cannot be stacked with other files. Read it by itself")
    for file in finished:
        if not file.entry.within:
            raise FileFormatError(why.naming(file.entry.name))
    gathered.leave_out(finished, why)
    gathered.require_spectra()


def _alone(file: FileRead, options: ReadOptions, common_axis: bool) -> xr.DataArray:
    name = PurePosixPath(file.entry.name).name
    with naming_failures(name):
        if isinstance(file.content, list):
            return _of_technique(_named(assemble(file.content, common_axis), name), file.content, options)
        data = _as_it_is(file.content, options.unit, options.quantity)
    return with_axis_named(data, raman=options.technique == "raman") if options.technique else data


def _stacked(files: list[FileRead], options: ReadOptions, common_axis: bool) -> xr.DataArray:
    parts = _labelled_by_file([(f.entry.name, f.content) for f in files if isinstance(f.content, list)])
    try:
        return _of_technique(assemble(parts, common_axis), parts, options)
    except Unreadable as error:
        first = files[0].entry
        what = f"the files of {first.within}" if first.within else f"{first.name} and the other files"
        raise FileFormatError(error.adding(file=what, is_stacking=True)) from None


def _of_technique(spectra: xr.DataArray, parts: list[Spectra], options: ReadOptions) -> xr.DataArray:
    is_mentioned = any(part.mentions_raman for part in parts)
    raman = options.technique == "raman" if options.technique else looks_like_raman(spectra, is_mentioned)
    return with_axis_named(spectra, raman=raman)


def read_interferogram(path: File, *, background: bool = False) -> xr.DataArray:
    """Read the sample's interferogram, or the background's, from an OPUS, OMNIC or SPC file.

    The result runs over ``opd``, the optical path difference in cm: ascending, in steps of
    1 / (2 ``folding_limit``), with zero at the largest point of the centre burst. Values are as stored,
    with the file's scale factor, and are not apodized. A forward and a backward scan become a ``scan``
    dimension; the backward one is turned round, and both are cut to the range that they share. A group or
    a series adds ``spectrum``.

    ``attrs`` hold the vendor's settings for ``to_spectrum``, as far as the file has them:

    - ``folding_limit``, ``resolution`` and ``phase_resolution``, in cm-1;
    - ``max_opd``, in cm: where the apodization function ends. The stored scan may run further;
    - ``apodization``, one of ``FILTERS``. For OMNIC it is that program's default, Happ-Genzel;
    - ``zero_filling``: the length of the transform over that of the long side, rounded up to a power of two;
    - ``spectral_step`` and ``spectral_range`` (low, high): the vendor's spacing and the part kept, in cm-1.

    Parameters
    ----------
    path
        A path or an open file.
    background
        Read the background (reference) measurement instead of the sample's.
    """
    with opened(path) as source:
        return _named(read_scans(source, background), source.name)


def _as_it_is(data: xr.DataArray, unit: str | None, quantity: str | None) -> xr.DataArray:
    """An interferogram, or a spectrum that ``save`` wrote."""
    if unit is not None and unit not in [UNIT_OF_DIM.get(str(dim)) for dim in data.dims]:
        raise Unreadable("the unit of its axis is certain and cannot be overridden")
    return data if quantity is None else data.assign_attrs(long_name=quantity)


def _named(spectra: xr.DataArray, file_name: str) -> xr.DataArray:
    if file_name == UNNAMED:
        return spectra
    return spectra.rename(spectra.name or stem(file_name)).assign_attrs(source=file_name)


def _labelled_by_file(found: list[tuple[str, list[Spectra]]]) -> list[Spectra]:
    """Spectra are called after their files, with the folder or the extension where the stems are alike."""
    paths = [PurePosixPath(name) for name, _ in found]
    spellings = [(stem(path.name), (path.parent / stem(path.name)).as_posix()) for path in paths]
    uses = Counter(spelling for both in spellings for spelling in enumerate(both))
    for (name, parts), both in zip(found, spellings, strict=True):
        prefix = next((spelling for kind, spelling in enumerate(both) if uses[kind, spelling] == 1), name)
        count, index = sum(len(part.y) for part in parts), 0
        for part in parts:
            own = enumerate(part.labels or [""] * len(part.y), index)
            if name != UNNAMED:
                part.labels = [prefix if count == 1 else f"{prefix}: {label or i}" for i, label in own]
            index += len(part.y)
    return [part for _, parts in found for part in parts]
