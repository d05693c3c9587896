"""What the settings above and below a table say: the unit, the quantity and the instrument."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ...core.arrays import Floats
from ..axis_unit import wavelength_unit
from ..vendors.opus import PATH_PER_RESOLUTION
from ..vocabulary import (
    apodization_attrs,
    fold,
    names_an_axis,
    quantity_in,
    resolution_attrs,
    stated_unit,
    unit_in,
    without_amounts,
)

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
_NOT_SPECTRAL = r"pixels?|points?|channels?|sec(onds?)?|min(utes?)?|time.*|ppm|m/z|hz|degrees?"
_MAKES = {
    "nm": r"spectrasuite|oceanview|ocean (optics|insight)|uv.?vis|nanodrop|avasoft|stellarnet",
    "cm-1": r"rruff|raman|labram|ft.?ir",
}


@dataclass
class Metadata:
    """``axis`` is the file's description of its axis, and ``places`` are LabSpec's further axes."""

    axis: list[str] = field(default_factory=list)
    ranges: list[tuple[str, list[float]]] = field(default_factory=list)
    likely_unit: str | None = None
    quantity: str | None = None
    title: str = ""
    attrs: dict[str, Any] = field(default_factory=dict)
    channels: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    is_labspec: bool = False
    is_rruff: bool = False

    def units(self, headings: Sequence[str], x: Floats) -> tuple[str | None, str | None]:
        """The unit of an axis with these headings, the nearest first, or else the likely one.

        A unit that is written out beats one that a name implies, and that beats the make of instrument.
        """
        texts = [without_amounts(text) for text in (*headings, *self.axis)]
        margin = 0.1 * (x.max() - x.min())
        fitting = [
            unit for unit, ends in self.ranges if all(x.min() - margin <= e <= x.max() + margin for e in ends)
        ]
        if stated := next(filter(None, map(stated_unit, texts)), None):
            return stated, None
        if implied := next(filter(None, map(unit_in, texts)), None):
            return (wavelength_unit(x), "nm") if implied == "nm" else (implied, None)
        foreign = [fold(text) for text in self.axis if re.fullmatch(_NOT_SPECTRAL, fold(text))]
        return next(iter(foreign + fitting), None), self.likely_unit


def read_metadata(above: Sequence[Sequence[str]], below: Sequence[Sequence[str]]) -> Metadata:
    """Read "key = value" lines of any punctuation, and lines that hold just a unit."""
    found = Metadata()
    lines = ["\t".join(filter(None, cells))[:300] for cells in (*above, *below)]
    settings = [_key_and_value(line) for line in lines]
    for index, (line, (key, value)) in enumerate(zip(lines, settings, strict=True)):
        if re.fullmatch(X_UNIT, key):
            found.axis.append(value)
        elif re.fullmatch(Y_UNIT, key):
            found.quantity = found.quantity or quantity_in(value)
        elif re.fullmatch(_RESOLUTION, key):
            found.attrs |= resolution_attrs(value)
        elif re.fullmatch(_APODIZATION, key):
            found.attrs |= apodization_attrs(value)
        elif re.fullmatch(r"title|names?|sample( name)?", key):
            found.title = found.title or value
        elif re.search(_RANGE, fold(line)) and (unit := stated_unit(line)):
            ends = re.findall(r"\d+(?:[.,]\d+)?", re.sub(r"cm\W{0,3}1|1/cm", "", fold(line)))
            found.ranges += [(unit, [float(end.replace(",", ".")) for end in ends])] if ends else []
        elif index < len(above) and len(line) < 24 and not value and names_an_axis(line):
            found.axis.append(line)
            found.quantity = found.quantity or quantity_in("".join(lines[index + 1 : index + 2]))
    _add_numbered(found, dict(settings))
    everything = "\n".join(map(fold, lines))
    if {"resolution", "apodization"} <= found.attrs.keys() and re.search("bruker|opus", everything):
        found.attrs["max_opd"] = PATH_PER_RESOLUTION / found.attrs["resolution"]
    found.likely_unit = next((unit for unit, make in _MAKES.items() if re.search(make, everything)), None)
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
