"""Words for the loader panel's own messages."""

from ..record import Wording

WORDS: dict[str, Wording] = {
    "titles_give_values": "The titles seem to give the {name} of each spectrum: {values}.",
    "series_axis_unusable": "{cause} Until then, the series keeps its own axis.",
    "series_value_no_number": "“{cell}” among the values of the series is no number.",
    "series_values_miscounted": "There are {values:,} values for {spectra:,} spectra. Give one for each.",
    "series_name_taken": "The axis of a series cannot be called “{name}”. Choose another name.",
    "series_value_out_of_order": lambda d, _: (
        f"Only {d['value']:g} {d['unit']}".strip()
        + " is out of order. If it is a slip, correct it under “Axis of the series”."
    ),
    "put_on_common_axis": (
        "The spectra have different axes, so they were interpolated onto one, from {span} {unit}. "
        "To keep their own points, set “Different axes”."
    ),
    "interferogram_transformed": "The file holds only an interferogram; this is its transform.",
    "repeats_averaged_on_loading": "Points that the file lists more than once were averaged.",
    "unit_guessed": "The file names no unit, so {unit} is a guess. Change it if it is wrong.",
    "encoding_guessed": "If the names look garbled, set “Encoding” under “Reading options”.",
}
