"""What the settings above and below a table say: the unit, the quantity and the instrument."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ..assemble import Spectra
from ..axis_unit import counts_points, wavelength_unit
from ..vendors.opus import PATH_PER_RESOLUTION
from ..vocabulary import (
    apodization_attrs,
    fold,
    names_an_axis,
    quantity_in,
    resolution_attrs,
    stated_quantity,
    stated_unit,
    unit_in,
    without_amounts,
)
from ..written_units import Written, conversion, written_unit

X_UNIT = (
    r"x[\W_]*(axis[\W_]*)?(units?|mode|label|title|type)|x[\W_]*axis|units?\W*x|axisunit\[1\]"
    r"|abscissa( units?)?|(wavelength|spectral)[\W_]*units?|横軸"
)
Y_UNIT = (
    r"y[\W_]*(axis[\W_]*)?(units?|mode|label|title|type)|y[\W_]*axis|units?\W*y|axis(type|unit)\[0\]"
    r"|ordinate( mode| units?)?|(data|measuring|photometric) mode|縦軸"
)
_RESOLUTION = r"(spectral )?resolution( \(cm-1\))?|auflosung|分解能?"
_APODIZATION = r"apodi[sz]\w*( function)?|アポダイゼーション"
_RANGE = r"\b(range|start\w*|stop|end\w*|from|first|last)\b"
_CENTRE = r"(cent(er|re|ral) )?wavelength( cent(er|re))?( \(nm\))?|cwl"
_NEUTRAL_NAME = r"[\W\d_]*(col(umn)?|var|unnamed|axis|data|spectrum|x\W?(val\w*|data)|[a-z])?[\W\d_]*"
_MAKES = {
    "nm": r"spectrasuite|oceanview|ocean (optics|insight)|uv.?vis|nanodrop|avasoft|stellarnet",
    "cm-1": r"rruff|raman|labram|ft.?ir|#wave\W+#intensity",
}


@dataclass
class Metadata:
    """``axis`` is the file's description of its axis, and ``places`` are LabSpec's further axes.

    ``centre`` is the wavelength to which a grating was turned.
    """

    axis: list[str] = field(default_factory=list)
    ranges: list[tuple[str, list[float]]] = field(default_factory=list)
    centre: float | None = None
    likely_unit: str | None = None
    quantity: str | None = None
    title: str = ""
    attrs: dict[str, Any] = field(default_factory=dict)
    channels: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    is_labspec: bool = False
    is_rruff: bool = False

    def describe_axis(self, part: Spectra, headings: Sequence[str], is_headed: bool = False) -> None:
        """Set the unit of an axis with these headings, the nearest first, or else the likely one.

        A unit that is written out beats one that a name implies, and that beats the make of instrument.
        If the column ``is_headed`` like the others, its heading is no title, and must mean something.
        """
        x, texts = part.x, [*headings, *self.axis]
        has_row_of_units = len(headings) > 1 and names_an_axis(headings[1])
        has_row_of_units = has_row_of_units and (is_headed or " " not in headings[0])

        def written_in(index: int, text: str) -> Written:
            is_all_unit = index >= len(headings) or (index == 0 and has_row_of_units)
            found = written_unit(text, x, is_all_unit)
            is_title = not (is_all_unit or names_an_axis(text) or (index == 0 and is_headed))
            return Written() if is_title and not conversion(found.unit or "") else found

        written = [written_in(index, text) for index, text in enumerate(texts)]
        part.unit, part.likely_unit = (
            next((each.unit for each in written if each.unit), None),
            self.likely_unit,
        )
        if part.unit:
            return
        if implied := next(filter(None, (unit_in(without_amounts(text)) for text in texts)), None):
            is_pixels = counts_points(x) and not any(map(unit_in, headings))
            part.unit = implied if implied != "nm" else None if is_pixels else wavelength_unit(x)
            part.likely_unit = implied
        else:
            part.unit = self._unit_of_range(x)
        unread = [
            text
            for index, (text, each) in enumerate(zip(texts, written, strict=True))
            if each.unread and (index < len(headings) or names_an_axis(text) or not implied)
        ]
        if is_headed and not (implied or part.unit or part.likely_unit or any(map(names_an_axis, headings))):
            unread += [name for name in headings[:1] if not re.fullmatch(_NEUTRAL_NAME, fold(name)[:20])]
        part.unread = "".join(unread[:1])[:60]

    def _unit_of_range(self, x: Floats) -> str | None:
        """That of a stated range which the axis covers, or nm if the grating's wavelength halves it."""
        margin = 0.1 * np.ptp(x)
        for unit, ends in self.ranges:
            if all(x.min() - margin <= end <= x.max() + margin for end in ends):
                return unit
        is_centred = self.centre and abs(np.median(x) - self.centre) < 0.2 * margin + 1
        return "nm" if is_centred and not counts_points(x) else None


