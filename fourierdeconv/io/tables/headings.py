"""The rows above a table that name its columns, and the labels and quantities in those names."""

import re
from collections.abc import Sequence
from typing import Any

from ..vocabulary import fold, is_bare_unit, names_an_axis, quantity_in
from .metadata import X_UNIT, Y_UNIT

_NO_LABEL = r"\W*(|a\.?\s?u|arb\W*(u|units?)?|m?od|mau|m?v|units?|n/?a|y|values?)\W*"
_SETTINGS = (
    r"title|(sample|file) ?name|sample|name|operator|user|comments?|instrument|model|origin|date|units?|axis"
    r"|(\w+ )?(mode|type|format|version)"
)
_COMMENT_MARK = r"[#;%!*]+|//"
# Where spaces part the cells, these words continue the heading before them.
_CONTINUATION = r"[(\[/].*|shift|cm-1|nm\.?|data|subtracted|corrected|dev\w*\.?|#\d+"
_MOST_ROWS, _FARTHEST = 4, 15


def column_headings(above: Sequence[Sequence[str]], columns: Sequence[int]) -> list[dict[int, str]]:
    """The rows just above a table that give its ``columns`` a name each, the nearest last."""
    rows: list[tuple[Sequence[str], dict[int, str]]] = []
    for cells in reversed(above[-_MOST_ROWS:]):
        named = _aligned(cells, columns)
        if not named or re.search("[=:]$", next(iter(named.values()))) or _is_setting(cells, columns):
            break
        if any(map(names_an_axis, named.values())):
            rows = [row for row in rows if not _is_sentence(*row)]
        rows.insert(0, (cells, named))
    headings = [named for _, named in rows]
    if any(names_an_axis(name) for named in headings for name in named.values()):
        return headings
    for cells in reversed(above[-_FARTHEST:]):  # titles may stand between the heading and the numbers
        named = _aligned(cells, columns)
        places = columns if cells[0].startswith("#") else columns[:1]
        is_whole = len(named) == len(columns) and any(names_an_axis(named.get(c, "")) for c in places[:4])
        if is_whole and not _is_setting(cells, columns):
            return [named]
    is_title = all(list(named) == [columns[0]] for named in headings)
    return [] if is_title else headings


def _is_sentence(cells: Sequence[str], named: dict[int, str]) -> bool:
    """Where spaces part the cells, a title below the heading falls into the columns too."""
    words = [cell for cell in cells if cell]
    if any(names_an_axis(word) or is_unit(word) for word in words[:2]):
        return False
    return len(words) > len(named) or (len(words) > 2 and words[-1].isdecimal() and words[-2].isalpha())


def _is_setting(cells: Sequence[str], columns: Sequence[int]) -> bool:
    """Whether a row is a key with its value, such as "X unit,cm-1" or "Laser wavelength,785"."""
    filled = [cell for cell in cells if cell]
    if re.match(r"##[^=]+=", filled[0]):  # a labelled record, as RRUFF's, whose text may hold the delimiter
        return True
    line = fold(" ".join(filled)).lstrip("#;% ")
    if re.match(r"[^=:\d]+[=:]\s*-?\d[^=:]*$", line) and len(filled) != len(columns):
        return True
    if re.match(r"(laser|excitation)\D*\d+([.,]\d+)? ?(nm)?$|[xy]\W?(axis )?units? ", line):
        return True
    if len(filled) != 2 or list(cells[:2]) != filled:
        return False
    key, value = fold(filled[0]).strip("#;%:= "), filled[1]
    if re.fullmatch(rf"{X_UNIT}|{Y_UNIT}", key) and (names_an_axis(value) or not names_an_axis(key)):
        return True
    is_number = re.fullmatch(r"[-+]?\d[\d.,:/ -]*[^\W\d]{0,3}", value)
    return not names_an_axis(filled[0]) and bool(
        is_number or len(columns) > 2 or re.fullmatch(_SETTINGS, key)
    )


def is_unit(name: str) -> bool:
    """Whether a heading gives only a unit, as the second of two rows of headings does."""
    folded = fold(name)
    is_counts = re.fullmatch(r"(ccd )?(counts?|cnts?|cts|cps|adu)(/s)?|%|°c|deg|mdeg|m?s|min", folded)
    return bool(
        is_counts or re.fullmatch(rf"\[[^][]*\]|\([^()]*\)|{_NO_LABEL}", folded) or is_bare_unit(name)
    )


