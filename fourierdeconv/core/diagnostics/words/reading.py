"""Words for reading files.

A diagnostic whose file can be read in more than one way lists those ways as ``readings``: pairs of an
argument of ``read`` and its value.
"""

from collections.abc import Sequence
from itertools import groupby

from ...wording import listed
from ..record import Diagnostic, Voice, Wording, advised

_MOST_NAMES, _MOST_RUNS = 12, 4
_UNITS = {"cm-1": "cm⁻¹", "um": "µm", "angstrom": "Å"}
_SET_UNIT = "“Unit of the file's axis”"
_SET_AXIS = "a column to “Axis” under “Table”"
_EXPORT = "Export it from the instrument's program as text or JCAMP-DX"
_CHOOSE = "Choose the right reading below."


def _some(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    rest = len(names) - most
    return listed([*names[:most], *[f"{rest:,} more"] * (rest > 0)])


def _refusal(cause: Wording, python: Wording = "", mouse: Wording = "") -> Wording:
    """Why a file cannot be read. Whoever opened it adds the detail ``file``, and perhaps ``sheet``."""

    def fact(d: Diagnostic, voice: Voice) -> str:
        verb = "stack" if d.details.get("is_stacking") else "read"
        sheet = f"in the sheet {d['sheet']!r}, " if "sheet" in d.details else ""
        words = voice.fill(cause, d)[:900].rstrip(".")
        return " ".join(f"Cannot {verb} {d.details.get('file', 'the file')}: {sheet}{words}.".split())

    return advised(fact, python=python, mouse=mouse)


def _left_out(description: str) -> Wording:
    """Counts the ``lines``, and says where they are."""

    def words(d: Diagnostic, voice: Voice) -> str:
        lines, what = d["lines"], voice.fill(description, d)
        if len(lines) == 1:
            return f"Line {lines[0]} was left out: 1 line {what}."
        runs = [[line for _, line in run] for _, run in groupby(enumerate(lines), lambda at: at[1] - at[0])]
        places = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_MOST_RUNS]]
        more = " and more" * (len(runs) > _MOST_RUNS)
        return f"{len(lines):,} lines {what} were left out: lines {', '.join(places)}{more}."

    return words


def _doubtful_unit(d: Diagnostic, voice: Voice) -> str:
    taken, *others = (_UNITS.get(unit, unit) for _, unit in d["readings"])
    other = "a Raman shift in cm⁻¹" if (taken, others) == ("nm", ["cm⁻¹"]) else " or ".join(others)
    fact = "The file's {text!r} was not understood." if d["text"] else "The file names no unit."
    fact += " Its axis, {span}, was taken to be in {taken}, which is a guess"
    return voice.fill(fact + ": it could be {other}.", d, taken=taken, other=other)


def _numbered(d: Diagnostic, _: Voice) -> str:
    return _some([f"{index} {name!r}" for index, name in enumerate(d["names"])], 20)


def _columns(d: Diagnostic, _: Voice) -> str:
    return _some([f"{index} {name[:30]!r}".removesuffix(" ''") for index, name in d["columns"]], 20)


def _not_spectra(d: Diagnostic, _: Voice) -> str:
    names = d["names"]
    if len(names) == 1:
        return f"{names[0]} holds no spectra, and was left out."
    return f"{len(names):,} files hold no spectra, and were left out: {_some(names)}."


def _unreadable_files(d: Diagnostic, voice: Voice) -> str:
    names, cause = d["names"], voice.say(d["first"])
    if len(names) == 1:
        return f"One file was left out. {cause}"
    return f"{len(names):,} files could not be read, and were left out: {_some(names)}. {cause}"


_BOTH_WAYS = (
    "the first row ({across[0]:g} to {across[1]:g}) and the first column ({down[0]:g} to {down[1]:g})"
)
_LINE_AGAINST_HEADER = "a line of {title!r} begins at {found:g}, where ##FIRSTX= and ##LASTX= put {stated:g}"

