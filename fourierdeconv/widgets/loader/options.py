"""What the loader calls the arguments of ``read``, and the values that it offers for them."""

from typing import Any

from ...core.technique import TECHNIQUES

LABELS = {
    "technique": "Technique",
    "unit": "Unit of the file's axis",
    "quantity": "Quantity",
    "dataset": "Data set",
    "sheet": "Sheet",
    "common_axis": "Different axes",
    "layout": "Layout",
    "columns": "Columns to read",
    "delimiter": "Delimiter",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "block": "OPUS block",
    "skip_rows": "Lines to skip",
}
CHOICES: dict[str, dict[Any, str]] = {
    "technique": TECHNIQUES,
    "unit": {"cm-1": "cm⁻¹", "nm": "nm", "um": "µm", "angstrom": "Å", "1000 cm-1": "1000 cm⁻¹"}
    | {unit: unit for unit in ("eV", "meV", "THz", "GHz")},
    "quantity": {
        quantity: quantity.capitalize()
        for quantity in ("absorbance", "transmittance", "reflectance", "intensity", "single beam")
    },
    "common_axis": {True: "Interpolate onto one axis", False: "Each keeps its own points"},
    "layout": {
        "columns": "Spectra in columns",
        "rows": "Spectra in rows",
        "pairs": "Pairs of x and y columns",
        "long": "One spectrum below another",
    },
    "columns": {"all": "All but the axes"},
    "delimiter": {",": "Comma", ";": "Semicolon", "\t": "Tab", " ": "Spaces", "|": "Bar"},
    "decimal": {".": "Point, as in 0.5", ",": "Comma, as in 0,5"},
    "encoding": {
        "utf-8": "UTF-8",
        "cp1252": "Western European",
        "cp1250": "Central European",
        "cp1251": "Cyrillic",
        "cp1253": "Greek",
        "cp1254": "Turkish",
        "cp932": "Japanese",
        "gbk": "Chinese, simplified",
        "big5": "Chinese, traditional",
        "cp949": "Korean",
    },
    "block": {"sample": "Sample's single beam", "background": "Background's single beam"},
}
FOLDED = ("quantity", "layout", "columns", "delimiter", "decimal", "encoding", "block", "skip_rows")
FOLD_TITLE, TABLE_TITLE = "Reading options", "Table"

# The codes whose advice names a control within each fold, which then opens.
SETTLED_UNDER_OPTIONS = {"no_table", "no_axis", "word_among_numbers"}
SETTLED_UNDER_TABLE = {
    "uncalibrated_axis",
    "sample_sheet",
    "no_axis",
    "no_spectral_axis",
    "no_intensities",
    "no_such_column",
}


def reading_in_words(argument: str, value: Any) -> str:
    if argument == "x_column":
        return f"The axis is column {value}"
    words = CHOICES.get(argument, {}).get(value, value)
    return {"unit": "The file's axis is in {}", "decimal": "Decimal mark: {}"}.get(argument, "{}").format(
        words
    )