def two_names(corner: str) -> tuple[str, str] | None:
    """A corner such as "Time-WL" names what runs down the table, and then what runs across it."""
    found = re.fullmatch(
        r"([^\\/|(\[-]{2,}(?:[(\[].*?[)\]])?)\s*(?:[\\/|-]| vs\.? )\s*(\w\w.*)", corner[:100]
    )
    if not found or is_unit(found[2]) or re.match(r"\d", found[2]):
        return None
    return found[1].strip(), found[2].strip()


def is_exported(name: str) -> bool:
    """Whether ``export`` wrote this heading. Its label may then be anything, even "A" or "dark"."""
    found = re.fullmatch(r".+ \[([^][]+)\]", name)
    return bool(found and quantity_in(found[1]) == found[1])


def title_in(lines: Sequence[str], may_be_setting: bool = False) -> str:
    """The nearest line that is a name, and not a setting, a comment or the name of an axis."""
    pattern = r"-?\w.*" if may_be_setting else r"\w[^:=]*"
    names = [line for line in lines if re.fullmatch(pattern, line) and not names_an_axis(line)]
    return "".join(names[-1:])


def _aligned(cells: Sequence[str], columns: Sequence[int]) -> dict[int, str]:
    """Match names to columns by place or, where spacing has shifted them, by order."""
    if len(cells) > len(columns) and re.fullmatch(_COMMENT_MARK, cells[0]):
        cells = cells[1:] if len([cell for cell in cells if cell]) > len(columns) else cells
    filled = {index: cell for index, cell in enumerate(cells) if cell}
    inside = {index: cell for index, cell in filled.items() if index in columns}
    if len(inside) > 1 and inside == filled:
        return filled
    names: list[str] = []
    words = list(filled.values())
    for word in re.split(r"\t|\s{2,}|[;,]", words[0]) if len(words) == 1 else words:
        if names and re.fullmatch(_CONTINUATION, fold(word)):
            names[-1] += f" {word}"
        elif word and (names or not re.fullmatch(f"{_COMMENT_MARK}|.*:", word)):
            names.append(word)
    if len(words) == 1 and len(names) != len(columns) and re.match(rf"({_COMMENT_MARK})?\s*\S+ \S", words[0]):
        spaced = _aligned(words[0].split(), columns)  # a heading parted by spaces, above other delimiters
        if len(spaced) == len(columns) > 2 and names_an_axis(spaced[columns[0]]):
            return spaced
    if len(names) == len(columns):
        return dict(zip(columns, names, strict=True))
    is_split_phrase = len(names) != len(filled) or (len(columns) == 2 and len(filled) > 2)
    if inside == filled or (len(inside) == len(columns) and not is_split_phrase):
        return inside
    return {columns[0]: names[0]} if names and names_an_axis(names[0]) else {}


def label_and_quantity(names: Sequence[str]) -> tuple[str, str | None]:
    """Tell a column's own name from the name of what it measures, given its headings from the top down."""
    if names and is_exported(names[-1]):
        label, _, exported = names[-1].rpartition(" [")
        return _unguarded(label), exported[:-1]
    quantities = [quantity_in(name) for name in names]
    labels = [
        name
        for name, quantity in zip(names, quantities, strict=True)
        if not quantity and not re.fullmatch(_NO_LABEL, fold(name))
    ]
    label = "".join(([name for name in labels if not is_unit(name)] or labels)[-1:])
    # "Transmittance" above "[%]" are percentages, and "Sample" above "counts" is an intensity.
    quantity = quantity_in(" ".join(names[-2:])) or next(filter(None, quantities), None)
    both = re.fullmatch(r"(.+) \[(.+)\]", label) or re.fullmatch(r"(.+?) ?\(([^()]{2,})\)", label)
    if both and not quantity and len(both[2]) > 1 and (quantity := quantity_in(both[2])):
        label = both[1]
    return _unguarded(label), quantity


def _unguarded(label: str) -> str:
    """Without the apostrophe that kept a spreadsheet from running it."""
    return re.sub(r"^'(?=\s*[=+\-@])", "", label)


def places_in(labels: Sequence[str]) -> tuple[dict[str, Any], dict[str, str]] | None:
    """Coordinates and their units, if every label is a place such as "y=1.5 µm, x=3 µm"."""
    place = r"(x|y|z|time)=(-?\d+\.?\d*(?:e[-+]\d+)?) ?([^\W\d]*)"
    if not all(re.fullmatch(rf"{place}(, {place})*", label) for label in labels):
        return None
    coords: dict[str, Any] = {}
    units: dict[str, str] = {}
    for name, value, unit in re.findall(place, ", ".join(labels)):
        coords.setdefault(name, []).append(float(value))
        units |= {name: unit} if unit else {}
    return (coords, units) if all(len(values) == len(labels) for values in coords.values()) else None