_WARNINGS: dict[str, Wording] = {
    "name_taken_as_pattern": "There is no {name}. As a pattern, its brackets match {match}.",
    "not_spectra": _not_spectra,
    "unreadable_files": _unreadable_files,
    "doubtful_unit": advised(_doubtful_unit, python="Give unit= to settle it.", mouse=_CHOOSE),
    "axis_counts_points": advised(
        "The axis only counts the points, so it may be pixel numbers.",
        python="Give unit= if it is not.",
        mouse=f"Set {_SET_UNIT} if it is not.",
    ),
    "axis_not_understood": advised(
        lambda d, voice: voice.fill(
            "The file describes its axis as {text!r}, which was not understood. "
            "Its numbers, {span}, were taken to be in {taken}.",
            d,
            taken=_UNITS.get(d["unit"], d["unit"]),
        ),
        python="Give unit= to settle it.",
        mouse=f"Set {_SET_UNIT} to settle it.",
    ),
    "pixels_are_calibrated": advised(
        "The column {title!r} does not count in whole steps, so it was taken as a calibrated axis.",
        python="Give unit= to settle it.",
        mouse=f"Set {_SET_UNIT} to settle it.",
    ),
    "doubtful_layout": advised(
        f"Both {_BOTH_WAYS} could be the axis. The longer was taken.",
        python="Give layout='rows' or layout='columns' to settle it.",
        mouse=_CHOOSE,
    ),
    "named_axis_out_of_order": "{named!r} is not in order, so {taken!r} was taken as the axis.",
    "axis_in_last_column": advised(
        "The last column was taken as the axis, since the first is not in order.",
        python="Give x_column= if that is wrong.",
        mouse=f"If that is wrong, set {_SET_AXIS}.",
    ),
    "columns_set_aside": advised(
        lambda d, _: f"Columns set aside: {_some([f'{title} ({role})' for title, role in d['columns']])}.",
        python="Give columns= to read them.",
        mouse="To read them, set them to “Measurement” under “Table”.",
    ),
    "column_without_position": lambda d, _: (
        f"Column {d['columns'][0]} has {d['heading']!r} for its position, so it is not in the spectra."
        if len(d["columns"]) == 1
        else f"Columns {_some([*map(str, d['columns'])])} have no position, so they are not in the spectra."
    ),
    "lines_of_another_table": _left_out("of another table"),
    "lines_of_text": _left_out("of text among the numbers ({text!r})"),
    "lines_of_no_spectrum": _left_out("belonging to none of the spectra"),
    "lines_without_position": _left_out("without a position on the axis"),
    "several_datasets": advised(
        lambda d, voice: (
            f"The file holds {len(d['names'])} data sets: {_numbered(d, voice)}. The first was read."
        ),
        python="Give dataset= for another.",
        mouse="Set “Data set” for another.",
    ),
    "square_array": advised(
        "The array {name} is square, so its spectra may be its rows or its columns. The rows were taken.",
        python="Give layout='rows' or layout='columns' to settle it.",
        mouse=_CHOOSE,
    ),
    "calibration_unsure": "The axis may be shifted or reversed, since {reason}. Compare it with an export.",
    "counts_instead_of_result": (
        "What the instrument's program showed cannot be worked out from this file, so its counts were read. "
        "Export the result as text to get that."
    ),
    "bad_bands": "The header marks {count} bands as bad. They are NaN.",
    "project_partly_damaged": "A part of the project is damaged and was left out: {finding}.",
    "point_count_off_by_one": "{title!r} has {found} points, not {stated}. Its axis may be one step out.",
    "axis_follows_lines": f"The axis follows the lines, not the header: {_LINE_AGAINST_HEADER}.",
    "axis_contradicted": f"The axis may be wrong: {_LINE_AGAINST_HEADER}.",
    "check_values_differ": "{count} check values of {title!r} do not match. The file may be damaged.",
    "stacked_quantities_differ": lambda d, _: (
        f"The spectra are of different quantities ({', '.join(d['quantities'])}). Treat each kind apart."
    ),
    "axes_differ": advised(
        "The spectra have different axes. Each keeps its own points, so {missing:.0%} of the stack is NaN.",
        python="Give common_axis=True to interpolate them onto one axis.",
        mouse="Set “Different axes” to interpolate them onto one axis.",
    ),
    "ranges_differ": "The spectra cover different ranges, so {missing:.0%} of the stack is NaN.",
    "saved_as_text": "A value of type {kind} was saved as text: {text!r}.",
}