def read_metadata(above: Sequence[Sequence[str]], below: Sequence[Sequence[str]]) -> Metadata:
    """Read "key = value" lines of any punctuation, and lines that hold just a unit."""
    found, declared = Metadata(), []
    lines = ["\t".join(filter(None, cells))[:300] for cells in (*above, *below)]
    settings = [_key_and_value(line) for line in lines]
    for index, (line, (key, value)) in enumerate(zip(lines, settings, strict=True)):
        if re.fullmatch(X_UNIT, key):
            found.axis.append(value)
        elif re.fullmatch(Y_UNIT, key):
            declared.append(value)
        elif re.fullmatch(_RESOLUTION, key):
            found.attrs |= resolution_attrs(value)
        elif re.fullmatch(_APODIZATION, key):
            found.attrs |= apodization_attrs(value)
        elif re.fullmatch(r"title|names?|sample( name)?", key):
            found.title = found.title or value
        elif re.fullmatch(_CENTRE, key) and (centre := re.fullmatch(r"(\d+)([.,]\d*)? ?(nm)?", value)):
            found.centre = float(centre[1])
        elif re.search(_RANGE, fold(line)) and (unit := stated_unit(line)):
            ends = re.findall(r"\d+(?:[.,]\d+)?", re.sub(r"cm\W{0,3}1|1/cm", "", fold(line)))
            found.ranges += [(unit, [float(end.replace(",", ".")) for end in ends])] if ends else []
        elif index < len(above) and len(line) < 24 and not value and names_an_axis(line):
            found.axis.append(line)
            found.quantity = found.quantity or quantity_in("".join(lines[index + 1 : index + 2]))
        elif index < len(above) and not value and quantity_in(line) and len(line) > 4:
            declared.append(line)
        elif index < len(above) and not value and (title := re.match(r"(?i)(\w{4,}) spectr(um|a)\b", line)):
            declared += filter(quantity_in, [title[1]])
    known = (found.quantity, *map(quantity_in, declared), *map(stated_quantity, declared))
    found.quantity = next(filter(None, known), None)
    _add_numbered(found, dict(settings))
    everything = "\n".join(map(fold, lines))
    if {"resolution", "apodization"} <= found.attrs.keys() and re.search("bruker|opus", everything):
        found.attrs["max_opd"] = PATH_PER_RESOLUTION / found.attrs["resolution"]
    found.likely_unit = next((unit for unit, make in _MAKES.items() if re.search(make, everything)), None)
    found.centre = found.centre if re.search("grating|cent(er|re|ral)", everything) else None
    found.is_labspec = bool(re.search(r"(?m)^#(acq\.\stime|axistype)", everything))
    found.is_rruff = bool(re.search(r"(?m)^##names=", everything))
    return found


def _add_numbered(found: Metadata, settings: dict[str, str]) -> None:
    """Settings that name the columns one by one."""

    def listed(*keys: str) -> list[str]:
        return [settings[key] for key in keys if key in settings]

    if "y2units" in settings:  # JASCO
        found.channels, found.quantity = listed("yunits", "y2units", "y3units", "y4units"), None
    found.columns = listed(*(f"{word} {number}" for number in range(30) for word in ("column", "col")))
    for number in range(2, 6):
        for name in listed(f"axistype[{number}]"):
            found.places.append(f"{name} ({settings.get(f'axisunit[{number}]', '')})".removesuffix(" ()"))


def _key_and_value(line: str) -> tuple[str, str]:
    line = line.lstrip("#;%/ \t")
    if spaced := re.match(r"(?i)([xy])\t(units?|axis)\t(?![=:])(.*)", line):  # a table parted by spaces
        line = "{} {}\t{}".format(*spaced.groups())
    has_mark = re.search("[=:]", line)
    key, *value = re.split("[=:]" if has_mark else r"[\t,;]|\s{2,}", line, maxsplit=1)
    return " ".join(fold(key).split()), " ".join("".join(value).split())