_REFUSALS: dict[str, Wording] = {
    "bad_file": _refusal("{cause}"),
    "not_a_spectrum": _refusal("{cause}"),
    "damaged_file": _refusal("{cause}"),
    "file_too_large": _refusal("{cause}"),
    "unforeseen_damage": _refusal("it is damaged ({error})"),
    "empty_file": _refusal("it is empty"),
    "no_such_file": _refusal("there is no such file in {folder}"),
    "no_file_matches": _refusal("no file matches that pattern"),
    "other_kind_of_file": _refusal("it is {kind}, not a spectrum or a table"),
    "unsupported_format": _refusal("it is {kind}, which is not supported. {instead}"),
    "unknown_format": _refusal(f"it is a binary file of no known format. {_EXPORT}"),
    "too_many_values": _refusal(
        "it would take {count:,.0f} values, and the limit is {limit:,}. Split it into parts"
    ),
    "no_such_block": _refusal("it has no block {wanted!r}. Choose one of: {names}"),
    "no_interferogram": _refusal(
        lambda d, _: f"it holds no {'background' if d['background'] else 'sample'} interferogram"
    ),
    "format_without_interferograms": _refusal(
        "interferograms are read from SPC, OPUS and OMNIC files, and this is none of them"
    ),
    "no_path_step": _refusal("it holds an interferogram, but does not say how far apart its points are"),
    "axis_not_spectral": _refusal(f"its axis is no wavenumber or wavelength but {{kind!r}}. {_EXPORT}"),
    "uncalibrated_axis": _refusal(
        "it has no calibrated axis, only the numbers of its points",
        "Export it with its calibration. To use those numbers all the same, give unit=.",
        f"Export it with its calibration. To use those numbers all the same, set {_SET_UNIT}.",
    ),
    "grid_not_filled": _refusal(
        f"its spectra do not fill the grid of its axes, so their places are unsure. {_EXPORT}"
    ),
    "image_needs_path": _refusal(
        "it is one of the files of an Agilent image. Give its path, so that the others are found"
    ),
    "data_file_missing": _refusal(
        "it is the header of an ENVI cube, and the data, such as {stem}.img, are not beside it",
        "Give its path, or both files.",
        "Choose both files at once.",
    ),
    "header_file_missing": _refusal(
        "it may be an ENVI cube, but its header, {stem}.hdr, is not beside it",
        "Give its path, or both files.",
        "Choose both files at once.",
    ),
    "library_missing": _refusal("{kind} files need the library {library}. Install it with pip"),
    "no_axis_among_variables": _refusal(
        lambda d, _: (
            f"none of its arrays has a calibrated axis. It holds {_some(d['names'])}"
            if d["names"]
            else "it holds no arrays of real numbers. MATLAB's tables must be saved as matrices"
        ),
        "Save the axis with them. To number the points instead, give unit=.",
        f"Save the axis with them. To number the points instead, set {_SET_UNIT}.",
    ),
    "no_spectra_inside": _refusal(
        lambda d, _: f"it holds no spectra, only {_some(d['names'])}" if d["names"] else "it is empty"
    ),
    "no_table": _refusal(
        "it holds no table with an axis and intensities",
        "If it does, give delimiter= and decimal=.",
        "If it does, set “Delimiter” and “Decimal mark”.",
    ),
    "sample_sheet": _refusal(
        "each of its rows has a name, so it seems to list samples and not the points of a spectrum",
        "If that is wrong, give x_column=.",
        f"If that is wrong, set {_SET_AXIS}.",
    ),
    "no_axis": _refusal(
        "it has no axis: none of its columns runs up or down as one does",
        "Give x_column= or layout=.",
        f"Set {_SET_AXIS}, or set “Layout”.",
    ),
    "no_spectral_axis": _refusal(
        "it has no axis of wavenumbers or wavelengths, only {title!r}",
        "To use that all the same, give x_column=.",
        f"To use that all the same, set {_SET_AXIS}.",
    ),
    "axis_counts_columns": _refusal(
        "it has no axis: its first row only counts the columns",
        "To use that all the same, give unit=.",
        f"To use that all the same, set {_SET_UNIT}.",
    ),
    "no_intensities": _refusal(
        "it holds an axis but no intensities",
        "If that is wrong, give x_column=.",
        f"If that is wrong, set {_SET_AXIS}.",
    ),
    "foreign_unit": _refusal(
        "its axis is in {unit}, which is no known unit of wavenumber or wavelength",
        "If that is wrong, give unit=.",
        f"If that is wrong, set {_SET_UNIT}.",
    ),
    "word_among_numbers": _refusal(
        "line {line} has {word!r} where a number belongs",
        "Mend or empty that cell, or give decimal= if it is a number.",
        "Mend or empty that cell, or set “Decimal mark” if it is a number.",
    ),
    "ambiguous_layout": _refusal(
        f"both {_BOTH_WAYS} could be the axis",
        "Give layout='rows' or layout='columns'.",
        _CHOOSE,
    ),
    "ambiguous_mark": _refusal(
        "the {mark} in {cell} may mark decimals or thousands", "Give decimal='.' or decimal=','.", _CHOOSE
    ),
    "ambiguous_commas": _refusal(
        "in {line} commas seem to mark both columns and decimals",
        "Give decimal=',' if so, or else decimal='.'.",
        _CHOOSE,
    ),
    "lines_out_of_order": _refusal(f"its lines are out of order or damaged: {_LINE_AGAINST_HEADER}"),
    "no_such_column": _refusal(
        "it has no column {wanted!r}",
        lambda d, voice: f"In {d['argument']}= choose among: {_columns(d, voice)}.",
        "Press “Reset roles” under “Table”.",
    ),
    "no_visible_sheet": _refusal("it has no visible sheet", "Give sheet=.", "Set “Sheet”."),
    "several_sheets": _refusal(
        "several of its sheets hold spectra",
        lambda d, _: f"Give sheet= one of: {', '.join(d['names'])}.",
        lambda d, _: f"Set “Sheet” to one of: {', '.join(d['names'])}.",
    ),
    "no_such_dataset": _refusal(
        "it has no data set {wanted!r}",
        lambda d, voice: f"Give dataset= one of: {_numbered(d, voice)}.",
        "Set “Data set”.",
    ),
    "mixed_units": _refusal(
        "some spectra are in cm-1 and some in nm",
        "Read them apart, or give unit=.",
        f"Load them apart, or set {_SET_UNIT}.",
    ),
    "too_many_axes": _refusal(
        "the {count:,} spectra have too many different axes for each to keep its own points",
        "Give common_axis=True, or read fewer at once.",
        "Set “Different axes” to interpolate them, or load fewer at once.",
    ),
    "no_common_range": _refusal(
        "no range is covered by all the spectra, so they have no common axis",
        "Read them apart, or without common_axis=True.",
        "Load them apart, or let each keep its own points under “Different axes”.",
    ),
    "archive_too_large": _refusal(
        "it unpacks to more than {limit:,.0f} MB, the limit for it. Unpack it first"
    ),
    "too_many_files": _refusal("it holds more than {limit:,} files. Read a part of it"),
}

WORDS = _WARNINGS | _REFUSALS
